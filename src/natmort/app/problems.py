"""What is wrong with a form: messages in its own words, and the field that each belongs beside."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from natmort.analysis.spec import Spec
from natmort.app.fields import FIELDS, OPEN, Field, Step
from natmort.app.form import FieldError, Form, parse_entry
from natmort.app.uploads import strip_folders
from natmort.core.priors import parse_prior
from natmort.errors import InputError, collect_warnings
from natmort.export.request import Request
from natmort.traits.published import trait_name
from natmort.traits.typed_value import check_tmax, check_value

# A setting in backticks, or its flag.
_SETTING = re.compile(r"`([a-z][a-z0-9_]*)`|(?<!\w)--([a-z][a-z-]*[a-z])")
_ENDLESS_WORD = re.compile(r"(\S{80})\S+")  # as when a file is not text


@dataclass(frozen=True)
class Problem:
    """``field`` is the id of the field that it stands beside, if there is one."""

    text: str
    field: str | None = None

    @property
    def summary(self) -> str:
        """The line for the top of the page: a pointer to its field, or else its text."""
        if self.field is None:
            return self.text
        label = "A saved result" if self.field == OPEN else FIELDS[self.field].label
        return f"“{label}” needs your attention."


def reword(template: str, of_export: bool = False) -> str:
    """A message of natmort's, with each setting called by its label and each file by its name."""

    def label(match: re.Match[str]) -> str:
        fields = _find_fields(match, of_export)
        return f"“{fields[0].label}”" if fields else match[1] or match[0]

    text = strip_folders(_SETTING.sub(label, template))
    return _ENDLESS_WORD.sub(r"\1…", text)


def _find_fields(match: re.Match[str], of_export: bool) -> list[Field]:
    """The fields of a setting that a message names, the likeliest first."""
    name = match[1] or match[2].replace("-", "_")
    fields = [field for field in FIELDS.values() if field.option.name == name]
    return sorted(fields, key=lambda x: ((x.step == "export") != of_export, x.key is not None))


def explain_error(error: Exception, of_export: bool = False) -> str:
    """What to tell the visitor of any error. It shows nothing of the server."""
    if isinstance(error, InputError):
        return reword(error.template, of_export)
    if isinstance(error, MemoryError):
        return "Memory ran out. Ask for fewer draws, lengths, ages or groups."
    if isinstance(error, OSError):
        return f"The server could not use its disk: {error.strerror}. Check its space."
    return (
        f"natmort failed here in a way that it did not foresee ({type(error).__name__}). Nothing "
        "that you entered is lost. Undo your last change, and please report this."
    )


def locate_error(
    error: Exception, form: Form, steps: Collection[Step], last_good: Form
) -> str | None:
    """The id of the field at fault, when some steps' work fails that succeeded on ``last_good``.

    It is the field that the message names, since that is its cure; or else the last one changed.
    Of several that it names or quotes, one that has changed comes first. One of another step is
    the last resort.
    """
    if not isinstance(error, InputError):
        return None
    if isinstance(error, FieldError):
        return error.id
    changed = [id for id in form.differences(last_good, steps)[::-1] if form.shows(FIELDS[id])]
    named = [
        field.id
        for match in _SETTING.finditer(error.template)
        for field in _find_fields(match, "export" in steps)
        if form.shows(field)
    ]
    quoted = [id for id in changed if _is_quoted(FIELDS[id], form.text(id), error.template)]
    named_and_changed = [id for id in named if id in changed]
    named_here = [id for id in named if FIELDS[id].step in steps]
    return next(iter([*named_and_changed, *quoted, *named_here, *changed, *named]), None)


def _is_quoted(field: Field, text: str, template: str) -> bool:
    """Whether a message mentions a field's key, or quotes what is typed in it."""
    has_key = field.key is not None and re.search(rf"\b{field.key}\b", template)
    parts = [text, *(line.partition("=")[0] for line in text.splitlines())] if text else []
    return bool(has_key) or any(repr(part.strip()) in template for part in parts)


def check_entries(form: Form, steps: Collection[Step]) -> list[Problem]:
    """What is wrong with each typed entry by itself, which takes no work to see."""
    problems = []
    for id, entry in form.used(steps).items():
        field = FIELDS[id]
        if field.is_typed:
            try:
                with collect_warnings(mute=True):
                    _check_value(field, parse_entry(field, entry))
            except InputError as error:
                problems.append(Problem(reword(error.template, field.step == "export"), id))
            except (ValueError, ArithmeticError):
                problems.append(Problem(f"This cannot be read. {reword(field.help)}", id))
    return problems


def _check_value(field: Field, value: Any) -> None:
    """Raise the error that natmort would raise of this value, whatever the other settings."""
    value = value if field.key is None else {field.key: value}
    (Request if field.step == "export" else Spec)(**{field.setting: value})
    match field.setting:
        case "tmax":
            check_tmax(value)
        case "priors" if field.key is not None:  # the limits of any other depend on the model
            parse_prior(field.key, value[field.key], low=0)
        case "values":
            for trait, typed in ((trait_name(key), x) for key, x in value.items()):
                check_value(trait, typed)
