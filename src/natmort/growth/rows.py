"""The fish as a growth model sees them: one row for each distinct kind, with its count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.ages.counts import SampleAges
from natmort.core import limits
from natmort.errors import InputError, collect_warnings, listing, note, say, warn
from natmort.growth.clusters import Clusters, clusters_of
from natmort.growth.design.capture import time_since_birthday, with_time_of_capture
from natmort.growth.design.description import Design, design_of, with_length_frequency
from natmort.growth.design.stratification import (
    effective_counts,
    fish_caught,
    has_quotas,
    share_beyond_the_aged,
)
from natmort.growth.grouping import Grouping, check_groups, labelled
from natmort.growth.options import GrowthOptions
from natmort.growth.profiles import Profiles, profiles_of
from natmort.growth.recorded_ages import (
    fish_for_growth,
    misses_large_fish,
    sample_ages,
)
from natmort.tables.datras import RAISED, quarter_column
from natmort.tables.fish import Fish
from natmort.tables.ss3_ages import FORMAT as SS3_FORMAT

# ``age`` is the true age, of which ``offset`` is the time since the birthday. ``label`` is the
# group, or empty for a fish that is shared ``among`` several. ``profile`` stands for covariates.
_KEYS = ["label", "series", "year", "among", "age", "offset", "length", "profile"]
# A stratified fit gives every measured fish one of the ages that were read, so whole year classes
# that were never aged would bend its curve.
_MOST_BEYOND_THE_AGED = 0.05
_SHRINKING = -0.1  # the rank correlation of length with age, if it is 3 standard errors below 0
_MOST_TERMS_UNASKED = 50_000  # kinds of unaged fish, times their possible ages: a few minutes


@dataclass(frozen=True)
class Sample:
    """``entries`` has each used row of the table, in its order, with its count and its ``row``.

    An ``effective`` count is a weight in the likelihood, and differs only in a weighted design.
    ``fish`` are without any ages that were screened out, and ``options`` have the design settled.
    """

    fish: Fish
    options: GrowthOptions
    ages: SampleAges
    rows: pd.DataFrame
    grouping: Grouping
    design: Design
    profiles: Profiles
    entries: pd.DataFrame
    clusters: Clusters | None


def sample_of(fish: Fish, options: GrowthOptions, is_own_model: bool = False) -> Sample:
    """The fish under the design that is stated, or else the one that they show.

    natmort chooses no design for a model of the user's own, which may allow for it already.
    """
    if fish.aged.empty:
        raise InputError(
            f"Ages are missing from {fish.source}, and a growth curve needs them. If a column "
            "holds them, name it with `age_col`. Lengths alone give no K "
            "and so no M: only an upper bound on length, from fit_asymptote."
        )
    fish = with_length_frequency(fish, options)
    options = with_time_of_capture(fish, options)
    ages = sample_ages(fish, options)
    is_chosen = options.is_stratified or not is_own_model
    if RAISED in fish.table and ages.is_stratified and is_chosen:
        return _weighted(fish, ages, options, is_own_model)
    if ages.is_stratified and not options.is_stratified:
        try:
            return _stratified(fish, ages, options, is_own_model)
        except InputError as fault:
            warn(
                "looks-stratified",
                f"The aged fish of {fish.source} were chosen by length, and their ages were "
                "weighted for that. But the growth fit ignores it, which can move K by a fifth. "
                f"It could not take `design` 'length-stratified': {fault.template}",
            )
    elif options.design == "auto" and not ages.is_stratified and (why := _why_stratified(fish)):
        warn(
            "looks-stratified",
            f"{fish.source} looks length-stratified: {why}. That can move K, and M, by a fifth. "
            "Add the fish that were only measured, as `length_frequency` or with a blank age; or "
            "set `design` to 'length-stratified' or 'random'.",
        )
    if fish.n_unaged and not ages.is_stratified:
        note(
            "unaged-fish",
            f"{fish.n_unaged:,} fish with no age were left out. If the others were chosen for "
            "ageing by their length, set `design` to 'length-stratified'.",
        )
    return _sample(fish, ages, options, is_own_model)


def _why_stratified(fish: Fish) -> str | None:
    if quarter_column(fish.table) or any(use.unit_from == SS3_FORMAT for use in fish.columns):
        return "fish in its format are usually chosen for ageing by their length"
    has_even_classes = has_quotas(fish.aged)
    return "many classes of length hold the same number of aged fish" if has_even_classes else None


def _weighted(fish: Fish, ages: SampleAges, options: GrowthOptions, is_own_model: bool) -> Sample:
    """With its weights the sample is like a random one, and so is fitted as one."""
    random = options.changed(design="random", length_frequency=None)
    sample = _sample(fish, ages, random, is_own_model, is_weighted=True)
    note(
        "stratified",
        "The aged fish were chosen by length, so each was weighted by the survey's catch at its "
        f"length. They are then worth {sample.rows['effective'].sum():,.0f} fish taken at random. "
        "To turn that off, set `design` to random.",
    )
    return sample


def _stratified(fish: Fish, ages: SampleAges, options: GrowthOptions, is_own_model: bool) -> Sample:
    """The sample as a stratified one, though the user did not ask; or else the reason why not."""
    if is_own_model:
        raise InputError("a model of your own gets only the design that you state.")
    if (share := share_beyond_the_aged(fish.table)) > _MOST_BEYOND_THE_AGED:
        raise InputError(f"{share:.0%} of the measured fish are of lengths at which none was aged.")
    with collect_warnings(mute=True) as said:
        stratified = options.changed(design="length-stratified")
        sample = _sample(fish, ages, stratified, is_own_model)
    unaged = sample.rows[sample.rows["age"].isna()]
    groups = np.where(unaged["among"] > 0, len(sample.grouping.series), 1)
    if groups.sum() * fish.aged["age"].max() > _MOST_TERMS_UNASKED:
        raise InputError("with these options that could take hours, so it must be stated.")
    note(
        "stratified",
        f"The aged fish were chosen by length, as the {fish.n_unaged:,} unaged ones show. So "
        "growth was fitted to both, and the ages were weighted. To turn that off, set `design` to "
        "random.",
    )
    say(said)
    return sample


def _sample(
    fish: Fish,
    ages: SampleAges,
    options: GrowthOptions,
    is_own_model: bool,
    is_weighted: bool = False,
) -> Sample:
    fish = fish_for_growth(fish, ages, options)
    limits.AGE.check(fish.aged["age"].max(), f"Row {fish.aged['age'].idxmax()} of {fish.source}")
    table, grouping = labelled(fish, options, time_since_birthday(fish, options))
    aged = table[table["age"].notna()]
    _check_range(aged, fish.source, options)

    if options.bin_label == "lower" and any(x.code == "length-classes" for x in fish.notes):
        raise InputError(
            f"The lengths of {fish.source} were moved to the middles of their classes as they were "
            "read, so leave out `bin_label`."
        )
    design = design_of(fish, options, is_weighted)
    used = table if options.is_stratified else aged
    if design.selection is not None:
        used = used[used["length"].between(design.selection.low, design.selection.high, "left")]
        if used["age"].nunique() < 3:
            raise InputError("Fewer than 3 distinct ages are left within the size limits.")
    if not options.bin_width:
        used = design.on_grid(used)
    positions = used["position"].to_numpy()
    profile, profiles = profiles_of(fish, positions, options)
    used = used.assign(profile=profile, effective=used["count"].astype(float))
    if is_weighted:
        used["effective"] = effective_counts(used, fish_caught(fish.table)[positions])  # type: ignore[index]
    alike = used.groupby(_KEYS, as_index=False, dropna=False)
    rows = alike[["count", "effective"]].sum()
    check_groups(rows, grouping, options)
    entries = used[["count", "effective"]].assign(row=alike.ngroup().to_numpy())
    clusters = clusters_of(fish, positions, entries, rows, options, is_own_model)
    has_upper_limit = misses_large_fish(design.selection, fish.table["length"])
    ages = ages.model_copy(update={"has_upper_limit": has_upper_limit})
    return Sample(fish, options, ages, rows, grouping, design, profiles, entries, clusters)


def _check_range(aged: pd.DataFrame, source: str, options: GrowthOptions) -> None:
    ages = np.unique(aged["age"])
    if ages.size < 3:
        raise InputError(
            f"A growth curve needs at least 3 distinct ages, but {source} has only "
            f"{listing(ages)}. Add fish of other ages."
        )
    if aged["length"].nunique() < 3:
        raise InputError(
            f"The fish in {source} have only the lengths {listing(aged['length'].unique())}, "
            "which cannot show growth. Check that the right column was read."
        )
    _refuse_shrinking(aged, source)
    if options.spread == "age" and ages[0] == 0:
        raise InputError(
            f"`spread` 'age' is undefined at age 0, which row {aged['age'].idxmin()} of "
            f"{source} holds. Use `spread` 'length' or 'constant'."
        )


def _refuse_shrinking(aged: pd.DataFrame, source: str) -> None:
    covariance = np.cov(aged["age"].rank(), aged["length"].rank(), aweights=aged["count"])
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    standard_error = np.sqrt(max(1 - correlation**2, 0) / (aged["count"].sum() - 2))
    if correlation < min(_SHRINKING, -3 * standard_error):
        raise InputError(
            f"The fish in {source} shrink as they age: older ones are shorter (rank correlation "
            f"{correlation:.2f}). No growth curve fits that. Check that the columns hold age and "
            "length, and were not sorted apart. To use the ages alone, set `length_col` to none."
        )
