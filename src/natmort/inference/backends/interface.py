"""What both backends take, and what both give."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from natmort.core.maths import Floats

if TYPE_CHECKING:
    from pytensor.graph import Variable

Shape = tuple[int, ...]
ValueAndGradient = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class Graph:
    """Some outputs as a function of one flat vector.

    ``inputs`` gives the variables that the vector holds, in order, with their shapes.
    ``substitutes`` gives variables that stand for other expressions.
    """

    inputs: Mapping[Variable, Shape]
    outputs: Sequence[Variable]
    substitutes: Mapping[Variable, Variable] = field(default_factory=dict)


class Program(Protocol):
    """A graph that is ready to compute."""

    name: str
    runs_in_parallel: bool

    def gradient_function(self) -> ValueAndGradient:
        """A function, for one thread, from a point to the first output and its gradient."""

    def evaluate(self, points: Floats) -> list[Floats]:
        """Every output at every point. The last axis of ``points`` is the flat vector."""
