"""The lengths and ages at which M is given when none are asked for."""

import numpy as np
import xarray as xr

from natmort.ages.counts import AgesRecord
from natmort.ages.screening import screened
from natmort.core import limits
from natmort.core.maths import Floats
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import InputError, listing, note
from natmort.growth.curves import curve_of
from natmort.mortality.schedule import Schedule

_MOST_LENGTHS = 100
_MOST_LENGTHS_BY_YEAR = 16  # which keeps the files of a long series small
_ROUND_STEPS = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()
# For draws that say nothing of their own range.
_USUAL_LINF = 100.0
_USUAL_OLDEST = 20.0
_ABSURD_M = 5.0  # a year
_DRAWS_FOR_A_MEDIAN = 250  # in each chain


def round_lengths(shortest: float, longest: float, by_year: bool = False) -> Floats:
    most = _MOST_LENGTHS_BY_YEAR if by_year else _MOST_LENGTHS
    place = np.searchsorted(_ROUND_STEPS, (longest - shortest) / most)
    step = _ROUND_STEPS[min(int(place), _ROUND_STEPS.size - 1)]
    return (step * np.arange(np.ceil(shortest / step), np.floor(longest / step) + 1)).round(6)


def round_ages(youngest: float, oldest: float) -> Floats:
    step = 1.0 if oldest >= 2 else 0.1
    return (step * np.arange(np.floor(youngest / step), np.ceil(oldest / step) + 1)).round(6)


def default_lengths(schedule: Schedule) -> Floats:
    """Round lengths that cover the sample, or else the range from a tenth of Linf to Linf."""
    draws = schedule.draws
    fitted = schedule.provenance
    Linf = float(draws["Linf"].median()) if "Linf" in draws else _USUAL_LINF
    lengths = round_lengths(
        fitted.shortest or Linf / 10, fitted.longest or Linf, bool(fitted.years_with_fish)
    )
    return _where_defined(schedule, "length", lengths)


def default_ages(schedule: Schedule) -> Floats:
    draws = schedule.draws
    if WEIGHT_AT_AGE in draws:
        return draws["age_class"].values.astype(float)
    ages = _where_defined(schedule, "age", ages_with_a_length(schedule.growth))
    axis = xr.DataArray(ages, dims="age")
    few = schedule.thinned(_DRAWS_FOR_A_MEDIAN)
    is_absurd = absurd_m(few.trait(age=axis), few.extrapolated(age=axis)).notnull().values
    if is_absurd.all() or not is_absurd.any():
        return ages
    note(
        "ages-left-out",
        f"M at age leaves out age {listing(ages[is_absurd])}, whose fish are far smaller than the "
        "estimator was tested on. To have it, name it in `ages`.",
    )
    return ages[~is_absurd]


def absurd_m(trait: xr.DataArray, extrapolated: xr.DataArray) -> xr.DataArray:
    """At each age, the highest median M, if it is extrapolated beyond belief; or else NaN."""
    median = trait.median(SAMPLE)
    absurd = median.where(extrapolated & (median > _ABSURD_M), 0)
    highest = absurd.max([dim for dim in absurd.dims if dim != "age"])
    return highest.where(highest > 0)


def ages_with_a_length(draws: xr.Dataset) -> Floats:
    """Whole ages from the youngest fish to the oldest, where every draw has a positive length."""
    fitted = Provenance.of(draws)
    oldest = fitted.oldest_age
    if oldest is None:
        oldest = float(draws["tmax"].median(SAMPLE).max()) if "tmax" in draws else _USUAL_OLDEST
    if (sample := AgesRecord.of(draws).sample_ages) is not None:
        oldest = max(oldest, screened(sample).plus_age or 0)  # which a fit may leave out
    limits.AGE.check(oldest, "tmax")
    ages = round_ages(fitted.youngest_age or 0.0, oldest)
    curve = curve_of(draws)
    if not curve.is_in(draws) or curve.origin != "t0":
        return ages
    has_length = ages > float(draws["t0"].max())
    if not has_length.all():
        note(
            "ages-left-out",
            f"M at age leaves out age {listing(ages[~has_length])}, where the growth curve gives a "
            "length of zero or less in some draws.",
            "ages",
        )
    return ages[has_length]


def _where_defined(schedule: Schedule, name: str, points: Floats) -> Floats:
    """The points, less those at which an estimator that works through age has no value."""

    def has_value(point: float) -> bool:
        try:
            schedule.trait(**{name: xr.DataArray(point)})
        except InputError:
            return False
        return True

    if "age" not in schedule.estimator.inputs:
        return points
    defined = np.array([has_value(point) for point in points])
    if defined.any() and not defined.all():
        note(
            "ages-left-out" if name == "age" else "lengths-left-out",
            f"M at {name} leaves out {listing(points[~defined], 6)}, where the estimator "
            f"{schedule.estimator.id} has no value in some draws.",
            f"{name}s",
        )
    return points[defined] if defined.any() else points
