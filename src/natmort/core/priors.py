"""Priors as data, which can be typed, printed, saved and given to any fit.

A ``Prior`` names one of the ``FAMILIES`` of distribution. ``parse_prior`` makes one from whatever
the user wrote.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike
from scipy import special

from natmort.core.maths import Floats
from natmort.errors import InputError, known_options, listing, number, suggest

Z95 = 1.959963984540054
# The parameters that must be above 0, in whichever family they appear.
_POSITIVE = {"sd", "median", "log_sd", "logit_sd", "shape", "rate", "scale", "df", "a", "b"}
_NUMBER = r"([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)"
_RANGE = re.compile(rf"{_NUMBER}\s*(?:-|–|to)\s*{_NUMBER}")  # 50-70, 50 to 70
_PAIR = re.compile(rf"[(\[]\s*{_NUMBER}\s*,\s*{_NUMBER}\s*[)\]]")  # (50, 70)


class Distribution(Protocol):
    """The parts of SciPy's frozen distributions that natmort uses."""

    def support(self) -> tuple[float, float]: ...
    def cdf(self, x: ArrayLike, /) -> Floats: ...
    def ppf(self, p: ArrayLike, /) -> Floats: ...


@dataclass(frozen=True)
class Family:
    """A family of distributions: its class in PyMC, and a function that makes it in SciPy.

    ``parameters`` maps natmort's name for each parameter to PyMC's keyword.
    """

    pymc_name: str
    parameters: Mapping[str, str]
    scipy: Callable[..., Any]


class _LogitNormal:
    def __init__(self, median: float, logit_sd: float) -> None:
        self.normal = scipy.stats.norm(special.logit(median), logit_sd)

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def cdf(self, x: ArrayLike) -> Floats:
        return self.normal.cdf(special.logit(np.clip(x, 0, 1)))

    def ppf(self, p: ArrayLike) -> Floats:
        return special.expit(self.normal.ppf(p))


class _HalfStudentT:
    def __init__(self, df: float, scale: float) -> None:
        self.whole = scipy.stats.t(df, scale=scale)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def cdf(self, x: ArrayLike) -> Floats:
        return 2 * self.whole.cdf(np.clip(x, 0, None)) - 1

    def ppf(self, p: ArrayLike) -> Floats:
        return self.whole.ppf((1 + np.asarray(p)) / 2)


_FAMILIES = [
    Family("Normal", {"mean": "mu", "sd": "sigma"}, lambda *values: scipy.stats.norm(*values)),
    Family(
        "LogNormal",
        {"median": "mu", "log_sd": "sigma"},
        lambda median, log_sd: scipy.stats.lognorm(log_sd, scale=median),
    ),
    Family(
        "Gamma",
        {"shape": "alpha", "rate": "beta"},
        lambda shape, rate: scipy.stats.gamma(shape, scale=1 / rate),
    ),
    Family("Exponential", {"rate": "lam"}, lambda rate: scipy.stats.expon(scale=1 / rate)),
    Family(
        "Uniform",
        {"low": "lower", "high": "upper"},
        lambda low, high: scipy.stats.uniform(low, high - low),
    ),
    Family("LogitNormal", {"median": "mu", "logit_sd": "sigma"}, _LogitNormal),
    Family("Flat", {}, lambda: None),
    Family("HalfNormal", {"scale": "sigma"}, lambda scale: scipy.stats.halfnorm(scale=scale)),
    Family(
        "StudentT",
        {"df": "nu", "centre": "mu", "scale": "sigma"},
        lambda *values: scipy.stats.t(*values),
    ),
    Family("HalfStudentT", {"df": "nu", "scale": "sigma"}, _HalfStudentT),
    Family(
        "Cauchy", {"centre": "alpha", "scale": "beta"}, lambda *values: scipy.stats.cauchy(*values)
    ),
    Family("HalfCauchy", {"scale": "beta"}, lambda scale: scipy.stats.halfcauchy(scale=scale)),
    Family(
        "TruncatedNormal",
        {"centre": "mu", "scale": "sigma", "low": "lower", "high": "upper"},
        lambda centre, scale, low, high: scipy.stats.truncnorm(
            (low - centre) / scale, (high - centre) / scale, centre, scale
        ),
    ),
    Family("Beta", {"a": "alpha", "b": "beta"}, lambda *values: scipy.stats.beta(*values)),
    Family(
        "InverseGamma",
        {"shape": "alpha", "scale": "beta"},
        lambda shape, scale: scipy.stats.invgamma(shape, scale=scale),
    ),
    Family(
        "Weibull",
        {"shape": "alpha", "scale": "beta"},
        lambda shape, scale: scipy.stats.weibull_min(shape, scale=scale),
    ),
    Family("Laplace", {"centre": "mu", "scale": "b"}, lambda *values: scipy.stats.laplace(*values)),
    Family(
        "Logistic", {"centre": "mu", "scale": "s"}, lambda *values: scipy.stats.logistic(*values)
    ),
    Family(
        "Triangular",
        {"low": "lower", "mode": "c", "high": "upper"},
        lambda low, mode, high: scipy.stats.triang((mode - low) / (high - low), low, high - low),
    ),
]
FAMILIES = {family.pymc_name.lower(): family for family in _FAMILIES}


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
    def uncut(self) -> Distribution:
        """The distribution in SciPy, before it is cut to the parameter's range."""
        return FAMILIES[self.family].scipy(*self.values)

    @property
    def is_cut(self) -> bool:
        """Whether the distribution reaches beyond the parameter's range."""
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


def lognormal(median: float, log_sd: float, low: float = 0.0) -> Prior:
    """The prior of a positive parameter."""
    return Prior("lognormal", (median, log_sd), low)


def choose_priors(defaults: Mapping[str, Prior], given: object) -> Priors:
    """Each default prior, or the user's in its place, within the same limits."""
    stated = {} if given is None else given
    if not isinstance(stated, dict):
        raise InputError("`priors` must map names to priors, such as {'M': (0.05, 1)}.")
    known_options("The priors of this model", stated, defaults)
    return Priors(
        (name, parse_prior(name, stated.get(name, x), x.low, x.high))
        for name, x in defaults.items()
    )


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
    family = _find_family(what, given["dist"])
    known_options(f"{what}, a {given['dist']},", given, ["dist", *family.parameters])
    values = tuple(
        number(f"{what}: {key}", given.get(key), positive=key in _POSITIVE)
        for key in family.parameters
    )
    prior = Prior(given["dist"], values, low, high)
    _check_prior(what, prior)
    return prior


def _find_family(what: str, name: object) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"{what} cannot be {name!r}. {suggest(name, FAMILIES)}")
    return FAMILIES[name]


def _check_prior(what: str, prior: Prior) -> None:
    """Refuse a prior that is malformed, or that lies outside its parameter's range."""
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
    """Read a range, 'normal(60, 5)' or 'normal(mean=60, sd=5)'. Other text comes back as is."""
    if ends := _RANGE.fullmatch(text.strip()) or _PAIR.fullmatch(text.strip()):
        return [float(end) for end in ends.groups()]
    call = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", text)
    try:
        if ".." in text:
            return [float(end) for end in text.split("..")]
        if not call or call[1].isdigit():
            return text
        family = call[1].lower().replace("_", "")
        names = list(_find_family(what, family).parameters)
        stated: dict[str, str | float] = {"dist": family}
        for position, part in enumerate(call[2].split(",") if call[2] else []):
            key, _, value = part.rpartition("=")
            stated[key.strip() or names[position]] = float(value)
        return stated
    except InputError:
        raise
    except (ValueError, IndexError):
        return text


def _from_library(what: str, law: Any) -> dict[str, Any]:
    """Convert a distribution of SciPy, PreliZ or PyMC to a family and its parameters."""
    if hasattr(law, "to_pymc"):  # PreliZ's
        law = law.to_pymc()
    prior = _from_pymc(law) if hasattr(law, "owner") else _from_scipy(law)
    if prior is None:
        raise InputError(
            f"{what} is a kind that natmort cannot save. Give a plausible range, or write one of "
            f"these as text, as in 'normal(60, 5)': {listing(FAMILIES, 30)}."
        )
    return prior.as_dict()


def _from_pymc(variable: Any) -> Prior | None:
    """The prior that a scalar PyMC variable stands for, if its parameters are fixed numbers."""
    from pymc.pytensorf import rvs_in_graph

    operation = getattr(variable.owner, "op", None)
    name = type(operation).__name__.removesuffix("RV").lower()
    name = {"invgamma": "inversegamma", "weibullbeta": "weibull"}.get(name, name)
    if name not in FAMILIES or variable.ndim:
        return None
    parameters = variable.owner.op.dist_params(variable.owner)
    if rvs_in_graph(parameters):
        return None
    values = [float(x.eval(mode="FAST_COMPILE")) for x in parameters]
    if name == "lognormal":
        values[0] = math.exp(values[0])
    elif name == "logitnormal":
        values[0] = special.expit(values[0])
    elif name in ("gamma", "exponential"):  # PyMC keeps a scale in place of the rate
        values[-1] = 1 / values[-1]
    elif name in ("halfnormal", "halfcauchy"):  # it may keep a location of 0 before the scale
        values = values[-1:]
    elif name == "truncatednormal":  # a file cannot hold an infinite end, so it is put far out
        centre, scale, low, high = values
        values = [centre, scale, max(low, centre - 40 * scale), min(high, centre + 40 * scale)]
    return Prior(name, tuple(values))


def _from_scipy(law: Any) -> Prior | None:
    """The prior that a frozen SciPy distribution stands for, found from its moments."""
    name = getattr(law.dist, "name", None)
    if name == "norm":
        return Prior("normal", (law.mean(), law.std()))
    if name == "uniform":
        return Prior("uniform", law.support())
    if name == "t":
        df = law.args[0] if law.args else law.kwds["df"]
        scale = (law.ppf(0.75) - law.median()) / scipy.stats.t.ppf(0.75, df)
        return Prior("studentt", (df, law.median(), scale))
    if name not in ("lognorm", "gamma", "expon", "halfnorm", "beta") or law.support()[0] != 0:
        return None
    mean = law.mean()
    variance = law.var()
    if name == "beta":
        size = mean * (1 - mean) / variance - 1
        return Prior("beta", (mean * size, (1 - mean) * size)) if law.support()[1] == 1 else None
    return {
        "lognorm": Prior("lognormal", (law.median(), math.sqrt(math.log1p(variance / mean**2)))),
        "gamma": Prior("gamma", (mean**2 / variance, mean / variance)),
        "expon": Prior("exponential", (1 / mean,)),
        "halfnorm": Prior("halfnormal", (mean * math.sqrt(math.pi / 2),)),
    }[name]
