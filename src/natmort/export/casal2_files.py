"""The files of a Casal2 model, and changes to their blocks."""

import re
from dataclasses import dataclass
from pathlib import Path

from natmort.core.confinement import is_file
from natmort.core.files import is_among
from natmort.errors import InputError, listing
from natmort.export.casal2_reader import Block, blocks_of, of_kind
from natmort.export.cases import Case
from natmort.export.changes import Change, from_to
from natmort.export.request import read_model_file
from natmort.export.source import Source
from natmort.export.text import Edit, insertion, join_lines, line_end_of, lines_of, removal

USE_FRAGMENTS = "Export fragments instead."
_FROM_NATMORT = re.compile(r"^# natmort \S+; estimator ", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class ModelFile:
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

    def setting(self, block: Block, subcommands: dict[str, str], why: str) -> list[Change]:
        """The change that gives a block these subcommands. An empty value removes one."""
        said = []
        edits = []
        for key, value in subcommands.items():
            old = block.as_written(key)
            if value == old:
                continue
            said.append(f"{key} {from_to(old or 'nothing', value or 'nothing')}")
            if key not in block.lines:
                new_line = f"{key} {value}{line_end_of(self.text)}"
                edits.append(insertion(block.every_line[0][0].line_stop, new_line))
            elif value:
                edits.append(Edit(block.lines[key][0].stop, block.lines[key][-1].stop, f" {value}"))
            else:
                edits += removal(self.text, block.lines[key])
        return [Change(str(block), ", ".join(said), why, edits)] if edits else []

    def addition(self, what: str, lines: list[str], why: str) -> Change:
        edit = insertion(len(self.text), join_lines(["", *lines], line_end_of(self.text)))
        return Change(what, "added", why, [edit])

    def edited(self, source: Source, changes: list[Change], case: Case | None = None) -> str:
        return source.edited(self.name, self.text, changes, len(self.text), case)


def switching_off(block: Block, why: str) -> Change:
    edits = [line[0].becomes(f"# {line[0].text}") for line in block.every_line]
    return Change(str(block), "turned into comments", why, edits)


def read_file(path: Path) -> ModelFile:
    text = read_model_file(path)
    return ModelFile(path, text, blocks_of(text))


def other_files(given: ModelFile) -> list[ModelFile]:
    """The rest of a model: the files that its configuration includes, or else those beside it."""
    folder = given.path.parent
    paths = [path for path in folder.iterdir() if path.suffix.lower() == ".csl2" and is_file(path)]
    paths.sort(key=lambda path: (path.stem.lower() != "config", path.name))
    beside = [read_file(path) for path in paths if not is_among(path, [given.path])]
    for configuration in beside:
        files = _with_included([configuration])
        if is_among(given.path, [file.path for file in files]):
            return [file for file in files if not is_among(file.path, [given.path])]
    is_population = bool(of_kind(given.blocks, "model"))
    likely = [
        file
        for file in beside
        if not (is_population and of_kind(file.blocks, "model"))
        and not _FROM_NATMORT.search(file.text)
    ]
    return _with_included([given, *likely])[1:]


def _with_included(files: list[ModelFile]) -> list[ModelFile]:
    """Some files, and all that they include. Casal2 takes each path from the working folder."""
    folder = files[0].path.parent
    files = list(files)
    for file in files:  # which grows
        for key, *words in lines_of(file.text):
            if key.text.lower() != "!include":
                continue
            path = folder / " ".join(word.text for word in words).strip('"').replace("\\", "/")
            if is_file(path) and not is_among(path, [known.path for known in files]):
                files.append(read_file(path))
    return files
