"""A numba kernel for Azzalini's skew-t log density with its gradient, term by term.

With z = (y - loc) / scale, r = z / sqrt(nu + z²) and m = nu + 1::

    ln f = ln 2 - ln scale + ln t(z; nu) + F(skew · r),   F(x) = ln T(x · sqrt(m); m)

F and its derivatives cost far more than the rest. Terms that share skew and nu share F, so it
is interpolated on short panels. A panel is used only when its own error check passes and it
serves more terms than it has nodes. Every other term takes the exact route.
"""

import math

import numpy as np
from numpy.typing import NDArray

from natmort.inference.compiling import helper, inlined

Floats = NDArray[np.float64]
Slots = NDArray[np.uint32]

NODES = 14
MAX_PANELS = 64
TOLERANCE = 1e-9  # of a panel's last two Chebyshev coefficients
PANEL_EDGE = 1.0 + 1e-9  # a panel runs from -1 to 1, and never serves a term outside that

_ANGLES = np.pi * (np.arange(NODES) + 0.5) / NODES
_POINTS = np.cos(_ANGLES)
_TO_CHEBYSHEV = 2 / NODES * np.cos(np.outer(np.arange(NODES), _ANGLES))
_TO_CHEBYSHEV[0] /= 2
_POWERS = [np.polynomial.chebyshev.cheb2poly(row) for row in np.eye(NODES)]
_TO_POWERS = np.array([np.pad(p, (0, NODES - p.size)) for p in _POWERS]).T.copy()


@helper
def _log_gamma_ratio(a: float) -> tuple[float, float]:
    """ln Γ(a + ½) - ln Γ(a) and its derivative, with no cancellation at large a."""
    value, slope = 0.0, 0.0
    while a < 16.0:
        value -= math.log1p(0.5 / a)
        slope += 1.0 / a - 1.0 / (a + 0.5)
        a += 1.0
    u = 1.0 / (a * a)
    value += 0.5 * math.log(a) - (1 / 8 - u * (1 / 192 - u * (1 / 640 - u * 17 / 14336))) / a
    slope += 0.5 / a + u * (1 / 8 - u * (1 / 64 - u * (1 / 128 - u * 17 / 2048)))
    return value, slope


@helper
def _log1p_square(x: float) -> float:
    return math.log1p(x * x) if abs(x) < 1e100 else 2.0 * math.log(abs(x))


@helper
def _series(a: float, p: float) -> tuple[float, float]:
    """The hypergeometric 2F1(a + ½, 1; 3/2; p) and its derivative in a."""
    term, d_term, total, d_total = 1.0, 0.0, 1.0, 0.0
    k = 0.0
    while term > 1e-15 * total:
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
    top, d_top = a * lead / (a + 1.0), (lead / (a + 1.0) + a * p) / (a + 1.0)
    bottom, d_bottom = 1.0, 0.0
    top0, d_top0, bottom0, d_bottom0 = 1.0, 0.0, 0.0, 0.0
    for step in range(1, 500):
        n = float(step)
        u, v = 1.0 / (a + 2.0 * n - 1.0), 1.0 / (a + 2.0 * n + 1.0)
        c = n * (0.5 - n) * q
        e, f = (a + n - 1.0) * u, (a + n - 0.5) * u
        an = e * f * c * q
        d_an = (e + f - 2.0 * e * f) * u * c * q
        g = lead + n * (2.0 - q)
        bn = n + c * u + (a + n) * v * g
        d_bn = -c * u * u + (n + 1.0) * v * v * g + (a + n) * v * p
        new_top = bn * top + an * top0
        new_bottom = bn * bottom + an * bottom0
        d_top, d_top0 = d_bn * top + bn * d_top + d_an * top0 + an * d_top0, d_top
        d_bottom, d_bottom0 = (
            d_bn * bottom + bn * d_bottom + d_an * bottom0 + an * d_bottom0,
            d_bottom,
        )
        top, top0, bottom, bottom0 = new_top, top, new_bottom, bottom
        if not abs(top * bottom0 - top0 * bottom) > 1e-14 * abs(top * bottom0):
            break
    return top / bottom, d_top / top - d_bottom / bottom


@helper
def _exact(x: float, a: float, log_norm: float, d_norm: float) -> tuple[float, float, float]:
    """F(x), dF/dx and dF/dm, for a = m / 2 and log_norm = -ln B(a, ½)."""
    log_q = -_log1p_square(x)
    q = 1.0 / (1.0 + x * x)
    p = x * x * q if abs(x) < 1e100 else 1.0
    log_front = log_norm + a * log_q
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
    table: Floats, at: int, centre: float, half: float, a: float, log_norm: float, d_norm: float
) -> bool:
    """Write polynomials for F and its two derivatives. True if their series converged."""
    for j in range(NODES):
        value, d_x, d_m = _exact(centre + half * _POINTS[j], a, log_norm, d_norm)
        for k in range(NODES):
            weight = _TO_CHEBYSHEV[k, j]
            table[at + 3 * k] += weight * value
            table[at + 3 * k + 1] += weight * d_x
            table[at + 3 * k + 2] += weight * d_m
    last = at + 3 * (NODES - 2)
    error = abs(table[last]) + abs(table[last + 3])
    error += 0.02 * (abs(table[last + 1]) + abs(table[last + 4]))
    error += 0.02 * (abs(table[last + 2]) + abs(table[last + 5]))
    # From Chebyshev terms to powers, in place: a power draws only on terms of its order or more.
    for k in range(NODES):
        f, d_x, d_m = 0.0, 0.0, 0.0
        for j in range(k, NODES, 2):
            f += _TO_POWERS[k, j] * table[at + 3 * j]
            d_x += _TO_POWERS[k, j] * table[at + 3 * j + 1]
            d_m += _TO_POWERS[k, j] * table[at + 3 * j + 2]
        table[at + 3 * k], table[at + 3 * k + 1], table[at + 3 * k + 2] = f, d_x, d_m
    return error < TOLERANCE


@inlined
def _interpolate(table: Floats, at: int, t: float) -> float:
    """One of a panel's polynomials at t in [-1, 1], its odd and even powers side by side."""
    first = np.uint64(at)  # unsigned, so that indexing needs no test for a negative index
    square = t * t
    even, odd = table[first + np.uint64(3 * NODES - 6)], table[first + np.uint64(3 * NODES - 3)]
    for k in range(1, NODES // 2):
        even = even * square + table[first + np.uint64(3 * NODES - 6 - 6 * k)]
        odd = odd * square + table[first + np.uint64(3 * NODES - 3 - 6 * k)]
    return even + t * odd


@helper
def _run(start: int, stop: int, value: Floats, source: Slots, logp: Floats, slope: Floats) -> None:
    """Fill in the terms from start to stop, which share skew and nu."""
    skew, nu = value[source[5 * start + 3]], value[source[5 * start + 4]]
    a = 0.5 * (nu + 1.0)
    log_norm, d_norm = _log_gamma_ratio(a)
    log_norm -= 0.5 * math.log(math.pi)
    constant, d_constant = _log_gamma_ratio(0.5 * nu)
    constant += math.log(2.0) - 0.5 * math.log(nu * math.pi)
    d_constant = 0.5 * (d_constant - 1.0 / nu)
    per_nu = 1.0 / nu

    # First the Student-t part. Until the last pass, a term's slopes hold its working values.
    low, high = math.inf, -math.inf
    scale, log_scale, per_scale = 1.0, 0.0, 1.0
    for i in range(start, stop):
        e = 5 * i
        if value[source[e + 2]] != scale:
            scale = value[source[e + 2]]
            log_scale, per_scale = math.log(scale), 1.0 / scale
        z = (value[source[e]] - value[source[e + 1]]) * per_scale
        root = 1.0 / math.sqrt(nu + z * z) if abs(z) < 1e100 else 1.0 / abs(z)
        if abs(z) < 1e100 and nu < 1e4:
            log_kernel = math.log(1.0 + z * z * per_nu)  # twice as quick as log1p
        else:
            log_kernel = _log1p_square(z * math.sqrt(per_nu))
        logp[i] = constant - log_scale - a * log_kernel
        x = skew * (z * root)
        slope[e], slope[e + 1], slope[e + 2], slope[e + 4] = z, root, per_scale, log_kernel
        slope[e + 3] = x  # kept, and never worked out again, so that it stays within its range
        low, high = x if x < low else low, x if x > high else high

    # Panels tile the range that x takes in these terms. Their width follows the distance to
    # F's nearest complex singularity.
    wanted = (high - low) * math.sqrt(0.3 * nu + 2.5) + 1.0
    panels = int(wanted) if 1.0 <= wanted < MAX_PANELS else MAX_PANELS
    width = max((high - low) / panels, 1e-6)
    per_width = 1.0 / width
    size = 3 * NODES + 1  # a panel's coefficients, then its number of terms, or 0 if unused
    table = np.zeros(panels * size)
    for i in range(start, stop):
        place = (slope[5 * i + 3] - low) * per_width
        table[(int(place) if 0.0 <= place < panels else panels - 1) * size + size - 1] += 1.0
    for panel in range(panels):
        at = panel * size
        centre = low + (panel + 0.5) * width
        if table[at + size - 1] <= NODES or not _fill_panel(
            table, at, centre, 0.5 * width, a, log_norm, d_norm
        ):
            table[at + size - 1] = 0.0

    for i in range(start, stop):
        e = 5 * i
        z, root, per_scale, log_kernel = slope[e], slope[e + 1], slope[e + 2], slope[e + 4]
        r = z * root
        x = slope[e + 3]
        place = (x - low) * per_width
        panel = int(place) if 0.0 <= place < panels else panels - 1
        at = panel * size
        t = 2.0 * (place - panel) - 1.0
        if table[at + size - 1] > 0.0 and abs(t) < PANEL_EDGE:
            f = _interpolate(table, at, t)
            d_x, d_m = _interpolate(table, at + 1, t), _interpolate(table, at + 2, t)
        else:
            f, d_x, d_m = _exact(x, a, log_norm, d_norm)
        d_z = (d_x * skew * (nu * root * root) - 2.0 * a * r) * root
        logp[i] += f
        slope[e] = d_z * per_scale
        slope[e + 1] = -d_z * per_scale
        slope[e + 2] = -(1.0 + z * d_z) * per_scale
        slope[e + 3] = d_x * r
        slope[e + 4] = (
            d_constant + a * r * r * per_nu + d_m - 0.5 * (log_kernel + d_x * x * root * root)
        )


def skew_t(value: Floats, source: Slots, logp: Floats, slope: Floats) -> None:
    """Write each term's log density into ``logp`` and its five derivatives into ``slope``.

    Term i's y, loc, scale, skew and nu are ``value[source[5 i : 5 i + 5]]``. It is quickest
    when terms with the same skew and nu are neighbours. Impossible parameters give -inf.
    """
    start = 0
    while start < logp.size:
        skew, nu = value[source[5 * start + 3]], value[source[5 * start + 4]]
        stop = start
        while stop < logp.size and nu > 0.0:
            e = 5 * stop
            scale = value[source[e + 2]]
            if value[source[e + 3]] != skew or value[source[e + 4]] != nu or not scale > 0.0:
                break
            if not math.isfinite(value[source[e]] - value[source[e + 1]] + scale + skew + nu):
                break
            stop += 1
        if stop > start:
            _run(start, stop, value, source, logp, slope)
            start = stop
        else:
            logp[start] = -math.inf
            for k in range(5):
                slope[5 * start + k] = 0.0
            start += 1
