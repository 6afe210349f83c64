"""What is wrong with a form: messages in its own words, and the field that each belongs beside."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from natmort.app.fields import ANSWER_STAGES, FIELDS, Field
from natmort.app.form import FieldError, Form
from natmort.app.uploads import strip_folders
from natmort.errors import InputError

# A setting in backticks, or its flag.
_SETTING = re.compile(r"`([a-z][a-z0-9_]*)`|(?<!\w)--([a-z][a-z-]*[a-z])")
# What a message writes as a flag would take it, and the same as the boxes do.
_AS_IN_BOXES = {
    r"(?<=\d)\+-(?=\d)": " ± ",
    r"(?<= )(\d+):(\d+):(\d+)(?=[ .,])": r"\1 to \2 by \3",
    r"(?<= )(\d+):(\d+)(?=[ .,])": r"\1 to \2",
    r'” "?([^\s"=]+)=([^"]*)"': r"” with \1 = \2",
    r",? as in F=18,M=13": "",
    ", or use natmort batch": "",
    r"(?<=[Uu]se )run,? with ": "",
    "with p99.9 or top5": "with “Maximum age, by a rule”",
}
_ENDLESS_WORD = re.compile(r"(\S{80})\S+")  # as when a file is not text


@dataclass(frozen=True)
class Problem:
    """``field`` is the id of the field that it stands beside. A question is no one's mistake."""

    text: str
    field: str | None = None
    is_question: bool = False


def reword(template: str, stages: Collection[str] = ANSWER_STAGES) -> str:
    """A message of natmort's, with each setting called by its label and each file by its name."""

    def label(match: re.Match[str]) -> str:
        fields = _find_fields(match, stages) or _find_fields(match, ANSWER_STAGES)
        return f"“{fields[0].label}”" if fields else match[1] or match[0]

    text = strip_folders(_SETTING.sub(label, template))
    for pattern, words in _AS_IN_BOXES.items():
        text = re.sub(pattern, words, text)
    return _ENDLESS_WORD.sub(r"\1…", text)


def _find_fields(match: re.Match[str], stages: Collection[str]) -> list[Field]:
    """The fields of a setting that a message names, with the one that has its name first."""
    name = match[1] or match[2].replace("-", "_")
    fields = [x for x in FIELDS.values() if x.option and x.option.name == name]
    return sorted((x for x in fields if x.stage in stages), key=lambda x: not x.id.endswith(name))


def named_fields(error: Exception, stages: Collection[str]) -> list[str]:
    """The fields that are its cure, by a message."""
    template = error.template if isinstance(error, InputError) else ""
    return [x.id for match in _SETTING.finditer(template) for x in _find_fields(match, stages)[:1]]


def explain_error(error: Exception, stages: Collection[str] = ANSWER_STAGES) -> str:
    """What to tell the visitor of any error. It shows nothing of the server."""
    if isinstance(error, InputError):
        return reword(error.template, stages)
    if isinstance(error, MemoryError):
        return "Memory ran out. Ask for fewer draws, lengths, ages or groups."
    if isinstance(error, OSError):
        return f"The server could not use its disk: {error.strerror}. Check its space."
    return (
        f"natmort failed here in a way that it did not foresee ({type(error).__name__}). Nothing "
        "that you entered is lost. Undo your last change, and please report this."
    )


def locate_error(
    error: Exception, form: Form, stages: Collection[str], last_good: Form
) -> list[Problem]:
    """Each thing that an error asks for, when work fails that succeeded on ``last_good``."""
    if isinstance(error, FieldError):
        return [Problem(explain_error(error, stages), error.id)]
    if not isinstance(error, InputError):
        return [Problem(explain_error(error))]
    whole, *parts = error.template.split("\n- ")
    problems = []
    for part in map(InputError, parts or [whole]):
        id = _choose_field(part, form, stages, last_good)
        is_question = id is not None and id not in form.entries
        problems.append(Problem(explain_error(part, stages), id, is_question))
    return problems


def _choose_field(
    error: InputError, form: Form, stages: Collection[str], last_good: Form
) -> str | None:
    """It is the field that the message names, since that is its cure; or else the last changed.

    Of several that it names or quotes, one that has changed comes first.
    """
    changed = [id for id in form.differences(last_good, stages)[::-1] if form.applies(FIELDS[id])]
    named = sorted(named_fields(error, stages), key=lambda id: FIELDS[id].is_upload)
    options = [FIELDS[id].option for id in named if not FIELDS[id].is_upload]
    named_and_changed = [id for id in changed if FIELDS[id].option in options]
    quoted = [id for id in changed if _is_quoted(FIELDS[id], form, error.template)]
    files = [id for id in changed if any(x.name in error.template for x in form.files(id))]
    return next(iter([*named_and_changed, *quoted, *named, *files, *changed]), None)


def _is_quoted(field: Field, form: Form, template: str) -> bool:
    """Whether a message mentions a field's key, or quotes what is typed in it."""
    if field.key is not None and re.search(rf"(?<![\w`]){field.key}\b", template, re.IGNORECASE):
        return True
    return any(repr(x.strip()) in template for row in form.rows(field.id) for x in row if x.strip())
