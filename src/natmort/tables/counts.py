"""The column that says how many fish each row stands for.

A header such as N or No. may count the fish, or may only number them. Its values tell which.
"""

import enum
import re
from collections.abc import Mapping

import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables import columns, count_patterns
from natmort.tables.cells import has_numbers, numbers, refuse
from natmort.tables.count_patterns import LEAST_ROWS
from natmort.tables.headers import rank, segments
from natmort.tables.labels import is_identifier, is_sex, names_a_sex
from natmort.tables.table import Table, is_unnamed
from natmort.tables.vocabulary import word_set, words

_CERTAIN = word_set(
    """count counts freq frequency frequencies frecuencia cantidad effectif effectifs anzahl
    frequencia antall antal fjoldi frequence frequenza häufigkeit aantal tally"""
)
_LIKELY = word_set("n number num nfish numero nombre numbers nums quantity qty quantidade")
_POSSIBLE = word_set("no nos nr nb nro nbr abundance individuals individuos indiv ind")
_FISH = word_set("fish fishes peces peixes poissons fisk fische")
_FILLERS = _FISH | {"of", "de"}
_OF_A_SAMPLE = word_set("total measured meas sampled sample caught aged observed obs")
_AT_LENGTH = re.compile(r"(hl|ca)?(n|no|nr|num|numbers?|count|freq)at(lngt|len|length|alk|age)")
_COVARIATES = word_set(
    "year yr month day date quarter season haul station site area depth cohort stage reader code"
)
_SAMPLE = 2000  # rows that are enough to judge a column by
_MOST_FISH = 1e12  # in one row
_MOST_UNEXPLAINED = 2  # columns. A table with more is one of measurements, and no tally.


class _Sureness(enum.IntEnum):
    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    CERTAIN = 3


def find_counts(table: Table, given: str | None, names: Mapping[str, str]) -> str | None:
    """The column of counts, if there is one. ``names`` has the columns of length and age."""
    if given is not None:
        return None if given == "none" else columns.named(table.headers, given, table.source)
    free = [header for header in table.headers if header not in names.values()]
    for sureness in (_Sureness.CERTAIN, _Sureness.LIKELY, _Sureness.POSSIBLE):
        matches = [header for header in free if _sureness(header) == sureness]
        if sureness < _Sureness.CERTAIN:
            matches = [header for header in matches if _counts_fish(table, header, names, sureness)]
        else:
            matches = [header for header in matches if _is_believed(table, header, names)]
        if len(matches) > 1:
            raise InputError(
                f"More than one column of {table.source} could be the count: {listing(matches)}. "
                "Choose one with `count_col`."
            )
        if matches:
            return matches[0]
    for header in free:
        if _is_tally_of_fish(table, header, names):
            _note_guess(table, header)
            return header
    for header in unexplained_tallies(table, names):
        table.warn(
            "possible-count-column",
            f"Each row of {table.source} was taken as one fish, though {header!r} looks like a "
            "count of fish. If it is, name it with `count_col`.",
        )
    return None


def read_counts(table: Table, name: str, measurement: pd.Series) -> pd.Series:
    """A row that lacks its ``measurement`` needs no count."""
    cells = table.cells[name]
    count = numbers(cells, table.source, are_counts=True)
    bad = measurement.notna() & ~(count.between(0, _MOST_FISH) & (count % 1 == 0))
    refuse(cells, bad, table.source, "but a count must be a whole number of fish.")
    return count


def unexplained_columns(table: Table, names: Mapping[str, str]) -> list[str]:
    """Columns of numbers whose headers say nothing known."""
    head = table.cells.head(_SAMPLE)
    return [
        header
        for header in table.headers
        if header not in names.values() and has_numbers(head[header]) and not _is_explained(header)
    ]


def unexplained_tallies(table: Table, names: Mapping[str, str]) -> list[str]:
    """Those of them whose values look like counts."""
    head = table.cells.head(_SAMPLE)
    unexplained = unexplained_columns(table, names)
    if len(head) < LEAST_ROWS or len(unexplained) > _MOST_UNEXPLAINED:
        return []
    if any(map(is_identifier, table.headers)):
        return []
    return [
        h
        for h in unexplained
        if not count_patterns.is_serial(head, h) and count_patterns.is_tally(head, h, names)
    ]


def split_counts(table: Table, names: Mapping[str, str]) -> list[str]:
    """Columns that share the count of each length among them, such as Males and Females."""
    head = table.cells.head(_SAMPLE)
    free = [h for h in table.headers if h not in names.values() and has_numbers(head[h])]
    by_sex = [header for header in free if names_a_sex(header)]
    if len(by_sex) > 1:
        return by_sex
    if "age" in names or len(head) < LEAST_ROWS or any(map(is_identifier, table.headers)):
        return []
    length = names["length"]
    tallies = [
        header
        for header in free
        if not _is_explained(header)
        and count_patterns.is_tally(head[[length, header]], header, names)
    ]
    return tallies if len(tallies) > 1 else []


def _sureness(header: str) -> _Sureness:
    if _AT_LENGTH.fullmatch("".join(words(header))):
        return _Sureness.CERTAIN
    known = _CERTAIN | _LIKELY | _POSSIBLE | _OF_A_SAMPLE | {"fish", "fishes"}
    pieces = [piece for word in words(header) for piece in segments(word, known) or [word]]
    core = set(pieces) - _FILLERS
    counting = core & (_CERTAIN | _LIKELY | _POSSIBLE)
    if not counting or core - counting - _OF_A_SAMPLE:
        return _Sureness.NONE
    if core & _OF_A_SAMPLE:  # it may be a haul's total, repeated beside each of its fish
        return _Sureness.POSSIBLE
    if core & _CERTAIN:
        return _Sureness.CERTAIN
    return _Sureness.LIKELY if core & _LIKELY else _Sureness.POSSIBLE


def _counts_fish(table: Table, header: str, names: Mapping[str, str], sureness: _Sureness) -> bool:
    head = table.cells.head(_SAMPLE)
    if not has_numbers(head[header]):
        return False
    is_serial = count_patterns.is_serial(head, header)
    is_serial &= len(head) >= LEAST_ROWS or sureness < _Sureness.LIKELY
    if not is_serial and _is_something_else(table, header, names):
        return False
    if is_serial:
        counts = False
    elif count_patterns.is_tally(head, header, names):
        counts = True
    else:
        all_differ = len(head) >= LEAST_ROWS and head[header].is_unique
        counts = sureness == _Sureness.LIKELY and not all_differ and not _names_fish(header)
    if counts:
        _note_guess(table, header)
    elif sureness == _Sureness.LIKELY or not is_serial:
        what = "fish or samples" if sureness == _Sureness.POSSIBLE else "fish"
        table.warn(
            "count-column-unused",
            f"{header!r} was taken to identify {what}, and not to count them. If it counts them, "
            "name it with `count_col`.",
        )
    return counts


def _note_guess(table: Table, header: str) -> None:
    table.warn(
        "count-column-guessed",
        f"{header!r} was taken to count fish. If it does not, set `count_col` to none.",
    )


def _is_believed(table: Table, header: str, names: Mapping[str, str]) -> bool:
    """A header such as Count is believed, unless its values say otherwise."""
    if _is_something_else(table, header, names):
        return False
    if count_patterns.is_like_a_setting(table.cells.head(_SAMPLE), header):
        _note_guess(table, header)
    return True


def _is_something_else(table: Table, header: str, names: Mapping[str, str]) -> bool:
    meaning = count_patterns.other_meaning(table.cells.head(_SAMPLE), header, names)
    if meaning:
        table.warn(
            "count-column-unused",
            f"{header!r} {meaning}, so it was not taken to count fish. If it counts them, name it "
            "with `count_col`.",
        )
    return meaning is not None


def _is_tally_of_fish(table: Table, header: str, names: Mapping[str, str]) -> bool:
    """A column headed only Fish mostly names them, so its values must show that it counts."""
    if "".join(words(header)) not in _FISH or len(table.cells) < LEAST_ROWS:
        return False
    head = table.cells.head(_SAMPLE)
    if count_patterns.is_serial(head, header) or not count_patterns.is_tally(head, header, names):
        return False
    return "age" not in names or count_patterns.recurs_within_an_age(head, names)


def _names_fish(header: str) -> bool:
    """A "fish number" is a name, where a "number of fish" is a count."""
    return "".join(words(header)) in ("fishnumber", "fishnum")


def _is_explained(header: str) -> bool:
    has_role = any(rank(header, role) for role in ("age", "length", "weight", "maturity"))
    is_label = is_sex(header) or is_identifier(header) or bool(set(words(header)) & _COVARIATES)
    return has_role or is_label or _sureness(header) > 0 or is_unnamed(header)
