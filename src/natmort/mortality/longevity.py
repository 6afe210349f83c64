"""The maximum age and the age at maturity, and where each came from."""

from typing import Any

import xarray as xr

from natmort.core.draws import as_draws, recorded
from natmort.errors import InputError, warn
from natmort.growth.curves import curve_of
from natmort.traits.published import parse_value, published


def with_tmax(draws: Any, tmax: Any, needed: bool, seed: int) -> Any:
    """The draws with ``tmax``, whose attribute ``source`` says where it came from.

    ``tmax`` is a typed value, "oldest" for the oldest fish, or "curve" for the age at 0.99 Linf.
    With no draws, the option is only checked.
    """
    if tmax not in (None, "oldest", "curve"):
        point, law = parse_value("tmax", tmax)
    if draws is None or (tmax is None and ("tmax" in draws or not needed)):
        return draws
    draws, blank = (
        draws.drop_vars("tmax", errors="ignore"),
        xr.zeros_like(draws["draw"] * draws["chain"]).T,
    )
    if tmax == "curve":
        curve = curve_of(draws)
        as_draws(draws, ["Linf", curve.rate, curve.origin])
        value, source = curve.age(draws, 0.99 * draws["Linf"]), "derived: the age at 0.99 Linf"
        warn(
            f"tmax ({float(value.median()):.3g} years) was derived from the curve, as the age at "
            "0.99 Linf. It was not observed, and can be several times the true maximum age."
        )
    elif tmax in (None, "oldest"):
        if "oldest_age" not in draws.attrs:
            raise InputError("This needs tmax, the stock's maximum age. Give it in years.")
        value, source = blank + oldest_fish(draws), "the oldest fish"
        if tmax is None:
            warn(
                f"tmax was taken from the oldest fish ({draws.attrs['oldest_age']:.3g} years). "
                "That is a lower bound, so M may come out too high. Give tmax if you know it."
            )
    elif law is None:
        value, source = blank + point, "given"
    else:
        value, source = as_draws([draws, published(tmax=tmax, seed=seed)])["tmax"], "given"
    return draws.assign(tmax=value.drop_attrs(deep=False).assign_attrs(units="year", source=source))


def oldest_fish(draws: xr.Dataset) -> Any:
    """The age of the oldest fish, by group if there are groups."""
    oldest = draws.attrs["oldest_age"]
    if "group" not in draws.dims:
        return oldest
    by_group = recorded(draws, "oldest_by_group", {})
    return draws["group"].copy(data=[float(by_group.get(g, oldest)) for g in draws["group"].values])


def maturity_age(draws: xr.Dataset) -> tuple[Any, str]:
    """Each draw's age at maturity, or the nearest thing to it, and what that is."""
    curve = curve_of(draws)
    if "tmat" in draws:
        return draws["tmat"], "maturity"
    if not {"Linf", curve.rate, curve.origin} <= set(draws):
        return None, ""
    if "Lmat" in draws and (draws["Lmat"] < draws["Linf"]).all():
        return curve.age(draws, draws["Lmat"]).clip(min=0), "the age at Lmat"
    return curve.age(draws, 2 / 3 * draws["Linf"]).clip(min=0), "the age at two thirds of Linf"
