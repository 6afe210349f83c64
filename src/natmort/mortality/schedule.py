"""M as a function of length or age, for every draw."""

import dataclasses
import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from natmort.core.draws import SAMPLE, recorded
from natmort.core.seeds import stream
from natmort.errors import InputError
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.growth.curves import curve_of
from natmort.mortality.method_error import COEFFICIENTS, shape_error


@dataclass(frozen=True)
class Schedule:
    """Draws of the traits, an estimator, and one realisation of its error for each draw.

    ``recipe`` holds the options that made it. After scaling, ``error`` holds the factors too.
    """

    draws: xr.Dataset
    estimator: Estimator
    error: xr.Dataset
    recipe: dict[str, Any]

    @functools.cached_property
    def frame(self) -> xr.DataArray:
        """Zeros, over every draw and group."""
        dims = [dim for dim in (*SAMPLE, "group") if dim in self.draws.dims]
        shape = [self.draws.sizes[dim] for dim in dims]
        return xr.DataArray(np.zeros(shape), {dim: self.draws[dim] for dim in dims}, dims)

    def subset(self, **indexers: Any) -> "Schedule":
        draws, error = (x.isel(indexers, missing_dims="ignore") for x in (self.draws, self.error))
        return dataclasses.replace(self, draws=draws, error=error)

    def inputs(self, **at: xr.DataArray) -> Inputs:
        return Inputs(self.draws, self.recipe["length_at_age"] == "point", **at)

    def trait(self, **at: xr.DataArray) -> xr.DataArray:
        """M at an ``age`` or a ``length``, without method error."""
        means = {n: self.error[n].attrs["mean"] for n in COEFFICIENTS if n in self.error}
        return self._line(self.inputs(**at), means, at) * self.error.get("trait_factor", 1.0)

    def mortality(self, **at: xr.DataArray) -> xr.DataArray:
        """M at an ``age`` or a ``length``, with method error."""
        mode, error, inputs = self.recipe["method_error"], self.error, self.inputs(**at)
        if mode == "off":
            return self.trait(**at)
        line = self._line(inputs, {n: error[n] for n in COEFFICIENTS if n in error}, at)
        level = error["level"]
        if mode == "independent":
            rng = stream(self.recipe["seed"], "independent error")
            level = line.copy(data=rng.standard_normal(line.shape))
        elif mode == "smooth":
            if inputs.get("L/Linf") is None:
                raise InputError("method_error 'smooth' needs Linf and a length. Use 'shared'.")
            level = shape_error(error, np.log(inputs.get("L/Linf")))
        return line * np.exp(error["sigma_eta"] * level) * error.get("factor", 1.0)

    def _line(self, inputs: Inputs, coefficients: dict[str, Any], at: dict[str, Any]) -> Any:
        everywhere = self.frame + xr.zeros_like(next(iter(at.values())), dtype=float)
        return (everywhere + self.estimator.evaluate(inputs, **coefficients)).drop_attrs(deep=False)

    def extrapolated(self, **at: xr.DataArray) -> xr.DataArray:
        """Outside the estimator's tested range, or younger than any fish sampled."""
        outside = self.estimator.extrapolated(self.inputs(**at), recorded(self.error, "valid"))
        if "age" in at and self.estimator.varies:
            return outside | (at["age"] < self.draws.attrs.get("youngest_age", 0.0))
        return outside

    def hazard(
        self, start: Any, stop: Any, *, trait: bool = False, nodes: int = 32
    ) -> xr.DataArray:
        """The integral of M between two ages. It is exact to about 1e-9, and needs no grid.

        Gauss-Legendre points are spaced in ln(age - t0), which tames the rise of M near t0, and
        the range is cut wherever the estimator's formula changes.
        """
        if self.recipe["method_error"] == "independent" and not trait:
            raise InputError(
                "Independent method errors cancel over a span of ages, so they cannot be scaled or "
                "summed. Use method_error 'shared' or 'smooth'."
            )
        function = self.trait if trait else self.mortality
        start, stop = xr.DataArray(start), xr.DataArray(stop)
        function(age=start)  # fails by name if M does not exist there
        has_zero = (
            self.estimator.varies and curve_of(self.draws).origin == "t0" and "t0" in self.draws
        )
        origin = self.draws["t0"] if has_zero else start - (stop - start) - 1
        breaks = [
            np.minimum(np.maximum(x, start), stop) for x in self.estimator.breaks(self.inputs())
        ]
        edges = [np.log(age - origin) for age in (start, *breaks, stop)]
        total = 0 * self.frame
        x, weight = (xr.DataArray(v, dims="node") for v in np.polynomial.legendre.leggauss(nodes))
        step = max(1, 2_000_000 // (total + start).size)  # nodes at a time, to bound memory
        for (low, high), i in itertools.product(itertools.pairwise(edges), range(0, nodes, step)):
            since = np.exp(low + (high - low) * (1 + x[i : i + step]) / 2)
            terms = function(age=origin + since) * since * weight[i : i + step]
            total = total + terms.sum("node", skipna=False) * (high - low) / 2
        return total.transpose(*SAMPLE, ...).drop_attrs(deep=False)
