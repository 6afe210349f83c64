"""What was read, set against what an animal can be. Doubts are said, and nothing is removed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from natmort.errors import Caveat, InputError, listing
from natmort.tables.cells import loose_numbers
from natmort.tables.fish import Fish, quantile
from natmort.tables.headers import Rank, rank, read_header
from natmort.tables.unit_sizes import UNITS_PER_YEAR
from natmort.tables.units import ASSUMED, ColumnUse

GRAMS_PER_UNIT = {"g": 1.0, "kg": 1000.0, "lb": 453.59237}
_GIANT = 300  # cm. Only a few sharks, billfishes and sturgeons commonly pass it.
_DWARF = 3  # cm, for a fish of two years or more
_OLDEST_ANIMAL = 550  # years: an ocean quahog lived to 507
# Above each age in years, fish whose large ones are under the length in cm are improbable.
_TOO_OLD_FOR_SIZE = {20: 12, 60: 25, 260: np.inf}
_WEIGHT_SLIP = 100  # times too heavy or too light. Grams and kg differ by 1,000.
_SAMPLE = 100_000  # rows that are enough for a check of the whole
_LENGTH_SLIP = 5  # times too long or too short: half of the step from cm to mm
_LARGE = 0.98  # the quantile that stands for the large fish, clear of a few slips
_OLD = 0.9  # and for the old fish
_LEAST_OF_AN_AGE = 3  # fish that show the usual length at an age
_LEAST_CONDITION = 1e-4  # g per cm³: a tenth of an eel's
_SHRINKING = -0.1  # the rank correlation of length with age, if it is 3 standard errors below 0
_HATCHED = 5  # cm, which few fish that hatch from eggs exceed
_FASTEST_GROWTH = 2  # cm a day. Young billfishes, the fastest, fall short of it.
_JUVENILE_DAYS = 180  # after which that rate allows any length of fish
_CASES_SHOWN = 5


def doubts(fish: Fish) -> list[Caveat]:
    """Warnings about the fish. Ages that no animal reaches are an error."""
    table = fish.table
    source = fish.source
    sample = table.iloc[:: 1 + len(table) // _SAMPLE]
    sample = sample if sample["age"].notna().any() else table
    uses = {use.role: use for use in fish.columns}
    caveats = list(_odd_lengths(table, source))
    if fish.has_lengths and uses["length"].unit_from == ASSUMED:
        caveats.append(_assumed_length(sample, source, uses["length"]))
    if table["age"].notna().any():
        if uses["age"].unit_from == ASSUMED:
            caveats += _too_old(sample.dropna(subset="age"), source, uses["age"])
        caveats += _too_young(sample.dropna(subset="age"), source, uses["age"])
        caveats += shrinking(sample.dropna(subset="age"), source)
    if (header := _weight_column(table)) is not None:
        caveats += odd_weights(fish, loose_numbers(table[header]))
    return caveats


def odd_weights(fish: Fish, weight: pd.Series) -> Iterator[Caveat]:
    """Weights far from those of similar fish, in a column of any unit."""
    condition = (weight / fish.table["length"] ** 3).where(weight > 0)
    ratio = condition / condition.median() if condition.notna().any() else condition
    odd = (ratio > _WEIGHT_SLIP) | (ratio < 1 / _WEIGHT_SLIP)
    if odd.any():
        yield Caveat(
            "odd-weights",
            f"{int(odd.sum()):,} weights in {weight.name!r} of {fish.source} are far from those of "
            f"fish of their length, as if in another unit, such as kg for g: "
            f"{_cases(weight[odd])}. They were kept, so check them.",
        )


def _cases(values: pd.Series, unit: str = "") -> str:
    cases = [f"row {row} ({value:g}{unit})" for row, value in values.head(_CASES_SHOWN).items()]
    more = len(values) - len(cases)
    return listing(cases) + (f" and {more:,} more" if more else "")


def _weight_column(table: pd.DataFrame) -> str | None:
    headers = [header for header in table if rank(header, "weight") == Rank.PLAIN]
    return headers[0] if len(headers) == 1 else None


def _odd_lengths(table: pd.DataFrame, source: str) -> Iterator[Caveat]:
    length = table["length"]
    age = table["age"].round()
    by_age = length.groupby(age)
    usual = by_age.median().where(by_age.size() >= _LEAST_OF_AN_AGE).ffill()
    ratio = length / age.map(usual)
    long = length.quantile(0.9, interpolation="lower")
    odd = (ratio > _LENGTH_SLIP) | (ratio < 1 / _LENGTH_SLIP) | (length > _LENGTH_SLIP * long)
    if odd.any():
        yield Caveat(
            "odd-lengths",
            f"Some lengths in {source} are far from those of similar fish, as if in another unit: "
            f"{_cases(length[odd], ' cm')}. They were kept, so check them.",
        )


def _assumed_length(table: pd.DataFrame, source: str, use: ColumnUse) -> Caveat:
    """What follows from taking lengths as cm, and whether another unit is likelier."""
    large = quantile(table["length"], table["count"], _LARGE)
    largest = table["length"].max()
    start = f"{source} gives no unit for {use.header!r}"
    cure = "State it with `length_unit`."
    if large > _GIANT or _too_light_for_cm(table):
        why = "" if large > _GIANT else ", and far too light for that"
        return Caveat(
            "lengths-probably-mm",
            f"{start}. Read as cm, the largest fish is {largest / 100:.3g} m long{why}, so the "
            f"lengths are probably in mm, and Linf ten times too large. {cure}",
        )
    if large < _DWARF and table["age"].max() >= 2:
        return Caveat(
            "lengths-possibly-metres",
            f"{start}. Read as cm, the largest fish is only {largest:.3g} cm long, so the lengths "
            f"may be in metres. {cure}",
        )
    return Caveat(
        "length-unit-assumed",
        f"{start}, so cm was assumed, which makes the largest fish {largest:.4g} cm. Linf, the "
        "lengths in M at length, and estimators that use absolute size depend on this; K, t0 and "
        f"Charnov's M at age do not. {cure}",
    )


def _too_light_for_cm(table: pd.DataFrame) -> bool:
    """Fish weigh about 0.01 g per cm³ of length cubed, and eels a tenth of that."""
    header = _weight_column(table)
    units = read_header(header, "weight").units if header else ()
    if not units:
        return False
    grams = loose_numbers(table[header]) * GRAMS_PER_UNIT[units[0]]
    return bool(grams.notna().any() and (grams / table["length"] ** 3).median() < _LEAST_CONDITION)


def _too_old(aged: pd.DataFrame, source: str, use: ColumnUse) -> Iterator[Caveat]:
    """Ages with no stated unit that suit days or months better than years."""
    if (middle := quantile(aged["age"], aged["count"], 0.5)) > _OLDEST_ANIMAL:
        raise InputError(
            f"Half of the ages in {use.header!r} of {source} are {middle:g} or more, which no "
            "animal reaches. If they are not in years, state that with `age_unit`. "
            "Otherwise check `age_col`."
        )
    old = quantile(aged["age"], aged["count"], _OLD)
    large = quantile(aged["length"], aged["count"], _LARGE)
    if any(old > age and large < length for age, length in _TOO_OLD_FOR_SIZE.items()):
        yield Caveat(
            "too-old-for-size",
            f"Read as years, {use.header!r} of {source} makes fish of up to {large:.3g} cm as old "
            f"as {aged['age'].max():g}, which is improbable. If the ages are in days or months, M "
            "will be far too low: state that with `age_unit`.",
        )


def _too_young(aged: pd.DataFrame, source: str, use: ColumnUse) -> Iterator[Caveat]:
    """Fish that are longer than any could grow in the time."""
    days = quantile(aged["age"], aged["count"], _OLD) * UNITS_PER_YEAR["days"]
    typical = quantile(aged["length"], aged["count"], 0.5)
    if 0 < days < _JUVENILE_DAYS and typical > _HATCHED + _FASTEST_GROWTH * days:
        yield Caveat(
            "too-young-for-size",
            f"Read in {use.unit}, {use.header!r} of {source} makes fish of {typical:.3g} cm no "
            f"older than {days:.3g} days, which is improbable. K and M will be far too high if "
            "a unit is wrong: check `age_unit` and `length_unit`.",
        )


def shrinking(aged: pd.DataFrame, source: str) -> Iterator[Caveat]:
    n = aged["count"].sum()
    if n < 4 or aged["age"].nunique() < 2 or aged["length"].nunique() < 2:
        return
    covariance = np.cov(aged["age"].rank(), aged["length"].rank(), aweights=aged["count"])
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    standard_error = np.sqrt(max(1 - correlation**2, 0) / (n - 2))
    if correlation < min(_SHRINKING, -3 * standard_error):
        yield Caveat(
            "fish-shrink",
            f"The fish in {source} shrink as they age: older ones are shorter (rank correlation "
            f"{correlation:.2f}). No growth curve fits that. Check that the columns hold age and "
            "length, and were not sorted apart. To use the ages alone, set `length_col` to none.",
        )
