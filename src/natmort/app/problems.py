"""Messages in the form's own words, and the field that each belongs beside."""

import logging
import re
from collections.abc import Collection
from dataclasses import dataclass

from natmort.app.fields import FIELDS, Field, Step
from natmort.app.form import Form
from natmort.app.uploads import without_folders
from natmort.errors import InputError

_log = logging.getLogger("natmort")
# A setting in backticks, or its flag.
_SETTING = re.compile(r"`([a-z][a-z0-9_]*)`|(?<!\w)--([a-z][a-z-]*[a-z])")
_ENDLESS_WORD = re.compile(r"(\S{80})\S+")  # as when a file is not text


@dataclass(frozen=True)
class Problem:
    """``field`` is the id of the field that it stands beside, if there is one."""

    text: str
    field: str | None = None


class FieldError(InputError):
    """Bad input whose field is known."""

    def __init__(self, id: str, template: str) -> None:
        super().__init__(template)
        self.id = id


def in_words(template: str, of_export: bool = False) -> str:
    """A message, with each setting in it called by its label."""

    def label(match: re.Match[str]) -> str:
        fields = _fields_called(match, of_export)
        return f"“{fields[0].label}”" if fields else match[1] or match[0]

    text = without_folders(_SETTING.sub(label, template))
    return _ENDLESS_WORD.sub(r"\1…", text)


def _fields_called(match: re.Match[str], of_export: bool) -> list[Field]:
    name = match[1] or match[2].replace("-", "_")
    fields = [field for field in FIELDS.values() if field.option.name == name]
    return sorted(fields, key=lambda x: ((x.step == "export") != of_export, x.key is not None))


def problem_from(
    error: Exception, form: Form, steps: Collection[Step], last_good: Form | None = None
) -> Problem:
    """What went wrong with some steps' work on a form. ``last_good`` is one on which it worked."""
    of_export = "export" in steps
    if isinstance(error, FieldError):
        return Problem(in_words(error.template, of_export), error.id)
    if isinstance(error, InputError):
        field = _field_at_fault(error.template, form, steps, last_good or Form(form.source))
        return Problem(in_words(error.template, of_export), field)
    if isinstance(error, MemoryError):
        return Problem("Memory ran out. Ask for fewer draws, lengths, ages or groups.")
    if isinstance(error, OSError):
        return Problem(f"The server could not use its disk: {error.strerror}. Check its space.")
    return Problem(
        f"natmort failed here in a way that it did not foresee ({type(error).__name__}). Nothing "
        "that you entered is lost. Undo your last change, and please report this."
    )


def log_if_unforeseen(error: Exception) -> None:
    """The traceback goes to whoever runs the server, and never to the page."""
    if not isinstance(error, InputError | MemoryError):
        _log.error("The app's work failed.", exc_info=error)


def _field_at_fault(
    template: str, form: Form, steps: Collection[Step], last_good: Form
) -> str | None:
    """The field that the message names, since that is its cure; or else the last one changed.

    Of several that it names or quotes, one that has changed comes first. One of another step is
    the last resort.
    """
    changed = [id for id in form.differences(last_good, steps)[::-1] if form.shows(FIELDS[id])]
    named = [
        field.id
        for match in _SETTING.finditer(template)
        for field in _fields_called(match, "export" in steps)
        if form.shows(field)
    ]
    quoted = [id for id in changed if _is_quoted(FIELDS[id], form.text(id), template)]
    named_and_changed = [id for id in named if id in changed]
    named_here = [id for id in named if FIELDS[id].step in steps]
    return next(iter([*named_and_changed, *quoted, *named_here, *changed, *named]), None)


def _is_quoted(field: Field, text: str, template: str) -> bool:
    has_key = field.key is not None and re.search(rf"\b{field.key}\b", template)
    parts = [text, *(line.partition("=")[0] for line in text.splitlines())] if text else []
    return bool(has_key) or any(repr(part.strip()) in template for part in parts)
