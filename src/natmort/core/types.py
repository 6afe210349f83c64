"""The kinds of thing that public functions take."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, runtime_checkable

import xarray as xr


@runtime_checkable
class Frame(Protocol):
    """A data frame of pandas, polars or Arrow."""

    @property
    def columns(self) -> object: ...


@runtime_checkable
class Fit(Protocol):
    """The installed ArviZ's own container: InferenceData on 0.x, a DataTree on 1.x."""

    if TYPE_CHECKING:

        def __getattr__(self, group: str) -> Any: ...


class Model(Protocol):
    """A ``pm.Model``."""

    free_RVs: list[Any]

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __getitem__(self, name: str) -> Any: ...
        def __enter__(self) -> "Model": ...
        def __exit__(self, *exception: object) -> None: ...


class HasDraws(Protocol):
    """A result of ``run``."""

    @property
    def draws(self) -> xr.Dataset: ...


class Distribution(Protocol):
    """A frozen distribution of SciPy or PreliZ, or one from PyMC's ``.dist()``."""

    def mean(self) -> object: ...


FilePath: TypeAlias = str | os.PathLike[str]
TableSource: TypeAlias = FilePath | Frame
# A fit, a result or a Dataset of draws. A list of them is joined.
DrawsSource: TypeAlias = Fit | HasDraws | xr.Dataset | Sequence[Fit | HasDraws | xr.Dataset]
# Lengths or ages: one number, or a list, range or array of them.
Points: TypeAlias = float | Iterable[float]
# A plausible range such as (50, 70), text such as "normal(60, 5)", a mapping, or a distribution.
PriorSource: TypeAlias = str | Sequence[float] | Mapping[str, str | float] | Distribution
# A number, or text such as "0.2±0.02", "15..25" or "18;20;25"; or a distribution.
TypedValue: TypeAlias = float | PriorSource
