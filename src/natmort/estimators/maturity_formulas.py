"""Estimators of one M for all adults, from maturity (tmat or Lmat) or reproductive effort (GSI).

GSI, the gonadosomatic index, is the wet weight of the ovaries divided by somatic weight. In the
code, expm1(x) is exp(x) - 1.
"""

from numpy import expm1

from natmort.core.maths import Array
from natmort.estimators.definition import Limit, estimator
from natmort.estimators.growth_formulas import MOST_EXPONENT, MOST_T0_SHARE

_T0_NEAR_TMAT = Limit(lambda t0, tmat: t0 / tmat, high=MOST_T0_SHARE)


@estimator("maturity", "Jensen 1996", log_sd=0.7)
def jensen_tmat(tmat: Array) -> Array:
    """M = 1.65 / tmat.

    Units: M per year; tmat in years.
    Source: Jensen (1996), Can. J. Fish. Aquat. Sci. 53:820.
    """
    return 1.65 / tmat


@estimator("maturity", "Charnov & Berrigan 1990", log_sd=0.7)
def charnov_berrigan(tmat: Array) -> Array:
    """M = 2 / tmat.

    Units: M per year; tmat in years.
    Source: Charnov & Berrigan (1990).
    """
    return 2 / tmat


@estimator("maturity", "Hisano et al. 2011", log_sd=0.7, limits=[_T0_NEAR_TMAT])
def hisano(tmat: Array, t0: Array) -> Array:
    """M = 1.65 / (tmat - t0).

    Units: M per year; tmat and t0 in years.
    Source: Hisano et al. (2011).
    """
    return 1.65 / (tmat - t0)


@estimator("maturity", "Frisk et al. 2001", log_sd=0.7, taxa=("elasmobranch",))
def frisk_tmat(tmat: Array) -> Array:
    """M = 1 / (0.44 tmat + 1.87).

    Units: M per year; tmat in years.
    Source: Frisk et al. (2001), for female elasmobranchs.
    """
    return 1 / (0.44 * tmat + 1.87)


@estimator(
    "maturity",
    "Rikhter & Efanov 1976",
    log_sd=0.7,
    valid={"tmat": (0.1, 15)},
    limits=[Limit(lambda tmat: tmat, high=12.5)],
)
def rikhter_efanov(tmat: Array) -> Array:
    """M = 1.521 tmat^-0.720 - 0.155.

    Units: M per year; tmat in years.
    Source: Rikhter & Efanov (1976). It falls below zero when tmat is over 23.85. At its limit it
    has fallen to 0.7 of jensen_tmat.
    """
    return 1.521 * tmat**-0.720 - 0.155


@estimator(
    "maturity",
    "Rikhter & Efanov 1976",
    log_sd=0.7,
    limits=[Limit(lambda K, t0, tmat: K * (tmat - t0), high=MOST_EXPONENT), _T0_NEAR_TMAT],
)
def rikhter_efanov_2(K: Array, t0: Array, tmat: Array, lw_b: Array = 3.0) -> Array:
    """M = lw_b K / (exp(K (tmat - t0)) - 1).

    Units: M and K per year; t0 and tmat in years.
    Source: Rikhter & Efanov (1976). lw_b is the exponent of weight on length.
    """
    return lw_b * K / expm1(K * (tmat - t0))


@estimator(
    "maturity",
    "Roff 1984",
    log_sd=0.7,
    limits=[Limit(lambda K, tmat: K * tmat, high=MOST_EXPONENT)],
)
def roff(K: Array, tmat: Array) -> Array:
    """M = 3 K / (exp(K tmat) - 1).

    Units: M and K per year; tmat in years.
    Source: Roff (1984), Can. J. Fish. Aquat. Sci. 41:989.
    """
    return 3 * K / expm1(K * tmat)


@estimator(
    "maturity",
    "Beverton 1992",
    log_sd=0.9,
    limits=[Limit(lambda Linf, Lmat: Lmat / Linf, low=0.23, high=0.85)],
)
def beverton(K: Array, Linf: Array, Lmat: Array) -> Array:
    """M = 3 K (Linf / Lmat - 1).

    Units: M and K per year; Linf and Lmat in cm.
    Source: Beverton (1992).

    It is zero where Lmat reaches Linf. At its upper limit it gives M/K = 0.53, a third of
    hamel_cope_k. At the lower one it gives 10: only 2.5% of the stocks of Then et al. (2015) are
    above 5.8, and none is above 21.
    """
    return 3 * K * (Linf / Lmat - 1)


@estimator("reproduction", "Gunderson & Dygert 1988", log_sd=0.43, taxa=("teleost",))
def gunderson_dygert(GSI: Array) -> Array:
    """M = 0.03 + 1.68 GSI.

    Units: M per year; GSI as a fraction.
    Source: Gunderson & Dygert (1988), J. Cons. 44:200.
    """
    return 0.03 + 1.68 * GSI


@estimator(
    "reproduction", "Gunderson 1997", log_sd=0.43, error_source="published", taxa=("teleost",)
)
def gunderson1997(GSI: Array) -> Array:
    """M = 1.79 GSI.

    Units: M per year; GSI as a fraction.
    Source: Gunderson (1997), Can. J. Fish. Aquat. Sci. 54:990, for 28 stocks.
    """
    return 1.79 * GSI


@estimator("reproduction", "Hamel 2015", log_sd=0.43, error_source="published", taxa=("teleost",))
def hamel_gsi(GSI: Array) -> Array:
    """M = 1.817 GSI.

    Units: M per year; GSI as a fraction.
    Source: Hamel (2015), ICES J. Mar. Sci. 72:62, refitted to the stocks of gunderson1997.
    """
    return 1.817 * GSI
