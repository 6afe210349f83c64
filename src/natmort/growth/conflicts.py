"""Whether the data contradict a prior that the user gave."""

import math

import numpy as np
import xarray as xr
from scipy import special

from natmort.core.draws import each_case
from natmort.core.maths import Floats
from natmort.core.priors import Prior
from natmort.errors import Caveat, warn_by_group
from natmort.growth.priors import default_priors
from natmort.growth.setup import Setup

_MOST_SDS_APART = 2.58  # which a sound prior exceeds one time in 100
# A smaller share of the prior's variance, removed by the data, is lost in the sampler's noise.
_LEAST_LEARNT = 0.05
# When data point 2 SDs beyond a prior's end, the posterior's median lies 0.82 of its own SD from
# that end. When they point at the end itself, it lies 1.12 from it.
_PILED_WITHIN_SDS = 0.85
_LEAST_PULL = 0.5  # in SDs of the prior; without it, the pile is the prior's own shape
_THINNEST_TAIL = 1e-12  # keeps a normal score finite


def check_priors(posterior: xr.Dataset, setup: Setup) -> set[tuple[str, str | None]]:
    """Warn of each conflict, and give its parameter and group. One for all groups has None."""
    conflicts = set()
    for name, prior in _users_priors(setup).items():
        carrier = f"{name}_population" if f"{name}_population" in posterior else name
        caveats = {}
        for group, draws in each_case(
            posterior[[carrier]], list(map(str, posterior[carrier].dims[2:]))
        ):
            values = draws[carrier].values.ravel()
            if _is_contradicted(prior, values):
                caveats[group] = _caveat(name, prior, float(np.median(values)))
                conflicts.add((name, group))
        warn_by_group(caveats, among=setup.grouping.series or setup.groups)
    return conflicts


def _users_priors(setup: Setup) -> dict[str, Prior]:
    """A saved run lists the default priors too, so they are told apart by their values."""
    defaults = default_priors(setup.landmarks, setup.options)

    def is_default(name: str, prior: Prior) -> bool:
        default = defaults.get(name)
        if default is None or default.family != prior.family:
            return False
        return bool(np.allclose(default.values, prior.values))

    return {
        name: prior
        for name, prior in setup.priors.items()
        if prior.family != "flat" and not is_default(name, prior)
    }


def _is_contradicted(prior: Prior, draws: Floats) -> bool:
    """On the scale where the prior is standard normal, let the posterior have mean m, variance v.

    If the likelihood is normal too, its centre lies m / sqrt(1 - v) SDs from the prior's, counting
    the uncertainty of both. This finds a narrow prior that the data can hardly move, too.
    """
    law = prior.uncut
    below, above = law.cdf([prior.low, prior.high])
    share_below = (law.cdf(draws) - below) / (above - below)
    scores = special.ndtri(share_below.clip(_THINNEST_TAIL, 1 - _THINNEST_TAIL))
    sds_apart = abs(scores.mean()) / math.sqrt(max(1 - scores.var(), _LEAST_LEARNT))

    # A vague prior, such as a wide half-normal, has its tail where it is densest. That is no fault.
    around = np.array([-0.1, 0.1]) * draws.std()
    mass_at_the_fit = np.ptp(law.cdf(np.median(draws) + around))
    mass_at_the_centre = np.ptp(law.cdf(prior.median + around))
    is_disfavoured = mass_at_the_fit < 0.99 * mass_at_the_centre  # not by rounding alone
    if sds_apart > _MOST_SDS_APART and is_disfavoured:
        return True
    return abs(scores.mean()) > _LEAST_PULL and _is_piled_at_an_end(prior, draws)


def _is_piled_at_an_end(prior: Prior, draws: Floats) -> bool:
    """At an end that the prior sets, as a uniform does, and not at the parameter's own limit."""
    ends = [end for end in prior.support if prior.low < end < prior.high]
    return any(abs(np.median(draws) - end) < _PILED_WITHIN_SDS * draws.std() for end in ends)


def _caveat(name: str, prior: Prior, fitted: float) -> Caveat:
    low, high = prior.quantile([0.025, 0.975])
    side = "higher" if fitted > prior.median else "lower"
    return Caveat(
        "prior-conflicts-with-data",
        f"The data contradict the prior on {name}, which puts it between {low:.4g} and {high:.4g}. "
        f"They point {side}, and the fit gives {fitted:.4g}. The prior may have bent the curve, "
        "and M with it. If it is your own, check its value and unit, and compare a fit without it.",
        "priors",
    )
