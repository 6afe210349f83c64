"""What was read from the file of fish, and what was left out."""

import pandas as pd
from htmltools import TagChild, TagList, tags

from natmort.app.problems import in_words
from natmort.app.steps import Reading
from natmort.app.views.parts import cautions, hint, notes, sections
from natmort.report import growth_plots
from natmort.report.fit_sections import data_sections
from natmort.report.page import Section, Table, picture
from natmort.results.result import Result
from natmort.tables.fish import Fish
from natmort.tables.table import ColumnUse
from natmort.tables.units import ASSUMED, NOT_STATED

_MOST_COLUMNS = 8
_WELCOME = (
    ("Data", "Choose a file with an age and a length for each fish, and check what was read."),
    ("Growth", "Fit the growth curve. It takes about a second."),
    ("Mortality", "See the recommended M and its evidence. Add what else you know."),
    ("Export", "Write M into the files of your assessment model."),
    ("Save", "Take away the report, the tables, and a spec that repeats it all."),
)


def welcome() -> TagChild:
    return TagList(
        tags.h2("Natural mortality, M, from your own fish"),
        tags.p("natmort gives M at length and age, with its uncertainty, ready for an assessment."),
        tags.ol([tags.li(tags.strong(f"{step}. "), text) for step, text in _WELCOME]),
        tags.p("Your files are deleted when you close or reload this page, so save what you need."),
    )


def what_was_read(reading: Reading) -> TagChild:
    fish = reading.fish
    if fish is None:
        assert reading.refusal is not None
        return hint(f"This file cannot be read as it is. {in_words(reading.refusal.template)}")
    summary, *_ = repr(fish).splitlines()
    tables = [Table(pd.DataFrame(map(_row_for, fish.columns)), "The columns that were used")]
    if fish.dropped:
        dropped = pd.DataFrame(fish.dropped.items(), columns=["Reason", "Rows"])
        tables.append(Table(dropped, "Rows left out"))
    text = [f"{summary}.{'' if fish.dropped else ' No rows were left out.'}"]
    caption = "The fish. Larger circles stand for more fish."
    pictures = [picture(growth_plots.fish_alone, caption, fish.aged, fish.length_unit, size="full")]
    return sections(
        Section(
            "What was read",
            text,
            tables=tables,
            cautions=cautions(fish.notes),
            notes=notes(fish.notes),
        ),
        Section("The fish", [], pictures if fish.n_fish else [], [_first_rows(fish)]),
    )


def _row_for(use: ColumnUse) -> dict[str, str]:
    unstated = {ASSUMED: "was assumed", NOT_STATED: "is not stated"}
    origin = unstated.get(use.unit_from, f"is from {in_words(use.unit_from)}")
    return {"Holds": use.role, "Column": use.header, "Unit": use.unit, "The unit": origin}


def _first_rows(fish: Fish) -> Table:
    rows = fish.table.iloc[:5, :_MOST_COLUMNS]
    # With a space, no header of the visitor's is taken for that of an estimate, and rounded.
    headers = ["age (years)", f"length ({fish.length_unit})"]
    headers += [f"{name} " for name in rows.columns[2:]]
    return Table(
        rows.set_axis(headers, axis=1).reset_index(names="row"),
        "The first rows, as they were read",
        folded=True,
    )


def without_its_file(result: Result) -> TagChild:
    """For a saved result whose fish were not uploaded with it."""
    advice = hint("To fit growth again, choose its file of fish. M can be changed without it.")
    return TagList(sections(*data_sections(result.provenance)), advice)
