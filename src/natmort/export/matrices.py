"""M as a matrix of years by ages: for SAM, and for ASAP and WHAM."""

from pathlib import Path

import numpy as np

from natmort.assessment.matrices import YEARS_BY_AGES, Matrix, read_asap, read_lowestoft
from natmort.assessment.text import format_numbers, join_lines, read_model_file
from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.changes import Difference, Listed, format_range, replace_table
from natmort.export.model_m import require_as_intended
from natmort.export.sets import Case, Files, render_set
from natmort.export.source import Source

_LOWESTOFT_FILE_TYPE = "1 5"  # SAM ignores it, but FLCore needs its leading 1


def sam(source: Source) -> Files:
    """A Lowestoft file. With ``into``, the years and ages are those of the user's own."""
    into = Path(source.request.into or "")
    old = read_lowestoft(read_model_file(into), into.name) if source.request.into else None
    ages = source.model_ages(old.ages if old else None)
    years = source.model_years(old.years if old else None)
    if len(years) < 2:
        raise InputError("SAM cannot read a file of one year. Give all the model's `years`.")
    M = _draws(source, ages, years)

    def render(case: Case) -> str:
        # There must be exactly five lines of header, so the notes go in the title.
        header = [
            "Natural mortality from " + "; ".join(source.notes.comment(case.name, mark="")),
            _LOWESTOFT_FILE_TYPE,
            f"{years[0]} {years[-1]}",
            f"{ages[0]} {ages[-1]}",
            str(YEARS_BY_AGES),
        ]
        text = join_lines(header + _format_rows(case.m(M), years))
        new = read_lowestoft(text, "nm.dat").M
        _check_and_show(source, "nm.dat", Matrix(years, ages, new), case.m(M), old)
        if old:
            before, after = (format_range(x.ravel()) for x in (old.M, new))
            difference = Difference("", before, after, "a new file, of the same years and ages")
            listed = Listed("every line", "M by year and age", [difference])
            source.notes.changes.setdefault(into.name, [listed])
        return text

    return render_set(source, "nm.dat", render, M, ages)


def asap(source: Source) -> Files:
    """The M matrix of ASAP3 and WHAM; or with ``into``, an edited input file."""
    if source.request.into:
        return _edit_asap(source, Path(source.request.into))
    ages, years = source.model_ages(), source.model_years()
    M = _draws(source, ages, years)
    source.notes.add(f"M matrix: years {years[0]} to {years[-1]} down, ages across")

    def render(case: Case) -> str:
        _show(source, Matrix(years, ages, np.atleast_2d(case.m(M)[0])), None)
        return join_lines(source.notes.comment(case.name) + _format_rows(case.m(M), years))

    return render_set(source, "m_matrix.dat", render, M, ages)


def _edit_asap(source: Source, path: Path) -> Files:
    """An edited ASAP3 file. Its ages count from 1, so a stock that starts at 0 needs ``ages``."""
    text = read_model_file(path)
    old, cells = read_asap(text, path.name)
    years = source.model_years(old.years)
    ages = source.request.checked_range("ages") or old.ages
    if len(ages) != len(old.ages):
        raise InputError(f"{path.name} has {len(old.ages)} ages, but {len(ages)} were asked for.")
    M = _draws(source, ages, years)
    if source.request.ages is None and np.ptp(np.median(M, axis=0), axis=-1).any():
        source.notes.warn(
            "check-model-ages",
            f"An ASAP file does not say what its first age is, and it was taken as 1. If the stock "
            f"starts at 0, set `ages` to 0:{len(ages) - 1}; if at 1, to 1:{len(ages)}.",
        )
    # WHAM finds fields by blocks of comments, so ours join the block that is there.
    comment_at = cells[0].line_start

    def render(case: Case) -> str:
        change = replace_table("M by year and age", cells, _format_rows(case.m(M), years))
        edited = source.notes.apply_changes(path.name, text, [change], comment_at, case.name)
        new, _ = read_asap(edited, path.name)
        _check_and_show(source, path.name, new._replace(ages=ages), case.m(M), old)
        return edited

    return render_set(source, path.name, render, M, ages)


def _draws(source: Source, ages: range, years: range) -> Floats:
    """M by draw, the one sex, year if it differs between them, and age."""
    source.use_sexes(1)
    return (source.by_year(years, ages) if source.is_by_year else source).m(ages)


def _format_rows(M: Floats, years: range) -> list[str]:
    """A line for each year, from one case's M of the one sex."""
    (matrix,) = M
    return [format_numbers(row) for row in np.broadcast_to(matrix, (len(years), M.shape[-1]))]


def _check_and_show(
    source: Source, name: str, new: Matrix, intended: Floats, old: Matrix | None
) -> None:
    require_as_intended(name, "M", new.M, intended)
    _show(source, new, old)


def _show(source: Source, new: Matrix, old: Matrix | None) -> None:
    if any(np.ptp(matrix.M, axis=0).any() for matrix in (new, old) if matrix):
        means = f"These are means over the years {new.years[0]} to {new.years[-1]}."
        source.notes.caption(means)
    before = old.M.mean(axis=0, keepdims=True) if old else None
    source.show(new.ages, new.M.mean(axis=0, keepdims=True), before)
