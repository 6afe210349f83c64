"""An assessment's M beside the new one, over the assessment's own age classes and years."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from natmort.assessment.model import SEXES, AssessmentRecord
from natmort.core.draws import case_dims, each_place, label_of
from natmort.core.traits import SAMPLE
from natmort.errors import InputError
from natmort.mortality.scaling import factor_for_age_classes
from natmort.mortality.schedule import Adults, Schedule
from natmort.tables.labels import named_by

OLD = "assessment"  # the heading of its M in a table
_NODES = 6000  # in a sum over adult ages, which must be many since M steps at each birthday
_NEW = {"low": 0.025, "median": 0.5, "high": 0.975}


class Pair(NamedTuple):
    """Some of the assessment's ``fish``, and the group of the result that is set beside them.

    ``adult_m`` is the assessment's, by the definition and the adult ages of the result.
    """

    fish: str
    group: str | None
    place: dict[str, int]
    adult_m: float | None


@dataclass(frozen=True, eq=False)
class OldAndNew:
    """``old`` is the assessment's M, by fish, any years and age class."""

    old: xr.DataArray
    schedule: Schedule

    @cached_property
    def record(self) -> AssessmentRecord:
        return AssessmentRecord.of(self.old)

    @property
    def _age_shift(self) -> float:
        """The model's age less the result's. Fish with whole ages count as caught in mid-year."""
        return 0.5 if self.schedule.traits.provenance.age_clock == "whole" else 0.0

    @property
    def class_edges(self) -> np.ndarray:
        """Where each age class begins, and the last ends, as the result counts ages."""
        ages = self.old["age"].values
        return np.append(ages, ages[-1] + 1) * self.record.step - self._age_shift

    @cached_property
    def shared_years(self) -> list[int]:
        new = self.schedule.traits.zeros.coords.get("year", [])
        return (
            np.intersect1d(self.old.coords.get("year", []), np.array(new, int)).astype(int).tolist()
        )

    def _mean_over_years(self, M: xr.DataArray) -> xr.DataArray:
        """Over the years that both have, if there are any."""
        if "year" not in M.dims:
            return M
        return (M.sel(year=self.shared_years) if self.shared_years else M).mean("year")

    @cached_property
    def pairs(self) -> list[Pair]:
        """One sex goes with the groups of that sex. Otherwise any fish go with any group."""
        draws = self.schedule.traits.draws
        places = list(each_place(draws, [dim for dim in case_dims(draws) if dim != "year"]))
        groups = [at["group"] for at, _ in places if "group" in at]
        are_sexes = bool(groups) and any(named_by(sex, groups) for sex in SEXES)
        pairs = []
        for fish, sex in zip(self.old["fish"].values, self.old["sex"].values, strict=True):
            of_sex = named_by(str(sex), groups) if sex and are_sexes else None
            adult_m = self._adult_m(self._mean_over_years(self.old.sel(fish=fish)).values)
            for at, place in places:
                if of_sex is None or at["group"] in of_sex:
                    own = adult_m.isel(place, missing_dims="ignore").mean()
                    pairs.append(Pair(str(fish), label_of(at), place, float(own) or None))
        return pairs

    def _adult_m(self, M: np.ndarray) -> xr.DataArray:
        """By any groups. It is 0 if nothing says which ages are those of adults."""
        if not np.ptp(M):
            return xr.DataArray(M[0])
        traits = self.schedule.traits
        if traits.first_adult_age is None:
            return xr.DataArray(0.0)
        first = (traits.zeros + traits.first_adult_age).median(SAMPLE, keepdims=True)
        evenly = xr.DataArray((np.arange(_NODES) + 0.5) / _NODES, dims="node")
        years = (traits.end_of_life - first) * evenly
        age = first + years
        of_class = age.copy(data=M[np.searchsorted(self.class_edges[1:-1], age, "right")])
        return Adults(of_class, years, xr.ones_like(evenly)).solve()

    @cached_property
    def new(self) -> xr.DataArray:
        """The new M in the middle of each class, as an export has it. Young fish may have none."""
        schedule, step = self.schedule, self.record.step

        def of_classes(begins: xr.DataArray) -> xr.DataArray:
            return schedule.mortality(age=begins - self._age_shift + step / 2)

        ages = self.old["age"].reset_coords(drop=True)
        for first in range(ages.size):
            try:
                M = of_classes(ages[first:] * step).assign_coords(age=ages[first:])
                factor = factor_for_age_classes(schedule, of_classes, step)
            except InputError:
                continue
            return (M if factor is None else M * factor).reindex(age=ages)
        return schedule.traits.zeros + xr.full_like(ages, np.nan, float)

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """A row for each pair and age class, averaged over any years."""
        return self._tabulate(self._mean_over_years(self.old), self._mean_over_years(self.new))

    @cached_property
    def by_year(self) -> pd.DataFrame | None:
        """A row for each year too, if either M has years."""
        return (
            self._tabulate(self.old, self.new) if "year" in self.old.dims + self.new.dims else None
        )

    def _tabulate(self, old: xr.DataArray, new: xr.DataArray) -> pd.DataFrame:
        quantiles = new.quantile(list(_NEW.values()), SAMPLE, skipna=False)
        summary = quantiles.assign_coords(quantile=list(_NEW)).to_dataset("quantile")
        tables = []
        for pair in self.pairs:
            columns = {
                OLD: old.sel(fish=pair.fish),
                **summary.isel(pair.place)[["median", "low", "high"]],
            }
            both = xr.merge(
                [x.reset_coords(drop=True).rename(name) for name, x in columns.items()],
                join="outer",
            )
            table = both.to_dataframe(
                [dim for dim in ("year", "age") if dim in both.dims]
            ).reset_index()
            whose = {"fish": pair.fish} | ({"group": pair.group} if pair.group else {})
            tables.append(table.assign(**whose)[[*whose, *table]])
        return pd.concat(tables, ignore_index=True)

    def rows_of(self, table: pd.DataFrame, pair: Pair) -> pd.DataFrame:
        return table[(table["fish"] == pair.fish) & (table.get("group") == pair.group)]

    @property
    def varies_with_age(self) -> bool:
        by_pair = (self.rows_of(self.by_age, pair)[[OLD, "median"]] for pair in self.pairs)
        return any((rows.max() - rows.min() > 1e-9).any() for rows in by_pair)

    def about_the_classes(self) -> str:
        """What the numbers by age class are."""
        when = "the time of capture" if self._age_shift else "the middle of each age class"
        is_all_year = self.schedule.traits.has_weights_at_age
        sentences = [] if is_all_year else [f"The new M is taken at {when}."]
        if self.by_age["median"].isna().any():
            sentences.append("It is blank where the fish have no size, or the estimator no value.")
        if self.record.step != 1:
            sentences.append(f"A class lasts {self.record.step:.3g} years, and M is per year.")
        if years := self.shared_years:
            sentences.append(f"Both are means over {years[0]} to {years[-1]}.")
        elif self.by_year is not None:
            sentences.append("An M by year is averaged over its years.")
        return " ".join(sentences)
