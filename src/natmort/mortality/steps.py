"""The single steps that give M, from draws or from an earlier M, which keeps its own options.

A change of options, or more traits in a list, gives what one direct call would have given.
"""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from natmort.core.draws import as_draws
from natmort.core.maths import Floats
from natmort.core.options import warn_of_no_effect, with_options
from natmort.core.provenance import kind_of
from natmort.core.types import DrawsSource, HasDraws, Points
from natmort.errors import InputError, collect_warnings, warn, warnings_among
from natmort.estimators.catalogue import COMPOSITES, lookup
from natmort.estimators.definition import Estimator
from natmort.mortality.building import build_schedule
from natmort.mortality.datasets import (
    EDITED,
    at_ages,
    at_lengths,
    find_m_dataset,
    is_computable,
    read_schedule,
)
from natmort.mortality.options import MortalityOptions, YearlyOption
from natmort.mortality.scaling import (
    level_from_formula,
    level_from_value,
    meet_target,
    parse_target,
)
from natmort.mortality.schedule import Schedule
from natmort.traits.life_history import GIVEN, OLDEST_FISH, Traits
from natmort.traits.longevity import ensure_tmax
from natmort.traits.published import no_traits
from natmort.traits.typed_value import parse_value, rule_in, values_by_group

_TOLERANCE = 1e-6
_TOLERANCE_OF_A_MEDIAN = 0.1
_OF_A_VECTOR = {"scale_to", "scale_ages", "scale_by", "tmax"}
_CURE = "Give one M above 0 for each of `ages`, from the youngest; or M from m_at_age."


@with_options
def m_at_length(
    draws: DrawsSource, lengths: Points | None = None, *, options: MortalityOptions
) -> xr.Dataset:
    """Charnov's M at lengths, in the draws' unit: Equation 10 of López Quintero et al. (2017).

    For the M to use in an assessment, see ``recommend``. This single step takes a fit or draws,
    and gives M per year for each draw, by Charnov's formula unless ``estimator`` names another.

    Parameters
    ----------
    draws : fit, xarray.Dataset, result, or a list of them
        The traits. A result or an M dataset keeps its own options, under any that are given.
    lengths : numbers, optional
        By default, round lengths that cover the fish.

    Returns
    -------
    xarray.Dataset
        ``M`` for each draw and length; ``M_adult``; ``M_trait``, which has no method error;
        ``trait_share``, the share of the variance of ln M that comes from the traits;
        ``extrapolated``; and the draws behind them.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_length(draws, [15, 60], seed=1)
    >>> m["M_trait"].median(("chain", "draw")).values.round(1)
    array([1.6, 0.2])
    """
    return at_lengths(make_schedule(draws, options), lengths)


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

    Parameters
    ----------
    draws : fit, xarray.Dataset, result, or a list of them
        The traits. A result or an M dataset keeps its own options, under any that are given.
    ages : numbers, optional
        By default, round ages that cover the fish.

    Returns
    -------
    xarray.Dataset
        ``M`` for each draw and age; ``M_adult``; ``M_trait``, which has no method error;
        ``trait_share``, the share of the variance of ln M that comes from the traits;
        ``extrapolated``; and the draws behind them.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_age(draws, [1, 5, 10], seed=1)
    >>> m["M_trait"].median(("chain", "draw")).values.round(1)
    array([1.5, 0.4, 0.2])
    """
    return at_ages(make_schedule(draws, options), ages, by_year.yearly)


@with_options
def scale(
    m: xr.Dataset | HasDraws | Iterable[float],
    scale_to: float | str | Callable[..., object],
    *,
    ages: Points | None = None,
    options: MortalityOptions,
) -> Any:
    """M at the same ages or lengths, with each draw scaled so that it meets a target.

    Parameters
    ----------
    m : xarray.Dataset, result, or numbers
        M from ``m_at_age`` or ``m_at_length``. Or a plain vector of M at some ``ages``, which is
        integrated by the trapezoid rule, over all of them unless ``scale_ages`` is given.
    scale_to : number, str or function
        An estimator's id, "recommended" or "combined"; your own function, as of tmax; or a value,
        such as 0.2 or "0.2±0.05". That is adult M, or with ``scale_ages`` the plain mean over
        them. It can also be the share that survives those ages, such as "survival=0.01".
    ages : numbers, optional
        The ages of a plain vector.

    Returns
    -------
    xarray.Dataset or numbers
        M with the target's uncertainty. A plain vector meets the target's median.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> m = nm.m_at_age(draws, range(1, 21), seed=1)
    >>> scaled = nm.scale(m, "hamel_cope_tmax", tmax=20)  # which is 5.40 / 20
    >>> print(f"{scaled['M_adult'].median():.2f}")
    0.27
    """
    if isinstance(m, list | tuple | np.ndarray | pd.Series | xr.DataArray):
        return _scale_vector(m, ages, options.changed(scale_to=scale_to))
    if ages is not None:
        raise InputError("`ages` is for a plain vector of M. For other ages, use m_at_age.")
    unscaled = find_m_dataset(m)
    if unscaled is None or not {"age", "length"} & set(unscaled.coords):
        raise InputError("scale takes M from m_at_age or m_at_length, which also take `scale_to`.")
    schedule = make_schedule(unscaled, options.changed(scale_to=scale_to))
    if "age" in unscaled.coords:
        return at_ages(schedule, unscaled["age"].values, yearly="M_year" in unscaled)
    return at_lengths(schedule, unscaled["length"].values)


# Draws, or an earlier M


def make_schedule(source: DrawsSource, asked: MortalityOptions) -> Schedule:
    """Build a schedule from draws; or take that of an earlier M, if nothing is to change."""
    m, others = split_sources(source)
    if m is not None and not others and _changes_nothing(asked, read_schedule(m).options):
        return read_unedited(m)
    with collect_warnings() as warnings:
        draws, options = gather_draws(m, others, asked)
        options.checked().warn_of_idle(among=asked.given)
    schedule = build_schedule(Traits.read(draws), options)
    carried = warnings_among([*schedule.record.m_warnings, *warnings])
    record = schedule.record.model_copy(update={"m_warnings": carried})
    return dataclasses.replace(schedule, record=record)


def split_sources(source: DrawsSource) -> tuple[xr.Dataset | None, list[Any]]:
    """Separate the earlier M among some sources, if there is one, from the rest."""
    if not isinstance(source, list | tuple):
        m = find_m_dataset(source)
        return m, [source] if m is None else []
    parts = [split_sources(part) for part in source]
    earlier = [m for m, _ in parts if m is not None]
    if len(earlier) > 1:
        raise InputError(
            "Only one M or result can be joined to other draws. Pass the others' draws."
        )
    return next(iter(earlier), None), [part for _, others in parts for part in others]


def gather_draws(
    m: xr.Dataset | None, others: list[Any], asked: MortalityOptions
) -> tuple[xr.Dataset, MortalityOptions]:
    """Join the traits behind an earlier M to some others, and lay new options over its own."""
    if m is None:
        return as_draws(others), asked
    earlier = read_schedule(m)
    if is_computable(earlier):
        read_unedited(m)
    if (earlier.record.recipe or {}).get("calibration") and asked.calibration is None:
        raise InputError("This M used your own `calibration`. To change anything, pass it again.")
    draws = earlier.traits.draws
    if earlier.options.tmax is not None or earlier.traits.tmax_source == OLDEST_FISH:
        draws = draws.drop_vars("tmax", errors="ignore")  # the options put it there
    draws = as_draws([draws, *others])
    if asked.tmax is None and earlier.options.tmax is not None and "tmax" in draws:
        raise InputError("This M has a tmax, and so do the draws beside it. Give `tmax` alone.")
    if callable(asked.estimator) and lookup(asked.estimator).id == earlier.options.estimator:
        asked = asked.changed(estimator=None)
    return draws, earlier.options.merge(asked)


def _changes_nothing(asked: MortalityOptions, earlier: MortalityOptions) -> bool:
    """A calibration cannot be compared, and so is always a change."""
    by_name = {name: lookup(x).id for name, x in asked.given.items() if callable(x)}
    return (
        asked.calibration is None
        and earlier.merge(asked.changed(**by_name)).model_dump() == earlier.model_dump()
    )


def read_unedited(m: xr.Dataset) -> Schedule:
    """Read the schedule of an M dataset. It is an error if that no longer gives its M."""
    schedule = read_schedule(m)
    if not is_computable(schedule):
        lookup(schedule.options.estimator)  # which says that it must be passed again
    try:
        is_intact = _keeps_its_tmax(schedule) and _gives(schedule, m)
    except ValueError:
        is_intact = False
    if not is_intact:
        raise InputError(
            f"This M is not what its own traits and options give, so it was edited. {EDITED}"
        )
    return schedule


def _gives(schedule: Schedule, m: xr.Dataset) -> bool:
    """Whether a schedule gives the M in a dataset."""
    axes = [name for name in ("age", "length") if name in m.coords]
    is_resampled = kind_of(m) == "draws"  # by a copula, which pairs M and traits afresh
    if is_resampled or not {"M", "M_trait"} & set(m):
        return True
    if not axes:
        warn(
            "edit-ignored",
            "This M has no ages or lengths, so natmort cannot tell whether it was edited. It goes "
            "back to the traits behind it, and any edit is lost.",
        )
        return True
    axis = m[axes[0]].reset_coords(drop=True)
    at = {axes[0]: axis}
    is_selection = m["M" if "M" in m else "M_trait"].size != schedule.record.m_size
    # The median curve moves a little when draws are selected.
    is_loose = is_selection and schedule.traits.uses_median_curve

    def agrees(name: str, computed: xr.DataArray) -> bool:
        tolerance = _TOLERANCE_OF_A_MEDIAN if is_loose else _TOLERANCE
        return bool((abs(m[name] / computed - 1) < tolerance).all())

    if "M_trait" in m and not agrees("M_trait", schedule.trait_mortality(**at)):
        return False
    if "M_year" in m and not agrees("M_year", schedule.mean_over_year(axis)):
        return False
    if "M" not in m or agrees("M", M := schedule.mortality(**at)):
        return True
    if schedule.error.kind != "independent" or not is_selection:
        return False
    # Independent errors are drawn afresh for a selection of M, so only their law can agree.
    gap = np.log(m["M"] / M) / schedule.error.sigma
    return bool(abs(gap.mean()) < 5 * np.sqrt(2 / gap.size) and gap.std() > 0.1)


def _keeps_its_tmax(schedule: Schedule) -> bool:
    """Whether a tmax that was given as one number, or as one for each group, is still that."""
    tmax, draws = schedule.options.tmax, schedule.traits.draws
    if tmax is None or rule_in(tmax) or "tmax" not in draws:
        return True
    given = [parse_value("tmax", x) for x in (values_by_group("tmax", tmax) or {"": tmax}).values()]
    is_given = np.isclose(draws["tmax"].values[..., None], [x.point for x in given]).any(-1)
    return any(x.law for x in given) or bool(is_given.all())


# A plain vector of M at age


def _scale_vector(values: ArrayLike, ages: Points | None, options: MortalityOptions) -> ArrayLike:
    """Scale it as a schedule of one draw, whose M is straight between the ages."""
    M, known = _check_vector(values, ages)
    if unused := set(options.given) - _OF_A_VECTOR:
        raise InputError(f"`{min(unused)}` does not apply to a plain vector of M. Leave it out.")
    if rule_in(options.tmax) or values_by_group("tmax", options.tmax):
        raise InputError("A plain vector of M has no fish and no groups. Give one `tmax` in years.")
    if options.scale_ages is None:
        options = options.changed(scale_ages=[known[0], known[-1]])
    target = parse_target(options)
    if target is None or target.estimator in COMPOSITES:
        raise InputError("A plain vector of M needs `scale_to` as a number, or as one formula.")

    def interpolate(age: xr.DataArray) -> xr.DataArray:
        if age.min() < known[0] - 1e-9 or age.max() > known[-1] + 1e-9:
            raise InputError(
                f"This M is known from age {known[0]:g} to {known[-1]:g}. Keep `scale_ages` within."
            )
        return age.copy(data=np.interp(age, known, M))

    traits = Traits.read(no_traits(1))
    formula = None if target.estimator is None else lookup(target.estimator)
    if options.tmax is not None:
        traits = traits.set_tmax(xr.DataArray(parse_value("tmax", options.tmax).median), GIVEN)
        if not (target.needs_tmax or (formula and "tmax" in formula.inputs)):
            warn_of_no_effect("tmax", "on a plain vector, unless `scale_ages` ends at tmax")
    shape = Estimator("vector", interpolate, breaks=lambda _: list(known))
    schedule = Schedule(
        ensure_tmax(traits) if target.needs_tmax else traits, shape, options=options
    )
    if target.value is not None:
        level = level_from_value(target.value, schedule)
    else:
        level = level_from_formula(lookup(target.estimator or ""), schedule)
    with collect_warnings(mute=True):  # of intervals, which it does not have
        factor = np.asarray(meet_target(schedule, target, level)[0].trait_factor).item()
    return values * factor if isinstance(values, pd.Series | xr.DataArray) else M * factor


def _check_vector(values: ArrayLike, ages: Points | None) -> tuple[Floats, Floats]:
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
