"""Fitting a copula to a posterior, and checking that its draws say the same as the chains."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import scipy
import xarray as xr
from scipy import special

from natmort.copula.model import Copula, MarginsRecord, elliptical_copula
from natmort.core.draws import as_draws, columns_of
from natmort.core.maths import Floats
from natmort.core.options import Options, option, with_options
from natmort.core.provenance import Provenance, with_warnings
from natmort.core.traits import SAMPLE, TRAITS
from natmort.core.types import DrawsSource
from natmort.errors import InputError, collect_warnings, listing, warn
from natmort.growth.curves import identify_curve
from natmort.growth.equivalent import derived_names
from natmort.inference.diagnostics import mixing

_KNOTS = 401
_DRAWS_TO_CHECK = 10_000
_NORMAL_REACH = 6.0  # SDs on either side, for a normal margin
# copulae's own fit takes 19 s for 12 parameters. The correlation of the normal scores agrees
# with it to 0.001 and is instant, so it takes over beyond this many.
_MOST_FOR_COPULAE = 3
_LEAST_EIGENVALUE = 1e-7

_LEVELS = (0.025, 0.5, 0.975)
_MOST_PAIRS = 200
_TOLERANCE_IN_LOGS = 0.02
_TOLERANCE_IN_SDS = 0.3
# A normal's 2.5% point has a standard error of 2.7 SD / sqrt(ESS). Three of those are allowed.
_CHANCE_IN_SDS = 8
_USUAL_AGES = (1.0, 15.0)  # at which to compare draws that do not say what ages they cover


class CopulaOptions(Options):
    heading: ClassVar[str] = "Copula"

    parameters: list[str] | None = option(
        None, "The variables to join, if not all of them.", "NAMES"
    )
    copula: Literal["gaussian", "student"] = option("gaussian", "The family of the copula.")
    margins: Literal["empirical", "normal"] = option(
        "empirical", "Each variable's own distribution. López Quintero et al. (2017) use normal."
    )
    unjoined: Literal["drop", "median"] = option(
        "drop",
        "What becomes of the variables not in `parameters`. At its median, one has no uncertainty.",
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if not self.parameters:
            yield "unjoined", "without `parameters`"


@with_options
def fit_copula(fit: DrawsSource, *, options: CopulaOptions) -> Copula:
    """Fit a copula to a fit or to draws, and check that it preserves them.

    It joins the variables across all groups. One that never varies passes through.

    Parameters
    ----------
    fit : fit, result or xarray.Dataset
        The draws to summarise. Those in a list are joined first.

    Returns
    -------
    Copula
        Its ``sample`` gives new draws, and ``preserves_chains`` says if it passed the check.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), seed=1)
    >>> copula = nm.fit_copula(fit, parameters=["Linf", "K", "t0"])
    >>> list(copula.sample(1000, seed=1))
    ['Linf', 'K', 't0']
    """
    with collect_warnings() as warnings:
        options.warn_of_idle()
        copula = build_copula(fit, options)
        if copula.problems:
            warn(
                "copula-departs",
                f"The copula does not preserve the chains: {listing(copula.problems, 3)}. "
                "M should come from the chains themselves.",
                "draws_from",
            )
    return dataclasses.replace(copula, margins=with_warnings(copula.margins, warnings))


def build_copula(fit: DrawsSource, options: CopulaOptions) -> Copula:
    """Fit the margins and their dependence, and list where the result departs from the chains.

    Traits that follow from the curve, such as L0, are left out and computed again for each draw.
    """
    chains = as_draws(fit, options.parameters or ())
    sampled = [name for name, variable in chains.items() if set(SAMPLE) <= set(variable.dims)]
    if not sampled:
        raise InputError("These draws hold no trait that was fitted or typed, so nothing to join.")
    joined = options.parameters or sampled
    held = [name for name in sampled if name not in joined and options.unjoined == "median"]
    medians = chains[held].map(lambda x: x.median(SAMPLE).broadcast_like(x), keep_attrs=True)
    chains = chains[joined].assign(medians)
    derived = [] if options.parameters else derived_names(chains)
    draws = chains.drop_vars(derived, errors="ignore")

    varying = {label: values.ravel() for label, values in columns_of(draws) if np.ptp(values)}
    n = draws.sizes["chain"] * draws.sizes["draw"]
    if n < max(20, 2 * len(varying)):
        raise InputError(
            f"{n} draws are too few for a copula of {len(varying)} quantities. Sample more, "
            "or join fewer with `parameters`."
        )
    ranks = np.array([empirical_margin(values) for values in varying.values()])
    matrix, df = fit_dependence(ranks.reshape(-1, n).T, options.copula)
    labels = {"row": list(varying), "column": list(varying)}
    margins = _tabulate_margins(draws, n, options.margins)
    margins = MarginsRecord(derive=len(chains) > len(draws)).onto(margins)
    copula = Copula(margins, xr.DataArray(matrix, labels, ("row", "column")), options.copula, df)

    with collect_warnings(mute=True):
        copies = copula.sample(_DRAWS_TO_CHECK, seed=0)
    return dataclasses.replace(copula, problems=tuple(departures(chains, copies)))


def empirical_margin(values: Floats) -> Floats:
    """The empirical distribution function at each of n draws: its rank / (n + 1).

    For K this is Equation 8 of López Quintero et al. (2017), and for Linf it is
    Equation 9 of López Quintero et al. (2017).
    """
    return scipy.stats.rankdata(values) / (values.size + 1)


def fit_dependence(ranks: Floats, family: str) -> tuple[Floats, float]:
    """Find the correlation matrix and degrees of freedom, by maximum pseudo-likelihood.

    The pseudo-likelihood is Equation 7 of López Quintero et al. (2017): the copula's log density,
    summed over the rows of ``ranks``, which has a column of ``empirical_margin`` for each quantity.
    """
    size = ranks.shape[1]
    if size < 2:
        return np.eye(size), np.inf
    matrix = _positive_definite(np.corrcoef(special.ndtri(ranks).T))
    if family == "student":
        return _fit_student(ranks)
    if size <= _MOST_FOR_COPULAE and np.linalg.eigvalsh(matrix)[0] > 1e-3:
        matrix = elliptical_copula(matrix, np.inf).best_matrix(ranks)
    return _positive_definite(matrix), np.inf


def _fit_student(ranks: Floats) -> tuple[Floats, float]:
    """Fit a Student copula. Kendall's tau gives the correlations, so only df is searched for."""
    matrix = np.eye(ranks.shape[1])
    for i, j in zip(*np.triu_indices(len(matrix), 1), strict=True):
        tau = scipy.stats.kendalltau(ranks[:, i], ranks[:, j]).statistic
        matrix[i, j] = matrix[j, i] = np.sin(np.pi / 2 * tau)
    matrix = _positive_definite(matrix)
    best = scipy.optimize.minimize_scalar(
        lambda log_df: -elliptical_copula(matrix, np.exp(log_df)).log_likelihood(ranks),
        bounds=np.log([2, 200]),
        options={"xatol": 0.02},
    )
    return matrix, float(np.exp(best.x))


def _positive_definite(matrix: Floats) -> Floats:
    """The matrix, lifted just clear of singular, as it is when two columns move as one."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= _LEAST_EIGENVALUE:
        return matrix
    lifted = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    return lifted / np.sqrt(np.outer(np.diag(lifted), np.diag(lifted)))


def _tabulate_margins(draws: xr.Dataset, n: int, kind: str) -> xr.Dataset:
    """Each variable's quantiles at a grid of normal scores."""
    reach = special.ndtri(n / (n + 1)) if kind == "empirical" else _NORMAL_REACH
    score = np.linspace(-reach, reach, _KNOTS)
    quantiles = _empirical_quantiles if kind == "empirical" else _normal_quantiles
    margins = {
        name: quantiles(x, special.ndtr(score)).transpose("score", ...).assign_attrs(x.attrs)
        for name, x in draws.items()
    }
    selected = {name: label for name, label in draws.coords.items() if not label.ndim}
    return xr.Dataset(margins, attrs=draws.attrs).assign_coords({**selected, "score": score})


def _empirical_quantiles(variable: xr.DataArray, levels: Floats) -> xr.DataArray:
    quantiles = variable.astype(float).quantile(levels, SAMPLE, method="weibull")
    return quantiles.rename(quantile="score").drop_vars("score")


def _normal_quantiles(variable: xr.DataArray, levels: Floats) -> xr.DataArray:
    """The quantiles of the normal with the variable's mean and SD, cut at its lower limit."""
    mean = variable.mean(SAMPLE)
    sd = variable.std(SAMPLE) * (variable.max(SAMPLE) > variable.min(SAMPLE))
    limit = TRAITS[str(variable.name)].above if variable.name in TRAITS else -np.inf
    cut_off = special.ndtr((limit - mean) / sd.where(sd > 0)).fillna(0)
    if cut_off.max() > 0.001:
        warn(
            "copula-departs",
            f"A normal margin puts {float(cut_off.max()):.1%} of {variable.name} below its limit "
            f"of {limit:g}, so it was truncated there. Empirical `margins` avoid this.",
        )
    return mean + sd * special.ndtri(cut_off + (1 - cut_off) * xr.DataArray(levels, dims="score"))


class _Comparison(NamedTuple):
    """One quantity, in the chains and in the copula's copies of them."""

    label: str
    chains: Floats
    copies: Floats


def departures(chains: xr.Dataset, copies: xr.Dataset) -> list[str]:
    """The quantities whose 2.5%, 50% or 97.5% point moved by more than chance and a tolerance.

    Growth draws are judged on what they are used for, length and M, to within 2%. Other draws
    are judged on each quantity, and on sums and differences of pairs, to within 0.3 SD.
    """
    is_growth = {"Linf", "K"} <= set(chains) and bool((chains["K"] > 0).all())
    moved = []
    for pair in (_compare_growth if is_growth else _compare_sums)(chains, copies):
        sd = pair.chains.std()
        gap = np.abs(np.quantile(pair.chains, _LEVELS) - np.quantile(pair.copies, _LEVELS)).max()
        tolerance = _TOLERANCE_IN_LOGS if is_growth else _TOLERANCE_IN_SDS * sd
        if np.isnan(gap):
            moved.append(f"{pair.label} is undefined in some of its draws")
        elif sd > 0 and gap > tolerance and gap > _chance_gap(pair.chains):
            size = f"{np.expm1(gap):.0%}" if is_growth else f"{gap / sd:.1f} SD"
            moved.append(f"{pair.label} moves by {size}")
    return moved


def _chance_gap(chains: Floats) -> float:
    """The most that chance alone could move a quantile, given the chains' effective size."""
    return _CHANCE_IN_SDS * chains.std() / mixing(chains)[0] ** 0.5


def _compare_growth(chains: xr.Dataset, copies: xr.Dataset) -> Iterator[_Comparison]:
    """Pair up log length and log M, at the youngest, a middle and the oldest age."""
    fitted = Provenance.of(chains)
    youngest = _USUAL_AGES[0] if fitted.youngest_age is None else fitted.youngest_age
    oldest = _USUAL_AGES[1] if fitted.oldest_age is None else fitted.oldest_age
    ages = (youngest, (2 * youngest + oldest) / 3, oldest)
    of_copies = dict(columns_of(_log_lengths_and_m(copies, ages)))
    for label, values in columns_of(_log_lengths_and_m(chains, ages)):
        if np.isfinite(values).all():
            yield _Comparison(label, values, of_copies[label])


def _log_lengths_and_m(draws: xr.Dataset, ages: tuple[float, ...]) -> xr.Dataset:
    """The logs of Linf, K, Charnov's M at length, and length and M at some ages."""
    curve = identify_curve(draws)
    Linf = draws.get("Linf_vb", draws["Linf"])
    K = draws["K"]
    uses = {"Linf": Linf, "K": K, "M at length": K * Linf**1.5}
    for age in ages if curve.is_in(draws) else ():
        length = curve.length(draws, age)
        uses[f"length at age {age:.3g}"] = length
        uses[f"M at age {age:.3g}"] = K * (Linf / length.where(length > 0)) ** 1.5
    return xr.Dataset(uses).where(lambda x: x > 0).map(np.log).transpose(*SAMPLE, ...)


def _compare_sums(chains: xr.Dataset, copies: xr.Dataset) -> Iterator[_Comparison]:
    """Pair up each quantity, and the standardised sum and difference of each two."""
    ours = dict(columns_of(chains))
    theirs = dict(columns_of(copies))
    varying = [label for label, values in ours.items() if np.ptp(values)]
    for label in varying:
        yield _Comparison(label, ours[label], theirs[label])
    for a, b in itertools.islice(itertools.combinations(varying, 2), _MOST_PAIRS):
        ratio = ours[a].std() / ours[b].std()
        for weight, word in ((ratio, "sum"), (-ratio, "difference")):
            mixed = ours[a] + weight * ours[b]
            if mixed.std() > 1e-2 * ours[a].std():
                yield _Comparison(
                    f"the {word} of {a} and {b}", mixed, theirs[a] + weight * theirs[b]
                )
