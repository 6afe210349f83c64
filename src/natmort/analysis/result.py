"""The result of a whole analysis."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from natmort.analysis.spec import Spec


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What ``run`` returns and ``load`` reads back.

    ``draws`` are the traits behind ``at_length`` and ``at_age``, draw for draw. Any function
    that takes draws takes the result itself, so new lengths or ages need no refit.
    """

    spec: Spec
    fit: Any
    draws: xr.Dataset
    at_length: xr.Dataset
    at_age: xr.Dataset
    warnings: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return bool(self.draws.attrs.get("converged", 1))

    def __repr__(self) -> str:
        from natmort.analysis.summaries import describe_result

        return describe_result(self)
