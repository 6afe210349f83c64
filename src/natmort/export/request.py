"""The options of an export."""

import re
from typing import ClassVar, Literal

from natmort.core import limits
from natmort.core.options import Options, option
from natmort.errors import InputError

Label = str | int | float


class Request(Options):
    heading: ClassVar[str] = "Export"

    into: str | None = option(
        None, "Your own model file, of which an edited copy is written.", "USER_FILE"
    )
    model_data: str | None = option(
        None, "SS3's data file, if it is not found beside the control file.", "FILE"
    )
    m: Literal["fixed", "constant", "prior", "lorenzen", "keep"] = option(
        "fixed",
        "M fixed at age; one fixed M for all ages; a lognormal prior; that with SS3's Lorenzen "
        "shape; or the model's own M, kept.",
    )
    reference_age: int | None = option(
        None,
        "The age class that a prior, a constant M or a profile refers to, if not to adults.",
        "AGE",
        ge=0,
    )
    growth: Literal["fixed", "prior"] | None = option(None, "Write growth too.")
    cv: float | None = option(
        None, "A CV of length at age, as a fraction, in place of the fit's.", "FRACTION", gt=0, lt=1
    )
    not_for_assessment: bool = option(
        False, "Write even a result that did not converge, or that is from the priors alone."
    )
    ages: list[float] | None = option(
        None,
        "The model's ages. The last is the plus group.",
        "FIRST:LAST",
        heading="Ages and years",
    )
    years: list[float] | None = option(
        None, "The model's years.", "FIRST:LAST", heading="Ages and years"
    )
    other_years: Literal["nearest", "mean"] = option(
        "nearest",
        "For years that a result by year lacks: the nearest year's values, with a straight line "
        "across any gap; or the mean of all years.",
        heading="Ages and years",
    )
    mean_of_years: bool = option(
        False, "Write the mean over the years of a result by year.", heading="Ages and years"
    )
    steps_per_year: int | None = option(
        None,
        "For an SS3 model that calls a shorter time a year: 4 if its years are quarters.",
        "N",
        heading="Ages and years",
        ge=1,
        le=366,
    )
    time_of_year: float | Literal["mean"] = option(
        0.5,
        "When in the year M is taken, as a fraction; or its mean over the year.",
        "FRACTION|mean",
        heading="Ages and years",
    )
    plus_group: Literal["age", "mean"] = option(
        "age", "M of its first age, or the mean of its ages.", heading="Ages and years"
    )
    caught_at: float | None = option(
        None,
        "For a fit to whole ages: when the fish were caught, as a fraction of the year.",
        "FRACTION",
        heading="Ages and years",
        ge=0,
        le=1,
    )
    young: float | Literal["hold", "keep"] | None = option(
        None,
        "Where M is undefined or absurd: hold the first good age's, keep it, or write this M.",
        "hold|keep|M",
        heading="Ages and years",
    )
    override: dict[Label, float] | None = option(
        None, "Set the M of an age class by hand, per year.", "AGE=M", heading="Ages and years"
    )
    group: Label | None = option(None, "Use this one group.", "LABEL", heading="Groups")
    female: Label | None = option(
        None, "The group for females, if it is not F.", "LABEL", heading="Groups"
    )
    male: Label | None = option(
        None, "The group for males, if it is not M.", "LABEL", heading="Groups"
    )
    sexes: Literal[1, 2] | None = option(
        None, "The number of sexes, for fragments.", heading="Groups"
    )
    draws: int | None = option(
        None, "One complete input for each of N draws.", "N", heading="Uncertainty", ge=1
    )
    quantiles: bool = option(
        False, "One each for the 2.5%, 50% and 97.5% points of M.", heading="Uncertainty"
    )
    quantile_levels: list[float] | None = option(
        None, "One each for these points of M, in percent.", "12.5,50,87.5", heading="Uncertainty"
    )
    profile: list[float] | None = option(
        None,
        "One for each adult M on a grid, per year. M at age keeps its shape.",
        "FIRST:LAST:STEP",
        heading="Uncertainty",
    )
    address: str | None = option(None, "What the prior is on.", "PARAMETER", heading="Casal2")
    process: str | None = option(
        None, "The process of natural mortality.", "LABEL", heading="Casal2"
    )
    keywords: Literal["current", "2019"] | None = option(
        None, "Which keywords fragments use.", heading="Casal2"
    )

    def check(self) -> None:
        """Refuse options that are out of range, or that cannot go together."""
        if self.time_of_year != "mean" and not 0 <= self.time_of_year <= 1:
            raise InputError(
                f"`time_of_year` is a fraction of the year, from 0 to 1, not {self.time_of_year:g}."
            )
        if isinstance(self.young, float | int) and self.young <= 0:
            raise InputError(f"`young` is hold, keep, or an M above 0, not {self.young:g}.")
        if self.m == "keep" and not self.growth:
            raise InputError("`m` 'keep' leaves M alone, so it needs `growth`.")
        if self.overrides and self.m not in ("fixed", "constant"):
            raise InputError(
                f"With `m` {self.m}, the model works out M at each age itself, so none can be set "
                "by `override`. Use `m` fixed."
            )
        if self.reference_age in self.overrides:
            raise InputError("`override` cannot set M at `reference_age`, which sets the level.")
        self._check_set()
        has_sexes = self.female is not None
        if has_sexes != (self.male is not None) or (has_sexes and self.group is not None):
            raise InputError("Give either `group`, or both `female` and `male`.")

    def _check_set(self) -> None:
        """Refuse a set of inputs that cannot be made."""
        asked = self.sets
        if not asked:
            return
        if len(asked) > 1:
            raise InputError(f"Choose either `{asked[0]}` or `{asked[1]}`.")
        if self.wants_prior or self.growth == "prior":
            raise InputError(
                f"A prior already describes all the draws. Leave out `{asked[0]}`, or fix the "
                "values, with `m` fixed, constant or lorenzen and `growth` fixed."
            )
        if self.m == "keep" and not self.draws:
            raise InputError(f"`m` 'keep' leaves M alone, so `{asked[0]}` has nothing to vary.")
        values = getattr(self, asked[0])
        if not isinstance(values, list):
            return
        if not values or len({f"{x:.9g}" for x in values}) < len(values):
            raise InputError(f"`{asked[0]}` needs one value or more, with none repeated.")
        if self.profile and min(values) <= 0:
            raise InputError(f"Each M of `profile` must be above 0, not {min(values):g}.")
        if self.quantile_levels and not (min(values) > 0 and 1 <= max(values) < 100):
            raise InputError(
                "`quantile_levels` are percentages, above 0 and below 100, such as 12.5,50,87.5."
            )

    @property
    def overrides(self) -> dict[int, float]:
        """The M per year that was set by hand, by age class."""
        given = self.override or {}
        for age, M in given.items():
            if not re.fullmatch(r"\d{1,4}(\.0)?", str(age)) or M <= 0:
                raise InputError(
                    "`override` takes a whole age and an M above 0, as in 0=0.234, not "
                    f"{age}={M:g}."
                )
        return {int(float(age)): M for age, M in given.items()}

    @property
    def sets(self) -> list[str]:
        """The options that ask for a set of inputs, of which there may be only one."""
        kinds = ("draws", "quantiles", "quantile_levels", "profile")
        return [kind for kind in kinds if getattr(self, kind) not in (None, False)]

    @property
    def moves_m(self) -> bool:
        """Whether the files hold chosen levels of M, and not its median or its draws."""
        return bool(self.sets) and not self.draws

    @property
    def wants_prior(self) -> bool:
        """Whether M is written as a prior. In a set, each input has Lorenzen's M fixed."""
        return self.m == "prior" or (self.m == "lorenzen" and not self.sets)

    @property
    def named_groups(self) -> list[str]:
        """The labels of the one group, or of females and males, if they are named."""
        named = (x for x in (self.group, self.female, self.male) if x is not None)
        return [label if isinstance(label, str) else f"{label:.15g}" for label in named]

    def checked_range(self, name: str, model: range | None = None) -> range | None:
        """The ages or years, if known: consecutive whole numbers, which agree with the model's."""
        given = getattr(self, name)
        limit = limits.MODEL_AGES if name == "ages" else limits.MODEL_YEARS
        if model is not None:
            limit.check(len(model), "The model")
        if given is None:
            return model
        limit.check(len(given), f"`{name}`")
        run = range(int(given[0]), int(given[0]) + len(given)) if given else range(0)
        if not run or given != list(run) or run[0] < 0:
            raise InputError(f"`{name}` must be consecutive whole numbers, such as 1:15.")
        if name == "ages":
            limits.AGE.check(run[-1], "The last of the ages")
        if model is not None and run != model:
            raise InputError(
                f"The model has {name} {model[0]} to {model[-1]}, but {name} {run[0]} to {run[-1]} "
                f"were asked for. Leave out `{name}`."
            )
        return run
