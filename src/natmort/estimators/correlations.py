"""How the errors of different estimators go together, and the best way to weigh them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from natmort.estimators.definition import Estimator

# An error that could not be measured is assumed to have this correlation with that of a measured
# estimator. The rest of it is common to every unmeasured estimator of the same basis.
ASSUMED = {
    "longevity": ("hamel_cope_tmax", 0.95),
    "growth": ("hamel_cope_k", 0.95),
    "length": ("hamel_cope_k", 0.95),
    "age": ("hamel_cope_k", 0.95),
    "maturity": ("hamel_cope_tmax", 0.5),
    "reproduction": ("hamel_cope_tmax", 0.5),
    "weight": ("hamel_cope_k", 0.5),
    "own": ("hamel_cope_tmax", 0.9),
}
_RIDGE = 0.01  # shares weight among near-duplicates; it does not enter the variance


def loadings(estimators: Sequence[Estimator], figures: Mapping[str, Any]) -> np.ndarray:
    """A unit vector for each estimator, whose dot products are the errors' correlations."""
    values, vectors = np.linalg.eigh(np.array(figures["correlations"]))
    roots = np.pad(vectors * np.sqrt(values.clip(0)), ((0, 0), (0, len(ASSUMED))))
    measured = dict(zip(figures["errors"], roots, strict=True))
    rows = []
    for estimator in estimators:
        row = measured.get(estimator.id)
        if row is None:
            proxy, r = ASSUMED[estimator.basis]
            row = r * measured[proxy]
            row[values.size + list(ASSUMED).index(estimator.basis)] = np.sqrt(1 - r * r)
        rows.append(row / np.linalg.norm(row))
    return np.array(rows)


def best_weights(covariance: np.ndarray) -> np.ndarray:
    """Weights that sum to 1 and give the least variance, none of them negative.

    Negative weights would set near-duplicates against each other, and claim a precision that
    rests on nothing but the third decimal of a correlation.
    """
    root = np.linalg.cholesky(covariance + _RIDGE * np.eye(len(covariance)))
    weight = optimize.nnls(root.T, np.linalg.solve(root, np.ones(len(covariance))))[0]
    return weight / weight.sum()
