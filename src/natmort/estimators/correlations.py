"""How the errors of different estimators go together."""

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from natmort.core.maths import Floats
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import Measured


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


def loadings(estimators: Sequence[Estimator], figures: Measured) -> Floats:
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
            proxies = _choose_proxies(estimator, measured)
            # The shortest vector that has those correlations; and the rest is its basis's own.
            known = np.array([measured[proxy.estimator] for proxy in proxies])
            r = np.array([proxy.correlation for proxy in proxies])
            between = known @ known.T
            np.fill_diagonal(between, 1)  # which it is, but for rounding
            weights = np.linalg.solve(between, r)
            row = weights @ known
            row[basis_column[estimator.basis]] = np.sqrt(max(1 - weights @ r, 0))
        rows.append(row / np.linalg.norm(row))
    return np.array(rows)


def _choose_proxies(estimator: Estimator, measured: Container[str]) -> list[Proxy]:
    """The measured estimators whose correlations with this one are known, or else assumed."""
    known = [Proxy(name, r) for name, r in estimator.correlations.items() if name in measured]
    return known or [MOSTLY_K.get(estimator.id, ASSUMED[estimator.basis])]


def _measured_loadings(figures: Measured) -> dict[str, Floats]:
    """The rows of a square root of the measured correlations, with zeros for the bases."""
    eigenvalues, eigenvectors = np.linalg.eigh(np.array(figures["correlations"]))
    # The correlations are rounded, which can take an eigenvalue just below zero.
    root = eigenvectors * np.sqrt(eigenvalues.clip(0))
    basis_columns = np.zeros((len(root), len(ASSUMED)))
    return dict(zip(figures["errors"], np.hstack([root, basis_columns]), strict=True))
