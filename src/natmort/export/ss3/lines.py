"""Writing a long parameter line of Stock Synthesis 3.30, or changing it as little as can be."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from natmort.assessment.ss3.lines import COLUMNS, Line, column, is_estimated
from natmort.assessment.text import format_numbers
from natmort.export.changes import Change, compare
from natmort.export.sets import CORE_IN_SDS, WHY_BOUND_MOVES, Lognormal

_CONSTANT_IN_TIME = "0 0 0 0 0 0 0"  # the last seven columns
_SEXES = ("Fem", "Mal")  # as SS3 labels its parameters

# The codes of PR_type. The lognormal takes the log-median and the log-SD.
_NO_PRIOR = 0
LOGNORMAL = 3
_NORMAL = 6

# natmort's own choices. The bounds are meant to be too wide to matter.
_ESTIMATED_PHASE = 3
_FIXED_PHASE = -3  # any phase below zero fixes a parameter
_LOG_RATIO_BOUND = 3
_LEAST_SD = 1e-9  # a smaller SD is rounding error


class Prior(NamedTuple):
    centre: float
    sd: float
    kind: int

    @property
    def core(self) -> tuple[float, float]:
        if self.kind == LOGNORMAL:
            return Lognormal(self.centre, self.sd).core
        return self.centre - CORE_IN_SDS * self.sd, self.centre + CORE_IN_SDS * self.sd


@dataclass(frozen=True)
class Parameter:
    """What a line is to say. ``low`` and ``high`` replace only bounds that cannot stay.

    ``floor`` is the least that LO can be, and ``why_floor`` the reason.
    """

    value: float
    low: float
    high: float
    prior: Prior | None = None
    floor: float = -math.inf
    why_floor: str = ""


def normal_prior(centre: float, sd: float) -> Prior | None:
    """A normal prior, or None for a value with no uncertainty."""
    return Prior(centre, sd, _NORMAL) if sd > _LEAST_SD else None


def log_ratio(value: float, sd: float = 0.0) -> Parameter:
    """A line that holds the log of a ratio, with a normal prior if it has an SD."""
    low, high = value - _LOG_RATIO_BOUND, value + _LOG_RATIO_BOUND
    return Parameter(value, low, high, normal_prior(value, sd))


# With no offsets, SS3 gives a male parameter that is fixed at 0 the female's value. A prior that
# the sexes share is then counted once.
SAME_AS_FEMALE = Parameter(0, low=0, high=1)


def fixed_phase(line: Line) -> float:
    """A line's own phase, made negative."""
    return -abs(column(line, "PHASE")) or _FIXED_PHASE


def estimated_phase(line: Line) -> float:
    """A fixed line's own phase, made positive, unless it is a code such as -99."""
    phase = abs(column(line, "PHASE"))
    return phase if is_estimated(line) or 0 < phase < 10 else _ESTIMATED_PHASE


def new_line(parameter: Parameter, name: str, sex: int, pattern: int = 0) -> str:
    """The text of a whole line, with SS3's own label."""
    prior = parameter.prior or Prior(parameter.value, 0, _NO_PRIOR)
    phase = _ESTIMATED_PHASE if parameter.prior else _FIXED_PHASE
    columns = format_numbers([parameter.low, parameter.high, parameter.value, *prior, phase])
    return f" {columns} {_CONSTANT_IN_TIME} # {name}_{_SEXES[sex]}_GP_{pattern + 1}"


def line_changes(
    line: Line, parameter: Parameter, phase: float, what: str, why: str
) -> list[Change]:
    """The changes that make a user's line say a parameter. Its label always stays."""
    values = {"INIT": (parameter.value, why)}
    for name, value in zip(("PRIOR", "PR_SD", "PR_type"), parameter.prior or (), strict=False):
        values[name] = value, why
    values["PHASE"] = phase, "estimated, for the prior to act" if phase > 0 else "fixed"
    values |= _new_bounds(line, parameter, phase)

    differences = []
    edits = []
    for name, (value, reason) in values.items():
        token = line[COLUMNS.index(name)]
        new = format_numbers(value + 0.0)  # which turns -0 into 0
        if float(new) != float(token.text):
            differences.append(compare(name, token.text, new, reason))
            edits.append(token.becomes(new))
    return [Change(what, differences, edits)] if edits else []


def _new_bounds(line: Line, parameter: Parameter, phase: float) -> dict[str, tuple[float, str]]:
    """The bounds that cannot stay, each with its new value and the reason."""
    low, high = column(line, "LO"), column(line, "HI")
    least = most = value = float(format_numbers(parameter.value))
    why = "the new value lies beyond the old bound"
    if parameter.prior and phase > 0:
        least, most = np.clip(parameter.prior.core, parameter.low, parameter.high)
        why = WHY_BOUND_MOVES
    is_free = phase > 0  # only a fixed value can sit on its bound
    bounds = {}
    if low < parameter.floor:
        bounds["LO"] = parameter.low, parameter.why_floor
    elif low > least or (is_free and low == value):
        bounds["LO"] = parameter.low, why
    if high < most or (is_free and high == value):
        bounds["HI"] = parameter.high, why
    return bounds
