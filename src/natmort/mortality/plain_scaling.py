"""Scaling a plain vector of M at age, which has no draws behind it."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from natmort.core.maths import Floats
from natmort.core.options import warn_of_no_effect
from natmort.core.types import Points
from natmort.errors import InputError
from natmort.estimators.catalogue import COMPOSITES, lookup
from natmort.estimators.inputs import Inputs
from natmort.mortality.options import MortalityOptions
from natmort.mortality.scaling import Target, target_of
from natmort.traits.published import no_traits, typed_draws
from natmort.traits.tmax import rule_in

_OF_A_VECTOR = {"scale_to", "scale_ages", "scale_by", "tmax"}
_CURE = "Give one M above 0 for each of `ages`, from the youngest; or M from m_at_age."


def scaled_vector(values: ArrayLike, ages: Points | None, options: MortalityOptions) -> ArrayLike:
    """The values times one factor, which meets the target's median."""
    M, age = _checked(values, ages)
    target = target_of(options)
    if target is None:
        raise InputError("scale needs `scale_to`, the target.")
    if unused := set(options.given) - _OF_A_VECTOR:
        raise InputError(f"`{min(unused)}` does not apply to a plain vector of M. Leave it out.")
    if rule_in(options.tmax):
        raise InputError("A plain vector of M has no fish and no curve. Give `tmax` in years.")
    if options.tmax is not None and not _uses_tmax(target):
        warn_of_no_effect("tmax", "on a plain vector, unless `scale_ages` ends at tmax")
    traits = no_traits(1) if options.tmax is None else typed_draws({"tmax": options.tmax}, None, 0)
    if "group" in traits.dims:
        raise InputError("A plain vector of M has no groups. Give one `tmax`.")
    first, last = _span(target, age, traits)
    if options.scale_by == "points" and target.is_survival:
        raise InputError("`scale_by` 'points' needs a mean M.")

    is_inside = (age >= first) & (age <= last)
    if first == last:
        mean = float(np.interp(first, age, M))
    elif options.scale_by == "points" and is_inside.any():
        mean = M[is_inside].mean()
    else:  # the trapezoid rule
        knots = np.union1d(age[is_inside], [first, last])
        mean = float(np.trapezoid(np.interp(knots, age, M), knots)) / (last - first)
    factor = _mean_wanted(target, last - first, traits) / mean
    return values * factor if isinstance(values, pd.Series | xr.DataArray) else M * factor


def _uses_tmax(target: Target) -> bool:
    if target.estimator is None:
        return target.ends_at_tmax
    needs = lookup(target.estimator).inputs
    return target.ends_at_tmax or target.estimator in COMPOSITES or "tmax" in needs


def _checked(values: ArrayLike, ages: Points | None) -> tuple[Floats, Floats]:
    if ages is None and isinstance(values, xr.DataArray) and "age" in values.coords:
        ages = values["age"].values
    if ages is None:
        raise InputError(f"This M does not say what ages it is at. {_CURE}")
    try:
        M = np.asarray(values, float)
        age = np.asarray(ages, float)
    except (ValueError, TypeError):
        raise InputError(f"scale cannot read this M, or its ages, as numbers. {_CURE}") from None
    if M.ndim != 1 or M.shape != age.shape or M.size < 2:
        raise InputError(f"M has the shape {M.shape}, and its ages {age.shape}. {_CURE}")
    if not (np.isfinite([M, age]).all() and (M > 0).all() and (np.diff(age) > 0).all()):
        raise InputError(f"Some M is missing or not above 0, or the ages do not rise. {_CURE}")
    return M, age


def _span(target: Target, age: Floats, traits: xr.Dataset) -> tuple[float, float]:
    """The ages that were stated, or else all of the vector's."""
    if not target.ages:
        return age[0], age[-1]
    if target.ends_at_tmax and "tmax" not in traits:
        raise InputError("`scale_ages` ends at tmax, so give `tmax` in years.")
    first = target.ages[0]
    last = float(traits["tmax"].median()) if target.ends_at_tmax else target.ages[-1]
    if not age[0] <= first <= last <= age[-1] or (target.ends_at_tmax and first == last):
        raise InputError(
            f"`scale_ages` runs from {first:g} to {last:g}, but this M is known from age "
            f"{age[0]:g} to {age[-1]:g}. Stay within those."
        )
    return first, last


def _mean_wanted(target: Target, years: float, traits: xr.Dataset) -> float:
    if target.value is not None:
        law = target.value.law
        value = target.value.point if law is None else law.median
        return -np.log(value) / years if target.is_survival else value
    if target.estimator in COMPOSITES:
        raise InputError(
            f"A plain vector has no traits from which to find the {target.estimator} M. Find it "
            "first, and give it as a number."
        )
    return float(lookup(target.estimator or "").evaluate(Inputs(traits)).median())
