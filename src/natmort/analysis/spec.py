"""The spec: what the user stated of an analysis. What natmort chose is recorded apart from it."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import tomli_w
from pydantic import BaseModel, ConfigDict

from natmort._version import __version__
from natmort.copula.fitting import CopulaOptions
from natmort.core import limits
from natmort.core.options import OWN, CheckedLater, Options, name_of_own, option
from natmort.core.paths import is_folder
from natmort.core.types import TableSource, TypedValue
from natmort.errors import InputError
from natmort.growth.curves import CURVES
from natmort.growth.options import FitOptions
from natmort.growth.priors import merge_priors
from natmort.mortality.options import EstimatorOptions, MortalityOptions, YearlyOption
from natmort.tables.options import ReadOptions
from natmort.traits.options import MaturityColumn, WeightColumns
from natmort.traits.published import trait_name

SPEC_FORMAT = 2
SIDE_TABLES = ("length_frequency", "ageing_matrix", "selectivity", "increments")
_OF_A_MODEL = ("assessment", "model_data")
_FILES = ("data", "calibration", "maturity", "weights_at_age", *_OF_A_MODEL, *SIDE_TABLES)


class SourceOptions(Options):
    heading: ClassVar[str] = "In a spec file"

    format: int = option(SPEC_FORMAT, "The version of the spec's format.", flag=False)
    data: str | None = option(None, "The file of fish, relative to the spec.", flag=False)
    data_sha256: str | None = option(None, "The checksum that the file should have.", flag=False)
    model: str | None = option(
        None, "The name of the model or fit of your own that a result came from.", flag=False
    )


class OtherFitOptions(MaturityColumn, WeightColumns):
    naive: bool = option(
        False, "Also fit without the design, and show both.", heading="Sampling design"
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.weight_col is None:
            yield "weight_unit", "without `weight_col`"


class DrawOptions(CopulaOptions):
    heading: ClassVar[str] = "Copula"

    draws_from: Literal["copula", "chains"] = option("copula", "Where M's draws come from.")
    copula_draws: int | None = option(
        None,
        "How many the copula gives, if not 10,000, or 2,000 for over four groups.",
        "N",
        ge=100,
    )

    def check(self) -> None:
        limits.DRAWS.check(self.copula_draws or 0, "`copula_draws`")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.draws_from == "chains":
            for name in ("copula_draws", *CopulaOptions.declared()):
                yield name, "when `draws_from` is 'chains'"


class TypedOptions(Options):
    heading: ClassVar[str] = "Typed values"

    values: dict[str, Annotated[TypedValue, CheckedLater()]] | None = option(
        None, "Traits by name, such as Winf=900 or tmat=4+-0.5.", "NAME=VALUE", flag="value"
    )
    correlations: dict[Annotated[str, CheckedLater()], float] | None = option(
        None, "Correlations between them, such as Linf,K=-0.9.", "A,B=R", flag="correlation"
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if not self.values:
            yield "correlations", "without `values`"


class WeightsAtAgeOptions(Options):
    heading: ClassVar[str] = "Weights at age"

    weights_at_age: Annotated[TableSource, CheckedLater()] | None = option(
        None,
        "In place of fish: an ICES weight file, or a table of years by ages. M then comes from "
        "lorenzen1996, unless another weight estimator is named.",
        "FILE",
    )
    smooth_years: int | None = option(
        None, "Take a running mean of those weights over this odd number of years.", "N", ge=1
    )

    def check(self) -> None:
        if self.smooth_years is not None and self.smooth_years % 2 == 0:
            raise InputError("`smooth_years` must be odd, such as 3 or 5, to centre on each year.")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.weights_at_age is None:
            yield "smooth_years", "without `weights_at_age`"


class AssessmentOptions(Options):
    heading: ClassVar[str] = "Your assessment"

    assessment: Annotated[TableSource, CheckedLater()] | None = option(
        None,
        "Show its M beside the new one: an SS3 control file, a Casal2 population file, SAM's "
        "nm.dat, an ASAP file, or a table of M by age. Where there is no other growth, SS3 or "
        "Casal2 gives its own.",
        "FILE",
    )
    model_data: str | None = option(
        None, "SS3's data file, if it is not found beside the control file.", "FILE"
    )
    steps_per_year: int | None = option(
        None,
        "For an SS3 model that calls a shorter time a year: 4 if its years are quarters.",
        "N",
        ge=1,
        le=366,
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.assessment is None:
            yield from ((name, "without `assessment`") for name in ("model_data", "steps_per_year"))


class GridOptions(YearlyOption):
    lengths: list[float] | None = option(
        None, "The lengths for M, such as 20,30,40 or 10:60:5.", "LIST"
    )
    ages: list[float] | None = option(None, "The ages for M, such as 1:15.", "LIST")


class Chosen(BaseModel):
    """What natmort chose for an analysis, where its spec was silent; and what it read.

    ``sha256`` has the checksum of each input file, by its option. ``spec_holds_defaults`` marks a
    spec from format 1, whose priors, lengths and ages may have been natmort's own.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    seed: int | None = None
    estimator: str | None = None
    scale_to: str | None = None
    scale_by: str | None = None
    copula_draws: int | None = None
    lengths: list[float] | None = None
    ages: list[float] | None = None
    spec_holds_defaults: bool = False
    priors: dict[str, dict[str, str | float]] = {}
    sha256: dict[str, str] = {}

    def changed(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


_SETTLED = {"seed", "estimator", "scale_to", "scale_by", "copula_draws"}


class Spec(
    SourceOptions,
    ReadOptions,
    FitOptions,
    OtherFitOptions,
    DrawOptions,
    TypedOptions,
    WeightsAtAgeOptions,
    AssessmentOptions,
    EstimatorOptions,
    GridOptions,
):
    """The options of every step. ``given`` are those that were stated, and ``part`` one step's."""

    estimator: Annotated[str | Callable[..., object], CheckedLater()] = option(
        "recommended",
        "The id of the estimator of M. In Python it can be your own function, whose argument names "
        "say what it needs, as in lambda L, Linf, K: K * Linf / L. Inputs that the recommended M "
        "cannot take change the default, with a note. That of m_at_length and m_at_age is charnov.",
        "ID",
    )

    def check(self) -> None:
        if self.maturity is not None and self.maturity_col is not None:
            raise InputError(
                "`maturity` and `maturity_col` describe the same thing. Give only one."
            )

    @property
    def typed_traits(self) -> set[str]:
        """The traits among the ``values``, however they were spelled."""
        return {trait_name(key) for key in self.values or ()}

    @property
    def typed_growth(self) -> set[str]:
        """Those of them that describe a growth curve."""
        return self.typed_traits & {"L0", *(x for c in CURVES.values() for x in c.parameters)}

    @property
    def paths(self) -> dict[str, Path]:
        """The options that name a file or a folder."""
        named = {name: getattr(self, name) for name in _FILES}
        return {name: Path(x) for name, x in named.items() if isinstance(x, str) and OWN not in x}

    @property
    def input_files(self) -> dict[str, Path]:
        """The files that those stand for. A calibration may be named by its folder."""
        paths = self.paths
        if "calibration" in paths and is_folder(paths["calibration"]):
            paths["calibration"] /= "calibration.nc"
        return paths

    @property
    def mortality(self) -> MortalityOptions:
        return self.part(MortalityOptions)

    def merge(self, overrides: EstimatorOptions) -> Self:
        """Return this spec with other options in place of its own. Priors join the spec's."""
        merged = super().merge(overrides)
        if self.priors and (priors := overrides.given.get("priors")):
            return merged.changed(priors=merge_priors(self.priors, priors))
        return merged

    def complete(self, chosen: Chosen) -> Self:
        """Return the settings that an analysis runs with."""
        settings = chosen.model_dump(include=_SETTLED, exclude_none=True)
        return self.changed(**settings) if settings else self

    def to_toml(self, chosen: Chosen) -> str:
        stated = _for_toml({"format": SPEC_FORMAT} | self.changed(format=None).given)
        settings = tomli_w.dumps(
            stated | {"chosen": _for_toml(chosen.model_dump(exclude_defaults=True))}
        )
        return (
            f"# From natmort {__version__}. To repeat: natmort run FILE --out DIR\n"
            "# The table [chosen] is natmort's record. A rerun reads its seed and checksums.\n"
            f"{settings}"
        )


def _for_toml(value: object) -> Any:
    """A value as TOML can hold it. Of a function or other object, only the name is kept."""
    if isinstance(value, dict):
        keys = (key if isinstance(key, str) else ",".join(map(str, key)) for key in value)
        return dict(zip(keys, map(_for_toml, value.values()), strict=True))
    if isinstance(value, list):
        return [_for_toml(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    return str(value) if hasattr(value, "isoformat") else name_of_own(value)
