"""Tables whose cells come already parted: data frames, R's files of them, and workbooks."""

import io
import re
import warnings
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from natmort.core.from_r import INTEGER_NA, is_in_r
from natmort.core.types import Frame
from natmort.errors import InputError, listing
from natmort.tables.cells import Table, check_size, distinct_headers
from natmort.tables.layouts import SEARCHED, Scorer, any_header, best_sheet, find_header

Sheet = list[list[object]]
ZIP = b"PK\x03\x04"  # how xlsx, ods and any other zip file begin
_MOST_CELLS = 15_000_000  # in a sheet's rectangle, which is held in memory however empty it is


def from_frame(frame: Frame, file: str | None = None) -> Table:
    """A frame of pandas, polars, Arrow or R as a table. ``file`` names any that held it."""
    cells = frame if isinstance(frame, pd.DataFrame) else _from_arrow(frame)
    check_size(file or "The table", len(cells) if file else 0, cells.shape[1])
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    cells = cells.set_axis(distinct_headers(map(str, cells)), axis=1)
    nested = [x for x, first in cells.head(1).items() if any(map(pd.api.types.is_list_like, first))]
    cells = cells.drop(columns=nested)  # a list in each cell
    table = Table(_blank_integer_na(cells), file or "the table")
    if not file and is_in_r():
        _warn_of_logical_columns(table)
        _warn_of_times(table)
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


def _blank_integer_na(cells: pd.DataFrame) -> pd.DataFrame:
    repaired = {
        name: column.astype(float).mask(column == INTEGER_NA)
        for name, column in cells.items()
        if column.dtype == np.int32 and (column == INTEGER_NA).any()
    }
    return cells.assign(**repaired) if repaired else cells


def _warn_of_logical_columns(table: Table) -> None:
    """Their NAs cannot be told from FALSE, so an unstaged fish would count as immature."""
    logical = [x for x, cells in table.cells.items() if cells.dtype == bool and cells.nunique() > 1]
    if logical:
        table.warn(
            "lost-from-r",
            f"R has sent any NA in {listing(logical)} as FALSE. To keep them missing, first run "
            "options(reticulate.pandas_use_nullable_dtypes = TRUE).",
        )


def _warn_of_times(table: Table) -> None:
    """A date that moves across the birthday changes a fish's true age by a year."""
    times = table.cells.select_dtypes("datetime")
    timed = [
        x for x, cells in times.items() if (cells.dropna() != cells.dropna().dt.floor("D")).any()
    ]
    if timed:
        table.warn(
            "lost-from-r",
            f"R has sent {listing(timed)} in UTC, where it may be another day. To keep the local "
            "dates, send them as text, with format().",
        )


def read_r_frames(content: bytes, name: str) -> dict[str, pd.DataFrame]:
    """Each data frame by its name, with those in named lists, as the package DATRAS has them.

    Nothing in the file is run.
    """
    import rdata

    classes: Any = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": _convert_dates,
        "POSIXct": _convert_times,
    }
    classes["data.frame"] = _convert_frame
    with warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(content)  # it warns of classes such as a tibble's
        frames = _find_frames(
            "", rdata.conversion.convert(parsed, classes, default_encoding="utf8")
        )
    by_last_name = {path.rpartition("$")[2] or name: frame for path, frame in frames.items()}
    return by_last_name if len(by_last_name) == len(frames) else frames


def _find_frames(path: str, stored: object) -> dict[str, pd.DataFrame]:
    if isinstance(stored, dict):
        parts = (_find_frames(f"{path}${name}".lstrip("$"), part) for name, part in stored.items())
        return {name: frame for part in parts for name, frame in part.items()}
    return {path: stored} if isinstance(stored, pd.DataFrame) else {}


def _convert_frame(columns: Any, attributes: Any) -> pd.DataFrame:
    """Without any column that is itself a matrix or a list."""
    from rdata.conversion import dataframe_constructor

    plain = {name: x for name, x in columns.items() if getattr(x, "ndim", 0) == 1}
    return dataframe_constructor(plain, attributes)


def _convert_dates(days: Any, attributes: Any) -> Any:
    return pd.to_datetime(pd.Series(days).astype(float), unit="D").to_numpy()


def _convert_times(seconds: Any, attributes: Any) -> Any:
    """In the zone that they state, since a date in UTC may be another day."""
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    times = pd.to_datetime(pd.Series(seconds).astype(float), unit="s", utc=True)
    return times.dt.tz_convert(zone).dt.tz_localize(None).to_numpy()


def read_sheets(content: bytes, name: str) -> dict[str, Sheet]:
    """The rows of each sheet of a workbook that has any."""
    import python_calamine

    if content.startswith(ZIP):
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = [x for x in archive.namelist() if re.match(r"xl/worksheets/|content.xml", x)]
        if sum(_extent(archive.read(part)) for part in parts) > _MOST_CELLS:
            raise InputError(
                f"{name} has more than {_MOST_CELLS:,} cells in the used part of its sheets, "
                "which is natmort's limit. Clear any stray cell that lies far below or beside "
                "the data, or save the sheet as CSV."
            )
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = map(book.get_sheet_by_name, book.sheet_names)
    return {x.name: x.to_python(skip_empty_area=False) for x in sheets if x.height}  # type: ignore[misc]


def _extent(xml: bytes) -> int:
    """The rows times the columns, up to the last filled cell. The library aborts on too many."""
    if (end := xml.rfind(b"office:value-type")) >= 0:  # ods, where blanks are counted as repeats
        rows = sum(map(int, re.findall(rb'rows-repeated="(\d+)"', xml[:end])))
        gaps = re.findall(rb'columns-repeated="(\d+)"/>\s*<table:table-cell [^>]*value-type', xml)
        return rows * max(map(int, gaps), default=0) if rows < 2**20 else 0
    last_cell = xml[xml.rfind(b"<c ", 0, xml.rfind(b"</c>")) :][:200]
    last_row = re.match(rb'<c [^>]*?r="[A-Z]+(\d+)"', last_cell)
    letters = {match[1] for match in re.finditer(rb'<c [^>]*?r="([A-Z]+)\d+"[^>/]*>', xml)}
    return int(last_row[1]) * max(map(_column_number, letters), default=0) if last_row else 0


def _column_number(letters: bytes) -> int:
    """A sheet's column A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def from_sheets(
    sheets: dict[str, Sheet], name: str, score: Scorer, sheet: str | None, is_side: bool
) -> Table:
    """The cells below the header, of the named sheet or the one with the best header."""
    heads = {tab: [list(map(_text, x)) for x in rows[:SEARCHED]] for tab, rows in sheets.items()}
    check_size(name, 0, max((len(head[0]) for head in heads.values()), default=0))
    headers = {tab: find_header(head, score) for tab, head in heads.items()}
    tab = best_sheet({tab: x.score for tab, x in headers.items()}, name, sheet, is_side)
    at = (headers[tab] if headers[tab].score else find_header(heads[tab], any_header)).position
    rows = range(at + 2, len(sheets[tab]) + 1)
    cells = pd.DataFrame(sheets[tab][at + 1 :], rows, heads[tab][at], dtype=object)
    return Table(cells, name, "\n".join(map(" ".join, heads[tab][:at])))


def _text(cell: object) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell).strip()
