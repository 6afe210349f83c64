"""Any file or frame as a table of cells. Every table that natmort reads comes in this way."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from natmort.core.from_r import in_r
from natmort.core.types import TableSource
from natmort.errors import InputError
from natmort.tables import datras, unpack
from natmort.tables.frames import from_frame
from natmort.tables.header_row import Scorer, any_header, is_units_row, with_units
from natmort.tables.header_tiers import with_row_above, with_row_below
from natmort.tables.table import Table, distinct_headers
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
        raise InputError(
            f"Expected a file's path or a DataFrame, but got {type(data).__name__}."
            + in_r("turn a matrix or a table into one with as.data.frame()")
        )
    if isinstance(data, str | os.PathLike):
        table = _from_file(Path(data), score, sheet, is_side)
    else:
        table = from_frame(data)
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
    body.columns = distinct_headers(with_row_above(headers, table.row_above))
    filled = np.array([column.to_numpy() != "" for _, column in body.items()], bool, ndmin=2)
    rows = filled.any(axis=0)
    columns = filled.any(axis=1) | ~body.columns.str.startswith("unnamed")
    table.cells = body if rows.all() and columns.all() else body.loc[rows, columns]
    return table


def _first_row(table: Table) -> list[str]:
    return ["" if pd.isna(cell) is True else str(cell) for cell in table.cells.iloc[0]]


def _join_lower_tier(table: Table) -> None:
    if len(table.cells) > 1 and (tiers := with_row_below(table.headers, _first_row(table))):
        headers, table.first_under = tiers
        table.cells = table.cells.iloc[1:].set_axis(distinct_headers(headers), axis=1)


def _join_units_row(table: Table) -> None:
    if len(table.cells) < 2:
        return
    first = _first_row(table)
    if is_units_row(first):
        headers = ["" if name.startswith("unnamed ") else name for name in table.headers]
        table.cells = table.cells.iloc[1:].set_axis(
            distinct_headers(with_units(headers, first)), axis=1
        )
