"""Whether a copula's draws say the same as the chains that it was fitted to."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from natmort.core.draws import SAMPLE, columns_of
from natmort.growth.curves import curve_of
from natmort.inference.diagnostics import mixing

_POINTS = (0.025, 0.5, 0.975)
_MOST_PAIRS = 200


def departures(chains: xr.Dataset, copies: xr.Dataset) -> list[str]:
    """The quantities whose 2.5%, 50% or 97.5% point moved by more than chance and a tolerance.

    Growth draws are judged on what they are used for, length and M, to within 2%. Other draws
    are judged on each quantity, and on sums and differences of pairs, to within 0.3 SD.
    """
    found = []
    for label, ours, theirs, tolerance in _comparisons(chains, copies):
        sd = ours.std()
        gap = np.abs(np.quantile(ours, _POINTS) - np.quantile(theirs, _POINTS)).max()
        if np.isnan(gap):
            found.append(f"{label} is undefined in some of its draws")
        # A normal's 2.5% point has a standard error of 2.7 SD / sqrt(ESS). Allow three.
        elif sd > 0 and gap > (tolerance or 0.3 * sd) and gap > 8 * sd / mixing(ours)[0] ** 0.5:
            size = f"{np.expm1(gap):.0%}" if tolerance else f"{gap / sd:.1f} SD"
            found.append(f"{label} moves by {size}")
    return found


def _comparisons(
    chains: xr.Dataset, copies: xr.Dataset
) -> Iterator[tuple[str, np.ndarray, np.ndarray, float | None]]:
    if {"Linf", "K"} <= set(chains) and (chains["K"] > 0).all():
        ours, theirs = (dict(columns_of(_uses(x, chains))) for x in (chains, copies))
        for label, values in ours.items():
            if np.isfinite(values).all():
                yield label, values, theirs[label], 0.02
        return
    ours, theirs = dict(columns_of(chains)), dict(columns_of(copies))
    varying = [label for label, values in ours.items() if np.ptp(values)]
    for label in varying:
        yield label, ours[label], theirs[label], None
    for a, b in itertools.islice(itertools.combinations(varying, 2), _MOST_PAIRS):
        ratio = ours[a].std() / ours[b].std()
        for sign, word in ((ratio, "sum"), (-ratio, "difference")):
            mixed = ours[a] + sign * ours[b]
            if mixed.std() > 1e-2 * ours[a].std():
                yield f"the {word} of {a} and {b}", mixed, theirs[a] + sign * theirs[b], None


def _uses(draws: xr.Dataset, chains: xr.Dataset) -> xr.Dataset:
    """The logs of Linf, K, Charnov's M at length, and length and M at three ages."""
    Linf, K, curve = draws.get("Linf_vb", draws["Linf"]), draws["K"], curve_of(draws)
    uses = {"Linf": Linf, "K": K, "M at length": K * Linf**1.5}
    if curve.rate in draws and curve.origin in draws:
        span = [chains.attrs.get("youngest_age", 1.0), chains.attrs.get("oldest_age", 15.0)]
        for age in (span[0], (2 * span[0] + span[1]) / 3, span[1]):
            length = curve.length(draws, age)
            uses[f"length at age {age:.3g}"] = length
            uses[f"M at age {age:.3g}"] = K * (Linf / length.where(length > 0)) ** 1.5
    return np.log(xr.Dataset(uses).where(lambda x: x > 0)).transpose(*SAMPLE, ...)  # type: ignore
