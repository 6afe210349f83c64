"""What arrives from R through reticulate, which has no one way to send NA.

A number's NA becomes NaN, an integer's the least 32-bit integer, and a string's the text "NA". A
logical NA becomes True as an argument, and False in a data frame. Vectors lose their names.
"""

import inspect
import math
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, get_args

from natmort.errors import warn

if TYPE_CHECKING:
    import pandas as pd

RETICULATE = "rpycall"  # the module through which reticulate calls back to R
INTEGER_NA = -(2**31)
USE_A_LIST = "give names with list(), since c() loses them"


def is_in_r() -> bool:
    return RETICULATE in sys.modules


def in_r(advice: str) -> str:
    """A further sentence for a message, if its reader is in R."""
    return f" In R, {advice}." if is_in_r() else ""


def drop_na_arguments(
    function: Callable[..., object], args: tuple[Any, ...], keywords: Mapping[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """The arguments of a call from R, as if each NA had not been given, even in a named list.

    True stays for a switch, where it means TRUE. An unknown keyword stays, to be refused.
    """
    parameters = inspect.signature(function).parameters
    given = {}
    for name, value in keywords.items():
        if isinstance(value, dict) and name != "where":
            given[name] = {key: item for key, item in value.items() if not _is_na(item)} or None
        elif name not in parameters or not _is_na(value) or _is_true(value, parameters[name]):
            given[name] = value
    _warn_of_lost_names(given)
    return tuple(None if _is_na(value) else value for value in args), given


def _is_na(value: object) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return value is True or (isinstance(value, int | str) and value in (INTEGER_NA, "NA"))


def _is_true(value: object, parameter: inspect.Parameter) -> bool:
    return value is True and bool in (parameter.annotation, *get_args(parameter.annotation))


def _warn_of_lost_names(given: Mapping[str, object]) -> None:
    """Warn of a vector for tmax or direct_m. For other options, one is an error."""
    values = given.get("values")
    tmax = given.get("tmax", values.get("tmax") if isinstance(values, dict) else None)
    if isinstance(tmax, list) and len(tmax) > 1:
        warn(
            "lost-from-r",
            "R sends a vector without its names, so `tmax` is not by group. For that, write "
            'list(F = 18, M = 13). For several published values, write "18;20;25".',
        )
    direct = given.get("direct_m")
    if isinstance(direct, list) and len(direct) > 1 and not any("=" in str(x) for x in direct):
        warn(
            "lost-from-r",
            "R sends a vector without its names, so each `direct_m` serves all the fish. To "
            'label them, write list(F = "0.2+-0.05", M = "0.3+-0.05").',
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
