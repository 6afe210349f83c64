"""The two ways to compute a model's graph: PyTensor's compiler, and the tape."""

import functools
import logging
import math
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Variable

from natmort.core.maths import Floats, ValueAndGradient
from natmort.core.progress import report_progress
from natmort.errors import InputError, note
from natmort.inference.options import BackendName
from natmort.inference.tape import NotRecordable, Tape

_log = logging.getLogger("natmort")
Shape = tuple[int, ...]


@dataclass(frozen=True)
class Graph:
    """Some outputs as a function of one flat vector.

    ``inputs`` gives the variables that the vector holds, in order, with their shapes.
    ``substitutes`` gives variables that stand for other expressions.
    """

    inputs: Mapping[Variable, Shape]
    outputs: Sequence[Variable]
    substitutes: Mapping[Variable, Variable] = field(default_factory=dict)


def prepare_graph(
    graph: Graph, backend: BackendName, is_density: bool = False
) -> "Tape | Compiled":
    """Make a graph ready to compute: on the tape if that is exact and allowed, or in PyTensor.

    Only a log density is slow to compile, so only there does the user hear that the tape refused.
    """
    if backend == "pytensor":
        return Compiled(graph)
    try:
        return Tape(graph.inputs, graph.outputs, graph.substitutes)
    except NotRecordable as refusal:
        reason = str(refusal)
    except (AttributeError, LookupError, NotImplementedError, RecursionError, TypeError) as fault:
        reason = f"The tape failed to record this model ({type(fault).__name__}: {fault})."
    if is_density and backend == "tape":
        raise InputError(f"{reason} Set `backend` to 'auto' or 'pytensor'.")
    if is_density:
        note(
            "tape-stepped-aside",
            f"{reason} PyTensor computes this model instead, which is as exact, and slower. To "
            "go straight there, set `backend` to 'pytensor'.",
        )
    return Compiled(graph)


class Compiled:
    """A graph as PyTensor functions of one flat vector. It is the reference for the tape."""

    name = "pytensor"

    def __init__(self, graph: Graph) -> None:
        self._point = pt.dvector("point")
        substitutes = dict(graph.substitutes)
        start = 0
        for variable, shape in graph.inputs.items():
            piece = self._point[start : start + math.prod(shape)].reshape(shape)
            piece = pt.specify_shape(piece, shape) if shape else piece
            substitutes[variable] = piece.astype(variable.dtype)
            start += math.prod(shape)
        self._outputs = substitute(graph.outputs, substitutes)
        self._one_at_a_time = threading.Lock()  # a PyTensor function has one workspace

    @functools.cached_property
    def _value_and_gradient(self) -> Callable[[Floats], list[Floats]]:
        value = pm.pytensorf.rewrite_pregrad(self._outputs[0])
        gradient = pytensor.grad(value, self._point)
        report_progress("Compiling the model")
        _log.warning("PyTensor is compiling this model, which takes about half a minute.")
        # Numba needs no C compiler. With fastmath, a seed's draws would depend on the cache.
        with pytensor.config.change_flags(numba__fastmath=False), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")
            return pm.compile([self._point], [value, gradient], mode="NUMBA")

    def gradient_function(self) -> ValueAndGradient:
        """Return a function from a point to the first output and its gradient."""
        function = self._value_and_gradient

        def value_and_gradient(point: Floats) -> tuple[float, Floats]:
            with self._one_at_a_time:
                value, gradient = function(point)
                return float(value), np.array(gradient, float)

        return value_and_gradient

    def evaluate(self, points: Floats) -> list[Floats]:
        """Compute every output at every point. The last axis of ``points`` is the flat vector.

        This runs in Python, since compiling would take longer than the work.
        """
        function = pm.compile(
            [self._point], self._outputs, mode="FAST_COMPILE", on_unused_input="ignore"
        )
        flat = np.array(points, float).reshape(-1, points.shape[-1])
        with np.errstate(all="ignore"):  # PyMC's densities compute both sides of each switch
            by_point = [[np.array(x, float) for x in function(point)] for point in flat]
        by_output = [np.stack(values) for values in zip(*by_point, strict=True)]
        return [values.reshape(points.shape[:-1] + values.shape[1:]) for values in by_output]


def substitute(
    outputs: Sequence[Variable], substitutes: Mapping[Variable, Variable]
) -> list[Variable]:
    """Copy some outputs, with substitutes in place. A substitute may itself hold others."""
    copies: dict[Variable, Variable] = {}
    waiting = list(outputs)
    while waiting:
        variable = waiting[-1]
        node = variable.owner
        inputs = node.inputs if node else []
        needs = [substitutes[variable]] if variable in substitutes else inputs
        if undone := [need for need in needs if need not in copies]:
            waiting += undone
            continue
        waiting.pop()
        ready = [copies[need] for need in needs]
        if variable in copies:
            continue
        if variable in substitutes:
            copies[variable] = ready[0]
        elif all(new is old for new, old in zip(ready, needs, strict=True)):
            copies[variable] = variable
        else:
            copied = node.clone_with_new_inputs(ready, strict=False).outputs
            for old, new in zip(node.outputs, copied, strict=True):
                if old not in substitutes:
                    copies[old] = new
    return [copies[output] for output in outputs]
