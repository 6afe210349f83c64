"""A Casal2 model's files, their blocks, and the shorthand for its categories."""

import itertools
import re
from dataclasses import dataclass, field
from pathlib import Path

from natmort.assessment.model import FEMALE, MALE
from natmort.assessment.text import (
    Token,
    read_model_file,
    tokenize,
)
from natmort.core.files import is_among
from natmort.core.paths import is_file
from natmort.errors import InputError, listing

USE_FRAGMENTS = "Export fragments instead."
_FROM_NATMORT = re.compile(r"^# natmort \S+; estimator ", re.MULTILINE)

_REPEAT = re.compile(r"(?P<value>.+)\*(?P<times>\d{1,4})")
_RANGE = re.compile(r"(\d{1,4}):(\d{1,4})")
_SPACED_OPERATOR = re.compile(r" ?([=,:]|\*(?= ?\d)) ?")

# Blocks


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
        """A subcommand's values, as the file has them."""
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

    def numbers(self, key: str) -> list[float]:
        try:
            return [float(word) for word in self.words(key) or [""]]
        except ValueError:
            raise InputError(f"{self} has no number for {key}.") from None

    def number(self, key: str) -> float:
        first, *others = self.numbers(key)
        if others:
            raise InputError(f"{self} has several numbers for {key}, where one is needed.")
        return first


def parse_blocks(text: str) -> list[Block]:
    blocks: list[Block] = []
    in_table = False
    for line in tokenize(text):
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


def find_blocks(blocks: list[Block], kind: str) -> list[Block]:
    return [block for block in blocks if block.kind == kind]


def read_ages(model: Block) -> range:
    """The ages of a @model block."""
    return range(int(model.number("min_age")), int(model.number("max_age")) + 1)


# Files


@dataclass(frozen=True, eq=False)
class ModelFile:
    """One file of a model, and the changes that can be made to it."""

    path: Path
    text: str
    blocks: list[Block]

    @property
    def name(self) -> str:
        return self.path.name

    def only(self, candidates: list[Block], what: str, cure: str = USE_FRAGMENTS) -> Block:
        """The one candidate. It is an error for there to be none, or several."""
        if len(candidates) == 1:
            return candidates[0]
        labels = f" ({listing(block.label for block in candidates)})" if candidates else ""
        raise InputError(
            f"{self.name} has {len(candidates)} {what}{labels}, where one is needed. {cure}"
        )


@dataclass(frozen=True)
class Model:
    """A model's files. The first is the one that the user gave."""

    files: list[ModelFile]

    @property
    def blocks(self) -> list[Block]:
        return [block for file in self.files for block in file.blocks]

    def find_file(self, block: Block) -> ModelFile:
        return next(file for file in self.files if block in file.blocks)


def read_file(path: Path) -> ModelFile:
    text = read_model_file(path)
    return ModelFile(path, text, parse_blocks(text))


def other_files(given: ModelFile) -> list[ModelFile]:
    """The rest of a model: the files that its configuration includes, or else those beside it."""
    folder = given.path.parent
    paths = [path for path in folder.iterdir() if path.suffix.lower() == ".csl2" and is_file(path)]
    paths.sort(key=lambda path: (path.stem.lower() != "config", path.name))
    beside = [read_file(path) for path in paths if not is_among(path, [given.path])]
    for configuration in beside:
        files = _add_included([configuration])
        if is_among(given.path, [file.path for file in files]):
            return [file for file in files if not is_among(file.path, [given.path])]
    is_population = bool(find_blocks(given.blocks, "model"))
    likely = [
        file
        for file in beside
        if not (is_population and find_blocks(file.blocks, "model"))
        and not _FROM_NATMORT.search(file.text)
    ]
    return _add_included([given, *likely])[1:]


def _add_included(files: list[ModelFile]) -> list[ModelFile]:
    """Some files, and all that they include. Casal2 takes each path from the working folder."""
    folder = files[0].path.parent
    files = list(files)
    for file in files:  # which grows
        for key, *words in tokenize(file.text):
            if key.text.lower() != "!include":
                continue
            path = folder / " ".join(word.text for word in words).strip('"').replace("\\", "/")
            if is_file(path) and not is_among(path, [known.path for known in files]):
                files.append(read_file(path))
    return files


# Categories


def category_names(categories: Block) -> list[str]:
    """The model's categories, where male,female.1:2 stands for male.1 male.2 female.1 female.2."""
    return [name for word in categories.words("names") for name in _combinations(word)]


def expand_categories(block: Block, categories: Block) -> list[str]:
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
    """The values that a part of a name stands for, such as a,b or 1:3."""
    alternatives: list[str] = []
    for item in chunk.split(","):
        run = _RANGE.fullmatch(item)
        alternatives += map(str, range(int(run[1]), int(run[2]) + 1)) if run else [item]
    return alternatives


def _combinations(word: str) -> list[str]:
    """The names that a word stands for: each choice of one value for each part."""
    return [".".join(name) for name in itertools.product(*map(_alternatives, word.split(".")))]


def _matches(name: str, pattern: str) -> bool:
    """Whether a category fits a pattern such as male.*."""
    chunks, wanted = name.split("."), pattern.split(".")
    return len(chunks) == len(wanted) and all(
        choice == "*" or chunk in _alternatives(choice)
        for chunk, choice in zip(chunks, wanted, strict=True)
    )


def parse_sex(name: str) -> int | None:
    """FEMALE or MALE for a category or an address, and None if it does not say."""
    category = name.lower().rpartition("{")[2].rstrip("}")  # an address has it in braces
    parts = set(re.split(r"[._,]", category))
    is_female = bool(parts & {"f", "female", "females"})
    is_male = bool(parts & {"m", "male", "males"})
    if is_female == is_male:
        return None
    return MALE if is_male else FEMALE


def count_sexes(categories: Block) -> int:
    return 2 if {parse_sex(name) for name in category_names(categories)} == {FEMALE, MALE} else 1
