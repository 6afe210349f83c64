"""What an M dataset rests on, beyond the provenance of its traits."""

from typing import Any

from pydantic import BaseModel

from natmort.core.provenance import Record
from natmort.errors import Caveat
from natmort.estimators.measured import Ranges


class Scaling(BaseModel):
    target: str
    first_age: float
    last_age: float
    ages_are: str


class AdultCheck(BaseModel):
    group: str | None
    adult_M: float
    tmax: float
    M_from_tmax: float


class MortalityRecord(Record):
    """``recipe`` has the options that made it. An M that was averaged over models has none."""

    recipe: dict[str, Any] | None = None
    estimator: str | None = None
    method_error: str | None = None
    scaling: Scaling | None = None
    adult_check: list[AdultCheck] | None = None
    valid: Ranges | None = None  # the ranges of the user's own calibration
    taxa: dict[str, Any] | None = None  # the effects that taxon_growth used
    weights: dict[str, float] | None = None  # of the models that were averaged
    m_size: int | None = None  # how many values M had, by which a selection of them is known
    m_warnings: tuple[Caveat, ...] = ()
