"""Natural mortality as Stock Synthesis 3.30 is to have it, and the check that it does.

M is a table by age, or parameters. A model's own form of M is kept wherever one of its parameters
can hold what was asked for. A "row" is one sex and growth pattern, in the file's order.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.assessment.model import FEMALE
from natmort.assessment.ss3 import biology
from natmort.assessment.ss3.control import Control, MType
from natmort.assessment.ss3.lines import NO_OFFSETS, column, is_estimated
from natmort.assessment.text import format_numbers
from natmort.core.maths import Floats
from natmort.export.model_m import require_as_intended
from natmort.export.sets import Case, Lognormal
from natmort.export.source import Source
from natmort.export.ss3.lines import (
    LOGNORMAL,
    SAME_AS_FEMALE,
    Parameter,
    Prior,
    log_ratio,
    new_line,
)
from natmort.mortality.schedule import Adults

_FIXED_BOUND_RATIO = 3  # between a fixed M and a bound that is made for it
_ADULT_AGES = 2000  # at which a model's M, which steps from class to class, is averaged

# What is to be written


@dataclass(frozen=True)
class Mortality:
    """The form of M that is to be written, and its draws, in the model's own unit of time.

    ``draws`` are by draw and sex; and for a table, by age too. ``meaning`` says what they are.
    """

    m_type: MType
    draws: Floats
    meaning: str
    reference_age: int | None = None
    ages: range = range(0)  # of a table

    @property
    def is_table(self) -> bool:
        return self.m_type is MType.AT_AGE

    def input_lines(self, case: Case, patterns: int = 1) -> list[str]:
        """What follows natM_type: M at age for each row, a reference age, or nothing."""
        if self.is_table:
            return [
                f" {format_numbers(row)}" for row in np.repeat(case.m(self.draws), patterns, axis=0)
            ]
        if self.m_type is MType.LORENZEN:
            return [f"{self.reference_age} #_reference age for Lorenzen M"]
        return []


def choose_mortality(source: Source, control: Control | None) -> Mortality:
    """The form and the draws of M, from the option ``m`` and the model's own form."""
    request = source.request
    model_ages = range(control.data.oldest + 1) if control else None
    if request.m == "fixed" or request.overrides:
        ages = source.model_ages(model_ages, from_zero="SS3")
        return Mortality(MType.AT_AGE, source.m(ages), "M at age", ages=ages)
    if control:
        request.checked_range("ages", model_ages)  # refuses ages other than the model's
    mortality = _choose_parameters(source, control)
    if request.wants_prior:
        source.check_prior(mortality.draws)
    return mortality


def _choose_parameters(source: Source, control: Control | None) -> Mortality:
    """M as parameters: at breakpoints, by Lorenzen's shape, or constant."""
    asked = source.request.m
    age = source.reference_age
    own_type = control.m_type_code if control and asked != "constant" else None
    own_ages = list(map(int, control.m_input_values)) if control else []

    if asked == "prior" and own_type is MType.BREAKPOINTS:
        if age is not None:
            _warn_if_immature(source, age)
        return Mortality(own_type, source.reference_m(), source.reference_name)
    if asked == "prior" and own_type is MType.LORENZEN_AVERAGE and age is None:
        first, last = own_ages
        _warn_if_immature(source, first)
        M = source.m(range(first, last + 1), has_plus_group=False).mean(axis=-1)
        return Mortality(own_type, M, f"mean M over the model's ages {first} to {last}")
    if asked == "lorenzen" or own_type in (MType.LORENZEN, MType.LORENZEN_AVERAGE):
        if age is None and own_type is not MType.LORENZEN:
            source.notes.ask(
                "Lorenzen M needs `reference_age`, the age class whose M is estimated."
            )
            own_ages = [1]
        age = own_ages[0] if age is None else age
        source.reference_age = age  # which a profile then runs over
        source.reference_season = control.data.seasons[0] if control else 1.0
        source.notes.explain(f"SS3 has the M of age {age}, and Lorenzen's shape gives the rest.")
        _warn_if_immature(source, age)
        return Mortality(MType.LORENZEN, source.reference_m(), source.reference_name, age)
    return Mortality(MType.CONSTANT, source.constant_m(), source.reference_name)


def _warn_if_immature(source: Source, age: int) -> None:
    """Warn if an estimator's one M, which is that of adults, is put at an age before maturity."""
    adult_ages = source.adult_ages()
    first = float(adult_ages[0].mean()) / source.step.years if adult_ages else 0
    if not source.m_varies_with_age and age + 1 <= first:
        source.notes.warn(
            "m-of-other-fish",
            f"This M is that of adults, but the model's parameter refers to age {age}, before "
            f"maturity. Its adults will get another M. Set `reference_age` to "
            f"{math.ceil(first)} or more.",
        )


def m_parameter(source: Source, case: Case, M: Floats) -> Parameter:
    """A line that holds M itself."""
    if not source.request.wants_prior:
        value = float(case.m(M))
        return Parameter(value, value / _FIXED_BOUND_RATIO, value * _FIXED_BOUND_RATIO)
    lognormal = Lognormal.fit(M)
    low, high = map(_round, lognormal.wide_bounds)
    prior = Prior(_round(lognormal.log_median), _round(lognormal.log_sd), LOGNORMAL)
    why_floor = "SS3 ignores a lognormal prior unless LO is above 0"
    return Parameter(_round(lognormal.median), low, high, prior, sys.float_info.min, why_floor)


def _round(value: float) -> float:
    return float(f"{value:.6g}")


def ratio_parameter(source: Source, case: Case, M: Floats, reference: Floats) -> Parameter:
    """A line that holds ln(M / reference). The error that the two share cancels in its prior."""
    if source.request.wants_prior:
        return log_ratio(*Lognormal.fit(M / reference))
    return log_ratio(math.log(case.m(M) / case.m(reference)))


def new_m_lines(
    source: Source, mortality: Mortality, case: Case, patterns: int = 1, offsets: int = NO_OFFSETS
) -> list[str]:
    """A line for each sex and pattern, where a model has none."""
    name = "NatM_Lorenzen" if mortality.m_type is MType.LORENZEN else "NatM_uniform"
    M = mortality.draws
    lines = []
    for row in range(len(source.groups) * patterns):
        sex, pattern = divmod(row, patterns)
        if row > 0 and offsets != NO_OFFSETS:
            parameter = ratio_parameter(source, case, M[:, sex], M[:, FEMALE])
        elif sex != FEMALE and not source.sexes_differ and source.request.wants_prior:
            parameter = SAME_AS_FEMALE
        else:
            parameter = m_parameter(source, case, M[:, sex])
        lines.append(new_line(parameter, name, sex, pattern))
    return lines


def describe_priors(source: Source, edited: Control) -> None:
    """Say what SS3 makes of the priors on M in an edited copy."""
    source.notes.caption("SS3 starts from these values, at the prior's median.")
    with_priors = [
        (row, line)
        for row, lines in enumerate(edited.m_lines)
        for line in lines
        if is_estimated(line) and column(line, "PR_type") == LOGNORMAL
    ]
    for row, line in with_priors:
        low, high, *prior = (column(line, x) for x in ("LO", "HI", "PRIOR", "PR_SD"))
        Lognormal(*prior).explain_cut(source.notes, low, high, f"{edited.row_prefix(row)}M")
    tell_of_independent_priors(source, len(with_priors))


def tell_of_independent_priors(source: Source, count: int) -> None:
    """One prior for each sex is usual, and so gets a note. Any more get a warning."""
    text = (
        f"SS3 takes the {count} priors on M as independent, though most of their error is shared. "
        "So together they hold the level of M more tightly than each does, and its ratios more "
        "loosely."
    )
    if count > len(source.groups):
        source.notes.warn("prior-distorted", f"{text} Under offset approach 3, there is only one.")
    elif count > 1:
        cure = "Under offset approach 2, one is on M and the other on the ratio."
        source.notes.note("priors-independent", f"{text} {cure}")


# What a model makes of it


def measure(source: Source, mortality: Mortality, control: Control) -> Floats:
    """What ``mortality.draws`` stand for, as a model has it: by row, and for a table by age."""
    if mortality.m_type is MType.LORENZEN_AVERAGE:  # whose ages may run past the plus group
        return biology.m_parameters(control)[:, 0]
    if mortality.m_type is MType.LORENZEN:
        by_season = biology.m_by_season(control)
        assert by_season is not None
        return by_season[:, 0, mortality.reference_age]
    at_age = biology.m_at_age(control)
    assert at_age is not None
    if mortality.is_table:
        return at_age
    if source.reference_age is not None:
        return at_age[:, source.reference_age]

    # Adult M: the mean over adult ages, weighted by the survivors at the M that is intended.
    step, oldest = source.step, control.data.oldest
    adult_ages = source.adult_ages(oldest * step.years)
    assert adult_ages
    per_year = np.median(mortality.draws, axis=0) / step.rate_unit
    first, last, m = (x.repeat(control.patterns) for x in (*adult_ages, per_year))
    ages = np.linspace(first, last, _ADULT_AGES, axis=1)
    M = np.take_along_axis(at_age, (ages // step.years).clip(0, oldest).astype(int), axis=1)
    adults = Adults(*(xr.DataArray(x, dims=("row", "node")) for x in (M, ages, np.ones_like(M))))
    return adults.mean(xr.DataArray(m, dims="row")).values


def check_m(source: Source, mortality: Mortality, edited: Control, case: Case, name: str) -> None:
    """Refuse an edited copy in which SS3 would not find the M that was meant.

    Under a prior, growth patterns may keep their own ratios, and so may sexes that the result does
    not tell apart.
    """
    found = measure(source, mortality, edited)
    intended = central_m(source, case, mortality.draws).repeat(edited.patterns, axis=0)
    rows = slice(None)
    if source.request.wants_prior:
        rows = slice(0, None if source.sexes_differ else 1, edited.patterns)
    require_as_intended(name, mortality.meaning, found[rows], intended[rows])


def central_m(source: Source, case: Case, M: Floats) -> Floats:
    """A case's M, or else the median of the prior."""
    return np.exp(np.log(M).mean(axis=0)) if source.request.wants_prior else case.m(M)
