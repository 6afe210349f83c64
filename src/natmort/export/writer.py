"""Choosing a target, checking that it takes the options, and putting its files in place."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from natmort.analysis.result import Comparison, Result
from natmort.analysis.storage import load
from natmort.core.files import Writing, is_among, staged
from natmort.core.options import warn_of_no_effect, with_options
from natmort.core.paths import is_file, is_folder
from natmort.core.types import FilePath
from natmort.errors import InputError, choose, collect_warnings, listing, say, warn
from natmort.export import casal2, document, matrices, ss3, tables
from natmort.export.request import Request
from natmort.export.sets import MANIFEST
from natmort.export.source import Source
from natmort.export.written import Written
from natmort.mortality.datasets import find_m_dataset
from natmort.mortality.steps import read_unedited
from natmort.tags.study import is_study


class Target(NamedTuple):
    """A format: what renders its files, the options that it takes, and its choices of ``m``."""

    render: Callable[[Source], Mapping[str, str | bytes]]
    options: str
    forms_of_m: tuple[str, ...] = ("fixed", "constant")

    def takes(self, option: str) -> bool:
        return option in self.options.split()


_ANY = "not_for_assessment"
_AT_AGE = f"{_ANY} ages time_of_year plus_group caught_at young override group mean_of_years"
_YEARS = "years other_years"
_ONE_M = "m reference_age"
_SETS = "draws quantiles quantile_levels profile"
_MODEL = f"{_AT_AGE} {_ONE_M} {_SETS} into growth cv female male sexes"
_FORMS = ("fixed", "constant", "prior", "keep")
TARGETS = {
    "ss3": Target(ss3.export, f"{_MODEL} model_data steps_per_year", (*_FORMS, "lorenzen")),
    "casal2": Target(casal2.export, f"{_MODEL} address process keywords", _FORMS),
    "sam": Target(matrices.sam, f"{_AT_AGE} {_ONE_M} {_SETS} {_YEARS} into"),
    "asap": Target(matrices.asap, f"{_AT_AGE} {_ONE_M} {_SETS} {_YEARS} into"),
    "flr": Target(tables.flr, f"{_AT_AGE} {_ONE_M} {_YEARS} draws"),
    "openmse": Target(tables.openmse, f"{_AT_AGE} {_ONE_M} cv draws"),
    "lbspr": Target(tables.lbspr, f"{_ANY} caught_at group cv draws mean_of_years"),
    "csv": Target(tables.csv, f"{_AT_AGE} {_YEARS} draws"),
    "json": Target(tables.moments, f"{_AT_AGE} {_YEARS}"),
    "document": Target(document.export, _ANY),
}
# The kinds of export that are many files, by the file that lists them.
_KINDS = {MANIFEST: "export set", document.CONTENTS: "document"}


@with_options
def write(
    result: Result | xr.Dataset | FilePath,
    *,
    to: str,
    out: FilePath,
    overwrite: bool = False,
    request: Request,
) -> Written:
    """Write M and growth in the form that an assessment model reads.

    Parameters
    ----------
    result
        A result of ``recommend`` or ``run``; a folder of results; or M from ``m_at_age``.
    to
        The target: ss3, casal2, sam, asap, flr, openmse, lbspr, csv, json or document.
    out
        A file if it has an extension, and otherwise a folder.
    overwrite
        Whether to replace an earlier export. An input is never replaced, and in a folder only
        natmort's own files are.

    Returns
    -------
    Written
        The list of the paths written. Its ``m`` is the M that the model will use, and its
        ``changes`` has what the copy of each of your files changes. Print it to see both.

    Examples
    --------
    >>> result = nm.recommend(tmax=20, seed=1)
    >>> paths = nm.export.write(result, to="ss3", into=nm.example("control.ss"), out="new")
    >>> paths[0].name
    'control.ss'
    """
    _check_options(choose("`to`", to, TARGETS), request.checked())
    loaded = load(result) if isinstance(result, str | os.PathLike) else result
    with collect_warnings(mute=True) as caveats:  # which mean nothing if the export is refused
        source = _make_source(loaded, request)
        files = _render(to, source)
    say(caveats)
    inputs = [
        *(loaded.spec.input_files.values() if isinstance(loaded, Result) else ()),
        *source.files_read,
    ]
    paths = _save(files, Path(out), inputs, overwrite, is_edit=bool(request.into))
    if to == "casal2" and overwrite:
        _warn_of_earlier_copies(paths, source.files_read)
    return Written(paths, source.notes)


def _render(to: str, source: Source) -> Mapping[str, str | bytes]:
    """The files; or else one error that asks for every option that is lacking."""
    lacking = source.notes.lacking
    if source.request.m == "keep":
        source.notes.explain("The model keeps its own parameters of M.")
    try:
        _check_years(to, source)
        files = TARGETS[to].render(source)
    except InputError:
        if not lacking:  # or else it may be the fault of a stand-in
            raise
    if len(lacking) > 1:
        raise InputError("\n- ".join([f"This export needs {len(lacking)} more options.", *lacking]))
    if lacking:
        raise InputError(*lacking)
    return files


def _make_source(result: object, request: Request) -> Source:
    if is_study(result):
        raise InputError(
            "A study of tags is evidence for M. Give it to recommend as `direct_m`, alone or with "
            "ages and growth, and export that result."
        )
    m = find_m_dataset(result)
    if m is None or isinstance(result, Comparison):
        raise InputError(
            "Only the result of nm.recommend or nm.run, a folder of results, or M from nm.m_at_age "
            "can be exported. After a comparison, run the model that you chose."
        )
    return Source(read_unedited(m), request, result if isinstance(result, Result) else None)


def _check_options(to: str, request: Request) -> None:
    """Refuse the options that a target does not take."""
    target = TARGETS[to]
    for name, value in request.given.items():
        if not target.takes(name) and value is not False:
            others = ", ".join(f"`{x}`" for x in target.options.split())
            raise InputError(f"The target {to} takes no `{name}`. It takes: {others}.")
    if request.m not in target.forms_of_m:
        why = "takes M as known. For its uncertainty, use `draws`"
        if "prior" in target.forms_of_m:
            why = "takes any ogive, so a prior already keeps natmort's own shape"
        raise InputError(
            f"`m` can be only {' or '.join(target.forms_of_m)}. The target {to} {why}."
        )
    uses_age = to == "casal2" or request.profile or request.m not in ("fixed", "keep")
    if request.reference_age is not None and not uses_age:
        warn_of_no_effect("reference_age", "without a prior, a constant M or a profile")


def _check_years(to: str, source: Source) -> None:
    """Refuse M by year for a target with no years, and warn of options on years that do nothing."""
    request = source.request
    target = TARGETS[to]
    if source.is_by_year and target.takes("mean_of_years") and not target.takes("years"):
        one_year = " Or choose one year with `group`." if source.groups_are_years else ""
        source.notes.ask(
            f"This M changes by year, which the target {to} cannot take. To write its mean over "
            f"{min(source.years)} to {max(source.years)}, add `mean_of_years`.{one_year}"
        )
    if source.years and not source.is_by_year:
        source.notes.explain(f"M is its mean over {min(source.years)} to {max(source.years)}.")
    if request.mean_of_years and not source.years:
        warn_of_no_effect("mean_of_years", "on an M that is the same in every year")
    for name in ["other_years", "years"] if to in ("csv", "json") else ["other_years"]:
        if name in request.given and not source.is_by_year:
            warn_of_no_effect(name, "unless M is written by year")


def _save(
    files: Mapping[str, str | bytes], out: Path, inputs: list[Path], overwrite: bool, is_edit: bool
) -> list[Path]:
    """Write all the files or none, and return their paths.

    If ``out`` is a file, the first takes its name, and the rest its stem as a prefix. Copies of a
    user's files are written a character a byte, as they were read.
    """
    folder = out
    names = list(files)
    named = None
    kind = next((kind for name, kind in _KINDS.items() if name in files), "export")
    if out.suffix and not is_folder(out):
        if out.suffix.lower() == ".nc":
            raise InputError(
                f"{out.name} is the name of a stored result, which is never overwritten. Choose "
                "another `out`."
            )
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


def _warn_of_earlier_copies(written: list[Path], files_of_model: list[Path]) -> None:
    """Warn if the folder has copies of a model's other files from an earlier export."""
    copies = [written[0].with_name(path.name) for path in files_of_model]
    earlier = [x for x in copies if is_file(x) and not is_among(x, [*written, *files_of_model])]
    if earlier:
        warn(
            "check-other-file",
            f"{listing(earlier)} is from before this export. Use it only if it was made with the "
            "same result and options.",
        )
