"""Material for an assessment document: the report's figures and tables, methods and references."""

import io
import re
import unicodedata
from typing import TYPE_CHECKING

import pandas as pd

from natmort.analysis.tables import marked
from natmort.assessment.text import join_lines
from natmort.core.files import csv_text
from natmort.errors import InputError
from natmort.export.source import Source

if TYPE_CHECKING:
    from natmort.report.page import Picture


CONTENTS = "contents.csv"
_WORDS_IN_NAME = 11


def export(source: Source) -> dict[str, str | bytes]:
    """Each figure as PNG and PDF, each table as CSV, the methods, references and contents."""
    # These load matplotlib, which no other export has to wait for.
    from natmort.report import pages
    from natmort.report.methods_text import cited_in, methods, paragraph
    from natmort.report.review_sections import review_sections

    result = source.result
    if result is None:
        raise InputError("A document needs a whole result, from run, recommend or estimate.")
    sections = [*pages.result_sections(result), *review_sections(result)]
    alerts = pages.alerts(result.provenance)

    files: dict[str, str | bytes] = {}
    contents = []
    pictures = [(section, x) for section in sections for x in section.pictures]
    for number, (section, picture) in enumerate(pictures, 1):
        for suffix, content in _render_figure(picture, " ".join(alerts)).items():
            name = f"figure{number:02}_{_slugify(picture.caption)}.{suffix}"
            files[name] = content
            contents.append((name, section.title, picture.caption))
    tables = [(x, table) for x in sections for table in (x.question, *x.tables) if table]
    for number, (section, table) in enumerate(tables, 1):
        name = f"table{number:02}_{_slugify(table.caption)}.csv"
        files[name] = csv_text(marked(table.frame, result.provenance))
        contents.append((name, section.title, table.caption))

    cautions = [f"Warning: {text}" for text in (*alerts, *result.warnings)]
    cautions += [f"Note: {text}" for text in result.notes]
    files["methods.txt"] = join_lines([*methods(result.answer, result.fit), *cautions], "\n\n")
    works = cited_in(paragraph(result.answer, result.fit))
    files["references.bib"] = "\n".join(work.bibtex() for work in works)
    files[CONTENTS] = csv_text(pd.DataFrame(contents, columns=["file", "section", "caption"]))
    return files


def _render_figure(picture: "Picture", alert: str) -> dict[str, bytes]:
    """A figure as PNG and PDF. An alert goes on the figure itself, so that it is never lost."""
    from natmort.report import style

    files = {}
    with style.journal():
        figure = picture.figure()
        if alert:
            figure.text(0.5, 0, alert.replace(". ", ".\n"), ha="center", va="top", fontsize=6)
        for suffix in ("png", "pdf"):
            content = io.BytesIO()
            figure.savefig(content, format=suffix, bbox_inches="tight")
            files[suffix] = content.getvalue()
    return files


def _slugify(caption: str) -> str:
    """The start of a caption, as part of a file's name."""
    first_phrase = re.split(r"[.:]\s|, (?:with|in|and)\b", caption)[0]
    plain = unicodedata.normalize("NFKD", first_phrase).encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z0-9]{1,20}", plain.lower())
    return "_".join([word for word in words if word != "the"][:_WORDS_IN_NAME])
