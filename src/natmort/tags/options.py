"""The options of a study of tag returns, and of telemetry."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from natmort.core.options import CheckedLater, Options, option
from natmort.core.seeds import Seeded
from natmort.core.types import PriorSource, TableSource, TypedValue
from natmort.errors import InputError, listing
from natmort.inference.options import Effort
from natmort.tables.options import TagTableOptions

_DEMANDED = {"reporting": "0.6+-0.05", "tag_survival": "0.95+-0.02", "shedding": "0.05+-0.02"}


class StudyOptions(Options):
    heading: ClassVar[str] = "The study"

    reporting: Annotated[TypedValue, CheckedLater()] | None = option(
        None,
        "The share of recaptured tags that are reported, with its SD, such as 0.6+-0.05.",
        "SHARE",
    )
    last_year: int | None = option(
        None, "The last year whose reports are all in, if not the last in the data.", "YEAR"
    )
    priors: Annotated[dict[str, PriorSource], CheckedLater()] | None = option(
        None,
        "Replacements for default priors, by parameter. Never give M one from ages or growth, "
        "which the recommended M would then count twice.",
        "NAME=PRIOR",
        flag="prior",
    )


class ReturnsOptions(StudyOptions, TagTableOptions):
    heading: ClassVar[str] = "The study"

    tag_survival: Annotated[TypedValue, CheckedLater()] | None = option(
        None,
        "The share of fish that survive tagging and keep the tag at first, such as 0.95+-0.02.",
        "SHARE",
    )
    shedding: Annotated[TypedValue, CheckedLater()] | None = option(
        None, "The instantaneous rate at which tags are shed later, such as 0.05+-0.02.", "PER_YEAR"
    )
    m_changes: list[float] | None = option(
        None, "The years from which M takes a new value, such as 2000,2010.", "YEARS"
    )
    first_year_share: float | None = option(
        None,
        "The part of their first year for which fish were at liberty, if the table's years do not "
        "start with the tagging season. It is 0.5 for calendar years and a release on 1 July.",
        "SHARE",
        gt=0,
        le=1,
    )

    def demand_assumptions(self) -> None:
        """The returns fit as well under a wrong value of any of these, so none has a default."""
        if lacking := {x: like for x, like in _DEMANDED.items() if getattr(self, x) is None}:
            raise InputError(
                f"Give {listing(f'`{name}` (such as {like})' for name, like in lacking.items())}. "
                "Returns cannot show the reporting rate, the survival of tagging or the shedding "
                "of tags, and a wrong one gives a wrong M that fits as well. Take them from reward "
                "tags, holding trials and double tagging. An exact 1 or 0 may be typed."
            )


class TelemetryOptions(StudyOptions, TagTableOptions):
    heading: ClassVar[str] = "The study"

    corpses_found: bool = option(
        False, "The searches find fish that died naturally, where they lie."
    )
    searches_per_year: float | None = option(
        None,
        "How many searches make a year. Detections are cut into so many periods, or else 4.",
        "N",
        gt=0,
        le=366,
    )
    detections: Annotated[TableSource, CheckedLater()] | None = option(
        None, "The receivers' detections, by fish, date and receiver.", "FILE"
    )
    recaptures: Annotated[TableSource, CheckedLater()] | None = option(
        None, "The fish that were reported as caught, with their dates.", "FILE"
    )

    def check(self) -> None:
        if self.detections is None:
            if self.recaptures is not None:
                raise InputError("`recaptures` goes with `detections`. In a history, write H.")
            return
        if self.corpses_found:
            raise InputError(
                "Receivers do not show corpses, so `corpses_found` needs histories with a D for "
                "each. With `detections`, M needs reward tags: give `recaptures` and `reporting`."
            )
        if self.reporting is not None and self.recaptures is None:
            raise InputError("`reporting` needs `recaptures`, the harvests that were reported.")
        if (self.searches_per_year or 0) % 1:
            raise InputError("With `detections`, `searches_per_year` is a whole number.")

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.detections is None:
            yield "last_year", "without `detections`"


class SamplingOptions(Effort, Seeded):
    pass
