"""Finding the biology section of a Stock Synthesis 3.30 model, by position as SS3 itself does.

The order of the control file follows SS_readcontrol_330.tpl in the source of SS3.
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from natmort.core.files import is_file
from natmort.core.types import FilePath
from natmort.errors import InputError, warn
from natmort.export.request import read_model_file
from natmort.export.text import Numbers, Token, lines_of

Line = list[Token]  # a long parameter line, with a number for each of its columns

# The columns of a long parameter line, from "Parameter Line Elements" in the manual of SS3.
COLUMNS = (
    "LO",
    "HI",
    "INIT",
    "PRIOR",
    "PR_SD",
    "PR_type",
    "PHASE",
    "env_var&link",
    "dev_link",
    "dev_minyr",
    "dev_maxyr",
    "dev_PH",
    "Block",
    "Block_Fxn",
)
_TIME_VARYING_COLUMNS = ("env_var&link", "dev_link", "Block")


class MType(IntEnum):
    """The codes of natM_type."""

    CONSTANT = 0
    BREAKPOINTS = 1
    LORENZEN = 2
    AT_AGE = 3
    AT_AGE_INTERPOLATED = 4
    LINKED_TO_MATURITY = 5
    LORENZEN_AVERAGE = 6


# The codes of GrowthModel that natmort can read, and how many parameter lines each has.
VON_BERTALANFFY = 1
_RICHARDS = 2
_GROWTH_LINES = {VON_BERTALANFFY: 5, _RICHARDS: 6}

# The parameter lines that follow those of growth.
_WEIGHT_LINES = 2
_REPRODUCTION_LINES = 4  # for females only: two of maturity, and two of fecundity

# The maturity options that are followed by a table.
_MATURITY_AT_AGE = (3, 4)
_MATURITY_AT_LENGTH = 6

# The data file's smallest length comes after tables of any size, so it is found by its comment.
_SMALLEST_LENGTH = re.compile(r"(?mi)^\s*([\d.]+)\s*#[ _]*min(imum)?[ _]*size(?! *comp)")


@dataclass(frozen=True)
class Control:
    """``m_lines`` and ``growth_lines`` have an entry for each sex and growth pattern."""

    text: str
    oldest: int
    sexes: int
    smallest_length: float | None
    patterns: int
    empirical_weights: bool
    settlements: set[float]  # calendar ages at settlement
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
    other_files: list[Path]  # the model's files that were read beside it


@dataclass(frozen=True)
class _Dimensions:
    """What the control file cannot be read without, from the data file."""

    sexes: int
    oldest: int
    areas: int
    smallest_length: float | None


def column(line: Line, name: str) -> Token:
    return line[COLUMNS.index(name)]


def varies_in_time(line: Line) -> bool:
    return any(float(column(line, name).text) != 0 for name in _TIME_VARYING_COLUMNS)


def read_control(path: Path, data_path: FilePath | None) -> Control:
    """Read a control file as far as the end of its growth and M."""
    text = read_model_file(path)
    _refuse_old_version(text, path.name)
    data_path = Path(data_path or _find_data_file(path, text))
    model = _read_dimensions(data_path)

    file = Numbers(text, path.name, f"an SS3 3.30 control file for {data_path.name}")
    empirical_weights = bool(file.whole("the weight-at-age switch", (0, 1)))
    patterns = file.whole("the number of growth patterns", range(1, 50))
    _skip_platoons(file)
    settlements = _read_settlements(file)
    _skip_movements(file, model.areas)
    _skip_time_variation(file)

    m_type = MType(file.whole("natM_type", list(MType)))
    m_type_token = file.last
    m_inputs_start = file.position
    m_line_count = _read_m_inputs(file, m_type, model.sexes * patterns * (model.oldest + 1))
    m_inputs = file.tokens[m_inputs_start : file.position]

    growth_model = _read_growth_model(file)
    growth_model_token = file.last
    amin, amax, _plus_group_decay, _placeholder, sd_added = file.take(5, "the growth options")
    file.whole("the CV pattern", range(5))
    cv_pattern = file.last
    _skip_reproduction(file, patterns, model.oldest)
    offsets = file.whole("the offset approach", (1, 2, 3))

    m_lines = []
    growth_lines = []
    for sex in range(model.sexes):
        for _ in range(patterns):
            m_lines.append(_read_long_lines(file, m_line_count))
            growth_lines.append(_read_long_lines(file, _GROWTH_LINES[growth_model]))
            _read_long_lines(file, _WEIGHT_LINES)
            if sex == 0:
                _read_long_lines(file, _REPRODUCTION_LINES)

    return Control(
        text=text,
        oldest=model.oldest,
        sexes=model.sexes,
        smallest_length=model.smallest_length,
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
        other_files=[data_path, path.with_name("starter.ss")],
    )


def _refuse_old_version(text: str, name: str) -> None:
    version = re.match(r"\W*#V(3\.[012]\d)", text)
    if version:
        raise InputError(
            f"{name} is from SS3 {version[1]}, whose columns differ. Convert it to 3.30 first."
        )


def _find_data_file(control: Path, text: str) -> Path:
    """The file that starter.ss or the control file names, or else the only one that looks right."""
    folder = control.parent
    names = _data_names_in_starter(control.with_name("starter.ss"))
    names += re.findall(r"#_data_and_control_files:\s*(\S+)", text, re.ASCII)
    names += [name.encode("latin-1").decode(errors="replace") for name in names]  # if UTF-8
    named = [folder / name for name in names if is_file(folder / name)]
    guesses = [
        path
        for path in folder.iterdir()
        if re.search(r"data.*\.ss$|\.dat$", path.name, re.IGNORECASE)
    ]
    if named:
        return named[0]
    if len(guesses) == 1:
        return guesses[0]
    raise InputError(
        f"The ages and sexes are in the data file of {control.name}. Name it with --model-data."
    )


def _data_names_in_starter(starter: Path) -> list[str]:
    """The name of the data file, if there is one.

    starter.ss begins with the data file, the control file, and the switch for the par file.
    """
    if not starter.is_file():
        return []
    entries = [line[0].text for line in lines_of(read_model_file(starter))]
    reads_par_file = len(entries) > 2 and entries[2] == "1"
    if reads_par_file:
        warn(
            "par-file-overrides",
            "starter.ss takes initial values from the par file, which would override this "
            "export. Set that line to 0.",
        )
    return entries[:1]


def _read_dimensions(path: Path) -> _Dimensions:
    text = read_model_file(path)
    file = Numbers(text, path.name, "an SS3 3.30 data file")
    file.take(2, "the years")
    seasons = file.whole("the number of seasons", range(1, 13))
    file.take(seasons, "the seasons")
    file.whole("the number of subseasons", range(2, 100, 2))
    file.take(1, "the spawning month")
    sexes = abs(file.whole("the number of sexes", (-1, 1, 2)))  # -1 is also one sex
    oldest = file.whole("the oldest age", range(1, 500))
    areas = file.whole("the number of areas", range(1, 100))
    smallest = _SMALLEST_LENGTH.search(text)
    smallest_length = float(smallest[1]) if smallest else None
    return _Dimensions(sexes, oldest, areas, smallest_length)


def _skip_platoons(file: Numbers) -> None:
    platoons = file.whole("the number of platoons", (1, 3, 5))
    if platoons > 1:
        file.take(1 + platoons, "the platoons")  # a ratio of SDs, and each platoon's share


def _read_settlements(file: Numbers) -> set[float]:
    """The calendar ages at settlement, in years."""
    file.whole("the recruitment distribution method", (2, 3, 4))
    file.take(1, "the recruitment areas")
    count = file.whole("the number of settlements")
    file.take(1, "an unused option")
    ages = set()
    for _ in range(count):
        _pattern, month, _area, age = file.take(4, "a settlement")
        ages.add((float(month.text) - 1) / 12 + float(age.text))
    return ages or {0.0}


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
    for _ in range(5):
        file.whole("an autogeneration switch", (0, 1, 2))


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


def _read_growth_model(file: Numbers) -> int:
    end_of_m = file.last
    growth_model = file.whole("GrowthModel", range(1, 9))
    if growth_model not in _GROWTH_LINES:
        raise InputError(
            f"natmort cannot edit GrowthModel {growth_model}. Export fragments, without --into."
        )
    if file.last.shares_line_with(end_of_m):
        raise file.refusal(
            "the inputs of M do not end at the end of a line, so the ages may not match"
        )
    return growth_model


def _skip_reproduction(file: Numbers, patterns: int, oldest: int) -> None:
    maturity = file.whole("the maturity option", range(1, 7))
    if maturity == _MATURITY_AT_LENGTH:
        # Each pattern has a row by length bin, whose size only the line can tell.
        for _ in range(patterns):
            (first,) = file.take(1, "maturity at length")
            rest = sum(token.shares_line_with(first) for token in file.tokens[file.position :])
            file.take(rest, "maturity at length")
    elif maturity in _MATURITY_AT_AGE:
        file.take(patterns * (oldest + 1), "maturity at age")
    file.whole("the first mature age")
    file.whole("the fecundity option", range(1, 6))
    if file.whole("the hermaphroditism option", (-1, 0, 1)) != 0:
        file.take(2, "hermaphroditism")


def _read_long_lines(file: Numbers, count: int) -> list[Line]:
    lines = []
    for _ in range(count):
        start = file.position
        line = file.take(len(COLUMNS), "a biology parameter line")
        with_neighbours = file.tokens[start - 1 : file.position + 1]
        if sum(token.shares_line_with(line[0]) for token in with_neighbours) != len(COLUMNS):
            raise file.refusal("a biology parameter does not have 14 numbers on a line of its own")
        lines.append(line)
    return lines
