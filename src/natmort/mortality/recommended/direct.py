"""Direct estimates of M, as from tags, and how they are typed."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from natmort.errors import InputError, listing, warn
from natmort.tables.headers import word_set, words
from natmort.tables.labels import matching, named_by
from natmort.traits.typed_value import parse_value

_HIGHEST_USUAL_M = 5.0  # a year
# A label of these words, and any numbers, says how M was measured. Others may be of other fish.
_METHODS = word_set(
    """tag tags tagging tagged telemetry acoustic satellite archival mark marking recapture
    recaptures returns brownie kin ckmr genetic catch curve catchcurve survey surveys unfished
    reserve depletion cohort assessment model multispecies predation diet direct estimate study
    literature published close and of analysis"""
)


class DirectEstimate(NamedTuple):
    label: str
    M: float
    cv: float


def parse_direct_m(given: object) -> list[DirectEstimate]:
    """From "0.21+-0.05" or "tagging=0.21+-0.05", a list of those, or a mapping of labels."""
    return [_parse_estimate(label, text) for label, text in split_labels(given)]


def match_groups(
    estimates: Sequence[DirectEstimate], groups: Collection[str], years: Collection[str] = ()
) -> list[tuple[DirectEstimate, list[str]]]:
    """Each estimate, with the groups that its label names. With none, it serves them all."""
    sexes = {matching(x.label, ("F", "M")) for x in estimates}
    has_sexes = "F" in sexes or not named_by("males", groups)
    if not has_sexes and any(x.label.upper() == "M" for x in estimates):
        raise InputError(
            "In `direct_m`, M= could mean the males or natural mortality. For the males alone, "
            "write males=. For all the fish, leave out the label."
        )
    return [(x, _groups_named(x.label, groups, years)) for x in estimates]


def _groups_named(label: str, groups: Collection[str], years: Collection[str]) -> list[str]:
    if not label:
        return []
    if named := named_by(label, groups):
        return named
    if matching(label, years):
        warn(
            "no-effect",
            f"`direct_m` is labelled {label!r}, but the years share one recommended M, so that "
            "estimate serves them all.",
        )
        return []
    said = {word for word in words(label) if not word.isdigit()}
    if said and said <= _METHODS and not any(named_by(word, groups) for word in words(label)):
        return []
    has = f"The groups are {listing(groups)}" if groups else "These fish are not in groups"
    raise InputError(
        f"`direct_m` is labelled {label!r}, which must be just a group, or else a method such as "
        f"tagging, telemetry or survey. {has}. If the estimate is of all these fish, leave out "
        "its label."
    )


def split_labels(given: object) -> list[tuple[str, object]]:
    """Each estimate's label, and its value as it was typed."""
    if isinstance(given, Mapping):
        return [(str(label), text) for label, text in given.items()]
    texts = [] if given is None else given if isinstance(given, list) else [given]
    return [_label_and_value(text) for text in texts]


def _label_and_value(text: object) -> tuple[str, object]:
    if isinstance(text, str) and re.match(r"[^(]*=", text):
        label, _, value = text.partition("=")
        return label.strip(), value
    return "", text


def _parse_estimate(label: str, text: object) -> DirectEstimate:
    if not isinstance(text, str | int | float):
        raise InputError(f"`direct_m` takes text such as '0.21+-0.05', not {text!r}.")
    if isinstance(text, str) and re.search(r"[,;][^(),;]*=[^)]*$", text):
        raise InputError(
            "`direct_m` takes one estimate at a time. Repeat the flag, or in Python give a list."
        )
    value = parse_value("`direct_m`", text)
    if value.law is None:
        raise InputError(
            f"The direct estimate {value.point:g} has no SD, and so cannot be weighed against "
            f"other evidence. Give `direct_m` as a mean and SD, such as {value.point:g}+-"
            f"{value.point / 4:.2g}, or as a 95% range."
        )
    below, above = np.log(value.law.quantile(special.ndtr([-1.0, 1.0])))
    log_sd = (above - below) / 2
    if value.point > _HIGHEST_USUAL_M:
        warn(
            "unit-doubtful",
            f"The direct estimate of {value.point:g} would leave under 1% of adults alive after a "
            "year. `direct_m` is an instantaneous rate per year, not a percentage.",
        )
    return DirectEstimate(label, value.point, math.sqrt(math.expm1(log_sd**2)))
