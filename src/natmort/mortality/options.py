"""The options that turn draws of traits into M."""

from collections.abc import Callable, Iterator
from typing import Annotated, ClassVar, Literal

from natmort.core.options import CheckedLater, Options, option
from natmort.core.seeds import Seeded
from natmort.core.types import Fit, TypedValue
from natmort.errors import InputError

_USE_A_TAXON = ("combined", "taxon_growth")


class EstimatorOptions(Options):
    heading: ClassVar[str] = "Mortality"

    estimator: Annotated[str | Callable[..., object], CheckedLater()] = option(
        "charnov",
        "The id of the estimator of M. In Python it can be your own function, whose argument names "
        "say what it needs, as in lambda L, Linf, K: K * Linf / L.",
        "ID",
    )
    method_error: Literal["shared", "smooth", "independent", "off"] = option(
        "shared",
        "The estimator's own error: one for all lengths, a level and a smooth error in shape, a "
        "fresh one for each length, or none.",
    )
    method_sd: float | None = option(
        None, "The SD of that error in ln M, in place of the estimator's.", "SD", gt=0
    )
    calibration: Annotated[Fit | str, CheckedLater()] | None = option(
        None, "Your own method error: a fit from calibrate, or its folder.", "DIR"
    )
    length_at_age: Literal["draws", "point"] = option(
        "draws",
        "Whether length at age is each draw's own, or the median curve's, as in Equation 11 of "
        "López Quintero et al. (2017).",
    )
    taxon: str | None = option(
        None, "Such as shark, mollusc, Sebastes or Gadiformes,Gadidae.", "NAMES"
    )
    tmax: Annotated[TypedValue, CheckedLater()] | None = option(
        None,
        "The stock's maximum age in years; or oldest, for the oldest fish; or curve, for the age "
        "at 0.99 Linf.",
        "YEARS",
    )
    scale_to: Annotated[float | str, CheckedLater()] | None = option(
        None,
        "Scale M to a target: an estimator's id, a mean M such as 0.2+-0.05, or the share that "
        "survives, such as survival=0.01.",
        "TARGET",
    )
    scale_ages: float | list[float] | None = option(
        None,
        "The first and last age to scale over, or one reference age, if not maturity to tmax.",
        "FIRST,LAST",
    )
    scale_by: Literal["hazard", "points"] = option(
        "hazard", "Whether scaling integrates M exactly, or averages it at whole ages."
    )

    def check(self) -> None:
        if self.scale_ages is not None and self.scale_to is None:
            raise InputError("`scale_ages` needs `scale_to`, the target.")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.scale_to is None:
            yield "scale_by", "without `scale_to`"
        if self.method_error == "off":
            yield "method_sd", "when `method_error` is 'off'"
        if not self.uses_taxon:
            yield "taxon", "unless the estimator or the target is combined or taxon_growth"

    @property
    def uses_taxon(self) -> bool:
        return self.estimator in _USE_A_TAXON or self.scale_to in _USE_A_TAXON


class MortalityOptions(EstimatorOptions, Seeded):
    pass


class YearlyOption(Options):
    heading: ClassVar[str] = "Mortality"

    yearly: bool = option(False, "Also give M_year, the mean of M over the year from each age.")
