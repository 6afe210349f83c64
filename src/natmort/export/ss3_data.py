"""What is needed from the starter and data files of a Stock Synthesis 3.30 model.

The order of the data file follows SS_readdata_330.tpl in the source of SS3.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from natmort.core.confinement import is_file
from natmort.errors import InputError
from natmort.export.request import read_model_file
from natmort.export.text import Numbers, lines_of

_MONTHS_IN_YEAR = 12.0
_LEAST_MONTHS_IN_YEAR = 11.9  # SS3 takes seasons that sum to less as one time step
_END_OF_TABLE = -9999
_PREDATOR = 4  # a type of fleet
_SMALLEST_LENGTH = re.compile(r"(?mi)^\s*(\d+\.?\d*)\s*#[ _]*min(imum)?[ _]*size(?! *comp)")


@dataclass(frozen=True)
class Starter:
    data_name: str | None = None
    reads_par_file: bool = False
    is_3_30: bool = False


@dataclass(frozen=True)
class Dimensions:
    """``months`` is the length of the model's year, by which its ages and years count."""

    sexes: int
    oldest: int
    areas: int
    months: float
    spawning_month: float
    has_predators: bool
    smallest_length: float | None
    length_bins: int | None


def file_beside(path: Path, name: str) -> Path | None:
    """A file that a model names. Windows ignores the case of a name, and so do its users."""
    named = path.parent / name
    if is_file(named):
        return named
    alike = [other for other in path.parent.iterdir() if other.name.lower() == name.lower()]
    return alike[0] if len(alike) == 1 and is_file(alike[0]) else None


def read_starter(path: Path | None) -> Starter:
    """It begins with the data file, the control file and the switch for the par file."""
    entries = [line[0].text for line in lines_of(read_model_file(path))] if path else []
    if len(entries) < 3:
        return Starter(next(iter(entries), None))
    return Starter(entries[0], entries[2] == "1", entries[-1] in ("3.30", "3.3"))


def find_data_file(control: Path, text: str, starter: Starter) -> Path:
    """The file that starter.ss or the control file names, or else the only one that looks right."""
    names = [starter.data_name] if starter.data_name else []
    names += re.findall(r"#_data_and_control_files:\s*(\S+)", text, re.ASCII)
    names += [name.encode("latin-1").decode(errors="replace") for name in names]  # if UTF-8
    for name in names:
        if named := file_beside(control, name):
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
    text = read_model_file(path)
    file = Numbers(text, path.name, "an SS3 3.30 data file")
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


def _read_fleet_types(file: Numbers) -> list[int]:
    types = []
    for _ in range(file.whole("the number of fleets")):
        types.append(file.whole("a fleet's type", range(1, 5)))
        file.take(4, "a fleet")
        file.position += 1  # its name
    return types


def _read_length_bins(file: Numbers, fleets: int) -> tuple[float, int]:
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


def _skip_table(file: Numbers) -> None:
    """Go past the line that ends a table."""
    while file.number("a table") != _END_OF_TABLE:
        file.rest_of_line()
    file.rest_of_line()
