"""``run``: a whole analysis, from its data to its folder."""

import dataclasses
import logging
import os
from pathlib import Path

import xarray as xr

from natmort.core.containers import groups_of
from natmort.core.files import Writing, check_folder, is_among, staged, write_csv
from natmort.core.ownership import was_edited
from natmort.core.progress import Watcher, watched_by
from natmort.core.signatures import with_options
from natmort.core.types import FilePath
from natmort.errors import listing_notes
from natmort.results.result import Result
from natmort.results.spec import Spec
from natmort.traits.tmax import values_by_group
from natmort.workflows import analysis
from natmort.workflows.resolving import Data, Job, resolve
from natmort.workflows.saved_inputs import files_for_inputs, write_inputs
from natmort.workflows.saving import SPEC_FILE, result_files, write_result

_log = logging.getLogger("natmort")
RESOLVED_SPEC_FILE = "resolved.toml"


@with_options
def run(
    data: Data, *, out: FilePath | None = None, progress: Watcher = None, options: Spec
) -> Result:
    """Run a whole analysis, and write its files into the folder ``out`` if one is given.

    ``data`` is a file of fish, a TOML spec, a DataFrame, or fish from ``read``; a PyMC model, or a
    fit; an earlier result, for new M with no refit; or None, to work from typed ``values`` alone.
    The options override those of a spec file or a result. M is the recommended one, unless
    ``estimator`` names another.

    ``progress`` is whether to show a bar; or a function that is told of each stage, and can raise
    ``natmort.errors.Cancelled`` to stop the run. Nothing is written then.

    Examples
    --------
    >>> result = nm.run(nm.example(), by="sex", ages=range(1, 16), seed=1, out="out")
    >>> result.converged, result.at_age["M"].dims
    (True, ('chain', 'draw', 'group', 'age'))
    """
    with watched_by(progress), listing_notes():
        return carry_out(resolve(data, options, lists_formulas=True), out)


def carry_out(job: Job, out: FilePath | None) -> Result:
    if out is None:
        return analysis.analyse(job)
    writing = files_of(job, out)
    check_folder(out, writing)
    result = analysis.analyse(job)
    with staged(out, writing) as scratch:
        if result.estimation is not None:
            write_csv(result.estimation.table(), scratch / "estimates.csv")
            write_csv(result.estimation.lognormals(), scratch / "prior.csv")
        inputs = files_for_inputs(job.spec, job.has_fish)
        spec = write_inputs(result.spec, result.fish, inputs, scratch)
        result = dataclasses.replace(result, spec=spec, folder=Path(out).resolve())
        spec_file = SPEC_FILE if SPEC_FILE in writing.files else RESOLVED_SPEC_FILE
        write_result(result, scratch, spec_file=spec_file)
    return result


def files_of(job: Job, out: FilePath) -> Writing:
    """What a run is going to write, and what it reads."""
    spec_file = SPEC_FILE
    read = [] if job.spec_file is None else [job.spec_file]
    if isinstance(out, str | os.PathLike) and is_among(Path(out, SPEC_FILE), read):
        # An earlier result is being run again in place. Its own spec is replaced with the rest,
        # unless the user has edited it.
        if was_edited(Path(out, SPEC_FILE)):
            spec_file = RESOLVED_SPEC_FILE
            _log.info("Your %s is kept. The full settings go in %s.", SPEC_FILE, spec_file)
        else:
            read = []
    inputs = files_for_inputs(job.spec, job.has_fish)
    writing = result_files(job.spec, not job.is_typed, _has_groups(job), inputs, spec_file)
    of_typed_values = ["estimates.csv", "prior.csv"] if job.lists_formulas else []
    files = {**writing.files, **dict.fromkeys(of_typed_values, "result")}
    return dataclasses.replace(writing, files=files, inputs=[*writing.inputs, *read])


def _has_groups(job: Job) -> bool:
    if isinstance(job.in_memory, Result):
        return "group" in job.in_memory.draws.dims
    given = groups_of(job.in_memory).get("posterior", job.in_memory)
    if isinstance(given, xr.Dataset):
        return "group" in given.dims
    if job.is_typed:
        typed = [job.spec.tmax, *(job.spec.values or {}).values()]
        return any(isinstance(x, str | dict) and values_by_group(x) for x in typed)
    return job.spec.by is not None or "group" in getattr(given, "coords", ())
