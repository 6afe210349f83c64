"""What a visitor has entered, as one value; and converting it to natmort's options and back.

Two forms can be compared, to tell what is out of date.
"""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from natmort.analysis.spec import Spec
from natmort.app.fields import ANSWER_STEPS, FIELDS, SEED, Field, Source, Step
from natmort.app.uploads import Upload
from natmort.core.option_text import numbers
from natmort.errors import InputError
from natmort.estimators.catalogue import RECOMMENDED
from natmort.export.writer import TARGETS
from natmort.mortality.direct import parse_direct_m
from natmort.traits.published import trait_name

Entry: TypeAlias = str | tuple[Upload, ...]
ON = "on"  # the entry of a switch
_LONGEST_SHOWN = 40  # characters of an entry
_LONGEST_TEXT = 100_000  # characters in one field
_UNSEEN = ("effects",)  # settings of a spec that no field shows


class FieldError(InputError):
    """Bad input whose field is known."""

    def __init__(self, id: str, template: str) -> None:
        super().__init__(template)
        self.id = id


class Stated(str):
    """The text of a value from a spec. Until the text is edited, that exact value is used."""

    value: object

    def __new__(cls, text: str, value: object) -> Self:
        stated = super().__new__(cls, text)
        stated.value = value
        return stated


@dataclass(frozen=True)
class Form:
    """``entries`` has the fields that are not blank, by id, with the last to be edited last.

    ``unseen`` has the settings of an opened spec that no field shows.
    """

    source: Source = "fish"
    entries: Mapping[str, Entry] = dataclasses.field(default_factory=dict)
    unseen: Mapping[str, object] = dataclasses.field(default_factory=dict)

    def text(self, id: str) -> str:
        entry = self.entries.get(id, "")
        return entry if isinstance(entry, str) else ""

    def files(self, id: str) -> tuple[Upload, ...]:
        entry = self.entries.get(id, ())
        return () if isinstance(entry, str) else entry

    def with_entry(self, id: str, entry: Entry) -> "Form":
        others = {other: x for other, x in self.entries.items() if other != id}
        return dataclasses.replace(self, entries=others | {id: entry} if entry else others)

    def with_source(self, source: Source) -> "Form":
        return dataclasses.replace(self, source=source)

    def with_steps_of(self, other: "Form", steps: Collection[Step]) -> "Form":
        """A copy in which the entries of some steps are those of another form."""
        kept = {id: x for id, x in self.entries.items() if FIELDS[id].step not in steps}
        taken = {id: x for id, x in other.entries.items() if FIELDS[id].step in steps}
        return Form(other.source, kept | taken, other.unseen)

    @property
    def target(self) -> str:
        """The program to export for."""
        to = self.text("export_to")
        return to if to in TARGETS else str(FIELDS["export_to"].option.default)

    def shows(self, field: Field) -> bool:
        """Whether a field applies. One that does not is hidden, and keeps its entry unused."""
        if field.step != "export":
            return field.source in (None, self.source)
        takes = ["to", *TARGETS[self.target][1].split()]
        if field.kind == "files":
            return "into" in takes
        lacks_files = field.kind == "model file" and not self.files("export_files")
        return field.setting in takes and not lacks_files

    def used(self, steps: Collection[Step]) -> dict[str, Entry]:
        """The entries that some steps work from."""
        return {
            id: entry
            for id, entry in self.entries.items()
            if FIELDS[id].step in steps and self.shows(FIELDS[id])
        }

    def differences(self, earlier: "Form", steps: Collection[Step]) -> list[str]:
        """The ids of the fields that differ, with the last to be edited last."""
        now = self.used(steps)
        before = earlier.used(steps)
        return [id for id in (*(before.keys() - now), *now) if now.get(id) != before.get(id)]

    def matches(self, other: "Form", steps: Collection[Step]) -> bool:
        return self.source == other.source and self.used(steps) == other.used(steps)

    def in_words(self, id: str) -> str:
        """Such as "Growth curve = Gompertz"."""
        field = FIELDS[id]
        entry = self.used([field.step]).get(id, "")
        if not isinstance(entry, str):
            text = ", ".join(upload.name for upload in entry)
        elif field.kind == "switch":
            text = "yes" if entry else "no"
        elif field.is_typed:
            text = "; ".join(entry.strip().splitlines()) or "not given"
        else:
            text = field.choices.get(entry, entry)
        shown = text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"
        return f"{field.label} = {shown}"


# From a form to options


def parse_settings(form: Form, steps: Collection[Step]) -> dict[str, Any]:
    """The options that some steps' entries give. A file's is its path on the server."""
    entries = form.used(steps)
    settings: dict[str, Any] = {}
    for field in FIELDS.values():
        if field.id in entries and field.kind != "files":
            try:
                value = parse_entry(field, entries[field.id])
                _add_setting(settings, field, value if field.key is None else {field.key: value})
            except InputError as error:
                raise FieldError(field.id, error.template) from None
    return settings


def parse_entry(field: Field, entry: Entry) -> Any:
    """The value of one field, as its option takes it."""
    value = _value_of(field, entry)
    if field.setting == "direct_m":
        parse_direct_m(value)  # which refuses a path, before a spec could open it on the server
    return value


def _value_of(field: Field, entry: Entry) -> Any:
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
        return field.option.parse(lines, name)
    if field.setting == "selectivity":  # which would take any other text for a path
        return numbers(name, entry)
    return entry if field.key or field.kind == "column" else field.option.parse(entry, name)


def _add_setting(settings: dict[str, Any], field: Field, value: Any) -> None:
    """Add a field's value to the settings. Several fields can give parts of one setting."""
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


# From a spec to a form


def form_for(spec: Spec, named: Mapping[str, Upload], source: Source) -> tuple[Form, list[str]]:
    """The form that gives a spec, and the names of those settings for which it has no field.

    ``named`` has the upload for each setting that is a file. Each field takes its value out of the
    settings, so those that remain at the end had no field.
    """
    settings = _settings_to_show(spec, source)
    unseen = {name: settings.pop(name) for name in _UNSEEN if name in settings}
    if "values" in settings:
        settings["values"] = {trait_name(key): x for key, x in settings["values"].items()}
    shown = [x for x in FIELDS.values() if x.step in ANSWER_STEPS and Form(source).shows(x)]
    entries: dict[str, Entry] = {}
    for field in sorted(shown, key=lambda field: field.key is None):  # parts before their whole
        value = settings.get(field.setting)
        if value is None or (field.kind == "file") != (field.setting in named):
            continue
        if field.key is None:
            settings.pop(field.setting)
        else:
            rest = dict(value) if isinstance(value, dict) else {}
            value = rest.pop(field.key, None)
            settings[field.setting] = rest if value is not None else settings[field.setting]
        if field.kind == "file":
            entries[field.id] = (named[field.setting],)
        elif value is not None and value != {}:
            entries[field.id] = Stated(_format_entry(field, value), value)
    return Form(source, entries, unseen), [name for name, x in settings.items() if x != {}]


def _settings_to_show(spec: Spec, source: Source) -> dict[str, Any]:
    """A spec's settings, but for those that a blank field gives."""
    blanks = {name: declared.default for name, declared in Spec.declared().items()}
    blanks |= {
        "seed": SEED,
        "estimator": RECOMMENDED,
        "model": spec.model,
        "data_sha256": spec.data_sha256,
    }
    if source == "typed":
        blanks |= {"curve": None, "equivalent_k": None, "copula_draws": spec.copula_draws}
    return {name: value for name, value in spec.given.items() if value != blanks[name]}


def _format_entry(field: Field, value: object) -> str:
    """The text that, typed in a field, gives a value."""
    if field.kind == "switch":
        return ON
    if field.kind != "lines":
        return _format_value(value)
    if not isinstance(value, dict):
        return "\n".join(map(_format_value, value if isinstance(value, list) else [value]))
    repeats = field.setting not in ("priors", "values")  # where a list is one value
    return "\n".join(
        f"{key}={_format_value(item, '..' if field.setting == 'priors' else ';')}"
        for key, items in value.items()
        for item in (items if repeats and isinstance(items, list) else [items])
    )


def _format_value(value: object, between: str = ",") -> str:
    """A value as it would be typed."""
    if isinstance(value, list):
        return between.join(map(_format_value, value))
    if isinstance(value, dict):
        stated = {key: x for key, x in value.items() if key != "dist"}
        parts = ", ".join(f"{key}={_format_value(x)}" for key, x in stated.items())
        return f"{value['dist']}({parts})" if "dist" in value else parts
    return f"{value:.12g}" if isinstance(value, float) else str(value)
