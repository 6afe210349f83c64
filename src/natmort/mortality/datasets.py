"""M at length and at age, as xarray datasets."""

import json
from typing import Any

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.draws import SAMPLE, check_size, grid, stamp
from natmort.errors import InputError, listing, warn
from natmort.growth.curves import curve_of
from natmort.mortality.adult import check_adult
from natmort.mortality.recipe import pack, schedule_of
from natmort.mortality.schedule import Schedule


def m_at_length(draws: Any, lengths: Any = None, **options: Any) -> xr.Dataset:
    """Natural mortality, per year, at lengths in cm, for each draw of a fit or a copula.

    The dataset holds ``M``; ``M_trait``, which has no method error; ``trait_share``, the share
    of the variance of ln M that comes from the traits; ``extrapolated``; and the draws behind
    them. A result or an M dataset may stand for the draws, and then keeps its own options.

    estimator
        An id, "charnov" by default; or your own function, whose argument names say what it needs:
        ``lambda L, Linf, K: ...``. Your own needs ``method_sd``, the SD of its error in ln M.
    method_error
        "shared" (default) draws one error for each draw, common to all lengths and groups.
        "smooth" splits it into a level and a smooth error in shape. "independent" draws a fresh
        one for each length, as López Quintero et al. (2017) do. "off" has none.
    calibration
        A fit from ``calibrate``, or its folder, in place of the published method error.
    tmax
        The stock's maximum age: a typed value, "oldest", or "curve" for the age at 0.99 Linf.
    scale_to, scale_ages, scale_by
        See ``scale``.
    taxon, seed
        As for ``estimate``.
    """
    schedule = schedule_of(draws, options, "m_at_length", ("lengths",))
    if lengths is None:
        lengths = _where_defined(schedule, "length", default_lengths(schedule.draws))
    return dataset(schedule, grid("length", lengths))


def m_at_age(draws: Any, ages: Any = None, *, yearly: bool = False, **options: Any) -> xr.Dataset:
    """Natural mortality, per year, at exact ages in years. See ``m_at_length`` for the options.

    ``yearly`` adds ``M_year``, the mean of M over the year that starts at each age. Each draw
    uses its own growth curve. With ``length_at_age="point"``, lengths come from the median curve
    instead, which is Equation 11 of López Quintero et al. (2017).
    """
    schedule = schedule_of(draws, options, "m_at_age", ("ages", "yearly"))
    if ages is None:
        ages = _where_defined(schedule, "age", default_ages(schedule.draws))
    axis = grid("age", ages, zero=True)
    found = dataset(schedule, axis)
    if yearly:
        found["M_year"] = schedule.hazard(axis, axis + 1, nodes=16).assign_attrs(units="1/year")
    return found


def scale(m: xr.Dataset, scale_to: Any, **options: Any) -> xr.Dataset:
    """M at the same ages or lengths, with each draw scaled so that it meets a target.

    scale_to
        An estimator's id, or "combined"; a mean M, such as 0.2 or "0.2±0.05"; or a share that
        survives the range of ages, such as "survival=0.01". Its uncertainty carries through.
    scale_ages
        A first and a last age, or one reference age. The default is from maturity to ``tmax``.
    scale_by
        "hazard" (default) integrates M exactly. "points" averages it at whole ages.
    """
    if not isinstance(m, xr.Dataset) or "recipe" not in m.attrs:
        raise InputError("scale takes M from m_at_age or m_at_length, which also take scale_to.")
    if "age" in m.dims:
        return m_at_age(m, m["age"].values, yearly="M_year" in m, scale_to=scale_to, **options)
    return m_at_length(m, m["length"].values, scale_to=scale_to, **options)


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
    if "tmax" in draws and "oldest_age" not in draws.attrs:
        oldest = float(draws["tmax"].median())
    limits.AGE.check(oldest, "tmax")
    step = 1.0 if oldest >= 2 else 0.1
    ages = (step * np.arange(np.floor(youngest / step), np.ceil(oldest / step) + 1)).round(6)
    if not {"Linf", curve.rate, curve.origin} <= set(draws):
        return ages
    defined = ages > (float(draws["t0"].max()) if curve.origin == "t0" else -np.inf)
    if not defined.all():
        warn(
            f"M at age leaves out age {listing(ages[~defined])}, where the growth curve gives a "
            "length of zero or less in some draws."
        )
    return ages[defined]


def _where_defined(schedule: Schedule, name: str, points: np.ndarray) -> np.ndarray:
    """A default grid, less the points at which an estimator that works through age has no value."""

    def works(point: float) -> bool:
        try:
            schedule.trait(**{name: xr.DataArray(point)})
        except InputError:
            return False
        return True

    if "age" not in schedule.estimator.inputs:
        return points
    defined = np.array([works(point) for point in points])
    if defined.any() and not defined.all():
        warn(
            f"M at {name} leaves out {listing(points[~defined], 6)}, where the estimator "
            f"{schedule.estimator.id} has no value in some draws."
        )
    return points[defined] if defined.any() else points


def dataset(schedule: Schedule, axis: xr.DataArray) -> xr.Dataset:
    """A schedule's values along an axis of ages or lengths."""
    check_size(schedule.draws, axis.size, f"M at these {axis.dims[0]}s")
    at = {str(axis.dims[0]): axis}
    extrapolated = schedule.extrapolated(**at)
    M = schedule.mortality(**at)
    trait = schedule.trait(**at)
    trait_share = _trait_share(M, trait)
    variables = {
        "M": M.drop_attrs(deep=False).assign_attrs(units="1/year"),
        "M_trait": trait.drop_attrs(deep=False).assign_attrs(units="1/year"),
        "trait_share": trait_share.drop_attrs(deep=False),
        "extrapolated": extrapolated.broadcast_like(trait_share).drop_attrs(deep=False),
    }
    carried = pack(schedule)
    found = xr.Dataset(variables, attrs=carried.attrs).assign(carried).assign_coords(axis.coords)
    return found.assign_attrs(
        stamp("mortality"),
        **{name: schedule.recipe[name] for name in ("estimator", "method_error", "seed")},
        draws_from=schedule.draws.attrs.get("draws_from", "chains"),
        adult_check=json.dumps(check_adult(schedule)),
    )


def _trait_share(M: Any, trait: Any) -> xr.DataArray:
    """The share of the variance of ln M that is trait error, and not method error."""
    from_traits = np.log(trait).var(SAMPLE, skipna=False)
    from_method = (np.log(M) - np.log(trait)).var(SAMPLE, skipna=False)
    return (from_traits / (from_traits + from_method).where(from_method > 0)).fillna(1.0)
