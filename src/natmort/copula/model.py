"""A fitted copula, and new draws from it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from natmort.copula.dependence import draw_ranks
from natmort.core import limits
from natmort.core.from_r import takes_na
from natmort.core.maths import Floats
from natmort.core.provenance import Provenance, Record, stamp
from natmort.core.seeds import even_normal, resolve_seed, stream
from natmort.core.traits import SAMPLE
from natmort.errors import checked, whole
from natmort.growth.derived import with_derived


class MarginsRecord(Record):
    """``derive`` says that traits such as L0 were left out, to be computed for each new draw."""

    derive: bool = False


class _Stored(Record):
    family: str
    df: float
    problems: tuple[str, ...]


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

    @takes_na
    @checked
    def sample(self, n: int = 10_000, *, seed: int | None = None) -> xr.Dataset:
        """``n`` new draws, as one chain, on the scale and with the units of the originals.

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
        return with_derived(draws) if MarginsRecord.of(self.margins).derive else draws

    def _normal_scores(self, n: int, rng: np.random.Generator) -> Floats:
        """The copula's ranks on evenly spread scores, so that no margin has sampling noise."""
        size = len(self.correlation)
        if size < 2:
            return even_normal(n, rng)[:, None][:, :size]
        ranks = draw_ranks(self.family, self.correlation.values, self.df, n, rng)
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
