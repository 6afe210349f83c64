"""Estimators of an M that changes with wet weight, W, or dry weight, W_dry."""

from numpy import exp

from natmort.core.maths import Array
from natmort.estimators.definition import Estimator


def peterson_wroblewski(W_dry: Array) -> Array:
    """M = 1.92 W_dry^-0.25.

    Units: M per year; W_dry in dry g.
    Source: Peterson & Wroblewski (1984), Can. J. Fish. Aquat. Sci. 41:1117, from the theory of size
    spectra.
    """
    return 1.92 * W_dry**-0.25


def mcgurk1986_pw(W_dry: Array) -> Array:
    """M = 365 · 0.00526 W_dry^-0.25.

    Units: M per year; W_dry in dry g.
    Source: McGurk (1986), as cited in Equation 14 of Siegfried & Sansó (2009). The source is per
    day, hence the 365, and the result is peterson_wroblewski to three figures.
    """
    return 365 * 0.00526 * W_dry**-0.25


def lorenzen1996(W: Array) -> Array:
    """M = 3.00 W^-0.288.

    Units: M per year; W in wet g.
    Source: Lorenzen (1996), J. Fish Biol. 49:627, for all natural ecosystems together.
    """
    return 3.00 * W**-0.288


def lorenzen1996_ocean(W: Array) -> Array:
    """M = 3.69 W^-0.305.

    Units: M per year; W in wet g.
    Source: Lorenzen (1996), J. Fish Biol. 49:627, for the ocean.
    """
    return 3.69 * W**-0.305


def lorenzen1996_regression(W: Array, beta0: Array = 3.69, beta1: Array = -0.305) -> Array:
    """M = beta0 W^beta1.

    Units: M per year; W in wet g.
    Source: lorenzen1996_ocean, with coefficients that are drawn as in the R package vitalBayes.
    """
    return beta0 * W**beta1


def mccoy_gillooly(W_dry: Array, T: Array) -> Array:
    """M = 3.2 (W_dry / 4)^-0.27 exp(-7540 (1 / (273 + T) - 1 / 293.15)).

    Units: M per year; W_dry in dry g; T in °C.
    Source: McCoy & Gillooly (2008), in the form that Hamel (2015) gives it.
    """
    return 3.2 * (W_dry / 4) ** -0.27 * exp(-7540 * (1 / (273 + T) - 1 / 293.15))


FORMULAS = [
    Estimator(
        "peterson_wroblewski",
        peterson_wroblewski,
        formula="1.92 W_dry^-0.25",
        citation="Peterson & Wroblewski 1984",
        log_sd=0.9,
    ),
    Estimator(
        "mcgurk1986_pw",
        mcgurk1986_pw,
        formula="365 0.00526 W_dry^-0.25",
        citation="McGurk 1986, per day, times 365",
        log_sd=0.9,
    ),
    Estimator(
        "lorenzen1996",
        lorenzen1996,
        formula="3.00 W^-0.288",
        citation="Lorenzen 1996",
        log_sd=0.9,
    ),
    Estimator(
        "lorenzen1996_ocean",
        lorenzen1996_ocean,
        formula="3.69 W^-0.305",
        citation="Lorenzen 1996",
        log_sd=0.9,
    ),
    Estimator(
        "lorenzen1996_regression",
        lorenzen1996_regression,
        formula="beta0 W^beta1, drawn about 3.69 and -0.305",
        citation="Lorenzen 1996",
        restates_others=True,
        log_sd=0.9,
    ),
    Estimator(
        "mccoy_gillooly",
        mccoy_gillooly,
        formula="3.2 (W_dry / 4)^-0.27 exp(-7540 (1 / (273 + T) - 1 / 293.15))",
        citation="McCoy & Gillooly 2008",
        log_sd=0.9,
    ),
]
