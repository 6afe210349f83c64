"""Tables that summarise draws."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.digits import (
    estimate_and_interval,
    figures,
    rate,
    significant_for,
    to_the_precision_of,
)
from natmort.core.draws import columns_of, each_group
from natmort.core.provenance import Provenance, kind_of
from natmort.core.traits import SAMPLE
from natmort.errors import InputError
from natmort.inference.diagnostics import describe

_INTERVAL = [0.025, 0.5, 0.975]
_ESTIMATES = {"point", "mean", "sd", "median", "low", "high", "hdi_low", "hdi_high"}
_DECIMALS = {
    "ess_bulk": 0,
    **dict.fromkeys(["elpd_loo", "elpd_diff", "p_loo", "dse"], 1),
    **dict.fromkeys(["log_sd", "cv", "weight", "p_above_0"], 2),
    **dict.fromkeys(["r_hat", "log_median"], 3),
}
_ROUNDING_ERROR = 1e-9  # an SD below this share of its value is that of a constant
_MOST_PAIRED = 6  # groups. More are each set against their mean.
_MOST_ROWS_EACH = 200  # for one variable. A longer one, such as one for each fish, is left out.


def parameter_table(draws: xr.Dataset) -> pd.DataFrame:
    """A row for each parameter of each group. One with dims of its own has rows such as beta[0]."""
    most = 1 if kind_of(draws) == "calibration" else _MOST_ROWS_EACH  # which has a score a stock
    rows = []
    for group, group_draws in each_group(draws):
        names = [
            name
            for name, variable in group_draws.items()
            if variable.dims[:2] == SAMPLE and variable[0, 0].size <= most
        ]
        label = {} if group is None else {"group": group}
        for year, part in _by_year(group_draws[names], Provenance.of(draws)):
            for name, values in columns_of(part):
                rows.append({**label, **year, "parameter": name, **describe(values.astype(float))})
    table = pd.DataFrame(rows)
    return table.astype({"year": "Int64"}) if "year" in table else table


def _by_year(
    draws: xr.Dataset, fitted: Provenance
) -> Iterator[tuple[dict[str, object], xr.Dataset]]:
    """In a fit by year, what all years share, and then each year's own."""
    if fitted.years_with_fish is None or "year" not in draws.dims:
        yield {}, draws
        return
    yield {"year": None}, draws.drop_dims("year")
    yearly = draws[[name for name, variable in draws.items() if "year" in variable.dims]]
    for year in draws["year"].values:
        yield {"year": year}, yearly.sel(year=year)


def difference_table(draws: xr.Dataset) -> pd.DataFrame:
    if draws.sizes.get("group", 0) < 2:
        raise InputError("Differences need a fit with at least two groups. Fit with `by`.")
    draws = draws[[name for name, variable in draws.items() if "group" in variable.dims]]
    groups = dict(each_group(draws))
    pairs = [(first, second, groups[second]) for first, second in itertools.combinations(groups, 2)]
    if len(groups) > _MOST_PAIRED:
        pairs = [(first, "the mean of all groups", draws.mean("group")) for first in groups]
    rows = []
    for first, second, subtracted in pairs:
        for name, gap in columns_of(groups[first] - subtracted):
            low, median, high = np.quantile(gap, _INTERVAL)
            rows.append((first, second, name, median, low, high, float((gap > 0).mean())))
    columns = ["group", "minus", "parameter", "median", "low", "high", "p_above_0"]
    return pd.DataFrame(rows, columns=columns)


def mortality_table(m: xr.Dataset) -> pd.DataFrame:
    M = m["M"]
    if not M.size:  # M from weights at age has no lengths
        return pd.DataFrame(columns=[*M.dims[2:], "median", "mean", "low", "high", "extrapolated"])
    low, median, high = M.quantile(_INTERVAL, SAMPLE).drop_vars("quantile")
    columns = {"median": median, "mean": M.mean(SAMPLE), "low": low, "high": high}
    if "point" in m:  # one row for each estimator
        log_sd = (xr.ufuncs.log(m["M_trait"]).var(SAMPLE) + m["method_sd"] ** 2) ** 0.5
        columns = {"point": m["point"], **columns, "log_sd": log_sd.transpose(*median.dims)}
    table = xr.Dataset(columns | {"extrapolated": m["extrapolated"]}).reset_coords(drop=True)
    if not median.dims:
        return pd.DataFrame([{name: value.item() for name, value in table.items()}])
    return table.to_dataframe(median.dims).reset_index()


def survival_table(life: xr.Dataset) -> pd.DataFrame:
    """The share alive at each age."""
    survival = life["survival"].transpose(..., "age")
    low, median, high = survival.quantile(_INTERVAL, SAMPLE).drop_vars("quantile")
    table = xr.Dataset({"median": median, "mean": survival.mean(SAMPLE), "low": low, "high": high})
    return table.reset_coords(drop=True).to_dataframe(median.dims).reset_index()


def marked(table: pd.DataFrame, provenance: Provenance) -> pd.DataFrame:
    """The table, with a last column if it must not be taken at face value."""
    notes = {
        "NOT CONVERGED": provenance.converged is False,
        "PRIORS ONLY": provenance.prior_only,
        "simulated data": provenance.simulated,
    }
    note = "; ".join(text for text, applies in notes.items() if applies)
    return table.assign(note=note) if note else table


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of estimates as text, with no more digits than each row's uncertainty allows."""
    if table.empty:
        return table
    return pd.DataFrame([_readable_row(row) for row in table.to_dict("records")], table.index)


def _readable_row(row: dict[str, Any]) -> dict[str, object]:
    estimates = {name: x for name, x in row.items() if name in _ESTIMATES and np.isfinite(x)}
    if "parameter" in row and ("sd" in row or "low" in row):
        sd = row["sd"] if "sd" in row else (row["high"] - row["low"]) / 4
        if "sd" in estimates and sd < _ROUNDING_ERROR * max(map(abs, estimates.values())):
            sd = estimates["sd"] = 0.0
        row |= {name: to_the_precision_of(x, sd) for name, x in estimates.items()}
    elif {"median", "low", "high"} <= set(estimates):
        significant = significant_for(row["median"], row["low"], row["high"])
        row |= {name: figures(x, significant) for name, x in estimates.items()}
    for name, decimals in _DECIMALS.items():
        if isinstance(row.get(name), float) and np.isfinite(row[name]):
            row[name] = f"{row[name]:z.{decimals}f}"
    return row


def summary_for_reading(summary: pd.DataFrame) -> pd.DataFrame:
    """A batch's summary as text. The recommended M is shown only if adult M is another."""

    def as_text(whose: str) -> list[str]:
        rows = summary[[f"{whose}_M", f"{whose}_low", f"{whose}_high"]].to_numpy(float)
        return [
            ""
            if np.isnan(M)
            else rate(M)
            if np.isnan(low)
            else "{} ({})".format(*estimate_and_interval(M, low, high))
            for M, low, high in rows
        ]

    own, recommended = as_text("adult"), as_text("recommended")
    place = summary.columns.get_loc("adult_M")
    summary = summary.drop(columns=summary.filter(regex="^(adult|recommended)_(M|low|high)$"))
    if recommended != own:
        summary.insert(place, "recommended M, for comparison", recommended)
    summary.insert(place, "adult M (95%)", own)
    for name, significant in {"Linf": 3, "K": 2, "t0": 2}.items():
        summary[name] = [figures(x, significant) if np.isfinite(x) else "" for x in summary[name]]
    return summary


def show(table: pd.DataFrame) -> str:
    """A table as text."""
    return readable(table).to_string(
        index=False, float_format="{:.4g}".format, na_rep="", max_rows=100
    )


def as_records(table: pd.DataFrame) -> list[dict[str, object]]:
    """A table's rows for JSON, which has no NaN or infinity."""
    finite = table.replace([np.inf, -np.inf], np.nan)
    return finite.astype(object).where(finite.notna(), None).to_dict("records")
