"""A model's posterior as the sampler sees it: a function of one flat, unconstrained vector."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.maths import Floats
from natmort.inference.backends.choice import program_for
from natmort.inference.backends.interface import Graph, Program, Shape
from natmort.inference.blueprint import Blueprint
from natmort.inference.options import BackendName


class Coordinates:
    """Each free variable is its transform of a value, and each value is shift + scale · u."""

    def __init__(self, blueprint: Blueprint, backend: BackendName) -> None:
        self.blueprint = blueprint
        self.backend = backend
        model = blueprint.model
        self._starting_values = blueprint.starting_values(backend)
        self._from_values = {v: model.rvs_to_values[v] for v in model.observed_RVs}
        self._from_moves: dict[Tensor, Tensor] = {}
        self._value_shapes: dict[Tensor, Shape] = {}
        self._inputs: dict[Tensor, Shape] = {}
        self._log_jacobian = pt.zeros(())
        for variable, start in zip(model.free_RVs, self._starting_values, strict=True):
            self._add(variable, start.shape)

    def _add(self, variable: Tensor, shape: Shape) -> None:
        value = self.blueprint.model.rvs_to_values[variable]
        transform = self.blueprint.model.rvs_to_transforms[variable]
        natural = transform.backward(value, *variable.owner.inputs) if transform else value
        self._from_values[variable] = natural
        self._value_shapes[value] = shape
        move = self.blueprint.moves.get(variable)
        if move is None:
            self._inputs[value] = shape
            return
        u = value.type()
        self._inputs[u] = shape
        self._from_moves[value] = move.value_of(u)
        self._log_jacobian += move.log_jacobian(u)

    def _graph(self, outputs: list[Tensor]) -> Graph:
        return Graph(self._inputs, outputs, self._from_values | self._from_moves)

    def log_density(self) -> Program:
        """The log posterior, up to a constant."""
        model = self.blueprint.model
        is_ours = not self.blueprint.is_extended and self.backend != "pytensor"
        log_density = _sum_of_terms(model) if is_ours else model.logp()
        graph = self._graph([log_density + self._log_jacobian])
        return program_for(graph, self.backend, is_density=True)

    def start(self) -> Floats:
        """The point from which chains set out."""
        return self._points(np.concatenate([start.ravel() for start in self._starting_values]))

    def points_of(self, draws: xr.Dataset) -> Floats:
        """The sampler's points, by chain and draw, that gave some draws."""
        values = self.blueprint.evaluate(self.blueprint.unconstrained, draws, self.backend)
        return self._points(np.concatenate([x.reshape(*x.shape[:2], -1) for x in values], axis=-1))

    def _points(self, values: Floats) -> Floats:
        coordinates = []
        for variable, value in zip(self.blueprint.model.free_RVs, self._value_shapes, strict=True):
            move = self.blueprint.moves.get(variable)
            coordinates.append(value if move is None else move.u_of(value))
        graph = Graph(self._value_shapes, coordinates, self._from_values)
        parts = program_for(graph, self.backend).evaluate(values)
        return np.concatenate([x.reshape(*values.shape[:-1], -1) for x in parts], axis=-1)

    def evaluate(self, expression: Tensor, points: Floats) -> Floats:
        return program_for(self._graph([expression]), self.backend).evaluate(points)[0]

    def expand(self, points: Floats) -> xr.Dataset:
        """Every variable, from the sampler's points by chain and draw."""
        program = program_for(self._graph(self.blueprint.recorded), self.backend)
        return self.blueprint.labelled(program.evaluate(points))


def _sum_of_terms(model: pm.Model) -> Tensor:
    """``model.logp()``, for a model whose free variables have plain, independent priors.

    PyMC first rewrites the graph, as models in general need, which takes as long as a small fit.
    """
    terms = list(model.potentials)
    for variable in model.observed_RVs:
        terms.append(pm.logp(variable, model.rvs_to_values[variable], warn_rvs=False))
    for variable in model.free_RVs:
        terms.append(pm.logp(variable, variable, warn_rvs=False))
        if transform := model.rvs_to_transforms[variable]:
            value = model.rvs_to_values[variable]
            terms.append(transform.log_jac_det(value, *variable.owner.inputs))
    return pt.add(*(term.sum() for term in terms))
