"""M as a matrix of years by ages, in the files of SAM, and of ASAP and WHAM."""

import re
from typing import NamedTuple

import numpy as np

from natmort.assessment.text import NumberReader, Token
from natmort.core.maths import Floats

# The layouts of a Lowestoft file.
YEARS_BY_AGES, _BY_AGE, _ONE_VALUE, _BY_YEAR = 1, 2, 3, 5


class Matrix(NamedTuple):
    """The M in a file, by year and age."""

    years: range
    ages: range
    M: Floats


def read_lowestoft(text: str, name: str) -> Matrix:
    """Read a file as SAM does, which ignores its first two lines and any extra columns."""
    # Only CR and LF end a line. str.splitlines also splits at bytes of accented letters.
    below_titles = re.sub(r"\A([^\r\n]*(\r\n?|\n)){2}", "", text)
    file = NumberReader(below_titles, name, "a Lowestoft file, such as SAM's nm.dat")
    years = range(file.whole("the first year"), file.whole("the last year") + 1)
    ages = range(file.whole("the first age"), file.whole("the last age") + 1)
    if not years or not ages:
        raise file.refusal("its years or ages run backwards")
    layout = file.whole("the code of its layout", (YEARS_BY_AGES, _BY_AGE, _ONE_VALUE, _BY_YEAR))
    row_count = len(years) if layout in (YEARS_BY_AGES, _BY_YEAR) else 1
    width = len(ages) if layout in (YEARS_BY_AGES, _BY_AGE) else 1
    file.rest_of_line()
    rows = []
    while file.position < len(file.tokens):
        rows.append(file.take(width, "the values"))
        file.rest_of_line()
    if len(rows) != row_count or not all(row[0].shares_line_with(row[-1]) for row in rows):
        raise file.refusal(
            f"its values do not fit its header, which has the years {years[0]} to {years[-1]} and "
            f"the ages {ages[0]} to {ages[-1]}"
        )
    M = np.array([[float(token.text) for token in row] for row in rows])
    return Matrix(years, ages, np.broadcast_to(M, (len(years), len(ages))))


def read_asap(text: str, name: str) -> tuple[Matrix, list[Token]]:
    """The M of an ASAP3 file, whose ages count from 1, and its words, year by year."""
    file = NumberReader(text, name, "an ASAP3 input file")
    year_count = file.whole("the number of years", range(1, 500))
    first_year = file.whole("the first year")
    age_count = file.whole("the number of ages", range(1, 200))
    file.take(3, "the numbers of fleets, blocks and indices")
    before = file.last
    cells = file.take(year_count * age_count, "the M matrix")
    (after,) = file.take(1, "the rest of the model")
    if before.shares_line_with(cells[0]) or after.shares_line_with(cells[-1]):
        problem = f"no matrix of {year_count} years by {age_count} ages follows the header"
        raise file.refusal(problem)
    M = np.reshape([float(cell.text) for cell in cells], (year_count, age_count))
    return Matrix(range(first_year, first_year + year_count), range(1, age_count + 1), M), cells
