"""What a visitor has entered, as one value. Two forms can be compared, to tell what is stale."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

from natmort.app.fields import FIELDS, Field, Source, Step
from natmort.app.uploads import Upload
from natmort.export.writer import TARGETS

Entry: TypeAlias = str | tuple[Upload, ...]
ON = "on"  # the entry of a switch
_LONGEST_SHOWN = 40  # characters of an entry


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
        kept = {id: x for id, x in self.entries.items() if FIELDS[id].step not in steps}
        taken = {id: x for id, x in other.entries.items() if FIELDS[id].step in steps}
        return Form(other.source, kept | taken, other.unseen)

    @property
    def target(self) -> str:
        to = self.text("export_to")
        return to if to in TARGETS else str(FIELDS["export_to"].option.default)

    def shows(self, field: Field) -> bool:
        """Whether a field applies. One that does not is hidden, and keeps its entry unused."""
        if field.step != "export":
            return field.source in (None, self.source)
        takes = ["to", *TARGETS[self.target][1].split()]
        if field.kind == "files":
            return "into" in takes
        return field.setting in takes and (field.kind != "model file" or self._has_model_files)

    @property
    def _has_model_files(self) -> bool:
        return bool(self.files("export_files"))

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
        elif field.kind in ("text", "lines"):
            text = "; ".join(entry.strip().splitlines()) or "not given"
        else:
            text = field.choices.get(entry, entry)
        shown = text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"
        return f"{field.label} = {shown}"
