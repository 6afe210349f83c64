"""Editing a model's text file while leaving every other byte as it was."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from natmort.errors import InputError

Edit = tuple[int, int, str]  # replace text[start:stop]


@dataclass(frozen=True)
class Token:
    """A word of a file, and the span of the line that it is on, with its line end."""

    text: str
    start: int
    stop: int
    line_start: int
    line_stop: int

    def becomes(self, text: str) -> Edit:
        return self.start, self.stop, text


def lines_of(text: str) -> list[list[Token]]:
    """The words of each line that has any, without comments."""
    masked = re.sub(
        r"#[^\r\n]*|/\*.*?\*/", lambda m: re.sub(r"[^\r\n]", " ", m[0]), text, flags=re.S
    )
    masked = re.sub("^\xef\xbb\xbf", "   ", masked)
    lines = [
        [
            Token(w[0], line.start() + w.start(), line.start() + w.end(), *line.span())
            for w in re.finditer(r"\S+", line[0], re.ASCII)
        ]
        for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n|$)", masked)
    ]
    return [line for line in lines if line]


class Numbers:
    """A file that is read as a stream of numbers, by position."""

    def __init__(self, text: str, name: str, kind: str) -> None:
        self.tokens = [token for line in lines_of(text) for token in line]
        self.name, self.kind, self.at = name, kind, 0

    def refusal(self, problem: str) -> InputError:
        return InputError(
            f"{self.name} does not read as {self.kind}: {problem}. Nothing was written."
        )

    def take(self, count: int, what: str) -> list[Token]:
        taken, self.at = self.tokens[self.at : self.at + count], self.at + count
        if len(taken) < count:
            raise self.refusal(f"it ends before {what}")
        for token in taken:
            if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", token.text):
                raise self.refusal(f"{token.text[:20]!r} stands where {what} should be")
        return taken

    def whole(self, what: str, allowed: Iterable[int] = range(10_000)) -> int:
        value = float(self.take(1, what)[0].text)
        if value % 1 or int(value) not in allowed:
            raise self.refusal(f"{what} would be {value:g}")
        return int(value)

    @property
    def last(self) -> Token:
        return self.tokens[self.at - 1]


def after_first_line(text: str) -> str:
    """Only CR and LF end a line. ``str.splitlines`` also splits at bytes of accented letters."""
    return re.sub(r"\A[^\r\n]*", "", text)


def block(text: str, lines: Iterable[str]) -> str:
    """New lines, with the line end that a file already uses."""
    end = re.search(r"\r\n?|\n", text)
    return "".join(line + (end[0] if end else "\n") for line in lines)


def apply(text: str, edits: Iterable[Edit]) -> str:
    parts, done = [], 0
    for start, stop, new in sorted(edits, key=lambda edit: edit[:2]):
        parts += [text[done:start], new]
        done = stop
    return "".join([*parts, text[done:]])
