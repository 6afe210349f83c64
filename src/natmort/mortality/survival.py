"""What a schedule of M does to a cohort."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from xarray.ufuncs import exp, expm1

from natmort.core import limits
from natmort.core.draws import check_size, grid
from natmort.core.options import warn_of_no_effect, with_options
from natmort.core.provenance import Record, stamp, with_warnings
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource, Points
from natmort.errors import InputError, collect_warnings, number, whole
from natmort.estimators.inputs import Inputs
from natmort.mortality.options import MortalityOptions
from natmort.mortality.schedule import Schedule
from natmort.mortality.steps import make_schedule
from natmort.traits.longevity import ensure_tmax

_STEPS = 6  # a year, for the sums over age
Fecundity = Callable[[xr.DataArray], xr.DataArray]


class SurvivalRecord(Record):
    estimator: str
    first_age: float
    tmax: float
    tmax_by_group: dict[str, float] | None = None  # where they differ
    maturity_is: str


@with_options
def survivorship(
    m: DrawsSource,
    *,
    first_age: float = 1.0,
    last_age: float | None = None,
    cohort: int | None = None,
    fecundity: Fecundity | None = None,
    fishing: Points | None = None,
    selected_from: float | None = None,
    options: MortalityOptions,
) -> xr.Dataset:
    """Follow a cohort from ``first_age``, a year at a time, under each draw of M.

    Parameters
    ----------
    m : xarray.Dataset or result
        M; or draws, with the options of ``m_at_age``.
    first_age, last_age : float
        The last is tmax by default, or the greatest of the groups'. Beyond it, M stays as it is.
    cohort : int, optional
        A number of fish to simulate.
    fecundity : function, optional
        A fish's output, from its length in cm. By default it is its wet weight in g.
    fishing : numbers, optional
        Rates of fishing per year, for the yield per recruit.
    selected_from : float, optional
        The age from which fish are fully selected.

    Returns
    -------
    xarray.Dataset
        ``survival`` to each age, and the ``deaths`` in the year after it; the last age's deaths are
        all who reach it. ``mean_M`` from each age to the last: where it levels off, a constant M
        will do. ``mean_age_at_death``, ``survival_to_maturity`` and ``survival_to_tmax``. With a
        ``cohort``, the number ``alive``. With maturity, and weight or ``fecundity``,
        ``lifetime_fecundity``: the sum of survival times output over the mature ages. With
        ``fishing`` and weight, ``yield_per_recruit`` in g.

    Examples
    --------
    >>> life = nm.survivorship(nm.recommend(tmax=20, seed=1), first_age=0)
    >>> print(f"{life['survival'].sel(age=5).median():.0%}")
    26%
    """
    with collect_warnings() as warnings:
        schedule = make_schedule(m, options)
        traits = schedule.traits
        if last_age is None:
            traits = ensure_tmax(traits, "the last age may be too young")
        if selected_from is not None and fishing is None:
            warn_of_no_effect("selected_from", "without `fishing`")
    draws = traits.draws
    oldest = draws["tmax"].median(SAMPLE) if "tmax" in draws else traits.oldest_age
    if last_age is None:
        last_age = float(draws["tmax"].median(SAMPLE).max())
    last_age = number("last_age", last_age)
    years = _years_between(number("first_age", first_age), last_age)
    check_size(draws, years * _STEPS, "Survivorship over these ages")

    starts = xr.DataArray(first_age + np.arange(years * _STEPS) / _STEPS, dims="step")
    hazard = schedule.hazard(starts, starts + 1 / _STEPS, nodes=4)
    life = _life_table(schedule, hazard, grid("age", first_age + np.arange(years + 1), zero=True))
    mature, maturity_is = traits.maturity or (None, "")
    for name, age in (("maturity", mature), ("tmax", draws.get("tmax"))):
        if age is not None:
            life[f"survival_to_{name}"] = exp(-schedule.hazard(first_age, age.clip(min=first_age)))
    if cohort is not None:
        life["alive"] = _simulated_cohort(
            life["deaths"], whole("cohort", cohort), schedule.error.seed
        )
    if (lifetime := _lifetime_fecundity(schedule, life["survival"], mature, fecundity)) is not None:
        life["lifetime_fecundity"] = lifetime
    if fishing is not None:
        selected = first_age if selected_from is None else number("selected_from", selected_from)
        life["yield_per_recruit"] = _yield_per_recruit(schedule, starts, hazard, fishing, selected)

    record = SurvivalRecord(
        estimator=schedule.estimator.id,
        first_age=first_age,
        tmax=last_age if oldest is None else float(oldest.max()),
        tmax_by_group=_by_group(oldest),
        maturity_is=maturity_is,
    )
    life = record.onto(traits.provenance.onto(life.transpose(*SAMPLE, ...)))
    life = with_warnings(life, [*schedule.record.m_warnings, *warnings])
    return life.assign_attrs(stamp("survivorship"))


def _by_group(ages: xr.DataArray | None) -> dict[str, float] | None:
    if ages is None or ages.dims != ("group",) or ages.min() == ages.max():
        return None
    return dict(zip(map(str, ages["group"].values), ages.values.tolist(), strict=True))


def _years_between(first_age: float, last_age: float) -> int:
    limits.AGE.check(last_age, "last_age")
    if not 0 <= first_age < last_age:
        raise InputError(
            f"first_age ({first_age:g}) must be 0 or more, and below last_age ({last_age:g})."
        )
    return int(np.ceil(last_age - first_age - 1e-9))


def _life_table(schedule: Schedule, hazard: xr.DataArray, age: xr.DataArray) -> xr.Dataset:
    """Survival, deaths, mean M and mean age at death, from the integral of M over each step."""
    first_age = age[0].item()
    last_age = age[-1].item()
    before_each_step = hazard.cumsum("step") - hazard
    in_all = hazard.sum("step")
    by_year = [
        before_each_step.isel(step=slice(None, None, _STEPS)),
        in_all.expand_dims("step", -1),
    ]
    cumulative = xr.concat(by_year, "step").rename(step="age").assign_coords(age.coords)
    survival = exp(-cumulative)

    final_m = schedule.mortality(age=xr.DataArray(last_age))
    years_lived = (exp(-before_each_step) * -expm1(-hazard) / (hazard * _STEPS)).sum("step")
    years_left = (last_age - age).where(age < last_age)
    return xr.Dataset(
        {
            "survival": survival,
            "deaths": survival - survival.shift(age=-1, fill_value=0),
            "mean_M": ((in_all - cumulative) / years_left).fillna(final_m),
            "mean_age_at_death": first_age + years_lived + exp(-in_all) / final_m,
        }
    )


def _simulated_cohort(deaths: xr.DataArray, size: int, seed: int) -> xr.DataArray:
    limits.COHORT.check(size, "cohort")
    deaths = deaths.transpose(..., "age")
    chance = deaths.values / deaths.values.sum(-1, keepdims=True)
    died = stream(seed, "cohort").multinomial(size, chance)
    return deaths.copy(data=size - died.cumsum(-1) + died)


def _lifetime_fecundity(
    schedule: Schedule,
    survival: xr.DataArray,
    mature: xr.DataArray | None,
    fecundity: Fecundity | None,
) -> xr.DataArray | None:
    age = survival["age"]
    inputs = Inputs(schedule.traits, age=age)
    if fecundity is not None and (mature is None or inputs.get("L") is None):
        raise InputError("Lifetime fecundity needs a growth curve: Linf, K and t0.")
    output = inputs.get("W") if fecundity is None else fecundity(inputs.get("L"))
    if output is None or mature is None:
        return None
    width = schedule.traits.draws.get("tmat_width")
    ogive = age >= mature if width is None else 1 / (1 + 19 ** (-(age - mature) / width))
    return (survival * ogive * output).sum("age")


def _yield_per_recruit(
    schedule: Schedule, starts: xr.DataArray, hazard: xr.DataArray, fishing: Points, selected: float
) -> xr.DataArray:
    """Baranov's catch equation, step by step: catch = alive · (1 - exp(-Z)) · F / Z."""
    weight = Inputs(schedule.traits, age=starts + 0.5 / _STEPS).get("W")
    if weight is None:
        raise InputError("Yield per recruit needs a growth curve, and lw_a and lw_b for weight.")
    rates = grid("F", fishing, zero=True).values
    check_size(schedule.traits.draws, rates.size, "Yield at these rates of fishing")
    years_exposed = (starts + 1 / _STEPS - selected).clip(0, 1 / _STEPS)
    yields = []
    for rate in rates:
        F = rate * years_exposed
        Z = hazard + F
        alive = exp(Z - Z.cumsum("step"))
        yields.append((alive * -expm1(-Z) * F / Z * weight).sum("step"))
    return xr.concat(yields, "F").assign_coords(F=rates).assign_attrs(units="g")
