"""Natural mortality as Stock Synthesis 3.30 defines it: a table by age, or parameters.

A model's own form of M is kept wherever one of its parameters can hold what was asked for.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.cases import Case
from natmort.export.source import Source
from natmort.export.ss3_lines import (
    CHAINED_OFFSETS,
    FEMALE,
    LOGNORMAL,
    NO_OFFSETS,
    Parameter,
    Prior,
    column,
    copies_female,
    log_ratio,
)
from natmort.export.ss3_reader import Control, MType
from natmort.export.values import lognormal

_BOUND_IN_SDS = 4
_FIXED_BOUND_RATIO = 3  # between a fixed M and a bound that is made for it
_ADULT_AGES = 25  # at which M between breakpoints is averaged
_MATURE_M = 3  # the line of adult M, when M is linked to maturity


@dataclass(frozen=True)
class Mortality:
    """The form of M that is to be written, and its draws, in the model's own unit of time.

    ``draws`` are by draw and sex; and for a table, by age too. ``meaning`` says what they are.
    """

    m_type: MType
    draws: Floats
    meaning: str
    reference_age: int | None = None

    @property
    def is_table(self) -> bool:
        return self.m_type is MType.AT_AGE


def mortality_of(source: Source, control: Control | None) -> Mortality:
    request = source.request
    model_ages = range(control.oldest + 1) if control else None
    if request.m == "fixed":
        ages = request.run_of("ages", model_ages)
        if ages[0] != 0:
            raise InputError(
                f"SS3 needs M from age 0, even with no such fish. Use `ages` 0:{ages[-1]}."
            )
        return Mortality(MType.AT_AGE, source.m(ages), "M at age")
    if control:
        request.run_of("ages", model_ages)  # refuses ages other than the model's
    mortality = _as_parameters(source, control)
    if request.wants_prior:
        source.check_prior(mortality.draws)
    return mortality


def _as_parameters(source: Source, control: Control | None) -> Mortality:
    request = source.request
    age = request.reference_age
    own_type = control.m_type_code if control and request.m != "constant" else None
    own_ages = [float(token.text) for token in control.m_inputs] if control else []

    if request.m == "prior" and own_type is MType.BREAKPOINTS:
        if age is not None:
            _note_if_too_young(source, age)
        return Mortality(own_type, source.level(), source.level_name, age)
    if request.m == "prior" and own_type is MType.LORENZEN_AVERAGE and age is None:
        ages = range(int(own_ages[0]), int(own_ages[1]) + 1)
        _note_if_too_young(source, ages[0])
        M = source.m(ages, plus_group=False).mean(axis=-1)
        return Mortality(own_type, M, f"mean M over the model's ages {ages[0]} to {ages[-1]}")
    if request.m == "lorenzen" or own_type in (MType.LORENZEN, MType.LORENZEN_AVERAGE):
        if age is None and own_type is not MType.LORENZEN:
            raise InputError(
                "Lorenzen M needs `reference_age`, the age class whose M is estimated."
            )
        age = int(own_ages[0]) if age is None else age
        source.request = request.changed(reference_age=age)  # which a profile then runs over
        source.note("M at other ages follows the Lorenzen shape of SS3 itself")
        _note_if_too_young(source, age)
        return Mortality(MType.LORENZEN, source.m_of_age(age), f"M at age {age}", age)
    return Mortality(MType.CONSTANT, source.m_for_all_ages(), source.level_name)


def _note_if_too_young(source: Source, age: int) -> None:
    """An estimator of one M means that of adults, which a model's own shape may put lower."""
    adult_ages = source.adult_ages
    if adult_ages and not source.schedule.estimator.varies and age + 1 <= adult_ages[0]:
        source.note(
            f"This M is that of adults, but the model's parameter refers to age {age}, before "
            f"maturity. Its adults will get another M. Set `reference_age` to "
            f"{math.ceil(adult_ages[0])} or more.",
            "reference-age-of-young",
        )


def m_parameter(M: Floats, source: Source, case: Case) -> Parameter:
    """A line that holds M itself."""
    if not source.request.wants_prior:
        value = float(case.of(M, mortality=True))
        return Parameter(value, value / _FIXED_BOUND_RATIO, value * _FIXED_BOUND_RATIO)
    log_median, log_sd = lognormal(M)
    reach = _BOUND_IN_SDS * log_sd
    low, median, high = map(_tidy, np.exp([log_median - reach, log_median, log_median + reach]))
    prior = Prior(_tidy(log_median), _tidy(log_sd), LOGNORMAL)
    why_floor = "SS3 ignores a lognormal prior unless LO is above 0"
    return Parameter(median, low, high, prior, sys.float_info.min, why_floor)


def _tidy(value: float) -> float:
    return float(f"{value:.6g}")


def ratio_parameter(M: Floats, reference: Floats, source: Source, case: Case) -> Parameter:
    """A line that holds ln(M / reference). The error that the two share cancels in its prior."""
    if source.request.wants_prior:
        return log_ratio(*lognormal(M / reference))
    ratio = case.of(M, mortality=True) / case.of(reference, mortality=True)
    return log_ratio(math.log(ratio))


def own_m(control: Control) -> Floats:
    """The M that each of a model's lines stands for, by sex and pattern, and then by line."""
    M = np.array([[column(line, "INIT") for line in lines] for lines in control.m_lines])
    for row, lines in enumerate(control.m_lines):
        sex, pattern = divmod(row, control.patterns)
        for i, line in enumerate(lines):
            if control.offsets == CHAINED_OFFSETS and i > 0:
                M[row, i] = M[row, i - 1] * np.exp(M[row, i])
            elif control.offsets != NO_OFFSETS and row > 0:
                M[row, i] = M[0, i] * np.exp(M[row, i])
            elif M[row, i] < 0:
                M[row, i] = M[0, i]
            elif sex != FEMALE and copies_female(line):
                M[row, i] = M[pattern, i]
    return M


def own_adult_m(control: Control) -> float:
    """Roughly the M of a model's adult females."""
    if not control.m_lines[0]:
        return float(np.median([float(x.text) for x in control.m_inputs[: control.oldest + 1]]))
    return own_m(control)[0, _MATURE_M if control.m_type_code is MType.LINKED_TO_MATURITY else -1]


def breakpoint_shape(source: Source, control: Control) -> Floats:
    """A model's own M at each breakpoint, as a multiple of its M for adults or a reference age."""
    breakpoints = [float(token.text) for token in control.m_inputs[1:]]
    ages = np.array(breakpoints[-1:])
    if source.request.reference_age is not None:
        ages = np.array([source.request.reference_age])
    elif source.adult_ages:
        ages = np.linspace(*source.adult_ages, _ADULT_AGES)
    M = own_m(control)
    if not (M > 0).all():
        raise InputError(
            "The model's M is not above 0 at every breakpoint, so it has no shape to keep. Mend "
            "that, or export `m` constant first."
        )
    return np.array([row / np.interp(ages, breakpoints, row).mean() for row in M])
