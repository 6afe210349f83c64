"""Results as text for a terminal or a notebook. The answer comes first.

``spell`` writes the settings in a sentence as its reader would type them.
"""

import textwrap
from collections.abc import Callable, Iterable, Sequence

import pandas as pd
import xarray as xr

from natmort.core.digits import figures
from natmort.core.provenance import Provenance
from natmort.core.traits import OF_ALL_YEARS, WEIGHT_AT_AGE
from natmort.errors import listing
from natmort.mortality.years import mean_over_years
from natmort.results import answer, sentences
from natmort.results.adult_m import AdultM
from natmort.results.answer import Headline
from natmort.results.tables import mortality_table, parameter_table, show

Spelling = Callable[[str], str]

_WIDTH = 80
_MOST_AGES_ACROSS = 11
_MOST_YEARS_DOWN = 60
_MOST_GROUPS = 12
_MOST_WITH_EVIDENCE = 3


def brief(at_age: xr.Dataset, spell: Spelling) -> str:
    """The recommended M and its evidence, on one screen."""
    adult = AdultM.of(at_age)
    provenance = Provenance.of(at_age)
    cautions = [doubt.template for doubt in answer.doubts(adult)]
    cautions += answer.standing_cautions(at_age, adult)
    if provenance.simulated:
        cautions.insert(0, "These fish are simulated.")
    blocks = [
        [*sentences.alerts(provenance), *_answers(at_age, adult, with_prior=True)],
        _evidence(adult),
        wrapped(answer.about_the_shape(at_age, adult)),
        [line for caution in cautions for line in wrapped(spell(caution), "- ")],
        wrapped(spell(answer.what_would_narrow(adult) or "")),
    ]
    return joined(blocks)


def full(at_age: xr.Dataset, traits: xr.Dataset, has_fit: bool, spell: Spelling) -> str:
    """Adult M, then the traits behind it, then M at age."""
    provenance = Provenance.of(at_age)
    title = "Typed values (cm, g and years)"
    if has_fit:
        title = f"Growth of {sentences.the_fish(provenance) or 'your own model'} (cm and years)"
    if "year" in traits.dims:
        traits = traits.drop_vars(OF_ALL_YEARS.values(), errors="ignore")
        title += ", averaged over the years"
    parameters = parameter_table(mean_over_years(traits)).dropna(axis=1, how="all")
    about = sentences.about_the_model(provenance)
    blocks = [
        adult_lines(at_age, spell).splitlines(),
        [title, show(parameters), *about] if len(parameters) else [],
        [m_at_age(at_age)],
    ]
    return joined(blocks)


def adult_lines(at_age: xr.Dataset, spell: Spelling) -> str:
    """A result's adult M, with the recommended M beside it."""
    adult = AdultM.of(at_age)
    if adult.is_recommended:
        return brief(at_age, spell)
    lines = [*sentences.alerts(Provenance.of(at_age)), *_answers(at_age, adult, with_prior=False)]
    for doubt in answer.doubts(adult):
        lines += wrapped(spell(doubt.template), "- ")
    if adult.levels and adult.estimator != "recommended":
        lines.append("For the recommended M and its evidence, use recommend in place of run.")
    return "\n".join(lines)


def m_at_age(at_age: xr.Dataset) -> str:
    origin = "weights at age" if WEIGHT_AT_AGE in at_age else Provenance.of(at_age).draws_from
    lines = [
        f"M per year at age, with 95% intervals ({answer.what_gave_m(at_age)}, from the {origin})",
        show(mortality_table(mean_over_years(at_age))),
        "",
        *(_by_year(at_age) if "year" in at_age.dims else []),
        *sentences.about_the_level(at_age),
        sentences.about_the_uncertainty(at_age),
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


def _answers(at_age: xr.Dataset, adult: AdultM, with_prior: bool) -> list[str]:
    recommended = headlines("Recommended adult M", answer.recommended_headlines(adult), with_prior)
    if adult.is_recommended:
        return recommended
    title = f"Adult M by {answer.what_gave_m(at_age)}"
    return headlines(title, answer.own_headlines(adult), with_prior) + recommended


def headlines(title: str, groups: Sequence[Headline], with_prior: bool) -> list[str]:
    if not groups:
        return []
    if groups[0].whose is None:
        (only,) = groups
        line = f"{title}: {only.median} a year (95% interval {only.interval})"
        return [line, f"As a lognormal prior: {only.prior}"] if with_prior else [line]
    width = max(len(x.whose or "") for x in groups[:_MOST_GROUPS])
    also = " and lognormal prior" if with_prior else ""
    lines = [f"{title}, per year, with its 95% interval{also}"]
    for x in groups[:_MOST_GROUPS]:
        prior = f"   {x.prior}" if with_prior else ""
        lines.append(f"  {x.whose:{width}}  {x.median} ({x.interval}){prior}")
    if rest := [x.whose for x in groups[_MOST_GROUPS:]]:
        lines += wrapped(f"Not shown: {listing(rest, 5)}.", "  ")
    return lines


def _evidence(adult: AdultM) -> list[str]:
    if len(adult.levels) > _MOST_WITH_EVIDENCE:
        return ["Each group's evidence is in the table adult_m, and in the report."]
    rows = []
    for name, level in adult.levels:
        table = answer.evidence_table(level)
        rows.append([f"Evidence for {name}" if name else "Evidence", *table.columns[1:]])
        rows += table.to_numpy().tolist()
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
