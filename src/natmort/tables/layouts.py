"""Finding the header among the first rows of a file, and the layout that it shows.

Besides a plain table, a header can be that of DATRAS, of SS3's conditional ages, or of a key.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from natmort.errors import InputError, choose, listing
from natmort.tables.cells import is_number
from natmort.tables.headers import NAMES, UNITS, Rank, joined_words, rank, spellings, words
from natmort.tables.options import ReadOptions

SEARCHED = 200  # rows
Row = Sequence[str]
# How much a row looks like the header that is wanted: 0 if it does not, and COMPLETE or more if
# it names all that is needed.
Scorer = Callable[[Row], int]
COMPLETE = 10
_ROWS_BELOW = 8  # that show whether data follow a row
_MOST_WORDS = 3  # in a cell that goes on with the header above it
_FIRM_UNITS = {word for units in UNITS.values() for word in units if len(word) > 1} - {"in", "an"}

_DATRAS_FIELDS = spellings(
    {
        "record": "recordtype recordheader",
        "survey": "survey",
        "year": "year",
        "quarter": "quarter",
        "country": "country",
        "ship": "ship platform",
        "gear": "gear",
        "station": "stno stationname",
        "haul": "haulno haulnumber",
        "duration": "hauldur haulduration",
        "data_type": "datatype",
        "sub_factor": "subfactor subsamplingfactor",
        "species": "speccode speciescode validaphiaid validaphia aphia aphiaid species",
        "code": "lngtcode lengthcode",
        "class": "lngtclass lngtclas lengthclass",
        "plus": "plusgr ageplusgroup",
        "age": "age agerings individualage",
        "count": "noatalk canoatlngt hlnoatlngt noatlngt numberatlength",
        "weight": "indwgt individualweight",
        "unused": "sweeplngt sweeplength",
    }
)

# The header of a class in a key.
_NUMBER = r"\d+(?:[.,]\d+)?"
_CLASS = re.compile(
    rf"\s*([^\W\d_]*)[\s_.-]*(({_NUMBER})(?:\+| ?[-–] ?{_NUMBER})?)[\s_.-]*([^\W\d_]*)\s*"
)
_LEAST_CLASSES = 3


class Candidate(NamedTuple):
    """A row that could be the header. They compare in the order of these fields."""

    is_as_wide: bool = False  # as the data, where that is asked
    is_complete: bool = False
    leads_the_data: bool = False
    score: int = 0
    filled: int = 0
    position: int = 0


def any_header(cells: Row) -> int:
    """Score 1 for a row with no numbers, whatever it names."""
    return int(not any(map(is_number, cells)))


def find_header(rows: Sequence[Row], score: Scorer, by_width: bool = False) -> Candidate:
    """Find the row that is likeliest to be the header.

    ``by_width`` prefers rows as wide as the data: between spaces, any title has cells.
    """
    candidates = [Candidate()]
    for at, row in enumerate(rows):
        below = [other for other in rows[at + 1 : at + 1 + _ROWS_BELOW] if _filled(other)]
        has_units = below and is_units_row(below[0]) and len(below[0]) <= len(row)
        if has_units and any_header(row) and score(_filled(below[0])) < COMPLETE:
            row = join_units(row, below.pop(0))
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
    """The sheet that is ``named``, or else the one whose header scores highest.

    For a table beside the fish, the sheet that was named for them only settles a tie.
    """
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


def join_units(header: Row, units: Row) -> list[str]:
    """Each header joined with the cell below it."""
    joined = []
    for name, unit in zip(header, [*units, *[""] * len(header)], strict=False):
        unit = unit.strip() if words(unit) else ""
        is_bare = unit.isalpha() and name.strip()
        joined.append(f"{name.strip()} {f'({unit})' if is_bare else unit}".strip())
    return joined


def header_score(options: ReadOptions, cells: Row) -> int:
    """How much a row of a file looks like the header of a table of fish.

    From the surest: a format's own header; plain names for age and length; a key's header; other
    names for both; a name for one.
    """
    if is_datras(cells) or is_ss3(cells):
        return 4 * COMPLETE + ("age" in datras_fields(cells))
    if find_key_layout(cells):
        return 2 * COMPLETE
    lengths = [_rank_as_named(cell, "length", options.length_col) for cell in cells] or [0]
    ages = [_rank_as_named(cell, "age", options.age_col) for cell in cells] or [0]
    naming = sum(bool(length or age) for length, age in zip(lengths, ages, strict=True))
    if naming < 2 or not max(ages) or not max(lengths):
        may_be_ages_alone = max(ages) == Rank.PLAIN and options.length_col in (None, "none")
        return max(lengths) or int(may_be_ages_alone)
    both = max(lengths) + max(ages)
    # A row of fish such as "TL, 3, 12, 40" can pass for a key's header, so plain names beat that.
    return both + (3 * COMPLETE if both == 2 * Rank.PLAIN else COMPLETE)


def _rank_as_named(cell: str, role: str, name: str | None) -> int:
    return rank(cell, role) if name is None else Rank.PLAIN * (words(cell) == words(name))


def datras_fields(headers: Iterable[str]) -> dict[str, str]:
    """The header of each DATRAS field that is there. Of two, the later is always the better."""
    joined = {header: joined_words(header) for header in headers}
    return {
        _DATRAS_FIELDS[name]: header for header, name in joined.items() if name in _DATRAS_FIELDS
    }


def is_datras(headers: Iterable[str]) -> bool:
    return {"code", "class"} <= set(datras_fields(headers))


def is_ss3(headers: Sequence[str]) -> bool:
    return {"lbinlo", "lbinhi"} <= {joined_words(header) for header in headers}


class KeyLayout(NamedTuple):
    """The header of an age-length key.

    ``corner`` heads the column of the role that runs ``down``, age or length. ``classes`` has the
    value of each header across, and ``prefixes`` the words before those values, such as Age.
    """

    corner: str
    down: str
    classes: dict[str, str]
    prefixes: set[str]


def find_key_layout(headers: Sequence[str]) -> KeyLayout | None:
    """The layout of an age-length key, if these are the headers of one.

    Classes are in order, as numbers or as text, and are not years.
    """
    matches = {header: parts for header in headers if (parts := _class_in(header))}
    corners = [x for x in headers if x not in matches and _role_down(x)]
    edges = [float(parts[3].replace(",", ".")) for parts in matches.values()]
    is_in_order = edges == sorted(set(edges)) or list(matches) == sorted(matches)
    if (
        len(corners) != 1
        or len(edges) < _LEAST_CLASSES
        or not is_in_order
        or 1900 < min(edges) < 2100
    ):
        return None
    classes = {header: f"{x[2]} {x[4]}".strip() for header, x in matches.items()}
    return KeyLayout(corners[0], _role_down(corners[0]), classes, {x[1] for x in matches.values()})


def _class_in(header: str) -> re.Match[str] | None:
    """A header such as 3, Age_3, X3, 6 mo, 10+ or 15-17."""
    parts = _CLASS.fullmatch(header)
    if parts is None:
        return None
    prefix, suffix = parts[1].lower(), parts[4].lower()
    is_age_unit = UNITS["age"].get(prefix, "years") != "years"  # year73 is no age
    is_prefix = prefix in ("", "a", "x") or is_age_unit or rank(prefix, "age")
    return parts if is_prefix and suffix in ("", *UNITS["age"], *UNITS["length"]) else None


def _role_down(corner: str) -> str:
    """The first role that a header names, as in Age/Length."""
    named = [role for word in words(corner) for role in ("length", "age") if word in NAMES[role]]
    return named[0] if named and rank(corner, named[0]) > Rank.NONE else ""
