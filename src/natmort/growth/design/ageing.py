"""Ageing error: the chance of each reading, given the true age."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from natmort.errors import InputError, warn
from natmort.growth.options import GrowthOptions
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.fish import Fish
from natmort.tables.side_tables import read_ageing_matrix


def reading_chances(fish: Fish, options: GrowthOptions) -> tuple[pd.DataFrame, str]:
    """A matrix of true ages (down) by readings (across), and a sentence that describes it."""
    ages = np.arange(int(fish.aged["age"].min()), int(fish.aged["age"].max()) + 1)
    if ages.size > 250:
        raise InputError(f"Ages run to {ages[-1]}, too far for this design. Check them for slips.")
    if options.ageing_matrix is not None:
        matrix = read_ageing_matrix(options.ageing_matrix, fish)
        possible = fish.aged["age"].isin(matrix.columns[matrix.sum() > 0])
        refuse(
            fish.aged["age"], ~possible, fish.source, "a reading that the ageing matrix rules out."
        )
        return matrix, "Ageing error followed a given matrix."
    cv, origin = options.ageing_cv, ""
    if options.second_reader_col is not None:
        cv, origin = (
            _from_readers(fish, options.second_reader_col),
            ", estimated from two readers and then taken as known",
        )
    text = f"Readings of age were taken as unbiased, with a CV of {cv:.3g}{origin}." if cv else ""
    return pd.DataFrame(_normal(ages, cv or 0.0), ages, ages), text


def _normal(ages: np.ndarray, cv: float) -> np.ndarray:
    """A reading is the true age plus normal error, rounded, and never below 0."""
    gap, sd = ages - ages[:, None], np.maximum(cv * ages, 1e-6)[:, None]
    return special.ndtr((gap + 0.5) / sd) - special.ndtr((gap - 0.5) / sd) * (ages > 0)


def _from_readers(fish: Fish, name: str) -> float:
    """The most likely CV, if two readers err alike and independently."""
    cells = fish.table[columns.named(fish.table, name, fish.source)]
    second = numbers(cells, fish.source, small=True)
    refuse(
        cells,
        (second < 0) | (second > 250) | (second % 1 > 0),
        fish.source,
        "but a reading must be a whole age.",
    )
    pairs = fish.table.assign(second=second).groupby(["age", "second"])["count"].sum()
    if pairs.sum() < 20:
        raise InputError(
            f"Only {pairs.sum()} fish were read twice, and 20 are needed. Give ageing_cv instead."
        )
    first, other = (pairs.index.get_level_values(i).to_numpy(int) for i in (0, 1))
    ages, count = np.arange(max(first.max(), other.max()) + 1), pairs.to_numpy()
    gap = np.average(other - first, weights=count)
    if abs(gap) > max(
        0.25, 3 * np.sqrt(np.average((other - first) ** 2, weights=count) / count.sum())
    ):
        warn(
            f"{name!r} reads {gap:+.2g} years from the age on average. A CV cannot "
            "correct a bias; an ageing matrix can."
        )

    def loss(cv: float) -> float:
        chances = _normal(ages, cv)
        both, share = (
            chances[:, first] * chances[:, other] + 1e-12,
            np.full(ages.size, 1 / ages.size),
        )
        for _ in range(30):  # the true age composition, by expectation-maximisation
            share = share * ((both / (share @ both)) @ count) / count.sum()
        return -float(count @ np.log(share @ both))

    return float(optimize.minimize_scalar(loss, bounds=(0.005, 0.6)).x)
