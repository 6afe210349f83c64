"""Estimators of M that changes with length, weight or age, by what they are based on."""

from natmort.estimators import chen_watanabe, length_formulas, weight_formulas

FORMULAS = {
    "length": length_formulas.FORMULAS,
    "weight": weight_formulas.FORMULAS,
    "age": chen_watanabe.FORMULAS,
}
