"""Reading the blocks of a Casal2 file."""

import re
from dataclasses import dataclass, field

from natmort.errors import InputError
from natmort.export.text import Edit, Token, lines_of


@dataclass
class Block:
    kind: str
    label: str
    head: Token
    lines: dict[str, list[Token]] = field(default_factory=dict)

    def words(self, key: str) -> list[str]:
        """A subcommand's values, with repeats such as x*3 written out."""
        found: list[str] = []
        for token in self.lines.get(key, [])[1:]:
            repeat = re.fullmatch(r"(.+)\*(\d{1,4})", token.text)
            found += [repeat[1]] * int(repeat[2]) if repeat else [token.text]
        return found

    def word(self, key: str) -> str:
        return " ".join(self.words(key)).lower()

    def number(self, key: str) -> float:
        try:
            return float(self.word(key))
        except ValueError:
            raise InputError(f"@{self.kind} {self.label} has no number for {key}.") from None

    def set(self, key: str, value: str, newline: str) -> Edit:
        """Replace a subcommand's values, or add it at the top of the block."""
        if key not in self.lines:
            return self.head.line_stop, self.head.line_stop, f"{key} {value}{newline}"
        return self.lines[key][0].stop, self.lines[key][-1].stop, f" {value}"

    def drop(self, key: str) -> list[Edit]:
        return [(line[0].start, line[-1].stop, "") for line in [self.lines.get(key)] if line]


def blocks_of(text: str) -> list[Block]:
    blocks: list[Block] = []
    in_table = False
    for line in lines_of(text):
        key = line[0].text.lower()
        if key.startswith("@"):
            blocks.append(Block(key[1:], line[1].text if line[1:] else "", line[0]))
        elif key in ("table", "end_table"):
            in_table = key == "table"
        elif blocks and not in_table:
            blocks[-1].lines[key] = line
    return blocks


def sex_of(name: str) -> int | None:
    """0 for a female category or address, 1 for a male one, and None if it does not say."""
    parts = set(re.split(r"[._,]", name.lower().rpartition("{")[2].rstrip("}")))
    female, male = bool(parts & {"f", "female", "females"}), bool(parts & {"m", "male", "males"})
    return None if female == male else int(male)
