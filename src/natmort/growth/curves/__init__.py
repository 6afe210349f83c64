"""Growth curves. A new one is a module with its formula and inverse, and an entry in ``CURVES``."""

import numpy as np
import xarray as xr

from natmort.core.draws import as_draws
from natmort.core.provenance import Provenance
from natmort.core.traits import share
from natmort.errors import InputError, choose
from natmort.growth.curves.classical import GOMPERTZ, LOGISTIC, VON_BERTALANFFY
from natmort.growth.curves.definition import Curve
from natmort.growth.curves.richards import RICHARDS
from natmort.growth.curves.somers import SOMERS

__all__ = [
    "COMPARED",
    "CURVES",
    "OTHER_RATES",
    "VON_BERTALANFFY",
    "Curve",
    "curve_at",
    "identify_curve",
]

CURVES = {
    "vb": VON_BERTALANFFY,
    "gompertz": GOMPERTZ,
    "logistic": LOGISTIC,
    "richards": RICHARDS,
    "somers": SOMERS,
}
COMPARED = ("vb", "gompertz", "logistic")  # unless others are named
# Those whose rate is not von Bertalanffy's K, and which so need an equivalent.
OTHER_RATES = {name: curve for name, curve in CURVES.items() if curve.rate != "K"}


def identify_curve(draws: xr.Dataset) -> Curve:
    """Return the curve that draws belong to: as recorded, or else by their variables' names.

    K is von Bertalanffy's by definition, but another curve's draws may hold it as an equivalent.
    """
    if (recorded := Provenance.of(draws).curve) is not None:
        return CURVES[choose("The attribute curve", recorded, CURVES)]
    usual = SOMERS if SOMERS.is_in(draws) else VON_BERTALANFFY
    return next((curve for curve in OTHER_RATES.values() if curve.rate in draws), usual)


def curve_at(draws: xr.Dataset, ages: xr.DataArray, curve: Curve | None = None) -> xr.DataArray:
    """Each draw's length at the ages. It is an error for any of them not to be positive."""
    curve = curve or identify_curve(draws)
    if not curve.is_in(draws):
        draws = as_draws(draws, curve.parameters)
    length = curve.length(draws, ages)
    undefined = length <= 0
    if undefined.any():
        age = float(ages.where(undefined).max())
        with np.errstate(all="ignore"):  # some draws of Richards's curve never reach zero
            latest = float(curve.trend.age(draws, 0.0).max())
        raise InputError(
            f"At age {age:g} the growth curve gives a length of zero or less in "
            f"{share(undefined.where(ages == age).max(ages.dims))} of the draws, so neither length "
            f"nor M exists there. Use ages above {max(latest, age):.3g}, the largest t0."
        )
    return length
