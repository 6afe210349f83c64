"""Any file or frame as a table of cells. Every table that natmort reads comes in this way."""

import dataclasses
import os
from pathlib import Path

import numpy as np
import pandas as pd

from natmort.core.from_r import in_r
from natmort.core.types import TableSource
from natmort.errors import InputError
from natmort.tables import datras, r_files, unpack, workbooks
from natmort.tables.frames import from_frame
from natmort.tables.header_row import Scorer, any_header, best_sheet, is_units_row, with_units
from natmort.tables.table import Table, distinct_headers, is_unnamed
from natmort.tables.text_files import from_text


def is_table(data: object) -> bool:
    """Whether something is a path, or a frame of pandas, polars or Arrow."""
    is_frame = hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns")
    return is_frame or isinstance(data, str | os.PathLike | pd.DataFrame)


def load_table(
    data: TableSource, score: Scorer = any_header, sheet: str | None = None, is_side: bool = False
) -> Table:
    """The table without its title and empty rows, and with any row of units in its header."""
    if not is_table(data):
        raise InputError(
            f"Expected a file's path or a DataFrame, but got {type(data).__name__}."
            + in_r("turn a matrix or a table into one with as.data.frame()")
        )
    is_path = isinstance(data, str | os.PathLike)
    table = _from_file(Path(data), score, sheet, is_side) if is_path else from_frame(data)  # type: ignore[arg-type]
    if len(table.cells) > 1:
        first = ["" if pd.isna(cell) is True else str(cell) for cell in table.cells.iloc[0]]
        if is_units_row(first):
            headers = with_units(["" if is_unnamed(x) else x for x in table.headers], first)
            table.cells = table.cells.iloc[1:].set_axis(distinct_headers(headers), axis=1)
    return table


def sheet_names(path: Path) -> list[str]:
    """What ``sheet`` can choose from."""
    content = unpack.unpacked(path)
    if r_files.is_r_file(content):
        return list(r_files.frames_in(content, path.name))
    return list(workbooks.sheets_in(content, path.name)) if workbooks.is_workbook(content) else []


def _from_file(path: Path, score: Scorer, sheet: str | None, is_side: bool) -> Table:
    name = path.name
    content = unpack.unpacked(path)
    if workbooks.is_workbook(content):
        return _without_blanks(workbooks.from_workbook(content, name, score, sheet, is_side))
    if r_files.is_r_file(content):
        tables = {key: from_frame(x, name) for key, x in r_files.frames_in(content, name).items()}
    elif sheet is not None and not is_side:
        raise InputError(f"{name} is not a workbook, so it has no sheet {sheet!r}.")
    else:
        text = unpack.decoded(content, name)
        del content  # it may be hundreds of MB
        tables = {
            kind: _without_blanks(from_text(part, name, score, lines_before))
            for kind, (part, lines_before) in datras.sections(text, name).items()
        }
    scores = {key: score(table.headers) for key, table in tables.items()}
    chosen = tables.pop(best_sheet(scores, name, sheet, is_side))
    return dataclasses.replace(chosen, others=tables)


def _without_blanks(table: Table) -> Table:
    """A file's cells without empty rows, or columns that have neither a header nor cells."""
    cells = table.cells.set_axis(distinct_headers(table.headers), axis=1)
    filled = np.array([column.to_numpy() != "" for _, column in cells.items()], bool, ndmin=2)
    rows = filled.any(axis=0)
    columns = filled.any(axis=1) | ~cells.columns.map(is_unnamed).to_numpy(bool)
    table.cells = cells if rows.all() and columns.all() else cells.loc[rows, columns]
    return table
