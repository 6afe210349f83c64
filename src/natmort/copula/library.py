"""The Gaussian and Student copulas of the library copulae."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from natmort.core.maths import Floats


@dataclass(frozen=True)
class InCopulae:
    """A Student copula with a correlation matrix. With infinite ``df`` it is the Gaussian."""

    matrix: Floats
    df: float

    def log_likelihood(self, ranks: Floats) -> float:
        return float(self._model().log_lik(ranks, to_pobs=False))

    def best_matrix(self, ranks: Floats) -> Floats:
        """The Gaussian's correlations of maximum likelihood, searched for from the present ones."""
        return self._model().fit(ranks, x0=self._correlations, to_pobs=False, verbose=0).sigma

    def draw(self, n: int, seed: int) -> Floats:
        """n joint draws, each uniform from 0 to 1."""
        # copulae's Student copula seeds NumPy's global generator, which belongs to the user.
        state = np.random.get_state()  # noqa: NPY002
        try:
            return self._model().random(n, seed=seed)
        finally:
            np.random.set_state(state)  # noqa: NPY002

    @property
    def _correlations(self) -> Floats:
        return self.matrix[np.triu_indices(len(self.matrix), 1)]

    def _model(self) -> Any:
        import copulae

        if np.isinf(self.df):
            model = copulae.GaussianCopula(len(self.matrix))
            model.params = self._correlations
        else:
            model = copulae.StudentCopula(len(self.matrix))
            model.params = np.array([self.df, *self._correlations])
        return model
