"""A copula over a posterior: a small summary that gives any number of new, correlated draws."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize, special, stats

from natmort.copula.check import departures
from natmort.core import limits
from natmort.core.draws import SAMPLE, TRAITS, as_draws, columns_of, recorded, stamp
from natmort.core.seeds import even_normal, resolve_seed, stream
from natmort.errors import InputError, checked, choose, collect_warnings, listing, warn, whole
from natmort.growth.derived import derived_names, with_derived

FAMILIES = ("gaussian", "student")
MARGINS = ("empirical", "normal")
_KNOTS = 401
# copulae's own fit takes 19 s for 12 parameters. The correlation of the normal scores agrees
# with it to 0.001 and is instant, so it takes over beyond this many.
_MOST_FOR_COPULAE = 3


@dataclass(frozen=True, repr=False, eq=False)
class Copula:
    """A fitted copula. It holds no chains.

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
        """``n`` new draws, as one chain, on the scale and with the units of the originals."""
        n, seed = whole("n", n), resolve_seed(seed)
        limits.DRAWS.check(n, "n")
        limits.VALUES.check(n * len(self.correlation), f"A sample of {n:,} from this copula")
        scores = iter(self._scores(n, stream(seed, "copula")).T)
        knots, found = self.margins["score"].values, {}
        for name, margin in self.margins.items():
            columns = [
                np.interp(next(scores), knots, column) if np.ptp(column) else np.full(n, column[0])
                for column in margin.values.reshape(knots.size, -1).T
            ]
            values = np.stack(columns, axis=-1).reshape(1, n, *margin.shape[1:])
            found[name] = ((*SAMPLE, *margin.dims[1:]), values, margin.attrs)
        coords = {**self.margins.drop_vars("score").coords, "chain": [0], "draw": np.arange(n)}
        attrs = {**self.margins.attrs, **stamp("draws"), "draws_from": "copula", "seed": seed}
        derive = attrs.pop("derive", False)
        draws = xr.Dataset(found, coords, attrs)
        return with_derived(draws) if derive else draws

    def _scores(self, n: int, rng: np.random.Generator) -> np.ndarray:
        size = len(self.correlation)
        if size < 2:
            return even_normal(n, rng)[:, None][:, :size]
        with _global_random_state_kept():
            model = _copulae(self.family, self.correlation.values, self.df)
            uniform = np.reshape(model.random(n, seed=int(rng.integers(1, 2**31))), (n, size))
        # The same ranks on evenly spread scores: each margin is then free of sampling noise.
        return special.ndtri((uniform.argsort(0).argsort(0) + rng.uniform(size=(n, size))) / n)

    def to_tree(self) -> xr.DataTree:
        own = {"family": self.family, "df": self.df, "problems": json.dumps(self.problems)}
        root = xr.Dataset({"correlation": self.correlation}, attrs=stamp("copula") | own)
        return xr.DataTree.from_dict({"/": root, "margins": self.margins})

    @classmethod
    def from_tree(cls, tree: xr.DataTree) -> "Copula":
        root, margins = tree.to_dataset(), tree.children["margins"].to_dataset(inherit=False)
        problems = tuple(recorded(root, "problems"))
        return cls(margins, root["correlation"], root.family, float(root.attrs["df"]), problems)


@checked
def fit_copula(
    fit: Any,
    *,
    parameters: Sequence[str] | None = None,
    copula: str = "gaussian",
    margins: str = "empirical",
) -> Copula:
    """Fit a copula to a fit or to draws, and check that it preserves them.

    ``parameters`` names the variables to join; the default is all, across all groups. One that
    never varies passes through. ``copula`` is "gaussian" or "student". ``margins`` is
    "empirical", or "normal" as in López Quintero et al. (2017).
    """
    choose("copula", copula, FAMILIES)
    choose("margins", margins, MARGINS)
    parameters = [parameters] if isinstance(parameters, str) else parameters
    draws = as_draws(fit, parameters or ())
    names = parameters or [
        str(name) for name in draws.data_vars if set(SAMPLE) <= set(draws[name].dims)
    ]
    draws = draws[list(names)]
    derived = [] if parameters else derived_names(draws)  # these are computed afresh for each draw
    chains, draws = draws, draws.drop_vars(derived, errors="ignore")
    varying = {label: x.ravel() for label, x in columns_of(draws) if np.ptp(x)}
    n = draws.sizes["chain"] * draws.sizes["draw"]
    if n < max(20, 2 * len(varying)):
        raise InputError(
            f"{n} draws are too few for a copula of {len(varying)} quantities. Sample more, "
            "or join fewer with parameters."
        )
    ranks = np.array([stats.rankdata(x) / (n + 1) for x in varying.values()]).reshape(-1, n).T
    matrix, df = _dependence(ranks, copula)
    labels = {"row": list(varying), "column": list(varying)}
    correlation = xr.DataArray(matrix, labels, ("row", "column"))
    quantiles = _margins(draws, n, margins)
    quantiles.attrs["derive"] = int(len(chains) > len(draws))
    with collect_warnings(mute=True):
        copies = Copula(quantiles, correlation, copula, df).sample(10_000, seed=0)
    problems = departures(chains, copies)
    if problems:
        warn(
            f"The copula does not preserve the chains: {listing(problems, 3)}. "
            "M should come from the chains themselves."
        )
    return Copula(quantiles, correlation, copula, df, tuple(problems))


def _margins(draws: xr.Dataset, n: int, kind: str) -> xr.Dataset:
    reach = special.ndtri(n / (n + 1)) if kind == "empirical" else 6.0
    score = np.linspace(-reach, reach, _KNOTS)
    p = xr.DataArray(special.ndtr(score), dims="score")
    found = {}
    for name, x in draws.items():
        if kind == "empirical":
            margin = x.astype(float).quantile(p.values, SAMPLE, method="weibull")
            margin = margin.rename(quantile="score").drop_vars("score")
        else:
            mean, sd = x.mean(SAMPLE), x.std(SAMPLE) * (x.max(SAMPLE) > x.min(SAMPLE))
            limit = TRAITS.get(str(name), ("", -np.inf))[1]
            lost = special.ndtr((limit - mean) / sd.where(sd > 0)).fillna(0)
            if lost.max() > 0.001:
                warn(
                    f"A normal margin puts {float(lost.max()):.1%} of {name} below its limit of "
                    f"{limit:g}, so it was truncated there. Empirical margins avoid this."
                )
            margin = mean + sd * special.ndtri(lost + (1 - lost) * p)
        found[name] = margin.transpose("score", ...).assign_attrs(x.attrs)
    return xr.Dataset(found, attrs=draws.attrs).assign_coords(score=score)


def _dependence(ranks: np.ndarray, family: str) -> tuple[np.ndarray, float]:
    """The correlation matrix and degrees of freedom, by maximum pseudo-likelihood."""
    size = ranks.shape[1]
    if size < 2:
        return np.eye(size), np.inf
    matrix = _positive_definite(np.corrcoef(special.ndtri(ranks).T))
    if family == "gaussian":
        if size <= _MOST_FOR_COPULAE and np.linalg.eigvalsh(matrix)[0] > 1e-3:
            model = _copulae(family, matrix, np.inf)
            start = matrix[np.triu_indices(size, 1)]
            matrix = model.fit(ranks, x0=start, to_pobs=False, verbose=0).sigma
        return _positive_definite(matrix), np.inf

    # Kendall's tau gives the correlations whatever df is, which leaves one number to search for.
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        tau = stats.kendalltau(ranks[:, i], ranks[:, j]).statistic
        matrix[i, j] = matrix[j, i] = np.sin(np.pi / 2 * tau)
    matrix = _positive_definite(matrix)
    best = optimize.minimize_scalar(
        lambda log_df: -_copulae(family, matrix, np.exp(log_df)).log_lik(ranks, to_pobs=False),
        bounds=np.log([2, 200]),
        options={"xatol": 0.02},
    )
    return matrix, float(np.exp(best.x))


def _positive_definite(matrix: np.ndarray) -> np.ndarray:
    """The matrix, lifted just clear of singular, as it is when two columns move as one."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= 1e-7:
        return matrix
    lifted = (vectors * np.maximum(values, 1e-7)) @ vectors.T
    return lifted / np.sqrt(np.outer(np.diag(lifted), np.diag(lifted)))


def _copulae(family: str, matrix: np.ndarray, df: float) -> Any:
    import copulae

    size = len(matrix)
    rho = matrix[np.triu_indices(size, 1)]
    model = copulae.GaussianCopula(size) if family == "gaussian" else copulae.StudentCopula(size)
    model.params = rho if family == "gaussian" else np.array([df, *rho])
    return model


@contextmanager
def _global_random_state_kept() -> Iterator[None]:
    """copulae's Student copula seeds NumPy's global generator, which belongs to the user."""
    state = np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
