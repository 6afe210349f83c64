"""A result as an assessment sees it: by sex and age class, on the calendar's clock."""

import copy
import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from natmort.core import limits
from natmort.core.digits import rate
from natmort.core.draws import case_dims, selected_group
from natmort.core.length_unit import needs_length_unit
from natmort.core.maths import Array, Floats
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import InputError, choose, listing, name_of_group
from natmort.export.age_classes import TimeStep, m_of_age_classes
from natmort.export.notes import Notes
from natmort.export.request import Request
from natmort.export.years import RULES, in_runs, year_weights
from natmort.growth.curves import VON_BERTALANFFY, curve_of
from natmort.growth.error_laws import Scatter
from natmort.mortality.adult import adult_m
from natmort.mortality.adult_ages import first_adult_age, last_adult_age
from natmort.mortality.schedule import Schedule
from natmort.mortality.years import year_dim
from natmort.results.result import Result
from natmort.tables.labels import matching

_USUAL_SHARE_IMMATURE = 0.2  # of tmax, where nothing says when fish mature
_GREAT_AGE = 1e4  # at which every curve has reached Linf


class Source(Notes):
    """Arrays come out by draw, then by sex in the order set by ``use_sexes``, then by age.

    They are means over any years. Those of ``by_year`` have an axis of years before that of age.
    """

    def __init__(self, schedule: Schedule, request: Request, result: Result | None = None) -> None:
        self.request = request
        self.result = result
        draws = schedule.draws
        self._year_dim = year_dim(draws)
        if self._year_dim == "group" and request.named_groups:  # one year is wanted, as a group
            self._year_dim = None
        if others := [dim for dim in case_dims(draws) if dim not in ("group", self._year_dim)]:
            raise InputError(
                f"This M changes with {others[0]}, which an export cannot hold. Select one, as in "
                f".isel({others[0]}=0), and export that."
            )
        self.size = draws.sizes["chain"] * draws.sizes["draw"]
        self.groups_are_years = self._year_dim == "group"
        has_groups = "group" in draws.dims and not self.groups_are_years
        self.labels = [str(label) for label in draws["group"].values] if has_groups else []
        self.years = [int(x) for x in draws[self._year_dim].values] if self._year_dim else []
        self._year_weights: Floats | None = None
        self.columns: list[str | None] = [None]
        self.step = TimeStep()
        self._m_of_age: dict[int, Floats] = {}
        self.files_read = [Path(path) for path in (request.into, request.model_data) if path]
        super().__init__(schedule, result.warnings if result else ())

    @property
    def has_sexes(self) -> bool:
        named = self.request.named_groups
        return len(named) == 2 or (not named and self.labels == ["F", "M"])

    def use_sexes(self, count: int | None) -> int:
        """Map the groups onto a model of one sex, or of females and males."""
        asked = self.request.sexes
        if None not in (count, asked) and count != asked:
            raise InputError(f"The model has {count} sexes, not {asked}. Leave out `sexes`.")
        count = count or asked or (2 if self.has_sexes else 1)
        chosen = self._chosen_groups()
        if len(chosen) > 1 and (count == 1 or not self.has_sexes):
            pair = "" if count == 1 else ", or map them with `female` and `male`"
            raise InputError(
                f"The result has the groups {listing(chosen)}, which do not match a model of "
                f"{'one sex' if count == 1 else 'two sexes'}. Choose one with `group`{pair}."
            )
        self.columns = chosen * (count // len(chosen))
        if count == 2 and len(chosen) == 1 and (sex := matching(chosen[0] or "", ("F", "M"))):
            self.note(
                f"The model has two sexes, and both get the M of {name_of_group(sex, [sex])}. To "
                "give each its own, export a result for both sexes, and leave out `group`.",
                "one-sex-for-both",
            )
        sexes = ["one sex"] if count == 1 else ["female", "male"]
        fish = [self._fish_of(group) for group in self.columns]
        self.note("; ".join(f"{sex}: {whose}" for sex, whose in zip(sexes, fish, strict=True)))
        return count

    @property
    def sexes_differ(self) -> bool:
        """Whether females and males have draws of their own."""
        return len(set(self.columns)) > 1

    def use_time_step(self, step: TimeStep) -> None:
        self.step = step
        if step.years != 1:
            unit = "year" if step.rate_unit == 1 else "step"
            self.note(f"ages count steps of {12 * step.years:.4g} months; M and K are per {unit}")

    def use_every_group(self) -> None:
        self.columns = self._chosen_groups()

    def _chosen_groups(self) -> list[str | None]:
        named = self.request.named_groups
        if named and not self.labels:
            raise InputError("This result has no groups. Leave out `group`, `female` and `male`.")
        return [choose("group", name, self.labels) for name in named] or [*self.labels] or [None]

    def _fish_of(self, group: str | None) -> str:
        draws = self.schedule.draws
        group = selected_group(draws) if group is None else group
        return "all fish" if group is None else f"group {group}"

    @property
    def shift(self) -> float:
        """What to take from a calendar age to get an age on the fit's own clock."""
        caught_at = self.request.caught_at
        provenance = self.schedule.provenance
        if provenance.age_clock == "whole" and caught_at is None:
            raise InputError(
                "The fit is to whole ages, which hide when in the year the fish were caught. Give "
                "`caught_at` as a fraction of the year: 0 for 1 January, 0.5 for the middle."
            )
        if provenance.age_clock == "true" and caught_at:
            raise InputError(
                "These ages already include the time of capture, so `caught_at` would shift them "
                "twice. Leave it out."
            )
        if caught_at is not None:
            self.note(f"fish caught at {caught_at:g} of the year")
        elif provenance.age_clock == "true":
            self.note("ages taken as true ages")
        else:
            self.note(
                "These draws do not say whether their ages are whole or true, and were written as "
                "true. If they are whole ages, M is for the wrong time of year: give `caught_at`. "
                "If they are true, give it as 0.",
                "age-clock-unknown",
            )
        if provenance.birthday not in (None, "01-01"):
            text = f"Ages and the model year are counted from the birthday, {provenance.birthday}."
            self.note(text, "birthday")
        return caught_at or 0.0

    def array(self, values: Array) -> Floats:
        full = self.schedule.zeros + values
        by_sex = [
            full if x is None else full.isel(group=self.labels.index(x)) for x in self.columns
        ]
        first_dims = [*SAMPLE, *filter(None, [self._year_dim])]
        stacked = np.stack([part.transpose(*first_dims, ...).values for part in by_sex], axis=2)
        stacked = stacked.reshape(self.size, *stacked.shape[2:])
        if self._year_weights is not None:
            return np.einsum("wy,dsy...->dsw...", self._year_weights, stacked, optimize=True)
        return stacked.mean(axis=2) if self.years else stacked

    @property
    def is_by_year(self) -> bool:
        return bool(self.years) and not self.request.mean_of_years

    def by_year(self, years: Sequence[int], ages: range) -> "Source":
        """The same source, with each of some years. It shares this one's record."""
        limits.VALUES.check(self.size * len(self.columns) * len(years) * len(ages), "This export")
        rule = self.request.other_years
        if lacking := sorted(set(years) - set(self.years)):
            self.note(
                f"This result has no values for {listing(in_runs(lacking))}. They get "
                f"{RULES[rule]}. The option for that is `other_years`.",
                "years-filled",
            )
        view = copy.copy(self)
        vars(view).pop("adult_m", None)
        view._m_of_age = {}
        view._year_weights = year_weights(self.years, years, rule)
        return view

    def model_ages(self, model: range | None = None) -> range:
        """The ages to write. Weights at age have their own, if no others are asked for."""
        draws = self.schedule.draws
        if model is None and self.request.ages is None and WEIGHT_AT_AGE in draws:
            return range(int(draws["age_class"][0]), int(draws["age_class"][-1]) + 1)
        return self.request.run_of("ages", model)

    def model_years(self, model: range | None = None) -> range:
        """The years to write. A result by year has its own, if no others are asked for."""
        if model is None and self.request.years is None and self.years:
            return range(min(self.years), max(self.years) + 1)
        return self.request.run_of("years", model)

    def m(self, ages: range, plus_group: bool = True) -> Floats:
        """M of each age class, in the model's unit of time. The last is the plus group."""
        if self.request.m == "constant":
            return np.repeat(self.m_for_all_ages()[..., None], len(ages), axis=-1)
        return m_of_age_classes(self, ages, plus_group) * self.step.rate_unit

    def m_of_age(self, age: int) -> Floats:
        if age not in self._m_of_age:
            M = m_of_age_classes(self, range(age, age + 1), has_plus_group=False)
            self._m_of_age[age] = M[..., 0] * self.step.rate_unit
        return self._m_of_age[age]

    def level(self) -> Floats:
        """M at the reference age, or else adult M, by draw and sex, in the model's unit of time."""
        if self.request.reference_age is not None:
            return self.m_of_age(self.request.reference_age)
        if self.adult_m is None:
            raise InputError("This result has no adult M. Give `reference_age`, an adult age.")
        return self.adult_m * self.step.rate_unit

    @property
    def level_name(self) -> str:
        age = self.request.reference_age
        return "adult M" if age is None else f"M at age {age}"

    def m_for_all_ages(self) -> Floats:
        """The level of M, for a model that has one M at every age."""
        M = self.level()
        self.note(f"{self.level_name} serves all ages")
        if self.request.reference_age is not None and self.schedule.estimator.varies:
            adult = "" if self.adult_m is None else f", {rate(np.median(self.adult_m[:, 0]))}"
            self.note(
                f"{self.level_name}, {rate(np.median(M[:, 0]) / self.step.rate_unit)} a year, "
                f"becomes the M of every age. For adult M{adult}, leave out `reference_age`.",
                "one-age-for-all",
            )
        return M

    @functools.cached_property
    def adult_m(self) -> Floats | None:
        """Adult M per year, by draw and sex, if the estimator gives one."""
        M = adult_m(self.schedule)
        return None if M is None else self.array(M)

    @functools.cached_property
    def adult_ages(self) -> tuple[float, float] | None:
        """About the first and last age of adults, in the model's time steps, if they are known."""
        draws = self.schedule.draws
        last = last_adult_age(draws)
        if last is None:
            return None
        first = first_adult_age(self.schedule.growth, last)
        first = _USUAL_SHARE_IMMATURE * last if first is None else first
        low, high = (float(np.median(self.array(x))) / self.step.years for x in (first, last))
        return low, high

    def check_prior(self, M: Floats) -> None:
        if self.schedule.options.method_error == "off":
            self.note("Method error is off, so this prior is far too narrow.", "method-error-off")
        if np.log(M).std(0).min() < 1e-3:
            raise InputError("This M has no uncertainty, so it makes no prior. Export it as fixed.")

    def growth(self) -> dict[str, Floats]:
        """Von Bertalanffy's Linf, K and t0, with t0 on the calendar's clock."""
        draws = self.schedule.draws
        names = {"Linf": "Linf", "K": "K", "t0": "t0"}
        if curve_of(draws) is not VON_BERTALANFFY:
            names |= {"Linf": "Linf_vb", "t0": "t0_vb"}
            text = f"Growth is the von Bertalanffy equivalent of the {curve_of(draws).title} curve."
            self.note(text, "equivalent-growth")
        if lacking := [name for name, variable in names.items() if variable not in draws]:
            raise InputError(
                f"Growth needs Linf, K and t0, and this result has no {listing(lacking)}. Give "
                "that with the other values, or leave out `growth`."
            )
        self.require_cm()
        if self.request.growth == "prior":
            text = "A growth prior counts the ages twice if the assessment also fits them."
            self.note(text, "ages-counted-twice")
        growth = {name: self.array(draws[variable]) for name, variable in names.items()}
        return growth | {"t0": growth["t0"] + self.shift}

    def require_cm(self) -> None:
        if self.schedule.provenance.unit != "cm":
            raise needs_length_unit("Exported growth", self.schedule.provenance.source)

    @property
    def has_growth(self) -> bool:
        names = set(self.schedule.draws)
        return {"Linf", "K"} <= names and bool({"t0", "t0_vb"} & names)

    @property
    def has_cv(self) -> bool:
        return self.request.cv is not None or "sigma" in self.schedule.draws

    def cv(self, age: float | None) -> Floats:
        """The CV of length at a calendar age, or at Linf for None, from the SD of the errors."""
        if self.request.cv is not None:
            return self.array(self.request.cv)
        if not self.has_cv:
            raise InputError(
                "This result says nothing of the scatter in length. Give `cv`, such as 0.1."
            )
        draws = self.schedule.draws
        scatter = Scatter.of(draws)
        on_its_clock = _GREAT_AGE if age is None else age - self.shift
        if scatter.spread == "age":  # a power of age means nothing beyond the ages sampled
            fitted = self.schedule.provenance
            if fitted.youngest_age is None or fitted.oldest_age is None:
                raise InputError("These draws do not say what ages they cover. Give `cv`.")
            on_its_clock = min(max(on_its_clock, fitted.youngest_age), fitted.oldest_age)
        length = curve_of(draws).length(draws, on_its_clock)
        if (length <= 0).any():
            raise InputError(
                f"The curve is below zero at age {age}, so it has no CV there. Give `cv`."
            )
        sd = scatter.scale(draws, length, on_its_clock) * scatter.law.standard_sd(draws)
        return self.array(np.sqrt(np.expm1(sd**2)) if scatter.law.log else sd / length)

    def rows(self, default: int) -> np.ndarray:
        """The numbers of the draws to write, evenly spaced through all of them."""
        n = self.request.draws or min(default, self.size)
        if n > self.size:
            raise InputError(
                f"The result holds {self.size:,} draws, fewer than the {n:,} asked for."
            )
        return np.arange(n) * self.size // n
