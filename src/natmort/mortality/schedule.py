"""M as a function of age or length, for each draw. The one adult M and the one scaling are here."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from natmort.core.maths import Array, Floats
from natmort.core.traits import SAMPLE
from natmort.errors import InputError
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.mortality.level import Level
from natmort.mortality.method_error import MethodError
from natmort.mortality.options import MortalityOptions
from natmort.mortality.record import MortalityRecord
from natmort.traits.life_history import Traits

Ages = xr.DataArray | float
MortalityAt = Callable[..., xr.DataArray]

_MOST_AT_ONCE = 2_000_000  # values in one step of an integral, to bound its memory
_NODES = 32  # of an integral over age
_BY_NODE = [["node"]] * 3
_MOST_ITERATIONS = 100  # for adult M, which usually takes four


class Span(NamedTuple):
    """A range of ages, or one age. With ``is_points``, only its whole ages count."""

    start: xr.DataArray
    stop: xr.DataArray
    is_points: bool = False


@dataclass(frozen=True, eq=False)
class Schedule:
    """M = an estimator's formula · its method error · a factor that gives it a level.

    Attributes
    ----------
    traits, estimator, error
        What the formula is given, the formula, and its error.
    factor, trait_factor
        Each draw's factor from ``scale_to``, for M with and without the error.
    known_adult_m
        The adult M that it was scaled to, or that was stored with it.
    options, record
        The options that made it, and what is to be said of it.
    """

    traits: Traits
    estimator: Estimator
    error: MethodError = field(default_factory=MethodError)
    factor: xr.DataArray | float = 1.0
    trait_factor: xr.DataArray | float = 1.0
    known_adult_m: xr.DataArray | None = None
    options: MortalityOptions = field(default_factory=MortalityOptions)
    record: MortalityRecord = field(default_factory=MortalityRecord)

    def mortality(self, **at: xr.DataArray) -> xr.DataArray:
        """M per year at a ``length`` or an ``age``: the formula, times the method error eta.

        At a length this is Equation 10 of López Quintero et al. (2017). At an age it is Equation
        11, for which ``Inputs`` takes the length from the growth curve.
        """
        if self.error.kind == "off":
            return self.trait_mortality(**at)
        inputs = Inputs(self.traits, **at)
        formula = self._evaluate(inputs, self.error.coefficients, at)
        return formula * (self.error.eta(formula, inputs) * self.factor)

    def trait_mortality(self, **at: xr.DataArray) -> xr.DataArray:
        """M per year at a ``length`` or an ``age``, without method error."""
        inputs = Inputs(self.traits, **at)
        return self._evaluate(inputs, self.error.mean_coefficients, at) * self.trait_factor

    def _evaluate(
        self, inputs: Inputs, coefficients: Mapping[str, Array], at: Mapping[str, xr.DataArray]
    ) -> xr.DataArray:
        (points,) = at.values()
        formula = xr.DataArray(self.estimator.evaluate(inputs, **coefficients))
        parts = (self.traits.zeros, points, formula)
        sizes = {dim: size for part in parts for dim, size in part.sizes.items()}
        coords = xr.merge([part.coords for part in parts], compat="override", join="exact").coords
        return xr.DataArray(formula.variable.set_dims(sizes).data, coords, list(sizes))

    def extrapolated(self, **at: xr.DataArray) -> xr.DataArray:
        """Where M is outside the estimator's tested range, or younger than any fish sampled."""
        traits = self.traits
        outside = self.estimator.extrapolated(Inputs(traits, **at), self.record.valid)
        if "age" in at and traits.has_weights_at_age:
            return outside | (at["age"] >= int(traits.draws["age_class"][-1]) + 1)
        if "age" in at and self.estimator.varies:
            return outside | (at["age"] < (traits.provenance.youngest_age or 0.0))
        return outside

    # Adult M

    @cached_property
    def adult_m(self) -> xr.DataArray | None:
        """Each draw's adult M, or None if the estimator gives no M for adults.

        It is the m that equals the mean of M over adult ages, weighted by survivors exp(-m · age).
        """
        if self.known_adult_m is not None:
            return self.known_adult_m
        schedule = self
        if self.error.kind == "independent":  # which would cancel in a mean
            error = dataclasses.replace(self.error, kind="shared")
            schedule = dataclasses.replace(self, error=error)
        try:
            return schedule._adults(schedule.mortality).solve()
        except InputError:
            return None

    @property
    def trait_adult_m(self) -> xr.DataArray | None:
        """The same without method error."""
        error = dataclasses.replace(self.error, kind="off")
        return dataclasses.replace(self, error=error, known_adult_m=None).adult_m

    def _adults(self, M_at: MortalityAt) -> "Adults":
        """Evaluate M over the adult ages."""
        traits = self.traits
        evenly = xr.DataArray([1.0], dims="node")
        if not self.estimator.varies and self.error.waves is None:
            return Adults(M_at(age=evenly), 0 * evenly, evenly)
        if traits.adult_ages is None:
            raise InputError(
                "Nothing here says which ages are those of adults. Give Linf and K; or with "
                "weights at age, `tmax` or tmat. Or use run, with `scale_to` and `scale_ages`."
            )
        first, last = traits.adult_ages
        x, weights = _gauss_legendre(_NODES)
        years = (last - first) * x**3  # which crowds the points where most adults are
        if traits.has_length_at_age or traits.has_weights_at_age or traits.adult_growth is None:
            return Adults(M_at(age=first + years), years, weights * x**2)
        length = traits.curve.length(traits.adult_growth, first + years)
        return Adults(M_at(length=length), years, weights * x**2)

    # Scaling

    def scale_to(self, level: Level, span: Span | None, shared: Sequence[str]) -> Self:
        """Multiply each draw so that its adult M, or its mean M over a ``span``, is the level's.

        That cancels a shared method error, and leaves the level's own. Along the dims in
        ``shared``, which are years, there is one factor, so that M still follows size at age.
        """
        if self.error.kind == "independent":
            raise InputError(
                "Independent method errors cannot be scaled. Use 'shared' or 'smooth'."
            )

        def find_factor(wanted: xr.DataArray, trait: bool) -> tuple[xr.DataArray, xr.DataArray]:
            wanted = (self.traits.zeros + wanted).mean(shared)
            if span is None:
                found = self._adults(self.trait_mortality if trait else self.mortality).mean(wanted)
            else:
                found = self.mean_over(span, trait)
            factor = wanted / found.mean(shared)
            return factor.transpose(*SAMPLE, ...), (found * factor).transpose(*SAMPLE, ...)

        trait_factor, met = find_factor(level.trait_m, trait=True)
        factor, met = (
            (trait_factor, met) if self.error.kind == "off" else find_factor(level.m, False)
        )
        return dataclasses.replace(
            self,
            factor=self.factor * factor,
            trait_factor=self.trait_factor * trait_factor,
            known_adult_m=met if span is None else None,
        )

    def mean_over(self, span: Span, trait: bool = False) -> xr.DataArray:
        """The plain mean of M over a span of ages."""
        if not span.is_points:
            return self.hazard(span.start, span.stop, trait=trait) / (span.stop - span.start)
        ages = xr.DataArray(np.arange(float(span.start), float(span.stop) + 0.5), dims="point")
        return (self.trait_mortality if trait else self.mortality)(age=ages).mean("point")

    # Integrals over age

    def hazard(
        self, start: Ages, stop: Ages, *, trait: bool = False, nodes: int = _NODES
    ) -> xr.DataArray:
        """The integral of M between two ages. It is exact to about 1e-9, and needs no grid.

        Gauss-Legendre points are spaced in ln(age - t0), which tames the rise of M near t0, and
        the range is cut wherever the estimator's formula changes.
        """
        if self.error.kind == "independent" and not trait:
            raise InputError(
                "Independent method errors cancel over a span of ages, so they cannot be scaled or "
                "summed. Use `method_error` 'shared' or 'smooth'."
            )
        M_at = self.trait_mortality if trait else self.mortality
        start, stop = xr.DataArray(start), xr.DataArray(stop)
        M_at(age=start)  # fails by name if M does not exist there
        origin = start - (stop - start) - 1  # any age well before the start
        if self.estimator.varies and self.traits.curve.rate == "K":
            origin = self.traits.growth.get(self.traits.curve.origin, origin)
        breaks = self.estimator.breaks(Inputs(self.traits))
        if self.traits.has_weights_at_age:  # M steps from each age class to the next
            steps = self.traits.draws["age_class"].values
            breaks = list(steps[(steps > float(start.min())) & (steps < float(stop.max()))])
            nodes = 4
        cuts = [start, *(np.minimum(np.maximum(age, start), stop) for age in breaks), stop]
        edges = [np.log(age - origin) for age in cuts]
        x, weights = _gauss_legendre(nodes)
        total = self.traits.zeros
        step = max(1, _MOST_AT_ONCE // (total + start).size)
        for low, high in itertools.pairwise(edges):
            for some in (slice(first, first + step) for first in range(0, nodes, step)):
                since_origin = np.exp(low + (high - low) * x[some])
                terms = M_at(age=origin + since_origin) * since_origin * weights[some]
                total = total + terms.sum("node", skipna=False) * (high - low)
        return total.transpose(*SAMPLE, ...).drop_attrs(deep=False)

    def mean_over_year(self, start: xr.DataArray) -> xr.DataArray:
        """The mean of M over the year that begins at each age."""
        return self.hazard(start, start + 1, nodes=16)


class Adults(NamedTuple):
    """M at some points of adult life, their ``years`` since maturity, and their quadrature."""

    M: xr.DataArray
    years: xr.DataArray
    weights: xr.DataArray

    def mean(self, m: xr.DataArray) -> xr.DataArray:
        """The mean of M over the survivors, if adults die at the rate m."""
        return xr.apply_ufunc(
            _mean_of_survivors, *self, m, input_core_dims=[*_BY_NODE, []], keep_attrs=False
        )

    def solve(self) -> xr.DataArray:
        """Find the m that equals that mean."""
        m = xr.apply_ufunc(_fixed_point, *self, input_core_dims=_BY_NODE, keep_attrs=False)
        return m.transpose(*SAMPLE, ...)


def _survivors(years: Floats, weights: Floats, m: Floats) -> Floats:
    """The share of the adults that is at each point, along the last axis."""
    alive = np.exp(m[..., None] * (years[..., :1] - years)) * weights
    alive /= alive.sum(axis=-1, keepdims=True)
    return alive


def _mean_of_survivors(M: Floats, years: Floats, weights: Floats, m: Floats) -> Floats:
    return np.vecdot(M, _survivors(years, weights, m))


def _fixed_point(M: Floats, years: Floats, weights: Floats) -> Floats:
    """Newton's method. The mean of M falls with m by its covariance with age among survivors."""
    M_by_years = M * years
    m = np.vecdot(M, weights) / weights.sum(axis=-1)
    for _ in range(_MOST_ITERATIONS):
        survivors = _survivors(years, weights, m)
        mean = np.vecdot(M, survivors)
        covariance = np.vecdot(M_by_years, survivors) - mean * np.vecdot(years, survivors)
        step = (mean - m) / np.maximum(1 + covariance, 0.5)
        m = m + step
        if not (np.abs(step) >= 1e-7 * m).any():
            break
    return m


def _gauss_legendre(n: int) -> tuple[xr.DataArray, xr.DataArray]:
    """The points and weights for an integral from 0 to 1."""
    x, weights = np.polynomial.legendre.leggauss(n)
    return xr.DataArray((1 + x) / 2, dims="node"), xr.DataArray(weights / 2, dims="node")
