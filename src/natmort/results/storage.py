"""Saving and loading results, fits, copulas and datasets, as NetCDF, CSV and TOML."""

import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from natmort.copula.fitting import Copula
from natmort.core import netcdf
from natmort.core.containers import groups_of, make_fit
from natmort.core.draws import FORMAT, stamp
from natmort.core.files import Writing, is_file, is_folder, staged, write_csv
from natmort.errors import InputError
from natmort.results.result import Comparison, Result
from natmort.results.spec import Spec, make_spec, paths_in
from natmort.results.summaries import summary

SPEC_FILE = "run.toml"
_ALWAYS = ("report.html", "m_at_length.csv", "m_at_age.csv")


def result_files(spec: Spec, has_fit: bool, spec_file: str = SPEC_FILE) -> Writing:
    """What ``write_result`` is going to write for a spec."""
    names = [*_ALWAYS, spec_file, "mortality.nc"]
    if has_fit:
        names += ["growth.csv", "growth.nc"]
    if spec.naive:
        names += ["naive.csv", "naive.nc"]
    if spec.by:
        names.append("differences.csv")
    if spec.yearly:
        names.append("m_by_year_of_age.csv")
    return Writing(dict.fromkeys(names, "result"), input_files(spec), last="mortality.nc")


def comparison_files(inputs: Sequence[Path] = ()) -> Writing:
    """What ``write_comparison`` is going to write."""
    names = [*_ALWAYS, "comparison.csv", "m_by_model.csv", "comparison.nc"]
    return Writing(dict.fromkeys(names, "result"), inputs, last="comparison.nc")


def input_files(spec: Spec) -> list[Path]:
    """The files that a spec reads."""
    paths = [Path(getattr(spec, name)) for name in paths_in(spec.model_dump())]
    return paths + [path / "calibration.nc" for path in paths]


def save(thing: Any, path: Any) -> None:
    """Save a result into a folder; or a fit, a copula or a dataset as one NetCDF file.

    In a folder, only natmort's own files are replaced. A file named as ``path`` is replaced.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"save needs the path of a file or a folder, not {path!r}.")
    path = Path(path)
    if isinstance(thing, Result):
        with staged(path, result_files(thing.spec, thing.fit is not None)) as scratch:
            write_result(thing, scratch)
    elif isinstance(thing, Comparison):
        with staged(path, comparison_files()) as scratch:
            write_comparison(thing, scratch)
    else:
        with staged(path.parent, Writing({path.name: "other"}, named=path.name)) as scratch:
            write_tree(as_tree(thing), scratch / path.name)


def as_tree(thing: Any) -> xr.DataTree:
    if isinstance(thing, Copula):
        return thing.to_tree()
    if isinstance(thing, xr.Dataset):
        return xr.DataTree(thing.assign_attrs(stamp(thing.attrs.get("natmort_kind", "draws"))))
    if not groups_of(thing):
        raise InputError(
            f"Cannot save a {type(thing).__name__}. Give a result, a fit, a copula or a dataset."
        )
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=stamp("fit")), **groups_of(thing)})


def write_tree(tree: xr.DataTree, path: Path) -> None:
    netcdf.write(tree, path)


def marked(table: pd.DataFrame, attrs: Any) -> pd.DataFrame:
    """The table, with a last column if it must not be taken at face value."""
    notes = ["NOT CONVERGED"] * (not attrs.get("converged", 1))
    notes += ["simulated data"] * bool(attrs.get("simulated"))
    return table.assign(note="; ".join(notes)) if notes else table


def write_result(
    result: Result, folder: Path, extra: Mapping[str, Any] | None = None, spec_file: str = SPEC_FILE
) -> None:
    """Write a run's files. ``extra`` holds more sections for its report."""
    from natmort.report.pages import result_page

    (folder / "report.html").write_text(result_page(result, **extra or {}), encoding="utf-8")
    tables = {"m_at_length": summary(result.at_length), "m_at_age": summary(result.at_age)}
    if "M_year" in result.at_age:
        tables["m_by_year_of_age"] = summary(result.at_age.assign(M=result.at_age["M_year"]))
    if result.fit is not None:
        tables["growth"] = summary(result)
        write_tree(as_tree(result.fit), folder / "growth.nc")
    if result.naive is not None:
        tables["naive"] = summary(result.naive)
        write_tree(as_tree(result.naive), folder / "naive.nc")
    if result.draws.sizes.get("group", 0) > 1:
        tables["differences"] = summary(result, differences=True)
    for name, table in tables.items():
        write_csv(marked(table, result.draws.attrs), folder / f"{name}.csv")
    own = {"spec": result.spec.to_toml(), "warnings": json.dumps(result.warnings)}
    groups = {name: getattr(result, name) for name in ("draws", "at_length", "at_age")}
    root = xr.Dataset(attrs=stamp("result") | own)
    write_tree(xr.DataTree.from_dict({"/": root, **groups}), folder / "mortality.nc")
    (folder / spec_file).write_text(result.spec.to_toml(), encoding="utf-8")


def write_comparison(comparison: Comparison, folder: Path) -> None:
    from natmort.report.pages import comparison_page

    (folder / "report.html").write_text(comparison_page(comparison), encoding="utf-8")
    tables = {
        "comparison": comparison,
        "m_by_model": comparison.by_model,
        "m_at_length": comparison.at_length,
        "m_at_age": comparison.at_age,
    }
    for name, source in tables.items():
        write_csv(marked(summary(source), comparison.at_age.attrs), folder / f"{name}.csv")
    groups = {name: getattr(comparison, name) for name in ("by_model", "at_length", "at_age")}
    for rank, fit in enumerate(comparison.fits.values()):
        groups |= {f"fit{rank}/{name}": group for name, group in groups_of(fit).items()}
    own = {"table": json.dumps(comparison.table.to_dict("list"))}
    root = xr.Dataset(
        attrs=stamp("comparison") | own | {"warnings": json.dumps(comparison.warnings)}
    )
    write_tree(xr.DataTree.from_dict({"/": root, **groups}), folder / "comparison.nc")


def load(path: Any) -> Any:
    """Load what ``save`` or a command wrote, from its folder or its NetCDF file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load needs the path of a file or a folder, not {path!r}.")
    path = Path(path)
    if is_folder(path):
        files = [
            path / n
            for n in ("mortality.nc", "comparison.nc", "calibration.nc")
            if (path / n).exists()
        ]
        if not files:
            raise InputError(f"{path} holds no natmort result. Name the folder given to --out.")
        path = files[0]
    tree = read_tree(path)
    try:
        return _from_tree(tree, path)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):  # a part is missing or garbled
        raise netcdf.damaged(path) from None


def _from_tree(tree: xr.DataTree, path: Path) -> Any:
    kind = tree.attrs.get("natmort_kind")
    if kind == "result":
        groups = groups_of(tree)
        spec = make_spec(tomllib.loads(tree.attrs["spec"]), path.name)
        warnings = tuple(json.loads(tree.attrs["warnings"]))
        fit = load(path.with_name("growth.nc")) if "n_fish" in groups["draws"].attrs else None
        naive = load(path.with_name("naive.nc")) if spec.naive else None
        return Result(spec, fit, **groups, warnings=warnings, naive=naive)
    if kind == "comparison":
        table, groups = pd.DataFrame(json.loads(tree.attrs["table"])), groups_of(tree)
        fits = {name: make_fit(groups_of(tree[f"fit{i}"])) for i, name in enumerate(table["model"])}
        datasets = {name: groups[name] for name in ("by_model", "at_length", "at_age")}
        return Comparison(
            table, fits, **datasets, warnings=tuple(json.loads(tree.attrs["warnings"]))
        )
    if kind == "copula":
        return Copula.from_tree(tree)
    return make_fit(groups_of(tree)) if tree.children else tree.to_dataset()


def read_tree(path: Path) -> xr.DataTree:
    if not is_file(path):
        raise InputError(f"There is no file or folder {path}. Check its name.")
    tree = netcdf.read(path)
    if tree.attrs.get("natmort_format", FORMAT) > FORMAT:
        raise InputError(
            f"{path} was written by natmort {tree.attrs.get('natmort_version')}, in a newer "
            "format. Upgrade natmort to open it."
        )
    return tree
