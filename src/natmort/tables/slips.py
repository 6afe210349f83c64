"""Values that are possible, but are probably mistakes. They are flagged and never removed."""

import pandas as pd

from natmort.errors import listing


def likely_slips(fish: pd.DataFrame, source: str) -> list[str]:
    length, age = fish["length"], fish["age"].round()
    by_age = length.groupby(age)
    usual = by_age.median().where(by_age.size() >= 3).ffill()
    ratio = length / age.map(usual)
    odd = (ratio > 5) | (ratio < 1 / 5) | (length > 5 * length.quantile(0.9, interpolation="lower"))
    found = []
    if odd.any():
        cases = listing((f"row {row} ({x:g} cm)" for row, x in length[odd].items()), 5)
        found.append(
            f"Some lengths in {source} are far from those of similar fish, as if in another unit: "
            f"{cases}. They were kept, so check them."
        )
    old = fish["age"] > max(60, 5 * fish["age"].quantile(0.9))
    if old.any() or fish["age"].max() > 250:
        cases = listing(
            (f"row {row} ({x:g})" for row, x in fish["age"][old | (age > 250)].items()), 5
        )
        found.append(
            f"Some ages in {source} are far above the rest: {cases}. They were kept, so check them."
        )
    return found
