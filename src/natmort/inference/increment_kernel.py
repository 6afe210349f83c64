"""A numba kernel for the conditional log density of a length at recapture, with its gradient.

``growth/increments.py`` gives the model and its symbols. Its integral over ln(K A) is a sum over
fixed steps. They are short for young fish, whose length tells their age, and long for old ones.
Steps that moved with the parameters would leave ripples in the likelihood, where chains get stuck.

What depends on the step alone is worked out again only when the parameters change, and the weights
of the steps only when the length at release does. In names, d_ marks a derivative.
"""

import math

import numpy as np

from natmort.inference.compiling import helper
from natmort.inference.vector_maths import Floats, Slots

# Where each of a term's inputs stands in its row. R is exp(-K Δt), and RHO is exp(-κ Δt).
INPUTS = 9
_LINF, _KA, _S, _CV2, _E2, _R, _RHO, _L1, _L2 = range(INPUTS)
_SHARED = 5  # the first inputs, on which a fish's length at release depends
_NEGLIGIBLE = -20.0  # the log of a step's part in the sum, against that of the greatest

# The steps run from 2% of Linf to all of it. They follow a cv down to 0.04, and an s down to 0.12.
_COUNT = np.arange(-52.0, 28.0)
_LOG_KA = 0.07 * _COUNT + 0.25 * np.expm1(_COUNT / 8)
_LOG_WIDTH = np.log(0.07 + 0.25 / 8 * np.exp(_COUNT / 8))
_SHARE_OF_LINF = -np.expm1(-np.exp(_LOG_KA))
_STEPS = _COUNT.size
# The rows of the table of steps. _W_BY_ is a derivative of ln w.
_M1, _PER_V1, _Z, _LOG_SCALE, _LOG_W, _W_BY_M1, _W_BY_V1, _MISS, _PER_V, _EXPONENT = range(10)


@helper
def _fill_steps(x: Floats, steps: Floats) -> None:
    """The mean and variance of the length at release, and the density of the age, at each step."""
    for j in range(_STEPS):
        steps[_M1, j] = m1 = x[_LINF] * _SHARE_OF_LINF[j]
        steps[_Z, j] = z = (_LOG_KA[j] - math.log(x[_KA])) / x[_S]
        v1 = x[_CV2] * m1 * m1 + x[_E2]
        steps[_PER_V1, j] = 1.0 / v1
        steps[_LOG_SCALE, j] = _LOG_WIDTH[j] - 0.5 * (z * z + math.log(v1))


@helper
def _weigh_steps(x: Floats, steps: Floats, d_sum: Floats) -> None:
    """Give each step ln(w / sum of w), and put the derivatives of ln(sum of w) in ``d_sum``."""
    top = -math.inf
    for j in range(_STEPS):
        by_m1 = (x[_L1] - steps[_M1, j]) * steps[_PER_V1, j]
        steps[_LOG_W, j] = steps[_LOG_SCALE, j] - 0.5 * by_m1 * (x[_L1] - steps[_M1, j])
        steps[_W_BY_M1, j] = by_m1
        steps[_W_BY_V1, j] = 0.5 * (by_m1 * by_m1 - steps[_PER_V1, j])
        top = max(top, steps[_LOG_W, j])
    total = by_linf = by_ka = by_s = by_cv2 = by_e2 = 0.0
    for j in range(_STEPS):
        if steps[_LOG_W, j] - top > _NEGLIGIBLE:
            w = math.exp(steps[_LOG_W, j] - top)
            m1 = steps[_M1, j]
            by_v1 = w * steps[_W_BY_V1, j]
            by_m1 = w * steps[_W_BY_M1, j] + by_v1 * 2.0 * x[_CV2] * m1
            total += w
            by_linf += by_m1 * m1
            by_ka += w * steps[_Z, j]
            by_s += w * steps[_Z, j] * steps[_Z, j]
            by_cv2 += by_v1 * m1 * m1
            by_e2 += by_v1
    d_sum[_LINF] = by_linf / (x[_LINF] * total)
    d_sum[_KA] = by_ka / (x[_KA] * x[_S] * total)
    d_sum[_S] = by_s / (x[_S] * total)
    d_sum[_CV2] = by_cv2 / total
    d_sum[_E2] = by_e2 / total
    log_total = top + math.log(total)
    for j in range(_STEPS):
        steps[_LOG_W, j] -= log_total


@helper
def _term(x: Floats, steps: Floats, d_sum: Floats, slope: Floats) -> float:
    """Return one fish's log density, and write its derivatives."""
    Linf, cv2, R, rho = x[_LINF], x[_CV2], x[_R], x[_RHO]
    e2, L2 = x[_E2], x[_L2]
    for j in range(_STEPS):
        m2 = Linf - (Linf - steps[_M1, j]) * R
        C = cv2 * steps[_M1, j] * m2 * rho
        steps[_MISS, j] = miss = L2 - m2 - C * steps[_W_BY_M1, j]
        steps[_PER_V, j] = per_V = 1.0 / (cv2 * m2 * m2 + e2 - C * C * steps[_PER_V1, j])
        steps[_EXPONENT, j] = steps[_LOG_W, j] - 0.5 * miss * miss * per_V
    top = -math.inf
    for j in range(_STEPS):
        top = max(top, steps[_EXPONENT, j])

    total = d_linf = d_ka = d_s = d_cv2 = d_e2 = d_r = d_rho = 0.0
    for j in range(_STEPS):
        if steps[_EXPONENT, j] - top < _NEGLIGIBLE:
            continue
        m1 = steps[_M1, j]
        m2 = Linf - (Linf - m1) * R
        per_V = steps[_PER_V, j]
        part = math.exp(steps[_EXPONENT, j] - top) * math.sqrt(per_V)
        total += part
        # Back through the conditional normal, to its moments; and from those to the inputs.
        regression = cv2 * m1 * m2 * rho * steps[_PER_V1, j]
        d_mean = part * steps[_MISS, j] * per_V
        d_V = 0.5 * (d_mean * steps[_MISS, j] - part) * per_V
        of_the_mean = d_mean * steps[_W_BY_M1, j]
        d_C = of_the_mean - 2.0 * d_V * regression
        d_v1 = regression * (d_V * regression - of_the_mean) + part * steps[_W_BY_V1, j]
        d_m2 = d_mean + cv2 * (2.0 * d_V * m2 + d_C * m1 * rho)
        d_m1 = part * steps[_W_BY_M1, j] - d_mean * regression + d_m2 * R
        d_m1 += cv2 * (2.0 * d_v1 * m1 + d_C * m2 * rho)
        d_linf += d_m1 * m1 + d_m2 * (1.0 - R) * Linf
        d_ka += part * steps[_Z, j]
        d_s += part * steps[_Z, j] * steps[_Z, j]
        d_cv2 += d_V * m2 * m2 + d_v1 * m1 * m1 + d_C * m1 * m2 * rho
        d_e2 += d_V + d_v1
        d_r -= d_m2 * (Linf - m1)
        d_rho += d_C * cv2 * m1 * m2
    slope[_LINF] = d_linf / (Linf * total) - d_sum[_LINF]
    slope[_KA] = d_ka / (x[_KA] * x[_S] * total) - d_sum[_KA]
    slope[_S] = d_s / (x[_S] * total) - d_sum[_S]
    slope[_CV2] = d_cv2 / total - d_sum[_CV2]
    slope[_E2] = d_e2 / total - d_sum[_E2]
    slope[_R] = d_r / total
    slope[_RHO] = d_rho / total
    slope[_L1] = slope[_L2] = 0.0  # they are data
    return top + math.log(total / math.sqrt(2.0 * math.pi))


def increments(value: Floats, source: Slots, logp: Floats, slope: Floats) -> None:
    """Write each term's log density into ``logp``, and its derivatives into ``slope``.

    Term i's inputs are ``value[source[9 i : 9 i + 9]]``. It is quickest when terms with the same
    parameters and length at release are neighbours.
    """
    steps = np.empty((_EXPONENT + 1, _STEPS))
    d_sum = np.empty(_SHARED)
    x = np.empty(INPUTS)
    for i in range(logp.size):
        has_new_parameters = i == 0
        has_new_length = i == 0 or x[_L1] != value[source[INPUTS * i + _L1]]
        for k in range(INPUTS):
            has_new_parameters |= k < _SHARED and x[k] != value[source[INPUTS * i + k]]
            x[k] = value[source[INPUTS * i + k]]
        if has_new_parameters:
            _fill_steps(x, steps)
        if has_new_parameters or has_new_length:
            _weigh_steps(x, steps, d_sum)
        logp[i] = _term(x, steps, d_sum, slope[INPUTS * i : INPUTS * (i + 1)])
