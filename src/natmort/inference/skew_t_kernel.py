"""A numba kernel for the log density of Azzalini's standard skew-t, with its gradient.

With r = z / sqrt(nu + z²) and m = nu + 1::

    ln f = ln 2 + ln t(z; nu) + F(skew · r),   F(x) = ln T(x · sqrt(m); m)

F and its derivatives cost far more than the rest. Terms that share skew and nu share F, so it is
tabulated as Taylor series on short panels. A panel is filled when a term first falls in it, and is
used only if its series have converged. Every other term takes the exact route.

In names, d_ marks a derivative and per_ a reciprocal.
"""

import math

import numpy as np

from natmort.inference import vector_maths
from natmort.inference.compiling import helper
from natmort.inference.vector_maths import LANES, TERMS, Floats, polynomials

_SAFE_TO_SQUARE = 1e100  # a double overflows near 1e308
_NU_NEEDING_LOG1P = 1e4  # the rounding of 1 + z² / nu is multiplied by about nu / 2
_ASYMPTOTIC_FROM = 16.0  # the least a for the asymptotic series of ln Γ(a + ½) - ln Γ(a)
_SERIES_TOLERANCE = 1e-15  # relative: a few times a double's precision
_FRACTION_TOLERANCE = 1e-14  # relative
_MOST_FRACTION_TERMS = 500

_FEWEST_FOR_PANELS = 16  # terms
_MOST_PANELS = 2048  # fewer, wider ones would not do: far in the tail, a series of zeros converges
_PANELS_PER_RADIUS = 3.0  # of convergence, which is the distance to F's nearest singularity
_TOLERANCE = 1e-9  # of the last two terms of a series, at the edge of its panel
_DERIVATIVE_WEIGHT = 0.02  # of the derivatives' terms in that, against F's own
_PER = 1 / np.maximum(np.arange(TERMS), 1)
_EMPTY, _CONVERGED, _FAILED = range(3)
_F, _D_X, _D_M, _S = range(LANES)  # a panel's series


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
    series: Floats, centre: float, reach: float, a: float, log_norm: float, d_norm: float
) -> bool:
    """Write the Taylor series of F, h = dF/dx and G = dF/dm. True if they converge within reach.

    They start from the exact values at the centre. With s = x / (1 + x²), the rest follow from::

        dF/dx = h,   dh/dx = -h · ((m + 1) s + h),   dG/dx = h · (b - G)

    where b = d ln t / dm = (d_norm - ln(1 + x²)) / 2, so that db/dx = -s.
    """
    series[0, _F], series[0, _D_X], series[0, _D_M] = _exact(centre, a, log_norm, d_norm)
    q = 1.0 / (1.0 + centre * centre)
    series[0, _S] = centre * q
    series[1, _S] = (1.0 - centre * centre) * q * q
    for k in range(2, TERMS):
        series[k, _S] = -(2.0 * centre * series[k - 1, _S] + series[k - 2, _S]) * q
    b = 0.5 * (d_norm + math.log(q))
    for k in range(TERMS - 1):
        d_h = 0.0
        d_G = series[k, _D_X] * b
        for j in range(k + 1):
            h = series[k - j, _D_X]
            d_h -= h * ((2.0 * a + 1.0) * series[j, _S] + series[j, _D_X])
            d_G -= h * (series[j, _D_M] + (series[j - 1, _S] * _PER[j] if j else 0.0))
        series[k + 1, _F] = series[k, _D_X] * _PER[k + 1]
        series[k + 1, _D_X] = d_h * _PER[k + 1]
        series[k + 1, _D_M] = d_G * _PER[k + 1]
    error = 0.0
    for k in range(TERMS - 2, TERMS):
        of_derivatives = abs(series[k, _D_X]) + abs(series[k, _D_M])
        error += (abs(series[k, _F]) + _DERIVATIVE_WEIGHT * of_derivatives) * reach**k
    return error < _TOLERANCE


@helper
def _skewing(r: Floats, skew: float, nu: float, F: Floats, d_x: Floats, d_m: Floats) -> None:
    """Write F and its two derivatives at each x = skew · r. Panels tile r from -1 to 1."""
    a = 0.5 * (nu + 1.0)
    log_norm, d_norm = _log_gamma_ratio(a)
    log_norm -= 0.5 * math.log(math.pi)
    wanted = 2.0 * abs(skew) * math.sqrt(0.3 * nu + 2.5) * _PANELS_PER_RADIUS
    panels = int(wanted) + 1 if r.size >= _FEWEST_FOR_PANELS and wanted < _MOST_PANELS else 0
    width = 2.0 * skew / panels  # in x
    table = np.empty((panels, TERMS, LANES))
    state = np.full(panels + 1, _EMPTY, np.uint8)
    state[panels] = _FAILED  # for the terms that are in none

    panel_of = np.empty(r.size, np.uint32)
    from_centre = F  # until it is needed
    for i in range(r.size):
        position = (r[i] + 1.0) * (0.5 * panels)
        whole = np.int32(position if (position >= 0.0) & (position < panels) else panels)
        panel_of[i] = whole
        from_centre[i] = (position - whole - 0.5) * width
    for i in range(r.size):
        panel = panel_of[i]
        if state[panel] == _EMPTY:
            centre = (panel + 0.5) * width - skew
            has_converged = _fill_panel(table[panel], centre, abs(width) / 2, a, log_norm, d_norm)
            state[panel] = _CONVERGED if has_converged else _FAILED
        if state[panel] == _CONVERGED:
            F[i], d_x[i], d_m[i], _ = polynomials(table, panel, from_centre[i])
        else:
            F[i], d_x[i], d_m[i] = _exact(skew * r[i], a, log_norm, d_norm)


@helper
def _run(
    z: Floats, skew: float, nu: float, logp: Floats, d_z: Floats, d_skew: Floats, d_nu: Floats
) -> None:
    """Fill in some terms that share skew and nu. Until the end, the outputs hold working values."""
    a = 0.5 * (nu + 1.0)
    per_nu = 1.0 / nu
    # The part of ln f that depends on nu alone, and its derivative.
    constant, d_constant = _log_gamma_ratio(0.5 * nu)
    constant += math.log(2.0) - 0.5 * math.log(nu * math.pi)
    d_constant = 0.5 * (d_constant - per_nu)

    # The rest of the Student-t part is -a · ln(1 + z² / nu).
    per_root, log_kernel = np.empty(z.size), np.empty(z.size)
    r, kernel = d_skew, d_z
    are_usual = nu < _NU_NEEDING_LOG1P
    for i in range(z.size):
        per_root[i] = 1.0 / math.sqrt(nu + z[i] * z[i])
        r[i] = z[i] * per_root[i]
        kernel[i] = 1.0 + z[i] * z[i] * per_nu
        are_usual &= abs(z[i]) < _SAFE_TO_SQUARE
    vector_maths.log(kernel, log_kernel)
    for i in range(0 if are_usual else z.size):
        per_root[i] = 1.0 / math.hypot(math.sqrt(nu), z[i])
        r[i] = z[i] * per_root[i]
        log_kernel[i] = _log1p_square(z[i] * math.sqrt(per_nu))

    _skewing(r, skew, nu, logp, d_z, d_nu)
    for i in range(z.size):
        total = logp[i] + constant - a * log_kernel[i]
        logp[i] = total if total < math.inf else -math.inf
        d_nu[i] += d_constant - 0.5 * log_kernel[i]
    for i in range(z.size):  # the chain rule, through x = skew · r
        d_x, its_r, per_square = d_z[i], d_skew[i], per_root[i] * per_root[i]
        d_z[i] = (d_x * skew * (nu * per_square) - 2.0 * a * its_r) * per_root[i]
        d_nu[i] += its_r * (a * its_r * per_nu - 0.5 * d_x * skew * per_square)
        d_skew[i] = d_x * its_r
    for i in range(0 if are_usual else z.size):
        if logp[i] == -math.inf:
            d_z[i] = d_skew[i] = d_nu[i] = 0.0


def skew_t(z: Floats, skew: Floats, nu: Floats, out: Floats) -> None:
    """Write into the rows of ``out`` the log density, and its derivatives in z, skew and nu.

    Each of ``skew`` and ``nu`` is one number, or one for each z. It is quickest when terms that
    share them are neighbours. Impossible parameters give -inf.
    """
    start = 0
    while start < z.size:
        its_skew, its_nu = skew[min(start, skew.size - 1)], nu[min(start, nu.size - 1)]
        stop = z.size if skew.size == nu.size == 1 else start + 1
        while stop < z.size and (
            skew[min(stop, skew.size - 1)] == its_skew and nu[min(stop, nu.size - 1)] == its_nu
        ):
            stop += 1
        run = slice(start, stop)
        if its_nu > 0.0 and math.isfinite(its_skew + its_nu):
            _run(z[run], its_skew, its_nu, out[0][run], out[1][run], out[2][run], out[3][run])
        else:
            out[:, run] = 0.0
            out[0, run] = -math.inf
        start = stop
