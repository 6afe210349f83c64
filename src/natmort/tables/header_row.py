"""Finding the header among the first rows of a file, and the sheet that has the best one."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from natmort.errors import InputError, choose, listing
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


class Candidate(NamedTuple):
    """A row that could be the header. They compare in the order of these fields."""

    is_as_wide: bool = False  # as the data, where that is asked
    is_complete: bool = False
    leads_the_data: bool = False
    score: int = 0
    filled: int = 0
    position: int = 0


def any_header(cells: Row) -> int:
    return int(not any(map(is_number, cells)))


def find_header(rows: Sequence[Row], score: Scorer, by_width: bool = False) -> Candidate:
    """``by_width`` prefers rows as wide as the data: between spaces, any title has cells."""
    candidates = [Candidate()]
    for at, row in enumerate(rows):
        below = [other for other in rows[at + 1 : at + 1 + _ROWS_BELOW] if _filled(other)]
        has_units = below and is_units_row(below[0]) and len(below[0]) <= len(row)
        if has_units and any_header(row) and score(_filled(below[0])) < COMPLETE:
            row = with_units(row, below.pop(0))
        cells = _filled(row)
        if not cells or not (points := score(cells)):
            continue
        data = [other for other in below if not any_header(other)]
        as_wide = by_width and any(len(other) - len(row) in (0, 1) for other in data)
        leads = bool(any_header(row) and data and data[0] is below[0])
        leads = leads and score(_filled(below[0])) < COMPLETE  # a key's header holds numbers
        candidates.append(Candidate(as_wide, points >= COMPLETE, leads, points, len(cells), at))
    return max(candidates, key=lambda candidate: candidate[:-1])


def best_sheet(scores: Mapping[str, int], source: str, named: str | None, is_side: bool) -> str:
    """Beside the fish, the sheet that was named for them only settles a tie."""
    if named is not None and not is_side:
        return choose("`sheet`", named, scores)
    if not scores:
        raise InputError(f"{source} holds no table. Save the fish as a sheet or a data frame.")
    rivals = [name for name, score in scores.items() if score == max(scores.values())]
    if len(rivals) > 1 and named not in rivals:
        raise InputError(
            f"Several sheets or tables of {source} could hold the data: {listing(rivals)}. Choose "
            "one with `sheet`."
        )
    return named if named in rivals else rivals[0]


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def is_units_row(row: Row) -> bool:
    """Whether a row under the header goes on with it, as in ``(years), (mm)``."""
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
