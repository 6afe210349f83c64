"""Warnings about traits that contradict one another, the fish, or the estimator."""

import numpy as np
import xarray as xr

from natmort.ages.counts import AgeCounts, AgesRecord
from natmort.ages.statistics import older_than
from natmort.core.draws import each_place, label_of, selected_group
from natmort.core.traits import SAMPLE
from natmort.errors import Caveat, warn, warn_by_group
from natmort.estimators.catalogue import COMPOSITES
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.ranges import standing
from natmort.growth.curves import curve_of
from natmort.mortality.longevity import GIVEN, ages_of, level_dims, source_of_tmax, year_dims
from natmort.mortality.standing import IN_DOUBT

# Assessments often put tmax at the 99.9th percentile of the ages, so so many fish may be older.
_SHARE_OLDER_THAN_TMAX = 0.001
# Fishing can halve the oldest age. A tmax that is over this many times it needs another reason.
_MOST_TIMES_THE_OLDEST = 3
_LEAST_FISH_TO_JUDGE = 20
# Two ages at maturity conflict if they differ by this ratio, and by more than this many years.
_RATIO_OF_AGES = 1.75
_GAP_IN_AGES = 1.0


def check_traits(draws: xr.Dataset) -> None:
    by_code: dict[str, dict[str | None, Caveat]] = {}
    places = list(each_place(draws, level_dims(draws)))
    for at, place in places:
        case = draws.isel(place)
        ages = ages_of(draws, selected_group(case))
        for caveat in (
            _tmax_below_fish(case, ages),
            _tmax_far_above_fish(case, ages),
            _tmat_against_others(case),
        ):
            if caveat is not None:
                by_code.setdefault(caveat.code, {})[label_of(at)] = caveat
    for caveats in by_code.values():
        warn_by_group(caveats, among=[label_of(at) for at, _ in places])


def _tmax_below_fish(draws: xr.Dataset, ages: AgeCounts | None) -> Caveat | None:
    if ages is None or source_of_tmax(draws) != GIVEN:
        return None
    tmax = float(draws["tmax"].median())
    older = older_than(ages, float(draws["tmax"].quantile(0.975)))
    if ages.plus_age is not None and ages.plus_age > tmax:
        found = f"the sample has a plus group of {ages.plus_age:g} and over"
    elif older > _SHARE_OLDER_THAN_TMAX * ages.n:
        are = "is" if older == 1 else "are"
        found = f"{older:,} of the {ages.n:,} fish {are} older, up to {ages.oldest:.3g}"
    else:
        return None
    return Caveat(
        "tmax-below-ages",
        f"`tmax` is {tmax:.3g} years, but {found}. If those ages are right, an M from this tmax is "
        "too high. Raise it, or leave it out.",
    )


def _tmax_far_above_fish(draws: xr.Dataset, ages: AgeCounts | None) -> Caveat | None:
    if ages is None or ages.n < _LEAST_FISH_TO_JUDGE or source_of_tmax(draws) != GIVEN:
        return None
    sample = AgesRecord.of(draws).sample_ages
    has_upper_limit = sample is not None and sample.has_upper_limit
    if has_upper_limit or ages.plus_age is not None:
        return None  # the old fish are known to be missing
    tmax = float(draws["tmax"].median())
    if tmax <= _MOST_TIMES_THE_OLDEST * ages.oldest:
        return None
    return Caveat(
        "tmax-far-above-ages",
        f"`tmax` is {tmax:.3g} years, but the oldest of the {ages.n:,} fish is {ages.oldest:.3g}. "
        "Check it, and that it is in years. Unless the sample misses the old fish, an M from this "
        "tmax is too low.",
    )


def _tmat_against_others(draws: xr.Dataset) -> Caveat | None:
    if "tmat" not in draws:
        return None
    tmat = float(draws["tmat"].median())
    if source_of_tmax(draws) == GIVEN and tmat >= (tmax := float(draws["tmax"].median())):
        return Caveat(
            "maturity-disagrees",
            f"The age at maturity ({tmat:.3g} years) is not below `tmax` ({tmax:.3g}). Check both.",
        )
    curve = curve_of(draws)
    if "Lmat" not in draws or not curve.is_in(draws):
        return None
    medians = draws[["Lmat", *curve.parameters]].median([*SAMPLE, *year_dims(draws)])
    if medians["Lmat"] >= medians["Linf"]:
        return None
    by_curve = float(curve.age(medians, medians["Lmat"]))
    younger, older = np.sort([tmat, by_curve])
    if older < _RATIO_OF_AGES * younger or older - younger < _GAP_IN_AGES:
        return None
    return Caveat(
        "maturity-disagrees",
        f"The age at maturity is {tmat:.3g} years, but the growth curve reaches the length at "
        f"maturity ({float(medians['Lmat']):.3g}) at {by_curve:.2g}. Check that both are of "
        "this stock and sex, in the same units. Adult ages are counted from the first.",
        "values",
    )


def check_one_tmax_for_all(draws: xr.Dataset) -> None:
    """Say so when a level of M comes from one typed tmax that several groups share."""
    if source_of_tmax(draws) != GIVEN or "group" in (*draws["tmax"].dims, *year_dims(draws)):
        return
    if draws.sizes.get("group", 1) > 1:
        first, second = draws["group"].values[:2]
        warn(
            "one-tmax-for-all-groups",
            "One `tmax` gives every group about the same adult M, so which is higher at an age "
            "says little. If they live to different ages, give each its own, as in "
            f"{first}=18,{second}=13.",
        )


def check_range(estimator: Estimator, draws: xr.Dataset) -> None:
    """Say so when a level of M comes from a formula near its pole, or collapsing towards zero."""
    if estimator.varies or estimator.id in COMPOSITES:
        return
    inputs = Inputs(draws)
    estimator.evaluate(inputs)  # which names any input that is missing
    if standing(estimator, inputs)["sound"].min() < IN_DOUBT:
        warn(
            "estimator-out-of-range",
            f"These inputs are outside the range of {estimator.id}, or near its edge, so its M may "
            "be far out. Choose another, such as recommended.",
            "estimator",
        )
