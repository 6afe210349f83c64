"""The sections of a report that show the ages, and the assessment's M beside the new one."""

from natmort.analysis.answer import Answer
from natmort.analysis.old_and_new import OLD
from natmort.analysis.result import Result
from natmort.core.digits import rate
from natmort.errors import listing
from natmort.mortality.recommended.sensitivity import FISHING, sensitivity_table
from natmort.report import age_plot, assessment_plots
from natmort.report.page import MOST_ROWS_OPEN, Picture, Section, Table, picture

_MOST_DRAWN = 6
_ABOUT_THE_TABLE = (
    "The table has the median of the recommended M under each definition of the maximum age, and "
    "each level of fishing: F of 0, M/2, M, and 2M or more. The allowances for fishing were chosen "
    "for the oldest in 1,000. Unlike the oldest fish, that age does not grow with the sample. "
    "Any other evidence is held as it is."
)


def assessment_sections(answer: Answer) -> list[Section]:
    if (both := answer.old_and_new) is None:
        return []
    pictures = []
    for pair in both.pairs[:_MOST_DRAWN]:
        whose = f" for {name}" if (name := answer.name_of_pair(pair)) else ""
        rows = {name: both.rows_of(both.by_age, pair)}
        caption = f"Old and new M by age class{whose}. The old is that of {both.record.source}."
        pictures.append(picture(assessment_plots.by_age, caption, rows))
        by_year = None if both.by_year is None else both.rows_of(both.by_year, pair)
        if by_year is not None and by_year.groupby("age")[[OLD, "median"]].nunique().gt(1).any(
            axis=None
        ):
            caption = f"Old and new M by year{whose}. The new is the median."
            pictures.append(picture(assessment_plots.by_year, caption, by_year, size="full"))
    tables = {"Old and new M by age class": both.by_age, "Old and new M by year": both.by_year}
    return [
        Section(
            "Beside the assessment",
            list(filter(None, [both.about_the_classes()])),
            pictures,
            [
                Table(x, name, len(x) > MOST_ROWS_OPEN)
                for name, x in tables.items()
                if x is not None
            ],
        )
    ]


def age_sections(result: Result) -> list[Section]:
    if not (pictures := _pictures_of_ages(result)):
        return []
    text = ["The catch curve includes fishing, and so is only a check on M."]
    if left_out := [name for name, _ in result.answer.levels[_MOST_DRAWN:]]:
        text.append(f"These are not drawn: {listing(left_out, 50)}.")
    table = sensitivity_table(result.schedule)
    if table.empty:
        return [Section("The ages", text, pictures)]
    table = table.assign(**{x: table[x].map(rate) for x in FISHING})
    caption = "M by the definition of tmax and the level of fishing"
    tables = [Table(table.round({"years": 1}), caption, len(table) > MOST_ROWS_OPEN)]
    return [Section("The ages", [*text, _ABOUT_THE_TABLE], pictures, tables)]


def _pictures_of_ages(result: Result) -> list[Picture]:
    pictures = []
    is_stated = result.spec.tmax is not None or result.schedule.traits.has_stated_tmax
    for name, level in result.answer.levels[:_MOST_DRAWN]:
        if (ages := result.schedule.traits.screened_ages(level.at.get("group"))) is not None:
            used = [x.age for x in level.evidence if x.age and not x.is_check and is_stated]
            caption = f"Numbers at age{f' for {name}' if name else ''}, in {ages.n:,} aged fish."
            pictures.append(picture(age_plot.draw, caption, ages, next(iter(used), None)))
    return pictures
