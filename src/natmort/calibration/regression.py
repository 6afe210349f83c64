"""The Bayesian regression of ln M that every calibration uses, and its form with taxa."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from natmort.core.draws import import_arviz
from natmort.core.priors import Prior
from natmort.estimators.taxa import LEVELS
from natmort.inference.options import Effort


@dataclass(frozen=True)
class RegressionPriors:
    """The prior of each coefficient; and that of the error's SD, or else of its variance."""

    coefficient: Prior
    error: Prior
    is_on_variance: bool = False


_COEFFICIENT_SD = 10
DEFAULT_PRIORS = RegressionPriors(
    Prior("normal", (0, _COEFFICIENT_SD)), Prior("lognormal", (0.5, 1.5))
)

# López Quintero et al. (2017) ask for normal priors "with mean 0 and large variance" and an inverse
# gamma with "small values", and print no numbers. THE VALUES ARE OURS: customary vague ones.
# Their text also writes the betas' variance as sigma_eta², which is not large; we take that for a
# misprint, and give the betas a fixed variance of 10^6.
PAPER_PRIORS = RegressionPriors(
    Prior("normal", (0, 1000)), Prior("inversegamma", (0.01, 0.01)), is_on_variance=True
)


def regress(
    log_m: ArrayLike,
    terms: Mapping[str, ArrayLike],
    residual: str,
    effort: Effort,
    seed: int,
    effects: Mapping[str, pd.Series] | None = None,
    priors: RegressionPriors = DEFAULT_PRIORS,
) -> tuple[xr.Dataset, xr.Dataset]:
    """ln M = the sum of coefficient · term + random effects + normal error, in PyMC.

    The first term is the intercept. Each effect adds its SD, ``sigma_<name>``, and standard
    scores by label, ``<name>_score``. The SD of the error is named ``residual``.
    """
    import_arviz()
    import pymc as pm

    from natmort.inference.model import ModelBuilder
    from natmort.inference.sampler import sample

    coded = {name: pd.factorize(labels, sort=True) for name, labels in (effects or {}).items()}
    builder = ModelBuilder({name: list(labels) for name, (_, labels) in coded.items()})
    builder.has_useful_mode = not coded

    columns = {name: np.asarray(values, float) for name, values in terms.items()}
    betas = {name: builder.variable(name, priors.coefficient) for name in columns}
    mean = sum(betas[name] * column for name, column in columns.items())
    for name, (codes, _) in coded.items():
        sd = builder.variable(f"sigma_{name}", Prior("gamma", (2, 4)))
        mean += sd * builder.variable(f"{name}_score", Prior("normal", (0, 1)), name)[codes]
    variance_name = f"{residual}_squared"
    if priors.is_on_variance:
        # A vague prior's median is no place to start.
        variance = builder.variable(variance_name, priors.error, start=np.asarray(log_m).var())
        sigma = builder.derived(residual, variance**0.5)
    else:
        sigma = builder.variable(residual, priors.error)
    with builder.model:
        pm.Normal("log_M", mean, sigma, observed=np.asarray(log_m))

    # The sampler moves ln M at the middle of the data, in place of the intercept.
    intercept, *slopes = columns
    builder.move(betas[intercept], shift=-sum(betas[x] * columns[x].mean() for x in slopes))
    posterior, statistics = sample(builder, effort, seed, "calibration")
    return posterior.drop_vars(variance_name, errors="ignore"), statistics


@dataclass(frozen=True)
class TaxonFit:
    """``summary`` is what the estimator needs: the slopes, the SDs and each taxon's effect.

    ``left_out`` has each stock's "error" in ln M, and its "sd", when its species is left out.
    """

    summary: dict[str, object]
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    left_out: pd.DataFrame


def fit_taxa(
    name: str,
    traits: Sequence[str],
    stocks: pd.DataFrame,
    species: pd.Series,
    effort: Effort,
    seed: int,
) -> TaxonFit:
    """Regress M on some traits, with a random effect for each order, family and genus.

    ln M = intercept + the sum of slope · ln trait + order + family + genus + stock's error
    """
    lineages = _lineages(stocks)
    logs = np.log(stocks[["M", *traits]])
    terms = {f"{name}_intercept": np.ones(len(stocks))} | {f"{name}_{x}": logs[x] for x in traits}
    posterior, sample_stats = regress(logs["M"], terms, "sigma_stock", effort, seed, lineages)

    sds = {}
    for level in (*LEVELS, "stock"):
        mean_variance = (posterior[f"sigma_{level}"] ** 2).mean()
        sds[level] = float(np.sqrt(mean_variance))
    slopes = {trait: float(posterior[f"{name}_{trait}"].mean()) for trait in traits}
    summary: dict[str, object] = {
        "sd": {level: round(sd, 3) for level, sd in sds.items()},
        **{trait: round(slope, 4) for trait, slope in slopes.items()},
        "effects": _intercepts_by_taxon(name, posterior, slopes, logs),
    }

    design = np.column_stack(list(terms.values()))
    left_out = _leave_species_out(logs["M"], _covariance(design, lineages, sds), species)
    return TaxonFit(summary, posterior.drop_dims(LEVELS), sample_stats, left_out)


def _lineages(stocks: pd.DataFrame) -> dict[str, pd.Series]:
    """Each stock's taxon at each level, named in full, as in "order/family"."""
    return {
        level: stocks[list(LEVELS[:depth])].agg("/".join, axis=1)
        for depth, level in enumerate(LEVELS, start=1)
    }


def _intercepts_by_taxon(
    name: str, posterior: xr.Dataset, slopes: dict[str, float], logs: pd.DataFrame
) -> dict[str, list[float]]:
    """The mean and SD of each taxon's intercept. The taxon "" stands for all fish.

    The estimator holds the slopes at their means. Each draw's intercept is shifted to make up for
    that at the mean of the inputs, where the slopes' errors matter least.
    """
    shift = sum(
        (posterior[f"{name}_{trait}"] - slope) * logs[trait].mean()
        for trait, slope in slopes.items()
    )
    intercepts = {"": posterior[f"{name}_intercept"] + shift}
    for level in LEVELS:
        for taxon in posterior[level].values.tolist():
            parent, _, _ = taxon.rpartition("/")
            score = posterior[f"{level}_score"].sel({level: taxon}, drop=True)
            intercepts[taxon] = intercepts[parent] + posterior[f"sigma_{level}"] * score
    return {
        taxon: [round(float(draws.mean()), 3), round(float(draws.std()), 3)]
        for taxon, draws in intercepts.items()
    }


def _covariance(
    design: np.ndarray, lineages: dict[str, pd.Series], sds: dict[str, float]
) -> np.ndarray:
    """The covariance of ln M between stocks, given the SDs."""
    from_coefficients = _COEFFICIENT_SD**2 * design @ design.T
    covariance = from_coefficients + sds["stock"] ** 2 * np.eye(len(design))
    for level, taxa in lineages.items():
        codes, _ = pd.factorize(taxa)
        share_a_taxon = np.equal.outer(codes, codes)
        covariance += sds[level] ** 2 * share_a_taxon
    return covariance


def _leave_species_out(
    log_m: pd.Series, covariance: np.ndarray, species: pd.Series
) -> pd.DataFrame:
    """Each stock's error and its SD, when it is predicted from the other species alone.

    Given the SDs, ln M is jointly normal about zero, so no refit is needed. With a precision
    matrix P, the errors of the rows s have covariance V = (P[s, s])⁻¹, and are V P[s] ln M.
    """
    precision = np.linalg.inv(covariance)
    errors = np.empty(len(log_m))
    sds = np.empty(len(log_m))
    for rows in species.groupby(species).indices.values():
        variance = np.linalg.inv(precision[np.ix_(rows, rows)])
        errors[rows] = variance @ precision[rows] @ log_m.to_numpy()
        sds[rows] = np.sqrt(np.diag(variance))
    return pd.DataFrame({"error": errors, "sd": sds}, index=log_m.index)
