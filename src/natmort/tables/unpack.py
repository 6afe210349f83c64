"""A file's bytes, unpacked within limits, and their text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from natmort.core.confinement import is_file
from natmort.errors import InputError, listing

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_CELLS = 100_000_000
_MOST_LAYERS = 3  # of packing

_PACKED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMON_LETTERS = set("áàâãäåæçéèêíîñóôõöøúüßðþÁÂÄÅÆÉÑÓÖØÜ°µ\xa0")


def too_big(name: str, what: str) -> InputError:
    return InputError(
        f"{name} holds more than {what}, which is natmort's limit. Split it by species or year, "
        "keep only the columns that you need, or use one row for each age and length, with a count."
    )


def unpacked(path: Path) -> tuple[bytes, bool]:
    """A file's content, and whether that is a workbook."""
    if not is_file(path):
        raise InputError(f"There is no file {path}. Check its name and folder.")
    limit = too_big(path.name, f"{MOST_BYTES / 1e6:g} MB when unpacked")
    try:
        if path.stat().st_size > MOST_BYTES:
            raise limit
        content = path.read_bytes()
        for _ in range(_MOST_LAYERS):  # a workbook in a zip file, say
            opener = next((_PACKED[mark] for mark in _PACKED if content.startswith(mark)), None)
            if opener:
                content = opener(io.BytesIO(content)).read(MOST_BYTES + 1)
            elif content.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(io.BytesIO(content))
                if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                    raise limit
                if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                    _check_extent(archive, path.name)
                    return content, True
                content = archive.read(_only_member(archive, path.name))
            else:
                return content, content.startswith(b"\xd0\xcf\x11\xe0")
            if len(content) > MOST_BYTES:
                raise limit
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        raise InputError(f"Cannot read {path.name}: it is damaged or locked ({error}).") from None
    raise InputError(f"{path.name} is packed too many times over. Unpack it first.")


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    files = [file for file in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", file)]
    tables = [file for file in files if re.search(r"\.(csv|tsv|xlsx?|ods)$", file, re.I)] or files
    if len(tables) != 1:
        raise InputError(
            f"{name} holds {len(tables)} files: {listing(tables)}. Unpack the one that you want."
        )
    return tables[0]


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is held in memory as a full rectangle, however few of its cells are filled."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            sheet = archive.read(member)
            last_row = re.match(
                rb'<row [^>]*?r="(\d+)"', sheet[max(sheet.rfind(b"<row "), 0) :][:200]
            )
            letters = {m[1] for m in re.finditer(rb'<c [^>]*?r="([A-Z]+)\d+"[^>/]*>', sheet)}
            width = max(map(_column_number, letters), default=0)
            if last_row and int(last_row[1]) * width > MOST_CELLS:
                raise too_big(name, f"{MOST_CELLS:,} cells in the used part of a sheet")


def _column_number(letters: bytes) -> int:
    """A sheet's column A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def decoded(content: bytes, name: str) -> str:
    """Text in any common encoding, with plain line ends."""
    head = content[:2000]
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode(_legacy_encoding(content), "replace")
    text = text.rstrip("\x1a\x00")
    if "\x00" in text[:100_000]:
        raise InputError(f"{name} is not text or a workbook. Save it as CSV, xlsx, xls or ods.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _legacy_encoding(content: bytes) -> str:
    """Western code pages are told apart by which one gives everyday accented letters."""
    sample = content[:1_000_000]
    high = bytes(byte for byte in sample if byte > 127)[:5000]
    if re.search(rb"[\x80-\xff]{4}", sample):  # whole words outside ASCII: another alphabet
        import charset_normalizer

        if best := charset_normalizer.from_bytes(sample).best():
            return best.encoding
    return max(
        ("cp1252", "mac_roman", "cp850"),
        key=lambda page: sum(c in _COMMON_LETTERS for c in high.decode(page, "replace")),
    )
