"""A schedule as a dataset of M at some ages or lengths, and the same read back.

The dataset carries the whole schedule, so that it can be scaled, summed or exported, draw for draw.
"""

import numpy as np
import xarray as xr

from natmort.ages.screening import screened
from natmort.core import limits
from natmort.core.draws import as_draws, check_size, grid
from natmort.core.maths import Floats
from natmort.core.provenance import Provenance, Record, kind_of, stamp
from natmort.core.traits import SAMPLE
from natmort.core.types import Points
from natmort.errors import InputError, listing, note
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import shipped
from natmort.mortality.building import choose_estimator
from natmort.mortality.method_error import MethodError
from natmort.mortality.options import MortalityOptions
from natmort.mortality.record import MortalityRecord, select_recommendations
from natmort.mortality.schedule import Schedule
from natmort.traits.life_history import Traits

EDITED = (
    "natmort would go back to the traits behind it, and so lose the change. Start from M as it was "
    "made. To change its level, use scale or `scale_to`; to change its shape, give your own "
    "function as `estimator`."
)
_RESULTS = ["M", "M_trait", "M_year", "M_adult", "trait_share", "extrapolated", "age", "length"]
_ERROR = "error_"  # which starts the name of each part of the method error and the scaling

_MOST_LENGTHS = 100
_MOST_LENGTHS_BY_YEAR = 16  # which keeps the files of a long series small
_ROUND_STEPS = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()
# For draws that say nothing of their own range.
_USUAL_LINF = 100.0
_USUAL_OLDEST = 20.0
_ABSURD_M = 5.0  # a year


def at_lengths(schedule: Schedule, lengths: Points | None) -> xr.Dataset:
    lengths = default_lengths(schedule) if lengths is None else lengths
    return _tabulate(schedule, grid("length", lengths, unit=schedule.traits.provenance.unit))


def at_ages(schedule: Schedule, ages: Points | None, yearly: bool = False) -> xr.Dataset:
    axis = grid("age", default_ages(schedule) if ages is None else ages, zero=True)
    m = _tabulate(schedule, axis)
    return m.assign(M_year=_per_year(schedule.mean_over_year(axis))) if yearly else m


def _tabulate(schedule: Schedule, axis: xr.DataArray) -> xr.Dataset:
    check_size(schedule.traits.draws, axis.size, f"M at these {axis.dims[0]}s")
    at = {str(axis.dims[0]): axis}
    M = schedule.mortality(**at)
    trait = schedule.trait_mortality(**at)
    trait_share = _trait_share(M, trait)
    variables = {
        "M": _per_year(M),
        "M_trait": _per_year(trait),
        "trait_share": trait_share.drop_attrs(deep=False),
        "extrapolated": schedule.extrapolated(**at)
        .broadcast_like(trait_share)
        .drop_attrs(deep=False),
    }
    if schedule.adult_m is not None:
        variables["M_adult"] = _per_year(schedule.adult_m)
    carried = _write_schedule(schedule)
    m = xr.Dataset(variables, attrs=carried.attrs).assign(carried).assign_coords(axis.coords)
    return MortalityRecord(m_size=M.size).onto(m)


def _per_year(M: xr.DataArray) -> xr.DataArray:
    return M.drop_attrs(deep=False).assign_attrs(units="1/year")


def _trait_share(M: xr.DataArray, trait: xr.DataArray) -> xr.DataArray:
    """The share of the variance of ln M that is trait error, and not method error."""
    from_traits = xr.ufuncs.log(trait).var(SAMPLE, skipna=False)
    from_method = xr.ufuncs.log(M / trait).var(SAMPLE, skipna=False)
    return (from_traits / (from_traits + from_method).where(from_method > 0)).fillna(1.0)


# The lengths and ages at which M is given when none are asked for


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
    draws, fitted = schedule.traits.draws, schedule.traits.provenance
    Linf = float(draws["Linf"].median()) if "Linf" in draws else _USUAL_LINF
    lengths = round_lengths(
        fitted.shortest or Linf / 10, fitted.longest or Linf, bool(fitted.years_with_fish)
    )
    return _where_defined(schedule, "length", lengths)


def default_ages(schedule: Schedule) -> Floats:
    """Whole ages that cover the sample, less any at which M is undefined or absurd."""
    traits = schedule.traits
    if traits.has_weights_at_age:
        return traits.draws["age_class"].values.astype(float)
    ages = _where_defined(schedule, "age", ages_with_a_length(traits))
    axis = xr.DataArray(ages, dims="age")
    absurd = absurd_m(schedule.trait_mortality(age=axis), schedule.extrapolated(age=axis))
    is_absurd = absurd.notnull().values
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


def ages_with_a_length(traits: Traits) -> Floats:
    """Whole ages from the youngest fish to the oldest, where every draw has a positive length."""
    draws, fitted = traits.growth, traits.provenance
    oldest = fitted.oldest_age
    if oldest is None:
        oldest = float(draws["tmax"].median(SAMPLE).max()) if "tmax" in draws else _USUAL_OLDEST
    if traits.sample_ages is not None:
        oldest = max(
            oldest, screened(traits.sample_ages).plus_age or 0
        )  # which a fit may leave out
    limits.AGE.check(oldest, "tmax")
    ages = round_ages(fitted.youngest_age or 0.0, oldest)
    if not traits.has_length_at_age:
        return ages
    lengths = traits.curve.length(draws, xr.DataArray(ages, dims="age"))
    has_length = (lengths > 0).all([dim for dim in lengths.dims if dim != "age"]).values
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
            schedule.trait_mortality(**{name: xr.DataArray(point)})
        except InputError:
            return False
        return True

    if "age" not in schedule.estimator.inputs:
        return points
    defined = np.array([has_value(point) for point in points])
    if defined.any() and not defined.all():
        note(
            "ages-left-out",
            f"M at {name} leaves out {listing(points[~defined], 6)}, where the estimator "
            f"{schedule.estimator.id} has no value in some draws.",
            f"{name}s",
        )
    return points[defined] if defined.any() else points


# The schedule that a dataset carries


class ErrorRecord(Record):
    """A coefficient's ``mean``; and the waves' ``level_share``, which is common to all sizes."""

    mean: float | None = None
    level_share: float | None = None


def _write_schedule(schedule: Schedule) -> xr.Dataset:
    draws, error = schedule.traits.draws, schedule.error
    parts = {
        "level": error.z,
        "sigma_eta": error.sigma,
        "factor": schedule.factor,
        "trait_factor": schedule.trait_factor,
        "adult_m": schedule.adult_m,
    }
    for name, values in error.coefficients.items():
        parts[name] = ErrorRecord(mean=error.mean_coefficients[name]).onto(values)
    if error.waves is not None:
        parts["waves"] = ErrorRecord(level_share=error.shared_variance).onto(error.waves)
    by_axis = [name for name, x in draws.items() if {"age", "length"} & set(x.dims)]
    carried = draws.drop_vars([*_RESULTS, *by_axis], errors="ignore")  # a typed length, say
    carried = carried.assign(
        {f"{_ERROR}{name}": x for name, x in parts.items() if isinstance(x, xr.DataArray)}
    )
    draws_from = schedule.traits.provenance.draws_from or "chains"
    carried = Provenance(seed=error.seed, draws_from=draws_from).onto(carried)
    return schedule.record.onto(MortalityRecord.removed_from(carried)).assign_attrs(
        stamp("mortality")
    )


def find_m_dataset(source: object) -> xr.Dataset | None:
    """Return the M dataset that something is, or holds as a result does."""
    dataset = source if isinstance(source, xr.Dataset) else getattr(source, "at_age", None)
    if not isinstance(dataset, xr.Dataset):
        return None
    return dataset if kind_of(dataset) == "mortality" or f"{_ERROR}level" in dataset else None


def read_schedule(m: xr.Dataset) -> Schedule:
    """Read the schedule that an M dataset carries, for the draws and groups that are left in it."""
    record = MortalityRecord.of(m)
    if record.weights is not None:
        raise InputError(
            "This M is averaged over the models of a comparison, so it has no one set of traits. "
            "Use the fit that you choose, from the comparison's fits."
        )
    if record.recipe is None:
        raise InputError(f"This M has lost its attributes, as if it was edited. {EDITED}")
    if f"{_ERROR}level" not in m or f"{_ERROR}sigma_eta" not in m:
        raise InputError("This dataset has lost the traits behind its M. Pass the whole dataset.")
    whole = as_draws(m.drop_vars(_RESULTS, errors="ignore"))
    names = [str(name) for name in whole if str(name).startswith(_ERROR)]
    parts = {name.removeprefix(_ERROR): whole[name] for name in names}
    draws = MortalityRecord.removed_from(whole.drop_vars(names)).assign_attrs(stamp("draws"))
    options = MortalityOptions(**record.recipe).changed(calibration=None)
    traits = Traits.read(draws).use_fixed_curve(
        options.point_curve, options.length_at_age == "point"
    )
    estimator = _read_estimator(traits, options, record)
    coefficients = {name: x for name, x in parts.items() if name in estimator.inputs}
    waves = parts.get("waves")
    error = MethodError(
        kind=options.method_error,
        sigma=parts["sigma_eta"],
        z=parts["level"],
        coefficients=coefficients,
        mean_coefficients={name: ErrorRecord.of(x).mean or 0.0 for name, x in coefficients.items()},
        waves=waves,
        shared_variance=1.0 if waves is None else ErrorRecord.of(waves).level_share or 0.0,
        seed=options.seed or 0,
    )
    record = record.model_copy(update={"recommended": select_recommendations(record, m)})
    factor, trait_factor = parts.get("factor", 1.0), parts.get("trait_factor", 1.0)
    return Schedule(
        traits, estimator, error, factor, trait_factor, parts.get("adult_m"), options, record
    )


def _read_estimator(
    traits: Traits, options: MortalityOptions, record: MortalityRecord
) -> Estimator:
    """A user's function is saved by name only. Its M opens, but cannot be computed again."""
    measured = {**shipped(), "taxa": record.taxa or shipped()["taxa"]}
    measured["adjustments"] = {options.estimator: record.adjustment}
    try:
        return choose_estimator(traits, options, measured)
    except InputError:
        return Estimator(str(options.estimator), _saved_by_name)


def _saved_by_name() -> float:
    return np.nan


def is_computable(schedule: Schedule) -> bool:
    return schedule.estimator.function is not _saved_by_name
