"""M for each age class of an assessment: when in the year, the youngest ages, the plus group."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.core.maths import Array, Floats
from natmort.core.options import warn_of_no_effect
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, listing
from natmort.estimators.inputs import Inputs
from natmort.export.notes import Notes
from natmort.export.request import Request
from natmort.mortality.schedule import Schedule

_ABSURD = 10.0  # a median M, per year, that no age class of an assessment should have
_NOTABLE = 3.0  # and one that is worth a second look
_YEARS_IN_PLUS_GROUP = 60  # beyond which too few survive to matter


@dataclass(frozen=True)
class AgeClasses:
    """Takes a schedule of M, which is continuous in age, to a model's age classes.

    Age class ``a`` begins at the age ``a * step_years - age_shift``, as the growth fit counts
    ages. ``to_array`` arranges values by draw, sex and then age.
    """

    schedule: Schedule
    request: Request
    notes: Notes
    step_years: float
    age_shift: float
    to_array: Callable[[Array], Floats]

    def m(self, ages: range, has_plus_group: bool) -> Floats:
        """M per year, by draw, sex and age class."""
        self._note_choices(ages, has_plus_group)
        starts = np.array(ages, float) * self.step_years - self.age_shift
        too_young = self._count_too_young(ages, starts)
        M = self._m_in_classes(starts[too_young:])
        if too_young:
            M_young = self._m_when_too_young(ages, starts[:too_young], M[..., :1])
            M = np.concatenate([M_young, M], axis=-1)

        if not self.request.moves_m:  # else it is judged as it is written
            warn_if_high(self.notes, float(np.median(M, axis=0).max()))
        if has_plus_group and self.request.plus_group == "mean":
            M[..., -1] = self._plus_group_mean(starts[-1])
        self._warn_if_extrapolated(ages[too_young:], starts[too_young:])
        return M

    def _m_in_classes(self, starts: Floats) -> Floats:
        """M in the classes that begin at some ages: at one time of year, or the class's mean."""
        age = xr.DataArray(starts, dims="age")
        when = self.request.time_of_year
        if when == "mean":
            hazard = self.schedule.hazard(age, age + self.step_years, nodes=16)
            return self.to_array(hazard / self.step_years)
        return self.to_array(self.schedule.mortality(age=age + when * self.step_years))

    def _plus_group_mean(self, start: float) -> Floats:
        """The mean M of the classes from an age on, weighted by the survivors to each."""
        M = self._m_in_classes(start + np.arange(0, _YEARS_IN_PLUS_GROUP, self.step_years))
        survivors = np.exp((M - M.cumsum(-1)) * self.step_years)
        return (survivors * M).sum(-1) / survivors.sum(-1)

    def _count_too_young(self, ages: range, starts: Floats) -> int:
        """How many of the first classes have no usable M. The option ``young`` must cover them."""
        problems = list(itertools.takewhile(bool, map(self._find_problem, starts)))
        if len(problems) == len(ages):
            raise InputError(
                f"At age {listing(ages)}, {problems[0]}. Use an older `reference_age`, or older "
                "`ages`."
            )
        if problems and self.request.young is None:
            raise InputError(
                f"At age {listing(ages[: len(problems)])}, {problems[0]}. Choose `young` hold, to "
                "repeat the M of the first good age; `young` with a number, to set M there; or "
                "`young` keep, to write the estimator's value if it has one."
            )
        if not problems and self.request.young is not None:
            warn_of_no_effect("young", "unless the median M is undefined or far out of range")
        return len(problems)

    def _find_problem(self, start: float) -> str | None:
        """Why M in the class that begins at this age cannot simply be written, if it cannot."""
        when = self.request.time_of_year
        age = xr.DataArray(start if when == "mean" else start + when * self.step_years)
        try:
            M = float(self.schedule.trait_mortality(age=age).median(SAMPLE).max())
        except InputError:
            if self.request.young == "keep":
                raise
            return "the estimator is undefined in some draws"
        share = Inputs(self.schedule.traits, age=age).get("L/Linf")
        smallest_tested = self.schedule.estimator.valid.get("L/Linf", (0, 1))[0]
        if M > _ABSURD or (share is not None and share.median(SAMPLE).min() < smallest_tested):
            return f"the fish are far smaller than the estimator was tested on, and M is {M:.3g}"
        return None

    def _m_when_too_young(self, ages: range, starts: Floats, first_good: Floats) -> Floats:
        """M in the classes with no usable value, by the option ``young``."""
        rule = self.request.young
        subject = f"M at age {listing(ages[: starts.size])}"
        if rule == "keep":
            self.notes.warn("extrapolated", f"{subject} is far outside the tested range")
            return self._m_in_classes(starts)
        held = np.repeat(first_good, starts.size, axis=-1)
        if rule == "hold":
            self.notes.add(f"{subject} is that of age {ages[starts.size]}")
            return held
        self.notes.add(f"{subject} is set by hand to {rule:g} a year")
        return np.full_like(held, rule)

    def _note_choices(self, ages: range, has_plus_group: bool) -> None:
        """Record the ages, the plus group and the time of year. Weights at age hold all year."""
        request = self.request
        is_from_weights = self.schedule.traits.has_weights_at_age
        when = request.time_of_year
        timing = "averaged over the year" if when == "mean" else f"at {when:g} of the year"
        timing = "is the same all year" if is_from_weights else timing
        if has_plus_group:
            rules = {"mean": "survival-weighted mean of its ages", "age": "M of its first age"}
            rule = rules[request.plus_group]
            self.notes.add(f"ages {ages[0]} to {ages[-1]}, plus group: {rule}; M {timing}")
        else:
            self.notes.add(f"M of age {listing(ages)} {timing}")
        if not is_from_weights:
            return
        if self.age_shift:
            raise InputError("Weights at age are by age class already. Leave out `caught_at`.")
        if "time_of_year" in request.given:
            warn_of_no_effect("time_of_year", "on M from weights, which is the same all year")
        file = self.schedule.traits.provenance.source
        self.notes.add(f"each age class has the M of its weight in {file}")

    def _warn_if_extrapolated(self, ages: range, starts: Floats) -> None:
        when = 0.5 if self.request.time_of_year == "mean" else self.request.time_of_year
        age = xr.DataArray(starts + when * self.step_years, dims="age")
        outside = self.schedule.extrapolated(age=age).broadcast_like(age)
        in_any_group = outside.any([dim for dim in outside.dims if dim != "age"]).values
        if in_any_group.any():
            named = listing(np.array(ages)[in_any_group])
            self.notes.warn("extrapolated", f"M is extrapolated at age {named}.")


def warn_if_high(notes: Notes, highest: float, where: str = "") -> None:
    """Warn if the highest M that is written, per year, is worth a second look."""
    if highest > _NOTABLE:
        notes.warn(
            "extrapolated",
            f"M is as high as {highest:.3g} a year{where}. Check that the model should have that.",
        )
