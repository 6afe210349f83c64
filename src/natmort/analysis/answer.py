"""An analysis's one adult M for each group, with the evidence for it, in a biologist's words.

The printout, the report and the app share these sentences, which name settings in backticks.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgesRecord, SampleAges
from natmort.analysis.old_and_new import OLD, OldAndNew, Pair
from natmort.analysis.tables import mortality_table
from natmort.core.digits import estimate_and_interval, figures, interval, rate
from natmort.core.draws import case_dims, each_place, label_of, mean_over_years
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.errors import Caveat, listing, name_of_group
from natmort.estimators.catalogue import RECOMMENDED
from natmort.mortality.recommended import gather_doubts
from natmort.mortality.record import (
    Lognormal,
    MortalityRecord,
    Recommendation,
    recommendation_at,
    select_recommendations,
)

WHAT_NATMORT_DID = "What natmort did"
BE_CAREFUL = "Be careful of"

_MOST_NAMED = 4  # groups in one sentence
_FISHING = {"none": "F = 0", "light": "F = M/2", "moderate": "F = M", "heavy": "F >= 2M"}
ABOUT_A_BATCH = (
    "Each stock's report has its notes and warnings. Unless `exploitation` is stated, it also has "
    "M under each level of fishing: stating that narrows the interval."
)
_HOW_K_WAS_FOUND = {
    "projection": "by projecting the curve onto one over the ages sampled",
    "maturity": "from the length and age at maturity",
    "birth": "by matching the growth rate at birth",
}
_COLUMNS = ["source", "median", "low", "high", "log_sd", "weight"]
_ROUNDING_ERROR = 1e-9  # a log-SD below this is that of a constant


class Drawn(NamedTuple):
    """The median of some draws of M, their 95% interval, and the mean and SD of their log."""

    median: float
    low: float
    high: float
    log_median: float
    log_sd: float

    @classmethod
    def summarise(cls, M: xr.DataArray) -> Self:
        low, median, high = np.quantile(M.values, [0.025, 0.5, 0.975]).tolist()
        return cls(median, low, high, float(np.log(M.values).mean()), float(np.log(M.values).std()))


class Group(NamedTuple):
    """One group's own adult M, and the recommended one. Its ``name`` is such as "females"."""

    label: str | None
    name: str | None
    own: Drawn | None
    recommended: Recommendation | None


class Headline(NamedTuple):
    """One group's adult M, as text. One that is fixed has no interval and no prior."""

    whose: str | None
    median: str
    interval: str = ""
    prior: str = ""

    @classmethod
    def write(cls, whose: str | None, M: Lognormal | Drawn, is_fixed: bool = False) -> Self:
        if is_fixed or M.log_sd < _ROUNDING_ERROR:
            return cls(whose, rate(M.median))
        prior = f"log-median {M.log_median:.3f}, log-SD {figures(M.log_sd, 2)}"
        return cls(whose, *estimate_and_interval(M.median, M.low, M.high), prior)


class Question(NamedTuple):
    """What natmort asks the user, and M under each reply."""

    text: str
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Answer:
    """A dataset of M, with the records of how it was made. Over years, adult M is their mean."""

    m: xr.Dataset
    record: MortalityRecord
    provenance: Provenance
    sample_ages: SampleAges | None
    old_and_new: OldAndNew | None = None

    @classmethod
    def read(cls, m: xr.Dataset) -> Self:
        record = MortalityRecord.of(m)
        record = record.model_copy(update={"recommended": select_recommendations(record, m)})
        return cls(m, record, Provenance.of(m), AgesRecord.of(m).sample_ages)

    @cached_property
    def groups(self) -> list[Group]:
        m = mean_over_years(self.m[["M_adult"]]) if "M_adult" in self.m else None
        labels = [str(label) for label in self.m["group"].values] if "group" in self.m.dims else []
        groups = []
        for at, place in each_place(self.m, [dim for dim in case_dims(self.m) if dim != "year"]):
            label = label_of(at)
            name = name_of_group(label, labels) if label in labels else label
            own = None if m is None else Drawn.summarise(m["M_adult"].isel(place))
            groups.append(Group(label, name, own, recommendation_at(self.record.recommended, at)))
        return groups

    @cached_property
    def levels(self) -> list[tuple[str | None, Recommendation]]:
        """Each recommendation once, with the name of its group. Years share one."""
        levels = {}
        for group in self.groups:
            if (level := group.recommended) is not None:
                levels[level.group] = (
                    group.name if level.group == group.label else level.group,
                    level,
                )
        return list(levels.values())

    @property
    def _own_sd(self) -> float | None:
        return (self.record.recipe or {}).get("method_sd")

    @property
    def level_from(self) -> str | None:
        """The estimator or target that sets the level of M."""
        return self.record.scaling.target if self.record.scaling else self.record.estimator

    @property
    def is_recommended(self) -> bool:
        """Whether adult M is the recommended one, whichever estimator gives the shape."""
        record = self.record
        is_over_ages = record.scaling is not None and record.scaling.first_age is not None
        has_own_error = record.method_error == "off" or (self._own_sd and not record.scaling)
        return self.level_from == RECOMMENDED and not (is_over_ages or has_own_error)

    # The headline

    @property
    def method(self) -> str:
        """What gave M, such as "charnov, scaled to hamel_cope_tmax"."""
        record = self.record
        scaled = f", scaled to {record.scaling.target}" if record.scaling else ""
        calibrated = f", calibrated on {record.calibrated_on}" if record.calibrated_on else ""
        error = f", with your log-SD of {self._own_sd:g}" if self._own_sd else ""
        if record.method_error == "off":
            error = ", without its method error" if record.estimator == RECOMMENDED else ""
        return f"{record.estimator}{calibrated}{scaled}{error}"

    @property
    def title(self) -> str:
        moved = {x.column: x.at for x in self.provenance.slopes or () if x.at != x.mean}
        where = "".join(f", where {column} is {x:g}" for column, x in moved.items())
        if self.is_recommended:
            return f"Recommended adult M{where}"
        return f"{'Adult M' if self.headlines else 'M'} by {self.method}{where}"

    @property
    def headlines(self) -> list[Headline]:
        if self.is_recommended:
            return [Headline.write(name, level) for name, level in self.levels]
        is_fixed = self.record.scaling is not None and self.record.scaling.is_fixed
        return [Headline.write(x.name, x.own, is_fixed) for x in self.groups if x.own is not None]

    def table(self) -> pd.DataFrame:
        """For each group: the evidence, the recommended M, any other of this run, and the old."""
        rows = []
        for group in self.groups:
            sources: list[tuple[str, Lognormal | Drawn, float]] = []
            if (recommended := group.recommended) is not None:
                sources += [(line.source, line, line.weight) for line in recommended.evidence]
                sources.append((RECOMMENDED, recommended, 1.0))
            if group.own is not None and self.method != RECOMMENDED:
                sources.append((f"this run: {self.record.estimator}", group.own, 0.0))
            rows += [
                (group.label, source, M.median, M.low, M.high, M.log_sd, weight)
                for source, M, weight in sources
            ]
            rows += [
                (group.label, source, M, np.nan, np.nan, np.nan, 0.0)
                for source, M in self.old_adult_m(group.label).items()
            ]
        table = pd.DataFrame(rows, columns=["group", *_COLUMNS])
        return table if self.groups[0].label is not None else table[_COLUMNS]

    # The assessment's M

    def old_adult_m(self, group: str | None) -> dict[str, float]:
        """The assessment's adult M beside a group, named by its fish if it has several kinds."""
        pairs = [x for x in self.old_and_new.pairs if x.group == group] if self.old_and_new else []
        names = [f"{OLD}: {x.fish}" if len(pairs) > 1 else OLD for x in pairs]
        return {name: x.adult_m for name, x in zip(names, pairs, strict=True) if x.adult_m}

    def name_of_pair(self, pair: Pair) -> str | None:
        """Such as "females". It is None if there is only one pair."""
        group = next(x.name for x in self.groups if x.label == pair.group)
        names = dict.fromkeys(x for x in (group, pair.fish) if x not in (None, "all fish"))
        return ", ".join(map(str, names)) or None

    def list_old_adult_m(self) -> str:
        """Such as "0.19 for females, 0.21 for males"."""
        pairs = self.old_and_new.pairs if self.old_and_new else []
        values = {self.name_of_pair(x): figures(x.adult_m, 3) for x in pairs if x.adult_m}
        return for_each(values.items()) if len({*values.values()}) != 1 else max(values.values())

    def beside_assessment(self) -> str:
        """Set the assessment's adult M beside this one."""
        if (both := self.old_and_new) is None:
            return ""
        if not (old := self.list_old_adult_m()):
            return f"Your assessment, {both.record.source}, has an M that changes with age."
        is_inside = [
            new.low <= M <= new.high
            for group in self.groups
            if (new := group.recommended if self.is_recommended else group.own) is not None
            for M in self.old_adult_m(group.label).values()
        ]
        where = "within" if all(is_inside) else "partly outside" if any(is_inside) else "outside"
        has_interval = any(x.interval for x in self.headlines)
        verdict = f" That is {where} the new interval." if has_interval else ""
        return f"Your assessment, {both.record.source}, has an adult M of {old}.{verdict}"

    # The recommended M

    def beside_recommended(self) -> str:
        """Set the recommended M beside an M that is another."""
        if self.is_recommended or not self.levels:
            return ""
        values = for_each(
            (name, f"{rate(x.median)} ({interval(x.low, x.high)})") for name, x in self.levels
        )
        return f"For comparison, the recommended M is {values}."

    def doubts(self) -> list[Caveat]:
        """What is unusual about the evidence for the recommended M."""
        return gather_doubts([level for _, level in self.levels])

    def fishing_question(self) -> Question | None:
        """It is asked when M takes its level from the ages, and fishing was not stated."""
        levels = [(name, level) for name, level in self.levels if level.by_exploitation]
        if self.level_from != RECOMMENDED or not levels:
            return None
        rows = [
            {"Fishing": name or "adult M"}
            | {f"{x} ({_FISHING[x]})": rate(M) for x, M in level.by_exploitation.items()}
            for name, level in levels
        ]
        return Question(
            "How hard was the stock fished while these fish lived? The ages cannot show that, and "
            "stating it with `exploitation` narrows the interval. M would then be:",
            pd.DataFrame(rows),
        )

    def cautions_on_ages(self) -> list[str]:
        """What holds whenever the recommended M rests on a sample's ages."""
        levels = [level for _, level in self.levels if level.rests_on_ages]
        if not levels:
            return []
        cautions = [
            "If the gear or the area misses the stock's oldest fish, M is too high.",
            "If your assessment fits these same ages, this prior counts them twice.",
        ]
        if (stated := levels[0].exploitation) is not None:
            cautions.insert(
                0, f"M rests on the fishing that you stated: {stated} ({_FISHING[stated]})."
            )
        sample = self.sample_ages
        if (
            sample is not None
            and sample.is_stratified
            and sample.by_group[ALL_FISH].weighted is None
        ):
            cautions.append(
                "Ageing was stratified by length, and the ages were used unweighted. That tends "
                "to put M about 15% low."
            )
        if len(levels) > 1:
            cautions.append("Ages are only weak evidence that M differs between groups.")
        return cautions

    def what_would_narrow(self) -> str:
        """Said of the group whose M is least sure."""
        name, level = max(self.levels, key=lambda named: named[1].log_sd, default=(None, None))
        if level is None or not level.would_narrow:
            return ""
        (best, best_sd), *others = level.would_narrow.items()
        it = "it" if self.is_recommended else "the recommended M"
        text = f"What would narrow {it} most is {best}. The log-SD would be {best_sd:.2f}"
        text += f" for {name}." if name else "."
        for other, sd in others[:1]:
            text += f" With {other} it would be {sd:.2f}."
        return text

    # M at age

    @property
    def what_ages_are(self) -> str:
        if WEIGHT_AT_AGE in self.m:
            return "These are age classes, and M holds all year"
        return "These are exact ages, and an export gives M for age classes"

    def about_the_shape(self) -> str:
        """How M changes with age, and which ages are those of adults."""
        by_year = "year" in self.m.dims
        at_age = mean_over_years(self.m)
        by_age = mortality_table(at_age)
        medians = at_age["M"].median(SAMPLE)
        if medians.sizes["age"] > 1 and (medians.max("age") - medians.min("age") < 1e-9).all():
            is_shapeless = self.record.estimator == RECOMMENDED
            why = ", since a shape by age needs Linf, K and t0" if is_shapeless else ""
            return f"M is the same at every age{why}."
        sentences = [] if case_dims(at_age) else [_from_young_to_old(by_age)]
        if spans := [(name, x.adult_ages) for name, x in self.levels if x.adult_ages]:
            ages = for_each(
                (name, f"{first:.2g} and over" if last is None else f"{first:.2g} to {last:.3g}")
                for name, (first, last) in spans
            )
            sentences.append(f"Adult M is the mean over the survivors of ages {ages}.")
        if by_year and sentences:
            sentences.append("That is averaged over the years.")
        if self.is_recommended and (by_year or len(self.levels) < len(self.groups)):
            sentences.append(
                "Years share one level, as one year's ages reflect fishing and chance."
            )
        return " ".join(sentences)

    def about_the_level(self) -> list[str]:
        """How M was scaled, and what its ages count."""
        sentences = [f"M is scaled to {self.record.scaling}."] if self.record.scaling else []
        if WEIGHT_AT_AGE in self.m:
            years = self.provenance.weights_smoothed_over
            smoothed = f", as a running mean over {years} years" if years else ""
            sentences.append(f"Each age class has the M of its mean weight in that year{smoothed}.")
            sentences.append(about_the_weights(self.m[WEIGHT_AT_AGE]))
        if self.provenance.age_clock == "whole":
            sentences.append(
                "Ages are as read, so M at an age is for that age class when it was caught."
            )
        return sentences

    def about_the_uncertainty(self) -> str:
        if self.record.method_error == "off":
            return "Method error is off, so these intervals are far narrower than the truth."
        if self.record.scaling is not None and self.record.scaling.is_fixed:
            return "The target is taken as exact, so any interval is only that of the shape."
        if WEIGHT_AT_AGE in self.m:
            return "The weights are taken as known. Method error is shared by every year and age."
        share = float(np.median(self.m["trait_share"]))
        percent = "under 1%" if share < 0.01 else f"{share:.0%}"
        advice = "would hardly narrow M" if share < 0.1 else "would narrow M"
        return (
            f"Of the variance of ln M, {percent} is trait error and the rest is method error, so "
            f"more precise traits, as from ageing more fish, {advice}."
        )


def evidence_table(level: Recommendation) -> pd.DataFrame:
    rows = [
        {
            "Evidence": f"{line.source} ({line.basis})",
            "M": rate(line.median),
            "95% interval": interval(line.low, line.high),
            "Weight": "check" if line.is_check else f"{line.weight:.0%}",
        }
        for line in level.evidence
    ]
    return pd.DataFrame(rows)


def _from_young_to_old(by_age: pd.DataFrame) -> str:
    """M at the first and the last age that is not extrapolated."""
    inside = by_age if by_age["extrapolated"].all() else by_age[~by_age["extrapolated"]]
    ends = inside.iloc[sorted({0, len(inside) - 1})]
    at_ages = " and ".join(f"{rate(row.median)} at age {row.age:g}" for row in ends.itertuples())
    return f"M is {at_ages}."


def for_each(values: Iterable[tuple[str | None, str]], most: int = _MOST_NAMED) -> str:
    """Such as "0.2 for females, 0.3 for males"."""
    return listing((f"{text} for {name}" if name else text for name, text in values), most)


# What M rests on


def alerts(provenance: Provenance) -> list[str]:
    """What must be read before any number."""
    said = {
        "NOT CONVERGED: do not rely on these numbers.": provenance.converged is False,
        "These draws are from the PRIORS alone, not from a fit.": provenance.prior_only,
    }
    return [text for text, applies in said.items() if applies]


def about_the_model(provenance: Provenance) -> list[str]:
    """Whatever sets a growth fit apart from the plain one."""
    sentences = [*provenance.design, *provenance.effects]
    if provenance.is_from_tags_alone:
        sentences.append(
            f"A von Bertalanffy curve was fitted to {the_increments(provenance)}, once conditional "
            "on the length at release, and once by GROTAG (Francis 1988). The draws of the two "
            "fits were pooled equally."
        )
    elif provenance.n_increments:
        sentences.append(
            f"Linf and K were also fitted to {the_increments(provenance)}, with a likelihood that "
            "is conditional on the length at release."
        )
    if provenance.drifting:
        sentences.append(
            f"{' and '.join(provenance.drifting)} drift as a random walk over the years, with some "
            "noise of each year's own. Each curve is size at age in one year, and not the growth "
            "of a cohort. Years with no fish are filled from their neighbours. The estimator of "
            "M takes the mean Linf and K over the years, and each year's own length at age."
        )
    if provenance.cluster:
        sentences.append(
            f"The posterior was widened by a jackknife sandwich estimator for "
            f"{provenance.clusters:,} clusters of fish ({provenance.cluster}), which multiplied "
            f"the SD of ln K by {provenance.widening:.1f}."
        )
    if provenance.curve == "richards":
        sentences.append("Length to the power b_richards is von Bertalanffy's (Richards 1959).")
    if provenance.curve == "somers":
        sentences.append(
            "Growth swings through the year by C, and is fastest at ts (Somers 1988). M follows "
            "the curve without its seasons, which has Linf, K and t0_vb."
        )
    if provenance.own_model:
        sentences.append(f"The model is {provenance.own_model}.")
    if how := _HOW_K_WAS_FOUND.get(provenance.equivalent_k or ""):
        if provenance.projected_to is not None:
            how = how.replace("the ages sampled", f"ages 0 to {provenance.projected_to:.3g}")
        what = "K, Linf_vb and t0_vb are the equivalent von Bertalanffy,"
        sentences.append(f"{'K was' if provenance.curve == 'vb' else what} found {how}.")
    return sentences


def about_the_weights(weights: xr.DataArray) -> str:
    """The range of some weights at age, by which a wrong unit shows."""
    by_age = weights.median([dim for dim in weights.dims if dim != "age_class"])
    first, last = (
        f"{figures(float(x), 2)} g at age {int(x['age_class'])}" for x in (by_age[0], by_age[-1])
    )
    return f"The weights run from about {first} to {last}."


def the_fish(provenance: Provenance) -> str | None:
    """Such as "1,638 aged fish from hake.csv", if that is known."""
    if provenance.n_fish is None:
        return None
    kind = "simulated fish" if provenance.simulated else "fish"
    return f"{provenance.n_fish:,} {kind} from {provenance.source}"


def the_increments(provenance: Provenance) -> str:
    source = provenance.increments_from
    return f"the increments of {provenance.n_increments:,} tagged fish from {source}"
