"""A file's bytes, unpacked within limits, and their text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from natmort.core.confinement import is_file
from natmort.errors import InputError, listing

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 2000
MOST_CELLS = 100_000_000
ZIP = b"PK\x03\x04"
_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
# With each further code page, more small files in Windows-1252 would be taken for it.
_ENCODINGS = [*_UNICODE, "cp1252", "mac-roman", "cp932", "gb18030"]


def too_big(name: str, what: str) -> InputError:
    return InputError(
        f"{name} holds more than {what}, which is natmort's limit. Split it by species or year, "
        "keep only the columns that you need, or use one row for each age and length, with a count."
    )


def check_size(name: str, rows: int, columns: int) -> None:
    for size, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if size > most:
            raise too_big(name, f"{most:,} {what}")


@contextmanager
def refusing_damage(name: str, cure: str = "") -> Iterator[None]:
    """Each library has errors of its own for a file that is cut short or garbled."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"Cannot read {name}: it is damaged or locked ({error}).{cure}") from None


def unpacked(path: Path) -> bytes:
    """A file's content, out of any gzip, bzip2, xz or zip. A workbook stays as it is."""
    if not is_file(path):
        raise InputError(f"There is no file {path}. Check its name and folder.")
    with refusing_damage(path.name), path.open("rb") as file:
        content = _within_limit(file, path.name)
        if content.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise too_big(path.name, f"{MOST_BYTES / 1e6:g} MB when unpacked")
            if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                member = archive.read(_only_table(archive, path.name))
                content = _within_limit(io.BytesIO(member), path.name)
    return content


def _within_limit(file: io.BufferedReader | io.BytesIO, name: str) -> bytes:
    from xopen import xopen

    with xopen(file, "rb", threads=0) as plain:
        content = plain.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise too_big(name, f"{MOST_BYTES / 1e6:g} MB when unpacked")
    return content


def _only_table(archive: zipfile.ZipFile, name: str) -> str:
    files = [file for file in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", file)]
    tables = [x for x in files if re.search(r"\.(csv|tsv|xlsx?|ods|rds|rda)$", x, re.I)] or files
    if len(tables) != 1:
        raise InputError(
            f"{name} holds {len(tables)} files: {listing(tables)}. Unpack the one that you want."
        )
    return tables[0]


def decoded(content: bytes, name: str) -> str:
    """Text, with plain line ends."""
    import chardet

    guess = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=MOST_BYTES)
    if guess["encoding"] is None:
        raise InputError(f"{name} is not text, a workbook or an R file. Save it as CSV or xlsx.")
    return io.TextIOWrapper(io.BytesIO(content), guess["encoding"], "replace").read()
