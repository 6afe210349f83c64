"""Warnings about what a sample cannot say about growth, however well the sampler ran."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
import xarray as xr

from natmort.core.draws import each_place, label_of
from natmort.core.provenance import Provenance
from natmort.errors import Caveat, warn_by_group
from natmort.growth.curves import curve_of
from natmort.growth.setup import Setup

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


def check_coverage(
    posterior: xr.Dataset,
    prior: xr.Dataset,
    setup: Setup,
    conflicts: Collection[tuple[str, str | None]],
) -> None:
    """Warn when the fish leave part of the curve to guesswork.

    ``conflicts`` has the parameters and groups whose priors the data contradict.
    """
    by_code: dict[str, dict[str | None, Caveat]] = defaultdict(dict)
    prior_sd = float(np.log(prior["Linf"]).std())
    rows = setup.rows
    dims = [dim for dim in ("group", "year") if dim in posterior.dims]
    if setup.options.drifts:  # its years lean on each other, so only their mean can be in doubt
        posterior = posterior.mean(dims.pop(), keep_attrs=True)
    for at, place in each_place(posterior, dims):
        group = label_of(at)
        draws = posterior.isel(place)
        ages = rows["age"][
            (rows["series"] == at.get("group", ""))
            & (rows["year"] == int(at["year"]) if "year" in at else True)
        ]
        is_contradicted = ("Linf", group) in conflicts or ("Linf", None) in conflicts
        caveats = [
            *_doubts_of_the_ends(draws, prior_sd, is_contradicted, ages.min(), ages.max()),
            *_doubts_of_k(draws),
        ]
        if "L0" not in setup.priors:  # which would be a length at birth that the user knows
            caveats += _doubts_of_t0(draws, ages.min(), ages.max())
        for caveat in caveats:
            by_code[caveat.code][group] = caveat
    for of_one_kind in by_code.values():
        warn_by_group(of_one_kind, among=setup.grouping.series or setup.groups)


def _doubts_of_the_ends(
    draws: xr.Dataset, prior_sd: float, is_contradicted: bool, youngest: float, oldest: float
) -> Iterator[Caveat]:
    def share_of_linf(age: float) -> float:
        return float((curve_of(draws).length(draws, age) / draws["Linf"]).median())

    first = share_of_linf(youngest)
    last = share_of_linf(oldest)
    Linf = float(draws["Linf"].median())
    unit = Provenance.of(draws).unit
    if last < _PLATEAU:
        consequence = (
            "With no plateau in sight, Linf rests on its prior and on the shape of the curve, and "
            "K and M inherit this. Add old fish, or give a prior on Linf from a similar stock."
        )
        if is_contradicted:
            consequence = "The data also contradict the prior on Linf, so settle that first."
        yield Caveat(
            "linf-beyond-data",
            f"Linf ({Linf:.3g} {unit}) lies far beyond the data: the oldest fish, at age "
            f"{oldest:.3g}, reach only {last:.0%} of it. {consequence}",
            "priors",
        )
    elif np.log(draws["Linf"]).std() > 0.5 * prior_sd and not is_contradicted:
        yield Caveat(
            "linf-rests-on-prior",
            f"Linf ({Linf:.3g} {unit}) rests on its prior: the data did not even halve its "
            "uncertainty. K and M inherit this, so make sure that you can defend the prior.",
            "priors",
        )
    if first > _PLATEAU or (first > 0.5 and youngest >= 2):
        yield Caveat(
            "young-fish-missing",
            f"Young fish are missing: ages run only from {youngest:.3g} to {oldest:.3g}, and the "
            f"youngest are already {first:.0%} of Linf. Over so narrow a range K, t0 and the M of "
            "small fish are poorly known. Add young fish, or give a prior on L0 or t0.",
            "priors",
        )


def _doubts_of_k(draws: xr.Dataset) -> Iterator[Caveat]:
    """This is von Bertalanffy's K, or its equivalent, since that is what M is made from."""
    low, K, high = draws["K"].quantile([0.025, 0.5, 0.975]).values
    relative_sd = float(draws["K"].std()) / K
    if relative_sd > _MOST_K_SD:
        yield Caveat(
            "k-poorly-known",
            f"K ({K:.2g} per year) is poorly known: its SD is {relative_sd:.0%} of its value, and "
            f"its 95% interval runs from {low:.2g} to {high:.2g}. An M from growth is as unsure, "
            "and leans on the priors. Add fish, above all young and old ones, or take M from tmax.",
            "priors",
        )


def _doubts_of_t0(draws: xr.Dataset, youngest: float, oldest: float) -> Iterator[Caveat]:
    t0_draws = draws["t0_vb" if "t0_vb" in draws else "t0"]
    t0 = float(t0_draws.median())
    if abs(t0) <= _HIDDEN_YEARS:
        return
    birth_share = float(np.median(1 - np.exp(draws["K"] * t0_draws)))  # of Linf
    is_birth_seen = youngest < 1 and birth_share <= _SHARKS_BIRTH_SHARE
    most_head_start = _MOST_HEAD_START_IF_SEEN if is_birth_seen else _MOST_HEAD_START
    head_start = (-t0 - _HIDDEN_YEARS) / oldest
    if head_start > most_head_start or birth_share > _MOST_BIRTH_SHARE:
        meaning = f"they are {birth_share:.0%} of Linf at age 0, and K is probably too low"
    elif birth_share < -1:
        meaning = "they have no length until that age, and K is probably too high"
    else:
        return
    yield Caveat(
        "t0-implausible",
        f"t0 ({t0:.2g} years) is implausible for fish whose oldest is {oldest:.3g}. It means that "
        f"{meaning}. M from growth inherits this. Add young fish, check the ages, or give the "
        "length at birth as a prior on L0.",
        "priors",
    )
