"""A cache for numba that is safe against stale, damaged, shared and read-only folders.

Numba's own cache trusts its files: a damaged one crashes the process, and two processes can
leave its index pointing at the wrong code. Here an entry is one file, named by a hash of all
that the code depends on, written by an atomic rename, and checked against its own checksum
before anything in it is loaded. Any fault is a miss, and costs only a compilation.

This is the one module that uses private parts of numba.
"""

import functools
import hashlib
import logging
import pickle
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numba
from numba.core import serialize
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

_log = logging.getLogger("natmort")


@functools.cache
def _tell_once(message: str) -> None:
    """A warning-level record reaches a notebook with no logging set up."""
    _log.warning(message)


class Entries(NullCache):
    """Numba's cache interface for one function, with one file a signature."""

    def __init__(self, name: str, folder: Callable[[], Path], build_key: str) -> None:
        self._name = name
        self._folder = folder
        self._key = (build_key, cpu_target.target_context.codegen().magic_tuple())

    def _path(self, signature: object) -> Path:
        key = hashlib.sha256(f"{signature}{self._key}".encode()).hexdigest()
        return self._folder() / f"{self._name}-{key[:32]}.bin"

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        path = self._path(signature)
        with suppress(OSError, AttributeError, TypeError):  # no file, or numba has changed
            content = path.read_bytes()
            if content[:32] == _checksum(path, content[32:]):
                context.refresh()
                return CompileResult._rebuild(context, *pickle.loads(content[32:]))
        _tell_once(
            "Compiling natmort's sampler for this machine. This happens once, and takes a moment."
        )
        return None

    def save_overload(self, signature: object, compiled: CompileResult) -> None:
        path = self._path(signature)
        partial = path.with_name(f"{uuid.uuid4().hex}.part")
        try:
            payload = serialize.dumps(compiled._reduce())
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            partial.write_bytes(_checksum(path, payload) + payload)
            partial.replace(path)
        except OSError as error:
            _tell_once(
                f"Cannot keep compiled code in {path.parent} ({error.strerror}), so the next run "
                "will compile it again. Set NATMORT_CACHE to a folder that you can write to."
            )
        except (AttributeError, TypeError):
            _tell_once("This version of numba cannot keep compiled code, so each run compiles.")
        finally:
            with suppress(OSError):
                partial.unlink()

    def serve(self, dispatcher: Callable[..., object]) -> None:
        dispatcher._cache = self  # type: ignore[attr-defined]

    def c_function(
        self,
        function: Callable[..., int],
        arguments: Sequence[object],
        options: Mapping[str, object],
    ) -> CFunc:
        compiled = CFunc(function, (arguments, numba.int64), {}, dict(options))  # type: ignore[arg-type]
        self.serve(compiled)
        compiled.compile()
        return compiled


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()
