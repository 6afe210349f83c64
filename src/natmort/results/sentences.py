"""Sentences about a result, which its printout and its report share."""

import numpy as np
import xarray as xr

from natmort.core.digits import figures
from natmort.core.provenance import Provenance
from natmort.core.traits import WEIGHT_AT_AGE
from natmort.mortality.record import MortalityRecord

ABOUT_A_BATCH = (
    "Each stock's report has its notes and warnings. Unless `exploitation` is stated, it also has "
    "M under each level of fishing: stating that halves the error."
)
_HOW_K_WAS_FOUND = {
    "projection": "by projecting the curve onto one over the ages sampled",
    "maturity": "from the length and age at maturity",
    "birth": "by matching the growth rate at birth",
}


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
    if provenance.own_model:
        sentences.append(f"The model is {provenance.own_model}.")
    if how := _HOW_K_WAS_FOUND.get(provenance.equivalent_k or ""):
        if provenance.projected_to is not None:
            how = how.replace("the ages sampled", f"ages 0 to {provenance.projected_to:.3g}")
        what = "K, Linf_vb and t0_vb are the equivalent von Bertalanffy,"
        sentences.append(f"{'K was' if provenance.curve == 'vb' else what} found {how}.")
    return sentences


def about_the_level(m: xr.Dataset) -> list[str]:
    """How M was scaled, and what its ages count."""
    record = MortalityRecord.of(m)
    sentences = []
    if scaling := record.scaling:
        sentences.append(
            f"M is scaled to {scaling.target} over ages {scaling.ages}, {scaling.ages_are}."
        )
    if WEIGHT_AT_AGE in m:
        years = Provenance.of(m).weights_smoothed_over
        smoothed = f", as a running mean over {years} years" if years else ""
        sentences.append(f"Each age class has the M of its mean weight in that year{smoothed}.")
    sentences += filter(None, [about_the_weights(m)])
    if Provenance.of(m).age_clock == "whole":
        sentences.append(
            "Ages are as read, so M at an age is for that age class when it was caught."
        )
    return sentences


def about_the_weights(m: xr.Dataset) -> str | None:
    """Their range, by which a wrong unit shows."""
    if WEIGHT_AT_AGE not in m:
        return None
    by_age = m[WEIGHT_AT_AGE].median([x for x in m[WEIGHT_AT_AGE].dims if x != "age_class"])
    first, last = (
        f"{figures(float(x), 2)} g at age {int(x['age_class'])}" for x in (by_age[0], by_age[-1])
    )
    return f"The weights run from about {first} to {last}."


def about_the_uncertainty(m: xr.Dataset) -> str:
    if MortalityRecord.of(m).method_error == "off":
        return "Method error is off, so these intervals are far narrower than the truth."
    if WEIGHT_AT_AGE in m:
        return "The weights are taken as known. Method error is shared by every year and age."
    share = float(np.median(m["trait_share"]))
    advice = "would hardly narrow M" if share < 0.1 else "would narrow M"
    return (
        f"Of the variance of ln M, {_percent(share)} is trait error and the rest is method "
        f"error, so more precise traits, as from ageing more fish, {advice}."
    )


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def the_fish(provenance: Provenance) -> str | None:
    """Such as "1,638 aged fish from hake.csv", if that is known."""
    if provenance.n_fish is None:
        return None
    kind = "simulated fish" if provenance.simulated else "fish"
    return f"{provenance.n_fish:,} {kind} from {provenance.source}"
