"""Estimators of one M for all adults, from von Bertalanffy's growth parameters.

In the code, expm1(x) is exp(x) - 1.
An entry whose ``error_source`` is "measured" takes its log-SD from the files in ``figures/``.
"""

from numpy import expm1

from natmort.core.maths import Array
from natmort.estimators.definition import Estimator


def hamel_cope_k(K: Array) -> Array:
    """M = 1.55 K.

    Units: M and K per year.
    Source: Equation 11 of Hamel & Cope (2022), Fish. Res. 256:106477.
    """
    return 1.55 * K


def hamel2015_k(K: Array) -> Array:
    """M = 1.753 K.

    Units: M and K per year.
    Source: Hamel (2015), ICES J. Mar. Sci. 72:62.
    """
    return 1.753 * K


def jensen_k(K: Array) -> Array:
    """M = 1.5 K.

    Units: M and K per year.
    Source: Jensen (1996), Can. J. Fish. Aquat. Sci. 53:820, from life-history theory.
    """
    return 1.5 * K


def jensen_k_emp(K: Array) -> Array:
    """M = 1.60 K.

    Units: M and K per year.
    Source: Jensen (1996), Can. J. Fish. Aquat. Sci. 53:820, fitted to Pauly's stocks.
    """
    return 1.60 * K


def jensen2001(K: Array) -> Array:
    """M = 0.21 + 1.47 K.

    Units: M and K per year.
    Source: Jensen (2001), Environmetrics 12:591.
    """
    return 0.21 + 1.47 * K


def then_k1(K: Array) -> Array:
    """M = 1.692 K.

    Units: M and K per year.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: the fit with one parameter, for 218 stocks.
    """
    return 1.692 * K


def then_k2(K: Array) -> Array:
    """M = 0.098 + 1.55 K.

    Units: M and K per year.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: the fit with two parameters, which they do
    not recommend.
    """
    return 0.098 + 1.55 * K


def then_growth(K: Array, Linf: Array) -> Array:
    """M = 4.118 K^0.73 Linf^-0.33.

    Units: M and K per year; Linf in cm.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: Pauly's form without temperature, by least
    squares on the scale of M.
    """
    return 4.118 * K**0.73 * Linf**-0.33


def pauly_length(K: Array, Linf: Array, T: Array) -> Array:
    """M = 10^-0.0066 Linf^-0.279 K^0.6543 T^0.4634.

    Units: M and K per year; Linf in cm; T in °C.
    Source: Equation 11 of Pauly (1980), J. Cons. 39:175, which is written in log10. Linf is a total
    length, and T must be above 0.
    """
    return 10**-0.0066 * Linf**-0.279 * K**0.6543 * T**0.4634


def pauly_weight(K: Array, Winf: Array, T: Array) -> Array:
    """M = 10^-0.2107 Winf^-0.0824 K^0.6757 T^0.4627.

    Units: M and K per year; Winf in wet g; T in °C.
    Source: Equation 10 of Pauly (1980), J. Cons. 39:175, which is written in log10.
    """
    return 10**-0.2107 * Winf**-0.0824 * K**0.6757 * T**0.4627


def ralston(K: Array) -> Array:
    """M = -0.0666 + 2.52 K.

    Units: M and K per year.
    Source: Ralston (1987), for snappers and groupers. It falls below zero when K is under 0.026.
    """
    return -0.0666 + 2.52 * K


def frisk_k(K: Array) -> Array:
    """M = 0.436 K^0.42.

    Units: M and K per year.
    Source: Frisk et al. (2001), for elasmobranchs.
    """
    return 0.436 * K**0.42


def alverson_carney(K: Array, tmax: Array) -> Array:
    """M = 3 K / (exp(0.38 K tmax) - 1).

    Units: M and K per year; tmax in years.
    Source: Alverson & Carney (1975), J. Cons. 36:133.
    """
    return 3 * K / expm1(0.38 * K * tmax)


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


def zhang_megrey_pelagic(
    K: Array, t0: Array, tmax: Array, lw_b: Array = 3.0, peak_share: Array = 0.44
) -> Array:
    """M = lw_b K / (exp(K (peak_share tmax - t0)) - 1).

    Units: M and K per year; t0 and tmax in years.
    Source: Zhang & Megrey (2006), as in zhang_megrey_demersal. The default peak_share is the one
    that the R package FSA gives pelagic fish.
    """
    return lw_b * K / expm1(K * (peak_share * tmax - t0))


FORMULAS = [
    Estimator(
        "hamel_cope_k",
        hamel_cope_k,
        formula="1.55 K",
        citation="Hamel & Cope 2022",
        log_sd=0.85,
        error_source="published",
    ),
    Estimator(
        "hamel2015_k",
        hamel2015_k,
        formula="1.753 K",
        citation="Hamel 2015",
        log_sd=0.9,
        error_source="published",
    ),
    Estimator(
        "jensen_k",
        jensen_k,
        formula="1.5 K",
        citation="Jensen 1996",
        error_source="measured",
    ),
    Estimator(
        "jensen_k_emp",
        jensen_k_emp,
        formula="1.60 K",
        citation="Jensen 1996",
        log_sd=0.9,
        error_source="published",
    ),
    Estimator(
        "jensen2001",
        jensen2001,
        formula="0.21 + 1.47 K",
        citation="Jensen 2001",
        error_source="measured",
    ),
    Estimator(
        "then_k1",
        then_k1,
        formula="1.692 K",
        citation="Then et al. 2015",
        error_source="measured",
    ),
    Estimator(
        "then_k2",
        then_k2,
        formula="0.098 + 1.55 K",
        citation="Then et al. 2015",
        error_source="measured",
    ),
    Estimator(
        "then_growth",
        then_growth,
        formula="4.118 K^0.73 Linf^-0.33",
        citation="Then et al. 2015",
        error_source="measured",
    ),
    Estimator(
        "pauly_length",
        pauly_length,
        formula="10^-0.0066 Linf^-0.279 K^0.6543 T^0.4634",
        citation="Pauly 1980",
        error_source="measured",
    ),
    Estimator(
        "pauly_weight",
        pauly_weight,
        formula="10^-0.2107 Winf^-0.0824 K^0.6757 T^0.4627",
        citation="Pauly 1980",
        log_sd=0.9,
    ),
    Estimator(
        "ralston",
        ralston,
        formula="-0.0666 + 2.52 K",
        citation="Ralston 1987",
        taxa=("snapper or grouper",),
        log_sd=0.9,
    ),
    Estimator(
        "frisk_k",
        frisk_k,
        formula="0.436 K^0.42",
        citation="Frisk et al. 2001",
        taxa=("elasmobranch",),
        log_sd=0.9,
    ),
    Estimator(
        "alverson_carney",
        alverson_carney,
        formula="3 K / (exp(0.38 K tmax) - 1)",
        citation="Alverson & Carney 1975",
        error_source="measured",
    ),
    Estimator(
        "zhang_megrey_demersal",
        zhang_megrey_demersal,
        formula="lw_b K / (exp(K (peak_share tmax - t0)) - 1); lw_b = 3.0, peak_share = 0.302",
        citation="Zhang & Megrey 2006",
        log_sd=1.0,
    ),
    Estimator(
        "zhang_megrey_pelagic",
        zhang_megrey_pelagic,
        formula="lw_b K / (exp(K (peak_share tmax - t0)) - 1); lw_b = 3.0, peak_share = 0.44",
        citation="Zhang & Megrey 2006",
        log_sd=1.0,
    ),
]
