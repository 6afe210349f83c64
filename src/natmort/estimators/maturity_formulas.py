"""Estimators of one M for all adults, from the age or length at maturity, tmat or Lmat.

In the code, expm1(x) is exp(x) - 1.
"""

from numpy import expm1

from natmort.core.maths import Array
from natmort.estimators.definition import Estimator


def jensen_tmat(tmat: Array) -> Array:
    """M = 1.65 / tmat.

    Units: M per year; tmat in years.
    Source: Jensen (1996), Can. J. Fish. Aquat. Sci. 53:820.
    """
    return 1.65 / tmat


def charnov_berrigan(tmat: Array) -> Array:
    """M = 2 / tmat.

    Units: M per year; tmat in years.
    Source: Charnov & Berrigan (1990).
    """
    return 2 / tmat


def hisano(tmat: Array, t0: Array) -> Array:
    """M = 1.65 / (tmat - t0).

    Units: M per year; tmat and t0 in years.
    Source: Hisano et al. (2011).
    """
    return 1.65 / (tmat - t0)


def frisk_tmat(tmat: Array) -> Array:
    """M = 1 / (0.44 tmat + 1.87).

    Units: M per year; tmat in years.
    Source: Frisk et al. (2001), for female elasmobranchs.
    """
    return 1 / (0.44 * tmat + 1.87)


def rikhter_efanov(tmat: Array) -> Array:
    """M = 1.521 tmat^-0.720 - 0.155.

    Units: M per year; tmat in years.
    Source: Rikhter & Efanov (1976). It falls below zero when tmat is over 23.85.
    """
    return 1.521 * tmat**-0.720 - 0.155


def rikhter_efanov_2(K: Array, t0: Array, tmat: Array, lw_b: Array = 3.0) -> Array:
    """M = lw_b K / (exp(K (tmat - t0)) - 1).

    Units: M and K per year; t0 and tmat in years.
    Source: Rikhter & Efanov (1976). lw_b is the exponent of weight on length.
    """
    return lw_b * K / expm1(K * (tmat - t0))


def roff(K: Array, tmat: Array) -> Array:
    """M = 3 K / (exp(K tmat) - 1).

    Units: M and K per year; tmat in years.
    Source: Roff (1984), Can. J. Fish. Aquat. Sci. 41:989.
    """
    return 3 * K / expm1(K * tmat)


def beverton(K: Array, Linf: Array, Lmat: Array) -> Array:
    """M = 3 K (Linf / Lmat - 1).

    Units: M and K per year; Linf and Lmat in cm.
    Source: Beverton (1992).
    """
    return 3 * K * (Linf / Lmat - 1)


FORMULAS = [
    Estimator(
        "jensen_tmat",
        jensen_tmat,
        formula="1.65 / tmat",
        citation="Jensen 1996",
        log_sd=0.7,
    ),
    Estimator(
        "charnov_berrigan",
        charnov_berrigan,
        formula="2 / tmat",
        citation="Charnov & Berrigan 1990",
        log_sd=0.7,
    ),
    Estimator(
        "hisano",
        hisano,
        formula="1.65 / (tmat - t0)",
        citation="Hisano et al. 2011",
        log_sd=0.7,
    ),
    Estimator(
        "frisk_tmat",
        frisk_tmat,
        formula="1 / (0.44 tmat + 1.87)",
        citation="Frisk et al. 2001",
        taxa=("elasmobranch",),
        log_sd=0.7,
    ),
    Estimator(
        "rikhter_efanov",
        rikhter_efanov,
        formula="1.521 tmat^-0.720 - 0.155",
        citation="Rikhter & Efanov 1976",
        log_sd=0.7,
        valid={"tmat": (0.1, 15)},
    ),
    Estimator(
        "rikhter_efanov_2",
        rikhter_efanov_2,
        formula="lw_b K / (exp(K (tmat - t0)) - 1); lw_b = 3.0",
        citation="Rikhter & Efanov 1976",
        log_sd=0.7,
    ),
    Estimator(
        "roff",
        roff,
        formula="3 K / (exp(K tmat) - 1)",
        citation="Roff 1984",
        log_sd=0.7,
    ),
    Estimator(
        "beverton",
        beverton,
        formula="3 K (Linf / Lmat - 1)",
        citation="Beverton 1992",
        log_sd=0.9,
    ),
]
