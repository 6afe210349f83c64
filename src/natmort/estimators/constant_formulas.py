"""Estimators of one M for all adults, by what they are based on."""

from natmort.estimators import (
    growth_formulas,
    longevity_formulas,
    maturity_formulas,
    reproduction_formulas,
)

FORMULAS = {
    "longevity": longevity_formulas.FORMULAS,
    "growth": growth_formulas.FORMULAS,
    "maturity": maturity_formulas.FORMULAS,
    "reproduction": reproduction_formulas.FORMULAS,
}
