"""Which files in a folder are natmort's own, and so may be replaced or deleted.

A folder that natmort writes to keeps a record of each file's checksum. A file is natmort's only
while its bytes match, so one that the user has edited has become the user's.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from natmort.core import unrecorded
from natmort.errors import InputError

RECORD = ".natmort.json"
RECORD_FORMAT = 1


@dataclass(frozen=True)
class Entry:
    """A file that natmort wrote. While it is being replaced, it has two possible checksums."""

    kind: str
    checksums: tuple[str, ...]


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_plain_file(path: Path) -> bool:
    """natmort writes no links, so a link is always the user's."""
    return path.is_file() and not path.is_symlink()


def entries_of(folder: Path, names: Iterable[str] = ()) -> dict[str, Entry]:
    """All that natmort wrote in a folder. ``names`` are more files to look at, for exports."""
    entries = _read_record(folder / RECORD)
    for name, kind in unrecorded.recognise(folder, names, skip=entries).items():
        entries[name] = Entry(kind, (checksum(folder / name),))
    return entries


def is_own(path: Path, entries: Mapping[str, Entry]) -> bool:
    entry = entries.get(path.name)
    return entry is not None and is_plain_file(path) and checksum(path) in entry.checksums


def was_edited(path: Path) -> bool:
    """Whether natmort wrote this file, and somebody has changed it since."""
    entries = entries_of(path.parent)
    if path.name in entries:
        return not is_own(path, entries)
    return unrecorded.is_edited_spec(path)


def record_text(entries: Mapping[str, Entry]) -> str:
    files = {
        name: {"kind": entry.kind, "sha256": entry.checksums}
        for name, entry in sorted(entries.items())
    }
    return json.dumps({"natmort_record": RECORD_FORMAT, "files": files}, indent=1) + "\n"


def _read_record(path: Path) -> dict[str, Entry]:
    if not path.exists() and not path.is_symlink():
        return {}
    try:
        record = json.loads(path.read_bytes())
        is_newer = record["natmort_record"] > RECORD_FORMAT
        entries = {
            name: Entry(str(entry["kind"]), tuple(entry["sha256"]))
            for name, entry in ({} if is_newer else record["files"]).items()
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{path} should list the files that natmort wrote there, but it is damaged or is "
            "not natmort's. Move it away, or choose another `out`."
        ) from None
    if is_newer:
        raise InputError(f"{path.parent} was written by a newer natmort. Upgrade natmort.")
    return {name: entry for name, entry in entries.items() if name == Path(name).name}
