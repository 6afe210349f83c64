"""The few figures of a sample that set default priors and the sampler's coordinates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.tables.fish import quantile


@dataclass(frozen=True)
class Landmarks:
    youngest_age: float
    old_age: float  # the 99th percentile
    oldest_age: float
    reference_age: float  # the geometric mean, of ages above 0
    young_length: float  # the mean at the youngest age
    large_length: float  # the 98th percentile
    reference_length: float  # the geometric mean, unless another was given

    @classmethod
    def of(cls, aged: pd.DataFrame, reference_length: float | None = None) -> "Landmarks":
        age = aged["age"]
        length = aged["length"]
        count = aged["count"]
        is_youngest = age == age.min()
        return cls(
            youngest_age=float(age.min()),
            old_age=max(quantile(age, count, 0.99), float(age[~is_youngest].min())),
            oldest_age=float(age.max()),
            reference_age=_geometric_mean(age[age > 0], count[age > 0]),
            young_length=float(np.average(length[is_youngest], weights=count[is_youngest])),
            large_length=quantile(length, count, 0.98),
            reference_length=reference_length or _geometric_mean(length, count),
        )


def _geometric_mean(values: pd.Series, count: pd.Series) -> float:
    return float(np.exp(np.average(np.log(values), weights=count)))
