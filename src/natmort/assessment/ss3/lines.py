"""A long parameter line of Stock Synthesis 3.30, as in "Parameter Line Elements" of its manual."""

from natmort.assessment.text import Token

Line = list[Token]  # a number for each column

COLUMNS = (
    *("LO", "HI", "INIT", "PRIOR", "PR_SD", "PR_type", "PHASE"),
    *("env_var&link", "dev_link", "dev_minyr", "dev_maxyr", "dev_PH", "Block", "Block_Fxn"),
)
_TIME_VARYING_COLUMNS = ("env_var&link", "dev_link", "Block")

# The codes of parameter_offset_approach. Under both 2 and 3, every parameter after those of the
# first female pattern is the log of its ratio to that pattern's. Under 3, CV_old is the log of its
# ratio to the same fish's CV_young, and M at a breakpoint of its ratio to M at the one before.
NO_OFFSETS = 1
CHAINED_OFFSETS = 3


def column(line: Line, name: str) -> float:
    return float(line[COLUMNS.index(name)].text)


def varies_in_time(line: Line) -> bool:
    return any(column(line, name) != 0 for name in _TIME_VARYING_COLUMNS)


def any_varies_in_time(lines_by_sex_and_pattern: list[list[Line]]) -> bool:
    return any(varies_in_time(line) for lines in lines_by_sex_and_pattern for line in lines)


def is_estimated(line: Line) -> bool:
    return column(line, "PHASE") > 0


def copies_female(line: Line) -> bool:
    """Whether a male's line is tied to the female's, in a model with no offsets."""
    return column(line, "INIT") == 0 and column(line, "PHASE") < 0
