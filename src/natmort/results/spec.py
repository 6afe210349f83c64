"""The spec: every option of a whole analysis, as a TOML file or as keywords."""

import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import tomli_w

from natmort._version import __version__
from natmort.copula.options import CopulaOptions
from natmort.core import limits
from natmort.core.options import OWN, CheckedLater, Options, name_of_own, option
from natmort.core.types import TableSource, TypedValue
from natmort.errors import InputError, known_options, listing
from natmort.growth.curves import CURVES
from natmort.growth.options import FitOptions
from natmort.mortality.options import EstimatorOptions, YearlyOption
from natmort.tables.options import ReadOptions
from natmort.traits.options import MaturityColumn, WeightColumns
from natmort.traits.published import trait_name

SPEC_FORMAT = 1
SIDE_TABLES = ("length_frequency", "ageing_matrix", "selectivity")
_FILES = ("data", "calibration", "maturity", "weights_at_age", *SIDE_TABLES)
_TOML_TABLES = (
    "priors",
    "values",
    "correlations",
    "point_curve",
    "weights",
    "covariates",
    "random_effects",
)


class SourceOptions(Options):
    heading: ClassVar[str] = "In a spec file"

    format: int = option(SPEC_FORMAT, "The version of the spec's format.", flag=False)
    data: str | None = option(None, "The file of fish, relative to the spec.", flag=False)
    data_sha256: str | None = option(None, "Its checksum when the spec was saved.", flag=False)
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


class CombiningOptions(Options):
    heading: ClassVar[str] = "Typed values"

    estimators: list[str] | None = option(
        None, "With no fish: give the prior of these alone.", "IDS"
    )
    combine: Literal["correlated", "mixture"] | None = option(
        None, "With no fish: give their combined prior, weighing them or taking them as rivals."
    )
    weights: dict[str, float] | None = option(
        None, "The estimators' weights in a mixture.", "ID=WEIGHT", flag="mix"
    )


class WeightsAtAgeOptions(Options):
    heading: ClassVar[str] = "Weights at age"

    weights_at_age: Annotated[TableSource, CheckedLater()] | None = option(
        None,
        "With no fish: an ICES weight file, or a table of years by ages. M then comes from "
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


class GridOptions(YearlyOption):
    lengths: list[float] | None = option(
        None, "The lengths for M, such as 20,30,40 or 10:60:5.", "LIST"
    )
    ages: list[float] | None = option(None, "The ages for M, such as 1:15.", "LIST")


class Spec(
    SourceOptions,
    ReadOptions,
    FitOptions,
    OtherFitOptions,
    DrawOptions,
    TypedOptions,
    WeightsAtAgeOptions,
    CombiningOptions,
    EstimatorOptions,
    GridOptions,
):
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

    def to_toml(self) -> str:
        values = {name: getattr(self, name) for name in self.declared()}
        settings = tomli_w.dumps({n: _for_toml(x) for n, x in values.items() if x is not None})
        return f"# From natmort {__version__}. To repeat: natmort run FILE --out DIR\n{settings}"


def _for_toml(value: object) -> object:
    """A value as TOML can hold it. Of a function or other object, only the name is kept."""
    if isinstance(value, dict):
        keys = (key if isinstance(key, str) else ",".join(map(str, key)) for key in value)
        return dict(zip(keys, map(_for_toml, value.values()), strict=True))
    if isinstance(value, list):
        return [_for_toml(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    return str(value) if hasattr(value, "isoformat") else name_of_own(value)


def make_spec(settings: Mapping[str, Any], source: str) -> Spec:
    """A spec, or an error that names the first wrong setting."""
    stated = settings.get("format", SPEC_FORMAT)
    if isinstance(stated, int) and stated > SPEC_FORMAT:
        raise InputError(f"{source} has format {stated}, from a newer natmort. Upgrade natmort.")
    known_options(source, settings, Spec.declared())
    try:
        return Spec(**settings)
    except InputError as fault:  # in a file, a setting is spelled as it is in Python
        raise InputError(f"In {source}, {fault}") from None


def read_spec(path: Path) -> Spec:
    """A spec file. Its paths are relative to its own folder."""
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text needs quotes, and a Windows path "
            "needs single quotes."
        ) from None
    # In TOML, a setting written below a [table] silently belongs to that table.
    for table in _TOML_TABLES:
        inside = settings[table] if isinstance(settings.get(table), dict) else {}
        if strays := [name for name in inside if name in Spec.declared() and name != "tmax"]:
            raise InputError(f"In {path.name}, move {listing(strays)} above the [{table}] line.")
    spec = make_spec(settings, path.name)
    return spec.changed(**{name: path.parent / _from_home(x) for name, x in spec.paths.items()})


def _from_home(path: Path) -> Path:
    """Unlike ``Path.expanduser``, this leaves alone a ~name that is no user's."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
