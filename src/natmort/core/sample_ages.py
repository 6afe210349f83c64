"""The ages of the fish behind some draws. They go with the draws, as evidence of longevity."""

import re
from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import BaseModel

from natmort.core.provenance import Record

ALL_FISH = ""  # the label under which the whole sample is kept, beside its groups

# More distinct ages than this are kept to three figures, so that the record stays small.
_MOST_DISTINCT_AGES = 2000


class AgeCounts(BaseModel):
    """Distinct ages in years, as read and from the youngest, with the number of fish at each.

    ``plus_age`` is the age of a plus group that the table stated.
    """

    ages: list[float]
    counts: list[int]
    plus_age: float | None = None

    @classmethod
    def of(cls, ages: ArrayLike, counts: ArrayLike, plus_age: float | None = None) -> Self:
        by_age = pd.Series(np.asarray(counts)).groupby(np.asarray(ages, float)).sum()
        if len(by_age) > _MOST_DISTINCT_AGES:
            by_age = by_age.groupby(lambda age: float(f"{age:.3g}")).sum()
        by_age = by_age[by_age > 0]
        return cls(ages=by_age.index.tolist(), counts=by_age.tolist(), plus_age=plus_age)

    @property
    def n(self) -> int:
        return sum(self.counts)

    @property
    def oldest(self) -> float:
        return self.ages[-1]

    def up_to(self, age: float) -> Self:
        """The fish that are no older."""
        counts = np.where(np.array(self.ages) <= age, self.counts, 0)
        return self.of(self.ages, counts, self.plus_age)


class SampleAges(BaseModel):
    """``has_upper_limit`` says that the largest fish could not be sampled."""

    by_group: dict[str, AgeCounts]
    groups_are_years: bool = False
    is_stratified: bool = False
    has_upper_limit: bool = False


class AgesRecord(Record):
    """It is apart from ``Provenance``, which is read far more often."""

    sample_ages: SampleAges | None = None


def are_years(labels: Iterable[object]) -> bool:
    return all(re.fullmatch(r"(1[89]|2[01])\d\d", str(label)) for label in labels)
