"""PyTensor operations of natmort's own. They work in every PyTensor backend but JAX."""

from collections.abc import Callable

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented, grad_undefined
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.maths import Floats, Wholes
from natmort.inference import compiling, increment_kernel, skew_t_kernel

Tensors = list[Tensor]
Storage = list[list[np.ndarray]]  # where an operation leaves each of its outputs


class _Op(Op):
    __props__ = ()

    if not hasattr(Op, "pullback"):  # PyTensor 2's name for it

        def L_op(self, inputs: Tensors, outputs: Tensors, given: Tensors) -> Tensors:
            return self.pullback(inputs, outputs, given)


class LogSumExpBy(_Op):
    """ln of the sum of exp(x) for each owner. Owners run from 0 upwards, in order, with no gap."""

    def make_node(self, x: Tensor, owner: Tensor) -> Apply:
        return Apply(self, [pt.cast(x, "float64"), pt.cast(owner, "int64")], [pt.dvector()])

    def perform(self, node: Apply, inputs: list[np.ndarray], storage: Storage) -> None:
        x, owner = inputs
        storage[0][0] = np.logaddexp.reduceat(x, np.flatnonzero(np.diff(owner, prepend=-1)))

    def pullback(self, inputs: Tensors, outputs: Tensors, given: Tensors) -> Tensors:
        x, owner = inputs
        return [given[0][owner] * pt.exp(x - outputs[0][owner]), grad_undefined(self, 1, owner)]


@register_funcify_and_cache_key(LogSumExpBy)
def _funcify_sums(op: LogSumExpBy, **_: object) -> tuple[Callable[..., object], str]:
    def sums(x: Floats, owner: Wholes) -> Floats:
        totals = np.full(owner[-1] + 1, -np.inf)
        for i in range(x.size):
            totals[owner[i]] = np.logaddexp(totals[owner[i]], x[i])
        return totals

    return numba.njit(sums, **compiling.OPTIONS), f"log_sum_exp_{compiling.build_key()}"


class _Terms(_Op):
    """Rows of a kernel's inputs, to each row's log density and its derivatives."""

    @staticmethod
    def function() -> Callable[[Floats], tuple[Floats, Floats]]:
        raise NotImplementedError

    def make_node(self, rows: Tensor) -> Apply:
        return Apply(self, [pt.cast(rows, "float64")], [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Apply, inputs: list[np.ndarray], storage: Storage) -> None:
        storage[0][0], storage[1][0] = self.function()(inputs[0])

    def infer_shape(self, *args: list[Tensors]) -> list[Tensors]:
        (shape,) = args[-1]
        return [shape[:1], shape]

    def pullback(self, inputs: Tensors, outputs: Tensors, given: Tensors) -> Tensors:
        if not isinstance(given[1].type, DisconnectedType):
            return [grad_not_implemented(self, 0, inputs[0], "It has no second derivatives.")]
        return [given[0][:, None] * outputs[1]]


class SkewTTerms(_Terms):
    @staticmethod
    def function() -> Callable[[Floats], tuple[Floats, Floats]]:
        kernel = compiling.kernel(skew_t_kernel.skew_t)

        def terms(rows: Floats) -> tuple[Floats, Floats]:
            out = np.empty((4, len(rows)))
            kernel(rows[:, 0].copy(), rows[:, 1].copy(), rows[:, 2].copy(), out)
            return out[0], out[1:].T.copy()

        return terms


class IncrementTerms(_Terms):
    @staticmethod
    def function() -> Callable[[Floats], tuple[Floats, Floats]]:
        kernel = compiling.kernel(increment_kernel.increments)

        def terms(rows: Floats) -> tuple[Floats, Floats]:
            logp = np.empty(len(rows))
            slope = np.empty(rows.size)
            kernel(rows.flatten(), np.arange(rows.size, dtype=np.uint32), logp, slope)
            return logp, slope.reshape(rows.shape)

        return terms


@register_funcify_and_cache_key(_Terms)
def _funcify(op: _Terms, **_: object) -> tuple[Callable[..., object], str]:
    # The key holds a hash of the kernel's source. Without it PyTensor would serve old code.
    key = f"{type(op).__name__}_{compiling.build_key()}"
    return numba.njit(op.function(), **compiling.OPTIONS), key


def term_by_term(op: _Terms, *inputs: Tensor) -> Tensor:
    """A kernel's log density of its inputs, with broadcasting."""
    columns = pt.broadcast_arrays(*(pt.cast(x, "float64") for x in inputs))
    rows = pt.stack([column.ravel() for column in columns], axis=1)
    return op(rows)[0].reshape(columns[0].shape, ndim=columns[0].ndim)


def skew_t_logpdf(z: Tensor, skew: Tensor, nu: Tensor) -> Tensor:
    """The log density of Azzalini's skew-t, with a location of 0 and a scale of 1."""
    return term_by_term(SkewTTerms(), z, skew, nu)
