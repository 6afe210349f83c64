"""Choosing a target, and putting its files in place."""

import dataclasses
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from natmort.core.files import Writing, is_file, is_folder, staged
from natmort.errors import InputError, choose, known_options
from natmort.export import casal2, matrices, ss3, tables
from natmort.export.request import Request
from natmort.export.source import MANIFEST, Files, Source
from natmort.mortality.recipe import schedule_of
from natmort.results.result import Result
from natmort.results.storage import input_files, load

_AT_AGE = "ages time_of_year plus_group caught_at young group"
_MODEL = f"{_AT_AGE} into m reference_age growth cv female male sexes draws quantiles"
# Each target's function, and the options that it takes.
TARGETS: dict[str, tuple[Callable[[Source], Files], str]] = {
    "ss3": (ss3.export, f"{_MODEL} model_data"),
    "casal2": (casal2.export, f"{_MODEL} address process keywords"),
    "sam": (matrices.sam, f"{_AT_AGE} into years draws quantiles"),
    "asap": (matrices.asap, f"{_AT_AGE} into years draws quantiles"),
    "flr": (tables.flr, f"{_AT_AGE} years draws"),
    "openmse": (tables.openmse, f"{_AT_AGE} cv draws"),
    "lbspr": (tables.lbspr, "caught_at group cv draws"),
    "csv": (tables.csv, f"{_AT_AGE} draws"),
    "json": (tables.moments, _AT_AGE),
}


def write(result: Any, *, to: str, out: Any, overwrite: bool = False, **options: Any) -> list[Path]:
    """Export a result, its folder, or an M dataset. Returns the paths written.

    ``out`` names a file if it has an extension, and otherwise a folder. Nothing that exists is
    replaced without ``overwrite``. Even then, an input never is, and in a folder only natmort's
    own files are.

    into, model_data
        Your own model file, of which an edited copy is written; and for SS3 its data file.
    m, reference_age
        "fixed" M at age (default); a lognormal "prior" at the reference age; that with SS3's
        "lorenzen" shape; or "keep" the model's own.
    growth, cv
        Write growth too, "fixed" or as a "prior"; and a CV of length in place of the fit's.
    ages, years, time_of_year, plus_group
        The model's ranges; a fraction of the year (default 0.5) or "mean"; and whether the plus
        group gets the M of its first "age" (default) or the "mean" of its ages.
    caught_at
        For a fit to whole ages: the fraction of the year at which the fish were caught.
    young
        Where M is undefined or absurd: "hold" the first good age's, "keep" it, or a number.
    group, female, male, sexes
        Which groups to use, and for fragments the number of sexes.
    draws, quantiles
        One complete input for each of this many draws, or for the 2.5%, 50% and 97.5% points.
    address, process, keywords
        Casal2: the parameter of the prior; the mortality process; "current" or "2019".
    """
    function, takes = TARGETS[choose("to", to, TARGETS)]
    known_options("export", options, [field.name for field in dataclasses.fields(Request)])
    given = {name: x for name, x in options.items() if x is not None and x is not False}
    for name in given:
        if name not in takes.split():
            raise InputError(
                f"The target {to} takes no {name}. It takes: {', '.join(takes.split())}."
            )
    request = Request(**given)
    saved = Path(result) if isinstance(result, str | os.PathLike) else None
    result = result if saved is None else load(saved)
    m = result if isinstance(result, xr.Dataset) else getattr(result, "at_age", None)
    if "recipe" not in getattr(m, "attrs", ()):
        raise InputError(
            "Only the result of run or estimate, or M from m_at_age, can be exported. After a "
            "comparison, run the model that you chose."
        )
    source = Source(schedule_of(m, {}, "export"), request)
    files = function(source)
    inputs = [*_result_inputs(result, saved), *source.files_read]
    return _place(files, Path(out), inputs, overwrite, is_edit=bool(request.into))


def _result_inputs(result: Any, saved: Path | None) -> list[Path]:
    """The files that a result was loaded from, and those that it was made from."""
    made_from = input_files(result.spec) if isinstance(result, Result) else []
    if saved is None:
        return made_from
    folder = saved if saved.is_dir() else saved.parent
    parts = ["mortality.nc", "growth.nc", "naive.nc", *map(str, made_from)]
    return [saved, *(folder / part for part in parts)]


def _place(
    files: Files, out: Path, inputs: list[Path], overwrite: bool, is_edit: bool
) -> list[Path]:
    folder, names, named = out, list(files), None
    if out.suffix and not is_folder(out):
        if MANIFEST in files:
            raise InputError(
                f"This export is many files, so --out must be a folder, such as {out.stem}."
            )
        folder, named = out.parent, out.name
        names = [named, *(f"{out.stem}_{name}" for name in names[1:])]
    for path in (folder / name for name in names):
        if is_file(path) and not overwrite:
            raise InputError(
                f"{path} exists already. Choose another --out; or, to replace an earlier export, "
                "add --overwrite."
            )
    kind = "export set" if MANIFEST in files else "export"
    writing = Writing(dict.fromkeys(names, kind), inputs, last=MANIFEST, named=named)
    with staged(folder, writing) as scratch:
        for name, (original, text) in zip(names, files.items(), strict=True):
            if original == "load.R":
                text = text.replace(tables.DATA_FILE, json.dumps(names[0]))
            encoding = "latin-1" if is_edit and original != MANIFEST else "utf-8"
            (scratch / name).write_bytes(text.encode(encoding))
    return [folder / name for name in names]
