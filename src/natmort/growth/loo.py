"""Leave-one-out cross-validation by Pareto-smoothed importance sampling, for counted fish.

Leaving one out means one fish, and not one distinct pair. So each pair's unweighted
log-likelihood is smoothed, and the results are then weighted by count.

That log-likelihood is too large to keep, and few need it. So a fit remembers its model while it is
in memory, and the scores are worked out when they are asked for.
"""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import scipy
import xarray as xr
from scipy import special

from natmort.core.draws import groups_of
from natmort.core.from_r import for_r
from natmort.core.maths import Floats
from natmort.core.options import checked
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.core.types import Fit, HasDraws, Model
from natmort.errors import InputError, warn
from natmort.inference.diagnostics import array_stats
from natmort.inference.options import BackendName

if TYPE_CHECKING:
    from natmort.growth.model import GrowthModel

_MOST_NUMBERS = 20_000_000  # of the draws-by-pairs matrix, held at one time
HIGH_K = 0.7
# The group of a clustered fit that keeps the draws as they were sampled. LOO needs those.
UNWIDENED = "unwidened_posterior"
_MODEL = "natmort_model"


@checked
def loo(
    fit: Fit | HasDraws, *, model: Model | None = None, pointwise: bool = False
) -> pd.Series | pd.DataFrame:
    """Score how well a fit predicts the length of each fish when that fish is left out (PSIS-LOO).

    It needs no ``per_fish``. For a model of your own, it scores every observed variable.

    Parameters
    ----------
    fit : fit or result
        A fit from ``fit_growth``, a result, or any fit that has a ``log_likelihood``.
    model : pymc.Model, optional
        The model that was fitted. It is needed only for a fit that was saved alone and reopened.
    pointwise : bool
        Give a row for each row of fish, with its ``elpd``, ``p_loo`` and Pareto ``k``.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        ``elpd_loo``, which is higher for a better model, and its ``se``; ``p_loo``, the effective
        number of parameters; ``n``; and ``high_pareto_k``, the number of unreliable scores.

    Examples
    --------
    >>> score = nm.loo(nm.fit_growth(nm.example(), errors="lognormal", spread="constant", seed=1))
    >>> print(f"{score['p_loo']:.0f} parameters, {score['n']:.0f} fish")
    4 parameters, 1200 fish
    """
    scores = score_each_row(getattr(fit, "fit", None) or fit, model)
    summary = summarise_scores(scores)
    if high := summary["high_pareto_k"]:
        warn_of_high_k(f"{high:.0f} of them")
    return for_r(scores) if pointwise else pd.Series(summary)


def summarise_scores(scores: pd.DataFrame) -> dict[str, float]:
    elpd, se = total(scores["elpd"], scores["weight"])
    return {
        "elpd_loo": elpd,
        "se": se,
        "p_loo": total(scores["p_loo"], scores["weight"])[0],
        "n": int(scores["count"].sum()),
        "high_pareto_k": int(scores["count"][scores["k"] > HIGH_K].sum()),
    }


def warn_of_high_k(how_many: str) -> None:
    warn(
        "high-pareto-k",
        "Some fish sway a fit too much for its LOO score to be reliable (Pareto k above "
        f"{HIGH_K}): {how_many}. Look for outliers, which the t laws tolerate best.",
        "errors",
    )


# A fit's model


class _Remembered:
    """A way to a model. It stays with copies of a fit, but goes into no file and no pickle."""

    def __init__(self, get: Callable[[], Any] | None = None) -> None:
        self.get = get

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Remembered, ()


def remember_model(fit: Fit, get_model: Callable[[], Any]) -> Fit:
    """Note how to get a fit's PyMC model, in xarray's place for what is not to be stored."""
    for statistic in groups_of(fit).get("sample_stats", {}).values():
        statistic.encoding[_MODEL] = _Remembered(get_model)
    return fit


def _recall_model(fit: Fit | HasDraws) -> Model | None:
    for statistic in groups_of(fit).get("sample_stats", {}).values():
        if get := statistic.encoding.get(_MODEL, _Remembered()).get:
            return get()
    return None


# The scores


def score_each_row(fit: Fit | HasDraws, model: Model | None = None) -> pd.DataFrame:
    """The scores of one fish in each row of the table, with its ``count`` and its ``weight``."""
    groups = groups_of(fit)
    if "sample_stats" not in groups and "log_likelihood" not in groups:
        raise InputError(
            "loo needs one fit to data, or a result from run or load. For several, use compare."
        )
    model = _recall_model(fit) if model is None else model
    if model is None and "log_likelihood" in groups:
        return _score_stored(groups["log_likelihood"], groups.get("observed_data", xr.Dataset()))
    if model is None:
        raise InputError(
            "This fit does not hold its model. If it is of growth, open its result's folder, or "
            "pass the same model from growth_model, as model. Or fit it with `per_fish`."
        )
    from natmort.growth.model import GrowthModel

    posterior = groups.get(UNWIDENED, groups["posterior"])
    if lacking := [x.name for x in model.free_RVs if x.name not in posterior]:
        raise InputError(f"This fit has no {lacking[0]}, so it is not of that model.")
    sampled_on = Provenance.of(groups["posterior"]).backend
    backend: BackendName = "pytensor" if sampled_on == "pytensor" else "auto"
    if (ours := GrowthModel.from_pymc(model)) is None:
        return _score_foreign(model, posterior, backend)
    return _score_fish(ours, posterior, groups["observed_data"], backend)


def _score_fish(
    model: "GrowthModel", posterior: xr.Dataset, observed: xr.Dataset, backend: BackendName
) -> pd.DataFrame:
    rows, entries = model.setup.rows, model.setup.entries
    fitted, now = (
        x.groupby(["age", "length"], dropna=False)["count"].sum().reset_index().to_numpy(float)
        for x in (observed.to_dataframe(), rows)
    )
    if not np.array_equal(fitted, now, equal_nan=True):
        raise InputError("This fit is of other fish than its model now has. Fit them again.")
    if years := model.setup.grouping.years:  # a random walk has filled in any others
        posterior = posterior.sel(year=years)
    draws = posterior.sizes["chain"] * posterior.sizes["draw"]
    step = max(1, _MOST_NUMBERS // draws)
    parts = []
    for start in range(0, len(rows), step):
        some_rows = model.pointwise[start : start + step]
        (log_p,) = model.builder.evaluate([some_rows], posterior, backend)
        parts.append(_smooth(log_p.reshape(draws, -1).T))
    scores = pd.concat(parts, ignore_index=True).join(rows[["age", "length"]])
    scores["weight"] = rows["effective"] / rows["count"]
    of_entries = scores.iloc[entries["row"]].set_axis(entries.index).assign(count=entries["count"])
    return _by_row_of_table(of_entries.assign(weight=lambda x: x["weight"] * x["count"]))


def _score_foreign(model: Model, posterior: xr.Dataset, backend: BackendName) -> pd.DataFrame:
    import pymc as pm

    from natmort.inference.model import ModelBuilder

    if not model.observed_RVs:
        raise InputError("This model has no observed variable, so there is nothing to leave out.")
    terms = [pm.logp(x, model.rvs_to_values[x], warn_rvs=False) for x in model.observed_RVs]
    log_p = ModelBuilder(model=model).evaluate(terms, posterior, backend)
    by_draw = np.hstack([x.reshape(x.shape[0] * x.shape[1], -1) for x in log_p])
    return _smooth(by_draw.T).assign(count=1, weight=1.0)


def _score_stored(log_likelihood: xr.Dataset, observed: xr.Dataset) -> pd.DataFrame:
    draws = log_likelihood.sizes["chain"] * log_likelihood.sizes["draw"]
    by_draw = [x.transpose(*SAMPLE, ...).values.reshape(draws, -1) for x in log_likelihood.values()]
    scores = _smooth(np.hstack(by_draw).T).assign(count=1, weight=1.0)
    if "row" not in observed.coords:
        return scores
    fish = {name: observed[name].values for name in ("age", "length")}
    return _by_row_of_table(scores.assign(**fish).set_axis(observed["row"].values))


def _by_row_of_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Join the fish that came from one row, so that every model of them has the same rows."""
    how = dict.fromkeys(["age", "length", "elpd", "p_loo", "k"], "first")
    alike = scores.groupby([scores.index, scores["length"].to_numpy()], sort=False)
    return alike.agg(how | {"count": "sum", "weight": "sum"}).droplevel(1).rename_axis("row")


def _smooth(log_p: Floats) -> pd.DataFrame:
    """Each observation's elpd, share of p_loo and Pareto k, from its log-likelihood by draw."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # high k is reported by fish, in our own words
        log_weight, k = array_stats().psislw(log_p.copy(), r_eff=1.0, axis=-1)
    elpd = special.logsumexp(log_weight + log_p, axis=1)
    fitted = special.logsumexp(log_p, axis=1) - np.log(log_p.shape[1])
    return pd.DataFrame({"elpd": elpd, "p_loo": fitted - elpd, "k": k})


def total(values: Floats | pd.Series, count: Floats | pd.Series) -> tuple[float, float]:
    """The sum over fish, and its standard error."""
    mean = np.average(values, weights=count)
    return float(mean * count.sum()), float(np.sqrt((count * (values - mean) ** 2).sum()))


def stacking_weights(elpd: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The mixture of models, one a column, that best predicts left-out fish."""
    density = np.exp(elpd - elpd.max(axis=1, keepdims=True)) + 1e-300
    size = elpd.shape[1]
    share = count / count.sum()

    def loss(weight: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = np.maximum(density @ weight, 1e-100)
        return -float(share @ np.log(mixed)), -(share / mixed) @ density

    best = scipy.optimize.minimize(
        loss,
        np.full(size, 1 / size),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints={"type": "eq", "fun": lambda weight: weight.sum() - 1},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    weight = best.x.round(6).clip(0)
    return weight / weight.sum()
