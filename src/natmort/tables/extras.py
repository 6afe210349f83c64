"""Rows that are not data: totals, remarks and repeated headers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from natmort.errors import InputError
from natmort.tables.cells import distinct_text, is_number, loose_numbers
from natmort.tables.labels import labels
from natmort.tables.table import Table
from natmort.tables.vocabulary import words

TOTALS = (
    r"(grand |sub-?)?(totals?|totales|totaux|totalt|sum|suma|soma|somme|summe|summa|i alt|samtals"
    r"|gesamt(ergebnis)?|yhteensä|mean|average|promedio|moyenne|mittelwert)\W*(\(.*)?"
)
_SUMMARY = rf"{TOTALS}|sd|std\.? ?dev\.?|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|median"
_LONGEST_CODE = 3  # letters, as in SUM for summer, or SD for South Dakota
_STATISTICS = 8  # the last rows, in which summaries stand together
_FOOT = 50  # the last rows, which may be remarks or show what is usual above a summary


def remove_extras(table: Table, key: Sequence[str]) -> None:
    """Leave out the rows that are not data. ``key`` names the columns that data must fill."""
    for name in key:
        table.leave_out(_repeated_headers(table, name, key), "a repeated header")
    if len(table.cells) > 1:
        remarks = _remarks(table.cells, key)
        said = table.cells[remarks].head(_FOOT).to_numpy()
        table.title += "".join("\n" + " ".join(map(str, row)) for row in said)
        table.leave_out(remarks, "remarks")
    if len(table.cells) > 1:
        last_row = table.cells.iloc[-1]
        label_column = (last_row.notna() & (last_row != "")).idxmax()
        for name in dict.fromkeys([table.headers[0], str(label_column), *key]):
            table.leave_out(_totals(table.cells, name, key), "totals")
        _doubt_the_foot(table, key)


def _matching(cells: pd.Series, pattern: str) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(cells):
        return np.zeros(len(cells), bool)
    codes, text = distinct_text(cells)
    return text.str.fullmatch(pattern, case=False).to_numpy(bool)[codes]


def _repeated_headers(table: Table, name: str, key: Sequence[str]) -> np.ndarray:
    """As where two files were joined. One that differs may have other units, and is refused."""
    repeats = _matching(table.cells[name], re.escape(name))
    for row, cells in table.cells.loc[repeats, list(key)].drop_duplicates().iterrows():
        if differing := [header for header in key if words(cells[header]) != words(header)]:
            raise InputError(
                f"Row {row} of {table.source} is a second header, with {cells[differing[0]]!r} "
                f"for {differing[0]!r}. Make the rows below it match those above, and delete it."
            )
    return repeats


def _remarks(cells: pd.DataFrame, key: Sequence[str]) -> np.ndarray:
    """Rows with no number in the key, which start with # or are prose at the foot."""
    remarks = _matching(cells.iloc[:, 0], r"#\s*[^\d\s].*")
    remarks[remarks] = [not any(map(is_number, row)) for row in cells[remarks][list(key)].values]
    for at in range(len(cells) - 1, max(len(cells) - _FOOT, 0), -1):
        filled = [str(cell).strip() for cell in cells.iloc[at].dropna() if str(cell).strip()]
        is_prose = filled and re.search(r"\w[ :]+\w|```", filled[0])
        has_data = any(re.match(r"[\d<>≥+]", str(cell)) for cell in cells.iloc[at][list(key)])
        if not remarks[at] and (has_data or not is_prose or any(map(is_number, filled))):
            break
        remarks[at] = True
    return remarks


def _totals(cells: pd.DataFrame, name: str, key: Sequence[str]) -> np.ndarray:
    """The rows that a column labels as summaries, but for any label that is a category of fish.

    A short label could be either. It is a summary if it ends the table with others, or if its
    numbers are far beyond those of every fish.
    """
    labelled = _matching(cells[name], _SUMMARY)
    if name in key or not labelled.any():
        return labelled
    values = cells[list(key)].apply(loose_numbers)
    is_fish = (values <= 2 * values[~labelled].max()).any(axis=1).to_numpy()
    totals = labelled.copy()
    for label in cells[name][labelled].unique():
        rows = (cells[name] == label).to_numpy(bool, na_value=False)
        is_category = rows.sum() > 2 and (rows.mean() > 1 / 3 or (rows[1:] & rows[:-1]).sum() > 1)
        is_last_of_several = rows[-_STATISTICS:].sum() == rows.sum() < labelled[-_STATISTICS:].sum()
        is_code = len(label.strip()) <= _LONGEST_CODE and not is_last_of_several
        totals &= ~(rows & (is_category | (is_code & is_fish)))
    return totals


def _doubt_the_foot(table: Table, key: Sequence[str]) -> None:
    """Stop at a label of its own among the last rows, if that may be a summary's."""
    foot = table.cells.tail(_FOOT)
    first = labels(foot.iloc[:, 0])
    is_own = first.str.fullmatch(r"\D{2,}") & ~first.duplicated(keep=False)
    is_own &= foot.index > max(foot.index[~is_own], default=np.inf)
    if table.headers[0] in key or not is_own.any() or (~is_own).sum() < 5:
        return
    is_whole = foot[list(key)].apply(loose_numbers).fillna(0) % 1 == 0
    has_fractions = (is_whole[~is_own].all() & ~is_whole[is_own].all()).any()
    if has_fractions or "totals" in table.dropped or _matching(first, _SUMMARY)[-1]:
        table.faults.append(
            f"Row {is_own.idxmax()} of {table.source}, labelled {first[is_own].iloc[0]!r}, may be "
            "a summary of the rows above. If it is, delete it. If it is data, move it up."
        )
