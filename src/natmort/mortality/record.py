"""What an M dataset rests on, beyond the provenance of its traits."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import BaseModel

from natmort.core.priors import Z95
from natmort.core.provenance import Record
from natmort.errors import Caveat, listing, spell_settings
from natmort.estimators.adjustments import Adjustment
from natmort.estimators.measured import Ranges


class Scaling(BaseModel):
    target: str
    first_age: float
    last_age: float
    ages_are: str
    by_group: dict[str, tuple[float, float]] | None = None  # the ages, where groups differ in them

    @property
    def ages(self) -> str:
        if self.by_group is None:
            return f"{self.first_age:.3g} to {self.last_age:.3g}"
        return listing(f"{x[0]:.3g} to {x[1]:.3g} ({name})" for name, x in self.by_group.items())


class AdultCheck(BaseModel):
    group: str | None
    adult_M: float
    tmax: float
    M_from_tmax: float


class Lognormal(BaseModel):
    """An M per year. ``low`` and ``high`` hold 95% of it."""

    median: float
    log_sd: float

    @property
    def low(self) -> float:
        return self.median * math.exp(-Z95 * self.log_sd)

    @property
    def high(self) -> float:
        return self.median * math.exp(Z95 * self.log_sd)


class Evidence(Lognormal):
    source: str
    basis: str  # what it rests on, in words
    method: str  # and how, for a methods paragraph
    weight: float
    is_check: bool


class Doubt(BaseModel):
    """A warning in a form that can be stored."""

    code: str
    template: str
    setting: str | None

    @classmethod
    def of(cls, caveat: Caveat) -> Self:
        return cls(code=caveat.code, template=caveat.template, setting=caveat.setting)

    @property
    def caveat(self) -> Caveat:
        return Caveat(self.code, self.template, self.setting)


class Recommendation(Lognormal):
    """The recommended adult M of one group.

    ``by_exploitation`` has the median under each level of fishing, if none was stated.
    ``would_narrow`` has evidence that could be added, with the log-SD that it would leave.
    ``adult_ages`` are the typical first and last ages over which a schedule was given this level.
    """

    group: str | None
    at: dict[str, str]  # the group's place in the draws
    evidence: list[Evidence]
    exploitation: str | None
    if_heavily_fished: float | None
    by_exploitation: dict[str, float] = {}
    would_narrow: dict[str, float]
    doubts: list[Doubt]
    adult_ages: tuple[float, float] | None = None

    @property
    def rests_on_ages(self) -> bool:
        return any(line.source == "ages" and not line.is_check for line in self.evidence)

    def as_dict(self) -> dict[str, object]:
        plain = {"group", "median", "log_sd", "exploitation", "adult_ages"}
        plain |= {"if_heavily_fished", "by_exploitation"}
        return self.model_dump(include=plain) | {
            "low": self.low,
            "high": self.high,
            "log_median": math.log(self.median),
            "would_narrow": [
                {"evidence": spell_settings(what), "log_sd": log_sd}
                for what, log_sd in self.would_narrow.items()
            ],
            "doubts": [doubt.caveat.as_dict() for doubt in self.doubts],
        }


def recommendation_at(
    recommendations: Iterable[Recommendation], at: Mapping[str, str]
) -> Recommendation | None:
    """The one that holds for a group, or for a group in some year."""
    for recommendation in recommendations:
        if all(at.get(dim, label) == label for dim, label in recommendation.at.items()):
            return recommendation
    return None


class MortalityRecord(Record):
    """``recipe`` has the options that made it. An M that was averaged over models has none."""

    recipe: dict[str, Any] | None = None
    estimator: str | None = None
    method_error: str | None = None
    scaling: Scaling | None = None
    adult_check: list[AdultCheck] | None = None
    recommended: list[Recommendation] | None = None  # whether or not this M is at that level
    calibrated_on: str | None = None  # the table of the user's own calibration
    adjustment: Adjustment | None = None  # what that did to the estimator
    valid: Ranges | None = None  # and its ranges
    taxa: dict[str, Any] | None = None  # the effects that taxon_growth used
    weights: dict[str, float] | None = None  # of the models that were averaged
    m_size: int | None = None  # how many values M had, by which a selection of them is known
    m_warnings: tuple[Caveat, ...] = ()


def recommendations_for(m: xr.Dataset) -> list[Recommendation]:
    """Those that an M dataset holds, less any for groups that were left out of it since."""

    def is_here(dim: str, label: str) -> bool:
        return dim not in m.coords or label in map(str, np.atleast_1d(m[dim].values))

    stored = MortalityRecord.of(m).recommended or []
    return [x for x in stored if all(is_here(dim, label) for dim, label in x.at.items())]
