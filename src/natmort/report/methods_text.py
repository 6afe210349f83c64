"""A methods paragraph for an assessment document, true to the choices of one analysis."""

import math

import xarray as xr

from natmort._version import __version__
from natmort.core.draws import each_group
from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.core.types import Fit
from natmort.errors import listing, name_of_group
from natmort.estimators.catalogue import COMPOSITES, ESTIMATORS, RECOMMENDED
from natmort.estimators.length_formulas import LENGTH_EXPONENT, LENGTH_EXPONENT_SD
from natmort.growth.curves import CURVES, curve_of
from natmort.mortality.longevity import source_of_tmax
from natmort.mortality.record import MortalityRecord
from natmort.mortality.years import mean_over_years
from natmort.report.references import cited_in
from natmort.results.sentences import about_the_model, about_the_weights, the_fish

_SPREADS = {"length": "a power of length", "age": "a power of age", "constant": "constant"}
_DRAWS = {"copula": "a copula fitted to that posterior", "chains": "the posterior"}
_ERRORS = {
    "shared": "The estimator's own error was drawn once for each draw, and shared by all ages.",
    "smooth": "The estimator's own error was drawn as a level and a smooth function of size.",
    "independent": "The estimator's own error was drawn afresh for each age and length.",
    "off": "The estimator's own error was left out.",
}
_SHAPE = (
    f"a power of length, whose exponent was normal with mean {LENGTH_EXPONENT} and SD "
    f"{LENGTH_EXPONENT_SD}"
)


def methods(m: xr.Dataset, fit: Fit | None) -> list[str]:
    """The paragraph, then its references."""
    text = paragraph(m, fit)
    return [text, *map(str, cited_in(text))]


def paragraph(m: xr.Dataset, fit: Fit | None) -> str:
    of_growth = _of_a_typed_curve(m) if fit is None else _of_the_fit(fit)
    return " ".join([*of_growth, *_of_mortality(m)])


def _of_a_typed_curve(m: xr.Dataset) -> list[str]:
    typed = Provenance.of(m)
    if typed.draws_from != TYPED:
        return []
    curve = curve_of(m)
    of_the_curve = [f"Growth followed a {curve.title} curve with the stated values."]
    return (of_the_curve if curve.is_in(m) else []) + about_the_model(typed)


def _of_the_fit(fit: Fit) -> list[str]:
    fitted = Provenance.of(fit.posterior)
    sentences = []
    if fitted.n_fish is not None and fitted.curve in CURVES and fitted.spread in _SPREADS:
        fish = "simulated fish" if fitted.simulated else "fish"
        sentences.append(
            f"A {CURVES[fitted.curve].title} growth curve was fitted to {fitted.n_fish:,} aged "
            f"{fish}, with {fitted.errors} errors whose scale was {_SPREADS[fitted.spread]}, "
            "following López Quintero et al. (2017)."
        )
    if "group" in fit.posterior.dims:
        groups = [str(label) for label in fit.posterior["group"].values]
        names = listing(name_of_group(group, groups) for group in groups)
        sentences.append(f"Each of {len(groups)} groups had a curve of its own: {names}.")
    sentences += about_the_model(fitted)
    if fitted.prior_only:
        sentences.append("The draws were from the priors alone.")
    elif fitted.r_hat is not None:
        sizes = fit.posterior.sizes
        how = "was sampled in PyMC" if fitted.attempts else "was given"
        by_nuts = " by NUTS" if fitted.attempts and not fitted.own_model else ""
        sentences.append(
            f"The posterior {how}{by_nuts} ({sizes['chain']} chains of {sizes['draw']:,} draws; "
            f"largest R-hat {fitted.r_hat:.3f}, smallest effective sample size "
            f"{fitted.ess_bulk:,.0f})."
        )
    return sentences


def _of_the_calibration(record: MortalityRecord) -> str:
    text = f"Errors were calibrated on the stocks in {record.calibrated_on}"
    if (adjustment := record.adjustment) is None or adjustment.coefficients:
        return f"{text}."
    return (
        f"{text}, which multiplied the formula by {math.exp(adjustment.bias):.2f} and gave it a "
        f"log-SD of {adjustment.log_sd:.2f}."
    )


def _of_the_recommended_level(record: MortalityRecord) -> list[str]:
    levels = record.recommended or []
    used = [line for level in levels for line in level.evidence if not line.is_check]
    sentences = [
        "The level of adult M was the weighted mean, on the log scale and with the least variance "
        f"given their correlations, of M from: {'; '.join(dict.fromkeys(x.method for x in used))}."
    ]
    if any(doubt.code == "ages-not-used" for level in levels for doubt in level.doubts):
        sentences.append("Where the ages were not used, it was at most 5.40 / the oldest age.")
    if any(level.adult_ages for level in levels):
        sentences.append(
            "Each draw was scaled so that its mean over adult ages, weighted by survivors, was its "
            "level."
        )
    return sentences


def _of_tmax(m: xr.Dataset) -> str | None:
    if "tmax" not in m:
        return None
    by_group = dict(each_group(mean_over_years(m[["tmax"]]).median(SAMPLE)))
    ages = listing(
        f"{float(x['tmax']):.3g} years"
        + (f" for {name_of_group(group, by_group)}" if group else "")
        for group, x in by_group.items()
    )
    return f"The maximum age, tmax, was {ages} ({source_of_tmax(m)})."


def _of_mortality(m: xr.Dataset) -> list[str]:
    provenance = Provenance.of(m)
    record = MortalityRecord.of(m)
    estimator = (ESTIMATORS | COMPOSITES).get(record.estimator or "")
    point_curve = (record.recipe or {}).get("point_curve")
    how = f"the estimator {record.estimator!r}"
    if record.estimator == RECOMMENDED:
        how = _SHAPE if curve_of(m).is_in(m) or point_curve or record.weights else "a constant"
        if "error_adult_share" in m:
            how = f"a constant at age, and at length as {_SHAPE}"
    elif estimator is not None and estimator.formula:
        how = f"{estimator.formula} ({estimator.citation})"
    origin = _DRAWS.get(provenance.draws_from or "", "the stated values")
    if provenance.draws_from == TYPED and provenance.n_fish is not None:
        origin = f"the ages of {the_fish(provenance)}, and any stated values"
    if WEIGHT_AT_AGE in m:
        years = provenance.weights_smoothed_over
        origin = f"the mean weights by year and age in {provenance.source}"
        origin += f", smoothed by a running mean over {years} years" if years else ""
    sentences = [
        f"Natural mortality was computed for each of {m.sizes['chain'] * m.sizes['draw']:,} draws "
        f"from {origin}, as {how}.",
        _ERRORS[record.method_error or ""],
    ]
    sentences += filter(None, [about_the_weights(m), _of_tmax(m)])
    if point_curve:
        values = ", ".join(f"{name} {value:g}" for name, value in point_curve.items())
        sentences.append(f"Length at age was taken from a fixed von Bertalanffy curve ({values}).")
    if record.calibrated_on:
        sentences.append(_of_the_calibration(record))
    target = record.scaling.target if record.scaling else record.estimator
    if target == RECOMMENDED:
        sentences += _of_the_recommended_level(record)
    if scaling := record.scaling:
        cited = f" ({ESTIMATORS[scaling.target].citation})" if scaling.target in ESTIMATORS else ""
        sentences.append(
            f"Each draw was scaled to {scaling.target}{cited} over ages {scaling.ages}."
        )
    sentences.append(
        f"Intervals for M are 95% equal-tailed. The analysis used natmort {__version__}, with seed "
        f"{provenance.seed}."
    )
    return sentences
