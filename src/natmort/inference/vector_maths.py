"""Arithmetic on several numbers at once, for the kernels.

A processor can work on four or eight numbers in one instruction, but not in a loop that calls the C
library. These loops call nothing, so they are about five times as fast as its exp and log, and as
exact.
"""

import math
from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic
from numpy.typing import NDArray

from natmort.inference.compiling import helper, in_any_order

Floats = NDArray[np.float64]
Slots = NDArray[np.uint32]

TERMS = 12  # of each of the polynomials that are evaluated side by side
LANES = 4  # those polynomials

_LN_2_HIGH = 0.693145751953125  # its first bits, so that a multiple of it is not rounded
_LN_2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a number's whole part in the last bits
_FRACTION_BITS = 52
_BITS_OF_ONE = int(np.float64(1).view(np.int64))
_BITS_OF_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))
_FUSED = ["contract"]  # a product and a sum may be one instruction
_PER_FACTORIAL = tuple(1 / math.factorial(k) for k in range(14))


@helper
def exp(x: Floats, out: Floats) -> None:
    """e^x = 2^k · e^r, where x = k ln 2 + r, and e^r is its Taylor series. ``out`` is not x."""
    are_usual = True
    for i in range(x.size):
        rounded = x[i] * (1 / math.log(2)) + _ROUNDER
        k = rounded - _ROUNDER
        r = x[i] - k * _LN_2_HIGH - k * _LN_2_LOW
        even = odd = 0.0
        for n in range(12, -1, -2):
            even = even * (r * r) + _PER_FACTORIAL[n]
            odd = odd * (r * r) + _PER_FACTORIAL[n + 1]
        power_of_two = (np.float64(rounded).view(np.int64) << _FRACTION_BITS) + _BITS_OF_ONE
        out[i] = (even + r * odd) * np.int64(power_of_two).view(np.float64)
        are_usual &= abs(x[i]) < 700.0
    for i in range(0 if are_usual else x.size):
        out[i] = math.exp(x[i])


@helper
def log(x: Floats, out: Floats) -> None:
    """ln x = k ln 2 + 2 artanh((m - 1) / (m + 1)), where x = 2^k · m. ``out`` is not x."""
    are_usual = True
    for i in range(x.size):
        bits = np.float64(x[i]).view(np.int64)
        k = (bits - _BITS_OF_ROOT_HALF) >> _FRACTION_BITS
        m = np.int64(bits - (k << _FRACTION_BITS)).view(np.float64)
        s = (m - 1.0) / (m + 1.0)
        series = 0.0
        for n in range(21, 0, -2):
            series = series * (s * s) + 2.0 / n
        out[i] = np.float64(np.int32(k)) * math.log(2) + s * series
        are_usual &= (x[i] > 1e-300) & (x[i] < 1e300)
    for i in range(0 if are_usual else x.size):
        out[i] = math.log(x[i])


@in_any_order
def total(x: Floats) -> float:
    """The sum of some numbers, in whatever order is quickest."""
    found = 0.0
    for i in range(x.size):
        found += x[i]
    return found


@intrinsic
def polynomials(
    typing_context: object, table: types.Array, row: types.Type, t: types.Type
) -> tuple[Signature, Callable[..., ir.Value]]:
    """Four polynomials at t, by Estrin's scheme. ``table[row, k, j]`` multiplies t^k in the jth."""

    def code(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: list[ir.Value]
    ) -> ir.Value:
        four = ir.VectorType(ir.DoubleType(), LANES)
        lanes = [ir.IntType(32)(j) for j in range(LANES)]
        data = context.make_array(table)(context, builder, given[0]).data
        first = builder.gep(data, [builder.mul(given[1], given[1].type(TERMS * LANES))])
        t = four(ir.Undefined)
        for lane in lanes:
            t = builder.insert_element(t, given[2], lane)

        def coefficients(k: int) -> ir.Value:
            place = builder.gep(first, [given[1].type(k * LANES)])
            return builder.load(builder.bitcast(place, four.as_pointer()), align=8)

        terms = [coefficients(k) for k in range(TERMS)]
        while len(terms) > 1:  # a + b t for each pair, and then the same in t²
            pairs = zip(terms[::2], terms[1::2], strict=False)
            sums = [
                builder.fadd(a, builder.fmul(b, t, flags=_FUSED), flags=_FUSED) for a, b in pairs
            ]
            terms, t = sums + terms[2 * len(sums) :], builder.fmul(t, t)
        each = [builder.extract_element(terms[0], lane) for lane in lanes]
        return context.make_tuple(builder, signature.return_type, each)

    return types.UniTuple(types.float64, LANES)(table, types.int64, types.float64), code
