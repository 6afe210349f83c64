"""Whether the chains can be trusted, and the table that summarises them."""

import importlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.provenance import Sampling

MAX_R_HAT = 1.01
MIN_ESS = 400
_MOST_DERIVED = 200  # a quantity with more values, such as one for each fish, is not checked


def array_stats() -> Any:
    """ArviZ's array functions, which are the same on ArviZ 0.x and 1.x."""
    return importlib.import_module("arviz_stats.base").array_stats


def mixing(values: np.ndarray) -> tuple[float, float]:
    """Bulk ESS and R-hat of one quantity by chain and draw. R-hat needs two chains."""
    if not np.ptp(values) > 0 or values.shape[1] < 4:
        return np.nan, np.nan
    ess = float(array_stats().ess(values, method="bulk"))
    return ess, float(array_stats().rhat(values)) if len(values) > 1 else np.nan


@dataclass(frozen=True)
class Convergence:
    """The worst of each check, over every variable."""

    r_hat: float
    ess_bulk: float
    divergences: int
    worst: str

    @classmethod
    def of(
        cls, posterior: xr.Dataset, divergences: int, free: Collection[str] | None = None
    ) -> "Convergence":
        """Check a posterior. ``free`` names the sampled variables; the rest follow from them."""
        rows = []
        for name, variable in posterior.items():
            columns = variable.values.reshape(*variable.shape[:2], -1)
            # Of many whole numbers, such as a class for each fish, some may well be certain.
            may_be_certain = variable.dtype.kind != "f" and columns.shape[-1] > 1
            must_move = (free is None or name in free) and not may_be_certain
            if not must_move and columns.shape[-1] > _MOST_DERIVED:
                continue
            for values in np.moveaxis(columns.astype(float), -1, 0):
                if must_move or np.ptp(values) > 0:
                    rows.append((str(name), *mixing(values)))
        table = pd.DataFrame(rows or [("anything", 0.0, np.inf)], columns=["name", "ess", "r_hat"])
        table = table.fillna({"ess": 0.0, "r_hat": np.inf})  # a stuck chain fails both checks
        worst = table["name"][table["ess"].idxmin()]
        return cls(float(table["r_hat"].max()), float(table["ess"].min()), divergences, worst)

    @property
    def has_mixed(self) -> bool:
        return self.r_hat <= MAX_R_HAT and self.ess_bulk >= MIN_ESS

    @property
    def problems(self) -> list[str]:
        """Each check that failed, in words."""
        problems = []
        if self.r_hat > MAX_R_HAT:
            problems.append(
                f"independent runs disagree (R-hat {self.r_hat:.3f}; the limit is {MAX_R_HAT})"
            )
        if self.ess_bulk < MIN_ESS:
            problems.append(
                f"the draws of {self.worst} are worth only {self.ess_bulk:.0f} independent ones "
                f"({MIN_ESS} are needed)"
            )
        if self.divergences:
            times = "once" if self.divergences == 1 else f"{self.divergences} times"
            problems.append(
                f"the sampler lost its way {times} (divergences), so it may have missed some "
                "plausible values"
            )
        return problems

    def record(self) -> Sampling:
        return Sampling(
            converged=not self.problems,
            r_hat=self.r_hat,
            ess_bulk=self.ess_bulk,
            divergences=self.divergences,
        )


def describe(values: np.ndarray) -> dict[str, float]:
    """Mean, SD, median, 95% highest-density interval, ESS and R-hat, by chain and draw."""
    low, high = array_stats().hdi(values.ravel(), 0.95)
    ess, r_hat = mixing(values)
    return {
        "mean": values.mean(),
        "sd": values.std(ddof=1) if values.size > 1 else 0.0,
        "median": np.median(values),
        "hdi_low": low,
        "hdi_high": high,
        "ess_bulk": ess,
        "r_hat": r_hat,
    }
