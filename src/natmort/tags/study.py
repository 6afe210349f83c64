"""What the models of tagged fish have in common, and the record that their fits carry."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from natmort.core.draws import groups_of
from natmort.core.provenance import Provenance, Record, kind_of
from natmort.core.traits import SAMPLE

KIND = "tag study"
FILE = "tags.nc"  # the fit, in a study's folder


class StudyRecord(Record):
    """``periods`` are the first and last year of each value of M, where years are known.

    ``assumed`` has the low, middle and high of each thing that the user stated. ``identified_by``
    is what tells M from F: known fates, corpses or reports. With none, a fit has only Z.
    """

    method: Literal["tag returns", "telemetry"]
    n_tags: int
    identified_by: tuple[str, ...] = ()
    periods: tuple[tuple[int, int], ...] = ()
    assumed: dict[str, tuple[float, float, float]]


class Estimate(NamedTuple):
    """A rate's median, its 95% interval, and the SD of its log."""

    median: float
    low: float
    high: float
    log_sd: float

    @classmethod
    def of(cls, draws: xr.DataArray) -> "Estimate":
        median, low, high = np.quantile(draws.values, [0.5, 0.025, 0.975]).tolist()
        return cls(median, low, high, float(np.log(draws.values).std()))


def is_study(thing: object) -> bool:
    """Whether something is a fit of tag returns or of telemetry."""
    return kind_of(groups_of(thing).get("posterior", xr.Dataset())) == KIND


def name_periods(periods: Sequence[tuple[int, int]]) -> list[str]:
    return [str(first) if first == last else f"{first} to {last}" for first, last in periods]


def m_by_period(posterior: xr.Dataset) -> dict[str | None, xr.DataArray]:
    """The draws of M in each period. That of telemetry has no name, and Z alone gives none."""
    if "M" not in posterior:
        return {}
    if "period" in posterior["M"].dims:
        return {str(M["period"].item()): M for M in posterior["M"].transpose("period", *SAMPLE)}
    if "period" in posterior.coords:  # one was selected
        return {str(posterior["period"].item()): posterior["M"]}
    return {next(iter(name_periods(StudyRecord.of(posterior).periods)), None): posterior["M"]}


def count_tags(posterior: xr.Dataset) -> str:
    """Such as "2,881 tags"."""
    record = StudyRecord.of(posterior)
    kind = "tags" if record.method == "tag returns" else "fish"
    return f"{record.n_tags:,} {'simulated ' * bool(Provenance.of(posterior).simulated)}{kind}"


def describe_tags(posterior: xr.Dataset) -> str:
    return f"{count_tags(posterior)} in {Provenance.of(posterior).source}"
