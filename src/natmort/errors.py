"""How natmort reports bad input, doubts about a result, and what it did for the user.

A message names a setting in backticks, as in `scale_to`. Python then shows it as scale_to, and the
command line as --scale-to.
"""

import difflib
import logging
import math
import numbers
import re
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Self, TypeVar

T = TypeVar("T")

_SETTING = re.compile(r"`([a-z][a-z0-9_]*)`")
_MOST_GROUPS_NAMED = 3
SEX_NAMES = {"F": "females", "M": "males"}


def spell_settings(template: str, spelling: Callable[[str], str] = str) -> str:
    """A message, with each setting in it spelled for one kind of user."""
    return _SETTING.sub(lambda match: spelling(match[1]), template)


class InputError(ValueError):
    """Input that natmort cannot use. The message names the cause and the cure."""

    def __init__(self, template: object = "") -> None:
        self.template = str(template)
        super().__init__(spell_settings(self.template))

    def _render_traceback_(self) -> list[str]:
        """In a notebook, show the message and no traceback."""
        return [f"{type(self).__name__}: {self}"]


class OptionError(InputError, TypeError):
    """An option that does not exist."""


class Cancelled(Exception):
    """Raise this in a ``progress`` callback to stop the work. Nothing is written."""


class Caveat(str):
    """A warning as a value. It is its own text, and so can be printed or searched.

    ``code`` names its kind, and stays the same when the wording changes. ``setting`` is the option
    that it concerns, if any: by default, the first that it names.
    """

    code: str
    template: str
    setting: str | None

    def __new__(cls, code: str, template: str, setting: str | None = None) -> Self:
        caveat = super().__new__(cls, spell_settings(template))
        first_named = _SETTING.search(template)
        caveat.code = code
        caveat.template = template
        caveat.setting = setting or (first_named[1] if first_named else None)
        return caveat

    def __reduce__(self) -> tuple[type, tuple[str, str, str | None]]:
        return type(self), (self.code, self.template, self.setting)

    @property
    def text(self) -> str:
        return str(self)

    def about(self, subject: str) -> Self:
        """The same warning, said of one group, model or stock."""
        return type(self)(self.code, f"{subject}: {self.template}", self.setting)

    def as_dict(self) -> dict[str, str | None]:
        return {"code": self.code, "setting": self.setting, "text": self.text}


class Note(Caveat):
    """Something that natmort did for the user. Unlike a warning, it asks for no care.

    Its ``setting`` is the option that turns it off, if there is one.
    """


def notes_among(caveats: Iterable[Caveat]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(x for x in caveats if isinstance(x, Note)))


def warnings_among(caveats: Iterable[Caveat]) -> tuple[Caveat, ...]:
    return tuple(dict.fromkeys(x for x in caveats if not isinstance(x, Note)))


class NatmortWarning(UserWarning):
    """Something to know before relying on a result. ``caveat`` has its code and setting."""

    def __init__(self, message: object = "") -> None:
        super().__init__(message)
        self.caveat = message if isinstance(message, Caveat) else Caveat("other", str(message))

    @property
    def code(self) -> str:
        return self.caveat.code

    @property
    def setting(self) -> str | None:
        return self.caveat.setting


_collectors: ContextVar[tuple[list[Caveat], ...]] = ContextVar("collectors", default=())
_muted: ContextVar[bool] = ContextVar("muted", default=False)
_lists_notes: ContextVar[bool] = ContextVar("lists_notes", default=False)
_log = logging.getLogger("natmort")


def warn(code: str, template: str, setting: str | None = None) -> None:
    """Issue a warning, and record it for the result being built."""
    say([Caveat(code, template, setting)])


def note(code: str, template: str, setting: str | None = None) -> None:
    """Say what natmort did, and record it for the result being built."""
    say([Note(code, template, setting)])


def say(caveats: Iterable[Caveat]) -> None:
    """Log notes, and issue warnings at the user's own line. None is repeated in one result."""
    collectors = _collectors.get()
    for caveat in caveats:
        is_repeat = any(caveat in collected for collected in collectors)
        for collected in collectors:
            if caveat not in collected:
                collected.append(caveat)
        if is_repeat or _muted.get():
            continue
        if not isinstance(caveat, Note):
            warnings.warn(NatmortWarning(caveat), stacklevel=_depth_of_user_code())
        elif not _lists_notes.get():
            _log.warning("note: %s", caveat)  # the lowest level that Python shows by default


@contextmanager
def listing_notes() -> Iterator[None]:
    """For work whose printout lists its notes, which then need not be logged too."""
    before = _lists_notes.set(True)
    try:
        yield
    finally:
        _lists_notes.reset(before)


def _depth_of_user_code() -> int:
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame and frame.f_code.co_filename.startswith(package):  # from R, there is none
        frame = frame.f_back
        depth += 1
    return depth


def name_of_group(label: str, among: Collection[str | None]) -> str:
    """A group in words. F and M are the sexes, unless they are two letters among others."""
    are_sexes = set(among) <= {*SEX_NAMES, "unlabelled"}
    group, in_year, year = label.rpartition("year ")
    if in_year and year.isdigit() and label not in among:  # as in "F, year 2020"
        return f"{name_of_group(group.removesuffix(', '), among)} in {year}" if group else year
    return SEX_NAMES.get(label, f"{label} fish") if are_sexes else f"group {label}"


def warn_by_group(caveats: Mapping[str | None, Caveat], among: Collection[str | None]) -> None:
    """One kind of warning for some of the groups. When they are many, one stands for the rest."""
    if len(caveats) > _MOST_GROUPS_NAMED:
        first, *others = caveats
        caveat = caveats[first]
        template = f"{caveat.template} Likewise for {listing(others)}."
        caveats = {first: type(caveat)(caveat.code, template, caveat.setting)}
    for group, caveat in caveats.items():
        name = "" if group is None else name_of_group(group, among)
        say([caveat.about(name[0].upper() + name[1:]) if name else caveat])


@contextmanager
def collect_warnings(*, mute: bool = False) -> Iterator[list[Caveat]]:
    """Gather the warnings and notes of a block. With ``mute`` they go no further than the list."""
    collected: list[Caveat] = []
    outer = () if mute else _collectors.get()
    collectors_before = _collectors.set((*outer, collected))
    muted_before = _muted.set(mute or _muted.get())
    try:
        yield collected
    finally:
        _collectors.reset(collectors_before)
        _muted.reset(muted_before)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, or by semicolons if they hold commas. A long list is cut short."""
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    comma = "; " if any(", " in word for word in words[:most]) else ", "
    return comma.join(words[:most]) + rest


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest choice, or lists them all."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    near = difflib.get_close_matches(str(word).lower(), names, n=1)
    if near:
        return f"Did you mean {names[near[0]]!r}?"
    return f"The choices are: {listing(names.values(), 40)}."


def choose(option: str, value: T, choices: Iterable[object]) -> T:
    """The value, if it is one of the choices. This is for choices that depend on the data."""
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{option} cannot be {value!r}. {suggest(value, allowed)}")
    return value


def whole(option: str, value: object, least: int = 1) -> int:
    """The value, if it is a whole number no smaller than ``least``. R sends 1 as 1.0."""
    if not _is_finite(value) or value % 1 or value < least:  # type: ignore[operator]
        raise InputError(f"{option} must be a whole number of {least} or more, not {value!r}.")
    return int(value)  # type: ignore[call-overload]


def number(option: str, value: object, *, positive: bool = False) -> float:
    """The value, if it is a finite number."""
    if not _is_finite(value):
        raise InputError(f"{option} must be a finite number, not {value!r}.")
    finite = float(value)  # type: ignore[arg-type]
    if positive and finite <= 0:
        raise InputError(f"{option} must be above 0, not {finite:g}.")
    return finite


def _is_finite(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def known_options(owner: str, given: Iterable[str], names: Iterable[str]) -> None:
    """Refuse an option that is not among the names."""
    names = list(names)
    for name in given:
        if name not in names:
            raise OptionError(f"{owner} has no option {name!r}. {suggest(name, names)}")
