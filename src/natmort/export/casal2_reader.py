"""Reading the blocks of a Casal2 file."""

import re
from dataclasses import dataclass, field

from natmort.errors import InputError
from natmort.export.text import Edit, Token, insertion, lines_of

FEMALE = 0
MALE = 1

_REPEAT = re.compile(r"(?P<value>.+)\*(?P<times>\d{1,4})")


@dataclass
class Block:
    """A line "@kind label", and the subcommands below it.

    ``head`` is the word "@kind". ``lines`` has each subcommand's words, its key among them.
    """

    kind: str
    label: str
    head: Token
    lines: dict[str, list[Token]] = field(default_factory=dict)

    def words(self, key: str) -> list[str]:
        """A subcommand's values, with repeats such as x*3 written out."""
        values: list[str] = []
        for token in self.lines.get(key, [])[1:]:
            repeat = _REPEAT.fullmatch(token.text)
            if repeat:
                values += [repeat["value"]] * int(repeat["times"])
            else:
                values.append(token.text)
        return values

    def word(self, key: str) -> str:
        """A subcommand's values as one text, in lower case."""
        return " ".join(self.words(key)).lower()

    def number(self, key: str) -> float:
        try:
            return float(self.word(key))
        except ValueError:
            raise InputError(f"@{self.kind} {self.label} has no number for {key}.") from None

    def set(self, key: str, value: str, line_end: str) -> Edit:
        """Replace a subcommand's values, or add it at the top of the block."""
        if key not in self.lines:
            return insertion(self.head.line_stop, f"{key} {value}{line_end}")
        line = self.lines[key]
        return Edit(line[0].stop, line[-1].stop, f" {value}")

    def drop(self, key: str) -> list[Edit]:
        """Remove a subcommand, if the block has it."""
        if key not in self.lines:
            return []
        line = self.lines[key]
        return [Edit(line[0].start, line[-1].stop, "")]


def blocks_of(text: str) -> list[Block]:
    """A file's blocks, without their tables."""
    blocks: list[Block] = []
    in_table = False
    for line in lines_of(text):
        key = line[0].text.lower()
        if key.startswith("@"):
            label = line[1].text if len(line) > 1 else ""
            blocks.append(Block(kind=key.removeprefix("@"), label=label, head=line[0]))
        elif key == "table":
            in_table = True
        elif key == "end_table":
            in_table = False
        elif blocks and not in_table:
            blocks[-1].lines[key] = line
    return blocks


def of_kind(blocks: list[Block], kind: str) -> list[Block]:
    return [block for block in blocks if block.kind == kind]


def sex_of(name: str) -> int | None:
    """FEMALE or MALE for a category or an address, and None if it does not say."""
    category = name.lower().rpartition("{")[2].rstrip("}")  # an address has it in braces
    parts = set(re.split(r"[._,]", category))
    is_female = bool(parts & {"f", "female", "females"})
    is_male = bool(parts & {"m", "male", "males"})
    if is_female == is_male:
        return None
    return MALE if is_male else FEMALE
