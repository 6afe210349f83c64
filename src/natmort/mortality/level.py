"""The level of M: lines of evidence, and the one way in which they are pooled.

The recommended M pools the lines of ``recommended/evidence.py``. A combined prior pools formulas.
A scaling target is a level too.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import scipy
import xarray as xr

from natmort.core.digits import rate
from natmort.core.maths import Floats
from natmort.core.traits import SAMPLE

_LEAST_VARIANCE = 0.05  # of the gap between two lines, however alike their errors
_RIDGE = 0.01  # shares weight among near-duplicates; it does not enter the variance


@dataclass(frozen=True, eq=False)
class Normal:
    """ln M is normal about ``log_m``, which varies with the traits, with the SD ``error_sd``."""

    log_m: xr.DataArray
    error_sd: xr.DataArray | float

    @property
    def median(self) -> float:
        return math.exp(np.median(self.log_m.values))

    @property
    def log_sd(self) -> float:
        """The SD of ln M, from the traits and the error together."""
        return math.hypot(self.error_sd, np.std(self.log_m.values))


@dataclass(frozen=True, eq=False)
class Evidence(Normal):
    """One estimate of adult M.

    ``kind`` is such as "ages" or "growth", or an estimator's id. ``basis`` says in words what it
    rests on, and ``method`` how. A check is shown beside the rest, but is not pooled.
    """

    kind: str
    basis: str = ""
    method: str = ""
    label: str = ""
    is_check: bool = False
    age: float | None = None  # the maximum age that it used

    @property
    def source(self) -> str:
        return f"{self.kind}: {self.label}" if self.label else self.kind


@dataclass(frozen=True, eq=False)
class Level(Normal):
    """The M that a schedule is to have, with the ``evidence`` behind it and their ``weights``.

    ``log_error`` is each draw's error in ln M, once that has been drawn.
    """

    evidence: Sequence[Evidence] = ()
    weights: Floats = field(default_factory=lambda: np.empty(0))
    log_error: xr.DataArray | float = 0.0

    @property
    def trait_m(self) -> xr.DataArray:
        """Each draw's M from its traits alone."""
        return xr.ufuncs.exp(self.log_m)

    @property
    def m(self) -> xr.DataArray:
        """Each draw's M, with its error."""
        return xr.ufuncs.exp(self.log_m + self.log_error)

    def draw_errors(self, z: xr.DataArray) -> Self:
        """Return the level with an error for each draw, from standard normal scores."""
        return dataclasses.replace(self, log_error=self.error_sd * z)

    def rests_on(self, *kinds: str) -> bool:
        return any(line.kind in kinds for line in self.evidence)


def pool(evidence: Sequence[Evidence], error_covariance: Floats) -> Level:
    """Take the weighted mean of ln M that has the least variance.

    Lines whose errors go together, or that rest on the same traits, then count only once.
    """
    weights = least_variance_weights(error_covariance + trait_covariance(evidence))
    log_m = sum(weight * line.log_m for weight, line in zip(weights, evidence, strict=True))
    error_sd = math.sqrt(weights @ error_covariance @ weights)
    return Level(xr.DataArray(log_m), error_sd, evidence, weights)


def trait_covariance(evidence: Sequence[Evidence]) -> Floats:
    """The covariance of the lines' ln M over the draws of the traits, averaged over groups."""
    logs = [line.log_m.variable for line in evidence]
    centred = [x - x.mean([dim for dim in SAMPLE if dim in x.dims]) for x in logs]
    sizes = {dim: size for x in logs for dim, size in x.sizes.items()}
    by_line = np.array([x.set_dims(sizes).values.ravel() for x in centred])
    return by_line @ by_line.T / by_line.shape[1]


def least_variance_weights(covariance: Floats) -> Floats:
    """Weights that sum to 1 and give the least variance, none of them negative.

    Negative weights would set near-duplicates against each other, and claim a precision that
    rests on nothing but the third decimal of a correlation.
    """
    ridged = covariance + _RIDGE * np.eye(len(covariance))
    ones = np.ones(len(covariance))
    # Rescaled to sum to 1, the w with the least w' C w - 2 sum(w) has the least variance.
    weights = np.linalg.solve(ridged, ones)
    if (weights < 0).any():  # with C = root root', that w has the least |root' w - root⁻¹ 1|²
        root = np.linalg.cholesky(ridged)
        weights, _ = scipy.optimize.nnls(root.T, np.linalg.solve(root, ones))
    return weights / weights.sum()


def find_disagreement(
    evidence: Sequence[Evidence], error_covariance: Floats, most_sds: float
) -> str | None:
    """Name the two lines that are furthest apart, if that is by more than so many SDs."""
    covariance = error_covariance + trait_covariance(evidence)

    def sds_apart(pair: tuple[int, int]) -> float:
        i, j = pair
        variance = max(covariance[i, i] + covariance[j, j] - 2 * covariance[i, j], _LEAST_VARIANCE)
        return math.log(evidence[i].median / evidence[j].median) / math.sqrt(variance)

    worst = max(itertools.permutations(range(len(evidence)), 2), key=sds_apart, default=None)
    if worst is None or sds_apart(worst) <= most_sds:
        return None
    high, low = (f"{rate(evidence[i].median)} from {evidence[i].source}" for i in worst)
    return f"The evidence disagrees beyond its errors: M is {high}, and {low}."
