"""An earlier study's curve for length at age, as in Equation 11 of López Quintero et al. (2017)."""

from collections.abc import Mapping

import xarray as xr

from natmort.core.draws import zeros_for
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.errors import warn

_WIDEST_RATIO_OF_LINF = 1.5  # which moves Charnov's M by a factor of 1.8


def on_point_curve(draws: xr.Dataset, point_curve: Mapping[str, float] | None) -> xr.Dataset:
    """The draws with any ``point_curve`` in place of their own, to turn ages into lengths."""
    if point_curve is None:
        return draws
    zeros = zeros_for(draws[list(SAMPLE)])
    in_every_draw = {name: zeros + value for name, value in point_curve.items()}
    return Provenance(curve="vb").onto(draws.assign(in_every_draw))


def check_point_curve(draws: xr.Dataset, point_curve: Mapping[str, float] | None) -> None:
    if point_curve is None or "Linf" not in draws:
        return
    own = float(draws["Linf"].median())
    if max(own / point_curve["Linf"], point_curve["Linf"] / own) > _WIDEST_RATIO_OF_LINF:
        warn(
            "point-curve-disagrees",
            f"The Linf of `point_curve` is {point_curve['Linf']:g}, but that of these fish is "
            f"{own:.3g}. M at age rests on their ratio. Check its unit and its stock.",
        )
