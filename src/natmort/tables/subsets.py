"""Keeping the rows that ``where`` asks for."""

from collections.abc import Mapping, Sequence

import pandas as pd

from natmort.errors import InputError, suggest
from natmort.tables import columns
from natmort.tables.labels import is_sex, label, labels
from natmort.tables.options import Cell
from natmort.tables.table import Table

Wanted = Mapping[str, list[Cell]]
_MOST_SUGGESTED = 2000  # labels that are searched for a near spelling


def label_column(headers: Sequence[str], name: str) -> str | None:
    """The column with a name, if there is one. The column of sexes is found under any name."""
    sexes = [header for header in headers if is_sex(header)]
    return columns.lookup(headers, name) or (sexes[0] if is_sex(name) and len(sexes) == 1 else None)


def select(table: Table, wanted: Wanted, is_side: bool = False) -> list[str]:
    """Keep the rows that have the wanted values, and return the columns that were used.

    A table that goes beside the fish need not have every column.
    """
    used = []
    for name, values in wanted.items():
        header = label_column(table.headers, name)
        if header is None and is_side:
            continue
        header = header or columns.named(table.headers, name, table.source)
        asked = [label(value, is_sex(header)) for value in values]
        text = labels(table.cells[header])
        distinct = pd.Series(text.unique(), dtype=object)
        kept = [cell for value in asked for cell in _matches(table, header, distinct, value)]
        table.leave_out(~text.isin(kept).to_numpy(), f"{header} is not {' or '.join(asked)}")
        used.append(header)
    return used


def _matches(table: Table, header: str, cells: pd.Series, value: str) -> list[str]:
    """The cells that are a value as text. Only failing those, the ones equal as numbers."""
    matches = cells[cells.str.casefold() == value.casefold()].tolist()
    if not matches and "e" not in value.lower():  # 40E4 is a rectangle, and no number
        plain = pd.to_numeric(cells.mask(cells.str.contains("[eE]")), errors="coerce")
        matches = cells[plain == pd.to_numeric(value, errors="coerce")].tolist()
    if not matches:
        hint = suggest(value, cells[:_MOST_SUGGESTED])
        raise InputError(f"No row of {table.source} has {header} = {value!r}. {hint}")
    return matches
