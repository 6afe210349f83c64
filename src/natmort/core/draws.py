"""Draws of life-history traits: an xarray Dataset with dims ``chain, draw[, group, ...]``."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import cast

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.joining import join
from natmort.core.maths import Floats
from natmort.core.options import plain
from natmort.core.traits import (
    SAMPLE,
    TRAITS,
    WEIGHT_AT_AGE,
    check_below_linf,
    check_trait,
    with_units,
    working_variables,
)
from natmort.core.types import DrawsSource, Fit, Points
from natmort.errors import InputError, listing

# M is given along these, so no trait can have them as dims of its own.
AXES = ("age", "length", "estimator")


def as_draws(source: DrawsSource, needs: Iterable[str] = ()) -> xr.Dataset:
    """The traits of a fit, a result or a dataset, checked. A list of them is joined."""
    if isinstance(source, list | tuple) and source:
        source = join([as_draws(part) for part in source])
    draws = _dataset_in(source)
    if "chain" not in draws.dims:
        draws = draws.drop_vars("chain", errors="ignore").expand_dims(chain=[0])
    working = working_variables([str(name) for name in draws.variables])
    draws = draws.drop_vars(working).transpose(*SAMPLE, ...)
    if missing := [name for name in needs if name not in draws]:
        raise InputError(
            f"The draws lack {listing(missing)}; they hold {listing(draws.data_vars)}. If these "
            "go by other names in your model, rename them."
        )
    for name, variable in draws.items():
        check_trait(str(name), variable)
    if clashes := [dim for dim in case_dims(draws) if dim in AXES]:
        raise InputError(
            f"These traits change along {clashes[0]!r}, which is natmort's name for an axis of M. "
            "Rename that dimension, or select one value of it."
        )
    return with_units(_with_t0(draws))


def _dataset_in(source: object) -> xr.Dataset:
    if type(source).__name__ == "Copula":
        raise InputError("A copula is not draws yet. Call its sample method first.")
    if not isinstance(source, xr.Dataset | xr.DataTree):
        source = getattr(source, "draws", source)
    draws = groups_of(source).get("posterior", source)
    if isinstance(draws, xr.DataTree):
        draws = draws.to_dataset()
    if isinstance(draws, xr.Dataset) and "draw" not in draws.dims:
        raise InputError(
            "Expected a fit or draws, but this Dataset has no dimension draw. To select one draw "
            "and keep that, use .isel(draw=[0])."
        )
    if not isinstance(draws, xr.Dataset):
        raise InputError(
            "Expected a fit, a result, or an xarray Dataset with dims chain and draw, but got "
            f"{type(source).__name__}. Make one with fit_growth or load."
        )
    return draws


def _with_t0(draws: xr.Dataset) -> xr.Dataset:
    """Von Bertalanffy's t0 = ln(1 - L0 / Linf) / K, for a curve that is given by L0."""
    if not {"L0", "Linf", "K"} <= set(draws) or "t0" in draws or "t0_vb" in draws:
        return draws
    check_below_linf(draws, "L0", every_draw=True)
    t0 = xr.DataArray(np.log1p(-draws["L0"] / draws["Linf"]) / draws["K"])
    return draws.assign(t0=t0.drop_attrs(deep=False))


def case_dims(draws: xr.Dataset) -> list[str]:
    """The dims along which traits differ, such as group or year. M has them too."""
    used = {dim for name in TRAITS if name in draws.data_vars for dim in draws[name].dims}
    used |= {"year"} if WEIGHT_AT_AGE in draws.data_vars else set()
    others = [str(dim) for dim in draws.dims if dim in used and dim not in (*SAMPLE, "group")]
    return ["group", *others] if "group" in draws.dims else others


def zeros_for(draws: xr.Dataset) -> xr.DataArray:
    """Zeros over every draw and case. Adding them gives any quantity its full shape."""
    dims = [*SAMPLE, *case_dims(draws)]
    shape = [draws.sizes[dim] for dim in dims]
    return xr.DataArray(np.zeros(shape), {dim: draws[dim].variable for dim in dims}, dims)


def each_group(draws: xr.Dataset) -> Iterator[tuple[str | None, xr.Dataset]]:
    """Each group's label and its own draws. Draws with no groups come once, labelled None."""
    return each_case(draws, ["group"] if "group" in draws.dims else [])


def each_case(dataset: xr.Dataset, dims: Sequence[str]) -> Iterator[tuple[str | None, xr.Dataset]]:
    """Each combination of some dims, with a label such as "F" or "F, year 2020"."""
    for at, place in each_place(dataset, dims):
        yield label_of(at), dataset.isel(place, drop=True)


def each_place(
    dataset: xr.Dataset, dims: Sequence[str]
) -> Iterator[tuple[dict[str, str], dict[str, int]]]:
    """Each combination of some dims, by its labels and by its positions."""
    for positions in itertools.product(*(range(dataset.sizes[dim]) for dim in dims)):
        place = dict(zip(dims, positions, strict=True))
        yield {dim: str(dataset[dim].values[i]) for dim, i in place.items()}, place


def label_of(at: Mapping[str, str]) -> str | None:
    words = [label if dim == "group" else f"{dim} {label}" for dim, label in at.items()]
    return ", ".join(words) if at else None


def selected_group(draws: xr.Dataset) -> str | None:
    """The group that some draws are of, if one was selected from several."""
    is_selected = "group" in draws.coords and "group" not in draws.dims
    return str(draws["group"].item()) if is_selected else None


def columns_of(draws: xr.Dataset) -> Iterator[tuple[str, Floats]]:
    """Each scalar quantity's label, such as ``Linf[F]``, and its values by chain and draw."""
    for name, variable in draws.items():
        for index in np.ndindex(variable.shape[2:]):
            places = zip(variable.dims[2:], index, strict=True)
            label = ", ".join(str(variable[dim].values[place]) for dim, place in places)
            yield f"{name}[{label}]" if index else str(name), variable.values[:, :, *index]


def mean_over_years(dataset: xr.Dataset) -> xr.Dataset:
    """Each draw's mean along the dim year, if there is one. A flag holds if it does in any year."""
    if "year" not in dataset.dims:
        return dataset
    means = {
        name: x.any("year") if x.dtype == bool else x.mean("year", keep_attrs=True)
        for name, x in dataset.items()
        if "year" in x.dims
    }
    return dataset.assign(means).drop_vars("year", errors="ignore")


# The lengths or ages at which something is wanted


def grid(name: str, values: Points, *, zero: bool = False, unit: str = "cm") -> xr.DataArray:
    """Ages, or lengths in some ``unit``, as an axis. ``zero`` says whether 0 is allowed."""
    listed = plain(values, f"The list of {name}s")
    try:
        points = np.atleast_1d(np.asarray(listed, float))
    except (TypeError, ValueError):
        raise InputError(
            f"The {name}s must be numbers, such as [1, 2, 3], not {values!r}."
        ) from None
    limits.POINTS.check(points.size, f"The list of {name}s")
    if points.ndim != 1 or not points.size or np.unique(points).size < points.size:
        raise InputError(f"The {name}s must be a flat list of one or more different numbers.")
    is_allowed = np.isfinite(points) & (points >= 0 if zero else points > 0)
    if not is_allowed.all():
        rule = "0 or more" if zero else "above 0"
        raise InputError(
            f"Each {name} must be finite and {rule}, which {points[~is_allowed][0]:g} is not."
        )
    if name == "age":
        limits.AGE.check(points.max(), "The last of the ages")
    attrs = {"units": "year" if name == "age" else unit}
    return xr.DataArray(points, dims=name, coords={name: (name, points, attrs)})


def check_size(draws: xr.Dataset, points: int, asker: str) -> None:
    """Refuse to work out more values, for each draw and group, than memory can hold."""
    for_each_point = math.prod(draws.sizes[dim] for dim in (*SAMPLE, *case_dims(draws)))
    limits.VALUES.check(for_each_point * points, asker)


# A fit is the installed ArviZ's own container: InferenceData on 0.x, a DataTree on 1.x


def import_arviz() -> ModuleType:
    """ArviZ, without the daily notice that 0.x prints about its successor.

    0.x notes the day in a file as it is imported. Of two processes that do so at once, one can
    lose its file to the other, and then finds the day noted when it tries again.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return import_module("arviz")
        except FileNotFoundError:
            return import_module("arviz")


def make_fit(groups: Mapping[str, xr.Dataset]) -> Fit:
    if version("arviz").startswith("0."):
        return import_arviz().InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def groups_of(fit: object) -> dict[str, xr.Dataset]:
    """The groups of either container. Anything else has none."""
    if isinstance(fit, xr.DataTree):
        return {name: node.to_dataset() for name, node in fit.children.items()}
    if type(fit).__name__ == "InferenceData":
        return dict(cast(Fit, fit).items())
    return {}
