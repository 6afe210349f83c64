"""What a fit records of its fish's ages."""

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.provenance import Provenance
from natmort.core.sample_ages import ALL_FISH, AgeCounts, SampleAges, are_years
from natmort.growth.design.selection import Selection
from natmort.growth.grouping import UNLABELLED, Grouping, joined_labels, split_columns
from natmort.growth.options import GrowthOptions
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.tables.labels import is_year, labels

# Gear is domed if its chance of catching the longest fish is under this share of its best.
_DOMED = 0.5


def sample_ages(
    fish: Fish, grouping: Grouping, selection: Selection | None, options: GrowthOptions
) -> SampleAges:
    """The ages as read. A fish with no label counts in the whole sample, but in no group."""
    is_aged = fish.table["age"].notna().to_numpy()
    aged = fish.table.loc[is_aged, ["age", "count"]]
    plus = fish.plus_group
    by_group = {ALL_FISH: AgeCounts.of(aged["age"], aged["count"], _plus_age(plus))}
    names, _ = split_columns(fish, options)
    groups = grouping.series

    def series_in(table: pd.DataFrame) -> pd.Series:
        cells = pd.DataFrame({name: labels(table[name]).to_numpy() for name in names})
        return joined_labels(
            cells.replace("", UNLABELLED) if options.unlabelled == "group" else cells
        )

    if names:
        for group, part in aged.groupby(series_in(fish.table).to_numpy()[is_aged]):
            if group in groups:
                others = [other for other in groups if other not in (group, UNLABELLED)]
                in_group = None if plus is None else plus[~series_in(plus).isin(others).to_numpy()]
                by_group[group] = AgeCounts.of(part["age"], part["count"], _plus_age(in_group))
    return SampleAges(
        by_group=by_group,
        groups_are_years=len(names) == 1 and (is_year(names[0]) or are_years(groups)),
        is_stratified=options.is_stratified,
        has_upper_limit=_misses_large_fish(selection, fish.table["length"]),
    )


def _plus_age(plus_group: pd.DataFrame | None) -> float | None:
    return None if plus_group is None or plus_group.empty else float(plus_group["age"].max())


def _misses_large_fish(selection: Selection | None, length: pd.Series) -> bool:
    if selection is None:
        return False
    chance = selection.curve(np.linspace(length.min(), length.max()))
    return bool(selection.high < np.inf or chance[-1] < _DOMED * chance.max())


def from_observed(observed: xr.Dataset, fitted: Provenance) -> SampleAges:
    """The same from the fish that a fit holds, for fits that were stored without the record."""
    aged = observed.to_dataframe().dropna(subset="age")
    if fitted.age_offset is not None:
        aged["age"] = np.floor(aged["age"])
    plus_age = None
    if any("in a plus group (" in warning for warning in fitted.warnings):
        plus_age = float(aged["age"].max()) + (PLUS_GROUP in (fitted.dropped or {}))
    parts = dict(list(aged.groupby("label"))) if "label" in aged else {}
    groups = [label for label in parts if label != ALL_FISH]
    design = " ".join(fitted.design)
    return SampleAges(
        by_group={
            label: AgeCounts.of(part["age"], part["count"], plus_age)
            for label, part in (parts | {ALL_FISH: aged}).items()
        },
        groups_are_years=bool(groups) and are_years(groups),
        is_stratified="stratified by length" in design,
        has_upper_limit=" up to " in design,
    )
