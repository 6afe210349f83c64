"""Compiled machine code on disk, safe against stale, damaged, shared and read-only folders.

Numba's own cache trusts its files: a damaged one crashes the process, and two processes can
leave its index pointing at the wrong code. Here an entry is one file, named by a hash of all
that the code depends on, written by an atomic rename, and checked against its own checksum
before anything in it is loaded. Any fault is a miss, and costs only a compilation.
"""

import functools
import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from natmort.inference.compiling import OPTIONS

_log = logging.getLogger("natmort")
_SOURCES = [
    Path(__file__).parent / n
    for n in (
        "compiling.py",
        "skew_t_kernel.py",
        "backends/tape_kernel.py",
        "ops.py",
        "backends/native.py",
    )
]


def folder() -> Path:
    """Where compiled code is kept."""
    return Path(os.environ.get("NATMORT_CACHE") or platformdirs.user_cache_dir("natmort", False))


@functools.cache
def build_key() -> str:
    """A hash of all that the machine code depends on: source, compiler and processor."""
    sources = [path.read_bytes() for path in _SOURCES]
    libraries = [version(name) for name in ("numba", "llvmlite", "numpy")]
    processor = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr((sources, libraries, sys.version, processor)).encode()).hexdigest()


@functools.cache
def _tell(message: str) -> None:
    """Say something once. A warning-level record reaches a notebook with no logging set up."""
    _log.warning(message)


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


class _Entries(NullCache):
    """Numba's cache interface for one function, with one file a signature."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _path(self, signature: Any) -> Path:
        key = hashlib.sha256(f"{signature}{build_key()}".encode()).hexdigest()
        return folder() / f"{self.name}-{key[:32]}.bin"

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature)
        with suppress(OSError):
            content = path.read_bytes()
            if content[:32] == _checksum(path, content[32:]):
                context.refresh()
                return CompileResult._rebuild(context, *pickle.loads(content[32:]))
        _tell(
            "Compiling natmort's sampler for this machine. This happens once, and takes a moment."
        )
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path, payload = self._path(signature), serialize.dumps(compiled._reduce())
        partial = path.with_name(f"{uuid.uuid4().hex}.part")
        try:
            folder().mkdir(parents=True, exist_ok=True, mode=0o700)
            partial.write_bytes(_checksum(path, payload) + payload)
            partial.replace(path)
        except OSError as error:
            _tell(
                f"Cannot keep compiled code in {folder()} ({error.strerror}), so the next run "
                "will compile it again. Set NATMORT_CACHE to a folder that you can write to."
            )
        finally:
            with suppress(OSError):
                partial.unlink()


@functools.cache
def kernel(function: Callable[..., Any]) -> Any:
    """One of natmort's kernels, compiled on first use. It releases the GIL while it runs."""
    dispatcher = numba.njit(function, **OPTIONS, nogil=True, no_cfunc_wrapper=True)
    dispatcher._cache = _Entries(function.__name__)
    return dispatcher


@functools.cache
def callback(function: Callable[..., int], arguments: tuple[Any, ...]) -> Any:
    """A function compiled for C code to call, which returns a status."""
    compiled: Any = CFunc(function, (arguments, numba.int64), {}, dict(OPTIONS))
    compiled._cache = _Entries(function.__name__)
    compiled.compile()
    return compiled
