"""What a schedule of M does to a cohort."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.draws import SAMPLE, check_size, grid, stamp
from natmort.core.seeds import stream
from natmort.errors import InputError, number, whole
from natmort.mortality.longevity import maturity_age, with_tmax
from natmort.mortality.recipe import schedule_of
from natmort.mortality.schedule import Schedule

_STEPS = 6  # a year, for the sums over age


def survivorship(
    m: Any,
    *,
    first_age: float = 1.0,
    last_age: float | None = None,
    cohort: int | None = None,
    fecundity: Callable[[Any], Any] | None = None,
    fishing: Any = None,
    selected_from: float | None = None,
    **options: Any,
) -> xr.Dataset:
    """Follow a cohort from ``first_age``, a year at a time, under each draw of M.

    ``m`` is an M dataset, a result, or draws with the options of ``m_at_age``. ``last_age``
    defaults to tmax. The dataset holds:

    survival, deaths
        The share alive at each age, and the share that dies in the year after it. The last age's
        deaths are all who reach it.
    mean_M
        The mean M from each age to the last. Where it levels off, a constant M will do for fish
        that recruit at that age.
    mean_age_at_death, survival_to_maturity, survival_to_tmax
        Beyond the last age, M is held at its last value.
    alive
        With ``cohort``: the number left of that many simulated fish.
    lifetime_fecundity
        With tmat or growth, and weight or ``fecundity`` (a function of length in cm): the sum of
        survival times wet weight in g, or times fecundity, over the mature ages up to the last.
    yield_per_recruit
        With ``fishing`` (rates per year) and weight: grams caught up to the last age, from fish
        that are fully selected from the age ``selected_from``.
    """
    own = ("first_age", "last_age", "cohort", "fecundity", "fishing", "selected_from")
    schedule = schedule_of(m, options, "survivorship", own)
    draws = with_tmax(schedule.draws, None, last_age is None, 0)
    last = float(draws["tmax"].median()) if last_age is None else number("last_age", last_age)
    limits.AGE.check(last, "last_age")
    if not 0 <= number("first_age", first_age) < last:
        raise InputError(
            f"first_age ({first_age:g}) must be 0 or more, and below last_age ({last:g})."
        )
    years = int(np.ceil(last - first_age - 1e-9))
    check_size(draws, years * _STEPS, "Survivorship over these ages")
    starts = xr.DataArray(first_age + np.arange(years * _STEPS) / _STEPS, dims="step")
    hazard = schedule.hazard(starts, starts + 1 / _STEPS, nodes=4)
    before = hazard.cumsum("step") - hazard
    total = xr.concat([before[..., ::_STEPS], hazard.sum("step").expand_dims("step", -1)], "step")
    age = grid("age", first_age + np.arange(years + 1), zero=True)
    cumulative = total.rename(step="age").assign_coords(age.coords)
    survival: Any = np.exp(-cumulative)
    final = schedule.mortality(age=age[-1].drop_vars("age"))
    lived = (np.exp(-before) * -np.expm1(-hazard) / (hazard * _STEPS)).sum("step")
    left = (age[-1].item() - age).where(age < age[-1].item())
    found = {
        "survival": survival,
        "deaths": survival - survival.shift(age=-1, fill_value=0),
        "mean_M": ((cumulative.isel(age=-1, drop=True) - cumulative) / left).fillna(final),
        "mean_age_at_death": first_age + lived + survival.isel(age=-1, drop=True) / final,
    }
    mature, what = maturity_age(draws)
    for name, end in (("maturity", mature), ("tmax", draws.get("tmax"))):
        if end is not None:
            found[f"survival_to_{name}"] = np.exp(
                -schedule.hazard(first_age, end.clip(min=first_age))
            )
    if cohort is not None:
        limits.COHORT.check(whole("cohort", cohort), "cohort")
        found["alive"] = _simulate(found["deaths"], cohort, schedule.recipe["seed"])
    inputs = schedule.inputs(age=age)
    if fecundity is not None and (mature is None or inputs.get("L") is None):
        raise InputError("Lifetime fecundity needs a growth curve: Linf, K and t0.")
    output = inputs.get("W") if fecundity is None else fecundity(inputs.get("L"))
    if output is not None and mature is not None:
        width = draws.get("tmat_width")
        ogive = age >= mature if width is None else 1 / (1 + 19 ** (-(age - mature) / width))
        found["lifetime_fecundity"] = (survival * ogive * output).sum("age")
    if fishing is not None:
        selected = first_age if selected_from is None else number("selected_from", selected_from)
        found["yield_per_recruit"] = _yield(schedule, starts, hazard, fishing, selected)
    attrs = {"estimator": schedule.estimator.id, "first_age": first_age, "maturity_is": what}
    oldest = (
        float(draws["tmax"].median()) if "tmax" in draws else draws.attrs.get("oldest_age", last)
    )
    return (
        xr.Dataset(found)
        .transpose(*SAMPLE, ...)
        .assign_attrs(stamp("survivorship"), tmax=oldest, **attrs)
    )


def _simulate(deaths: xr.DataArray, size: int, seed: int) -> xr.DataArray:
    chance = deaths.values / deaths.values.sum(-1, keepdims=True)
    died = stream(seed, "cohort").multinomial(size, chance)
    return deaths.copy(data=size - died.cumsum(-1) + died)


def _yield(schedule: Schedule, starts: Any, hazard: Any, fishing: Any, selected: float) -> Any:
    """Baranov's catch equation, step by step."""
    weight = schedule.inputs(age=starts + 0.5 / _STEPS).get("W")
    if weight is None:
        raise InputError("Yield per recruit needs a growth curve, and lw_a and lw_b for weight.")
    rates = grid("F", fishing, zero=True)
    check_size(schedule.draws, rates.size, "Yield at these rates of fishing")
    exposed = (starts + 1 / _STEPS - selected).clip(0, 1 / _STEPS)
    found = []
    for rate in rates.values:
        total = hazard + rate * exposed
        caught = np.exp(total - total.cumsum("step")) * -np.expm1(-total) * rate * exposed / total
        found.append((caught * weight).sum("step"))
    return xr.concat(found, "F").assign_coords(F=rates.values).assign_attrs(units="g")
