"""The fish as a growth model sees them: one row for each distinct kind, with its count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.errors import InputError, listing
from natmort.growth.clusters import Clusters, clusters_of
from natmort.growth.design.capture import time_since_birthday
from natmort.growth.design.description import Design, design_of, with_length_frequency
from natmort.growth.grouping import Grouping, check_groups, labelled
from natmort.growth.options import GrowthOptions
from natmort.growth.profiles import Profiles, profiles_of
from natmort.tables.fish import Fish

# ``age`` is the true age, of which ``offset`` is the time since the birthday. ``label`` is the
# group, or empty for a fish that is shared ``among`` several. ``profile`` stands for covariates.
_KEYS = ["label", "series", "year", "among", "age", "offset", "length", "profile"]


@dataclass(frozen=True)
class Sample:
    """``entries`` has each used row of the table, in its order, with its count and its ``row``."""

    rows: pd.DataFrame
    grouping: Grouping
    design: Design
    profiles: Profiles
    entries: pd.DataFrame
    clusters: Clusters | None


def sample_of(fish: Fish, options: GrowthOptions) -> Sample:
    """It refuses fish that cannot support a growth fit."""
    if fish.aged.empty:
        raise InputError(
            f"Ages are missing from {fish.source}, and a growth curve needs them. If a column "
            "holds them, name it with `age_col`. Lengths alone give no K "
            "and so no M: only an upper bound on length, from fit_asymptote."
        )
    limits.AGE.check(fish.aged["age"].max(), f"Row {fish.aged['age'].idxmax()} of {fish.source}")
    fish = with_length_frequency(fish, options)
    table, grouping = labelled(fish, options, time_since_birthday(fish, options))
    aged = table[table["age"].notna()]
    _check_range(aged, fish.source, options)

    design = design_of(fish, options)
    used = table if options.is_stratified else aged
    if design.selection is not None:
        used = used[used["length"].between(design.selection.low, design.selection.high, "left")]
        if used["age"].nunique() < 3:
            raise InputError("Fewer than 3 distinct ages are left within the size limits.")
    if not options.bin_width:
        used = design.on_grid(used)
    profile, profiles = profiles_of(fish, used["position"].to_numpy(), options)
    alike = used.assign(profile=profile).groupby(_KEYS, as_index=False, dropna=False)
    rows = alike["count"].sum()
    check_groups(rows, grouping, options)
    entries = pd.DataFrame(
        {"row": alike.ngroup().to_numpy(), "count": used["count"].to_numpy()}, used.index
    )
    clusters = clusters_of(fish, used["position"].to_numpy(), entries, rows, options)
    return Sample(rows, grouping, design, profiles, entries, clusters)


def _check_range(aged: pd.DataFrame, source: str, options: GrowthOptions) -> None:
    ages = np.unique(aged["age"])
    if ages.size < 3:
        raise InputError(
            f"A growth curve needs at least 3 distinct ages, but {source} has only "
            f"{listing(ages)}. Add fish of other ages."
        )
    if aged["length"].nunique() < 3:
        raise InputError(
            f"The fish in {source} have only the lengths {listing(aged['length'].unique())} "
            "cm, which cannot show growth. Check that the right column was read."
        )
    if options.spread == "age" and ages[0] == 0:
        raise InputError(
            f"`spread` 'age' is undefined at age 0, which row {aged['age'].idxmin()} of "
            f"{source} holds. Use `spread` 'length' or 'constant'."
        )
