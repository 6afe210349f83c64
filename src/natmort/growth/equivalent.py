"""The traits that follow from a curve: the length at birth, and von Bertalanffy's equivalent.

Estimators of M were calibrated on von Bertalanffy's K, so another curve's own rate must never reach
them. Its draws carry an equivalent von Bertalanffy curve, as ``K``, ``Linf_vb`` and ``t0_vb``.
"""

import numpy as np
import xarray as xr

from natmort.core.maths import Floats, Wholes
from natmort.core.provenance import Provenance
from natmort.core.traits import OF_ALL_YEARS, share, with_units
from natmort.errors import InputError, warn
from natmort.growth.curves import identify_curve

EQUIVALENTS = ("projection", "maturity", "birth")
_PROJECTION_AGES = 16
# K is searched for between these multiples of 1 / (the range of ages): from a curve that is
# straight over that range to one that is flat after the first age.
_SEARCHED = np.geomspace(0.02, 100, 12)


def derived_names(draws: xr.Dataset) -> list[str]:
    """The variables that ``add_derived_traits`` would compute again."""
    curve = identify_curve(draws)
    if not curve.is_in(draws):
        return []
    fitted = Provenance.of(draws)
    means = list(OF_ALL_YEARS.values()) if fitted.drifting and "year" in draws.dims else []
    if curve.rate == "K":
        return ["L0", *(curve.seasons.published if curve.seasons else ()), *means]
    is_a_fit = fitted.curve is not None  # and else any equivalent is the user's own
    return ["L0", "K", "Linf_vb", "t0_vb", *means] if is_a_fit else []


def add_derived_traits(draws: xr.Dataset) -> xr.Dataset:
    """Add L0, if it is positive in every draw, and the equivalent von Bertalanffy curve."""
    names = derived_names(draws)
    if not names:
        return draws
    curve = identify_curve(draws)
    L0 = curve.length(draws, 0.0)
    derived = _equivalent_von_bertalanffy(draws, L0) if "K" in names else {}
    if curve.seasons:
        derived |= curve.seasons.to_published(draws)
    if (L0 > 0).all():
        derived["L0"] = L0
    derived = {name: values.drop_attrs(deep=False) for name, values in derived.items()}
    return with_units(add_means_over_years(draws.drop_vars(names, errors="ignore").assign(derived)))


def add_means_over_years(draws: xr.Dataset) -> xr.Dataset:
    """Add the means over the years of a growth that drifts, which estimators take."""
    if not Provenance.of(draws).drifting:
        return draws
    for name, of_all_years in OF_ALL_YEARS.items():
        values = draws.get(f"{name}_vb", draws.get(name))
        if of_all_years not in draws and values is not None and "year" in values.dims:
            draws = draws.assign({of_all_years: values.mean("year").drop_attrs(deep=False)})
    return draws


def _equivalent_von_bertalanffy(draws: xr.Dataset, L0: xr.DataArray) -> dict[str, xr.DataArray]:
    """Linf_vb, K and t0_vb, by the method that the draws record as ``equivalent_k``."""
    method = Provenance.of(draws).equivalent_k
    if method not in ("birth", "maturity"):
        return _project_on_von_bertalanffy(draws)
    K = _k_at_birth(draws, L0) if method == "birth" else k_from_maturity(draws, L0)
    return {"Linf_vb": draws["Linf"], "K": K, "t0_vb": xr.ufuncs.log1p(-L0 / draws["Linf"]) / K}


def _k_at_birth(draws: xr.Dataset, L0: xr.DataArray) -> xr.DataArray:
    """The K that grows as fast at birth: dL/dt at 0, over Linf - L0."""
    if (L0 <= 0).any():
        raise InputError("This curve has no length at birth. Set `equivalent_k` to projection.")
    curve = identify_curve(draws)
    step = 1e-5
    slope = (curve.length(draws, step) - curve.length(draws, -step)) / (2 * step)
    return slope / (draws["Linf"] - L0)


def k_from_maturity(draws: xr.Dataset, L0: xr.DataArray) -> xr.DataArray:
    """K = ln((Linf - L0) / (Linf - Lmat)) / tmat."""
    outside = (draws["Lmat"] >= draws["Linf"]) | (draws["Lmat"] <= L0)
    if outside.any():
        raise InputError(
            f"Lmat is not between L0 and Linf in {share(outside)} of the draws, so maturity gives "
            "no K. Use `equivalent_k` 'projection', or anchor the curve on maturity."
        )
    return xr.ufuncs.log((draws["Linf"] - L0) / (draws["Linf"] - draws["Lmat"])) / draws["tmat"]


def _project_on_von_bertalanffy(draws: xr.Dataset) -> dict[str, xr.DataArray]:
    """The least-squares von Bertalanffy through each draw's curve, over the ages sampled.

    For a given K, length = Linf + slope · exp(-K · years) is linear, so only K is searched for.
    """
    fitted = Provenance.of(draws)
    youngest, oldest = fitted.youngest_age, fitted.oldest_age
    if fitted.projected_to is not None:
        with np.errstate(all="ignore"):  # Richards's curve may start after birth
            youngest = max(0.0, float(identify_curve(draws).age(draws, 0.0).fillna(0).max()))
        oldest = fitted.projected_to
    if youngest is None or oldest is None:
        raise InputError(
            "An equivalent K needs the range of ages sampled. Set the attributes youngest_age and "
            "oldest_age of these draws."
        )
    years = np.linspace(0, oldest - youngest, _PROJECTION_AGES)
    ages = xr.DataArray(youngest + years, dims="age")
    curves = identify_curve(draws).length(draws, ages).transpose(..., "age")
    lengths = curves.values.reshape(-1, years.size)

    def regression(log_k: Floats, which: Wholes) -> tuple[Floats, Floats, Floats]:
        """The intercept, the slope and the residual sum of squares, for some of the curves."""
        decay = np.exp(-np.exp(log_k)[..., None] * years)
        x = decay - decay.mean(-1, keepdims=True)
        y = lengths[which] - lengths[which].mean(-1, keepdims=True)
        slope = (x * y).sum(-1) / (x * x).sum(-1)
        residuals = y - slope[..., None] * x
        return lengths[which].mean(-1) - slope * decay.mean(-1), slope, (residuals**2).sum(-1)

    every = np.arange(len(lengths))
    trials = np.log(_SEARCHED / years[-1])
    floor = trials[0]
    trials = np.insert(trials, 1, floor + 0.01)  # to tell a minimum near the floor from none
    best = np.argmin([regression(np.array(trial), every)[2] for trial in trials], axis=0)
    middle = best.clip(1, trials.size - 2)
    from scipy.optimize import elementwise

    search = elementwise.find_minimum(
        lambda log_k, which: regression(log_k, which.astype(int))[2],
        (trials[middle - 1], trials[middle], trials[middle + 1]),
        args=(every,),
        tolerances={"xatol": 1e-6},
    )
    log_k = np.where(best == middle, search.x, trials[best])
    if (best == 0).any():
        warn(
            "linf-beyond-data",
            f"In {share(best == 0)} of the draws the curve does not slow down over the ages "
            "sampled, so no von Bertalanffy matches it. Their K is held at a floor of "
            f"{np.exp(floor):.2g}, and their M is meaningless. Compare other curves.",
        )
    Linf, slope, _ = regression(log_k, every)
    K = np.exp(log_k)
    t0 = youngest + np.log(-slope / Linf) / K
    like = curves.isel(age=0)
    equivalents = {"Linf_vb": Linf, "K": K, "t0_vb": t0}
    return {name: like.copy(data=x.reshape(like.shape)) for name, x in equivalents.items()}
