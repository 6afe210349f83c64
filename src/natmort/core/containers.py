"""A fit is the installed ArviZ's own container: InferenceData on 0.x, a DataTree on 1.x."""

import warnings
from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import cast

import xarray as xr

from natmort.core.types import Fit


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
