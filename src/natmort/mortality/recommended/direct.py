"""Direct estimates of M, as from tags, and how they are typed."""

import difflib
import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from natmort.errors import InputError, listing, warn
from natmort.tables.labels import matching
from natmort.traits.typed_value import parse_value


class DirectEstimate(NamedTuple):
    label: str
    M: float
    cv: float


def direct_estimates(given: object) -> list[DirectEstimate]:
    """From "0.21+-0.05" or "tagging=0.21+-0.05", a list of those, or a mapping of labels."""
    return [_one(label, text) for label, text in as_given(given)]


def group_of(estimate: DirectEstimate, groups: Collection[str]) -> str | None:
    """The group that an estimate's label names. None means that it serves them all."""
    if not estimate.label:
        return None
    if group := matching(estimate.label, groups):
        return group
    if matching(estimate.label, ("F", "M")):
        has = f"the groups are {listing(groups)}" if groups else "these fish are not in groups"
        raise InputError(
            f"`direct_m` is labelled {estimate.label!r}, which is a sex, but {has}. Fit them with "
            "`by` sex; or, if the estimate is of these fish, leave out its label."
        )
    by_words = [matching(word, groups) for word in re.findall(r"[^\W_]+", estimate.label)]
    in_lower_case = {name.lower(): name for name in groups}
    near = difflib.get_close_matches(estimate.label.lower(), in_lower_case, cutoff=0.75)
    if alike := [*filter(None, by_words), *(in_lower_case[name] for name in near)]:
        warn(
            "direct-m-serves-all",
            f"The label {estimate.label!r} of `direct_m` is no group's, so that estimate serves "
            f"them all. To have it serve one, label it exactly, as in {alike[0]!r}.",
        )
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
