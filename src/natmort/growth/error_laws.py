"""How the lengths of single fish scatter about the curve.

Under the log laws, ln(length) = ln L(age) + mu + s · z, where z is skew-t, Student-t or normal
and mu gives the errors a mean of zero. L(age) is then the geometric mean length at age. Under
the normal law, length = L(age) + s · z, and s is in cm.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from natmort.core.maths import NUMPY

SPREADS = ("length", "age", "constant")


@dataclass(frozen=True)
class ErrorLaw:
    """A law: whether it is on the log scale, and which of skew and nu it has."""

    log: bool
    shape: tuple[str, ...]

    def place(
        self,
        p: Mapping[Any, Any],
        length: Any,
        age: Any,
        spread: str,
        reference_length: float,
        xp: Any = NUMPY,
    ) -> tuple[Any, Any]:
        """Location and scale, of ln(length) under a log law, where the curve is at ``length``.

        s is sigma · (L / reference_length)^rho, sigma · age^rho, or sigma.
        """
        s = p["sigma"]
        if spread != "constant":
            s = s * xp.exp(p["rho"] * xp.log(age if spread == "age" else length / reference_length))
        centre = xp.log(length) if self.log else length
        if "skew" in self.shape:
            centre = centre - s * skew_t_mean(p["skew"], p["nu"], xp)
        return centre, s

    def standard_draws(self, p: Mapping[Any, Any], rng: np.random.Generator, size: Any) -> Any:
        """Draws of z, for parameters that are arrays which broadcast to ``size``."""
        z = rng.standard_normal(size)
        if "skew" in self.shape:
            z = (p["skew"] * np.abs(rng.standard_normal(size)) + z) / np.sqrt(1 + p["skew"] ** 2)
        if "nu" in self.shape:
            z = z / np.sqrt(rng.chisquare(p["nu"], size) / p["nu"])
        return z

    def standard_cdf(self, p: Mapping[Any, Any], z: Any) -> Any:
        """The distribution function of z, for parameters that are single numbers."""
        if "nu" not in self.shape:
            return special.ndtr(z)
        nu, skew = float(p["nu"]), float(p["skew"]) if "skew" in self.shape else 0.0
        # With z = sqrt(nu) tan(angle), the density is smooth on a finite range.
        reach = min(np.pi / 2, 12 / nu**0.5)
        angle = np.linspace(-reach, reach, 8001)
        tilt = special.stdtr(nu + 1, skew * np.sqrt(nu + 1) * np.sin(angle))
        density = np.cos(angle) ** (nu - 1) * tilt
        area = np.append(0, np.cumsum(density[1:] + density[:-1]))
        return np.interp(np.arctan(z / np.sqrt(nu)), angle, area / area[-1])

    def standard_sd(self, p: Mapping[Any, Any]) -> Any:
        """The SD of z: sqrt(nu / (nu - 2) - mean²)."""
        if "nu" not in self.shape:
            return 1.0
        mean = skew_t_mean(p["skew"], p["nu"]) if "skew" in self.shape else 0.0
        return np.sqrt(p["nu"] / (p["nu"] - 2) - mean**2)


ERROR_LAWS = {
    "log-skew-t": ErrorLaw(log=True, shape=("skew", "nu")),
    "log-t": ErrorLaw(log=True, shape=("nu",)),
    "lognormal": ErrorLaw(log=True, shape=()),
    "normal": ErrorLaw(log=False, shape=()),
}


def skew_t_mean(skew: Any, nu: Any, xp: Any = NUMPY) -> Any:
    """delta · sqrt(nu / pi) · Γ((nu - 1) / 2) / Γ(nu / 2), with delta = skew / sqrt(1 + skew²)."""
    gammas = xp.exp(xp.gammaln((nu - 1) / 2) - xp.gammaln(nu / 2))
    return skew * xp.sqrt(nu / (math.pi * (1 + skew * skew))) * gammas


def skew_normal_sd(skew: Any, xp: Any = NUMPY) -> Any:
    """sqrt(1 - 2 delta² / pi): how much skew alone narrows the errors."""
    return xp.sqrt(1 - 2 / math.pi * skew * skew / (1 + skew * skew))
