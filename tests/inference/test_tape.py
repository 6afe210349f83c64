"""The tape against PyTensor's own values and gradients."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.dist_math import check_parameters
from pytensor.raise_op import Assert

from natmort.inference.ops import LogSumExpBy, skew_t_logpdf
from natmort.inference.tape import Tape

INDEX = np.array([2, 0, 2, 1])
LONG = np.random.default_rng(0).uniform(0.1, 3, 100)  # enough for the blocks that have no edges
OWNER = np.arange(100) // 34
GRAPHS = {
    "unary": lambda x: pt.exp(x) + pt.log(x) * pt.log1p(x) - pt.expm1(-x) / pt.sqrt(x),
    "special": lambda x: pt.gammaln(x * 7) + pt.sigmoid(x - 1) * pt.softplus(1 - x) + abs(x - 1),
    "powers": lambda x: x ** x[0] + (x - 1) ** 2 + pt.sqr(x) + pt.reciprocal(x),
    "switch": lambda x: pt.switch((x > 1) | (x <= 0.1), x * x, -x) + pt.switch(x >= 5, x, 1.0),
    "gather": lambda x: x[INDEX] * x[1:].sum() * np.arange(4.0),
    "matrix": lambda x: pt.log((x[:, None] * pt.exp(x)[None, :2]).sum(axis=0)),
    "join": lambda x: pt.concatenate([x, pt.ones(2), x[:1] ** 3]) * pt.stack([x[0]] * 6),
    "sums": lambda x: LogSumExpBy()(x[INDEX] * 900, np.array([0, 0, 0, 1])) ** 2,
    "skew-t": lambda x: skew_t_logpdf(x[INDEX] - x[0], x[2] - 2, 3 + x.sum()),
    "long": lambda x: pt.log(pt.exp(x[0] * LONG) + x[1]) * pt.reciprocal(LONG + x[2]) - x[0],
    "long, turned round": lambda x: (x[0] - x[1] * LONG)[::-1] * (LONG * x[2] - LONG),
    "long, squared": lambda x: (x[OWNER] * LONG) ** 2 + (LONG + x[0]) * x[OWNER],
    "long, of one slot": lambda x: pt.exp(x[0] * np.ones(100)) * (x[1] + 0 * LONG),
    "long sums": lambda x: LogSumExpBy()(x[OWNER] * LONG**6, OWNER),
    "long skew-t": lambda x: skew_t_logpdf(LONG - x[0], x[1] - 1, 2 + x[2]) * LONG,
    "long skew-t by group": lambda x: skew_t_logpdf(LONG * x[0], x[OWNER], 2 + x[OWNER[::-1]]),
    "skew-t at one point": lambda x: skew_t_logpdf(x[0], x[1] * LONG, 5.0),
    "empty skew-t": lambda x: x + skew_t_logpdf(x[:0], x[1], 5.0).sum(),
    "or": lambda x: x * ((x > 0.1) | (x < 1)) + x * ~((x > 1) & (x < 1.5)),
    "zero to a power": lambda x: np.array([0.0, 2.0, 0.0]) ** x,
    "abs at zero": lambda x: abs(x * x - x * x[0]),
    "all and any": lambda x: x * pt.all(x > 0.5) + x**2 * pt.any(x[:, None] > x, axis=1),
    "stacked flags": lambda x: x * pt.stack([x[0] > 1, x[1] > 1, x[2] > 1])[::-1],
}


@pytest.mark.parametrize("name", GRAPHS)
def test_value_and_gradient_match_pytensor(name):
    x = pt.dvector()
    total = GRAPHS[name](x).sum()
    mode = pytensor.compile.Mode("py", None)
    wanted = pytensor.function([x], [total, pytensor.grad(total, x)], mode=mode)
    found = Tape({x: (3,)}, [total]).gradient_function()
    for point in np.random.default_rng(0).uniform(0.2, 2, (5, 3)):
        for ours, theirs in zip(found(point), wanted(point), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-10)


def test_nan_in_a_branch_not_taken_stays_out_of_the_gradient():
    x = pt.dscalar()
    function = Tape({x: ()}, [pt.switch(x > 0, pt.sqrt(x), 3 * x)]).gradient_function()
    assert function(np.array([-2.0])) == (-6, [3])


def test_nor_does_it_in_a_long_block():
    x = pt.dscalar()
    shifted = x + LONG
    total = pt.switch(shifted > 0, pt.log(shifted) * pt.log(shifted), 3 * shifted).sum()
    _, gradient = Tape({x: ()}, [total]).gradient_function()(np.array([-2.0]))
    above = LONG[LONG > 2] - 2
    assert gradient == pytest.approx((2 * np.log(above) / above).sum() + 3 * (LONG < 2).sum())


@pytest.mark.parametrize(
    "unusual", [1.0, 0.0, -1.0, 5e-324, 800.0, -800.0, np.inf, -np.inf, np.nan]
)
def test_exp_and_log_of_many_numbers_are_numpys_to_the_last_digit(unusual):
    rng = np.random.default_rng(0)
    x = pt.dvector()
    powers = np.append(rng.uniform(-690, 690, 5000) * rng.choice([1, 1e-3, 1e-9], 5000), unusual)
    positive = np.append(np.exp(powers[:-1]), unusual)
    for ours, theirs, points in ((pt.exp, np.exp, powers), (pt.log, np.log, positive)):
        (found,) = Tape({x: points.shape}, [ours(x)]).evaluate(points)
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(found, theirs(points), rtol=7e-16)


@pytest.mark.parametrize(
    "density",
    [
        lambda x: check_parameters(-x, x[0] < 1, x > 0.3, msg="in range"),
        lambda x: pm.logp(pm.Normal.dist(0, x - 0.6), 0.5),
        lambda x: pm.logp(pm.Gamma.dist(x - 0.6, 1), 0.5),
        lambda x: pm.logp(pm.Uniform.dist(x[0], x[1] + 0.5), 1.0),
    ],
)
def test_a_check_of_parameters_gives_what_pymc_gives(density):
    x = pt.dvector()
    total = density(x).sum()
    wanted = pm.compile([x], total, mode=pytensor.compile.Mode("py", "fast_compile"))
    found = Tape({x: (3,)}, [total]).gradient_function()
    with np.errstate(all="ignore"):
        pairs = [(found(p)[0], wanted(p)) for p in np.random.default_rng(0).uniform(0, 2, (30, 3))]
    ours, theirs = np.transpose(pairs)
    np.testing.assert_allclose(ours, theirs, rtol=1e-10)
    assert 0 < np.isneginf(theirs).sum() < 30


@pytest.mark.parametrize(
    "graph, words",
    [
        (lambda x: pt.sin(x), "Sin"),
        (lambda x: x.astype("int64") * 1.0, "Cast from float64 to int64"),
        (lambda x: x.astype("float32") * np.float64(2), "Cast from float64 to float32"),
        (lambda x: (x > 0).astype("int64") | 2, "OR from"),
        (lambda x: (x > 0) + (x > 1), "Add from bool"),
        (lambda x: x + pm.Normal.dist(0, 1), "random variable"),
        (lambda x: x + pm.Truncated.dist(pm.Gamma.dist(2, 1), 0, 1), "random variable"),
        (lambda x: x + pt.dscalar("stray"), "stray, which is none of its inputs"),
        (lambda x: Assert("positive")(x, x > 0), "assertion 'positive'"),
        (lambda x: pt.stack([x, 2 * x])[(x > 0).astype("int64")], "depends on a parameter"),
    ],
)
def test_what_cannot_be_exact_is_refused_by_name(graph, words):
    x = pt.dscalar()
    with pytest.raises(TypeError, match=words):
        Tape({x: ()}, [graph(x)])
