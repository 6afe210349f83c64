"""Estimators of one M for all adults, from von Bertalanffy's growth parameters.

In the code, expm1(x) is exp(x) - 1. "Then's stocks" are the 215 with M, K, Linf and tmax in Then
et al. (2015), ICES J. Mar. Sci. 72:82.
"""

from natmort.core.maths import NUMPY, Array
from natmort.estimators.definition import Limit, estimator

exp = NUMPY.exp
expm1 = NUMPY.expm1
ln = NUMPY.log

# Several formulas are M = 3 K / (exp(x) - 1), which collapses as x grows. In alverson_carney,
# x = 0.38 K tmax, and the recorded M of Then's stocks is on average this multiple of its estimate:
#
#     K tmax      1-2   2-3   3-4   4-5   5-6   6-7   7-8   8-10   10-12   over 12
#     multiple    0.9   1.3   1.5   1.8   2.4   2.6   4.3   5.3    7.4     30
#
# So it has broken down beyond a K tmax of 5.5, where it gives under half of the recorded M. Its
# refit, and the others, which cannot be measured on those stocks, are given the same limit on x.
MOST_EXPONENT = 0.38 * 5.5

# The most for t0 / age, in formulas that divide by about age - t0, and so have a pole at 1. This is
# assumed: at the limit, t0 alone has raised the estimate by 60%.
MOST_T0_SHARE = 0.375

# Pauly's formulas are zero at 0 °C. The coldest of Then's stocks is at 4 °C.
NEAR_FREEZING = Limit(lambda T: T, low=4)

_ZHANG_MEGREY_LIMITS = [
    Limit(lambda K, t0, tmax, peak_share: K * (peak_share * tmax - t0), high=MOST_EXPONENT),
    Limit(lambda t0, tmax, peak_share: t0 / (peak_share * tmax), high=MOST_T0_SHARE),
]


@estimator("growth", "Hamel & Cope 2022", log_sd=0.85, error_source="published")
def hamel_cope_k(K: Array) -> Array:
    """M = 1.55 K.

    Units: M and K per year.
    Source: Equation 11 of Hamel & Cope (2022), Fish. Res. 256:106477.
    """
    return 1.55 * K


@estimator("growth", "Hamel 2015", log_sd=0.9, error_source="published")
def hamel2015_k(K: Array) -> Array:
    """M = 1.753 K.

    Units: M and K per year.
    Source: Hamel (2015), ICES J. Mar. Sci. 72:62.
    """
    return 1.753 * K


@estimator("growth", "Jensen 1996", error_source="measured")
def jensen_k(K: Array) -> Array:
    """M = 1.5 K.

    Units: M and K per year.
    Source: Jensen (1996), Can. J. Fish. Aquat. Sci. 53:820, from life-history theory.
    """
    return 1.5 * K


@estimator("growth", "Jensen 1996", log_sd=0.9, error_source="published")
def jensen_k_emp(K: Array) -> Array:
    """M = 1.60 K.

    Units: M and K per year.
    Source: Jensen (1996), Can. J. Fish. Aquat. Sci. 53:820, fitted to Pauly's stocks.
    """
    return 1.60 * K


@estimator("growth", "Jensen 2001", error_source="measured")
def jensen2001(K: Array) -> Array:
    """M = 0.21 + 1.47 K.

    Units: M and K per year.
    Source: Jensen (2001), Environmetrics 12:591.
    """
    return 0.21 + 1.47 * K


@estimator("growth", "Then et al. 2015", error_source="measured")
def then_k1(K: Array) -> Array:
    """M = 1.692 K.

    Units: M and K per year.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: the fit with one parameter, for 218 stocks.
    """
    return 1.692 * K


@estimator("growth", "Then et al. 2015", error_source="measured")
def then_k2(K: Array) -> Array:
    """M = 0.098 + 1.55 K.

    Units: M and K per year.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: the fit with two parameters, which they do
    not recommend.
    """
    return 0.098 + 1.55 * K


@estimator("growth", "Then et al. 2015", error_source="measured")
def then_growth(K: Array, Linf: Array) -> Array:
    """M = 4.118 K^0.73 Linf^-0.33.

    Units: M and K per year; Linf in cm.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: Pauly's form without temperature, by least
    squares on the scale of M.
    """
    return 4.118 * K**0.73 * Linf**-0.33


@estimator("growth", "Pauly 1980", error_source="measured", limits=[NEAR_FREEZING])
def pauly_length(K: Array, Linf: Array, T: Array) -> Array:
    """M = 10^-0.0066 Linf^-0.279 K^0.6543 T^0.4634.

    Units: M and K per year; Linf in cm; T in °C.
    Source: Equation 11 of Pauly (1980), J. Cons. 39:175, which is written in log10. Linf is a total
    length, and T must be above 0.
    """
    return 10**-0.0066 * Linf**-0.279 * K**0.6543 * T**0.4634


@estimator("growth", "Pauly 1980", log_sd=0.9, limits=[NEAR_FREEZING])
def pauly_weight(K: Array, Winf: Array, T: Array) -> Array:
    """M = 10^-0.2107 Winf^-0.0824 K^0.6757 T^0.4627.

    Units: M and K per year; Winf in wet g; T in °C.
    Source: Equation 10 of Pauly (1980), J. Cons. 39:175, which is written in log10.
    """
    return 10**-0.2107 * Winf**-0.0824 * K**0.6757 * T**0.4627


@estimator(
    "growth",
    "Ralston 1987",
    log_sd=0.9,
    taxa=("snapper or grouper",),
    limits=[Limit(lambda K: K, low=0.055)],
)
def ralston(K: Array) -> Array:
    """M = -0.0666 + 2.52 K.

    Units: M and K per year.
    Source: Ralston (1987), for snappers and groupers. It falls below zero when K is under 0.026.
    At its limit it has fallen to 0.84 of hamel_cope_k.
    """
    return -0.0666 + 2.52 * K


@estimator("growth", "Frisk et al. 2001", log_sd=0.9, taxa=("elasmobranch",))
def frisk_k(K: Array) -> Array:
    """M = 0.436 K^0.42.

    Units: M and K per year.
    Source: Frisk et al. (2001), for elasmobranchs.
    """
    return 0.436 * K**0.42


@estimator(
    "growth",
    "Alverson & Carney 1975",
    error_source="measured",
    limits=[Limit(lambda K, tmax: 0.38 * K * tmax, high=MOST_EXPONENT)],
)
def alverson_carney(K: Array, tmax: Array) -> Array:
    """M = 3 K / (exp(0.38 K tmax) - 1).

    Units: M and K per year; tmax in years.
    Source: Alverson & Carney (1975), J. Cons. 36:133.
    """
    return 3 * K / expm1(0.38 * K * tmax)


@estimator("growth", "Zhang & Megrey 2006", log_sd=1.0, limits=_ZHANG_MEGREY_LIMITS)
def zhang_megrey_demersal(
    K: Array, t0: Array, tmax: Array, lw_b: Array = 3.0, peak_share: Array = 0.302
) -> Array:
    """M = lw_b K / (exp(K (peak_share tmax - t0)) - 1).

    Units: M and K per year; t0 and tmax in years.
    Source: Zhang & Megrey (2006), Trans. Am. Fish. Soc. 135:620. lw_b is the exponent of weight on
    length, and a cohort's biomass peaks at the age peak_share · tmax. The default is the share that
    the R package FSA gives demersal fish; the Natural Mortality Tool gives it to pelagic fish.
    """
    return lw_b * K / expm1(K * (peak_share * tmax - t0))


@estimator("growth", "Zhang & Megrey 2006", log_sd=1.0, limits=_ZHANG_MEGREY_LIMITS)
def zhang_megrey_pelagic(
    K: Array, t0: Array, tmax: Array, lw_b: Array = 3.0, peak_share: Array = 0.44
) -> Array:
    """M = lw_b K / (exp(K (peak_share tmax - t0)) - 1).

    Units: M and K per year; t0 and tmax in years.
    Source: Zhang & Megrey (2006), as in zhang_megrey_demersal. The default peak_share is the one
    that the R package FSA gives pelagic fish.
    """
    return lw_b * K / expm1(K * (peak_share * tmax - t0))


# The rest are the models of Then et al. (2015) that are not in their Table 3. The paper fits and
# scores them, but prints almost none of their coefficients. Those here are OUR REFIT, by the
# methods of its Table 1, to the stocks that its authors compiled, with the sample sizes of its
# Table 2. Each log-SD is ours too: the root mean square of ln(recorded M / estimate) on Then's
# stocks. ``natmort calibrate then2015.csv`` gives the coefficients in refits.csv, and the log-SDs
# in errors.csv.
#
# Each error follows that of the nearest measured estimator, by its correlation on Then's stocks.
# The two log-linear fits offset Alverson and Carney's error less than then_growth does, so that
# correlation is held too.


@estimator(
    "growth",
    "Then et al. 2015, refitted here",
    log_sd=0.823,
    error_source="refitted",
    correlations={"then_growth": 0.958, "alverson_carney": -0.414},
    restates_others=True,
    limits=[NEAR_FREEZING],
)
def then_pauly_lm(K: Array, Linf: Array, T: Array) -> Array:
    """M = exp(0.6063 + 0.4881 ln(K) - 0.3945 ln(Linf) + 0.196 ln(T)).

    Units: M and K per year; Linf in cm; T in °C, above 0.
    Source: our refit of Pauly_lm, by least squares on the scale of ln M, to 215 stocks. The paper
    prints only the 0.196.
    """
    return exp(0.6063 + 0.4881 * ln(K) - 0.3945 * ln(Linf) + 0.196 * ln(T))


@estimator(
    "growth",
    "Then et al. 2015, refitted here",
    log_sd=0.828,
    error_source="refitted",
    correlations={"then_growth": 0.967, "alverson_carney": -0.42},
    restates_others=True,
)
def then_pauly_lm_no_t(K: Array, Linf: Array) -> Array:
    """M = exp(1.070 + 0.5575 ln(K) - 0.3481 ln(Linf)).

    Units: M and K per year; Linf in cm.
    Source: our refit of Pauly_lm-T, by least squares on the scale of ln M, to 218 stocks.
    """
    return exp(1.070 + 0.5575 * ln(K) - 0.3481 * ln(Linf))


@estimator(
    "growth",
    "Then et al. 2015, refitted here",
    log_sd=0.846,
    error_source="refitted",
    correlations={"then_growth": 0.985},
    restates_others=True,
    limits=[NEAR_FREEZING],
)
def then_pauly_nls(K: Array, Linf: Array, T: Array) -> Array:
    """M = 2.338 K^0.6190 Linf^-0.4354 T^0.2766.

    Units: M and K per year; Linf in cm; T in °C, above 0.
    Source: our refit of Pauly_nls, by least squares on the scale of M, to 215 stocks.
    """
    return 2.338 * K**0.6190 * Linf**-0.4354 * T**0.2766


@estimator(
    "growth",
    "Then et al. 2015, refitted here",
    log_sd=1.579,
    error_source="refitted",
    correlations={"alverson_carney": 0.998},
    restates_others=True,
    limits=[Limit(lambda K, tmax: 0.4103 * K * tmax, high=MOST_EXPONENT)],
)
def then_alverson_carney(K: Array, tmax: Array) -> Array:
    """M = 3 K / (exp(0.4103 K tmax) - 1).

    Units: M and K per year; tmax in years.
    Source: our refit of Alverson-Carney, by least squares on the scale of M, to 215 stocks. The
    paper advises against this model.
    """
    return 3 * K / expm1(0.4103 * K * tmax)
