"""Joining independent sets of draws, such as a growth fit and a maturity fit.

The order in which they are given makes no difference.
"""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from natmort.core.provenance import (
    FILE_UNITS,
    AgeScale,
    Provenance,
    needs_length_unit,
    with_warnings,
    without_attrs,
)
from natmort.core.traits import LENGTHS, SAMPLE, check_below_linf, with_units
from natmort.errors import InputError, listing, warn

TYPED = "typed values"  # what draws are from, if they are from no fit
_LEAST_SHARE_MATURE = 0.12  # of Linf. A smaller Lmat is in cm, beside fish in mm.
# Traits that tie a growth curve to a scale of age, since they say when it starts.
_ONSETS = {"t0", "t_inflection", "t0_vb", "L0"}


def join(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Several sets of draws as one, with as many draws as the set that describes growth."""
    main, *others = sorted(parts, key=_precedence)
    return join_onto(main, others)


def join_onto(main: xr.Dataset, others: Sequence[xr.Dataset]) -> xr.Dataset:
    """Some draws, with the traits of other draws beside them."""
    if not others:
        return main
    others = sorted(others, key=_precedence)
    growth = Provenance.of(_reference_for_ages([main, *others]))
    joined = align_age_at_maturity(main, growth)
    for other in others:
        names = " ".join(sorted(map(str, other)))
        joined = paired(joined, align_age_at_maturity(other, growth), zlib.crc32(names.encode()))
    joined = _with_joint_provenance(joined, [main, *others], growth)
    check_below_linf(joined, "Lmat")
    if Provenance.of(joined).unit == FILE_UNITS and {"Lmat", "Linf"} <= set(joined):
        share = float((joined["Lmat"] / joined["Linf"]).median())
        if share < _LEAST_SHARE_MATURE:
            raise needs_length_unit(
                f"An Lmat of only {share:.0%} of Linf", Provenance.of(main).source
            )
    return joined


def paired(main: xr.Dataset, other: xr.Dataset, shuffle: int) -> xr.Dataset:
    """Each draw of ``main`` with a draw of ``other``.

    They are shuffled, so that two fits which share a seed cannot be correlated by it.
    """
    if shared := [name for name in other.data_vars if name in main]:
        raise InputError(f"Two of these fits both hold {listing(shared)}. Drop it from one.")
    other = _matching_labels(main, other)
    available = other.sizes["chain"] * other.sizes["draw"]
    order = np.random.default_rng(shuffle).permutation(available)
    order = np.resize(order, [main.sizes[dim] for dim in SAMPLE])
    added = {}
    for name, variable in other.items():
        if variable.dims[:2] == SAMPLE:
            pooled = variable.values.reshape(available, *variable.shape[2:])
            added[name] = (variable.dims, pooled[order], variable.attrs)
        else:
            added[name] = (variable.dims, variable.values, variable.attrs)
    labels = {d: other[d].values for d in other.dims if d not in main.dims and d in other.coords}
    return main.assign(added).assign_coords(labels)


def _matching_labels(main: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """The other draws, with their groups or years in the order of the main ones."""
    for dim in set(other.dims) & set(main.coords) - set(SAMPLE):
        ours = [str(label) for label in np.atleast_1d(main[dim].values)]
        theirs = [str(label) for label in other[dim].values]
        if dim not in main.dims and ours[0] in theirs:  # one of them was selected
            other = other.isel({dim: theirs.index(ours[0])}, drop=True)
        elif sorted(ours) == sorted(theirs):
            other = other.isel({dim: [theirs.index(label) for label in ours]})
        else:
            raise InputError(
                f"These fits have different {dim}s: {listing(ours)}, and {listing(theirs)}. "
                "Fit both by the same column."
            )
    if "group" in other.coords and "group" not in other.dims and "group" in main.coords:
        ours = [str(label) for label in np.atleast_1d(main["group"].values)]
        if ours != [str(other["group"].item())]:
            raise InputError(
                f"These draws are of different groups: {listing(ours)}, and "
                f"{other['group'].item()}. Select the same one from each."
            )
    return other


def _precedence(draws: xr.Dataset) -> tuple[bool, bool, bool, list[str]]:
    """Growth comes first, then any other fit, then typed values."""
    is_typed = Provenance.of(draws).draws_from == TYPED
    return "K" not in draws, "Linf" not in draws, is_typed, sorted(map(str, draws))


def _reference_for_ages(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Return the growth fit, if there is one. Age at maturity is shifted to its scale of age."""
    for names in (_ONSETS, {"tmat"}):
        for part in parts:
            if names & set(part):
                return part
    return parts[0]


def align_age_at_maturity(draws: xr.Dataset, growth: Provenance) -> xr.Dataset:
    """Move a fitted age at maturity between whole and true ages, to match a growth fit."""
    maturity = Provenance.of(draws)
    if TYPED in (maturity.draws_from, growth.draws_from) or growth.age_clock is None:
        return draws
    if "tmat" not in draws or maturity.age_clock == growth.age_clock:
        return draws
    if maturity.age_clock == "whole" and growth.age_offset is not None:
        shift = growth.age_offset
    elif growth.age_clock == "whole" and maturity.age_offset is not None:
        shift = -maturity.age_offset
    else:
        if maturity.age_clock is not None or growth.age_offset is not None:
            warn(
                "clocks-differ",
                f"Growth is on {growth.age_clock} ages, but the age at maturity may not be, and "
                "could be out by up to a year. Fit both with the same time of capture.",
                "caught_at",
            )
        return draws
    if maturity.source != growth.source:
        warn(
            "clocks-differ",
            f"The age at maturity was moved by {shift:+.2g} years, onto the growth fit's "
            f"{growth.age_clock} ages, as if both samples were caught at the same time of year. "
            "If they were not, give each fit its own `caught_at`.",
        )
    moved = draws.assign(tmat=draws["tmat"].copy(data=draws["tmat"].values + shift))
    return _age_scale(growth).onto(moved)


def _age_scale(provenance: Provenance) -> AgeScale:
    return AgeScale(**{name: getattr(provenance, name) for name in AgeScale.model_fields})


def _with_joint_provenance(
    joined: xr.Dataset, parts: Sequence[xr.Dataset], growth: Provenance
) -> xr.Dataset:
    """The main part's record, with growth's scale of age, and every doubt that any part has."""
    records = [Provenance.of(part) for part in parts]
    for other in parts[1:]:
        lacking = without_attrs(other, [*joined.attrs, "draws_from", "curve"])
        joined = joined.assign_attrs(lacking.attrs)

    verdicts = {record.converged for record in records if record.draws_from != TYPED}
    converged = False if False in verdicts else None if None in verdicts else True
    doubts: dict[str, Any] = {
        name: True for name in ("simulated", "prior_only") if any(getattr(x, name) for x in records)
    }
    joined = with_warnings(joined, (x for record in records for x in record.warnings_and_notes))
    joint = Provenance(converged=converged, **doubts)
    joined = with_units(Provenance(length_unit=_joint_unit(parts)).onto(joined))
    return joint.onto(_age_scale(growth).onto(joined))


def _joint_unit(parts: Sequence[xr.Dataset]) -> str | None:
    """Bare typed lengths take the unit of the rest. All other lengths must agree in theirs."""
    sized = [Provenance.of(part) for part in parts if {*LENGTHS, "lw_a"} & set(part)]
    stated = [x for x in sized if x.length_unit or x.draws_from != TYPED]
    unknown = [x for x in stated if x.unit == FILE_UNITS]
    if unknown and len(unknown) < len(stated):
        raise needs_length_unit("A length or weight that has a unit", unknown[0].source)
    return stated[0].unit if stated else None
