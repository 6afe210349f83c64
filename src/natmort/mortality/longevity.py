"""The maximum age and the age at maturity, and where each came from."""

import xarray as xr

from natmort.core.draws import as_draws, zeros_for
from natmort.core.joining import paired
from natmort.core.provenance import Provenance, TraitRecord
from natmort.core.traits import COMBINED_PRIOR, SAMPLE
from natmort.errors import InputError, listing, warn
from natmort.growth.curves import curve_of
from natmort.traits.published import published
from natmort.traits.typed_value import parse_value

# Where a tmax came from.
GIVEN = "given"
OLDEST_FISH = "the oldest fish"
FROM_THE_CURVE = "derived: the age at 0.99 Linf"


def check_tmax(tmax: object) -> None:
    if tmax not in (None, "oldest", "curve"):
        parse_value("tmax", tmax)


def source_of_tmax(draws: xr.Dataset) -> str | None:
    return TraitRecord.of(draws["tmax"]).source or GIVEN if "tmax" in draws else None


def with_tmax(draws: xr.Dataset, tmax: object, seed: int) -> xr.Dataset:
    """The draws with the option ``tmax`` among them, if it is given, in place of any of theirs."""
    if tmax is None:
        return draws
    draws = draws.drop_vars("tmax", errors="ignore")
    if tmax == "oldest":
        return _assigned(draws, _oldest_or_refusal(draws), OLDEST_FISH)
    if tmax == "curve":
        curve = curve_of(draws)
        as_draws(draws, curve.parameters)
        age = curve.age(draws, 0.99 * draws["Linf"])
        warn(
            "tmax-from-curve",
            f"tmax ({float(age.median()):.3g} years) was derived from the curve, as the age at "
            "0.99 Linf. It was not observed, and can be several times the true maximum age.",
            "tmax",
        )
        return _assigned(draws, age, FROM_THE_CURVE)
    value = parse_value("tmax", tmax)
    if value.law is None:
        return _assigned(draws, xr.DataArray(value.point), GIVEN)
    shuffle = len(set(draws) - set(COMBINED_PRIOR))
    typed = published(tmax=value.law.as_dict(), seed=seed)
    return _assigned(draws, paired(draws, typed, shuffle)["tmax"], GIVEN)


def with_some_tmax(draws: xr.Dataset) -> xr.Dataset:
    """The draws with a tmax. If they have none, the oldest fish serves, aloud."""
    if "tmax" in draws:
        return draws
    oldest = _oldest_or_refusal(draws)
    ages = listing((f"{age:.3g}" for age in oldest.values.ravel()), 4)
    warn(
        "tmax-from-oldest-fish",
        f"tmax was taken from the oldest fish ({ages} years). That is a lower bound, so M may "
        "come out too high. Give `tmax` if you know it.",
    )
    return _assigned(draws, oldest, OLDEST_FISH)


def _assigned(draws: xr.Dataset, tmax: xr.DataArray, source: str) -> xr.Dataset:
    for_each_draw = zeros_for(draws[list(SAMPLE)]) + tmax.drop_attrs(deep=False)
    return draws.assign(tmax=TraitRecord(units="year", source=source).onto(for_each_draw))


def _oldest_or_refusal(draws: xr.Dataset) -> xr.DataArray:
    if (oldest := oldest_fish(draws)) is not None:
        return oldest
    by_group = Provenance.of(draws).oldest_by_group
    why = (
        f" The oldest fish differs between the groups {listing(by_group)}, and these draws do not "
        "say which they are of."
        if by_group
        else ""
    )
    raise InputError(f"This needs tmax, the stock's maximum age. Give `tmax` in years.{why}")


def oldest_fish(draws: xr.Dataset) -> xr.DataArray | None:
    """The age of the oldest fish in each of the draws' groups, if that is known."""
    fitted = Provenance.of(draws)
    by_group = {label: age for label, age in (fitted.oldest_by_group or {}).items() if label}
    if "group" in draws.coords and by_group:
        labels = draws["group"].astype(str)
        if set(labels.values.ravel()) <= set(by_group):
            ages = [by_group[label] for label in labels.values.ravel()]
            return labels.copy(data=ages if labels.ndim else ages[0]).rename(None)
    if fitted.oldest_age is None or len(set(by_group.values())) > 1:
        return None
    return xr.DataArray(next(iter(by_group.values()), fitted.oldest_age))


def maturity_age(draws: xr.Dataset) -> tuple[xr.DataArray | None, str]:
    """Each draw's age at maturity, or the nearest thing to it, and what that is."""
    curve = curve_of(draws)
    if "tmat" in draws:
        return draws["tmat"], "maturity"
    if not curve.is_in(draws):
        return None, ""
    if "Lmat" in draws and (draws["Lmat"] < draws["Linf"]).all():
        return curve.age(draws, draws["Lmat"]).clip(min=0), "the age at Lmat"
    return curve.age(draws, 2 / 3 * draws["Linf"]).clip(min=0), "the age at two thirds of Linf"
