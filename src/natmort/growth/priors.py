"""The growth model's priors: defaults that scale with the data, and the user's replacements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from natmort.core.priors import Prior, Priors, parse_prior
from natmort.errors import InputError, known_options, warn
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.landmarks import Landmarks
from natmort.growth.options import GrowthOptions

T = TypeVar("T")
Limits = tuple[float, float]
_POSITIVE = (0.0, math.inf)
_REAL = (-math.inf, math.inf)
_SHARE = (0.0, 1.0)
MOST_YOUNG_SHARE = 0.9  # of Linf: the most that the youngest fish are expected to have reached


@dataclass(frozen=True)
class Slot:
    """One degree of freedom, and the quantities of which any one may carry its prior."""

    part: str
    carriers: Mapping[str, Limits]


def slots(options: GrowthOptions, youngest_age: float = 0.0) -> list[Slot]:
    """The model's degrees of freedom. No t0 can reach the youngest age."""
    curve = CURVES[options.curve]
    rate = [Slot("K", {curve.rate: _POSITIVE})]
    if options.anchor == "maturity":
        rate = [Slot("K", {"Lmat": _POSITIVE}), Slot("K", {"tmat": (youngest_age, math.inf)})]
    origin = {"youngest_share": _SHARE, "L0": _POSITIVE, curve.origin: _REAL}
    if curve.origin == "t0":
        origin |= {"t0": (-math.inf, youngest_age), "minus_t0": _POSITIVE}
    every_slot = [
        Slot("Linf", {"Linf": _POSITIVE}),
        *rate,
        Slot("t0", origin),
        *(Slot(extra.name, {extra.name: (extra.low, extra.high)}) for extra in curve.shape),
        Slot("sigma", {"scatter": _POSITIVE, "sigma": _POSITIVE, "sigma_squared": _POSITIVE}),
        Slot("rho", {"rho": _REAL}),
        Slot("skew", {"skew": _REAL}),
        Slot("nu", {"nu_minus_2": _POSITIVE, "nu": (2.0, math.inf)}),
    ]
    pooled = options.varying if options.pooling == "partial" else ()
    sds = [*(f"{part}_sd" for part in pooled), *_sds_of_drift(options)]
    between_groups = [Slot(name, {name: _POSITIVE}) for name in sds]
    return [slot for slot in every_slot if slot.part in options.parts] + between_groups


def _sds_of_drift(options: GrowthOptions) -> dict[str, Prior]:
    """The SD of a year's step in the log of each part, and that of a year's own noise."""
    return {
        f"{part}_{kind}_sd": Prior("lognormal", (0.03 if part == "Linf" else 0.05, 0.75))
        for part in options.drifting
        for kind in ("walk", "year")
    }


def prior_names(options: GrowthOptions) -> list[str]:
    """Every quantity that can carry a prior in a model."""
    return [name for slot in slots(options) for name in slot.carriers]


def default_priors(landmarks: Landmarks, options: GrowthOptions) -> dict[str, Prior]:
    """Priors that suit a goby and a shark alike, since they are set by the sample's own scale."""
    curve = CURVES[options.curve]
    rate = 3 / landmarks.old_age  # von Bertalanffy's curve reaches 95% of Linf at 3 / K
    young_share = min(landmarks.young_length / landmarks.large_length, MOST_YOUNG_SHARE)
    scatter = 0.1 if ERROR_LAWS[options.errors].log else 0.1 * landmarks.reference_length
    shape = {x.name: parse_prior(x.name, x.prior, x.low, x.high) for x in curve.shape}
    defaults = {
        "Linf": Prior("lognormal", (landmarks.large_length, 0.5)),
        curve.rate: Prior("lognormal", (rate, 1)),
        "youngest_share": Prior("logitnormal", (young_share, 1)),
        "scatter": Prior("lognormal", (scatter, 1)),
        "rho": Prior("normal", (0, 1)),
        "skew": Prior("normal", (0, 2)),
        "nu_minus_2": Prior("gamma", (2, 0.1)),
        **shape,
        **{f"{part}_sd": prior_of_sd_between_groups(part) for part in options.varying},
        **_sds_of_drift(options),
    }
    if "K" in options.varying and "t0" not in options.varying:
        # A common share at the youngest age would not be a common t0, so t0 takes the prior.
        typical_shape = {name: prior.median for name, prior in shape.items()}
        origin = landmarks.youngest_age - curve.growth_time(typical_shape, young_share) / rate
        defaults[curve.origin] = Prior("normal", (origin, 1 / rate))
        del defaults["youngest_share"]
    return defaults


def prior_of_sd_between_groups(part: str) -> Prior:
    """On the log or logit scale."""
    return Prior("lognormal", (0.1 if part == "Linf" else 0.2, 0.75))


def resolve_priors(landmarks: Landmarks, options: GrowthOptions) -> Priors:
    """One prior for each of the model's degrees of freedom."""
    given = options.priors or {}
    if options.anchor is None and {"Lmat", "tmat"} & set(given):
        raise InputError("Priors on Lmat and tmat need anchor='maturity', where they replace K's.")
    known_options("The priors of this model", given, prior_names(options))
    defaults = default_priors(landmarks, options)
    priors = Priors()
    for slot in slots(options, landmarks.youngest_age):
        stated = {name: given[name] for name in slot.carriers if name in given}
        default = {name: defaults[name] for name in slot.carriers if name in defaults}
        chosen: Mapping[str, object] = stated or default
        if len(chosen) > 1:
            raise InputError(
                f"The priors on {' and '.join(chosen)} describe the same thing. Give only one."
            )
        if not chosen:
            (name,) = slot.carriers
            raise InputError(f"`anchor` 'maturity' needs a maturity fit, or a prior on {name}.")
        for name, prior in chosen.items():
            priors[name] = parse_prior(name, prior, *slot.carriers[name])
    _check_against_the_fish(priors, landmarks.large_length)
    return priors


def _check_against_the_fish(priors: Priors, large_length: float) -> None:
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
            "prior-far-from-fish",
            f"The prior on Linf runs from about {low:.3g} to {high:.3g}, but the large fish "
            f"are {large_length:.3g}. Priors are in cm, unless the file states no unit.",
            "priors",
        )


def overridden(saved: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T]:
    """Saved priors with new ones in place of those that speak for the same thing."""
    part_of = {
        name: slot.part
        for curve in CURVES
        for slot in slots(GrowthOptions(curve=curve))
        for name in slot.carriers
    }
    taken = {part_of.get(name, name) for name in new}
    kept = {name: prior for name, prior in saved.items() if part_of.get(name, name) not in taken}
    return kept | dict(new)
