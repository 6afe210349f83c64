"""Direct estimates of M, as from tags, and how they are typed."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from natmort.errors import InputError
from natmort.traits.typed_value import parse_value


class DirectEstimate(NamedTuple):
    label: str
    M: float
    cv: float


def direct_estimates(given: object) -> list[DirectEstimate]:
    """From "0.21+-0.05" or "tagging=0.21+-0.05", a list of those, or a mapping of labels."""
    if isinstance(given, Mapping):
        return [_one(str(label), text) for label, text in given.items()]
    texts = [] if given is None else given if isinstance(given, list) else [given]
    return [_one(*_label_and_value(text)) for text in texts]


def _label_and_value(text: object) -> tuple[str, object]:
    if isinstance(text, str) and re.match(r"[^(]*=", text):
        label, _, value = text.partition("=")
        return label.strip(), value
    return "", text


def _one(label: str, text: object) -> DirectEstimate:
    if not isinstance(text, str | int | float):
        raise InputError(f"`direct_m` takes text such as '0.21+-0.05', not {text!r}.")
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
