"""Finding the biology section of a Stock Synthesis 3.30 model, by position as SS3 itself does.

The order of the control file follows SS_readcontrol_330.tpl in the source of SS3.
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from itertools import dropwhile, groupby, takewhile
from pathlib import Path

from natmort.core.types import FilePath
from natmort.errors import InputError
from natmort.export.request import read_model_file
from natmort.export.ss3_data import (
    Dimensions,
    file_beside,
    find_data_file,
    read_dimensions,
    read_starter,
)
from natmort.export.ss3_lines import COLUMNS, Line, varies_in_time
from natmort.export.text import Numbers, Token


class MType(IntEnum):
    """The codes of natM_type."""

    CONSTANT = 0
    BREAKPOINTS = 1
    LORENZEN = 2
    AT_AGE = 3
    AT_AGE_INTERPOLATED = 4
    LINKED_TO_MATURITY = 5
    LORENZEN_AVERAGE = 6


# The codes of GrowthModel that SS3 runs, and how many parameter lines each has. Those with K by
# age have one more for each age that they list.
VON_BERTALANFFY = 1
_RICHARDS = 2
_K_BY_AGE = (3, 4, 5)
_CESSATION = 8
_GROWTH_LINES = {VON_BERTALANFFY: 5, _RICHARDS: 6, _CESSATION: 6} | dict.fromkeys(_K_BY_AGE, 5)

# The parameter lines that follow those of growth.
_WEIGHT_LINES = 2
_REPRODUCTION_LINES = 4  # for females only: two of maturity, and two of fecundity

_SHORT_LINE = 7  # numbers, for a parameter of variation in time
_SEASONAL_SWITCHES = 10  # of which the last two are for L_at_Amin and K

# The maturity options that are followed by a table.
_MATURITY_AT_AGE = (3, 4)
_MATURITY_AT_LENGTH = 6


@dataclass(frozen=True)
class Control:
    """``m_lines`` and ``growth_lines`` have an entry for each sex and growth pattern."""

    text: str
    oldest: int
    sexes: int
    months: float  # in the model's year
    smallest_length: float | None
    has_predators: bool
    reads_par_file: bool
    patterns: int
    empirical_weights: bool
    settlements: set[float]  # calendar ages at settlement, in time steps
    m_type: Token
    m_inputs: list[Token]
    growth_model: Token
    amin: Token
    amax: Token
    sd_added: Token
    cv_pattern: Token
    offsets: int  # parameter_offset_approach
    m_lines: list[list[Line]]
    growth_lines: list[list[Line]]
    rescales_growth: bool  # by cohort or by season
    other_files: list[Path]  # the model's files that were read beside it

    @property
    def m_type_code(self) -> MType:
        return MType(int(float(self.m_type.text)))

    def whose(self, row: int) -> str:
        """The words that go before the name of a parameter of one sex and pattern."""
        sex, pattern = divmod(row, self.patterns)
        of_sex = ("female ", "male ")[sex] if self.sexes == 2 else ""
        return of_sex + (f"pattern {pattern + 1} " if self.patterns > 1 else "")


def read_control(path: Path, data_path: FilePath | None) -> Control:
    """Read a control file as far as the end of its growth and M."""
    text = read_model_file(path)
    starter_path = file_beside(path, "starter.ss")
    starter = read_starter(starter_path)
    if not starter.is_3_30:  # a file that was converted by hand may still have its old header
        _refuse_old_version(text, path.name)
    data_path = Path(data_path or find_data_file(path, text, starter))
    model = read_dimensions(data_path)

    file = Numbers(text, path.name, f"an SS3 3.30 control file for {data_path.name}")
    empirical_weights = bool(file.whole("the weight-at-age switch", (0, 1)))
    patterns = file.whole("the number of growth patterns", range(1, 50))
    _skip_platoons(file)
    settlements, lines_before_cohorts = _read_settlements(file, model, patterns)
    _skip_movements(file, model.areas)
    _skip_time_variation(file)

    m_type = MType(file.whole("natM_type", list(MType)))
    m_type_token = file.last
    m_inputs_start = file.position
    m_line_count = _read_m_inputs(file, m_type, model.sexes * patterns * (model.oldest + 1))
    m_inputs = file.tokens[m_inputs_start : file.position]

    growth_model = _read_growth_model(file, after_table=not m_line_count)
    growth_model_token = file.last
    amin, amax, _plus_group_decay, _placeholder = file.take(4, "the growth options")
    ages_with_k = file.whole("the number of ages with a K") if growth_model in _K_BY_AGE else 0
    file.take(ages_with_k, "the ages with a K")
    (sd_added,) = file.take(1, "SD_add_to_LAA")
    file.whole("the CV pattern", range(5))
    cv_pattern = file.last
    lines_before_cohorts += _skip_reproduction(file, patterns, model)
    offsets = file.whole("the offset approach", (1, 2, 3))

    m_lines = []
    growth_lines = []
    for sex in range(model.sexes):
        for _ in range(patterns):
            m_lines.append(_read_long_lines(file, m_line_count))
            growth_lines.append(_read_long_lines(file, _GROWTH_LINES[growth_model] + ages_with_k))
            _read_long_lines(file, _WEIGHT_LINES)
            if sex == 0:
                _read_long_lines(file, _REPRODUCTION_LINES)

    return Control(
        text=text,
        oldest=model.oldest,
        sexes=model.sexes,
        months=model.months,
        smallest_length=model.smallest_length,
        has_predators=model.has_predators,
        reads_par_file=starter.reads_par_file,
        patterns=patterns,
        empirical_weights=empirical_weights,
        settlements=settlements,
        m_type=m_type_token,
        m_inputs=m_inputs,
        growth_model=growth_model_token,
        amin=amin,
        amax=amax,
        sd_added=sd_added,
        cv_pattern=cv_pattern,
        offsets=offsets,
        m_lines=m_lines,
        growth_lines=growth_lines,
        rescales_growth=_rescales_growth(file, lines_before_cohorts),
        other_files=[data_path, *filter(None, [starter_path])],
    )


def _refuse_old_version(text: str, name: str) -> None:
    version = re.match(r"\W*#V(3\.[012]\d)", text)
    if version:
        raise InputError(
            f"{name} is from SS3 {version[1]}, whose columns differ. Convert it to 3.30 first."
        )


def _skip_platoons(file: Numbers) -> None:
    platoons = file.whole("the number of platoons", range(1, 50))
    if platoons > 1:
        file.take(1 + platoons, "the platoons")  # a ratio of SDs, and each platoon's share


def _read_settlements(file: Numbers, model: Dimensions, patterns: int) -> tuple[set[float], int]:
    """The calendar ages at settlement, and the number of lines that share out the recruits.

    Fish that settle before the month of spawning are 1.
    """
    method = file.whole("the recruitment distribution method", (2, 3, 4))
    file.take(1, "the recruitment areas")
    count = file.whole("the number of settlements")
    file.take(1, "an unused option")
    ages = set()
    for _ in range(count):
        _pattern, month, _area, age = (float(x.text) for x in file.take(4, "a settlement"))
        ages.add((month - 1) / model.months + max(age, month < model.spawning_month))
    ages = ages or {0.0}
    return ages, {2: patterns + model.areas + len(ages), 3: count, 4: 0}[method]


def _skip_movements(file: Numbers, areas: int) -> None:
    if areas == 1:
        return
    movements = file.whole("the number of movements")
    if movements:
        file.take(1 + 6 * movements, "the movements")  # the first age to move, and rows of six


def _skip_time_variation(file: Numbers) -> None:
    block_patterns = file.whole("the block patterns")
    blocks = sum(file.whole("a number of blocks") for _ in range(block_patterns))
    file.take(2 * blocks, "the blocks")  # the first and last year of each
    file.whole("the bound check", (1, 2, 3))
    file.take(5, "the autogeneration switches")


def _read_m_inputs(file: Numbers, m_type: MType, table_size: int) -> int:
    """Read what follows natM_type. Return how many parameter lines each sex and pattern has."""
    what = "the inputs of M"
    match m_type:
        case MType.CONSTANT:
            return 1
        case MType.BREAKPOINTS:
            breakpoints = file.whole("the number of M breakpoints", range(1, 100))
            file.take(breakpoints, what)  # their ages
            return breakpoints
        case MType.LORENZEN:
            file.take(1, what)  # the reference age
            return 1
        case MType.AT_AGE | MType.AT_AGE_INTERPOLATED:
            file.take(table_size, what)
            return 0
        case MType.LINKED_TO_MATURITY:
            sub_option = file.whole("the M sub-option", (1, 2, 3))
            return 6 if sub_option == 3 else 4
        case MType.LORENZEN_AVERAGE:
            file.take(2, what)  # the first and last age of the average
            return 1


def _read_growth_model(file: Numbers, after_table: bool) -> int:
    end_of_m = file.last
    growth_model = file.whole("GrowthModel", _GROWTH_LINES)
    if after_table and file.last.shares_line_with(end_of_m):
        raise file.refusal(
            "the inputs of M do not end at the end of a line, so the ages may not match"
        )
    return growth_model


def _skip_reproduction(file: Numbers, patterns: int, model: Dimensions) -> int:
    """Return the number of parameter lines for a change of sex."""
    maturity = file.whole("the maturity option", range(1, 7))
    if maturity == _MATURITY_AT_LENGTH and model.length_bins:
        file.take(patterns * model.length_bins, "maturity at length")
    elif maturity == _MATURITY_AT_LENGTH:  # only its lines can tell its size
        for _ in range(patterns):
            file.take(1, "maturity at length")
            file.rest_of_line()
    elif maturity in _MATURITY_AT_AGE:
        file.take(patterns * (model.oldest + 1), "maturity at age")
    file.take(1, "the first mature age")
    file.whole("the fecundity option", range(6))
    if file.whole("the hermaphroditism option", (-1, 0, 1)) == 0:
        return 0
    file.take(2, "hermaphroditism")
    return 3


def _rescales_growth(file: Numbers, lines_before_cohorts: int) -> bool:
    """Whether the lines after the last sex's make growth differ by cohort or by season."""
    lines = [list(x) for _, x in groupby(file.tokens[file.position :], lambda x: x.line_start)]
    long_lines = list(takewhile(lambda line: len(line) == len(COLUMNS), lines))
    of_cohorts = long_lines[lines_before_cohorts : lines_before_cohorts + 1]
    after_short_lines = dropwhile(lambda line: len(line) == _SHORT_LINE, lines[len(long_lines) :])
    seasonal = next(after_short_lines, [])
    try:
        by_season = len(seasonal) == _SEASONAL_SWITCHES and any(
            float(x.text) for x in seasonal[-2:]
        )
        return by_season or any(map(varies_in_time, of_cohorts))
    except ValueError:
        raise file.refusal("a word stands among the last parameters of biology") from None


def _read_long_lines(file: Numbers, count: int) -> list[Line]:
    lines = []
    for _ in range(count):
        before = file.last
        line = file.take(len(COLUMNS), "a biology parameter line")
        if before.shares_line_with(line[0]) or file.rest_of_line():
            raise file.refusal("a biology parameter does not have 14 numbers on a line of its own")
        lines.append(line)
    return lines
