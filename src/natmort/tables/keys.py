"""An age-length key: a table of counts, with lengths down and ages across, or the reverse."""

import re

import numpy as np
import pandas as pd

from natmort.errors import listing
from natmort.tables.cells import Table, has_numbers, loose_numbers, numbers
from natmort.tables.headers import rank, read_header
from natmort.tables.labels import is_year
from natmort.tables.layouts import KeyLayout
from natmort.tables.rows import TOTALS, remove_extras

_MEASURED = r"(n|no|number|total)?[\W_]*measured"
_READERS_AGREE = 0.6  # for this share of the fish, the least reading is this share of the most


def unfold(table: Table, layout: KeyLayout, is_of_numbers: bool) -> None:
    """Turn a key into ages, lengths and counts, beside its other columns.

    A column of the number measured at each length adds the fish that were not aged. Columns that
    only look like a key, being several readers' ages, are left as they are.
    """
    corner, down, classes, prefixes = layout
    if _are_readings(table.cells[list(classes)]):
        return
    names = _headers(corner, prefixes)
    across = "age" if down == "length" else "length"
    remove_extras(table, [corner])
    sums = [x for x in table.headers if re.fullmatch(f"{TOTALS}|n|count|aged", x, re.I)]
    measured = [x for x in table.headers if re.fullmatch(_MEASURED, x, re.I) and down == "length"]
    key = {x: numbers(table.cells[x], table.source, are_counts=True) for x in [*classes, *measured]}
    counts = pd.DataFrame({value: key[header] for header, value in classes.items()}).fillna(0)
    if _are_percentages(counts.to_numpy()) and not is_of_numbers:
        table.faults.append(
            f"The key in {table.source} sums to 100 in each class, so it may hold percentages. "
            "Give the numbers that were aged; or if these are those, set `count_col` to count."
        )
    if measured:
        counts[""] = (key[measured[0]] - counts.sum(axis=1)).clip(lower=0).fillna(0)
    rest = table.cells.drop(columns=[*classes, *sums, *measured])
    if odd := [
        x for x in rest.loc[:, corner:].columns[1:] if has_numbers(rest[x]) and not is_year(x)
    ]:
        table.faults.append(
            f"{listing(map(repr, odd))} in the key of {table.source} may count fish. If so, "
            f"give it a header such as 0 or 10+. If not, delete it, or move it before {corner!r}."
        )
    table.cells = stack_counts(rest.rename(columns={corner: names[down]}), counts, names[across])
    table.define("count", "count", "fish", "the key")
    text = f"{table.source} was read as an age-length key, with {down} down and {across} across."
    table.note("rows-read", text)


def stack_counts(rest: pd.DataFrame, counts: pd.DataFrame, across: str) -> pd.DataFrame:
    """A row for each filled cell of ``counts``, with its column's label and its row's ``rest``."""
    columns, rows = np.nonzero(counts.to_numpy().T)
    cells = {across: counts.columns[columns].astype(object), "count": counts.values[rows, columns]}
    return rest.iloc[rows].assign(**cells)


def _are_percentages(key: np.ndarray) -> bool:
    """Whether each filled row, or each filled column, sums to 100 but for rounding."""
    for axis in (0, 1):
        sums = key.sum(axis=axis)
        is_100 = (abs(sums - 100) <= (key > 0).sum(axis=axis) / 2)[sums > 0]
        if is_100.size > 1 and is_100.all():
            return True
    return False


def _headers(corner: str, prefixes: set[str]) -> dict[str, str]:
    """A header for the lengths and one for the ages, with all that the key says of their units."""
    length = read_header(corner, "length")
    age = read_header(" ".join([corner, *(p for p in prefixes if len(p) > 1)]), "age")
    unknown = [word for word in age.unknown if word in length.unknown] if age.unknown_unit else []
    of_age = " ".join(age.units or unknown)
    return {
        "length": f"length_{length.units[0]}" if length.units else "length",
        "age": f"age ({of_age})" if of_age else "age",
    }


def _are_readings(cells: pd.DataFrame) -> bool:
    """Whether columns such as age1, age2 and age3 are three readers' ages, which nearly agree."""
    if cells.empty or not all(rank(header, "age") for header in cells):
        return False
    values = cells.apply(loose_numbers).dropna(how="all")
    return bool(
        (values.min(axis=1) + 1 >= _READERS_AGREE * values.max(axis=1)).mean() > _READERS_AGREE
    )
