"""What a visitor has entered, as one value; and converting it to natmort's options and back."""

import dataclasses
import functools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from natmort.app import labels
from natmort.app.controls import Row, as_typed
from natmort.app.fields import ANSWER_STAGES, FIELDS, Field
from natmort.app.uploads import Upload, ask_for
from natmort.errors import InputError, listing

# The text in each box of a field, row by row; or its files.
Entry: TypeAlias = tuple[str, ...] | tuple[Upload, ...]
_LONGEST_SHOWN = 60  # characters of an entry
_LONGEST_TEXT = 100_000  # characters in one field


class FieldError(InputError):
    """Bad input whose field is known."""

    def __init__(self, id: str, template: str) -> None:
        super().__init__(template)
        self.id = id


@dataclass(frozen=True)
class Form:
    """``entries`` has the fields that are not blank, by id, with the last to be edited last."""

    entries: Mapping[str, Entry] = dataclasses.field(default_factory=dict)

    def rows(self, id: str) -> list[Row]:
        return FIELDS[id].control.rows([x for x in self.entries.get(id, ()) if isinstance(x, str)])

    def filled_rows(self, id: str) -> list[Row]:
        return [row for row in self.rows(id) if not FIELDS[id].control.is_blank(row)]

    def text(self, id: str) -> str:
        """What is in a field's first box."""
        return next((row[0] for row in self.rows(id)), "")

    def files(self, id: str) -> tuple[Upload, ...]:
        return tuple(x for x in self.entries.get(id, ()) if isinstance(x, Upload))

    def with_entry(self, id: str, entry: Entry) -> "Form":
        others = {other: x for other, x in self.entries.items() if other != id}
        form = Form(others | {id: entry})
        return form if form.files(id) or form.filled_rows(id) else Form(others)

    def only(self, ids: Collection[str]) -> "Form":
        return Form({id: entry for id, entry in self.entries.items() if id in ids})

    def applies(self, field: Field) -> bool:
        """A field for another curve is hidden, and keeps its entry unused."""
        return not field.curves or self.text("curve") in field.curves

    def used(self, stages: Collection[str]) -> list[str]:
        return [x for x in self.entries if FIELDS[x].stage in stages and self.applies(FIELDS[x])]

    # As options

    @functools.cached_property
    def _values(self) -> dict[str, Any]:
        """The value of each entry, or the error that stands in its place."""
        values = {}
        for id in self.entries:
            try:
                values[id] = self._read(FIELDS[id])
            except InputError as error:
                values[id] = FieldError(id, error.template)
        return values

    def _read(self, field: Field) -> Any:
        if field.is_upload:
            return self.files(field.id)
        if field.model_files:
            named = tuple(x for x in self.files(field.model_files) if x.name == self.text(field.id))
            if not named:
                raise InputError("That is not among the files. Choose one that is.")
            return named
        rows = self.filled_rows(field.id)
        if sum(len(text) for row in rows for text in row) > _LONGEST_TEXT:
            raise InputError(f"This is over {_LONGEST_TEXT:,} characters long. Shorten it.")
        if (option := field.option) is None:
            return field.control.read(rows, str)
        return field.control.read(rows, lambda text: option.parse(text, f"`{option.name}`"))

    def faults(self, stages: Collection[str]) -> list[FieldError]:
        """What is wrong with each entry by itself, which takes no work to see."""
        return [x for id in self.used(stages) if isinstance(x := self._values[id], FieldError)]

    def inputs(self, stages: Collection[str]) -> dict[str, Any] | None:
        """The values that some stages work from, by field; or None if any cannot be read."""
        values = {id: x for id in self.used(stages) if (x := self._values[id]) is not None}
        return None if self.faults(stages) else values

    def settings(self, stages: Collection[str]) -> dict[str, Any]:
        """The options that those values give. A file's is its path on the server."""
        for fault in self.faults(stages):
            raise fault
        settings: dict[str, Any] = {}
        givers: dict[tuple[str, str | None], Field] = {}
        for id, value in (self.inputs(stages) or {}).items():
            field = FIELDS[id]
            if field.setting is None:
                continue
            if field.is_upload or field.model_files:
                value = _path_of(value[0], field.model_files or id)
            value = value if field.key is None else {field.key: value}
            is_part = isinstance(value, dict) and field.setting != "tmax"
            for key in value if is_part else [None]:
                if (other := givers.setdefault((field.setting, key), field)) is not field:
                    raise FieldError(id, f"“{other.label}” gives this too. Clear one of the two.")
            settings[field.setting] = settings.get(field.setting, {}) | value if is_part else value
        return settings

    # In words

    def differences(self, earlier: "Form", stages: Collection[str]) -> list[str]:
        """The ids of the fields that differ, with the last to be edited last."""
        now, before = self.used(stages), earlier.used(stages)
        gone = [id for id in before if id not in now]
        return gone + [x for x in now if x not in before or self.entries[x] != earlier.entries[x]]

    def changes_in_words(self, earlier: "Form", stages: Collection[str]) -> str:
        """The last three, such as "Growth curve → Gompertz"."""
        changed = self.differences(earlier, stages)[-3:]
        return "; ".join(f"{FIELDS[id].label} → {self.describe(id)}" for id in changed) or "nothing"

    def in_words(self, ids: Iterable[str]) -> str:
        """Such as "Growth curve: Gompertz · Seed: 2"."""
        return " · ".join(dict.fromkeys(f"{FIELDS[id].label}: {self.describe(id)}" for id in ids))

    def describe(self, id: str) -> str:
        field = FIELDS[id]
        if id not in self.used([field.stage]):
            return field.blank if field.control.boxes[0].choices and field.blank else "not given"
        rows = map(field.control.describe, self.filled_rows(id))
        text = listing([*rows, *(upload.name for upload in self.files(id))])
        text = labels.choice_label(field.option, text) if field.option else text
        return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"


def _path_of(upload: Upload, id: str) -> str:
    if upload.is_missing:
        raise FieldError(id, ask_for(upload))
    return str(upload.path)


def form_for(settings: Mapping[str, Any]) -> tuple[Form, list[str]]:
    """The form that gives some options, and the names of those for which it has no field.

    The value of an option that is a file is its upload.
    """
    entries: dict[str, Any] = {}
    unused = []
    for name, value in settings.items():
        fields = [x for x in FIELDS.values() if x.setting == name and x.stage in ANSWER_STAGES]
        fields = [x for x in fields if not x.curves or settings.get("curve", "") in x.curves]
        is_mapping = isinstance(value, dict) and name not in ("tmax", "direct_m")
        for part in [dict([item]) for item in value.items()] if is_mapping else [value]:
            holders = {x.id: entry for x in fields if (entry := _hold(x, part)) is not None}
            for id in list(holders)[:1]:
                entries[id] = entries.get(id, ()) + holders[id]
            unused += [name] * (not holders)
    return Form({id: entry for id, entry in entries.items() if entry}), unused


def _hold(field: Field, value: Any) -> Entry | None:
    """The entry with which a field gives a value, if it can."""
    if isinstance(value, Upload):
        return (value,) if field.is_upload else (value.name,) if field.model_files else None
    if field.id == "species":  # only the file can show which column that is
        return None
    if field.key is not None:
        ((key, value),) = value.items()
        if field.key != (key.lower() if field.setting == "values" else key):
            return None
    elif field.setting == "values":
        value = {key: as_typed(x) for key, x in value.items()}
    rows = field.control.write(value)
    return None if rows is None else tuple(text for row in rows for text in row)
