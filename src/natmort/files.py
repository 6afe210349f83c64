"""Writing files so that they appear whole or not at all."""

import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from natmort.errors import InputError


def check_folder(out: Any) -> Path:
    """Make sure that results can be written to a folder, before any work is spent on them."""
    folder = Path(out)
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so results cannot go in it. Name a folder.")
    try:
        Path(tempfile.mkdtemp(prefix=".natmort-", dir=existing)).rmdir()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    return folder


@contextmanager
def staged(out: Any, replaces: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into ``out`` together, if the block succeeds.

    ``replaces`` names files of an earlier run that must not outlive it.
    """
    folder = check_folder(out)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".natmort-", dir=folder))
    try:
        (scratch / "new").mkdir()
        yield scratch / "new"
        with _uninterrupted():
            _swap(scratch, folder, replaces)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Earlier results are as they "
            "were. Close any program that has them open, and check for free space."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was written


def _swap(scratch: Path, folder: Path, replaces: Iterable[str]) -> None:
    """Move the old files aside and the new ones in, and undo it all if a move fails."""
    new = sorted(path.name for path in (scratch / "new").iterdir())
    old = [name for name in sorted({*new, *replaces}) if (folder / name).exists()]
    for name in old:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, but a result has that name. Move it.")
    moves = [(folder / name, scratch / f"old-{name}") for name in old]
    moves += [(scratch / "new" / name, folder / name) for name in new]
    for done, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                moved.replace(origin)
            raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        raise KeyboardInterrupt


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    return cell if pd.notna(pd.to_numeric(cell, errors="coerce")) else f"'{cell}"


def write_csv(table: pd.DataFrame, path: Path, digits: int = 8) -> None:
    path.write_bytes(csv_text(table, digits).encode("utf-8"))


def csv_text(table: pd.DataFrame, digits: int = 8) -> str:
    """A table as CSV, with users' text kept as text."""
    text = table.select_dtypes(exclude=["number", "bool"]).columns
    safe = table.assign(**{name: table[name].map(as_text) for name in text}).rename(columns=as_text)
    return safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
