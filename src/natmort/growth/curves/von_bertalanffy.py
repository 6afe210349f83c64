"""Von Bertalanffy's curve, on which the estimators of M were calibrated."""

from natmort.core.maths import NUMPY, Array, Maths
from natmort.growth.curves.definition import Curve


def von_bertalanffy(age: Array, Linf: Array, K: Array, t0: Array, xp: Maths = NUMPY) -> Array:
    """Length in cm at an age in years. Equation 1 of López Quintero et al. (2017)."""
    return Linf * (1 - xp.exp(-K * (age - t0)))


def age_at_length(length: Array, Linf: Array, K: Array, t0: Array, xp: Maths = NUMPY) -> Array:
    return t0 - xp.log(1 - length / Linf) / K


VON_BERTALANFFY = Curve("von Bertalanffy", von_bertalanffy, age_at_length, rate="K", origin="t0")
