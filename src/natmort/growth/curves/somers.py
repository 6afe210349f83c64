"""Somers's (1988) curve: von Bertalanffy's, with growth that is fastest at the time of year ts.

    L = Linf (1 - exp(-K (age - t0) - S(age) + S(t0))),   S(t) = C K sin(2π (t - ts)) / 2π

ts has no ends, and above C = 1 several values of t0 can give the same curve. So it is fitted in
terms that have neither fault, and t0, C and ts are derived:

    season_cos = C cos(2π ts),   season_sin = C sin(2π ts),   t0_vb = t0 + S(t0) / K

It swings about the von Bertalanffy curve that has Linf, K and t0_vb.
"""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from natmort.core.maths import NUMPY, Array, Floats, Maths
from natmort.core.traits import SAMPLE
from natmort.growth.curves.classical import von_bertalanffy, von_bertalanffy_age
from natmort.growth.curves.definition import Curve, Seasons, ShapeParameter

_YEAR = 2 * math.pi  # in radians
_STEPS_TO_T0 = 100


def _lead(age: Array, season_cos: Array, season_sin: Array, xp: Maths = NUMPY) -> Array:
    """S(age) / K, in years."""
    return (season_cos * xp.sin(_YEAR * age) - season_sin * xp.cos(_YEAR * age)) / _YEAR


def _last_age_with_no_length(t0_vb: Floats, season_cos: Floats, season_sin: Floats) -> Floats:
    """Step down to it from above. The slope is at most 1 + C, so no step can pass it."""
    C = np.hypot(season_cos, season_sin)
    age = t0_vb + C / _YEAR
    for _ in range(_STEPS_TO_T0):
        age = age - (age + _lead(age, season_cos, season_sin) - t0_vb) / (1 + C)
    return age


def _to_published(draws: xr.Dataset) -> dict[str, xr.DataArray]:
    """Draws of ts stay within half a year of their mean, and so may pass 0 or 1."""
    season_cos, season_sin = draws["season_cos"], draws["season_sin"]
    ts = xr.ufuncs.arctan2(season_sin, season_cos) / _YEAR
    mean = xr.ufuncs.arctan2(season_sin.mean(SAMPLE), season_cos.mean(SAMPLE)) / _YEAR % 1
    return {
        "t0": xr.apply_ufunc(_last_age_with_no_length, draws["t0_vb"], season_cos, season_sin),
        "C": xr.ufuncs.hypot(season_cos, season_sin),
        "ts": ts - (ts - mean).round(),
    }


def _from_published(values: Mapping[str, float]) -> dict[str, float]:
    t0, C, ts = values["t0"], values["C"], values["ts"]
    seasons = {"season_cos": C * math.cos(_YEAR * ts), "season_sin": C * math.sin(_YEAR * ts)}
    return seasons | {"t0_vb": t0 + C * math.sin(_YEAR * (t0 - ts)) / _YEAR}


# Under these priors every ts is as likely, and C lies between 0.2 and 2.7.
_PARAMETERS = tuple(
    ShapeParameter(name, "normal(0, 1)", low=-math.inf) for name in ("season_cos", "season_sin")
)
SOMERS = Curve(
    "Somers",
    von_bertalanffy,
    von_bertalanffy_age,
    "K",
    "t0_vb",
    seasons=Seasons(_lead, _PARAMETERS, ("t0", "C", "ts"), _to_published, _from_published),
)
