"""Compiling natmort's kernels with numba: once for each machine, and always in the same way."""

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

_log = logging.getLogger("natmort")
_SOURCES = [
    "compiling.py",
    "vector_maths.py",
    "run_kernel.py",
    "skew_t_kernel.py",
    "increment_kernel.py",
    "ops.py",
    "tape_kernel.py",
    "native.py",
]
_NUMBA_HAS_CHANGED = (ImportError, AttributeError, TypeError)

# A function that leaves one of these options unset inherits it from whichever caller happens to
# compile it first. PyTensor's callers turn fastmath on, which lets the compiler reorder arithmetic,
# so that one formula gives different numbers in two places. So every such option is stated here.
OPTIONS: dict[str, Any] = {
    "fastmath": False,
    "error_model": "numpy",  # dividing by zero gives inf, and raises nothing
    "forceinline": False,
    "_nrt": True,
}

# For a function that only other compiled functions call.
helper = numba.njit(**OPTIONS, no_cpython_wrapper=True, no_cfunc_wrapper=True)
# For one that only adds numbers up, and may do so several at a time.
in_any_order = numba.njit(
    **OPTIONS | {"fastmath": {"reassoc"}}, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
# For one that is copied into its caller, where a call would cost as much as its work.
inlined = numba.njit(**OPTIONS, inline="always")


def cache_folder() -> Path:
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

        Entries(function.__name__, cache_folder, build_key()).serve(dispatcher)
    except _NUMBA_HAS_CHANGED:
        _log.warning("This version of numba cannot keep compiled code, so each run compiles.")
    return dispatcher


@functools.cache
def callback(function: Callable[..., int], arguments: tuple[object, ...]) -> object:
    """A function compiled for C code to call, which returns a status."""
    try:
        from natmort.inference.numba_cache import Entries

        entries = Entries(function.__name__, cache_folder, build_key())
        return entries.c_function(function, arguments, OPTIONS)
    except _NUMBA_HAS_CHANGED:
        return numba.cfunc(numba.int64(*arguments), **OPTIONS)(function)
