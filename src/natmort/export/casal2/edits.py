"""Changes to one file of a Casal2 model."""

from natmort.assessment.casal2.blocks import Block, ModelFile
from natmort.assessment.text import Edit, detect_line_end, insertion, join_lines, removal
from natmort.export.changes import Change, compare
from natmort.export.notes import Notes


def set_subcommands(
    file: ModelFile, block: Block, subcommands: dict[str, str], why: str
) -> list[Change]:
    """The change that gives a block these subcommands. An empty value removes one."""
    differences = []
    edits = []
    for key, value in subcommands.items():
        old = block.as_written(key)
        if value == old:
            continue
        differences.append(compare(key, old, value, why))
        if key not in block.lines:
            new_line = f"{key} {value}{detect_line_end(file.text)}"
            edits.append(insertion(block.every_line[0][0].line_stop, new_line))
        elif value:
            edits.append(Edit(block.lines[key][0].stop, block.lines[key][-1].stop, f" {value}"))
        else:
            edits += removal(file.text, block.lines[key])
    return [Change(str(block), differences, edits)] if edits else []


def append_lines(file: ModelFile, what: str, lines: list[str], why: str) -> Change:
    """The change that adds some lines at the end."""
    edit = insertion(len(file.text), join_lines(["", *lines], detect_line_end(file.text)))
    return Change(what, [compare("", "", "added", why)], [edit])


def apply_changes(
    file: ModelFile, notes: Notes, changes: list[Change], values: str | None = None
) -> str:
    """The file's text with some changes made, and with the notes at its end."""
    return notes.apply_changes(file.name, file.text, changes, len(file.text), values)
