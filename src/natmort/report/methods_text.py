"""A methods paragraph for an assessment document, true to one analysis; and the works it cites."""

import functools
import math
import tomllib
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from natmort._version import __version__
from natmort.analysis.answer import Answer, about_the_model, about_the_weights, for_each, the_fish
from natmort.core.draws import each_group, mean_over_years
from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance, TraitRecord
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.core.types import Fit
from natmort.errors import listing, name_of_group
from natmort.estimators.catalogue import COMPOSITES, ESTIMATORS, RECOMMENDED
from natmort.estimators.size_formulas import LENGTH_EXPONENT, LENGTH_EXPONENT_SD
from natmort.growth.curves import CURVES, identify_curve
from natmort.mortality.record import MortalityRecord

_SPREADS = {"length": "a power of length", "age": "a power of age", "constant": "constant"}
_DRAWS = {"copula": "a copula fitted to that posterior", "chains": "the posterior"}
_ERRORS = {
    "shared": "The estimator's own error was drawn once for each draw, and shared by all ages.",
    "smooth": "The estimator's own error was drawn as a level and a smooth function of size.",
    "independent": "The estimator's own error was drawn afresh for each age and length.",
    "off": "The estimator's own error was left out.",
}
# Words in the method of a line of evidence, and the step that they show.
_OWN_STEPS = {
    "oldest in 1,000": "taking the expected oldest of 1,000 fish as tmax",
    "extended past": "extending the plus group",
    "allow for fishing": "the allowance for fishing",
    "fitted here": "the regression among related stocks",
}
_EVERY = 50  # groups in one sentence
_OF_THE_LARGEST_FISH = "Linf came from the largest fish, following Froese & Binohlan (2000)."
_SHAPE = (
    f"a power of length, whose exponent was normal with mean {LENGTH_EXPONENT} and SD "
    f"{LENGTH_EXPONENT_SD}"
)


def methods(answer: Answer, fit: Fit | None) -> list[str]:
    """The paragraph, then its references."""
    text = paragraph(answer, fit)
    return [text, *map(str, cited_in(text))]


def paragraph(answer: Answer, fit: Fit | None) -> str:
    of_growth = (
        _of_a_typed_curve(answer) if fit is None else _of_the_fit(fit, answer.provenance.effects)
    )
    return " ".join([*of_growth, *_of_mortality(answer)])


def _of_a_typed_curve(answer: Answer) -> list[str]:
    m, typed = answer.m, answer.provenance
    if typed.draws_from != TYPED:
        return []
    curve = identify_curve(m)
    values = f"the values in {typed.growth_from}" if typed.growth_from else "the stated values"
    of_the_curve = [f"Growth followed a {curve.title} curve with {values}."]
    of_linf = [_OF_THE_LARGEST_FISH] if "largest_fish" in m else []
    return (of_the_curve if curve.is_in(m) else []) + of_linf + about_the_model(typed)


def _of_the_fit(fit: Fit, effects: tuple[str, ...]) -> list[str]:
    """The ``effects`` say at what values of any covariates M was computed."""
    fitted = Provenance.of(fit.posterior).model_copy(update={"effects": effects})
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


def _of_the_recommended_level(answer: Answer) -> list[str]:
    levels = answer.record.recommended
    used = [line for level in levels for line in level.evidence if not line.is_check]
    methods = dict.fromkeys(line.method for line in used)
    how = "came from"
    if len(used) > len(levels):
        how = (
            "was the weighted mean, on the log scale and with the least variance given their "
            "correlations, of M from:"
        )
    sentences = [f"The level of adult M {how} {'; '.join(methods)}."]
    ages = [
        (name, f"{line.age:.3g} years")
        for name, level in answer.levels
        for line in level.evidence
        if line.age and line.source == "ages" and not line.is_check
    ]
    if ages:
        sentences.append(f"The age that was used as tmax was {for_each(ages, _EVERY)}.")
    if any(doubt.code == "ages-not-used" for level in levels for doubt in level.doubts):
        sentences.append("Where the ages were not used, it was at most 5.40 / the oldest age.")
    steps = [step for words, step in _OWN_STEPS.items() if any(words in x for x in methods)]
    steps += ["the weighting of the evidence"] * (len(used) > len(levels))
    steps += ["the width of the interval"]
    whose = ", and not Hamel and Cope's" if any("Hamel & Cope" in x for x in methods) else ""
    return [*sentences, f"These steps are natmort's own{whose}: {'; '.join(steps)}."]


def _of_the_result(answer: Answer) -> list[str]:
    results = [
        (x.whose, f"{x.median} per year" + (f" ({x.interval}; {x.prior})" if x.interval else ""))
        for x in answer.headlines
    ]
    sentences = [f"The result is an adult M of {for_each(results, _EVERY)}."]
    if not results:
        sentences = list(filter(None, [answer.about_the_shape()]))
    if (both := answer.old_and_new) is not None and (old := answer.list_old_adult_m()):
        start = ", from its starting values" if both.record.has_starting_values else ""
        sentences.append(f"Adult M in the assessment ({both.record.source}{start}) was {old}.")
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
    return f"The maximum age, tmax, was {ages} ({TraitRecord.of(m['tmax']).source or 'given'})."


def _of_mortality(answer: Answer) -> list[str]:
    m, provenance, record = answer.m, answer.provenance, answer.record
    estimator = (ESTIMATORS | COMPOSITES).get(record.estimator or "")
    point_curve = (record.recipe or {}).get("point_curve")
    how = f"the estimator {record.estimator!r}"
    if record.estimator == RECOMMENDED:
        how = f"a constant at age, and at length as {_SHAPE}" if "Linf" in m else "a constant"
        if identify_curve(m).is_in(m) or point_curve or record.weights:
            how = _SHAPE
    elif estimator is not None and estimator.formula:
        how = f"{estimator.formula} ({estimator.citation})"
    origin = _DRAWS.get(provenance.draws_from or "", "the stated values")
    if provenance.draws_from == TYPED and provenance.n_fish is not None:
        origin = f"the ages of {the_fish(provenance)}, and any stated values"
    if WEIGHT_AT_AGE in m:
        years = provenance.weights_smoothed_over
        origin = f"the mean weights by year and age in {provenance.source}"
        origin += f", smoothed by a running mean over {years} years" if years else ""
    weights = about_the_weights(m[WEIGHT_AT_AGE]) if WEIGHT_AT_AGE in m else None
    sentences = [
        f"Natural mortality was computed for each of {m.sizes['chain'] * m.sizes['draw']:,} draws "
        f"from {origin}, as {how}.",
        _ERRORS[record.method_error or ""],
    ]
    sentences += filter(None, [weights, _of_tmax(m)])
    if point_curve:
        values = ", ".join(f"{name} {value:g}" for name, value in point_curve.items())
        sentences.append(f"Length at age was taken from a fixed von Bertalanffy curve ({values}).")
    if record.calibrated_on:
        sentences.append(_of_the_calibration(record))
    if answer.level_from == RECOMMENDED:
        sentences += _of_the_recommended_level(answer)
    if scaling := record.scaling:
        cited = f" ({ESTIMATORS[scaling.target].citation})" if scaling.target in ESTIMATORS else ""
        sentences.append(f"Each draw was scaled to {scaling}{cited}.")
    if any(level.adult_ages for level in record.recommended):
        sentences.append("Adult M was the mean of M over adult ages, weighted by survivors.")
    sentences += _of_the_result(answer)
    sentences.append(
        f"Intervals for M are 95% equal-tailed. The analysis used natmort {__version__}, with seed "
        f"{provenance.seed}."
    )
    return sentences


# The works that are cited

_AS_TEX = {"ó": r"{\'o}"}  # for BibTeX that reads only ASCII


@dataclass(frozen=True)
class Reference:
    key: str
    cited_as: str
    kind: str
    fields: dict[str, str]

    def __str__(self) -> str:
        field = self.fields.get
        authors = (field("author") or "").split(" and ")
        names = " and ".join(filter(None, [", ".join(authors[:-1]), authors[-1]]))
        pages = ":".join(filter(None, [field("volume"), field("pages")])).replace("--", "–")
        place = field("journal") or field("booktitle") or field("howpublished")
        parts = [
            names and f"{names} ({field('year')})",
            field("title"),
            " ".join(filter(None, [place, pages])),
            field("publisher"),
        ]
        doi = f" doi:{field('doi')}" if "doi" in self.fields else ""
        return " ".join(f"{part}." for part in parts if part) + doi

    def bibtex(self) -> str:
        fields = self.fields | {"title": f"{{{self.fields['title']}}}"}  # which keeps its capitals
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
        return f"@{self.kind}{{{self.key},\n{lines}}}\n".translate(str.maketrans(_AS_TEX))


def cited_in(text: str) -> list[Reference]:
    """The works that a text names, as in "Pauly 1980" or "Pauly (1980)"."""
    without_brackets = text.replace("(", "")
    return [work for work in every_reference() if work.cited_as in without_brackets]


@functools.cache
def every_reference() -> list[Reference]:
    tables = tomllib.loads(Path(__file__).with_name("references.toml").read_text(encoding="utf-8"))
    return [
        Reference(key, fields.pop("cited_as"), fields.pop("type", "article"), fields)
        for key, fields in tables.items()
    ]
