"""A second opinion on the level of M: adult M beside 5.40 / tmax (Hamel & Cope 2022)."""

import math

import numpy as np
import xarray as xr

from natmort.core.draws import case_dims, each_case
from natmort.core.priors import Z95
from natmort.core.traits import SAMPLE
from natmort.errors import Caveat, InputError, warn, warn_by_group
from natmort.mortality.longevity import GIVEN, maturity_age, oldest_fish, source_of_tmax
from natmort.mortality.record import AdultCheck
from natmort.mortality.schedule import Schedule

_M_TIMES_TMAX = 5.4
_FACTOR = math.exp(Z95 * 0.31)  # the edge of the longevity prior's 95% interval
_DRAWS = 250  # in each chain, which fix a median well enough for this check
_STEPS = xr.DataArray((np.arange(12) + 0.5) / 12, dims="step")


def check_adult(schedule: Schedule) -> list[AdultCheck]:
    """For each group, adult M and 5.40 / tmax. It warns when they disagree.

    Adult M is the median, over draws, of the mean trait-only M from maturity to tmax. Without a
    stated tmax the oldest fish serves, which is only a lower bound.
    """
    schedule = schedule.thinned(_DRAWS)
    is_stated = source_of_tmax(schedule.draws) == GIVEN
    tmax = schedule.draws["tmax"].median(SAMPLE) if is_stated else oldest_fish(schedule.draws)
    if tmax is None:
        return []
    try:
        adult = xr.Dataset({"M": _adult_m(schedule, tmax).median(SAMPLE), "tmax": tmax})
    except InputError:
        warn("adult-m-unchecked", "Adult M could not be checked: the estimator fails before tmax.")
        return []
    checks = [
        AdultCheck(
            group=label,
            adult_M=float(case["M"]),
            tmax=float(case["tmax"]),
            M_from_tmax=_M_TIMES_TMAX / float(case["tmax"]),
        )
        for label, case in each_case(adult, case_dims(schedule.draws))
    ]
    disagreeing = (x for x in checks if not 1 / _FACTOR < x.adult_M / x.M_from_tmax < _FACTOR)
    warn_by_group({check.group: _doubt(check, is_stated) for check in disagreeing})
    return checks


def _adult_m(schedule: Schedule, tmax: xr.DataArray) -> xr.DataArray:
    mature, _ = maturity_age(schedule.draws)
    if mature is None:  # with no ages to go by, adults are the top third of lengths
        lengths = schedule.draws.get("Linf", 1.0) * (2 + _STEPS) / 3
        return schedule.trait(length=lengths).mean("step")
    start = xr.ufuncs.minimum(mature, 0.75 * tmax)
    return schedule.trait(age=start + (tmax - start) * _STEPS).mean("step")


def _doubt(check: AdultCheck, is_stated: bool) -> Caveat:
    ratio = check.adult_M / check.M_from_tmax
    source = "tmax" if is_stated else "the oldest fish"
    advice = "Longevity is the better guide to the level: consider `scale_to` hamel_cope_tmax."
    if ratio < 1 and not is_stated:
        advice = (
            "The oldest fish in a sample is only a lower bound on tmax, so the stock may simply "
            "live longer. Give `tmax` if you know it."
        )
    return Caveat(
        "adult-m-disagrees",
        f"Adult M ({check.adult_M:.3g} a year) is {ratio:.2g} times 5.40 / tmax "
        f"({check.M_from_tmax:.3g}, with {source} at {check.tmax:.3g} years). {advice}",
    )
