"""The seasons, sexes, ages and length bins in the data file of a Stock Synthesis 3.30 model.

The order of the file follows SS_readdata_330.tpl in the source of SS3.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from natmort.assessment.text import NumberReader, read_model_file
from natmort.core.maths import Floats
from natmort.errors import InputError

_MONTHS_IN_YEAR = 12.0
_LEAST_MONTHS_IN_YEAR = 11.9  # SS3 takes seasons that sum to less as one time step
_END_OF_TABLE = -9999
_PREDATOR = 4  # a type of fleet
_SMALLEST_LENGTH = re.compile(r"(?mi)^\s*(\d+\.?\d*)\s*#[ _]*min(imum)?[ _]*size(?! *comp)")


@dataclass(frozen=True)
class Dimensions:
    """``months`` is the length of the model's year, and ``seasons`` has each one's share of it.

    The lengths are the lower edges of the first and last of the population's bins.
    """

    name: str
    sexes: int
    oldest: int
    areas: int
    months: float
    seasons: Floats
    has_predators: bool
    smallest_length: float | None
    largest_length: float | None
    length_bins: int | None

    @property
    def season_starts(self) -> Floats:
        return self.seasons.cumsum() - self.seasons


def read_dimensions(path: Path) -> Dimensions:
    """Read a data file as far as its length bins."""
    text = read_model_file(path)
    file = NumberReader(text, path.name, "an SS3 3.30 data file")
    file.take(2, "the years")
    seasons = file.whole("the number of seasons", range(1, 367))
    months_in_seasons = np.array([float(x.text) for x in file.take(seasons, "the seasons")])
    months = float(months_in_seasons.sum())
    if months <= 0 or (months < _LEAST_MONTHS_IN_YEAR and seasons > 1):
        raise file.refusal(f"its {seasons} seasons last {months:g} months")
    file.whole("the number of subseasons", range(2, 100, 2))
    file.number("the spawning month")
    sexes = abs(file.whole("the number of sexes", (-1, 1, 2)))  # -1 is also one sex
    oldest = file.whole("the oldest age", range(1, 500))
    areas = file.whole("the number of areas", range(1, 100))

    # The rest is not needed to find M, and so a failure to follow it refuses nothing.
    fleet_types: list[int] = []
    largest_length = length_bins = None
    smallest_length: float | None
    try:
        fleet_types = _read_fleet_types(file)
        smallest_length, largest_length, length_bins = _read_length_bins(file, len(fleet_types))
    except InputError:
        commented = _SMALLEST_LENGTH.search(text)
        smallest_length = float(commented[1]) if commented else None
    return Dimensions(
        name=path.name,
        sexes=sexes,
        oldest=oldest,
        areas=areas,
        months=months if months < _LEAST_MONTHS_IN_YEAR else _MONTHS_IN_YEAR,
        seasons=months_in_seasons / months,
        has_predators=_PREDATOR in fleet_types,
        smallest_length=smallest_length,
        largest_length=largest_length,
        length_bins=length_bins,
    )


def _read_fleet_types(file: NumberReader) -> list[int]:
    types = []
    for _ in range(file.whole("the number of fleets")):
        types.append(file.whole("a fleet's type", range(1, 5)))
        file.take(4, "a fleet")
        file.position += 1  # its name
    return types


def _read_length_bins(file: NumberReader, fleets: int) -> tuple[float, float, int]:
    """The population's first and last length bins, and the number of bins."""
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
        bins = file.take(file.whole("the number of length bins", range(1, 10_000)), "a length bin")
        return float(bins[0].text), float(bins[-1].text), len(bins)
    width, first, last = (float(x.text) for x in file.take(3, "the length bins"))
    if width <= 0:
        raise file.refusal("its length bins have no width")
    return first, last, int((last - first) / width + 1)


def _skip_table(file: NumberReader) -> None:
    """Go past the line that ends a table."""
    while file.number("a table") != _END_OF_TABLE:
        file.rest_of_line()
    file.rest_of_line()
