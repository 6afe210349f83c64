"""Rows that are not data: totals, remarks and repeated headers."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from natmort.tables.cells import distinct_text, is_number, loose_numbers
from natmort.tables.repeated_headers import check_repeats
from natmort.tables.summaries import FOOT, unlisted_summaries
from natmort.tables.table import Table

_SUMS = (
    r"(grand |sub-?)?(totals?|totales|totaux|totalt|sum|suma|soma|somme|summe|summa|i alt|samtals"
    r"|gesamt(ergebnis)?|yhteensä)"
)
_MEANS = r"(grand )?(mean|average|promedio|moyenne|mittelwert)"
TOTALS = rf"({_SUMS}|{_MEANS})\W*"
# What a row with each label would hold, were it a summary of the rows above it.
_STATISTICS: dict[str, Callable[[pd.Series], float]] = {
    rf"{_SUMS}\W*(\(.*)?": pd.Series.sum,
    rf"{_MEANS}\W*(\(.*)?": pd.Series.mean,
    r"sd|std\.? ?dev\.?": pd.Series.std,
    r"min(imum)?": pd.Series.min,
    r"max(imum)?": pd.Series.max,
    r"median": pd.Series.median,
}
_SUMMARY = "|".join(f"(?:{label})" for label in _STATISTICS)
_TESTED = 20  # rows of one label whose arithmetic is checked
_LONGEST_CODE = 3  # letters, as in SUM for summer
# A labelled summary may miss its statistic by rounding, and by a share for a few edited rows.
_ROUNDING = 0.51
_SHARE_MISSED = 0.02


def remove_extras(table: Table, key: Sequence[str]) -> None:
    """Leave out the rows that are not data. ``key`` names the columns that data must fill."""
    cells = table.cells
    if cells.empty:
        return
    totals = np.zeros(len(cells), bool)
    remarks = np.zeros(len(cells), bool)
    repeats = np.zeros(len(cells), bool)
    for name in dict.fromkeys([cells.columns[0], *key]):
        if pd.api.types.is_numeric_dtype(cells[name]):
            continue
        positions, text = distinct_text(cells[name])
        text = text[~text.str[:1].str.isdigit().to_numpy(bool)]
        for position, label in text[text.str.fullmatch(TOTALS, case=False)].items():
            if name in key or not _is_category(cells, name, label, key):
                totals |= positions == position
        if name in key:
            repeats |= np.isin(positions, text.index[text == name])
        if name == cells.columns[0] and not name.startswith("#"):
            hashed = np.isin(positions, text.index[text.str.match(r"#\s*[^\d\s]")])
            has_number = (
                cells[hashed][list(key)].astype(object).map(is_number).any(axis=1).to_numpy(bool)
            )
            remarks[np.flatnonzero(hashed)[~has_number]] = True
    _mark_the_foot(cells, key, totals, remarks, repeats)
    check_repeats(table, repeats, key)
    totals |= unlisted_summaries(table, key, totals, totals | remarks | repeats)

    said = cells[remarks & ~totals].head(_TESTED).to_numpy()
    table.title += "".join("\n" + " ".join(map(str, row)) for row in said)
    gone = np.zeros(len(cells), bool)
    for why, rows in (("totals", totals), ("remarks", remarks), ("a repeated header", repeats)):
        table.leave_out(rows[~gone], why)
        gone |= rows


def _mark_the_foot(
    cells: pd.DataFrame,
    key: Sequence[str],
    totals: np.ndarray,
    remarks: np.ndarray,
    repeats: np.ndarray,
) -> None:
    """Go up from the last row, for as long as the rows are not data."""
    for at in range(len(cells) - 1, max(len(cells) - FOOT, 0) - 1, -1):
        row = cells.iloc[at].map(lambda cell: "" if pd.isna(cell) else str(cell).strip())
        filled = row[row != ""]
        labels = filled if len(filled) < len(row) else filled[:1]
        if any(
            re.fullmatch(_SUMMARY, label, re.I)
            and (name in key or not _is_category(cells, name, label, key))
            for name, label in labels.items()
        ):
            totals[at] = True
        elif at and _is_prose(filled):
            remarks[at] = True
        elif not (totals[at] or remarks[at] or repeats[at]):
            return


def _is_prose(filled: pd.Series) -> bool:
    if filled.empty or any(map(is_number, filled)) or filled.str.match(r"\d").sum() > 1:
        return False
    return re.search(r"\w[ :]+\w|```", filled.iloc[0]) is not None


def _is_category(cells: pd.DataFrame, name: str, label: str, key: Sequence[str]) -> bool:
    """Whether a label such as SUM or SD marks fish, of summer or South Dakota, and no summary.

    A summary stands apart from others with its label, and holds the statistic that it names.
    """
    positions, text = distinct_text(cells[name])
    rows = np.flatnonzero((text == label).to_numpy()[positions])
    values = pd.DataFrame({column: loose_numbers(cells[column]).to_numpy() for column in key})
    complete = rows[values.iloc[rows].notna().all(axis=1).to_numpy()]
    if not complete.size:
        return False
    is_summary = text.str.fullmatch(_SUMMARY, case=False).to_numpy(bool)[positions]
    statistic = next(f for kind, f in _STATISTICS.items() if re.fullmatch(kind, label, re.I))
    agrees = [_agrees(values, at, is_summary, statistic) for at in complete[:_TESTED]]
    if np.mean(agrees) > 0.5:
        return False
    if len(label) <= _LONGEST_CODE:
        among_summaries = rows.size == 1 and is_summary[max(rows[0] - 1, 0) : rows[0] + 2].sum() > 1
        return not among_summaries
    # A whole word such as Total is believed, unless it marks too many rows to be a summary.
    return rows.size > 2 and ((np.diff(rows) == 1).sum() > 1 or rows.size > len(cells) / 3)


def _agrees(
    values: pd.DataFrame, at: int, is_summary: np.ndarray, statistic: Callable[[pd.Series], float]
) -> bool:
    """Whether a row holds the statistic of all the data, or of the block of it just above."""
    data = np.flatnonzero(~is_summary)
    above = data[data < at]
    breaks = np.flatnonzero(np.diff(above) > 1)
    block = above[breaks[-1] + 1 :] if breaks.size else above
    for rows in (data, block):
        if rows.size > 1:
            expected = values.iloc[rows].apply(statistic)
            if (
                (values.iloc[at] - expected).abs() <= _ROUNDING + _SHARE_MISSED * expected.abs()
            ).all():
                return True
    return False
