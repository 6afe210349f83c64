"""An export: what it changes, and its files."""

import difflib
import itertools
from pathlib import Path

from htmltools import Tag, TagList, tags

from natmort.app.problems import in_words
from natmort.app.steps import Export
from natmort.app.views.parts import Downloads, Shown, cautions, sections
from natmort.app.views.saving import zipped
from natmort.errors import listing
from natmort.report.page import Section

_MOST_LINES = 200
_LONGEST_LINE = 300  # characters
_NOT_TEXT = (".png", ".pdf")


def exported(export: Export, downloads: Downloads) -> Shown:
    paths = list(export.written)
    names = [path.name for path in paths]
    file = paths[0]
    if len(paths) > 1:
        file = zipped(dict(zip(names, paths, strict=True)), export.originals / "natmort_export.zip")
    holds = [f"It holds {len(paths):,} files: {listing(names, 5)}."] if len(paths) > 1 else []
    content = TagList(
        sections(
            Section(
                "The export is ready",
                [export.choices, *holds],
                cautions=cautions(export.warnings, True),
            )
        ),
        [_changes(name, changes) for name, changes in export.written.changes.items()],
        tags.p(downloads.link(file, f"Download {file.name}", "btn btn-primary")),
        _preview(paths[0], export),
    )
    return Shown(content, downloads.files)


def _changes(name: str, changes: list[str]) -> TagList:
    items = [tags.li(in_words(change, of_export=True)) for change in changes or ["Nothing."]]
    return TagList(
        tags.h3(f"What changes in {name}"),
        tags.ul(items, class_="changes"),
        tags.p("The line numbers are those of your own file. Nothing else in it changes."),
    )


def _preview(path: Path, export: Export) -> Tag | None:
    """The lines that differ from the visitor's own file; or else the start of the new one."""
    if path.suffix in _NOT_TEXT:
        return None
    edited = next(iter(export.written.changes), None)
    if edited is None:
        with path.open(encoding="utf-8", errors="replace") as file:
            lines = [line.rstrip() for line in itertools.islice(file, _MOST_LINES + 1)]
        return _listing(f"The start of {path.name}", [(line, "") for line in lines])
    old, new = (x.read_text("latin-1").split("\n") for x in (export.originals / edited, path))
    styles = {"+": "added", "-": "removed"}
    differing = itertools.islice(difflib.unified_diff(old, new, n=0, lineterm=""), 2, None)
    marked = [(line, styles[line[0]]) if line[0] in styles else ("…", "") for line in differing]
    return _listing("Lines removed (−) and added (+)", marked)


def _listing(title: str, lines: list[tuple[str, str]]) -> Tag:
    shown = [(_cut(line), style) for line, style in lines[:_MOST_LINES]]
    shown += [("… and more, in the file itself", "")] * (len(lines) > _MOST_LINES)
    spans = [tags.span(f"{line}\n", class_=style) for line, style in shown]
    return tags.details(tags.summary(title), tags.pre(spans, tabindex="0"), open=True)


def _cut(line: str) -> str:
    return line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…"
