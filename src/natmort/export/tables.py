"""The targets that take M as a table.

SAM, ASAP and WHAM read a matrix of years by ages. FLR, openMSE and LBSPR get draws, with the R that
loads them. CSV and JSON serve anything else.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.files import csv_text
from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.notes import format_change, format_range, replace_table
from natmort.export.sets import Case, Files, render_set
from natmort.export.source import Source
from natmort.export.text import NumberReader, Token, format_numbers, join_lines, read_model_file

DATA_FILE = "<the data file>"  # the writer puts its final name here, as an R string
_NOT_YEARLY = (
    "This is uncertainty about one long-run M. It is no measure of year-to-year variation."
)
_SHARED_BY_YEARS = "Method error is shared by the years, and is no part of their differences."
_NEARLY_SINGULAR = "A shared error makes the covariance nearly singular, so do not invert it."
_DEFAULT_DRAWS = 500
_ONLY_SEX = 0  # the index of sex, in a model of one
# Custom parameters of openMSE that take precedence over Linf, K and t0, and over LenCV.
_OVER_GROWTH = ["Len_age", "Linfarray", "Karray", "t0array"]
_OVER_CV = ["LatASD"]
# Codes in the header of a Lowestoft file. SAM ignores the first, but FLCore needs its leading 1.
_LOWESTOFT_FILE_TYPE = "1 5"
_LOWESTOFT_YEARS_BY_AGES = "1"


# Matrices of years by ages


def sam(source: Source) -> Files:
    """A Lowestoft file. With ``into``, the years and ages are those of the user's own."""
    into = source.request.into
    old_years, old_ages, old_values = _read_lowestoft(Path(into)) if into else (None, None, [])
    years = source.model_years(old_years)
    ages = source.model_ages(old_ages)
    if len(years) < 2:
        raise InputError("SAM cannot read a file of one year. Cover every year of the model.")
    source.use_sexes(1)
    M = _matrix_draws(source, ages, years)

    def render(case: Case) -> str:
        if into:
            how = format_change(format_range(old_values), format_range(case.m(M).ravel()))
            said = f"M by year and age, {how} (a new file, with the same years and ages)"
            source.notes.changes.setdefault(Path(into).name, [said])
        # There must be exactly five lines of header, so the notes go in the title.
        header = [
            "Natural mortality from " + "; ".join(source.notes.comment(case.name, mark="")),
            _LOWESTOFT_FILE_TYPE,
            f"{years[0]} {years[-1]}",
            f"{ages[0]} {ages[-1]}",
            _LOWESTOFT_YEARS_BY_AGES,
        ]
        return join_lines(header + _format_matrix(case.m(M), years))

    return render_set(source, "nm.dat", render, M)


def _read_lowestoft(path: Path) -> tuple[range, range, list[float]]:
    """The years, the ages and the values of a Lowestoft file."""
    # Only CR and LF end the title. str.splitlines also splits at bytes of accented letters.
    below_title = re.sub(r"\A[^\r\n]*", "", read_model_file(path))
    file = NumberReader(below_title, path.name, "a Lowestoft file")
    file.take(2, "the second line")
    years = range(file.whole("the first year"), file.whole("the last year") + 1)
    ages = range(file.whole("the first age"), file.whole("the last age") + 1)
    if not years or not ages:
        raise file.refusal("its years or ages run backwards")
    return years, ages, file.numbers_left()[1:]


def asap(source: Source) -> Files:
    """The M matrix of ASAP3 and WHAM; or with ``into``, an edited input file."""
    source.use_sexes(1)
    if source.request.into:
        return _edit_asap(source, Path(source.request.into))
    years = source.model_years()
    M = _matrix_draws(source, source.model_ages(), years)
    source.notes.add(f"M matrix: years {years[0]} to {years[-1]} down, ages across")

    def render(case: Case) -> str:
        return join_lines(source.notes.comment(case.name) + _format_matrix(case.m(M), years))

    return render_set(source, "m_matrix.dat", render, M)


def _edit_asap(source: Source, path: Path) -> Files:
    """An edited ASAP3 file. Its ages count from 1, so a stock that starts at 0 needs ``ages``."""
    request = source.request
    text = read_model_file(path)
    years, age_count, cells = _read_asap_matrix(text, path.name)
    request.checked_range("years", years)  # refuses years other than the model's
    ages = range(1, age_count + 1) if request.ages is None else request.checked_range("ages")
    if len(ages) != age_count:
        raise InputError(f"{path.name} has {age_count} ages, but {len(ages)} were asked for.")
    M = _matrix_draws(source, ages, years)
    if request.ages is None and np.ptp(np.median(M, axis=0), axis=-1).any():
        source.notes.warn(
            "check-model-ages",
            f"An ASAP file does not say what its first age is, and it was taken as 1. If the stock "
            f"starts at 0, set `ages` to 0:{age_count - 1}; if at 1, to 1:{age_count}.",
        )
    # WHAM finds fields by blocks of comments, so ours join the block that is there.
    comment_at = cells[0].line_start

    def render(case: Case) -> str:
        change = replace_table("M by year and age", cells, _format_matrix(case.m(M), years))
        return source.notes.apply_changes(path.name, text, [change], comment_at, case.name)

    return render_set(source, path.name, render, M)


def _read_asap_matrix(text: str, name: str) -> tuple[range, int, list[Token]]:
    """The years of an ASAP3 file, its number of ages, and its M, year by year and age by age."""
    file = NumberReader(text, name, "an ASAP3 input file")
    year_count = file.whole("the number of years", range(1, 500))
    first_year = file.whole("the first year")
    age_count = file.whole("the number of ages", range(1, 200))
    file.take(3, "the numbers of fleets, blocks and indices")
    before = file.last
    cells = file.take(year_count * age_count, "the M matrix")
    (after,) = file.take(1, "the rest of the model")
    if before.shares_line_with(cells[0]) or after.shares_line_with(cells[-1]):
        problem = f"no matrix of {year_count} years by {age_count} ages follows the header"
        raise file.refusal(problem)
    return range(first_year, first_year + year_count), age_count, cells


def _matrix_draws(source: Source, ages: range, years: range) -> Floats:
    """M by draw, sex, year if it differs between them, and age."""
    return (source.by_year(years, ages) if source.is_by_year else source).m(ages)


def _format_matrix(M: Floats, years: range) -> list[str]:
    """A line for each year, from one case's M of the one sex."""
    (matrix,) = M
    return [format_numbers(row) for row in np.broadcast_to(matrix, (len(years), M.shape[-1]))]


# Draws for packages of R


def _table_and_script(source: Source, name: str, table: pd.DataFrame, r_code: list[str]) -> Files:
    """A table, and an R script that reads it as ``d`` and then runs the code."""
    script = [*source.notes.comment(), f"d <- read.csv({DATA_FILE})", *r_code]
    return {f"{name}.csv": csv_text(table), "load.R": join_lines(script)}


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
    if source.is_by_year:
        table["data"] = source.by_year(years, ages).m(ages)[rows].swapaxes(-1, -2).ravel()
    else:
        table["data"] = source.m(ages)[rows].repeat(len(years))
    table = table[["age", "year", "unit", "season", "area", "iter", "data"]]
    return _table_and_script(source, "flquant", table, ['m <- FLCore::as.FLQuant(d, units = "m")'])


def openmse(source: Source) -> Files:
    """An operating model's custom parameters, with a row for each draw."""
    source.use_sexes(1)
    ages = source.request.checked_range("ages")
    rows = source.draw_indices(_DEFAULT_DRAWS)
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
        columns = {name: draws[rows, _ONLY_SEX] for name, draws in growth.items()}
        table = pd.DataFrame(columns).join(table)
        r_code += [f"OM@cpars${name} <- d${name}" for name in growth]
        r_code += _clear_overrides(_OVER_GROWTH + (_OVER_CV if source.has_cv else []))
    return _table_and_script(source, "cpars", table, r_code)


def _clear_overrides(names: list[str]) -> list[str]:
    """R code that removes the custom parameters that would override the exported growth."""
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
    rows = source.draw_indices(_DEFAULT_DRAWS)
    Linf, K = (draws[rows, _ONLY_SEX] for draws in source.linf_and_k())
    if source.adult_m is None:
        raise InputError("LBSPR needs adult M, which this estimator does not give. Use another.")
    source.notes.add("M is that of adults, and serves all lengths")
    M = source.adult_m[rows, _ONLY_SEX]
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
    table["M"] = source.m(ages)[rows].ravel()
    if source.has_growth and not source.is_in_cm:
        source.notes.add("growth was left out, since its unit is unknown: see `length_unit`")
    elif source.has_growth:
        for name, draws in source.growth().items():
            table[name] = draws[rows].repeat(len(ages))
    return {"m_draws.csv": csv_text(table), "notes.txt": join_lines(source.notes.comment(mark=""))}


def moments(source: Source) -> Files:
    """The mean, SD and covariance of ln M, over the ages of each group and year, as JSON."""
    source, ages, cases = _index_rows(source)
    if not source.is_by_year:
        limits.COVARIANCE.check(len(cases), "This export")
    log_m = np.log(source.m(ages)).reshape(source.draw_count, -1)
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
