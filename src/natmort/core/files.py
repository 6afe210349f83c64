"""Writing files so that they appear whole or not at all, and none of the user's is lost.

A folder that natmort writes to has a manifest, with the kind and checksum of each file. A file is
natmort's own only while its bytes match, so one that the user has edited has become the user's.
New files are written in a scratch folder, and then renamed into place.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

import filelock
import pandas as pd

from natmort.core.paths import is_file
from natmort.errors import InputError, listing

MANIFEST = ".natmort.json"
_MANIFEST_FORMAT = 1
# A new file of one of these kinds makes the older ones stale, and they are deleted. So no folder
# mixes the files of two analyses, though a result, a calibration and exports can share one.
_SUPERSEDING = {"result", "calibration", "export set", "document", "tag study"}
# Text that a spreadsheet would run as a formula, or that looks like such text once escaped.
_FORMULA = r"['\s]*[=+\-@]"
FORMULA_ESCAPE = re.compile(rf"^'(?={_FORMULA})")  # what a reader removes, to undo `csv_text`


class _Entry(TypedDict):
    """A file in the manifest. While it is being replaced, it has its old and new checksums."""

    kind: str
    sha256: list[str]


@dataclass(frozen=True)
class Writing:
    """What a command is going to do in a folder.

    ``files`` gives the kind of each file that it may write. ``inputs`` are the files that it
    reads. ``last`` is the file that marks the rest as complete, and so is never there without them.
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
    if "\0" in str(folder):
        raise InputError(f"{str(folder)!r} cannot name a folder. Choose another.")
    with _explaining_os_errors(folder):
        absolute = Path(os.path.abspath(folder))  # noqa: PTH100 (it must not follow links)
        existing = next(path for path in (absolute, *absolute.parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, so results cannot go in it. Name a folder.")
        with _scratch_folder(existing) as trial:
            (trial / "new" / absolute.relative_to(existing)).mkdir(parents=True, exist_ok=True)
        _check_replaceable(folder, list(writing.files), writing)
    return folder


@contextmanager
def staged(out: str | os.PathLike[str], writing: Writing | None = None) -> Iterator[Path]:
    """Give a scratch folder, whose files move into ``out`` together if the block succeeds."""
    writing = writing or Writing()
    folder = check_folder(out, writing)
    is_new = not folder.exists()
    try:
        with _explaining_os_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
            _clear_abandoned_scratch(folder)
            with _scratch_folder(folder) as scratch:
                yield scratch / "new"
                with _uninterrupted():
                    _move_in(scratch, folder, writing)
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was written


def withdraw(folder: Path, kind: str) -> None:
    """Delete natmort's own, unchanged files of one kind from a folder, and from its manifest.

    NetCDF files go first, so that what a killed process leaves does not load as a result.
    """
    manifest = _read_manifest(folder)
    names = _own_files(folder, manifest, {kind})
    if not names:
        return
    with _explaining_os_errors(folder), _scratch_folder(folder) as scratch, _uninterrupted():
        kept = {name: entry for name, entry in manifest.items() if name not in names}
        _write_manifest(kept, scratch / MANIFEST)
        for name in sorted(names, key=lambda name: not name.endswith(".nc")):
            (folder / name).unlink()
        (scratch / MANIFEST).replace(folder / MANIFEST)


def is_own(path: Path) -> bool:
    """Whether natmort wrote this file and it is unchanged, by the manifest beside it."""
    try:
        return is_file(path) and _is_unchanged(path, _read_manifest(path.parent))
    except InputError:  # a damaged manifest shows nothing
        return False


def was_edited(path: Path) -> bool:
    """Whether natmort wrote this file, and somebody has changed it since."""
    manifest = _read_manifest(path.parent)
    return path.name in manifest and not _is_unchanged(path, manifest)


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether a file is one of some others, under any of its names."""
    return is_file(path) and any(is_file(other) and path.samefile(other) for other in others)


def checksum(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_csv(table: pd.DataFrame, path: Path, digits: int = 8) -> None:
    path.write_bytes(csv_text(table, digits).encode("utf-8"))


def csv_text(table: pd.DataFrame, digits: int = 8) -> str:
    """A table as CSV, with an apostrophe before text that a spreadsheet would run as a formula."""
    text_columns = table.select_dtypes(exclude=["number", "bool"]).columns
    safe = table.assign(**{name: table[name].map(_escape_formula) for name in text_columns})
    safe = safe.rename(columns=_escape_formula)
    return safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def _escape_formula(cell: object) -> object:
    if not isinstance(cell, str) or not re.match(_FORMULA, cell):
        return cell
    is_number = pd.notna(pd.to_numeric(cell, errors="coerce"))
    return cell if is_number else f"'{cell}"


def _read_manifest(folder: Path) -> dict[str, _Entry]:
    """The files that natmort wrote in a folder, by name. There are none without a manifest."""
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored = json.loads(path.read_bytes())
        if stored["natmort_record"] <= _MANIFEST_FORMAT:
            return {
                name: _Entry(kind=str(entry["kind"]), sha256=list(entry["sha256"]))
                for name, entry in stored["files"].items()
                if name == Path(name).name  # and so is in this folder
            }
    raise InputError(
        f"{path} should list the files that natmort wrote there, but it is damaged, or is from a "
        "newer natmort. Upgrade natmort, move it away, or choose another `out`."
    )


def _write_manifest(manifest: Mapping[str, _Entry], path: Path) -> None:
    stored = {"natmort_record": _MANIFEST_FORMAT, "files": dict(sorted(manifest.items()))}
    path.write_bytes(f"{json.dumps(stored, indent=1)}\n".encode())


def _is_unchanged(path: Path, manifest: Mapping[str, _Entry]) -> bool:
    """Whether a file is as the manifest lists it. natmort writes no links, so no link is."""
    is_listed = path.name in manifest and path.is_file() and not path.is_symlink()
    return is_listed and checksum(path) in manifest[path.name]["sha256"]


def _own_files(folder: Path, manifest: Mapping[str, _Entry], kinds: set[str]) -> list[str]:
    listed = [name for name, entry in manifest.items() if entry["kind"] in kinds]
    return [name for name in listed if _is_unchanged(folder / name, manifest)]


def _check_replaceable(folder: Path, names: list[str], writing: Writing) -> None:
    """Refuse to write under the name of an input, a folder, or a file of the user's."""
    taken = [folder / name for name in names if os.path.lexists(folder / name)]
    for path in taken:
        if is_among(path, writing.inputs):
            raise InputError(
                f"{path} is your own file, an input, which is never overwritten. Choose another "
                "`out`."
            )
        if path.is_dir():
            raise InputError(f"{path} is a folder, but a result has that name. Move it.")
    if names == [writing.named]:
        return
    manifest = _read_manifest(folder)
    for name in [x.name for x in taken if x.name in manifest]:
        kinds = {manifest[name]["kind"], writing.files.get(name)}
        if len(kinds & _SUPERSEDING) > 1:
            raise InputError(
                f"{folder.absolute()} holds a {manifest[name]['kind']}, whose {name} this would "
                "overwrite. Choose another `out`. Nothing was changed."
            )
    clashes = [x.name for x in taken if x.name != writing.named and not _is_unchanged(x, manifest)]
    if clashes:
        them = "it" if len(clashes) == 1 else "them"
        why = f"and no {MANIFEST} there says that natmort wrote"
        if all(name in manifest for name in clashes):
            why = "changed since natmort wrote"
        raise InputError(
            f"The results would overwrite {listing(clashes, 5)} in {folder.absolute()}, {why} "
            f"{them}. Choose another `out`, or move {them} away. Nothing was changed."
        )


def _move_in(scratch: Path, folder: Path, writing: Writing) -> None:
    """Move the old files aside and the new ones in. If a move fails, undo them all.

    While they move, the manifest lists both, so it is true wherever the process is killed.
    """
    new = sorted(path.name for path in (scratch / "new").iterdir())
    new.sort(key=lambda name: name in (writing.last, writing.named))
    _check_replaceable(folder, new, writing)  # again, since the work may have taken hours
    moves_in = [(scratch / "new" / name, folder / name) for name in new]
    if new == [writing.named]:  # one file, in a folder of the user's, needs no manifest
        _move_all(moves_in)
        return

    before = _read_manifest(folder)
    superseded = _own_files(folder, before, _SUPERSEDING & set(writing.files.values()))
    stale = [x for x in superseded if x not in new and not is_among(folder / x, writing.inputs)]
    replaced = [name for name in reversed(new) if (folder / name).exists()]
    moves_out = [(folder / name, scratch / f"old-{name}") for name in replaced + stale]

    during = dict(before)
    after = {x: entry for x, entry in before.items() if x not in stale and (folder / x).exists()}
    for name in new:
        kind = writing.files.get(name, "other")
        after[name] = _Entry(kind=kind, sha256=[checksum(scratch / "new" / name)])
        earlier = before[name]["sha256"] if name in before else []
        during[name] = _Entry(kind=kind, sha256=after[name]["sha256"] + earlier)
    for when, manifest in {"before": before, "during": during, "after": after}.items():
        _write_manifest(manifest, scratch / when)  # first, since the disk may fill

    (scratch / "during").replace(folder / MANIFEST)
    try:
        _move_all([*moves_out, *moves_in, (scratch / "after", folder / MANIFEST)])
    except OSError:
        if before:
            (scratch / "before").replace(folder / MANIFEST)
        else:
            (folder / MANIFEST).unlink()
        raise


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Rename each source to its target; or, if one fails, put back those that have moved."""
    for moves_made, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:moves_made]):
                moved.replace(origin)
            raise


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Give a hidden folder that holds an empty one, ``new``. It is locked while it is in use.

    One from ``tempfile`` is private to its owner, and on Windows the results would stay so after
    they were moved out.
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


def _clear_abandoned_scratch(parent: Path) -> None:
    """Remove the scratch folders of killed processes: those in use, whose lock nobody holds."""
    for lock in parent.glob(f".natmort-{'[0-9a-f]' * 8}/lock"):
        with suppress(OSError, NotImplementedError):  # filelock's Timeout is an OSError
            if lock.with_name("new").is_dir():  # which is made only after the lock is taken
                with filelock.FileLock(lock, blocking=False):
                    pass
                shutil.rmtree(lock.parent)


@contextmanager
def _explaining_os_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Earlier results are as they "
            "were. Check the name and the free space, close any program that has them open, or "
            "choose another `out`."
        ) from None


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
