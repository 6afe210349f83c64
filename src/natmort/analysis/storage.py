"""Saving and loading results, fits, copulas and datasets, as NetCDF, CSV and TOML."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from natmort.analysis.result import Comparison, Result
from natmort.analysis.spec import make_spec
from natmort.analysis.summaries import summary
from natmort.copula import Copula
from natmort.draws import FORMAT, stamp
from natmort.errors import InputError
from natmort.files import staged, write_csv
from natmort.inference.containers import groups_of, make_fit

# What a run or a comparison may write. A new result replaces them all, so that no folder ever
# mixes the files of two analyses.
FILES = (
    *("growth.csv", "differences.csv", "m_at_length.csv", "m_at_age.csv", "run.toml"),
    *("estimates.csv", "prior.csv", "m_by_year_of_age.csv", "report.html", "naive.csv", "naive.nc"),
    *("growth.nc", "mortality.nc", "comparison.csv", "m_by_model.csv", "comparison.nc"),
)


def save(thing: Any, path: Any) -> None:
    """Save a result into a folder; or a fit, a copula or a dataset as one NetCDF file."""
    path = Path(path)
    if isinstance(thing, Result | Comparison):
        with staged(path, FILES) as scratch:
            (write_result if isinstance(thing, Result) else write_comparison)(thing, scratch)  # type: ignore[arg-type]
        return
    with staged(path.parent) as scratch:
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
    tree.to_netcdf(path, engine="h5netcdf")


def marked(table: pd.DataFrame, attrs: Any) -> pd.DataFrame:
    """The table, with a last column if it must not be taken at face value."""
    notes = ["NOT CONVERGED"] * (not attrs.get("converged", 1))
    notes += ["simulated data"] * bool(attrs.get("simulated"))
    return table.assign(note="; ".join(notes)) if notes else table


def write_result(result: Result, folder: Path, extra: Mapping[str, Any] | None = None) -> None:
    """Write a run's files. ``extra`` holds more sections for its report."""
    from natmort.analysis.pages import result_page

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
    (folder / "run.toml").write_text(result.spec.to_toml(), encoding="utf-8")


def write_comparison(comparison: Comparison, folder: Path) -> None:
    from natmort.analysis.pages import comparison_page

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
    path = Path(path)
    if path.is_dir():
        files = [
            path / n
            for n in ("mortality.nc", "comparison.nc", "calibration.nc")
            if (path / n).exists()
        ]
        if not files:
            raise InputError(f"{path} holds no natmort result. Name the folder given to --out.")
        path = files[0]
    tree = read_tree(path)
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
    if not path.is_file():
        raise InputError(f"There is no file or folder {path}. Check its name.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(
            f"{path} is damaged, or is not a NetCDF file. Restore it, or run the analysis again."
        ) from None
    if tree.attrs.get("natmort_format", FORMAT) > FORMAT:
        raise InputError(
            f"{path} was written by natmort {tree.attrs.get('natmort_version')}, in a newer "
            "format. Upgrade natmort to open it."
        )
    return tree
