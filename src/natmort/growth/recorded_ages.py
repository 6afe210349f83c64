"""The ages of some fish, as evidence of longevity; and which of them a growth fit leaves out."""

import dataclasses

import numpy as np
import pandas as pd

from natmort.ages.counts import ALL_FISH, AgeCounts, SampleAges, are_years
from natmort.ages.screening import screened
from natmort.ages.statistics import typical_age_in_plus_group
from natmort.errors import Note, listing, note, say, warn, warn_by_group
from natmort.growth.grouping import series_labels, split_columns
from natmort.growth.options import GrowthOptions
from natmort.growth.stratification import fish_caught, fish_represented, is_chosen_by_length
from natmort.tables.checks import refuse_coded_ages
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.tables.labels import is_year
from natmort.tables.measurements import plus_group_note

_IF_REAL = "If those ages are real, add `trust_ages`."


def sample_ages(fish: Fish, options: GrowthOptions) -> SampleAges:
    """The ages as read, by group. A fish with no label counts in the whole sample alone."""
    is_trusted = options.trust_ages or fish.options.trust_ages
    if not is_trusted:
        refuse_coded_ages(fish)
    rows = fish.every_fish()
    names, _ = split_columns(fish, options)
    series = series_labels(rows, names, options)
    represented = None if options.design == "random" else fish_caught(rows)
    is_stratified = options.is_stratified or represented is not None
    is_stratified = is_stratified or (options.design == "auto" and is_chosen_by_length(rows))
    if is_stratified and fish.n_unaged and represented is None:
        represented = fish_represented(rows, series)
    is_aged = rows["age"].notna().to_numpy()

    def count_ages(is_member: np.ndarray) -> AgeCounts:
        part = is_member & is_aged
        plus_age = fish.plus_age_of(rows[part])
        weights = None if represented is None else represented[part]
        return AgeCounts.of(rows["age"][part], rows["count"][part], plus_age, weights)

    groups = [label for label in pd.unique(series[is_aged]) if label != ALL_FISH]
    sample = SampleAges(
        by_group={ALL_FISH: count_ages(is_aged)} | {x: count_ages(series == x) for x in groups},
        groups_are_years=len(names) == 1 and (is_year(names[0]) or are_years(groups)),
        is_stratified=is_stratified,
        is_trusted=is_trusted,
    )
    _note_the_screening(rows, series, sample)
    return sample


def _note_the_screening(rows: pd.DataFrame, series: np.ndarray, sample: SampleAges) -> None:
    """Tell the user of ages that were taken as mistyped, or as a plus group."""
    if len(mistyped := rows[_is_mistyped(rows, series, sample)]):
        cases = listing((f"{age:g} in row {row}" for row, age in mistyped["age"].items()), 5)
        note(
            "ages-set-aside",
            f"Ages far above the rest were left out as mistyped: {cases}. {_IF_REAL}",
        )
    found = {
        group or None: Note(
            "plus-group",
            f"So many fish have the oldest age, {ages.oldest:g}, that it was taken for a plus "
            f"group. {_IF_REAL}",
        )
        for group, ages in _unmarked_plus_groups(sample).items()
    }
    warn_by_group(found, list(filter(None, sample.by_group)))


def _unmarked_plus_groups(sample: SampleAges) -> dict[str, AgeCounts]:
    """The screened ages of the whole sample if it has one; and of any group with its own."""
    whole = screened(sample)
    by_group = {x: screened(sample, x) for x, ages in sample.by_group.items() if not ages.plus_age}
    return {
        group: ages
        for group, ages in by_group.items()
        if ages.plus_age and (group == ALL_FISH or ages.plus_age != whole.plus_age)
    }


def _is_mistyped(rows: pd.DataFrame, series: np.ndarray, sample: SampleAges) -> np.ndarray:
    """For each row, whether its age is above the oldest that its group kept after screening."""
    oldest = {group: screened(sample, group).oldest for group in sample.by_group}
    # Very many distinct ages are recorded to three figures, so the oldest may have been rounded.
    return rows["age"].to_numpy() > 1.01 * pd.Series(series).map(oldest).to_numpy()


def fish_for_growth(fish: Fish, sample: SampleAges, options: GrowthOptions) -> Fish:
    """The fish less mistyped ages, and a plus group that is marked or outnumbers the age below.

    A design that needs every age keeps the plus group, at its fish's typical age.
    """
    needs_every_age = options.is_stratified or options.has_ageing_error
    if needs_every_age:
        fish = fish.with_plus_group()
    table = fish.table
    series = series_labels(table, split_columns(fish, options)[0], options)
    is_plus = fish.is_marked(table)
    for group, ages in _unmarked_plus_groups(sample).items():
        counts = dict(zip(ages.ages, ages.counts, strict=True))
        if counts[ages.oldest] > counts.get(ages.oldest - 1, 0):
            is_member = (series == group) | (group == ALL_FISH)
            is_plus |= is_member & (table["age"] == ages.oldest).to_numpy()
    is_plus &= fish.options.plus_ages == "drop"

    reasons = {"an age far above the rest": _is_mistyped(table, series, sample)}
    if is_plus.any() and needs_every_age:
        table = _move_to_typical_age(table, is_plus, series, sample)
    elif is_plus.any():
        say([plus_group_note(table["age"][is_plus], table["count"][is_plus], is_dropped=True)])
        reasons[PLUS_GROUP] = is_plus
    dropped = {why: int(rows.sum()) for why, rows in reasons.items() if rows.any()}
    is_kept = ~np.any(list(reasons.values()), axis=0)
    return dataclasses.replace(fish, table=table[is_kept], dropped=fish.dropped | dropped)


def _move_to_typical_age(
    table: pd.DataFrame, is_plus: np.ndarray, series: np.ndarray, sample: SampleAges
) -> pd.DataFrame:
    """Put the fish of a plus group at their likely mean age, with a warning."""
    age = table["age"].to_numpy(copy=True)
    for group in pd.unique(series[is_plus]):
        rows = is_plus & (series == group)
        age[rows] = np.maximum(age[rows], typical_age_in_plus_group(screened(sample, group)))
    warn(
        "k-poorly-known",
        "A fit that allows for stratified ageing or ageing error needs every age, so the fish of "
        f"the plus group were fitted at their likely mean age, {listing(np.unique(age[is_plus]))}. "
        "Linf and K are less sure than their intervals say.",
        "plus_ages",
    )
    return table.assign(age=age)
