"""The kinds of control. Each is one or more rows of boxes, and stands for the value of an option.

``read`` gives the value of some rows. ``write`` gives the rows of a value, or None if this kind of
control cannot hold it.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

from natmort.errors import SEX_NAMES, InputError

Row: TypeAlias = tuple[str, ...]
Parser: TypeAlias = Callable[[Any], Any]  # the option's own, for text as a flag takes it
UNKNOWN = "unknown"  # a reply that settles a question, and leaves its option unset
_WITH_SD = re.compile(r"([^(]+?)\s*(?:±|\+/?-)\s*([\d.eE+-]+)")
_NEXT_GROUP = re.compile(r"[,;](?=[^,;=()]+=)")


class Box(NamedTuple):
    """One input. ``choices`` names its list, if it has one. The page fills in a label itself."""

    name: str = ""
    choices: str = ""
    before: str = ""
    is_label: bool = False


@dataclass(frozen=True)
class Control:
    """Text, as the option's flag would take it."""

    boxes: tuple[Box, ...] = (Box(),)
    kind: ClassVar[str] = "boxes"
    repeats: ClassVar[bool] = False

    def rows(self, texts: Sequence[str]) -> list[Row]:
        size = len(self.boxes)
        return [tuple(texts[i : i + size]) for i in range(0, len(texts) - size + 1, size)]

    def is_blank(self, row: Row) -> bool:
        return not any(
            x.strip() for x, box in zip(row, self.boxes, strict=True) if not box.is_label
        )

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return parse(rows[0][0].strip())

    def write(self, value: Any) -> list[Row] | None:
        return [(as_text(value),)]

    def describe(self, row: Row) -> str:
        parts = [f"{box.before} {x}" for x, box in zip(row, self.boxes, strict=True) if x.strip()]
        return " ".join(" ".join(parts).split())


class Numbers(Control):
    """A list, whose items may be ranges such as "10 to 60 by 5"."""

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return parse(re.sub(r"\s*\b(to|by)\b\s*", ":", rows[0][0].strip()))


class Switch(Control):
    kind = "switch"

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return True

    def write(self, value: Any) -> list[Row] | None:
        return [("yes",)] if value else []


class Files(Control):
    """Its entry is uploads, and not text."""

    kind = "file"

    def write(self, value: Any) -> list[Row] | None:
        return None


class SeveralFiles(Files):
    kind = "files"


@dataclass(frozen=True)
class Choice(Control):
    """One of a list. It holds only the values that match ``only``."""

    only: str = ".*"

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return parse(rows[0][0])

    def write(self, value: Any) -> list[Row] | None:
        return [(as_text(value),)] if re.fullmatch(self.only, as_text(value)) else None


class Question(Choice):
    """One of a few replies, none of which is chosen beforehand."""

    kind = "question"

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return None if rows[0][0] == UNKNOWN else rows[0][0]


class Several(Control):
    """Any number of names from a list."""

    repeats = True

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return parse(",".join(dict.fromkeys(name for (name,) in rows)))

    def write(self, value: Any) -> list[Row] | None:
        return [(name,) for name in (value.split(",") if isinstance(value, str) else value)]


@dataclass(frozen=True)
class Span(Control):
    """Two numbers. With ``between``, they are joined by it, as a flag takes them."""

    between: str = ""

    def read(self, rows: list[Row], parse: Parser) -> Any:
        ends = _two_numbers(rows[0])
        return parse(self.between.join(map(as_text, ends))) if self.between else ends

    def write(self, value: Any) -> list[Row] | None:
        ends = value.split("..") if isinstance(value, str) else value
        is_pair = isinstance(ends, list) and len(ends) == 2 and "tmax" not in ends
        return [tuple(map(as_text, ends))] if is_pair else None


@dataclass(frozen=True)
class Estimate(Control):
    """A value and its SD. The value may also be any text that a typed value can be."""

    boxes: tuple[Box, ...] = (Box("value"), Box("SD", before="±"))
    prefix: str = ""

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return self.prefix + _join_sd(*rows[0])

    def write(self, value: Any) -> list[Row] | None:
        text = as_typed(value).replace(" ", "").removeprefix("mean=")
        is_its_own = text.startswith(self.prefix) and not re.match(
            r"\w+=", text[len(self.prefix) :]
        )
        return [_split_sd(text.removeprefix(self.prefix))] if is_its_own else None


@dataclass(frozen=True)
class ByGroup(Control):
    """An estimate for all the fish, or one for each group."""

    boxes: tuple[Box, ...] = (Box(is_label=True), Box("value"), Box("SD", before="±"))
    kind = "by group"

    def read(self, rows: list[Row], parse: Parser) -> Any:
        values = {group: _join_sd(value, sd) for group, value, sd in rows}
        if "" in values and len(values) > 1:
            raise InputError(
                "Give one value for all the fish, or one for each group, but not both."
            )
        return values.get("", values)

    def write(self, value: Any) -> list[Row] | None:
        if isinstance(value, str) and "=" in value and "(" not in value:
            value = dict(part.partition("=")[::2] for part in _NEXT_GROUP.split(value))
        by_group = value if isinstance(value, dict) and "dist" not in value else {"": value}
        return [(group.strip(), *_split_sd(as_typed(x))) for group, x in by_group.items()]

    def describe(self, row: Row) -> str:
        return super().describe((SEX_NAMES.get(row[0], row[0]), *row[1:]))


@dataclass(frozen=True)
class DirectEstimates(Control):
    """Each is an M, its SD, and the fish that it is of."""

    boxes: tuple[Box, ...] = (Box("M"), Box("SD", before="±"), Box("all fish", "named groups"))
    repeats = True

    def read(self, rows: list[Row], parse: Parser) -> Any:
        if any(not sd.strip() and re.fullmatch(r"\s*\d*\.?\d*\s*", M) for M, sd, _ in rows):
            raise InputError("Give both M and its SD, by which it is weighed.")
        return [labelled(label, _join_sd(M, sd)) for M, sd, label in rows]

    def write(self, value: Any) -> list[Row] | None:
        if isinstance(value, dict):
            value = [labelled(label, x) for label, x in value.items()]
        texts = map(as_text, value if isinstance(value, list) else [value])
        parts = [re.fullmatch(r"(?:([^(\[=]*)=)?(.*)", text, re.DOTALL) for text in texts]
        return [(*_split_sd(x[2]), x[1] or "") for x in parts if x]


@dataclass(frozen=True)
class Pairs(Control):
    """Names, each with a value, or with the two ends of a range. A name may have several."""

    number: bool = False
    repeats = True

    def read(self, rows: list[Row], parse: Parser) -> Any:
        values: dict[str, list[Any]] = {}
        for name, *texts in rows:
            if not (name.strip() and all(map(str.strip, texts))):
                raise InputError("Fill each box of a row, or none.")
            value: Any = _two_numbers(texts) if texts[1:] else texts[0].strip()
            values.setdefault(name.strip(), []).append(_number(value) if self.number else value)
        return {name: each if each[1:] else each[0] for name, each in values.items()}

    def write(self, value: Any) -> list[Row] | None:
        ((name, item),) = value.items()
        if self.boxes[2:]:
            return [(name, *ends) for ends in Span().write(item) or ()] or None
        return [(name, as_text(x)) for x in (item if isinstance(item, list) else [item])]

    def describe(self, row: Row) -> str:
        return f"{row[0]} = {' to '.join(row[1:])}"


class Codes(Pairs):
    """A box may have several, with commas between."""

    def read(self, rows: list[Row], parse: Parser) -> Any:
        return super().read([(name, x) for name, codes in rows for x in codes.split(",")], parse)


def labelled(label: str, value: object) -> str:
    return f"{label}={value}" if label else str(value)


def _number(text: str) -> float:
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"Put one number in each box, such as 12 or 0.2, and not {text[:20]!r}.")
    return number


def _two_numbers(texts: Sequence[str]) -> list[float]:
    ends = [_number(text) for text in texts if text.strip()]
    if len(ends) < 2:
        raise InputError("Give both numbers, or neither.")
    if ends[0] > ends[1]:
        raise InputError("Give the lower number first.")
    return ends


def _join_sd(value: str, sd: str) -> str:
    if not value.strip():
        raise InputError("Give a value to go with this SD.")
    return f"{as_text(_number(value))}+-{as_text(_number(sd))}" if sd.strip() else value.strip()


def _split_sd(text: str) -> Row:
    both = _WITH_SD.fullmatch(text.strip())
    return both.groups() if both else (text.strip(), "")


def as_typed(value: object) -> str:
    """A trait's value. A list is several values; but a pair is ambiguous, and so is left unread."""
    if isinstance(value, list):
        return str(value) if len(value) == 2 else ";".join(map(as_text, value))
    return as_text(value)


def as_text(value: object) -> str:
    """A value as it would be typed, with all of its digits."""
    if isinstance(value, list):
        return ",".join(map(as_text, value))
    if isinstance(value, dict):
        parts = ", ".join(f"{key}={as_text(x)}" for key, x in value.items() if key != "dist")
        return f"{value['dist']}({parts})" if "dist" in value else parts
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
