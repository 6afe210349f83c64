"""M for each age class of an assessment: when in the year, the youngest ages, the plus group."""

import itertools
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from natmort.core.grids import check_size
from natmort.core.maths import Array, Floats
from natmort.core.options import warn_of_no_effect
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import InputError, listing, warn
from natmort.export.request import Request
from natmort.mortality.schedule import Schedule

_ABSURD = 10.0  # a median M, per year, that no age class of an assessment should have
_NOTABLE = 3.0  # and one that is worth a second look
_YEARS_IN_PLUS_GROUP = 60  # beyond which too few survive to matter


@dataclass(frozen=True)
class TimeStep:
    """The years that an age class lasts, and the years to which the model's rates refer."""

    years: float = 1.0
    rate_unit: float = 1.0


class View(Protocol):
    """The parts of ``Source`` that are needed here."""

    schedule: Schedule
    request: Request
    step: TimeStep

    @property
    def shift(self) -> float: ...
    def array(self, values: Array) -> Floats: ...
    def note(self, text: str, code: str | None = None) -> None: ...


def m_of_age_classes(view: View, ages: range, has_plus_group: bool) -> Floats:
    """M per year, by draw, sex and age class."""
    schedule = view.schedule
    check_size(schedule.draws, len(ages), "M at these ages")
    if not schedule.estimator.varies and schedule.options.method_error == "shared":
        view.note(f"ages {ages[0]} to {ages[-1]}; M is the same at every age")
        return view.array(schedule.mortality(age=xr.DataArray(np.array(ages) + 1.0, dims="age")))
    is_from_weights = WEIGHT_AT_AGE in schedule.draws
    view.note(_description(view.request, ages, has_plus_group, is_from_weights))
    if is_from_weights:
        if "time_of_year" in view.request.given:
            warn_of_no_effect("time_of_year", "on M from weights, which is the same all year")
        view.note(f"each age class has the M of its weight in {schedule.provenance.source}")
        if view.shift:
            raise InputError("Weights at age are by age class already. Leave out `caught_at`.")
    starts = np.array(ages, float) * view.step.years - view.shift
    too_young = len(list(itertools.takewhile(lambda start: _fault(view, start), starts)))
    if too_young == len(ages):
        raise InputError(
            f"At age {listing(ages)}, {_fault(view, starts[0])}. Use an older `reference_age`, or "
            "older `ages`."
        )
    if too_young and view.request.young is None:
        raise InputError(
            f"At age {listing(ages[:too_young])}, {_fault(view, starts[0])}. Choose `young` hold, "
            "to repeat the M of the first good age; `young` with a number, to set M there; or "
            "`young` keep, to write the estimator's value if it has one."
        )
    M = _in_classes_from(view, starts[too_young:])
    if too_young:
        M = np.concatenate([_of_the_young(view, ages, starts[:too_young], M), M], axis=-1)
    elif view.request.young is not None:
        warn(
            "no-effect",
            "`young` changed nothing: it applies only where the median M is undefined or far out "
            "of range.",
        )

    if not view.request.moves_m:  # else it is judged as it is written
        note_if_high(view, float(np.median(M, axis=0).max()))
    if has_plus_group and view.request.plus_group == "mean":
        later = np.arange(0, _YEARS_IN_PLUS_GROUP, view.step.years)
        older = _in_classes_from(view, starts[-1] + later)
        alive = np.exp((older - older.cumsum(-1)) * view.step.years)
        M[..., -1] = (alive * older).sum(-1) / alive.sum(-1)
    _note_extrapolation(view, ages[too_young:], starts[too_young:])
    return M


def note_if_high(view: View, highest: float, where: str = "") -> None:
    if highest > _NOTABLE:
        view.note(
            f"M is as high as {highest:.3g} a year{where}. Check that the model should have that.",
            "high-m",
        )


def _description(request: Request, ages: range, has_plus_group: bool, is_all_year: bool) -> str:
    when = request.time_of_year
    timing = "averaged over the year" if when == "mean" else f"at {when:g} of the year"
    timing = "is the same all year" if is_all_year else timing
    if not has_plus_group:
        return f"M of age {listing(ages)} {timing}"
    plus = {"mean": "survival-weighted mean of its ages", "age": "M of its first age"}
    return f"ages {ages[0]} to {ages[-1]}, plus group: {plus[request.plus_group]}; M {timing}"


def _in_classes_from(view: View, starts: Floats) -> Floats:
    """M in the age classes that begin at some ages, on the fit's own clock."""
    age = xr.DataArray(starts, dims="age")
    when = view.request.time_of_year
    years = view.step.years
    if when == "mean":
        return view.array(view.schedule.hazard(age, age + years, nodes=16) / years)
    return view.array(view.schedule.mortality(age=age + when * years))


def _of_the_young(view: View, ages: range, starts: Floats, of_the_rest: Floats) -> Floats:
    rule = view.request.young
    which = f"M at age {listing(ages[: starts.size])} is"
    if rule == "keep":
        M = _in_classes_from(view, starts)
        view.note(f"{which} far outside the tested range", "young-ages-kept")
        return M
    first_good = np.repeat(of_the_rest[..., :1], starts.size, axis=-1)
    if rule == "hold":
        view.note(f"{which} that of age {ages[starts.size]}")
        return first_good
    view.note(f"{which} set by hand to {rule:g} a year")
    return np.full_like(first_good, rule)


def _fault(view: View, start: float) -> str | None:
    """Why M in the age class that begins at this age cannot simply be written."""
    schedule = view.schedule
    when = view.request.time_of_year
    age = xr.DataArray(start if when == "mean" else start + when * view.step.years)
    try:
        M = float(schedule.trait(age=age).median(SAMPLE).max())
    except InputError:
        if view.request.young == "keep":
            raise
        return "the estimator is undefined in some draws"
    share = schedule.inputs(age=age).get("L/Linf")
    smallest_tested = schedule.estimator.valid.get("L/Linf", (0, 1))[0]
    if M > _ABSURD or (share is not None and share.median(SAMPLE).min() < smallest_tested):
        return f"the fish are far smaller than the estimator was tested on, and M is {M:.3g}"
    return None


def _note_extrapolation(view: View, ages: range, starts: Floats) -> None:
    when = view.request.time_of_year
    middles = xr.DataArray(starts + (0.5 if when == "mean" else when) * view.step.years, dims="age")
    outside = view.schedule.extrapolated(age=middles).broadcast_like(middles)
    in_any_group = outside.any([dim for dim in outside.dims if dim != "age"]).values
    if in_any_group.any():
        view.note(
            f"M is extrapolated at age {listing(np.array(ages)[in_any_group])}.", "extrapolated"
        )
