"""Finding the header among the first rows of a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from natmort.tables.cells import is_number
from natmort.tables.vocabulary import UNITS, words

SEARCHED = 200  # rows
Row = Sequence[str]
# How much a row looks like the header that is wanted: 0 if it does not, and COMPLETE or more if
# it names all that is needed.
Scorer = Callable[[Row], int]
COMPLETE = 10
_ROWS_BELOW = 8  # that show whether data follow a row
_MOST_WORDS = 3  # in a cell that goes on with the header above it
_FIRM_UNITS = {word for units in UNITS.values() for word in units if len(word) > 1} - {"in", "an"}


@dataclass(frozen=True)
class Candidate:
    """A row that could be the header. The one with the greatest ``merit`` is."""

    position: int = 0
    score: int = 0
    filled: int = 0
    merit: tuple[int, ...] = ()


def any_header(cells: Row) -> int:
    return int(not any(map(is_number, cells)))


def find_header(
    rows: Sequence[Row], score: Scorer, spans: Sequence[int] = (), by_width: bool = False
) -> Candidate:
    """The best row for a header.

    ``spans`` gives the lines that each row covers, where a quoted cell can hold line breaks.
    ``by_width`` prefers rows as wide as the data: between spaces, any title splits into cells.
    """
    best = Candidate()
    for position, row in enumerate(rows):
        after = position + (spans[position] if spans else 1)
        below = [other for other in rows[after : after + _ROWS_BELOW] if any(map(str.strip, other))]
        has_units = below and is_units_row(below[0]) and len(below[0]) <= len(row)
        if has_units and any_header(row) and score(_filled(below[0])) < COMPLETE:
            row = with_units(row, below.pop(0))
        cells = _filled(row)
        if not cells or not (points := score(cells)):
            continue
        numbers = [other for other in below if any(map(is_number, other))]
        as_wide = by_width and any(len(other) - len(row) in (0, 1) for other in numbers)
        leads = bool(any_header(row) and numbers and numbers[0] is below[0])
        leads = leads and score(_filled(below[0])) < COMPLETE  # a key's header holds numbers
        merit = (as_wide, points >= COMPLETE, leads, points, len(cells))
        if merit > best.merit:
            best = Candidate(position, points, len(cells), merit)
    return best


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def is_units_row(row: Row) -> bool:
    """Whether a row under the header goes on with it, as in ``(years), (mm)``."""
    if any(cell.strip()[:1].isdecimal() for cell in row):
        return False
    cells = [words(cell) for cell in row if cell]
    is_short = all(len(cell) <= _MOST_WORDS for cell in cells)
    has_unit = any(set(cell) & _FIRM_UNITS for cell in cells)
    return is_short and has_unit and not any(word.isdigit() for cell in cells for word in cell)


def with_units(header: Row, units: Row) -> list[str]:
    """Each header joined with the cell below it."""
    joined = []
    for name, unit in zip(header, [*units, *[""] * len(header)], strict=False):
        unit = unit.strip() if words(unit) else ""
        is_bare = unit.isalpha() and name.strip()
        joined.append(f"{name.strip()} {f'({unit})' if is_bare else unit}".strip())
    return joined
