"""Shiny's control for each field, and putting a form's entries into them."""

from collections.abc import Collection, Mapping

from htmltools import Tag, TagChild, tags
from shiny import ui

from natmort.app.fields import FIELDS, Field, Kind
from natmort.app.form import Form
from natmort.app.problems import in_words
from natmort.app.visit import Visit


def control_for(field: Field) -> Tag:
    unit = tags.span(f"({field.unit})", class_="unit") if field.unit else None
    label = tags.span(f"{field.label} ", unit)
    match field.kind:
        case "switch":
            control = ui.input_checkbox(field.id, label)
        case "text":
            control = ui.input_text(field.id, label, placeholder=field.blank, autocomplete="off")
        case "lines":
            placeholder = f"{field.blank}, one to a line"
            control = ui.input_text_area(field.id, label, rows=2, placeholder=placeholder)
        case "file" | "files":
            control = file_control(field.id, label, many=field.kind == "files")
        case _:
            control = ui.input_select(field.id, label, _choices(field, []))
    return with_help(field.id, control, in_words(field.help, field.step == "export"))


def file_control(id: str, label: TagChild, many: bool) -> Tag:
    button = "Choose files…" if many else "Choose a file…"
    return tags.div(
        ui.input_file(id, label, multiple=many, button_label=button),
        tags.p(tags.span(), tags.button("Remove", data_remove=id), class_="chosen", hidden=True),
    )


def with_help(id: str, control: Tag, help: str) -> Tag:
    """A control, with a place for its error, and its help."""
    return tags.div(
        control,
        tags.p(id=f"{id}-error", class_="error", role="alert"),
        tags.p(help, id=f"{id}-help", class_="help"),
        class_="field",
        data_field=id,
    )


def _choices(field: Field, from_files: list[str], entry: str = "") -> dict[str, str]:
    """The present entry is always among them, so that a new list never changes it."""
    choices = field.choices | {name: name for name in from_files}
    return choices if entry in choices else choices | {entry: entry}


def choices_from_files(visit: Visit) -> dict[str, list[str]]:
    """For each list whose choices depend on the visitor's files or result, those choices."""
    reading = visit.reading.done()
    answer = visit.answering.done()
    groups = () if answer is None else answer.made.result.at_age.coords.get("group", ())
    by_kind: dict[Kind, list[str]] = {
        "column": [] if reading is None else reading.made.columns,
        "sheet": [] if reading is None else reading.made.sheets,
        "group": [str(group.item()) for group in groups],
        "model file": [upload.name for upload in visit.form().files("export_files")],
    }
    lists = {id: by_kind[field.kind] for id, field in FIELDS.items() if field.kind in by_kind}
    return lists | {id: [*lists[id], "none"] for id in ("count_col", "id_col", "cluster")}


def show_entries(
    form: Form, lists: Mapping[str, list[str]], only: Collection[str] = FIELDS
) -> None:
    for id in only:
        field = FIELDS[id]
        entry = str(form.text(id))
        if field.kind == "switch":
            ui.update_checkbox(id, value=bool(entry))
        elif field.kind in ("text", "lines"):
            ui.update_text(id, value=entry)
        elif field.kind not in ("file", "files"):
            choices = _choices(field, lists.get(id, []), entry)
            ui.update_select(id, choices=choices, selected=entry)
