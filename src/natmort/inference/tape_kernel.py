"""The numba kernel that replays a tape, forwards for values and backwards for the gradient.

Every number has a slot in ``value``. A block computes a run of slots, and reads its operands
along edges: edge e leads from slot ``source[e]`` to slot ``target[e]``, and the forward pass
leaves its partial derivative in ``slope[e]``. The gradient is then one pass back over the edges.
"""

import math

import numpy as np
from numpy.typing import NDArray

from natmort.inference import increment_kernel, skew_t_kernel
from natmort.inference.compiling import helper, inlined
from natmort.inference.skew_t_kernel import Floats, Slots

EXP, EXPM1, LOG, LOG1P, SQRT, SIGMOID, SOFTPLUS, GAMMALN = range(8)
ADD, SUB, MUL, DIV, POW, LESS, LESS_EQUAL, EQUAL = range(8, 16)
SWITCH, SUM, LOG_SUM_EXP, SKEW_T, INCREMENTS = range(16, 21)
# Unsigned indices need no test for a negative one.
_ONE = np.uint64(1)
_TWO = np.uint64(2)

_skew_t = helper(skew_t_kernel.skew_t)
_increments = helper(increment_kernel.increments)


@helper
def _digamma(x: float) -> float:
    if not x > 0.0:
        return math.nan
    shift = 0.0
    while x < 12.0:
        shift -= 1.0 / x
        x += 1.0
    u = 1.0 / (x * x)
    series = u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))
    return shift + math.log(x) - 0.5 / x - series


@helper
def _unary(code: int, x: float) -> tuple[float, float]:
    if code == EXP:
        y = math.exp(x)
        return y, y
    if code == LOG:
        return math.log(x), 1.0 / x
    if code == EXPM1:
        y = math.expm1(x)
        return y, y + 1.0
    if code == LOG1P:
        return math.log1p(x), 1.0 / (1.0 + x)
    if code == SQRT:
        y = math.sqrt(x)
        return y, 0.5 / y
    if code == GAMMALN:
        return math.lgamma(x), _digamma(x)
    small = math.exp(-abs(x))
    sigmoid = (1.0 if x > 0.0 else small) / (1.0 + small)
    if code == SIGMOID:
        return sigmoid, small / ((1.0 + small) * (1.0 + small))
    return (x if x > 0.0 else 0.0) + math.log1p(small), sigmoid


@inlined
def _binary(code: int, x: float, y: float) -> tuple[float, float, float]:
    if code == MUL:
        return x * y, y, x
    if code == ADD:
        return x + y, 1.0, 1.0
    if code == SUB:
        return x - y, 1.0, -1.0
    if code == DIV:
        return x / y, 1.0 / y, -x / (y * y)
    if code == POW:
        power = x**y
        return power, y * x ** (y - 1.0), 0.0 if x == 0.0 else power * math.log(x)
    holds = x < y if code == LESS else x <= y if code == LESS_EQUAL else x == y
    return 1.0 if holds else 0.0, 0.0, 0.0


@helper
def _log_sum_exp(value: Floats, source: Slots, target: Slots, slope: Floats) -> None:
    start = 0
    while start < source.size:
        stop = start
        top = -math.inf
        while stop < source.size and target[stop] == target[start]:
            top = value[source[stop]] if value[source[stop]] > top else top
            stop += 1
        top = top if top > -math.inf else 0.0
        total = 0.0
        for e in range(start, stop):
            slope[e] = math.exp(value[source[e]] - top)
            total += slope[e]
        per_total = 1.0 / total if total > 0.0 else 0.0
        for e in range(start, stop):
            slope[e] *= per_total
        value[target[start]] = top + math.log(total)
        start = stop


def replay(
    x: Floats,
    blocks: NDArray[np.int64],
    sources: Slots,
    targets: Slots,
    value: Floats,
    slopes: Floats,
    adjoint: Floats,
    result: int,
) -> None:
    """Compute every slot from the inputs x, and the gradient of slot ``result`` unless it is -1.

    A row of ``blocks`` is the operation, the range of its slots and the range of its edges.
    """
    for i in range(x.size):
        value[i] = x[i]
    for b in range(blocks.shape[0]):
        code = blocks[b, 0]
        slot = np.uint64(blocks[b, 1])
        size = blocks[b, 2] - blocks[b, 1]
        edge = np.uint64(blocks[b, 3])
        last = np.uint64(blocks[b, 4])
        # Most blocks are one number, so the simple ones index directly and make no views.
        if code < ADD:
            for _ in range(size):
                value[slot], slopes[edge] = _unary(code, value[sources[edge]])
                slot += _ONE
                edge += _ONE
        elif code < SWITCH:
            for _ in range(size):
                left = value[sources[edge]]
                right = value[sources[edge + _ONE]]
                value[slot], slopes[edge], slopes[edge + _ONE] = _binary(code, left, right)
                slot += _ONE
                edge += _TWO
        elif code == SWITCH:
            for _ in range(size):
                taken = value[sources[edge]] != 0.0
                value[slot] = value[sources[edge + (_ONE if taken else _TWO)]]
                slopes[edge + _ONE] = 1.0 if taken else 0.0
                slopes[edge + _TWO] = 0.0 if taken else 1.0
                slot += _ONE
                edge += _ONE + _TWO
        elif code == SUM:
            for _ in range(size):
                total = 0.0
                while edge < last and targets[edge] == slot:
                    total += value[sources[edge]]
                    slopes[edge] = 1.0
                    edge += _ONE
                value[slot] = total
                slot += _ONE
        elif code == LOG_SUM_EXP:
            _log_sum_exp(value, sources[edge:last], targets[edge:last], slopes[edge:last])
        else:
            terms = value[blocks[b, 1] : blocks[b, 2]]
            if code == SKEW_T:
                _skew_t(value, sources[edge:last], terms, slopes[edge:last])
            else:
                _increments(value, sources[edge:last], terms, slopes[edge:last])
    if result < 0:
        return
    for i in range(adjoint.size):
        adjoint[i] = 0.0
    adjoint[result] = 1.0
    for back in range(sources.size):
        edge = np.uint64(sources.size - 1 - back)
        # A branch that a switch did not take may hold NaN, which must not reach the gradient.
        if adjoint[targets[edge]] != 0.0:
            adjoint[sources[edge]] += adjoint[targets[edge]] * slopes[edge]
