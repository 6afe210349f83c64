"""A schedule's adult M, and how it stands beside longevity and the recommended M."""

import dataclasses

import xarray as xr

from natmort.core.digits import interval, rate
from natmort.core.draws import case_dims, each_place, label_of
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import Caveat, InputError, warn, warn_by_group
from natmort.estimators.catalogue import RECOMMENDED
from natmort.growth.curves import curve_of
from natmort.mortality.adult_ages import first_adult_age, last_adult_age, mean_over_adults
from natmort.mortality.longevity import M_TIMES_TMAX, year_dims
from natmort.mortality.record import AdultCheck, Recommendation, recommendation_at
from natmort.mortality.schedule import Schedule
from natmort.mortality.years import mean_over_years

_DRAWS = 250  # in each chain, which fix a median well enough for the check
_MOST_RATIO_OF_YEARS = 1.5  # from the lowest adult M to the highest


def adult_m(schedule: Schedule) -> xr.DataArray | None:
    """Each draw's adult M, with method error, if the estimator gives M for adults.

    The recommended M is a mean over survivors. Any other is the plain mean over adult ages.
    """
    if "adult_m" in schedule.error:
        return schedule.error["adult_m"]
    if schedule.options.method_error == "independent":  # they would cancel in a mean
        shared = schedule.options.changed(method_error="shared")
        schedule = dataclasses.replace(schedule, options=shared)
    draws = schedule.draws
    has_m_at_age = curve_of(schedule.growth).is_in(schedule.growth) or WEIGHT_AT_AGE in draws
    last = last_adult_age(draws) if has_m_at_age else None
    if schedule.estimator.varies and "Linf" not in draws and last is None:
        return None
    adults = draws if last is None else schedule.growth
    try:
        return mean_over_adults(schedule.mortality, adults, last).transpose(*SAMPLE, ...)
    except InputError:
        return None


def check_adult(schedule: Schedule) -> list[AdultCheck]:
    """For each group, the median trait-only adult M beside 5.40 / tmax (Hamel & Cope 2022).

    It warns when that M lies outside the recommended interval. With no tmax and no oldest fish
    there is no check.
    """
    schedule = schedule.thinned(_DRAWS)
    draws = schedule.draws
    tmax = last_adult_age(draws)
    if tmax is None or (WEIGHT_AT_AGE in draws and first_adult_age(draws, tmax) is None):
        return []
    try:
        M = mean_over_adults(schedule.trait, schedule.growth, tmax).median(SAMPLE)
    except InputError:
        warn("adult-m-unchecked", "Adult M could not be checked: the estimator fails before tmax.")
        return []
    _check_years_apart(M, schedule)
    adult = xr.Dataset({"M": M, "tmax": tmax, "beside_other_years": M / M.mean(year_dims(draws))})
    adult = mean_over_years(adult)
    checks = []
    doubts = {}
    for at, place in each_place(adult, [dim for dim in case_dims(draws) if dim != "year"]):
        case = adult.isel(place)
        recommended = recommendation_at(schedule.record.recommended or [], at)
        of_case = float(case["M"])
        if recommended is not None and "adult_m" in schedule.error:  # M is the recommended one
            of_case = recommended.median * float(case["beside_other_years"])
        check = AdultCheck(
            group=label_of(at),
            adult_M=of_case,
            tmax=float(case["tmax"]),
            M_from_tmax=M_TIMES_TMAX / float(case["tmax"]),
        )
        checks.append(check)
        if recommended is not None and not recommended.low <= check.adult_M <= recommended.high:
            doubts[check.group] = _doubt(check, recommended)
    warn_by_group(doubts, among=[check.group for check in checks])
    return checks


def _check_years_apart(M: xr.DataArray, schedule: Schedule) -> None:
    """Years that were fitted apart each take their level from their own growth, errors and all."""
    years = [dim for dim in year_dims(schedule.draws) if dim in M.dims]
    has_one_level = (
        schedule.options.scale_to is not None
        or schedule.estimator.id == RECOMMENDED
        or schedule.provenance.drifting
        or WEIGHT_AT_AGE in schedule.draws
    )
    if not years or has_one_level or schedule.estimator.inputs.get("tmax"):
        return
    if (M.max(years) > _MOST_RATIO_OF_YEARS * M.min(years)).any():
        warn(
            "each-year-own-level",
            f"Adult M runs from {rate(float(M.min()))} to {rate(float(M.max()))} over the years, "
            "since each year has its own K. That is mostly error in K, and no change in M. For M "
            "by year about one level, fit with `pooling` 'random-walk'.",
        )


def _doubt(check: AdultCheck, recommended: Recommendation) -> Caveat:
    side = "above" if check.adult_M > recommended.high else "below"
    return Caveat(
        "adult-m-disagrees",
        f"Adult M ({rate(check.adult_M)} a year) lies {side} the 95% interval of the recommended "
        f"M, {rate(recommended.median)} ({interval(recommended.low, recommended.high)}). To use "
        "that, set `estimator` to recommended; or to keep this shape, set `scale_to` to "
        "recommended.",
        "scale_to",
    )
