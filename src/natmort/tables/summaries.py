"""Last rows that summarise the rest, known by their arithmetic whatever their label says."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from natmort.tables.cells import is_number, loose_numbers
from natmort.tables.labels import label
from natmort.tables.table import Table

FOOT = 8  # the last rows, which may be summaries of any kind or remarks
_LEAST_DATA = 5  # rows above a summary
_LABELS_JUDGED = 200  # rows that show what a column's labels are like
_MOST_DECIMALS = 6
_TWO_LETTERS = re.compile(r"[^\W\d_]{2}")


def unlisted_summaries(
    table: Table, key: Sequence[str], totals: np.ndarray, not_data: np.ndarray
) -> np.ndarray:
    """The rows at the foot that hold a statistic of the rest, under a label of any language.

    A labelled row below one of them is a summary too, of whatever statistic.

    One fish may be of the mean age and length by chance. So a lone row whose label is like the
    others in its column is kept, with a warning. ``totals`` are the summaries that are known
    by their labels, and ``not_data`` all the rows that are already left out.
    """
    summaries = np.zeros(len(table.cells), bool)
    labelled = _labelled_foot(table.cells, key, not_data)
    if not labelled:
        return summaries
    values = pd.DataFrame({name: loose_numbers(table.cells[name]).to_numpy() for name in key})
    # Fish with names of their own look labelled too, so each such row is tried as the first.
    for first in sorted(labelled):
        above = values[:first][~not_data[:first]]
        if len(above) < _LEAST_DATA:
            continue
        statistics = _statistics(above)
        held = {at: _held(values.iloc[at], statistics) for at in labelled if at >= first}
        if held[first] or totals[first - 1]:
            break
    else:
        return summaries

    kinds = set(held.values()) - {None}
    is_among_summaries = len(kinds) > 1 or bool(totals[first - 1 :].any())
    for at, statistic in sorted(held.items()):
        cells = table.cells[labelled[at]]
        stands_out = _are_codes(cells.iloc[:first][~not_data[:first]])
        if stands_out or (statistic and is_among_summaries):
            summaries[at] = True
        else:
            why = f"holds the {statistic} of the rows above" if statistic else "follows a summary"
            table.warn(
                "possible-summary-row",
                f"Row {cells.index[at]} of {table.source}, labelled {label(cells.iloc[at])!r}, "
                f"{why}. It was kept as data. If it is a summary, delete it.",
            )
    return summaries


def _labelled_foot(cells: pd.DataFrame, key: Sequence[str], not_data: np.ndarray) -> dict[int, str]:
    """The last rows that each have just one text, found nowhere else; and that text's column."""
    labelled = {}
    for at in range(len(cells) - 1, max(len(cells) - FOOT, 0) - 1, -1):
        if not_data[at]:
            continue
        row = cells.iloc[at].map(label)
        texts = [(name, text) for name, text in row.items() if text and not is_number(text)]
        if len(texts) != 1:
            break
        name, text = texts[0]
        is_words = _TWO_LETTERS.search(text) and not re.search(r"\d", text)
        if name in key or not is_words or (cells[name] == cells[name].iloc[at]).sum() > 1:
            break
        labelled[at] = name
    return labelled


def _statistics(data: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "mean": data.mean(),
        "standard deviation": data.std(),
        "population standard deviation": data.std(ddof=0),
        "minimum": data.min(),
        "maximum": data.max(),
        "median": data.median(),
        "sum": data.sum(),
        "number": data.count(),
        "variance": data.var(),
        "standard error": data.sem(),
    }


def _held(row: pd.Series, statistics: dict[str, pd.Series]) -> str | None:
    """The statistic that a row holds in each of its filled cells, to the decimals that it shows."""
    row = row.dropna()
    rounding = row.map(_rounding)
    for name, expected in statistics.items():
        if len(row) and ((row - expected[row.index]).abs() <= rounding).all():
            return name
    return None


def _rounding(value: float) -> float:
    decimals = len(f"{value:.{_MOST_DECIMALS}f}".rstrip("0").partition(".")[2])
    return 0.5 * 10.0**-decimals + 1e-9


def _are_codes(cells: pd.Series) -> bool:
    """Whether a column holds numbers, codes or letters, among which a word stands out."""
    texts = [label(cell) for cell in cells.tail(_LABELS_JUDGED)]
    return all(len(text) == 1 or re.search(r"\d", text) for text in texts)
