"""Saving a result as a folder, with a copy or a checksum of each input; or a fit as a file."""

import dataclasses
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from natmort.analysis.job import Job
from natmort.analysis.result import Comparison, Result
from natmort.analysis.storage import as_tree, comparison_tree, fit_files, result_tree
from natmort.analysis.tables import difference_table, marked, mortality_table, parameter_table
from natmort.copula.model import Copula
from natmort.core import netcdf
from natmort.core.files import Writing, check_folder, is_among, staged, was_edited, write_csv
from natmort.core.progress import report_progress
from natmort.core.provenance import Provenance
from natmort.core.types import FilePath, Fit
from natmort.errors import InputError
from natmort.growth.residuals import chains_of
from natmort.report import pages
from natmort.report.page import Section
from natmort.workflows.held_inputs import hold_inputs, name_held_inputs

_log = logging.getLogger("natmort")
SPEC_FILE = "run.toml"
_RESOLVED_SPEC_FILE = "resolved.toml"
_ALWAYS = ("report.html", "m_at_length.csv", "m_at_age.csv")


def save(thing: Result | Comparison | Fit | Copula | xr.Dataset, path: FilePath) -> None:
    """Save a result into a folder; or a fit, a copula or a dataset as one NetCDF file.

    Parameters
    ----------
    thing : result, comparison, fit, copula or xarray.Dataset
        What to save. ``load`` reads it back.
    path : path
        In a folder, only natmort's own files are replaced. A file is replaced, unless it is the
        one that the fish were read from.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), seed=1)
    >>> nm.save(fit, "growth.nc")
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"save needs the path of a file or a folder, not {path!r}.")
    path = Path(path)
    if isinstance(thing, Result):
        job = Job(thing.spec, thing.chosen, thing, lists_formulas=thing.lists_formulas)
        save_result(thing, plan_files(job, path))
    elif isinstance(thing, Comparison):
        with staged(path, comparison_files()) as scratch:
            write_comparison(thing, scratch)
    else:
        tree = as_tree(thing)
        sources = {Provenance.of(node).source for node in tree.subtree}
        inputs = [path] if path.name in sources else []
        with staged(path.parent, Writing({path.name: "other"}, inputs, named=path.name)) as scratch:
            netcdf.write(tree, scratch / path.name)


@dataclass(frozen=True)
class Plan:
    """A result's files. ``held`` names the copy of each input that its folder is to hold."""

    folder: Path
    writing: Writing
    held: dict[str, str]
    spec_file: str


def plan_files(job: Job, out: FilePath, more: Writing | None = None) -> Plan:
    """List what a job will write, with any ``more``, and check that the folder can take it."""
    folder = check_folder(out, Writing())
    spec = job.spec
    spec_file, read = SPEC_FILE, [*spec.input_files.values(), *filter(None, [job.spec_file])]
    if job.spec_file is not None and is_among(folder / SPEC_FILE, [job.spec_file]):
        # An earlier result is being run again in place. Its spec is replaced, unless it was edited.
        if was_edited(folder / SPEC_FILE):
            spec_file = _RESOLVED_SPEC_FILE
            _log.info("Your %s is kept. The result's own spec goes in %s.", SPEC_FILE, spec_file)
        else:
            read.remove(job.spec_file)
    source = job.source
    has_fit = source.fit is not None if isinstance(source, Result) else not job.is_typed
    optional = {
        ("growth.csv", "growth.nc"): has_fit,
        ("naive.csv", "naive.nc"): spec.naive,
        ("m_by_year_of_age.csv",): spec.yearly,
        ("old_and_new.csv",): spec.assessment is not None,
        ("estimates.csv", "prior.csv"): job.lists_formulas,
    }
    names = [*_ALWAYS, "adult_m.csv", "differences.csv", spec_file, "mortality.nc"]
    names += [name for files, is_written in optional.items() if is_written for name in files]
    has_fish = source.fish is not None if isinstance(source, Result) else job.has_fish
    held = name_held_inputs(spec, has_fish, folder)
    # A later run leaves held inputs where they are, since each may be the only copy.
    files = dict.fromkeys(names, "result") | dict.fromkeys(held.values(), "fish")
    more = more or Writing()
    writing = Writing({**files, **more.files}, [*read, *more.inputs], last="mortality.nc")
    return Plan(check_folder(folder, writing), writing, held, spec_file)


def save_result(result: Result, plan: Plan) -> None:
    """Write a result's files, all or none."""
    with staged(plan.folder, plan.writing) as scratch:
        write_result(result, plan, scratch)


def write_result(
    result: Result, plan: Plan, scratch: Path, sections: Sequence[Section] = ()
) -> None:
    """Write a result's files into a scratch folder. ``sections`` are more for its report."""
    report_progress("Writing the results")
    (scratch / "report.html").write_text(pages.result_page(result, sections), encoding="utf-8")
    at_age = result.at_age
    tables = {"m_at_length": mortality_table(result.at_length), "m_at_age": mortality_table(at_age)}
    tables["adult_m"] = result.adult_m
    if result.assessment is not None:
        tables["old_and_new"] = result.old_and_new
    if "M_year" in at_age:
        tables["m_by_year_of_age"] = mortality_table(at_age.assign(M=at_age["M_year"]))
    for name, fit in fit_files(result).items():
        tables[Path(name).stem] = parameter_table(chains_of(fit))
        netcdf.write(as_tree(fit), scratch / name)
    if (chains := chains_of(result)).sizes.get("group", 0) > 1:
        tables["differences"] = difference_table(chains)
    if result.formulas is not None:
        tables |= {"estimates": result.formulas.table(), "prior": result.formulas.lognormals()}
    for name, table in tables.items():
        write_csv(marked(table, result.provenance), scratch / f"{name}.csv")
    folder = plan.folder.resolve()
    spec, chosen = hold_inputs(result, plan.held, scratch, folder)
    netcdf.write(
        result_tree(dataclasses.replace(result, spec=spec, chosen=chosen)), scratch / "mortality.nc"
    )
    (scratch / plan.spec_file).write_text(spec.to_toml(chosen), encoding="utf-8")
    report_progress("Writing the results", 1.0)  # the last chance to cancel


def comparison_files(inputs: Sequence[Path] = ()) -> Writing:
    """What ``write_comparison`` is going to write."""
    names = [*_ALWAYS, "comparison.csv", "m_by_model.csv", "comparison.nc"]
    return Writing(dict.fromkeys(names, "result"), inputs, last="comparison.nc")


def write_comparison(comparison: Comparison, folder: Path) -> None:
    report_progress("Writing the results")
    (folder / "report.html").write_text(pages.comparison_page(comparison), encoding="utf-8")
    tables = {
        "comparison": comparison.table,
        "m_by_model": mortality_table(comparison.by_model),
        "m_at_length": mortality_table(comparison.at_length),
        "m_at_age": mortality_table(comparison.at_age),
    }
    for name, table in tables.items():
        write_csv(marked(table, comparison.provenance), folder / f"{name}.csv")
    netcdf.write(comparison_tree(comparison), folder / "comparison.nc")
