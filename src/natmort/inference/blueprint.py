"""A PyMC model, together with what natmort knows about it."""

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

from natmort.core.distributions import FAMILIES
from natmort.core.maths import Floats
from natmort.core.priors import Prior
from natmort.core.traits import SAMPLE
from natmort.errors import InputError
from natmort.inference.backends.choice import program_for
from natmort.inference.backends.compiled import substituted
from natmort.inference.backends.interface import Graph, Shape
from natmort.inference.options import BackendName


@dataclass(frozen=True)
class Move:
    """The sampler moves u in place of a variable's unconstrained value, shift + scale · u.

    With ``weights``, which sum to 1, only the departures of u from its weighted mean are scaled.
    """

    shift: Tensor
    scale: Tensor
    weights: Floats | None = None

    def value_of(self, u: Tensor) -> Tensor:
        if self.weights is None:
            return self.shift + self.scale * u
        mean = (self.weights * u).sum()
        return self.shift + mean + self.scale * (u - mean)

    def mean_of_u(self, value: Tensor) -> Tensor:
        weights = self.weights / self.scale
        return (weights * (value - self.shift)).sum() / weights.sum()

    def u_of(self, value: Tensor) -> Tensor:
        if self.weights is None:
            return (value - self.shift) / self.scale
        mean = self.mean_of_u(value)
        return mean + (value - self.shift - mean) / self.scale

    def log_jacobian(self, u: Tensor) -> Tensor:
        total = pt.second(u, pt.log(self.scale)).sum()
        return total if self.weights is None else total + pt.log((self.weights / self.scale).sum())


class Blueprint:
    """Any PyMC model; and for the variables added through it, their priors and starting values.

    The model is written in its natural parameters, and any PyMC sampler can run it. natmort's
    sampler also follows the ``moves``, which mix better and leave the posterior as it is.
    """

    def __init__(self, coords: Mapping[str, object] | None = None, model: pm.Model = None) -> None:
        self.model = pm.Model(coords=coords, model=None) if model is None else model
        self.is_extended = model is not None  # it holds parts that natmort did not write
        self.has_useful_mode = model is None  # false with many weakly measured random effects
        self.priors: dict[Tensor, Prior] = {}
        self.starts: dict[Tensor, Floats] = {}
        self.moves: dict[Tensor, Move] = {}
        self._allowed = pt.ones((), dtype="bool")

    def variable(
        self, name: str, prior: Prior, dim: str | None = None, start: ArrayLike | None = None
    ) -> Tensor:
        """Add a free variable. Chains start near ``start``, or else the prior's median."""
        shape = (len(self.model.coords[dim]),) if dim else ()
        with self.model:
            variable = _pymc_variable(name, prior, dims=dim, shape=shape)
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

    def require(self, condition: Tensor) -> None:
        """Give no probability to values that break a condition."""
        self._allowed = pt.all(condition)
        log_chance = pt.switch(self._allowed, np.float64(0), np.float64(-np.inf))
        pm.Potential("allowed", log_chance, model=self.model)

    def move(
        self,
        variable: Tensor,
        shift: Tensor = 0.0,
        scale: Tensor = 1.0,
        weights: Floats | None = None,
    ) -> Move:
        """Shift and scale may depend on other variables, as long as no circle arises."""
        self.moves[variable] = Move(pt.as_tensor(shift), pt.as_tensor(scale), weights)
        return self.moves[variable]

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
        return program_for(Graph(self._shapes(), self.unconstrained), backend).evaluate(starts)

    @property
    def unconstrained(self) -> list[Tensor]:
        """Each free variable, on the scale on which it has no limits."""
        transforms = {x: self.model.rvs_to_transforms[x] for x in self.model.free_RVs}
        return [to.forward(x, *x.owner.inputs) if to else x for x, to in transforms.items()]

    def _shapes(self) -> dict[Tensor, Shape]:
        return {variable: start.shape for variable, start in self.starts.items()}

    def labelled(self, values: Sequence[Floats]) -> xr.Dataset:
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
        return program_for(Graph(shapes, expressions, observed), backend).evaluate(points)

    def prior_draws(
        self, rng: np.random.Generator, chains: int, draws: int, backend: BackendName = "auto"
    ) -> xr.Dataset:
        """Independent draws of every variable from the priors. A flat prior gives NaN."""
        values = self._allowed_draws(rng, chains * draws, backend) if self.priors else {}
        values |= self._draws_of_the_rest(values, rng, chains * draws)
        by_chain = {v: x.reshape(chains, draws, *x.shape[1:]) for v, x in values.items()}
        return self.labelled(self._evaluate(self.recorded, by_chain, backend))

    def _allowed_draws(
        self, rng: np.random.Generator, wanted: int, backend: BackendName
    ) -> dict[Tensor, Floats]:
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
            substituted(rest, places),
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
    parameters = dict(family.to_pymc(*map(np.float64, prior.values)))
    if prior.family == "logitnormal":  # PyMC leaves this one untransformed
        placing["default_transform"] = pm.distributions.transforms.logodds
    if prior.family == "flat" or not prior.is_cut:
        return kind(name, **parameters, **placing)
    lower, upper = (np.float64(end) if math.isfinite(end) else None for end in prior.support)
    if prior.family == "truncatednormal":
        return kind(name, **parameters | {"lower": lower, "upper": upper}, **placing)
    return pm.Truncated(name, kind.dist(**parameters), lower, upper, **placing)
