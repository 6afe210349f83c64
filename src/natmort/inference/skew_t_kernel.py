"""A numba kernel for Azzalini's skew-t log density with its gradient, term by term.

With z = (y - loc) / scale, r = z / sqrt(nu + z²) and m = nu + 1::

    ln f = ln 2 - ln scale + ln t(z; nu) + F(skew · r),   F(x) = ln T(x · sqrt(m); m)

F and its derivatives cost far more than the rest. Terms that share skew and nu share F, so it
is interpolated on short panels. A panel is used only when its own error check passes and it
serves more terms than it has nodes. Every other term takes the exact route.

In names, d_ marks a derivative and per_ a reciprocal.
"""

import math

import numpy as np
from numpy.typing import NDArray

from natmort.inference.compiling import helper, inlined

Floats = NDArray[np.float64]
Slots = NDArray[np.uint32]

# Where each of a term's inputs stands in its row of ``source``, and its derivative in ``slope``.
_INPUTS = 5
_Y, _LOC, _SCALE, _SKEW, _NU = range(_INPUTS)
# What those places of ``slope`` hold while the work is under way.
_KEPT_Z, _KEPT_PER_ROOT, _KEPT_PER_SCALE, _KEPT_X, _KEPT_LOG_KERNEL = range(_INPUTS)

_SAFE_TO_SQUARE = 1e100  # a double overflows near 1e308
_NU_NEEDING_LOG1P = 1e4  # the rounding of 1 + z² / nu is multiplied by about nu / 2
_ASYMPTOTIC_FROM = 16.0  # the least a for the asymptotic series of ln Γ(a + ½) - ln Γ(a)
_SERIES_TOLERANCE = 1e-15  # relative: a few times a double's precision
_FRACTION_TOLERANCE = 1e-14  # relative
_MOST_FRACTION_TERMS = 500

NODES = 14  # the Chebyshev points of a panel
MAX_PANELS = 64
TOLERANCE = 1e-9  # of a panel's last two Chebyshev coefficients
PANEL_EDGE = 1.0 + 1e-9  # a panel runs from -1 to 1, and never serves a term outside that
_DERIVATIVE_WEIGHT = 0.02  # of the derivatives' coefficients in a panel's error, against F's own
_LEAST_PANEL_WIDTH = 1e-6  # for when every term has the same x
# A panel holds its coefficients, and then its number of terms, or 0 if it is unused.
_TERM_COUNT = 3 * NODES
_PANEL_SIZE = _TERM_COUNT + 1

# Matrices from values at the points to Chebyshev coefficients, and from those to powers.
_ANGLES = np.pi * (np.arange(NODES) + 0.5) / NODES
_POINTS = np.cos(_ANGLES)
_TO_CHEBYSHEV = 2 / NODES * np.cos(np.outer(np.arange(NODES), _ANGLES))
_TO_CHEBYSHEV[0] /= 2
_POWERS = [np.polynomial.chebyshev.cheb2poly(row) for row in np.eye(NODES)]
_TO_POWERS = np.array([np.pad(p, (0, NODES - p.size)) for p in _POWERS]).T.copy()


@helper
def _log_gamma_ratio(a: float) -> tuple[float, float]:
    """ln Γ(a + ½) - ln Γ(a) and its derivative, with no cancellation at large a."""
    value = 0.0
    slope = 0.0
    while a < _ASYMPTOTIC_FROM:  # step up, by Γ(a + 1) = a Γ(a)
        value -= math.log1p(0.5 / a)
        slope += 1.0 / a - 1.0 / (a + 0.5)
        a += 1.0
    u = 1.0 / (a * a)
    value += 0.5 * math.log(a) - (1 / 8 - u * (1 / 192 - u * (1 / 640 - u * 17 / 14336))) / a
    slope += 0.5 / a + u * (1 / 8 - u * (1 / 64 - u * (1 / 128 - u * 17 / 2048)))
    return value, slope


@helper
def _log1p_square(x: float) -> float:
    """ln(1 + x²), with no overflow."""
    return math.log1p(x * x) if abs(x) < _SAFE_TO_SQUARE else 2.0 * math.log(abs(x))


@helper
def _series(a: float, p: float) -> tuple[float, float]:
    """The hypergeometric 2F1(a + ½, 1; 3/2; p) and its derivative in a."""
    term = 1.0
    d_term = 0.0
    total = 1.0
    d_total = 0.0
    k = 0.0
    while term > _SERIES_TOLERANCE * total:
        step = p / (k + 1.5)
        d_term = (d_term * (a + 0.5 + k) + term) * step
        term *= (a + 0.5 + k) * step
        total += term
        d_total += d_term
        k += 1.0
    return total, d_total


@helper
def _fraction(a: float, q: float, p: float) -> tuple[float, float]:
    """The continued fraction C of I_q(a, ½) = q^a √p / (B(a, ½) C), and d ln C / da.

    This is the even contraction, which takes both q and p = 1 - q and so stays accurate at
    large a. Numerators and denominators carry their derivatives along.
    """
    lead = a * p - 0.5 * q + 1.0
    top = a * lead / (a + 1.0)
    d_top = (lead / (a + 1.0) + a * p) / (a + 1.0)
    bottom = 1.0
    d_bottom = 0.0
    old_top = 1.0
    d_old_top = 0.0
    old_bottom = 0.0
    d_old_bottom = 0.0
    for step in range(1, _MOST_FRACTION_TERMS):
        # The fraction's nth partial numerator and denominator, an and bn.
        n = float(step)
        u = 1.0 / (a + 2.0 * n - 1.0)
        v = 1.0 / (a + 2.0 * n + 1.0)
        c = n * (0.5 - n) * q
        e = (a + n - 1.0) * u
        f = (a + n - 0.5) * u
        an = e * f * c * q
        d_an = (e + f - 2.0 * e * f) * u * c * q
        g = lead + n * (2.0 - q)
        bn = n + c * u + (a + n) * v * g
        d_bn = -c * u * u + (n + 1.0) * v * v * g + (a + n) * v * p

        # The next convergent, top / bottom, follows from the last two.
        new_top = bn * top + an * old_top
        new_bottom = bn * bottom + an * old_bottom
        d_new_top = d_bn * top + bn * d_top + d_an * old_top + an * d_old_top
        d_new_bottom = d_bn * bottom + bn * d_bottom + d_an * old_bottom + an * d_old_bottom
        old_top = top
        old_bottom = bottom
        d_old_top = d_top
        d_old_bottom = d_bottom
        top = new_top
        bottom = new_bottom
        d_top = d_new_top
        d_bottom = d_new_bottom
        change = abs(top * old_bottom - old_top * bottom)
        if not change > _FRACTION_TOLERANCE * abs(top * old_bottom):  # NaN also ends it
            break
    return top / bottom, d_top / top - d_bottom / bottom


@helper
def _exact(x: float, a: float, log_norm: float, d_norm: float) -> tuple[float, float, float]:
    """F(x), dF/dx and dF/dm, for a = m / 2 and log_norm = -ln B(a, ½)."""
    log_q = -_log1p_square(x)
    q = 1.0 / (1.0 + x * x)
    p = x * x * q if abs(x) < _SAFE_TO_SQUARE else 1.0
    log_front = log_norm + a * log_q
    # Near the centre a series gives the distribution function. Elsewhere a fraction gives the tail.
    if p < 0.3 and a * x * x < 4.0:
        total, d_total = _series(a, p)
        density = math.exp(log_front) * math.sqrt(q)
        cdf = 0.5 + x * density * total
        d_cdf = x * density * ((d_norm + log_q) * total + d_total)
        return math.log(cdf), density / cdf, 0.5 * d_cdf / cdf
    fraction, d_fraction = _fraction(a, q, p)
    log_tail = log_front + math.log(0.5 * math.sqrt(p) / fraction)
    d_tail = 0.5 * (d_norm + log_q - d_fraction)
    hazard = 2.0 * fraction / abs(x)
    if x < 0.0:
        return log_tail, hazard, d_tail
    tail = math.exp(log_tail)
    odds = tail / (1.0 - tail)
    return math.log1p(-tail), hazard * odds, -d_tail * odds


@helper
def _fill_panel(
    table: Floats,
    offset: int,
    centre: float,
    half_width: float,
    a: float,
    log_norm: float,
    d_norm: float,
) -> bool:
    """Write polynomials for F and its two derivatives. True if their series converged.

    From ``offset``, the table has three coefficients for each order: of F, dF/dx and dF/dm.
    """
    for j in range(NODES):
        f, d_x, d_m = _exact(centre + half_width * _POINTS[j], a, log_norm, d_norm)
        for k in range(NODES):
            weight = _TO_CHEBYSHEV[k, j]
            table[offset + 3 * k] += weight * f
            table[offset + 3 * k + 1] += weight * d_x
            table[offset + 3 * k + 2] += weight * d_m
    last_two = offset + 3 * (NODES - 2)
    error = abs(table[last_two]) + abs(table[last_two + 3])
    error += _DERIVATIVE_WEIGHT * (abs(table[last_two + 1]) + abs(table[last_two + 4]))
    error += _DERIVATIVE_WEIGHT * (abs(table[last_two + 2]) + abs(table[last_two + 5]))
    # From Chebyshev terms to powers, in place: a power draws only on terms of its order or more.
    for k in range(NODES):
        f = 0.0
        d_x = 0.0
        d_m = 0.0
        for j in range(k, NODES, 2):
            f += _TO_POWERS[k, j] * table[offset + 3 * j]
            d_x += _TO_POWERS[k, j] * table[offset + 3 * j + 1]
            d_m += _TO_POWERS[k, j] * table[offset + 3 * j + 2]
        table[offset + 3 * k] = f
        table[offset + 3 * k + 1] = d_x
        table[offset + 3 * k + 2] = d_m
    return error < TOLERANCE


@inlined
def _interpolate(table: Floats, offset: int, t: float) -> float:
    """One of a panel's polynomials at t in [-1, 1], its odd and even powers side by side."""
    first = np.uint64(offset)  # unsigned, so that indexing needs no test for a negative index
    square = t * t
    even = table[first + np.uint64(3 * NODES - 6)]
    odd = table[first + np.uint64(3 * NODES - 3)]
    for k in range(1, NODES // 2):
        even = even * square + table[first + np.uint64(3 * NODES - 6 - 6 * k)]
        odd = odd * square + table[first + np.uint64(3 * NODES - 3 - 6 * k)]
    return even + t * odd


@helper
def _run(start: int, stop: int, value: Floats, source: Slots, logp: Floats, slope: Floats) -> None:
    """Fill in the terms from start to stop, which share skew and nu."""
    skew = value[source[_INPUTS * start + _SKEW]]
    nu = value[source[_INPUTS * start + _NU]]
    a = 0.5 * (nu + 1.0)
    log_norm, d_norm = _log_gamma_ratio(a)
    log_norm -= 0.5 * math.log(math.pi)
    # The part of ln f that depends on nu alone, and its derivative.
    constant, d_constant = _log_gamma_ratio(0.5 * nu)
    constant += math.log(2.0) - 0.5 * math.log(nu * math.pi)
    d_constant = 0.5 * (d_constant - 1.0 / nu)
    per_nu = 1.0 / nu

    # First the Student-t part. Until the last pass, a term's slopes hold its working values.
    lowest_x = math.inf
    highest_x = -math.inf
    scale = 1.0
    log_scale = 0.0
    per_scale = 1.0
    for i in range(start, stop):
        row = _INPUTS * i
        if value[source[row + _SCALE]] != scale:
            scale = value[source[row + _SCALE]]
            log_scale = math.log(scale)
            per_scale = 1.0 / scale
        z = (value[source[row + _Y]] - value[source[row + _LOC]]) * per_scale
        per_root = 1.0 / math.sqrt(nu + z * z) if abs(z) < _SAFE_TO_SQUARE else 1.0 / abs(z)
        if abs(z) < _SAFE_TO_SQUARE and nu < _NU_NEEDING_LOG1P:
            log_kernel = math.log(1.0 + z * z * per_nu)  # twice as quick as log1p
        else:
            log_kernel = _log1p_square(z * math.sqrt(per_nu))
        logp[i] = constant - log_scale - a * log_kernel
        x = skew * (z * per_root)
        slope[row + _KEPT_Z] = z
        slope[row + _KEPT_PER_ROOT] = per_root
        slope[row + _KEPT_PER_SCALE] = per_scale
        slope[row + _KEPT_LOG_KERNEL] = log_kernel
        slope[row + _KEPT_X] = x  # never worked out again, so that it stays within its range
        lowest_x = x if x < lowest_x else lowest_x
        highest_x = x if x > highest_x else highest_x

    # Panels tile the range that x takes in these terms. Their width follows the distance to
    # F's nearest complex singularity.
    panels_wanted = (highest_x - lowest_x) * math.sqrt(0.3 * nu + 2.5) + 1.0
    panels = int(panels_wanted) if 1.0 <= panels_wanted < MAX_PANELS else MAX_PANELS
    width = max((highest_x - lowest_x) / panels, _LEAST_PANEL_WIDTH)
    per_width = 1.0 / width
    table = np.zeros(panels * _PANEL_SIZE)
    for i in range(start, stop):
        position = (slope[_INPUTS * i + _KEPT_X] - lowest_x) * per_width
        panel = int(position) if 0.0 <= position < panels else panels - 1
        table[panel * _PANEL_SIZE + _TERM_COUNT] += 1.0
    for panel in range(panels):
        offset = panel * _PANEL_SIZE
        centre = lowest_x + (panel + 0.5) * width
        has_few_terms = table[offset + _TERM_COUNT] <= NODES
        if has_few_terms or not _fill_panel(
            table, offset, centre, 0.5 * width, a, log_norm, d_norm
        ):
            table[offset + _TERM_COUNT] = 0.0

    # Last, add F to each term, and put its derivatives in place of its working values.
    for i in range(start, stop):
        row = _INPUTS * i
        z = slope[row + _KEPT_Z]
        per_root = slope[row + _KEPT_PER_ROOT]
        per_scale = slope[row + _KEPT_PER_SCALE]
        log_kernel = slope[row + _KEPT_LOG_KERNEL]
        r = z * per_root
        x = slope[row + _KEPT_X]
        position = (x - lowest_x) * per_width
        panel = int(position) if 0.0 <= position < panels else panels - 1
        offset = panel * _PANEL_SIZE
        t = 2.0 * (position - panel) - 1.0
        if table[offset + _TERM_COUNT] > 0.0 and abs(t) < PANEL_EDGE:
            f = _interpolate(table, offset, t)
            d_x = _interpolate(table, offset + 1, t)
            d_m = _interpolate(table, offset + 2, t)
        else:
            f, d_x, d_m = _exact(x, a, log_norm, d_norm)
        d_z = (d_x * skew * (nu * per_root * per_root) - 2.0 * a * r) * per_root
        logp[i] += f
        slope[row + _Y] = d_z * per_scale
        slope[row + _LOC] = -d_z * per_scale
        slope[row + _SCALE] = -(1.0 + z * d_z) * per_scale
        slope[row + _SKEW] = d_x * r
        slope[row + _NU] = (
            d_constant
            + a * r * r * per_nu
            + d_m
            - 0.5 * (log_kernel + d_x * x * per_root * per_root)
        )


def skew_t(value: Floats, source: Slots, logp: Floats, slope: Floats) -> None:
    """Write each term's log density into ``logp`` and its five derivatives into ``slope``.

    Term i's y, loc, scale, skew and nu are ``value[source[5 i : 5 i + 5]]``. It is quickest
    when terms with the same skew and nu are neighbours. Impossible parameters give -inf.
    """
    start = 0
    while start < logp.size:
        skew = value[source[_INPUTS * start + _SKEW]]
        nu = value[source[_INPUTS * start + _NU]]
        stop = start
        while stop < logp.size and nu > 0.0:
            row = _INPUTS * stop
            scale = value[source[row + _SCALE]]
            if (
                value[source[row + _SKEW]] != skew
                or value[source[row + _NU]] != nu
                or not scale > 0.0
            ):
                break
            residual = value[source[row + _Y]] - value[source[row + _LOC]]
            if not math.isfinite(residual + scale + skew + nu):  # one test for them all
                break
            stop += 1
        if stop > start:
            _run(start, stop, value, source, logp, slope)
            start = stop
        else:
            logp[start] = -math.inf
            for k in range(_INPUTS):
                slope[_INPUTS * start + k] = 0.0
            start += 1
