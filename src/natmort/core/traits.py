"""The traits that draws can hold, with their units, and what each must be."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from natmort.core.provenance import FILE_UNITS, Provenance, TraitRecord
from natmort.errors import InputError

SAMPLE = ("chain", "draw")


class Trait(NamedTuple):
    unit: str
    above: float = 0.0


# Tables list traits in this order.
TRAITS = {
    "Linf": Trait("cm"),
    "K": Trait("1/year"),
    "t0": Trait("year", above=-math.inf),
    "sigma": Trait("1"),
    "rho": Trait("1", above=-math.inf),
    "skew": Trait("1", above=-math.inf),
    "nu": Trait("1", above=2),
    "L0": Trait("cm"),
    "k_gompertz": Trait("1/year"),
    "k_logistic": Trait("1/year"),
    "k_richards": Trait("1/year"),
    "b_richards": Trait("1", above=-math.inf),
    "t_inflection": Trait("year", above=-math.inf),
    "Linf_vb": Trait("cm"),
    "t0_vb": Trait("year", above=-math.inf),
    "Lmax": Trait("cm"),
    "largest_fish": Trait("cm"),
    "Lmat": Trait("cm"),
    "Lmat_width": Trait("cm"),
    "tmat": Trait("year"),
    "tmat_width": Trait("year"),
    "lw_a": Trait("g/cm^b"),
    "lw_b": Trait("1"),
    "total_ratio": Trait("1"),
    "fork_ratio": Trait("1"),
    "standard_ratio": Trait("1"),
    "tmax": Trait("year"),
    "GSI": Trait("1"),
    "temperature": Trait("°C", above=-math.inf),
    "length": Trait("cm"),
    "age": Trait("year", above=-math.inf),
    "weight": Trait("g"),
    "dry_weight": Trait("g"),
    "Winf": Trait("g"),
    "body_energy": Trait("kJ"),
    "survival": Trait("1"),
    "peak_share": Trait("1"),
    "senescence": Trait("1", above=1),
    "first_age": Trait("year", above=-math.inf),
    "M_ref": Trait("1/year"),
    "L_ref": Trait("cm"),
    "M_inf": Trait("1/year"),
}
LENGTHS = frozenset(name for name, trait in TRAITS.items() if trait.unit == "cm")
# Where growth drifts, estimators get these means of von Bertalanffy's parameters. There is then one
# M at length, and M at age follows each year's length at that age.
OF_ALL_YEARS = {"Linf": "Linf_all_years", "K": "K_all_years", "t0": "t0_all_years"}
# Mean weights, by year and age_class. They are data, and so the same in every draw.
WEIGHT_AT_AGE = "weight_at_age"

# Quantities that carry a prior in place of a trait, and the age composition of a sample.
_STAND_INS = ("youngest_share", "minus_t0", "scatter", "sigma_squared", "nu_minus_2")
_AGE_COMPOSITION = ("age_slope", "age_steps", "age_step", "group_level")
# What the conditional likelihood of tagged fish has beside Linf and K.
OF_INCREMENTS = ("tag_cv", "tag_error", "tag_age_score", "tag_age_sd", "tag_fading")


def working_variables(names: Collection[str]) -> list[str]:
    """Those of a fit's variables that add nothing to its traits.

    A fit keeps them so that PyMC's own functions can use it, but they go no further.
    """

    def is_working(name: str) -> bool:
        stem, _, role = name.rpartition("_")
        is_part_of_another = stem in names or stem in _STAND_INS or stem in TRAITS
        if role in ("population", "z") and is_part_of_another:
            return True
        return name in (*_STAND_INS, *_AGE_COMPOSITION, *OF_INCREMENTS)

    return list(filter(is_working, names))


def with_units(draws: xr.Dataset) -> xr.Dataset:
    """The draws with known traits first, in their usual order, each with its unit."""
    known = [name for name in TRAITS if name in draws]
    others = [name for name in draws.data_vars if name not in known]
    draws = (draws[known + others] if known else draws).copy()
    if any(draws[name].attrs.get("units") == FILE_UNITS for name in known):
        draws = Provenance(length_unit=FILE_UNITS).onto(draws)  # if they were taken from a fit
    provenance = Provenance.of(draws)
    for name in known:
        draws[name].attrs = {"units": TRAITS[name].unit, **draws[name].attrs}
        if name in LENGTHS or (name == "sigma" and provenance.errors == "normal"):
            draws[name].attrs["units"] = provenance.unit
    return draws


def check_trait(name: str, variable: xr.DataArray) -> None:
    """Refuse draws that are not numbers, or that no fish could have."""
    not_finite = int((~np.isfinite(variable.values)).sum()) if variable.dtype.kind == "f" else 0
    if not_finite:
        raise InputError(
            f"{name} is NaN or infinite in {not_finite:,} of its draws. Find out why before going "
            "on, or remove those draws from every variable."
        )
    if name not in TRAITS:
        return
    unit, limit = TRAITS[name]
    if name != "nu" and (variable.values <= limit).any():
        raise InputError(
            f"{name} must be above {limit:g}, but is not in {share(variable <= limit)} of the "
            f"draws. If they are on a log scale, convert them to {unit}."
        )
    stated = TraitRecord.of(variable).units
    if name in LENGTHS and stated not in (None, "cm", FILE_UNITS):
        raise InputError(f"{name} is in {stated}. Convert it to cm, and set its units to 'cm'.")


def check_below_linf(draws: xr.Dataset, name: str, every_draw: bool = False) -> None:
    """Refuse a length that is typically, or else ever, at or above Linf."""
    if name not in draws or "Linf" not in draws:
        return
    share_above = (draws[name] >= draws["Linf"]).mean(SAMPLE, keep_attrs=False)
    if share_above.max() <= (0 if every_draw else 0.5):
        return
    worst = draws.isel(share_above.argmax(...)) if share_above.dims else draws
    whose = f" of group {str(worst['group'].item())!r}" if "group" in share_above.dims else ""
    raise InputError(
        f"{name} ({float(worst[name].median()):.3g}) is not below Linf "
        f"({float(worst['Linf'].median()):.3g}) in {share(share_above.max())} of the "
        f"draws{whose}. Check that both are one kind of length, in one unit, for the same fish."
    )


def share(flags: ArrayLike) -> str:
    """The share of draws that are flagged, as a percentage that never rounds to 0."""
    return f"{100 * float(np.mean(np.asarray(flags))):.3g}%"
