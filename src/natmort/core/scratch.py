"""Scratch folders, made beside the results so that files can move into place in one step."""

import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

_FOLDER_NAME = re.compile(r"\.natmort-\w{8}")
_CONTENT_NAMES = re.compile(r"lock|new|record-\w+|old-.*", re.DOTALL)
_SECONDS_TO_LOCK = 60  # how long a process may take between making its folder and locking it


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder that holds an empty one, ``new``. It is locked for as long as it is in use.

    It is made as any folder is. One from ``tempfile`` is private to its owner, and on Windows the
    results would stay so after they were moved out.
    """
    scratch = parent / f".natmort-{secrets.token_hex(4)}"
    scratch.mkdir()
    lock = filelock.FileLock(scratch / "lock")
    try:
        with suppress(OSError, NotImplementedError):  # some network disks have no locks
            lock.acquire(blocking=False)
        (scratch / "new").mkdir()
        yield scratch
    finally:
        lock.release()
        shutil.rmtree(scratch, ignore_errors=True)


def clear_abandoned(parent: Path) -> None:
    """Remove the scratch folders of processes that were killed."""
    for path in parent.glob(".natmort-*"):
        with suppress(OSError, NotImplementedError):  # filelock's Timeout is an OSError
            if _is_scratch(path):
                with filelock.FileLock(path / "lock", blocking=False):
                    pass  # nobody holds it
                shutil.rmtree(path)


def _is_scratch(path: Path) -> bool:
    if not _FOLDER_NAME.fullmatch(path.name) or path.is_symlink() or not path.is_dir():
        return False
    names = [inside.name for inside in path.iterdir()]
    had_time_to_lock = "new" in names or time.time() - path.stat().st_mtime > _SECONDS_TO_LOCK
    return had_time_to_lock and all(map(_CONTENT_NAMES.fullmatch, names))
