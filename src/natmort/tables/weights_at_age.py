"""Reading mean weights by year and age: an ICES (Lowestoft) file, or a plain table."""

import os
import re
from pathlib import Path

import pandas as pd

from natmort.core import limits
from natmort.core.types import TableSource
from natmort.errors import InputError, listing
from natmort.tables.by_age import load_by_age, values_by_age
from natmort.tables.headers import read_header
from natmort.tables.sources import decode_text, is_text, unpack_file

# The four lines below a Lowestoft file's title: its kind, its years, its ages and its layout.
_LOWESTOFT_HEADER = re.compile(r"\d+ \d+\n(\d+) (\d+)\n(\d+) (\d+)\n(\d+)")
_YEARS_BY_AGES = 1
_ONE_ROW_FOR_ALL_YEARS = 2
_FORMS = (
    "Give an ICES weight file; or a table with a column of years and then one for each age; or one "
    "with the columns year, age and weight."
)


def read_weights_at_age(data: TableSource, unit: str | None) -> tuple[pd.DataFrame, str]:
    """The weights as they are written, with years down and ages across; and what to call them.

    It is an error for a header to state another ``unit``.
    """
    weights = None
    if isinstance(data, str | os.PathLike):
        source = Path(data).name
        content = unpack_file(Path(data))
        if is_text(content):
            weights = _lowestoft(decode_text(content, source), source)
    if weights is None:
        table = load_by_age(data)
        source = table.source
        by_age = values_by_age(table, "weights", _FORMS)
        if by_age.index.names != ["year", "age"]:
            raise InputError(
                f"{source} does not read as one weight for each year and age. {_FORMS}"
            )
        weights = by_age.unstack()
        for header in table.headers:
            stated = read_header(header, "weight").units
            if stated and unit not in stated:
                raise InputError(
                    f"The column {header!r} of {source} is in {stated[0]}, but `weight_unit` is "
                    f"{unit}. Correct one of them."
                )
    weights = weights.sort_index().sort_index(axis=1)
    limits.MODEL_YEARS.check(weights.index[-1] - weights.index[0] + 1, source)
    if list(weights.columns) != list(range(weights.columns[0], weights.columns[-1] + 1)):
        raise InputError(f"{source} has the ages {listing(weights.columns)}. None may be skipped.")
    return weights.rename_axis(index="year", columns="age"), source


def _lowestoft(text: str, source: str) -> pd.DataFrame | None:
    lines = [line.partition("#")[0].replace(",", " ").split() for line in text.splitlines()[1:]]
    rows = [row for row in lines if row]
    header = _LOWESTOFT_HEADER.fullmatch("\n".join(map(" ".join, rows[:4])))
    if header is None:
        return None
    first_year, last_year, first_age, last_age, layout = map(int, header.groups())
    years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
    limits.MODEL_YEARS.check(len(years), source)
    if layout not in (_YEARS_BY_AGES, _ONE_ROW_FOR_ALL_YEARS) or not years or not ages:
        raise InputError(f"The header of {source} describes no weights by year and age. {_FORMS}")
    body = rows[4:] * (len(years) if layout == _ONE_ROW_FOR_ALL_YEARS else 1)
    if len(body) != len(years):
        raise InputError(
            f"{source} has {len(body)} rows, but its header gives {len(years)} years, {first_year} "
            f"to {last_year}. Correct one of them."
        )
    for year, row in zip(years, body, strict=True):
        if len(row) != len(ages):
            raise InputError(
                f"{source} has {len(row)} weights for {year}, but its header gives {len(ages)} "
                f"ages, {first_age} to {last_age}. Correct one of them."
            )
    return pd.DataFrame(body, years, ages).apply(pd.to_numeric, errors="coerce")
