"""A result as an assessment sees it: by sex and age class, on the calendar's clock."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort._version import __version__
from natmort.core import limits
from natmort.core.draws import SAMPLE, as_draws, check_size, recorded
from natmort.core.files import csv_text
from natmort.errors import InputError, choose, listing, warn
from natmort.export.request import Request
from natmort.growth.curves import curve_of
from natmort.growth.prediction import error_model
from natmort.mortality.schedule import Schedule

Files = dict[str, str]
MANIFEST = "manifest.csv"
_ABSURD = 10.0  # a median M, per year, that no age class of an assessment should have


@dataclass(frozen=True)
class Case:
    """One input file's worth of the draws: their median, a quantile of M, or a single draw."""

    name: str
    level: float = 0.5
    draw: int | None = None

    def of(self, values: np.ndarray, mortality: bool = False) -> np.ndarray:
        if self.draw is not None:
            return values[self.draw]
        return np.quantile(values, self.level if mortality else 0.5, axis=0)


class Source:
    """Arrays come out by draw, then by sex in the order set by ``use_sexes``, then by age."""

    def __init__(self, schedule: Schedule, request: Request) -> None:
        self.schedule, self.request, self.attrs = schedule, request, schedule.draws.attrs
        draws = schedule.draws
        self.size = draws.sizes["chain"] * draws.sizes["draw"]
        self.labels = [str(g) for g in draws["group"].values] if "group" in draws.dims else []
        self.columns: list[str | None] = [None]
        self.files_read = [Path(path) for path in (request.into, request.model_data) if path]
        recipe, scaling = schedule.recipe, recorded(schedule.error, "scaling")
        self.record = [
            f"natmort {__version__}; estimator {recipe['estimator']}"
            + (f" scaled to {scaling['target']}" if scaling else "")
            + f"; method error {recipe['method_error']}; seed {recipe['seed']}"
        ]
        for flag, text in (
            (
                self.attrs.get("simulated"),
                "This result is from SIMULATED fish, and is not fit for an assessment.",
            ),
            (not self.attrs.get("converged", 1), "This fit did NOT CONVERGE. Do not rely on it."),
            (
                self.attrs.get("prior_only"),
                "These draws are from the PRIORS alone, not from a fit.",
            ),
        ):
            if flag:
                self.note(text, aloud=True)

    def note(self, text: str, aloud: bool = False) -> None:
        if text not in self.record:
            self.record.append(text)
            if aloud:
                warn(text)

    def comment(self, case: Case | None = None, mark: str = "# ") -> list[str]:
        """The record of choices. Users' text is reduced to characters that no reader acts on."""
        lines = self.record + ([f"values: {case.name}"] if case else [])
        safe = " .,:;()%+-=/_"
        return [
            mark + "".join(c if c.isascii() and (c.isalnum() or c in safe) else "_" for c in x)
            for x in lines
        ]

    @property
    def has_sexes(self) -> bool:
        return bool(self.request.female or (self.labels == ["F", "M"] and not self.request.group))

    def use_sexes(self, count: int | None) -> int:
        """Map the groups onto a model of one sex, or of females and males."""
        request = self.request
        if None not in (count, request.sexes) and count != request.sexes:
            raise InputError(
                f"The model has {count} sexes, not {request.sexes}. Leave out --sexes."
            )
        count = count or request.sexes or (2 if self.has_sexes else 1)
        named = (
            [request.group]
            if request.group
            else [request.female, request.male]
            if request.female
            else []
        )
        if named and not self.labels:
            raise InputError("This result has no groups. Leave out group, female and male.")
        chosen = [choose("group", name, self.labels) for name in named] or self.labels or [None]
        if len(chosen) > 1 and (count == 1 or not self.has_sexes):
            pair = "" if count == 1 else ", or map them with --female and --male"
            raise InputError(
                f"The result has the groups {listing(chosen)}, which do not match a model of "
                f"{'one sex' if count == 1 else 'two sexes'}. Choose one with --group{pair}."
            )
        self.columns = list(chosen) * (count // len(chosen))
        sexes = ["one sex"] if count == 1 else ["female", "male"]
        self.note(
            "; ".join(
                f"{s}: {f'group {g}' if g else 'all fish'}"
                for s, g in zip(sexes, self.columns, strict=True)
            )
        )
        return count

    def use_every_group(self) -> None:
        group = self.request.group
        self.columns = [choose("group", group, self.labels)] if group else [*self.labels] or [None]

    @property
    def shift(self) -> float:
        """What to take from a calendar age to get an age on the fit's own clock."""
        caught_at, clock = self.request.caught_at, self.attrs.get("age_clock")
        if clock == "whole" and caught_at is None:
            raise InputError(
                "The fit is to whole ages, which hide when in the year the fish were caught. Give "
                "--caught-at as a fraction of the year: 0 for 1 January, 0.5 for the middle."
            )
        if clock == "true" and caught_at:
            raise InputError(
                "These ages already include the time of capture, so --caught-at would shift them "
                "twice. Leave it out."
            )
        self.note(
            f"fish caught at {caught_at:g} of the year"
            if caught_at is not None
            else "ages taken as true ages"
        )
        if self.attrs.get("birthday", "01-01") != "01-01":
            self.note(
                f"Ages and the model year are counted from the birthday, {self.attrs['birthday']}.",
                aloud=True,
            )
        return caught_at or 0.0

    def array(self, values: Any) -> np.ndarray:
        values = self.schedule.frame + values
        parts = [values.sel(group=g, drop=True) if g else values for g in self.columns]
        stacked = np.stack([x.transpose(*SAMPLE, ...).values for x in parts], axis=2)
        return stacked.reshape(self.size, *stacked.shape[2:])

    def m(self, ages: range, plus_group: bool = True) -> np.ndarray:
        """M of each age class. The last is the plus group."""
        request, when = self.request, self.request.time_of_year
        check_size(self.schedule.draws, len(ages), "M at these ages")
        if not self.schedule.estimator.varies and self.schedule.recipe["method_error"] == "shared":
            self.note(f"ages {ages[0]} to {ages[-1]}; M is the same at every age")
            return self._at(np.array(ages, float) + 1, 0.0)
        timing = "averaged over the year" if when == "mean" else f"at {when:g} of the year"
        plus = (
            "survival-weighted mean of its ages"
            if request.plus_group == "mean"
            else "M of its first age"
        )
        self.note(
            f"ages {ages[0]} to {ages[-1]}, plus group: {plus}; M {timing}"
            if plus_group
            else f"M of age {ages[0]} {timing}"
        )
        starts = np.array(ages, float) - self.shift
        young = len(list(itertools.takewhile(self._fault, starts)))
        if (young and request.young is None) or young == len(ages):
            fault = self._fault(starts[0])
            raise InputError(
                f"At age {listing(ages[:young])}, {fault}. Choose --young hold, to repeat the M of "
                "the first good age; --young with a number, to set M there; or --young keep, to "
                "write the estimator's value if it has one."
            )
        M = self._at(starts[young:], when)
        if young:
            rule = request.young
            if rule == "keep":
                first = self._at(starts[:young], when)
            else:
                first = (M if rule == "hold" else np.full_like(M, rule))[..., [0] * young]
            M = np.concatenate([first, M], -1)
            fate = {"hold": f"that of age {ages[young]}", "keep": "far outside the tested range"}
            self.note(
                f"M at age {listing(ages[:young])} is {fate.get(rule, f'set by hand to {rule}')}",
                aloud=rule == "keep",
            )
        elif request.young is not None:
            warn("young changed nothing: it applies only where M is undefined or far out of range.")
        if (highest := float(np.median(M, axis=0).max())) > 3:
            self.note(
                f"M is as high as {highest:.3g} a year. Check that the model should have that.",
                aloud=True,
            )
        if plus_group and request.plus_group == "mean":
            older = self._at(starts[-1] + np.arange(60), when)
            alive = np.exp(older - older.cumsum(-1))
            M[..., -1] = (alive * older).sum(-1) / alive.sum(-1)
        middle = xr.DataArray(starts[young:] + (0.5 if when == "mean" else when), dims="age")
        outside = self.schedule.extrapolated(age=middle).broadcast_like(middle)
        flagged = np.array(ages[young:])[
            outside.any([d for d in outside.dims if d != "age"]).values
        ]
        if flagged.size:
            self.note(f"M is extrapolated at age {listing(flagged)}.", aloud=True)
        return M

    def _at(self, starts: np.ndarray, when: Any) -> np.ndarray:
        age = xr.DataArray(starts, dims="age")
        if when == "mean":
            return self.array(self.schedule.hazard(age, age + 1, nodes=16))
        return self.array(self.schedule.mortality(age=age + when))

    def _fault(self, start: float) -> str | None:
        """Why M in the age class that begins at this age cannot simply be written."""
        when = self.request.time_of_year
        age = xr.DataArray(start + (0 if when == "mean" else when))
        try:
            M = float(self.schedule.trait(age=age).median(SAMPLE).max())
        except InputError:
            if self.request.young == "keep":
                raise
            return "the estimator is undefined in some draws"
        share = self.schedule.inputs(age=age).get("L/Linf")
        low = self.schedule.estimator.valid.get("L/Linf", (0, 1))[0]
        if M > _ABSURD or (share is not None and share.median(SAMPLE).min() < low):
            return f"the fish are far smaller than the estimator was tested on, and M is {M:.3g}"
        return None

    def m_for_prior(self) -> np.ndarray:
        """M at the reference age, by draw and sex."""
        age = self.request.reference_age
        if age is None and self.schedule.estimator.varies:
            raise InputError(
                "M changes with age, so a prior needs --reference-age, such as an adult age."
            )
        if self.schedule.recipe["method_error"] == "off":
            self.note("Method error is off, so this prior is far too narrow.", aloud=True)
        M = self.m(range(age or 0, (age or 0) + 1), plus_group=False)[..., 0]
        if np.log(M).std(0).min() < 1e-3:
            raise InputError("This M has no uncertainty, so it makes no prior. Export it as fixed.")
        return M

    def growth(self) -> dict[str, np.ndarray]:
        """Von Bertalanffy's Linf, K and t0, with t0 on the calendar's clock."""
        draws = self.schedule.draws
        if curve_of(draws).rate == "K":
            as_draws(draws, ["Linf", "K", "t0"])
        else:
            self.note("Growth is the von Bertalanffy equivalent of the fitted curve.", aloud=True)
        if self.request.growth == "prior":
            self.note(
                "A growth prior counts the ages twice if the assessment also fits them.", aloud=True
            )
        found = {n: self.array(draws.get(f"{n}_vb", draws.get(n))) for n in ("Linf", "K", "t0")}
        return found | {"t0": found["t0"] + self.shift}

    @property
    def has_growth(self) -> bool:
        names = set(self.schedule.draws)
        return {"Linf", "K"} <= names and bool({"t0", "t0_vb"} & names)

    @property
    def has_cv(self) -> bool:
        return self.request.cv is not None or "sigma" in self.schedule.draws

    def cv(self, age: float | None) -> np.ndarray:
        """The CV of length at a calendar age, or at Linf for None, from the SD of the errors."""
        if self.request.cv is not None:
            return self.array(self.request.cv)
        if not self.has_cv:
            raise InputError(
                "This result says nothing of the scatter in length. Give --cv, such as 0.1."
            )
        draws = self.schedule.draws
        law, spread = error_model(draws)
        own = 1e4 if age is None else age - self.shift
        if spread == "age":  # a power of age means nothing beyond the ages sampled
            own = min(max(own, self.attrs["youngest_age"]), self.attrs["oldest_age"])
        length = curve_of(draws).length(draws, own)
        if (length <= 0).any():
            raise InputError(
                f"The curve is below zero at age {age}, so it has no CV there. Give --cv."
            )
        sd = law.place(draws, length, own, spread, self.attrs["reference_length"])[
            1
        ] * law.standard_sd(draws)
        return self.array(np.sqrt(np.expm1(sd**2)) if law.log else sd / length)

    def rows(self, default: int) -> np.ndarray:
        """The numbers of the draws to write, evenly spaced through all of them."""
        n = self.request.draws or min(default, self.size)
        if n > self.size:
            raise InputError(
                f"The result holds {self.size:,} draws, fewer than the {n:,} asked for."
            )
        return np.arange(n) * self.size // n

    def files(self, name: str, render: Callable[[Case], str], M: np.ndarray | None) -> Files:
        """One file; or one for each draw or quantile, with a manifest."""
        if self.request.quantiles:
            levels = {"low": 0.025, "middle": 0.5, "high": 0.975}
            cases = {key: Case(f"{p:.1%} point of M at each age", p) for key, p in levels.items()}
        elif self.request.draws:
            limits.EXPORTED_FILES.check(self.request.draws, "draws")
            width = len(str(self.request.draws))
            cases = {
                f"{i + 1:0{width}}": Case(f"draw {row}", draw=row)
                for i, row in enumerate(self.rows(0))
            }
        else:
            return {name: render(Case("medians"))}
        stem, _, suffix = name.rpartition(".") if "." in name else (name, "", "txt")
        first = render(next(iter(cases.values())))
        limits.EXPORTED_BYTES.check(len(first) * len(cases), "This export")
        files, rows = {}, []
        for key, case in cases.items():
            files[f"{stem}_{key}.{suffix}"] = render(case)
            rows.append({"file": f"{stem}_{key}.{suffix}", "values": case.name})
            if M is not None:
                rows[-1] |= {
                    "M_first_age": case.of(M, True)[0, 0],
                    "M_last_age": case.of(M, True)[0, -1],
                }
        return files | {MANIFEST: csv_text(pd.DataFrame(rows))}


def numbers(values: Any) -> str:
    return " ".join(f"{x:.7g}" for x in np.ravel(values))


def lognormal(values: np.ndarray) -> tuple[float, float]:
    """The log-median and log-SD of draws."""
    logs = np.log(values)
    return float(logs.mean()), float(logs.std())
