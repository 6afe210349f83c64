"""What an estimator of M is, and the decorator that declares one."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from natmort.core.from_r import in_r
from natmort.core.maths import Array
from natmort.core.provenance import needs_length_unit
from natmort.core.traits import SAMPLE, TRAITS, share
from natmort.errors import InputError, listing
from natmort.estimators.inputs import ALIASES, Inputs, is_length

Formula = TypeVar("Formula", bound=Callable[..., Any])

BASES = ("longevity", "growth", "maturity", "reproduction", "length", "weight", "age")
FISH = ("teleost", "elasmobranch")
# For an estimator that states no range of its own. The first four span the stocks of Then et al.
# (2015), and the rest are wide assumptions.
USUAL_RANGES = {
    "tmax": (0.73, 205),
    "K": (0.012, 2.56),
    "Linf": (4.85, 316.4),
    "T": (4, 30),
    "tmat": (0.1, 40),
    "GSI": (0.01, 0.5),
    "W": (0.01, 1e6),
    "W_dry": (0.002, 2e5),
}
_SIZES = {"L", "length", "age", "W", "weight", "W_dry", "dry_weight"}
_HINTS = {
    "weight": "weight (or lw_a and lw_b with a length)",
    "dry_weight": "dry_weight (or a wet weight)",
    "Winf": "Winf (or lw_a and lw_b with Linf)",
    "length": "length (or an age with Linf, K and t0)",
    "age": "age (or a length with Linf, K and t0)",
}
_HINTS_AT_AGE = {"length": "length at age (from Linf, K and t0)"}
_NAMING = "Name each argument for the trait that it takes, such as tmax, K, Linf, L or age."
_WRAPPING = "wrap the function in reticulate::py_func(), which keeps those names"
_ON_ARRAYS = (
    "Its arguments are xarray arrays of draws, so use numpy.exp in place of math.exp, and "
    "xarray.where in place of if or numpy.where."
)


class Limit(NamedTuple):
    """The values of a quantity beyond which a formula is near a pole, or collapses towards zero.

    The arguments of ``quantity`` are some of the formula's own.
    """

    quantity: Callable[..., xr.DataArray]
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class Estimator:
    """A formula for M, per year, with its own error.

    Attributes
    ----------
    function
        Its argument names say what it needs: ``L`` (cm), ``age`` (years), ``W`` (wet g), ``W_dry``
        (dry g), ``T`` (°C), or any trait in the draws.
    log_sd
        The SD of its error in ln M.
    error_source
        "published" by its authors; "assumed"; "refitted" along with the coefficients; or
        "measured", in which case ``lookup`` takes ``log_sd`` from the files in ``figures/``.
    basis
        One of ``BASES``, or "own". Estimators of one basis share their errors.
    valid
        For each input, the range over which it was tested.
    limits
        Where the formula breaks down, whether or not it was tested there.
    taxa
        The groups of animals that it suits.
    calibration
        "length", if a calibration by length gives it draws of its error.
    correlations
        Of its error with those of measured estimators, by id, where these are known.
    breaks
        Gives the ages at which the formula changes, for exact integration.
    restates_others
        It adds no evidence to theirs, so it joins a prior only when it is named.
    is_shape
        It gives M only up to a factor, and is always scaled.
    """

    id: str
    function: Callable[..., Any]
    formula: str = ""
    citation: str = ""
    log_sd: float | None = None
    error_source: str = "assumed"
    basis: str = "own"
    valid: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    limits: Sequence[Limit] = ()
    taxa: tuple[str, ...] = FISH
    calibration: str | None = None
    correlations: Mapping[str, float] = field(default_factory=dict)
    breaks: Callable[[Inputs], list[Any]] = lambda inputs: []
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
            hints = _HINTS if inputs.get("age") is None else _HINTS | _HINTS_AT_AGE
            needs = f"The estimator {self.id} needs {listing(hints.get(n, n) for n in missing)}."
            is_misnamed = self.basis == "own" and not set(missing) <= {*TRAITS, *_HINTS}
            raise InputError(f"{needs} {_NAMING}{in_r(_WRAPPING)}" if is_misnamed else needs)
        given = {name: x for name, x in given.items() if x is not None}
        with np.errstate(all="ignore"):
            value = self._call(given).drop_attrs(deep=False)
        bad = ~((value > 0) & (value < np.inf))
        if bad.any():
            raise InputError(self._describe_impossible_m(bad, given))
        if inputs.are_in_file_units and self._needs_real_size(given, value):
            raise needs_length_unit(f"The estimator {self.id}", inputs.traits.provenance.source)
        return value

    def _needs_real_size(self, given: Mapping[str, Array], value: xr.DataArray) -> bool:
        """Whether M changes with the unit of length, as a function of L / Linf does not."""
        in_tenths = {name: 10 * x for name, x in given.items() if is_length(name)}
        if self.is_shape or not in_tenths:
            return False
        return not np.allclose(self._call({**given, **in_tenths}), value, rtol=1e-6, atol=0)

    def _call(self, given: Mapping[str, Array]) -> xr.DataArray:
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

    def _describe_impossible_m(self, bad: xr.DataArray, given: Mapping[str, Array]) -> str:
        """The message for an M that is not positive and finite, with the first such inputs."""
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
                outside = outside | _is_median_outside(value, low, high)
        return outside

    def has_broken_down(self, inputs: Inputs) -> xr.DataArray:
        """Where the formula is near a pole, or has collapsed towards zero, in the median draw."""
        defaults = _default_arguments(self.function)
        broken = xr.DataArray(False)
        for quantity, low, high in self.limits:
            given = {name: inputs.get(name) for name in inspect.signature(quantity).parameters}
            values = {name: defaults[name] if x is None else x for name, x in given.items()}
            broken = broken | _is_median_outside(quantity(**values), low, high)
        return broken


def _is_median_outside(draws: xr.DataArray, low: float, high: float) -> xr.DataArray:
    median = draws.median([dim for dim in SAMPLE if dim in draws.dims])
    return (median < low) | (median > high)


def _default_arguments(function: Callable[..., Any]) -> dict[str, float]:
    parameters = inspect.signature(function).parameters
    return {name: p.default for name, p in parameters.items() if p.default not in (p.empty, None)}


# Every estimator that ``estimator`` has decorated, in the order of the source.
DECLARED: list[Estimator] = []


def estimator(basis: str, citation: str, **attributes: Any) -> Callable[[Formula], Formula]:
    """Declare a function to be a built-in estimator, with any other attributes of ``Estimator``.

    Its id is the function's name. The formula that tables show is the first line of its docstring,
    "M = ...", followed by the defaults of its arguments. Its ``log_sd`` is assumed, unless
    ``error_source`` says otherwise. The function itself is left as it is.
    """

    def declare(function: Formula) -> Formula:
        formula = (function.__doc__ or "").partition("\n")[0].removeprefix("M = ").rstrip(".")
        if defaults := _default_arguments(function):
            formula += "; " + ", ".join(f"{name} = {x:g}" for name, x in defaults.items())
        arguments = inspect.signature(function).parameters
        usual = {name: USUAL_RANGES[name] for name in arguments if name in USUAL_RANGES}
        attributes.setdefault("valid", usual)
        DECLARED.append(
            Estimator(function.__name__, function, formula, citation, basis=basis, **attributes)
        )
        return function

    return declare
