"""The targets that take draws as a table.

FLR, openMSE and LBSPR get them with the R that loads them. CSV and JSON serve anything else.
"""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from natmort.assessment.text import join_lines, require_finite
from natmort.core import limits
from natmort.core.files import csv_text
from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.sets import Files
from natmort.export.source import Source

DATA_FILE = "<the data file>"  # the writer puts its final name here, as an R string
_NOT_YEARLY = (
    "This is uncertainty about one long-run M. It is no measure of year-to-year variation."
)
_SHARED_BY_YEARS = "Method error is shared by the years, and is no part of their differences."
_NEARLY_SINGULAR = "A shared error makes the covariance nearly singular, so do not invert it."
_DEFAULT_DRAWS = 500
_ONLY_SEX = 0  # the index of sex, in a model of one
# Custom parameters of openMSE that would hold on to the old M, growth and CV of length.
_OF_OLD_M = ["Marray"]
_OF_OLD_GROWTH = ["Len_age", "Linfarray", "Karray", "t0array", "Wt_age", "Wt_age_C", "Fec_age"]
_OF_OLD_CV = ["LatASD"]
# And those that do not have a row for each simulation.
_NOT_BY_SIMULATION = (
    "CAL_bins CAL_binsmid binWidth nCALbins maxage n_age CurrentYr plusgroup control AddIUnits "
    "Data MPA nareas Wa Wb maxF Sample_Area Asize Real.Data.Map SRR Ind_Yrs Fdist"
)


def _show_medians(source: Source, ages: range, M: Floats) -> None:
    """Record the medians of draws of M, which are by sex, any year, and age."""
    medians = np.median(M, axis=0).reshape(M.shape[1], -1, len(ages))
    over_years = ", and their mean over the years" if medians.shape[1] > 1 else ""
    source.notes.caption(f"These are the medians of {len(M):,} draws{over_years}.")
    source.show(ages, medians.mean(axis=1))


def _finite_csv(table: pd.DataFrame) -> str:
    for name, values in table.select_dtypes(float).items():
        require_finite(values, f"The column {name}")
    return csv_text(table)


# Draws for packages of R


def _table_and_script(source: Source, name: str, table: pd.DataFrame, r_code: list[str]) -> Files:
    """A table, and an R script that reads it as ``d`` and then runs the code."""
    script = [*source.notes.comment(), f"d <- read.csv({DATA_FILE})", *r_code]
    return {f"{name}.csv": _finite_csv(table), "load.R": join_lines(script)}


def flr(source: Source) -> Files:
    """An FLQuant in long form, with an iter for each draw and a unit for each group."""
    source.use_every_group()
    ages = source.model_ages()
    years = source.model_years()
    rows = source.draw_indices(_DEFAULT_DRAWS)
    row_count = len(rows) * len(source.groups) * len(ages) * len(years)
    limits.EXPORTED_ROWS.check(row_count, "This export")

    iters = range(1, len(rows) + 1)
    units = source.groups if len(source.groups) > 1 else ["unique"]
    index = pd.MultiIndex.from_product(
        [iters, pd.CategoricalIndex(units), ages, years], names=["iter", "unit", "age", "year"]
    )
    table = index.to_frame(index=False)
    table["season"] = pd.Series("all", table.index, dtype="category")
    table["area"] = pd.Series("unique", table.index, dtype="category")
    M = (source.by_year(years, ages) if source.is_by_year else source).m(ages)[rows]
    _show_medians(source, ages, M)
    table["data"] = M.swapaxes(-1, -2).ravel() if source.is_by_year else M.repeat(len(years))
    table = table[["age", "year", "unit", "season", "area", "iter", "data"]]
    return _table_and_script(source, "flquant", table, ['m <- FLCore::as.FLQuant(d, units = "m")'])


def openmse(source: Source) -> Files:
    """An operating model's custom parameters, with a row for each draw."""
    source.use_sexes(1)
    ages = source.model_ages(from_zero="openMSE")
    rows = source.draw_indices(_DEFAULT_DRAWS)
    M = source.m(ages)[rows]
    _show_medians(source, ages, M)
    growth = source.growth() if source.has_growth else {}
    outdated = _OF_OLD_M + (_OF_OLD_GROWTH if growth else [])
    if growth and source.has_cv:
        middle_age = (ages[-1] + 1) / 2
        growth["LenCV"] = source.cv(middle_age)
        outdated += _OF_OLD_CV
    columns = {name: draws[rows, _ONLY_SEX] for name, draws in growth.items()}
    columns |= {f"M_{age}": M[:, _ONLY_SEX, age - ages[0]] for age in ages}
    r_code = [
        f"stopifnot(OM@maxage == {ages[-1]})",
        "OM <- local({",
        "  # Take as many draws as the model has simulations, spread evenly through the file.",
        f"  unsimulated <- {_r_vector(_NOT_BY_SIMULATION.split())}",
        "  own <- Filter(is.numeric, OM@cpars[setdiff(names(OM@cpars), unsimulated)])",
        "  n <- if (length(own)) NROW(own[[1]]) else OM@nsim",
        '  if (n > nrow(d)) warning("There are fewer draws than simulations, so some repeat.")',
        "  d <- d[round(seq(1, nrow(d), length.out = n)), ]",
        "",
        f"  for (name in intersect({_r_vector(outdated)}, names(OM@cpars))) {{",
        "    OM@cpars[[name]] <- NULL",
        '    warning("cpars$", name, " was removed, so that it follows the exported values.")',
        "  }",
        '  M <- as.matrix(d[paste0("M_", 0:OM@maxage)])',
        "  OM@cpars$M_ageArray <- array(M, c(dim(M), OM@nyears + OM@proyears))",
        *(f"  OM@cpars${name} <- d${name}" for name in growth),
        "  OM",
        "})",
    ]
    return _table_and_script(source, "cpars", pd.DataFrame(columns), r_code)


def _r_vector(names: list[str]) -> str:
    return f"c({', '.join(map(json.dumps, names))})"


def lbspr(source: Source) -> Files:
    """Adult M and M / K, which LBSPR applies at every length.

    LBSPR can make M a power of length, Mpow, but does so from a length of 0. So few of its fish
    then live to be caught that a fished stock looks untouched. Mpow is therefore 0.
    """
    source.use_sexes(1)
    rows = source.draw_indices(_DEFAULT_DRAWS)
    Linf, K = (draws[rows, _ONLY_SEX] for draws in source.linf_and_k())
    if source.adult_m is None:
        raise InputError("LBSPR needs adult M, which this estimator does not give. Use another.")
    source.notes.add("M is that of adults, and serves all lengths")
    M = source.adult_m[rows, _ONLY_SEX]
    source.show("adult M, the median of the draws", np.median(M).reshape(1, 1))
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
    return _table_and_script(source, "lbspr", table, r_code)


# Draws and moments for any program


def _index_rows(source: Source) -> tuple[Source, range, pd.DataFrame]:
    """The source, by year if it is that; its ages; and a row for each group, year and age."""
    source.use_every_group()
    ages = source.model_ages()
    keys: dict[str, Sequence[object]] = {"group": source.groups} if source.labels else {}
    if source.is_by_year:
        years = source.years if source.request.years is None else source.model_years()
        keys["year"] = years
        source = source.by_year(years, ages)
    cases = pd.MultiIndex.from_product([*keys.values(), ages], names=[*keys, "age"])
    source.notes.add(_SHARED_BY_YEARS if source.is_by_year else _NOT_YEARLY)
    return source, ages, cases.to_frame(index=False)


def csv(source: Source) -> Files:
    """M, and growth if there is any, with a row for each draw, group, year and age."""
    source, ages, cases = _index_rows(source)
    rows = source.draw_indices(source.draw_count)
    limits.EXPORTED_ROWS.check(len(rows) * len(cases), "This export")

    table = pd.DataFrame({"draw": rows}).merge(cases, how="cross")
    M = source.m(ages)[rows]
    _show_medians(source, ages, M)
    table["M"] = M.ravel()
    if source.has_growth and not source.is_in_cm:
        source.notes.add("growth was left out, since its unit is unknown: see `length_unit`")
    elif source.has_growth:
        for name, draws in source.growth().items():
            table[name] = draws[rows].repeat(len(ages))
    return {
        "m_draws.csv": _finite_csv(table),
        "notes.txt": join_lines(source.notes.comment(mark="")),
    }


def moments(source: Source) -> Files:
    """The mean, SD and covariance of ln M, over the ages of each group and year, as JSON."""
    source, ages, cases = _index_rows(source)
    if not source.is_by_year:
        limits.COVARIANCE.check(len(cases), "This export")
    log_m = np.log(source.m(ages))
    require_finite(log_m, "M")
    source.show(ages, np.exp(log_m.mean(0)).reshape(len(source.groups), -1, len(ages)).mean(1))
    log_m = log_m.reshape(source.draw_count, -1)
    has_covariance = len(cases) <= limits.COVARIANCE.most
    if has_covariance:
        source.notes.add(_NEARLY_SINGULAR)
    else:
        text = f"A covariance of {len(cases):,} rows is too large, and was left out. Use csv."
        source.notes.warn("covariance-left-out", text)

    document: dict[str, object] = {"format": 1, "notes": source.notes.lines}
    document |= {name: cases[name].tolist() for name in ("age", "group", "year") if name in cases}
    document["log_m_mean"] = log_m.mean(axis=0).tolist()
    document["log_m_sd"] = log_m.std(axis=0).tolist()
    if has_covariance:
        document["log_m_covariance"] = np.atleast_2d(np.cov(log_m.T, ddof=0)).tolist()
    return {"log_m.json": json.dumps(document, indent=1) + "\n"}
