"""A fitted copula, and new draws from it.

The library copulae does the arithmetic. Where it has no wheel, SciPy stands in for it.
"""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy
import xarray as xr
from scipy import special

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.core.options import checked
from natmort.core.provenance import Provenance, Record, stamp
from natmort.core.seeds import even_normal, resolve_seed, stream
from natmort.core.traits import SAMPLE
from natmort.errors import whole
from natmort.growth.equivalent import add_derived_traits


class MarginsRecord(Record):
    """``derive`` says that traits such as L0 were left out, to be computed for each new draw."""

    derive: bool = False


class _Stored(Record):
    family: str
    df: float
    problems: tuple[str, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Copula:
    """A fitted copula: each variable's distribution, and their dependence. It holds no chains.

    The Gaussian copula is Equation 6 of López Quintero et al. (2017). For two variables with
    distribution functions F and G, P(X ≤ x, Y ≤ y) = Φ₂(Φ⁻¹(F(x)), Φ⁻¹(G(y)); rho), where Φ₂ is
    the bivariate normal distribution function with correlation rho.

    ``margins`` has each variable's quantiles along ``score``, a grid of normal scores.
    ``correlation`` joins the columns that vary. ``problems`` lists where the copula's draws
    departed from the chains that it was fitted to.
    """

    margins: xr.Dataset
    correlation: xr.DataArray
    family: str = "gaussian"
    df: float = np.inf
    problems: tuple[str, ...] = ()

    @property
    def preserves_chains(self) -> bool:
        return not self.problems

    def __repr__(self) -> str:
        table = self.correlation.to_pandas().rename_axis(index=None, columns=None).round(3)
        df = f" with {self.df:.3g} degrees of freedom" if self.family == "student" else ""
        verdict = "; ".join(self.problems) or "it preserves the chains"
        return f"{self.family.title()} copula{df}: {verdict}\n{table}"

    @checked
    def sample(self, n: int = 10_000, *, seed: int | None = None) -> xr.Dataset:
        """Make new draws, as one chain, on the scale and with the units of the originals.

        Parameters
        ----------
        n : int
            The number of draws.
        seed : int, optional
            The same seed gives the same draws.

        Returns
        -------
        xarray.Dataset
            Each variable by ``chain`` and ``draw``.

        Examples
        --------
        >>> fit = nm.fit_growth(nm.example(), seed=1)
        >>> nm.fit_copula(fit).sample(1000, seed=1).sizes["draw"]
        1000
        """
        n = whole("n", n)
        seed = resolve_seed(seed)
        limits.DRAWS.check(n, "n")
        limits.VALUES.check(n * len(self.correlation), f"A sample of {n:,} from this copula")
        scores = iter(self._normal_scores(n, stream(seed, "copula")).T)
        knots = self.margins["score"].values
        variables = {}
        for name, margin in self.margins.items():
            columns = [
                np.interp(next(scores), knots, column) if np.ptp(column) else np.full(n, column[0])
                for column in margin.values.reshape(knots.size, -1).T
            ]
            values = np.stack(columns, axis=-1).reshape(1, n, *margin.shape[1:])
            variables[name] = ((*SAMPLE, *margin.dims[1:]), values, margin.attrs)
        coords = {**self.margins.drop_vars("score").coords, "chain": [0], "draw": np.arange(n)}
        draws = xr.Dataset(variables, coords, self.margins.attrs | stamp("draws"))
        draws = Provenance(draws_from="copula", seed=seed).onto(MarginsRecord.removed_from(draws))
        return add_derived_traits(draws) if MarginsRecord.of(self.margins).derive else draws

    def _normal_scores(self, n: int, rng: np.random.Generator) -> Floats:
        """The copula's ranks on evenly spread scores, so that no margin has sampling noise."""
        size = len(self.correlation)
        if size < 2:
            return even_normal(n, rng)[:, None][:, :size]
        df = self.df if self.family == "student" else np.inf
        joint = elliptical_copula(self.correlation.values, df)
        uniform = joint.draw(n, seed=int(rng.integers(1, 2**31)))
        ranks = np.reshape(uniform, (n, size)).argsort(0).argsort(0)
        return special.ndtri((ranks + rng.uniform(size=(n, size))) / n)

    def to_tree(self) -> xr.DataTree:
        root = xr.Dataset({"correlation": self.correlation}, attrs=stamp("copula"))
        root = _Stored(family=self.family, df=self.df, problems=self.problems).onto(root)
        return xr.DataTree.from_dict({"/": root, "margins": self.margins})

    @classmethod
    def from_tree(cls, tree: xr.DataTree) -> "Copula":
        stored = _Stored.of(tree)
        margins = tree.children["margins"].to_dataset(inherit=False)
        correlation = tree.to_dataset()["correlation"]
        return cls(margins, correlation, stored.family, stored.df, stored.problems)


def elliptical_copula(matrix: Floats, df: float) -> "InCopulae | InScipy":
    """The Student copula with a correlation matrix. With infinite ``df`` it is the Gaussian."""
    return (InCopulae if find_spec("copulae") else InScipy)(matrix, df)


@dataclass(frozen=True)
class InCopulae:
    """An elliptical copula, computed by copulae."""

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


@dataclass(frozen=True)
class InScipy:
    """An elliptical copula, computed by SciPy."""

    matrix: Floats
    df: float

    def log_likelihood(self, ranks: Floats) -> float:
        """The log of the joint density of the scores, less the logs of their own densities."""
        margin = scipy.stats.norm() if np.isinf(self.df) else scipy.stats.t(self.df)
        scores = margin.ppf(ranks)
        joint = scipy.stats.multivariate_t(shape=self.matrix, df=self.df)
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
        return matrix_from(scipy.optimize.minimize(loss, start, options={"gtol": 1e-6}).x)

    def draw(self, n: int, seed: int) -> Floats:
        """n joint draws, each uniform from 0 to 1."""
        if np.isinf(self.df):
            return scipy.stats.norm.cdf(
                scipy.stats.multivariate_normal.rvs(None, self.matrix, n, seed)
            )
        return scipy.stats.t.cdf(
            scipy.stats.multivariate_t.rvs(None, self.matrix, self.df, n, seed), self.df
        )
