"""The three curves that have three parameters: von Bertalanffy's, Gompertz's and the logistic."""

from natmort.core.maths import NUMPY, Array, Maths
from natmort.growth.curves.definition import Curve


def von_bertalanffy(age: Array, Linf: Array, K: Array, t0: Array, xp: Maths = NUMPY) -> Array:
    """Length in cm at an age in years, on the curve for which estimators of M were calibrated.

    Equation 1 of López Quintero et al. (2017).
    """
    return Linf * (1 - xp.exp(-K * (age - t0)))


def von_bertalanffy_age(length: Array, Linf: Array, K: Array, t0: Array, xp: Maths) -> Array:
    return t0 - xp.log(1 - length / Linf) / K


def gompertz(age: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths = NUMPY) -> Array:
    """Length in cm at an age in years, on a curve that grows fastest at Linf / e."""
    return Linf * xp.exp(-xp.exp(-k * (age - t_inflection)))


def _gompertz_age(length: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths) -> Array:
    return t_inflection - xp.log(-xp.log(length / Linf)) / k


def logistic(age: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths = NUMPY) -> Array:
    """Length in cm at an age in years, on a curve that grows fastest at Linf / 2."""
    return Linf / (1 + xp.exp(-k * (age - t_inflection)))


def _logistic_age(length: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths) -> Array:
    return t_inflection - xp.log(Linf / length - 1) / k


VON_BERTALANFFY = Curve("von Bertalanffy", von_bertalanffy, von_bertalanffy_age, "K", "t0")
GOMPERTZ = Curve("Gompertz", gompertz, _gompertz_age, "k_gompertz", "t_inflection")
LOGISTIC = Curve("logistic", logistic, _logistic_age, "k_logistic", "t_inflection")
