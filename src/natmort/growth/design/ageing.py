"""Ageing error: the chance of each reading, given the true age."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from natmort.ages.counts import AgeCounts
from natmort.ages.screening import possible_code
from natmort.core.maths import Floats, Wholes
from natmort.errors import InputError, warn
from natmort.growth.design.options import DesignOptions
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.fish import Fish
from natmort.tables.side_tables import read_ageing_matrix

_MOST_AGES = 250
_LEAST_READ_TWICE = 20
_EM_STEPS = 30


def reading_chances(fish: Fish, options: DesignOptions) -> tuple[pd.DataFrame, str]:
    """A matrix of true ages (down) by readings (across), and a sentence that describes it."""
    read = fish.aged["age"]
    ages = np.arange(int(read.min()), int(read.max()) + 1)
    if ages.size > _MOST_AGES:
        raise InputError(f"Ages run to {ages[-1]}, too far for this design. Check them for slips.")
    if options.ageing_matrix is not None:
        matrix = read_ageing_matrix(options.ageing_matrix, fish)
        is_possible = read.isin(matrix.columns[matrix.sum() > 0])
        refuse(read, ~is_possible, fish.source, "a reading that the ageing matrix rules out.")
        return matrix, "Ageing error followed a given matrix."
    cv = options.ageing_cv or 0.0
    origin = ""
    if options.second_reader_col is not None:
        cv = _cv_from_two_readers(fish, options.second_reader_col)
        origin = ", estimated from two readers and then taken as known"
    text = f"Readings of age were taken as unbiased, with a CV of {cv:.3g}{origin}." if cv else ""
    return pd.DataFrame(_unbiased_chances(ages, cv), ages, ages), text


def _unbiased_chances(ages: Wholes, cv: float) -> Floats:
    """A reading is the true age plus normal error, rounded, and never below 0."""
    error = ages - ages[:, None]
    sd = np.maximum(cv * ages, 1e-6)[:, None]
    return special.ndtr((error + 0.5) / sd) - special.ndtr((error - 0.5) / sd) * (ages > 0)


def _cv_from_two_readers(fish: Fish, column: str) -> float:
    """The most likely CV, if two readers err alike and independently."""
    first, second, count = _pairs_of_readings(fish, column)
    bias = np.average(second - first, weights=count)
    standard_error = np.sqrt(np.average((second - first) ** 2, weights=count) / count.sum())
    if abs(bias) > max(0.25, 3 * standard_error):
        warn(
            "readers-disagree",
            f"{column!r} reads {bias:+.2g} years from the age on average. A CV cannot correct a "
            "bias; an ageing matrix can.",
            "second_reader_col",
        )
    ages = np.arange(max(first.max(), second.max()) + 1)

    def minus_log_likelihood(cv: float) -> float:
        chances = _unbiased_chances(ages, cv)
        of_pair = chances[:, first] * chances[:, second] + 1e-12  # at each true age
        composition = np.full(ages.size, 1 / ages.size)
        for _ in range(_EM_STEPS):  # the true age composition, by expectation-maximisation
            composition *= (of_pair / (composition @ of_pair)) @ count / count.sum()
        return -float(count @ np.log(composition @ of_pair))

    return float(optimize.minimize_scalar(minus_log_likelihood, bounds=(0.005, 0.6)).x)


def _pairs_of_readings(fish: Fish, column: str) -> tuple[Wholes, Wholes, Wholes]:
    """Each distinct first and second reading, and how many fish had them."""
    cells = fish.table[columns.named(fish.table, column, fish.source)]
    second = numbers(cells, fish.source, small=True)
    is_no_age = (second < 0) | (second > _MOST_AGES) | (second % 1 > 0)
    refuse(cells, is_no_age, fish.source, "but a reading must be a whole age.")
    read = second.notna()
    code = possible_code(AgeCounts.of(second[read], fish.table["count"][read]))
    if code is not None and not (fish.table["age"] >= code / 2).any():
        raise InputError(
            f"Some readings in {column!r} are {code:g}, far above any first reading. If that means "
            f"not read, add `missing` {column}={code:g}."
        )
    pairs = (
        fish.table.assign(second=second).groupby(["age", "second"], as_index=False)["count"].sum()
    )
    if pairs["count"].sum() < _LEAST_READ_TWICE:
        raise InputError(
            f"Only {pairs['count'].sum()} fish were read twice, and {_LEAST_READ_TWICE} are "
            "needed. Give `ageing_cv` instead."
        )
    return pairs["age"].to_numpy(int), pairs["second"].to_numpy(int), pairs["count"].to_numpy()
