"""The ways to type a value, such as "0.2±0.02" or "F=18,M=13"; and the rules for a tmax."""

import math
import numbers
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from natmort.core import limits
from natmort.core.priors import Prior, parse_prior
from natmort.core.traits import TRAITS, Trait
from natmort.errors import InputError, listing, name_of_group, number, suggest
from natmort.tables.labels import label, named_by
from natmort.tables.measurements import CM_PER_UNIT

_SHARES = ("GSI", "survival", "peak_share")
_UNITS = {"cm": CM_PER_UNIT, "g": {"g": 1.0, "kg": 1000.0}}
_FORMS = "Write a number, '0.2±0.02' (or +-), a 95% range '15..25', or several values '18;20;25'."
# What each mark between numbers makes of them.
MEAN_AND_SD = "mean and SD"
_RANGE = "range"
_SEVERAL = "several values"
_MARKS = {"..": _RANGE, ";": _SEVERAL, ",": _SEVERAL}


class Value(NamedTuple):
    """The centre as it was typed, and the distribution if it is uncertain."""

    point: float
    law: Prior | None = None

    @property
    def median(self) -> float:
        return self.point if self.law is None else self.law.median

    @property
    def log_sd(self) -> float:
        """Half the width of the central 68% on the log scale, which is a lognormal's log-SD."""
        if self.law is None:
            return 0.0
        below, above = np.log(self.law.quantile(special.ndtr([-1.0, 1.0])))
        return (above - below) / 2


def parse_value(name: str, given: object) -> Value:
    unit, low = TRAITS.get(name, Trait("1"))
    high = 1.0 if name in _SHARES else math.inf
    given = _as_text(name, given)
    if not isinstance(given, str) or re.match(r"\s*\w+\s*\(", given):
        law = parse_prior(name, given, low, high)
        return Value(law.median, law)

    values, form = numbers_in(name, given, unit)
    for value in values[:1] if form == MEAN_AND_SD else values:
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
    point, centre, sd = (_mean_and_sd if form == MEAN_AND_SD else _several)(
        name, values, is_positive
    )
    family = "lognormal" if is_positive else "normal"
    return Value(point, Prior(family, (centre, sd), low, high) if sd else None)


def has_unit(name: str, given: object) -> bool:
    suffix = re.search(r"[a-z]+$", given.strip()) if isinstance(given, str) else None
    return suffix is not None and suffix[0] in _UNITS.get(TRAITS[name].unit, ())


def _as_text(name: str, given: object) -> object:
    if isinstance(given, list | tuple):
        if len(given) == 2:
            raise InputError(
                f"{name} is {given!r}, which could be a range, or a mean and SD. {_FORMS}"
            )
        return ";".join(map(str, given))
    return repr(number(name, given)) if isinstance(given, numbers.Real) else given


def numbers_in(name: str, given: str, unit: str) -> tuple[list[float], str | None]:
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
    forms = {_MARKS.get(mark, MEAN_AND_SD) for mark in parts[1::2]}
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
    if isinstance(given, Mapping) and (by_group := values_by_group(name, given)):
        return {group: storable(name, value) for group, value in by_group.items()}
    if given is None or isinstance(given, str | numbers.Real | list | dict):
        return given
    law = parse_value(name, given).law
    return given if law is None else law.as_dict()


# Values by group

_START_OF_A_GROUP = re.compile(r"[,;](?=[^,;=()]+=)(?![^(]*\))")


def values_by_group(name: str, given: object) -> dict[str, object] | None:
    """Each group's own value, from text such as "F=18,M=13", or from a mapping of groups."""
    if isinstance(given, Mapping) and "dist" not in given:
        pairs = [(label(group), value) for group, value in given.items()]
    elif isinstance(given, str) and re.match(r"[^(]*=", given):
        parts = (part.partition("=") for part in _START_OF_A_GROUP.split(given))
        pairs = [(group.strip(), value.strip()) for group, _, value in parts]
    else:
        return None
    groups = [group for group, _ in pairs]
    if not groups or not all(groups) or len(set(groups)) < len(groups):
        raise InputError(
            f"{_setting(name)} cannot be {given!r}. Name each group once, as in F=18,M=13."
        )
    if len({has_unit(name, value) for _, value in pairs}) > 1:
        raise InputError(f"{name} is {given!r}. Give each group's value a unit, or give none one.")
    for group, value in pairs:
        if name == "tmax" and rule_in(value):
            raise InputError(
                f"`tmax` for {group} is {value!r}, but a rule serves all groups at once. Give it "
                "alone, or give each group an age in years."
            )
        parse_value(name, value)
    return dict(pairs)


def name_groups(by_group: Collection[str]) -> list[str]:
    """The groups that some values make, where there are no fish. Any two sexes become F and M."""
    are_sexes = sorted(label(group, sex=True) for group in by_group) == ["F", "M"]
    return ["F", "M"] if are_sexes else list(by_group)


def match_values_to_groups(
    name: str, by_group: Mapping[str, object], groups: Sequence[str], others: Sequence[str] = ()
) -> dict[str, object]:
    """A value for each of some groups, in their order. Values for the ``others`` are not needed."""
    values = {}
    for typed, value in by_group.items():
        named = named_by(typed, [*groups, *others])
        if not named:
            raise InputError(
                f"{_setting(name)} names {typed!r}, which is no group. {suggest(typed, groups)}"
            )
        for group in named:
            if group in values:
                raise InputError(f"{_setting(name)} names the group {group!r} twice. Give it once.")
            values[group] = value
    if lacking := [group for group in groups if group not in values]:
        lacking = [name_of_group(group, groups).removeprefix("group ") for group in lacking]
        rule = ", or take them all from the ages with p99.9 or top5" if name == "tmax" else ""
        raise InputError(
            f"{_setting(name)} has no {'age' if rule else 'value'} for {listing(lacking)}. Give "
            f"one for every group{rule}."
        )
    return {group: values[group] for group in groups}


def refuse_values_by_group(values: Mapping[str, object]) -> None:
    for name, value in values.items():
        if by_group := values_by_group(name, value):
            raise InputError(
                f"{_setting(name)} is given for {listing(by_group)}, but these fish are not in "
                f"groups. Fit them with `by`, such as by sex, or give one {name}."
            )


def _setting(name: str) -> str:
    return "`tmax`" if name == "tmax" else name


def check_value(name: str, given: object) -> None:
    """Refuse what cannot be read as a trait's value, or as its value for each group."""
    if name == "tmax":
        check_tmax(given)
    elif not values_by_group(name, given):
        parse_value(name, given)


# The maximum age

_LEAST_PERCENTILE = 50
_USUAL_SHARE_OF_LINF = 0.99
_LEAST_SHARE_OF_LINF = 0.5
_TMAX_FORMS = "18, or 18+-2; by group, as in F=18,M=13; or p99.9, top5, oldest or curve"


class Rule(NamedTuple):
    """``size`` is the share of Linf, the percentile, or how many of the oldest are averaged."""

    kind: Literal["oldest", "curve", "percentile", "top"]
    size: float = 0


def rule_in(tmax: object) -> Rule | None:
    """The rule that a tmax is, if it is no value."""
    text = tmax.strip().lower() if isinstance(tmax, str) else ""
    if text == "oldest":
        return Rule("oldest")
    if text == "curve":
        return Rule("curve", _USUAL_SHARE_OF_LINF)
    if match := re.fullmatch(r"(\d*\.?\d+) *linf", text):
        if not _LEAST_SHARE_OF_LINF <= float(match[1]) < 1:
            raise InputError(
                f"`tmax` cannot be {tmax!r}. The share of Linf is at least {_LEAST_SHARE_OF_LINF}, "
                "and below 1, as in 0.95Linf."
            )
        return Rule("curve", float(match[1]))
    if match := re.fullmatch(r"p(\d+\.?\d*)", text):
        if not _LEAST_PERCENTILE <= float(match[1]) <= 100:
            raise InputError(
                f"`tmax` cannot be {tmax!r}. A percentile of the ages is from "
                f"{_LEAST_PERCENTILE} to 100, as in p99.9."
            )
        return Rule("percentile", float(match[1]))
    if match := re.fullmatch(r"top(\d+)", text):
        if int(match[1]) == 0:
            raise InputError("`tmax` cannot be the mean of no fish. For the five oldest, use top5.")
        return Rule("top", int(match[1]))
    return None


def check_tmax(tmax: object) -> None:
    if tmax is None or rule_in(tmax) or values_by_group("tmax", tmax):
        return
    if isinstance(tmax, str) and re.fullmatch(r"\s*[^\W\d][^(]*", tmax):
        raise InputError(f"`tmax` cannot be {tmax!r}. Give years, as in {_TMAX_FORMS}.")
    parse_value("tmax", tmax)
