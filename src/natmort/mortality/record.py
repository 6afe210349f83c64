"""What an M dataset rests on, beyond the provenance of its traits."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import BaseModel, Field

from natmort.core.priors import Z95
from natmort.core.provenance import Record
from natmort.errors import Caveat, listing, spell_settings
from natmort.estimators.measured import Adjustment, Ranges


class Scaling(BaseModel):
    """What M was scaled to. With no ages, the target is its adult M.

    A target that ``is_fixed`` has no uncertainty.
    """

    target: str
    first_age: float | None = None
    last_age: float | None = None
    ages_are: str = ""
    by_group: dict[str, tuple[float, float]] | None = None  # the ages, where groups differ in them
    is_fixed: bool = False

    def __str__(self) -> str:
        if self.first_age is None:
            return f"an adult M of {self.target}"
        ages = f"{self.first_age:.3g} to {self.last_age:.3g}"
        if self.by_group is not None:
            ages = listing(f"{a:.3g} to {b:.3g} ({name})" for name, (a, b) in self.by_group.items())
        return f"{self.target} over ages {ages}, {self.ages_are}"


class Lognormal(BaseModel):
    """An M per year. ``low`` and ``high`` hold 95% of it."""

    median: float
    log_sd: float

    @property
    def log_median(self) -> float:
        return math.log(self.median)

    @property
    def low(self) -> float:
        return self.median * math.exp(-Z95 * self.log_sd)

    @property
    def high(self) -> float:
        return self.median * math.exp(Z95 * self.log_sd)


class EvidenceSummary(Lognormal):
    """A line of evidence without its draws."""

    source: str
    basis: str  # what it rests on, in words
    method: str  # and how, for a methods paragraph
    weight: float
    is_check: bool
    age: float | None = None  # the maximum age that it used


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
    ``adult_ages`` are the typical first and last ages of adults. There may be no last.
    """

    group: str | None
    at: dict[str, str]  # the group's place in the draws
    evidence: list[EvidenceSummary]
    exploitation: str | None
    by_exploitation: dict[str, float] = {}
    would_narrow: dict[str, float]
    doubts: list[Doubt]
    adult_ages: tuple[float, float | None] | None = None

    @property
    def rests_on_ages(self) -> bool:
        return any(line.source == "ages" and not line.is_check for line in self.evidence)

    def as_dict(self) -> dict[str, object]:
        plain = {"group", "median", "log_sd", "exploitation", "by_exploitation", "adult_ages"}
        return self.model_dump(include=plain) | {
            "low": self.low,
            "high": self.high,
            "log_median": self.log_median,
            "if_heavily_fished": self.by_exploitation.get("heavy"),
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
    recommended: list[Recommendation] = Field(default=[])  # whether or not this M is at that level
    calibrated_on: str | None = None  # the table of the user's own calibration
    adjustment: Adjustment | None = None  # what that did to the estimator
    valid: Ranges | None = None  # and its ranges
    taxa: dict[str, Any] | None = None  # the effects that taxon_growth used
    weights: dict[str, float] | None = None  # of the models that were averaged
    m_size: int | None = None  # how many values M had, by which a selection of them is known
    m_warnings: tuple[Caveat, ...] = ()


def select_recommendations(record: MortalityRecord, m: xr.Dataset) -> list[Recommendation]:
    """Keep those for the groups that are still in a dataset."""

    def is_here(dim: str, label: str) -> bool:
        return dim not in m.coords or label in map(str, np.atleast_1d(m[dim].values))

    return [x for x in record.recommended if all(is_here(*pair) for pair in x.at.items())]
