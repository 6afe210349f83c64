"""A stock's life history, as draws: all that M is computed from."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgeCounts, AgesRecord, SampleAges, are_years
from natmort.ages.screening import screened
from natmort.core.draws import case_dims, zeros_for
from natmort.core.provenance import Provenance, TraitRecord
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import InputError
from natmort.growth.curves import VON_BERTALANFFY, Curve, curve_at, identify_curve
from natmort.growth.equivalent import add_means_over_years
from natmort.tables.labels import is_year

# Where a tmax came from. One that a rule took from the ages has that rule's description.
GIVEN = "given"
OLDEST_FISH = "the oldest fish"
DERIVED = "derived"  # which starts the description of one from the growth curve

_MATURE_SHARE = 2 / 3  # of full length, where nothing else says when fish mature
_LATEST_MATURITY = 0.75  # of the last age, so that some adult ages are always left
_BEYOND_ANY_FISH = 300.0  # years, at which adult ages end if nothing says how old the fish get


class Maturity(NamedTuple):
    """Each draw's age at maturity, or the nearest thing to it, and what that is."""

    age: xr.DataArray
    description: str


@dataclass(frozen=True, eq=False)
class Traits:
    """Draws of growth, maturity and longevity, with what is known of where they came from.

    Attributes
    ----------
    draws
        The values, by chain and draw, and by any groups or years.
    provenance
        The fish and the fit behind them.
    sample_ages
        The ages of those fish, if they are known.
    records
        Each trait's value as it was typed, and its source.
    curve
        The kind of curve that gives length at age, without any seasons.
    point_curve, uses_median_curve
        The fixed curve of Equation 11 of López Quintero et al. (2017): an earlier study's Linf, K
        and t0, or the medians of these draws. With neither, length at age is each draw's own.
    """

    draws: xr.Dataset
    provenance: Provenance
    sample_ages: SampleAges | None
    records: Mapping[str, TraitRecord]
    curve: Curve
    point_curve: Mapping[str, float] | None = None
    uses_median_curve: bool = False

    @classmethod
    def read(cls, draws: xr.Dataset) -> Self:
        """Read a dataset of draws and its attributes."""
        provenance = Provenance.of(draws)
        return cls(
            add_means_over_years(draws) if provenance.drifting else draws,
            provenance,
            AgesRecord.of(draws).sample_ages,
            {str(name): TraitRecord.of(values) for name, values in draws.items()},
            identify_curve(draws).trend,
        )

    def use_fixed_curve(self, point_curve: Mapping[str, float] | None, median: bool) -> Self:
        """Take length at age from an earlier study's curve, or else from the median one."""
        curve = self.curve if point_curve is None else VON_BERTALANFFY
        return dataclasses.replace(
            self, curve=curve, point_curve=point_curve, uses_median_curve=median
        )

    def set_tmax(self, tmax: xr.DataArray, source: str) -> Self:
        """Return the traits with this maximum age in place of any other."""
        record = TraitRecord(units="year", source=source)
        for_each_draw = zeros_for(self.draws[list(SAMPLE)]) + tmax.drop_attrs(deep=False)
        draws = self.draws.assign(tmax=record.onto(for_each_draw))
        return dataclasses.replace(self, draws=draws, records={**self.records, "tmax": record})

    # Groups and years

    @cached_property
    def zeros(self) -> xr.DataArray:
        """Zeros over every draw, group and year. Adding them gives any quantity its full shape."""
        return zeros_for(self.draws)

    @cached_property
    def year_dims(self) -> list[str]:
        """The dims that are years. In a fit by year alone, that is the dim of the groups."""
        dims = [dim for dim in case_dims(self.draws) if dim != "group" and is_year(dim)]
        if "group" not in self.draws.dims:
            return dims
        sample = self.sample_ages
        are_groups = sample.groups_are_years if sample else are_years(self.draws["group"].values)
        return ["group", *dims] if are_groups else dims

    @property
    def year_dim(self) -> str | None:
        """The dim of years whose labels are whole numbers, and so can be put in order."""
        numbered = (
            x for x in self.year_dims if all(str(y).isdecimal() for y in self.draws[x].values)
        )
        return next(numbered, None)

    @property
    def level_dims(self) -> list[str]:
        """The dims along which longevity can differ. A year's ages reflect fishing and chance."""
        return [dim for dim in case_dims(self.draws) if dim not in self.year_dims]

    def greatest_over_years(self, values: xr.DataArray) -> xr.DataArray:
        return values.max([dim for dim in self.year_dims if dim in values.dims])

    # Size

    @cached_property
    def growth(self) -> xr.Dataset:
        """The draws, with the parameters of any ``point_curve`` in place of their own."""
        if self.point_curve is None:
            return self.draws
        zeros = zeros_for(self.draws[list(SAMPLE)])
        return self.draws.assign({name: zeros + x for name, x in self.point_curve.items()})

    def length_at(self, age: xr.DataArray) -> xr.DataArray:
        """Length at age, for Equation 11: by a fixed curve, or else by each draw's own."""
        if self.point_curve is not None:
            if (age <= self.point_curve["t0"]).any():
                raise InputError(
                    f"The `point_curve` has no length at age {float(age.min()):g}. Use ages above "
                    f"its t0, {self.point_curve['t0']:g}."
                )
            return self.curve.length(self.point_curve, age)
        own = curve_at(self.draws, xr.DataArray(age), self.curve)  # which must exist in any case
        if not self.uses_median_curve:
            return own
        return self.curve.length(self.draws[list(self.curve.parameters)].median(SAMPLE), age)

    def age_at(self, length: xr.DataArray) -> xr.DataArray:
        return self.curve.age(self.point_curve or self.draws, length)

    @property
    def has_length_at_age(self) -> bool:
        return self.curve.is_in(self.growth)

    @property
    def has_weights_at_age(self) -> bool:
        return WEIGHT_AT_AGE in self.draws

    # Longevity

    @property
    def tmax_source(self) -> str | None:
        return self.records["tmax"].source or GIVEN if "tmax" in self.draws else None

    @property
    def has_derived_tmax(self) -> bool:
        """Whether tmax came from the growth curve, and so only restates it."""
        return (self.tmax_source or "").startswith(DERIVED)

    @property
    def has_stated_tmax(self) -> bool:
        return self.tmax_source not in (None, OLDEST_FISH) and not self.has_derived_tmax

    def screened_ages(self, group: str | None) -> AgeCounts | None:
        """A group's ages without any slips, if they are known. Years share all of theirs."""
        sample = self.sample_ages
        if sample is None:
            return None
        if sample.groups_are_years or set(sample.by_group) == {ALL_FISH}:
            return screened(sample)
        return screened(sample, group) if group and group in sample.by_group else None

    @cached_property
    def oldest_age(self) -> xr.DataArray | None:
        """The age of each group's oldest fish. In a plus group it is an estimate."""
        fitted = self.provenance
        recorded = fitted.last_age_by_group or fitted.oldest_by_group or {}
        by_group = {label: age for label, age in recorded.items() if label}
        if "group" in self.draws.coords and by_group:
            groups = self.draws["group"]
            labels = [str(label) for label in groups.values.ravel()]
            if set(labels) <= set(by_group):
                ages = np.reshape([by_group[label] for label in labels], groups.shape)
                return xr.DataArray(ages, groups.coords, groups.dims)
        if fitted.oldest_age is None or len(set(by_group.values())) > 1:
            return None
        return xr.DataArray(next(iter((by_group or recorded).values()), fitted.oldest_age))

    # Which fish are adults

    @cached_property
    def adult_growth(self) -> xr.Dataset | None:
        """The curve that sizes the adults. They hardly depend on t0, so an unknown one is 0."""
        growth = self.growth if "t0" in self.growth else self.growth.assign(t0=0.0)
        return growth if self.curve.is_in(growth) else None

    @cached_property
    def maturity(self) -> Maturity | None:
        """The age at maturity; or that at Lmat; or that at two thirds of full length."""
        growth = self.adult_growth
        if "tmat" in self.draws:
            return Maturity(self.draws["tmat"], "maturity")
        if growth is None:
            return self._maturity_from_weights()
        # A fitted Linf can lie far beyond any fish, and is then no guide to the size of adults.
        oldest = self.oldest_age if self.provenance.last_age_by_group else None
        if "Lmat" in growth and (growth["Lmat"] < growth["Linf"]).all():
            length, what = growth["Lmat"], "Lmat"
        elif oldest is None:
            length, what = _MATURE_SHARE * growth["Linf"], "two thirds of Linf"
        else:
            length = _MATURE_SHARE * self.curve.length(growth, self.greatest_over_years(oldest))
            what = "two thirds of the oldest fish's length"
        return Maturity(self.curve.age(growth, length).clip(min=0), f"the age at {what}")

    def _maturity_from_weights(self) -> Maturity | None:
        """Weight goes as the cube of length. A table's last age says nothing of longevity."""
        if not (self.has_weights_at_age and self.has_stated_tmax):
            return None
        weight = self.draws[WEIGHT_AT_AGE].mean("year")
        first = weight["age_class"].where(weight >= _MATURE_SHARE**3 * weight.max()).min()
        return Maturity(self.zeros + first, "the age at two thirds of full length")

    @cached_property
    def last_adult_age(self) -> xr.DataArray | None:
        """A tmax that was stated, or else the age of the oldest fish."""
        last = self.draws["tmax"].median(SAMPLE) if self.has_stated_tmax else self.oldest_age
        return None if last is None else self.greatest_over_years(last)

    @cached_property
    def first_adult_age(self) -> xr.DataArray | None:
        """Each draw's age at maturity. Years share one, so as to be compared over like ages."""
        if self.maturity is None:
            return None
        first = self.maturity.age
        first = first.mean("year") if "year" in first.dims else first
        return xr.ufuncs.minimum(first, _LATEST_MATURITY * self.end_of_life)

    @property
    def end_of_life(self) -> xr.DataArray:
        return (
            xr.DataArray(_BEYOND_ANY_FISH) if self.last_adult_age is None else self.last_adult_age
        )

    @property
    def adult_ages(self) -> tuple[xr.DataArray, xr.DataArray] | None:
        """Each draw's first and last age as an adult, if it has a size at those ages."""
        if self.first_adult_age is None or (
            self.adult_growth is None and not self.has_weights_at_age
        ):
            return None
        return self.first_adult_age, self.end_of_life
