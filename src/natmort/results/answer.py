"""The answer in a biologist's words, which the printout and the report share.

The sentences name settings in backticks, as warnings do.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgesRecord
from natmort.core.digits import estimate_and_interval, figures, interval, rate
from natmort.core.draws import case_dims
from natmort.errors import Caveat, listing
from natmort.estimators.catalogue import RECOMMENDED
from natmort.mortality.recommended.advice import doubts_of
from natmort.mortality.record import Lognormal, MortalityRecord, Recommendation
from natmort.mortality.years import mean_over_years
from natmort.results.adult_m import AdultM, Drawn
from natmort.results.tables import mortality_table

WHAT_NATMORT_DID = "What natmort did"
BE_CAREFUL = "Be careful of"

_MOST_NAMED = 4  # groups in one sentence
_FISHING = {"none": "F = 0", "light": "F = M/2", "moderate": "F = M", "heavy": "F >= 2M"}


class Headline(NamedTuple):
    """One group's adult M, as text."""

    whose: str | None
    median: str
    interval: str
    prior: str

    @classmethod
    def of(
        cls, whose: str | None, M: Lognormal | Drawn, log_median: float | None = None
    ) -> "Headline":
        """``log_median`` is that of the lognormal prior, where M itself is no lognormal."""
        log_median = math.log(M.median) if log_median is None else log_median
        prior = f"log-median {log_median:.3f}, log-SD {figures(M.log_sd, 2)}"
        return cls(whose, *estimate_and_interval(M.median, M.low, M.high), prior)


def own_headlines(adult: AdultM) -> list[Headline]:
    return [Headline.of(case.name, case.own) for case in adult.cases if case.own is not None]


def recommended_headlines(adult: AdultM) -> list[Headline]:
    return [Headline.of(name, level) for name, level in adult.levels]


def what_gave_m(m: xr.Dataset) -> str:
    """Such as "charnov, scaled to hamel_cope_tmax"."""
    record = MortalityRecord.of(m)
    scaled = f", scaled to {record.scaling.target}" if record.scaling else ""
    calibrated = f", calibrated on {record.calibrated_on}" if record.calibrated_on else ""
    own_sd = (record.recipe or {}).get("method_sd")
    error = f", with your log-SD of {own_sd:g}" if own_sd and record.method_error != "off" else ""
    if record.estimator == "recommended" and record.method_error == "off":
        error = ", without its method error"
    return f"{record.estimator}{calibrated}{scaled}{error}"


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


def about_the_shape(at_age: xr.Dataset, adult: AdultM) -> str:
    """How M changes with age, and for the recommended M, which ages are those of adults."""
    by_year = "year" in at_age.dims
    at_age = mean_over_years(at_age)
    by_age = mortality_table(at_age)
    if (by_age["median"].diff().abs() < 1e-9).sum() == len(by_age) - len(adult.cases) > 0:
        why = ", since a shape by age needs Linf, K and t0" if adult.is_recommended else ""
        return f"M is the same at every age{why}."
    sentences = [] if case_dims(at_age) else [_from_young_to_old(by_age)]
    if spans := [(name, x.adult_ages) for name, x in adult.levels if x.adult_ages]:
        ages = _for_each((name, f"{first:.2g} to {last:.3g}") for name, (first, last) in spans)
        sentences.append(f"Adult M is the mean over the survivors of ages {ages}.")
    if by_year and sentences:
        sentences.append("That is averaged over the years.")
    if adult.is_recommended and (by_year or len(adult.levels) < len(adult.cases)):
        sentences.append("Years share one level, as one year's ages reflect fishing and chance.")
    return " ".join(sentences)


def _from_young_to_old(by_age: pd.DataFrame) -> str:
    """M at the first and the last age that is not extrapolated."""
    inside = by_age if by_age["extrapolated"].all() else by_age[~by_age["extrapolated"]]
    ends = inside.iloc[sorted({0, len(inside) - 1})]
    at_ages = " and ".join(f"{rate(row.median)} at age {row.age:g}" for row in ends.itertuples())
    return f"M is {at_ages}."


def doubts(adult: AdultM) -> list[Caveat]:
    """What is unusual about the evidence for the recommended M."""
    return doubts_of([level for _, level in adult.levels])


class Question(NamedTuple):
    """What natmort asks the user, and M under each reply."""

    text: str
    table: pd.DataFrame


def fishing_question(m: xr.Dataset, adult: AdultM) -> Question | None:
    """It is asked when M takes its level from the ages, and fishing was not stated."""
    record = MortalityRecord.of(m)
    level_from = record.scaling.target if record.scaling else record.estimator
    levels = [(name, level) for name, level in adult.levels if level.if_heavily_fished]
    if level_from != RECOMMENDED or not levels:
        return None
    rows = []
    for name, level in levels:
        medians = level.by_exploitation or {"heavy": level.if_heavily_fished or np.nan}
        by_fishing = {f"{x} ({_FISHING[x]})": rate(M) for x, M in medians.items()}
        rows.append({"Fishing": name or "adult M", **by_fishing})
    return Question(
        "How hard was the stock fished while these fish lived? The ages cannot show that, and "
        "stating it with `exploitation` halves the error. M would then be:",
        pd.DataFrame(rows),
    )


def standing_cautions(m: xr.Dataset, adult: AdultM) -> list[str]:
    """What holds whenever the recommended M rests on a sample's ages."""
    levels = [level for _, level in adult.levels if level.rests_on_ages]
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
    sample = AgesRecord.of(m).sample_ages
    if sample is not None and sample.is_stratified and sample.by_group[ALL_FISH].weighted is None:
        cautions.append(
            "Ageing was stratified by length, and the ages were used unweighted. That tends to put "
            "M about 15% low."
        )
    if len(levels) > 1:
        cautions.append("Ages are only weak evidence that M differs between groups.")
    return cautions


def what_would_narrow(adult: AdultM) -> str | None:
    """Said of the group whose M is least sure."""
    if not adult.levels:
        return None
    name, level = max(adult.levels, key=lambda named: named[1].log_sd)
    if not level.would_narrow:
        return "More evidence would hardly narrow this."
    (best, best_sd), *others = level.would_narrow.items()
    it = "it" if adult.is_recommended else "the recommended M"
    text = f"What would narrow {it} most is {best}. The log-SD would be {best_sd:.2f}"
    text += f" for {name}." if name else "."
    for other, sd in others[:1]:
        text += f" With {other} it would be {sd:.2f}."
    return text


def _for_each(values: Iterable[tuple[str | None, str]]) -> str:
    """Such as "0.2 for females, 0.3 for males"."""
    return listing((f"{text} for {name}" if name else text for name, text in values), _MOST_NAMED)
