"""Growth curves. A new one is a module here, and an entry in the table."""

import xarray as xr

from natmort.core.provenance import Provenance
from natmort.errors import choose
from natmort.growth.curves.definition import Curve
from natmort.growth.curves.gompertz import GOMPERTZ
from natmort.growth.curves.logistic import LOGISTIC
from natmort.growth.curves.von_bertalanffy import VON_BERTALANFFY

CURVES = {"vb": VON_BERTALANFFY, "gompertz": GOMPERTZ, "logistic": LOGISTIC}


def curve_of(draws: xr.Dataset) -> Curve:
    """The curve that draws belong to. If they do not say, their variables' names do.

    K is von Bertalanffy's by definition, but another curve's draws may hold it as an equivalent.
    """
    if (recorded := Provenance.of(draws).curve) is not None:
        return CURVES[choose("The attribute curve", recorded, CURVES)]
    others = (curve for curve in CURVES.values() if curve is not VON_BERTALANFFY)
    return next((curve for curve in others if curve.rate in draws), VON_BERTALANFFY)
