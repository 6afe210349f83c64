"""A whole growth curve from typed values: its origin from L0, and von Bertalanffy's K."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import xarray as xr

from natmort.core.options import warn_of_no_effect
from natmort.core.provenance import Provenance, TraitRecord
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE, check_below_linf, share
from natmort.errors import InputError, choose, collect_warnings, listing, warn
from natmort.growth.curves import CURVES, OTHER_RATES, VON_BERTALANFFY
from natmort.growth.equivalent import EQUIVALENTS, add_derived_traits, k_from_maturity

FROM_MATURITY = "derived from maturity"  # the source of such a K

_MOST_OUT_OF_ORDER = 0.2  # of the draws, beyond which the typed lengths contradict one another
_PROJECTED_TO = 0.99  # of Linf, when there is no tmax
_LEAST_SHARE_OF_PROJECTED_K = 0.5


class TypedCurve(NamedTuple):
    """``equivalent_k`` is how K is to be found. It is None if K is typed, or cannot be had."""

    name: str
    equivalent_k: str | None
    is_k_chosen: bool = False  # whether the user named that way

    @classmethod
    def of(
        cls, typed: Collection[str], curve: str | None, equivalent_k: str | None
    ) -> "TypedCurve":
        """From the names of the typed traits, and the options that were stated."""
        if equivalent_k is not None:
            choose("`equivalent_k`", equivalent_k, EQUIVALENTS)
        name = _curve_named(typed, curve)
        if CURVES[name] is VON_BERTALANFFY:
            return cls(name, _how_for_von_bertalanffy(typed, equivalent_k))
        how = _how_for_another(typed, name, equivalent_k, is_stated=name == curve)
        return cls(name, how, equivalent_k is not None)


def _curve_named(typed: Collection[str], stated: str | None) -> str:
    """A rate such as k_gompertz names its curve, unless K is typed too."""
    by_rate = [name for name, x in OTHER_RATES.items() if x.rate in typed]
    if stated is not None and CURVES[choose("`curve`", stated, CURVES)].seasons:
        raise InputError("M does not use the seasons. Type Linf, K and t0, and leave out `curve`.")
    if stated is not None and stated in OTHER_RATES:
        name = stated
    elif by_rate and "K" not in typed:
        name = by_rate[0]
        if stated is not None:
            raise InputError(
                f"`curve` is von Bertalanffy's, whose rate is K, but {CURVES[name].rate} is typed. "
                f"Type K in its place, or set `curve` to {name}."
            )
    else:
        name = "vb"
    of_any_curve = {"t0", *(trait for x in OTHER_RATES.values() for trait in x.parameters)}
    for trait in sorted(of_any_curve.intersection(typed) - set(CURVES[name].parameters)):
        if name != "vb":
            raise InputError(
                f"A {CURVES[name].title} curve has no {trait}. Give it Linf, {CURVES[name].rate}, "
                f"and L0 or {CURVES[name].origin}."
            )
        if "K" in typed:
            warn_of_no_effect(trait, "beside K, unless `curve` names its curve")
    return name


def _how_for_von_bertalanffy(typed: Collection[str], stated: str | None) -> str | None:
    lacking = [name for name in ("Linf", "L0", "Lmat", "tmat") if name not in typed]
    if stated == "maturity" and "K" in typed:
        raise InputError("K is typed, so `equivalent_k` cannot also find it. Leave out one.")
    if stated == "maturity" and lacking:
        raise InputError(f"A K from maturity needs {listing(lacking)} too.")
    if stated in ("birth", "projection"):
        warn_of_no_effect("equivalent_k", "on von Bertalanffy's curve, which has its own K")
    return None if lacking or "K" in typed else "maturity"


def _how_for_another(
    typed: Collection[str], name: str, stated: str | None, is_stated: bool
) -> str | None:
    curve = CURVES[name]
    if {"L0", curve.origin} <= set(typed):
        raise InputError(f"L0 and {curve.origin} both say where the curve starts. Give only one.")
    lacking = [x for x in curve.parameters if x != curve.origin and x not in typed]
    lacking += [] if {"L0", curve.origin} & set(typed) else [f"L0 or {curve.origin}"]
    if lacking and is_stated:
        hint = " K is always von Bertalanffy's, never this curve's rate." if "K" in typed else ""
        raise InputError(f"A typed {curve.title} curve needs {listing(lacking)}.{hint}")
    if "K" in typed and stated is not None:
        warn_of_no_effect("equivalent_k", "when K is typed")
    if lacking or "K" in typed:
        return None
    has_maturity = {"Lmat", "tmat"} <= set(typed)
    if stated == "maturity" and not has_maturity:
        raise InputError("A K from maturity needs Lmat and tmat. Or set `equivalent_k` to birth.")
    return stated or ("maturity" if has_maturity else "birth")


def with_whole_curve(draws: xr.Dataset, typed: TypedCurve, seed: int) -> xr.Dataset:
    """The draws with all that follows from the typed parts of a curve."""
    curve = CURVES[typed.name]
    if curve is not VON_BERTALANFFY and {*curve.parameters, "L0"} - {*draws} == {curve.origin}:
        check_below_linf(draws, "L0", every_draw=True)
        since_origin = curve.growth_time(draws, draws["L0"] / draws["Linf"])
        draws = draws.assign({curve.origin: _plain(-since_origin / draws[curve.rate])})
    if typed.equivalent_k == "maturity":
        draws = _with_lengths_in_order(draws, typed, seed)

    if curve is VON_BERTALANFFY:
        if typed.equivalent_k is not None:
            draws = draws.assign(K=_plain(k_from_maturity(draws, draws["L0"])))
        record = Provenance(curve="vb" if "K" in draws else None, equivalent_k=typed.equivalent_k)
        draws = record.onto(draws)
    elif typed.equivalent_k is not None:
        last_age = _last_age(draws, typed) if typed.equivalent_k == "projection" else None
        record = Provenance(
            curve=typed.name, equivalent_k=typed.equivalent_k, projected_to=last_age
        )
        draws = add_derived_traits(record.onto(draws))
        if typed.equivalent_k == "birth":
            _doubt_k_at_birth(draws, typed)
    elif "K" in draws:  # the user's own equivalent, which shares the curve's two ends
        t0 = xr.ufuncs.log1p(-curve.length(draws, 0.0) / draws["Linf"]) / draws["K"]
        draws = draws.assign(Linf_vb=_plain(draws["Linf"]), t0_vb=_plain(t0))
    if typed.equivalent_k == "maturity":
        draws["K"] = TraitRecord(source=FROM_MATURITY).onto(draws["K"])
    return draws


def _plain(values: xr.DataArray) -> xr.DataArray:
    return values.drop_attrs(deep=False)


def _last_age(draws: xr.Dataset, typed: TypedCurve) -> float:
    """Groups share the one typed curve, so it is projected over the life of the longest-lived."""
    if "tmax" in draws:
        return float(draws["tmax"].median(SAMPLE).max())
    return float(CURVES[typed.name].age(draws, _PROJECTED_TO * draws["Linf"]).median())


def _doubt_k_at_birth(draws: xr.Dataset, typed: TypedCurve) -> None:
    """An S-shaped curve that starts small is slowest at birth, so that says little of the rest."""
    middle = draws[list(CURVES[typed.name].parameters)].median(SAMPLE, keepdims=True)
    last_age = _last_age(draws, typed)
    record = Provenance(curve=typed.name, equivalent_k="projection", projected_to=last_age)
    with collect_warnings(mute=True):
        of_groups = add_derived_traits(record.onto(middle))["K"].values.ravel()
    at_birth, projected = min(
        zip(draws["K"].median(SAMPLE).values.ravel(), of_groups, strict=True),
        key=lambda pair: pair[0] / pair[1],
    )
    if at_birth < _LEAST_SHARE_OF_PROJECTED_K * projected:
        doubt = (
            f"The K that grows as fast at birth is {at_birth:.2g}, but that which follows the "
            f"whole curve is {projected:.2g}. So an M from K may be far too low. Set "
            "`equivalent_k` to projection, or give Lmat and tmat."
        )
        if not typed.is_k_chosen:
            raise InputError(f"{doubt} To match other work, set it to birth.")
        warn("estimator-out-of-range", doubt)


def _with_lengths_in_order(draws: xr.Dataset, typed: TypedCurve, seed: int) -> xr.Dataset:
    """A K from maturity needs L0 < Lmat < Linf, so the typed values are made conditional on it."""
    L0 = draws["L0"] if "L0" in draws else CURVES[typed.name].length(draws, 0.0)
    outside = (draws["Lmat"] <= L0) | (draws["Lmat"] >= draws["Linf"])
    is_out = outside.values.reshape(draws.sizes["draw"], -1).any(axis=1)  # in any group
    if not is_out.any():
        return draws
    fault = f"Lmat is not between L0 and Linf in {share(is_out)} of the draws"
    if is_out.mean() > _MOST_OUT_OF_ORDER:
        raise InputError(f"{fault}, so maturity gives no K. Check those three, or type K.")
    warn("inputs-disagree", f"{fault}. Those give no K, and were replaced by others.", "values")
    kept = np.arange(is_out.size)
    kept[is_out] = stream(seed, "lengths in order").choice(kept[~is_out], is_out.sum())
    return draws.isel(draw=kept).assign_coords(draw=draws["draw"].values)
