"""Hands a tape to nutpie as C functions, so that chains run in parallel with no Python in them.

C code can be given only one pointer. It points at a ``layout`` of whole numbers: first the sizes
and addresses that all chains share, and then those of one workspace for each chain.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core.base import BaseContext
from numba.extending import intrinsic

from natmort.core.maths import Floats, Wholes
from natmort.inference import compiling, tape_kernel
from natmort.inference.tape import Tape

_replay = compiling.kernel(tape_kernel.replay)
_DOUBLES = types.CPointer(types.double)
_WHOLES = types.CPointer(types.int64)

# Places in the layout's head.
_BLOCKS, _SOURCES, _TARGETS, _CENTRE, _ROOT = range(5)
_N_BLOCKS, _N_SLOTS, _N_EDGES, _RESULT, _N_WORKSPACES = range(5, 10)
_HEAD = 16
# Places in each workspace's entries, which are enough to give each lock its own cache line.
_LOCK, _VALUES, _SLOPES, _ADJOINTS = range(4)
_STRIDE = 16
_REJECT_THE_STEP = 3  # nutpie's status for a density that is not finite

_Generator = tuple[object, Callable[..., Value]]


@intrinsic
def _pointer(typing_context: object, address: types.Type) -> _Generator:
    def code(context: BaseContext, builder: IRBuilder, _: object, given: list[Value]) -> Value:
        return builder.inttoptr(given[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), code


@intrinsic
def _exchange(
    typing_context: object, base: types.Type, index: types.Type, value: types.Type
) -> _Generator:
    """Set base[index] atomically, and return what it was."""

    def code(context: BaseContext, builder: IRBuilder, _: object, given: list[Value]) -> Value:
        place = builder.gep(given[0], [given[1]])
        return builder.atomic_rmw("xchg", place, given[2], "acq_rel")

    return types.int64(_WHOLES, types.int64, types.int64), code


def gradient(n: int, position: Floats, out: Floats, log_density: Floats, layout: Wholes) -> int:
    """nutpie's callback for the log density, and its gradient, at centre + root @ position."""
    workspace = 0
    while _exchange(layout, _HEAD + _STRIDE * workspace + _LOCK, 1):  # claim a free one
        workspace = (workspace + 1) % layout[_N_WORKSPACES]
    at = _HEAD + _STRIDE * workspace
    value = numba.carray(_pointer(layout[at + _VALUES]), layout[_N_SLOTS], np.float64)
    adjoint = numba.carray(_pointer(layout[at + _ADJOINTS]), layout[_N_SLOTS], np.float64)
    centre = numba.carray(_pointer(layout[_CENTRE]), n, np.float64)
    root = numba.carray(_pointer(layout[_ROOT]), (n, n), np.float64)
    for i in range(n):
        point = centre[i]
        for j in range(n):
            point += root[i, j] * position[j]
        value[i] = point
        out[i] = 0.0
    _replay(
        value[:n],
        numba.carray(_pointer(layout[_BLOCKS]), (layout[_N_BLOCKS], 5), np.int64),
        numba.carray(_pointer(layout[_SOURCES]), layout[_N_EDGES], np.uint32),
        numba.carray(_pointer(layout[_TARGETS]), layout[_N_EDGES], np.uint32),
        value,
        numba.carray(_pointer(layout[at + _SLOPES]), layout[_N_EDGES], np.float64),
        adjoint,
        layout[_RESULT],
    )
    log_density[0] = value[layout[_RESULT]]
    total = log_density[0]
    for i in range(n):
        for j in range(n):
            out[j] += adjoint[i] * root[i, j]
        total += adjoint[i]
    _exchange(layout, at + _LOCK, 0)
    return 0 if math.isfinite(total) else _REJECT_THE_STEP


def copy(n: int, size: int, position: Floats, out: Floats, layout: Wholes) -> int:
    """nutpie's callback for what to store from a draw: the position as it is."""
    for i in range(n):
        out[i] = position[i]
    return 0


def compile_for_nutpie(
    tape: Tape, chains: int, centre: Floats, root: Floats, first_position: Callable[[int], Floats]
) -> object:
    """A compiled model for ``nutpie.sample``, whose ``point`` u stands for centre + root @ u."""
    from nutpie.compile_pymc import CompiledPyMCModel

    blocks, sources, targets = tape.program
    shared = [blocks, sources, targets, *(np.array(x, float, order="C") for x in (centre, root))]
    workspaces = [tape.workspace() for _ in range(chains)]
    layout = np.zeros(_HEAD + _STRIDE * chains, np.int64)
    layout[_BLOCKS : _ROOT + 1] = [array.ctypes.data for array in shared]
    layout[_N_BLOCKS] = len(blocks)
    layout[_N_SLOTS] = workspaces[0][0].size
    layout[_N_EDGES] = sources.size
    layout[_RESULT] = tape.result
    layout[_N_WORKSPACES] = chains
    for entries, arrays in zip(layout[_HEAD:].reshape(chains, _STRIDE), workspaces, strict=True):
        entries[_VALUES : _ADJOINTS + 1] = [array.ctypes.data for array in arrays]

    n = tape.n_inputs
    size = types.int64
    is_newer = "shared_var_keys" in CompiledPyMCModel.__annotations__
    return CompiledPyMCModel(
        compiled_logp_func=compiling.callback(
            gradient, (size, _DOUBLES, _DOUBLES, _DOUBLES, _WHOLES)
        ),
        compiled_expand_func=compiling.callback(copy, (size, size, _DOUBLES, _DOUBLES, _WHOLES)),
        initial_point_func=first_position,
        shared_data={"kept alive": (shared, workspaces)},
        user_data=layout,
        n_expanded=n,
        shape_info=(["point"], [slice(0, n)], [(n,)]),
        logp_func=None,
        expand_func=None,
        dims={},
        _n_dim=n,
        _shapes={"point": (n,)},
        _coords={},
        **({"shared_var_keys": {}} if is_newer else {}),
    )
