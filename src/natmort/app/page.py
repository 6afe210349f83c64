"""The page: five steps, each with its fields beside what they give, under the answer."""

from htmltools import Tag, TagChild, tags
from shiny import ui

from natmort._version import __version__
from natmort.app.fields import FIELDS, FIT_STEPS, OPEN, Field, Step
from natmort.app.problems import reword
from natmort.tables.sources import MOST_BYTES

_HOW_TO_TYPE = (
    "A value can be a number, a mean and SD (0.2+-0.02), or a 95% range (15..25). "
    "M follows as you type."
)


def page() -> Tag:
    steps = ui.navset_underline(
        ui.nav_control(tags.h1("natmort", title=f"Version {__version__}")),
        ui.nav_panel("1 Data", _data_step(), value="data"),
        ui.nav_panel("2 Growth", _growth_step(), value="growth"),
        ui.nav_panel("3 Mortality", _mortality_step(), value="mortality"),
        ui.nav_panel("4 Export", _export_step(), value="export"),
        ui.nav_panel("5 Save", tags.div(_view("save"), class_="alone"), value="save"),
        id="step",
        header=_answer_bar(),
    )
    head = ui.head_content(
        tags.link(rel="icon", href="data:,"),
        tags.link(rel="stylesheet", href="sections.css"),
        tags.link(rel="stylesheet", href="static/app.css"),
        tags.script(src="static/app.js", defer=True),
    )
    main = tags.main(steps, id="app", data_source="fish", data_most_bytes=str(MOST_BYTES))
    no_spinners = ui.busy_indicators.use(spinners=False, pulse=False, fade=False)
    return ui.page_fluid(head, no_spinners, main, title="natmort", lang="en")


def _answer_bar() -> Tag:
    return tags.section(
        ui.output_ui("answer", aria_live="polite"),
        tags.div(
            tags.p("Starting…", id="status", role="status"),
            tags.progress(id="progress", max="1", aria_label="Progress", hidden=True),
            tags.div(
                tags.button("Show me", id="show-problem", class_="btn btn-danger", hidden=True),
                _button("update", "Fit growth", "btn-primary", hidden=True),
                _button("undo", "Undo changes", hidden=True),
                _button("cancel", "Cancel", hidden=True),
                class_="actions",
            ),
            class_="doing",
        ),
        id="bar",
        aria_label="The answer",
    )


def _button(id: str, text: str, style: str = "btn-outline-primary", hidden: bool = False) -> Tag:
    return ui.input_action_button(id, text, class_=style, hidden=hidden)


def _next_button(step: str, text: str) -> Tag:
    button = tags.button(f"Next: {text}", class_="btn btn-outline-primary", data_go=step)
    return tags.p(button, class_="next")


def _view(name: str) -> Tag:
    """The place that ``outputs.py`` keeps filled with one of ``views.py``."""
    mark = tags.p("Out of date: the inputs have changed since this was made.", class_="stale-mark")
    return tags.div(mark, ui.output_ui(f"view_{name}"), class_="view", data_view=f"view_{name}")


def _tabbed_views(id: str, **titles: str) -> TagChild:
    panels = [ui.nav_panel(title, _view(name), value=name) for name, title in titles.items()]
    return ui.navset_pill(*panels, id=id)


def _fields(step: Step, but: str = "") -> list[Tag]:
    """Those in view, and then the rest, folded under their headings."""
    by_fold: dict[str | None, list[Tag]] = {None: []}
    for field in FIELDS.values():
        if field.step == step and field.id != but:
            by_fold.setdefault(field.fold, []).append(_control(field))
    in_view = by_fold.pop(None)
    folded = [
        tags.details(tags.summary(fold), each, class_="fold") for fold, each in by_fold.items()
    ]
    fit = tags.p(tags.button(class_="btn btn-primary", data_update=True, hidden=True))
    return [*in_view, *([fit] if step in FIT_STEPS else []), *folded]


def _columns(fields: list[TagChild], *shown: TagChild) -> Tag:
    return tags.div(
        tags.div(fields, class_="form"), tags.div(*shown, class_="shown"), class_="step"
    )


def _data_step() -> Tag:
    saved = _file_control(OPEN, "Or open a saved result", many=True)
    fields: list[TagChild] = [
        _control(FIELDS["data"]),
        tags.div(
            _button("use_fish", "Use the file of fish again", "btn-outline-primary typed-only"),
            _button("example", "Try an example (simulated)"),
            _button("type_values", "No fish? Type published values"),
            class_="ways-in",
        ),
        tags.div(_fields("data", but="data"), class_="with-file"),
        _add_help(OPEN, saved, "The zip file from Save, a spec, or the files of a result."),
    ]
    return _columns(fields, _view("data"))


def _growth_step() -> Tag:
    views = _tabbed_views("of_growth", fit="The fit", checks="Checks and all parameters")
    return _columns([*_fields("growth")], views, _next_button("mortality", "Mortality"))


def _mortality_step() -> Tag:
    views = _tabbed_views(
        "of_mortality", evidence="Evidence", schedule="M at age", estimators="Other estimators"
    )
    fields: list[TagChild] = [tags.p(_HOW_TO_TYPE, class_="help"), *_fields("mortality")]
    return _columns(fields, views, _next_button("export", "Export"))


def _export_step() -> Tag:
    prepare = tags.p(_button("export", "Prepare the export", "btn-primary"))
    return _columns([*_fields("export")], prepare, _view("export"), _next_button("save", "Save"))


def _control(field: Field) -> Tag:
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
            control = _file_control(field.id, label, many=field.kind == "files")
        case _:
            control = ui.input_select(field.id, label, field.choices)
    return _add_help(field.id, control, reword(field.help, field.step == "export"))


def _file_control(id: str, label: TagChild, many: bool) -> Tag:
    button = "Choose files…" if many else "Choose a file…"
    return tags.div(
        ui.input_file(id, label, multiple=many, button_label=button),
        tags.p(tags.span(), tags.button("Remove", data_remove=id), class_="chosen", hidden=True),
    )


def _add_help(id: str, control: Tag, help: str) -> Tag:
    """A control, with a place for its error, and its help."""
    return tags.div(
        control,
        tags.p(id=f"{id}-error", class_="error", role="alert"),
        tags.p(help, id=f"{id}-help", class_="help"),
        class_="field",
        data_field=id,
    )
