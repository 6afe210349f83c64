"""The Gaussian and Student copulas in SciPy, for the platforms on which copulae has no wheel."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from natmort.core.maths import Floats


@dataclass(frozen=True)
class InScipy:
    """A Student copula with a correlation matrix. With infinite ``df`` it is the Gaussian."""

    matrix: Floats
    df: float

    def log_likelihood(self, ranks: Floats) -> float:
        """The log of the joint density of the scores, less the logs of their own densities."""
        margin = stats.norm() if np.isinf(self.df) else stats.t(self.df)
        scores = margin.ppf(ranks)
        joint = stats.multivariate_t(shape=self.matrix, df=self.df)
        return float(joint.logpdf(scores).sum() - margin.logpdf(scores).sum())

    def best_matrix(self, ranks: Floats) -> Floats:
        """The correlations of maximum likelihood, searched for from the present ones."""
        below = np.tril_indices(len(self.matrix), -1)

        def matrix_from(free: Floats) -> Floats:
            """A Cholesky factor with rows of length 1 always gives a valid matrix."""
            factor = np.eye(len(self.matrix))
            factor[below] = free
            factor /= np.linalg.norm(factor, axis=1, keepdims=True)
            return factor @ factor.T

        def loss(free: Floats) -> float:
            return -InScipy(matrix_from(free), self.df).log_likelihood(ranks) / len(ranks)

        factor = np.linalg.cholesky(self.matrix)
        start = (factor / np.diag(factor)[:, None])[below]
        return matrix_from(optimize.minimize(loss, start, options={"gtol": 1e-6}).x)

    def draw(self, n: int, seed: int) -> Floats:
        """n joint draws, each uniform from 0 to 1."""
        if np.isinf(self.df):
            return stats.norm.cdf(stats.multivariate_normal.rvs(None, self.matrix, n, seed))
        return stats.t.cdf(stats.multivariate_t.rvs(None, self.matrix, self.df, n, seed), self.df)
