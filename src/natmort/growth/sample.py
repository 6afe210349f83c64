"""The fish as a growth model sees them: distinct pairs of age and length, and their scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.errors import InputError, listing
from natmort.growth.design.capture import time_since_birthday
from natmort.growth.design.description import Design, design_of, with_length_frequency
from natmort.growth.grouping import check_groups, labelled
from natmort.growth.options import GrowthOptions
from natmort.tables.fish import Fish, quantile


@dataclass(frozen=True)
class Landmarks:
    """The few figures that set default priors and the sampler's coordinates."""

    youngest_age: float
    old_age: float
    oldest_age: float
    reference_age: float
    young_length: float
    large_length: float
    reference_length: float

    @classmethod
    def of(cls, pairs: pd.DataFrame, reference_length: float | None = None) -> "Landmarks":
        age, length, count = pairs["age"], pairs["length"], pairs["count"]
        young, born = age == age.min(), age > 0
        return cls(
            youngest_age=float(age.min()),
            old_age=max(quantile(age, count, 0.99), float(age[~young].min())),
            oldest_age=float(age.max()),
            reference_age=float(np.exp(np.average(np.log(age[born]), weights=count[born]))),
            young_length=float(np.average(length[young], weights=count[young])),
            large_length=quantile(length, count, 0.98),
            reference_length=reference_length
            or float(np.exp(np.average(np.log(length), weights=count))),
        )


def distinct_rows(fish: Fish, options: GrowthOptions) -> tuple[pd.DataFrame, list[str], Design]:
    """One row for each label, age and length, with its count; the groups; and the design.

    It refuses fish that cannot support a growth fit.
    """
    if fish.aged.empty:
        raise InputError(
            f"Ages are missing from {fish.source}, and a growth curve needs them. If a column "
            "holds them, name it with --age-col (age_col in Python). Lengths alone give no K "
            "and so no M: only an upper bound on length, from fit_asymptote."
        )
    oldest = fish.aged["age"].idxmax()
    limits.AGE.check(fish.aged["age"].max(), f"Row {oldest} of {fish.source}")
    fish = with_length_frequency(fish, options)
    table, groups = labelled(fish, options, time_since_birthday(fish, options))
    aged = table[table["age"].notna()]
    ages = np.unique(aged["age"])
    if ages.size < 3:
        raise InputError(
            f"A growth curve needs at least 3 distinct ages, but {fish.source} has only "
            f"{listing(ages)}. Add fish of other ages."
        )
    if aged["length"].nunique() < 3:
        raise InputError(
            f"The fish in {fish.source} have only the lengths {listing(aged['length'].unique())} "
            "cm, which cannot show growth. Check that the right column was read."
        )
    if options.spread == "age" and ages[0] == 0:
        raise InputError(
            f"spread 'age' is undefined at age 0, which row {aged['age'].idxmin()} of "
            f"{fish.source} holds. Use spread 'length' or 'constant'."
        )
    design = design_of(fish, options)
    used = table if options.is_stratified else aged
    if design.selection is not None:
        used = used[used["length"].between(design.selection.low, design.selection.high, "left")]
        if used["age"].nunique() < 3:
            raise InputError("Fewer than 3 distinct ages are left within the size limits.")
    used = used if options.bin_width else design.on_grid(used)
    keys = ["label", "age", "offset", "length"]
    rows = used.groupby(keys, as_index=False, dropna=False)["count"].sum()
    check_groups(rows, groups, options)
    return rows, groups, design
