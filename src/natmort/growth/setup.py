"""Fish and options, checked and made ready for a model. Nothing here loads PyMC."""

import dataclasses

import numpy as np
import pandas as pd
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgesRecord
from natmort.ages.screening import screened
from natmort.ages.statistics import last_age
from natmort.core.draws import as_draws
from natmort.core.joining import on_the_clock
from natmort.core.length_unit import needs_length_unit
from natmort.core.netcdf import opened
from natmort.core.provenance import Provenance
from natmort.core.types import TableSource
from natmort.errors import InputError, collect_warnings
from natmort.growth.design.capture import clock_of
from natmort.growth.error_laws import ERROR_LAWS, Scatter
from natmort.growth.landmarks import Landmarks
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import resolve_priors
from natmort.growth.rows import Sample, sample_of
from natmort.tables.fish import Fish
from natmort.tables.reader import as_fish


class Setup:
    """It has the parts of a ``Sample``. ``groups`` are the model's, in one list.

    ``maturity`` holds draws that are to join the fit's.
    """

    def __init__(
        self, data: Fish | TableSource, options: GrowthOptions, is_own_model: bool = False
    ) -> None:
        self.maturity = _maturity_draws(options.checked())
        with collect_warnings() as self.warnings:
            fish = as_fish(data, options.by, options.trust_ages)
            sample = sample_of(fish, options, is_own_model or bool(options.effects))
            self.fish = sample.fish
            self.options = sample.options
            self.sample_ages = sample.ages
            self.rows = sample.rows
            self.grouping = sample.grouping
            self.groups = sample.grouping.labels
            self.clusters = sample.clusters
            self.design = sample.design
            self.profiles = sample.profiles
            self.entries = sample.entries
            self.landmarks = landmarks_of(sample, options)
            if options.anchor is not None and self.maturity is not None:
                self._anchor_on(self.maturity)
            self.priors = resolve_priors(self.landmarks, self.options)

    @property
    def scatter(self) -> Scatter:
        law = ERROR_LAWS[self.options.errors]
        return Scatter(law, self.options.spread, self.landmarks.reference_length)

    def row_of_each_fish(self) -> pd.Series:
        """In the table's order, so that a fish has the same place under every model."""
        return self.entries["row"].repeat(self.entries["count"])

    def give_each_fish_a_row(self) -> None:
        row = self.row_of_each_fish()
        each = self.rows.assign(count=1, effective=self.rows["effective"] / self.rows["count"])
        self.rows = each.iloc[row].reset_index(drop=True)
        if self.clusters is not None:  # alike fish have one score, so the first stands for all
            first = np.unique(row, return_index=True)[1]
            members = self.clusters.members.assign(row=lambda x: first[x["row"]])
            self.clusters = dataclasses.replace(self.clusters, members=members)
        self.entries = pd.DataFrame({"row": np.arange(row.size), "count": 1}, row.index)

    def _anchor_on(self, maturity: xr.Dataset) -> None:
        """Make a maturity fit the priors of Lmat and tmat, unless they are given."""
        if "group" in maturity.dims:
            raise InputError("An anchor needs a maturity fit without groups. Fit each group alone.")
        if (of_maturity := Provenance.of(maturity)).unit != self.fish.length_unit:
            source = of_maturity.source if self.fish.length_unit == "cm" else self.fish.source
            raise needs_length_unit("An anchor on this maturity fit", source)
        maturity = on_the_clock(maturity, self._clock())
        priors = {}
        for name in ("Lmat", "tmat"):
            logs = np.log(maturity[name].values)
            priors[name] = {
                "dist": "lognormal",
                "median": np.exp(logs.mean()),
                "log_sd": logs.std(),
            }
        self.options = self.options.changed(priors=priors | (self.options.priors or {}))
        self.warnings += Provenance.of(maturity).warnings_and_notes
        self.maturity = None

    def _clock(self) -> Provenance:
        return clock_of(self.rows, self.options, self.fish.source)

    def provenance(self) -> Provenance:
        """What a fit of this model rests on."""
        options = self.options
        aged = self.rows.dropna(subset="age")
        oldest = aged.groupby("series")["age"].max().to_dict()
        fitted = min(int(aged["count"].sum()), self.fish.n_fish)
        return Provenance(
            **self._clock().model_dump(exclude_unset=True),
            simulated=self.fish.simulated,
            length_unit=self.fish.length_unit,
            n_fish=fitted,
            dropped=self._dropped(fitted),
            youngest_age=self.landmarks.youngest_age,
            oldest_age=self.landmarks.oldest_age,
            oldest_by_group=oldest,
            last_age_by_group={group: self._last_age(group, x) for group, x in oldest.items()},
            shortest=self.rows["length"].min(),
            longest=self.rows["length"].max(),
            curve=options.curve,
            errors=options.errors,
            spread=options.spread,
            reference_length=self.landmarks.reference_length,
            equivalent_k="none" if options.curve == "vb" else options.equivalent_k,
            priors=self.priors.as_dict(),
            design=self.design.description,
            corrected=self.design.corrects or self.design.is_weighted,
            years_with_fish=tuple(self.grouping.years) or None,
            drifting=options.drifting or None,
        )

    def ages(self) -> AgesRecord:
        """The ages of the fish, which go with the fit's draws."""
        return AgesRecord(sample_ages=self.sample_ages)

    def _last_age(self, group: str, oldest_fitted: float) -> float:
        ages = screened(self.sample_ages, group if group in self.sample_ages.by_group else ALL_FISH)
        return oldest_fitted if ages.plus_age is None else max(oldest_fitted, last_age(ages))

    def _dropped(self, fitted: int) -> dict[str, int]:
        dropped = dict(self.fish.dropped)
        if self.options.is_stratified:
            dropped.pop("no age", None)  # this design uses them
        if fitted < self.fish.n_fish:
            why = "no group label, or a length class cut by a limit (fish)"
            dropped[why] = self.fish.n_fish - fitted
        return dropped

    def observed(self) -> xr.Dataset:
        """The rows, as a fit keeps them."""
        names = {"label": "series"} if self.grouping.series else {}
        names |= {"year": "year"} if self.grouping.years else {}
        names |= {name: name for name in ("age", "length", "count")}
        columns = {name: ("pair", np.asarray(self.rows[key])) for name, key in names.items()}
        return xr.Dataset(columns, coords={"pair": np.arange(len(self.rows))})


def landmarks_of(sample: Sample, options: GrowthOptions) -> Landmarks:
    """With ageing error, the youngest age is the youngest that a fish could truly be."""
    landmarks = Landmarks.of(sample.rows.dropna(subset="age"), options.reference_length)
    if sample.design.readings is None:
        return landmarks
    youngest_possible = float(sample.design.readings.index[0] + sample.rows["offset"].min())
    if youngest_possible == 0 and options.spread == "age":
        raise InputError("`spread` 'age' is undefined at age 0, which the ageing matrix allows.")
    return dataclasses.replace(landmarks, youngest_age=youngest_possible)


def _maturity_draws(options: GrowthOptions) -> xr.Dataset | None:
    if options.maturity is not None:
        return as_draws(opened(options.maturity), ["Lmat", "tmat"])
    if options.equivalent_k == "maturity" and options.anchor is None:
        raise InputError("`equivalent_k` 'maturity' needs a maturity fit, or anchor='maturity'.")
    return None
