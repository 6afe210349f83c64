"""Fish that have several rows, as when each growth ring has one."""

import dataclasses
from collections.abc import Iterator, Sequence

import pandas as pd

from natmort.errors import InputError, Note
from natmort.tables import columns
from natmort.tables.fish import Fish, fish_numbers
from natmort.tables.labels import is_haul, is_identifier, is_year, labels
from natmort.tables.vocabulary import NO, YES, words

_NEARLY_ALL = 0.95
_MOST_RINGS = 0.8  # the share of a fish's ages that follow by one year, since some go unread
_LEAST_GROWTH_STEPS = 10  # from one row of a fish to its next, that rule out chance
_LEAST_COPIES = 3
_SPANNED_BY_RINGS = 1 / 3  # of a life, at least
_SPANNED_BY_READINGS = 0.2  # at most
_SAMPLE = 100_000  # rows that are enough to judge a column by
_OFF = "To take each row as a fish, set `id_col` to none."


def with_each_fish_once(fish: Fish, apart: Sequence[str]) -> Fish:
    """The fish without the rows that only repeat one. Rows that follow its growth are kept.

    So is a fish's reading in each of the groups that are kept ``apart``, such as two readers.
    """
    named = fish.options.id_col
    if named == "none":
        return fish
    rows = fish.every_row()
    first = rows.index[rows["age"].notna()].sort_values()[:_SAMPLE]
    aged = rows[rows.index.isin(first)].dropna(subset="age").sort_index(kind="stable")
    keys = list(_possible_ids(rows, named, fish.source))
    for key in keys:
        steps = _steps(aged, key)
        if len(steps) >= (1 if named else _LEAST_COPIES) and _is_copied(steps):
            are_rings = _share_of_life(steps) > _SPANNED_BY_RINGS
            groups = [] if are_rings else [x for x in apart if x in rows and x not in key]
            return _without_copies(fish, [*groups, *key], are_rings)
        if _is_growth(steps):
            return _with_lengths_at_earlier_ages(fish, key)
    if named and keys and len(_steps(aged, keys[0])):
        return _with_lengths_at_earlier_ages(fish, keys[0])
    return _without_back_calculated(fish)


def _possible_ids(rows: pd.DataFrame, named: str | None, source: str) -> Iterator[list[str]]:
    """Each column that could name the fish: alone, or numbered afresh in each haul or place."""
    others = list(rows.columns[3:])
    if named is not None:
        headers = [columns.named(others, named, source)]
    else:
        are_single = (rows["count"] == 1).all()
        headers = [x for x in others if are_single and is_identifier(x) and not rows[x].is_unique]
    within = [x for x in others if x not in headers and (is_year(x) or is_haul(x))]
    places = [
        x for x in rows.head()[others].select_dtypes(exclude="number") if x not in within + headers
    ]
    for header in headers:
        if rows["length"].isna().all() and not rows.duplicated([*within, header]).any():
            continue  # numbered afresh in each sample, with no lengths to show otherwise
        yield [header]
        for outer in (within, *([x] for x in places), *([*within, x] for x in places if within)):
            yield [*outer, header]


def _steps(aged: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The gain in age and length from each row of a fish to its next, and the age so reached."""
    rows = aged[["age", "length"]].assign(fish=fish_numbers(aged, key))
    rows = rows.reset_index(drop=True).sort_values(["fish", "age"])
    steps = rows[["age", "length"]].diff().assign(fish=rows["fish"], reached=rows["age"])
    return steps[rows["fish"].duplicated()]


def _is_copied(steps: pd.DataFrame) -> bool:
    """Whether a fish's rows have one length; or with none to compare, rings or readings."""
    if steps["length"].count():
        return bool((steps["length"].dropna() == 0).mean() > _NEARLY_ALL)
    return (steps["age"] == 1).mean() > _MOST_RINGS or _share_of_life(steps) < _SPANNED_BY_READINGS


def _share_of_life(steps: pd.DataFrame) -> float:
    """How much of their lives the fish's rows span: most for rings, and little for readings."""
    return float(steps["age"].sum() / max(steps.groupby("fish")["reached"].max().sum(), 1))


def _is_growth(steps: pd.DataFrame) -> bool:
    """Numbers that start again in each sample repeat too, but not always older and longer."""
    steps = steps.dropna(subset="length")
    grows = (steps["age"] > 0) & (steps["length"] >= 0)
    return len(steps) >= _LEAST_GROWTH_STEPS and grows.mean() > _NEARLY_ALL


def _without_copies(fish: Fish, key: list[str], are_rings: bool) -> Fish:
    """A fish's last ring is its age. Of other rows, such as readings, the first aged one serves.

    Its length may stand on any one of its rows.
    """
    every = fish.every_row()
    rows = every[["age", "length"]].reset_index(drop=True).assign(fish=fish_numbers(every, key))
    is_measured_aside = rows["length"].notna() & (rows.index >= len(fish.table))  # a plus group
    rows["length"] = rows["length"].fillna(rows.groupby("fish")["length"].transform("first"))
    rank = -rows["age"] if are_rings else rows["age"].isna()
    in_order = rows.loc[rank.sort_values(kind="stable").index]
    is_first = ~in_order.duplicated(["fish", "length"]).sort_index()
    if is_first.all():
        return fish
    is_aside = is_measured_aside | (rows["length"].isna() & fish.has_lengths)
    every = every.assign(length=rows["length"].to_numpy())
    once = dataclasses.replace(
        fish,
        table=every[(is_first & ~is_aside).to_numpy()],
        set_aside=every[(is_first & is_aside).to_numpy()] if is_aside.any() else None,
        dropped=fish.dropped | {"the same fish as another row": int((~is_first).sum())},
    )
    text = (
        f"By {key[-1]!r}, the {len(every):,} rows of {fish.source} are {is_first.sum():,} fish. "
        f"Each was counted once, at its {'last ring' if are_rings else 'first row'}. {_OFF}"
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
        dropped = fish.dropped | {"a back-calculated length": int(is_marked.sum())}
        measured = dataclasses.replace(fish, table=fish.table[~is_marked], dropped=dropped)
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


def _noted(fish: Fish, text: str) -> Fish:
    return dataclasses.replace(fish, notes=(*fish.notes, Note("repeated-fish", text)))
