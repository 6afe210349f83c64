"""Estimators of an M that follows growth, and then rises with senescence.

All derive from Chen & Watanabe (1989), Nippon Suisan Gakkaishi 55:205. In the code, expm1(x) is
exp(x) - 1. Where a formula is undefined, it gives NaN.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from natmort.core.maths import NUMPY, Array
from natmort.estimators.definition import Limit, estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.size_formulas import GISLASON_RANGES

exp = NUMPY.exp
expm1 = NUMPY.expm1
ln = NUMPY.log

# vitalBayes's weight on the late phase is 1 / (1 + exp(-2 (age - ts) / w)), with a width w of a
# third of tmax - ts. So its slope is 6 for each tmax - ts.
_BLEND_SLOPE = 6


@estimator("age", "Chen & Watanabe 1989", log_sd=0.9, valid=GISLASON_RANGES)
def cw_early(L: Array, Linf: Array, K: Array) -> Array:
    """M = K Linf / L.

    On von Bertalanffy's curve, this is K / (1 - exp(-K (age - t0))).

    Units: M and K per year; L and Linf in cm.
    Source: Chen & Watanabe (1989), for the ages before senescence.
    """
    return K * Linf / L


def senescence_age(K: Array, t0: Array) -> Array:
    """tM = t0 - ln(1 - exp(K t0)) / K, in years. It exists only for t0 below 0."""
    return t0 - ln(-expm1(K * t0)) / K


def _original_breaks(inputs: Inputs) -> list[Array]:
    """tM, the one age at which the formula changes."""
    return [senescence_age(inputs.get("K"), inputs.get("t0"))]


@estimator(
    "age", "Chen & Watanabe 1989", log_sd=0.9, valid=GISLASON_RANGES, breaks=_original_breaks
)
def cw_original(age: Array, K: Array, t0: xr.DataArray) -> Array:
    """M = cw_early up to tM, then K / ((1 - E) + K E x - K² E x²/2); x = age - tM.

    Here tM is the age of senescence, and E = exp(-K (tM - t0)), which is 1 - exp(K t0). The
    quadratic reaches zero at a great age, and beyond that M is negative.

    Units: M and K per year; age and t0 in years.
    Source: Chen & Watanabe (1989), as in Table 1 of Maunder et al. (2023), Fish. Res. 257:106489.
    """
    E = -expm1(K * t0)
    x = age - senescence_age(K, t0)
    early_M = K / -expm1(-K * (age - t0))
    late_M = K / ((1 - E) + K * E * x - K**2 * E * x**2 / 2)
    M = xr.where(x <= 0, early_M, late_M)
    return xr.where(t0 < 0, M, np.nan)


@estimator(
    "age",
    "Chen & Watanabe 1989",
    log_sd=0.9,
    limits=[
        Limit(lambda t0, first_age: first_age - t0, low=0.3),
        Limit(lambda tmax, first_age: tmax - first_age, low=0.5),
    ],
)
def cw_mean(
    K: Array, t0: xr.DataArray, tmax: Array, first_age: xr.DataArray | float = 1.0
) -> Array:
    """M = the mean of cw_early from first_age to tmax.

    On von Bertalanffy's curve, this is K + ln(L(tmax) / L(first_age)) / (tmax - first_age). M is
    infinite at t0, so the mean must start some way after it, and must span some time. Both limits
    are assumed.

    Units: M and K per year; t0, tmax and first_age in years.
    Source: Chen & Watanabe (1989).
    """
    length_ratio = expm1(-K * (tmax - t0)) / expm1(-K * (first_age - t0))
    M = K + ln(length_ratio) / (tmax - first_age)
    return xr.where(first_age > t0, M, np.nan)


def _two_phase_breaks(inputs: Inputs) -> list[Array]:
    """ts / 2 and ts, the ends of the fade."""
    tmat = inputs.get("tmat")
    return [tmat / 3, tmat * 2 / 3]


@estimator("age", "vitalBayes", log_sd=0.9, valid=GISLASON_RANGES, breaks=_two_phase_breaks)
def cw_vitalbayes(
    age: Array,
    L: Array,
    Linf: Array,
    K: Array,
    t0: Array,
    tmat: Array,
    tmax: Array | None = None,
    senescence: Array = 2.0,
) -> Array:
    """M = cw_early, blended into Gompertz senescence from 2/3 of tmat.

    The late phase is M(ts) senescence^x, so it grows by the factor ``senescence`` from ts to tmax.
    ``_two_phase`` defines ts, x and the blend.

    Units: M and K per year; L and Linf in cm; age, t0, tmat and tmax in years.
    Source: the R package vitalBayes, whose Gompertz phase is not in Chen & Watanabe's paper.
    """

    def gompertz_rise(x: Array) -> Array:
        return senescence**x

    return _two_phase(gompertz_rise, age, L, Linf, K, t0, tmat, tmax)


@estimator("age", "vitalBayes", log_sd=0.9, valid=GISLASON_RANGES, breaks=_two_phase_breaks)
def cw_vitalbayes_logistic(
    age: Array,
    L: Array,
    Linf: Array,
    K: Array,
    t0: Array,
    tmat: Array,
    tmax: Array | None = None,
    senescence: Array = 2.0,
) -> Array:
    """M = cw_early, blended into logistic senescence from 2/3 of tmat.

    The late phase is M(ts) c / (1 + (c - 1)^(1 - x)), with c = 2 senescence. So it grows by the
    factor ``senescence`` from ts to tmax, and levels off at twice that. ``_two_phase`` defines ts,
    x and the blend.

    Units: M and K per year; L and Linf in cm; age, t0, tmat and tmax in years.
    Source: the R package vitalBayes, whose logistic phase is not in Chen & Watanabe's paper.
    """
    ceiling = 2 * senescence

    def logistic_rise(x: Array) -> Array:
        return ceiling / (1 + (ceiling - 1) ** (1 - x))

    return _two_phase(logistic_rise, age, L, Linf, K, t0, tmat, tmax)


def _two_phase(
    rise: Callable[[Array], Array],
    age: Array,
    L: Array,
    Linf: Array,
    K: Array,
    t0: Array,
    tmat: Array,
    tmax: Array | None,
) -> Array:
    """vitalBayes's blend: M = (1 - weight) K Linf / L + weight M(ts) rise(x).

    The late phase starts at ts = 2/3 of tmat, where the early form has the value M(ts). x runs
    from 0 at ts to 1 at tmax.

    In vitalBayes the weight jumps from zero at ts / 2. Here it is faded in between ts / 2 and ts,
    which makes M continuous and changes nothing outside that stretch.
    """
    ts = 2 / 3 * tmat
    if tmax is None:
        tmax = t0 + ln(100) / K  # the age at 99% of Linf
    late_span = xr.where(tmax > ts, tmax - ts, np.nan)
    x = (age - ts) / late_span

    fade_in = np.minimum(np.maximum(2 * age / ts - 1, 0), 1)
    weight = fade_in / (1 + exp(-_BLEND_SLOPE * x))

    share_of_Linf_at_ts = -expm1(-K * (ts - t0))  # M(ts) is K over this
    early_part = (1 - weight) * K * Linf / L
    late_part = weight * K / share_of_Linf_at_ts * rise(x)
    return early_part + late_part
