"""Building a PyMC model, and the coordinates in which the sampler sees its posterior."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import ArrayLike
from pymc.initial_point import make_initial_point_fn
from pytensor.tensor import TensorVariable as Tensor
from scipy import special

from natmort.core.maths import Floats
from natmort.core.options import OWN
from natmort.core.priors import FAMILIES, Prior
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, listing
from natmort.inference.backends import Compiled, Graph, Shape, prepare_graph, substitute
from natmort.inference.options import BackendName
from natmort.inference.tape import Tape


@dataclass(frozen=True)
class Reparametrisation:
    """The sampler moves u in place of a variable's unconstrained value, shift + scale · u.

    With ``weights``, which sum to 1, only the departures of u from its weighted mean are scaled.
    """

    shift: Tensor
    scale: Tensor
    weights: Floats | None = None

    def to_value(self, u: Tensor) -> Tensor:
        if self.weights is None:
            return self.shift + self.scale * u
        mean = (self.weights * u).sum()
        return self.shift + mean + self.scale * (u - mean)

    def mean_of_u(self, value: Tensor) -> Tensor:
        """The weighted mean of the u that gives a value."""
        weights = self.weights / self.scale
        return (weights * (value - self.shift)).sum() / weights.sum()

    def to_u(self, value: Tensor) -> Tensor:
        if self.weights is None:
            return (value - self.shift) / self.scale
        mean = self.mean_of_u(value)
        return mean + (value - self.shift - mean) / self.scale

    def log_jacobian(self, u: Tensor) -> Tensor:
        total = pt.second(u, pt.log(self.scale)).sum()
        return total if self.weights is None else total + pt.log((self.weights / self.scale).sum())


class CubeRoot(pm.distributions.transforms.Transform):
    """For a positive quantity that data fix by a difference, whose log has a long, bent tail."""

    name = "cube_root"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value ** np.float64(1 / 3)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.abs(value) * value * value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(3 * value * value)


class ModelBuilder:
    """Any PyMC model; and for the variables added through it, their priors and starting values.

    The model is written in its natural parameters, and any PyMC sampler can run it. natmort's
    sampler also follows the ``reparametrisations``, which mix better and change no posterior.
    """

    def __init__(self, coords: Mapping[str, object] | None = None, model: pm.Model = None) -> None:
        self.model = pm.Model(coords=coords, model=None) if model is None else model
        self.has_own_parts = model is not None  # the user wrote some of it, before ``finish``
        self.has_useful_mode = model is None  # false with many weakly measured random effects
        self.has_curved_ridge = False  # along which the sampler needs smaller steps
        self.priors: dict[Tensor, Prior] = {}
        self.starts: dict[Tensor, Floats] = {}
        self.reparametrisations: dict[Tensor, Reparametrisation] = {}
        self._names_when_finished: set[str] | None = None
        self._allowed = pt.ones((), dtype="bool")

    def variable(
        self,
        name: str,
        prior: Prior,
        dim: str | None = None,
        start: ArrayLike | None = None,
        transform: object = None,
    ) -> Tensor:
        """Add a free variable. Chains start near ``start``, or else the prior's median.

        A ``transform`` takes the place of PyMC's log, if the prior allows any positive value.
        """
        shape = (len(self.model.coords[dim]),) if dim else ()
        own = (
            {"default_transform": transform} if transform and prior.support == (0, math.inf) else {}
        )
        with self.model:
            variable = _pymc_variable(name, prior, dims=dim, shape=shape, **own)
        low, median, high = prior.quantile([0.001, 0.5, 0.999])
        start = np.nan_to_num(median) if start is None else np.clip(start, low, high)
        self.priors[variable] = prior
        self.starts[variable] = np.broadcast_to(start, shape)
        return variable

    def derived(self, name: str, value: Tensor, dim: str | None = None) -> Tensor:
        """Add a quantity to record, unless it is a free variable of that name already."""
        if name in self.model.named_vars:
            return self.model[name]
        return pm.Deterministic(name, value, model=self.model, dims=dim if value.ndim else None)

    def add_log_density(self, name: str, terms: Tensor) -> None:
        """Add some terms to the log density, as a PyMC potential."""
        pm.Potential(name, terms, model=self.model)

    def require(self, condition: Tensor) -> None:
        """Give no probability to values that break a condition."""
        self._allowed = pt.all(condition)
        log_chance = pt.switch(self._allowed, np.float64(0), np.float64(-np.inf))
        self.add_log_density("allowed", log_chance)

    def move(
        self,
        variable: Tensor,
        shift: Tensor = 0.0,
        scale: Tensor = 1.0,
        weights: Floats | None = None,
    ) -> Reparametrisation:
        """Have the sampler move u, where the variable's unconstrained value is shift + scale · u.

        Shift and scale may depend on other variables, as long as no circle arises.
        """
        change = Reparametrisation(pt.as_tensor(shift), pt.as_tensor(scale), weights)
        self.reparametrisations[variable] = change
        return change

    def finish(self) -> None:
        """Mark the end of what natmort writes. Whatever comes later is the user's addition."""
        self._names_when_finished = set(self.model.named_vars)

    @property
    def additions(self) -> list[str]:
        """The variables that the user has added since ``finish``."""
        ours = self._names_when_finished or self.model.named_vars
        return [name for name in self.model.named_vars if name not in ours]

    def describe_additions(self) -> str | None:
        """What a fit records of a model to which the user has added."""
        additions = self.additions
        return f"natmort's model with {listing(additions, 5)} {OWN})" if additions else None

    @property
    def is_extended(self) -> bool:
        """Whether the model holds terms or starting values that natmort did not write."""
        has_starts = any(x is not None for x in self.model.rvs_to_initial_values.values())
        return self.has_own_parts or has_starts or bool(self.additions)

    @property
    def recorded(self) -> list[Tensor]:
        """The variables of which a fit keeps draws."""
        return [*self.model.free_RVs, *self.model.deterministics]

    def starting_values(self, backend: BackendName) -> list[Floats]:
        """Where each free variable starts, on its unconstrained scale."""
        model = self.model
        if self.is_extended:
            ours = {v: x for v, x in self.starts.items() if model.rvs_to_initial_values[v] is None}
            point = make_initial_point_fn(model=model, overrides=ours, jitter_rvs=set())(0)
            return [np.asarray(point[value.name]) for value in model.value_vars]
        starts = np.concatenate([start.ravel() for start in self.starts.values()])
        return prepare_graph(Graph(self._shapes(), self.unconstrained), backend).evaluate(starts)

    @property
    def unconstrained(self) -> list[Tensor]:
        """Each free variable, on the scale on which it has no limits."""
        transforms = {x: self.model.rvs_to_transforms[x] for x in self.model.free_RVs}
        return [to.forward(x, *x.owner.inputs) if to else x for x, to in transforms.items()]

    def _shapes(self) -> dict[Tensor, Shape]:
        return {variable: start.shape for variable, start in self.starts.items()}

    def to_dataset(self, values: Sequence[Floats]) -> xr.Dataset:
        """The values of the ``recorded`` variables, by chain and draw, as a dataset."""
        variables = {}
        for variable, value in zip(self.recorded, values, strict=True):
            named = self.model.named_vars_to_dims.get(variable.name) or [None] * variable.ndim
            dims = [dim or f"{variable.name}_dim_{axis}" for axis, dim in enumerate(named)]
            variables[variable.name] = ((*SAMPLE, *dims), value)
        draws = xr.Dataset(variables)
        labels = {
            dim: list(self.model.coords.get(dim) or range(n)) for dim, n in draws.sizes.items()
        }
        return draws.assign_coords(labels)

    def evaluate(
        self, expressions: Sequence[Tensor], draws: xr.Dataset, backend: BackendName = "auto"
    ) -> list[Floats]:
        """Expressions of the model at each of a fit's draws."""
        values = {variable: draws[variable.name].values for variable in self.model.free_RVs}
        for variable, start in self.starts.items():  # a fit may have split an axis in two
            values[variable] = values[variable].reshape(*values[variable].shape[:2], *start.shape)
        return self._evaluate(expressions, values, backend)

    def _evaluate(
        self, expressions: Sequence[Tensor], values: Mapping[Tensor, Floats], backend: BackendName
    ) -> list[Floats]:
        shapes = {variable: value.shape[2:] for variable, value in values.items()}
        points = np.concatenate([x.reshape(*x.shape[:2], -1) for x in values.values()], axis=-1)
        observed = {v: self.model.rvs_to_values[v] for v in self.model.observed_RVs}
        return prepare_graph(Graph(shapes, expressions, observed), backend).evaluate(points)

    def prior_draws(
        self, rng: np.random.Generator, chains: int, draws: int, backend: BackendName = "auto"
    ) -> xr.Dataset:
        """Independent draws of every variable from the priors. A flat prior gives NaN."""
        values = self._allowed_draws(rng, chains * draws, backend) if self.priors else {}
        values |= self._draws_of_the_rest(values, rng, chains * draws)
        by_chain = {v: x.reshape(chains, draws, *x.shape[1:]) for v, x in values.items()}
        return self.to_dataset(self._evaluate(self.recorded, by_chain, backend))

    def _allowed_draws(
        self, rng: np.random.Generator, wanted: int, backend: BackendName
    ) -> dict[Tensor, Floats]:
        """Draw natmort's own variables from their priors, rejecting what ``require`` forbids."""
        for tries in (wanted, 4 * wanted, 100 * wanted):
            values = {
                variable: prior.quantile(rng.uniform(size=(tries, *self.starts[variable].shape)))
                for variable, prior in self.priors.items()
            }
            if "allowed" not in self.model.named_vars:
                return values
            as_one_chain = {variable: x[None] for variable, x in values.items()}
            kept = np.flatnonzero(self._evaluate([self._allowed], as_one_chain, backend)[0])
            if kept.size >= wanted:
                return {variable: x[kept[:wanted]] for variable, x in values.items()}
        raise InputError("The priors contradict each other: they put L0 or Lmat above Linf.")

    def _draws_of_the_rest(
        self, ours: Mapping[Tensor, Floats], rng: np.random.Generator, wanted: int
    ) -> dict[Tensor, Floats]:
        """Draws of the variables that the user added, which may depend on natmort's."""
        rest = [variable for variable in self.model.free_RVs if variable not in ours]
        if not rest:
            return {}
        places = {variable: variable.type() for variable in ours}
        draw_once = pm.compile(
            list(places.values()),
            substitute(rest, places),
            random_seed=int(rng.integers(2**31)),
            mode="FAST_COMPILE",
            on_unused_input="ignore",
        )
        try:
            rows = [draw_once(*(x[row] for x in ours.values())) for row in range(wanted)]
        except (NotImplementedError, ValueError):  # a flat prior, or a density that has no draws
            shapes = self.model.eval_rv_shapes()
            return {v: np.full((wanted, *shapes[v.name]), np.nan) for v in rest}
        return dict(zip(rest, map(np.stack, zip(*rows, strict=True)), strict=True))


def _pymc_variable(name: str, prior: Prior, **placing: object) -> Tensor:
    """A variable with a prior, cut to the values that its parameter can take."""
    family = FAMILIES[prior.family]
    kind = getattr(pm, family.pymc_name)
    parameters = dict(zip(family.parameters.values(), map(np.float64, prior.values), strict=True))
    if prior.family == "lognormal":  # natmort states a median, where PyMC takes mu
        parameters["mu"] = np.log(parameters["mu"])
    if prior.family == "logitnormal":
        parameters["mu"] = special.logit(parameters["mu"])
        placing["default_transform"] = pm.distributions.transforms.logodds  # PyMC gives it none
    if prior.family == "flat" or not prior.is_cut:
        return kind(name, **parameters, **placing)
    lower, upper = (np.float64(end) if math.isfinite(end) else None for end in prior.support)
    if prior.family == "truncatednormal":
        return kind(name, **parameters | {"lower": lower, "upper": upper}, **placing)
    return pm.Truncated(name, kind.dist(**parameters), lower, upper, **placing)


class Coordinates:
    """A posterior as the sampler sees it: a function of one flat, unconstrained vector, a *point*.

    Each free variable is PyMC's transform of a value, and each value is shift + scale · u.
    """

    def __init__(self, builder: ModelBuilder, backend: BackendName) -> None:
        self.builder = builder
        self.backend = backend
        model = builder.model
        self._starting_values = builder.starting_values(backend)
        self._from_values = {v: model.rvs_to_values[v] for v in model.observed_RVs}
        self._from_u: dict[Tensor, Tensor] = {}
        self._value_shapes: dict[Tensor, Shape] = {}
        self._inputs: dict[Tensor, Shape] = {}
        self._log_jacobian = pt.zeros(())
        for variable, start in zip(model.free_RVs, self._starting_values, strict=True):
            self._add(variable, start.shape)

    def _add(self, variable: Tensor, shape: Shape) -> None:
        value = self.builder.model.rvs_to_values[variable]
        transform = self.builder.model.rvs_to_transforms[variable]
        natural = transform.backward(value, *variable.owner.inputs) if transform else value
        self._from_values[variable] = natural
        self._value_shapes[value] = shape
        change = self.builder.reparametrisations.get(variable)
        if change is None:
            self._inputs[value] = shape
            return
        u = value.type()
        self._inputs[u] = shape
        self._from_u[value] = change.to_value(u)
        self._log_jacobian += change.log_jacobian(u)

    def _graph(self, outputs: list[Tensor]) -> Graph:
        return Graph(self._inputs, outputs, self._from_values | self._from_u)

    def log_density(self) -> Tape | Compiled:
        """The log posterior, up to a constant."""
        model = self.builder.model
        is_ours = not self.builder.is_extended and self.backend != "pytensor"
        log_density = _sum_of_terms(model) if is_ours else model.logp()
        graph = self._graph([log_density + self._log_jacobian])
        return prepare_graph(graph, self.backend, is_density=True)

    def start(self) -> Floats:
        """The point from which chains set out."""
        return self._points(np.concatenate([start.ravel() for start in self._starting_values]))

    def to_points(self, draws: xr.Dataset) -> Floats:
        """The sampler's points, by chain and draw, that gave some draws."""
        values = self.builder.evaluate(self.builder.unconstrained, draws, self.backend)
        return self._points(np.concatenate([x.reshape(*x.shape[:2], -1) for x in values], axis=-1))

    def _points(self, values: Floats) -> Floats:
        """Convert flat vectors of PyMC's unconstrained values to the sampler's points."""
        coordinates = []
        for variable, value in zip(self.builder.model.free_RVs, self._value_shapes, strict=True):
            change = self.builder.reparametrisations.get(variable)
            coordinates.append(value if change is None else change.to_u(value))
        graph = Graph(self._value_shapes, coordinates, self._from_values)
        parts = prepare_graph(graph, self.backend).evaluate(values)
        return np.concatenate([x.reshape(*values.shape[:-1], -1) for x in parts], axis=-1)

    def evaluate(self, expression: Tensor, points: Floats) -> Floats:
        """Compute an expression of the model at some of the sampler's points."""
        return prepare_graph(self._graph([expression]), self.backend).evaluate(points)[0]

    def expand(self, points: Floats) -> xr.Dataset:
        """Every variable, from the sampler's points by chain and draw."""
        program = prepare_graph(self._graph(self.builder.recorded), self.backend)
        return self.builder.to_dataset(program.evaluate(points))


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
