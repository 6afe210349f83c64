"""What estimators can ask for, and how one input follows from others."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from natmort.core.provenance import FILE_UNITS
from natmort.core.traits import LENGTHS, OF_ALL_YEARS, WEIGHT_AT_AGE
from natmort.errors import InputError
from natmort.traits.life_history import Traits

DRY_SHARE = 0.2  # of wet weight (Cortés 2002, as used by Andrews & Mangel 2012)
# The short names that formulas use, and the names that those traits have in draws.
ALIASES = {"L": "length", "W": "weight", "W_dry": "dry_weight", "T": "temperature"}
_LENGTHS = ("length", "Linf", "Lmat", "L0", "L_ref")


def is_length(name: str) -> bool:
    return ALIASES.get(name, name) in LENGTHS


def _weight_of_class(age: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    """An age class has one weight all year, and the last is a plus group."""
    first = int(weights["age_class"][0])
    if (age < first).any():
        raise InputError(
            f"The weights start at age {first}, so there is no M at age {float(age.min()):g}."
        )
    place = xr.DataArray(np.floor(age - first)).clip(max=weights.sizes["age_class"] - 1)
    return weights.drop_vars("age_class").isel(age_class=place.astype(int))


class Inputs:
    """The traits in some draws, at one age or length if given, and all that follows from them.

    Linf and t0 are always von Bertalanffy's, though length at age follows the fitted curve. When
    the draws hold ``total_ratio``, lengths come out as total lengths, on which the estimators
    were calibrated.
    """

    def __init__(self, traits: Traits, **at: xr.DataArray) -> None:
        self.traits = traits
        self.are_in_file_units = traits.provenance.unit == FILE_UNITS
        draws = traits.draws
        self._known: dict[str, Any] = {str(name): draws[name] for name in draws.data_vars}
        if at:  # a size or age typed with the traits must not stand in for the one asked for
            for name in ("age", "length", "weight", "dry_weight"):
                self._known.pop(name, None)
        self._known |= at
        self._known |= {n: draws[f"{n}_vb"] for n in ("Linf", "t0") if f"{n}_vb" in draws}
        self._known |= {n: draws[mean] for n, mean in OF_ALL_YEARS.items() if mean in draws}
        growth = traits.curve.parameters if traits.point_curve is None else ()
        self._rules: Mapping[str, list[tuple[tuple[str, ...], Callable[..., Any]]]] = {
            "length": [
                (("age", *growth), lambda age, *_: traits.length_at(age)),
                (("weight", "lw_a", "lw_b"), lambda W, a, b: (W / a) ** (1 / b)),
            ],
            "age": [(("length", *growth), lambda length, *_: traits.age_at(length))],
            "weight": [
                (("dry_weight",), lambda dry: dry / DRY_SHARE),
                (("length", "lw_a", "lw_b"), lambda length, a, b: a * length**b),
            ],
            "dry_weight": [(("weight",), lambda wet: wet * DRY_SHARE)],
            "Winf": [(("Linf", "lw_a", "lw_b"), lambda Linf, a, b: a * Linf**b)],
        }
        if "age" in at and WEIGHT_AT_AGE in draws:
            self._rules["weight"].insert(0, (("age", WEIGHT_AT_AGE), _weight_of_class))

    def _find(self, name: str, seen: tuple[str, ...] = ()) -> Any:
        if name not in self._known and name not in seen:
            for needs, rule in self._rules.get(name, []):
                given = [self._find(need, (*seen, name)) for need in needs]
                if all(x is not None for x in given):
                    with np.errstate(all="ignore"):
                        self._known[name] = rule(*given)
                    break
        return self._known.get(name)

    def to_check(self, name: str) -> Any:
        """An input to set against a range, which a length of unknown unit cannot be."""
        return None if self.are_in_file_units and is_length(name) else self.get(name)

    def get(self, name: str) -> Any:
        """An input, or None if it cannot be had."""
        if name in ("L/Linf", "share_of_linf"):
            length = self.get("L")
            Linf = self.get("Linf")
            return None if length is None or Linf is None else length / Linf
        name = ALIASES.get(name, name)
        value = self._find(name)
        convert = value is not None and name in _LENGTHS and "total_ratio" in self.traits.draws
        return value * self.traits.draws["total_ratio"] if convert else value
