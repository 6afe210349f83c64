"""One typed value, such as "0.2±0.02", as a centre and a distribution."""

import math
import numbers
import re
from typing import NamedTuple

import numpy as np

from natmort.core import limits
from natmort.core.priors import Prior, parse_prior
from natmort.core.traits import TRAITS, Trait
from natmort.errors import InputError, number
from natmort.tables.units import CM_PER_UNIT

_SHARES = ("GSI", "survival", "peak_share")
_UNITS = {"cm": CM_PER_UNIT, "g": {"g": 1.0, "kg": 1000.0}}
_FORMS = "Write a number, '0.2±0.02' (or +-), a 95% range '15..25', or several values '18;20;25'."
# What each mark between numbers makes of them.
_MEAN_AND_SD = "mean and SD"
_RANGE = "range"
_SEVERAL = "several values"
_MARKS = {"..": _RANGE, ";": _SEVERAL, ",": _SEVERAL}


class Value(NamedTuple):
    """The centre as it was typed, and the distribution if it is uncertain."""

    point: float
    law: Prior | None = None


def parse_value(name: str, given: object) -> Value:
    unit, low = TRAITS.get(name, Trait("1"))
    high = 1.0 if name in _SHARES else math.inf
    given = _as_text(name, given)
    if not isinstance(given, str) or re.match(r"\s*\w+\s*\(", given):
        law = parse_prior(name, given, low, high)
        return Value(law.median, law)

    values, form = _numbers_in(name, given, unit)
    for value in values[:1] if form == _MEAN_AND_SD else values:
        check_plausible(name, value)
        if not low < value < high:
            allowed = f"between {low:g} and {high:g}" if high < math.inf else f"above {low:g}"
            raise InputError(f"{name} must be {allowed}, not {value:g}.")
    if form is None:
        return Value(values[0])
    if form == _RANGE:
        law = parse_prior(name, values, low, high)
        return Value(law.median, law)
    is_positive = low == 0
    point, centre, sd = (_mean_and_sd if form == _MEAN_AND_SD else _several)(
        name, values, is_positive
    )
    family = "lognormal" if is_positive else "normal"
    return Value(point, Prior(family, (centre, sd), low, high) if sd else None)


def has_length_unit(given: object) -> bool:
    suffix = re.search(r"[a-z]+$", given.strip()) if isinstance(given, str) else None
    return suffix is not None and suffix[0] in CM_PER_UNIT


def _as_text(name: str, given: object) -> object:
    if isinstance(given, list | tuple):
        if len(given) == 2:
            raise InputError(
                f"{name} is {given!r}, which could be a range, or a mean and SD. {_FORMS}"
            )
        return ";".join(map(str, given))
    return repr(number(name, given)) if isinstance(given, numbers.Real) else given


def _numbers_in(name: str, given: str, unit: str) -> tuple[list[float], str | None]:
    """The numbers in some text, in the trait's own unit; and what they are, if more than one."""
    text = given.replace("−", "-").strip()
    factor = 1.0
    if (suffix := re.search(r"[a-z]+$", text)) and suffix[0] in _UNITS.get(unit, ()):
        factor = _UNITS[unit][suffix[0]]
        text = text[: suffix.start()]
    if re.search(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+\.\d", text):
        raise InputError(
            f"{name} is {given!r}. Leave out thousands marks, and part values with ';'."
        )
    # One comma between whole numbers may be a decimal comma, so it separates nothing.
    commas_separate = text.count(",") > 1 or "." in text.replace("..", "")
    parts = re.split(rf"(±|\+/?-|\.\.|;{'|,' if commas_separate else ''})", text)
    doubt = " Its comma could be a decimal mark." if "," in text and not commas_separate else ""
    unreadable = InputError(f"{name} cannot be {given!r}.{doubt} {_FORMS}")
    try:
        values = [number(name, float(part)) * factor for part in parts[::2]]
    except ValueError:
        raise unreadable from None
    forms = {_MARKS.get(mark, _MEAN_AND_SD) for mark in parts[1::2]}
    if len(forms) > 1 or (forms - {_SEVERAL} and len(values) != 2):
        raise unreadable
    return values, next(iter(forms), None)


def _mean_and_sd(name: str, values: list[float], is_positive: bool) -> tuple[float, float, float]:
    """The mean; then the median and log-SD of a lognormal with that mean and SD, or else both."""
    mean, sd = values
    if sd < 0:
        raise InputError(f"The SD of {name} cannot be negative.")
    if not is_positive:
        return mean, mean, sd
    log_sd = math.sqrt(math.log1p((sd / mean) ** 2))
    return mean, mean * math.exp(-log_sd * log_sd / 2), log_sd


def _several(name: str, values: list[float], is_positive: bool) -> tuple[float, float, float]:
    """The same for several published values, on the log scale if they are positive."""
    scaled = np.log(values) if is_positive else np.array(values)
    centre = float(np.exp(scaled.mean()) if is_positive else scaled.mean())
    return centre, centre, float(scaled.std(ddof=1)) if np.ptp(values) else 0.0


def check_plausible(name: str, value: float) -> None:
    """Refuse a value that can only be in another unit."""
    if name == "GSI" and value >= 1:
        raise InputError(
            f"GSI is a fraction, not a percentage. For {value:g}%, give {value / 100:g}."
        )
    if name == "temperature" and not -3 <= value <= 40:
        guess = f" If it is in kelvin, give {value - 273.15:.4g}." if value > 200 else ""
        raise InputError(
            f"temperature is in degrees Celsius, and {value:g} is not plausible.{guess}"
        )
    if name in ("tmax", "tmat", "age", "first_age"):
        limits.AGE.check(value, name)
    if name in ("age", "first_age") and value < 0:
        raise InputError(f"{name} cannot be negative.")


def storable(name: str, given: object) -> object:
    """A typed value in a form that a file can hold: a library's distribution becomes a mapping."""
    if given is None or isinstance(given, str | numbers.Real | list | dict):
        return given
    law = parse_value(name, given).law
    return given if law is None else law.as_dict()
