"""Cells to numbers, with errors that name the row."""

import re
from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import InputError

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "–", "—", "\\n"}
_CODE = r"[-−]9{1,4}([.,]0*)?"
_NUMBER = re.compile(r"\s*[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?\+?\s*")
_THOUSANDS = r"[1-9]\d{0,2}(?:%s\d{3})+"


def is_missing(cell: Any) -> bool:
    text = "" if pd.isna(cell) else str(cell).strip().lower()
    return text in _BLANKS or bool(re.fullmatch(_CODE, text))


def is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(str(cell)))


def refuse(column: pd.Series, bad: Any, source: str, problem: str) -> None:
    """Stop at the first flagged cell of a column."""
    rows = np.flatnonzero(bad)
    if rows.size:
        others = f" {rows.size - 1:,} more rows have the same fault." if rows.size > 1 else ""
        cell = str(column.iloc[rows[0]]).strip()[:40]
        raise InputError(
            f"Row {column.index[rows[0]]} of {source}: {column.name} is {cell!r}, {problem}{others}"
        )


def distinct_text(column: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Each cell's code, and the text for each code. Work on those grows with the distinct cells."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    cells = pd.Series(np.asarray(distinct, object), dtype=object)
    return codes, cells.where(cells.notna(), "").astype(str).str.strip()


def numbers(column: pd.Series, source: str, small: bool = False) -> pd.Series:
    """A column as floats, with NaN where it is missing. A ``small`` one has no thousands."""
    codes, text = distinct_text(column)
    blank = (text.str.lower().isin(_BLANKS) | text.str.fullmatch(_CODE)).to_numpy()
    text = text.mask(blank, "nan")
    if not small:
        _refuse_thousands(column, codes, text, source)
    if text.str.contains(r"[^\w.+-]").any():
        text = text.str.replace("−", "-").str.replace(
            r"(?<=\d)[\s'’](?=\d{3}(?!\d))|^'", "", regex=True
        )
        text = _without_commas(text, small)
    bad = ~blank & ~np.isfinite(pd.to_numeric(text, errors="coerce").to_numpy(float))
    refuse(column, bad[codes], source, "which is not a number. Correct it or leave it blank.")
    return pd.Series(text.to_numpy().astype(float)[codes], index=column.index, name=column.name)


def _without_commas(text: pd.Series, small: bool) -> pd.Series:
    """A comma is a decimal mark, unless the column has points and it groups thousands."""
    grouped = text.str.fullmatch(_THOUSANDS % "," + r"(\.\d+)?")
    if not small and text.str.contains(r"\.").any() and grouped[text.str.contains(",")].all():
        return text.str.replace(",", "")
    if text.str.contains(",").any():
        dotted = text.str.fullmatch(_THOUSANDS % r"\." + (r",\d+" if small else r"(,\d+)?"))
        text = text.mask(dotted, text.str.replace(".", ""))
    return text.str.replace(",", ".")


def _refuse_thousands(column: pd.Series, codes: np.ndarray, text: pd.Series, source: str) -> None:
    """Stop at 1,234 or 1.234, when nothing in the column tells whether that is about a thousand."""
    marked = text.str.contains("[.,]").to_numpy()
    if not marked.any() or not text[marked].str.fullmatch(_THOUSANDS % "[.,]").all():
        return
    plain = pd.to_numeric(text[~marked], errors="coerce")
    if plain.median() >= 100 or (text.str.contains(",").any() and plain.notna().any()):
        problem = (
            "whose mark could be for decimals or for thousands. Save it with no thousands marks."
        )
        refuse(column, marked[codes], source, problem)
