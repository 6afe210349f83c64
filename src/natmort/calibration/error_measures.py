"""Each estimator's error on a table of stocks, the taxon-aware fit, and checks of both."""

import numpy as np
import pandas as pd
import xarray as xr

from natmort.calibration.regression import fit_taxa
from natmort.core.priors import Z95
from natmort.errors import InputError
from natmort.estimators.catalogue import ESTIMATORS
from natmort.estimators.inputs import Inputs
from natmort.estimators.taxa import LEVELS, TAXON_GROWTH
from natmort.inference.options import Effort
from natmort.mortality.level import least_variance_weights
from natmort.traits.life_history import Traits


def measure_errors(
    stocks: pd.DataFrame, effort: Effort, seed: int
) -> tuple[dict[str, object], dict[str, pd.DataFrame], list[tuple[xr.Dataset, xr.Dataset]]]:
    """What the estimators need to know of their errors; the tables that show it; and the fits.

    The fits are those of M on growth and on size among related stocks, each as its posterior and
    sample statistics. They need an order, a family and a genus for every stock.
    """
    common = stocks.dropna(subset=["tmax", "K", "Linf"])
    with_growth = stocks.dropna(subset=["K", "Linf"])
    species = _number_species(stocks)
    all_residuals = _log_residuals(common)
    # Those that restate others are scored, but have no part in the default prior or its figures.
    restated = [name for name in all_residuals if ESTIMATORS[name].restates_others]
    residuals = all_residuals.drop(columns=restated)

    measured: dict[str, object] = {}
    left_out = {}
    fits = []
    if _has_taxonomy(with_growth):
        data = (with_growth, species[with_growth.index], effort, seed)
        taxon_fit = fit_taxa("taxon", ["K", "Linf"], *data)
        measured["taxa"] = taxon_fit.summary
        residuals[TAXON_GROWTH.id] = taxon_fit.left_out["error"]
        left_out[TAXON_GROWTH.id] = taxon_fit.left_out.loc[common.index]
        fits.append((taxon_fit.posterior, taxon_fit.sample_stats))
        by_size = fit_taxa("size", ["Linf"], *data)
        measured["size"] = by_size.summary
        left_out["size and family"] = by_size.left_out
        sds = {name: f"size_{name}" for name in by_size.posterior if str(name).startswith("sigma")}
        fits.append((by_size.posterior.rename(sds), by_size.sample_stats))
    left_out["combined"] = _combined_left_out(residuals, species[common.index])

    moments = residuals.T @ residuals / len(residuals)  # about zero, so that bias counts as error
    rmse = pd.Series(np.sqrt(np.diag(moments)), moments.index)
    correlations = (moments / np.outer(rmse, rmse)).round(4)
    measured["errors"] = rmse.round(3).to_dict()
    measured["correlations"] = correlations.values.tolist()

    scored = residuals.join(all_residuals[restated])
    errors = pd.DataFrame(
        {"n": len(scored), "bias": -scored.mean(), "log_sd": np.sqrt((scored**2).mean())}
    )
    tables = {
        "errors": errors.rename_axis("id").reset_index(),
        "correlations": correlations.rename_axis("id").reset_index(),
        "leave_one_out": _score_predictions(left_out),
    }
    return measured, tables, fits


def _number_species(stocks: pd.DataFrame) -> pd.Series:
    """A number for each stock's species. With no such column, each stock is its own species."""
    if "species" not in stocks:
        return pd.Series(stocks.index, stocks.index)
    columns = ["genus", "species"] if "genus" in stocks else ["species"]
    return stocks.groupby(columns).ngroup()


def _has_taxonomy(stocks: pd.DataFrame) -> bool:
    return all(level in stocks and (stocks[level] != "").all() for level in LEVELS)


def _log_residuals(stocks: pd.DataFrame) -> pd.DataFrame:
    """ln(recorded M / estimate), for each estimator of bony fish that runs on every stock."""
    traits = stocks[[name for name in ("tmax", "K", "Linf", "T") if name in stocks]]
    inputs = Inputs(
        Traits.read(xr.Dataset.from_dataframe(traits.rename(columns={"T": "temperature"})))
    )
    residuals = {}
    for name, estimator in ESTIMATORS.items():
        if "teleost" in estimator.taxa and estimator.basis in ("longevity", "growth"):
            try:
                estimate = estimator.evaluate(inputs).values
            except InputError:
                continue  # it lacks an input, so its error stays as published or assumed
            residuals[name] = np.log(stocks["M"] / estimate)
    return pd.DataFrame(residuals)


def _combined_left_out(residuals: pd.DataFrame, species: pd.Series) -> pd.DataFrame:
    """The combined prior's error and SD for each stock, leaving out its species."""
    by_species = []
    for _, held_out in residuals.groupby(species):
        others = residuals.drop(held_out.index).to_numpy()
        moments = others.T @ others / len(others)
        weights = least_variance_weights(moments)
        sd = np.sqrt(weights @ moments @ weights)
        by_species.append(pd.DataFrame({"error": held_out @ weights, "sd": sd}))
    return pd.concat(by_species)


def _score_predictions(left_out: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Each predictor's RMSE in ln M, and the share of stocks inside its 95% interval."""
    rows = [
        {
            "predictor": predictor,
            "n": len(stocks),
            "rmse": np.sqrt(np.mean(stocks["error"] ** 2)),
            "coverage": np.mean(stocks["error"].abs() < Z95 * stocks["sd"]),
        }
        for predictor, stocks in left_out.items()
    ]
    return pd.DataFrame(rows)
