"""M as a matrix of years by ages: SAM's nm.dat, and ASAP3 and WHAM."""

from pathlib import Path

from natmort.errors import InputError
from natmort.export.request import read_model_file
from natmort.export.source import Case, Files, Source, numbers
from natmort.export.text import Numbers, after_first_line, apply, block


def sam(source: Source) -> Files:
    """A Lowestoft file. With ``into``, the years and ages are those of the user's own."""
    request, years, ages = source.request, None, None
    if request.into:
        body = after_first_line(read_model_file(request.into))
        file = Numbers(body, Path(request.into).name, "a Lowestoft file")
        file.take(2, "the second line")
        years, ages = (
            range(file.whole(f"the first {x}"), file.whole(f"the last {x}") + 1)
            for x in ("year", "age")
        )
        if not years or not ages:
            raise file.refusal("its years or ages run backwards")
    years, ages = request.run_of("years", years), request.run_of("ages", ages)
    if len(years) < 2:
        raise InputError("SAM cannot read a file of one year. Cover every year of the model.")
    source.use_sexes(1)
    M = source.m(ages)

    def render(case: Case) -> str:
        # There must be exactly five lines of header, so the record goes in the title.
        title = "Natural mortality from " + "; ".join(source.comment(case, ""))
        header = [title, "1 5", f"{years[0]} {years[-1]}", f"{ages[0]} {ages[-1]}", "1"]
        return block("", header + [numbers(case.of(M, True))] * len(years))

    return source.files("nm.dat", render, M)


def asap(source: Source) -> Files:
    """ASAP counts ages from 1. For a stock relabelled from another age, give the true ages."""
    request = source.request
    source.use_sexes(1)
    if not request.into:
        years, M = request.run_of("years"), source.m(request.run_of("ages"))
        source.note(f"M matrix: years {years[0]} to {years[-1]} down, ages across")

        def fragment(case: Case) -> str:
            return block("", source.comment(case) + [numbers(case.of(M, True))] * len(years))

        return source.files("m_matrix.dat", fragment, M)

    text, name = read_model_file(request.into), Path(request.into).name
    file = Numbers(text, name, "an ASAP3 input file")
    count, first = file.whole("the number of years", range(1, 500)), file.whole("the first year")
    width = file.whole("the number of ages", range(1, 200))
    file.take(3, "the numbers of fleets, blocks and indices")
    before, cells = file.last, file.take(count * width, "the M matrix")
    after = file.take(1, "the rest of the model")[0]
    if before.line_start == cells[0].line_start or after.line_start == cells[-1].line_start:
        raise file.refusal(f"no matrix of {count} years by {width} ages follows the header")
    request.run_of("years", range(first, first + count))
    ages = request.run_of("ages") if request.ages is not None else range(1, width + 1)
    if len(ages) != width:
        raise InputError(f"{name} has {width} ages, but {len(ages)} were asked for.")
    M = source.m(ages)

    def edited(case: Case) -> str:
        row, start = numbers(case.of(M, True)).split(), cells[0].line_start
        # WHAM finds fields by blocks of comments, so ours join the block that is there.
        edits = [(start, start, block(text, source.comment(case)))]
        return apply(text, edits + [cell.becomes(row[i % width]) for i, cell in enumerate(cells)])

    return source.files(name, edited, M)
