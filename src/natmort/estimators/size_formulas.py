"""Estimators of an M that changes with length, L, with wet weight, W, or with dry weight, W_dry.

In the code, expm1(x) is exp(x) - 1.
"""

import numpy as np

from natmort.core.maths import NUMPY, Array
from natmort.estimators.definition import estimator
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
# With no t0, its M at length is adult M on average over the top third of lengths.
_TOP_THIRD = [(2 + (step + 0.5) / 12) / 3 for step in range(12)]


@estimator(
    "length",
    "Charnov, Gislason & Pope 2013",
    log_sd=0.749,
    error_source="published",
    calibration="length",
    valid=GISLASON_RANGES,
)
def charnov(L: Array, Linf: Array, K: Array) -> Array:
    """M = K (Linf / L)^1.5.

    Units: M and K per year; L and Linf in cm.
    Source: Charnov, Gislason & Pope (2013), Fish Fish. 14:213. This is
    Equation 3 of López Quintero et al. (2017).
    """
    return K * (Linf / L) ** 1.5


@estimator(
    "length",
    "López Quintero et al. 2017",
    log_sd=0.749,
    error_source="published",
    calibration="length",
    valid=GISLASON_RANGES,
)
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


@estimator(
    "length", "Gislason et al. 2010", log_sd=0.72, error_source="published", valid=GISLASON_RANGES
)
def gislason(L: Array, Linf: Array, K: Array) -> Array:
    """M = exp(0.55) L^-1.61 Linf^1.44 K.

    Units: M and K per year; L and Linf in cm.
    Source: Equation 2 of Gislason et al. (2010), Fish Fish. 11:149. The two exponents of length do
    not cancel, so no other unit of length will do.
    """
    return exp(0.55) * L**-1.61 * Linf**1.44 * K


@estimator("length", "Lorenzen, Camp & Garlock 2022", log_sd=0.749, valid=GISLASON_RANGES)
def lorenzen2022_growth(L: Array, Linf: Array, K: Array) -> Array:
    """M = exp(0.28) (L / Linf)^-1.30 K^1.08.

    Units: M and K per year; L and Linf in cm.
    Source: Lorenzen, Camp & Garlock (2022), doi:10.1016/j.fishres.2022.106327.
    """
    return exp(0.28) * (L / Linf) ** -1.30 * K**1.08


@estimator(
    "length",
    "Lorenzen, Camp & Garlock 2022",
    log_sd=0.749,
    restates_others=True,
    valid=GISLASON_RANGES,
)
def lorenzen2022_regression(
    L: Array, Linf: Array, K: Array, beta0: Array = 0.28, beta1: Array = -1.30, beta2: Array = 1.08
) -> Array:
    """M = exp(beta0) (L / Linf)^beta1 K^beta2, with coefficients drawn about their defaults.

    Units: M and K per year; L and Linf in cm.
    Source: lorenzen2022_growth, with coefficients that are drawn as in the R package vitalBayes.
    """
    return charnov_regression(L, Linf, K, beta0, beta1, beta2)


@estimator("length", "Lorenzen 2022", log_sd=0.44, valid={"L/Linf": (0.2, np.inf)})
def lorenzen_glim(L: Array, M_ref: Array, L_ref: Array) -> Array:
    """M = M_ref L_ref / L.

    Units: M and M_ref per year; L and L_ref in cm.
    Source: Lorenzen (2022), Fish. Res. 255:106454. It gives only the shape of M, which passes
    through M_ref at the length L_ref.
    """
    return M_ref * L_ref / L


def _dureuil_adult_age(tmax: Array, survival: Array) -> Array:
    """ta, the age in years from which M is constant."""
    return tmax * (1 + 2 / ln(survival))


def _dureuil_breaks(inputs: Inputs) -> list[Array]:
    """ta, the one age at which the formula changes."""
    survival = inputs.get("survival")
    if survival is None:
        survival = DUREUIL_SURVIVAL
    return [_dureuil_adult_age(inputs.get("tmax"), survival)]


@estimator("length", "Dureuil et al. 2021", log_sd=0.5, breaks=_dureuil_breaks)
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


@estimator("length", "Gulland 1987", log_sd=0.749, valid=GISLASON_RANGES)
def gulland(L: Array, Linf: Array, M_inf: Array) -> Array:
    """M = M_inf (Linf / L)^1.5.

    Units: M and M_inf per year; L and Linf in cm.
    Source: Gulland (1987). M_inf is the M of a fish at Linf; setting it to K gives charnov.
    """
    return M_inf * (Linf / L) ** 1.5


@estimator("weight", "Peterson & Wroblewski 1984", log_sd=0.9)
def peterson_wroblewski(W_dry: Array) -> Array:
    """M = 1.92 W_dry^-0.25.

    Units: M per year; W_dry in dry g.
    Source: Peterson & Wroblewski (1984), Can. J. Fish. Aquat. Sci. 41:1117, from the theory of size
    spectra.
    """
    return 1.92 * W_dry**-0.25


@estimator("weight", "McGurk 1986, per day, times 365", log_sd=0.9)
def mcgurk1986_pw(W_dry: Array) -> Array:
    """M = 365 · 0.00526 W_dry^-0.25.

    Units: M per year; W_dry in dry g.
    Source: McGurk (1986), as cited in Equation 14 of Siegfried & Sansó (2009). The source is per
    day, hence the 365, and the result is peterson_wroblewski to three figures.
    """
    return 365 * 0.00526 * W_dry**-0.25


@estimator("weight", "Lorenzen 1996", log_sd=0.9)
def lorenzen1996(W: Array) -> Array:
    """M = 3.00 W^-0.288.

    Units: M per year; W in wet g.
    Source: Lorenzen (1996), J. Fish Biol. 49:627, for all natural ecosystems together.
    """
    return 3.00 * W**-0.288


@estimator("weight", "Lorenzen 1996", log_sd=0.9)
def lorenzen1996_ocean(W: Array) -> Array:
    """M = 3.69 W^-0.305.

    Units: M per year; W in wet g.
    Source: Lorenzen (1996), J. Fish Biol. 49:627, for the ocean.
    """
    return 3.69 * W**-0.305


@estimator("weight", "Lorenzen 1996", log_sd=0.9, restates_others=True)
def lorenzen1996_regression(W: Array, beta0: Array = 3.69, beta1: Array = -0.305) -> Array:
    """M = beta0 W^beta1, with coefficients drawn about their defaults.

    Units: M per year; W in wet g.
    Source: lorenzen1996_ocean, with coefficients that are drawn as in the R package vitalBayes.
    """
    return beta0 * W**beta1


@estimator("weight", "McCoy & Gillooly 2008", log_sd=0.9)
def mccoy_gillooly(W_dry: Array, T: Array) -> Array:
    """M = 3.2 (W_dry / 4)^-0.27 exp(-7540 (1 / (273 + T) - 1 / 293.15)).

    Units: M per year; W_dry in dry g; T in °C.
    Source: McCoy & Gillooly (2008), in the form that Hamel (2015) gives it.
    """
    return 3.2 * (W_dry / 4) ** -0.27 * exp(-7540 * (1 / (273 + T) - 1 / 293.15))


def recommended_shape(L: Array, length_exponent: Array = LENGTH_EXPONENT) -> Array:
    """M is proportional to L^b. Its level is set afterwards."""
    return L**length_exponent


def recommended_shape_without_ages(
    share_of_linf: Array | None = None, length_exponent: Array = LENGTH_EXPONENT
) -> Array:
    """The same with no length at age, as a multiple of adult M, which every age then has."""
    if share_of_linf is None:
        return 1.0
    of_adults = sum(np.exp(np.log(share) * length_exponent) for share in _TOP_THIRD)
    return share_of_linf**length_exponent * len(_TOP_THIRD) / of_adults


def lorenzen_shape(L: Array) -> Array:
    return 1 / L


def gulland_shape(L: Array) -> Array:
    return L**-1.5


# What is left of these formulas under scaling, which cancels the inputs that set their level.
SHAPES = {"lorenzen_glim": lorenzen_shape, "gulland": gulland_shape}
