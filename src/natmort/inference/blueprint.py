"""A PyMC model, together with what natmort's sampler needs to know about it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from natmort.core.priors import Prior
from natmort.errors import InputError
from natmort.inference.backends.tape import Tape

Floats = NDArray[np.float64]

_PYMC: dict[str, Any] = {
    "normal": lambda mean, sd: (pm.Normal, {"mu": mean, "sigma": sd}),
    "lognormal": lambda median, sd: (pm.LogNormal, {"mu": np.log(median), "sigma": sd}),
    "gamma": lambda shape, rate: (pm.Gamma, {"alpha": shape, "beta": rate}),
    "exponential": lambda rate: (pm.Exponential, {"lam": rate}),
    "uniform": lambda low, high: (pm.Uniform, {"lower": low, "upper": high}),
    "logitnormal": lambda m, sd: (pm.LogitNormal, {"mu": special.logit(m), "sigma": sd}),
    "flat": lambda: (pm.Flat, {}),
}


class Blueprint:
    """A model whose free variables have independent priors.

    The model is written in its natural parameters, and any PyMC sampler can run it. natmort's
    sampler also follows the changes of coordinates given to ``move``, which mix better and
    leave the posterior as it is.
    """

    def __init__(self, coords: Mapping[str, Any] | None = None) -> None:
        self.model = pm.Model(coords=coords, model=None)
        self.has_useful_mode = True  # false with many weakly measured random effects
        self._priors: dict[Any, Prior] = {}
        self._starts: dict[Any, Floats] = {}
        self._allowed: Any = pt.ones((), dtype="bool")
        self._moves: dict[Any, tuple[Any, Any]] = {}

    def variable(self, name: str, prior: Prior, dim: str | None = None, start: Any = None) -> Any:
        """Add a free variable. Chains start near ``start``, or else the prior's median."""
        kind, parameters = _PYMC[prior.family](*map(np.float64, prior.values))
        shape = (len(self.model.coords[dim]),) if dim else ()
        place: dict[str, Any] = {"dims": dim, "shape": shape}
        if prior.family == "logitnormal":  # PyMC leaves this one untransformed
            place["default_transform"] = pm.distributions.transforms.logodds
        with self.model:
            if prior.family == "flat" or not prior.is_cut:
                rv = kind(name, **parameters, **place)
            else:
                lower = np.float64(prior.low) if math.isfinite(prior.low) else None
                upper = np.float64(prior.high) if math.isfinite(prior.high) else None
                rv = pm.Truncated(name, kind.dist(**parameters), lower, upper, **place)
        low, median, high = prior.quantile([0.001, 0.5, 0.999])
        start = np.nan_to_num(median) if start is None else np.clip(start, low, high)
        self._priors[rv], self._starts[rv] = prior, np.broadcast_to(start, shape)
        return rv

    def derived(self, name: str, value: Any, dim: str | None = None) -> Any:
        """Add a quantity to record, unless it is a free variable of that name already."""
        if name in self.model.named_vars:
            return self.model[name]
        return pm.Deterministic(name, value, model=self.model, dims=dim if value.ndim else None)

    def require(self, condition: Any) -> None:
        """Give no probability to values that break a condition."""
        self._allowed = pt.all(condition)
        pm.Potential("allowed", pt.switch(self._allowed, 0.0, -np.inf), model=self.model)

    def move(self, rv: Any, shift: Any = 0.0, scale: Any = 1.0) -> None:
        """Sample u in place of rv's unconstrained value, where value = shift + scale · u.

        Shift and scale may depend on other variables, as long as no circle arises.
        """
        self._moves[rv] = (pt.as_tensor(shift), pt.as_tensor(scale))

    @property
    def size(self) -> int:
        """How many numbers the sampler moves."""
        return sum(start.size for start in self._starts.values())

    def _shapes(self) -> dict[Any, tuple[int, ...]]:
        return {rv: start.shape for rv, start in self._starts.items()}

    def _sampler_tape(self, outputs: Sequence[Any], log_density: bool = False) -> Tape:
        inputs, substitutes, jacobian = {}, {}, pt.zeros(())
        for rv, shape in self._shapes().items():
            value, transform = self.model.rvs_to_values[rv], self.model.rvs_to_transforms[rv]
            substitutes[rv] = transform.backward(value, *rv.owner.inputs) if transform else value
            u = value
            if rv in self._moves:
                (shift, scale), u = self._moves[rv], value.type()
                substitutes[value] = shift + scale * u
                jacobian += pt.second(u, pt.log(scale)).sum()
            inputs[u] = shape
        return Tape(inputs, [outputs[0] + jacobian] if log_density else outputs, substitutes)

    def log_density(self) -> Tape:
        """The log posterior as a function of the sampler's coordinates.

        It has the terms of ``model.logp()``, gathered without the rewriting that PyMC needs for
        models in general and that would take as long as sampling a small one.
        """
        model = self.model
        terms = list(model.potentials)
        terms += [pm.logp(rv, model.rvs_to_values[rv], warn_rvs=False) for rv in model.observed_RVs]
        for rv in model.free_RVs:
            terms.append(pm.logp(rv, rv, warn_rvs=False))
            if transform := model.rvs_to_transforms[rv]:
                terms.append(transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs))
        return self._sampler_tape([pt.add(*(term.sum() for term in terms))], log_density=True)

    def start(self) -> Floats:
        """The starting point, in the sampler's coordinates."""
        coordinates = []
        for rv in self._starts:
            transform = self.model.rvs_to_transforms[rv]
            shift, scale = self._moves.get(rv, (0.0, 1.0))
            value = transform.forward(rv, *rv.owner.inputs) if transform else rv
            coordinates.append((value - shift) / scale)
        point = np.concatenate([start.ravel() for start in self._starts.values()])
        found = Tape(self._shapes(), coordinates).evaluate(point)
        return np.concatenate([x.ravel() for x in found])

    def _recorded(self) -> list[Any]:
        return [*self.model.free_RVs, *self.model.deterministics]

    def _label(self, values: Sequence[Floats]) -> xr.Dataset:
        dims = self.model.named_vars_to_dims
        draws = xr.Dataset(
            {
                x.name: (("chain", "draw", *dims.get(x.name, ())), value)
                for x, value in zip(self._recorded(), values, strict=True)
            }
        )
        labels = {d: list(self.model.coords.get(d, range(n))) for d, n in draws.sizes.items()}
        return draws.assign_coords(labels)

    def expand(self, points: Floats) -> xr.Dataset:
        """Every variable, from the sampler's points by chain and draw."""
        return self._label(self._sampler_tape(self._recorded()).evaluate(points))

    def prior_draws(self, rng: np.random.Generator, chains: int, draws: int) -> xr.Dataset:
        """Independent draws of every variable from the priors. A flat prior gives NaN."""
        tape, n = Tape(self._shapes(), [self._allowed, *self._recorded()]), chains * draws
        for tries in (n, 4 * n, 100 * n):
            columns = [
                prior.quantile(rng.uniform(size=(tries, self._starts[rv].size)))
                for rv, prior in self._priors.items()
            ]
            allowed, *values = tape.evaluate(np.concatenate(columns, axis=-1))
            kept = np.flatnonzero(allowed)[:n]
            if kept.size == n:
                return self._label([x[kept].reshape(chains, draws, *x.shape[1:]) for x in values])
        raise InputError("The priors contradict each other: they put L0 or Lmat above Linf.")

    def evaluate(self, expression: Any, draws: xr.Dataset) -> Floats:
        """An expression of the model at each of a fit's draws."""
        lead = (draws.sizes["chain"], draws.sizes["draw"], -1)
        points = np.concatenate([draws[rv.name].values.reshape(lead) for rv in self._starts], -1)
        return Tape(self._shapes(), [expression]).evaluate(points)[0]
