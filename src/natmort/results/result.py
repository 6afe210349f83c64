"""The result of a whole analysis."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from natmort.results.spec import Spec


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What ``run`` returns and ``load`` reads back.

    ``draws`` are the traits behind ``at_length`` and ``at_age``, draw for draw. Any function
    that takes draws takes the result itself, so new lengths or ages need no refit. ``naive`` is
    the fit that ignores the sampling design, if that was asked for.
    """

    spec: Spec
    fit: Any
    draws: xr.Dataset
    at_length: xr.Dataset
    at_age: xr.Dataset
    warnings: tuple[str, ...] = ()
    naive: Any = None

    @property
    def converged(self) -> bool:
        return bool(self.draws.attrs.get("converged", 1))

    def __repr__(self) -> str:
        from natmort.results.summaries import describe_result

        return describe_result(self)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What ``compare`` returns.

    ``table`` ranks the candidates, and ``fits`` holds them by name. ``by_model`` is M at age
    under each. ``at_length`` and ``at_age`` are M averaged over them by stacking weight.
    """

    table: pd.DataFrame
    fits: dict[str, Any]
    by_model: xr.Dataset
    at_length: xr.Dataset
    at_age: xr.Dataset
    warnings: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether the best candidate converged."""
        return bool(self.table["converged"][0])

    def __repr__(self) -> str:
        from natmort.results.summaries import describe_comparison

        return describe_comparison(self)
