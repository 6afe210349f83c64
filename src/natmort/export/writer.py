"""Choosing a target, and putting its files in place."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import xarray as xr

from natmort.core.confinement import is_file, is_folder
from natmort.core.files import Writing, is_among, staged
from natmort.core.options import warn_of_no_effect
from natmort.core.signatures import with_options
from natmort.core.types import FilePath
from natmort.errors import InputError, choose, listing, warn
from natmort.export import casal2, document, matrices, ss3, tables
from natmort.export.request import Request
from natmort.export.sets import MANIFEST
from natmort.export.source import Source
from natmort.mortality.packing import Packed, m_dataset_in
from natmort.results.result import Comparison, Result
from natmort.results.storage import input_files, load

_AT_AGE = "ages time_of_year plus_group caught_at young group mean_of_years"
_YEARS = "years other_years"
_ONE_M = "m reference_age"
_SETS = "draws quantiles quantile_levels profile"
_MODEL = f"{_AT_AGE} {_ONE_M} {_SETS} into growth cv female male sexes"
# Each target's function, and the options that it takes.
TARGETS: dict[str, tuple[Callable[[Source], Mapping[str, str | bytes]], str]] = {
    "ss3": (ss3.export, f"{_MODEL} model_data steps_per_year"),
    "casal2": (casal2.export, f"{_MODEL} address process keywords"),
    "sam": (matrices.sam, f"{_AT_AGE} {_ONE_M} {_SETS} {_YEARS} into"),
    "asap": (matrices.asap, f"{_AT_AGE} {_ONE_M} {_SETS} {_YEARS} into"),
    "flr": (tables.flr, f"{_AT_AGE} {_ONE_M} {_YEARS} draws"),
    "openmse": (tables.openmse, f"{_AT_AGE} {_ONE_M} cv draws"),
    "lbspr": (tables.lbspr, "caught_at group cv draws mean_of_years"),
    "csv": (tables.csv, f"{_AT_AGE} {_YEARS} draws"),
    "json": (tables.moments, f"{_AT_AGE} {_YEARS}"),
    "document": (document.export, ""),
}
# The kinds of export that are many files, by the file that lists them.
_KINDS = {MANIFEST: "export set", document.CONTENTS: "document"}
_TAKE_PRIORS = ("ss3", "casal2")


class Written(list[Path]):
    """The paths written. ``changes`` lists, for each of your files, what its copy changes and why.

    Of a set of copies, it describes the first.
    """

    def __init__(self, paths: list[Path], changes: dict[str, list[str]]) -> None:
        super().__init__(paths)
        self.changes = changes


@with_options
def write(
    result: Result | xr.Dataset | FilePath,
    *,
    to: str,
    out: FilePath,
    overwrite: bool = False,
    request: Request,
) -> Written:
    """Export a result, its folder, or an M dataset. Returns the paths written, with ``changes``.

    ``out`` names a file if it has an extension, and otherwise a folder. Nothing that exists is
    replaced without ``overwrite``. Even then, an input never is, and in a folder only natmort's
    own files are.

    Examples
    --------
    >>> result = nm.recommend(tmax=20, seed=1)
    >>> paths = nm.export.write(result, to="ss3", into=nm.example("control.ss"), out="new")
    >>> paths[0].name
    'control.ss'
    """
    function, _ = TARGETS[choose("to", to, TARGETS)]
    _check_options(to, request.checked())
    saved = Path(result) if isinstance(result, str | os.PathLike) else None
    loaded = result if saved is None else load(saved)
    m = m_dataset_in(loaded)
    if m is None or isinstance(loaded, Comparison):
        raise InputError(
            "Only the result of run or estimate, or M from m_at_age, can be exported. After a "
            "comparison, run the model that you chose."
        )
    source = Source(
        Packed.of(m).schedule(), request, loaded if isinstance(loaded, Result) else None
    )
    _check_years(to, source)
    files = function(source)
    inputs = [*filter(None, [saved]), *_files_behind(loaded), *source.files_read]
    paths = _place(files, Path(out), inputs, overwrite, is_edit=bool(request.into))
    if to == "casal2" and overwrite:
        _warn_of_earlier_copies(paths, source.files_read)
    return Written(paths, source.changes)


def _warn_of_earlier_copies(written: list[Path], files_of_model: list[Path]) -> None:
    """Of a model's other files, a folder may hold copies that were edited for another purpose."""
    copies = [written[0].with_name(path.name) for path in files_of_model]
    earlier = [x for x in copies if is_file(x) and not is_among(x, [*written, *files_of_model])]
    if earlier:
        warn(
            "earlier-copy-remains",
            f"{listing(earlier)} is from before this export. Use it only if it was made with the "
            "same result and options.",
        )


def _check_options(to: str, request: Request) -> None:
    takes = TARGETS[to][1].split()
    for name, value in request.given.items():
        if name not in takes and value is not False:
            others = ", ".join(takes) or "no options"
            raise InputError(f"The target {to} takes no {name}. It takes: {others}.")
    if to not in _TAKE_PRIORS and request.m not in ("fixed", "constant"):
        raise InputError(
            f"The target {to} takes M as known, so `m` can be only fixed or constant. For its "
            "uncertainty, use `draws`."
        )
    uses_age = to == "casal2" or request.profile or request.m not in ("fixed", "keep")
    if request.reference_age is not None and not uses_age:
        warn_of_no_effect("reference_age", "without a prior, a constant M or a profile")


def _check_years(to: str, source: Source) -> None:
    request = source.request
    takes = TARGETS[to][1].split()
    if source.is_by_year and "mean_of_years" in takes and "years" not in takes:
        one_year = " Or choose one year with `group`." if source.groups_are_years else ""
        raise InputError(
            f"This M changes by year, which the target {to} cannot take. To write its mean over "
            f"{min(source.years)} to {max(source.years)}, add `mean_of_years`.{one_year}"
        )
    if source.years and not source.is_by_year:
        source.note(f"each draw is its mean over {min(source.years)} to {max(source.years)}")
    if request.mean_of_years and not source.years:
        warn_of_no_effect("mean_of_years", "on an M that is the same in every year")
    for name in ["other_years", "years"] if to in ("csv", "json") else ["other_years"]:
        if name in request.given and not source.is_by_year:
            warn_of_no_effect(name, "unless M is written by year")


def _files_behind(result: object) -> list[Path]:
    """The files that a result is stored in, and those that it was made from."""
    if not isinstance(result, Result):
        return []
    parts = ("mortality.nc", "growth.nc", "naive.nc")
    stored = [] if result.folder is None else [result.folder / part for part in parts]
    return [*stored, *input_files(result.spec, result.folder)]


def _place(
    files: Mapping[str, str | bytes], out: Path, inputs: list[Path], overwrite: bool, is_edit: bool
) -> list[Path]:
    folder = out
    names = list(files)
    named = None
    kind = next((kind for name, kind in _KINDS.items() if name in files), "export")
    if out.suffix and not is_folder(out):
        if kind != "export":
            raise InputError(
                f"This export is many files, so `out` must be a folder, such as {out.stem}."
            )
        folder = out.parent
        named = out.name
        names = [named, *(f"{out.stem}_{name}" for name in names[1:])]
    for path in (folder / name for name in names):
        if is_file(path) and not overwrite:
            raise InputError(
                f"{path} exists already. Choose another `out`; or, to replace an earlier export, "
                "add `overwrite`."
            )
    writing = Writing(dict.fromkeys(names, kind), inputs, last=MANIFEST, named=named)
    with staged(folder, writing) as scratch:
        for name, (original, text) in zip(names, files.items(), strict=True):
            if isinstance(text, bytes):
                (scratch / name).write_bytes(text)
                continue
            if original == "load.R":
                text = text.replace(tables.DATA_FILE, json.dumps(names[0]))
            encoding = "latin-1" if is_edit and original != MANIFEST else "utf-8"
            (scratch / name).write_bytes(text.encode(encoding))
    return [folder / name for name in names]
