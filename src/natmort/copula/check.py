"""Whether a copula's draws say the same as the chains that it was fitted to."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from natmort.core.draws import columns_of
from natmort.core.maths import Floats
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.growth.curves import curve_of
from natmort.inference.diagnostics import mixing

_POINTS = (0.025, 0.5, 0.975)
_MOST_PAIRS = 200
_TOLERANCE_IN_LOGS = 0.02
_TOLERANCE_IN_SDS = 0.3
# A normal's 2.5% point has a standard error of 2.7 SD / sqrt(ESS). Three of those are allowed.
_CHANCE_IN_SDS = 8
_USUAL_AGES = (1.0, 15.0)  # at which to compare draws that do not say what ages they cover


class _Pair(NamedTuple):
    label: str
    chains: Floats
    copies: Floats


def departures(chains: xr.Dataset, copies: xr.Dataset) -> list[str]:
    """The quantities whose 2.5%, 50% or 97.5% point moved by more than chance and a tolerance.

    Growth draws are judged on what they are used for, length and M, to within 2%. Other draws
    are judged on each quantity, and on sums and differences of pairs, to within 0.3 SD.
    """
    is_growth = {"Linf", "K"} <= set(chains) and bool((chains["K"] > 0).all())
    moved = []
    for pair in (_uses_of_growth if is_growth else _quantities_and_sums)(chains, copies):
        sd = pair.chains.std()
        gap = np.abs(np.quantile(pair.chains, _POINTS) - np.quantile(pair.copies, _POINTS)).max()
        tolerance = _TOLERANCE_IN_LOGS if is_growth else _TOLERANCE_IN_SDS * sd
        if np.isnan(gap):
            moved.append(f"{pair.label} is undefined in some of its draws")
        elif (
            sd > 0 and gap > tolerance and gap > _CHANCE_IN_SDS * sd / mixing(pair.chains)[0] ** 0.5
        ):
            size = f"{np.expm1(gap):.0%}" if is_growth else f"{gap / sd:.1f} SD"
            moved.append(f"{pair.label} moves by {size}")
    return moved


def _uses_of_growth(chains: xr.Dataset, copies: xr.Dataset) -> Iterator[_Pair]:
    fitted = Provenance.of(chains)
    youngest = _USUAL_AGES[0] if fitted.youngest_age is None else fitted.youngest_age
    oldest = _USUAL_AGES[1] if fitted.oldest_age is None else fitted.oldest_age
    ages = (youngest, (2 * youngest + oldest) / 3, oldest)
    of_copies = dict(columns_of(_logs_of_uses(copies, ages)))
    for label, values in columns_of(_logs_of_uses(chains, ages)):
        if np.isfinite(values).all():
            yield _Pair(label, values, of_copies[label])


def _logs_of_uses(draws: xr.Dataset, ages: tuple[float, ...]) -> xr.Dataset:
    """The logs of Linf, K, Charnov's M at length, and length and M at some ages."""
    curve = curve_of(draws)
    Linf = draws.get("Linf_vb", draws["Linf"])
    K = draws["K"]
    uses = {"Linf": Linf, "K": K, "M at length": K * Linf**1.5}
    for age in ages if curve.is_in(draws) else ():
        length = curve.length(draws, age)
        uses[f"length at age {age:.3g}"] = length
        uses[f"M at age {age:.3g}"] = K * (Linf / length.where(length > 0)) ** 1.5
    return xr.Dataset(uses).where(lambda x: x > 0).map(np.log).transpose(*SAMPLE, ...)


def _quantities_and_sums(chains: xr.Dataset, copies: xr.Dataset) -> Iterator[_Pair]:
    ours = dict(columns_of(chains))
    theirs = dict(columns_of(copies))
    varying = [label for label, values in ours.items() if np.ptp(values)]
    for label in varying:
        yield _Pair(label, ours[label], theirs[label])
    for a, b in itertools.islice(itertools.combinations(varying, 2), _MOST_PAIRS):
        ratio = ours[a].std() / ours[b].std()
        for weight, word in ((ratio, "sum"), (-ratio, "difference")):
            mixed = ours[a] + weight * ours[b]
            if mixed.std() > 1e-2 * ours[a].std():
                yield _Pair(f"the {word} of {a} and {b}", mixed, theirs[a] + weight * theirs[b])
