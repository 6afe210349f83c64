"""A result's adult M for each group, beside the recommended M and the evidence for that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import case_dims, each_place, label_of
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, collect_warnings, name_of_group
from natmort.estimators.catalogue import RECOMMENDED
from natmort.mortality.adult import adult_m
from natmort.mortality.packing import Packed
from natmort.mortality.record import (
    Lognormal,
    MortalityRecord,
    Recommendation,
    recommendation_at,
    recommendations_for,
)

_COLUMNS = ["source", "median", "low", "high", "log_sd", "weight"]


@dataclass(frozen=True)
class Drawn:
    """The median of some draws of M, their 95% interval, and the SD of their log."""

    median: float
    low: float
    high: float
    log_sd: float


@dataclass(frozen=True)
class Case:
    """One group. ``name`` is its label in words, such as "females"."""

    label: str | None
    name: str | None
    own: Drawn | None
    recommended: Recommendation | None


@dataclass(frozen=True)
class AdultM:
    """``is_recommended`` says that the result's own M is the recommended one.

    Along an axis of years, adult M is their mean.
    """

    estimator: str
    is_scaled: bool
    is_recommended: bool
    cases: list[Case]

    @classmethod
    def of(cls, m: xr.Dataset) -> "AdultM":
        record = MortalityRecord.of(m)
        own, recommendations = _with_those_of_an_older_result(m, record)
        own = own if own is None or "year" not in own.dims else own.mean("year")
        groups = [str(label) for label in m["group"].values] if "group" in m.dims else []
        cases = []
        for at, place in each_place(m, [dim for dim in case_dims(m) if dim != "year"]):
            label = label_of(at)
            cases.append(
                Case(
                    label,
                    name_of_group(label, groups) if label in groups else label,
                    None if own is None else _summary(own.isel(place)),
                    recommendation_at(recommendations, at),
                )
            )
        has_its_own_error = record.method_error == "off" or (record.recipe or {}).get("method_sd")
        is_recommended = record.estimator == RECOMMENDED and not (
            record.scaling or has_its_own_error
        )
        return cls(record.estimator or "", record.scaling is not None, is_recommended, cases)

    @property
    def levels(self) -> list[tuple[str | None, Recommendation]]:
        """Each recommendation once, with the name of its group. Years share one."""
        levels = {}
        for case in self.cases:
            if (recommended := case.recommended) is not None:
                name = case.name if recommended.group == case.label else recommended.group
                levels[recommended.group] = (name, recommended)
        return list(levels.values())

    def table(self) -> pd.DataFrame:
        """For each group: the evidence, the recommended M, and the run's own if that differs."""
        rows = []
        for case in self.cases:
            sources: list[tuple[str, Lognormal | Drawn, float]] = []
            if (recommended := case.recommended) is not None:
                sources += [(line.source, line, line.weight) for line in recommended.evidence]
                sources.append((RECOMMENDED, recommended, 1.0))
            if case.own is not None and not self.is_recommended:
                sources.append((f"this run: {self.estimator}", case.own, 0.0))
            rows += [
                (case.label, source, M.median, M.low, M.high, M.log_sd, weight)
                for source, M, weight in sources
            ]
        table = pd.DataFrame(rows, columns=["group", *_COLUMNS])
        return table if self.cases[0].label is not None else table[_COLUMNS]


def _with_those_of_an_older_result(
    m: xr.Dataset, record: MortalityRecord
) -> tuple[xr.DataArray | None, list[Recommendation]]:
    """Adult M and the recommendations, computed now if they were not stored."""
    if record.recommended is not None:
        return m.get("M_adult"), recommendations_for(m)
    try:
        with collect_warnings(mute=True):
            schedule = Packed.of(m).schedule()
    except InputError:  # it was averaged over models, or rests on a function that is gone
        return None, []
    return adult_m(schedule), schedule.record.recommended or []


def _summary(M: xr.DataArray) -> Drawn:
    low, median, high = M.quantile([0.025, 0.5, 0.975], SAMPLE).values.tolist()
    return Drawn(median, low, high, float(np.log(M.values).std()))
