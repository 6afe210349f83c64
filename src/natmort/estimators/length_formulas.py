"""Estimators of an M that changes with length, L.

In the code, expm1(x) is exp(x) - 1.
"""

import numpy as np

from natmort.core.maths import NUMPY, Array
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.longevity_formulas import DUREUIL_SURVIVAL

exp = NUMPY.exp
expm1 = NUMPY.expm1
ln = NUMPY.log

# The ranges in the data of Gislason et al. (2010).
GISLASON_RANGES = {"L/Linf": (0.09, 1.0), "K": (0.05, 3.4)}

# Within the stocks of Gislason et al. (2010), M goes as L^-1.37, from -1.71 to -0.91. That cannot
# tell Lorenzen's -1 from Charnov's -1.5, so the recommended M takes their middle. The SD is
# assumed.
LENGTH_EXPONENT = -1.25
LENGTH_EXPONENT_SD = 0.3


def charnov(L: Array, Linf: Array, K: Array) -> Array:
    """M = K (Linf / L)^1.5.

    Units: M and K per year; L and Linf in cm.
    Source: Charnov, Gislason & Pope (2013), Fish Fish. 14:213.
    """
    return K * (Linf / L) ** 1.5


def charnov_regression(
    L: Array,
    Linf: Array,
    K: Array,
    beta0: Array = -0.05,
    beta1: Array = -1.467,
    beta2: Array = 1.007,
) -> Array:
    """M = exp(beta0) (L / Linf)^beta1 K^beta2.

    Units: M and K per year; L and Linf in cm.
    Source: Equation 4 of López Quintero et al. (2017), with the means in their Table 1. They print
    the ratio as Linf / L, but a negative beta1 goes with L / Linf, as in their Equation 3.
    """
    return exp(beta0) * (L / Linf) ** beta1 * K**beta2


def gislason(L: Array, Linf: Array, K: Array) -> Array:
    """M = exp(0.55) L^-1.61 Linf^1.44 K.

    Units: M and K per year; L and Linf in cm.
    Source: Equation 2 of Gislason et al. (2010), Fish Fish. 11:149. The two exponents of length do
    not cancel, so no other unit of length will do.
    """
    return exp(0.55) * L**-1.61 * Linf**1.44 * K


def lorenzen2022_growth(L: Array, Linf: Array, K: Array) -> Array:
    """M = exp(0.28) (L / Linf)^-1.30 K^1.08.

    Units: M and K per year; L and Linf in cm.
    Source: Lorenzen, Camp & Garlock (2022), doi:10.1016/j.fishres.2022.106327.
    """
    return exp(0.28) * (L / Linf) ** -1.30 * K**1.08


def lorenzen2022_regression(
    L: Array, Linf: Array, K: Array, beta0: Array = 0.28, beta1: Array = -1.30, beta2: Array = 1.08
) -> Array:
    """M = exp(beta0) (L / Linf)^beta1 K^beta2.

    Units: M and K per year; L and Linf in cm.
    Source: lorenzen2022_growth, with coefficients that are drawn as in the R package vitalBayes.
    """
    return charnov_regression(L, Linf, K, beta0, beta1, beta2)


def lorenzen_glim(L: Array, M_ref: Array, L_ref: Array) -> Array:
    """M = M_ref L_ref / L.

    Units: M and M_ref per year; L and L_ref in cm.
    Source: Lorenzen (2022), Fish. Res. 255:106454. It gives only the shape of M, which passes
    through M_ref at the length L_ref.
    """
    return M_ref * L_ref / L


def dureuil_juvenile(
    L: Array, Linf: Array, K: Array, t0: Array, tmax: Array, survival: Array = DUREUIL_SURVIVAL
) -> Array:
    """M = -ln(survival) / tmax · max(1, L(ta) / L), where ta = tmax (1 + 2 / ln(survival)).

    Units: M and K per year; L and Linf in cm; t0 and tmax in years.
    Source: Dureuil et al. (2021), doi:10.3354/meps13704. M is inverse to length until the age ta,
    and from then on is the constant of dureuil_p.
    """
    adult_M = -ln(survival) / tmax
    adult_age = _dureuil_adult_age(tmax, survival)
    adult_length = -Linf * expm1(-K * (adult_age - t0))
    return adult_M * np.maximum(1, adult_length / L)


def _dureuil_adult_age(tmax: Array, survival: Array) -> Array:
    """ta, the age in years from which M is constant."""
    return tmax * (1 + 2 / ln(survival))


def _dureuil_breaks(inputs: Inputs) -> list[Array]:
    survival = inputs.get("survival")
    if survival is None:
        survival = DUREUIL_SURVIVAL
    return [_dureuil_adult_age(inputs.get("tmax"), survival)]


def gulland(L: Array, Linf: Array, M_inf: Array) -> Array:
    """M = M_inf (Linf / L)^1.5.

    Units: M and M_inf per year; L and Linf in cm.
    Source: Gulland (1987). M_inf is the M of a fish at Linf; setting it to K gives charnov.
    """
    return M_inf * (Linf / L) ** 1.5


def recommended_shape(L: Array, length_exponent: Array = LENGTH_EXPONENT) -> Array:
    """M is proportional to L^b. Its level is set afterwards."""
    return L**length_exponent


def recommended_shape_without_ages(
    share_of_linf: Array | None = None,
    adult_share: Array | None = None,
    length_exponent: Array = LENGTH_EXPONENT,
) -> Array:
    """The same with no length at age, as a multiple of adult M, which every age then has.

    ``adult_share`` is the L / Linf at which M is that of adults.
    """
    if share_of_linf is None or adult_share is None:
        return 1.0
    return (share_of_linf / adult_share) ** length_exponent


def lorenzen_shape(L: Array) -> Array:
    return 1 / L


def gulland_shape(L: Array) -> Array:
    return L**-1.5


# What is left of these formulas under scaling, which cancels the inputs that set their level.
SHAPES = {"lorenzen_glim": lorenzen_shape, "gulland": gulland_shape}

FORMULAS = [
    Estimator(
        "charnov",
        charnov,
        formula="K (Linf / L)^1.5",
        citation="Charnov, Gislason & Pope 2013",
        log_sd=0.749,
        error_source="published",
        calibration="length",
        valid=GISLASON_RANGES,
    ),
    Estimator(
        "charnov_regression",
        charnov_regression,
        formula="exp(beta0) (L / Linf)^beta1 K^beta2; beta0 = -0.05, beta1 = -1.467, beta2 = 1.007",
        citation="López Quintero et al. 2017",
        log_sd=0.749,
        error_source="published",
        calibration="length",
        valid=GISLASON_RANGES,
    ),
    Estimator(
        "gislason",
        gislason,
        formula="exp(0.55) L^-1.61 Linf^1.44 K",
        citation="Gislason et al. 2010",
        log_sd=0.72,
        error_source="published",
        valid=GISLASON_RANGES,
    ),
    Estimator(
        "lorenzen2022_growth",
        lorenzen2022_growth,
        formula="exp(0.28) (L / Linf)^-1.30 K^1.08",
        citation="Lorenzen, Camp & Garlock 2022",
        log_sd=0.749,
        valid=GISLASON_RANGES,
    ),
    Estimator(
        "lorenzen2022_regression",
        lorenzen2022_regression,
        formula="exp(beta0) (L / Linf)^beta1 K^beta2, drawn about 0.28, -1.30 and 1.08",
        citation="Lorenzen, Camp & Garlock 2022",
        log_sd=0.749,
        restates_others=True,
        valid=GISLASON_RANGES,
    ),
    Estimator(
        "lorenzen_glim",
        lorenzen_glim,
        formula="M_ref L_ref / L",
        citation="Lorenzen 2022",
        log_sd=0.44,
        valid={"L/Linf": (0.2, np.inf)},
    ),
    Estimator(
        "dureuil_juvenile",
        dureuil_juvenile,
        formula="-ln(P)/tmax · max(1, L(ta)/L), ta = tmax (1 + 2/ln P); P = survival = 0.0178",
        citation="Dureuil et al. 2021",
        log_sd=0.5,
        breaks=_dureuil_breaks,
    ),
    Estimator(
        "gulland",
        gulland,
        formula="M_inf (Linf / L)^1.5",
        citation="Gulland 1987",
        log_sd=0.749,
        valid=GISLASON_RANGES,
    ),
]
