"""The options that say how a sample was collected."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from natmort.core.options import CheckedLater, Options, option
from natmort.core.types import Frame
from natmort.errors import InputError

_AGEING = ("ageing_cv", "ageing_matrix", "second_reader_col")
_CAPTURE = ("caught_at", "month_col", "date_col")
# What a naive fit leaves out.
CORRECTIONS = (
    "design",
    "length_frequency",
    "frequency_counts",
    *_AGEING,
    "min_length",
    "max_length",
    "selectivity",
)


def _only_one_of(options: Options, rivals: tuple[str, ...]) -> None:
    given = [f"`{name}`" for name in rivals if getattr(options, name) is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} describe the same thing. Give only one.")


class CaptureOptions(Options):
    heading: ClassVar[str] = "Time of capture"

    caught_at: float | None = option(
        None, "When all the fish were caught, as a fraction of the year.", "FRACTION", ge=0, lt=1
    )
    month_col: str | None = option(None, "The column of months, or quarters, of capture.", "COL")
    date_col: str | None = option(None, "The column with each fish's date of capture.", "COL")
    date_format: str | None = option(
        None, "Such as %d/%m/%Y, if the dates are ambiguous.", "FORMAT"
    )
    birthday: str | None = option(None, "When fish gain a year, if not on 01-01.", "MM-DD")

    def check(self) -> None:
        _only_one_of(self, _CAPTURE)
        if (self.birthday or self.date_format) and not self.has_capture_time:
            raise InputError(
                "`birthday` and `date_format` need `caught_at`, `month_col` or `date_col`."
            )

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.date_col is None:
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
        _only_one_of(self, _AGEING)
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
