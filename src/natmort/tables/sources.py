"""Any file or frame as a table of cells. Every table that natmort reads comes in this way."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from natmort.core.types import Frame, TableSource
from natmort.errors import InputError
from natmort.tables import datras, unpack
from natmort.tables.header_row import Scorer, any_header, is_units_row, with_units
from natmort.tables.header_tiers import with_row_above, with_row_below
from natmort.tables.table import Table
from natmort.tables.text_files import from_text
from natmort.tables.workbooks import from_workbook


def is_table(data: object) -> bool:
    """Whether something is a path, or a frame of pandas, polars or Arrow."""
    is_frame = hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns")
    return is_frame or isinstance(data, str | os.PathLike | pd.DataFrame)


def load_table(
    data: TableSource, score: Scorer = any_header, sheet: str | None = None, is_side: bool = False
) -> Table:
    """The table without its title and empty rows.

    For a table that goes beside the fish, ``sheet`` only settles a tie between its sheets.
    """
    if not is_table(data):
        raise InputError(f"Expected a file's path or a DataFrame, but got {type(data).__name__}.")
    if isinstance(data, str | os.PathLike):
        table = _from_file(Path(data), score, sheet, is_side)
    else:
        frame = data if isinstance(data, pd.DataFrame) else _from_arrow(data)
        cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        table = Table(cells.set_axis(_distinct(list(map(str, frame))), axis=1), "the table")
    _join_lower_tier(table)
    _join_units_row(table)
    return table


def _from_file(path: Path, score: Scorer, sheet: str | None, is_side: bool) -> Table:
    content, is_workbook = unpack.unpacked(path)
    if is_workbook:
        table = from_workbook(content, path.name, score, None if is_side else sheet, sheet)
    elif sheet is not None and not is_side:
        raise InputError(f"{path.name} is not a workbook, so it has no sheet {sheet!r}.")
    else:
        text = unpack.decoded(content, path.name)
        del content  # it may be hundreds of MB
        text, lines_before = datras.one_table(text, path.name, lengths_only=is_side)
        table = from_text(text, path.name, score, lines_before)
    body = table.cells.iloc[1:]
    headers = [str(header).strip() for header in table.cells.iloc[0]]
    body.columns = _distinct(with_row_above(headers, table.row_above))
    filled = np.array([column.to_numpy() != "" for _, column in body.items()], bool, ndmin=2)
    rows = filled.any(axis=0)
    columns = filled.any(axis=1) | ~body.columns.str.startswith("unnamed")
    table.cells = body if rows.all() and columns.all() else body.loc[rows, columns]
    return table


def _from_arrow(frame: Frame) -> pd.DataFrame:
    import pyarrow

    table = pyarrow.table(frame)
    # Through lists, since pandas cannot take the categories that polars makes.
    columns = [
        column.to_pylist() if pyarrow.types.is_dictionary(column.type) else column.to_pandas()
        for column in table.columns
    ]
    return pd.DataFrame(dict(enumerate(columns))).set_axis(table.column_names, axis=1)


def _distinct(headers: list[str]) -> list[str]:
    """Repeated headers get a mark that leaves their words alone, so that neither is preferred."""
    seen: dict[str, int] = {}
    names = []
    for position, header in enumerate(headers, start=1):
        seen[header] = seen.get(header, -1) + 1
        names.append(header + "'" * seen[header] if header else f"unnamed {position}")
    return names


def _first_row(table: Table) -> list[str]:
    return ["" if pd.isna(cell) is True else str(cell) for cell in table.cells.iloc[0]]


def _join_lower_tier(table: Table) -> None:
    if len(table.cells) > 1 and (tiers := with_row_below(table.headers, _first_row(table))):
        headers, table.first_under = tiers
        table.cells = table.cells.iloc[1:].set_axis(_distinct(headers), axis=1)


def _join_units_row(table: Table) -> None:
    if len(table.cells) < 2:
        return
    first = _first_row(table)
    if is_units_row(first):
        headers = ["" if name.startswith("unnamed ") else name for name in table.headers]
        table.cells = table.cells.iloc[1:].set_axis(_distinct(with_units(headers, first)), axis=1)
