"""An age-length key: a table of counts, with lengths down and ages across, or the reverse."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from natmort.tables.cells import loose_numbers, numbers
from natmort.tables.extras import TOTALS, remove_extras
from natmort.tables.headers import rank, read_header
from natmort.tables.table import Table
from natmort.tables.vocabulary import NAMES, UNITS, words

_NUMBER = r"\d+(?:[.,]\d+)?"
_CLASS = re.compile(
    rf"\s*([^\W\d_]*)[\s_.-]*({_NUMBER}(?:\+| ?[-–] ?{_NUMBER})?)[\s_.-]*([^\W\d_]*)\s*"
)
_LEAST_CLASSES = 3
_LEAST_READINGS = 8  # rows that show whether columns are several readers' ages
_READERS_AGREE = 0.6  # the least share of fish on which readers are within a year


def classes_of(headers: Sequence[str]) -> dict[str, str]:
    """If the headers are those of a key: each class's column, and its value."""
    if not headers or not _roles(headers[0]):
        return {}
    classes = {}
    for header in headers[1:]:
        parts = _CLASS.fullmatch(header)
        if parts and _is_prefix(parts[1]) and _is_suffix(parts[3]):
            classes[header] = f"{parts[2]} {parts[3]}".strip()
        elif not re.fullmatch(TOTALS + "|n", header, re.I):
            return {}
    are_years = all(re.fullmatch(r"(19|20)\d\d([-–]\d+)?", value) for value in classes.values())
    return classes if len(classes) >= _LEAST_CLASSES and not are_years else {}


def unfold(table: Table) -> bool:
    """Turn a key into ages, lengths and counts. Any other table stays, and gives False."""
    classes = classes_of(table.headers)
    if not classes or _are_readings(table.cells[list(classes)]):
        return False
    corner = table.headers[0]
    names = _headers(corner, [_CLASS.sub(r"\1", header) for header in classes])
    down = _roles(corner)[0]
    across = "age" if down == "length" else "length"
    remove_extras(table, [corner])
    parts = [
        pd.DataFrame(
            {
                names[down]: table.cells[corner],
                names[across]: value,
                "count": numbers(table.cells[header], table.source, are_counts=True),
            }
        )
        for header, value in classes.items()
    ]
    cells = pd.concat(parts)
    are_percentages = _are_percentages(np.column_stack([part["count"] for part in parts]))
    table.cells = cells[cells["count"].fillna(0) != 0]
    table.warn(
        "read-as-key",
        f"{table.source} was read as an age-length key, with {down} down and {across} across.",
    )
    if are_percentages:
        table.warn(
            "key-in-percentages",
            f"The key in {table.source} sums to 100 in each class, so it may hold percentages. "
            "They were taken as numbers of fish, which gives rare classes too much weight and "
            "makes the intervals too narrow. Give the numbers that were aged.",
        )
    return True


def _are_percentages(key: np.ndarray) -> bool:
    """Whether each filled row, or each filled column, sums to 100 but for rounding."""
    for axis in (0, 1):
        sums = np.nansum(key, axis=axis)
        rounding = (key > 0).sum(axis=axis) / 2
        is_100 = (abs(sums - 100) <= rounding)[sums > 0]
        if is_100.size > 1 and is_100.all():
            return True
    return False


def _roles(corner: str) -> list[str]:
    """The roles that the corner names, in order. The first runs down the table."""
    return [role for word in words(corner) for role in ("length", "age") if word in NAMES[role]]


def _is_prefix(text: str) -> bool:
    is_age_unit = UNITS["age"].get(text.lower(), "years") != "years"  # year73 is no age
    return text.lower() in ("", "a", "x") or is_age_unit or rank(text, "age") > 0


def _is_suffix(text: str) -> bool:
    return not text or any(text.lower() in UNITS[role] for role in ("age", "length"))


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
    values = cells.apply(loose_numbers) if len(cells) >= _LEAST_READINGS else pd.DataFrame()
    if values.empty or not all(rank(header, "age") for header in cells):
        return False
    spread = values.max(axis=1) - values.min(axis=1)
    return bool(((spread <= 1) & (values > 0).all(axis=1)).mean() > _READERS_AGREE)
