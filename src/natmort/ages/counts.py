"""The ages of the fish behind some draws. They go with the draws, as evidence of longevity."""

import bisect
import re
from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import BaseModel

from natmort.core.maths import Floats
from natmort.core.provenance import Record

ALL_FISH = ""  # the label under which the whole sample is kept, beside its groups

# More distinct ages than this are kept to three figures, so that the record stays small.
_MOST_DISTINCT_AGES = 2000
_OLD_SHARE = 0.1  # of the aged fish


class AgeCounts(BaseModel):
    """Distinct ages in years, as read and from the youngest, with the number of fish at each.

    Fish of ``plus_age`` or more may be older than they were read. If fish were chosen for ageing
    by their length, ``weighted`` has the numbers at age of a random sample that is worth as much.
    """

    ages: list[float]
    counts: list[int]
    plus_age: float | None = None
    weighted: list[float] | None = None

    @classmethod
    def of(
        cls,
        ages: ArrayLike,
        counts: ArrayLike,
        plus_age: float | None = None,
        represented: ArrayLike | None = None,
    ) -> Self:
        """``represented`` is the number of measured fish that each row of aged ones stands for."""
        rows = pd.DataFrame({"aged": np.asarray(counts)})
        rows["measured"] = np.asarray(counts if represented is None else represented)
        by_age = rows.groupby(np.asarray(ages, float)).sum()
        if len(by_age) > _MOST_DISTINCT_AGES:
            by_age = by_age.groupby(lambda age: float(f"{age:.3g}")).sum()
        by_age = by_age[by_age["aged"] > 0]
        return cls(
            ages=by_age.index.tolist(),
            counts=by_age["aged"].tolist(),
            plus_age=plus_age,
            weighted=None if represented is None else _as_a_random_sample(by_age),
        )

    @property
    def n(self) -> int:
        return sum(self.counts)

    @property
    def oldest(self) -> float:
        return self.ages[-1]

    @property
    def numbers(self) -> Floats:
        """The numbers at age, in the proportions of the fish that were caught."""
        return np.array(self.weighted or self.counts, float)

    def up_to(self, age: float) -> Self:
        """The fish that are no older."""
        kept = bisect.bisect_right(self.ages, age)
        younger = {"ages": self.ages[:kept], "counts": self.counts[:kept]}
        return self.model_copy(
            update=younger | {"weighted": self.weighted and self.weighted[:kept]}
        )


def _as_a_random_sample(by_age: pd.DataFrame) -> list[float]:
    """The measured fish, scaled so that the old ones are as many as were aged.

    Longevity rests on the old fish, and weights cannot add to what those show.
    """
    younger = by_age["aged"].cumsum() / by_age["aged"].sum()
    old = by_age[younger > 1 - _OLD_SHARE].sum()
    return (by_age["measured"] * old["aged"] / old["measured"]).tolist()


class SampleAges(BaseModel):
    """``has_upper_limit`` says that the largest fish could not be sampled.

    ``is_trusted`` says that the ages are real as they stand, and are not to be screened.
    """

    by_group: dict[str, AgeCounts]
    groups_are_years: bool = False
    is_stratified: bool = False
    has_upper_limit: bool = False
    is_trusted: bool = False


class AgesRecord(Record):
    """It is apart from ``Provenance``, which is read far more often."""

    sample_ages: SampleAges | None = None


def are_years(labels: Iterable[object]) -> bool:
    return all(re.fullmatch(r"(1[89]|2[01])\d\d", str(label)) for label in labels)
