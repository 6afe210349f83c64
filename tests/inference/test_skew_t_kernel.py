import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from helpers import run_r
from hypothesis import given
from hypothesis import strategies as st

from natmort.growth.distributions import SkewT
from natmort.inference import compiling, skew_t_kernel


def kernel(z, skew, nu):
    """For each z, the log density and its derivatives in z, skew and nu."""
    z, skew, nu = (np.array(x, float, ndmin=1) for x in (z, skew, nu))
    out = np.empty((4, z.size))
    compiling.kernel(skew_t_kernel.skew_t)(z, skew, nu, out)
    return out.T


def exact_logp(z, skew, nu):
    x, a = skew * z / mp.sqrt(nu + z * z), (nu + 1) / 2
    tail = mp.betainc(a, 0.5, 0, 1 / (1 + x * x), regularized=True) / 2
    student = mp.loggamma(a) - mp.loggamma(nu / 2) - mp.log(nu * mp.pi) / 2
    return mp.log(2 * (tail if x < 0 else 1 - tail)) + student - a * mp.log1p(z * z / nu)


def exact(*point):
    """The log density and its finite differences, in 60-digit arithmetic."""
    with mp.workdps(60):
        point = [mp.mpf(float(x)) for x in point]
        found = [exact_logp(*point)]
        for i, x in enumerate(point):
            step = max(1, abs(x)) * mp.mpf(10) ** -14
            ends = [exact_logp(*point[:i], x + h, *point[i + 1 :]) for h in (step, -step)]
            found.append((ends[0] - ends[1]) / (2 * step))
        return np.array(found, float)


def assert_accurate(found, wanted):
    error = np.abs(found - wanted) / np.maximum(1, np.abs(wanted))
    assert error[..., 0].max() < 1e-8
    assert error[..., 1:].max() < 1e-6


skews = st.floats(-30, 30) | st.floats(-3, 3)
nus = st.floats(np.log(2.01), np.log(500)).map(np.exp)


@given(skews, nus, st.floats(-50, 50) | st.floats(-4, 4))
def test_value_and_gradient_are_exact_alone_and_among_many_terms(skew, nu, z):
    wanted = exact(z, skew, nu)
    crowd = np.append(np.linspace(max(z - 4, -50), min(z + 4, 50), 2000), z)
    assert_accurate(kernel(z, skew, nu)[0], wanted)
    assert_accurate(kernel(crowd, skew, nu)[-1], wanted)


@given(skews, nus, st.sampled_from([0.5, 4, 50]))
def test_tables_agree_with_the_exact_route_at_every_term(skew, nu, reach):
    z = np.linspace(-reach, reach, 3001)
    never_shared = nu * (1 + 1e-15 * (np.arange(z.size) % 2))
    assert_accurate(kernel(z, skew, nu), kernel(z, skew, never_shared))


@pytest.mark.parametrize(
    "z, skew, nu",
    [(-1e8, 2, 5), (1e200, 2, 5), (-3, 1e6, 30), (-3, 1e200, 5), (2, -1, 0.05), (-0.5, 2, 2e4)],
)
def test_far_outside_the_usual_range(z, skew, nu):
    assert_accurate(kernel(np.full(100, z), skew, nu)[0], exact(z, skew, nu))


def test_huge_nu_gives_the_skew_normal():
    from scipy import stats

    z = np.linspace(-6, 6, 500)
    np.testing.assert_allclose(kernel(z, 3, 1e14)[:, 0], stats.skewnorm.logpdf(z, 3), atol=1e-8)


def test_impossible_terms_do_not_touch_their_neighbours():
    found = kernel([1, np.nan, np.inf, 1, 1, 1], [1, 1, 1, 1, np.nan, 1], [5, 5, 5, -1, 5, 5])
    assert list(np.isneginf(found[:, 0])) == [False, True, True, True, True, False]
    assert_accurate(found[[0, -1]], exact(1, 1, 5))


@pytest.mark.slow
def test_log_density_matches_r_sn_dst():
    grid = np.meshgrid([-50, -8, -1.3, 0, 0.4, 3, 50], [-30, -1.1, 0, 4], [2.01, 14.3, 500])
    y, skew, nu = (x.ravel() for x in grid)
    vectors = [f"c({','.join(map(str, x))})" for x in (0.2 + 0.7 * y, skew, nu)]
    code = f"mapply(function(y, a, n) sn::dst(y, 0.2, 0.7, a, n, log=TRUE), {','.join(vectors)})"
    wanted = run_r(f"cat(sprintf('%.17g', {code}))", "sn")
    found = pm.logp(SkewT.dist(0.2, 0.7, skew, nu), 0.2 + 0.7 * y).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-8)
