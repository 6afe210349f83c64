"""What a study cannot measure, and so takes from the user: shares, and the rate of shedding."""

import math
import numbers
import re

import numpy as np
import scipy
from scipy import special

from natmort.core.priors import Prior, lognormal, parse_prior
from natmort.errors import InputError
from natmort.traits.typed_value import MEAN_AND_SD, Value, numbers_in, parse_value

# It spans 0.02 to 2.9 a year. The M of ages or growth is left to the recommended M, to count once.
ANY_RATE = lognormal(0.25, 1.25)
_Z, _WEIGHTS = np.polynomial.hermite_e.hermegauss(41)
_WIDEST = 0.7  # of the greatest SD that a share can have: beyond it, draws pile up at 0 and 1


def parse_share(name: str, given: object) -> Value:
    """A share: exact, or logit-normal with a typed mean and SD or 95% range, or a distribution."""
    what = f"`{name}`"
    text = str(given) if isinstance(given, numbers.Real) else given
    if isinstance(text, str) and "%" in text:
        raise InputError(f"{what} is a share from 0 to 1, not a percentage: 0.6+-0.05 for 60%.")
    if not isinstance(text, str) or re.match(r"\s*\w+\s*\(", text) or ".." in text:
        law = parse_prior(what, given, 0, 1)
        return Value(law.median, law)
    (mean, *rest), form = numbers_in(what, text, "1")
    if not 0 < mean <= 1:
        raise InputError(f"{what} is a share above 0 and at most 1, not {mean:g}: 0.6 for 60%.")
    if form not in (None, MEAN_AND_SD):
        raise InputError(f"{what} takes one value, as 0.6+-0.05, or a 95% range, as 0.5..0.7.")
    sd = rest[0] if rest else 0
    if sd == 0:
        return Value(mean)
    if not 0 < sd <= _WIDEST * math.sqrt(mean * (1 - mean)):
        raise InputError(
            f"{what} cannot have a mean of {mean:g} and an SD of {sd:g}, since it lies between 0 "
            "and 1. Give a 95% range, such as 0.85..0.99."
        )
    return Value(mean, _logit_normal(mean, sd))


def _logit_normal(mean: float, sd: float) -> Prior:
    def moments(x: np.ndarray) -> list[float]:
        share = special.expit(x[0] + np.exp(x[1]) * _Z)
        its_mean = np.average(share, weights=_WEIGHTS)
        variance = np.average((share - its_mean) ** 2, weights=_WEIGHTS)
        return [special.logit(its_mean) - special.logit(mean), np.log(variance / sd**2)]

    guess = [special.logit(mean), math.log(min(sd / (mean * (1 - mean)), 1))]
    centre, log_sd = scipy.optimize.least_squares(moments, guess).x
    return Prior("logitnormal", (special.expit(centre), math.exp(log_sd)), 0, 1)


def parse_shedding(given: object) -> Value:
    """An instantaneous rate per year, which is lognormal, or exact."""
    if re.fullmatch(r"\s*0*\.?0+\s*((±|\+/?-)\s*0*\.?0+\s*)?", str(given)):
        return Value(0.0)
    shedding = parse_value("`shedding`", given)
    if shedding.point >= 1:
        raise InputError(
            f"`shedding` of {shedding.point:g} would lose most tags within a year. It is a rate "
            "per year, and not a percentage: about 0.05 for 5%."
        )
    return shedding


def limits_of(value: Value) -> tuple[float, float]:
    """Its 95% range."""
    low, high = value.law.quantile([0.025, 0.975]) if value.law else (value.point, value.point)
    return float(low), float(high)
