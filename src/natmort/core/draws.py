"""Draws of life-history traits: an xarray Dataset with dims ``chain, draw[, group]``."""

import functools
import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from natmort._version import __version__
from natmort.core import limits
from natmort.core.containers import groups_of
from natmort.errors import InputError, listing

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
    "L0": ("cm", 0),
    "k_gompertz": ("1/year", 0),
    "k_logistic": ("1/year", 0),
    "t_inflection": ("year", -np.inf),
    "Linf_vb": ("cm", 0),
    "t0_vb": ("year", -np.inf),
    "Lmax": ("cm", 0),
    "Lmat": ("cm", 0),
    "Lmat_width": ("cm", 0),
    "tmat": ("year", 0),
    "tmat_width": ("year", 0),
    "lw_a": ("g/cm^b", 0),
    "lw_b": ("1", 0),
    "total_ratio": ("1", 0),
    "fork_ratio": ("1", 0),
    "standard_ratio": ("1", 0),
    "tmax": ("year", 0),
    "GSI": ("1", 0),
    "temperature": ("°C", -np.inf),
    "length": ("cm", 0),
    "age": ("year", -np.inf),
    "weight": ("g", 0),
    "dry_weight": ("g", 0),
    "Winf": ("g", 0),
    "body_energy": ("kJ", 0),
    "survival": ("1", 0),
    "peak_share": ("1", 0),
    "senescence": ("1", 1),
    "first_age": ("year", -np.inf),
    "M_ref": ("1/year", 0),
    "L_ref": ("cm", 0),
    "M_inf": ("1/year", 0),
}
# Quantities that carry a prior in place of a trait. A fit keeps them so that PyMC's own
# functions can use it, but they add nothing to the traits, and go no further.
STAND_INS: tuple[str, ...] = (
    "youngest_share",
    "minus_t0",
    "scatter",
    "sigma_squared",
    "nu_minus_2",
)
_CARRIERS = (*STAND_INS, *TRAITS)
STAND_INS += ("age_slope", "age_steps", "age_step", "group_level")  # the age composition
STAND_INS += tuple(f"{name}_{role}" for name in _CARRIERS for role in ("population", "z"))


def stamp(kind: str) -> dict[str, Any]:
    """The attributes that say what a dataset is, and what wrote it."""
    return {"natmort_kind": kind, "natmort_format": FORMAT, "natmort_version": __version__}


def with_units(draws: xr.Dataset) -> xr.Dataset:
    """The draws with known traits first, in their usual order, each with its unit."""
    order = [name for name in TRAITS if name in draws]
    draws = draws[order + [name for name in draws.data_vars if name not in order]].copy()
    for name in order:
        draws[name].attrs = {"units": TRAITS[name][0], **draws[name].attrs}
    if draws.attrs.get("errors") == "normal" and "sigma" in draws:
        draws["sigma"].attrs["units"] = "cm"
    return draws


def as_draws(source: Any, needs: Iterable[str] = ()) -> xr.Dataset:
    """The traits of a fit, a result or a dataset, checked. A list of them is joined."""
    if isinstance(source, list | tuple) and source:
        source = functools.reduce(_join, map(as_draws, source))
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
    if {"L0", "Linf", "K"} <= set(draws) and "t0" not in draws and "t0_vb" not in draws:
        check_below_linf(draws, "L0", every_draw=True)
        t0: Any = np.log1p(-draws["L0"] / draws["Linf"]) / draws["K"]
        draws["t0"] = t0.drop_attrs(deep=False)
    return with_units(draws)


def _join(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Two independent sets of draws as one, with as many draws as the first."""
    shared = [name for name in second.data_vars if name in first]
    if shared:
        raise InputError(f"Two of these fits both hold {listing(shared)}. Drop it from one.")
    labels = [list(x["group"].values) for x in (first, second) if "group" in x.dims]
    if len(labels) == 2 and labels[0] != labels[1]:
        raise InputError(
            f"These fits have different groups: {listing(labels[0])}, and {listing(labels[1])}. "
            "Fit both by the same column."
        )
    shape, size = [first.sizes[dim] for dim in SAMPLE], second.sizes["chain"] * second.sizes["draw"]
    # Shuffled, so that fits which share a seed cannot be correlated by it.
    order = np.resize(np.random.default_rng(len(first)).permutation(size), shape)
    added = {
        name: (x.dims, x.values.reshape(size, *x.shape[2:])[order], x.attrs)
        for name, x in second.items()
        if x.dims[:2] == SAMPLE
    }
    joined = first.assign(added).assign_coords({"group": labels[0]} if labels else {})
    joined.attrs = {**second.attrs, **first.attrs}
    joined.attrs["converged"] = min(x.attrs.get("converged", 1) for x in (first, second))
    check_below_linf(joined, "Lmat")
    return joined


def extended(posterior: xr.Dataset, other: Any) -> xr.Dataset:
    """A fit's posterior, stand-ins included, with another fit's traits joined to it."""
    joined = as_draws([posterior, other])
    return posterior.assign(joined).assign_attrs(joined.attrs)


def check_below_linf(draws: xr.Dataset, name: str, every_draw: bool = False) -> None:
    """Refuse a length that is typically, or else ever, at or above Linf."""
    if name not in draws or "Linf" not in draws:
        return
    for group, own in each_group(draws):
        above = own[name] >= own["Linf"]
        if above.mean() > (0 if every_draw else 0.5):
            raise InputError(
                f"{name} ({float(own[name].median()):.3g} cm) is not below Linf "
                f"({float(own['Linf'].median()):.3g} cm) in {share(above)} of the draws"
                f"{f' of group {group!r}' if group else ''}. Check that both are the same kind of "
                "length, in cm, for the same fish."
            )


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
    if isinstance(values, range):  # before it is written out
        limits.POINTS.check(len(values[: 10**15]), f"The list of {name}s")
    try:
        points = np.atleast_1d(np.asarray(values if np.isscalar(values) else list(values), float))
    except (TypeError, ValueError):
        raise InputError(
            f"The {name}s must be numbers, such as [1, 2, 3], not {values!r}."
        ) from None
    limits.POINTS.check(points.size, f"The list of {name}s")
    if points.ndim != 1 or not points.size or np.unique(points).size < points.size:
        raise InputError(f"The {name}s must be a flat list of one or more different numbers.")
    bad = points[~(np.isfinite(points) & ((points >= 0) if zero else (points > 0)))]
    if bad.size:
        rule = "0 or more" if zero else "above 0"
        raise InputError(f"Each {name} must be finite and {rule}, which {bad[0]:g} is not.")
    if name == "age":
        limits.AGE.check(points.max(), "The last of the ages")
    unit = {"units": "year" if name == "age" else "cm"}
    return xr.DataArray(points, dims=name, coords={name: (name, points, unit)})


def check_size(draws: xr.Dataset, points: int, asker: str) -> None:
    """Refuse to work out more values, for each draw and group, than memory can hold."""
    each = math.prod(draws.sizes.get(dim, 1) for dim in (*SAMPLE, "group"))
    limits.VALUES.check(each * points, asker)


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
