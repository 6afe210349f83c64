"""Fish that have several rows, as when each growth ring has one."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd

from natmort.errors import InputError, Note
from natmort.tables import columns
from natmort.tables.fish import Fish, fish_numbers
from natmort.tables.labels import is_haul, is_identifier, is_year, labels
from natmort.tables.vocabulary import NO, YES, words

_NEARLY_ALL = 0.95
_LEAST_GROWTH_STEPS = 10  # from one row of a fish to its next, that rule out chance
_LEAST_COPIES = 3
_SAMPLE = 100_000  # rows that are enough to judge a column by
_OFF = "To take each row as a fish, set `id_col` to none."


def with_each_fish_once(fish: Fish) -> Fish:
    """The fish without the rows that only repeat one. Rows that follow its growth are kept."""
    named = fish.options.id_col
    if named == "none":
        return fish
    for key in _possible_ids(fish, named):
        steps = _steps(fish.aged.head(_SAMPLE), key)
        if len(steps) >= (1 if named else _LEAST_COPIES) and _is_copied(steps):
            return _without_copies(fish, key, are_rings=(steps["age"] == 1).mean() > _NEARLY_ALL)
        if len(steps) and (named or _is_growth(steps)):
            return _with_lengths_at_earlier_ages(fish, key)
    return _without_back_calculated(fish)


def _possible_ids(fish: Fish, named: str | None) -> Iterator[list[str]]:
    """Each column that could name the fish: alone, and as numbered afresh in each haul or year."""
    others = list(fish.table.columns[3:])
    if named is not None:
        yield [columns.named(others, named, fish.source)]
    elif (fish.table["count"] == 1).all():
        within = [header for header in others if is_year(header) or is_haul(header)]
        for header in filter(is_identifier, others):
            if not fish.table[header].is_unique:
                yield from ([header], [*within, header])


def _steps(aged: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The gain in age and length from each row of a fish to its next."""
    rows = aged[["age", "length"]].assign(fish=fish_numbers(aged, key))
    rows = rows.sort_values(["fish", "age"])
    return rows[["age", "length"]].diff()[rows["fish"].duplicated().to_numpy()]


def _is_copied(steps: pd.DataFrame) -> bool:
    """Whether a fish's rows have one length; or with no lengths, are those of its rings."""
    is_copy = (steps["length"] == 0) | (steps["length"].isna() & (steps["age"] == 1))
    return bool(is_copy.mean() > _NEARLY_ALL)


def _is_growth(steps: pd.DataFrame) -> bool:
    """Numbers that start again in each sample repeat too, but not always older and longer."""
    grows = (steps["age"] > 0) & (steps["length"] >= 0)
    return len(steps) >= _LEAST_GROWTH_STEPS and grows.mean() > _NEARLY_ALL


def _without_copies(fish: Fish, key: list[str], are_rings: bool) -> Fish:
    """A fish's last ring is its age. Of any other rows, such as readings, the first serves."""
    rows = fish.table[["age", "length"]].assign(fish=fish_numbers(fish.table, key))
    rows = rows.reset_index(drop=True)
    in_order = rows.sort_values("age", ascending=False) if are_rings else rows
    is_copy = in_order.duplicated(["fish", "length"]).sort_index().to_numpy()
    once = _without(fish, is_copy, "the same fish as another row")
    text = (
        f"By {key[-1]!r}, the {fish.n_fish:,} rows of {fish.source} are {once.n_fish:,} fish. Each "
        f"was counted once, at its {'last ring' if are_rings else 'first row'}. {_OFF}"
    )
    return _noted(once, text)


def _with_lengths_at_earlier_ages(fish: Fish, key: list[str]) -> Fish:
    known = dataclasses.replace(fish, id_columns=tuple(key))
    text = (
        f"By {key[-1]!r}, the {fish.n_fish:,} rows of {fish.source} follow the growth of "
        f"{known.n_fish:,} fish. Every row informs the curve, but each fish's age counts once, "
        f"at its oldest. {_OFF}"
    )
    return _noted(known, text)


def _without_back_calculated(fish: Fish) -> Fish:
    """With nothing to say whose they are, only the lengths at capture can be used."""
    for header in fish.table.columns[3:]:
        is_marked = _marks_of_back_calculation(fish.table[header])
        if is_marked is None or not is_marked.any():
            continue
        if is_marked.all():
            raise InputError(
                f"By {header!r}, every length in {fish.source} is back-calculated, so its rows are "
                f"rings and not fish. Name the column of each fish's ID with `id_col`. {_OFF}"
            )
        measured = _without(fish, is_marked.to_numpy(), "a back-calculated length")
        text = (
            f"{is_marked.sum():,} rows that {header!r} marks as back-calculated were left out, "
            f"which leaves {measured.n_fish:,} measured fish. To use them, name the column of "
            f"each fish's ID with `id_col`. {_OFF}"
        )
        return _noted(measured, text)
    return fish


def _marks_of_back_calculation(cells: pd.Series) -> pd.Series | None:
    """From a column of yes and no under such a header, or one whose cells say so."""

    def says_so(text: object) -> bool:
        return "backcalc" in "".join(words(text))

    if says_so(cells.name):
        text = labels(cells).str.lower()
        return text.isin(YES) if text.isin(YES | NO).all() else None
    kinds = cells.head(_SAMPLE).unique()
    if len(kinds) > 2 or not any(map(says_so, kinds)):
        return None
    return cells.isin(list(filter(says_so, kinds)))


def _without(fish: Fish, rows: np.ndarray, why: str) -> Fish:
    dropped = fish.dropped | {why: int(rows.sum())}
    return dataclasses.replace(fish, table=fish.table[~rows], dropped=dropped)


def _noted(fish: Fish, text: str) -> Fish:
    return dataclasses.replace(fish, notes=(*fish.notes, Note("repeated-fish", text)))
