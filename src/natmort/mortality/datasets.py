"""M at length and at age, as xarray datasets."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.grids import check_size, grid
from natmort.core.signatures import with_options
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource, HasDraws, Points
from natmort.errors import Caveat, InputError, collect_warnings, warnings_among
from natmort.mortality.adult import adult_m, check_adult
from natmort.mortality.default_grids import default_ages, default_lengths
from natmort.mortality.options import MortalityOptions, YearlyOption
from natmort.mortality.packing import m_dataset_in, pack
from natmort.mortality.plain_scaling import scaled_vector
from natmort.mortality.record import MortalityRecord
from natmort.mortality.schedule import Schedule
from natmort.mortality.sources import schedule_of


@with_options
def m_at_length(
    draws: DrawsSource, lengths: Points | None = None, *, options: MortalityOptions
) -> xr.Dataset:
    """Charnov's M at lengths, in the draws' unit: Equation 10 of López Quintero et al. (2017).

    For the M to use in an assessment, see ``recommend``. This single step takes a fit or draws,
    and gives M per year for each draw, by Charnov's formula unless ``estimator`` names another.

    The dataset holds ``M``; ``M_adult``, its mean over adults; ``M_trait``, which has no method
    error; ``trait_share``, the share of the variance of ln M that comes from the traits;
    ``extrapolated``; and the draws behind them.

    A result or an M dataset may stand for the draws, and then keeps its own options.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_length(draws, [15, 60], seed=1)
    >>> m["M_trait"].median(("chain", "draw")).values.round(1)
    array([1.6, 0.2])
    """
    return at_lengths(schedule_of(draws, options), lengths)


@with_options
def m_at_age(
    draws: DrawsSource,
    ages: Points | None = None,
    *,
    options: MortalityOptions,
    by_year: YearlyOption,
) -> xr.Dataset:
    """Charnov's M at exact ages in years: Equation 11 of López Quintero et al. (2017).

    For the M to use in an assessment, see ``recommend``. This single step takes a fit or draws,
    and gives M per year for each draw, by Charnov's formula unless ``estimator`` names another.
    See ``m_at_length`` for the dataset.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_age(draws, [1, 5, 10], seed=1)
    >>> m["M_trait"].median(("chain", "draw")).values.round(1)
    array([1.5, 0.4, 0.2])
    """
    return at_ages(schedule_of(draws, options), ages, by_year.yearly)


@with_options
def scale(
    m: xr.Dataset | HasDraws | Iterable[float],
    scale_to: float | str | Callable[..., object],
    *,
    ages: Points | None = None,
    options: MortalityOptions,
) -> Any:
    """M at the same ages or lengths, with each draw scaled so that it meets a target.

    ``scale_to`` is an estimator's id, "recommended" or "combined"; your own function, as of tmax; a
    mean M, such as 0.2 or "0.2±0.05"; or a share that survives the range of ages, such as
    "survival=0.01". Its uncertainty carries through.

    ``m`` can also be a plain vector of M at some ``ages``. It is integrated by the trapezoid rule,
    over all of them by default, and comes back as a vector that meets the target's median.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_age(draws, range(1, 21), seed=1)
    >>> scaled = nm.scale(m, "hamel_cope_tmax", tmax=20)  # which is 5.40 / 20
    >>> print(f"{scaled['M_adult'].median():.2f}")
    0.27
    """
    if isinstance(m, list | tuple | np.ndarray | pd.Series | xr.DataArray):
        return scaled_vector(m, ages, options.changed(scale_to=scale_to))
    if ages is not None:
        raise InputError("`ages` is for a plain vector of M. For other ages, use m_at_age.")
    unscaled = m_dataset_in(m)
    if unscaled is None or not {"age", "length"} & set(unscaled.coords):
        raise InputError("scale takes M from m_at_age or m_at_length, which also take `scale_to`.")
    schedule = schedule_of(unscaled, options.changed(scale_to=scale_to))
    if "age" in unscaled.coords:
        return at_ages(schedule, unscaled["age"].values, yearly="M_year" in unscaled)
    return at_lengths(schedule, unscaled["length"].values)


def at_lengths(schedule: Schedule, lengths: Points | None) -> xr.Dataset:
    with collect_warnings() as warnings:
        lengths = default_lengths(schedule) if lengths is None else lengths
        axis = grid("length", lengths, unit=schedule.provenance.unit)
        m = _along(schedule, axis)
    return _with_warnings(m, schedule, warnings)


def at_ages(schedule: Schedule, ages: Points | None, yearly: bool = False) -> xr.Dataset:
    with collect_warnings() as warnings:
        axis = grid("age", default_ages(schedule) if ages is None else ages, zero=True)
        m = _along(schedule, axis)
    if yearly:
        m["M_year"] = schedule.mean_over_year(axis).assign_attrs(units="1/year")
    return _with_warnings(m, schedule, warnings)


def _with_warnings(m: xr.Dataset, schedule: Schedule, warnings: list[Caveat]) -> xr.Dataset:
    """Warnings about an earlier grid do not hold for this one."""
    of_schedule = [x for x in schedule.record.m_warnings if x.setting not in ("ages", "lengths")]
    return MortalityRecord(m_warnings=warnings_among([*of_schedule, *warnings])).onto(m)


def _along(schedule: Schedule, axis: xr.DataArray) -> xr.Dataset:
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
    if (adult := adult_m(schedule)) is not None:
        variables["M_adult"] = adult.drop_attrs(deep=False).assign_attrs(units="1/year")
    carried = pack(schedule)
    m = xr.Dataset(variables, attrs=carried.attrs).assign(carried).assign_coords(axis.coords)
    return MortalityRecord(adult_check=check_adult(schedule), m_size=M.size).onto(m)


def _trait_share(M: xr.DataArray, trait: xr.DataArray) -> xr.DataArray:
    """The share of the variance of ln M that is trait error, and not method error."""
    from_traits = xr.ufuncs.log(trait).var(SAMPLE, skipna=False)
    from_method = xr.ufuncs.log(M / trait).var(SAMPLE, skipna=False)
    return (from_traits / (from_traits + from_method).where(from_method > 0)).fillna(1.0)
