"""Lets one formula serve NumPy, xarray and PyTensor. A formula takes its functions as ``xp``."""

from collections.abc import Callable, Hashable
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Wholes = NDArray[np.int64]
ValueAndGradient = Callable[[Floats], tuple[float, Floats]]


class Array(Protocol):
    """Anything with arithmetic: a number, a NumPy array, xarray's draws, or a PyTensor variable."""

    def __add__(self, other: Any, /) -> Any: ...
    def __radd__(self, other: Any, /) -> Any: ...
    def __sub__(self, other: Any, /) -> Any: ...
    def __rsub__(self, other: Any, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...
    def __rmul__(self, other: Any, /) -> Any: ...
    def __truediv__(self, other: Any, /) -> Any: ...
    def __rtruediv__(self, other: Any, /) -> Any: ...
    def __pow__(self, other: Any, /) -> Any: ...
    def __neg__(self) -> Any: ...


class Parameters(Protocol):
    """Values by name: a dict, or a Dataset of draws."""

    def __getitem__(self, name: str, /) -> Any: ...
    def __contains__(self, name: Hashable, /) -> bool: ...


class Maths(Protocol):
    """The functions that formulas use: ``NUMPY``, or ``pytensor.tensor``."""

    exp: Callable[[Array], Any]
    expm1: Callable[[Array], Any]
    log: Callable[[Array], Any]
    log1p: Callable[[Array], Any]
    sqrt: Callable[[Array], Any]
    gammaln: Callable[[Array], Any]
    sin: Callable[[Array], Any]
    cos: Callable[[Array], Any]


NUMPY: Maths = SimpleNamespace(
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    log1p=np.log1p,
    sqrt=np.sqrt,
    gammaln=special.gammaln,
    sin=np.sin,
    cos=np.cos,
)
