"""Results as text for a terminal or a notebook. The answer comes first.

``spell`` writes the settings in a sentence as its reader would type them.
"""

import textwrap
from collections.abc import Callable, Iterable, Sequence

import pandas as pd
import xarray as xr

from natmort.analysis.answer import (
    BE_CAREFUL,
    WHAT_NATMORT_DID,
    Answer,
    Headline,
    about_the_model,
    alerts,
    evidence_table,
    the_fish,
)
from natmort.analysis.old_and_new import OLD
from natmort.analysis.tables import mortality_table, parameter_table, show
from natmort.core.digits import figures
from natmort.core.draws import mean_over_years
from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance
from natmort.core.traits import OF_ALL_YEARS, WEIGHT_AT_AGE
from natmort.errors import Note, listing
from natmort.estimators.catalogue import RECOMMENDED

Spelling = Callable[[str], str]

_WIDTH = 80
_MOST_AGES_ACROSS = 11
_MOST_CLASSES = 8
_MOST_YEARS_DOWN = 60
_MOST_GROUPS = 12
_MOST_WITH_EVIDENCE = 3


def adult_m(answer: Answer, notes: Sequence[Note], spell: Spelling) -> str:
    """An analysis's adult M on one screen, with its evidence if it is the recommended one."""
    blocks = [
        [*alerts(answer.provenance), *headlines(answer.title, answer.headlines)],
        _old_and_new(answer),
        wrapped(answer.beside_recommended()),
        _fishing_question(answer, spell),
    ]
    cautions = []
    if answer.level_from == RECOMMENDED:
        cautions = [doubt.template for doubt in answer.doubts()] + answer.cautions_on_ages()
    if answer.is_recommended:
        blocks += [_evidence(answer), wrapped(answer.about_the_shape())]
    if answer.provenance.simulated:
        cautions.insert(0, "These fish are simulated.")
    blocks += [
        notes_lines(notes, spell),
        listed(BE_CAREFUL, map(spell, cautions)),
        wrapped(spell(answer.what_would_narrow())) if answer.is_recommended else [],
    ]
    return joined(blocks)


def notes_lines(notes: Sequence[Note], spell: Spelling) -> list[str]:
    return listed(WHAT_NATMORT_DID, (spell(note.template) for note in notes))


def listed(heading: str, items: Iterable[str]) -> list[str]:
    lines = [line for item in items for line in wrapped(item, "- ")]
    return [f"{heading}:", *lines] if lines else []


def _old_and_new(answer: Answer) -> list[str]:
    """The assessment's adult M; and if either changes with age, both at some of its ages."""
    both = answer.old_and_new
    lines = wrapped(answer.beside_assessment())
    if both is None or not both.varies_with_age:
        return lines
    ages = both.old["age"].values.tolist()
    shown = sorted({*ages[: _MOST_CLASSES - 2], ages[len(ages) // 2], ages[-1]})
    rows = [["Age class", *map(str, shown)]]
    for pair in both.pairs[:_MOST_WITH_EVIDENCE]:
        table = both.rows_of(both.by_age, pair).set_index("age").loc[shown]
        whose = f", {name}" if (name := answer.name_of_pair(pair)) else ""
        for column, heading in {OLD: OLD, "median": "new"}.items():
            cells = ("" if pd.isna(M) else figures(M, 3) for M in table[column])
            rows.append([f"{heading}{whose}", *cells])
    return [*lines, *(f"  {row}" for row in aligned(rows)), *wrapped(both.about_the_classes())]


def _fishing_question(answer: Answer, spell: Spelling) -> list[str]:
    if (question := answer.fishing_question()) is None:
        return []
    table = question.table.head(_MOST_GROUPS)
    rows = aligned([list(table), *table.to_numpy().tolist()])
    return [*wrapped(spell(question.text)), *(f"  {row}" for row in rows)]


def traits(draws: xr.Dataset, provenance: Provenance, has_fit: bool) -> str:
    """The table of the traits behind M, if there are any."""
    title = "Typed values (cm, g and years)"
    if has_fit:
        whose = "tagged fish" if provenance.is_from_tags_alone else the_fish(provenance)
        whose = whose or "your own model"
        title = f"Growth of {whose} ({provenance.unit} and years)"
    if "year" in draws.dims:
        draws = draws.drop_vars(OF_ALL_YEARS.values(), errors="ignore")
        title += ", averaged over the years"
    parameters = parameter_table(mean_over_years(draws)).dropna(axis=1, how="all")
    lines = [title, show(parameters), *about_the_model(provenance)]
    return "\n".join(lines) if len(parameters) else ""


def m_at_age(answer: Answer) -> str:
    at_age, provenance = answer.m, answer.provenance
    origin = (
        "ages" if provenance.draws_from == TYPED and provenance.n_fish else provenance.draws_from
    )
    origin = "weights at age" if WEIGHT_AT_AGE in at_age else origin
    ages = "by age class" if WEIGHT_AT_AGE in at_age else "at exact ages"
    lines = [
        f"M per year {ages}, with 95% intervals ({answer.method}, from the {origin})",
        show(mortality_table(mean_over_years(at_age))),
        "",
        *(_by_year(at_age) if "year" in at_age.dims else []),
        *answer.about_the_level(),
        answer.about_the_uncertainty(),
    ]
    return "\n".join(lines)


def _by_year(at_age: xr.Dataset) -> list[str]:
    """The medians by year and age, as far as they fit."""
    table = mortality_table(at_age.isel(age=slice(_MOST_AGES_ACROSS)))
    keys = [name for name in ("group", "year") if name in table]
    wide = table.pivot_table("median", keys, "age").map(figures, significant=3)
    wide = wide.rename(columns="{:g}".format).rename_axis(columns=None).reset_index()
    return [
        "That is the mean over the years. The medians by year and age are:",
        wide.to_string(index=False, max_rows=_MOST_YEARS_DOWN, min_rows=_MOST_YEARS_DOWN),
        "",
    ]


def headlines(title: str, groups: Sequence[Headline]) -> list[str]:
    if not groups:
        return []
    first = groups[0]
    if first.whose is None and not first.interval:
        return [f"{title}: {first.median} a year, taken as exact"]
    if first.whose is None:
        line = f"{title}: {first.median} a year (95% interval {first.interval})"
        return [line, f"As a lognormal prior: {first.prior}"]
    width = max(len(x.whose or "") for x in groups[:_MOST_GROUPS])
    how = "with its 95% interval and lognormal prior" if first.interval else "taken as exact"
    lines = [f"{title}, per year, {how}"]
    for x in groups[:_MOST_GROUPS]:
        uncertainty = f" ({x.interval})   {x.prior}" if x.interval else ""
        lines.append(f"  {x.whose:{width}}  {x.median}{uncertainty}")
    if rest := [x.whose for x in groups[_MOST_GROUPS:]]:
        lines += wrapped(f"Not shown: {listing(rest, 5)}.", "  ")
    return lines


def _evidence(answer: Answer) -> list[str]:
    if len(answer.levels) > _MOST_WITH_EVIDENCE:
        return ["Each group's evidence is in the table adult_m, and in the report."]
    rows = []
    for name, level in answer.levels:
        table = evidence_table(level)
        rows.append([f"Evidence for {name}" if name else "Evidence", *table.columns[1:]])
        rows += table.to_numpy().tolist()
    return aligned(rows)


def aligned(rows: list[list[str]]) -> list[str]:
    widths = pd.DataFrame(rows).map(len).max()
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def wrapped(text: str, bullet: str = "") -> list[str]:
    indent = " " * len(bullet)
    return textwrap.wrap(
        text, _WIDTH, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
    )


def joined(blocks: Iterable[Sequence[str]]) -> str:
    """Blocks of lines, with a blank line between them."""
    return "\n\n".join("\n".join(block) for block in blocks if block)
