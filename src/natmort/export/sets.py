"""From draws to what a model's input holds: a prior, the medians, or one of a set of cases."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from natmort.assessment.model import FEMALE, MALE
from natmort.core import limits
from natmort.core.files import csv_text
from natmort.core.maths import Floats
from natmort.export.age_classes import warn_if_high
from natmort.export.notes import Notes
from natmort.export.source import Source

Files = dict[str, str]  # the text of each, by its name
MANIFEST = "manifest.csv"

_QUANTILES = {"low": 0.025, "middle": 0.5, "high": 0.975}
_BOUND_IN_SDS = 4  # natmort's choice for a prior, meant to be too wide to matter
_NOTABLE_CUT = 0.05
# A user's bound moves if it cuts into the core of a prior: from 12.5% to 87.5%, which are the low
# and high states of a decision table.
CORE_IN_SDS = 1.15
WHY_BOUND_MOVES = "the old bound would cut off much of the prior"


class Lognormal(NamedTuple):
    """A prior on M: the mean and SD of ln M."""

    log_median: float
    log_sd: float

    @classmethod
    def fit(cls, draws: Floats) -> Self:
        logs = np.log(draws)
        return cls(float(logs.mean()), float(logs.std()))

    @property
    def median(self) -> float:
        return math.exp(self.log_median)

    @property
    def wide_bounds(self) -> tuple[float, float]:
        reach = _BOUND_IN_SDS * self.log_sd
        return math.exp(self.log_median - reach), math.exp(self.log_median + reach)

    @property
    def core(self) -> tuple[float, float]:
        reach = CORE_IN_SDS * self.log_sd
        return math.exp(self.log_median - reach), math.exp(self.log_median + reach)

    def explain_cut(self, notes: Notes, low: float, high: float, subject: str) -> None:
        """Say how much of the prior the bounds of ``subject`` leave out, if that is notable."""
        log_m = NormalDist(self.log_median, self.log_sd)
        below_low, below_high = (log_m.cdf(math.log(x)) if x > 0 else 0.0 for x in (low, high))
        if (share := below_low + 1 - below_high) > _NOTABLE_CUT:
            notes.explain(
                f"The bounds of {subject}, {low:.3g} and {high:.3g}, leave out {share:.0%} of its "
                "prior."
            )


@dataclass(frozen=True)
class Case:
    """What one input file takes from the draws: their median, a quantile of M, or a single draw.

    In a profile, the median M of every age and sex is multiplied by ``factor``, but for the ages
    where ``is_typed``, whose M was set by hand.
    """

    name: str
    quantile: float = 0.5
    draw: int | None = None
    factor: float = 1.0
    is_typed: tuple[bool, ...] = (False,)

    def growth(self, draws: Floats) -> Floats:
        """This case's values from draws of growth."""
        return np.median(draws, axis=0) if self.draw is None else draws[self.draw]

    def m(self, draws: Floats) -> Floats:
        """This case's values from draws of M, which may be by sex, year and age."""
        if self.draw is not None:
            return draws[self.draw]
        M = np.quantile(draws, self.quantile, axis=0)
        if draws.ndim < 3:  # it has no ages
            return self.factor * M
        return np.where(self.is_typed, M, self.factor * M)


MEDIANS = Case("medians")


def render_set(
    source: Source, name: str, render: Callable[[Case], str], M: Floats | None, ages: range
) -> Files:
    """One file of medians; or if a set was asked for, a file for each case, and their manifest.

    ``render`` gives the text of one file. ``M`` is what they hold, by draw, sex and perhaps age.
    """
    if not source.request.sets:
        return {name: render(MEDIANS)}
    stem, _, suffix = name.rpartition(".") if "." in name else (name, "", "txt")
    cases = {f"{stem}_{key}.{suffix}": case for key, case in _list_cases(source, ages).items()}
    if M is not None and source.request.moves_m:
        highest, case_name = max((case.m(M).max(), case.name) for case in cases.values())
        warn_if_high(source.notes, highest / source.step.rate_unit, f", for the {case_name}")
    source.notes.caption(f"{MANIFEST} has the M of every file in the set.")
    first = render(next(iter(cases.values())))
    limits.EXPORTED_BYTES.check(len(first) * len(cases), "This export")
    manifest = csv_text(_manifest(source, cases, M))
    return {file: render(case) for file, case in cases.items()} | {MANIFEST: manifest}


def _list_cases(source: Source, ages: range) -> dict[str, Case]:
    """The cases of a set, by the end of their files' names."""
    request = source.request
    if request.quantiles:
        return {key: _quantile_case(level) for key, level in _QUANTILES.items()}
    count = request.draws or len(request.quantile_levels or request.profile or ())
    limits.EXPORTED_FILES.check(count, "This export")
    if request.quantile_levels:
        return {f"q{x:.9g}": _quantile_case(x / 100) for x in request.quantile_levels}
    if request.profile:
        return _profile_cases(source, request.profile, ages)
    width = len(str(count))
    draws = enumerate(source.draw_indices(count), 1)
    return {f"{number:0{width}}": Case(f"draw {draw}", draw=draw) for number, draw in draws}


def _quantile_case(level: float) -> Case:
    percent = f"{level:.1%}" if round(level, 3) == round(level, 9) else f"{100 * level:.9g}%"
    return Case(f"{percent} point of M at each age", level)


def _profile_cases(source: Source, grid: list[float], ages: range) -> dict[str, Case]:
    """The cases in which the first sex's reference M takes each value of a grid, per year."""
    subject = ("female " if source.sexes_differ else "") + source.reference_name
    source.notes.add(f"profile over {subject}; every other M keeps its ratio to that")
    median = float(np.median(source.reference_m()[:, FEMALE])) / source.step.rate_unit
    is_typed = tuple(age in source.typed for age in ages)
    return {
        f"M{x:.9g}": Case(f"{subject} of {x:.9g} a year", factor=x / median, is_typed=is_typed)
        for x in grid
    }


def _manifest(source: Source, cases: dict[str, Case], M: Floats | None) -> pd.DataFrame:
    """For each file: the first sex's M as it is written, and each sex's reference M per year."""
    table = pd.DataFrame({"file": list(cases), "values": [case.name for case in cases.values()]})
    if M is None:
        return table
    # Means over any years.
    written = np.array([np.atleast_2d(case.m(M)[FEMALE]).mean(axis=0) for case in cases.values()])
    table["M_first_age"] = written[:, 0]
    table["M_last_age"] = written[:, -1]
    if source.request.quantiles or source.request.quantile_levels:
        table["percentile"] = [100 * case.quantile for case in cases.values()]
    if source.reference_age is not None or source.adult_m is not None:
        draws = source.reference_m_of_table()
        per_year = np.array([case.m(draws) for case in cases.values()]) / source.step.rate_unit
        table["M"] = per_year[:, FEMALE]
        if source.sexes_differ:
            table["M_male"] = per_year[:, MALE]
    return table
