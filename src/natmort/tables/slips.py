"""Lengths that are far from those of similar fish. They are named, and kept."""

from collections.abc import Iterator

import pandas as pd

from natmort.errors import Caveat, listing

_LENGTH_SLIP = 5  # times too long or too short: half of the step from cm to mm
_LEAST_OF_AN_AGE = 3  # fish that show the usual length at an age


def odd_lengths(table: pd.DataFrame, source: str) -> Iterator[Caveat]:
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
            f"{rows_and_values(length[odd])}. They were kept, so check them.",
        )


def rows_and_values(values: pd.Series) -> str:
    return listing((f"row {row} ({value:g})" for row, value in values.items()), 5)
