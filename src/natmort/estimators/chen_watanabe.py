"""Mortality that follows growth, and then rises with senescence (Chen & Watanabe 1989)."""

from typing import Any

import numpy as np
import xarray as xr

from natmort.estimators.inputs import Inputs


def senescence_age(K: Any, t0: Any) -> Any:
    """tM = t0 - ln(1 - exp(K t0)) / K, which exists only for t0 below 0."""
    return t0 - np.log(-np.expm1(K * t0)) / K


def original(age: Any, K: Any, t0: Any) -> Any:
    """The early form up to tM, and then K over a quadratic, which reaches zero at a great age."""
    E, x = -np.expm1(K * t0), age - senescence_age(K, t0)
    late = K / ((1 - E) + K * E * x - K**2 * E * x**2 / 2)
    return xr.where(t0 < 0, xr.where(x <= 0, K / -np.expm1(-K * (age - t0)), late), np.nan)


def mean(K: Any, t0: Any, tmax: Any, first_age: Any = 1.0) -> Any:
    """The average of the early form from first_age to tmax."""
    ratio = np.expm1(-K * (tmax - t0)) / np.expm1(-K * (first_age - t0))
    return xr.where(first_age > t0, K + np.log(ratio) / (tmax - first_age), np.nan)


def _two_phase(
    late: Any, age: Any, L: Any, Linf: Any, K: Any, t0: Any, tmat: Any, tmax: Any
) -> Any:
    """vitalBayes's blend of K Linf / L with a late phase that starts at ts = 2/3 of tmat.

    Its weight on the late phase jumps from zero at ts / 2. Here that weight is faded in between
    ts / 2 and ts, which makes M continuous and changes nothing outside that stretch.
    """
    ts = 2 / 3 * tmat
    tmax = t0 + np.log(100) / K if tmax is None else tmax
    x = (age - ts) / xr.where(tmax > ts, tmax - ts, np.nan)
    weight = np.minimum(np.maximum(2 * age / ts - 1, 0), 1) / (1 + np.exp(-6 * x))
    return (1 - weight) * K * Linf / L + weight * K / -np.expm1(-K * (ts - t0)) * late(x)


def gompertz(
    age: Any, L: Any, Linf: Any, K: Any, t0: Any, tmat: Any, tmax: Any = None, senescence: Any = 2.0
) -> Any:
    """The late phase grows exponentially, by the factor ``senescence`` from ts to tmax."""
    return _two_phase(lambda x: senescence**x, age, L, Linf, K, t0, tmat, tmax)


def logistic(
    age: Any, L: Any, Linf: Any, K: Any, t0: Any, tmat: Any, tmax: Any = None, senescence: Any = 2.0
) -> Any:
    """The late phase grows by the same factor, and levels off at twice that."""
    top = 2 * senescence
    return _two_phase(lambda x: top / (1 + (top - 1) ** (1 - x)), age, L, Linf, K, t0, tmat, tmax)


def two_phase_breaks(inputs: Inputs) -> list[Any]:
    return [inputs.get("tmat") / 3, inputs.get("tmat") * 2 / 3]
