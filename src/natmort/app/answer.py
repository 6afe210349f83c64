"""The answer that is always in view, and how it has moved."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import pandas as pd
from htmltools import Tag, TagList, tags

from natmort.analysis.answer import Headline, the_fish
from natmort.analysis.result import Result
from natmort.app.fields import ANSWER_STEPS, Step
from natmort.app.form import Form
from natmort.errors import listing

_MOST_SHOWN = 3  # groups


@dataclass(frozen=True)
class Answer:
    """A result, with its adult M as text."""

    result: Result
    title: str
    headlines: list[Headline]
    doubts: int

    @classmethod
    def of(cls, result: Result) -> Self:
        answer = result.answer
        doubts = {*result.warnings, *(answer.doubts() if answer.is_recommended else ())}
        return cls(result, answer.title, answer.headlines, len(doubts))


@dataclass(frozen=True)
class Tried:
    """An earlier answer, without its draws."""

    form: Form
    headlines: list[Headline]


def answer_bar(answer: Answer, history: tuple[Tried, ...]) -> TagList:
    """The last of the ``history`` is this answer's own."""
    form = history[-1].form
    before = {x.whose: x.median for tried in history[-2:-1] for x in tried.headlines}
    provenance = answer.result.provenance
    alerts = {
        "Not converged: do not use": answer.result.converged is False,
        "Priors only": provenance.prior_only,
    }
    typed = form.used(["mortality"])
    basis = [the_fish(provenance), *map(form.in_words, typed)]
    groups = [_number(x, before.get(x.whose, x.median)) for x in answer.headlines[:_MOST_SHOWN]]
    if more := len(answer.headlines[_MOST_SHOWN:]):
        groups.append(tags.span(f"and {more} more groups", class_="interval"))
    return TagList(
        tags.div(
            tags.span(f"{answer.title}, per year", class_="title"),
            [tags.span(text, class_="flag") for text, applies in alerts.items() if applies],
            _link_to_warnings(answer.doubts),
        ),
        tags.div(groups or "It differs by age, and is under Mortality.", class_="numbers"),
        tags.div(" · ".join(filter(None, basis)), class_="basis"),
    )


def _number(headline: Headline, before: str) -> Tag:
    return tags.span(
        tags.span(headline.whose, class_="whose") if headline.whose else None,
        tags.strong(headline.median),
        tags.span(f"95%: {headline.interval}" if headline.interval else "fixed", class_="interval"),
        tags.span(f"was {before}", class_="was") if before != headline.median else None,
        class_="number",
    )


def _link_to_warnings(count: int) -> Tag | None:
    text = f"{count} warning{'s' * (count > 1)}"
    return tags.button(text, class_="doubts", data_go="mortality evidence") if count else None


def history_table(history: tuple[Tried, ...]) -> pd.DataFrame:
    """What was changed, and the M that came of it. The latest is first."""
    rows = []
    for before, now in zip([None, *history], history, strict=False):
        change = "Earliest shown" if before is None else what_changed(before.form, now.form)
        M = [f"{x.whose or ''} {x.median} ({x.interval or 'fixed'})".strip() for x in now.headlines]
        rows.append((change, "; ".join(M[:_MOST_SHOWN]) + "; …" * (len(M) > _MOST_SHOWN)))
    return pd.DataFrame(rows[::-1], columns=["Change", "Adult M (95% interval)"])


def what_changed(before: Form, now: Form, steps: Collection[Step] = ANSWER_STEPS) -> str:
    if before.source != now.source:
        return "Fish, in place of typed values" if now.source == "fish" else "Typed values alone"
    return listing(map(now.in_words, now.differences(before, steps)), 3) or "Nothing"
