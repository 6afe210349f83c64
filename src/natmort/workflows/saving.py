"""Writing a result's folder, or one NetCDF file."""

import dataclasses
import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from natmort.copula.model import Copula
from natmort.core import netcdf, ownership
from natmort.core.confinement import is_file
from natmort.core.files import Writing, staged, write_csv
from natmort.core.progress import report_progress
from natmort.core.provenance import Provenance
from natmort.core.types import FilePath, Fit
from natmort.errors import InputError
from natmort.growth.residuals import chains_of
from natmort.report import pages
from natmort.report.page import Section
from natmort.results.result import Comparison, Result
from natmort.results.spec import Spec
from natmort.results.storage import as_tree, comparison_tree, input_files, result_tree
from natmort.results.tables import difference_table, marked, mortality_table, parameter_table
from natmort.workflows.saved_inputs import files_for_inputs, write_inputs

SPEC_FILE = "run.toml"
_ALWAYS = ("report.html", "m_at_length.csv", "m_at_age.csv")


def save(thing: Result | Comparison | Fit | Copula | xr.Dataset, path: FilePath) -> None:
    """Save a result into a folder; or a fit, a copula or a dataset as one NetCDF file.

    In a folder, only natmort's own files are replaced. A file named as ``path`` is replaced,
    unless it is the one that the fish were read from.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), seed=1)
    >>> path = nm.save(fit, "growth.nc")
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"save needs the path of a file or a folder, not {path!r}.")
    path = Path(path)
    if isinstance(thing, Result):
        _save_result(thing, path)
    elif isinstance(thing, Comparison):
        with staged(path, comparison_files()) as scratch:
            write_comparison(thing, scratch)
    else:
        tree = as_tree(thing)
        sources = {Provenance.of(node).source for node in tree.subtree}
        inputs = [path] if path.name in sources else []
        with staged(path.parent, Writing({path.name: "other"}, inputs, named=path.name)) as scratch:
            netcdf.write(tree, scratch / path.name)


def _save_result(result: Result, folder: Path) -> None:
    spec = result.spec
    if result.folder is not None and result.folder != folder.resolve():
        spec = spec.changed(**{name: result.folder / path for name, path in spec.paths.items()})
    inputs = files_for_inputs(spec, has_fish=result.fish is not None)
    inputs = {option: _free_name(folder, name) for option, name in inputs.items()}
    writing = result_files(spec, result.fit is not None, "group" in result.draws.dims, inputs)
    with staged(folder, writing) as scratch:
        spec = write_inputs(spec, result.fish, inputs, scratch)
        write_result(dataclasses.replace(result, spec=spec), scratch)


def _free_name(folder: Path, name: str) -> str:
    """The name; or, if a file of the user's has it, the same with a number."""
    stem, suffix = name.rsplit(".", 1)
    candidates = itertools.chain([name], (f"{stem}_{n}.{suffix}" for n in itertools.count(2)))
    return next(
        name
        for name in candidates
        if not is_file(folder / name)
        or ownership.is_own(folder / name, ownership.entries_of(folder, [name]))
    )


def result_files(
    spec: Spec,
    has_fit: bool,
    has_groups: bool,
    inputs: Mapping[str, str],
    spec_file: str = SPEC_FILE,
) -> Writing:
    """What ``write_result`` and ``write_inputs`` are going to write."""
    optional = {
        ("growth.csv", "growth.nc"): has_fit,
        ("naive.csv", "naive.nc"): spec.naive,
        ("differences.csv",): has_groups,
        ("m_by_year_of_age.csv",): spec.yearly,
    }
    names = [*_ALWAYS, "adult_m.csv", spec_file, "mortality.nc"]
    names += [name for files, is_written in optional.items() if is_written for name in files]
    # A later run leaves saved inputs where they are, since each may be the only copy.
    files = dict.fromkeys(names, "result") | dict.fromkeys(inputs.values(), "fish")
    return Writing(files, input_files(spec), last="mortality.nc")


def write_result(
    result: Result, folder: Path, sections: Sequence[Section] = (), spec_file: str = SPEC_FILE
) -> None:
    """Write a run's files. ``sections`` are more for its report."""
    report_progress("Writing the results")
    (folder / "report.html").write_text(pages.result_page(result, sections), encoding="utf-8")
    at_age = result.at_age
    tables = {"m_at_length": mortality_table(result.at_length), "m_at_age": mortality_table(at_age)}
    tables["adult_m"] = result.adult_m
    if "M_year" in at_age:
        tables["m_by_year_of_age"] = mortality_table(at_age.assign(M=at_age["M_year"]))
    for name, fit in (("growth", result.fit), ("naive", result.naive)):
        if fit is not None:
            tables[name] = parameter_table(chains_of(fit))
            netcdf.write(as_tree(fit), folder / f"{name}.nc")
    if result.draws.sizes.get("group", 0) > 1:
        tables["differences"] = difference_table(chains_of(result) if result.fit else result.draws)
    for name, table in tables.items():
        write_csv(marked(table, result.provenance), folder / f"{name}.csv")
    netcdf.write(result_tree(result), folder / "mortality.nc")
    (folder / spec_file).write_text(result.spec.to_toml(), encoding="utf-8")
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
        write_csv(marked(table, Provenance.of(comparison.at_age)), folder / f"{name}.csv")
    netcdf.write(comparison_tree(comparison), folder / "comparison.nc")
