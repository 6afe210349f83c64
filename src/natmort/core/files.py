"""Writing files so that they appear whole or not at all, and none of the user's is lost."""

import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from natmort.core import ownership
from natmort.core.confinement import is_file
from natmort.core.ownership import RECORD, Entry
from natmort.core.scratch import clear_abandoned, scratch_folder
from natmort.errors import InputError, listing

# A new file of one of these kinds makes the older ones stale, and they are deleted. So no folder
# mixes the files of two analyses, though a result, a calibration and exports can share one.
_SUPERSEDING = {"result", "calibration", "export set", "document"}


@dataclass(frozen=True)
class Writing:
    """What a command is going to do in a folder.

    ``files`` gives the kind of each file that it may write. ``inputs`` are the files that it
    reads. ``last`` is the file that vouches for the rest, and so is never there without them.
    ``named`` is a file that the user named as the output, which may be replaced whoever wrote it.
    """

    files: Mapping[str, str] = field(default_factory=dict)
    inputs: Sequence[Path] = ()
    last: str | None = None
    named: str | None = None


def check_folder(out: str | os.PathLike[str], writing: Writing) -> Path:
    """Make sure that a folder can take some files, before any work is spent on them."""
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out is the path of a folder, not {out!r}.")
    folder = Path(out)
    with _refusing_faults(folder):
        absolute = Path(os.path.abspath(folder))  # noqa: PTH100 (it must not follow links)
        existing = next(path for path in (absolute, *absolute.parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, so results cannot go in it. Name a folder.")
        with scratch_folder(existing) as trial:
            (trial / "new" / absolute.relative_to(existing)).mkdir(parents=True, exist_ok=True)
        _check_replaceable(folder, writing.files, writing)
    return folder


@contextmanager
def staged(out: str | os.PathLike[str], writing: Writing | None = None) -> Iterator[Path]:
    """A scratch folder whose files move into ``out`` together, if the block succeeds."""
    writing = writing or Writing()
    folder = check_folder(out, writing)
    is_new = not folder.exists()
    try:
        with _refusing_faults(folder):
            folder.mkdir(parents=True, exist_ok=True)
            clear_abandoned(folder)
            with scratch_folder(folder) as scratch:
                yield scratch / "new"
                with _uninterrupted():
                    _move_in(scratch, folder, writing)
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was written


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether a file is one of some others, under any of its names."""
    return is_file(path) and any(is_file(other) and path.samefile(other) for other in others)


@contextmanager
def _refusing_faults(folder: Path) -> Iterator[None]:
    if "\0" in str(folder):
        raise InputError(f"{str(folder)!r} cannot name a folder. Choose another.")
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Earlier results are as they "
            "were. Check the name and the free space, close any program that has them open, or "
            "choose another `out`."
        ) from None


def _check_replaceable(folder: Path, names: Iterable[str], writing: Writing) -> dict[str, Entry]:
    """The record of a folder's files. It is an error for any of the names to be the user's."""
    taken = [name for name in names if os.path.lexists(folder / name)]
    for path in (folder / name for name in taken):
        if is_among(path, writing.inputs):
            raise InputError(
                f"{path} is your own file, an input, which is never overwritten. Choose another "
                "`out`."
            )
        if path.is_dir():
            raise InputError(f"{path} is a folder, but a result has that name. Move it.")
    unnamed = [name for name in taken if name != writing.named]
    if writing.named and not unnamed:
        return {}
    entries = ownership.entries_of(folder, unnamed)
    clashes = [name for name in unnamed if not ownership.is_own(folder / name, entries)]
    if clashes:
        edited = all(name in entries for name in clashes)
        why = "changed since natmort wrote" if edited else "and natmort cannot tell that it wrote"
        them = "it" if len(clashes) == 1 else "them"
        raise InputError(
            f"The results would overwrite {listing(clashes, 5)} in {folder.absolute()}, {why} "
            f"{them}. Choose another `out`, or move {them} away. Nothing was changed."
        )
    return entries


def _move_in(scratch: Path, folder: Path, writing: Writing) -> None:
    """Move the old files aside and the new ones in, and undo it all if a move fails."""
    new = sorted(path.name for path in (scratch / "new").iterdir())
    new.sort(key=lambda name: name in (writing.last, writing.named))
    entries = _check_replaceable(folder, new, writing)  # again, since the work may have taken hours
    replaced = [name for name in reversed(new) if name != writing.named]
    old = [name for name in replaced if (folder / name).exists()]
    old += _stale(folder, entries, new, writing)

    moves = [(folder / name, scratch / f"old-{name}") for name in old]
    moves += [(scratch / "new" / name, folder / name) for name in new]
    if writing.named:  # the folder is not natmort's, so it gets no record
        _move_all(moves)
        return
    written = {
        name: Entry(writing.files.get(name, "other"), (ownership.checksum(scratch / "new" / name),))
        for name in new
    }
    with _recorded(scratch, folder, entries, written, old):
        _move_all(moves)


def _stale(
    folder: Path, entries: Mapping[str, Entry], new: Sequence[str], writing: Writing
) -> list[str]:
    """natmort's own files that the new ones make out of date. An input is never among them."""
    kinds = _SUPERSEDING & set(writing.files.values())
    return [
        name
        for name, entry in entries.items()
        if entry.kind in kinds
        and name not in new
        and ownership.is_own(folder / name, entries)
        and not is_among(folder / name, writing.inputs)
    ]


@contextmanager
def _recorded(
    scratch: Path,
    folder: Path,
    before: Mapping[str, Entry],
    written: Mapping[str, Entry],
    removed: Sequence[str],
) -> Iterator[None]:
    """Keep the record true while files move: wherever a process is killed, it lists them all."""
    during = dict(before)
    for name, entry in written.items():
        earlier = before[name].checksums if name in before else ()
        during[name] = Entry(entry.kind, entry.checksums + earlier)
    kept = {
        name: entry
        for name, entry in before.items()
        if name not in removed and (folder / name).exists()
    }
    records = {"before": before, "during": during, "after": {**kept, **written}}
    for when, entries in records.items():
        (scratch / f"record-{when}").write_bytes(ownership.record_text(entries).encode())

    had_record = (folder / RECORD).exists()
    (scratch / "record-during").replace(folder / RECORD)
    try:
        yield
    except OSError:
        if had_record:
            (scratch / "record-before").replace(folder / RECORD)
        else:
            (folder / RECORD).unlink()
        raise
    (scratch / "record-after").replace(folder / RECORD)


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    for moves_made, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:moves_made]):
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


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    return cell if pd.notna(pd.to_numeric(cell, errors="coerce")) else f"'{cell}"


def write_csv(table: pd.DataFrame, path: Path, digits: int = 8) -> None:
    path.write_bytes(csv_text(table, digits).encode("utf-8"))


def csv_text(table: pd.DataFrame, digits: int = 8) -> str:
    """A table as CSV, with users' text kept as text."""
    text_columns = table.select_dtypes(exclude=["number", "bool"]).columns
    safe = table.assign(**{name: table[name].map(as_text) for name in text_columns})
    safe = safe.rename(columns=as_text)
    return safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
