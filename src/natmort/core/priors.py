"""A prior as data: something that can be typed, printed, saved and given to any fit."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from natmort.core.distributions import FAMILIES, Family, Law, from_library
from natmort.core.maths import Floats
from natmort.errors import InputError, known_options, listing, number, suggest

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Prior:
    """A distribution, cut to the range from ``low`` to ``high`` that its parameter can take."""

    family: str
    values: tuple[float, ...]
    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        named = zip(FAMILIES[self.family].parameters, self.values, strict=True)
        return f"{self.family}({', '.join(f'{name}={value:.4g}' for name, value in named)})"

    __repr__ = __str__

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Prior":
        """A prior that ``as_dict`` gave, and so needs no checks."""
        family = stored["dist"]
        return cls(family, tuple(stored[name] for name in FAMILIES[family].parameters))

    def as_dict(self) -> dict[str, Any]:
        named = zip(FAMILIES[self.family].parameters, map(float, self.values), strict=True)
        return {"dist": self.family, **dict(named)}

    @property
    def uncut(self) -> Law:
        return FAMILIES[self.family].scipy(*self.values)

    @property
    def is_cut(self) -> bool:
        low, high = self.uncut.support()
        return low < self.low or high > self.high

    @property
    def support(self) -> tuple[float, float]:
        """The values that it allows, once it is cut."""
        low, high = (self.low, self.high) if self.family == "flat" else self.uncut.support()
        return max(low, self.low), min(high, self.high)

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def quantile(self, p: ArrayLike) -> Floats:
        """Quantiles. A flat prior has none, and gives NaN."""
        if self.family == "flat":
            return np.full(np.shape(p), np.nan)
        law = self.uncut
        below, above = law.cdf([self.low, self.high])
        return law.ppf(below + np.asarray(p) * (above - below))


class Priors(dict[str, Prior]):
    """The priors of a model by parameter. Printing it shows each with its 95% range."""

    def table(self) -> pd.DataFrame:
        rows = [(name, str(p), *p.quantile([0.025, 0.5, 0.975])) for name, p in self.items()]
        return pd.DataFrame(rows, columns=["parameter", "prior", "low", "median", "high"])

    def as_dict(self) -> dict[str, dict[str, Any]]:
        return {name: prior.as_dict() for name, prior in self.items()}

    def __repr__(self) -> str:
        return self.table().to_string(index=False, float_format="{:.4g}".format)


def parse_prior(name: str, given: object, low: float = -math.inf, high: float = math.inf) -> Prior:
    """A prior from a range, text, a mapping, or a distribution of SciPy, PreliZ or PyMC.

    A pair of numbers is a plausible range, which holds 95% of the prior: lognormal for a
    positive quantity, and normal otherwise.
    """
    what = f"The prior on {name}"
    if isinstance(given, Prior):
        given = given.as_dict()
    elif isinstance(given, str):
        given = _from_text(what, given)
    elif any(hasattr(given, mark) for mark in ("dist", "owner", "to_pymc")):
        given = _from_library(what, given)
    if isinstance(given, tuple | list) and len(given) == 2:
        given = _from_range(what, number(what, given[0]), number(what, given[1]), low, high)
    if not isinstance(given, Mapping) or "dist" not in given:
        raise InputError(
            f"{what} is {given!r}. Give a plausible range such as (50, 70), or a distribution "
            "such as 'normal(60, 5)' or {'dist': 'normal', 'mean': 60, 'sd': 5}."
        )
    family = _family(what, given["dist"])
    known_options(f"{what}, a {given['dist']},", given, ["dist", *family.parameters])
    values = tuple(
        number(f"{what}: {key}", given.get(key), positive=key in family.positive)
        for key in family.parameters
    )
    prior = Prior(given["dist"], values, low, high)
    _check(what, prior)
    return prior


def _family(what: str, name: object) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"{what} cannot be {name!r}. {suggest(name, FAMILIES)}")
    return FAMILIES[name]


def _check(what: str, prior: Prior) -> None:
    limits = f"the values that it can take, from {prior.low:g} to {prior.high:g}"
    if prior.family == "flat":
        if math.isfinite(prior.low) or math.isfinite(prior.high):
            raise InputError(f"{what} cannot be flat. Give a distribution over {limits}.")
        return
    if prior.family == "logitnormal" and (
        prior.values[0] >= 1 or (prior.low, prior.high) != (0, 1)
    ):
        raise InputError(f"{what}: a logitnormal suits only a share, with a median below 1.")
    stated = prior.as_dict()
    if "low" in stated and stated["low"] >= stated["high"]:
        raise InputError(f"{what}: low must be below high.")
    if "mode" in stated and not stated["low"] <= stated["mode"] <= stated["high"]:
        raise InputError(f"{what}: mode must lie between low and high.")
    if prior.family in ("uniform", "triangular") and prior.is_cut:
        raise InputError(f"{what}, {prior}, reaches beyond {limits}. Narrow it.")
    if np.diff(prior.uncut.cdf([prior.low, prior.high]))[0] < 0.01:
        raise InputError(f"{what}, {prior}, lies outside {limits}. Check its sign and unit.")


def _from_range(what: str, a: float, b: float, low: float, high: float) -> dict[str, str | float]:
    """The distribution that has 95% between a and b, for a quantity between low and high."""
    if not low < a < b < high:
        raise InputError(
            f"{what} is the range {a:g} to {b:g}. Give the lower end first, and keep both ends "
            f"strictly between {low:g} and {high:g}."
        )
    if (low, high) == (0, 1):
        a, b = special.logit([a, b])
        centre = special.expit((a + b) / 2)
        return {"dist": "logitnormal", "median": centre, "logit_sd": (b - a) / (2 * Z95)}
    if low >= 0:
        return {"dist": "lognormal", "median": (a * b) ** 0.5, "log_sd": math.log(b / a) / 2 / Z95}
    return {"dist": "normal", "mean": (a + b) / 2, "sd": (b - a) / (2 * Z95)}


def _from_text(what: str, text: str) -> object:
    """Read '50..70', 'normal(60, 5)' or 'normal(mean=60, sd=5)'. Other text comes back as is."""
    call = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", text)
    try:
        if ".." in text:
            return [float(end) for end in text.split("..")]
        if not call or call[1].isdigit():
            return text
        family = call[1].lower().replace("_", "")
        names = _family(what, family).parameters
        stated: dict[str, str | float] = {"dist": family}
        for position, part in enumerate(call[2].split(",") if call[2] else []):
            key, _, value = part.rpartition("=")
            stated[key.strip() or names[position]] = float(value)
        return stated
    except InputError:
        raise
    except (ValueError, IndexError):
        return text


def _from_library(what: str, law: object) -> dict[str, str | float]:
    converted = from_library(law)
    if converted is None:
        raise InputError(
            f"{what} is a kind that natmort cannot save. Give a plausible range, or write one of "
            f"these as text, as in 'normal(60, 5)': {listing(FAMILIES, 30)}."
        )
    return converted
