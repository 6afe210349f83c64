"""The column that says how many fish each row stands for.

A header such as N or No. may count the fish, or may only number them. Its values tell which.
"""

import enum
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables import columns
from natmort.tables.cells import has_numbers, loose_numbers, numbers, refuse
from natmort.tables.headers import rank, segments
from natmort.tables.labels import is_identifier, is_sex
from natmort.tables.table import Table
from natmort.tables.vocabulary import word_set, words

_CERTAIN = word_set(
    """count counts freq frequency frequencies frecuencia cantidad effectif effectifs anzahl
    frequencia antall antal fjoldi frequence frequenza häufigkeit aantal tally"""
)
_LIKELY = word_set("n number num nfish numero nombre numbers nums quantity qty quantidade")
_POSSIBLE = word_set("no nos nr nb nro nbr abundance individuals individuos indiv ind")
_FILLERS = word_set("of fish fishes de peces peixes poissons fisk fische")
_OF_A_SAMPLE = word_set("total measured meas sampled sample caught aged observed obs")
_AT_LENGTH = re.compile(r"(hl|ca)?(n|no|nr|num|numbers?|count|freq)at(lngt|len|length|alk|age)")
_COVARIATES = word_set(
    "year yr month day date quarter season haul station site area depth cohort stage reader code"
)
_SAMPLE = 2000  # rows that are enough to judge a column by
_MOST_FISH = 1e12  # in one row
_LEAST_ROWS = 6  # that show a pattern
_MOST_UNEXPLAINED = 2  # columns. A table with more is one of measurements, and no tally.
_SERIAL_SPREAD = 1.2  # serial numbers span little more than the number of rows
_MOSTLY_RISING = 0.85  # the share of rows at which a serial number goes up by 1
_OFTEN_RISING = 0.6  # the same, if it starts again in each small haul
_MOSTLY_IN_ORDER = 0.7  # the share of a tally's lengths that follow on in one direction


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
        if len(matches) > 1:
            raise InputError(
                f"More than one column of {table.source} could be the count: {listing(matches)}. "
                "Choose one with --count-col (count_col in Python)."
            )
        if matches:
            return matches[0]
    for header in unexplained_tallies(table, names):
        table.note(
            "possible-count-column",
            f"Each row of {table.source} was taken as one fish, though {header!r} looks like a "
            "count of fish. If it is, name it with `count_col`.",
        )
    return None


def read_counts(table: Table, name: str, has_length: pd.Series) -> pd.Series:
    cells = table.cells[name]
    count = numbers(cells, table.source, are_counts=True)
    bad = has_length & ~(count.between(0, _MOST_FISH) & (count % 1 == 0))
    refuse(cells, bad, table.source, "but a count must be a whole number of fish.")
    return count


def unexplained_tallies(table: Table, names: Mapping[str, str]) -> list[str]:
    """Columns whose headers say nothing known, and whose values look like counts."""
    head = table.cells.head(_SAMPLE)
    unexplained = [
        header
        for header in table.headers
        if header not in names.values() and not _is_explained(header) and has_numbers(head[header])
    ]
    if len(head) < _LEAST_ROWS or len(unexplained) > _MOST_UNEXPLAINED:
        return []
    if any(map(is_identifier, table.headers)):
        return []
    return [h for h in unexplained if not _is_serial(head, h) and _is_tally(head, h, names)]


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
    is_serial = _is_serial(head, header)
    if is_serial:
        counts = False
    elif _is_tally(head, header, names):
        counts = True
    else:
        all_differ = len(head) >= _LEAST_ROWS and head[header].is_unique
        counts = sureness == _Sureness.LIKELY and not all_differ and not _names_fish(header)
    if counts:
        table.note(
            "count-column-guessed",
            f"{header!r} was taken to count fish. If it does not, set `count_col` to none.",
        )
    elif sureness == _Sureness.LIKELY or not is_serial:
        what = "fish or samples" if sureness == _Sureness.POSSIBLE else "fish"
        table.note(
            "count-column-unused",
            f"{header!r} was taken to identify {what}, and not to count them. If it counts them, "
            "name it with `count_col`.",
        )
    return counts


def _names_fish(header: str) -> bool:
    """A "fish number" is a name, where a "number of fish" is a count."""
    return "".join(words(header)) in ("fishnumber", "fishnum")


def _is_serial(head: pd.DataFrame, header: str) -> bool:
    """Whether a column numbers the rows: 1, 2, 3, perhaps starting again in each haul."""
    values = loose_numbers(head[header])
    if len(values) < _LEAST_ROWS:
        return _sureness(header) < _Sureness.LIKELY and bool((values.diff()[1:] == 1).all())
    if values.is_unique and values.max() - values.min() < _SERIAL_SPREAD * len(values):
        return True
    rising = (values.diff()[1:] == 1).mean()
    return rising > _MOSTLY_RISING or (
        rising > _OFTEN_RISING and _rest(head, [header]).duplicated().any()
    )


def _is_tally(head: pd.DataFrame, header: str, names: Mapping[str, str]) -> bool:
    """Whether the table has one row for each class of fish, in order, and a whole number in it."""
    values = loose_numbers(head[header]).dropna()
    if values.nunique() < 2 or ((values % 1 != 0) | (values < 0)).any():
        return False
    steps = loose_numbers(head[names["length"]]).diff().dropna().round(6)
    in_order = max((steps >= 0).mean(), (steps <= 0).mean()) >= _MOSTLY_IN_ORDER
    if not in_order or _rest(head, [header]).duplicated().any():
        return False
    if "age" not in names and steps.ne(0).all() and steps.value_counts(True).max() >= 0.5:
        return True  # evenly spaced length classes
    # Counts come again within a sample, where the numbers given to its fish do not.
    return bool(_rest(head, list(names.values())).duplicated().any())


def _rest(head: pd.DataFrame, without: list[str]) -> pd.DataFrame:
    """The other columns as text, but for R's row names, which would make every row distinct."""
    kept = [h for h in head if h not in without and not h.lower().startswith("unnamed")]
    return head[kept].astype(str) if kept else pd.DataFrame({"none": np.zeros(len(head))})


def _is_explained(header: str) -> bool:
    has_role = any(rank(header, role) for role in ("age", "length", "weight", "maturity"))
    is_label = is_sex(header) or is_identifier(header) or bool(set(words(header)) & _COVARIATES)
    return has_role or is_label or _sureness(header) > 0 or header.lower().startswith("unnamed")
