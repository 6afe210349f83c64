"""Finding the biology section of a Stock Synthesis 3.30 model, by position as SS3 itself does.

The order of the files follows SS_readcontrol_330.tpl and SS_readdata_330.tpl in the source of SS3.
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from itertools import dropwhile, groupby, takewhile
from pathlib import Path

from natmort.core.paths import is_file
from natmort.core.types import FilePath
from natmort.errors import InputError
from natmort.export.source import FEMALE
from natmort.export.ss3.lines import COLUMNS, Line, varies_in_time
from natmort.export.text import NumberReader, Token, read_model_file, tokenize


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

# Of the data file.
_MONTHS_IN_YEAR = 12.0
_LEAST_MONTHS_IN_YEAR = 11.9  # SS3 takes seasons that sum to less as one time step
_END_OF_TABLE = -9999
_PREDATOR = 4  # a type of fleet
_SMALLEST_LENGTH = re.compile(r"(?mi)^\s*(\d+\.?\d*)\s*#[ _]*min(imum)?[ _]*size(?! *comp)")


@dataclass(frozen=True)
class Dimensions:
    """What is needed from the data file. ``months`` is the length of the model's year."""

    sexes: int
    oldest: int
    areas: int
    months: float
    spawning_month: float
    has_predators: bool
    smallest_length: float | None
    length_bins: int | None


@dataclass(frozen=True)
class Control:
    """The biology in a control file. A ``Token`` is a number that may be edited in place.

    ``m_lines`` and ``growth_lines`` have a row for each sex and growth pattern.
    """

    text: str
    data: Dimensions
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

    @property
    def has_m_table(self) -> bool:
        """Whether M is a table by age, and so has no parameter lines."""
        return not self.m_lines[0]

    def row_prefix(self, row: int) -> str:
        """The words that go before the name of a parameter of one sex and pattern."""
        sex, pattern = divmod(row, self.patterns)
        of_sex = ("female ", "male ")[sex] if self.data.sexes == 2 else ""
        return of_sex + (f"pattern {pattern + 1} " if self.patterns > 1 else "")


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
    data = read_dimensions(data_path)

    file = NumberReader(text, path.name, f"an SS3 3.30 control file for {data_path.name}")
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
    growth_model = file.whole("GrowthModel", _GROWTH_LINES)
    growth_model_token = file.last
    if not m_line_count and growth_model_token.shares_line_with(m_inputs[-1]):
        problem = "the inputs of M do not end at the end of a line, so the ages may not match"
        raise file.refusal(problem)
    amin, amax, _plus_group_decay, _placeholder = file.take(4, "the growth options")
    ages_with_k = file.whole("the number of ages with a K") if growth_model in _K_BY_AGE else 0
    file.take(ages_with_k, "the ages with a K")
    (sd_added,) = file.take(1, "SD_add_to_LAA")
    file.whole("the CV pattern", range(5))
    cv_pattern = file.last
    lines_before_cohorts += _skip_reproduction(file, patterns, data)
    offsets = file.whole("the offset approach", (1, 2, 3))

    # The parameter lines
    m_lines = []
    growth_lines = []
    for sex in range(data.sexes):
        for _ in range(patterns):
            m_lines.append(_read_long_lines(file, m_line_count))
            growth_lines.append(_read_long_lines(file, _GROWTH_LINES[growth_model] + ages_with_k))
            _read_long_lines(file, _WEIGHT_LINES)
            if sex == FEMALE:
                _read_long_lines(file, _REPRODUCTION_LINES)

    return Control(
        text=text,
        data=data,
        reads_par_file=starter[2:3] == ["1"],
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


def _read_settlements(
    file: NumberReader, data: Dimensions, patterns: int
) -> tuple[set[float], int]:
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
        ages.add((month - 1) / data.months + max(age, month < data.spawning_month))
    ages = ages or {0.0}
    return ages, {2: patterns + data.areas + len(ages), 3: count, 4: 0}[method]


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


def _read_long_lines(file: NumberReader, count: int) -> list[Line]:
    """Read some parameter lines, each of which must be on a line of its own."""
    lines = []
    for _ in range(count):
        before = file.last
        line = file.take(len(COLUMNS), "a biology parameter line")
        if before.shares_line_with(line[0]) or file.rest_of_line():
            raise file.refusal("a biology parameter does not have 14 numbers on a line of its own")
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


# The data file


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


def read_dimensions(path: Path) -> Dimensions:
    """Read a data file as far as its length bins."""
    text = read_model_file(path)
    file = NumberReader(text, path.name, "an SS3 3.30 data file")
    file.take(2, "the years")
    seasons = file.whole("the number of seasons", range(1, 367))
    months = sum(float(token.text) for token in file.take(seasons, "the seasons"))
    if months <= 0 or (months < _LEAST_MONTHS_IN_YEAR and seasons > 1):
        raise file.refusal(f"its {seasons} seasons last {months:g} months")
    file.whole("the number of subseasons", range(2, 100, 2))
    spawning_month = file.number("the spawning month")
    sexes = abs(file.whole("the number of sexes", (-1, 1, 2)))  # -1 is also one sex
    oldest = file.whole("the oldest age", range(1, 500))
    areas = file.whole("the number of areas", range(1, 100))

    # The rest is not needed to find M, and so a failure to follow it refuses nothing.
    fleet_types: list[int] = []
    length_bins = None
    smallest_length: float | None
    try:
        fleet_types = _read_fleet_types(file)
        smallest_length, length_bins = _read_length_bins(file, len(fleet_types))
    except InputError:
        commented = _SMALLEST_LENGTH.search(text)
        smallest_length = float(commented[1]) if commented else None
    return Dimensions(
        sexes=sexes,
        oldest=oldest,
        areas=areas,
        months=months if months < _LEAST_MONTHS_IN_YEAR else _MONTHS_IN_YEAR,
        spawning_month=spawning_month,
        has_predators=_PREDATOR in fleet_types,
        smallest_length=smallest_length,
        length_bins=length_bins,
    )


def _read_fleet_types(file: NumberReader) -> list[int]:
    types = []
    for _ in range(file.whole("the number of fleets")):
        types.append(file.whole("a fleet's type", range(1, 5)))
        file.take(4, "a fleet")
        file.position += 1  # its name
    return types


def _read_length_bins(file: NumberReader, fleets: int) -> tuple[float, int]:
    """The lower edge of the population's first length bin, and the number of bins."""
    _skip_table(file)  # catches
    _skip_table(file)  # indices
    if file.whole("the number of fleets with discards"):
        _skip_table(file)
    if file.whole("the switch for mean body weights", (0, 1)):
        _skip_table(file)

    method = file.whole("the method for length bins", (1, 2, 3))
    if method == 1:  # the bins of the data, which follow each fleet's options
        if file.whole("the switch for lengths", (1, 2)) == 1:
            file.take(7 * fleets, "the options for lengths")
        else:
            _skip_table(file)
    if method != 2:
        count = file.whole("the number of length bins")
        return file.number("the first length bin"), count
    width, first, last = (float(x.text) for x in file.take(3, "the length bins"))
    if width <= 0:
        raise file.refusal("its length bins have no width")
    return first, int((last - first) / width + 1)


def _skip_table(file: NumberReader) -> None:
    """Go past the line that ends a table."""
    while file.number("a table") != _END_OF_TABLE:
        file.rest_of_line()
    file.rest_of_line()
