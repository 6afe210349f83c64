"""Which column holds what."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from natmort.errors import InputError, listing, suggest
from natmort.tables.cells import has_numbers, numbers
from natmort.tables.headers import Rank, rank, read_header
from natmort.tables.table import Table
from natmort.tables.unit_sizes import SIZES
from natmort.tables.vocabulary import words

_LEAST_AGES_IN_A_KEY = 3


def lookup(headers: Iterable[str], name: str) -> str | None:
    """The column with a name, in any case, if there is just one."""
    headers = list(headers)
    if name in headers:
        return name
    matches = [header for header in headers if words(header) == words(name) != []]
    return matches[0] if len(matches) == 1 else None


def named(headers: Iterable[str], name: str, source: str) -> str:
    """The column that the user named."""
    headers = list(headers)
    header = lookup(headers, name)
    if header is None:
        raise InputError(f"There is no column {name!r} in {source}. {suggest(name, headers)}")
    return header


def candidates(table: Table, role: str, taken: Iterable[str] = ()) -> list[str]:
    """The columns that name a role most surely. A faint name needs numbers below it too."""
    ranks = {header: rank(header, role) for header in table.headers if header not in taken}
    best = max([Rank.FAINT, *ranks.values()])
    headers = [header for header in ranks if ranks[header] == best]
    if best == Rank.FAINT:
        return [header for header in headers if has_numbers(table.cells[header])]
    return headers


def find(table: Table, role: str, name: str | None, taken: Iterable[str] = ()) -> str | None:
    """The one column with a role, such as age. A choice that could be wrong gets a note."""
    taken = list(taken)
    free = [header for header in table.headers if header not in taken]
    if name is not None:
        return named(free, table.first_under.get(name, name), table.source)
    matches = candidates(table, role, taken)
    matches = [header for header in matches if header in table.first_under.values()] or matches
    if not matches:
        return None
    chosen = matches[0] if len(matches) == 1 else _one_of_twins(table, role, matches)
    rivals = [h for h in free if h not in matches and rank(h, role) and has_numbers(table.cells[h])]
    unknown = read_header(chosen, role).unknown
    if rivals or (unknown and role != "age"):  # an age's unknown words are settled with its unit
        unused = f", and not {listing(map(repr, rivals), 3)}" if rivals else ""
        table.warn(
            "column-chosen",
            f"The {role} was read from {chosen!r}{unused}. To change that, use `{role}_col`.",
        )
    return chosen


def _one_of_twins(table: Table, role: str, headers: list[str]) -> str:
    """Of several columns, one that holds all that the others do. It is an error if none does."""
    filled = [header for header in headers if has_numbers(table.cells[header])]
    if len(filled) == 1:
        return filled[0]
    if role in SIZES and filled:
        # A column that states its unit is preferred, and then the one in the finest unit.
        ordered = sorted(filled, key=lambda header: _unit_size(header, role) or np.inf)
        for header in ordered:
            if all(_repeats(table, role, other, header) for other in filled if other != header):
                return header
    raise InputError(
        f"More than one column of {table.source} could be the {role}: {listing(headers)}. "
        f"Choose one with `{role}_col`.{_cure_for_a_key(role, headers)}"
    )


def _cure_for_a_key(role: str, headers: list[str]) -> str:
    """Columns such as Age_1 to Age_12 may be a key that has other columns beside it."""
    numbered = [header for header in headers if any(map(str.isdigit, words(header)))]
    if role != "age" or len(numbered) < _LEAST_AGES_IN_A_KEY:
        return ""
    return (
        " But if they count the fish of each age, as in an age-length key, keep only the column "
        "of lengths and then these, and put the unit in its header, such as length_mm."
    )


def _unit_size(header: str, role: str) -> float | None:
    units = read_header(header, role).units
    return SIZES[role][units[0]] if units else None


def _repeats(table: Table, role: str, copy: str, original: str) -> bool:
    """Whether one column says nothing that another does not, but for its unit and rounding."""
    if table.cells[copy].equals(table.cells[original]):
        return len({_unit_size(header, role) for header in (copy, original)} - {None}) <= 1
    try:
        originals = numbers(table.cells[original], table.source, small=True)
        copies = numbers(table.cells[copy], table.source, small=True)
    except InputError:
        return False
    size = _unit_size(original, role)
    copy_size = _unit_size(copy, role)
    if size is None:
        return copy_size is None and _within(originals, copies, 0)
    sizes = [copy_size] if copy_size else [size, 1.0]  # with no unit: the same, or cm or years
    return any(
        _within(originals * size / other, copies, 0.5 if other > size else 0) for other in sizes
    )


def _within(values: pd.Series, copies: pd.Series, rounding: float) -> bool:
    return bool(((values - copies).abs() <= rounding + 1e-9)[copies.notna()].all())
