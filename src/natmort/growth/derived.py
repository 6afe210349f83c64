"""Traits that follow from a curve: length at birth, and the equivalent von Bertalanffy.

Estimators were calibrated on von Bertalanffy's K, so another curve's own rate must never reach
them. Its draws carry the equivalent as ``K``, ``Linf_vb`` and ``t0_vb``.
"""

from typing import Any

import numpy as np
import xarray as xr

from natmort.core.draws import share, with_units
from natmort.errors import InputError, warn
from natmort.growth.curves import curve_of

_GOLDEN = (5**0.5 - 1) / 2


def derived_names(draws: xr.Dataset) -> list[str]:
    """The variables that ``with_derived`` would compute again."""
    curve = curve_of(draws)
    if not {"Linf", curve.rate, curve.origin} <= set(draws):
        return []
    return ["L0"] if curve.rate == "K" else ["L0", "K", "Linf_vb", "t0_vb"]


def with_derived(draws: xr.Dataset) -> xr.Dataset:
    """The draws with L0, if every draw has one, and with von Bertalanffy's equivalents."""
    names, curve = derived_names(draws), curve_of(draws)
    if not names:
        return draws
    found = {"L0": curve.length(draws, 0.0)}
    if "K" in names:
        method = draws.attrs.get("equivalent_k", "projection")
        if method == "projection":
            found["Linf_vb"], found["K"], found["t0_vb"] = _projection(draws)
        else:
            K = (_at_birth if method == "birth" else _from_maturity)(draws, found["L0"])
            t0 = np.log1p(-found["L0"] / draws["Linf"]) / K
            found |= {"Linf_vb": draws["Linf"], "K": K, "t0_vb": t0}
    if not (found["L0"] > 0).all():
        del found["L0"]
    found = {name: x.drop_attrs(deep=False) for name, x in found.items()}
    return with_units(draws.drop_vars(names, errors="ignore").assign(found))


def _at_birth(draws: xr.Dataset, L0: xr.DataArray) -> xr.DataArray:
    """The K that grows as fast at birth: dL/dt at 0, over Linf - L0."""
    curve, step = curve_of(draws), 1e-5
    slope = (curve.length(draws, step) - curve.length(draws, -step)) / (2 * step)
    return slope / (draws["Linf"] - L0)


def _from_maturity(draws: xr.Dataset, L0: xr.DataArray) -> Any:
    """K = ln((Linf - L0) / (Linf - Lmat)) / tmat."""
    outside = (draws["Lmat"] >= draws["Linf"]) | (draws["Lmat"] <= L0)
    if outside.any():
        raise InputError(
            f"Lmat is not between L0 and Linf in {share(outside)} of the draws, so maturity gives "
            "no K. Use equivalent_k 'projection', or anchor the curve on maturity."
        )
    return np.log((draws["Linf"] - L0) / (draws["Linf"] - draws["Lmat"])) / draws["tmat"]


def _projection(draws: xr.Dataset) -> list[xr.DataArray]:
    """Linf, K and t0 of the least-squares von Bertalanffy through each curve, over the ages seen.

    For a given K the other two are linear, which leaves a golden-section search in ln K.
    """
    first, last = draws.attrs["youngest_age"], draws.attrs["oldest_age"]
    since = np.linspace(0, last - first, 16)
    curve = curve_of(draws).length(draws, xr.DataArray(first + since, dims="age"))
    length = curve.transpose(..., "age").values
    centred = length - length.mean(-1, keepdims=True)

    def regress(log_k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x = np.exp(-np.exp(log_k)[..., None] * since)
        mean = x.mean(-1)
        cross = np.einsum("...i,...i", x, centred)
        slope = cross / (np.einsum("...i,...i", x, x) - since.size * mean**2)
        return slope * cross, slope, length.mean(-1) - slope * mean

    floor = np.log(0.02 / since[-1])
    low, high = np.full(length.shape[:-1], floor), np.full(length.shape[:-1], floor + 8.5)
    best = low + _GOLDEN * (high - low)
    score = regress(best)[0]
    for _ in range(28):
        other = low + high - best
        other_score = regress(other)[0]
        best, worse = np.where(other_score > score, [other, best], [best, other])
        score = np.maximum(score, other_score)
        low, high = np.where(worse < best, [worse, high], [low, worse])
    if (best < floor + 0.01).any():
        warn(
            f"In {share(best < floor + 0.01)} of the draws the curve does not slow down over the "
            "ages sampled, so no von Bertalanffy matches it. Their K is held at a floor of "
            f"{np.exp(floor):.2g}, and their M is meaningless. Use curve 'vb', or add old fish."
        )
    _, slope, Linf = regress(best)
    found = (Linf, np.exp(best), first + np.log(-slope / Linf) / np.exp(best))
    return [curve.isel(age=0).copy(data=x) for x in found]
