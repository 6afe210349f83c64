"""What arrives from R through reticulate, which has no one way to send NA.

A number's NA becomes NaN, an integer's the least 32-bit integer, and a string's the text "NA". A
logical NA becomes True as an argument, and False in a data frame. Vectors lose their names.
"""

import functools
import inspect
import math
import sys
from collections.abc import Callable, Iterator
from inspect import Parameter
from typing import ParamSpec, TypeVar, get_args

import numpy as np

from natmort.errors import warn

INTEGER_NA = np.iinfo(np.int32).min

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def is_in_r() -> bool:
    return "rpycall" in sys.modules  # the module through which reticulate calls back to R


def takes_na(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function take R's NA, as a keyword or in a named list, for a value not given."""

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not is_in_r():
            return function(*args, **keywords)
        parameters = inspect.signature(wrapper).parameters
        given = {
            name: _without_na(value) if isinstance(value, dict) and name != "where" else value
            for name, value in keywords.items()
            if not _is_na(value) or _is_a_switch(value, parameters.get(name))
        }
        _doubt_lost_names(given.get("tmax"))
        return function(*args, **given)  # type: ignore[arg-type]

    return wrapper


def _is_na(value: object) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return value is True or (isinstance(value, int | str) and value in (INTEGER_NA, "NA"))


def _is_a_switch(value: object, parameter: Parameter | None) -> bool:
    """Whether True means TRUE. A keyword that is not known stays too, so that it is refused."""
    if parameter is None:
        return True
    return value is True and bool in _types_in(parameter.annotation)


def _types_in(annotation: object) -> Iterator[object]:
    yield annotation
    yield from get_args(annotation)


def _without_na(named_list: dict[str, object]) -> dict[str, object] | None:
    return {name: value for name, value in named_list.items() if not _is_na(value)} or None


def _doubt_lost_names(tmax: object) -> None:
    """Elsewhere a vector in place of a named list is an error, but here it has a meaning."""
    if isinstance(tmax, list) and len(tmax) > 1:
        as_text = ";".join(f"{age:g}" if isinstance(age, float) else str(age) for age in tmax)
        warn(
            "r-vector-has-no-names",
            "R sends a vector without its names, so `tmax` is not by group. For that, write "
            f'list(F = 18, M = 13). For several published values, write "{as_text}".',
            "tmax",
        )
