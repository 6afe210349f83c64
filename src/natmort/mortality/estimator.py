"""What an estimator of M is."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from natmort.errors import InputError, listing


@dataclass(frozen=True)
class Estimator:
    """A formula for M, per year, with its own error.

    The function's argument names say what it needs: ``L`` (cm), ``age`` (years), or any trait in
    the draws. ``log_sd`` is the SD of its error in ln M. ``valid`` gives the ranges of inputs,
    or of ``L/Linf``, over which it was tested.
    """

    id: str
    function: Callable[..., Any]
    log_sd: float | None
    formula: str = ""
    citation: str = ""
    valid: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    calibration: str | None = None

    @property
    def inputs(self) -> dict[str, Any]:
        """Each input, with its default value or None."""
        return {
            name: None if p.default is p.empty else p.default
            for name, p in inspect.signature(self.function).parameters.items()
        }

    def evaluate(self, inputs: Mapping[str, Any]) -> Any:
        """The formula's value, unchecked."""
        missing = [n for n, default in self.inputs.items() if n not in inputs and default is None]
        if missing:
            raise InputError(f"The estimator {self.id} needs {listing(missing)}, which is missing.")
        with np.errstate(all="ignore"):
            return self.function(**{n: inputs[n] for n in self.inputs if n in inputs})
