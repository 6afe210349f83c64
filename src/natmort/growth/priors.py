"""The growth model's priors: defaults that scale with the data, and the user's replacements."""

import math
from collections.abc import Mapping

from natmort.errors import InputError, known_options, warn
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.options import GrowthOptions
from natmort.growth.sample import Landmarks
from natmort.priors import Priors, parse_prior

INF = math.inf


def resolve_priors(marks: Landmarks, options: GrowthOptions) -> Priors:
    """One prior for each of the model's degrees of freedom."""
    given = {} if options.priors is None else options.priors
    if not isinstance(given, Mapping):
        raise InputError("priors must map names to priors, such as {'Linf': (50, 70)}.")
    choices = _choices(marks, options)
    known_options("The priors of this model", given, [n for limits, _ in choices for n in limits])
    priors = Priors()
    for limits, default in choices:
        stated = [name for name in limits if name in given]
        if len(stated) > 1:
            raise InputError(
                f"The priors on {' and '.join(stated)} describe the same thing. Give only one."
            )
        name = stated[0] if stated else next(iter(limits))
        priors[name] = parse_prior(name, given.get(name, default), *limits[name])
    low, high = priors["Linf"].quantile([0.001, 0.999])
    if high < marks.large_length / 2 or low > marks.large_length * 3:
        warn(
            f"The prior on Linf runs from about {low:.3g} to {high:.3g} cm, but the large fish "
            f"are {marks.large_length:.3g} cm. Priors are in cm, whatever the file's unit."
        )
    return priors


def _choices(
    marks: Landmarks, options: GrowthOptions
) -> list[tuple[dict[str, tuple[float, float]], str]]:
    """For each degree of freedom, the quantities that may carry its prior, with their limits.

    The first of them carries the default, which comes second.
    """
    curve, law = CURVES[options.curve], ERROR_LAWS[options.errors]
    positive, real = (0.0, INF), (-INF, INF)
    share = min(marks.young_length / marks.large_length, 0.9)
    scatter = 0.1 if law.log else 0.1 * marks.reference_length
    onset = {"youngest_share": (0.0, 1.0), "t0": (-INF, marks.youngest_age), "minus_t0": positive}
    choices = [
        ({"Linf": positive}, f"lognormal({marks.large_length}, 0.5)"),
        ({curve.rate: positive}, f"lognormal({3 / marks.old_age}, 1)"),
        (onset, f"logitnormal({share}, 1)"),
        (
            dict.fromkeys(["scatter", "sigma", "sigma_squared"], positive),
            f"lognormal({scatter}, 1)",
        ),
    ]
    if options.spread != "constant":
        choices.append(({"rho": real}, "normal(0, 1)"))
    if "skew" in law.shape:
        choices.append(({"skew": real}, "normal(0, 2)"))
    if "nu" in law.shape:
        choices.append(({"nu_minus_2": positive, "nu": (2.0, INF)}, "gamma(2, 0.1)"))
    return choices
