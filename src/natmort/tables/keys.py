"""An age-length key: a table of counts, with lengths down and ages across, or the reverse."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from natmort.errors import listing
from natmort.tables.cells import has_numbers, loose_numbers, numbers
from natmort.tables.extras import TOTALS, remove_extras
from natmort.tables.headers import Rank, rank, read_header
from natmort.tables.labels import is_year
from natmort.tables.table import Table
from natmort.tables.vocabulary import NAMES, UNITS, words

_NUMBER = r"\d+(?:[.,]\d+)?"
_CLASS = re.compile(
    rf"\s*([^\W\d_]*)[\s_.-]*(({_NUMBER})(?:\+| ?[-–] ?{_NUMBER})?)[\s_.-]*([^\W\d_]*)\s*"
)
_MEASURED = r"(n|no|number|total)?[\W_]*measured"
_LEAST_CLASSES = 3
_READERS_AGREE = 0.6  # for this share of the fish, the least reading is this share of the most


def layout_of(headers: Sequence[str]) -> tuple[str, dict[str, str]] | None:
    """If the headers are a key's: the column that runs down, and the value of each class.

    Classes are in order, as numbers or as text, and are not years.
    """
    matches = {header: parts for header in headers if (parts := _class_in(header))}
    corners = [x for x in headers if x not in matches and _role_down(x)]
    edges = [float(parts[3].replace(",", ".")) for parts in matches.values()]
    is_in_order = edges == sorted(set(edges)) or list(matches) == sorted(matches)
    if (
        len(corners) != 1
        or len(edges) < _LEAST_CLASSES
        or not is_in_order
        or 1900 < min(edges) < 2100
    ):
        return None
    return corners[0], {header: f"{x[2]} {x[4]}".strip() for header, x in matches.items()}


def unfold(table: Table, is_of_numbers: bool = False) -> None:
    """Turn a key into ages, lengths and counts, beside its other columns. Leave any other table.

    A column of the number measured at each length adds the fish that were not aged.
    """
    layout = layout_of(table.headers)
    if layout is None or _are_readings(table.cells[list(layout[1])]):
        return
    corner, classes = layout
    names = _headers(corner, [_CLASS.sub(r"\1", header) for header in classes])
    down = _role_down(corner)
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
    table.cells = stacked(rest.rename(columns={corner: names[down]}), counts, names[across])
    table.define("count", "count", "fish", "the key")
    text = f"{table.source} was read as an age-length key, with {down} down and {across} across."
    table.note("read-as-key", text)


def stacked(rest: pd.DataFrame, counts: pd.DataFrame, across: str) -> pd.DataFrame:
    """A row for each filled cell of ``counts``, with its column's label and its row's ``rest``."""
    columns, rows = np.nonzero(counts.to_numpy().T)
    cells = {across: counts.columns[columns].astype(object), "count": counts.values[rows, columns]}
    return rest.iloc[rows].assign(**cells)


def _class_in(header: str) -> re.Match[str] | None:
    """A header such as 3, Age_3, X3, 6 mo, 10+ or 15-17."""
    parts = _CLASS.fullmatch(header)
    if parts is None:
        return None
    prefix, suffix = parts[1].lower(), parts[4].lower()
    is_age_unit = UNITS["age"].get(prefix, "years") != "years"  # year73 is no age
    is_prefix = prefix in ("", "a", "x") or is_age_unit or rank(prefix, "age")
    return parts if is_prefix and suffix in ("", *UNITS["age"], *UNITS["length"]) else None


def _role_down(corner: str) -> str:
    """The first role that a header names, as in Age/Length."""
    named = [role for word in words(corner) for role in ("length", "age") if word in NAMES[role]]
    return named[0] if named and rank(corner, named[0]) > Rank.NONE else ""


def _are_percentages(key: np.ndarray) -> bool:
    """Whether each filled row, or each filled column, sums to 100 but for rounding."""
    for axis in (0, 1):
        sums = key.sum(axis=axis)
        is_100 = (abs(sums - 100) <= (key > 0).sum(axis=axis) / 2)[sums > 0]
        if is_100.size > 1 and is_100.all():
            return True
    return False


def _headers(corner: str, prefixes: list[str]) -> dict[str, str]:
    """A header for the lengths and one for the ages, with all that the key says of their units."""
    length = read_header(corner, "length")
    age = read_header(" ".join([corner, *(p for p in set(prefixes) if len(p) > 1)]), "age")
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
