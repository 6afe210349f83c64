"""Finding the biology section of a Stock Synthesis 3.30 model, by position as SS3 itself does.

The order of the control file follows SS_readcontrol_330.tpl in the source of SS3.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import dropwhile, groupby, takewhile
from pathlib import Path
from typing import NamedTuple

from natmort.assessment.model import FEMALE, TimeStep
from natmort.assessment.ss3.data_file import Dimensions, read_dimensions
from natmort.assessment.ss3.lines import COLUMNS, Line, any_varies_in_time, varies_in_time
from natmort.assessment.text import NumberReader, Token, line_numbers, read_model_file, tokenize
from natmort.core.paths import is_file
from natmort.core.types import FilePath
from natmort.errors import InputError


class MType(IntEnum):
    """The codes of natM_type."""

    CONSTANT = 0
    BREAKPOINTS = 1
    LORENZEN = 2
    AT_AGE = 3
    AT_AGE_INTERPOLATED = 4
    LINKED_TO_MATURITY = 5
    LORENZEN_AVERAGE = 6


# The codes of GrowthModel that SS3 runs.
VON_BERTALANFFY = 1
RICHARDS = 2
K_BY_AGE = (3, 4, 5)
CESSATION = 8

# The parameter lines of one sex and pattern, by how SS3's own labels for them begin. Some curves
# have lines of their own between those of the curve and those of its CVs.
_CURVE_LINES = ("L_at_Amin", "L_at_Amax", "VonBert_K")
_CV_LINES = ("CV_young", "CV_old")
_WEIGHT_LINES = ("Wtlen", "Wtlen")
_REPRODUCTION_LINES = ("Mat", "Mat", "Eggs", "Eggs")  # for females only
_LABEL = re.compile(
    r"[^#]*#[#_\s]*(NatM|L_at_Amin|L_at_Amax|VonBert_K|CV_young|CV_old|Wtlen|Eggs|Mat(?=50|_slope))"
)

_SHORT_LINE = 7  # numbers, for a parameter of variation in time
_SEASONAL_SWITCHES = 10  # of which the last two are for L_at_Amin and K

# The maturity options that are followed by a table.
_MATURITY_AT_AGE = (3, 4)
_MATURITY_AT_LENGTH = 6


class Settlement(NamedTuple):
    """When the recruits of a growth pattern begin to grow: a share of the year, and their age."""

    pattern: int
    time: float
    age: float


@dataclass(frozen=True)
class Control:
    """The biology in a control file. A ``Token`` is a number that may be edited in place.

    ``m_lines``, ``growth_lines`` and ``weight_lines`` have a row for each sex and growth pattern.
    """

    text: str
    data: Dimensions
    patterns: int
    empirical_weights: bool
    settlements: list[Settlement]
    m_type: Token
    m_inputs: list[Token]
    growth_model: Token
    amin: Token
    amax: Token
    plus_group_decay: float
    ages_with_k: list[int]
    sd_added: Token
    cv_pattern: Token
    offsets: int  # parameter_offset_approach
    m_lines: list[list[Line]]
    growth_lines: list[list[Line]]
    weight_lines: list[list[Line]]
    rescales_growth: bool  # by cohort or by season
    reads_par_file: bool = False
    other_files: tuple[Path, ...] = ()  # the model's files that were read beside it

    @property
    def growth_code(self) -> int:
        return int(float(self.growth_model.text))

    @property
    def growth_varies_in_time(self) -> bool:
        return any_varies_in_time(self.growth_lines) or self.rescales_growth

    @property
    def m_input_values(self) -> list[float]:
        return [float(token.text) for token in self.m_inputs]

    @property
    def settlement_ages(self) -> set[float]:
        """The calendar ages at which fish settle, in time steps."""
        return {x.age + x.time for x in self.settlements}

    @property
    def m_type_code(self) -> MType:
        return MType(int(float(self.m_type.text)))

    @property
    def has_m_table(self) -> bool:
        """Whether M is a table by age, and so has no parameter lines."""
        return not self.m_lines[0]

    def row_prefix(self, row: int) -> str:
        """The words that go before the name of a parameter of one sex and pattern."""
        sex, pattern = divmod(row, self.patterns)
        of_sex = ("female ", "male ")[sex] if self.data.sexes == 2 else ""
        return of_sex + (f"pattern {pattern + 1} " if self.patterns > 1 else "")


def find_time_step(control: Control | None, steps: int | None) -> TimeStep:
    """The length of the model's age classes, and the unit of its rates.

    SS3 has two ways to take steps of less than a year, and in both its ages count steps. If its one
    season is shorter than a year, rates stay per year. If a step is only called a year, they are
    per step, and the file does not show it.
    """
    if control is None or control.data.months == 12:
        return TimeStep(years=1 / (steps or 1), rate_unit=1 / (steps or 1))
    if steps and not math.isclose(steps * control.data.months, 12, rel_tol=0.01):
        raise InputError(
            f"The model's time step is {control.data.months:g} months, not 1/{steps} of a year. "
            "Leave out `steps_per_year`."
        )
    return TimeStep(years=control.data.months / 12)


# The control file


def read_control(path: Path, data_path: FilePath | None) -> Control:
    """Read a control file as far as the end of its growth and M."""
    text = read_model_file(path)
    starter_path = _find_beside(path, "starter.ss")
    # The starter begins with the data file, the control file and the switch for the par file. It
    # ends with the version.
    starter_text = read_model_file(starter_path) if starter_path else ""
    starter = [line[0].text for line in tokenize(starter_text)]
    # A file that was converted by hand may still have its old header.
    is_3_30 = len(starter) > 2 and starter[-1] in ("3.30", "3.3")
    if not is_3_30 and (version := re.match(r"\W*#V(3\.[012]\d)", text)):
        raise InputError(
            f"{path.name} is from SS3 {version[1]}, whose columns differ. Convert it to 3.30 first."
        )
    data_path = Path(data_path or _find_data_file(path, text, starter))
    control = parse_control(text, path.name, read_dimensions(data_path))
    other_files = (data_path, *filter(None, [starter_path]))
    reads_par_file = len(starter) > 2 and bool(re.match("[1-9]", starter[2]))
    return replace(control, reads_par_file=reads_par_file, other_files=other_files)


def parse_control(text: str, name: str, data: Dimensions) -> Control:
    file = NumberReader(text, name, f"an SS3 3.30 control file for {data.name}")
    empirical_weights = bool(file.whole("the weight-at-age switch", (0, 1)))
    patterns = file.whole("the number of growth patterns", range(1, 50))
    platoons = file.whole("the number of platoons", range(1, 50))
    if platoons > 1:
        file.take(1 + platoons, "the platoons")  # a ratio of SDs, and each platoon's share
    settlements, lines_before_cohorts = _read_settlements(file, data, patterns)
    _skip_movements(file, data.areas)
    _skip_time_variation(file)

    # Natural mortality
    m_type = MType(file.whole("natM_type", list(MType)))
    m_type_token = file.last
    m_inputs_start = file.position
    m_line_count = _read_m_inputs(file, m_type, data.sexes * patterns * (data.oldest + 1))
    m_inputs = file.tokens[m_inputs_start : file.position]

    # The options of growth and reproduction
    growth_model = file.whole("GrowthModel", (VON_BERTALANFFY, RICHARDS, *K_BY_AGE, CESSATION))
    growth_model_token = file.last
    if not m_line_count and growth_model_token.shares_line_with(m_inputs[-1]):
        problem = "the inputs of M do not end at the end of a line, so the ages may not match"
        raise file.refusal(problem)
    amin, amax, plus_group_decay, _placeholder = file.take(4, "the growth options")
    count_of_k = file.whole("the number of ages with a K") if growth_model in K_BY_AGE else 0
    ages_with_k = [file.whole("an age with a K") for _ in range(count_of_k)]
    own_lines = ["the curve's shape"] * (count_of_k + (growth_model in (RICHARDS, CESSATION)))
    (sd_added,) = file.take(1, "SD_add_to_LAA")
    file.whole("the CV pattern", range(5))
    cv_pattern = file.last
    lines_before_cohorts += _skip_reproduction(file, patterns, data)
    offsets = file.whole("the offset approach", (1, 2, 3))

    # The parameter lines
    m_lines = []
    growth_lines = []
    weight_lines = []
    for sex in range(data.sexes):
        for _ in range(patterns):
            m_lines.append(_read_long_lines(file, text, ["NatM"] * m_line_count))
            growth_lines.append(
                _read_long_lines(file, text, [*_CURVE_LINES, *own_lines, *_CV_LINES])
            )
            weight_lines.append(_read_long_lines(file, text, _WEIGHT_LINES))
            if sex == FEMALE:
                _read_long_lines(file, text, _REPRODUCTION_LINES)

    return Control(
        text=text,
        data=data,
        patterns=patterns,
        empirical_weights=empirical_weights,
        settlements=settlements,
        m_type=m_type_token,
        m_inputs=m_inputs,
        growth_model=growth_model_token,
        amin=amin,
        amax=amax,
        plus_group_decay=float(plus_group_decay.text),
        ages_with_k=ages_with_k,
        sd_added=sd_added,
        cv_pattern=cv_pattern,
        offsets=offsets,
        m_lines=m_lines,
        growth_lines=growth_lines,
        weight_lines=weight_lines,
        rescales_growth=_rescales_growth(file, lines_before_cohorts),
    )


def _read_settlements(
    file: NumberReader, data: Dimensions, patterns: int
) -> tuple[list[Settlement], int]:
    """The settlements, and the number of lines that share out the recruits."""
    method = file.whole("the recruitment distribution method", (2, 3, 4))
    file.take(1, "the recruitment areas")
    count = file.whole("the number of settlements")
    file.take(1, "an unused option")
    settlements = []
    for _ in range(count):
        pattern, month, _area, age = (float(x.text) for x in file.take(4, "a settlement"))
        settlements.append(Settlement(int(pattern) - 1, (month - 1) / data.months, age))
    settlements = settlements or [Settlement(0, 0.0, 0.0)]
    times = len({x.time for x in settlements})
    return settlements, {2: patterns + data.areas + times, 3: count, 4: 0}[method]


def _skip_movements(file: NumberReader, areas: int) -> None:
    if areas == 1:
        return
    movements = file.whole("the number of movements")
    if movements:
        file.take(1 + 6 * movements, "the movements")  # the first age to move, and rows of six


def _skip_time_variation(file: NumberReader) -> None:
    block_patterns = file.whole("the block patterns")
    blocks = sum(file.whole("a number of blocks") for _ in range(block_patterns))
    file.take(2 * blocks, "the blocks")  # the first and last year of each
    file.whole("the bound check", (1, 2, 3))
    file.take(5, "the autogeneration switches")


def _read_m_inputs(file: NumberReader, m_type: MType, table_size: int) -> int:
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


def _skip_reproduction(file: NumberReader, patterns: int, data: Dimensions) -> int:
    """Go past maturity and fecundity. Return the number of parameter lines for a change of sex."""
    maturity = file.whole("the maturity option", range(1, 7))
    if maturity == _MATURITY_AT_LENGTH and data.length_bins:
        file.take(patterns * data.length_bins, "maturity at length")
    elif maturity == _MATURITY_AT_LENGTH:  # only its lines can tell its size
        for _ in range(patterns):
            file.take(1, "maturity at length")
            file.rest_of_line()
    elif maturity in _MATURITY_AT_AGE:
        file.take(patterns * (data.oldest + 1), "maturity at age")
    file.take(1, "the first mature age")
    file.whole("the fecundity option", range(6))
    if file.whole("the hermaphroditism option", (-1, 0, 1)) == 0:
        return 0
    file.take(2, "hermaphroditism")
    return 3


def _read_long_lines(file: NumberReader, text: str, names: Sequence[str]) -> list[Line]:
    """Read some parameter lines. Each has a line to itself, and no label but its own."""
    lines = []
    for name in names:
        before = file.last
        line = file.take(len(COLUMNS), "a biology parameter line")
        if before.shares_line_with(line[0]) or file.rest_of_line():
            raise file.refusal("a biology parameter does not have 14 numbers on a line of its own")
        label = _LABEL.match(text, line[-1].stop, line[-1].line_stop)
        if label and label[1] != name:
            (number,) = line_numbers(text, line[0].becomes(""))
            raise file.refusal(
                f"line {number} is labelled {label[1]}, but SS3 goes by position and takes it for "
                f"{name}. Look for a line too many or too few, such as one of M beside a table of M"
            )
        lines.append(line)
    return lines


def _rescales_growth(file: NumberReader, lines_before_cohorts: int) -> bool:
    """Whether the lines after the last sex's make growth differ by cohort or by season."""
    lines = [list(x) for _, x in groupby(file.tokens[file.position :], lambda x: x.line_start)]
    long_lines = list(takewhile(lambda line: len(line) == len(COLUMNS), lines))
    of_cohorts = long_lines[lines_before_cohorts : lines_before_cohorts + 1]
    after_short_lines = dropwhile(lambda line: len(line) == _SHORT_LINE, lines[len(long_lines) :])
    seasonal = next(after_short_lines, [])
    try:
        switches = seasonal[-2:] if len(seasonal) == _SEASONAL_SWITCHES else []
        return any(float(x.text) for x in switches) or any(map(varies_in_time, of_cohorts))
    except ValueError:
        raise file.refusal("a word stands among the last parameters of biology") from None


# The model's other files


def _find_beside(path: Path, name: str) -> Path | None:
    """A file that a model names. Windows ignores the case of a name, and so do its users."""
    named = path.parent / name
    if is_file(named):
        return named
    alike = [other for other in path.parent.iterdir() if other.name.lower() == name.lower()]
    return alike[0] if len(alike) == 1 and is_file(alike[0]) else None


def _find_data_file(control: Path, text: str, starter: list[str]) -> Path:
    """The file that starter.ss or the control file names, or else the only one that looks right."""
    names = starter[:1]
    names += re.findall(r"#_data_and_control_files:\s*(\S+)", text, re.ASCII)
    names += [name.encode("latin-1").decode(errors="replace") for name in names]  # if UTF-8
    for name in names:
        if named := _find_beside(control, name):
            return named
    guesses = [
        path
        for path in control.parent.iterdir()
        if re.search(r"data.*\.ss$|\.dat$", path.name, re.IGNORECASE)
    ]
    if len(guesses) == 1:
        return guesses[0]
    raise InputError(
        f"The ages and sexes are in the data file of {control.name}. Name it with `model_data`."
    )
