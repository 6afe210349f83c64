"""Cells to numbers, with errors that name the row."""

import re

import numpy as np
import pandas as pd

from natmort.errors import InputError

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "–", "—", "\\n"}
_CODE = r"[-−]9{1,4}([.,]0*)?"
_NUMBER = re.compile(r"\s*[-+−]?(\d[\d.,]*([\s'’]\d{3}[\d.,]*)*|[.,]\d+)([eE][-+]?\d+)?\+?\s*")
_THOUSANDS = r"[1-9]\d{0,2}(?:%s\d{3})+"
_CELLS_JUDGED = 200  # distinct cells that show whether a column holds numbers
_LONGEST_QUOTED = 40  # characters of a cell in a message
_NEAR_THOUSANDS = 100  # beside numbers this large, 1.234 is as likely to be 1,234


def is_missing(cell: object) -> bool:
    text = "" if pd.isna(cell) else str(cell).strip().lower()
    return text in _BLANKS or bool(re.fullmatch(_CODE, text))


def is_number(cell: object) -> bool:
    return bool(_NUMBER.fullmatch(str(cell)))


def refuse(column: pd.Series, bad: pd.Series | np.ndarray, source: str, problem: str) -> None:
    """Stop at the first flagged cell of a column."""
    rows = np.flatnonzero(bad)
    if rows.size:
        others = f" {rows.size - 1:,} more rows have the same fault." if rows.size > 1 else ""
        cell = str(column.iloc[rows[0]]).strip()[:_LONGEST_QUOTED]
        raise InputError(
            f"Row {column.index[rows[0]]} of {source}: {column.name} is {cell!r}, {problem}{others}"
        )


def distinct_text(column: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Each cell's code, and the text for each code. Work on those grows with the distinct cells."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    cells = pd.Series(np.asarray(distinct, object), dtype=object)
    return codes, cells.where(cells.notna(), "").astype(str).str.strip()


def has_numbers(column: pd.Series) -> bool:
    """Whether most of the cells that are not missing are numbers, and some are."""
    cells = [cell for cell in column.unique()[:_CELLS_JUDGED] if not is_missing(cell)]
    return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2


def numbers(
    column: pd.Series,
    source: str,
    small: bool = False,
    are_counts: bool = False,
    doubtful_marks: str = "",
) -> pd.Series:
    """A column as floats, with NaN where it is missing. Any other text is an error.

    A ``small`` column has no thousands. In any other, 1,234 or 1.234 is refused if it could be
    either. With ``doubtful_marks`` that is so even when every cell has such a mark.
    """
    codes, text = distinct_text(column)
    blank = _is_blank(text)
    text = text.mask(blank, "nan")
    if not small and not pd.api.types.is_numeric_dtype(column):
        ambiguous = _could_be_thousands(text, are_counts, doubtful_marks)
        problem = (
            "whose mark could be for decimals or for thousands. Save it with no thousands marks."
        )
        refuse(column, ambiguous[codes], source, problem)
    text = _plain_digits(text, small)
    bad = ~blank & ~np.isfinite(pd.to_numeric(text, errors="coerce").to_numpy(float))
    refuse(column, bad[codes], source, "which is not a number. Correct it or leave it blank.")
    return pd.Series(text.to_numpy().astype(float)[codes], index=column.index, name=column.name)


def loose_numbers(column: pd.Series) -> pd.Series:
    """A column as floats, with NaN for all that is not a number. It serves only to judge by.

    A unit or a plus sign after a number is passed over.
    """
    codes, text = distinct_text(column)
    text = text.str.replace(r"(?<=\d)\s*\+?\s*[^\W\d]*$", "", regex=True)
    values = pd.to_numeric(_plain_digits(text.mask(_is_blank(text), "nan"), False), errors="coerce")
    finite = values.where(np.isfinite(values.to_numpy(float))).to_numpy(float)
    return pd.Series(finite[codes], index=column.index, name=column.name)


def _is_blank(text: pd.Series) -> np.ndarray:
    return (text.str.lower().isin(_BLANKS) | text.str.fullmatch(_CODE)).to_numpy(bool)


def _plain_digits(text: pd.Series, small: bool) -> pd.Series:
    """Numbers with a plain minus sign, a decimal point, and nothing between their thousands."""
    for mark in "" if small else ".,":
        marked = text[text.str.contains("[.,]")]
        if (marked.str.count("[.,]") > 1).any() and marked.str.fullmatch(
            _THOUSANDS % f"[{mark}]"
        ).all():
            return text.str.replace(mark, "")  # with two in one number, it is no decimal mark
    if not text.str.contains(r"[^0-9A-Za-z.+-]").any():
        return text
    text = text.str.replace("−", "-").str.normalize("NFKC")
    text = text.str.replace(r"(?<=\d)[\s'’](?=\d{3}(?!\d))|^'", "", regex=True)
    return _without_commas(text, small)


def _without_commas(text: pd.Series, small: bool) -> pd.Series:
    """A comma is a decimal mark, unless the column has points and it groups thousands."""
    grouped = text.str.fullmatch(_THOUSANDS % "," + r"(\.\d+)?")
    if not small and text.str.contains(r"\.").any() and grouped[text.str.contains(",")].all():
        return text.str.replace(",", "")
    if text.str.contains(",").any():
        dotted = text.str.fullmatch(_THOUSANDS % r"\." + (r",\d+" if small else r"(,\d+)?"))
        text = text.mask(dotted, text.str.replace(".", ""))
    return text.str.replace(",", ".")


def _could_be_thousands(text: pd.Series, are_counts: bool, doubtful_marks: str) -> np.ndarray:
    """The cells such as 1,234 or 1.234, if nothing in the column shows that mark to be decimal."""
    marked = text.str.contains("[.,]").to_numpy(bool)
    none = np.zeros(len(text), bool)
    if not marked.any() or not text[marked].str.fullmatch(_THOUSANDS % "[.,]").all():
        return none
    if (text[marked].str.count("[.,]") > 1).any():
        return none
    plain = pd.to_numeric(text[~marked], errors="coerce").dropna()
    has_comma = text.str.contains(",").any()
    if plain.empty:
        under_ten = text[marked].str.match(r"\d[.,]").all()
        in_doubt = under_ten and ("," if has_comma else ".") in doubtful_marks
        in_doubt |= are_counts and not text[marked].str.fullmatch(r"\d+[.,]000").all()
    else:
        in_doubt = are_counts or has_comma or plain.median() >= _NEAR_THOUSANDS
    return marked if in_doubt else none
