"""Tables of one quantity by age, and by any years and sexes, laid out long or wide."""

import re

import numpy as np
import pandas as pd

from natmort.core.types import TableSource
from natmort.errors import InputError
from natmort.tables.cells import Table, holds_row_names, is_number, numbers, refuse
from natmort.tables.headers import words
from natmort.tables.labels import is_sex, is_year, label, labels
from natmort.tables.layouts import COMPLETE, Row
from natmort.tables.sources import load_table

_AGE_HEADER = re.compile(r"(?:age|a|x|w|wt|m)?[ _.]?(\d{1,3})(?:\.0)?(?:\+|\.| ?plus)?", re.I)
_YEAR_HEADER = re.compile(r"x?(\d{4})(?:\.0)?", re.I)
_SEXES = {"F", "M"}


def load_by_age(data: TableSource) -> Table:
    """A DataFrame may have its years, or its ages, as its index."""
    if isinstance(data, pd.DataFrame) and not any(is_year(x) or _is_age(x) for x in data):
        is_indexed = not isinstance(data.index, pd.RangeIndex) or data.index.start > 0
        if is_indexed or _is_age(data.index.name):
            data = data.rename_axis("age" if _is_age(data.index.name) else "year").reset_index()
    return load_table(data, _header_score, is_side=True)


def _header_score(cells: Row) -> int:
    if any(is_year(x) or _is_age(x) for x in cells):
        return COMPLETE
    return int(bool(cells) and not is_number(cells[0]))


def _is_age(header: object) -> bool:
    return words(header) in (["age"], ["ages"], ["age", "class"])


def values_by_age(table: Table, name: str, forms: str) -> pd.Series:
    """The values, indexed by any sex, any year and age. ``forms`` says what tables will do."""
    tests = {"sex": is_sex, "year": is_year, "age": _is_age}
    down = {key: x for key, test in tests.items() if (x := next(filter(test, table.headers), None))}
    others = [header for header in table.headers if header not in down.values()]
    if others and holds_row_names(table, others[0]):
        is_only_row = len(table.cells) == 1 and str(table.cells.iloc[0, 0]) in ("0", "1")
        others = others[1:] if down or is_only_row else others  # or else they are the years
    if others and not {"year", "age"} & set(down) and not _AGE_HEADER.fullmatch(others[0]):
        down["year"] = others.pop(0)  # a first column with any other heading, or none
    if "age" in down and {"F", "M"} <= {header.upper() for header in others}:
        raise InputError(
            f"In {table.source}, F and M could be the sexes, or fishing and natural mortality. "
            "Head them female and male, or remove F."
        )
    across = _read_headers(others, has_ages="age" in down)
    if across is None and "age" in down and name in others:  # beside notes, or an interval
        across, others = {}, [name]
    if table.cells.empty or across is None or set(across) & set(down):
        odd = [x for x in others if "age" not in down and not _AGE_HEADER.fullmatch(x)]
        because = f", since {odd[0]!r} is no age" if odd else ""
        raise InputError(f"{table.source} does not read as {name} at age{because}. {forms}")

    rows = pd.DataFrame(
        {key: _read_key(table, key, x, forms) for key, x in down.items()}, table.cells.index
    )
    is_repeat = rows.duplicated().to_numpy() if down else np.arange(len(rows)) > 0
    problem = "which an earlier row has too. Give one stock, and each value once."
    refuse(table.cells.iloc[:, 0], is_repeat, table.source, problem)
    long = pd.concat(
        rows.assign(
            value=numbers(table.cells[x], table.source), **{k: y[i] for k, y in across.items()}
        )
        for i, x in enumerate(others)
    )
    values = long.set_index([key for key in tests if key in long])["value"].sort_index()
    if values.index.has_duplicates:
        raise InputError(f"Two columns of {table.source} are for the same {next(iter(across))}.")
    return values


def _read_headers(headers: list[str], has_ages: bool) -> dict[str, list[object]] | None:
    """What the columns of values stand for: ages, years or sexes; or nothing, if there is one."""
    key, pattern = ("year", _YEAR_HEADER) if has_ages else ("age", _AGE_HEADER)
    matches = [pattern.fullmatch(header.strip()) for header in headers]
    if headers and all(matches):
        return {key: [int(match[1]) for match in matches if match]}
    sexes: list[object] = [label((words(header) or [""])[-1], sex=True) for header in headers]
    if has_ages and len(headers) == 2 and set(sexes) == _SEXES:
        return {"sex": sexes}
    return {} if has_ages and len(headers) == 1 else None


def _read_key(table: Table, key: str, header: str, forms: str) -> np.ndarray:
    cells = table.cells[header]
    if key == "sex":
        sexes = labels(cells)
        refuse(cells, ~sexes.isin(_SEXES), table.source, "which is neither F nor M.")
        return sexes.to_numpy()
    values = pd.to_numeric(cells.astype(str).str.strip().str.rstrip("+"), errors="coerce")
    what = "a year" if key == "year" else "a whole age"
    refuse(cells, ~(values % 1 == 0) | (values < 0), table.source, f"which is not {what}. {forms}")
    return values.to_numpy().astype(int)
