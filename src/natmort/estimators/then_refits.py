"""The models of Then et al. (2015), ICES J. Mar. Sci. 72:82, that are not in their Table 3.

The paper fits and scores these, but prints almost none of their coefficients. Those here are OUR
REFIT, by the methods of its Table 1, to the stocks that its authors compiled, with the sample sizes
of its Table 2. Each log-SD is ours too: the root mean square of ln(recorded M / estimate) on the
215 complete stocks. ``natmort calibrate then2015.csv`` gives the coefficients in refits.csv, and
the log-SDs in errors.csv.

In the code, expm1(x) is exp(x) - 1.
"""

from collections.abc import Callable

from numpy import expm1

from natmort.core.maths import NUMPY, Array
from natmort.estimators.definition import Estimator
from natmort.estimators.longevity_formulas import then_lm

exp = NUMPY.exp
ln = NUMPY.log


def then_gm(tmax: Array) -> Array:
    """M = exp(1.952 - 1.099 ln(tmax)).

    Units: M per year; tmax in years.
    Source: our refit of Hoenig_gm, a geometric-mean regression of ln M, to 226 stocks.
    """
    return exp(1.952 - 1.099 * ln(tmax))


def then_pauly_lm(K: Array, Linf: Array, T: Array) -> Array:
    """M = exp(0.6063 + 0.4881 ln(K) - 0.3945 ln(Linf) + 0.196 ln(T)).

    Units: M and K per year; Linf in cm; T in °C, above 0.
    Source: our refit of Pauly_lm, by least squares on the scale of ln M, to 215 stocks. The paper
    prints only the 0.196.
    """
    return exp(0.6063 + 0.4881 * ln(K) - 0.3945 * ln(Linf) + 0.196 * ln(T))


def then_pauly_lm_no_t(K: Array, Linf: Array) -> Array:
    """M = exp(1.070 + 0.5575 ln(K) - 0.3481 ln(Linf)).

    Units: M and K per year; Linf in cm.
    Source: our refit of Pauly_lm-T, by least squares on the scale of ln M, to 218 stocks.
    """
    return exp(1.070 + 0.5575 * ln(K) - 0.3481 * ln(Linf))


def then_pauly_nls(K: Array, Linf: Array, T: Array) -> Array:
    """M = 2.338 K^0.6190 Linf^-0.4354 T^0.2766.

    Units: M and K per year; Linf in cm; T in °C, above 0.
    Source: our refit of Pauly_nls, by least squares on the scale of M, to 215 stocks.
    """
    return 2.338 * K**0.6190 * Linf**-0.4354 * T**0.2766


def then_alverson_carney(K: Array, tmax: Array) -> Array:
    """M = 3 K / (exp(0.4103 K tmax) - 1).

    Units: M and K per year; tmax in years.
    Source: our refit of Alverson-Carney, by least squares on the scale of M, to 215 stocks. The
    paper advises against this model.
    """
    return 3 * K / expm1(0.4103 * K * tmax)


def then_weighted(tmax: Array, K: Array, Linf: Array, T: Array) -> Array:
    """M = 0.77 then_lm + 0.23 then_pauly_lm.

    Units: M and K per year; tmax in years; Linf in cm; T in °C, above 0.
    Source: the paper's "Weighted M". The weights and then_lm are as printed, and then_pauly_lm is
    our refit.
    """
    return 0.77 * then_lm(tmax) + 0.23 * then_pauly_lm(K, Linf, T)


def _refit(function: Callable[..., Array], formula: str, log_sd: float) -> Estimator:
    return Estimator(
        function.__name__,
        function,
        formula=formula,
        citation="Then et al. 2015, refitted here",
        log_sd=log_sd,
        error_source="refitted",
        restates_others=True,
    )


BY_LONGEVITY = [
    _refit(then_gm, "exp(1.952 - 1.099 ln(tmax))", log_sd=0.444),
    _refit(then_weighted, "0.77 then_lm + 0.23 then_pauly_lm", log_sd=0.502),
]
BY_GROWTH = [
    _refit(
        then_pauly_lm,
        "exp(0.6063 + 0.4881 ln(K) - 0.3945 ln(Linf) + 0.196 ln(T))",
        log_sd=0.823,
    ),
    _refit(then_pauly_lm_no_t, "exp(1.070 + 0.5575 ln(K) - 0.3481 ln(Linf))", log_sd=0.828),
    _refit(then_pauly_nls, "2.338 K^0.6190 Linf^-0.4354 T^0.2766", log_sd=0.846),
    _refit(then_alverson_carney, "3 K / (exp(0.4103 K tmax) - 1)", log_sd=1.579),
]
