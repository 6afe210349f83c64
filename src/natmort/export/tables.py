"""Draws as tables: for FLR, openMSE and LBSPR with the R that loads them, and for anything else."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.draws import as_draws
from natmort.core.files import csv_text
from natmort.errors import InputError
from natmort.export.source import Files, Source
from natmort.export.text import block

DATA_FILE = "<the data file>"  # the writer puts its final name here, as an R string
_NOT_YEARLY = (
    "This is uncertainty about one long-run M. It is no measure of year-to-year variation."
)
_DRAWS = 500


def _with_loader(source: Source, name: str, table: pd.DataFrame, code: list[str]) -> Files:
    script = [*source.comment(), f"d <- read.csv({DATA_FILE})", *code]
    return {f"{name}.csv": csv_text(table), "load.R": block("", script)}


def _tidy(source: Source, ages: range, rows: np.ndarray) -> pd.DataFrame:
    limits.EXPORTED_ROWS.check(len(rows) * len(source.columns) * len(ages), "This export")
    index = pd.MultiIndex.from_product([rows, source.columns, ages], names=["draw", "group", "age"])
    return pd.DataFrame({"M": source.m(ages)[rows].ravel()}, index).reset_index()


def flr(source: Source) -> Files:
    source.use_every_group()
    ages, years = source.request.run_of("ages"), source.request.run_of("years")
    rows = source.rows(_DRAWS)
    size = len(rows) * len(source.columns) * len(ages) * len(years)
    limits.EXPORTED_ROWS.check(size, "This export")
    units = source.columns if len(source.columns) > 1 else ["unique"]
    keys = [range(1, len(rows) + 1), pd.CategoricalIndex(units), ages, years]
    table = pd.MultiIndex.from_product(keys, names=["iter", "unit", "age", "year"]).to_frame(False)
    table = table.assign(
        season=pd.Series("all", table.index, dtype="category"),
        area=pd.Series("unique", table.index, dtype="category"),
        data=source.m(ages)[rows].repeat(len(years)),
    )
    table = table[["age", "year", "unit", "season", "area", "iter", "data"]]
    return _with_loader(source, "flquant", table, ['m <- FLCore::as.FLQuant(d, units = "m")'])


def openmse(source: Source) -> Files:
    source.use_sexes(1)
    ages, rows = source.request.run_of("ages"), source.rows(_DRAWS)
    if ages[0]:
        raise InputError(
            f"openMSE needs M from age 0. Use --ages 0:{ages[-1]}, to the model's maxage."
        )
    table = pd.DataFrame(source.m(ages)[rows, 0], columns=[f"M_{age}" for age in ages])
    code = [
        f"stopifnot(OM@maxage == {ages[-1]})",
        'M <- as.matrix(d[paste0("M_", 0:OM@maxage)])',
        "OM@cpars$M_ageArray <- array(M, c(dim(M), OM@nyears + OM@proyears))",
    ]
    if source.has_growth:
        growth = source.growth() | (
            {"LenCV": source.cv((ages[-1] + 1) / 2)} if source.has_cv else {}
        )
        table = pd.DataFrame({name: x[rows, 0] for name, x in growth.items()}).join(table)
        code += [f"OM@cpars${name} <- d${name}" for name in growth]
    return _with_loader(source, "cpars", table, code)


def lbspr(source: Source) -> Files:
    """LBSPR has M / K = MK (Linf / L)^Mpow, so MK is the value at Linf."""
    source.use_sexes(1)
    draws, rows = as_draws(source.schedule.draws, ["Linf", "K"]), source.rows(_DRAWS)
    Linf, shares = (
        draws.get("Linf_vb", draws["Linf"]),
        xr.DataArray([1, 0.5, 0.5**0.5], dims="share"),
    )
    M = source.array(source.schedule.mortality(length=Linf * shares))[rows, 0]
    if np.abs(np.sqrt(M[:, 0] * M[:, 1]) / M[:, 2] - 1).max() > 0.01:
        source.note(
            "This M is no power of length, so LBSPR matches it only at Linf and half of Linf.",
            aloud=True,
        )
    table = pd.DataFrame({"Linf": source.array(Linf)[rows, 0], "M": M[:, 0]})
    table = table.assign(
        MK=M[:, 0] / source.array(draws["K"])[rows, 0], Mpow=np.log2(M[:, 1] / M[:, 0])
    )
    if source.has_cv:
        table["CVLinf"] = source.cv(None)[rows, 0]
    code = [
        "# One set of parameters for each draw. Set L50, L95 and the rest on your own pars first.",
        "draws <- lapply(seq_len(nrow(d)), function(i) {",
        "  for (name in names(d)) slot(pars, name) <- d[[name]][i]",
        "  pars",
        "})",
    ]
    return _with_loader(source, "lbspr", table, code)


def csv(source: Source) -> Files:
    source.use_every_group()
    ages, rows = source.request.run_of("ages"), source.rows(source.size)
    table = _tidy(source, ages, rows)
    if source.has_growth:
        table = table.assign(**{n: x[rows].repeat(len(ages)) for n, x in source.growth().items()})
    source.note(_NOT_YEARLY)
    table = table if source.labels else table.drop(columns="group")
    return {"m_draws.csv": csv_text(table), "notes.txt": block("", source.comment(mark=""))}


def moments(source: Source) -> Files:
    source.use_every_group()
    ages = source.request.run_of("ages")
    limits.COVARIANCE.check(len(ages) * len(source.columns), "This export")
    logs = np.log(source.m(ages)).reshape(source.size, -1)
    source.note(_NOT_YEARLY)
    source.note("A shared error makes the covariance nearly singular, so do not invert it.")
    found = {
        "format": 1,
        "notes": source.record,
        "age": list(ages) * len(source.columns),
        **({"group": np.repeat(source.columns, len(ages)).tolist()} if source.labels else {}),  # type: ignore[arg-type]
        "log_m_mean": logs.mean(0).tolist(),
        "log_m_sd": logs.std(0).tolist(),
        "log_m_covariance": np.atleast_2d(np.cov(logs.T, ddof=0)).tolist(),
    }
    return {"log_m.json": json.dumps(found, indent=1) + "\n"}
