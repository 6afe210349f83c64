"""Azzalini's skew-t distribution, written plainly.

Fits use ``skew_t_kernel``, which is many times faster. The tests hold it to this density.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from natmort.core.maths import NUMPY, Array, Floats, Maths


def skew_t_log_density(
    y: ArrayLike, location: ArrayLike, scale: ArrayLike, skew: ArrayLike, nu: ArrayLike
) -> Floats:
    """ln of (2 / scale) · t(z; nu) · T(skew · z · sqrt((nu + 1) / (nu + z²)); nu + 1).

    Here z = (y - location) / scale, and t and T are Student's density and distribution function.
    With y = ln(length), this is Equation 5 of López Quintero et al. (2017).
    """
    from scipy import stats  # which is slow to load, and needed nowhere else here

    nu = np.asarray(nu)
    z = (np.asarray(y) - location) / scale
    tilt = z * skew * np.sqrt((nu + 1) / (nu + z**2))
    return np.log(2) - np.log(scale) + stats.t.logpdf(z, nu) + stats.t.logcdf(tilt, nu + 1)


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
