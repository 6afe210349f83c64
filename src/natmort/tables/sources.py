"""Any file or frame as a table of cells. Every table that natmort reads comes in this way.

The separator of a text file is the one under which some row is a header of the rows below. A
library's sniffer cannot serve: it looks at every line alike, so titles and decimal commas mislead.
"""

import csv
import dataclasses
import io
import itertools
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.files import FORMULA_ESCAPE
from natmort.core.from_r import in_r
from natmort.core.paths import is_file
from natmort.core.types import TableSource
from natmort.errors import InputError, listing
from natmort.tables.cells import Table, check_size, distinct_headers, is_number, is_unnamed
from natmort.tables.frames import ZIP, from_frame, from_sheets, read_r_frames, read_sheets
from natmort.tables.headers import Rank, rank
from natmort.tables.labels import is_identifier
from natmort.tables.layouts import (
    SEARCHED,
    Candidate,
    Scorer,
    any_header,
    best_sheet,
    find_header,
    is_units_row,
    join_units,
)

MOST_BYTES = 500_000_000
# How each kind of file begins.
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_R_FILES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")
_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
# With each further code page, more small files in Windows-1252 would be taken for it.
_ENCODINGS = [*_UNICODE, "cp1252", "mac-roman", "cp932", "gb18030"]

_DATRAS_HEADER = r'"?Record(?:Type|Header)\b'

# Finding the cells of text.
_SEPARATORS = ",\t;| "
_MOST_SEARCHED = 2_000_000  # characters in which the header is looked for
_MOST_AGES = 25  # a longer run of 1, 2, 3 numbers the rows
_SPARE = 3  # cells read beyond the header's, to find rows that have too many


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
            headers = join_units(["" if is_unnamed(x) else x for x in table.headers], first)
            table.cells = table.cells.iloc[1:].set_axis(distinct_headers(headers), axis=1)
    return table


def sheet_names(path: Path) -> list[str]:
    """What ``sheet`` can choose from."""
    content = unpack_file(path)
    return [] if is_text(content) else list(_read_parts(content, path.name))


def _read_parts(content: bytes, name: str) -> dict[str, Any]:
    """The sheets of a workbook, or the data frames of an R file, by name."""
    if content.startswith(_R_FILES):
        with _refusing_damage(name, " If it is whole, save the data frame alone, with saveRDS."):
            return read_r_frames(content, name)
    with _refusing_damage(name):
        return read_sheets(content, name)


def _from_file(path: Path, score: Scorer, sheet: str | None, is_side: bool) -> Table:
    name = path.name
    content = unpack_file(path)
    if content.startswith(_WORKBOOKS):
        return _drop_blanks(from_sheets(_read_parts(content, name), name, score, sheet, is_side))
    if content.startswith(_R_FILES):
        tables = {key: from_frame(x, name) for key, x in _read_parts(content, name).items()}
    elif sheet is not None and not is_side:
        raise InputError(f"{name} is not a workbook, so it has no sheet {sheet!r}.")
    else:
        text = decode_text(content, name)
        del content  # it may be hundreds of MB
        tables = {
            kind: _drop_blanks(_parse_text(part, name, score, lines_before))
            for kind, (part, lines_before) in _split_datras_tables(text, name).items()
        }
    scores = {key: score(table.headers) for key, table in tables.items()}
    chosen = tables.pop(best_sheet(scores, name, sheet, is_side))
    return dataclasses.replace(chosen, others=tables)


def _drop_blanks(table: Table) -> Table:
    """A file's cells without empty rows, or columns that have neither a header nor cells."""
    cells = table.cells.set_axis(distinct_headers(table.headers), axis=1)
    filled = np.array([column.to_numpy() != "" for _, column in cells.items()], bool, ndmin=2)
    rows = filled.any(axis=0)
    columns = filled.any(axis=1) | ~cells.columns.map(is_unnamed).to_numpy(bool)
    table.cells = cells if rows.all() and columns.all() else cells.loc[rows, columns]
    return table


def too_big(name: str, what: str) -> InputError:
    cure = limits.TABLE_ROWS.cure
    return InputError(f"{name} holds more than {what}, which is natmort's limit. {cure}")


@contextmanager
def _refusing_damage(name: str, cure: str = "") -> Iterator[None]:
    """Each library has errors of its own for a file that is cut short or garbled."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"Cannot read {name}: it is damaged or locked ({error}).{cure}") from None


def unpack_file(path: Path) -> bytes:
    """A file's content, out of any gzip, bzip2, xz or zip. A workbook stays as it is."""
    if not is_file(path):
        raise InputError(f"There is no file {path}. Check its name and folder.")
    with _refusing_damage(path.name), path.open("rb") as file:
        content = _decompress(file, path.name)
        if content.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise too_big(path.name, f"{MOST_BYTES / 1e6:g} MB when unpacked")
            if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                member = archive.read(_only_table(archive, path.name))
                content = _decompress(io.BytesIO(member), path.name)
    return content


def _decompress(file: io.BufferedReader | io.BytesIO, name: str) -> bytes:
    from xopen import xopen

    with xopen(file, "rb", threads=0) as plain:
        content = plain.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise too_big(name, f"{MOST_BYTES / 1e6:g} MB when unpacked")
    return content


def _only_table(archive: zipfile.ZipFile, name: str) -> str:
    files = [file for file in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", file)]
    tables = [x for x in files if re.search(r"\.(csv|tsv|xlsx?|ods|rds|rda)$", x, re.I)] or files
    if len(tables) != 1:
        raise InputError(
            f"{name} holds {len(tables)} files: {listing(tables)}. Unpack the one that you want."
        )
    return tables[0]


def decode_text(content: bytes, name: str) -> str:
    """Text, with plain line ends."""
    import chardet

    guess = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=MOST_BYTES)
    if guess["encoding"] is None:
        raise InputError(f"{name} is not text, a workbook or an R file. Save it as CSV or xlsx.")
    return io.TextIOWrapper(io.BytesIO(content), guess["encoding"], "replace").read()


def is_text(content: bytes) -> bool:
    """Whether a file's unpacked content is neither a workbook nor one of R's."""
    return not content.startswith((*_WORKBOOKS, *_R_FILES))


def _split_datras_tables(text: str, name: str) -> dict[str, tuple[str, int]]:
    """The text of each table, and the lines before it. Text that is not DATRAS is one table."""
    if not re.match(rf"\s*{_DATRAS_HEADER}", text):
        return {name: (text, 0)}
    headers = list(re.finditer(rf'(?m)^{_DATRAS_HEADER}.*\n\s*"?(\w*)', text))
    kinds = [header[1] for header in headers]
    if len(set(kinds)) < len(kinds):
        raise InputError(f"{name} is several DATRAS downloads, joined. Download them as one.")
    spans = itertools.pairwise([*(header.start() for header in headers), len(text)])
    parts = [(text[start:stop], text.count("\n", 0, start)) for start, stop in spans]
    return dict(zip(kinds, parts, strict=True))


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


def _parse_text(text: str, name: str, score: Scorer, lines_before: int = 0) -> Table:
    """Find the separator and the header of some text, and read the cells below."""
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
    check_size(name, text.count("\n") - last_lines[at], len(names))

    body = "".join(text.split("\n", last_lines[at])[last_lines[at] :]).removesuffix("\x1a")
    cells = _cells(body, separator, len(names) + _SPARE, name, lines_before + at + 2)
    if _has_row_names(names, rows[at + 1 :], separator != "," or body.startswith('"'), name):
        cells.pop(0)
    _refuse_ragged_rows(cells, len(names), separator, name)
    title = "\n".join(" ".join(row) for row in rows[:at])
    cells = cells.iloc[:, : len(names)]
    if "'" in body:  # natmort's own files have one before a label such as +A
        cells = cells.apply(_unescape_formulas)
    return Table(cells.set_axis([FORMULA_ESCAPE.sub("", x) for x in names], axis=1), name, title)


def _unescape_formulas(column: pd.Series) -> pd.Series:
    is_escaped = any(map(FORMULA_ESCAPE.match, column.unique()))
    return column.str.replace(FORMULA_ESCAPE, "", regex=True) if is_escaped else column


def _layout(lines: list[str], separator: str, score: Scorer, name: str) -> _Layout:
    if separator == " ":  # a unit in brackets belongs to the word before it
        lines = [re.sub(r"(?<=\w) +(?=[(\[])", "\xa0", line.strip()) for line in lines]
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=separator, skipinitialspace=True)
    rows = []
    last_lines = []
    with suppress(csv.Error):  # a cell too long to be a header
        for row in reader:
            check_size(name, 0, len(row) if separator != " " else 0)
            rows.append(
                [cell.replace("\xa0", " ") for cell in row[: limits.TABLE_COLUMNS.most + 1]]
            )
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
