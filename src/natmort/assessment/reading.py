"""Telling which program an assessment's file is for, and reading it."""

import os
import re
from pathlib import Path

import numpy as np
import xarray as xr

from natmort.assessment.casal2 import read_casal2
from natmort.assessment.matrices import read_asap, read_lowestoft
from natmort.assessment.model import AssessmentRecord, Row, tabulate_m
from natmort.assessment.ss3 import read_ss3
from natmort.assessment.text import read_model_file
from natmort.core.types import TableSource
from natmort.errors import InputError, note
from natmort.tables.by_age import load_by_age, values_by_age

_FORMS = (
    "Give an SS3 control file, a Casal2 population file, SAM's nm.dat or an ASAP file; or a table "
    "with the columns age and M, or with a column for each age. It may have year and sex too."
)
# Two lines of titles, then the years, the ages and the layout.
_LOWESTOFT = re.compile(r"(.*\n){2}(\s*\d+[ \t]+\d+[ \t]*(#.*)?\n){2}\s*\d[ \t]*(#.*)?\n")


def read_assessment(
    data: TableSource, model_data: str | None = None, steps_per_year: int | None = None
) -> xr.DataArray:
    """Its M per year, by fish, any years and age class, with an ``AssessmentRecord``."""
    M = _read_any(data, model_data, steps_per_year)
    by_age = M.mean([dim for dim in M.dims if dim != "age"]).values
    if by_age.size > 2 and (np.diff(by_age) > 0).all() and by_age[-1] > 2 * by_age[0]:
        raise InputError(
            f"The values in {AssessmentRecord.of(M).source} rise at every age, as weights do. Give "
            "`assessment` the model's natural mortality, such as nm.dat."
        )
    return M


def _read_any(
    data: TableSource, model_data: str | None, steps_per_year: int | None
) -> xr.DataArray:
    if not isinstance(data, str | os.PathLike):
        return _read_table(data)
    path = Path(data)
    text = re.sub(r"\r\n?", "\n", read_model_file(path))
    if path.suffix.lower() == ".csl2" or re.search(r"^\s*@model\b", text, re.MULTILINE):
        return read_casal2(path)
    if path.suffix.lower() in (".ss", ".ss_new", ".ctl") or "natM_type" in text:
        return read_ss3(path, model_data, steps_per_year)
    if _LOWESTOFT.match(text):
        matrix = read_lowestoft(text, path.name)
    elif re.search(r"^#.*(ASAP|Number of Years)", text, re.MULTILINE | re.IGNORECASE):
        matrix, _ = read_asap(text, path.name)
        note(
            "from-assessment",
            f"{path.name} does not say what its first age is, and it was taken as 1. If it is "
            "another, give `assessment` a table of its M.",
        )
    else:
        return _read_table(data)
    record = AssessmentRecord(source=path.name)
    return tabulate_m([Row("", "", matrix.M)], matrix.ages, matrix.years, record)


def _read_table(data: TableSource) -> xr.DataArray:
    table = load_by_age(data)
    M = values_by_age(table, "M", _FORMS).to_xarray()
    ages = M["age"].values.tolist()
    if np.ptp(ages) + 1 != len(ages):
        raise InputError(f"{table.source} skips some ages. Give an M for each, from first to last.")
    M = M if "sex" in M.dims else M.expand_dims(sex=[""])
    rows = [Row(sex, "", M.sel(sex=sex).values) for sex in M["sex"].values]
    years = M["year"].values.tolist() if "year" in M.dims else None
    return tabulate_m(rows, ages, years, AssessmentRecord(source=table.source))
