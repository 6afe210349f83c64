"""The state of a visit, as the page is to show it. static/app.js puts it there."""

from collections.abc import Collection
from typing import Any

from natmort.app.answer import what_changed
from natmort.app.fields import ANSWER_STEPS, EVERY_STEP, FIELDS, FIT_STEPS, Step
from natmort.app.form import Form
from natmort.app.problems import Problem, problem_from
from natmort.app.settings import faults_of
from natmort.app.visit import Visit
from natmort.app.work import Outcome, Task

OPEN = "open"  # the id of the control that opens a saved result


def status_of(visit: Visit) -> dict[str, Any]:
    form = visit.form()
    problems = problems_of(visit)
    tasks = (visit.opening, visit.fitting, visit.answering, visit.exporting, visit.reading)
    progress = next(filter(None, (task.progress() for task in tasks)), None)
    is_stale = visit.answering.done() is not None and not visit.has_fresh_answer()
    if progress is not None:
        state, text = "working", f"{progress.stage}…"
    elif problems:
        state, text = "failed", _pointer_to(problems[0])
    else:
        state, text = _at_rest(visit)
    if progress is None and not problems and (notice := visit.notice()) is not None:
        text = f"{notice.text} {text}"

    needs_fit = form.source == "fish" and bool(form.files("data")) and not visit.has_fresh_fit()
    needs_m = visit.can_answer() and not visit.has_fresh_answer() and not problems
    action = "Update M" if needs_m else None
    if needs_fit and not _is_refused(visit):
        action = "Fit growth" if visit.fitting.done() is None else "Refit growth"
    return {
        "source": form.source,
        "state": state,
        "text": text,
        "fraction": progress and progress.fraction,
        "action": None if visit.fitting.progress() or visit.answering.progress() else action,
        "isStale": is_stale,
        "canUndo": is_stale and progress is None,
        "canExport": visit.has_fresh_answer(),
        "problems": {x.field: x.text for x in problems[::-1] if x.field},
        "firstProblem": problems[0].field if problems else None,
        "hidden": _hidden_fields(visit),
        "filled": list(form.used(EVERY_STEP)),
        "files": {
            id: [f"{x.name} (not here yet)" if x.is_missing else x.name for x in form.files(id)]
            for id, field in FIELDS.items()
            if field.kind in ("file", "files")
        },
    }


def _is_refused(visit: Visit) -> bool:
    reading = visit.reading.done()
    if reading is None or not visit.form().matches(reading.subject, ["data"]):
        return False
    return reading.made.refusal is not None


def _hidden_fields(visit: Visit) -> list[str]:
    form = visit.form()
    reading = visit.reading.done()
    has_sheets = form.text("sheet") or (reading is not None and reading.made.sheets)
    hidden = [id for id, field in FIELDS.items() if not form.shows(field)]
    return hidden if has_sheets else [*hidden, "sheet"]


def problems_of(visit: Visit) -> list[Problem]:
    """Each lasts until the entries that caused it change."""
    form = visit.form()
    notice = visit.notice()
    problems = [notice] if notice is not None and notice.field else []
    if (failed := visit.opening.failed()) is not None and failed.subject is form:
        problems.append(Problem(problem_from(failed.made, form, ()).text, OPEN))
    problems += faults_of(form, EVERY_STEP)
    reading = visit.reading.done()
    if reading is not None and reading.made.refusal is not None:
        problems += _standing(Outcome(reading.subject, reading.made.refusal), form, ["data"], None)
    tasks: list[tuple[Task[Form, Any], Collection[Step]]] = [
        (visit.reading, ["data"]),
        (visit.fitting, FIT_STEPS),
        (visit.answering, ANSWER_STEPS),
        (visit.exporting, EVERY_STEP),
    ]
    for task, steps in tasks:
        problems += _standing(task.failed(), form, steps, task.done())
    return list({problem.text: problem for problem in problems[::-1]}.values())[::-1]


def _standing(
    failed: Outcome[Form, Any] | None,
    form: Form,
    steps: Collection[Step],
    last_good: Outcome[Form, Any] | None,
) -> list[Problem]:
    if failed is None or not form.matches(failed.subject, steps):
        return []
    own_steps = steps if steps == FIT_STEPS else list(steps)[-1:]
    return [problem_from(failed.made, form, own_steps, last_good.subject if last_good else None)]


def _pointer_to(problem: Problem) -> str:
    if problem.field is None:
        return problem.text
    label = "A saved result" if problem.field == OPEN else FIELDS[problem.field].label
    return f"“{label}” needs your attention."


def _at_rest(visit: Visit) -> tuple[str, str]:
    form = visit.form()
    answer = visit.answering.done()
    if visit.has_fresh_answer():
        return "done", ""
    if form.source == "typed" and not visit.can_answer():
        return "empty", "Type what is known: a maximum age, K, or a direct estimate."
    if form.source == "fish" and not form.files("data"):
        return "empty", "Choose a file of fish, try the example, or type published values."
    if answer is not None:
        return "stale", f"Changed since this answer: {what_changed(answer.subject, form)}."
    return "ready", "" if visit.can_answer() else "Check what was read, and then fit growth."
