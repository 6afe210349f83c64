"""Direct estimates of M, as from tags, and how they are typed."""

import difflib
import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from natmort.errors import InputError, listing, warn
from natmort.tables.labels import matching, named_by, parts_of, spellings_of
from natmort.traits.typed_value import parse_value

_ALIKE = 0.8  # the share of letters in which a misspelling agrees with a name


class DirectEstimate(NamedTuple):
    label: str
    M: float
    cv: float


def direct_estimates(given: object) -> list[DirectEstimate]:
    """From "0.21+-0.05" or "tagging=0.21+-0.05", a list of those, or a mapping of labels."""
    return [_one(label, text) for label, text in as_given(given)]


def groups_served(
    estimate: DirectEstimate, groups: Collection[str], years: Collection[str] = ()
) -> list[str]:
    """The groups that an estimate's label names. With none, it serves them all."""
    label = estimate.label
    if not label:
        return []
    if named := named_by(label, groups):
        return named
    if matching(label, ("F", "M")):
        has = f"the groups are {listing(groups)}" if groups else "these fish are not in groups"
        raise InputError(
            f"`direct_m` is labelled {label!r}, which is a sex, but {has}. Fit them with `by` "
            "sex; or, if the estimate is of these fish, leave out its label."
        )
    if matching(label, years):
        warn(
            "direct-m-serves-all",
            f"`direct_m` is labelled {label!r}, but the years share one recommended M, so that "
            "estimate serves them all.",
        )
    elif alike := _group_alike(label, groups):
        warn(
            "direct-m-serves-all",
            f"The label {label!r} of `direct_m` is no group's, so that estimate serves them all. "
            f"To have it serve one, label it exactly, as in {alike!r}.",
        )
    return []


def _group_alike(label: str, groups: Collection[str]) -> str | None:
    """A group, or a part of one's name, that a label holds or misspells."""
    names = [*groups, *(part for group in groups for part in parts_of(group))]
    spellings = {spelling: name for name in names for spelling in spellings_of(name)}
    for text in (label, *re.findall(r"[^\W_]+", label)):
        if near := difflib.get_close_matches(text.lower(), spellings, n=1, cutoff=_ALIKE):
            return spellings[near[0]]
    return None


def as_given(given: object) -> list[tuple[str, object]]:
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


def _one(label: str, text: object) -> DirectEstimate:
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
    return DirectEstimate(label, value.point, math.sqrt(math.expm1(log_sd**2)))
