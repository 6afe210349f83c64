"""The bar above every page: the stock, its M, and what is being done or is to be done next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from natmort.app.analysis import Analysis
from natmort.app.fields import FIELDS, OWN_FILES, STUDIES
from natmort.app.form import Form
from natmort.app.problems import Problem
from natmort.app.visit import Visit

_FILES = (*OWN_FILES, "assessment")
_FILTERS = ("species", "where", "sheet")
_MOST_SHOWN = 3  # groups


class Button(NamedTuple):
    words: str
    act: str
    id: str = ""
    is_main: bool = False


@dataclass(frozen=True)
class Status:
    """``state`` is empty, working, asking, failed, ready, stale or done."""

    state: str
    text: str = ""
    buttons: list[Button] = field(default_factory=list)
    fraction: float | None = None
    field: str | None = None  # the one that needs attention


@dataclass(frozen=True)
class Headline:
    """The answer. Each of its ``groups`` comes with its median in the answer before."""

    title: str
    groups: list[tuple[Any, str]]
    more_groups: int
    by_age: str
    flags: list[str]
    warnings: int
    notes: int
    basis: list[str]
    is_stale: bool


def name_stock(analysis: Analysis) -> str:
    """Its files and any filter: those of the answer, if there is one."""
    form: Form = done.form if (done := analysis.answering.done) else analysis.form
    files = [form.describe(id) for id in _FILES if id in form.entries]
    filters = [form.describe(id) for id in _FILTERS if id in form.entries]
    preview = analysis.preview
    if preview and len(species := preview.columns.get(preview.species_col, ())) == 1:
        filters = [*species, *filters]
    return " · ".join([*files[:1], *filters, *files[1:]]) or "Typed values" * bool(form.entries)


def headline(analysis: Analysis) -> Headline | None:
    if (done := analysis.answering.done) is None:
        return None
    result, answer = done.value, done.value.answer
    before = {x.whose: x.median for tried in analysis.history[-2:-1] for x in tried.headlines}
    provenance = answer.provenance
    flags = {
        "Not converged: do not use": result.converged is False,
        "Priors only": provenance.prior_only,
        "Simulated": provenance.simulated,
    }
    stated = [id for id in done.form.used(["mortality"]) if id not in ("mortality_files", *_FILES)]
    fish = [f"{provenance.n_fish:,} aged fish"] if provenance.n_fish else []
    return Headline(
        title=f"{answer.title}, per year",
        groups=[(x, before.get(x.whose, x.median)) for x in answer.headlines[:_MOST_SHOWN]],
        more_groups=len(answer.headlines[_MOST_SHOWN:]),
        by_age="" if answer.headlines else answer.about_the_shape() or "It differs by age.",
        flags=[text for text, applies in flags.items() if applies],
        warnings=len({*result.warnings, *(answer.doubts() if answer.is_recommended else ())}),
        notes=len(result.notes),
        basis=[*filter(None, [done.form.in_words(stated[::-1])]), *fish],
        is_stale=analysis.result is None,
    )


def fit_button(analysis: Analysis, stage: str) -> Button | None:
    """The button that fits growth or a study, if that would do anything."""
    if stage in STUDIES:
        is_due = analysis.form.files(f"{stage}_data") and not analysis.study(stage)
        words = "Fit the tag returns" if stage == "tags" else "Fit the telemetry"
        task: Any = analysis.studies[stage]
    else:
        is_due = analysis.needs_fit and not analysis.fitted
        is_due = is_due and analysis.reading not in analysis.cancelled
        words = "Refit growth" if analysis.fitting.done else "Fit growth"
        task = analysis.fitting
    return Button(words, "fit", stage, is_main=True) if is_due and not task.running else None


def describe_status(visit: Visit, problems: Sequence[Problem]) -> Status:
    analysis = visit.analysis
    for task in (visit.opening, *analysis.tasks):
        if task.running:
            progress = task.running.value.progress
            cancel = Button("Cancel", "cancel")
            return Status("working", f"{progress.stage}…", [cancel], progress.fraction)

    done = analysis.answering.done
    is_stale = done is not None and analysis.result is None
    undo = [Button("Undo changes", "undo")] * (is_stale and analysis.undone != analysis.form)
    if analysis.reading in analysis.cancelled:
        again = Button("Read it again", "retry", is_main=True)
        return Status("ready", "Cancelled, so the file has not been read.", [*undo, again])
    if problems:
        first = next((x for x in problems if not x.is_question), problems[0])
        if first.is_question:
            count = f"{len(problems)} questions" if problems[1:] else "One question"
            return Status("asking", f"{count} to settle first.", undo, field=first.field)
        text = f"“{FIELDS[first.field].label}” needs attention." if first.field else first.text
        return Status("failed", text, undo, field=first.field)
    if analysis.result:
        return Status("done")

    fits = [fit_button(analysis, stage) for stage in ("growth", *analysis.unfitted_studies)]
    action = [button for button in fits if button][:1]
    text = "Ready to fit." if action else "Type what is known, or add a file."
    if done is not None:
        text = f"Changed: {analysis.form.changes_in_words(done.form, analysis.answer_stages)}."
    if analysis.cancelled:
        text, action = "Cancelled.", action or [Button("Try again", "retry", is_main=True)]
    return Status("stale" if is_stale else "ready" if action else "empty", text, [*undo, *action])
