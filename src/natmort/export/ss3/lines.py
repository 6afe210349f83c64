"""Long parameter lines of Stock Synthesis 3.30: writing one, or changing one as little as can be.

The columns are those of "Parameter Line Elements" in the manual of SS3.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from natmort.export.notes import Change, format_change
from natmort.export.text import Token, format_numbers

Line = list[Token]  # a number for each column

COLUMNS = (
    *("LO", "HI", "INIT", "PRIOR", "PR_SD", "PR_type", "PHASE"),
    *("env_var&link", "dev_link", "dev_minyr", "dev_maxyr", "dev_PH", "Block", "Block_Fxn"),
)
_TIME_VARYING_COLUMNS = ("env_var&link", "dev_link", "Block")
_CONSTANT_IN_TIME = "0 0 0 0 0 0 0"  # the last seven columns
_SEXES = ("Fem", "Mal")  # as SS3 labels its parameters

# The codes of parameter_offset_approach. Under both 2 and 3, every parameter after those of the
# first female pattern is the log of its ratio to that pattern's. Under 3, CV_old is the log of its
# ratio to the same fish's CV_young, and M at a breakpoint of its ratio to M at the one before.
NO_OFFSETS = 1
CHAINED_OFFSETS = 3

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


def column(line: Line, name: str) -> float:
    return float(line[COLUMNS.index(name)].text)


def varies_in_time(line: Line) -> bool:
    return any(column(line, name) != 0 for name in _TIME_VARYING_COLUMNS)


def is_estimated(line: Line) -> bool:
    return column(line, "PHASE") > 0


def copies_female(line: Line) -> bool:
    """Whether a male's line is tied to the female's, in a model with no offsets."""
    return column(line, "INIT") == 0 and column(line, "PHASE") < 0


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
    values = {"INIT": parameter.value}
    if parameter.prior:
        values |= dict(zip(("PRIOR", "PR_SD", "PR_type"), parameter.prior, strict=True))
    values["PHASE"] = phase
    reasons = [why]
    if phase != column(line, "PHASE"):
        reasons.append("estimated, for the prior to act" if phase > 0 else "fixed")
    for bound, value, reason in _new_bounds(line, parameter, phase):
        values[bound] = value
        reasons.append(reason)

    said = []
    edits = []
    for name, value in values.items():
        token = line[COLUMNS.index(name)]
        new = format_numbers(value + 0.0)  # which turns -0 into 0
        if float(new) != float(token.text):
            said.append(f"{name} {format_change(format_numbers(float(token.text)), new)}")
            edits.append(token.becomes(new))
    return [Change(what, ", ".join(said), "; ".join(reasons), edits)] if edits else []


def bounds_after(line: Line, parameter: Parameter, phase: float) -> tuple[float, float]:
    """LO and HI, once a user's line has been made to say a parameter."""
    new = {bound: value for bound, value, _ in _new_bounds(line, parameter, phase)}
    return new.get("LO", column(line, "LO")), new.get("HI", column(line, "HI"))


def _new_bounds(line: Line, parameter: Parameter, phase: float) -> list[tuple[str, float, str]]:
    """The bounds that cannot stay, each with its new value and the reason."""

    def excludes(gap: float) -> bool:
        return gap < 0 or (gap == 0 and phase > 0)  # only a fixed value can sit on its bound

    outside = "the new value lies beyond the old bound"
    value = float(format_numbers(parameter.value))
    bounds = []
    if excludes(value - column(line, "LO")):
        bounds.append(("LO", parameter.low, outside))
    elif column(line, "LO") < parameter.floor:
        bounds.append(("LO", parameter.low, parameter.why_floor))
    if excludes(column(line, "HI") - value):
        bounds.append(("HI", parameter.high, outside))
    return bounds
