"""The ways to state a maximum age: a value, a value for each group, or a rule that finds one."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from natmort.errors import InputError
from natmort.tables.labels import label
from natmort.traits.typed_value import parse_value, storable

_LEAST_PERCENTILE = 50
_USUAL_SHARE_OF_LINF = 0.99
_LEAST_SHARE_OF_LINF = 0.5
_FORMS = "18, or 18+-2; by group, as in F=18,M=13; or p99.9, top5, oldest or curve"
_START_OF_A_GROUP = re.compile(r"[,;](?=[^,;=()]+=)(?![^(]*\))")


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


def values_by_group(tmax: object) -> dict[str, object] | None:
    """Each group's own value, if a tmax is text such as "F=18,M=13", or a mapping of groups."""
    if isinstance(tmax, Mapping) and "dist" not in tmax:
        pairs = [(label(group), value) for group, value in tmax.items()]
    elif isinstance(tmax, str) and re.match(r"[^(]*=", tmax):
        parts = (part.partition("=") for part in _START_OF_A_GROUP.split(tmax))
        pairs = [(group.strip(), value.strip()) for group, _, value in parts]
    else:
        return None
    groups = [group for group, _ in pairs]
    if not groups or not all(groups) or len(set(groups)) < len(groups):
        raise InputError(f"`tmax` cannot be {tmax!r}. Name each group once, as in F=18,M=13.")
    for group, value in pairs:
        if rule_in(value):
            raise InputError(
                f"`tmax` for {group} is {value!r}, but a rule serves all groups at once. Give it "
                "alone, or give each group an age in years."
            )
        parse_value("tmax", value)
    return dict(pairs)


def check_tmax(tmax: object) -> None:
    if tmax is None or rule_in(tmax) or values_by_group(tmax):
        return
    if isinstance(tmax, str) and re.fullmatch(r"\s*[^\W\d][^(]*", tmax):
        raise InputError(f"`tmax` cannot be {tmax!r}. Give years, as in {_FORMS}.")
    parse_value("tmax", tmax)


def storable_tmax(tmax: object) -> object:
    """A tmax in a form that a file can hold."""
    if isinstance(tmax, Mapping) and (by_group := values_by_group(tmax)):
        return {group: storable("tmax", value) for group, value in by_group.items()}
    return storable("tmax", tmax)
