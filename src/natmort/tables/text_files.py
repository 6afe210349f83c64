"""Text with any separator, as cells."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from natmort.errors import Caveat, InputError
from natmort.tables import unpack
from natmort.tables.cells import is_number
from natmort.tables.header_row import COMPLETE, SEARCHED, Candidate, Scorer, any_header, find_header
from natmort.tables.row_names import has_row_names
from natmort.tables.table import Table

_SEPARATORS = "\t;,| "
_MOST_WRAPPED = 60  # lines that one header can cover
_MOST_SEARCHED = 2_000_000  # characters in which the header is looked for
_LONGEST_CELL = 50_000  # characters of a cell that are looked at. The csv module refuses long ones.
_SPARE = 3  # cells read beyond the header's, to find rows that have too many
# Between spaces, a unit in brackets belongs to the word before it.
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?')


@dataclass(frozen=True)
class _Layout:
    """The first lines of a file under one separator, and the header among them."""

    separator: str
    rows: list[list[str]]
    spans: list[int]
    header: Candidate

    @property
    def names(self) -> list[str]:
        return self.rows[self.header.position]

    @property
    def first_data_line(self) -> int:
        return self.header.position + self.spans[self.header.position]

    @property
    def merit(self) -> tuple[int, ...]:
        """A true separator gives the rows below the header as many cells as the header has."""
        extra = [len(row) - len(self.names) for row in self.rows[self.first_data_line :] if row]
        has_columns = len(self.names) > 1
        even = has_columns and extra.count(0) > len(extra) / 2
        fits = even or (has_columns and extra.count(1) > len(extra) / 2)  # with row names, say
        is_mark = self.separator != " "
        complete = fits and self.header.score >= COMPLETE
        return (
            complete and is_mark,
            complete,
            even and is_mark,
            self.header.score,
            even,
            is_mark,
            self.header.filled,
        )


def from_text(text: str, name: str, score: Scorer, lines_before: int = 0) -> Table:
    """The cells from the header down. The header is the first row."""
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    count = text.count("\n")
    if count > unpack.MOST_ROWS + SEARCHED:
        raise unpack.too_big(name, f"{unpack.MOST_ROWS:,} rows")
    lines = _first_lines(text, name)
    layout = _best_layout(lines, score)
    separator = layout.separator
    width = len(layout.names)
    if width * count > unpack.MOST_CELLS:
        raise unpack.too_big(name, f"{unpack.MOST_CELLS:,} cells")

    start = layout.first_data_line
    notes: list[Caveat] = []
    named = has_row_names(layout.names, layout.rows[start:], lines[start:], separator, name, notes)
    names = [""] * named + [" ".join(header.strip().split("\n")) for header in layout.names]
    body = "".join(text.split("\n", start)[start:])
    first_row = lines_before + layout.header.position + 1
    # The header is put back on one line, since it may have covered several.
    if separator == " ":
        cells = _spaced(f"\n{body}", len(names), name, first_row)
        cells.iloc[0] = names
    else:
        quoted = separator.join('"' + header.replace('"', '""') + '"' for header in names)
        body = f"{quoted}\n{body}"
        cells = _delimited(body, separator, len(names), name, first_row)
    cells = cells.iloc[:, 1:] if named else cells
    cells.index = pd.RangeIndex(first_row, first_row + len(cells))
    at = layout.header.position
    row_above = layout.rows[at - 1] if at and separator != " " else []
    return Table(cells, name, "\n".join(lines[:at]), caveats=notes, row_above=row_above)


def _first_lines(text: str, name: str) -> list[str]:
    """The lines among which the header must be."""
    lines = text[:_MOST_SEARCHED].split("\n")[:SEARCHED]
    if len(lines) == 1 and len(text) > _MOST_SEARCHED:
        raise unpack.too_big(name, f"{_MOST_SEARCHED:,} characters in its first line")
    return lines


def _best_layout(lines: list[str], score: Scorer) -> _Layout:
    separators = [s for s in _SEPARATORS if s == "," or any(s in line for line in lines)]
    split = {separator: _rows(lines, separator) for separator in separators}
    for scorer in (score, any_header):
        layouts = [
            _Layout(separator, rows, spans, find_header(rows, scorer, spans, separator == " "))
            for separator, (rows, spans) in split.items()
        ]
        if any(layout.header.score for layout in layouts):
            break
    return max(layouts, key=lambda layout: layout.merit)


def _rows(lines: Sequence[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The row that starts at each line, and how many lines it covers."""
    rows = []
    spans = []
    for start, line in enumerate(lines):
        span = _lines_in_row(lines[start : start + _MOST_WRAPPED], separator) if '"' in line else 1
        text = "\n".join(lines[start : start + span])
        if separator == " ":
            rows.append(_between_spaces(text))
        else:
            rows.append(_between_marks(text, separator))
        spans.append(span)
    return rows, spans


def _lines_in_row(lines: Sequence[str], separator: str) -> int:
    """How many lines a row's quotes hold together. One that is not closed soon is a stray one."""
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    try:
        is_open = next(reader)[-1].endswith("\n") and reader.line_num == len(lines)
    except csv.Error:
        return 1
    return 1 if is_open else reader.line_num


def _between_marks(text: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        shortened = [text[:_LONGEST_CELL]]
        return next(csv.reader(shortened, delimiter=separator, skipinitialspace=True), [])


def _between_spaces(line: str) -> list[str]:
    return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]


def _ragged(name: str, row: int, width: int) -> InputError:
    return InputError(
        f"Row {row} of {name} does not have the {width} cells of its header. Look for a stray or "
        "missing separator, or a decimal comma without quotes."
    )


def _spaced(body: str, width: int, name: str, first_row: int) -> pd.DataFrame:
    rows = [_between_spaces(line) for line in body.split("\n")]
    for i, row in enumerate(rows):
        if row and len(row) != width:
            if is_number(row[0]) or sum(map(is_number, row)) > 1:
                raise _ragged(name, first_row + i, width)
            rows[i] = [" ".join(row)]  # a remark
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=object)


def _delimited(body: str, separator: str, width: int, name: str, first_row: int) -> pd.DataFrame:
    try:
        cells = pd.read_csv(
            io.BytesIO(body.encode(errors="replace")),
            sep=separator,
            names=range(width + _SPARE),
            header=None,
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if line := re.search(r"in line (\d+)", str(error)):
            raise _ragged(name, first_row + int(line[1]) - 1, width) from None
        if "out of memory" in str(error):
            raise MemoryError from None
        raise InputError(f"{name} has a quotation mark that is never closed. Remove it.") from None
    for spare in range(width, width + _SPARE):
        for row in cells.index[cells.pop(spare).to_numpy() != ""]:
            if any(map(is_number, cells.iloc[row, :width])):
                raise _ragged(name, first_row + row, width)
    if '"' in body:
        _refuse_swallowed_rows(cells, separator, name, first_row)
    return cells


def _refuse_swallowed_rows(cells: pd.DataFrame, separator: str, name: str, first_row: int) -> None:
    """A stray quote takes the rows up to the next one into its cell."""
    width = cells.shape[1]
    for _, column in cells.iloc[1:].items():
        for cell in column.unique():
            lines = cell.split("\n")
            inner = lines[1:-1] or lines[1:]
            if inner and all(line.count(separator) >= width - 1 > 0 for line in inner):
                raise _ragged(name, first_row + int((column == cell).idxmax()), width)
