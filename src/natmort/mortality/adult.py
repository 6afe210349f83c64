"""A second opinion on the level of M: adult M beside 5.40 / tmax (Hamel & Cope 2022)."""

import dataclasses
import math
from typing import Any

import numpy as np
import xarray as xr

from natmort.draws import SAMPLE, each_group, recorded
from natmort.errors import warn_by_group
from natmort.growth.curves import curve_of
from natmort.mortality.schedule import Schedule
from natmort.priors import Z95

_FACTOR = math.exp(Z95 * 0.31)  # the edge of the longevity prior's 95% interval


def check_adult(schedule: Schedule, tmax: Any) -> list[dict[str, Any]]:
    """For each group, adult M and 5.40 / tmax. It warns when they disagree.

    Adult M is the median, over draws, of the mean trait-only M from the age at two thirds of
    Linf to tmax. Without a stated tmax the oldest fish serves, which is only a lower bound.
    """
    draws, curve, stated = schedule.draws, curve_of(schedule.draws), tmax is not None
    tmax = tmax if stated else draws.attrs.get("oldest_age")
    if tmax is None or "Linf" not in draws:
        return []
    if "group" in draws.dims and not stated:
        oldest = recorded(draws, "oldest_by_group", {})
        tmax = draws["group"].copy(data=[oldest.get(g, tmax) for g in draws["group"].values])
    # A few hundred draws fix a median well enough for this check.
    few = {"draw": slice(None, None, max(1, draws.sizes["draw"] // 250))}
    quick = dataclasses.replace(
        schedule, draws=draws.isel(few), error=schedule.error.isel(few), method_error="off"
    )
    steps = xr.DataArray((np.arange(12) + 0.5) / 12, dims="step")
    if curve.origin in draws:
        mature = curve.age(quick.draws, 2 / 3 * quick.draws["Linf"]).clip(min=0)
        start = mature.clip(max=0.75 * tmax).clip(min=draws[curve.origin].max().clip(max=mature))
        inputs = quick.inputs_at_age(start + (tmax - start).clip(min=0) * steps)
    else:
        inputs = quick.inputs_at_length(quick.draws["Linf"] * (2 + steps) / 3)
    value = xr.broadcast(xr.DataArray(quick.estimator.evaluate(inputs)), steps, quick.error)[0]
    adult = value.mean("step").median(SAMPLE)
    rows, doubts = [], {}
    for group, own in each_group(xr.Dataset({"M": adult, "tmax": tmax})):
        M, age = float(own["M"]), float(own["tmax"])
        rows.append({"group": group, "adult_M": M, "tmax": age, "M_from_tmax": 5.4 / age})
        if 5.4 / age * _FACTOR < M or 5.4 / age / _FACTOR > M:
            doubts[group] = _doubt(M, age, stated)
    warn_by_group(doubts)
    return rows


def _doubt(adult: float, tmax: float, stated: bool) -> str:
    ratio = adult * tmax / 5.4
    source = "tmax" if stated else "the oldest fish"
    advice = "Longevity is the better guide to the level of M, so consider scaling to it."
    if ratio < 1 and not stated:
        advice = (
            "The oldest fish in a sample is only a lower bound on tmax, so the stock may simply "
            "live longer. Give tmax if you know it."
        )
    return (
        f"Adult M ({adult:.3g} a year) is {ratio:.2g} times 5.40 / tmax "
        f"({5.4 / tmax:.3g}, with {source} at {tmax:.3g} years). {advice}"
    )
