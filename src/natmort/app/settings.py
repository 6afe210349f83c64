"""From a form to the options of natmort's functions."""

from collections.abc import Collection
from typing import Any

from natmort.app.fields import FIELDS, Field, Step
from natmort.app.form import Entry, Form, Stated
from natmort.app.problems import FieldError, Problem, in_words
from natmort.core.option_text import numbers, parsed
from natmort.core.priors import parse_prior
from natmort.errors import InputError, collect_warnings
from natmort.export.request import Request
from natmort.mortality.recommended.direct import direct_estimates
from natmort.results.spec import Spec
from natmort.traits.published import trait_name
from natmort.traits.tmax import check_tmax
from natmort.traits.typed_value import parse_value

_LONGEST_TEXT = 100_000  # characters in one field


def settings_of(form: Form, steps: Collection[Step]) -> dict[str, Any]:
    """The options that some steps' entries give. A file's is its path on the server."""
    entries = form.used(steps)
    settings: dict[str, Any] = {}
    for field in FIELDS.values():
        if field.id in entries and field.kind != "files":
            try:
                _add(settings, field, _value_of(field, entries[field.id]))
            except InputError as error:
                raise FieldError(field.id, error.template) from None
    return settings


def faults_of(form: Form, steps: Collection[Step]) -> list[Problem]:
    """What is wrong with each typed entry by itself, which takes no work to see."""
    faults = []
    for id, entry in form.used(steps).items():
        field = FIELDS[id]
        if field.kind in ("text", "lines"):
            try:
                with collect_warnings(mute=True):
                    _check(field, _value_of(field, entry))
            except InputError as error:
                faults.append(Problem(in_words(error.template, field.step == "export"), id))
            except (ValueError, ArithmeticError):
                faults.append(Problem(f"This cannot be read. {in_words(field.help)}", id))
    return faults


def _value_of(field: Field, entry: Entry) -> object:
    if isinstance(entry, Stated):
        return entry.value
    if not isinstance(entry, str):
        if entry[0].is_missing:
            raise InputError(f"This needs {entry[0].name}, which is not here yet. Choose it.")
        return str(entry[0].path)
    if len(entry) > _LONGEST_TEXT:
        raise InputError(f"This is over {_LONGEST_TEXT:,} characters long. Shorten it.")
    name = f"`{field.option.name}`"
    if field.kind == "switch":
        return True
    if field.kind == "lines":
        lines = [line.strip() for line in entry.splitlines() if line.strip()]
        return parsed(field.option, lines, name)
    if field.setting == "selectivity":  # which would take any other text for a path
        return numbers(name, entry)
    return entry if field.key or field.kind == "column" else parsed(field.option, entry, name)


def _add(settings: dict[str, Any], field: Field, value: Any) -> None:
    """Several fields can give parts of one setting."""
    if field.key is not None:
        value = {field.key: value}
    earlier = settings.get(field.setting)
    if earlier is None:
        settings[field.setting] = value
    elif isinstance(value, dict):
        spelling = trait_name if field.setting == "values" else str
        if twice := set(map(spelling, value)) & set(map(spelling, earlier)):
            raise InputError(f"{min(twice)} is given in two fields. Give it once.")
        settings[field.setting] = earlier | value
    elif field.kind == "column":
        settings[field.setting] = f"{earlier},{value}"
    else:
        raise InputError(f"`{field.setting}` is both typed and a file. Give only one.")


def _check(field: Field, value: Any) -> None:
    value = value if field.key is None else {field.key: value}
    (Request if field.step == "export" else Spec)(**{field.setting: value})
    match field.setting:
        case "tmax":
            check_tmax(value)
        case "direct_m":
            direct_estimates(value)
        case "priors" if field.key is not None:  # the limits of any other depend on the model
            parse_prior(field.key, value[field.key], low=0)
        case "values":
            for trait, typed in ((trait_name(key), x) for key, x in value.items()):
                if trait == "tmax":
                    check_tmax(typed)
                else:
                    parse_value(trait, typed)
