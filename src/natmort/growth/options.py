"""The choices that define a growth model."""

import math
from dataclasses import dataclass
from typing import Any

from natmort.errors import InputError, choose, number
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS, SPREADS

EQUIVALENTS = ("projection", "maturity", "birth")
CURVE_PARTS = ("Linf", "K", "t0")
AGEING = ("ageing_cv", "ageing_matrix", "second_reader_col")
CAPTURE = ("caught_at", "month_col", "date_col")
CORRECTIONS = ("design", "length_frequency", *AGEING, "min_length", "max_length", "selectivity")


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
    design: str | None = None
    length_frequency: Any = None
    frequency_counts: str = "all"
    ageing_cv: float | None = None
    ageing_matrix: Any = None
    second_reader_col: str | None = None
    min_length: float | None = None
    max_length: float | None = None
    selectivity: Any = None
    caught_at: float | None = None
    month_col: str | None = None
    date_col: str | None = None
    date_format: str | None = None
    birthday: str | None = None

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
        if self.bin_label == "lower" and self.bin_width is None:
            raise InputError("bin_label 'lower' needs bin_width.")
        if self.by is None and (self.vary or self.unlabelled or self.pooling != "separate"):
            raise InputError("pooling, vary and unlabelled need by, the column of group labels.")
        if self.by is not None and self.anchor is not None:
            raise InputError("anchor cannot be combined with by. Fit each group alone, with where.")
        for name in self.varying:
            choose("vary", name, self.parts)
        self._check_design()

    def _check_design(self) -> None:
        choose("design", self.design, (None, "random", "length-stratified"))
        choose("frequency_counts", self.frequency_counts, ("all", "unaged"))
        for name, top in (
            ("ageing_cv", 1),
            ("caught_at", 1),
            ("min_length", math.inf),
            ("max_length", math.inf),
        ):
            value = getattr(self, name)
            if value is not None and not 0 <= number(name, value) < top:
                allowed = "a fraction, from 0 to below 1" if top == 1 else "a length in cm"
                raise InputError(f"{name} is {allowed}, not {value:g}.")
        for rivals in (AGEING, CAPTURE):
            if len(given := self._given(rivals)) > 1:
                raise InputError(f"{' and '.join(given)} describe the same thing. Give only one.")
        if self.length_frequency is not None and not self.is_stratified:
            raise InputError("length_frequency needs design 'length-stratified'.")
        if self._given(["birthday", "date_format"]) and not self.has_capture_time:
            raise InputError("birthday and date_format need caught_at, month_col or date_col.")

    def _given(self, names: Any) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    @property
    def is_stratified(self) -> bool:
        return self.design == "length-stratified"

    @property
    def has_ageing_error(self) -> bool:
        return bool(self._given(AGEING)) and self.ageing_cv != 0

    @property
    def has_capture_time(self) -> bool:
        return bool(self._given(CAPTURE))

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
