"""How far each estimator can be believed at some inputs, from 0 to 1, in two respects.

It is *tested* where its inputs are like those of the stocks behind it. It is *sound* where its
formula is far from a pole, and has not collapsed towards zero. Outside the first an estimator is a
last resort; outside the second it is none.

"Then's stocks" are the 215 with M, K, Linf and tmax in Then et al. (2015), ICES J. Mar. Sci. 72:82.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from natmort.core.draws import zeros_for
from natmort.core.maths import Array, Floats
from natmort.core.traits import TRAITS
from natmort.estimators import constant_formulas
from natmort.estimators.bands import Band
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import ALIASES, Inputs

# Weight fades over this share of the value at an edge of ``Estimator.valid``. It is a choice: wide
# enough that a slip in an input's last digit hardly moves the prior.
_MARGIN = 0.2

# Then et al.'s table runs from a tmax of 0.73 to 205 years. Longevity is by far the best guide to
# M, at those ends too, so it keeps its full weight there and fades out just beyond them.
_TMAX = Band(low=0.73 * (1 - _MARGIN), full_from=0.73, full_to=205, high=205 * (1 + _MARGIN))
_BY_LONGEVITY = {estimator.id for estimator in constant_formulas.FORMULAS["longevity"]}

# Several formulas are M = 3 K / (exp(x) - 1), which collapses as x grows. In alverson_carney,
# x = 0.38 K tmax, and the recorded M of Then's stocks is on average this multiple of its estimate:
#
#     K tmax      1-2   2-3   3-4   4-5   5-6   6-7   7-8   8-10   10-12   over 12
#     multiple    0.9   1.3   1.5   1.8   2.4   2.6   4.3   5.3    7.4     30
#
# So it fades from a K tmax of 4 to one of 7. There it gives M/K = 0.23, which is below that of
# 97.5% of those stocks. Its refit, and the others, which cannot be measured on them, are given the
# same range of x.
_EXPONENT = Band(full_to=0.38 * 4, high=0.38 * 7)

# beverton is that formula too, with Lmat / Linf = 1 - exp(-x), which sets the upper edge. At the
# lower one it gives M/K = 5.8 and 21: the 97.5th percentile and the greatest of Then's stocks.
_LMAT_SHARE = Band(low=0.124, full_from=0.34, full_to=0.78, high=0.93, pole=1)

# For t0 / age, in formulas that divide by about age - t0. This is assumed: at the edge, t0 alone
# has doubled the estimate.
_T0_SHARE = Band(full_to=0.25, high=0.5, pole=1)

# cw_mean averages M from first_age to tmax, and M is infinite at t0. Both are assumed.
_YEARS_GROWN = Band(low=0.1, full_from=0.5, pole=0)
_YEARS_AVERAGED = Band(low=0, full_from=1)

# Two formulas subtract a constant. Each is out where it has fallen to 0.55 of its plain kin,
# jensen_tmat or hamel_cope_k. That is at the end of rikhter_efanov's valid range.
_RIKHTER_TMAT = Band(full_to=10, high=15, pole=(1.521 / 0.155) ** (1 / 0.720))
_RALSTON_K = Band(low=0.04, full_from=0.07, pole=0.0666 / 2.52)

# Pauly's formulas are zero at 0 °C. Then's stocks run from 4 to 30 °C, and many are tropical, so
# the upper margin is narrower than usual.
_PAULY_T = Band(low=4, full_from=5, full_to=28, high=30, pole=0)
_PAULY = ("pauly_length", "pauly_weight", "then_pauly_lm", "then_pauly_nls", "then_weighted")


class Limit(NamedTuple):
    """A band for some quantity. The quantity's arguments are named as an estimator's are."""

    quantity: Callable[..., Array]
    band: Band


_ZHANG_MEGREY = [
    Limit(lambda K, t0, tmax, peak_share: K * (peak_share * tmax - t0), _EXPONENT),
    Limit(lambda t0, tmax, peak_share: t0 / (peak_share * tmax), _T0_SHARE),
]
_SOUND = {
    "alverson_carney": [Limit(lambda K, tmax: 0.38 * K * tmax, _EXPONENT)],
    "then_alverson_carney": [Limit(lambda K, tmax: 0.4103 * K * tmax, _EXPONENT)],
    "zhang_megrey_demersal": _ZHANG_MEGREY,
    "zhang_megrey_pelagic": _ZHANG_MEGREY,
    "roff": [Limit(lambda K, tmat: K * tmat, _EXPONENT)],
    "rikhter_efanov_2": [
        Limit(lambda K, t0, tmat: K * (tmat - t0), _EXPONENT),
        Limit(lambda t0, tmat: t0 / tmat, _T0_SHARE),
    ],
    "beverton": [Limit(lambda Linf, Lmat: Lmat / Linf, _LMAT_SHARE)],
    "hisano": [Limit(lambda t0, tmat: t0 / tmat, _T0_SHARE)],
    "cw_mean": [
        Limit(lambda t0, first_age: first_age - t0, _YEARS_GROWN),
        Limit(lambda tmax, first_age: tmax - first_age, _YEARS_AVERAGED),
    ],
    "rikhter_efanov": [Limit(lambda tmat: tmat, _RIKHTER_TMAT)],
    "ralston": [Limit(lambda K: K, _RALSTON_K)],
    **{name: [Limit(lambda T: T, _PAULY_T)] for name in _PAULY},
}


def standing(estimator: Estimator, inputs: Inputs) -> xr.Dataset:
    """``tested`` and ``sound``, and whether it is ``extrapolated``, for each case."""
    everywhere = zeros_for(inputs.draws)
    each_case = everywhere.isel(chain=0, draw=0, drop=True)

    def draws_of(value: xr.DataArray) -> Floats:
        return (everywhere.variable + value.variable).values.reshape(-1, *each_case.shape)

    tested = np.ones(each_case.shape)
    for name, band in _tested_bands(estimator).items():
        if (value := inputs.to_check(name)) is not None:
            tested = np.minimum(tested, band.standing(draws_of(value)))

    sound = np.ones(each_case.shape)
    extrapolated = (each_case > 0) | estimator.extrapolated(inputs)
    for value, band in _limited_quantities(estimator, inputs):
        sound = np.minimum(sound, band.standing(draws_of(value)))
        extrapolated = extrapolated | band.excludes(draws_of(value))
    dims = each_case.dims
    return xr.Dataset(
        {
            "extrapolated": extrapolated.drop_attrs(),
            "tested": (dims, tested),
            "sound": (dims, sound),
        }
    )


def _tested_bands(estimator: Estimator) -> Mapping[str, Band]:
    bands = {name: _fading_inside(name, *ends) for name, ends in estimator.valid.items()}
    if estimator.id in _BY_LONGEVITY:
        bands["tmax"] = _TMAX
    if estimator.id in _PAULY:
        bands["T"] = _PAULY_T
    return bands


def _fading_inside(name: str, low: float, high: float) -> Band:
    """A band that reaches nothing at the ends of a range, and is full over most of it."""
    trait = TRAITS.get(ALIASES.get(name, name))
    least_possible = 0 if trait is None else trait.above
    widest = (high - low) / 4 if np.isfinite(high - low) else np.inf

    def margin(edge: float) -> float:
        if not least_possible < edge < np.inf:
            return 0  # no input can cross it
        return min(_MARGIN * (abs(edge) or 1), widest)

    return Band(low, low + margin(low), high - margin(high), high)


def _limited_quantities(
    estimator: Estimator, inputs: Inputs
) -> Iterator[tuple[xr.DataArray, Band]]:
    defaults = inspect.signature(estimator.function).parameters
    for quantity, band in _SOUND.get(estimator.id, []):
        given = {name: inputs.get(name) for name in inspect.signature(quantity).parameters}
        values = {name: defaults[name].default if x is None else x for name, x in given.items()}
        yield xr.DataArray(quantity(**values)), band
