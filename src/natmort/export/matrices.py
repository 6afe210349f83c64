"""M as a matrix of years by ages: SAM's nm.dat, and ASAP3 and WHAM."""

from dataclasses import dataclass
from pathlib import Path

from natmort.core.maths import Floats
from natmort.core.types import FilePath
from natmort.errors import InputError
from natmort.export.request import read_model_file
from natmort.export.source import Case, Files, Source, numbers
from natmort.export.text import (
    Numbers,
    Token,
    after_first_line,
    apply,
    insertion,
    join_lines,
    line_end_of,
)

# Codes in the header of a Lowestoft file. SAM ignores the first, but FLCore needs its leading 1.
_LOWESTOFT_FILE_TYPE = "1 5"
_LOWESTOFT_YEARS_BY_AGES = "1"


def _matrix(M: Floats, case: Case, years: range) -> list[str]:
    """A line for each year, all with the same M at age."""
    return [numbers(case.of(M, mortality=True))] * len(years)


def sam(source: Source) -> Files:
    """A Lowestoft file. With ``into``, the years and ages are those of the user's own."""
    request = source.request
    model_years = None
    model_ages = None
    if request.into:
        model_years, model_ages = _lowestoft_years_and_ages(request.into)
    years = request.run_of("years", model_years)
    ages = request.run_of("ages", model_ages)
    if len(years) < 2:
        raise InputError("SAM cannot read a file of one year. Cover every year of the model.")
    source.use_sexes(1)
    M = source.m(ages)

    def render(case: Case) -> str:
        # There must be exactly five lines of header, so the record goes in the title.
        header = [
            "Natural mortality from " + "; ".join(source.comment(case, mark="")),
            _LOWESTOFT_FILE_TYPE,
            f"{years[0]} {years[-1]}",
            f"{ages[0]} {ages[-1]}",
            _LOWESTOFT_YEARS_BY_AGES,
        ]
        return join_lines(header + _matrix(M, case, years))

    return source.files("nm.dat", render, M)


def _lowestoft_years_and_ages(path: FilePath) -> tuple[range, range]:
    below_title = after_first_line(read_model_file(path))
    file = Numbers(below_title, Path(path).name, "a Lowestoft file")
    file.take(2, "the second line")
    first_year = file.whole("the first year")
    last_year = file.whole("the last year")
    first_age = file.whole("the first age")
    last_age = file.whole("the last age")
    if last_year < first_year or last_age < first_age:
        raise file.refusal("its years or ages run backwards")
    return range(first_year, last_year + 1), range(first_age, last_age + 1)


def asap(source: Source) -> Files:
    """ASAP counts ages from 1. For a stock relabelled from another age, give the true ages."""
    source.use_sexes(1)
    if source.request.into:
        return _edited_asap(source, source.request.into)
    return _asap_fragment(source)


def _asap_fragment(source: Source) -> Files:
    years = source.request.run_of("years")
    M = source.m(source.request.run_of("ages"))
    source.note(f"M matrix: years {years[0]} to {years[-1]} down, ages across")

    def render(case: Case) -> str:
        return join_lines(source.comment(case) + _matrix(M, case, years))

    return source.files("m_matrix.dat", render, M)


@dataclass(frozen=True)
class _AsapMatrix:
    """The M that an ASAP3 file holds. ``cells`` run through the ages of each year in turn."""

    years: range
    age_count: int
    cells: list[Token]


def _read_asap_matrix(text: str, name: str) -> _AsapMatrix:
    file = Numbers(text, name, "an ASAP3 input file")
    year_count = file.whole("the number of years", range(1, 500))
    first_year = file.whole("the first year")
    age_count = file.whole("the number of ages", range(1, 200))
    file.take(3, "the numbers of fleets, blocks and indices")
    before = file.last
    cells = file.take(year_count * age_count, "the M matrix")
    (after,) = file.take(1, "the rest of the model")
    if before.shares_line_with(cells[0]) or after.shares_line_with(cells[-1]):
        raise file.refusal(
            f"no matrix of {year_count} years by {age_count} ages follows the header"
        )
    return _AsapMatrix(range(first_year, first_year + year_count), age_count, cells)


def _edited_asap(source: Source, path: FilePath) -> Files:
    request = source.request
    text = read_model_file(path)
    name = Path(path).name
    old = _read_asap_matrix(text, name)
    request.run_of("years", old.years)  # refuses years other than the model's
    ages = range(1, old.age_count + 1) if request.ages is None else request.run_of("ages")
    if len(ages) != old.age_count:
        raise InputError(f"{name} has {old.age_count} ages, but {len(ages)} were asked for.")
    M = source.m(ages)

    def render(case: Case) -> str:
        # WHAM finds fields by blocks of comments, so ours join the block that is there.
        comment = join_lines(source.comment(case), line_end_of(text))
        edits = [insertion(old.cells[0].line_start, comment)]
        new_cells = " ".join(_matrix(M, case, old.years)).split()
        edits += [cell.becomes(new) for cell, new in zip(old.cells, new_cells, strict=True)]
        return apply(text, edits)

    return source.files(name, render, M)
