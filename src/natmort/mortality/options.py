"""The options that turn draws of traits into M."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

import xarray as xr

from natmort.core.options import OWN, CheckedLater, Options, option, plain
from natmort.core.seeds import Seeded
from natmort.core.types import Fit, TypedValue
from natmort.errors import InputError, listing
from natmort.estimators.catalogue import COMBINED, RECOMMENDED
from natmort.estimators.measured import CalibrationRecord, as_calibration
from natmort.mortality.direct import read_studies

_USE_A_TAXON = (COMBINED, RECOMMENDED, "taxon_growth")
OF_THE_RECOMMENDED = ("exploitation", "tmax_from_other_stock", "direct_m")
_NOT_COMBINED = "on this M, but only on the `estimator` combined"
_BESIDE = "on this M, but only on the recommended M that is set beside it"


class CombiningOptions(Options):
    heading: ClassVar[str] = "Combined prior"

    estimators: list[str] | None = option(None, "Give the prior of these formulas alone.", "IDS")
    combine: Literal["correlated", "mixture"] | None = option(
        None, "Give the formulas' combined prior, weighing them or taking them as rivals."
    )
    weights: dict[str, float] | None = option(
        None, "The estimators' weights in a mixture.", "ID=WEIGHT", flag="mix"
    )


class EstimatorOptions(CombiningOptions):
    heading: ClassVar[str] = "Mortality"

    estimator: Annotated[str | Callable[..., object], CheckedLater()] = option(
        "charnov",
        "The id of the estimator of M, or recommended. In Python it can be your own function, "
        "whose argument names say what it needs, as in lambda L, Linf, K: K * Linf / L.",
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
    point_curve: dict[str, float] | None = option(
        None,
        "Linf, K and t0 from an earlier study, to give length at age in Equation 11.",
        "NAME=VALUE",
    )
    at: dict[str, float] | None = option(
        None, "Give M at this value of a covariate of growth, and not at its mean.", "COL=VALUE"
    )
    taxon: str | None = option(
        None, "Such as shark, mollusc, Sebastes or Gadiformes,Gadidae.", "NAMES"
    )
    tmax: Annotated[TypedValue, CheckedLater()] | None = option(
        None,
        "The stock's maximum age in years, or each group's, as in F=18,M=13. Or from the sample: "
        "p99.9 for a percentile, top5 for the mean of the five oldest, or oldest. Or from the "
        "growth curve: 0.95Linf for the age at that length, or curve for 0.99Linf.",
        "YEARS",
    )
    scale_to: Annotated[float | str | Callable[..., object], CheckedLater()] | None = option(
        None,
        "Scale adult M to a target: recommended, an estimator's id, or a value such as 0.2+-0.05. "
        "Or scale to the share that survives, such as survival=0.01. In Python it can be your own "
        "function, such as lambda tmax: 4.22 / tmax.",
        "TARGET",
    )
    scale_ages: float | list[float | Literal["tmax"]] | None = option(
        None,
        "Scale the plain mean of M from a first age to a last, or M at one age, and not adult M. "
        "The last can be tmax, each draw's own: 0,tmax, or [0, 'tmax'] in Python, is all of life.",
        "FIRST,LAST",
    )
    scale_by: Literal["hazard", "points"] = option(
        "hazard", "Whether scaling integrates M exactly, or averages it at whole ages."
    )
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = option(
        None,
        "How hard the stock was fished while the sampled fish lived: not at all, or with F about "
        "M / 2, M, or 2 M or more. Fishing removes old fish, so the ages are read in its light.",
        heading="Recommended M",
    )
    tmax_from_other_stock: bool = option(
        False, "The tmax is borrowed, and so counts for less.", heading="Recommended M"
    )
    direct_m: (
        Annotated[str | Fit | list[str | Fit] | dict[str, str | Fit], CheckedLater()] | None
    ) = option(
        None,
        "A direct estimate of adult M with its SD, such as 0.21+-0.05; or a fit of tags or "
        "telemetry, or its folder. A label is its method, as in tagging=0.21+-0.05; the one group "
        "that it serves, as in males=0.21+-0.05; or a year in the period to take, as in 2000=DIR.",
        "DIR|M+-SD",
        heading="Recommended M",
        repeats=True,
    )

    def __init__(self, **given: Any) -> None:
        given["direct_m"] = read_studies(plain(given.get("direct_m")))
        super().__init__(**given)

    def check(self) -> None:
        if self.scale_ages is not None and self.scale_to is None:
            raise InputError("`scale_ages` needs `scale_to`, the target.")
        if self.point_curve is not None:
            self._check_point_curve(self.point_curve)

    def _check_point_curve(self, values: dict[str, float]) -> None:
        if set(values) != {"Linf", "K", "t0"} or min(values["Linf"], values["K"]) <= 0:
            raise InputError(
                "`point_curve` needs Linf and K, both above 0, and t0, spelled so. It has "
                f"{listing(f'{name}={value:g}' for name, value in values.items())}."
            )

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.scale_to is None:
            yield "scale_by", "without `scale_to`"
        if self.point_curve is not None and self.length_at_age == "draws":
            yield "length_at_age", "beside `point_curve`"
        if self.method_error == "off":
            yield "method_sd", "when `method_error` is 'off'"
        if not self.uses_combined:
            yield from ((name, _NOT_COMBINED) for name in CombiningOptions.declared())
        if not self.uses_taxon:
            yield "taxon", _BESIDE
        if not self.uses_recommended:
            yield from ((name, _BESIDE) for name in OF_THE_RECOMMENDED)

    def merge(self, overrides: "EstimatorOptions") -> Self:
        """Return these options with others in their place, less any that those make stale."""
        changes: dict[str, Any] = overrides.given
        if "length_at_age" in changes:
            changes.setdefault("point_curve", None)
        estimator = changes.get("estimator", self.estimator)
        name = getattr(estimator, "__name__", "<lambda>")
        is_passed_again = name != "<lambda>" and str(self.estimator).startswith(f"{name} {OWN}")
        if estimator != self.estimator and not is_passed_again:
            changes.setdefault("method_sd", None)  # that was the error of the other estimator
        return self.changed(**changes)

    @property
    def calibration_by_length(self) -> xr.Dataset | None:
        """The user's own Table 1. A calibration by longevity reaches each estimator instead."""
        fitted = None if self.calibration is None else as_calibration(self.calibration)
        return None if fitted is None or CalibrationRecord.of(fitted).tables else fitted

    @property
    def is_calibrated_by_longevity(self) -> bool:
        return self.calibration is not None and self.calibration_by_length is None

    @property
    def uses_recommended(self) -> bool:
        """Whether M is at the recommended level."""
        return (self.estimator if self.scale_to is None else self.scale_to) == RECOMMENDED

    @property
    def combining_method(self) -> str:
        return self.combine or ("mixture" if self.weights else "correlated")

    @property
    def uses_combined(self) -> bool:
        return COMBINED in (self.estimator, self.scale_to)

    @property
    def uses_taxon(self) -> bool:
        return self.estimator in _USE_A_TAXON or self.scale_to in _USE_A_TAXON


class MortalityOptions(EstimatorOptions, Seeded):
    pass


class YearlyOption(Options):
    heading: ClassVar[str] = "Mortality"

    yearly: bool = option(False, "Also give M_year, the mean of M over the year from each age.")
