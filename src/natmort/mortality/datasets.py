"""M at length and at age, as xarray datasets."""

import json
from typing import Any

import numpy as np
import xarray as xr

from natmort.draws import SAMPLE, grid, stamp
from natmort.errors import checked, choose, listing, number, warn
from natmort.growth.curves import curve_of
from natmort.mortality.adult import check_adult
from natmort.mortality.schedule import Schedule


@checked
def m_at_length(
    draws: Any,
    lengths: Any = None,
    *,
    estimator: Any = "charnov",
    method_error: str = "shared",
    method_sd: float | None = None,
    calibration: Any = None,
    tmax: float | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Natural mortality, per year, at lengths in cm, for each draw of a fit or a copula.

    The dataset holds ``M``; ``M_trait``, which has no method error; ``trait_share``, the share
    of the variance of ln M that comes from the traits; and ``extrapolated``.

    estimator
        An id, or your own function, whose argument names say what it needs:
        ``lambda L, Linf, K: ...``. Your own needs ``method_sd``, the SD of its error in ln M.
    method_error
        "shared" draws one error for each draw, common to all lengths and groups. "independent"
        draws a fresh one for each length, as López Quintero et al. (2017) do. "off" has none.
    calibration
        A fit from ``calibrate``, or its folder, in place of the published method error.
    tmax
        The stock's maximum age, to check adult M against. The default is the oldest fish.
    """
    schedule = Schedule.of(draws, estimator, method_error, method_sd, calibration, seed)
    axis = grid("length", default_lengths(schedule.draws) if lengths is None else lengths)
    return _dataset(schedule, schedule.inputs_at_length(axis), axis, tmax)


@checked
def m_at_age(
    draws: Any,
    ages: Any = None,
    *,
    estimator: Any = "charnov",
    method_error: str = "shared",
    method_sd: float | None = None,
    calibration: Any = None,
    length_at_age: str = "draws",
    tmax: float | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Natural mortality, per year, at exact ages in years. See ``m_at_length`` for the options.

    Each draw uses its own growth curve. With ``length_at_age="point"``, lengths come from the
    median curve instead, which is Equation 11 of López Quintero et al. (2017).
    """
    schedule = Schedule.of(draws, estimator, method_error, method_sd, calibration, seed)
    axis = grid("age", default_ages(schedule.draws) if ages is None else ages, zero=True)
    point = choose("length_at_age", length_at_age, ("draws", "point")) == "point"
    found = _dataset(schedule, schedule.inputs_at_age(axis, point), axis, tmax)
    return found.assign_attrs(length_at_age=length_at_age)


def default_lengths(draws: xr.Dataset) -> np.ndarray:
    """Round lengths that cover the sample, or else the range from a tenth of Linf to Linf."""
    Linf = float(draws["Linf"].median()) if "Linf" in draws else 100.0
    low, high = draws.attrs.get("shortest", Linf / 10), draws.attrs.get("longest", Linf)
    steps = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()
    step = steps[min(np.searchsorted(steps, (high - low) / 100), steps.size - 1)]
    return (step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)).round(6)


def default_ages(draws: xr.Dataset) -> np.ndarray:
    """Whole ages from the youngest fish to the oldest, where every draw has a positive length."""
    curve = curve_of(draws)
    youngest, oldest = draws.attrs.get("youngest_age", 0.0), draws.attrs.get("oldest_age", 20.0)
    step = 1.0 if oldest >= 2 else 0.1
    ages = (step * np.arange(np.floor(youngest / step), np.ceil(oldest / step) + 1)).round(6)
    if curve.origin not in draws or curve.rate not in draws:
        return ages
    defined = np.array([bool((curve.length(draws, age) > 0).all()) for age in ages])
    if not defined.all():
        warn(
            f"M at age leaves out age {listing(ages[~defined])}, where the growth curve gives a "
            "length of zero or less in some draws."
        )
    return ages[defined]


def _dataset(
    schedule: Schedule, inputs: dict[Any, Any], axis: xr.DataArray, tmax: float | None
) -> xr.Dataset:
    if tmax is not None:
        number("tmax", tmax, positive=True)
    M, trait = schedule.mortality(inputs, axis)
    log_trait = np.log(trait)
    own, method = log_trait.var(SAMPLE), (np.log(M) - log_trait).var(SAMPLE)
    outside = schedule.extrapolated(inputs, axis)
    if "age" in axis.dims:
        outside = outside | (axis < schedule.draws.attrs.get("youngest_age", 0.0))
    trait_share = (own / (own + method).where(method > 0)).fillna(1.0)
    attrs = {
        **schedule.draws.attrs,
        **stamp("mortality"),
        "estimator": schedule.estimator.id,
        "method_error": schedule.method_error,
        "seed": schedule.seed,
        "draws_from": schedule.draws.attrs.get("draws_from", "chains"),
        "adult_check": json.dumps(check_adult(schedule, tmax)),
    }
    variables = {
        "M": M.assign_attrs(units="1/year"),
        "M_trait": trait.assign_attrs(units="1/year"),
        "trait_share": trait_share.drop_attrs(deep=False),
        "extrapolated": outside.broadcast_like(trait_share).drop_attrs(deep=False),
    }
    return xr.Dataset(variables, attrs=attrs).assign_coords(axis.coords)
