"""Each estimator's error on a table of stocks, the taxon-aware fit, and checks of both."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.calibration.regression import regress
from natmort.core.priors import Z95
from natmort.errors import InputError
from natmort.estimators.catalogue import ESTIMATORS
from natmort.estimators.correlations import best_weights
from natmort.estimators.inputs import Inputs
from natmort.estimators.taxa import LEVELS, TAXON_GROWTH
from natmort.inference.sampler import Effort


def measure(
    stocks: pd.DataFrame, effort: Effort, seed: int
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], list[Any]]:
    """The figures that estimators need, their tables and checks, and the taxon fit."""
    common = stocks.dropna(subset=["tmax", "K", "Linf"])
    residuals, figures, checks, fits = _residuals(common), {}, [], []
    names = [name for name in ("genus", "species") if name in stocks]
    species = (
        stocks.groupby(names).ngroup()
        if "species" in names
        else pd.Series(stocks.index, stocks.index)
    )
    growing = stocks.dropna(subset=["K", "Linf"])
    if set(LEVELS) <= set(stocks) and (growing[list(LEVELS)] != "").all(axis=None):
        figures["taxa"], fit, left_out = _taxon_model(growing, species[growing.index], effort, seed)
        residuals[TAXON_GROWTH.id] = left_out["error"]
        checks.append((TAXON_GROWTH.id, left_out.loc[common.index]))
        fits.append(fit)
    checks.append(("combined", _combined_left_out(residuals, species[common.index])))

    moments = residuals.T @ residuals / len(residuals)  # about zero, so that bias counts as error
    rmse = pd.Series(np.sqrt(np.diag(moments)), moments.index)
    correlations = (moments / np.outer(rmse, rmse)).round(4)
    figures |= {"errors": rmse.round(3).to_dict(), "correlations": correlations.values.tolist()}
    errors = pd.DataFrame({"n": len(residuals), "bias": -residuals.mean(), "log_sd": rmse})
    scores = [
        (name, len(x), np.sqrt(np.mean(x["error"] ** 2)), np.mean(x["error"].abs() < Z95 * x["sd"]))
        for name, x in checks
    ]
    tables = {
        "errors": errors.rename_axis("id").reset_index(),
        "correlations": correlations.rename_axis("id").reset_index(),
        "leave_one_out": pd.DataFrame(scores, columns=["predictor", "n", "rmse", "coverage"]),
    }
    return figures, tables, fits


def _residuals(stocks: pd.DataFrame) -> pd.DataFrame:
    """ln(recorded M / estimate), for each estimator of bony fish that runs on every stock."""
    known = stocks[[name for name in ("tmax", "K", "Linf", "T") if name in stocks]]
    inputs = Inputs(xr.Dataset.from_dataframe(known.rename(columns={"T": "temperature"})))
    found = {}
    for name, estimator in ESTIMATORS.items():
        if "teleost" in estimator.taxa and estimator.basis in ("longevity", "growth"):
            try:
                found[name] = np.log(stocks["M"] / estimator.evaluate(inputs).values)
            except InputError:
                continue  # it lacks an input, so its error stays as published or assumed
    return pd.DataFrame(found)


def _combined_left_out(residuals: pd.DataFrame, species: pd.Series) -> pd.DataFrame:
    """The combined prior's error and SD for each stock, leaving out its species."""
    parts = []
    for _, own in residuals.groupby(species):
        rest = residuals.drop(own.index).to_numpy()
        moments = rest.T @ rest / len(rest)
        weight = best_weights(moments)
        parts.append(
            pd.DataFrame({"error": own @ weight, "sd": np.sqrt(weight @ moments @ weight)})
        )
    return pd.concat(parts)


def _taxon_model(
    stocks: pd.DataFrame, species: pd.Series, effort: Effort, seed: int
) -> tuple[dict[str, Any], Any, pd.DataFrame]:
    paths = {
        level: stocks[list(LEVELS[: i + 1])].agg("/".join, axis=1) for i, level in enumerate(LEVELS)
    }
    logs = np.log(stocks[["M", "K", "Linf"]])
    terms = {
        "taxon_intercept": np.ones(len(stocks)),
        "taxon_K": logs["K"],
        "taxon_Linf": logs["Linf"],
    }
    fit, stats = regress(logs["M"], terms, "sigma_stock", effort, seed, paths)
    sd = {name: float(np.sqrt((fit[f"sigma_{name}"] ** 2).mean())) for name in (*LEVELS, "stock")}
    slopes = {name: float(fit[f"taxon_{name}"].mean()) for name in ("K", "Linf")}

    # A taxon's level is taken at the mean of the inputs, where the slopes' errors matter least.
    draws = {
        "": fit["taxon_intercept"]
        + sum((fit[f"taxon_{n}"] - b) * logs[n].mean() for n, b in slopes.items())
    }
    for level in LEVELS:
        for path in fit[level].values.tolist():
            effect = fit[f"sigma_{level}"] * fit[f"{level}_score"].sel({level: path}, drop=True)
            draws[path] = draws[path.rpartition("/")[0]] + effect
    effects = {
        path: [round(float(x.mean()), 3), round(float(x.std()), 3)] for path, x in draws.items()
    }
    figures = {
        "sd": {n: round(x, 3) for n, x in sd.items()},
        **{n: round(b, 4) for n, b in slopes.items()},
    }

    # Given the variances, all is jointly normal, and leaving a species out has a closed form.
    design = np.column_stack(list(terms.values()))
    covariance = 100 * design @ design.T + sd["stock"] ** 2 * np.eye(len(stocks))
    for level, labels in paths.items():
        covariance += sd[level] ** 2 * np.equal.outer(*[pd.factorize(labels)[0]] * 2)
    precision, left_out = np.linalg.inv(covariance), np.empty((len(stocks), 2))
    for rows in species.groupby(species).indices.values():
        variance = np.linalg.inv(precision[np.ix_(rows, rows)])
        left_out[rows] = np.c_[
            variance @ precision[rows] @ logs["M"].to_numpy(), np.sqrt(np.diag(variance))
        ]
    kept = fit.drop_dims(LEVELS)
    return (
        figures | {"effects": effects},
        (kept, stats),
        pd.DataFrame(left_out, stocks.index, ["error", "sd"]),
    )
