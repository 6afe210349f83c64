"""Results, fits, copulas and datasets as NetCDF trees, and loading them again."""

import os
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from natmort.ages.counts import AgesRecord
from natmort.copula.model import Copula
from natmort.core import netcdf
from natmort.core.confinement import is_file, is_folder
from natmort.core.containers import groups_of, make_fit
from natmort.core.provenance import Provenance, Record, kind_of, stamp
from natmort.core.types import FilePath, Fit
from natmort.errors import Caveat, InputError, Note
from natmort.growth.recorded_ages import from_observed
from natmort.results.result import Comparison, Result
from natmort.results.spec import Spec, make_spec

_MAIN_FILES = ("mortality.nc", "comparison.nc", "calibration.nc")


class _StoredResult(Record):
    spec: str
    warnings: tuple[Caveat, ...]
    has_fit: bool | None = None  # which release 0.1.0 did not say
    notes: tuple[Note, ...] = ()


class _StoredComparison(Record):
    table: dict[str, list[Any]]
    warnings: tuple[Caveat, ...]
    notes: tuple[Note, ...] = ()


def as_tree(thing: Copula | xr.Dataset | Fit) -> xr.DataTree:
    if isinstance(thing, Copula):
        return thing.to_tree()
    if isinstance(thing, xr.Dataset):
        return xr.DataTree(thing.assign_attrs(stamp(kind_of(thing) or "draws")))
    if not groups_of(thing):
        raise InputError(
            f"Cannot save a {type(thing).__name__}. Give a result, a fit, a copula or a dataset."
        )
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=stamp("fit")), **groups_of(thing)})


def result_tree(result: Result) -> xr.DataTree:
    """All but its fits, which have files of their own so that ArviZ can open them."""
    stored = _StoredResult(
        spec=result.spec.to_toml(),
        warnings=result.warnings,
        has_fit=result.fit is not None,
        notes=result.notes,
    )
    groups = {name: getattr(result, name) for name in ("draws", "at_length", "at_age")}
    return xr.DataTree.from_dict({"/": stored.onto(xr.Dataset(attrs=stamp("result"))), **groups})


def comparison_tree(comparison: Comparison) -> xr.DataTree:
    groups = {name: getattr(comparison, name) for name in ("by_model", "at_length", "at_age")}
    for rank, fit in enumerate(comparison.fits.values()):
        groups |= {f"fit{rank}/{name}": group for name, group in groups_of(fit).items()}
    stored = _StoredComparison(
        table=comparison.table.to_dict("list"), warnings=comparison.warnings, notes=comparison.notes
    )
    return xr.DataTree.from_dict(
        {"/": stored.onto(xr.Dataset(attrs=stamp("comparison"))), **groups}
    )


def input_files(spec: Spec, folder: Path | None = None) -> list[Path]:
    """The files that a spec reads. Its paths start from ``folder``, if they are relative."""
    paths = [path if folder is None else folder / path for path in spec.paths.values()]
    return paths + [path / "calibration.nc" for path in paths]


def load(path: FilePath) -> Any:
    """Load what ``save`` or a command wrote, from its folder or its NetCDF file.

    Examples
    --------
    >>> result = nm.recommend(tmax=20, seed=1, out="out")
    >>> nm.load("out").adult_m.equals(result.adult_m)
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load needs the path of a file or a folder, not {path!r}.")
    path = Path(path)
    if is_folder(path):
        files = [path / name for name in _MAIN_FILES if is_file(path / name)]
        if not files:
            raise InputError(f"{path} holds no natmort result. Name the folder given to `out`.")
        path = files[0]
    tree = netcdf.read(path)
    try:
        return _from_tree(tree, path)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):  # a part is missing or garbled
        raise netcdf.damaged(path) from None


def _from_tree(tree: xr.DataTree, path: Path) -> Result | Comparison | Copula | Fit | xr.Dataset:
    match kind_of(tree):
        case "result":
            return _result_from(tree, path)
        case "comparison":
            return _comparison_from(tree)
        case "copula":
            return Copula.from_tree(tree)
    return _fit_from(tree) if tree.children else tree.to_dataset()


def _fit_from(tree: xr.DataTree) -> Fit:
    """A growth fit that was stored with no record of its ages gets one from its fish."""
    groups = groups_of(tree)
    posterior = groups.get("posterior", xr.Dataset())
    fitted = Provenance.of(posterior)
    lacks_ages = fitted.oldest_by_group and AgesRecord.of(posterior).sample_ages is None
    if lacks_ages and {"age", "count"} <= set(groups.get("observed_data", ())):
        ages = AgesRecord(sample_ages=from_observed(groups["observed_data"], fitted))
        groups["posterior"] = ages.onto(posterior)
    return make_fit(groups)


def _result_from(tree: xr.DataTree, path: Path) -> Result:
    stored = _StoredResult.of(tree)
    spec = make_spec(tomllib.loads(stored.spec), path.name)
    groups = groups_of(tree)
    has_fit = stored.has_fit
    if has_fit is None:
        has_fit = Provenance.of(groups["draws"]).n_fish is not None
    fit = load(path.with_name("growth.nc")) if has_fit else None
    if fit is not None:
        groups = {name: AgesRecord.of(fit.posterior).onto(x) for name, x in groups.items()}
    return Result(
        spec,
        fit=fit,
        draws=groups["draws"],
        at_length=groups["at_length"],
        at_age=groups["at_age"],
        warnings=stored.warnings,
        notes=stored.notes,
        naive=load(path.with_name("naive.nc")) if spec.naive and has_fit else None,
        folder=path.parent.resolve(),
    )


def _comparison_from(tree: xr.DataTree) -> Comparison:
    stored = _StoredComparison.of(tree)
    table = pd.DataFrame(stored.table)
    fits = {
        name: _fit_from(tree.children[f"fit{rank}"]) for rank, name in enumerate(table["model"])
    }
    groups = groups_of(tree)
    return Comparison(
        table,
        fits,
        groups["by_model"],
        groups["at_length"],
        groups["at_age"],
        stored.warnings,
        stored.notes,
    )
