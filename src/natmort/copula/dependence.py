"""The dependence between ranks: fitting it, and drawing from it."""

from importlib.util import find_spec

import numpy as np
from scipy import optimize, special, stats

from natmort.copula.fallback import InScipy
from natmort.copula.library import InCopulae
from natmort.core.maths import Floats

# copulae's own fit takes 19 s for 12 parameters. The correlation of the normal scores agrees
# with it to 0.001 and is instant, so it takes over beyond this many.
_MOST_FOR_COPULAE = 3
_LEAST_EIGENVALUE = 1e-7


def fit_dependence(ranks: Floats, family: str) -> tuple[Floats, float]:
    """The correlation matrix and degrees of freedom, by maximum pseudo-likelihood.

    That is Equation 7 of López Quintero et al. (2017). ``ranks`` has a column for each quantity,
    scaled to lie between 0 and 1 as in their Equations 8 and 9.
    """
    size = ranks.shape[1]
    if size < 2:
        return np.eye(size), np.inf
    matrix = _positive_definite(np.corrcoef(special.ndtri(ranks).T))
    if family == "student":
        return _fit_student(ranks)
    if size <= _MOST_FOR_COPULAE and np.linalg.eigvalsh(matrix)[0] > 1e-3:
        matrix = _engine(matrix, np.inf).best_matrix(ranks)
    return _positive_definite(matrix), np.inf


def _fit_student(ranks: Floats) -> tuple[Floats, float]:
    """Kendall's tau gives the correlations whatever df is, so only df is searched for."""
    matrix = np.eye(ranks.shape[1])
    for i, j in zip(*np.triu_indices(len(matrix), 1), strict=True):
        tau = stats.kendalltau(ranks[:, i], ranks[:, j]).statistic
        matrix[i, j] = matrix[j, i] = np.sin(np.pi / 2 * tau)
    matrix = _positive_definite(matrix)
    best = optimize.minimize_scalar(
        lambda log_df: -_engine(matrix, np.exp(log_df)).log_likelihood(ranks),
        bounds=np.log([2, 200]),
        options={"xatol": 0.02},
    )
    return matrix, float(np.exp(best.x))


def draw_ranks(family: str, matrix: Floats, df: float, n: int, rng: np.random.Generator) -> Floats:
    """For each quantity, the ranks from 0 to n - 1 of n joint draws."""
    engine = _engine(matrix, df if family == "student" else np.inf)
    uniform = engine.draw(n, seed=int(rng.integers(1, 2**31)))
    return np.reshape(uniform, (n, len(matrix))).argsort(0).argsort(0).astype(float)


def _positive_definite(matrix: Floats) -> Floats:
    """The matrix, lifted just clear of singular, as it is when two columns move as one."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= _LEAST_EIGENVALUE:
        return matrix
    lifted = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    return lifted / np.sqrt(np.outer(np.diag(lifted), np.diag(lifted)))


def _engine(matrix: Floats, df: float) -> InCopulae | InScipy:
    return (InCopulae if find_spec("copulae") else InScipy)(matrix, df)
