"""Whether fish were chosen for ageing by their length, and how many each then stands for."""

import numpy as np
import pandas as pd
from scipy import stats

from natmort.core.maths import Floats
from natmort.growth.design.selection import resolution
from natmort.tables.cells import numbers, refuse
from natmort.tables.datras import RAISED

# The catch at length comes from a few large hauls, and is itself uncertain. In a bootstrap of hauls
# that multiplied the variance of K by about this much: see docs/validation.md.
CATCH_VARIANCE = 2.0

_CLASSES = 12  # of length, in which the aged fish are set against the unaged
_SIGNIFICANCE = 0.001
# The share of the aged fish that would have to change class, to match those that were measured.
# A few unreadable otoliths come to less, however large the sample.
_LEAST_DISTORTION = 0.05


def fish_caught(fish: pd.DataFrame) -> Floats | None:
    """The number of caught fish that each row stands for, if the table gives that."""
    if RAISED not in fish:
        return None
    raised = numbers(fish[RAISED], "the fish")
    is_bad = fish["age"].notna() & ~(raised > 0)
    refuse(fish[RAISED], is_bad, "the fish", "but must be above 0 for every aged fish.")
    return raised.fillna(0).to_numpy()


def effective_counts(fish: pd.DataFrame, raised: Floats) -> pd.Series:
    """Raised counts, scaled within each age and group to Kish's effective size, (Σ w)² / Σ w².

    So the catch gives the shape of the lengths at each age, and adds no fish. Over all ages at
    once, one huge catch of young fish would leave the old ones no weight. The counts are then
    lowered, to allow for the error of the catch.
    """
    sums = pd.DataFrame({"w": raised, "w2": raised**2 / fish["count"].to_numpy()})
    sums = sums.groupby([fish["label"].to_numpy(), fish["age"].to_numpy()]).transform("sum")
    return pd.Series(raised * (sums["w"] / sums["w2"]).to_numpy() / CATCH_VARIANCE, fish.index)


def is_chosen_by_length(fish: pd.DataFrame) -> bool:
    """Whether the lengths of the aged fish are unlike those of the unaged, by a G-test."""
    fish = fish.dropna(subset="length")
    is_aged = fish["age"].notna().to_numpy()
    if is_aged.all() or not is_aged.any():
        return False
    edges = np.linspace(
        fish["length"][is_aged].min(), fish["length"][is_aged].quantile(0.99), _CLASSES
    )
    classes = np.digitize(fish["length"], edges)
    aged, unaged = (np.bincount(classes, fish["count"] * x) for x in (is_aged, ~is_aged))
    measured = aged + unaged
    distortion = np.abs(aged / aged.sum() - measured / measured.sum()).sum() / 2
    table = np.array([aged, unaged])[:, measured > 0]
    chance = stats.chi2_contingency(table, lambda_="log-likelihood").pvalue
    return bool(distortion > _LEAST_DISTORTION and chance < _SIGNIFICANCE)


def share_beyond_the_aged(fish: pd.DataFrame) -> float:
    """The share of the measured fish that are a tenth shorter or longer than any aged one."""
    aged = fish["length"][fish["age"].notna()]
    is_beyond = (fish["length"] < 0.9 * aged.min()) | (fish["length"] > 1.1 * aged.max())
    return float(np.average(is_beyond, weights=fish["count"]))


def has_quotas(aged: pd.DataFrame) -> bool:
    """Whether many classes of length hold the very same, greatest, number of aged fish."""
    for width in {resolution(aged["length"]) or 1.0, 1.0, 2.0, 5.0}:
        in_class = aged["count"].groupby(np.floor(aged["length"] / width + 1e-6)).sum()
        if in_class.max() >= 5 and len(in_class) >= 8 and (in_class == in_class.max()).mean() > 0.4:
            return True
    return False


def fish_represented(fish: pd.DataFrame, group: np.ndarray) -> Floats:
    """The number of measured fish that each row of aged ones stands for, themselves included.

    As in an age-length key, unaged fish are shared among the aged fish nearest to them in length:
    those of their own group, if they have one.
    """
    length = fish["length"].to_numpy()
    count = fish["count"].to_numpy(float)
    is_unaged = fish["age"].isna().to_numpy()
    is_in_key = ~is_unaged & ~np.isnan(length)
    represented = count.copy()
    for label in np.unique(group[is_unaged]):
        unaged = is_unaged & (group == label)
        key = is_in_key & ((group == label) | (label == ""))
        if not key.any():
            continue
        lengths, class_of_aged = np.unique(length[key], return_inverse=True)
        class_of_unaged = np.searchsorted((lengths[1:] + lengths[:-1]) / 2, length[unaged])
        n_unaged = np.bincount(class_of_unaged, count[unaged], lengths.size)
        per_aged_fish = n_unaged / np.bincount(class_of_aged, count[key])
        represented[key] += count[key] * per_aged_fish[class_of_aged]
    return represented
