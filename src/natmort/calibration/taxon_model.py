"""The regression of M on growth, with an effect for each order, family and genus.

ln M = intercept + slope_K ln K + slope_Linf ln Linf + order + family + genus + the stock's error
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from natmort.calibration.regression import regress
from natmort.estimators.taxa import LEVELS
from natmort.inference.options import Effort

_TRAITS = ("K", "Linf")
_COEFFICIENT_VARIANCE = 100  # of the Normal(0, 10) prior that ``regress`` gives each coefficient


@dataclass(frozen=True)
class TaxonFit:
    """``summary`` is what the estimator needs: the slopes, the SDs and each taxon's effect.

    ``left_out`` has each stock's "error" in ln M, and its "sd", when its species is left out.
    """

    summary: dict[str, object]
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    left_out: pd.DataFrame


def fit_taxa(stocks: pd.DataFrame, species: pd.Series, effort: Effort, seed: int) -> TaxonFit:
    lineages = _lineages(stocks)
    logs = np.log(stocks[["M", *_TRAITS]])
    terms = {
        "taxon_intercept": np.ones(len(stocks)),
        "taxon_K": logs["K"],
        "taxon_Linf": logs["Linf"],
    }
    posterior, sample_stats = regress(logs["M"], terms, "sigma_stock", effort, seed, lineages)

    sds = {}
    for level in (*LEVELS, "stock"):
        mean_variance = (posterior[f"sigma_{level}"] ** 2).mean()
        sds[level] = float(np.sqrt(mean_variance))
    slopes = {trait: float(posterior[f"taxon_{trait}"].mean()) for trait in _TRAITS}
    summary: dict[str, object] = {
        "sd": {level: round(sd, 3) for level, sd in sds.items()},
        "K": round(slopes["K"], 4),
        "Linf": round(slopes["Linf"], 4),
        "effects": _intercepts_by_taxon(posterior, slopes, logs),
    }

    design = np.column_stack(list(terms.values()))
    left_out = _leave_species_out(logs["M"], _covariance(design, lineages, sds), species)
    return TaxonFit(summary, posterior.drop_dims(LEVELS), sample_stats, left_out)


def _lineages(stocks: pd.DataFrame) -> dict[str, pd.Series]:
    """Each stock's taxon at each level, named in full, as in "order/family"."""
    lineages = {}
    for depth, level in enumerate(LEVELS, start=1):
        lineages[level] = stocks[list(LEVELS[:depth])].agg("/".join, axis=1)
    return lineages


def _intercepts_by_taxon(
    posterior: xr.Dataset, slopes: dict[str, float], logs: pd.DataFrame
) -> dict[str, list[float]]:
    """The mean and SD of each taxon's intercept. The taxon "" stands for all fish.

    The estimator holds the slopes at their means. Each draw's intercept is shifted to make up for
    that at the mean of the inputs, where the slopes' errors matter least.
    """
    shift = sum(
        (posterior[f"taxon_{trait}"] - slope) * logs[trait].mean()
        for trait, slope in slopes.items()
    )
    intercepts = {"": posterior["taxon_intercept"] + shift}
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
    from_coefficients = _COEFFICIENT_VARIANCE * design @ design.T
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
