"""Reading mean weights by year and age: an ICES (Lowestoft) file, or a plain table."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.types import TableSource
from natmort.errors import InputError, listing
from natmort.tables.cells import Table, is_number, numbers, refuse
from natmort.tables.headers import read_header
from natmort.tables.labels import is_year
from natmort.tables.layouts import COMPLETE, Row
from natmort.tables.sources import decode_text, is_text, load_table, unpack_file

# The four lines below a Lowestoft file's title: its kind, its years, its ages and its layout.
_LOWESTOFT_HEADER = re.compile(r"\d+ \d+\n(\d+) (\d+)\n(\d+) (\d+)\n(\d+)")
_YEARS_BY_AGES = 1
_ONE_ROW_FOR_ALL_YEARS = 2
_AGE_HEADER = re.compile(r"(?:age|a|x|w|wt)?[ _.]?(\d{1,3})(?:\.0)?(?:\+|\.| ?plus)?", re.I)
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
        if isinstance(data, pd.DataFrame) and not any(map(is_year, data)):
            is_indexed = not isinstance(data.index, pd.RangeIndex) or data.index.start > 0
            data = data.rename_axis("year").reset_index() if is_indexed else data
        table = load_table(data, _header_score, is_side=True)
        source = table.source
        weights = _plain(table)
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


def _header_score(cells: Row) -> int:
    return COMPLETE if any(map(is_year, cells)) else int(bool(cells) and not is_number(cells[0]))


def _plain(table: Table) -> pd.DataFrame:
    headers = table.headers
    of_years = next(filter(is_year, headers), headers[0])
    others = [header for header in headers if header != of_years]
    keys = {"year": _whole(table, of_years, "a year")}
    if len(others) == 2 and (named := [x for x in others if x.lower() in ("age", "ages")]):
        keys["age"] = _whole(table, named[0], "a whole age")
        others.remove(named[0])
    ages = [_AGE_HEADER.fullmatch(header.strip()) for header in others]
    if table.cells.empty or not others or not ("age" in keys or all(ages)):
        odd = [x for x, age in zip(others, ages, strict=True) if not age and x.lower() != "age"]
        because = f", since {odd[0]!r} is no age" if odd else ""
        raise InputError(f"{table.source} does not read as weights at age{because}. {_FORMS}")
    is_repeat = pd.DataFrame(keys).duplicated().to_numpy()
    problem = "which an earlier row has too. Give one stock, and each weight once."
    refuse(table.cells[of_years], is_repeat, table.source, problem)

    values = np.column_stack([numbers(table.cells[name], table.source) for name in others])
    if "age" in keys:
        return pd.DataFrame(keys | {"weight": values[:, 0]}).pivot_table(
            "weight", "year", "age", dropna=False
        )
    return pd.DataFrame(values, keys["year"], [int(age[1]) for age in ages if age])


def _whole(table: Table, header: str, what: str) -> np.ndarray:
    cells = table.cells[header]
    values = pd.to_numeric(cells.astype(str).str.strip().str.rstrip("+"), errors="coerce")
    refuse(cells, ~(values % 1 == 0) | (values < 0), table.source, f"which is not {what}. {_FORMS}")
    return values.to_numpy().astype(int)
