"""The choices that define a growth model."""

from dataclasses import dataclass
from typing import Any

from natmort.errors import InputError, choose, number
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS, SPREADS

EQUIVALENTS = ("projection", "maturity", "birth")
CURVE_PARTS = ("Linf", "K", "t0")


@dataclass(frozen=True)
class GrowthOptions:
    """The options of ``growth_model`` and ``fit_growth``."""

    curve: str = "vb"
    errors: str = "log-skew-t"
    spread: str = "length"
    priors: Any = None
    reference_length: float | None = None
    bin_width: float | None = None
    bin_label: str = "middle"
    anchor: str | None = None
    equivalent_k: str = "projection"
    by: str | None = None
    pooling: str = "separate"
    vary: Any = None
    unlabelled: str | None = None

    def __post_init__(self) -> None:
        choose("curve", self.curve, CURVES)
        choose("errors", self.errors, ERROR_LAWS)
        choose("spread", self.spread, SPREADS)
        choose("bin_label", self.bin_label, ("middle", "lower"))
        choose("anchor", self.anchor, (None, "maturity"))
        choose("equivalent_k", self.equivalent_k, EQUIVALENTS)
        choose("pooling", self.pooling, ("separate", "partial"))
        choose("unlabelled", self.unlabelled, (None, "share", "drop", "group"))
        for name in ("reference_length", "bin_width"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), positive=True)
        if self.by is None and (self.vary or self.unlabelled or self.pooling != "separate"):
            raise InputError("pooling, vary and unlabelled need by, the column of group labels.")
        if self.by is not None and self.anchor is not None:
            raise InputError("anchor cannot be combined with by. Fit each group alone, with where.")
        for name in self.varying:
            choose("vary", name, self.parts)

    @property
    def parts(self) -> tuple[str, ...]:
        """The model's degrees of freedom. K and t0 stand for any curve's rate and onset."""
        rho = () if self.spread == "constant" else ("rho",)
        return (*CURVE_PARTS, "sigma", *rho, *ERROR_LAWS[self.errors].shape)

    @property
    def varying(self) -> tuple[str, ...]:
        """The parts that differ between groups."""
        if self.by is None:
            return ()
        if not self.vary:
            return self.parts if self.pooling == "separate" else CURVE_PARTS
        return (self.vary,) if isinstance(self.vary, str) else tuple(self.vary)
