"""Fish and options, checked and made ready for a growth model. Nothing here loads PyMC."""

import dataclasses

import numpy as np
import pandas as pd
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgesRecord
from natmort.ages.screening import screened
from natmort.ages.statistics import last_age
from natmort.core import limits
from natmort.core.draws import as_draws
from natmort.core.joining import align_age_at_maturity
from natmort.core.netcdf import opened
from natmort.core.priors import Prior
from natmort.core.provenance import Provenance, needs_length_unit
from natmort.core.traits import OF_INCREMENTS
from natmort.core.types import TableSource
from natmort.errors import InputError, collect_warnings, listing, note, say, warn
from natmort.growth.capture import fill_time_of_capture, record_age_scale, time_since_birthday
from natmort.growth.clusters import find_clusters
from natmort.growth.covariates import find_profiles
from natmort.growth.curves import CURVES, OTHER_RATES
from natmort.growth.design import build_design
from natmort.growth.error_laws import ERROR_LAWS, Scatter
from natmort.growth.grouping import assign_groups, check_groups
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import SampleSummary, resolve_priors
from natmort.growth.recorded_ages import fish_for_growth, sample_ages
from natmort.growth.stratification import (
    add_length_frequency,
    effective_counts,
    fish_caught,
    share_beyond_the_aged,
    sign_of_stratification,
)
from natmort.growth.tagged import TaggedFish
from natmort.tables.datras import RAISED
from natmort.tables.fish import Fish
from natmort.tables.increments import read_increments
from natmort.tables.reader import as_fish

# Fish that agree in all of these share a row. ``age`` is the true age, of which ``offset`` is the
# time since the birthday. ``grouping`` explains the first four, and ``covariates`` the last.
_KEYS = ["label", "series", "year", "among", "age", "offset", "length", "profile"]
# A stratified fit gives every measured fish one of the ages that were read, so whole year classes
# that were never aged would bend its curve.
_MOST_BEYOND_THE_AGED = 0.05
_SHRINKING = -0.1  # the rank correlation of length with age, if it is 3 standard errors below 0
_MOST_TERMS_UNASKED = 50_000  # kinds of unaged fish, times their possible ages: a few minutes


class Setup:
    """Everything that a growth model is built from.

    Attributes
    ----------
    fish, sample_ages
        The fish without any that were screened out; and the ages of them all.
    options
        The user's options, with the design settled.
    rows
        One row for each distinct kind of fish, with its ``count``. Its ``effective`` count is its
        weight in the likelihood, and differs only in a weighted design.
    entries
        The fitted fish in the table's order, each with its ``position`` there and its ``row``.
    grouping, groups
        The groups; and their labels in one list, as the model has them.
    design, clusters, profiles
        How the fish were sampled, which hauls or years they came from, and their covariates.
    summary, priors
        The sample's typical ages and lengths, and the model's priors.
    tags
        The increments of tagged fish, if any.
    maturity
        Draws of maturity that are to join the fit's, if any.
    warnings
        What was said on the way.
    """

    def __init__(
        self, data: Fish | TableSource, options: GrowthOptions, is_own_model: bool = False
    ) -> None:
        self.maturity = _open_maturity(options.checked())
        # A model of the user's own may allow for its design already, so none is chosen for it.
        self._is_own_model = is_own_model or bool(options.effects)
        with collect_warnings() as self.warnings:
            fish = as_fish(data, options.by, options.trust_ages)
            if fish.aged.empty:
                raise InputError(
                    f"Ages are missing from {fish.source}, and a growth curve needs them. If a "
                    "column holds them, name it with `age_col`. Lengths alone give no K. For M, "
                    "use recommend with a `taxon`; for an upper bound on length, fit_asymptote."
                )
            fish = add_length_frequency(fish, options)
            options = fill_time_of_capture(fish, options)
            self.sample_ages = sample_ages(fish, options)
            self._choose_design(fish, options)
            self.summary = self._summarise()
            if options.anchor is not None and self.maturity is not None:
                self._anchor_on(self.maturity)
            self.tags = None if options.increments is None else self._add_tags()
            self.priors = resolve_priors(self.summary, self.options)

    def _choose_design(self, fish: Fish, options: GrowthOptions) -> None:
        """Tabulate the fish under the design that is stated, or else the one that they show."""
        is_stratified = self.sample_ages.is_stratified
        may_correct = options.is_stratified or not self._is_own_model
        if is_stratified and RAISED in fish.table and may_correct:
            self._tabulate_weighted(fish, options)
            return
        if is_stratified and not options.is_stratified:
            try:
                self._tabulate_stratified(fish, options)
                return
            except InputError as fault:
                warn(
                    "looks-stratified",
                    f"The aged fish of {fish.source} were chosen by length, and their ages were "
                    "weighted for that. But the growth fit ignores it, which can move K by a "
                    f"fifth. It could not take `design` 'length-stratified': {fault.template}",
                )
        elif (
            options.design == "auto" and not is_stratified and (why := sign_of_stratification(fish))
        ):
            warn(
                "looks-stratified",
                f"{fish.source} looks length-stratified: {why}. That can move K, and M, by a "
                "fifth. Add the fish that were only measured, as `length_frequency` or with a "
                "blank age; or set `design` to 'length-stratified' or 'random'.",
            )
        if fish.n_unaged and not is_stratified:
            note(
                "rows-left-out",
                f"{fish.n_unaged:,} fish with no age were left out. If the others were chosen for "
                "ageing by their length, set `design` to 'length-stratified'.",
            )
        self._tabulate(fish, options)

    def _tabulate_weighted(self, fish: Fish, options: GrowthOptions) -> None:
        """Weight the fish by a survey's catch, which makes them like a random sample."""
        random = options.changed(design="random", length_frequency=None)
        self._tabulate(fish, random, is_weighted=True)
        note(
            "stratified",
            "The aged fish were chosen by length, so each was weighted by the survey's catch at "
            f"its length. They are then worth {self.rows['effective'].sum():,.0f} fish taken at "
            "random. To turn that off, set `design` to random.",
        )

    def _tabulate_stratified(self, fish: Fish, options: GrowthOptions) -> None:
        """Take the sample as stratified, though the user did not ask; or raise why not."""
        if self._is_own_model:
            raise InputError("a model of your own gets only the design that you state.")
        if (share := share_beyond_the_aged(fish.table)) > _MOST_BEYOND_THE_AGED:
            raise InputError(
                f"{share:.0%} of the measured fish are of lengths at which none was aged."
            )
        with collect_warnings(mute=True) as said:
            self._tabulate(fish, options.changed(design="length-stratified"))
        unaged = self.rows[self.rows["age"].isna()]
        groups = np.where(unaged["among"] > 0, len(self.grouping.series), 1)
        if groups.sum() * fish.aged["age"].max() > _MOST_TERMS_UNASKED:
            raise InputError("with these options that could take hours, so it must be stated.")
        note(
            "stratified",
            f"The aged fish were chosen by length, as the {fish.n_unaged:,} unaged ones show. So "
            "growth was fitted to both, and the ages were weighted. To turn that off, set `design` "
            "to random.",
        )
        say(said)

    def _tabulate(self, fish: Fish, options: GrowthOptions, is_weighted: bool = False) -> None:
        """Screen and group the fish, keep those that the design uses, and count them into rows."""
        self.options = options
        self.fish = fish = fish_for_growth(fish, self.sample_ages, options)
        ages = fish.aged["age"]
        limits.AGE.check(ages.max(), f"Row {ages.idxmax()} of {fish.source}")
        table, self.grouping = assign_groups(fish, options, time_since_birthday(fish, options))
        self.groups = self.grouping.labels
        aged = table[table["age"].notna()]
        _check_range(aged, fish.source, options)
        if options.bin_label == "lower" and any(x.code == "length-classes" for x in fish.notes):
            raise InputError(
                f"The lengths of {fish.source} were moved to the middles of their classes as they "
                "were read, so leave out `bin_label`."
            )

        self.design = build_design(fish, options, is_weighted)
        used = table if options.is_stratified else aged
        if (selection := self.design.selection) is not None:
            used = used[used["length"].between(selection.low, selection.high, "left")]
            if used["age"].nunique() < 3:
                raise InputError("Fewer than 3 distinct ages are left within the size limits.")
        if not options.bin_width:
            used = self.design.on_grid(used)
        positions = used["position"].to_numpy()
        profile, self.profiles = find_profiles(fish, positions, options)
        used = used.assign(profile=profile, effective=used["count"].astype(float))
        if is_weighted and (caught := fish_caught(fish.table)) is not None:
            used["effective"] = effective_counts(used, caught[positions])

        alike = used.groupby(_KEYS, as_index=False, dropna=False)
        self.rows = alike[["count", "effective"]].sum()
        self.entries = used.assign(row=alike.ngroup().to_numpy())
        check_groups(self.rows, self.grouping, options)
        self.clusters = find_clusters(fish, self.entries, options, self._is_own_model)
        is_limited = selection is not None and selection.misses_large_fish(fish.table["length"])
        self.sample_ages = self.sample_ages.model_copy(update={"has_upper_limit": is_limited})

    def _add_tags(self) -> TaggedFish:
        """Read the increments as the fish were read, and hand them their own priors."""
        options, fish = self.options, self.fish
        increments = read_increments(options.increments, fish.options, options.date_format, fish)  # type: ignore[arg-type]
        of_fish = dict(options.priors or {})
        of_tags = {name: of_fish.pop(name) for name in OF_INCREMENTS if name in of_fish}
        self.options = options.changed(priors=of_fish or None)
        return TaggedFish(increments, options.by, of_tags, self.groups)

    def _summarise(self) -> SampleSummary:
        """Summarise the aged fish. With ageing error, the youngest age is the least possible."""
        summary = SampleSummary.from_fish(
            self.rows.dropna(subset="age"), self.options.reference_length
        )
        if self.design.readings is None:
            return summary
        youngest_possible = float(self.design.readings.index[0] + self.rows["offset"].min())
        if youngest_possible == 0 and self.options.spread == "age":
            raise InputError(
                "`spread` 'age' is undefined at age 0, which the ageing matrix allows."
            )
        return dataclasses.replace(summary, youngest_age=youngest_possible)

    @property
    def scatter(self) -> Scatter:
        law = ERROR_LAWS[self.options.errors]
        return Scatter(law, self.options.spread, self.summary.reference_length)

    def row_of_each_fish(self) -> pd.Series:
        """Each fish's row, in the table's order, so that it has one place under every model."""
        return self.entries["row"].repeat(self.entries["count"])

    def give_each_fish_a_row(self) -> None:
        """Repeat each row once for each of its fish, as PyMC's pointwise log-likelihood needs."""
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
        maturity = align_age_at_maturity(maturity, self._age_scale())
        priors = {}
        for name in ("Lmat", "tmat"):
            logs = np.log(maturity[name].values)
            priors[name] = Prior("lognormal", (np.exp(logs.mean()), logs.std())).as_dict()
        self.options = self.options.changed(priors=priors | (self.options.priors or {}))
        self.warnings += Provenance.of(maturity).warnings_and_notes
        self.maturity = None

    def _age_scale(self) -> Provenance:
        return record_age_scale(self.rows, self.options, self.fish.source)

    def provenance(self) -> Provenance:
        """What a fit of this model rests on."""
        options = self.options
        aged = self.rows.dropna(subset="age")
        oldest = aged.groupby("series")["age"].max().to_dict()
        fitted = min(int(aged["count"].sum()), self.fish.n_fish)
        return Provenance(
            **self._age_scale().model_dump(exclude_unset=True),
            simulated=self.fish.simulated,
            length_unit=self.fish.length_unit,
            n_fish=fitted,
            dropped=self._dropped(fitted),
            youngest_age=self.summary.youngest_age,
            oldest_age=self.summary.oldest_age,
            oldest_by_group=oldest,
            last_age_by_group={group: self._last_age(group, x) for group, x in oldest.items()},
            shortest=self.rows["length"].min(),
            longest=self.rows["length"].max(),
            curve=options.curve,
            errors=options.errors,
            spread=options.spread,
            reference_length=self.summary.reference_length,
            equivalent_k=options.equivalent_k if options.curve in OTHER_RATES else "none",
            priors=self.priors.as_dict(),
            design=self.design.description,
            corrected=self.design.corrects or self.design.is_weighted,
            scored=self._describe_likelihood(),
            years_with_fish=tuple(self.grouping.years) or None,
            drifting=options.drifting or None,
        )

    def _describe_likelihood(self) -> str | None:
        parts = {
            f"bins of {self.options.bin_width}": self.options.bin_width,
            "age": self.design.readings is not None,
            "given length": self.design.given_length,
            "weighted": self.design.is_weighted,
        }
        return ", ".join(part for part, applies in parts.items() if applies) or None

    def ages(self) -> AgesRecord:
        """The ages of the fish, which go with the fit's draws."""
        return AgesRecord(sample_ages=self.sample_ages)

    def _last_age(self, group: str, oldest_fitted: float) -> float:
        """The last age that a group is known to reach, which lies beyond any plus group's own."""
        ages = screened(self.sample_ages, group if group in self.sample_ages.by_group else ALL_FISH)
        return oldest_fitted if ages.plus_age is None else max(oldest_fitted, last_age(ages))

    def _dropped(self, fitted: int) -> dict[str, int]:
        """The numbers left out of the fit, by reason."""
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


def _open_maturity(options: GrowthOptions) -> xr.Dataset | None:
    if options.maturity is not None:
        return as_draws(opened(options.maturity), ["Lmat", "tmat"])
    if options.equivalent_k == "maturity" and options.anchor is None:
        raise InputError("`equivalent_k` 'maturity' needs a maturity fit, or anchor='maturity'.")
    return None


def _check_range(aged: pd.DataFrame, source: str, options: GrowthOptions) -> None:
    """Refuse fish whose ages and lengths cannot show growth."""
    ages = np.unique(aged["age"])
    if ages.size < 3:
        raise InputError(
            f"A growth curve needs at least 3 distinct ages, but {source} has only "
            f"{listing(ages)}. Add fish of other ages."
        )
    if aged["length"].nunique() < 3:
        raise InputError(
            f"The fish in {source} have only the lengths {listing(aged['length'].unique())}, "
            "which cannot show growth. Check that the right column was read."
        )
    _refuse_shrinking(aged, source)
    months = np.unique(np.round(ages * 12) % 12)
    if CURVES[options.curve].seasons and months.size < 3:
        raise InputError(
            f"The `curve` {options.curve} needs fish from at least 3 months of the year, and the "
            f"ages in {source} show {months.size}. Give ages with fractions, or say when each fish "
            "was caught, with `month_col` or `date_col`."
        )
    if options.spread == "age" and ages[0] == 0:
        raise InputError(
            f"`spread` 'age' is undefined at age 0, which row {aged['age'].idxmin()} of "
            f"{source} holds. Use `spread` 'length' or 'constant'."
        )


def _refuse_shrinking(aged: pd.DataFrame, source: str) -> None:
    """Refuse fish whose length clearly falls with age, as when columns were sorted apart."""
    covariance = np.cov(aged["age"].rank(), aged["length"].rank(), aweights=aged["count"])
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    standard_error = np.sqrt(max(1 - correlation**2, 0) / (aged["count"].sum() - 2))
    if correlation < min(_SHRINKING, -3 * standard_error):
        raise InputError(
            f"The fish in {source} shrink as they age: older ones are shorter (rank correlation "
            f"{correlation:.2f}). No growth curve fits that. Check that the columns hold age and "
            "length, and were not sorted apart. To use the ages alone, set `length_col` to none."
        )
