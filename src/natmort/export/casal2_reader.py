"""Reading the blocks of a Casal2 file, and the shorthand for its categories."""

import itertools
import re
from dataclasses import dataclass, field

from natmort.errors import InputError
from natmort.export.text import Token, lines_of

FEMALE = 0
MALE = 1

_REPEAT = re.compile(r"(?P<value>.+)\*(?P<times>\d{1,4})")
_RANGE = re.compile(r"(\d{1,4}):(\d{1,4})")
_SPACED_OPERATOR = re.compile(r" ?([=,:]|\*(?= ?\d)) ?")


@dataclass(eq=False)
class Block:
    """A line "@kind label", and the subcommands below it.

    ``lines`` has each subcommand's words, its key among them. ``every_line`` has the first line
    and the tables too.
    """

    kind: str
    label: str
    every_line: list[list[Token]]
    lines: dict[str, list[Token]] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"@{self.kind} {self.label or self.as_written('parameter')}".strip()

    def as_written(self, key: str) -> str:
        return " ".join(token.text for token in self.lines.get(key, [])[1:])

    def words(self, key: str) -> list[str]:
        """A subcommand's values, with repeats such as x*3 written out."""
        values: list[str] = []
        for word in _SPACED_OPERATOR.sub(r"\1", self.as_written(key)).split():
            repeat = _REPEAT.fullmatch(word)
            values += [repeat["value"]] * int(repeat["times"]) if repeat else [word]
        return values

    def word(self, key: str) -> str:
        """A subcommand's values as one text, in lower case."""
        return " ".join(self.words(key)).lower()

    def number(self, key: str) -> float:
        try:
            return float(self.word(key))
        except ValueError:
            raise InputError(f"{self} has no number for {key}.") from None


def blocks_of(text: str) -> list[Block]:
    blocks: list[Block] = []
    in_table = False
    for line in lines_of(text):
        key = line[0].text.lower()
        if key.startswith("@"):
            label = line[1].text if len(line) > 1 else ""
            blocks.append(Block(key.removeprefix("@"), label, every_line=[line]))
        elif blocks and key != "!include":
            blocks[-1].every_line.append(line)
            if key in ("table", "end_table"):
                in_table = key == "table"
            elif not in_table:
                blocks[-1].lines[key] = line
    return blocks


def of_kind(blocks: list[Block], kind: str) -> list[Block]:
    return [block for block in blocks if block.kind == kind]


def has_two_sexes(categories: Block) -> bool:
    return {sex_of(name) for name in category_names(categories)} == {FEMALE, MALE}


def ages_of(model: Block) -> range:
    return range(int(model.number("min_age")), int(model.number("max_age")) + 1)


def category_names(categories: Block) -> list[str]:
    """The model's categories, where male,female.1:2 stands for male.1 male.2 female.1 female.2."""
    return [name for word in categories.words("names") for name in _combinations(word)]


def categories_of(block: Block, categories: Block) -> list[str]:
    """The categories of a process, written out in the order that Casal2 gives them."""
    names = category_names(categories)
    chunks = categories.as_written("format").split(".")
    written_out = []
    for word in block.words("categories"):
        chunk, is_lookup, wanted = word.partition("=")
        if word == "*":
            matches = names
        elif not is_lookup:
            matches = [name for name in _combinations(word) if name in names]
        else:
            if chunk.lower() != "format":
                wanted = ".".join(wanted if other == chunk else "*" for other in chunks)
            is_known = chunk.lower() == "format" or chunk in chunks
            matches = [name for name in names if is_known and _matches(name, wanted)]
        if not matches:
            raise InputError(
                f"The categories of {block} include {word}, which natmort cannot match to those "
                "of @categories. Write them out, one by one."
            )
        written_out += matches
    return written_out


def _alternatives(chunk: str) -> list[str]:
    alternatives: list[str] = []
    for item in chunk.split(","):
        run = _RANGE.fullmatch(item)
        alternatives += map(str, range(int(run[1]), int(run[2]) + 1)) if run else [item]
    return alternatives


def _combinations(word: str) -> list[str]:
    return [".".join(name) for name in itertools.product(*map(_alternatives, word.split(".")))]


def _matches(name: str, pattern: str) -> bool:
    chunks, wanted = name.split("."), pattern.split(".")
    return len(chunks) == len(wanted) and all(
        choice == "*" or chunk in _alternatives(choice)
        for chunk, choice in zip(chunks, wanted, strict=True)
    )


def sex_of(name: str) -> int | None:
    """FEMALE or MALE for a category or an address, and None if it does not say."""
    category = name.lower().rpartition("{")[2].rstrip("}")  # an address has it in braces
    parts = set(re.split(r"[._,]", category))
    is_female = bool(parts & {"f", "female", "females"})
    is_male = bool(parts & {"m", "male", "males"})
    if is_female == is_male:
        return None
    return MALE if is_male else FEMALE
