"""The files of one visit. They are kept in one folder, which goes when the visit ends."""

import dataclasses
import hashlib
import io
import itertools
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from natmort.errors import InputError
from natmort.tables.sources import MOST_BYTES, too_big

MOST_BYTES_IN_A_VISIT = 4 * MOST_BYTES
_VISIT_IS_FULL = (
    f"One visit can upload {MOST_BYTES_IN_A_VISIT / 1e6:,.0f} MB in all. Save your result, and "
    "end this visit."
)
_MOST_IN_AN_ARCHIVE = 1000  # files
_LONGEST_NAME = 200  # bytes, which every file system allows
_PREFIX = "natmort-visit-"
_FOLDER = re.compile(
    rf"{re.escape(str(Path(tempfile.gettempdir()).resolve()))}[\\/]{_PREFIX}\w+(?:[\\/]\d+)?[\\/]?"
)
_UNFIT_FOR_A_NAME = re.compile(r'[\x00-\x1f<>:"|?*\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Upload:
    """A file, known by its name and content. One that a spec only names is missing."""

    name: str
    sha256: str | None
    path: Path = dataclasses.field(compare=False)

    @property
    def is_missing(self) -> bool:
        return not self.path.is_file()


class VisitFiles:
    """A visit's folder. Each file or set of files gets a numbered folder inside it."""

    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name).resolve()
        self._numbers = itertools.count(1)
        self._bytes = 0

    def new_folder(self) -> Path:
        folder = self.folder / str(next(self._numbers))
        folder.mkdir()
        return folder

    def keep(self, name: str, content: IO[bytes]) -> Upload:
        """A copy of a file, under its own name."""
        path = self.new_folder() / plain_name(name)
        digest = hashlib.sha256()
        size = 0
        with path.open("wb") as copy:
            while size <= MOST_BYTES and (block := content.read(1 << 20)):
                digest.update(block)
                size += copy.write(block)
        if size > MOST_BYTES or self._bytes + size > MOST_BYTES_IN_A_VISIT:
            path.unlink()
            raise too_large(path.name) if size > MOST_BYTES else InputError(_VISIT_IS_FULL)
        self._bytes += size
        return Upload(path.name, digest.hexdigest(), path)

    def receive(self, sent: Mapping[str, object]) -> Upload:
        """Take over a file that Shiny has received."""
        path = _check_upload_path(sent.get("datapath"))
        try:
            with path.open("rb") as content:
                return self.keep(str(sent.get("name")), content)
        finally:
            path.unlink()

    def missing(self, name: str, sha256: str | None) -> Upload:
        """A place for a file that is named, and has not been uploaded."""
        name = plain_name(name)
        return Upload(name, sha256, self.new_folder() / name)

    def unpack(self, archive: Upload) -> list[Upload]:
        """The files in a zip file, each named by its path there."""
        try:
            with zipfile.ZipFile(archive.path) as packed:
                members = [x for x in packed.infolist() if not _is_litter(x)]
                if len(members) > _MOST_IN_AN_ARCHIVE:
                    raise InputError(f"{archive.name} holds too many files. Zip one result alone.")
                if sum(member.file_size for member in members) > MOST_BYTES:
                    raise too_big(archive.name, f"{MOST_BYTES / 1e6:g} MB when unpacked")
                kept = [self.keep(x.filename, io.BytesIO(packed.read(x))) for x in members]
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise InputError(f"Cannot read {archive.name}: it is damaged or locked.") from None
        return [dataclasses.replace(x, name=y.filename) for x, y in zip(kept, members, strict=True)]

    def side_by_side(self, uploads: Iterable[Upload]) -> tuple[Upload, ...]:
        """Copies in one folder, of files that are read together. The last of a name is kept."""
        folder = self.new_folder()
        by_name = {x.path.name: x for x in uploads if not x.is_missing}
        for name, upload in by_name.items():
            shutil.copyfile(upload.path, folder / name)
        return tuple(Upload(name, x.sha256, folder / name) for name, x in by_name.items())

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self._temporary.cleanup()


def pack(path: Path, contents: Mapping[str, Path]) -> Path:
    """Write a zip file. ``contents`` has each file by its path there."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member, file in contents.items():
            is_compressed = file.suffix in (".nc", ".png")
            archive.write(file, member, zipfile.ZIP_STORED if is_compressed else None)
    return path


def ask_for(missing: Upload) -> str:
    return f"This needs {missing.name}, which is not here yet. Choose it."


def too_large(name: str) -> InputError:
    return too_big(name, f"{MOST_BYTES / 1e6:g} MB")


def _is_litter(member: zipfile.ZipInfo) -> bool:
    return member.is_dir() or member.filename.startswith("__MACOSX")


def _check_upload_path(stated: object) -> Path:
    """A page can state any path as that of its upload, so only one of Shiny's own is believed.

    Those are TEMP/fileupload-RANDOM/RANDOM/NUMBER, and are emptied as soon as they are filled.
    """
    path = Path(os.path.normpath(str(stated)))
    folder = path.parent.parent
    is_temporary = folder.parent == Path(tempfile.gettempdir())
    is_shinys = is_temporary and folder.name.startswith("fileupload-")
    if not is_shinys or path.is_symlink() or not path.is_file():
        raise InputError("That file did not arrive. Choose it again.")
    return path


def plain_name(stated: str) -> str:
    """The last part of a path from any system, as a name that a file can have on this one."""
    last = re.split(r"[\\/]", stated.rstrip("\\/"))[-1]
    name = _UNFIT_FOR_A_NAME.sub("_", last).rstrip(". ") or "file"
    name = name.encode()[-_LONGEST_NAME:].decode(errors="ignore")
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


def strip_folders(message: str) -> str:
    """A message that calls a visit's files by their names alone."""
    return _FOLDER.sub("", message)
