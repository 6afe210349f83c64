"""What fish add to the traits when no curve is fitted to them: their ages, or their lengths."""

import numpy as np
import pandas as pd
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgesRecord, SampleAges, are_years
from natmort.ages.screening import screened
from natmort.ages.statistics import last_age
from natmort.analysis.spec import Spec
from natmort.core import limits
from natmort.core.provenance import Provenance, needs_length_unit, with_warnings
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, collect_warnings, note, warn
from natmort.growth.grouping import column_labels, series_labels, split_columns
from natmort.growth.options import FitOptions
from natmort.growth.recorded_ages import sample_ages
from natmort.tables.fish import Fish, quantile
from natmort.tables.labels import in_order, is_year

_SLIPS = 0.01  # the share of lengths that may be mistyped
_WIDEST_GAP = 1.5  # as a ratio, between one large fish and the next


def list_groups(fish: Fish, spec: Spec) -> list[str]:
    """The groups in which the fish are to be taken. Years are none."""
    if spec.by is None:
        return []
    limits.GROUPS.check(column_labels(fish, spec.by).nunique(), f"The column {spec.by!r}")
    if fish.aged.empty:
        groups = in_order(_label_lengths(fish, spec))
        return [] if is_year(spec.by) or are_years(groups) else groups
    with collect_warnings(mute=True):
        sample = _count_ages(fish, spec)
    return [] if sample.groups_are_years else in_order(pd.Series(list(sample.by_group)))


def _label_lengths(fish: Fish, spec: Spec) -> np.ndarray:
    options = FitOptions(by=spec.by, unlabelled=spec.unlabelled)
    return series_labels(fish.table, split_columns(fish, options)[0], options)


def _count_ages(fish: Fish, spec: Spec) -> SampleAges:
    options = FitOptions(by=spec.by, unlabelled=spec.unlabelled, trust_ages=spec.trust_ages)
    return sample_ages(fish, options)


def add_fish(draws: xr.Dataset, fish: Fish, spec: Spec, groups: list[str]) -> xr.Dataset:
    """Give draws the record that a growth fit would have, of fish that lack ages or lengths."""
    if groups and "group" not in draws.dims:
        draws = draws.assign_coords(group=groups)
    with collect_warnings() as caveats:
        draws = (
            _add_lengths(draws, fish) if fish.aged.empty else _add_ages(draws, fish, spec, groups)
        )
    simulated = fish.simulated or bool(Provenance.of(draws).simulated)
    draws = Provenance(source=fish.source, simulated=simulated).onto(draws)
    return with_warnings(draws, [*fish.notes, *caveats])


def _add_ages(draws: xr.Dataset, fish: Fish, spec: Spec, groups: list[str]) -> xr.Dataset:
    note(
        "ages-alone",
        f"No lengths were read from {fish.source}, so its fish say nothing of growth. If a "
        "column holds them, name it with `length_col`.",
    )
    sample = _count_ages(fish, spec)
    whole = screened(sample)
    limits.AGE.check(whole.oldest, f"The oldest fish of {fish.source}")
    oldest = {group: last_age(screened(sample, group)) for group in groups or [ALL_FISH]}
    provenance = Provenance(
        n_fish=whole.n,
        dropped=fish.dropped,
        youngest_age=whole.ages[0],
        oldest_age=whole.oldest,
        oldest_by_group=oldest,
        last_age_by_group=oldest,
    )
    return AgesRecord(sample_ages=sample).onto(provenance.onto(draws))


def _add_lengths(draws: xr.Dataset, fish: Fish) -> xr.Dataset:
    """M at length is to cover these fish. A bare typed length is in their unit."""
    if Provenance.of(draws).length_unit == "cm" != fish.length_unit:
        raise needs_length_unit("A length or weight that has a unit", fish.source)
    table = fish.table
    note(
        "lengths-alone",
        f"No ages were read from {fish.source}, so no curve was fitted to its "
        f"{table['count'].sum():,} fish. If a column holds them, name it with `age_col`.",
    )
    large = quantile(table["length"], table["count"], 0.9)
    if "Linf" in draws and not 0.2 < large / (Linf := float(draws["Linf"].median())) < 2:
        raise InputError(
            f"Linf is {Linf:.3g}, but the large fish of {fish.source} are {large:.3g} "
            f"({fish.length_unit}). Check that both are of one stock, in one unit."
        )
    if "largest_fish" in draws:
        largest = float(draws["largest_fish"].median(SAMPLE).max())
        larger = table["count"][table["length"] > largest].sum()
        if larger > _SLIPS * table["count"].sum():
            warn(
                "inputs-disagree",
                f"`largest_fish` is {largest:.3g} cm, but {larger:,} fish of {fish.source} are "
                "longer. If they are right, M is too high.",
            )
    shortest, longest = table["length"].agg(["min", "max"])
    return Provenance(length_unit=fish.length_unit, shortest=shortest, longest=longest).onto(draws)


def find_largest_fish(fish: Fish, spec: Spec, groups: list[str]) -> float | dict[str, float]:
    """The greatest length in a file of lengths, or that of each group."""
    if fish.length_unit != "cm":
        raise needs_length_unit("M from size", fish.source)
    table = fish.table
    large = np.unique(table["length"].clip(lower=quantile(table["length"], table["count"], 0.9)))
    if (is_apart := large[1:] > _WIDEST_GAP * large[:-1]).any():
        below, above = large[is_apart.argmax() :][:2]
        raise InputError(
            f"{fish.source} has a fish of {above:g} cm, and the next is {below:g}. Correct it if "
            "it is a slip or a code, or state the greatest real length as `largest_fish`."
        )
    note(
        "lengths-alone",
        f"Linf comes from the largest fish in {fish.source}, taken as a total length. If that is "
        "another kind, or larger fish have been seen, give their total length as `largest_fish`.",
    )
    if not groups:
        return float(large[-1])
    return table["length"].groupby(_label_lengths(fish, spec)).max()[groups].to_dict()
