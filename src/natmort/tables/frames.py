"""A data frame of pandas, polars, Arrow or R as a table of cells."""

import numpy as np
import pandas as pd

from natmort.core.from_r import INTEGER_NA, is_in_r
from natmort.core.types import Frame
from natmort.errors import listing
from natmort.tables.table import Table, distinct_headers
from natmort.tables.unpack import check_size


def from_frame(frame: Frame, file: str | None = None) -> Table:
    """``file`` names the one that held it, if any."""
    cells = frame if isinstance(frame, pd.DataFrame) else _from_arrow(frame)
    check_size(file or "The table", len(cells) if file else 0, cells.shape[1])
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    cells = cells.set_axis(distinct_headers(map(str, cells)), axis=1)
    nested = [x for x, first in cells.head(1).items() if any(map(pd.api.types.is_list_like, first))]
    cells = cells.drop(columns=nested)  # a list in each cell
    table = Table(_with_integer_na_missing(cells), file or "the table")
    if is_in_r() and not file:
        _doubt_logical_columns(table)
        _doubt_times(table)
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


def _with_integer_na_missing(cells: pd.DataFrame) -> pd.DataFrame:
    repaired = {
        name: column.astype(float).mask(column == INTEGER_NA)
        for name, column in cells.items()
        if column.dtype == np.int32 and (column == INTEGER_NA).any()
    }
    return cells.assign(**repaired) if repaired else cells


def _doubt_logical_columns(table: Table) -> None:
    """Their NAs cannot be told from FALSE, so an unstaged fish would count as immature."""
    logical = [x for x, cells in table.cells.items() if cells.dtype == bool and cells.nunique() > 1]
    if logical:
        table.warn(
            "r-logical-column",
            f"R has sent any NA in {listing(logical)} as FALSE. To keep them missing, first run "
            "options(reticulate.pandas_use_nullable_dtypes = TRUE).",
        )


def _doubt_times(table: Table) -> None:
    """A date that moves across the birthday changes a fish's true age by a year."""
    times = table.cells.select_dtypes("datetime")
    timed = [
        x for x, cells in times.items() if (cells.dropna() != cells.dropna().dt.floor("D")).any()
    ]
    if timed:
        table.warn(
            "r-time-in-utc",
            f"R has sent {listing(timed)} in UTC, where it may be another day. To keep the local "
            "dates, send them as text, with format().",
        )
