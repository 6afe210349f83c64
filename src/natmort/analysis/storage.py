"""Results, fits, copulas and datasets as NetCDF trees; and opening those, and spec files."""

import hashlib
import os
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from pydantic import ValidationError

from natmort.analysis import migrate
from natmort.analysis.fits import rebuild_model
from natmort.analysis.result import Comparison, Result
from natmort.analysis.spec import SPEC_FORMAT, Chosen, Spec
from natmort.copula.model import Copula
from natmort.core import netcdf
from natmort.core.draws import groups_of, make_fit
from natmort.core.paths import is_file, is_folder
from natmort.core.provenance import Record, kind_of, stamp
from natmort.core.types import FilePath, Fit
from natmort.errors import Caveat, InputError, Note, known_options, listing
from natmort.growth.loo import remember_model
from natmort.mortality.datasets import read_schedule
from natmort.mortality.direct import read_studies
from natmort.tags import study

_MAIN_FILES = ("mortality.nc", "comparison.nc", "calibration.nc", study.FILE)
_MOST_NESTED = 8  # tables and lists within one another, in a spec


class _StoredResult(Record):
    """``fits`` has a checksum of the draws in each file of a fit, by the file's name."""

    spec: str
    fits: dict[str, str]
    warnings: tuple[Caveat, ...]
    notes: tuple[Note, ...] = ()
    lists_formulas: bool = False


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


def fit_files(result: Result) -> dict[str, Fit]:
    """A result's fits have files of their own, so that ArviZ can open them."""
    fits = {"growth.nc": result.fit, "naive.nc": result.naive}
    return {name: fit for name, fit in fits.items() if fit is not None}


def result_tree(result: Result) -> xr.DataTree:
    stored = _StoredResult(
        spec=result.spec.to_toml(result.chosen),
        fits={name: _checksum_draws(fit) for name, fit in fit_files(result).items()},
        warnings=result.warnings,
        notes=result.notes,
        lists_formulas=result.lists_formulas,
    )
    groups = {name: getattr(result, name) for name in ("draws", "at_length", "at_age")}
    if result.assessment is not None:
        groups["assessment"] = result.assessment.to_dataset()
    return xr.DataTree.from_dict({"/": stored.onto(xr.Dataset(attrs=stamp("result"))), **groups})


def _checksum_draws(fit: Fit) -> str:
    digest = hashlib.sha256()
    for name in sorted(
        x for x, values in fit.posterior.data_vars.items() if values.dtype.kind == "f"
    ):
        digest.update(fit.posterior[name].values.astype("<f8").tobytes())
    return digest.hexdigest()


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


def load(path: FilePath) -> Any:
    """Load what ``save`` or a command wrote, from its folder or its NetCDF file.

    Parameters
    ----------
    path : path

    Returns
    -------
    result, comparison, fit, copula or xarray.Dataset
        Whichever was saved.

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
            raise InputError(
                f"{path} holds no natmort result. Name the folder given to `out`; or in a batch, "
                "one of those in its folder stocks."
            )
        path = files[0]
    tree = netcdf.read(path)
    try:
        return _from_tree(migrate.upgrade_tree(tree, path), path)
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
    return make_fit(groups_of(tree)) if tree.children else tree.to_dataset()


def _result_from(tree: xr.DataTree, path: Path) -> Result:
    stored = _StoredResult.of(tree)
    groups = groups_of(tree)
    fits = {name: load(path.with_name(name)) for name in stored.fits}
    for name, fit in fits.items():
        if not groups_of(fit) or stored.fits[name] not in (_checksum_draws(fit), migrate.CHECKED):
            raise migrate.of_another_run(path.with_name(name))
    spec, chosen = _parse_spec(stored.spec, path.resolve())
    fit = fits.get("growth.nc")
    if fit is not None and spec.data and not spec.effects and not spec.per_fish:
        remember_model(fit, lambda: rebuild_model(spec, fit))
    return Result(
        spec,
        chosen,
        fit=fit,
        naive=fits.get("naive.nc"),
        draws=groups["draws"],
        schedule=read_schedule(groups["at_age"]),
        at_length=groups["at_length"],
        at_age=groups["at_age"],
        warnings=stored.warnings,
        notes=stored.notes,
        lists_formulas=stored.lists_formulas,
        assessment=groups["assessment"]["M"] if "assessment" in groups else None,
    )


def _comparison_from(tree: xr.DataTree) -> Comparison:
    stored = _StoredComparison.of(tree)
    table = pd.DataFrame(stored.table)
    fits = {
        name: make_fit(groups_of(tree.children[f"fit{rank}"]))
        for rank, name in enumerate(table["model"])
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


# Specs


def read_spec(path: Path) -> tuple[Spec, Chosen]:
    """Read a spec file, and natmort's record in it. Its paths start from its own folder."""
    try:
        return _parse_spec(path.read_text(encoding="utf-8-sig"), path)
    except OSError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text needs quotes, and a Windows path "
            "needs single quotes."
        ) from None


def _parse_spec(text: str, path: Path) -> tuple[Spec, Chosen]:
    settings = tomllib.loads(text)
    _check_nesting(settings, path.name)
    stated = settings.get("format", 1)
    if isinstance(stated, int) and stated > SPEC_FORMAT:
        raise InputError(f"{path.name} has format {stated}, from a newer natmort. Upgrade natmort.")
    if stated == 1:
        settings = migrate.upgrade_spec(settings)
    for table, inside in settings.items():  # in TOML, a setting below a [table] belongs to it
        own = {"tmax", *(Chosen.model_fields if table == "chosen" else ())}
        names = inside if isinstance(inside, dict) and table not in ("where", "missing") else ()
        if strays := [name for name in names if name in Spec.declared() and name not in own]:
            raise InputError(f"In {path.name}, move {listing(strays)} above the [{table}] line.")
    known_options(path.name, settings, [*Spec.declared(), "chosen"])
    try:
        chosen = Chosen.model_validate(settings.pop("chosen", {}))
        settings["direct_m"] = read_studies(settings.get("direct_m"), path.parent)
        spec = Spec(**settings).changed(format=None)
    except ValidationError:
        raise InputError(f"In {path.name}, the table [chosen] was changed. Delete it.") from None
    except InputError as fault:  # in a file, a setting is spelled as it is in Python
        raise InputError(f"In {path.name}, {fault}") from None
    # Unlike Path.expanduser, this leaves alone a ~name that is no user's.
    paths = {name: path.parent / os.path.expanduser(x) for name, x in spec.paths.items()}  # noqa: PTH111
    return spec.changed(**paths), chosen


def _check_nesting(value: object, name: str, depth: int = 0) -> None:
    if depth > _MOST_NESTED:
        raise InputError(f"{name} has tables or lists nested more deeply than any setting's.")
    for inner in (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    ):
        _check_nesting(inner, name, depth + 1)
