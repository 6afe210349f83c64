"""The estimators of M."""

from typing import Any

import numpy as np

from natmort.errors import choose
from natmort.mortality.estimator import Estimator

_GISLASON = {"L/Linf": (0.09, 1.0), "K": (0.05, 3.4)}

ESTIMATORS = {
    e.id: e
    for e in [
        Estimator(
            "charnov",
            lambda L, Linf, K: K * (Linf / L) ** 1.5,
            0.749,
            "K (L/Linf)^-1.5",
            "Charnov, Gislason & Pope 2013",
            _GISLASON,
            "length",
        ),
        Estimator(
            "charnov_regression",
            lambda L, Linf, K, beta0=-0.05, beta1=-1.467, beta2=1.007: (
                np.exp(beta0) * (L / Linf) ** beta1 * K**beta2
            ),
            0.749,
            "ln M = -0.050 - 1.467 ln(L/Linf) + 1.007 ln K",
            "López Quintero, Contreras-Reyes & Wiff 2017",
            _GISLASON,
            "length",
        ),
    ]
}


def lookup(estimator: Any) -> Estimator:
    """An estimator from its id, or from the user's own function."""
    if isinstance(estimator, Estimator):
        return estimator
    if callable(estimator):
        return Estimator(getattr(estimator, "__name__", "own"), estimator, None)
    return ESTIMATORS[choose("estimator", estimator, ESTIMATORS)]
