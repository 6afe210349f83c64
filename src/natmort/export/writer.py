"""Choosing a target, and putting its files in place."""

import dataclasses
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from natmort.analysis.storage import load
from natmort.errors import InputError, choose, known_options
from natmort.export import casal2, matrices, ss3, tables
from natmort.export.request import Request
from natmort.export.source import Files, Source
from natmort.files import staged
from natmort.mortality.recipe import schedule_of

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
    replaced without ``overwrite``, and the file given as ``into`` never is.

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
    result = load(result) if isinstance(result, str | os.PathLike) else result
    m = result if isinstance(result, xr.Dataset) else getattr(result, "at_age", None)
    if "recipe" not in getattr(m, "attrs", ()):
        raise InputError(
            "Only the result of run or estimate, or M from m_at_age, can be exported. After a "
            "comparison, run the model that you chose."
        )
    files = function(Source(schedule_of(m, {}, "export"), request))
    return _place(files, Path(out), request, overwrite)


def _place(files: Files, out: Path, request: Request, overwrite: bool) -> list[Path]:
    folder, names = out, list(files)
    if out.suffix and not out.is_dir():
        if "manifest.csv" in files:
            raise InputError(
                f"This export is many files, so --out must be a folder, such as {out.stem}."
            )
        folder, names = out.parent, [out.name, *(f"{out.stem}_{name}" for name in names[1:])]
    own = [Path(path) for path in (request.into, request.model_data) if path]
    for path in (folder / name for name in names if (folder / name).exists()):
        if any(path.samefile(mine) for mine in own):
            raise InputError(
                f"{path} is your own file, which is never overwritten. Choose another --out."
            )
        if not overwrite:
            raise InputError(f"{path} exists already. Choose another --out, or add --overwrite.")
    stale = []
    if "manifest.csv" in names and (folder / "manifest.csv").exists():  # never mix two exports
        stale = [
            line.split(",")[0]
            for line in (folder / "manifest.csv").read_text("latin-1").splitlines()[1:]
        ]
        stale = [
            n
            for n in stale
            if n == Path(n).name
            and (folder / n).is_file()
            and not any((folder / n).samefile(mine) for mine in own)
        ]
    with staged(folder, stale) as scratch:
        for name, (original, text) in zip(names, files.items(), strict=True):
            text = (
                text.replace(tables.DATA_FILE, json.dumps(names[0]))
                if original == "load.R"
                else text
            )
            edited = request.into and original != "manifest.csv"
            (scratch / name).write_bytes(text.encode("latin-1" if edited else "utf-8"))
    return [folder / name for name in names]
