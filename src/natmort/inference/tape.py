"""Turns a PyTensor graph into a tape that one precompiled kernel replays.

PyTensor needs about 25 seconds to compile each new model structure with numba, and a user who
tries another curve, prior or grouping changes the structure. A tape takes milliseconds to
record, so nothing is ever compiled for a model, and there is no per-model cache to go stale.
It is exact or it refuses: the tests hold its values and gradients to PyTensor's own.

While recording, a variable is either a NumPy array, if it depends on data alone, or an array
of slot numbers. Indexing, stacking and broadcasting then just rearrange slot numbers.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Constant, Variable, graph_replace
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.random.type import RandomType

from natmort.core.maths import Floats, ValueAndGradient, Wholes
from natmort.inference import compiling, run_kernel
from natmort.inference import tape_kernel as codes

# Operations that only move numbers about, and which of their inputs hold the numbers.
_REARRANGING = {
    **dict.fromkeys(["Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"], slice(0, 1)),
    **dict.fromkeys(["DimShuffle", "Reshape", "JoinDims", "SplitDims", "Alloc"], slice(0, 1)),
    **dict.fromkeys(["SpecifyShape", "ViewOp", "DeepCopyOp"], slice(0, 1)),
    "MakeVector": slice(None),
}
_FEWEST_TO_SHARE = 16  # operands in a block, for a search for repeats to be worth making
_OWN_GRADIENTS = ("lop_overrides", "grad_overrides", "pullback_overrides")
_DIRECT = {
    "Exp": codes.EXP,
    "Expm1": codes.EXPM1,
    "Log": codes.LOG,
    "Log1p": codes.LOG1P,
    "Sqrt": codes.SQRT,
    "Sigmoid": codes.SIGMOID,
    "Softplus": codes.SOFTPLUS,
    "GammaLn": codes.GAMMALN,
    "Reciprocal": codes.RECIPROCAL,
    "Sub": codes.SUB,
    "TrueDiv": codes.DIV,
    "Pow": codes.POW,
    "LT": codes.LESS,
    "LE": codes.LESS_EQUAL,
    "EQ": codes.EQUAL,
    "Switch": codes.SWITCH,
}
_ON_RUNS = {
    codes.EXP: run_kernel.EXP,
    codes.LOG: run_kernel.LOG,
    codes.RECIPROCAL: run_kernel.RECIPROCAL,
    codes.ADD: run_kernel.ADD,
    codes.SUB: run_kernel.SUB,
    codes.MUL: run_kernel.MUL,
}
_SHORTEST_RUN = 32  # slots in a block, for it to be quicker without edges
_CHAINED = {"Add": codes.ADD, "Mul": codes.MUL, "AND": codes.MUL}
# Every slot is a 64-bit float. These operations do no arithmetic, so they are exact in any type.
_SELECTING = {"Switch", "Second", "Identity", "LT", "LE", "GT", "GE", "EQ", "NEQ", "IsNan", "IsInf"}
# These are logic on true and false, but work bit by bit on whole numbers.
_LOGICAL = {"AND", "OR", "Invert"}
# The rest, in terms of the above: each takes the function that emits a block, then its operands.
_COMPOSED: dict[str, Callable[..., Any]] = {
    "Identity": lambda emit, x: x,
    "Cast": lambda emit, x: x,
    "Neg": lambda emit, x: emit(codes.MUL, x, -1.0),
    "Sign": lambda emit, x: emit(codes.SUB, emit(codes.LESS, 0.0, x), emit(codes.LESS, x, 0.0)),
    "Abs": lambda emit, x: emit(codes.MUL, x, _COMPOSED["Sign"](emit, x)),
    "OR": lambda emit, x, y: emit(codes.SWITCH, x, 1.0, y),
    "IsNan": lambda emit, x: emit(codes.EQUAL, emit(codes.EQUAL, x, x), 0.0),
    "IsInf": lambda emit, x: emit(
        codes.ADD, emit(codes.EQUAL, x, np.inf), emit(codes.EQUAL, x, -np.inf)
    ),
    "Sqr": lambda emit, x: emit(codes.MUL, x, x),
    "GT": lambda emit, x, y: emit(codes.LESS, y, x),
    "GE": lambda emit, x, y: emit(codes.LESS_EQUAL, y, x),
    "Invert": lambda emit, x: emit(codes.EQUAL, x, 0.0),
    "NEQ": lambda emit, x, y: emit(codes.EQUAL, emit(codes.EQUAL, x, y), 0.0),
}


class NotRecordable(TypeError):
    """A graph that the tape cannot replay exactly."""

    def __init__(self, what: object) -> None:
        super().__init__(f"The tape cannot record {what}.")


@dataclass(frozen=True)
class _Live:
    """A variable that depends on the inputs."""

    slots: Wholes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.slots.shape

    @property
    def ndim(self) -> int:
        return self.slots.ndim


# While recording, a variable is live, or else its value is known already.
_Value = _Live | np.ndarray | float


class Tape:
    """The outputs of a graph as a function of one flat vector. The arguments are a ``Graph``'s."""

    name = "tape"

    def __init__(
        self,
        inputs: Mapping[Variable, tuple[int, ...]],
        outputs: Sequence[Variable],
        substitutes: Mapping[Variable, Variable] | None = None,
    ) -> None:
        self._initial: list[Floats] = []
        self._size = self._edges = 0
        self._blocks: list[tuple[int, ...]] = []
        self._links: list[tuple[Any, Any]] = [(np.empty(0), np.empty(0))]
        self._emitted: dict[tuple[object, ...], _Live] = {}
        self._substitutes = substitutes or {}
        self._known: dict[Variable, Any] = {
            variable: _Live(self._reserve(np.zeros(shape))) for variable, shape in inputs.items()
        }
        self.n_inputs = self._size
        self._outputs = [self._slots(self._visit(output)) for output in outputs]
        self.program: tuple[np.ndarray, ...] = (
            np.array(self._blocks, dtype=np.int64).reshape(-1, 5),
            *(np.concatenate(ends).astype(np.uint32) for ends in zip(*self._links, strict=True)),
        )
        self._known = {}
        self._emitted = {}
        self._links = []

    @property
    def result(self) -> int:
        """The slot of the first output, when that is one number."""
        return int(self._outputs[0])

    def workspace(self) -> tuple[Floats, Floats, Floats]:
        """Fresh values, slopes and adjoints. Each thread needs its own."""
        return np.concatenate(self._initial), np.zeros(self._edges), np.zeros(self._size)

    def gradient_function(self) -> ValueAndGradient:
        """A function, for one thread, from a point to the first output and its gradient."""
        replay = compiling.kernel(codes.replay)
        value, slopes, adjoint = self.workspace()

        def value_and_gradient(point: Floats) -> tuple[float, Floats]:
            replay(point, *self.program, value, slopes, adjoint, self.result)
            return value[self.result], adjoint[: self.n_inputs].copy()

        return value_and_gradient

    def evaluate(self, points: Floats) -> list[Floats]:
        """Every output at every point. The last axis of ``points`` is the flat vector."""
        replay = compiling.kernel(codes.replay)
        workspace = self.workspace()
        wanted = np.concatenate([slots.ravel() for slots in self._outputs])
        flat = np.array(points, dtype=float, order="C").reshape(-1, self.n_inputs)
        values = np.empty((len(flat), wanted.size))
        for x, row in zip(flat, values, strict=True):
            replay(x, *self.program, *workspace, -1)
            workspace[0].take(wanted, out=row)
        parts = np.split(values, np.cumsum([slots.size for slots in self._outputs])[:-1], axis=1)
        return [
            part.reshape(points.shape[:-1] + slots.shape)
            for part, slots in zip(parts, self._outputs, strict=True)
        ]

    def _reserve(self, initial: Floats) -> Wholes:
        """Add a slot for each of some initial values, and return the slots' numbers."""
        self._initial.append(initial.ravel())
        self._size += initial.size
        return np.arange(self._size - initial.size, self._size).reshape(initial.shape)

    def _slots(self, x: _Value) -> Wholes:
        return x.slots if isinstance(x, _Live) else self._reserve(np.asarray(x, dtype=float))

    def _block(
        self, code: int, shape: tuple[int, ...], source: Wholes, owner: Wholes | None = None
    ) -> _Live:
        """Append a block. Edges are shared evenly among its slots, unless they name an owner."""
        out = self._reserve(np.zeros(shape))
        first = self._size - out.size
        edges = source.size
        if out.size:
            owner = np.arange(edges) // (edges // out.size) if owner is None else owner
            self._blocks.append((code, first, self._size, self._edges, self._edges + edges))
            self._links.append((source.ravel(), first + owner))
            self._edges += edges
        return _Live(out)

    def _emit(self, code: int, *operands: _Value) -> _Live:
        """Append an elementwise operation, with broadcasting, unless the tape has it already."""
        slots = np.stack(np.broadcast_arrays(*map(self._slots, operands)), axis=-1)
        key = (code, slots.shape, slots.tobytes())
        if key not in self._emitted:
            are_constant = [not isinstance(x, _Live) for x in operands]
            self._emitted[key] = self._elementwise_block(code, slots, are_constant)
        return self._emitted[key]

    def _elementwise_block(self, code: int, slots: Wholes, are_constant: Sequence[bool]) -> _Live:
        """Append the block. The last axis of ``slots`` is that of the operands."""
        shape = slots.shape[:-1]
        if len(are_constant) > 2 or slots.size < _FEWEST_TO_SHARE:
            return self._block(code, shape, slots)
        # Many fish share a parameter or an age, and what follows from those is computed once.
        pairs = slots.reshape(-1, len(are_constant))
        key = pairs[:, 0] * self._size + pairs[:, -1]
        _, first, place = np.unique(key, return_index=True, return_inverse=True)
        if first.size == len(pairs):
            first = place = np.arange(len(pairs))
        if code in _ON_RUNS and first.size >= _SHORTEST_RUN:
            out = self._run(_ON_RUNS[code], pairs[first], are_constant)
        else:
            out = self._block(code, first.shape, pairs[first])
        return _Live(out.slots[place].reshape(shape))

    def _run(
        self, code: int, operands: Wholes, are_constant: Sequence[bool], rows: int = 1
    ) -> _Live:
        """Append a block that has no edges. ``operands`` has a column of slots for each.

        An operand whose slots do not follow each other is first copied to some that do.
        """
        if not operands.size:
            return _Live(operands[:, 0])
        runs = list(operands.T)
        for place, slots in enumerate(runs):
            steps = np.diff(slots)
            is_one_number = not steps.any() and (place or code != run_kernel.SKEW_T)
            if not is_one_number and (steps != 1).any():
                runs[place] = self._block(codes.COPY, slots.shape, slots).slots
        for place, (run, is_constant) in enumerate(zip(runs, are_constant, strict=True)):
            self._blocks.append((codes.OPERAND, run[0], run[-1] + 1, place, is_constant))
        out = self._reserve(np.zeros((rows, len(operands))))
        self._blocks.append((code, out[0, 0], self._size, self._edges, len(operands)))
        return _Live(out[0])

    def _visit(self, variable: Variable) -> Any:
        """Return a variable's value or its slots, first recording whatever it depends on."""
        if variable not in self._known:
            if variable in self._substitutes:
                self._known[variable] = self._visit(self._substitutes[variable])
            elif isinstance(variable, Constant):
                self._known[variable] = variable.data
            elif isinstance(variable, SharedVariable):
                self._known[variable] = variable.get_value()
            elif variable.owner is None:
                raise NotRecordable(f"{variable}, which is none of its inputs")
            else:
                self._known[variable] = self._record(variable.owner, variable.index)
        return self._known[variable]

    def _record(self, node: Apply, index: int) -> Any:
        """Record one node of the graph, or compute it now if it depends on data alone."""
        op = node.op
        name = type(op).__name__
        if any(isinstance(x.type, RandomType) for x in node.inputs):
            raise NotRecordable(f"the random variable {node.outputs[index]}, which has no value")
        if isinstance(op, CheckAndRaise):
            return self._checked(node)
        if isinstance(op, OpFromGraph):
            if any(getattr(op, override, None) for override in _OWN_GRADIENTS):
                raise NotRecordable(f"{op}, which has a gradient of its own")
            inner = dict(zip(op.inner_inputs, node.inputs, strict=True))
            return self._visit(graph_replace(op.inner_outputs[index], inner, strict=False))
        given = [self._visit(x) for x in node.inputs]
        if not any(isinstance(x, _Live) for x in given):
            return _perform(node, given)[index]
        if isinstance(op, Elemwise):
            _check_types(node)
            return self._elementwise(type(op.scalar_op).__name__, given)
        if name in ("ScalarFromTensor", "TensorFromScalar"):
            return given[0]
        if name in ("Shape", "Shape_i"):
            return _perform(node, [given[0].slots])[0]
        if name == "Sum" and node.outputs[0].dtype in ("float64", "int64"):
            return self._sum(given[0], op.axis)
        if name == "All":
            return self._all(given[0], op.axis)
        if name == "Any":
            nonzero = _COMPOSED["NEQ"](self._emit, given[0], 0.0)
            return self._emit(codes.LESS, 0.0, self._sum(nonzero, op.axis))
        if name == "SkewTTerms":
            return self._run(
                run_kernel.SKEW_T, given[0].slots, [False] * 3, run_kernel.ROWS_OF_SKEW_T
            )
        if name == "IncrementTerms":
            return self._block(codes.INCREMENTS, given[0].shape[:1], given[0].slots)
        if name == "LogSumExpBy":
            return self._block(codes.LOG_SUM_EXP, (given[1][-1] + 1,), given[0].slots, given[1])
        if name == "Join":  # PyTensor 2 passes the axis as the first input
            moved = slice(0 if hasattr(op, "axis") else 1, None)
        elif name in _REARRANGING:
            moved = _REARRANGING[name]
        else:
            raise NotRecordable(op)
        given[moved] = [self._slots(x).astype(float) for x in given[moved]]
        if any(isinstance(x, _Live) for x in given):
            raise NotRecordable(f"{op} with an index or a shape that depends on a parameter")
        if node.outputs[index].dtype != "float64":  # slot numbers would not survive in this type
            in_floats = type(op)("float64") if name == "MakeVector" else op
            node = in_floats.make_node(*_as_floats(node.inputs, moved))
        return _Live(np.asarray(_perform(node, given)[index]).astype(np.int64))

    def _sum(self, x: _Live, axis: Sequence[int] | None) -> _Live:
        axes = list(range(x.ndim) if axis is None else axis)
        last = np.moveaxis(x.slots, axes, list(range(-len(axes), 0)))
        return self._block(codes.SUM, last.shape[: last.ndim - len(axes)], last)

    def _all(self, x: _Live, axis: Sequence[int] | None) -> _Live:
        false_ones = self._sum(self._emit(codes.EQUAL, x, 0.0), axis)
        return self._emit(codes.EQUAL, false_ones, 0.0)

    def _checked(self, node: Apply) -> Any:
        """A value behind some conditions. PyMC makes a failed check of parameters -inf."""
        value, *conditions = (self._visit(x) for x in node.inputs)
        to_minus_inf = getattr(node.op, "can_be_replaced_by_ninf", False)
        for holds in conditions:
            if not isinstance(holds, _Live) and np.all(holds):
                continue
            if not to_minus_inf:
                raise NotRecordable(f"the assertion {node.op.msg!r}, which could fail")
            value = self._emit(codes.SWITCH, holds, value, -np.inf)
        return value

    def _elementwise(self, name: str, given: list[Any]) -> Any:
        if name == "Second":
            shape = np.broadcast_shapes(*map(np.shape, given))
            if isinstance(given[1], _Live):
                return _Live(np.broadcast_to(given[1].slots, shape))
            return np.broadcast_to(given[1], shape)
        if name == "Pow" and np.size(given[1]) == 1 and np.all(given[1] == 2):
            return self._emit(codes.MUL, given[0], given[0])
        if name in _DIRECT:
            return self._emit(_DIRECT[name], *given)
        if name in _CHAINED:
            return functools.reduce(functools.partial(self._emit, _CHAINED[name]), given)
        if name in _COMPOSED:
            return _COMPOSED[name](self._emit, *given)
        raise NotRecordable(name)


def _check_types(node: Apply) -> None:
    """Refuse an elementwise operation whose result in 64-bit floats could differ from its own."""
    name = type(node.op.scalar_op).__name__
    given = {x.dtype for x in node.inputs}
    result = node.outputs[0].dtype
    if name in _LOGICAL:
        exact = given == {"bool"}
    else:
        exact = name in _SELECTING or result == "float64" or (name == "Cast" and given == {"bool"})
    if not exact:
        raise NotRecordable(f"{name} from {' and '.join(sorted(given))} to {result}")


def _as_floats(variables: Sequence[Variable], which: slice) -> list[Variable]:
    converted = list(variables)
    converted[which] = [x.astype("float64") for x in converted[which]]
    return converted


def _perform(node: Apply, given: Sequence[object]) -> list[Any]:
    """Run one node in NumPy."""
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    with np.errstate(all="ignore"):  # PyMC's densities compute both sides of each switch
        node.op.perform(node, given, storage)
    return [slot[0] for slot in storage]
