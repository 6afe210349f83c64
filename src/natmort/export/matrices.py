"""M as a matrix of years by ages: SAM's nm.dat, and ASAP3 and WHAM."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from natmort.core.maths import Floats
from natmort.core.types import FilePath
from natmort.errors import InputError
from natmort.export.cases import Case
from natmort.export.changes import Change, from_to, span
from natmort.export.request import read_model_file
from natmort.export.sets import Files, files_of
from natmort.export.source import Source
from natmort.export.text import (
    Numbers,
    Token,
    after_first_line,
    join_lines,
)
from natmort.export.values import numbers

# Codes in the header of a Lowestoft file. SAM ignores the first, but FLCore needs its leading 1.
_LOWESTOFT_FILE_TYPE = "1 5"
_LOWESTOFT_YEARS_BY_AGES = "1"


def _m(source: Source, ages: range, years: range) -> Floats:
    """M by draw, sex, year if it differs between them, and age."""
    return (source.by_year(years, ages) if source.is_by_year else source).m(ages)


def _matrix(M: Floats, case: Case, years: range) -> list[str]:
    """A line for each year."""
    (of_the_one_sex,) = case.of(M, mortality=True)
    return list(map(numbers, np.broadcast_to(of_the_one_sex, (len(years), M.shape[-1]))))


def sam(source: Source) -> Files:
    """A Lowestoft file. With ``into``, the years and ages are those of the user's own."""
    request = source.request
    old = _read_lowestoft(request.into) if request.into else None
    years = source.model_years(old.years if old else None)
    ages = source.model_ages(old.ages if old else None)
    if len(years) < 2:
        raise InputError("SAM cannot read a file of one year. Cover every year of the model.")
    source.use_sexes(1)
    M = _m(source, ages, years)

    def render(case: Case) -> str:
        if old:
            how = from_to(span(old.values), span(case.of(M, mortality=True).ravel()))
            said = f"M by year and age, {how} (a new file, with the same years and ages)"
            source.changes.setdefault(old.name, [said])
        # There must be exactly five lines of header, so the record goes in the title.
        header = [
            "Natural mortality from " + "; ".join(source.comment(case, mark="")),
            _LOWESTOFT_FILE_TYPE,
            f"{years[0]} {years[-1]}",
            f"{ages[0]} {ages[-1]}",
            _LOWESTOFT_YEARS_BY_AGES,
        ]
        return join_lines(header + _matrix(M, case, years))

    return files_of(source, "nm.dat", render, M)


@dataclass(frozen=True)
class _Lowestoft:
    name: str
    years: range
    ages: range
    values: list[float]


def _read_lowestoft(path: FilePath) -> _Lowestoft:
    below_title = after_first_line(read_model_file(path))
    file = Numbers(below_title, Path(path).name, "a Lowestoft file")
    file.take(2, "the second line")
    first_year = file.whole("the first year")
    last_year = file.whole("the last year")
    first_age = file.whole("the first age")
    last_age = file.whole("the last age")
    if last_year < first_year or last_age < first_age:
        raise file.refusal("its years or ages run backwards")
    years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
    return _Lowestoft(file.name, years, ages, file.numbers_left()[1:])


def asap(source: Source) -> Files:
    """ASAP counts ages from 1. For a stock relabelled from another age, give the true ages."""
    source.use_sexes(1)
    if source.request.into:
        return _edited_asap(source, source.request.into)
    return _asap_fragment(source)


def _asap_fragment(source: Source) -> Files:
    years = source.model_years()
    M = _m(source, source.model_ages(), years)
    source.note(f"M matrix: years {years[0]} to {years[-1]} down, ages across")

    def render(case: Case) -> str:
        return join_lines(source.comment(case) + _matrix(M, case, years))

    return files_of(source, "m_matrix.dat", render, M)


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
    M = _m(source, ages, old.years)
    if request.ages is None and np.ptp(np.median(M, axis=0), axis=-1).any():
        source.note(
            f"An ASAP file does not say what its first age is, and it was taken as 1. If the stock "
            f"starts at 0, set `ages` to 0:{old.age_count - 1}; if at 1, to 1:{old.age_count}.",
            "first-age-assumed",
        )

    def render(case: Case) -> str:
        change = _matrix_change(old.cells, _matrix(M, case, old.years))
        # WHAM finds fields by blocks of comments, so ours join the block that is there.
        return source.edited(name, text, [change], old.cells[0].line_start, case)

    return files_of(source, name, render, M)


def _matrix_change(cells: list[Token], new_lines: list[str]) -> Change:
    values = " ".join(new_lines).split()
    how = from_to(span(float(cell.text) for cell in cells), span(map(float, values)))
    edits = [cell.becomes(value) for cell, value in zip(cells, values, strict=True)]
    return Change("M by year and age", how, "as asked", edits)
