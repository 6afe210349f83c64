"""How the errors of different estimators go together, and the best way to weigh them."""

from collections.abc import Container, Mapping, Sequence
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
# The refits restate measured estimators, so each follows the nearest of them. The correlations are
# those of their errors on the 215 complete stocks of Then et al. (2015).
NEAREST_MEASURED = {
    "then_gm": Proxy("then_lm", 0.980),
    "then_weighted": Proxy("then_nls", 0.938),
    "then_pauly_lm": Proxy("then_growth", 0.958),
    "then_pauly_lm_no_t": Proxy("then_growth", 0.967),
    "then_pauly_nls": Proxy("then_growth", 0.985),
    "then_alverson_carney": Proxy("alverson_carney", 0.998),
}
# These offset Alverson and Carney's error less than their nearest does, so that is held too.
ALSO_MEASURED = {
    "then_pauly_lm": Proxy("alverson_carney", -0.414),
    "then_pauly_lm_no_t": Proxy("alverson_carney", -0.42),
}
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
            proxies = [_proxy_for(estimator, measured)]
            if (second := ALSO_MEASURED.get(estimator.id)) and second.estimator in measured:
                proxies.append(second)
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


def _proxy_for(estimator: Estimator, measured: Container[str]) -> Proxy:
    """Its own proxy, if it has one that was measured; or else that of its basis."""
    proxy = (MOSTLY_K | NEAREST_MEASURED).get(estimator.id)
    if proxy is not None and proxy.estimator in measured:
        return proxy
    return ASSUMED[estimator.basis]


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
