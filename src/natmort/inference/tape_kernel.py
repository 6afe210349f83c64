"""The numba kernel that replays a tape, forwards for values and backwards for the gradient.

Every number has a slot in ``value``. A block computes a run of slots, and reads its operands
along edges: edge e leads from slot ``source[e]`` to slot ``target[e]``, and the forward pass
leaves its partial derivative in ``slope[e]``. The gradient is then one pass back over the edges.

A long block of a common operation has no edges. It follows one row for each of its operands, and
goes to ``run_kernel``.
"""

import math

import numpy as np
from numpy.typing import NDArray

from natmort.inference import increment_kernel, run_kernel, vector_maths
from natmort.inference.compiling import helper, inlined
from natmort.inference.vector_maths import Floats, Slots

EXP, EXPM1, LOG, LOG1P, SQRT, SIGMOID, SOFTPLUS, GAMMALN, RECIPROCAL = range(9)
ADD, SUB, MUL, DIV, POW, LESS, LESS_EQUAL, EQUAL = range(9, 17)
SWITCH, SUM, LOG_SUM_EXP, INCREMENTS, OPERAND, COPY = range(17, 23)
# Unsigned indices need no test for a negative one.
_ONE = np.uint64(1)
_TWO = np.uint64(2)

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
    if code == RECIPROCAL:
        return 1.0 / x, -1.0 / (x * x)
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
    """For each target, ln(sum of exp(x)) = top + ln(sum of exp(x - top)), and its slopes."""
    below_top = np.empty(source.size)
    ends = np.empty(source.size, np.uint64)
    sums = 0
    start = np.uint64(0)
    while start < source.size:
        stop = start
        top = -math.inf
        while stop < source.size and target[stop] == target[start]:
            below_top[stop] = x = value[source[stop]]
            top = x if x > top else top
            stop += _ONE
        value[target[start]] = top = top if top > -math.inf else 0.0
        for e in range(start, stop):
            below_top[e] -= top
        start = ends[sums] = stop
        sums += 1
    vector_maths.exp(below_top, slope)
    start = np.uint64(0)
    for stop in ends[:sums]:
        total = 0.0
        for e in range(start, stop):
            total += slope[e]
        per_total = 1.0 / total if total > 0.0 else 0.0
        for e in range(start, stop):
            slope[e] *= per_total
        value[target[start]] += math.log(total)
        start = stop


@inlined
def _slots(numbers: Floats, blocks: NDArray[np.int64], row: int) -> Floats:
    return numbers[blocks[row, 1] : blocks[row, 2]]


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

    A row of ``blocks`` is the operation, the range of its slots and the range of its edges. In
    that of an operand, the last two are its place among the operands, and whether it is constant.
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
        elif code == COPY:
            for _ in range(size):
                value[slot] = value[sources[edge]]
                slot += _ONE
                edge += _ONE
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
        elif code == INCREMENTS:
            _increments(value, sources[edge:last], _slots(value, blocks, b), slopes[edge:last])
        elif code != OPERAND:
            first = b - 1 - blocks[b - 1, 3]
            u, v = _slots(value, blocks, first), _slots(value, blocks, first + 1)
            run_kernel.forward(code, u, v, _slots(value, blocks, b - 1), _slots(value, blocks, b))
    if result >= 0:
        _pull_back(blocks, sources, targets, value, slopes, adjoint, result)


@helper
def _pull_back(
    blocks: NDArray[np.int64],
    sources: Slots,
    targets: Slots,
    value: Floats,
    slopes: Floats,
    adjoint: Floats,
    result: int,
) -> None:
    """Give each slot the derivative of slot ``result`` with respect to it."""
    for i in range(adjoint.size):
        adjoint[i] = 0.0
    adjoint[result] = 1.0
    edge = np.uint64(sources.size)
    for b in range(blocks.shape[0] - 1, -1, -1):
        if blocks[b, 0] > OPERAND:
            is_copy = blocks[b, 0] == COPY
            first = np.uint64(blocks[b, 3])
            last = np.uint64(blocks[b, 4]) if is_copy else first
            _pull_edges(last, edge, sources, targets, slopes, adjoint)
            if is_copy:
                _pull_copies(sources[first:last], _slots(adjoint, blocks, b), adjoint)
            else:
                _pull_run(blocks, b, value, adjoint)
            edge = first
    _pull_edges(np.uint64(0), edge, sources, targets, slopes, adjoint)


@inlined
def _pull_edges(
    first: np.uint64,
    edge: np.uint64,
    sources: Slots,
    targets: Slots,
    slopes: Floats,
    adjoint: Floats,
) -> None:
    while edge > first:
        edge -= _ONE
        # A branch that a switch did not take may hold NaN, which must not reach the gradient.
        if adjoint[targets[edge]] != 0.0:
            adjoint[sources[edge]] += adjoint[targets[edge]] * slopes[edge]


@helper
def _pull_copies(source: Slots, given: Floats, adjoint: Floats) -> None:
    """Neighbours are often copies of one slot, and are summed first, which is quicker."""
    total = given[0]
    for i in range(source.size - 1):
        if source[i + 1] != source[i]:
            adjoint[source[i]] += total
            total = 0.0
        total += given[i + 1]
    adjoint[source[-1]] += total


@inlined
def _pull_run(blocks: NDArray[np.int64], b: int, value: Floats, adjoint: Floats) -> None:
    first = b - 1 - blocks[b - 1, 3]
    x, y = _slots(value, blocks, first), _slots(value, blocks, first + 1)
    out, given = _slots(value, blocks, b), _slots(adjoint, blocks, b)[: blocks[b, 4]]
    for row in range(first, b):
        if not blocks[row, 4]:
            into = _slots(adjoint, blocks, row)
            run_kernel.backward(blocks[b, 0], row - first, x, y, out, given, into)
