"""A fit is the installed ArviZ's own container: InferenceData on 0.x, a DataTree on 1.x."""

import warnings
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import xarray as xr


def import_arviz() -> Any:
    """ArviZ, without the daily notice that 0.x prints about its successor."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def make_fit(groups: Mapping[str, xr.Dataset]) -> Any:
    if version("arviz").startswith("0."):
        return import_arviz().InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def groups_of(fit: Any) -> dict[str, xr.Dataset]:
    """The groups of either container. Anything else has none."""
    if isinstance(fit, xr.DataTree):
        return {name: node.to_dataset() for name, node in fit.children.items()}
    if type(fit).__name__ == "InferenceData":
        return {name: fit[name] for name in fit.groups()}
    return {}
