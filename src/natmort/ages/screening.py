"""Which of a sample's oldest ages to believe: slips of typing, codes, and unmarked plus groups.

One fish can move M threefold, since longevity is read from the oldest.
"""

from collections.abc import Iterator

import numpy as np

from natmort.ages.counts import ALL_FISH, AgeCounts, SampleAges

# Ages stand apart if they are over this many times the next, and this many years older. A few
# fish do so by chance in at most 0.3% of simulated samples of 100 or more.
_TIMES_THE_NEXT = 2.5
_YEARS_ABOVE_THE_NEXT = 10
_LEAST_FISH_TO_SHOW_A_SLIP = 100
_FEW_FISH = 3
_FEW_AS_A_SHARE = 0.005

# A lesser gap, which a quarter of clean samples of 30 have, is only ever a reason to check.
_DOUBTFUL_TIMES_FOR_ONE = 1.5
_DOUBTFUL_TIMES_FOR_A_FEW = 1.75

_USUAL_CODES = (99, 999, 9999)
_ORDINARY_AGE = 60  # years. Fish that stand apart at a lesser age may be the sample's few adults.

# About 2% of simulated samples with no plus group have so many fish at their oldest age.
_FISH_IN_A_PLUS_GROUP = 10
_LEAST_AGE_CLASSES = 5
# A real plus group has fish just below it. A pile that stands so far apart may be a code.
_PILE_TIMES_THE_NEXT = 1.5
_PILE_YEARS_ABOVE_THE_NEXT = 5


def screened(sample: SampleAges, group: str = ALL_FISH) -> AgeCounts:
    """A group's ages without any slips, and with any plus group marked.

    What the whole sample shows holds for each group that reaches those ages. One year's ages are
    too uneven to show anything more.
    """
    ages = sample.by_group[group]
    if sample.is_trusted:
        return ages
    whole = _screened(sample.by_group[ALL_FISH])
    if group == ALL_FISH:
        return whole
    if ages.ages[0] <= whole.oldest:
        ages = ages.up_to(whole.oldest)
    if ages.plus_age is None and ages.oldest == whole.plus_age:
        return ages.model_copy(update={"plus_age": whole.plus_age})
    return ages if sample.groups_are_years else _screened(ages)


def _screened(ages: AgeCounts) -> AgeCounts:
    ages = ages.up_to(_oldest_believed(ages))
    if ages.plus_age is None and _ends_in_a_pile(ages):
        return ages.model_copy(update={"plus_age": ages.oldest})
    return ages


def _gaps(ages: AgeCounts) -> Iterator[tuple[float, float, int]]:
    """Each age that most fish do not exceed, the next age, and the number of fish above it."""
    older = ages.n - np.cumsum(ages.counts)
    for age, next_age, fish in zip(ages.ages, ages.ages[1:], older, strict=False):
        if fish < ages.n - fish:
            yield age, next_age, int(fish)


def _are_few(fish: int, ages: AgeCounts) -> bool:
    return fish <= max(_FEW_FISH, _FEW_AS_A_SHARE * ages.n)


def _stands_apart(next_age: float, age: float) -> bool:
    return next_age > _TIMES_THE_NEXT * age and next_age - age >= _YEARS_ABOVE_THE_NEXT


def _oldest_believed(ages: AgeCounts) -> float:
    """The oldest age, but for a few fish that stand apart from the rest of a large sample."""
    if ages.n >= _LEAST_FISH_TO_SHOW_A_SLIP:
        for age, next_age, fish in _gaps(ages):
            if _are_few(fish, ages) and _stands_apart(next_age, age) and next_age != ages.plus_age:
                return age
    return ages.oldest


def _ends_in_a_pile(ages: AgeCounts) -> bool:
    are_whole = not any(age % 1 for age in ages.ages)
    has_classes = are_whole and len(ages.ages) >= _LEAST_AGE_CLASSES
    return has_classes and ages.counts[-1] >= _FISH_IN_A_PLUS_GROUP


def possible_code(ages: AgeCounts) -> float | None:
    """An age that may mean "not recorded", and that cannot be left out as a slip."""
    ages = ages.up_to(_oldest_believed(ages))
    for age, count in zip(ages.ages, ages.counts, strict=True):
        if age in _USUAL_CODES and count >= _FEW_FISH and age != ages.plus_age:
            near = np.abs(np.array(ages.ages) - age) < _YEARS_ABOVE_THE_NEXT
            if near.sum() == 1:
                return age
    for age, next_age, _ in _gaps(ages):
        if next_age > _ORDINARY_AGE and _stands_apart(next_age, age) and next_age != ages.plus_age:
            return next_age
    if ages.plus_age is None and _ends_in_a_pile(ages):
        before = ages.ages[-2]
        if ages.oldest >= max(_PILE_TIMES_THE_NEXT * before, before + _PILE_YEARS_ABOVE_THE_NEXT):
            return ages.oldest
    return None


def age_below_doubtful_fish(ages: AgeCounts) -> float | None:
    """The oldest age of the rest, if a few fish are much older."""
    for age, next_age, fish in _gaps(ages):
        is_next_year_class = fish > 1 and np.isclose(next_age - age, 1)
        times = _DOUBTFUL_TIMES_FOR_ONE if fish == 1 else _DOUBTFUL_TIMES_FOR_A_FEW
        if _are_few(fish, ages) and next_age > times * age and not is_next_year_class:
            return age
    return None
