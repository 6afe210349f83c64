"""The growth model's priors: defaults that scale with the data, and the user's replacements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from natmort.core.priors import Prior, Priors, parse_prior
from natmort.errors import InputError, known_options, warn
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.options import GrowthOptions
from natmort.tables.fish import quantile

T = TypeVar("T")
Limits = tuple[float, float]
_POSITIVE = (0.0, math.inf)
_REAL = (-math.inf, math.inf)
_SHARE = (0.0, 1.0)
MOST_YOUNG_SHARE = 0.9  # of Linf: the most that the youngest fish are expected to have reached


@dataclass(frozen=True)
class SampleSummary:
    """The few figures of a sample that set its default priors and the sampler's coordinates."""

    youngest_age: float
    old_age: float  # the 99th percentile
    oldest_age: float
    reference_age: float  # the geometric mean, of ages above 0
    young_length: float  # the mean at the youngest age
    large_length: float  # the 98th percentile
    reference_length: float  # the geometric mean, unless another was given

    @classmethod
    def from_fish(
        cls, aged: pd.DataFrame, reference_length: float | None = None
    ) -> "SampleSummary":
        age = aged["age"]
        length = aged["length"]
        count = aged["count"]
        is_youngest = age == age.min()
        return cls(
            youngest_age=float(age.min()),
            old_age=max(quantile(age, count, 0.99), float(age[~is_youngest].min())),
            oldest_age=float(age.max()),
            reference_age=_geometric_mean(age[age > 0], count[age > 0]),
            young_length=float(np.average(length[is_youngest], weights=count[is_youngest])),
            large_length=quantile(length, count, 0.98),
            reference_length=reference_length or _geometric_mean(length, count),
        )


def _geometric_mean(values: pd.Series, count: pd.Series) -> float:
    return float(np.exp(np.average(np.log(values), weights=count)))


class PriorChoices(NamedTuple):
    """Alternative parameters for one prior, such as t0 or L0, each with its limits. Give only one.

    ``part`` is the parameter of the model that any of them settles.
    """

    part: str
    limits: Mapping[str, Limits]


def prior_choices(options: GrowthOptions, youngest_age: float = 0.0) -> list[PriorChoices]:
    """List the priors that a model needs, with the alternative parameters for each.

    ``youngest_share`` is the curve's length at the youngest age, as a share of Linf. ``scatter`` is
    roughly the SD of the errors for a typical fish. No t0 can reach the youngest age.
    """
    curve = CURVES[options.curve]
    rate = [{curve.rate: _POSITIVE}]
    if options.anchor == "maturity":  # the rate then follows from two priors
        rate = [{"Lmat": _POSITIVE}, {"tmat": (youngest_age, math.inf)}]
    origin = {"youngest_share": _SHARE, "L0": _POSITIVE, curve.origin: _REAL}
    if curve.origin == "t0":
        origin |= {"t0": (-math.inf, youngest_age), "minus_t0": _POSITIVE}
    possible = [
        PriorChoices("Linf", {"Linf": _POSITIVE}),
        *(PriorChoices("K", limits) for limits in rate),
        PriorChoices("t0", origin),
        *(
            PriorChoices(extra.name, {extra.name: (extra.low, extra.high)})
            for extra in curve.extras
        ),
        PriorChoices("sigma", dict.fromkeys(["scatter", "sigma", "sigma_squared"], _POSITIVE)),
        PriorChoices("rho", {"rho": _REAL}),
        PriorChoices("skew", {"skew": _REAL}),
        PriorChoices("nu", {"nu_minus_2": _POSITIVE, "nu": (2.0, math.inf)}),
    ]
    pooled = options.varying if options.pooling == "partial" else ()
    sds = [*(f"{part}_sd" for part in pooled), *_drift_priors(options)]
    between_groups = [PriorChoices(name, {name: _POSITIVE}) for name in sds]
    return [choices for choices in possible if choices.part in options.parts] + between_groups


def _drift_priors(options: GrowthOptions) -> dict[str, Prior]:
    """The priors on the SD of a year's step in the log of each part, and of a year's own noise."""
    return {
        f"{part}_{kind}_sd": Prior("lognormal", (0.03 if part == "Linf" else 0.05, 0.75))
        for part in options.drifting
        for kind in ("walk", "year")
    }


def prior_names(options: GrowthOptions) -> list[str]:
    """Every parameter that can be given a prior in a model."""
    return [name for choices in prior_choices(options) for name in choices.limits]


def default_priors(summary: SampleSummary, options: GrowthOptions) -> dict[str, Prior]:
    """Priors that suit a goby and a shark alike, since they are set by the sample's own scale."""
    curve = CURVES[options.curve]
    rate = 3 / summary.old_age  # von Bertalanffy's curve reaches 95% of Linf at 3 / K
    young_share = min(summary.young_length / summary.large_length, MOST_YOUNG_SHARE)
    scatter = 0.1 if ERROR_LAWS[options.errors].log else 0.1 * summary.reference_length
    shape = {x.name: parse_prior(x.name, x.prior, x.low, x.high) for x in curve.extras}
    defaults = {
        "Linf": Prior("lognormal", (summary.large_length, 0.5)),
        curve.rate: Prior("lognormal", (rate, 1)),
        "youngest_share": Prior("logitnormal", (young_share, 1)),
        "scatter": Prior("lognormal", (scatter, 1)),
        "rho": Prior("normal", (0, 1)),
        "skew": Prior("normal", (0, 2)),
        "nu_minus_2": Prior("gamma", (2, 0.1)),
        **shape,
        **{f"{part}_sd": prior_of_sd_between_groups(part) for part in options.varying},
        **_drift_priors(options),
    }
    if "K" in options.varying and "t0" not in options.varying:
        # A common share at the youngest age would not be a common t0, so t0 takes the prior.
        typical_shape = {name: prior.median for name, prior in shape.items()}
        origin = summary.youngest_age - curve.growth_time(typical_shape, young_share) / rate
        defaults[curve.origin] = Prior("normal", (origin, 1 / rate))
        del defaults["youngest_share"]
    return defaults


def prior_of_sd_between_groups(part: str) -> Prior:
    """The default prior on how much a parameter differs between groups, in logs or logits."""
    return Prior("lognormal", (0.1 if part == "Linf" else 0.2, 0.75))


def resolve_priors(summary: SampleSummary, options: GrowthOptions) -> Priors:
    """Return each prior that the model needs: the user's, or else the default."""
    given = options.priors or {}
    if options.anchor is None and {"Lmat", "tmat"} & set(given):
        raise InputError("Priors on Lmat and tmat need anchor='maturity', where they replace K's.")
    known_options("The priors of this model", given, prior_names(options))
    defaults = default_priors(summary, options)
    priors = Priors()
    for choices in prior_choices(options, summary.youngest_age):
        stated = {name: given[name] for name in choices.limits if name in given}
        default = {name: defaults[name] for name in choices.limits if name in defaults}
        chosen: Mapping[str, object] = stated or default
        if len(chosen) > 1:
            raise InputError(
                f"The priors on {' and '.join(chosen)} describe the same thing. Give only one."
            )
        if not chosen:
            (name,) = choices.limits
            raise InputError(f"`anchor` 'maturity' needs a maturity fit, or a prior on {name}.")
        for name, prior in chosen.items():
            priors[name] = parse_prior(name, prior, *choices.limits[name])
    _check_against_the_fish(priors, summary.large_length)
    return priors


def _check_against_the_fish(priors: Priors, large_length: float) -> None:
    """Catch priors on lengths that are far from the fish, as in the wrong unit."""
    highest_linf = min(float(priors["Linf"].quantile(0.975)), large_length * 1.2)
    for name in ("L0", "Lmat"):
        if name in priors and priors[name].median >= highest_linf:
            raise InputError(
                f"{name} is about {priors[name].median:.3g}, which is above Linf: the large "
                f"fish are {large_length:.3g}. Check its value and unit."
            )
    low, high = priors["Linf"].quantile([0.001, 0.999])
    if high < large_length / 2 or low > large_length * 3:
        warn(
            "prior-conflicts-with-data",
            f"The prior on Linf runs from about {low:.3g} to {high:.3g}, but the large fish "
            f"are {large_length:.3g}. Priors are in cm, unless the file states no unit.",
            "priors",
        )


def merge_priors(saved: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T]:
    """Put new priors in place of saved ones for the same thing, as a new L0 replaces a saved t0."""
    part_of = {
        name: choices.part
        for curve in CURVES
        for choices in prior_choices(GrowthOptions(curve=curve))
        for name in choices.limits
    }
    taken = {part_of.get(name, name) for name in new}
    kept = {name: prior for name, prior in saved.items() if part_of.get(name, name) not in taken}
    return kept | dict(new)
