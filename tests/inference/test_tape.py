"""The tape against PyTensor's own values and gradients."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from natmort.inference.ops import LogSumExpBy, skew_t_logpdf
from natmort.inference.tape import Tape

INDEX = np.array([2, 0, 2, 1])
GRAPHS = {
    "unary": lambda x: pt.exp(x) + pt.log(x) * pt.log1p(x) - pt.expm1(-x) / pt.sqrt(x),
    "special": lambda x: pt.gammaln(x * 7) + pt.sigmoid(x - 1) * pt.softplus(1 - x) + abs(x - 1),
    "powers": lambda x: x ** x[0] + (x - 1) ** 2 + pt.sqr(x) + pt.reciprocal(x),
    "switch": lambda x: pt.switch((x > 1) | (x <= 0.1), x * x, -x) + pt.switch(x >= 5, x, 1.0),
    "gather": lambda x: x[INDEX] * x[1:].sum() * np.arange(4.0),
    "matrix": lambda x: pt.log((x[:, None] * pt.exp(x)[None, :2]).sum(axis=0)),
    "join": lambda x: pt.concatenate([x, pt.ones(2), x[:1] ** 3]) * pt.stack([x[0]] * 6),
    "sums": lambda x: LogSumExpBy()(x[INDEX] * 900, np.array([0, 0, 0, 1])) ** 2,
    "skew-t": lambda x: skew_t_logpdf(x[INDEX], x[0], x[1], x[2] - 2, 3 + x.sum()),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_value_and_gradient_match_pytensor(name):
    x = pt.dvector()
    total = GRAPHS[name](x).sum()
    mode = pytensor.compile.Mode("py", None)
    wanted = pytensor.function([x], [total, pytensor.grad(total, x)], mode=mode)
    found = Tape({x: (3,)}, [total]).value_and_gradient
    for point in np.random.default_rng(0).uniform(0.2, 2, (5, 3)):
        for ours, theirs in zip(found(point), wanted(point), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-10)


def test_nan_in_a_branch_not_taken_stays_out_of_the_gradient():
    x = pt.dscalar()
    function = Tape({x: ()}, [pt.switch(x > 0, pt.sqrt(x), 3 * x)]).value_and_gradient
    assert function(np.array([-2.0])) == (-6, [3])


def test_an_unknown_operation_is_refused_by_name():
    x = pt.dscalar()
    with pytest.raises(TypeError, match="Sin"):
        Tape({x: ()}, [pt.sin(x)])
