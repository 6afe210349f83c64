"""A prior as data: something that can be typed, printed, saved and given to any fit."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from natmort.errors import InputError, known_options, number, suggest

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Family:
    """A family's parameters, which of them must be positive, and its SciPy form."""

    parameters: tuple[str, ...]
    positive: tuple[str, ...]
    scipy: Callable[..., Any]


class _LogitNormal:
    """The parts of SciPy's interface that natmort uses, for a law that SciPy lacks."""

    def __init__(self, median: float, logit_sd: float) -> None:
        self.normal = stats.norm(special.logit(median), logit_sd)

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def cdf(self, x: Any) -> Any:
        return self.normal.cdf(special.logit(np.clip(x, 0, 1)))

    def ppf(self, p: Any) -> Any:
        return special.expit(self.normal.ppf(p))


FAMILIES = {
    "normal": Family(("mean", "sd"), ("sd",), stats.norm),
    "lognormal": Family(
        ("median", "log_sd"), ("median", "log_sd"), lambda m, s: stats.lognorm(s, scale=m)
    ),
    "gamma": Family(("shape", "rate"), ("shape", "rate"), lambda a, b: stats.gamma(a, scale=1 / b)),
    "exponential": Family(("rate",), ("rate",), lambda b: stats.expon(scale=1 / b)),
    "uniform": Family(("low", "high"), (), lambda a, b: stats.uniform(a, b - a)),
    "logitnormal": Family(("median", "logit_sd"), ("median", "logit_sd"), _LogitNormal),
    "flat": Family((), (), lambda: None),
}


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

    def as_dict(self) -> dict[str, Any]:
        named = zip(FAMILIES[self.family].parameters, map(float, self.values), strict=True)
        return {"dist": self.family, **dict(named)}

    @property
    def uncut(self) -> Any:
        return FAMILIES[self.family].scipy(*self.values)

    @property
    def is_cut(self) -> bool:
        low, high = self.uncut.support()
        return low < self.low or high > self.high

    def quantile(self, p: Any) -> Any:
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


def parse_prior(name: str, given: Any, low: float = -math.inf, high: float = math.inf) -> Prior:
    """A prior from a range, text, a mapping, or a SciPy or PyMC distribution.

    A pair of numbers is a plausible range, which holds 95% of the prior: lognormal for a
    positive quantity, and normal otherwise.
    """
    what = f"The prior on {name}"
    if isinstance(given, Prior):
        given = given.as_dict()
    elif isinstance(given, str):
        given = _from_text(what, given)
    elif hasattr(given, "dist") or hasattr(given, "owner"):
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


def _family(what: str, name: Any) -> Family:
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
    if prior.family == "uniform":
        if prior.values[0] >= prior.values[1]:
            raise InputError(f"{what}: low must be below high.")
        if prior.is_cut:
            raise InputError(f"{what}, {prior}, reaches beyond {limits}. Narrow it.")
    if np.diff(prior.uncut.cdf([prior.low, prior.high]))[0] < 0.01:
        raise InputError(f"{what}, {prior}, lies outside {limits}. Check its sign and unit.")


def _from_range(what: str, a: float, b: float, low: float, high: float) -> dict[str, Any]:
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


def _from_text(what: str, text: str) -> Any:
    """Read '50..70', 'normal(60, 5)' or 'normal(mean=60, sd=5)'. Other text comes back as is."""
    try:
        if ".." in text:
            return [float(end) for end in text.split("..")]
        call = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", text)
        if not call or call[1].isdigit():
            return text
        names = _family(what, call[1].lower()).parameters
        found: dict[str, Any] = {"dist": call[1].lower()}
        for position, part in enumerate(call[2].split(",") if call[2] else []):
            key, _, value = part.rpartition("=")
            found[key.strip() or names[position]] = float(value)
        return found
    except InputError:
        raise
    except (ValueError, IndexError):
        return text


def _from_library(what: str, law: Any) -> dict[str, Any]:
    """Convert a frozen SciPy distribution, or a PyMC one made by ``.dist()``."""
    if hasattr(law, "owner"):
        name = getattr(getattr(law.owner, "op", None), "name", None)
        given = law.owner.op.dist_params(law.owner) if name else []
        v = [float(x.eval(mode="FAST_COMPILE")) for x in given]
        forms: dict[Any, Callable[[], tuple[Any, ...]]] = {
            "normal": lambda: ("normal", *v),
            "lognormal": lambda: ("lognormal", math.exp(v[0]), v[1]),
            "gamma": lambda: ("gamma", v[0], 1 / v[1]),
            "exponential": lambda: ("exponential", 1 / v[0]),
            "uniform": lambda: ("uniform", *v),
        }
    else:
        name, mean, sd = law.dist.name, law.mean(), law.std()
        forms = {
            "norm": lambda: ("normal", mean, sd),
            "uniform": lambda: ("uniform", *law.support()),
        }
        if law.support()[0] == 0:
            log_sd = math.sqrt(math.log1p((sd / mean) ** 2))
            forms["lognorm"] = lambda: ("lognormal", law.median(), log_sd)
            forms["gamma"] = lambda: ("gamma", (mean / sd) ** 2, mean / sd**2)
            forms["expon"] = lambda: ("exponential", 1 / mean)
    if name not in forms:
        raise InputError(
            f"{what} is a kind that natmort cannot save ({name}). Use an unshifted normal, "
            "lognormal, gamma, exponential or uniform, or a plausible range."
        )
    family, *values = forms[name]()
    return {"dist": family, **dict(zip(FAMILIES[family].parameters, values, strict=True))}
