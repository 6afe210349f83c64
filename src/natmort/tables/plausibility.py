"""Tables that would give a confident, wrong M: ages that may not be years, and means."""

import numpy as np

from natmort.errors import InputError
from natmort.tables.fish import Fish, quantile
from natmort.tables.labels import is_sex, is_year
from natmort.tables.units import ASSUMED, ask_for_age_unit
from natmort.tables.vocabulary import word_set, words

_OLDEST_UNASKED = 100  # years. Few stocks pass it, but most samples in months do.
_TOO_OLD_FOR_SIZE = {20: 12, 60: 25}  # above each age, fish under the length in cm are improbable
_SAMPLE = 100_000  # rows that are enough to judge by
_LEAST_AGES = 4  # different ages that show a pattern
_MANY_AGES = 12
_MEAN = word_set("mean average avg median media moyenne mittlere promedio")
_SPREAD = word_set("sd se cv std stdev sem")


def check_ages_are_years(fish: Fish) -> None:
    """Stop if ages with no stated unit could well be months or days."""
    use = next(use for use in fish.columns if use.role == "age")
    rows = fish.every_row()
    ages = rows["age"].drop_duplicates().dropna()
    if use.unit_from != ASSUMED or ages.empty:
        return
    if ages.max() > _OLDEST_UNASKED:
        why = f"the oldest is {ages.max():g}, in row {ages.idxmax()}, which suits months"
        raise ask_for_age_unit(use.header, fish.source, why)
    if np.count_nonzero(ages) > 1 and (ages % 3 == 0).all():
        raise ask_for_age_unit(use.header, fish.source, "all are multiples of 3, as months may be")
    if fish.length_unit == "cm" and len(
        aged := rows.iloc[:: 1 + len(rows) // _SAMPLE, :3].dropna()
    ):
        old = quantile(aged["age"], aged["count"], 0.9)
        large = quantile(aged["length"], aged["count"], 0.98)
        if any(old > age and large < length for age, length in _TOO_OLD_FOR_SIZE.items()):
            why = f"fish of only {large:.3g} cm are as old as {old:g}"
            raise ask_for_age_unit(use.header, fish.source, why)


def refuse_means(fish: Fish) -> None:
    """A mean length at each age has none of the scatter of single fish."""
    aged = fish.table.head(_SAMPLE).dropna(subset="age")
    others = list(aged.columns[3:])
    says_mean = _MEAN & set(words(fish.read_from["length"])) and fish.options.length_col is None
    has_spread = any(_SPREAD & set(words(x)) and "age" not in words(x) for x in others)
    groups = [x for x in others if is_sex(x) or is_year(x) or "area" in words(x)]
    # Single fish could have one age each by chance, but not at many whole ages.
    is_of_many = has_spread or aged["count"].median() > 1
    is_by_age = aged["age"].nunique() >= (_LEAST_AGES if is_of_many else _MANY_AGES)
    is_by_age &= is_of_many or (aged["age"].drop_duplicates().diff() == 1).mean() > 0.8
    if fish.has_lengths and (
        says_mean or (is_by_age and not aged.duplicated(["age", *groups]).any())
    ):
        raise InputError(
            f"{fish.source} holds mean lengths at age, and growth needs single fish. Give those, "
            "or an age-length key. Or use its ages alone, with `length_col` none, and type the "
            "curve's Linf and K."
        )
