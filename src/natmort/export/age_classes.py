"""M for each age class of an assessment: when in the year, the youngest ages, the plus group."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from natmort.core.maths import Array, Floats
from natmort.core.options import warn_of_no_effect
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, listing
from natmort.estimators.inputs import Inputs
from natmort.export.notes import Notes
from natmort.export.request import Request
from natmort.mortality.scaling import factor_for_age_classes
from natmort.mortality.schedule import Schedule

_ABSURD = 10.0  # a median M, per year, that no age class of an assessment should have
_NOTABLE = 3.0  # and one that is worth a second look
_YEARS_IN_PLUS_GROUP = 60  # beyond which too few survive to matter


@dataclass(frozen=True)
class AgeClasses:
    """Takes a schedule of M, which is continuous in age, to a model's age classes.

    Age class ``a`` begins at the age ``a * step_years - age_shift``, as the growth fit counts
    ages. M is that of its first ``season``, as a share of the step. ``to_array`` arranges values by
    draw, sex and then age. ``typed`` has the M that was set by hand, and gains any from ``young``.
    """

    schedule: Schedule
    request: Request
    notes: Notes
    step_years: float
    age_shift: float
    to_array: Callable[[Array], Floats]
    typed: dict[int, float]
    season: float = 1.0

    def meeting_target(self) -> Self:
        """The same, with any target that was stated at ages met by those age classes."""
        schedule = self.schedule
        factor = factor_for_age_classes(
            schedule, lambda begins: self._labelled_m(begins - self.age_shift, 1), self.step_years
        )
        if factor is None or np.allclose(factor, 1):
            return self
        self.notes.explain(
            f"M was multiplied by {float(factor.median()):.3f}, so that the age classes of "
            "`scale_ages` meet the target, where exact ages did."
        )
        factors = {name: getattr(schedule, name) * factor for name in ("factor", "trait_factor")}
        factors["known_adult_m"] = None if schedule.adult_m is None else schedule.adult_m * factor
        return replace(self, schedule=replace(schedule, **factors))

    def m(self, ages: range, has_plus_group: bool) -> Floats:
        """M per year, by draw, sex and age class."""
        self._note_choices(ages, has_plus_group)
        starts = np.array(ages, float) * self.step_years - self.age_shift
        too_young = self._count_too_young(ages, starts)
        M = self._m_in_classes(starts[too_young:])
        M = np.concatenate([self._m_when_too_young(ages, starts[:too_young], M[..., :1]), M], -1)
        if has_plus_group and self.request.plus_group == "mean":
            M[..., -1] = self._plus_group_mean(starts[-1])
        self._warn_if_extrapolated(ages[too_young:], starts[too_young:])
        return M

    def _labelled_m(self, starts: xr.DataArray, season: float) -> xr.DataArray:
        """M in the classes that begin at some ages: at one time of the season, or its mean."""
        when, years = self.request.time_of_year, season * self.step_years
        if when == "mean":
            return self.schedule.hazard(starts, starts + years, nodes=16) / years
        return self.schedule.mortality(age=starts + when * years)

    def _m_in_classes(self, starts: Floats) -> Floats:
        return self.to_array(self._labelled_m(xr.DataArray(starts, dims="age"), self.season))

    def _plus_group_mean(self, start: float) -> Floats:
        """The mean M of the classes from an age on, weighted by the survivors to each."""
        M = self._m_in_classes(start + np.arange(0, _YEARS_IN_PLUS_GROUP, self.step_years))
        survivors = np.exp((M - M.cumsum(-1)) * self.step_years)
        return (survivors * M).sum(-1) / survivors.sum(-1)

    def _count_too_young(self, ages: range, starts: Floats) -> int:
        """How many of the first classes have no usable M. Options must cover them."""
        problems = list(itertools.takewhile(bool, map(self._find_problem, starts)))
        if len(problems) == len(ages):
            raise InputError(
                f"At age {listing(ages)}, {problems[0]}. Use an older `reference_age`, or older "
                "`ages`."
            )
        unset = [age for age in ages[: len(problems)] if age not in self.request.overrides]
        if unset and self.request.young is None:
            self.notes.ask(
                f"At age {listing(unset)}, {problems[0]}. Choose `young` hold, to repeat the M of "
                "the first good age; `young` keep, to write the estimator's value if it has one; "
                "or `override`, to set M there."
            )
        if not unset and self.request.young is not None:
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
        held = np.repeat(first_good, starts.size, axis=-1)
        unset = [age for age in ages[: starts.size] if age not in self.request.overrides]
        if rule is None or not unset:
            return held
        subject = f"M at age {listing(unset)}"
        if rule == "keep":
            self.notes.warn("extrapolated", f"{subject} is far outside the tested range")
            return self._m_in_classes(starts)
        if rule == "hold":
            self.notes.explain(f"{subject} is that of age {ages[starts.size]}.")
            return held
        self.typed.update(dict.fromkeys(unset, rule))
        return np.full_like(held, rule)

    def _note_choices(self, ages: range, has_plus_group: bool) -> None:
        """Record the time of year and the plus group. Weights at age hold all year."""
        request, traits = self.request, self.schedule.traits
        if traits.has_weights_at_age:
            if self.age_shift:
                raise InputError("Weights at age are by age class already. Leave out `caught_at`.")
            if "time_of_year" in request.given:
                warn_of_no_effect("time_of_year", "on M from weights, which is the same all year")
            self.notes.add(f"each age class has the M of its weight in {traits.provenance.source}")
        else:
            example = request.reference_age or (1 if 1 in ages else ages[0])
            self.notes.explain(self._describe_timing(example))
        if has_plus_group:
            self.notes.add(f"ages {ages[0]} to {ages[-1]}, of which the last is the plus group")
        if has_plus_group and request.plus_group == "mean":
            self.notes.explain("The plus group has the mean over its ages, weighted by survival.")

    def _describe_timing(self, example: int) -> str:
        """Why an age class does not have the M that the result shows at that exact age."""
        when, years = self.request.time_of_year, self.season * self.step_years
        period = "season 1" if self.season < 1 else "the year" if years == 1 else "the step"
        start = example * self.step_years - self.age_shift
        if when == "mean":
            rule, taken = f"averaged over {period}", f"from age {start:.4g} to {start + years:.4g}"
        else:
            point = {0: "the start", 0.5: "the middle", 1: "the end"}.get(when, f"{when:g}")
            rule = f"taken at {point} of {period}"
            taken = f"at age {start + when * years:.4g}"
        caught = f", and the fish were caught at {self.age_shift:g} of the year"
        return (
            f"M is {rule}{caught if self.age_shift else ''}. So age class {example} has the M "
            f"{taken} in the result."
        )

    def _warn_if_extrapolated(self, ages: range, starts: Floats) -> None:
        when = 0.5 if self.request.time_of_year == "mean" else self.request.time_of_year
        age = xr.DataArray(starts + when * self.step_years, dims="age")
        outside = self.schedule.extrapolated(age=age).broadcast_like(age)
        in_any_group = outside.any([dim for dim in outside.dims if dim != "age"]).values
        if named := [x for x in np.array(ages)[in_any_group] if x not in self.typed]:
            self.notes.warn("extrapolated", f"M is extrapolated at age {listing(named)}.")


def warn_if_high(notes: Notes, highest: float, where: str = "") -> None:
    """Warn if the highest M that is written, per year, is worth a second look."""
    if highest > _NOTABLE:
        notes.warn(
            "extrapolated",
            f"M is as high as {highest:.3g} a year{where}. Check that the model should have that.",
        )
