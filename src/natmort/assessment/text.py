"""Reading a model's text file as words, and editing it with every other byte left as it was."""

import dataclasses
import functools
import itertools
import re
from bisect import bisect
from collections.abc import Container, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from natmort.core import limits
from natmort.core.paths import is_within_reach
from natmort.core.types import FilePath
from natmort.errors import InputError

_COMMENT = re.compile(r"#[^\r\n]*|/\*.*?\*/", re.DOTALL)
_BYTE_ORDER_MARK = re.compile("^\xef\xbb\xbf")  # UTF-8's, read a character a byte
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|$)")
_LINE_END = re.compile(r"\r\n?|\n")
_WORD = re.compile(r"\S+", re.ASCII)
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

# Reading


def read_model_file(path: FilePath) -> str:
    """A user's file, a character a byte, so that what is not edited is written back as it was."""
    if not is_within_reach(Path(path)):
        raise InputError(f"There is no file {path}. Check its name and folder.")
    try:
        limits.MODEL_BYTES.check(Path(path).stat().st_size, str(path))
        return Path(path).read_bytes().decode("latin-1")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


@dataclass(frozen=True)
class Token:
    """A word of a file, and the span of the line that it is on, with its line end."""

    text: str
    start: int
    stop: int
    line_start: int
    line_stop: int

    def becomes(self, text: str) -> "Edit":
        """The edit that puts some text in place of this word."""
        return Edit(self.start, self.stop, text)

    def shares_line_with(self, other: "Token") -> bool:
        return self.line_start == other.line_start


def tokenize(text: str) -> list[list[Token]]:
    """The words of each line that has any, without comments."""
    masked = _COMMENT.sub(_blank_out, text)
    masked = _BYTE_ORDER_MARK.sub(_blank_out, masked)
    lines = []
    for line in _LINE.finditer(masked):
        words = _WORD.finditer(masked, line.start(), line.end())
        tokens = [
            Token(word[0], word.start(), word.end(), line.start(), line.end()) for word in words
        ]
        if tokens:
            lines.append(tokens)
    return lines


def _blank_out(match: re.Match[str]) -> str:
    """Spaces in place of all but the line ends, so that every word keeps its position."""
    return re.sub(r"[^\r\n]", " ", match[0])


def _strip_comma(token: Token) -> Token:
    """A word without a comma at its end, since these programs read "0.2," as 0.2."""
    if token.text == "," or not token.text.endswith(","):
        return token
    return dataclasses.replace(token, text=token.text[:-1], stop=token.stop - 1)


class NumberReader:
    """A file that is read as a stream of numbers, by position.

    ``name`` and ``kind`` say what the file is, and each ``what`` says what is being read. They
    serve only for error messages.
    """

    def __init__(self, text: str, name: str, kind: str) -> None:
        self.tokens = [_strip_comma(token) for line in tokenize(text) for token in line]
        self.name = name
        self.kind = kind
        self.position = 0  # of the next token

    def refusal(self, problem: str) -> InputError:
        """The error to raise when the file is not as its kind should be."""
        return InputError(
            f"{self.name} does not read as {self.kind}: {problem}. Nothing was written."
        )

    def take(self, count: int, what: str) -> list[Token]:
        """Read the next ``count`` numbers."""
        taken = self.tokens[self.position : self.position + count]
        self.position += count
        if len(taken) < count:
            raise self.refusal(f"it ends before {what}")
        for token in taken:
            if not NUMBER.fullmatch(token.text):
                raise self.refusal(f"{token.text[:20]!r} stands where {what} should be")
        return taken

    def whole(self, what: str, allowed: Container[int] = range(10_000)) -> int:
        """Read the next number, which must be one of those allowed."""
        value = self.number(what)
        if value % 1 or int(value) not in allowed:
            raise self.refusal(f"{what} would be {value:g}")
        return int(value)

    def number(self, what: str) -> float:
        """Read the next number."""
        return float(self.take(1, what)[0].text)

    def rest_of_line(self) -> list[Token]:
        """Read whatever follows the last number on its line."""
        start = self.position
        line = self.last.line_start
        while self.position < len(self.tokens) and self.tokens[self.position].line_start == line:
            self.position += 1
        return self.tokens[start : self.position]

    @property
    def last(self) -> Token:
        """The number that was read last."""
        return self.tokens[self.position - 1]


# Writing


class Edit(NamedTuple):
    """Put ``new`` in place of text[start:stop]."""

    start: int
    stop: int
    new: str


def insertion(position: int, new: str) -> Edit:
    """The edit that inserts some text."""
    return Edit(position, position, new)


def removal(text: str, tokens: Iterable[Token]) -> list[Edit]:
    """The edits that remove some words, and with them any line that is left with none."""
    edits = []
    for (start, stop), group in itertools.groupby(tokens, lambda x: (x.line_start, x.line_stop)):
        on_line = list(group)
        if len(on_line) == sum(map(len, tokenize(text[start:stop]))):
            edits.append(Edit(start, stop, ""))
        else:
            edits += [token.becomes("") for token in on_line]
    return edits


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """The text with every edit made. Insertions at one position keep their order."""
    parts = []
    copied_to = 0
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.stop)):
        parts.append(text[copied_to : edit.start])
        parts.append(edit.new)
        copied_to = edit.stop
    parts.append(text[copied_to:])
    return "".join(parts)


def line_numbers(text: str, edit: Edit) -> range:
    """The lines that an edit replaces any part of, counted from 1."""
    if edit.start == edit.stop:
        return range(0)
    ends = _line_ends(text)
    return range(bisect(ends, edit.start) + 1, bisect(ends, edit.stop - 1) + 2)


@functools.lru_cache(maxsize=1)
def _line_ends(text: str) -> list[int]:
    """The position after each line end."""
    return [end.end() for end in _LINE_END.finditer(text)]


def detect_line_end(text: str) -> str:
    """The line end that a file already uses."""
    first = _LINE_END.search(text)
    return first[0] if first else "\n"


def join_lines(lines: Iterable[str], line_end: str = "\n") -> str:
    return "".join(line + line_end for line in lines)


def format_numbers(values: ArrayLike) -> str:
    """Write numbers to seven significant digits, with spaces between them."""
    require_finite(values, "A value")
    return " ".join(f"{x:.7g}" for x in np.ravel(values))


def require_finite(values: ArrayLike, what: str) -> None:
    if not np.isfinite(values).all():
        raise InputError(
            f"{what} of this export would be infinite or undefined, so nothing was written. Check "
            "the fit and any typed values. If it is the scatter in length, give `cv`."
        )
