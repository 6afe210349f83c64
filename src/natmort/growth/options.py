"""The choices that define a growth model."""

from dataclasses import dataclass
from typing import Any

from natmort.errors import choose, number
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS, SPREADS


@dataclass(frozen=True)
class GrowthOptions:
    """The options of ``growth_model`` and ``fit_growth``."""

    curve: str = "vb"
    errors: str = "log-skew-t"
    spread: str = "length"
    priors: Any = None
    reference_length: float | None = None

    def __post_init__(self) -> None:
        choose("curve", self.curve, CURVES)
        choose("errors", self.errors, ERROR_LAWS)
        choose("spread", self.spread, SPREADS)
        if self.reference_length is not None:
            number("reference_length", self.reference_length, positive=True)
