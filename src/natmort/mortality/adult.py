"""A second opinion on the level of M: adult M beside 5.40 / tmax (Hamel & Cope 2022)."""

import math
from typing import Any

import numpy as np
import xarray as xr

from natmort.core.draws import SAMPLE, each_group
from natmort.core.priors import Z95
from natmort.errors import InputError, warn_by_group
from natmort.mortality.longevity import maturity_age, oldest_fish
from natmort.mortality.schedule import Schedule

_FACTOR = math.exp(Z95 * 0.31)  # the edge of the longevity prior's 95% interval


def check_adult(schedule: Schedule) -> list[dict[str, Any]]:
    """For each group, adult M and 5.40 / tmax. It warns when they disagree.

    Adult M is the median, over draws, of the mean trait-only M from maturity to tmax. Without a
    stated tmax the oldest fish serves, which is only a lower bound.
    """
    # A few hundred draws fix a median well enough for this check.
    schedule = schedule.subset(draw=slice(None, None, max(1, schedule.draws.sizes["draw"] // 250)))
    draws = schedule.draws
    stated = "tmax" in draws and draws["tmax"].attrs.get("source", "given") == "given"
    if not stated and "oldest_age" not in draws.attrs:
        return []
    tmax = draws["tmax"].median(SAMPLE) if stated else xr.DataArray(oldest_fish(draws))
    steps, mature = xr.DataArray((np.arange(12) + 0.5) / 12, dims="step"), maturity_age(draws)[0]
    try:
        if mature is not None:
            start = np.minimum(mature, 0.75 * tmax)
            value = schedule.trait(age=start + (tmax - start) * steps)
        else:
            value = schedule.trait(length=draws.get("Linf", 1.0) * (2 + steps) / 3)
    except InputError:
        warn_by_group({None: "Adult M could not be checked: the estimator fails before tmax."})
        return []
    rows, doubts = [], {}
    for group, own in each_group(
        xr.Dataset({"M": value.mean("step").median(SAMPLE), "tmax": tmax})
    ):
        M, age = float(own["M"]), float(own["tmax"])
        rows.append({"group": group, "adult_M": M, "tmax": age, "M_from_tmax": 5.4 / age})
        if not 1 / _FACTOR < M * age / 5.4 < _FACTOR:
            doubts[group] = _doubt(M, age, stated)
    warn_by_group(doubts)
    return rows


def _doubt(adult: float, tmax: float, stated: bool) -> str:
    ratio = adult * tmax / 5.4
    source = "tmax" if stated else "the oldest fish"
    advice = "Longevity is the better guide to the level: consider scale_to hamel_cope_tmax."
    if ratio < 1 and not stated:
        advice = (
            "The oldest fish in a sample is only a lower bound on tmax, so the stock may simply "
            "live longer. Give tmax if you know it."
        )
    return (
        f"Adult M ({adult:.3g} a year) is {ratio:.2g} times 5.40 / tmax "
        f"({5.4 / tmax:.3g}, with {source} at {tmax:.3g} years). {advice}"
    )
