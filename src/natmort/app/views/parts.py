"""What the views are made of."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from htmltools import HTML, Tag, TagChild, tags

from natmort.app.problems import in_words
from natmort.errors import Caveat, notes_among, warnings_among
from natmort.report.page import Section, render_sections
from natmort.results.answer import BE_CAREFUL


def sections(*each: Section) -> HTML:
    """Sections as the report shows them. Its template escapes their text."""
    return HTML(render_sections(each))


def hint(text: str) -> Tag:
    """What stands where there is nothing to show yet."""
    return tags.p(text, class_="hint")


def cautions(caveats: Iterable[Caveat], of_export: bool = False) -> dict[str, list[str]]:
    texts = [in_words(caveat.template, of_export) for caveat in warnings_among(caveats)]
    return {BE_CAREFUL: texts} if texts else {}


def notes(caveats: Iterable[Caveat]) -> list[str]:
    return [in_words(note.template) for note in notes_among(caveats)]


@dataclass
class Downloads:
    """The files that a view offers, each under a token, so that a link never holds a path."""

    address: str
    files: dict[str, Path] = field(default_factory=dict)

    def link(self, path: Path, text: str, style: str = "") -> Tag:
        token = secrets.token_hex(8)
        self.files[token] = path
        return tags.a(text, href=f"{self.address}&file={token}", download="", class_=f"get {style}")


@dataclass(frozen=True)
class Shown:
    content: TagChild
    downloads: dict[str, Path] = field(default_factory=dict)
