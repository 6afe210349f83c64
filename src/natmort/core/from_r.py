"""What arrives from R through reticulate, which has no one way to send NA.

A number's NA becomes NaN, an integer's the least 32-bit integer, and a string's the text "NA". A
logical NA becomes True as an argument, and False in a data frame. Vectors lose their names.
"""

import functools
import inspect
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from inspect import Parameter
from typing import TYPE_CHECKING, ParamSpec, TypeVar, get_args

from natmort.errors import warn

if TYPE_CHECKING:
    import pandas as pd

INTEGER_NA = -(2**31)
USE_A_LIST = "give names with list(), since c() loses them"

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def is_in_r() -> bool:
    return "rpycall" in sys.modules  # the module through which reticulate calls back to R


def in_r(advice: str) -> str:
    """A further sentence for a message, if its reader is in R."""
    return f" In R, {advice}." if is_in_r() else ""


def takes_na(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function take R's NA, as an argument or in a named list, for a value not given."""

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
        in_order = [None if _is_na(value) else value for value in args]
        _doubt_lost_names(given)
        return function(*in_order, **given)  # type: ignore[arg-type]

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


def _doubt_lost_names(given: Mapping[str, object]) -> None:
    """Elsewhere a vector in place of a named list is an error, but these have a meaning."""
    values = given.get("values")
    tmax = given.get("tmax", values.get("tmax") if isinstance(values, dict) else None)
    if isinstance(tmax, list) and len(tmax) > 1:
        warn(
            "r-vector-has-no-names",
            "R sends a vector without its names, so `tmax` is not by group. For that, write "
            'list(F = 18, M = 13). For several published values, write "18;20;25".',
            "tmax",
        )
    direct = given.get("direct_m")
    if isinstance(direct, list) and len(direct) > 1 and not any("=" in str(x) for x in direct):
        warn(
            "r-vector-has-no-names",
            "R sends a vector without its names, so each `direct_m` serves all the fish. To "
            'label them, write list(F = "0.2+-0.05", M = "0.3+-0.05").',
            "direct_m",
        )


def for_r(table: "pd.DataFrame") -> "pd.DataFrame":
    """A table that R can take. reticulate cannot convert the text columns of pandas 3."""
    if not is_in_r():
        return table
    text = {name: x for name, x in table.items() if str(x.dtype) in ("str", "string")}
    table = table.copy()
    for name, column in text.items():
        table[name] = column.astype(object).where(column.notna(), None)
    return table
