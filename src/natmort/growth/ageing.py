"""Ageing error: the chance of each reading, given the true age."""

import os
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from natmort.errors import InputError, warn
from natmort.growth.options import GrowthOptions
from natmort.tables import columns
from natmort.tables.cells import is_number, numbers, refuse
from natmort.tables.fish import Fish
from natmort.tables.sources import load_table


def reading_chances(fish: Fish, options: GrowthOptions) -> tuple[pd.DataFrame, str]:
    """A matrix of true ages (down) by readings (across), and a sentence that describes it."""
    ages = np.arange(int(fish.aged["age"].min()), int(fish.aged["age"].max()) + 1)
    if ages.size > 250:
        raise InputError(f"Ages run to {ages[-1]}, too far for this design. Check them for slips.")
    if options.ageing_matrix is not None:
        matrix = _read_matrix(options.ageing_matrix)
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


def _read_matrix(given: Any) -> pd.DataFrame:
    """From a file whose first column and first row are ages, or a DataFrame labelled likewise."""
    if isinstance(given, str | os.PathLike):
        table, source = load_table(
            given, lambda cells: int(len(cells) > 2 and not is_number(cells[0]))
        )
        cells = table.set_axis(numbers(table.iloc[:, 0], source)).iloc[:, 1:]
        matrix = pd.DataFrame(
            {n: numbers(x, source, small=True).to_numpy() for n, x in table.iloc[:, 1:].items()},
            cells.index,
        )
    elif isinstance(given, pd.DataFrame):
        matrix, source = given.apply(pd.to_numeric, errors="coerce"), "the ageing matrix"
    else:
        raise InputError(
            "ageing_matrix is a file or a DataFrame, with true ages down and readings across."
        )
    labels = [
        pd.to_numeric(axis.astype(str).str.extract(r"(\d+\.?\d*)$")[0], errors="coerce")
        for axis in matrix.axes
    ]
    if any((x % 1 != 0).any() or not x.is_unique for x in labels):
        raise InputError(
            f"In {source}, the header must be a word, such as true_age, and then whole "
            "readings. Below it, each row starts with a whole true age."
        )
    matrix = pd.DataFrame(matrix.fillna(0).to_numpy(float), *(x.to_numpy(int) for x in labels))
    for age, row in matrix.iterrows():
        if abs(row.sum() - 1) > 0.0051 or (row < 0).any():
            raise InputError(
                f"In {source}, the row for true age {age} sums to {row.sum():.4g}. Each row must "
                "hold chances that sum to 1. If the readings run down, transpose it."
            )
    return matrix.div(matrix.sum(axis=1), axis=0).sort_index()
