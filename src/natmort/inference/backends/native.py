"""Hands a tape to nutpie as C functions, so that chains run in parallel with no Python in them."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from natmort.inference import disk_cache
from natmort.inference.backends import tape_kernel

_replay = disk_cache.kernel(tape_kernel.replay)
_DOUBLES, _WHOLES = types.CPointer(types.double), types.CPointer(types.int64)
_HEAD = 16  # the entries of the layout that come before the workspaces
_STRIDE = 16  # entries a workspace: enough to keep each one's lock on its own cache line


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), code


@intrinsic
def _exchange(_: Any, base: Any, index: Any, value: Any) -> Any:
    """Set base[index] atomically, and return what it was."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = builder.gep(arguments[0], [arguments[1]])
        return builder.atomic_rmw("xchg", place, arguments[2], "acq_rel")

    return types.int64(_WHOLES, types.int64, types.int64), code


def gradient(n: Any, x: Any, out: Any, logp: Any, layout: Any) -> int:
    """nutpie's log density callback. Status 3 tells it to reject the step."""
    blocks, slots, edges, result, spaces = layout[3], layout[4], layout[5], layout[6], layout[7]
    space = 0
    while _exchange(layout, _HEAD + _STRIDE * space, 1):  # claim a free workspace
        space = (space + 1) % spaces
    at = _HEAD + _STRIDE * space
    value = numba.carray(_pointer(layout[at + 1]), slots, np.float64)
    adjoint = numba.carray(_pointer(layout[at + 3]), slots, np.float64)
    centre = numba.carray(_pointer(layout[8]), n, np.float64)
    root = numba.carray(_pointer(layout[9]), (n, n), np.float64)
    for i in range(n):
        point = centre[i]
        for j in range(n):
            point += root[i, j] * x[j]
        value[i], out[i] = point, 0.0
    _replay(
        value[:n],
        numba.carray(_pointer(layout[0]), (blocks, 5), np.int64),
        numba.carray(_pointer(layout[1]), edges, np.uint32),
        numba.carray(_pointer(layout[2]), edges, np.uint32),
        value,
        numba.carray(_pointer(layout[at + 2]), edges, np.float64),
        adjoint,
        result,
    )
    logp[0] = total = value[result]
    for i in range(n):
        for j in range(n):
            out[j] += adjoint[i] * root[i, j]
        total += adjoint[i]
    _exchange(layout, at, 0)
    return 0 if math.isfinite(total) else 3


def copy(n: Any, size: Any, x: Any, out: Any, layout: Any) -> int:
    """nutpie's callback for what to store from a draw: the point as it is."""
    for i in range(n):
        out[i] = x[i]
    return 0


def for_nutpie(
    tape: Any,
    chains: int,
    centre: np.ndarray,
    root: np.ndarray,
    initial_point: Callable[[int], np.ndarray],
) -> Any:
    """A compiled model for ``nutpie.sample``, whose ``point`` u stands for centre + root @ u."""
    from nutpie.compile_pymc import CompiledPyMCModel

    (blocks, sources, _), n = tape.program, tape.n_inputs
    spaces = [tape.workspace() for _ in range(chains)]
    layout = np.zeros(_HEAD + _STRIDE * chains, np.int64)
    layout[:3] = [array.ctypes.data for array in tape.program]
    frame = [np.array(x, dtype=float, order="C") for x in (centre, root)]
    layout[8:10] = [array.ctypes.data for array in frame]
    layout[3:8] = len(blocks), spaces[0][0].size, sources.size, tape.result, chains
    layout[_HEAD:].reshape(chains, _STRIDE)[:, 1:4] = [[a.ctypes.data for a in s] for s in spaces]
    size = types.int64
    return CompiledPyMCModel(
        compiled_logp_func=disk_cache.callback(gradient, (size, *[_DOUBLES] * 3, _WHOLES)),
        compiled_expand_func=disk_cache.callback(copy, (size, size, *[_DOUBLES] * 2, _WHOLES)),
        initial_point_func=initial_point,
        shared_data={"kept alive": (tape, spaces, frame)},
        user_data=layout,
        n_expanded=n,
        shape_info=(["point"], [slice(0, n)], [(n,)]),
        logp_func=None,
        expand_func=None,
        dims={},
        _n_dim=n,
        _shapes={"point": (n,)},
        _coords={},
        **(
            {"shared_var_keys": {}}
            if "shared_var_keys" in CompiledPyMCModel.__annotations__
            else {}
        ),
    )
