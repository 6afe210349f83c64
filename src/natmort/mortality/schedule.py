"""M as a function of length or age, for every draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from natmort.draws import SAMPLE, as_draws, recorded, share
from natmort.errors import InputError, choose, number
from natmort.growth.curves import curve_of
from natmort.growth.prediction import curve_at
from natmort.mortality.catalogue import lookup
from natmort.mortality.estimator import Estimator
from natmort.mortality.method_error import COEFFICIENTS, MODES, draw_error
from natmort.seeds import resolve_seed, stream


@dataclass(frozen=True)
class Schedule:
    """Draws of the traits, an estimator, and one realisation of its error for each draw."""

    draws: xr.Dataset
    estimator: Estimator
    error: xr.Dataset
    method_error: str
    seed: int

    @classmethod
    def of(
        cls,
        source: Any,
        estimator: Any,
        method_error: str,
        method_sd: float | None,
        calibration: Any,
        seed: int | None,
    ) -> "Schedule":
        draws, chosen, seed = as_draws(source), lookup(estimator), resolve_seed(seed)
        choose("method_error", method_error, MODES)
        if method_sd is not None:
            number("method_sd", method_sd, positive=True)
        elif chosen.log_sd is None and method_error != "off":
            raise InputError(
                f"Nothing is known of the error of your estimator {chosen.id}. Give method_sd, the "
                "SD of its error in ln M (Charnov's is 0.749), or set method_error='off'."
            )
        error = draw_error(draws, chosen, calibration, method_sd, seed)
        return cls(draws, chosen, error, method_error, seed)

    def inputs_at_length(self, length: xr.DataArray) -> dict[Any, Any]:
        traits = {**self.draws}
        traits |= {name: traits[f"{name}_vb"] for name in ("Linf", "t0") if f"{name}_vb" in traits}
        return traits | {"L": length, "length": length}

    def inputs_at_age(self, age: xr.DataArray, point: bool = False) -> dict[Any, Any]:
        """With ``point``, length at age comes from the medians of the growth parameters."""
        length = curve_at(self.draws, age)
        if point:
            length = curve_of(self.draws).length(self.draws.median(SAMPLE), age)
        return {**self.inputs_at_length(length), "age": age}

    def mortality(self, inputs: dict[Any, Any], axis: xr.DataArray) -> tuple[Any, Any]:
        """M with method error, and M without it."""
        fitted = {name: self.error[name] for name in COEFFICIENTS if name in self.error}
        trait = self._evaluate(inputs | {n: x.attrs["mean"] for n, x in fitted.items()}, axis)
        if self.method_error == "off":
            return trait, trait
        level = self.error["level"]
        if self.method_error == "independent":
            rng = stream(self.seed, "independent error")
            level = trait.copy(data=rng.standard_normal(trait.shape))
        line = self._evaluate(inputs | fitted, axis) if fitted else trait
        return line * np.exp(self.error["sigma_eta"] * level), trait

    def _evaluate(self, inputs: dict[Any, Any], axis: xr.DataArray) -> xr.DataArray:
        value = xr.DataArray(self.estimator.evaluate(inputs))
        frame = xr.Dataset(coords=self.draws.coords)
        frame = frame.drop_vars([c for c in frame.coords if c not in (*SAMPLE, "group")])
        value = xr.broadcast(value, self.error["level"], frame, axis)[0]
        value = value.transpose(*SAMPLE, *(["group"] if "group" in value.dims else []), ...)
        bad = ~((value > 0) & (value < np.inf))
        if bad.any():
            place = float(axis.where(bad).min())
            flagged = bad.where(axis == place).max(axis.dims)
            raise InputError(
                f"The estimator {self.estimator.id} gives an M that is negative, zero, infinite or "
                f"undefined at {axis.dims[0]} {place:g}, in {share(flagged)} of the draws. "
                "Stay within its range, or choose another estimator."
            )
        return value.drop_attrs(deep=False)

    def extrapolated(self, inputs: dict[Any, Any], axis: xr.DataArray) -> xr.DataArray:
        """Where the median of an input lies outside the range that the estimator was tested on."""
        outside = xr.zeros_like(axis, dtype=bool)
        for name, (low, high) in recorded(self.error, "valid", self.estimator.valid).items():
            value = inputs["L"] / inputs["Linf"] if name == "L/Linf" else inputs[name]
            middle = value.median([dim for dim in SAMPLE if dim in value.dims])
            outside = outside | (middle < low) | (middle > high)
        return outside
