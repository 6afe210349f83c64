"""The families of distribution that a prior can have. Each can be typed, printed and saved."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from natmort.core.maths import Floats


class Law(Protocol):
    """The parts of SciPy's frozen distributions that natmort uses."""

    def support(self) -> tuple[float, float]: ...
    def cdf(self, x: ArrayLike, /) -> Floats: ...
    def ppf(self, p: ArrayLike, /) -> Floats: ...


@dataclass(frozen=True)
class Family:
    """A family's parameters, and how SciPy and PyMC write it.

    ``to_pymc`` gives the keywords of the PyMC class ``pymc_name``. ``from_pymc`` gives the
    parameters from those that PyMC keeps inside a variable whose operation is ``pymc_op``.
    """

    parameters: tuple[str, ...]
    positive: tuple[str, ...]
    scipy: Callable[..., Law]
    pymc_name: str
    to_pymc: Callable[..., Mapping[str, float]]
    pymc_op: str
    from_pymc: Callable[..., Sequence[float]] = lambda *values: values


class _LogitNormal:
    def __init__(self, median: float, logit_sd: float) -> None:
        self.normal = stats.norm(special.logit(median), logit_sd)

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def cdf(self, x: ArrayLike) -> Floats:
        return self.normal.cdf(special.logit(np.clip(x, 0, 1)))

    def ppf(self, p: ArrayLike) -> Floats:
        return special.expit(self.normal.ppf(p))


class _HalfStudentT:
    def __init__(self, df: float, scale: float) -> None:
        self.whole = stats.t(df, scale=scale)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def cdf(self, x: ArrayLike) -> Floats:
        return 2 * self.whole.cdf(np.clip(x, 0, None)) - 1

    def ppf(self, p: ArrayLike) -> Floats:
        return self.whole.ppf((1 + np.asarray(p)) / 2)


def _keywords(*names: str) -> Callable[..., dict[str, float]]:
    """For a family whose parameters are PyMC's own, under these names."""
    return lambda *values: dict(zip(names, values, strict=True))


def _no_law() -> Any:
    return None


FAMILIES = {
    "normal": Family(
        ("mean", "sd"), ("sd",), stats.norm, "Normal", _keywords("mu", "sigma"), "NormalRV"
    ),
    "lognormal": Family(
        ("median", "log_sd"),
        ("median", "log_sd"),
        lambda median, log_sd: stats.lognorm(log_sd, scale=median),
        "LogNormal",
        lambda median, log_sd: {"mu": np.log(median), "sigma": log_sd},
        "LogNormalRV",
        lambda mu, sigma: (math.exp(mu), sigma),
    ),
    "gamma": Family(
        ("shape", "rate"),
        ("shape", "rate"),
        lambda shape, rate: stats.gamma(shape, scale=1 / rate),
        "Gamma",
        _keywords("alpha", "beta"),
        "GammaRV",
        lambda shape, scale: (shape, 1 / scale),
    ),
    "exponential": Family(
        ("rate",),
        ("rate",),
        lambda rate: stats.expon(scale=1 / rate),
        "Exponential",
        _keywords("lam"),
        "ExponentialRV",
        lambda scale: (1 / scale,),
    ),
    "uniform": Family(
        ("low", "high"),
        (),
        lambda low, high: stats.uniform(low, high - low),
        "Uniform",
        _keywords("lower", "upper"),
        "UniformRV",
    ),
    "logitnormal": Family(
        ("median", "logit_sd"),
        ("median", "logit_sd"),
        _LogitNormal,
        "LogitNormal",
        lambda median, logit_sd: {"mu": special.logit(median), "sigma": logit_sd},
        "LogitNormalRV",
        lambda mu, sigma: (special.expit(mu), sigma),
    ),
    "flat": Family((), (), _no_law, "Flat", _keywords(), "FlatRV"),
    "halfnormal": Family(
        ("scale",),
        ("scale",),
        lambda scale: stats.halfnorm(scale=scale),
        "HalfNormal",
        _keywords("sigma"),
        "HalfNormalRV",
        lambda location, scale: (scale,),
    ),
    "studentt": Family(
        ("df", "centre", "scale"),
        ("df", "scale"),
        stats.t,
        "StudentT",
        _keywords("nu", "mu", "sigma"),
        "StudentTRV",
    ),
    "halfstudentt": Family(
        ("df", "scale"),
        ("df", "scale"),
        _HalfStudentT,
        "HalfStudentT",
        _keywords("nu", "sigma"),
        "HalfStudentTRV",
    ),
    "cauchy": Family(
        ("centre", "scale"),
        ("scale",),
        stats.cauchy,
        "Cauchy",
        _keywords("alpha", "beta"),
        "CauchyRV",
    ),
    "halfcauchy": Family(
        ("scale",),
        ("scale",),
        lambda scale: stats.halfcauchy(scale=scale),
        "HalfCauchy",
        _keywords("beta"),
        "HalfCauchyRV",
        lambda *location_and_scale: location_and_scale[-1:],
    ),
    "truncatednormal": Family(
        ("centre", "scale", "low", "high"),
        ("scale",),
        lambda centre, scale, low, high: stats.truncnorm(
            (low - centre) / scale, (high - centre) / scale, centre, scale
        ),
        "TruncatedNormal",
        _keywords("mu", "sigma", "lower", "upper"),
        "TruncatedNormalRV",
    ),
    "beta": Family(
        ("a", "b"), ("a", "b"), stats.beta, "Beta", _keywords("alpha", "beta"), "BetaRV"
    ),
    "inversegamma": Family(
        ("shape", "scale"),
        ("shape", "scale"),
        lambda shape, scale: stats.invgamma(shape, scale=scale),
        "InverseGamma",
        _keywords("alpha", "beta"),
        "InvGammaRV",
    ),
    "weibull": Family(
        ("shape", "scale"),
        ("shape", "scale"),
        lambda shape, scale: stats.weibull_min(shape, scale=scale),
        "Weibull",
        _keywords("alpha", "beta"),
        "WeibullBetaRV",
    ),
    "laplace": Family(
        ("centre", "scale"), ("scale",), stats.laplace, "Laplace", _keywords("mu", "b"), "LaplaceRV"
    ),
    "logistic": Family(
        ("centre", "scale"),
        ("scale",),
        stats.logistic,
        "Logistic",
        _keywords("mu", "s"),
        "LogisticRV",
    ),
    "triangular": Family(
        ("low", "mode", "high"),
        (),
        lambda low, mode, high: stats.triang((mode - low) / (high - low), low, high - low),
        "Triangular",
        _keywords("lower", "c", "upper"),
        "TriangularRV",
    ),
}


def from_library(law: Any) -> dict[str, str | float] | None:
    """A distribution of SciPy, PreliZ or PyMC as a family and its parameters, if it is one."""
    if hasattr(law, "to_pymc"):  # PreliZ's
        law = law.to_pymc()
    converted = _from_pymc(law) if hasattr(law, "owner") else _from_scipy(law)
    if converted is None:
        return None
    name, values = converted
    return {"dist": name, **dict(zip(FAMILIES[name].parameters, map(float, values), strict=True))}


def _from_pymc(variable: Any) -> tuple[str, Sequence[float]] | None:
    operation = getattr(variable.owner, "op", None)
    kind = type(operation).__name__.removesuffix("RV") + "RV"
    names = [name for name, family in FAMILIES.items() if family.pymc_op == kind]
    if not names or variable.ndim:
        return None
    from pymc.pytensorf import rvs_in_graph

    parameters = variable.owner.op.dist_params(variable.owner)
    if rvs_in_graph(parameters):  # a parameter is itself random
        return None
    values = [float(x.eval(mode="FAST_COMPILE")) for x in parameters]
    if names[0] == "truncatednormal":  # a file cannot hold an infinite end, so it is put far out
        centre, scale, low, high = values
        values = [centre, scale, max(low, centre - 40 * scale), min(high, centre + 40 * scale)]
    return names[0], FAMILIES[names[0]].from_pymc(*values)


def _from_scipy(law: Any) -> tuple[str, Sequence[float]] | None:
    name = getattr(law.dist, "name", None)
    if name == "norm":
        return "normal", (law.mean(), law.std())
    if name == "uniform":
        return "uniform", law.support()
    if name == "t":
        df = law.args[0] if law.args else law.kwds["df"]
        return "studentt", (
            df,
            law.median(),
            (law.ppf(0.75) - law.median()) / stats.t.ppf(0.75, df),
        )
    if name not in ("lognorm", "gamma", "expon", "halfnorm", "beta") or law.support()[0] != 0:
        return None
    mean = law.mean()
    variance = law.var()
    if name == "beta":
        size = mean * (1 - mean) / variance - 1
        return ("beta", (mean * size, (1 - mean) * size)) if law.support()[1] == 1 else None
    return {
        "lognorm": ("lognormal", (law.median(), math.sqrt(math.log1p(variance / mean**2)))),
        "gamma": ("gamma", (mean**2 / variance, mean / variance)),
        "expon": ("exponential", (1 / mean,)),
        "halfnorm": ("halfnormal", (mean * math.sqrt(math.pi / 2),)),
    }[name]
