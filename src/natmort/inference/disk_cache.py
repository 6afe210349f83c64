"""natmort's kernels, compiled once for each machine and kept on disk."""

import functools
import hashlib
import logging
import os
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import platformdirs

from natmort.inference.compiling import OPTIONS

_log = logging.getLogger("natmort")
_SOURCES = [
    "compiling.py",
    "skew_t_kernel.py",
    "ops.py",
    "backends/tape_kernel.py",
    "backends/native.py",
]
_NUMBA_HAS_CHANGED = (ImportError, AttributeError, TypeError)


def folder() -> Path:
    """Where compiled code is kept."""
    return Path(os.environ.get("NATMORT_CACHE") or platformdirs.user_cache_dir("natmort", False))


@functools.cache
def build_key() -> str:
    """A hash of the source and the compiler that the machine code depends on."""
    sources = [(Path(__file__).parent / name).read_bytes() for name in _SOURCES]
    libraries = [version(name) for name in ("numba", "llvmlite", "numpy")]
    return hashlib.sha256(repr((sources, libraries, sys.version)).encode()).hexdigest()


@functools.cache
def kernel(function: Callable[..., object]) -> Callable[..., Any]:
    """One of natmort's kernels, compiled on first use. It releases the GIL while it runs."""
    dispatcher = numba.njit(function, **OPTIONS, nogil=True, no_cfunc_wrapper=True)
    try:
        from natmort.inference.numba_cache import Entries

        Entries(function.__name__, folder, build_key()).serve(dispatcher)
    except _NUMBA_HAS_CHANGED:
        _log.warning("This version of numba cannot keep compiled code, so each run compiles.")
    return dispatcher


@functools.cache
def callback(function: Callable[..., int], arguments: tuple[object, ...]) -> object:
    """A function compiled for C code to call, which returns a status."""
    try:
        from natmort.inference.numba_cache import Entries

        entries = Entries(function.__name__, folder, build_key())
        return entries.c_function(function, arguments, OPTIONS)
    except _NUMBA_HAS_CHANGED:
        return numba.cfunc(numba.int64(*arguments), **OPTIONS)(function)
