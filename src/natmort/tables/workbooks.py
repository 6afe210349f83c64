"""A sheet of a workbook, as cells."""

import io
import re
import zipfile

import pandas as pd

from natmort.errors import InputError
from natmort.tables import unpack
from natmort.tables.header_row import SEARCHED, Scorer, any_header, best_sheet, find_header
from natmort.tables.table import Table

_MOST_CELLS = 15_000_000  # in a sheet's rectangle, which is held in memory however empty it is
_XLS = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((unpack.ZIP, _XLS))


def sheets_in(content: bytes, name: str) -> dict[str, list[list[object]]]:
    import python_calamine

    with unpack.refusing_damage(name):
        if content.startswith(unpack.ZIP):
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


def from_workbook(
    content: bytes, name: str, score: Scorer, sheet: str | None, is_side: bool
) -> Table:
    """The cells below the header, of the named sheet or the one with the best header."""
    sheets = sheets_in(content, name)
    heads = {tab: [list(map(_text, x)) for x in rows[:SEARCHED]] for tab, rows in sheets.items()}
    unpack.check_size(name, 0, max((len(head[0]) for head in heads.values()), default=0))
    headers = {tab: find_header(head, score) for tab, head in heads.items()}
    tab = best_sheet({tab: x.score for tab, x in headers.items()}, name, sheet, is_side)
    at = (headers[tab] if headers[tab].score else find_header(heads[tab], any_header)).position
    rows = range(at + 2, len(sheets[tab]) + 1)
    cells = pd.DataFrame(sheets[tab][at + 1 :], rows, heads[tab][at], dtype=object)
    return Table(cells, name, "\n".join(map(" ".join, heads[tab][:at])))


def _text(cell: object) -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell).strip()
