"""Draws of life-history traits: an xarray Dataset with dims ``chain, draw[, group]``."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from natmort._version import __version__
from natmort.errors import InputError, listing
from natmort.inference.containers import groups_of

FORMAT = 1
SAMPLE = ("chain", "draw")

# Each trait's unit, and the limit that it must stay above. Tables list traits in this order.
TRAITS: dict[str, tuple[str, float]] = {
    "Linf": ("cm", 0),
    "K": ("1/year", 0),
    "t0": ("year", -np.inf),
    "sigma": ("1", 0),
    "rho": ("1", -np.inf),
    "skew": ("1", -np.inf),
    "nu": ("1", 2),
}
# Quantities that carry a prior in place of a trait. A fit keeps them so that PyMC's own
# functions can use it, but they add nothing to the traits, and go no further.
STAND_INS = ("youngest_share", "minus_t0", "scatter", "sigma_squared", "nu_minus_2")


def stamp(kind: str) -> dict[str, Any]:
    """The attributes that say what a dataset is, and what wrote it."""
    return {"natmort_kind": kind, "natmort_format": FORMAT, "natmort_version": __version__}


def with_units(draws: xr.Dataset) -> xr.Dataset:
    """The draws with known traits first, in their usual order, each with its unit."""
    order = [name for name in TRAITS if name in draws]
    draws = draws[order + [name for name in draws.data_vars if name not in order]].copy()
    for name in order:
        draws[name].attrs = {"units": TRAITS[name][0], **draws[name].attrs}
    return draws


def as_draws(source: Any, needs: Iterable[str] = ()) -> xr.Dataset:
    """The traits of a fit, a result or a dataset, checked."""
    if type(source).__name__ == "Copula":
        raise InputError("A copula is not draws yet. Call its sample method first.")
    if not isinstance(source, xr.Dataset | xr.DataTree):
        source = getattr(source, "draws", source)
    draws = groups_of(source).get("posterior", source)
    if isinstance(draws, xr.DataTree):
        draws = draws.to_dataset()
    if not isinstance(draws, xr.Dataset) or "draw" not in draws.dims:
        raise InputError(
            "Expected a fit, a result, or an xarray Dataset with dims chain and draw, but got "
            f"{type(source).__name__}. Make one with fit_growth or load."
        )
    if "chain" not in draws.dims:
        draws = draws.drop_vars("chain", errors="ignore").expand_dims(chain=[0])
    draws = draws.drop_vars(STAND_INS, errors="ignore").transpose(*SAMPLE, ...)
    missing = [name for name in needs if name not in draws]
    if missing:
        raise InputError(
            f"The draws lack {listing(missing)}; they hold {listing(draws.data_vars)}. If these "
            "go by other names in your model, rename them."
        )
    for name, variable in draws.items():
        _check(str(name), variable)
    return with_units(draws)


def _check(name: str, variable: xr.DataArray) -> None:
    bad = int((~np.isfinite(variable.values)).sum()) if variable.dtype.kind == "f" else 0
    if bad:
        raise InputError(
            f"{name} is NaN or infinite in {bad:,} of its draws. Find out why before going on, "
            "or remove those draws from every variable."
        )
    if name not in TRAITS:
        return
    unit, limit = TRAITS[name]
    if name != "nu" and (variable.values <= limit).any():
        raise InputError(
            f"{name} must be above {limit:g}, but is not in {share(variable <= limit)} of the "
            f"draws. If they are on a log scale, convert them to {unit}."
        )
    stated = variable.attrs.get("units", unit)
    if unit == "cm" and stated != unit:
        raise InputError(f"{name} is in {stated}. Convert it to cm, and set its units to 'cm'.")


def share(flags: Any) -> str:
    """The share of draws that are flagged, as a percentage that never rounds to 0."""
    return f"{100 * float(np.mean(np.asarray(flags))):.3g}%"


def recorded(dataset: xr.Dataset, name: str, default: Any = None) -> Any:
    """An attribute that holds JSON, since NetCDF has no lists of text or mappings."""
    return json.loads(dataset.attrs[name]) if name in dataset.attrs else default


def grid(name: str, values: Any, *, zero: bool = False) -> xr.DataArray:
    """Lengths or ages as a labelled axis. ``zero`` says whether 0 is allowed."""
    try:
        points = np.atleast_1d(np.asarray(values if np.isscalar(values) else list(values), float))
    except (TypeError, ValueError):
        raise InputError(
            f"The {name}s must be numbers, such as [1, 2, 3], not {values!r}."
        ) from None
    if points.ndim != 1 or not points.size or np.unique(points).size < points.size:
        raise InputError(f"The {name}s must be a flat list of one or more different numbers.")
    bad = points[~(np.isfinite(points) & ((points >= 0) if zero else (points > 0)))]
    if bad.size:
        rule = "0 or more" if zero else "above 0"
        raise InputError(f"Each {name} must be finite and {rule}, which {bad[0]:g} is not.")
    unit = {"units": "year" if name == "age" else "cm"}
    return xr.DataArray(points, dims=name, coords={name: (name, points, unit)})


def columns_of(draws: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Each scalar quantity's label, such as ``Linf[F]``, and its values by chain and draw."""
    for name, variable in draws.items():
        for index in np.ndindex(variable.shape[2:]):
            at = zip(variable.dims[2:], index, strict=True)
            label = ", ".join(str(variable[dim].values[i]) for dim, i in at)
            yield f"{name}[{label}]" if index else str(name), variable.values[:, :, *index]


def each_group(draws: xr.Dataset) -> Iterator[tuple[str | None, xr.Dataset]]:
    """Each group's label and its own draws. Draws with no groups come once, labelled None."""
    if "group" not in draws.dims:
        yield None, draws
        return
    for group in draws["group"].values:
        yield str(group), draws.sel(group=group, drop=True)
