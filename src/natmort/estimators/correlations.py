"""How the errors of different estimators go together, and the best way to weigh them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import optimize

from natmort.core.maths import Floats
from natmort.estimators.definition import Estimator


class Proxy(NamedTuple):
    """A measured estimator, and the correlation of its error with an unmeasured one."""

    estimator: str
    correlation: float


# An error that could not be measured is assumed to have this correlation with that of a measured
# estimator. The rest of it is common to every unmeasured estimator of the same basis.
ASSUMED = {
    "longevity": Proxy("hamel_cope_tmax", 0.95),
    "growth": Proxy("hamel_cope_k", 0.95),
    "length": Proxy("hamel_cope_k", 0.95),
    "age": Proxy("hamel_cope_k", 0.95),
    "maturity": Proxy("hamel_cope_tmax", 0.5),
    "reproduction": Proxy("hamel_cope_tmax", 0.5),
    "weight": Proxy("hamel_cope_k", 0.5),
    "own": Proxy("hamel_cope_tmax", 0.9),
}
# These take M/K from maturity and multiply it by K. They restate growth, so they share its error,
# and are taken to predict no better.
MOSTLY_K = dict.fromkeys(["beverton", "roff", "rikhter_efanov_2"], ASSUMED["growth"])
_RIDGE = 0.01  # shares weight among near-duplicates; it does not enter the variance


def loadings(estimators: Sequence[Estimator], figures: Mapping[str, object]) -> Floats:
    """A unit vector for each estimator, whose dot products are the errors' correlations.

    Each column is an independent source of error. There is one for each measured estimator, and
    then one for each basis in ``ASSUMED``. ``figures`` holds the measured "errors" by id, and
    their "correlations" in the same order.
    """
    measured = _measured_loadings(figures)
    basis_column = {basis: len(measured) + i for i, basis in enumerate(ASSUMED)}
    rows = []
    for estimator in estimators:
        if estimator.id in measured:
            row = measured[estimator.id]
        else:
            proxy = MOSTLY_K.get(estimator.id, ASSUMED[estimator.basis])
            r = proxy.correlation
            row = r * measured[proxy.estimator]
            row[basis_column[estimator.basis]] = np.sqrt(1 - r * r)
        rows.append(row / np.linalg.norm(row))
    return np.array(rows)


def _measured_loadings(figures: Mapping[str, object]) -> dict[str, Floats]:
    """The rows of a square root of the measured correlations, with zeros for the bases."""
    log_sds = cast(Mapping[str, float], figures["errors"])
    eigenvalues, eigenvectors = np.linalg.eigh(np.array(figures["correlations"]))
    # The correlations are rounded, which can take an eigenvalue just below zero.
    root = eigenvectors * np.sqrt(eigenvalues.clip(0))
    basis_columns = np.zeros((len(root), len(ASSUMED)))
    return dict(zip(log_sds, np.hstack([root, basis_columns]), strict=True))


def best_weights(covariance: Floats) -> Floats:
    """Weights that sum to 1 and give the least variance, none of them negative.

    Negative weights would set near-duplicates against each other, and claim a precision that
    rests on nothing but the third decimal of a correlation.
    """
    count = len(covariance)
    root = np.linalg.cholesky(covariance + _RIDGE * np.eye(count))
    # With C = root root', the least of |root' w - root⁻¹ 1|² is the least of w' C w - 2 sum(w).
    # Rescaled to sum to 1, that w has the least variance.
    target = np.linalg.solve(root, np.ones(count))
    weights, _ = optimize.nnls(root.T, target)
    return weights / weights.sum()
