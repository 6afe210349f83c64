"""The growth model's priors: defaults that scale with the data, and the user's replacements."""

import math
from collections.abc import Mapping
from typing import Any

from natmort.core.maths import NUMPY
from natmort.core.priors import Priors, parse_prior
from natmort.errors import InputError, known_options, warn
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.options import GrowthOptions
from natmort.growth.sample import Landmarks

INF = math.inf
_POSITIVE, _REAL = (0.0, INF), (-INF, INF)

# The part of the model that a prior on each quantity speaks for.
PART_OF = {
    "Linf": "Linf",
    **dict.fromkeys([*(curve.rate for curve in CURVES.values()), "Lmat", "tmat"], "K"),
    **dict.fromkeys(["youngest_share", "L0", "t0", "minus_t0", "t_inflection"], "t0"),
    **dict.fromkeys(["scatter", "sigma", "sigma_squared"], "sigma"),
    "rho": "rho",
    "skew": "skew",
    **dict.fromkeys(["nu_minus_2", "nu"], "nu"),
}


def prior_names(options: GrowthOptions) -> list[str]:
    """Every quantity that can carry a prior in a model."""
    return [
        name for limits, _ in _choices(Landmarks(0, 1, 1, 1, 1, 2, 1), options) for name in limits
    ]


def overridden(saved: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Saved priors with new ones in place of those that speak for the same thing."""

    def place(name: str) -> str:
        return name if name in ("Lmat", "tmat") else PART_OF.get(name, name)

    taken = set(map(place, new))
    return {name: x for name, x in saved.items() if place(name) not in taken} | dict(new)


def resolve_priors(marks: Landmarks, options: GrowthOptions) -> Priors:
    """One prior for each of the model's degrees of freedom."""
    given = {} if options.priors is None else options.priors
    if not isinstance(given, Mapping):
        raise InputError("priors must map names to priors, such as {'Linf': (50, 70)}.")
    if options.anchor is None and {"Lmat", "tmat"} & set(given):
        raise InputError("Priors on Lmat and tmat need anchor='maturity', where they replace K's.")
    known_options("The priors of this model", given, prior_names(options))
    priors = Priors()
    for limits, default in _choices(marks, options):
        stated = [name for name in limits if name in given]
        if len(stated) > 1:
            raise InputError(
                f"The priors on {' and '.join(stated)} describe the same thing. Give only one."
            )
        name = stated[0] if stated else next(iter(limits))
        if not stated and default is None:
            raise InputError(f"anchor 'maturity' needs a maturity fit, or a prior on {name}.")
        priors[name] = parse_prior(name, given.get(name, default), *limits[name])
    for name in {"L0", "Lmat"} & set(priors):
        if priors[name].quantile(0.5) >= min(
            priors["Linf"].quantile(0.975), marks.large_length * 1.2
        ):
            raise InputError(
                f"{name} is about {float(priors[name].quantile(0.5)):.3g} cm, which is above Linf: "
                f"the large fish are {marks.large_length:.3g} cm. Check its value and unit."
            )
    low, high = priors["Linf"].quantile([0.001, 0.999])
    if high < marks.large_length / 2 or low > marks.large_length * 3:
        warn(
            f"The prior on Linf runs from about {low:.3g} to {high:.3g} cm, but the large fish "
            f"are {marks.large_length:.3g} cm. Priors are in cm, whatever the file's unit."
        )
    return priors


def _choices(
    marks: Landmarks, options: GrowthOptions
) -> list[tuple[dict[str, tuple[float, float]], str | None]]:
    """For each degree of freedom, the quantities that may carry its prior, with their limits.

    The first of them carries the default, which comes second.
    """
    curve, law = CURVES[options.curve], ERROR_LAWS[options.errors]
    share, rate = min(marks.young_length / marks.large_length, 0.9), 3 / marks.old_age
    scatter = 0.1 if law.log else 0.1 * marks.reference_length
    onset = {"youngest_share": (0.0, 1.0), "L0": _POSITIVE, curve.origin: _REAL}
    if curve.origin == "t0":
        onset |= {"t0": (-INF, marks.youngest_age), "minus_t0": _POSITIVE}
    onset_default = f"logitnormal({share}, 1)"
    if "t0" not in options.varying and "K" in options.varying:
        # A common share at the youngest age would not be a common t0, so t0 takes the prior.
        origin = marks.youngest_age + math.log(curve.deficit(share, NUMPY)) / rate
        onset = {curve.origin: onset[curve.origin]} | onset
        onset_default = f"normal({origin}, {1 / rate})"
    choices: list[tuple[dict[str, tuple[float, float]], str | None]]
    choices = [({"Linf": _POSITIVE}, f"lognormal({marks.large_length}, 0.5)")]
    if options.anchor == "maturity":
        choices += [({"Lmat": _POSITIVE}, None), ({"tmat": (marks.youngest_age, INF)}, None)]
    else:
        choices.append(({curve.rate: _POSITIVE}, f"lognormal({rate}, 1)"))
    scales = dict.fromkeys(["scatter", "sigma", "sigma_squared"], _POSITIVE)
    choices += [(onset, onset_default), (scales, f"lognormal({scatter}, 1)")]
    if options.spread != "constant":
        choices.append(({"rho": _REAL}, "normal(0, 1)"))
    if "skew" in law.shape:
        choices.append(({"skew": _REAL}, "normal(0, 2)"))
    if "nu" in law.shape:
        choices.append(({"nu_minus_2": _POSITIVE, "nu": (2.0, INF)}, "gamma(2, 0.1)"))
    if options.pooling == "partial":  # the SD between groups, on the log or logit scale
        for part in options.varying:
            typical = 0.1 if part == "Linf" else 0.2
            choices.append(({f"{part}_sd": _POSITIVE}, f"lognormal({typical}, 0.75)"))
    return choices
