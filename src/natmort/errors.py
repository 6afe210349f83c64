"""How natmort reports bad input and doubts about a result."""

import difflib
import functools
import inspect
import math
import numbers
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class InputError(ValueError):
    """Input that natmort cannot use. The message names the cause and the cure."""

    def _render_traceback_(self) -> list[str]:
        """In a notebook, show the message and no traceback."""
        return [f"{type(self).__name__}: {self}"]


class OptionError(InputError, TypeError):
    """An option that does not exist."""


class NatmortWarning(UserWarning):
    """Something to know before relying on a result."""


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_muted: ContextVar[bool] = ContextVar("muted", default=False)


def warn(message: str) -> None:
    """Issue a warning at the user's own line, and record it for the result being built."""
    collectors = _collectors.get()
    repeated = any(message in collected for collected in collectors)
    for collected in collectors:
        if message not in collected:
            collected.append(message)
    if repeated or _muted.get():
        return
    package, frame, level = str(Path(__file__).parent), sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NatmortWarning, stacklevel=level)


def warn_by_group(messages: Mapping[str | None, str]) -> None:
    """One kind of warning for several groups. Past three of them, one stands for the rest."""
    for group, message in list(messages.items())[: 3 if len(messages) <= 3 else 1]:
        rest = f" Likewise for {listing(list(messages)[1:])}." if len(messages) > 3 else ""
        warn(message if group is None else f"Group {group}: {message}{rest}")


@contextmanager
def collect_warnings(*, mute: bool = False) -> Iterator[list[str]]:
    """Gather the warnings of a block. With ``mute`` they go no further than the list."""
    collected: list[str] = []
    token = _collectors.set((collected,) if mute else (*_collectors.get(), collected))
    muted = _muted.set(mute or _muted.get())
    try:
        yield collected
    finally:
        _collectors.reset(token)
        _muted.reset(muted)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, cut short with a count of the rest."""
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest choice, or lists them all."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    near = difflib.get_close_matches(str(word).lower(), names, n=1)
    if near:
        return f"Did you mean {names[near[0]]!r}?"
    return f"The choices are: {listing(names.values(), 40)}."


def choose(option: str, value: T, choices: Iterable[object]) -> T:
    """The value, if it is one of the choices."""
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{option} cannot be {value!r}. {suggest(value, allowed)}")
    return value


def whole(option: str, value: Any, least: int = 1) -> int:
    """The value, if it is a whole number no smaller than ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{option} must be a whole number of {least} or more, not {value!r}.")
    return int(value)


def number(option: str, value: Any, *, positive: bool = False) -> float:
    """The value, if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{option} must be a finite number, not {value!r}.")
    if positive and value <= 0:
        raise InputError(f"{option} must be above 0, not {float(value):g}.")
    return float(value)


def known_options(owner: str, given: Iterable[str], names: Iterable[str]) -> None:
    """Refuse an option that is not among the names."""
    names = list(names)
    for name in given:
        if name not in names:
            raise OptionError(f"{owner} has no option {name!r}. {suggest(name, names)}")


def checked(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function answer a misspelled keyword with the right spelling."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        known_options(function.__name__, kwargs, names)
        return function(*args, **kwargs)

    return wrapper
