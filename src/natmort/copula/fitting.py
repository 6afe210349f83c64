"""Fitting a copula to a posterior."""

import dataclasses

import numpy as np
import xarray as xr
from scipy import special, stats

from natmort.copula.check import departures
from natmort.copula.dependence import fit_dependence
from natmort.copula.model import Copula, MarginsRecord
from natmort.copula.options import CopulaOptions
from natmort.core.draws import as_draws, columns_of
from natmort.core.maths import Floats
from natmort.core.provenance import with_warnings
from natmort.core.signatures import with_options
from natmort.core.traits import SAMPLE, TRAITS
from natmort.core.types import DrawsSource
from natmort.errors import InputError, collect_warnings, listing, warn
from natmort.growth.derived import derived_names

_KNOTS = 401
_DRAWS_TO_CHECK = 10_000
_NORMAL_REACH = 6.0  # SDs on either side, for a normal margin


@with_options
def fit_copula(fit: DrawsSource, *, options: CopulaOptions) -> Copula:
    """Fit a copula to a fit or to draws, and check that it preserves them.

    It joins the variables across all groups. One that never varies passes through.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), seed=1)
    >>> copula = nm.fit_copula(fit, parameters=["Linf", "K", "t0"])
    >>> list(copula.sample(1000, seed=1))
    ['Linf', 'K', 't0']
    """
    with collect_warnings() as warnings:
        options.warn_of_idle()
        copula = copula_of(fit, options)
        if copula.problems:
            warn(
                "copula-departs",
                f"The copula does not preserve the chains: {listing(copula.problems, 3)}. "
                "M should come from the chains themselves.",
                "draws_from",
            )
    return dataclasses.replace(copula, margins=with_warnings(copula.margins, warnings))


def copula_of(fit: DrawsSource, options: CopulaOptions) -> Copula:
    chains = as_draws(fit, options.parameters or ())
    sampled = [name for name, variable in chains.items() if set(SAMPLE) <= set(variable.dims)]
    if not sampled:
        raise InputError("These draws hold no trait that was fitted or typed, so nothing to join.")
    joined = options.parameters or sampled
    held = [name for name in sampled if name not in joined and options.unjoined == "median"]
    chains = chains[joined].assign({name: _at_median(chains[name]) for name in held})
    derived = [] if options.parameters else derived_names(chains)
    draws = chains.drop_vars(derived, errors="ignore")

    varying = {label: values.ravel() for label, values in columns_of(draws) if np.ptp(values)}
    n = draws.sizes["chain"] * draws.sizes["draw"]
    if n < max(20, 2 * len(varying)):
        raise InputError(
            f"{n} draws are too few for a copula of {len(varying)} quantities. Sample more, "
            "or join fewer with `parameters`."
        )
    ranks = np.array([stats.rankdata(values) / (n + 1) for values in varying.values()])
    matrix, df = fit_dependence(ranks.reshape(-1, n).T, options.copula)
    labels = {"row": list(varying), "column": list(varying)}
    margins = MarginsRecord(derive=len(chains) > len(draws)).onto(
        _margins(draws, n, options.margins)
    )
    copula = Copula(margins, xr.DataArray(matrix, labels, ("row", "column")), options.copula, df)

    with collect_warnings(mute=True):
        copies = copula.sample(_DRAWS_TO_CHECK, seed=0)
    return dataclasses.replace(copula, problems=tuple(departures(chains, copies)))


def _at_median(variable: xr.DataArray) -> xr.DataArray:
    """The variable, with its median in every draw."""
    median = variable.median(SAMPLE, keep_attrs=True)
    return median.broadcast_like(variable)


def _margins(draws: xr.Dataset, n: int, kind: str) -> xr.Dataset:
    """Each variable's quantiles at a grid of normal scores."""
    reach = special.ndtri(n / (n + 1)) if kind == "empirical" else _NORMAL_REACH
    score = np.linspace(-reach, reach, _KNOTS)
    quantiles_of = _empirical_quantiles if kind == "empirical" else _normal_quantiles
    margins = {
        name: quantiles_of(x, special.ndtr(score)).transpose("score", ...).assign_attrs(x.attrs)
        for name, x in draws.items()
    }
    selected = {name: label for name, label in draws.coords.items() if not label.ndim}
    return xr.Dataset(margins, attrs=draws.attrs).assign_coords(selected, score=score)


def _empirical_quantiles(variable: xr.DataArray, levels: Floats) -> xr.DataArray:
    quantiles = variable.astype(float).quantile(levels, SAMPLE, method="weibull")
    return quantiles.rename(quantile="score").drop_vars("score")


def _normal_quantiles(variable: xr.DataArray, levels: Floats) -> xr.DataArray:
    """Those of the normal with the variable's mean and SD, cut at the least that it can be."""
    mean = variable.mean(SAMPLE)
    sd = variable.std(SAMPLE) * (variable.max(SAMPLE) > variable.min(SAMPLE))
    limit = TRAITS[str(variable.name)].above if variable.name in TRAITS else -np.inf
    cut_off = special.ndtr((limit - mean) / sd.where(sd > 0)).fillna(0)
    if cut_off.max() > 0.001:
        warn(
            "margin-truncated",
            f"A normal margin puts {float(cut_off.max()):.1%} of {variable.name} below its limit "
            f"of {limit:g}, so it was truncated there. Empirical `margins` avoid this.",
        )
    return mean + sd * special.ndtri(cut_off + (1 - cut_off) * xr.DataArray(levels, dims="score"))
