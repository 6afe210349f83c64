"""The tape's commonest operations on long runs of neighbouring slots, forwards and backwards.

An operand is a run as long as the result, or else one number. No index is looked up and few slopes
are stored, so these loops work on several numbers at once.
"""

from natmort.inference import skew_t_kernel, vector_maths
from natmort.inference.compiling import helper, in_any_order, inlined
from natmort.inference.vector_maths import Floats

EXP, LOG, RECIPROCAL, ADD, SUB, MUL, SKEW_T = range(100, 107)
ROWS_OF_SKEW_T = 4  # it keeps its three slopes after its results

_skew_t = helper(skew_t_kernel.skew_t)


@helper
def forward(code: int, x: Floats, y: Floats, w: Floats, out: Floats) -> None:
    """Compute ``out`` from as many of the operands x, y and w as the operation has."""
    if code == EXP:
        vector_maths.exp(x, out)
    elif code == LOG:
        vector_maths.log(x, out)
    elif code == RECIPROCAL:
        for i in range(out.size):
            out[i] = 1.0 / x[i]
    elif code == SKEW_T:
        _skew_t(x, y, w, out.reshape(ROWS_OF_SKEW_T, -1))
    elif x.size < out.size:
        for i in range(out.size):
            out[i] = _combine(code, x[0], y[i])
    elif y.size < out.size:
        for i in range(out.size):
            out[i] = _combine(code, x[i], y[0])
    else:
        for i in range(out.size):
            out[i] = _combine(code, x[i], y[i])


@inlined
def _combine(code: int, x: float, y: float) -> float:
    return x * y if code == MUL else x + y if code == ADD else x - y


@helper
def backward(
    code: int, operand: int, x: Floats, y: Floats, out: Floats, given: Floats, into: Floats
) -> None:
    """Add to the adjoint of one operand, ``into``, from that of the result, ``given``."""
    if code == EXP:
        _add_products(given, out, into)
    elif code == LOG:
        for i in range(given.size):
            into[i] += _times(given[i], 1.0 / x[i])
    elif code == RECIPROCAL:
        for i in range(given.size):
            into[i] -= _times(given[i], out[i] * out[i])
    elif code == SKEW_T:
        _add_products(given, out.reshape(ROWS_OF_SKEW_T, -1)[operand + 1], into)
    elif code != MUL:
        _add_multiples(given, -1.0 if code == SUB and operand else 1.0, into)
    elif (other := x if operand else y).size < given.size:
        _add_multiples(given, other[0], into)
    else:
        _add_products(given, other, into)


@inlined
def _times(adjoint: float, slope: float) -> float:
    """A branch that a switch did not take may hold NaN, which must not reach the gradient."""
    return adjoint * slope if adjoint != 0.0 else 0.0


@in_any_order
def _add_products(given: Floats, slope: Floats, into: Floats) -> None:
    if into.size < given.size:
        total = 0.0
        for i in range(given.size):
            total += _times(given[i], slope[i])
        into[0] += total
    else:
        for i in range(given.size):
            into[i] += _times(given[i], slope[i])


@helper
def _add_multiples(given: Floats, slope: float, into: Floats) -> None:
    if into.size < given.size:
        into[0] += _times(vector_maths.total(given), slope)
    else:
        for i in range(given.size):
            into[i] += _times(given[i], slope)
