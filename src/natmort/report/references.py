"""The works that a methods paragraph cites, as plain text and as BibTeX."""

import functools
import tomllib
from dataclasses import dataclass
from pathlib import Path

_AS_TEX = {"ó": r"{\'o}"}  # for BibTeX that reads only ASCII


@dataclass(frozen=True)
class Reference:
    key: str
    cited_as: str
    kind: str
    fields: dict[str, str]

    def __str__(self) -> str:
        field = self.fields.get
        authors = (field("author") or "").split(" and ")
        names = " and ".join(filter(None, [", ".join(authors[:-1]), authors[-1]]))
        pages = ":".join(filter(None, [field("volume"), field("pages")])).replace("--", "–")
        place = field("journal") or field("booktitle") or field("howpublished")
        parts = [
            names and f"{names} ({field('year')})",
            field("title"),
            " ".join(filter(None, [place, pages])),
            field("publisher"),
        ]
        doi = f" doi:{field('doi')}" if "doi" in self.fields else ""
        return " ".join(f"{part}." for part in parts if part) + doi

    def bibtex(self) -> str:
        fields = self.fields | {"title": f"{{{self.fields['title']}}}"}  # which keeps its capitals
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
        return f"@{self.kind}{{{self.key},\n{lines}}}\n".translate(str.maketrans(_AS_TEX))


def cited_in(text: str) -> list[Reference]:
    """The works that a text names, as in "Pauly 1980" or "Pauly (1980)"."""
    without_brackets = text.replace("(", "")
    return [work for work in every_reference() if work.cited_as in without_brackets]


@functools.cache
def every_reference() -> list[Reference]:
    tables = tomllib.loads(Path(__file__).with_name("references.toml").read_text(encoding="utf-8"))
    return [
        Reference(key, fields.pop("cited_as"), fields.pop("type", "article"), fields)
        for key, fields in tables.items()
    ]
