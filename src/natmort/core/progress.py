"""Telling a caller how long work is going, and letting the caller stop it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Progress:
    """What is being done, and the ``fraction`` of that stage that is finished, if it is known.

    A callback gets one at each stage, and several a second while sampling, always on the thread
    that started the work. Whatever it raises stops the work, and reaches the caller.
    """

    stage: str
    fraction: float | None = None


# A callback; or whether to show a bar. None shows one on a terminal or in a notebook.
Watcher: TypeAlias = Callable[[Progress], object] | bool | None

_watcher: ContextVar[Watcher] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Send the progress of a block to a watcher. With None, any outer watcher stays."""
    before = _watcher.set(_watcher.get() if watcher is None else watcher)
    try:
        yield
    finally:
        _watcher.reset(before)


def report_progress(stage: str, fraction: float | None = None) -> None:
    if callable(watcher := _watcher.get()):
        watcher(Progress(stage, fraction))


def has_callback() -> bool:
    return callable(_watcher.get())


def wants_bar() -> bool:
    watcher = _watcher.get()
    return _someone_is_looking() if watcher is None else watcher is True


def _someone_is_looking() -> bool:
    """Whether standard error is a terminal, or this is a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())
