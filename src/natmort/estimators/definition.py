"""What an estimator of M is."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from natmort.core.from_r import in_r
from natmort.core.length_unit import needs_length_unit
from natmort.core.maths import Array
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE, TRAITS, share
from natmort.errors import InputError, listing
from natmort.estimators.inputs import ALIASES, Inputs, is_length

FISH = ("teleost", "elasmobranch")
_SIZES = {"L", "length", "age", "W", "weight", "W_dry", "dry_weight"}
_HINTS = {
    "weight": "weight (or lw_a and lw_b with a length)",
    "dry_weight": "dry_weight (or a wet weight)",
    "Winf": "Winf (or lw_a and lw_b with Linf)",
    "length": "length (or an age with Linf, K and t0)",
    "age": "age (or a length with Linf, K and t0)",
}
_NAMING = "Name each argument for the trait that it takes, such as tmax, K, Linf, L or age."
_WRAPPING = "wrap the function in reticulate::py_func(), which keeps those names"
_ON_ARRAYS = (
    "Its arguments are xarray arrays of draws, so use numpy.exp in place of math.exp, and "
    "xarray.where in place of if or numpy.where."
)


@dataclass(frozen=True)
class Estimator:
    """A formula for M, per year, with its own error.

    The function's argument names say what it needs: ``L`` (cm), ``age`` (years), ``W`` (wet g),
    ``W_dry`` (dry g), ``T`` (°C), or any trait in the draws. ``log_sd`` is the SD of its error in
    ln M, and ``error_source`` says whether that is published, measured, assumed, or refitted
    along with the coefficients. ``valid`` has the ranges over which it was tested. Estimators of
    one ``basis`` share their errors.
    ``breaks`` gives the ages at which the formula changes, for exact integration. If the error
    differs between draws, ``log_sd_in`` names the variable that holds its SD. One that
    ``restates_others`` adds no evidence to theirs, so it joins a prior only when it is named. One
    that ``is_shape`` gives M only up to a factor, and is always scaled.
    """

    id: str
    function: Callable[..., Any]
    formula: str = ""
    citation: str = ""
    log_sd: float | None = None
    error_source: str = "assumed"
    basis: str = "own"
    valid: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    taxa: tuple[str, ...] = FISH
    calibration: str | None = None
    breaks: Callable[[Inputs], list[Any]] = lambda inputs: []
    log_sd_in: str | None = None
    restates_others: bool = False
    is_shape: bool = False

    @functools.cached_property
    def inputs(self) -> dict[str, bool]:
        """Each input, and whether it is required."""
        parameters = inspect.signature(self.function).parameters
        return {name: p.default is p.empty for name, p in parameters.items()}

    @property
    def varies(self) -> bool:
        """Whether M changes with size or age."""
        return bool(_SIZES & set(self.inputs))

    @property
    def knows_its_error(self) -> bool:
        return self.log_sd is not None or self.log_sd_in is not None

    def error_sd(self, draws: xr.Dataset) -> xr.DataArray | float:
        """The SD of its error in ln M."""
        return draws[self.log_sd_in] if self.log_sd_in else self.log_sd or 0.0

    def describe_inputs(self) -> str:
        """The inputs with their units. Those that may be left out are in square brackets."""
        described = []
        for name, is_required in self.inputs.items():
            trait = TRAITS.get(ALIASES.get(name, name))
            text = name if trait is None or trait.unit == "1" else f"{name} ({trait.unit})"
            if "beta" not in name:
                described.append(text if is_required else f"[{text}]")
        return ", ".join(described)

    def evaluate(self, inputs: Inputs, **extra: Array) -> xr.DataArray:
        """M, checked to be positive and finite everywhere."""
        given = {name: extra.get(name, inputs.get(name)) for name in self.inputs}
        missing = [
            ALIASES.get(n, n) for n, needed in self.inputs.items() if needed and given[n] is None
        ]
        if missing:
            needs = f"The estimator {self.id} needs {listing(_HINTS.get(n, n) for n in missing)}."
            is_misnamed = self.basis == "own" and not set(missing) <= {*TRAITS, *_HINTS}
            raise InputError(f"{needs} {_NAMING}{in_r(_WRAPPING)}" if is_misnamed else needs)
        given = {name: x for name, x in given.items() if x is not None}
        with np.errstate(all="ignore"):
            value = self._value(given).drop_attrs(deep=False)
        bad = ~((value > 0) & (value < np.inf))
        if bad.any():
            raise InputError(self._refusal(bad, given))
        if inputs.are_in_file_units and self._needs_real_size(given, value):
            raise needs_length_unit(f"The estimator {self.id}", Provenance.of(inputs.draws).source)
        return value

    def _needs_real_size(self, given: Mapping[str, Array], value: xr.DataArray) -> bool:
        """Whether M changes with the unit of length, as a function of L / Linf does not."""
        in_tenths = {name: 10 * x for name, x in given.items() if is_length(name)}
        if self.is_shape or not in_tenths:
            return False
        return not np.allclose(self._value({**given, **in_tenths}), value, rtol=1e-6, atol=0)

    def _value(self, given: Mapping[str, Array]) -> xr.DataArray:
        """The function's value. A user's own may have been written for single numbers."""
        try:
            value = xr.DataArray(self.function(**given))
        except InputError:
            raise
        except (TypeError, ValueError) as fault:
            raise InputError(f"The estimator {self.id} failed ({fault}). {_ON_ARRAYS}") from fault
        if value.dtype.kind not in "fiu" or "dim_0" in value.dims:  # xarray's name for no label
            raise InputError(
                f"The estimator {self.id} must return a number or a labelled array. {_ON_ARRAYS}"
            )
        return value

    def _refusal(self, bad: xr.DataArray, given: Mapping[str, Array]) -> str:
        first = dict(zip(bad.dims, np.argwhere(np.atleast_1d(bad.values))[0], strict=False))
        values = {n: xr.DataArray(x).isel(first, missing_dims="ignore") for n, x in given.items()}
        example = listing(f"{n} {float(x.mean()):.4g}" for n, x in values.items())
        flagged = bad.any([dim for dim in bad.dims if dim not in SAMPLE])
        extent = "" if flagged.all() else f" in {share(flagged)} of the draws"
        return (
            f"The estimator {self.id} gives an M that is negative, zero, infinite or undefined"
            f"{extent}, as at {example}. Stay within its range, or choose another estimator."
        )

    def extrapolated(
        self, inputs: Inputs, valid: Mapping[str, tuple[float, float]] | None = None
    ) -> xr.DataArray:
        """Where the median of an input lies outside the range that the estimator was tested on."""
        outside = xr.DataArray(False)
        for name, (low, high) in (valid or self.valid).items():
            value = inputs.to_check(name)
            if value is not None:
                middle = value.median([dim for dim in SAMPLE if dim in value.dims])
                outside = outside | (middle < low) | (middle > high)
        return outside
