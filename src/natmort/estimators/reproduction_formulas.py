"""Estimators of one M for all adults, from the gonadosomatic index.

GSI is the wet weight of the ovaries divided by somatic weight.
"""

from natmort.core.maths import Array
from natmort.estimators.definition import Estimator


def gunderson_dygert(GSI: Array) -> Array:
    """M = 0.03 + 1.68 GSI.

    Units: M per year; GSI as a fraction.
    Source: Gunderson & Dygert (1988), J. Cons. 44:200.
    """
    return 0.03 + 1.68 * GSI


def gunderson1997(GSI: Array) -> Array:
    """M = 1.79 GSI.

    Units: M per year; GSI as a fraction.
    Source: Gunderson (1997), Can. J. Fish. Aquat. Sci. 54:990, for 28 stocks.
    """
    return 1.79 * GSI


def hamel_gsi(GSI: Array) -> Array:
    """M = 1.817 GSI.

    Units: M per year; GSI as a fraction.
    Source: Hamel (2015), ICES J. Mar. Sci. 72:62, refitted to the stocks of gunderson1997.
    """
    return 1.817 * GSI


FORMULAS = [
    Estimator(
        "gunderson_dygert",
        gunderson_dygert,
        formula="0.03 + 1.68 GSI",
        citation="Gunderson & Dygert 1988",
        taxa=("teleost",),
        log_sd=0.43,
    ),
    Estimator(
        "gunderson1997",
        gunderson1997,
        formula="1.79 GSI",
        citation="Gunderson 1997",
        taxa=("teleost",),
        log_sd=0.43,
        error_source="published",
    ),
    Estimator(
        "hamel_gsi",
        hamel_gsi,
        formula="1.817 GSI",
        citation="Hamel 2015",
        taxa=("teleost",),
        log_sd=0.43,
        error_source="published",
    ),
]
