"""A file or a frame as a table of cells, indexed by the row numbers that the user sees."""

import csv
import io
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from natmort.errors import InputError, choose, listing
from natmort.tables import datras, unpack
from natmort.tables.cells import is_number

# How much a row looks like the header that is wanted, or 0 if it does not.
Scorer = Callable[[Sequence[str]], int]
_SEARCHED = 200  # lines, for the header


def any_header(cells: Sequence[str]) -> int:
    return int(not any(map(is_number, cells)))


def load_table(
    data: Any, score: Scorer = any_header, sheet: str | None = None
) -> tuple[pd.DataFrame, str]:
    """The table without its title lines and empty rows, and what to call it in messages."""
    if isinstance(data, pd.DataFrame):
        table = data.set_axis(range(1, len(data) + 1))
        return table.set_axis(_distinct(list(map(str, data))), axis=1), "the table"
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"Expected a file's path or a DataFrame, but got {type(data).__name__}.")
    name = Path(data).name
    content, is_workbook = unpack.unpacked(Path(data))
    if sheet is not None and not is_workbook:
        raise InputError(f"{name} is not a workbook, so it has no sheet {sheet!r}.")
    if is_workbook:
        cells = _from_workbook(content, name, score, sheet)
    else:
        cells = _from_text(unpack.decoded(content, name), name, score)
    body = cells.iloc[1:].set_axis(_distinct([str(x).strip() for x in cells.iloc[0]]), axis=1)
    filled = body != ""
    return body.loc[
        filled.any(axis=1), filled.any() | ~body.columns.str.startswith("unnamed")
    ], name


def _distinct(headers: list[str]) -> list[str]:
    """Repeated headers get a mark that leaves their words alone, so that neither is preferred."""
    seen: dict[str, int] = {}
    found = []
    for i, header in enumerate(headers):
        seen[header] = seen.get(header, -1) + 1
        found.append(header + "'" * seen[header] if header else f"unnamed {i + 1}")
    return found


def _find_header(rows: Sequence[Sequence[str]], score: Scorer) -> tuple[tuple[int, int, int], int]:
    """The best row's merit and position. Of equals, the one that numbers follow soonest wins."""
    best, numeric = ((0, 0, 0), 0), [any(map(is_number, row)) for row in rows]
    for i, row in enumerate(rows):
        cells = [cell.strip() for cell in row if cell.strip()]
        merit = (score(cells), len(cells), int(any(numeric[i + 1 : i + 2])))
        if cells and merit[0] and merit > best[0]:
            best = merit, i
    return best


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    if separator == " ":  # a unit in brackets belongs to the word before it
        word = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?')
        return [[cell.strip('"') for cell in word.findall(line)] for line in lines]
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _from_text(text: str, name: str, score: Scorer) -> pd.DataFrame:
    """The cells from the header down."""
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if text.count("\n") > unpack.MOST_ROWS + _SEARCHED:
        raise unpack.too_big(name, f"{unpack.MOST_ROWS:,} rows")
    text, skipped = datras.age_records(text, name)
    head = [line[:50_000] for line in text[:2_000_000].split("\n")[:_SEARCHED]]
    tried = {
        s: [_split([line], s)[0] for line in head]
        for s in "\t;,| "
        if s == "," or any(s in x for x in head)
    }
    found = {s: _find_header(rows, score) for s, rows in tried.items()}
    if not any(merit[0] for merit, _ in found.values()):
        found = {s: _find_header(rows, any_header) for s, rows in tried.items()}

    def fit(separator: str) -> tuple[Any, ...]:
        """A true separator gives the rows below the header as many cells as the header has."""
        (merit, at), rows = found[separator], tried[separator]
        widths = [len(row) for row in rows[at + 1 :] if row]
        even = sum(width == len(rows[at]) > 1 for width in widths) > len(widths) / 2
        return even and separator != " ", merit[0], even, separator != " ", merit[1]

    separator = max(found, key=fit)
    at = found[separator][1]
    width, body = len(tried[separator][at]), text.split("\n", at)[-1]
    if width * text.count("\n") > unpack.MOST_CELLS:
        raise unpack.too_big(name, f"{unpack.MOST_CELLS:,} cells")
    first = skipped + at + 1
    cells = (
        _spaced(body, width, name, first)
        if separator == " "
        else _delimited(body, separator, width, name, first)
    )
    return cells.set_axis(range(first, first + len(cells)))


def _ragged(name: str, row: int, width: int) -> InputError:
    return InputError(
        f"Row {row} of {name} does not have the {width} cells of its header. Look for a stray or "
        "missing separator, or a decimal comma without quotes."
    )


def _spaced(body: str, width: int, name: str, first: int) -> pd.DataFrame:
    rows = _split(body.split("\n"), " ")
    for i, row in enumerate(rows):
        if row and len(row) != width:
            if is_number(row[0]) or sum(map(is_number, row)) > 1:
                raise _ragged(name, first + i, width)
            rows[i] = [" ".join(row)]  # a remark
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=object)


def _delimited(body: str, separator: str, width: int, name: str, first: int) -> pd.DataFrame:
    options: dict[str, Any] = {"sep": separator, "header": None, "dtype": str, "na_filter": False}
    options |= {"skip_blank_lines": False, "skipinitialspace": True}
    try:
        cells = pd.read_csv(io.StringIO(body), names=range(width + 3), index_col=False, **options)
    except pd.errors.ParserError as error:
        if line := re.search(r"in line (\d+)", str(error)):
            raise _ragged(name, first + int(line[1]) - 1, width) from None
        raise InputError(f"{name} has a quotation mark that is never closed. Remove it.") from None
    for row in cells.index[(cells.iloc[:, width:] != "").any(axis=1)]:
        if any(map(is_number, cells.iloc[row, :width])):
            raise _ragged(name, first + row, width)
    if '"' in body:  # a stray quote can swallow the rows up to the next one
        for column in cells.iloc[1:, :width].items():
            for value in column[1].unique():
                if "\n" in value and all(
                    x.count(separator) >= width - 1 > 0
                    for x in value.split("\n")[1:-1] or value.split("\n")[1:]
                ):
                    raise _ragged(name, first + int((column[1] == value).idxmax()), width)
    return cells.iloc[:, :width]


def _from_workbook(content: bytes, name: str, score: Scorer, sheet: str | None) -> pd.DataFrame:
    import python_calamine

    try:
        book = python_calamine.load_workbook(io.BytesIO(content))
        names = book.sheet_names if sheet is None else [choose("sheet", sheet, book.sheet_names)]
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except python_calamine.CalamineError as error:
        raise InputError(f"Cannot read {name}: it is damaged or locked ({error}).") from None
    heads = {
        n: [list(map(str, row)) for row in rows[:_SEARCHED]] for n, rows in sheets.items() if rows
    }
    if not heads:
        raise InputError(f"{name} is empty.")
    found = {n: _find_header(rows, score) for n, rows in heads.items()}
    best = max(merit[0] for merit, _ in found.values())
    chosen = [n for n, (merit, _) in found.items() if merit[0] == best]
    if len(chosen) > 1:
        raise InputError(
            f"Several sheets of {name} could hold the data: {listing(chosen)}. Choose one "
            "with --sheet."
        )
    at = found[chosen[0]][1] if best else _find_header(heads[chosen[0]], any_header)[1]
    rows = sheets[chosen[0]][at:]
    rows[0] = [f"{x:g}" if isinstance(x, float) else x for x in rows[0]]
    return pd.DataFrame(rows, index=range(at + 1, at + 1 + len(rows)), dtype=object)
