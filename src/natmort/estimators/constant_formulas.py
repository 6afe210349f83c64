"""Estimators of one M for all adults, by what they are based on."""

from natmort.estimators import (
    growth_formulas,
    longevity_formulas,
    maturity_formulas,
    reproduction_formulas,
    then_refits,
)

FORMULAS = {
    "longevity": longevity_formulas.FORMULAS + then_refits.BY_LONGEVITY,
    "growth": growth_formulas.FORMULAS + then_refits.BY_GROWTH,
    "maturity": maturity_formulas.FORMULAS,
    "reproduction": reproduction_formulas.FORMULAS,
}
