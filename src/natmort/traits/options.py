"""The options for other traits than fitted growth."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from natmort.core.options import CheckedLater, Options, option
from natmort.core.seeds import Seeded
from natmort.core.types import PriorSource
from natmort.growth.options import CaptureOptions
from natmort.inference.options import BackendOption


class MaturityColumn(Options):
    heading: ClassVar[str] = "Other traits"

    maturity_col: str | None = option(None, "The column of maturity, as 0 and 1, to fit.", "COL")


class WeightColumns(Options):
    heading: ClassVar[str] = "Other traits"

    weight_col: str | None = option(None, "The column of weights, to fit weight at length.", "COL")
    weight_unit: Literal["g", "kg", "lb"] | None = option(
        None, "The unit of weight, if no header gives it."
    )
    total_col: str | None = option(
        None, "Total length, if the length column is fork or standard length.", "COL"
    )
    fork_col: str | None = option(None, "Fork length, to fit a factor that gives it.", "COL")
    standard_col: str | None = option(None, "Standard length, likewise.", "COL")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.weight_col is None and self.other_lengths:
            yield "weight_unit", "without `weight_col`"

    @property
    def other_lengths(self) -> dict[str, str]:
        """The column of each other kind of length that is named."""
        kinds = {"total": self.total_col, "fork": self.fork_col, "standard": self.standard_col}
        return {kind: column for kind, column in kinds.items() if column}


class TraitFitOptions(BackendOption, Seeded):
    pass


class _ByGroup(Options):
    heading: ClassVar[str] = "Other traits"

    by: str | None = option(None, "Fit each group in this column, such as sex.", "COL")


class MaturityOptions(MaturityColumn, _ByGroup, CaptureOptions, TraitFitOptions):
    heading: ClassVar[str] = "Other traits"

    priors: Annotated[dict[str, PriorSource], CheckedLater()] | None = option(
        None, "Replacements for the default priors of Lmat, tmat, Lmat_width and tmat_width."
    )


class WeightOptions(WeightColumns, _ByGroup, TraitFitOptions):
    pass


class CommonValues(Options):
    """The usual typed values, each with a flag or a field of its own."""

    heading: ClassVar[str] = "Typed values"

    k: str | None = option(None, "Von Bertalanffy's K.", "PER_YEAR")
    linf: str | None = option(None, "Asymptotic length.", "LENGTH")
    largest_fish: str | None = option(
        None, "The greatest length seen. It gives Linf, and with a taxon, M.", "LENGTH"
    )
    t0: str | None = option(None, "The age at length zero.", "YEARS")
    l0: str | None = option(None, "Length at birth, in place of t0.", "LENGTH")
    tmat: str | None = option(None, "Age at 50% maturity.", "YEARS")
    lmat: str | None = option(None, "Length at 50% maturity.", "LENGTH")
    gsi: str | None = option(None, "Ovary weight over somatic weight.", "FRACTION")
    temperature: str | None = option(None, "Mean water temperature.", "CELSIUS")
    length: str | None = option(None, "A length at which to estimate M.", "LENGTH")
    age: str | None = option(None, "An age at which to estimate M.", "YEARS")
    weight: str | None = option(None, "A wet weight at which to estimate M.", "GRAMS")
    dry_weight: str | None = option(None, "Its dry weight, if not a fifth of the wet.", "GRAMS")
    lw_a: str | None = option(None, "a in W = a L^b, for grams and cm.", "A")
    lw_b: str | None = option(None, "b in W = a L^b.", "B")
