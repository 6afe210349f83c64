"""Measuring method error on a table of stocks whose M is known."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.calibration import then_analysis
from natmort.calibration.error_measures import measure
from natmort.calibration.regression import regress
from natmort.calibration.stock_tables import read_stocks
from natmort.core.containers import make_fit
from natmort.core.draws import stamp
from natmort.core.seeds import resolve_seed
from natmort.errors import InputError, checked, collect_warnings, warn
from natmort.inference.sampler import Effort


@checked
def calibrate(table: Any, *, seed: int | None = None, progress: bool | None = None) -> Any:
    """Measure method error on your own table. Pass the fit to other functions as ``calibration``.

    With columns M, L, Linf and K, it fits Equation 4 of López Quintero et al. (2017),
    ln M = beta0 + beta1 ln(L / Linf) + beta2 ln K + Normal(0, sigma_eta); and, if several stocks
    have several rows, splits that error into ``sigma_stock`` and ``sigma_within``.

    With M, tmax, K and Linf, and optionally temperature, order, family and genus, it reruns Then
    et al. (2015) and measures each estimator's error. Its tables are in the attribute ``tables``.
    """
    seed, effort = resolve_seed(seed), Effort(progress=progress)
    with collect_warnings() as warnings:
        stocks, source = read_stocks(table)
        if "in_paper" in stocks:
            stocks = _keep(
                stocks, stocks.pop("in_paper") == 1, f"of {source} have in_paper other than 1"
            )
        needed = ["M", "L", "Linf", "K"] if "L" in stocks else ["M"]
        stocks = _keep(
            stocks, stocks[needed].notna().all(axis=1), f"of {source} have a blank value"
        )
        fits, figures, attrs = (_by_length if "L" in stocks else _by_longevity)(
            stocks, source, effort, seed
        )
    posterior = xr.merge([fit for fit, _ in fits], combine_attrs="override")
    posterior.attrs["converged"] = min(fit.attrs["converged"] for fit, _ in fits)
    made_by = {"command": f"natmort calibrate {source} --seed {seed} --out DIR"}
    attrs |= {"measured": made_by | figures, "warnings": warnings}
    posterior.attrs |= stamp("calibration") | {name: json.dumps(x) for name, x in attrs.items()}
    observed = xr.Dataset.from_dataframe(stocks.select_dtypes("number").rename_axis("row"))
    return make_fit({"posterior": posterior, "sample_stats": fits[0][1], "observed_data": observed})


def _keep(stocks: pd.DataFrame, keep: pd.Series, why: str) -> pd.DataFrame:
    if not keep.all():
        warn(f"{int((~keep).sum())} rows {why}, and were left out.")
    return stocks[keep]


def _by_length(
    stocks: pd.DataFrame, source: str, effort: Effort, seed: int
) -> tuple[list[Any], Any, Any]:
    share, log_m = stocks["L"] / stocks["Linf"], np.log(stocks["M"])
    terms = {"beta0": np.ones(len(stocks)), "beta1": np.log(share), "beta2": np.log(stocks["K"])}
    if len(stocks) < 8 or np.linalg.matrix_rank(np.column_stack(list(terms.values()))) < 3:
        raise InputError(
            f"{source} has {len(stocks)} usable rows. The regression needs at least 8, which "
            "must differ in both L / Linf and K."
        )
    fits, figures = [regress(log_m, terms, "sigma_eta", effort, seed)], {}
    # Without a stock column, rows with the same growth parameters are taken for one stock.
    stock = stocks.get("stock", stocks.groupby(["Linf", "K"]).ngroup())
    if (stock.value_counts() > 1).sum() >= 5:
        split, stats = regress(log_m, terms, "sigma_within", effort, seed, {"stock": stock})
        fits.append((split[["sigma_stock", "sigma_within"]], stats))
        figures = {name: round(float(x.median()), 3) for name, x in fits[1][0].items()}
    valid = {"L/Linf": [share.min(), share.max()], "K": [stocks["K"].min(), stocks["K"].max()]}
    return fits, figures, {"valid": valid}


def _by_longevity(
    stocks: pd.DataFrame, source: str, effort: Effort, seed: int
) -> tuple[list[Any], Any, Any]:
    common = stocks.dropna(subset=["tmax", "K", "Linf"])
    if len(common) < 30 or np.linalg.matrix_rank(np.log(common[["tmax", "K", "Linf"]]).cov()) < 3:
        raise InputError(
            f"{source} has {len(common)} stocks with M, tmax, K and Linf. This calibration needs "
            "at least 30, which must differ in all three."
        )
    fits = []
    for name, inputs in {
        "longevity": ["tmax"],
        "growth": ["K", "Linf"],
        "both": ["tmax", "K", "Linf"],
    }.items():
        own = stocks.dropna(subset=inputs)
        terms = {f"{name}_intercept": np.ones(len(own))} | {
            f"{name}_{x}": np.log(own[x]) for x in inputs
        }
        fits.append(regress(np.log(own["M"]), terms, f"{name}_sigma", effort, seed))
    figures, checks, taxon_fit = measure(stocks, effort, seed)
    tables = then_analysis.tables(stocks, seed) | checks
    return fits + taxon_fit, figures, {"tables": {n: t.to_dict("list") for n, t in tables.items()}}
