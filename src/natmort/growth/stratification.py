"""Whether fish were chosen for ageing by their length, and how many each then stands for."""

import dataclasses

import numpy as np
import pandas as pd
import scipy

from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.growth.design import length_resolution
from natmort.growth.options import GrowthOptions
from natmort.tables.cells import numbers, refuse
from natmort.tables.datras import RAISED, quarter_column, raised_counts
from natmort.tables.fish import Fish
from natmort.tables.side_tables import read_catch, read_length_frequency
from natmort.tables.ss3_ages import FORMAT as SS3_FORMAT

# The catch at length comes from a few large hauls, and is itself uncertain. In a bootstrap of hauls
# that multiplied the variance of K by about this much: see docs/validation.md.
CATCH_VARIANCE = 2.0

_CLASSES = 12  # of length, in which the aged fish are set against the unaged
_SIGNIFICANCE = 0.001
# The share of the aged fish that would have to change class, to match those that were measured.
# A few unreadable otoliths come to less, however large the sample.
_LEAST_DISTORTION = 0.05


def add_length_frequency(fish: Fish, options: GrowthOptions) -> Fish:
    """Add the fish of a separate table as unaged ones; or raise the counts to a DATRAS catch."""
    if options.length_frequency is None:
        return fish
    if (catch := read_catch(options.length_frequency, fish)) is not None:
        return _raise_to_catch(fish, catch)
    if fish.table["age"].isna().any():
        raise InputError(
            f"{fish.source} has unaged fish already, so `length_frequency` could count them "
            "twice. Use one."
        )
    if options.by or options.month_col or options.date_col:
        raise InputError(
            "`length_frequency` cannot be combined with `by`, `month_col` or `date_col`. Put the "
            "measured fish in the main table, with those columns filled and a blank age."
        )
    count, source = read_length_frequency(options.length_frequency, fish)
    if options.frequency_counts == "all":
        count = count.sub(fish.table.groupby("length")["count"].sum(), fill_value=0)
        if (count < 0).any():
            raise InputError(
                f"More fish of length {count.idxmin():g} were aged than {source} holds. If it "
                "leaves out the aged fish, set `frequency_counts` to 'unaged'. Otherwise give "
                "both tables the same length classes."
            )
    unaged = count[count > 0].astype("int64").reset_index().assign(age=np.nan)
    unaged.index = [f"{x:g} (length frequency)" for x in unaged["length"]]
    return dataclasses.replace(fish, table=pd.concat([fish.table, unaged]))


def _raise_to_catch(fish: Fish, catch: pd.DataFrame) -> Fish:
    """Add a column with the number of caught fish that each row stands for."""
    rows = fish.every_row()
    if (raised := raised_counts(rows, catch)) is None:
        raise InputError(
            f"`length_frequency` has no catch for most of the fish in {fish.source}. Check that it "
            "is of their species, years and quarters."
        )
    rows = rows.assign(**{RAISED: raised})
    size = len(fish.table)
    aside = None if fish.set_aside is None else rows[size:]
    return dataclasses.replace(fish, table=rows[:size], set_aside=aside)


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
    aged_lengths = fish["length"][is_aged]
    edges = np.linspace(aged_lengths.min(), aged_lengths.quantile(0.99), _CLASSES)
    classes = np.digitize(fish["length"], edges)
    aged, unaged = (np.bincount(classes, fish["count"] * x) for x in (is_aged, ~is_aged))
    measured = aged + unaged
    distortion = np.abs(aged / aged.sum() - measured / measured.sum()).sum() / 2
    table = np.array([aged, unaged])[:, measured > 0]
    chance = scipy.stats.chi2_contingency(table, lambda_="log-likelihood").pvalue
    return bool(distortion > _LEAST_DISTORTION and chance < _SIGNIFICANCE)


def share_beyond_the_aged(fish: pd.DataFrame) -> float:
    """The share of the measured fish that are a tenth shorter or longer than any aged one."""
    aged = fish["length"][fish["age"].notna()]
    is_beyond = (fish["length"] < 0.9 * aged.min()) | (fish["length"] > 1.1 * aged.max())
    return float(np.average(is_beyond, weights=fish["count"]))


def _has_quotas(aged: pd.DataFrame) -> bool:
    """Whether many classes of length hold the very same, greatest, number of aged fish."""
    for width in {length_resolution(aged["length"]) or 1.0, 1.0, 2.0, 5.0}:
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


def sign_of_stratification(fish: Fish) -> str | None:
    """Give a reason to think that aged fish were chosen by length, if there is one."""
    if quarter_column(fish.table) or any(use.unit_from == SS3_FORMAT for use in fish.columns):
        return "fish in its format are usually chosen for ageing by their length"
    has_even_classes = _has_quotas(fish.aged)
    return "many classes of length hold the same number of aged fish" if has_even_classes else None
