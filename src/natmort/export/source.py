"""A result as an assessment sees it: draws of M and growth, by sex, year and age class.

The writer of each format sees a result only through ``Source``.
"""

import copy
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from natmort.analysis.result import Result
from natmort.assessment.model import FEMALE, TimeStep
from natmort.assessment.text import require_finite
from natmort.core import limits
from natmort.core.digits import rate
from natmort.core.draws import case_dims, check_size, selected_group
from natmort.core.maths import Array, Floats
from natmort.core.provenance import needs_length_unit
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import InputError, choose, listing, name_of_group
from natmort.export.age_classes import AgeClasses, warn_if_high
from natmort.export.changes import format_runs
from natmort.export.model_m import ModelM
from natmort.export.notes import start_notes
from natmort.export.request import Request
from natmort.growth.curves import VON_BERTALANFFY, identify_curve
from natmort.growth.error_laws import Scatter
from natmort.mortality.schedule import Schedule
from natmort.tables.labels import matching

_USUAL_SHARE_IMMATURE = 0.2  # of tmax, where nothing says when fish mature
_FAR_PAST_LAST_BIN = 1.5  # for the ratio of Linf to it
_GREAT_AGE = 1e4  # at which every curve has reached Linf
_OTHER_YEARS = {
    "nearest": "those of the nearest year, or between two years, a straight line",
    "mean": "the mean over the years that it has",
}


class Source:
    """The draws of a result, as plain arrays by draw, then by sex, and then by age.

    A writer first sets the axis of sex, with ``use_sexes`` or ``use_every_group``. Values are
    means over any years, but those of ``by_year`` have an axis of years before that of age.

    ``notes`` gathers the comments and warnings, and ``files_read`` the files that must not be
    overwritten.
    """

    def __init__(self, schedule: Schedule, request: Request, result: Result | None) -> None:
        draws = schedule.traits.draws
        self._schedule = schedule
        self._year_dim = schedule.traits.year_dim
        if self._year_dim == "group" and request.named_groups:  # one year is wanted, as a group
            self._year_dim = None
        if others := [dim for dim in case_dims(draws) if dim not in ("group", self._year_dim)]:
            raise InputError(
                f"This M changes with {others[0]}, which an export cannot hold. Select one, as in "
                f".isel({others[0]}=0), and export that."
            )
        self.groups_are_years = self._year_dim == "group"
        has_groups = "group" in draws.dims and not self.groups_are_years
        self.labels = [str(label) for label in draws["group"].values] if has_groups else []
        self.years = [int(x) for x in draws[self._year_dim].values] if self._year_dim else []
        self.draw_count = draws.sizes["chain"] * draws.sizes["draw"]
        self.m_varies_with_age = schedule.estimator.varies

        self.request = request
        self.result = result  # which only the document needs
        self.notes = start_notes(schedule, request, result.warnings if result else ())
        self.files_read = [Path(path) for path in (request.into, request.model_data) if path]
        self.typed = request.overrides  # M per year that is set by hand, by age class

        # What the model asks for.
        self.groups: list[str | None] = [None]  # along the axis of sex
        self.fish = ["all fish"]  # their names
        self.step = TimeStep()
        self.reference_age = request.reference_age
        self.reference_season = 1.0  # the share of the year to which M at that age refers
        self._year_weights: Floats | None = None

    # Sexes, years, ages and draws

    def use_sexes(self, count: int | None) -> int:
        """Map the groups onto a model of one sex, or of females and males. Return their number.

        With no ``count``, it is the option ``sexes``, or else as many as the result has.
        """
        asked = self.request.sexes
        if None not in (count, asked) and count != asked:
            raise InputError(f"The model has {count} sexes, not {asked}. Leave out `sexes`.")
        self.use_every_group()
        has_sexes = self.request.female is not None or self.groups == ["F", "M"]
        count = count or asked or (2 if has_sexes else 1)
        if len(self.groups) > 1 and (count == 1 or not has_sexes):
            pair = "" if count == 1 else ", or map them with `female` and `male`"
            self.notes.ask(
                f"The result has the groups {listing(self.groups)}, which do not match a model of "
                f"{'one sex' if count == 1 else 'two sexes'}. Choose one with `group`{pair}."
            )
            del self.groups[1:]
        if count > len(self.groups):
            self.groups *= 2
            if sex := matching(self.groups[0] or "", ("F", "M")):
                self.notes.warn(
                    "m-of-other-fish",
                    f"The model has two sexes, and both get the M of {name_of_group(sex, [sex])}. "
                    "To give each its own, export a result for both sexes, and leave out `group`.",
                )
        sexes = ["one sex"] if count == 1 else ["female", "male"]
        self.notes.add("; ".join(map(self._describe_fish, sexes, self.groups)))
        self.fish = sexes if count == 2 else self.fish[:1]
        return count

    def _describe_fish(self, sex: str, group: str | None) -> str:
        group = selected_group(self._schedule.traits.draws) if group is None else group
        return f"{sex}: all fish" if group is None else f"{sex}: group {group}"

    def use_every_group(self) -> None:
        """Put the groups that were named, or else all of them, along the axis of sex."""
        named = self.request.named_groups
        if named and not self.labels:
            raise InputError("This result has no groups. Leave out `group`, `female` and `male`.")
        chosen = [choose("group", name, self.labels) for name in named]
        self.groups = [*(chosen or self.labels)] or [None]
        self.fish = [name_of_group(x, self.labels) if x else "all fish" for x in self.groups]

    @property
    def sexes_differ(self) -> bool:
        """Whether females and males have draws of their own."""
        return len(set(self.groups)) > 1

    def use_time_step(self, step: TimeStep) -> None:
        self.step = step
        if step.years != 1:
            months = 12 * step.years
            self.notes.add(f"ages count steps of {months:.4g} months; M and K are per {step.unit}")

    @property
    def is_by_year(self) -> bool:
        return bool(self.years) and not self.request.mean_of_years

    def by_year(self, years: Sequence[int], ages: range) -> "Source":
        """A copy whose arrays have an axis for some years. It shares this one's notes."""
        size = self.draw_count * len(self.groups) * len(years) * len(ages)
        limits.VALUES.check(size, "This export")
        rule = self.request.other_years
        if lacking := sorted(set(years) - set(self.years)):
            self.notes.warn(
                "years-filled",
                f"This result has no values for {listing(format_runs(lacking, ' to '))}. They get "
                f"{_OTHER_YEARS[rule]}. The option for that is `other_years`.",
            )
        yearly = copy.copy(self)
        yearly._year_weights = _year_weights(self.years, years, rule)
        return yearly

    def model_ages(self, model: range | None = None, from_zero: str = "") -> range:
        """The ages to write. Weights at age have their own, if no others are asked for.

        ``from_zero`` is the name of the program, if it needs M from age 0.
        """
        draws = self._schedule.traits.draws
        ages = self.request.checked_range("ages", model)
        if ages is None and WEIGHT_AT_AGE in draws:
            ages = range(int(draws["age_class"][0]), int(draws["age_class"][-1]) + 1)
        if ages is None:
            ages = range(0 if from_zero else 1, 16)
            self.notes.ask(f"Give the model's `ages`, such as {ages[0]}:{ages[-1]}.")
        if from_zero and ages[0] != 0:
            self.notes.ask(
                f"{from_zero} needs M from age 0, even with no such fish. Use `ages` 0:{ages[-1]}."
            )
        return ages

    def model_years(self, model: range | None = None) -> range:
        """The years to write. A result by year has its own, if no others are asked for."""
        years = self.request.checked_range("years", model)
        if years is None and self.years:
            return range(min(self.years), max(self.years) + 1)
        if years is None:
            self.notes.ask("Give the model's `years`, such as 1980:2025.")
        return years or range(1980, 2026)

    def draw_indices(self, default: int) -> np.ndarray:
        """The draws to write, evenly spaced through all of them: ``draws`` or a default number."""
        count = self.request.draws or min(default, self.draw_count)
        if count > self.draw_count:
            raise InputError(
                f"The result holds {self.draw_count:,} draws, fewer than the {count:,} asked for."
            )
        return np.arange(count) * self.draw_count // count

    def _to_array(self, values: Array) -> Floats:
        """Labelled draws as an array by draw, sex, year if this source is by year, and any age."""
        full = self._schedule.traits.zeros + values
        by_sex = [full if x is None else full.isel(group=self.labels.index(x)) for x in self.groups]
        first_dims = [*SAMPLE, *filter(None, [self._year_dim])]
        stacked = np.stack([part.transpose(*first_dims, ...).values for part in by_sex], axis=2)
        stacked = stacked.reshape(self.draw_count, *stacked.shape[2:])
        if self._year_weights is not None:
            return np.einsum("wy,dsy...->dsw...", self._year_weights, stacked, optimize=True)
        return stacked.mean(axis=2) if self.years else stacked

    def _age_shift(self) -> float:
        """The model's age less the fit's, in years.

        A model counts ages from the start of its year. In a fit to whole ages, a fish of age 3
        that was caught in mid-year was really 3.5.
        """
        caught_at = self.request.caught_at
        provenance = self._schedule.traits.provenance
        if provenance.age_clock == "whole" and caught_at is None:
            self.notes.ask(
                "The fit is to whole ages, which hide when in the year the fish were caught. Give "
                "`caught_at` as a fraction of the year: 0 for 1 January, 0.5 for the middle."
            )
        if provenance.age_clock == "true" and caught_at:
            raise InputError(
                "These ages already include the time of capture, so `caught_at` would shift them "
                "twice. Leave it out."
            )
        if caught_at is not None:
            self.notes.add(f"fish caught at {caught_at:g} of the year")
        elif provenance.age_clock == "true":
            self.notes.add("ages taken as true ages")
        else:
            self.notes.warn(
                "check-model-ages",
                "These draws do not say whether their ages are whole or true, and were written as "
                "true. If they are whole ages, M is for the wrong time of year: give `caught_at`. "
                "If they are true, give it as 0.",
            )
        if provenance.birthday not in (None, "01-01"):
            text = f"Ages and the model year are counted from the birthday, {provenance.birthday}."
            self.notes.warn("check-model-ages", text)
        return caught_at or 0.0

    # Mortality, in the model's unit of time unless it is said to be per year

    def m(self, ages: range, has_plus_group: bool = True) -> Floats:
        """M of each age class, as the option ``m`` has it: at age, or constant."""
        if self.request.m == "constant":
            M = np.repeat(self.constant_m()[..., None], len(ages), axis=-1)
        else:
            M = self._m_at_age(ages, has_plus_group)
        for age, by_hand in sorted(self.typed.items()):
            if age not in ages:
                raise InputError(
                    f"`override` sets age {age}, but the model's ages are {ages[0]} to {ages[-1]}."
                )
            M[..., ages.index(age)] = by_hand * self.step.rate_unit
            self.notes.explain(f"M at age {age} is then set by hand to {by_hand:g} a year.")
        self._explain_missed_target(ages, has_plus_group)
        if not self.request.moves_m:  # else it is judged as it is written
            warn_if_high(self.notes, float(np.median(M, axis=0).max()) / self.step.rate_unit)
        return M

    def _explain_missed_target(self, ages: range, has_plus_group: bool) -> None:
        scaling = self._schedule.record.scaling
        if scaling is None or scaling.first_age is None or scaling.last_age is None:
            return
        replaced = [
            *self.typed,
            *[ages[-1]] * (has_plus_group and self.request.plus_group == "mean"),
        ]
        within = [
            x for x in replaced if scaling.first_age <= x * self.step.years <= scaling.last_age
        ]
        if within:
            self.notes.explain(
                f"Age {listing(within)} was changed after the scaling, so the target is missed."
            )

    def _m_at_age(self, ages: range, has_plus_group: bool, season: float = 1.0) -> Floats:
        schedule = self._schedule
        check_size(schedule.traits.draws, len(ages), "M at these ages")
        if not self.m_varies_with_age and schedule.options.method_error == "shared":
            self.notes.add(f"ages {ages[0]} to {ages[-1]}; M is the same at every age")
            any_ages = xr.DataArray(np.array(ages) + 1.0, dims="age")
            return self._to_array(schedule.mortality(age=any_ages)) * self.step.rate_unit
        return self._age_classes(season).m(ages, has_plus_group) * self.step.rate_unit

    def _age_classes(self, season: float = 1.0) -> AgeClasses:
        clock = self.step.years, self._age_shift()
        classes = AgeClasses(
            self._schedule, self.request, self.notes, *clock, self._to_array, self.typed, season
        )
        return classes if self.request.profile else classes.meeting_target()

    def show(
        self,
        ages: range | str,
        after: Floats,
        before: Floats | None = None,
        fish: Sequence[str] = (),
    ) -> None:
        """Record the M that the first file holds, by sex or by other ``fish``, and by age."""
        require_finite(after, "M")
        scaling = self._schedule.record.scaling
        named: list[float | None] = [self.reference_age, *self.typed]
        named += [scaling.first_age, scaling.last_age] if scaling else []
        self.notes.m = self.notes.m or ModelM(
            fish or self.fish, ages, after, before, self.step.unit, list(filter(None, named))
        )

    def reference_m(self) -> Floats:
        """The one M that a prior, a constant or a profile is of: at the reference age, or adult."""
        age = self.reference_age
        if age is not None:
            return self._m_at_age(range(age, age + 1), False, self.reference_season)[..., 0]
        if self.adult_m is None:
            raise InputError("This result has no adult M. Give `reference_age`, an adult age.")
        return self.adult_m * self.step.rate_unit

    def reference_m_of_table(self) -> Floats:
        """The same in a file of M at age, whose level may have moved to meet a target."""
        is_adult_m = self.request.m == "fixed" and self.reference_age is None
        M = self._age_classes().schedule.adult_m if is_adult_m and self.m_varies_with_age else None
        return self.reference_m() if M is None else self._to_array(M) * self.step.rate_unit

    @property
    def reference_name(self) -> str:
        return "adult M" if self.reference_age is None else f"M at age {self.reference_age}"

    def constant_m(self) -> Floats:
        """The reference M, for a model that has one M at every age."""
        M = self.reference_m()
        self.notes.explain(f"One M serves every age, and it stands for {self.reference_name}.")
        if self.reference_age is not None and self.m_varies_with_age:
            per_year = np.median(M[:, FEMALE]) / self.step.rate_unit
            adult = "" if self.adult_m is None else f", {rate(np.median(self.adult_m[:, FEMALE]))}"
            self.notes.warn(
                "m-of-other-fish",
                f"{self.reference_name}, {rate(per_year)} a year, becomes the M of every age. For "
                f"adult M{adult}, leave out `reference_age`.",
            )
        return M

    @property
    def adult_m(self) -> Floats | None:
        """Adult M per year, if the estimator gives one."""
        M = self._schedule.adult_m
        return None if M is None else self._to_array(M)

    def adult_ages(self, oldest: float | None = None) -> tuple[Floats, Floats] | None:
        """Each sex's typical first and last age as an adult, in years, if they are known.

        ``oldest`` stands for the last, if the result has none.
        """
        traits = self._schedule.traits
        last = oldest if traits.last_adult_age is None else traits.last_adult_age
        if last is None:
            return None
        mature = traits.first_adult_age
        first = _USUAL_SHARE_IMMATURE * last if mature is None else mature
        low, high = (np.median(self._to_array(x), axis=0) for x in (first, last))
        return low, np.maximum(high, low + 1)

    def check_prior(self, M: Floats) -> None:
        """Refuse draws of M that make no prior, and warn of those that make one too narrow."""
        if self._schedule.options.method_error == "off":
            text = "Method error is off, so this prior is far too narrow."
            self.notes.warn("not-for-assessment", text)
        if np.log(M).std(0).min() < 1e-3:
            raise InputError(
                "This M has no uncertainty, so it makes no prior. Scale it to a target "
                "with an SD, such as 0.25±0.05, or export it as fixed."
            )

    # Growth, in cm and years

    @property
    def has_growth(self) -> bool:
        """Whether the result has a whole curve: Linf, K and t0."""
        names = set(self._schedule.traits.draws)
        return {"Linf", "K"} <= names and bool({"t0", "t0_vb"} & names)

    @property
    def has_cv(self) -> bool:
        return self.request.cv is not None or "sigma" in self._schedule.traits.draws

    @property
    def is_in_cm(self) -> bool:
        return self._schedule.traits.provenance.unit == "cm"

    def _require_cm(self) -> None:
        if not self.is_in_cm:
            raise needs_length_unit("Exported growth", self._schedule.traits.provenance.source)

    @property
    def K(self) -> Floats | None:
        """Von Bertalanffy's K per year, if the result has it."""
        draws = self._schedule.traits.draws
        return self._to_array(draws["K"]) if "K" in draws else None

    def linf_and_k(self) -> tuple[Floats, Floats]:
        """Von Bertalanffy's Linf and K, which need neither t0 nor the time of capture."""
        self._require_cm()
        draws = self._schedule.traits.draws
        if lacking := [name for name in ("Linf", "K") if name not in draws]:
            raise InputError(
                f"This export needs Linf and K, and the result has no {listing(lacking)}. Give "
                "that with the other values."
            )
        return self._to_array(draws.get("Linf_vb", draws["Linf"])), self._to_array(draws["K"])

    def check_linf(self, last_bin: float | None) -> None:
        """Refuse growth that goes far past a model's last length bin."""
        Linf = float(np.median(self.linf_and_k()[0], axis=0).max())
        if last_bin and Linf > _FAR_PAST_LAST_BIN * last_bin:
            raise InputError(
                f"Linf is {Linf:.4g} cm, far past the model's last length bin, {last_bin:g}. Were "
                "the lengths in mm? Then make the result again, with `length_unit` mm. Otherwise, "
                "check that it is the same stock, or leave out `growth`."
            )

    def growth(self) -> dict[str, Floats]:
        """Von Bertalanffy's Linf, K and t0, with t0 as the model counts ages."""
        draws = self._schedule.traits.draws
        curve = identify_curve(draws)
        names = {"Linf": "Linf", "K": "K", "t0": "t0"}
        if curve is not VON_BERTALANFFY:
            names |= {"Linf": "Linf" if curve.seasons else "Linf_vb", "t0": "t0_vb"}
            self.notes.add(f"Growth is the von Bertalanffy equivalent of the {curve.title} curve.")
        if lacking := [name for name, variable in names.items() if variable not in draws]:
            raise InputError(
                f"Growth needs Linf, K and t0, and this result has no {listing(lacking)}. Give "
                "that with the other values, or leave out `growth`."
            )
        self._require_cm()
        if self.request.growth == "prior":
            text = "A growth prior counts the ages twice if the assessment also fits them."
            self.notes.warn("counted-twice", text)
        growth = {name: self._to_array(draws[variable]) for name, variable in names.items()}
        return growth | {"t0": growth["t0"] + self._age_shift()}

    def cv(self, age: float | None) -> Floats:
        """The CV of length at a model's age, or at Linf for None.

        It is the option ``cv`` if that was given. Otherwise it follows from the SD of the fit's
        errors: sqrt(exp(SD²) - 1) if they are in log length, and else SD / length.
        """
        if self.request.cv is not None:
            return self._to_array(self.request.cv)
        if not self.has_cv:
            self.notes.ask(
                "This result says nothing of the scatter in length. Give `cv`, such as 0.1."
            )
            return self._to_array(0.1)
        draws = self._schedule.traits.draws
        scatter = Scatter.of(draws)
        fitted_age = _GREAT_AGE if age is None else age - self._age_shift()
        if scatter.spread == "age":  # a power of age means nothing beyond the ages sampled
            fitted = self._schedule.traits.provenance
            if fitted.youngest_age is None or fitted.oldest_age is None:
                raise InputError("These draws do not say what ages they cover. Give `cv`.")
            fitted_age = min(max(fitted_age, fitted.youngest_age), fitted.oldest_age)
        length = identify_curve(draws).trend.length(draws, fitted_age)
        if (length <= 0).any():
            raise InputError(
                f"The curve is below zero at age {age}, so it has no CV there. Give `cv`."
            )
        sd = scatter.scale(draws, length, fitted_age) * scatter.law.standard_sd(draws)
        return self._to_array(np.sqrt(np.expm1(sd**2)) if scatter.law.log else sd / length)


def _year_weights(known: Sequence[int], wanted: Sequence[int], rule: str) -> Floats:
    """A row for each year that is wanted, with the share that each known year has in it."""
    order = np.argsort(known)
    weights = np.empty((len(wanted), len(known)))
    for column, is_this_year in enumerate(np.eye(len(known))):
        weights[:, column] = np.interp(wanted, np.array(known)[order], is_this_year[order])
    if rule == "mean":
        weights[~np.isin(wanted, known)] = 1 / len(known)
    return weights
