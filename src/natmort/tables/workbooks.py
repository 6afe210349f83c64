"""A sheet of a workbook, as cells."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pandas as pd

from natmort.errors import InputError, choose, listing
from natmort.tables.header_row import SEARCHED, Scorer, any_header, find_header
from natmort.tables.table import Table

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook


def sheet_names(content: bytes, name: str) -> list[str]:
    with _opened(content, name) as book:
        return list(book.sheet_names)


@contextmanager
def _opened(content: bytes, name: str) -> Iterator["CalamineWorkbook"]:
    import python_calamine

    try:
        yield python_calamine.load_workbook(io.BytesIO(content))
    except python_calamine.CalamineError as error:
        raise InputError(f"Cannot read {name}: it is damaged or locked ({error}).") from None


def from_workbook(
    content: bytes, name: str, score: Scorer, sheet: str | None, in_a_tie: str | None = None
) -> Table:
    """The cells from the header down, of the named sheet or the one with the best header."""
    with _opened(content, name) as book:
        names = book.sheet_names if sheet is None else [choose("sheet", sheet, book.sheet_names)]
        sheets = {
            tab: book.get_sheet_by_name(tab).to_python(skip_empty_area=False) for tab in names
        }
    heads = {
        tab: [list(map(str, row)) for row in rows[:SEARCHED]]
        for tab, rows in sheets.items()
        if rows
    }
    if not heads:
        raise InputError(f"{name} is empty.")
    headers = {tab: find_header(rows, score) for tab, rows in heads.items()}
    best = max(header.score for header in headers.values())
    rivals = [tab for tab, header in headers.items() if header.score == best]
    if len(rivals) > 1 and in_a_tie not in rivals:
        raise InputError(
            f"Several sheets of {name} could hold the data: {listing(rivals)}. Choose one "
            "with `sheet`."
        )
    chosen = in_a_tie if in_a_tie in rivals else rivals[0]
    at = (headers[chosen] if best else find_header(heads[chosen], any_header)).position
    rows = sheets[chosen][at:]
    rows[0] = [f"{cell:g}" if isinstance(cell, float) else cell for cell in rows[0]]
    cells = pd.DataFrame(rows, index=range(at + 1, at + 1 + len(rows)), dtype=object)
    title = "\n".join(" ".join(row) for row in heads[chosen][:at])
    return Table(cells, name, title, row_above=heads[chosen][at - 1] if at else [])
