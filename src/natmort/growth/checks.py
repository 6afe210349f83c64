"""Warnings about a growth fit, however well its sampler ran.

The data may contradict one of the user's priors, or leave part of the curve to guesswork.
"""

import math
from collections.abc import Collection

import numpy as np
import xarray as xr
from scipy import special

from natmort.core.draws import each_case, each_group, each_place, label_of
from natmort.core.maths import Floats
from natmort.core.priors import Prior
from natmort.core.provenance import Provenance
from natmort.errors import Caveat, warn_by_group
from natmort.growth.curves import identify_curve
from natmort.growth.setup import Setup

_MOST_SDS_APART = 2.58  # which a sound prior exceeds one time in 100
# A smaller share of the prior's variance, removed by the data, is lost in the sampler's noise.
_LEAST_LEARNT = 0.05
# When data point 2 SDs beyond a prior's end, the posterior's median lies 0.82 of its own SD from
# that end. When they point at the end itself, it lies 1.12 from it.
_PILED_WITHIN_SDS = 0.85
_LEAST_PULL = 0.5  # in SDs of the prior; without it, the pile is the prior's own shape
_THINNEST_TAIL = 1e-12  # keeps a normal score finite

_PLATEAU = 0.75  # the share of Linf from which a curve is seen to level off
# Of K's SD to its median. Here its 95% interval spans more than a factor of four.
_MOST_K_SD = 0.4

# Ages read from rings can hide up to a year, which goes into t0.
_HIDDEN_YEARS = 1.0
# The most that t0 may lie below that, as a share of the oldest age. In real samples of sharks and
# skates whose curves level off, it is at most 0.16. It may be more if fish in their first year
# show that the length at birth is real, and no more than a shark's.
_MOST_HEAD_START = 0.25
_MOST_HEAD_START_IF_SEEN = 0.5
_SHARKS_BIRTH_SHARE = 0.5  # of Linf, which few sharks exceed
_MOST_BIRTH_SHARE = 0.6  # of Linf; taken to be beyond any fish


def check_priors(posterior: xr.Dataset, setup: Setup) -> set[tuple[str, str | None]]:
    """Warn of each of the user's priors that the data contradict.

    Return the parameter and group of each conflict. One that concerns all groups has None.
    """
    conflicts = set()
    for name, prior in setup.priors.items():
        if name not in (setup.options.priors or {}) or prior.family == "flat":
            continue
        variable = f"{name}_population" if f"{name}_population" in posterior else name
        group_dims = list(map(str, posterior[variable].dims[2:]))
        caveats = {}
        for group, draws in each_case(posterior[[variable]], group_dims):
            values = draws[variable].values.ravel()
            if _is_contradicted(prior, values):
                caveats[group] = _describe_conflict(name, prior, float(np.median(values)))
                conflicts.add((name, group))
        warn_by_group(caveats, among=setup.grouping.series or setup.groups)
    return conflicts


def _is_contradicted(prior: Prior, draws: Floats) -> bool:
    """Whether the likelihood lies far from the prior, or piles the draws up at one of its ends.

    On the scale where the prior is standard normal, let the posterior have mean m and variance v.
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
    """Whether the draws crowd an end that the prior sets, and not the parameter's own limit."""
    ends = [end for end in prior.support if prior.low < end < prior.high]
    return any(abs(np.median(draws) - end) < _PILED_WITHIN_SDS * draws.std() for end in ends)


def _describe_conflict(name: str, prior: Prior, fitted: float) -> Caveat:
    low, high = prior.quantile([0.025, 0.975])
    side = "higher" if fitted > prior.median else "lower"
    return Caveat(
        "prior-conflicts-with-data",
        f"The data contradict the prior on {name}, which puts it between {low:.4g} and {high:.4g}. "
        f"They point {side}, and the fit gives {fitted:.4g}. The prior may have bent the curve, "
        "and M with it. If it is your own, check its value and unit, and compare a fit without it.",
        "priors",
    )


def check_coverage(
    posterior: xr.Dataset,
    prior: xr.Dataset,
    setup: Setup,
    conflicts: Collection[tuple[str, str | None]],
) -> None:
    """Warn when the fish leave part of the curve to guesswork.

    ``conflicts`` has the parameters and groups whose priors the data contradict.
    """
    prior_sd = float(np.log(prior["Linf"]).std())
    rows = setup.rows
    dims = [dim for dim in ("group", "year") if dim in posterior.dims]
    if setup.options.drifts:  # its years lean on each other, so only their mean can be in doubt
        posterior = posterior.mean(dims.pop(), keep_attrs=True)
    by_group = {}
    for at, place in each_place(posterior, dims):
        group = label_of(at)
        draws = posterior.isel(place)
        in_year = rows["year"] == int(at["year"]) if "year" in at else True
        ages = rows["age"][(rows["series"] == at.get("group", "")) & in_year]
        is_contradicted = ("Linf", group) in conflicts or ("Linf", None) in conflicts
        by_group[group] = (
            _check_linf(draws, ages.max(), prior_sd, is_contradicted),
            _check_young_fish(draws, ages.min(), ages.max()),
            _check_k(draws),
            # A prior on L0 is a length at birth that the user knows.
            None if "L0" in setup.priors else _check_t0(draws, ages.min(), ages.max()),
        )
    for of_one_check in zip(*by_group.values(), strict=True):
        failed = {group: x for group, x in zip(by_group, of_one_check, strict=True) if x}
        warn_by_group(failed, among=setup.grouping.series or setup.groups)


def check_growth_of_tags(posterior: xr.Dataset, large_length: float) -> None:
    """Warn when tags alone leave Linf or K to guesswork."""
    beyond, unsure = {}, {}
    for group, draws in each_group(posterior):
        Linf = float(draws["Linf"].median())
        if large_length < _PLATEAU * Linf:
            beyond[group] = Caveat(
                "linf-beyond-data",
                f"Linf ({Linf:.3g} {Provenance.of(draws).unit}) lies far beyond the data: the "
                f"large fish reach only {large_length / Linf:.0%} of it. So it rests on its prior, "
                "and K and M inherit this. Give a prior on Linf from a similar stock.",
                "priors",
            )
        if doubt := _check_k(draws):
            unsure[group] = doubt
    for caveats in (beyond, unsure):
        warn_by_group(caveats, among=list(dict(each_group(posterior))))


def _share_of_linf(draws: xr.Dataset, age: float) -> float:
    return float((identify_curve(draws).trend.length(draws, age) / draws["Linf"]).median())


def _check_linf(
    draws: xr.Dataset, oldest: float, prior_sd: float, is_contradicted: bool
) -> Caveat | None:
    """Check that the fish reach the plateau, and that they halve the prior SD of ln Linf."""
    reached = _share_of_linf(draws, oldest)
    Linf = f"Linf ({float(draws['Linf'].median()):.3g} {Provenance.of(draws).unit})"
    if reached < _PLATEAU:
        consequence = (
            "With no plateau in sight, Linf rests on its prior and on the shape of the curve, and "
            "K and M inherit this. Another `curve` may suit these fish: use compare, with richards "
            "and, if growth is seasonal, somers. Or give a prior on Linf from a similar stock."
        )
        if is_contradicted:
            consequence = "The data also contradict the prior on Linf, so settle that first."
        text = (
            f"{Linf} lies far beyond the data: the oldest fish, at age {oldest:.3g}, reach only "
            f"{reached:.0%} of it. {consequence}"
        )
    elif np.log(draws["Linf"]).std() > 0.5 * prior_sd and not is_contradicted:
        text = (
            f"{Linf} rests on its prior: the data did not even halve its uncertainty. K and M "
            "inherit this, so make sure that you can defend the prior."
        )
    else:
        return None
    return Caveat("linf-beyond-data", text, "priors")


def _check_young_fish(draws: xr.Dataset, youngest: float, oldest: float) -> Caveat | None:
    """Check that the youngest fish are small enough to show how fast they grow."""
    reached = _share_of_linf(draws, youngest)
    if reached <= (0.5 if youngest >= 2 else _PLATEAU):
        return None
    return Caveat(
        "k-poorly-known",
        f"Young fish are missing: ages run only from {youngest:.3g} to {oldest:.3g}, and the "
        f"youngest are already {reached:.0%} of Linf. Over so narrow a range K, t0 and the M of "
        "small fish are poorly known. Add young fish, or give a prior on L0 or t0.",
        "priors",
    )


def _check_k(draws: xr.Dataset) -> Caveat | None:
    """Check the precision of von Bertalanffy's K, or its equivalent, from which M is made."""
    low, K, high = draws["K"].quantile([0.025, 0.5, 0.975]).values
    relative_sd = float(draws["K"].std()) / K
    if relative_sd <= _MOST_K_SD:
        return None
    return Caveat(
        "k-poorly-known",
        f"K ({K:.2g} per year) is poorly known: its SD is {relative_sd:.0%} of its value, and "
        f"its 95% interval runs from {low:.2g} to {high:.2g}. An M from growth is as unsure, "
        "and leans on the priors. Add fish, above all young and old ones, or take M from tmax.",
        "priors",
    )


def _check_t0(draws: xr.Dataset, youngest: float, oldest: float) -> Caveat | None:
    """Check that t0 implies a length at birth that a real fish could have."""
    t0_draws = draws["t0_vb" if "t0_vb" in draws else "t0"]
    t0 = float(t0_draws.median())
    if abs(t0) <= _HIDDEN_YEARS:
        return None
    birth_share = float(np.median(1 - np.exp(draws["K"] * t0_draws)))  # of Linf
    is_birth_seen = youngest < 1 and birth_share <= _SHARKS_BIRTH_SHARE
    most_head_start = _MOST_HEAD_START_IF_SEEN if is_birth_seen else _MOST_HEAD_START
    head_start = (-t0 - _HIDDEN_YEARS) / oldest
    if head_start > most_head_start or birth_share > _MOST_BIRTH_SHARE:
        meaning = f"they are {birth_share:.0%} of Linf at age 0, and K is probably too low"
    elif birth_share < -1:
        meaning = "they have no length until that age, and K is probably too high"
    else:
        return None
    return Caveat(
        "k-poorly-known",
        f"t0 ({t0:.2g} years) is implausible for fish whose oldest is {oldest:.3g}. It means that "
        f"{meaning}. M from growth inherits this. Add young fish, check the ages, or give the "
        "length at birth as a prior on L0.",
        "priors",
    )
