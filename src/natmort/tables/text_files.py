"""Text as cells. Its separator is the one under which some row is a header of the rows below.

A library's sniffer cannot serve: it looks at every line alike, so titles and decimal commas
mislead it.
"""

import csv
import io
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from natmort.errors import InputError
from natmort.tables import unpack
from natmort.tables.cells import is_number
from natmort.tables.header_row import SEARCHED, Candidate, Scorer, any_header, find_header
from natmort.tables.headers import Rank, rank
from natmort.tables.labels import is_identifier
from natmort.tables.table import Table

_SEPARATORS = ",\t;| "
_MOST_SEARCHED = 2_000_000  # characters in which the header is looked for
_MOST_AGES = 25  # a longer run of 1, 2, 3 numbers the rows
_SPARE = 3  # cells read beyond the header's, to find rows that have too many


class _Layout(NamedTuple):
    """The first rows under one separator, the line on which each ends, and the header."""

    separator: str
    rows: list[list[str]]
    last_lines: list[int]
    header: Candidate

    @property
    def merit(self) -> tuple[int, ...]:
        """A true separator gives the rows below the header as many cells as the header has.

        Any mark is likelier than a space, so long as the header under it names all that is needed.
        """
        names, *below = self.rows[self.header.position :] or [[]]
        extra = [len(row) - len(names) for row in below if row and len(names) > 1]
        even = extra.count(0) > len(extra) / 2
        complete = self.header.is_complete and (even or extra.count(1) > len(extra) / 2)
        is_mark = self.separator != " "
        return complete and is_mark, complete, even and is_mark, self.header.score, even, is_mark


def from_text(text: str, name: str, score: Scorer, lines_before: int = 0) -> Table:
    """The cells below the header."""
    if (nul := text.find("\0")) >= 0:
        row = lines_before + text.count("\n", 0, nul) + 1
        raise InputError(f"Row {row} of {name} holds a NUL character. Delete it, or save it anew.")
    lines = text[:_MOST_SEARCHED].split("\n")[:SEARCHED]
    for scorer in (score, any_header):
        layouts = [_layout(lines, separator, scorer, name) for separator in _SEPARATORS]
        if any(layout.header.score for layout in layouts):
            break
    separator, rows, last_lines, header = max(layouts, key=lambda x: (x.merit, x.header.filled))
    if not any(rows):
        raise InputError(f"{name} is empty, or has no rows of cells.")
    at = header.position
    names = [cell.strip().replace("\n", " ") for cell in rows[at]]
    unpack.check_size(name, text.count("\n") - last_lines[at], len(names))

    body = "".join(text.split("\n", last_lines[at])[last_lines[at] :]).removesuffix("\x1a")
    cells = _cells(body, separator, len(names) + _SPARE, name, lines_before + at + 2)
    if _has_row_names(names, rows[at + 1 :], separator != "," or body.startswith('"'), name):
        cells.pop(0)
    _refuse_ragged_rows(cells, len(names), separator, name)
    title = "\n".join(" ".join(row) for row in rows[:at])
    return Table(cells.iloc[:, : len(names)].set_axis(names, axis=1), name, title)


def _layout(lines: list[str], separator: str, score: Scorer, name: str) -> _Layout:
    if separator == " ":  # a unit in brackets belongs to the word before it
        lines = [re.sub(r"(?<=\w) +(?=[(\[])", "\xa0", line.strip()) for line in lines]
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=separator, skipinitialspace=True)
    rows = []
    last_lines = []
    with suppress(csv.Error):  # a cell too long to be a header
        for row in reader:
            unpack.check_size(name, 0, len(row) if separator != " " else 0)
            rows.append([cell.replace("\xa0", " ") for cell in row[: unpack.MOST_COLUMNS + 1]])
            last_lines.append(reader.line_num)
    return _Layout(separator, rows, last_lines, find_header(rows, score, separator == " "))


def _cells(body: str, separator: str, width: int, name: str, first_row: int) -> pd.DataFrame:
    full_row = separator.join("-" * width)  # so that no shorter first row sets the width
    try:
        cells = pd.read_csv(
            io.BytesIO(f"{full_row}\n{body}".encode(errors="replace")),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype={i: object if i <= width - _SPARE else "category" for i in range(width)},
            names=range(width),
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if line := re.search(r"in line (\d+)", str(error)):
            raise _ragged(name, first_row + int(line[1]) - 2) from None
        if "out of memory" in str(error):
            raise MemoryError from None
        raise InputError(f"{name} has a quotation mark that is never closed. Remove it.") from None
    return cells.iloc[1:].set_axis(pd.RangeIndex(first_row, first_row + len(cells) - 1))


def _has_row_names(header: list[str], rows: list[list[str]], are_safe: bool, name: str) -> bool:
    """R's write.table gives each row one cell more than the header, and puts its name first.

    They ``are_safe`` unless the extra cell could end a number with a decimal comma.
    """
    rows = [row for row in rows if not any_header(row)]
    first = [row[0] for row in rows]
    if {len(row) for row in rows} != {len(header) + 1} or len(set(first)) < len(first):
        return False
    if any(row[-1].strip() for row in rows):
        return are_safe
    is_measurement = max(rank(header[0], "age"), rank(header[0], "length")) > Rank.FAINT
    if (
        is_measurement
        and len(rows) > _MOST_AGES
        and first == [str(n + 1) for n in range(len(rows))]
    ):
        return True
    is_of_ids = is_identifier(header[0]) and len({row[1] for row in rows}) < len(rows)
    if len(rows) > 1 and all(map(str.isdigit, first)) and not is_of_ids:
        raise InputError(
            f"Each row of {name} has one cell more than its header, which may be its name or a "
            "blank at its end. Write it without those, in R with row.names = FALSE."
        )
    return False


def _refuse_ragged_rows(cells: pd.DataFrame, width: int, separator: str, name: str) -> None:
    """A row with no number is a remark, and may have any number of cells."""
    is_odd = cells.iloc[:, width:].ne("").any(axis=1).to_numpy(copy=True)
    if separator == " ":  # no cell can be empty, so the rest have moved up
        is_odd |= cells.iloc[:, width - 1].to_numpy() == ""
    for _, column in cells.iloc[:, :width].items():  # a stray quote takes rows into its cell
        swallowing = [x for x in column.unique() if "\n" in x and x.count(separator) >= width > 1]
        is_odd |= column.isin(swallowing).to_numpy() if swallowing else False
    for at in np.flatnonzero(is_odd):
        if any(map(is_number, cells.iloc[at, :width])):
            raise _ragged(name, cells.index[at])


def _ragged(name: str, row: int) -> InputError:
    return InputError(
        f"Row {row} of {name} does not have the cells of its header. Look for a stray or missing "
        "separator or quotation mark, or a decimal comma without quotes."
    )
