"""Measuring method error on a table of stocks whose M is known."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from natmort.calibration import then_analysis
from natmort.calibration.error_measures import measure_errors
from natmort.calibration.regression import DEFAULT_PRIORS, PAPER_PRIORS, RegressionPriors, regress
from natmort.calibration.stock_tables import read_stocks
from natmort.core.draws import make_fit
from natmort.core.options import with_options
from natmort.core.progress import Watcher, watched_by
from natmort.core.provenance import Provenance, stamp
from natmort.core.seeds import resolve_seed
from natmort.core.types import Fit, TableSource
from natmort.errors import Caveat, InputError, collect_warnings, warn
from natmort.estimators.measured import CalibrationRecord, fit_adjustments
from natmort.inference.options import Effort
from natmort.traits.options import TraitFitOptions

_LEAST_ROWS = 8
_LEAST_STOCKS = 30
_LEAST_REPEATED_STOCKS = 5  # with several rows each, to split the error between and within stocks
_BAYESIAN_REGRESSIONS = {
    "longevity": ["tmax"],
    "growth": ["K", "Linf"],
    "both": ["tmax", "K", "Linf"],
}


class _Calibrated(NamedTuple):
    fits: list[tuple[xr.Dataset, xr.Dataset]]  # each posterior, with the sampler's statistics
    record: CalibrationRecord


@with_options
def calibrate(table: TableSource, *, progress: Watcher = None, options: TraitFitOptions) -> Fit:
    """Measure method error on your own table. Pass the fit to other functions as ``calibration``.

    With columns M, L, Linf and K, it fits Equation 4 of López Quintero et al. (2017),
    ln M = beta0 + beta1 ln(L / Linf) + beta2 ln K + Normal(0, sigma_eta); and, if several stocks
    have several rows, splits that error into ``sigma_stock`` and ``sigma_within``.

    With M, tmax, K and Linf, and optionally temperature, order, family and genus, it reruns Then
    et al. (2015) and measures each estimator's error. Its tables are in the attribute ``tables``.

    Parameters
    ----------
    table : path or DataFrame
        A row for each stock, or for each length of a stock.
    progress : bool or callable, optional
        Whether to show a bar; or a function that is told how far the sampler has got.

    Returns
    -------
    ArviZ fit
        The regressions' draws in ``posterior``, and the stocks in ``observed_data``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)  # for 200 simulated stocks
    >>> Linf, K, share = rng.uniform([30, 0.1, 0.2], [120, 0.6, 1], (200, 3)).T
    >>> M = K * share**-1.5 * rng.lognormal(0, 0.5, 200)
    >>> stocks = pd.DataFrame({"M": M, "L": share * Linf, "Linf": Linf, "K": K})
    >>> print(f"{nm.calibrate(stocks, seed=1).posterior['sigma_eta'].median():.1f}")
    0.5
    """
    seed = resolve_seed(options.seed)
    with collect_warnings() as warnings, watched_by(progress):
        stocks, source = _read_usable_stocks(table)
        effort = Effort(backend=options.backend)
        if "L" in stocks:
            calibrated = _calibrate_by_length(stocks, source, effort, seed, DEFAULT_PRIORS)
        else:
            calibrated = _calibrate_by_longevity(stocks, source, effort, seed)
    command = f"natmort calibrate {source} --seed {seed} --out DIR"
    return _assemble_fit(calibrated, stocks, source, warnings, command)


def refit_table_1(table: TableSource, seed: int | None) -> Fit:
    """A calibration by length, with the priors of López Quintero et al. (2017) on Equation 4."""
    seed = resolve_seed(seed)
    with collect_warnings() as warnings:
        stocks, source = _read_usable_stocks(table)
        if "L" not in stocks:
            raise InputError("Table 1 needs stocks with M at length: columns M, L, Linf and K.")
        calibrated = _calibrate_by_length(stocks, source, Effort(), seed, PAPER_PRIORS)
    command = f"natmort reproduce --m-data {source} --seed {seed} --out DIR"
    return _assemble_fit(calibrated, stocks, source, warnings, command)


def _assemble_fit(
    calibrated: _Calibrated, stocks: pd.DataFrame, source: str, warnings: list[Caveat], command: str
) -> Fit:
    """One fit, which records its stocks and the command that makes it again."""
    fits, record = calibrated
    record = record.model_copy(update={"measured": {"command": command} | (record.measured or {})})
    converged = all(Provenance.of(posterior).converged for posterior, _ in fits)
    provenance = Provenance(source=source, converged=converged, warnings=tuple(warnings))
    posterior = xr.merge([posterior for posterior, _ in fits], combine_attrs="override")
    posterior = record.onto(provenance.onto(posterior)).assign_attrs(stamp("calibration"))
    observed = xr.Dataset.from_dataframe(stocks.select_dtypes("number").rename_axis("row"))
    return make_fit({"posterior": posterior, "sample_stats": fits[0][1], "observed_data": observed})


def _read_usable_stocks(table: TableSource) -> tuple[pd.DataFrame, str]:
    """The stocks that are not marked to be left out, and lack nothing; and the table's name."""
    stocks, source = read_stocks(table)
    if "in_paper" in stocks:
        in_paper = stocks.pop("in_paper") == 1
        stocks = _keep_rows(stocks, in_paper, f"{source}, for an in_paper other than 1")
    needed = ["M", "L", "Linf", "K"] if "L" in stocks else ["M"]
    is_complete = stocks[needed].notna().all(axis=1)
    return _keep_rows(stocks, is_complete, f"{source}, for a blank value"), source


def _keep_rows(stocks: pd.DataFrame, keep: pd.Series, why: str) -> pd.DataFrame:
    if not keep.all():
        warn("stocks-left-out", f"Left out of {why}: {int((~keep).sum())} of the rows.")
    return stocks[keep]


def _calibrate_by_length(
    stocks: pd.DataFrame, source: str, effort: Effort, seed: int, priors: RegressionPriors
) -> _Calibrated:
    """Fit ``charnov_regression`` to stocks with M at length, and split its error by stock.

    ``priors`` are those of the fit. The split always has natmort's.
    """
    share = stocks["L"] / stocks["Linf"]
    log_m = np.log(stocks["M"])
    terms = {"beta0": np.ones(len(stocks)), "beta1": np.log(share), "beta2": np.log(stocks["K"])}
    if (
        len(stocks) < _LEAST_ROWS
        or np.linalg.matrix_rank(np.column_stack(list(terms.values()))) < 3
    ):
        raise InputError(
            f"{source} has {len(stocks)} usable rows. The regression needs at least {_LEAST_ROWS}, "
            "which must differ in both L / Linf and K."
        )
    fits = [regress(log_m, terms, "sigma_eta", effort, seed, priors=priors)]
    measured = {}
    # Without a stock column, rows with the same growth parameters are taken for one stock.
    stock = stocks.get("stock", stocks.groupby(["Linf", "K"]).ngroup())
    if (stock.value_counts() > 1).sum() >= _LEAST_REPEATED_STOCKS:
        split, statistics = regress(log_m, terms, "sigma_within", effort, seed, {"stock": stock})
        split = split[["sigma_stock", "sigma_within"]]
        fits.append((split, statistics))
        measured = {str(name): round(float(sd.median()), 3) for name, sd in split.items()}
    valid = {"L/Linf": (share.min(), share.max()), "K": (stocks["K"].min(), stocks["K"].max())}
    adjustments = fit_adjustments(stocks.to_xarray(), fits[0][0])
    record = CalibrationRecord(measured=measured, valid=valid, adjustments=adjustments)
    return _Calibrated(fits, record)


def _calibrate_by_longevity(
    stocks: pd.DataFrame, source: str, effort: Effort, seed: int
) -> _Calibrated:
    """Regress ln M on longevity and growth, measure the estimators, and rerun Then et al."""
    complete = stocks[["tmax", "K", "Linf"]].dropna()
    if len(complete) < _LEAST_STOCKS or np.linalg.matrix_rank(np.log(complete).cov()) < 3:
        raise InputError(
            f"{source} has {len(complete)} stocks with M, tmax, K and Linf. This calibration needs "
            f"at least {_LEAST_STOCKS}, which must differ in all three."
        )
    fits = []
    for name, inputs in _BAYESIAN_REGRESSIONS.items():
        known = stocks.dropna(subset=inputs)
        terms = {f"{name}_intercept": np.ones(len(known))}
        terms |= {f"{name}_{trait}": np.log(known[trait]) for trait in inputs}
        fits.append(regress(np.log(known["M"]), terms, f"{name}_sigma", effort, seed))
    measured, checks, taxon_fits = measure_errors(stocks, effort, seed)
    tables = then_analysis.tables(stocks, seed) | checks
    as_lists = {name: table.to_dict("list") for name, table in tables.items()}
    return _Calibrated(fits + taxon_fits, CalibrationRecord(measured=measured, tables=as_lists))
