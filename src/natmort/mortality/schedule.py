"""M as a function of age or length, for each draw."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from natmort.core.draws import zeros_for
from natmort.core.maths import Array
from natmort.core.provenance import Provenance
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import Caveat, InputError, warnings_among
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.growth.curves import curve_of
from natmort.mortality.method_error import COEFFICIENTS, ErrorRecord, smooth_error
from natmort.mortality.options import MortalityOptions
from natmort.mortality.point_curve import on_point_curve
from natmort.mortality.record import MortalityRecord

Ages = xr.DataArray | float
_MOST_AT_ONCE = 2_000_000  # values in one step of an integral, to bound its memory


class DrawnLevel(NamedTuple):
    """A level for each draw of M to meet: from the traits alone, and with its error."""

    trait: xr.DataArray
    drawn: xr.DataArray


@dataclass(frozen=True)
class Schedule:
    """An estimator, with traits and a method error for each draw.

    ``options`` are those that made it. After scaling, ``error`` holds the factors too.
    """

    draws: xr.Dataset
    estimator: Estimator
    error: xr.Dataset
    options: MortalityOptions
    seed: int
    record: MortalityRecord

    @functools.cached_property
    def provenance(self) -> Provenance:
        return Provenance.of(self.draws)

    @functools.cached_property
    def zeros(self) -> xr.DataArray:
        """Zeros, over every draw and group."""
        return zeros_for(self.draws)

    @functools.cached_property
    def growth(self) -> xr.Dataset:
        """The draws, with the curve that gives length at age, and so the age at maturity."""
        return on_point_curve(self.draws, self.options.point_curve)

    def with_warnings(self, caveats: Iterable[Caveat]) -> "Schedule":
        carried = warnings_among([*self.record.m_warnings, *caveats])
        return dataclasses.replace(
            self, record=self.record.model_copy(update={"m_warnings": carried})
        )

    def thinned(self, about: int) -> "Schedule":
        """The same with about so many draws in each chain."""
        kept = slice(None, None, max(1, self.draws.sizes["draw"] // about))
        draws = self.draws.isel(draw=kept)
        return dataclasses.replace(self, draws=draws, error=self.error.isel(draw=kept))

    def inputs(self, **at: xr.DataArray) -> Inputs:
        point = self.options.point_curve or self.options.length_at_age == "point"
        return Inputs(self.draws, point, **at)

    def trait(self, **at: xr.DataArray) -> xr.DataArray:
        """M at an ``age`` or a ``length``, without method error."""
        means = {name: ErrorRecord.of(x).mean or 0.0 for name, x in self._coefficients.items()}
        return self._formula(self.inputs(**at), means, at) * self.error.get("trait_factor", 1.0)

    def mortality(self, **at: xr.DataArray) -> xr.DataArray:
        """M at an ``age`` or a ``length``, with method error: the formula, times eta."""
        if self.options.method_error == "off":
            return self.trait(**at)
        inputs = self.inputs(**at)
        formula = self._formula(inputs, self._coefficients, at)
        eta = np.exp(self.error["sigma_eta"] * self._standard_error(formula, inputs))
        return formula * eta * self.error.get("factor", 1.0)

    @property
    def _coefficients(self) -> dict[str, xr.DataArray]:
        return {name: self.error[name] for name in COEFFICIENTS if name in self.error}

    def _formula(
        self, inputs: Inputs, coefficients: Mapping[str, Array], at: Mapping[str, xr.DataArray]
    ) -> xr.DataArray:
        (points,) = at.values()
        everywhere = self.zeros + xr.zeros_like(points, dtype=float)
        return (everywhere + self.estimator.evaluate(inputs, **coefficients)).drop_attrs(deep=False)

    def _standard_error(self, formula: xr.DataArray, inputs: Inputs) -> xr.DataArray:
        if self.options.method_error == "independent":
            rng = stream(self.seed, "independent error")
            return formula.copy(data=rng.standard_normal(formula.shape))
        if self.options.method_error == "shared":
            return self.error["level"]
        if (share := inputs.get("L/Linf")) is None:
            raise InputError("`method_error` 'smooth' needs Linf and a length. Use 'shared'.")
        return smooth_error(self.error, np.log(share))

    def extrapolated(self, **at: xr.DataArray) -> xr.DataArray:
        """Outside the estimator's tested range, or younger than any fish sampled."""
        outside = self.estimator.extrapolated(self.inputs(**at), self.record.valid)
        if "age" in at and WEIGHT_AT_AGE in self.draws:
            return outside | (at["age"] >= int(self.draws["age_class"][-1]) + 1)
        if "age" in at and self.estimator.varies:
            return outside | (at["age"] < (self.provenance.youngest_age or 0.0))
        return outside

    def hazard(
        self, start: Ages, stop: Ages, *, trait: bool = False, nodes: int = 32
    ) -> xr.DataArray:
        """The integral of M between two ages. It is exact to about 1e-9, and needs no grid.

        Gauss-Legendre points are spaced in ln(age - t0), which tames the rise of M near t0, and
        the range is cut wherever the estimator's formula changes.
        """
        if self.options.method_error == "independent" and not trait:
            raise InputError(
                "Independent method errors cancel over a span of ages, so they cannot be scaled or "
                "summed. Use `method_error` 'shared' or 'smooth'."
            )
        M_at = self.trait if trait else self.mortality
        start = xr.DataArray(start)
        stop = xr.DataArray(stop)
        M_at(age=start)  # fails by name if M does not exist there
        origin = self._origin(start, stop)
        breaks = self.estimator.breaks(self.inputs())
        if WEIGHT_AT_AGE in self.draws:  # M steps from each age class to the next
            steps = self.draws["age_class"].values
            breaks = list(steps[(steps > float(start.min())) & (steps < float(stop.max()))])
            nodes = 4
        cuts = [start, *(np.minimum(np.maximum(age, start), stop) for age in breaks), stop]
        edges = [np.log(age - origin) for age in cuts]

        places, weights = (
            xr.DataArray(x, dims="node") for x in np.polynomial.legendre.leggauss(nodes)
        )
        total = self.zeros
        step = max(1, _MOST_AT_ONCE // (total + start).size)
        for (low, high), first in itertools.product(
            itertools.pairwise(edges), range(0, nodes, step)
        ):
            some = slice(first, first + step)
            since_origin = np.exp(low + (high - low) * (1 + places[some]) / 2)
            terms = M_at(age=origin + since_origin) * since_origin * weights[some]
            total = total + terms.sum("node", skipna=False) * (high - low) / 2
        return total.transpose(*SAMPLE, ...).drop_attrs(deep=False)

    def mean_over_year(self, start: xr.DataArray) -> xr.DataArray:
        """The mean of M over the year that begins at each age."""
        return self.hazard(start, start + 1, nodes=16)

    def _origin(self, start: xr.DataArray, stop: xr.DataArray) -> xr.DataArray:
        """The age at which M is infinite, if there is one; or else one well before the start."""
        if self.estimator.varies and curve_of(self.growth).origin == "t0" and "t0" in self.growth:
            return self.growth["t0"]
        return start - (stop - start) - 1
