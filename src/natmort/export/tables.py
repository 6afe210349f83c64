"""Draws as tables: for FLR, openMSE and LBSPR with the R that loads them, and for anything else."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.draws import as_draws
from natmort.core.files import csv_text
from natmort.errors import InputError
from natmort.export.sets import Files
from natmort.export.source import Source
from natmort.export.text import join_lines

DATA_FILE = "<the data file>"  # the writer puts its final name here, as an R string
_NOT_YEARLY = (
    "This is uncertainty about one long-run M. It is no measure of year-to-year variation."
)
_SHARED_BY_YEARS = "Method error is shared by the years, and is no part of their differences."
_DEFAULT_DRAWS = 500
_ONLY_SEX = 0  # the index of sex, in a model of one
# Custom parameters of openMSE that take precedence over Linf, K and t0, and over LenCV.
_OVER_GROWTH = ["Len_age", "Linfarray", "Karray", "t0array"]
_OVER_CV = ["LatASD"]


def _with_loader(source: Source, name: str, table: pd.DataFrame, r_code: list[str]) -> Files:
    """A table, and an R script that reads it as ``d`` and then runs the code."""
    script = [*source.comment(), f"d <- read.csv({DATA_FILE})", *r_code]
    return {f"{name}.csv": csv_text(table), "load.R": join_lines(script)}


def flr(source: Source) -> Files:
    """An FLQuant in long form, with an iter for each draw and a unit for each group."""
    source.use_every_group()
    ages = source.model_ages()
    years = source.model_years()
    rows = source.rows(_DEFAULT_DRAWS)
    row_count = len(rows) * len(source.columns) * len(ages) * len(years)
    limits.EXPORTED_ROWS.check(row_count, "This export")

    iters = range(1, len(rows) + 1)
    units = source.columns if len(source.columns) > 1 else ["unique"]
    index = pd.MultiIndex.from_product(
        [iters, pd.CategoricalIndex(units), ages, years], names=["iter", "unit", "age", "year"]
    )
    table = index.to_frame(index=False)
    table["season"] = pd.Series("all", table.index, dtype="category")
    table["area"] = pd.Series("unique", table.index, dtype="category")
    if source.is_by_year:
        table["data"] = source.by_year(years, ages).m(ages)[rows].swapaxes(-1, -2).ravel()
    else:
        table["data"] = source.m(ages)[rows].repeat(len(years))
    table = table[["age", "year", "unit", "season", "area", "iter", "data"]]
    return _with_loader(source, "flquant", table, ['m <- FLCore::as.FLQuant(d, units = "m")'])


def openmse(source: Source) -> Files:
    """An operating model's custom parameters, with a row for each draw."""
    source.use_sexes(1)
    ages = source.request.run_of("ages")
    rows = source.rows(_DEFAULT_DRAWS)
    if ages[0] != 0:
        raise InputError(
            f"openMSE needs M from age 0. Use `ages` 0:{ages[-1]}, to the model's maxage."
        )
    table = pd.DataFrame(source.m(ages)[rows, _ONLY_SEX], columns=[f"M_{age}" for age in ages])
    r_code = [
        f"stopifnot(OM@maxage == {ages[-1]})",
        'M <- as.matrix(d[paste0("M_", 0:OM@maxage)])',
        "OM@cpars$M_ageArray <- array(M, c(dim(M), OM@nyears + OM@proyears))",
    ]
    if source.has_growth:
        growth = source.growth()
        if source.has_cv:
            middle_age = (ages[-1] + 1) / 2
            growth["LenCV"] = source.cv(middle_age)
        growth_table = pd.DataFrame(
            {name: draws[rows, _ONLY_SEX] for name, draws in growth.items()}
        )
        table = growth_table.join(table)
        r_code += [f"OM@cpars${name} <- d${name}" for name in growth]
        r_code += _clear_overrides(_OVER_GROWTH + (_OVER_CV if source.has_cv else []))
    return _with_loader(source, "cpars", table, r_code)


def _clear_overrides(names: list[str]) -> list[str]:
    return [
        f"for (name in intersect(c({', '.join(map(json.dumps, names))}), names(OM@cpars))) {{",
        "  OM@cpars[[name]] <- NULL",
        '  warning("cpars$", name, " was removed, since it would override the exported growth.")',
        "}",
        'if ("Wt_age" %in% names(OM@cpars))',
        '  warning("cpars$Wt_age stays, so weight at age does not follow the exported growth.")',
    ]


def lbspr(source: Source) -> Files:
    """Adult M and M / K, which LBSPR applies at every length.

    LBSPR can make M a power of length, Mpow, but does so from a length of 0. So few of its fish
    then live to be caught that a fished stock looks untouched. Mpow is therefore 0.
    """
    source.use_sexes(1)
    source.require_cm()
    draws = as_draws(source.schedule.draws, ["Linf", "K"])
    rows = source.rows(_DEFAULT_DRAWS)
    if source.adult_m is None:
        raise InputError("LBSPR needs adult M, which this estimator does not give. Use another.")
    source.note("M is that of adults, and serves all lengths")
    M = source.adult_m[rows, _ONLY_SEX]
    K = source.array(draws["K"])[rows, _ONLY_SEX]
    Linf = source.array(draws.get("Linf_vb", draws["Linf"]))[rows, _ONLY_SEX]
    table = pd.DataFrame({"Linf": Linf, "M": M, "MK": M / K, "Mpow": 0.0})
    if source.has_cv:
        table["CVLinf"] = source.cv(None)[rows, _ONLY_SEX]
    r_code = [
        "# One set of parameters for each draw. Set L50, L95 and the rest on your own pars first.",
        "draws <- lapply(seq_len(nrow(d)), function(i) {",
        "  for (name in names(d)) slot(pars, name) <- d[[name]][i]",
        "  pars",
        "})",
    ]
    return _with_loader(source, "lbspr", table, r_code)


def _every_case(source: Source) -> tuple[Source, range, pd.DataFrame]:
    """The source, by year if it is that; its ages; and a row for each group, year and age."""
    source.use_every_group()
    ages = source.model_ages()
    keys: dict[str, Sequence[object]] = {"group": source.columns} if source.labels else {}
    if source.is_by_year:
        years = source.years if source.request.years is None else source.model_years()
        keys["year"] = years
        source = source.by_year(years, ages)
    cases = pd.MultiIndex.from_product([*keys.values(), ages], names=[*keys, "age"])
    table = cases.to_frame(index=False)
    if source.is_by_year and source.groups_are_years:
        table.insert(0, "group", table["year"].astype(str))
    source.note(_SHARED_BY_YEARS if source.is_by_year else _NOT_YEARLY)
    return source, ages, table


def csv(source: Source) -> Files:
    """M, and growth if there is any, with a row for each draw, group, year and age."""
    source, ages, cases = _every_case(source)
    rows = source.rows(source.size)
    limits.EXPORTED_ROWS.check(len(rows) * len(cases), "This export")

    table = pd.DataFrame({"draw": rows}).merge(cases, how="cross")
    table["M"] = source.m(ages)[rows].ravel()
    if source.has_growth and source.schedule.provenance.unit != "cm":
        source.note("growth was left out, since its unit is unknown: see `length_unit`")
    elif source.has_growth:
        for name, draws in source.growth().items():
            table[name] = draws[rows].repeat(len(ages))
    if source.is_by_year and source.groups_are_years:  # the other columns keep their places
        table["year"] = table.pop("year")
    return {"m_draws.csv": csv_text(table), "notes.txt": join_lines(source.comment(mark=""))}


def moments(source: Source) -> Files:
    """The mean, SD and covariance of ln M, over the ages of each group and year, as JSON."""
    source, ages, cases = _every_case(source)
    if not source.is_by_year:
        limits.COVARIANCE.check(len(cases), "This export")
    log_m = np.log(source.m(ages)).reshape(source.size, -1)
    has_covariance = len(cases) <= limits.COVARIANCE.most
    if has_covariance:
        source.note("A shared error makes the covariance nearly singular, so do not invert it.")
    else:
        text = f"A covariance of {len(cases):,} rows is too large, and was left out. Use csv."
        source.note(text, "covariance-left-out")

    document: dict[str, object] = {"format": 1, "notes": source.record}
    document |= {name: cases[name].tolist() for name in ("age", "group", "year") if name in cases}
    document["log_m_mean"] = log_m.mean(axis=0).tolist()
    document["log_m_sd"] = log_m.std(axis=0).tolist()
    if has_covariance:
        document["log_m_covariance"] = np.atleast_2d(np.cov(log_m.T, ddof=0)).tolist()
    return {"log_m.json": json.dumps(document, indent=1) + "\n"}
