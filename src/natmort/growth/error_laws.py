"""How the lengths of single fish scatter about the growth curve."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from natmort.core.maths import NUMPY, Array, Floats, Maths, Parameters
from natmort.core.provenance import Provenance
from natmort.errors import InputError, choose

SPREADS = ("length", "age", "constant")
_CDF_POINTS = 8001


def skew_t_log_density(
    y: ArrayLike, location: ArrayLike, scale: ArrayLike, skew: ArrayLike, nu: ArrayLike
) -> Floats:
    """ln of (2 / scale) · t(z; nu) · T(skew · z · sqrt((nu + 1) / (nu + z²)); nu + 1).

    Here z = (y - location) / scale, and t and T are Student's density and distribution function.
    With y = ln(length), this is Equation 5 of López Quintero et al. (2017).

    Fits compute it with ``inference.skew_t_kernel``, which is many times faster. The tests hold
    that kernel to this function.
    """
    nu = np.asarray(nu)
    z = (np.asarray(y) - location) / scale
    tilt = z * skew * np.sqrt((nu + 1) / (nu + z**2))
    return (
        np.log(2) - np.log(scale) + scipy.stats.t.logpdf(z, nu) + scipy.stats.t.logcdf(tilt, nu + 1)
    )


def skew_t_mean(skew: Array, nu: Array, xp: Maths = NUMPY) -> Array:
    """The mean of z: delta · sqrt(nu / pi) · Γ((nu - 1) / 2) / Γ(nu / 2).

    Here delta = skew / sqrt(1 + skew²).
    """
    delta = skew / xp.sqrt(1 + skew * skew)
    ratio_of_gammas = xp.exp(xp.gammaln((nu - 1) / 2) - xp.gammaln(nu / 2))
    return delta * xp.sqrt(nu / math.pi) * ratio_of_gammas


def skew_normal_sd(skew: Array, xp: Maths = NUMPY) -> Array:
    """sqrt(1 - 2 delta² / pi): how much skew alone narrows z."""
    delta_squared = skew * skew / (1 + skew * skew)
    return xp.sqrt(1 - 2 / math.pi * delta_squared)


@dataclass(frozen=True)
class ErrorLaw:
    """A distribution of the standardised error z: skew-t, Student-t or normal.

    ``log`` says whether the error is in ln(length), and ``shape`` which of skew and nu it has.
    """

    log: bool
    shape: tuple[str, ...]

    def standard_draws(
        self, values: Parameters, rng: np.random.Generator, size: tuple[int, ...]
    ) -> Floats:
        """Draws of z, for parameters that are arrays which broadcast to ``size``."""
        z = rng.standard_normal(size)
        if "skew" in self.shape:
            skew = values["skew"]
            z = (skew * np.abs(rng.standard_normal(size)) + z) / np.sqrt(1 + skew**2)
        if "nu" in self.shape:
            z = z / np.sqrt(rng.chisquare(values["nu"], size) / values["nu"])
        return z

    def standard_cdf(self, values: Parameters, z: Floats) -> Floats:
        """The distribution function of z, for parameters that are single numbers."""
        if "nu" not in self.shape:
            return special.ndtr(z)
        nu = float(values["nu"])
        skew = float(values["skew"]) if "skew" in self.shape else 0.0
        # With z = sqrt(nu) tan(angle), the density is smooth on a finite range.
        reach = min(np.pi / 2, 12 / nu**0.5)
        angle = np.linspace(-reach, reach, _CDF_POINTS)
        tilt = special.stdtr(nu + 1, skew * np.sqrt(nu + 1) * np.sin(angle))
        density = np.cos(angle) ** (nu - 1) * tilt
        area = np.append(0, np.cumsum(density[1:] + density[:-1]))
        return np.interp(np.arctan(z / np.sqrt(nu)), angle, area / area[-1])

    def standard_mean(self, values: Parameters, xp: Maths = NUMPY) -> Array:
        return skew_t_mean(values["skew"], values["nu"], xp) if "skew" in self.shape else 0.0

    def standard_sd(self, values: Parameters) -> Array:
        """The SD of z: sqrt(nu / (nu - 2) - mean²)."""
        if "nu" not in self.shape:
            return 1.0
        return np.sqrt(values["nu"] / (values["nu"] - 2) - self.standard_mean(values) ** 2)


ERROR_LAWS = {
    "log-skew-t": ErrorLaw(log=True, shape=("skew", "nu")),
    "log-t": ErrorLaw(log=True, shape=("nu",)),
    "lognormal": ErrorLaw(log=True, shape=()),
    "normal": ErrorLaw(log=False, shape=()),
}


@dataclass(frozen=True)
class Scatter:
    """The lengths of fish about the curve L: ln(length) = ln L(age) + mu + s · z.

    This multiplicative error is Equation 2 of López Quintero et al. (2017). Here z follows the
    ``law``, and the scale s changes as fish grow, according to ``spread``. The offset mu gives the
    errors a mean of zero, so L(age) is the geometric mean length at age.

    Under the normal law, length = L(age) + s · z, with s in cm.
    """

    law: ErrorLaw
    spread: str
    reference_length: float

    @classmethod
    def of(cls, draws: xr.Dataset) -> "Scatter":
        """Read the error law and its spread from the attributes of a fit's draws."""
        fitted = Provenance.of(draws)
        if fitted.errors is None or fitted.spread is None or fitted.reference_length is None:
            raise InputError(
                "These draws do not say how fish scatter about the curve. Use a fit from "
                "fit_growth, or set the attributes errors, spread and reference_length."
            )
        law = ERROR_LAWS[choose("The attribute errors", fitted.errors, ERROR_LAWS)]
        spread = choose("The attribute spread", fitted.spread, SPREADS)
        return cls(law, spread, fitted.reference_length)

    def scale(self, values: Parameters, curve: Array, age: Array, xp: Maths = NUMPY) -> Any:
        """s = sigma · (L / reference_length)^rho; or sigma · age^rho, as in the paper; or sigma."""
        if self.spread == "constant":
            return values["sigma"]
        if self.spread == "age":
            return values["sigma"] * xp.exp(values["rho"] * xp.log(age))
        log_size = xp.log(curve) - math.log(self.reference_length)
        return values["sigma"] * xp.exp(values["rho"] * log_size)

    def location(self, values: Parameters, curve: Array, scale: Array, xp: Maths = NUMPY) -> Any:
        """ln L + mu, where mu = -s · the mean of z; or L itself, under the normal law."""
        centre = xp.log(curve) if self.law.log else curve
        if "skew" not in self.law.shape:
            return centre
        return centre - scale * self.law.standard_mean(values, xp)

    def length(self, values: Parameters, curve: Array, age: Array, z: Array) -> Any:
        """The length of a fish whose standardised error is z."""
        scale = self.scale(values, curve, age)
        y = self.location(values, curve, scale) + scale * z
        with np.errstate(over="ignore"):
            return np.exp(y) if self.law.log else y

    def standardise(self, values: Parameters, curve: Array, age: Array, length: Floats) -> Any:
        """The standardised error z of a fish with this length."""
        scale = self.scale(values, curve, age)
        y = np.log(length) if self.law.log else length
        return (y - self.location(values, curve, scale)) / scale
