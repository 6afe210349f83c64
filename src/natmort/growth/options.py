"""The options that define a growth model, and that say how its sample was collected."""

from collections.abc import Callable, Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator

from natmort.core.options import CheckedLater, OneOf, Options, option
from natmort.core.seeds import Seeded
from natmort.core.types import Fit, Frame, PriorSource
from natmort.errors import InputError, choose
from natmort.growth.curves import CURVES, OTHER_RATES
from natmort.growth.error_laws import ERROR_LAWS, SPREADS
from natmort.inference.options import Effort
from natmort.tables.options import DateOption, TrustOption

# In options, K and t0 stand for any curve's rate and origin. A parameter by this name is a *part*.
CURVE_PARTS = ("Linf", "K", "t0")
_CAN_DRIFT = ("Linf", "K")
_AGEING = ("ageing_cv", "ageing_matrix", "second_reader_col")
_CAPTURE = ("caught_at", "month_col", "date_col")
_SELECTION = ("min_length", "max_length", "selectivity")
# What a naive fit leaves out.
CORRECTIONS = ("design", "length_frequency", "frequency_counts", *_AGEING, *_SELECTION)


class CurveOptions(Options):
    heading: ClassVar[str] = "Growth"

    curve: Annotated[str, OneOf(CURVES)] = option(
        "vb", "The growth curve. vb is von Bertalanffy's, and somers is that with seasons."
    )
    errors: Annotated[str, OneOf(ERROR_LAWS)] = option(
        "log-skew-t", "How single fish scatter about the curve."
    )
    spread: Annotated[str, OneOf(SPREADS)] = option(
        "length", "What the size of that scatter changes with."
    )
    priors: Annotated[dict[str, PriorSource], CheckedLater()] | None = option(
        None,
        "Replacements for default priors, by parameter: a plausible range such as 50..70, or a "
        "distribution such as 'normal(0, 1)'.",
        "NAME=PRIOR",
        flag="prior",
    )
    reference_length: float | None = option(
        None,
        "The length at which the scale of the errors is sigma, if not the geometric mean.",
        "LENGTH",
        gt=0,
    )
    bin_width: float | None = option(
        None, "Treat lengths as rounded or binned to this width.", "LENGTH", gt=0
    )
    bin_label: Literal["middle", "lower"] = option("middle", "Which point of its bin a length is.")
    anchor: Literal["maturity"] | None = option(
        None, "Fit the curve through Lmat at tmat, whose priors then replace that of K."
    )
    equivalent_k: Literal["projection", "maturity", "birth"] = option(
        "projection",
        "How another curve gives von Bertalanffy's K. For typed values the default is maturity, if "
        "Lmat and tmat are given, and otherwise birth.",
    )
    maturity: Annotated[Fit | str, CheckedLater()] | None = option(
        None, "A fit of maturity, or its file. It joins the draws, or anchors the curve.", "FILE"
    )
    per_fish: bool = option(
        False, "Keep one entry for each fish, as az.loo and posterior predictive plots need."
    )

    def check(self) -> None:
        if self.bin_label == "lower" and self.bin_width is None:
            raise InputError("`bin_label` 'lower' needs `bin_width`.")
        if not isinstance(self.priors, dict | None):
            raise InputError("priors must map names to priors, such as {'Linf': (50, 70)}.")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.curve not in OTHER_RATES and self.equivalent_k != "projection":
            yield "equivalent_k", "on a curve that has von Bertalanffy's own K"
        if self.spread != "length" and ERROR_LAWS[self.errors].log:
            yield "reference_length", "unless `spread` is 'length'"

    @property
    def parts(self) -> tuple[str, ...]:
        """The model's parameters, as options name them: Linf, K, t0, sigma and so on."""
        curve_shape = [extra.name for extra in CURVES[self.curve].extras]
        scale = ["sigma"] if self.spread == "constant" else ["sigma", "rho"]
        return (*CURVE_PARTS, *curve_shape, *scale, *ERROR_LAWS[self.errors].shape)

    def parameter_name(self, part: str) -> str:
        """The name that a part has in the draws."""
        curve = CURVES[self.curve]
        return {"K": curve.rate, "t0": curve.origin}.get(part, part)


def _join_with_commas(names: object) -> object:
    is_list = isinstance(names, list) and all(isinstance(name, str) for name in names)
    return ",".join(names) if is_list else names  # type: ignore[arg-type]


class GroupOptions(Options):
    heading: ClassVar[str] = "Groups and covariates"

    by: Annotated[str, BeforeValidator(_join_with_commas)] | None = option(
        None, "Fit each group in this column, such as sex, or in several, as in sex,year.", "COL"
    )
    pooling: Literal["separate", "partial", "random-walk"] = option(
        "separate",
        "Whether groups inform each other. In a random walk, growth drifts from year to year.",
    )
    vary: list[str] | None = option(
        None,
        "Which of Linf, K, t0, sigma, rho, skew and nu differ between groups; or in a random "
        "walk, which of Linf and K drift.",
        "NAMES",
    )
    cluster: Annotated[str, BeforeValidator(_join_with_commas)] = option(
        "auto",
        "The column of hauls or years whose fish are alike, or several, as in year,haul. The "
        "intervals of growth are widened to allow for them. With auto, it is the years, or else "
        "the trips or hauls. With none, the fish are taken as independent.",
        "COL",
    )
    unlabelled: Literal["share", "drop", "group"] | None = option(
        None, "What becomes of fish with no label. Those with no sex share; others are dropped."
    )
    covariates: dict[str, str | list[str]] | None = option(
        None,
        "Columns of numbers that a parameter changes with, such as Linf with temperature.",
        "PARAMETER=COL",
        flag="covariate",
    )
    random_effects: dict[str, str | list[str]] | None = option(
        None,
        "Columns of labels between which a parameter varies at random, such as K by haul.",
        "PARAMETER=COL",
        flag="random_effect",
    )
    effects: dict[str, Annotated[Callable[..., object], CheckedLater()]] | None = option(
        None,
        "Your own effect on a parameter: a function that takes the table of fish, may add PyMC "
        "variables, and returns one number for each row.",
        flag=False,
    )

    def check(self) -> None:
        if self.by is None and (self.vary or self.unlabelled or self.pooling != "separate"):
            raise InputError(
                "`pooling`, `vary` and `unlabelled` need `by`, the column of group labels."
            )

    @property
    def drifts(self) -> bool:
        return self.pooling == "random-walk"

    @property
    def drifting(self) -> tuple[str, ...]:
        """The parts that drift from year to year."""
        return tuple(dict.fromkeys(self.vary or _CAN_DRIFT)) if self.drifts else ()

    @property
    def affected(self) -> list[str]:
        """The parts that have an effect of any kind."""
        kinds = (self.covariates, self.random_effects, self.effects)
        return list(dict.fromkeys(part for kind in kinds for part in kind or ()))


def _allow_only_one(options: Options, rivals: tuple[str, ...]) -> None:
    given = [f"`{name}`" for name in rivals if getattr(options, name) is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} describe the same thing. Give only one.")


class CaptureOptions(DateOption):
    heading: ClassVar[str] = "Time of capture"

    caught_at: float | None = option(
        None, "When all the fish were caught, as a fraction of the year.", "FRACTION", ge=0, lt=1
    )
    month_col: str | None = option(None, "The column of months, or quarters, of capture.", "COL")
    date_col: str | None = option(None, "The column with each fish's date of capture.", "COL")
    birthday: str | None = option(None, "When fish gain a year, if not on 01-01.", "MM-DD")

    def check(self) -> None:
        _allow_only_one(self, _CAPTURE)
        if self.birthday and not self.has_capture_time:
            raise InputError("`birthday` needs `caught_at`, `month_col` or `date_col`.")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.date_col is None and "increments" not in self.given:
            yield "date_format", "without `date_col`"

    @property
    def has_capture_time(self) -> bool:
        return any(getattr(self, name) is not None for name in _CAPTURE)


class DesignOptions(Options):
    heading: ClassVar[str] = "Sampling design"

    design: Literal["auto", "random", "length-stratified"] = option(
        "auto",
        "How fish were chosen for ageing. A stratified fit uses the unaged fish too. With auto, it "
        "is stratified if those show that the aged fish were chosen by length.",
    )
    length_frequency: Annotated[str | Frame, CheckedLater()] | None = option(
        None, "The measured fish, if they are in a separate table.", "FILE"
    )
    frequency_counts: Literal["all", "unaged"] = option(
        "all", "Whether that table counts the aged fish too."
    )
    ageing_cv: float | None = option(
        None, "The CV of a reading of age, as a fraction.", "FRACTION", ge=0, lt=1
    )
    ageing_matrix: Annotated[str | Frame, CheckedLater()] | None = option(
        None, "A table of the chance of each reading (across) by true age (down).", "FILE"
    )
    second_reader_col: str | None = option(
        None, "The column with a second reading of age, to estimate that CV.", "COL"
    )
    min_length: float | None = option(
        None, "A length: no shorter fish could be sampled.", "LENGTH", ge=0
    )
    max_length: float | None = option(
        None, "A length: no longer fish could be sampled.", "LENGTH", ge=0
    )
    selectivity: Annotated[list[float] | str | Frame, CheckedLater()] | None = option(
        None, "The lengths at 50% and 95% selection, or a table by length.", "L50,L95|FILE"
    )

    def check(self) -> None:
        _allow_only_one(self, _AGEING)
        if self.length_frequency is not None and self.design == "random":
            raise InputError("`length_frequency` is for stratified ageing, but `design` is random.")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.length_frequency is None:
            yield "frequency_counts", "without `length_frequency`"

    @property
    def is_stratified(self) -> bool:
        return self.design == "length-stratified" or self.length_frequency is not None

    @property
    def has_ageing_error(self) -> bool:
        return any(getattr(self, name) is not None for name in _AGEING) and self.ageing_cv != 0


class GrowthOptions(CurveOptions, GroupOptions, DesignOptions, CaptureOptions, TrustOption):
    heading: ClassVar[str] = "Growth"

    increments: Annotated[str | Frame, CheckedLater()] | None = option(
        None,
        "Tagged fish, with their lengths at release and recapture and the time between. They join "
        "any aged fish, or can be the only data.",
        "FILE",
    )

    def check(self) -> None:
        if self.increments is not None and (self.curve != "vb" or self.drifts):
            raise InputError(
                "`increments` need one von Bertalanffy curve for each group. Leave out those, or "
                f"{'`pooling`' if self.drifts else '`curve`'}."
            )
        if self.by is not None and self.anchor is not None:
            raise InputError(
                "`anchor` cannot be combined with `by`. Fit each group alone, with `where`."
            )
        for part in self.varying:
            choose("`vary`", part, self.parts)
        for part in self.drifting:
            choose("In a random walk, `vary`", part, _CAN_DRIFT)
        for part in self.affected:
            choose("The parameter of a covariate or an effect", part, self.parts)

    @property
    def varying(self) -> tuple[str, ...]:
        """The parts that differ between groups. In a random walk, those are the series."""
        if self.by is None:
            return ()
        if self.drifts:
            return self.parts
        if self.vary:
            return tuple(self.vary)
        return self.parts if self.pooling == "separate" else CURVE_PARTS


class FitOptions(GrowthOptions, Effort, Seeded):
    heading: ClassVar[str] = "Sampling"

    prior_only: bool = option(False, "Draw from the priors alone, to see what they imply.")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.prior_only and self.cluster != "none":
            yield "cluster", "on the priors"
