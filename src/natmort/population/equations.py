"""The population's equations. Their numbers are those of Siegfried and Sansó (2009).

Equation 16 is ``von_bertalanffy``, in ``growth/curves``. Age is the last axis of every array.
"""

import numpy as np
from scipy import special

from natmort.core.maths import Floats

_LOGIT_OF_95_PERCENT = np.log(19)


def weight_at_length(length: Floats, lw_a: float, lw_b: float) -> Floats:
    """W = lw_a L^lw_b, in g for a length in cm. Equation 17, which is in kg."""
    return lw_a * length**lw_b


def litter_size(length: Floats, intercept: float, slope: float) -> Floats:
    """Phi = max(0, intercept + slope L), the young of a mature female. Equation 18.

    The straight line is our reading of a garbled equation, and its floor at 0 is ours too.
    """
    return np.maximum(0, intercept + slope * length)


def logistic(x: Floats, at_50: float, at_95: float) -> Floats:
    """1 / (1 + exp(-ln(19) (x - at_50) / (at_95 - at_50))). It falls if at_95 is the smaller."""
    return special.expit(_LOGIT_OF_95_PERCENT * (x - at_50) / (at_95 - at_50))


def share_mature(age: Floats, tmat: float, tmat_width: float) -> Floats:
    """P = 1 / (1 + exp(-c (a - tmat))), with c = ln(19) / tmat_width. Equation 19."""
    return logistic(age, tmat, tmat + tmat_width)


def beverton_holt(output: Floats, alpha: float, beta: float) -> Floats:
    """R = E / (alpha + beta E), the recruits from a spawning output E. Equation 20.

    The equation is garbled, so the choice of this form of Beverton and Holt's curve is ours. No
    output gives no recruits, even when alpha is 0, as it is at a steepness of 1.
    """
    return np.divide(output, alpha + beta * output, out=np.zeros_like(output), where=output > 0)


def alpha_from_steepness(steepness: float, unfished_output_per_recruit: float) -> float:
    """alpha = phi0 (1 - h) / (4 h), so that a fifth of the unfished output gives h R0 recruits."""
    return unfished_output_per_recruit * (1 - steepness) / (4 * steepness)


def beta_from_steepness(steepness: float, R0: float) -> float:
    """beta = (5 h - 1) / (4 h R0), so that the unfished output gives R0 recruits."""
    return (5 * steepness - 1) / (4 * steepness * R0)


def natural_mortality(length: Floats, U: Floats, m1: float, m2: float, m3: float) -> Floats:
    """M = m1 + m2 / L + m3 U, per year. The exponent of Equation 21."""
    return m1 + m2 / length + m3 * U


def bathtub(age: Floats, d: float, g: float, lambda_d: float, lambda_g: float) -> Floats:
    """U = exp(-lambda_d (a - d)) + exp(lambda_g (a - g)). Equation 22.

    Its factor c only ever multiplies m3, so we set it to 1.
    """
    return np.exp(-lambda_d * (age - d)) + np.exp(lambda_g * (age - g))


def total_mortality(M: Floats, F: float, selectivity: Floats) -> Floats:
    """Z = M + F S, per year. The fishing is ours: Equation 21 has M alone."""
    return M + F * selectivity


def survivors(numbers: Floats, Z: Floats) -> Floats:
    """N(a + 1, t + 1) = N(a, t) exp(-Z(a)). Equation 21. None outlives the last age."""
    return numbers[..., :-1] * np.exp(-Z[:-1])


def yield_at_age(numbers: Floats, weight: Floats, M: Floats, F: Floats) -> Floats:
    """Y = (1 - exp(-F - M)) N W F / (F + M), in g a year. Equation 1, with F at each age."""
    return -np.expm1(-F - M) * numbers * weight * F / (F + M)


def spawning_output(numbers: Floats, maturity: Floats, fecundity: Floats) -> Floats:
    """E = the sum over ages of N P Phi, at the start of the year."""
    return np.sum(numbers * maturity * fecundity, axis=-1)


def lognormal_factor(z: Floats, sd: float) -> Floats:
    """exp(sd z - sd^2 / 2), which has a mean of 1 if z is standard normal."""
    return np.exp(sd * z - sd**2 / 2)


def survivorship(Z: Floats) -> Floats:
    """l(a) = exp(-(the sum of Z over younger ages)): the stable age structure, per recruit."""
    return np.exp(-np.concatenate([[0.0], np.cumsum(Z[:-1])]))


def equilibrium_recruits(output_per_recruit: float, alpha: float, beta: float) -> float:
    """R = (1 - alpha / phi) / beta, which solves Equation 20 when E = R phi."""
    return (1 - alpha / output_per_recruit) / beta


def adult_mortality(M: Floats, maturity: Floats) -> float:
    """The sum of l P M over the sum of l P: the mean M of mature fish, unfished and stable."""
    return float(np.average(M, weights=survivorship(M) * maturity))
