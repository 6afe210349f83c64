"""The combined prior: one level of M from several formulas, pooled or taken as rivals."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr
from scipy import special

from natmort.core.draws import each_case
from natmort.core.from_r import USE_A_LIST, in_r
from natmort.core.maths import Floats
from natmort.core.options import checked, warn_of_no_effect
from natmort.core.provenance import Provenance, Record, stamp
from natmort.core.seeds import even_normal, stream
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, choose, listing, number, warn
from natmort.estimators.catalogue import lookup
from natmort.estimators.correlations import MOSTLY_K
from natmort.estimators.measured import Measured
from natmort.mortality.estimates import Estimates, EstimatesRecord, estimate_each
from natmort.mortality.level import Evidence, Level, find_disagreement, pool
from natmort.mortality.options import MortalityOptions
from natmort.traits.life_history import Traits

_LEAST_WEIGHT = 0.01  # at which an estimator's being out of its range marks the prior


class PriorRecord(Record):
    method: str
    weights: dict[str, float]
    assumed: list[str]  # estimators with weight, whose correlations were not measured


class CombinedPrior(NamedTuple):
    """The level, how it was made, and the dataset that ``combine`` gives of it."""

    level: Level
    record: PriorRecord
    dataset: xr.Dataset


@checked
def combine(
    estimates: xr.Dataset,
    *,
    estimators: Sequence[str] | None = None,
    method: str = "correlated",
    weights: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """One prior for M from several estimators: draws, and the lognormal that describes them.

    Parameters
    ----------
    estimates : xarray.Dataset
        From ``estimate``.
    estimators : list of str, optional
        Those to use. One alone keeps its own error. Unless you name them, here or in ``estimate``,
        one that is out of its range has no weight.
    method : "correlated" or "mixture"
        The first takes the weighted mean of ln M with the least variance, allowing for the
        correlations of their errors. The second treats them as rival hypotheses.
    weights : dict, optional
        Each estimator's weight in a mixture. By default, each basis has an equal share.

    Returns
    -------
    xarray.Dataset
        ``M`` for each draw, and its ``median``. ``mean``, ``log_median``, ``log_sd`` and ``cv``
        describe the lognormal with the same mean and variance of ln M. So for a mixture,
        exp(``log_median``) is not ``median``.

    Examples
    --------
    >>> estimates = nm.estimate(tmax=20, K=0.2, Linf=60, seed=1)
    >>> prior = nm.combine(estimates, estimators=["hamel_cope_tmax"])
    >>> print(f"{prior['median']:.2f}, log-SD {prior['log_sd']:.2f}")
    0.27, log-SD 0.31
    """
    if not isinstance(estimates, xr.Dataset) or "estimator" not in estimates.dims:
        raise InputError("combine takes the result of estimate.")
    choose("method", method, ("correlated", "mixture"))
    if weights is not None and not isinstance(weights, Mapping):
        raise InputError(f"weights must map each estimator to its weight.{in_r(USE_A_LIST)}")
    _check_unedited(estimates)
    names = [estimators] if isinstance(estimators, str) else estimators
    prior = pool_estimates(
        Estimates(estimates, EstimatesRecord.of(estimates)), names, method, weights
    )
    return Provenance.of(estimates).onto(prior.dataset)


def combine_formulas(traits: Traits, options: MortalityOptions, measured: Measured) -> Level:
    """Find the level of the estimator or target "combined"."""
    estimates = estimate_each(traits, options, measured)
    prior = pool_estimates(estimates, None, options.combining_method, options.weights)
    adjusted = measured.get("adjustments", ())
    counted = [options.estimator, *(name for name, share in prior.record.weights.items() if share)]
    if adjusted and not set(adjusted) & set(counted):
        reason = f"on the combined prior: one by length moves only {listing(adjusted)}"
        warn_of_no_effect("calibration", reason)
    return prior.level


def pool_estimates(
    estimates: Estimates,
    asked: Sequence[str] | None,
    method: str,
    weights: Mapping[str, float] | None,
) -> CombinedPrior:
    """Combine the estimators that are ``asked`` for, or else those that suit and are in range."""
    if weights and method != "mixture":
        raise InputError("`weights` belong to the method 'mixture'. The other finds its own.")
    names = _names(estimates.dataset, asked or weights)
    chosen = estimates.dataset.sel(estimator=names)
    extrapolated, broken_down = (_in_any_case(chosen[x]) for x in ("extrapolated", "broken_down"))
    is_users_choice = bool(asked or weights or estimates.record.named)
    used = np.full(len(names), True) if is_users_choice else _in_range(extrapolated, broken_down)
    _check_ranges(np.array(names), used, extrapolated, is_users_choice)

    sd = chosen["prediction_sd" if len(names) > 1 else "method_sd"].values
    rows = [estimates.record.order.index(name) for name in names]
    covariance = np.array(estimates.record.correlations)[np.ix_(rows, rows)] * np.outer(sd, sd)
    log_m = xr.ufuncs.log(chosen["M_trait"])
    lines = [Evidence(log_m.sel(estimator=x, drop=True), sd[i], x) for i, x in enumerate(names)]
    _check_agreement(lines, covariance, np.flatnonzero(used | ~broken_down))

    rng = stream(estimates.record.seed, "combined")
    lines = [line for line, is_used in zip(lines, used, strict=True) if is_used]
    if method == "correlated":
        level = pool(lines, covariance[np.ix_(used, used)])
        z = even_normal(log_m.sizes["chain"] * log_m.sizes["draw"], rng)
    else:
        level, z = _mix(lines, _mixture_weights([line.kind for line in lines], weights), rng)

    shares = dict.fromkeys(names, 0.0)
    shares |= {x.kind: float(share) for x, share in zip(lines, level.weights, strict=True)}
    assumed = [x for x in estimates.record.assumed if shares.get(x, 0) > 0 and len(names) > 1]
    record = PriorRecord(method=method, weights=shares, assumed=assumed)
    counted = chosen["extrapolated"].isel(estimator=np.array([*shares.values()]) > _LEAST_WEIGHT)
    dataset = _describe(level, z).assign(extrapolated=counted.any("estimator"))
    return CombinedPrior(level, record, record.onto(dataset.assign_attrs(stamp("prior"))))


def _mix(
    lines: Sequence[Evidence], weights: Floats, rng: np.random.Generator
) -> tuple[Level, Floats]:
    """Give each draw one estimator's ln M and error, with a standard normal score for that.

    The shares and each one's scores are spread evenly. Otherwise chance would move the median,
    which may lie in the gap between two rivals.
    """
    log_m = xr.concat([line.log_m for line in lines], "line")
    shape = [log_m.sizes[dim] for dim in SAMPLE]
    even = special.ndtr(even_normal(shape[0] * shape[1], rng))
    picked = np.searchsorted(np.cumsum(weights), even * weights.sum())
    z = np.empty(picked.size)
    for line, count in zip(*np.unique(picked, return_counts=True), strict=True):
        z[picked == line] = even_normal(count, rng)
    by_draw = xr.DataArray(picked.reshape(shape), dims=SAMPLE)
    error_sd = xr.DataArray([line.error_sd for line in lines], dims="line")[by_draw]
    return Level(log_m.isel(line=by_draw), error_sd, lines, weights), z


def _describe(level: Level, z: Floats) -> xr.Dataset:
    """Draw M, and give its median and the lognormal with the same mean and variance of ln M."""
    centre = level.log_m.transpose(*SAMPLE, ...)
    scores = xr.DataArray(z.reshape(centre.shape[:2]), dims=SAMPLE)
    spread = xr.zeros_like(scores) + level.error_sd
    middle = xr.apply_ufunc(
        _median, centre, spread, input_core_dims=[SAMPLE, SAMPLE], vectorize=True
    )
    log_median = centre.mean(SAMPLE)
    variance = centre.var(SAMPLE) + (spread**2).mean()
    return xr.Dataset(
        {
            "M": np.exp(centre + spread * scores),
            "M_trait": np.exp(centre),
            "method_sd": spread,
            "median": np.exp(middle),
            "mean": np.exp(log_median + variance / 2),
            "log_median": log_median,
            "log_sd": np.sqrt(variance),
            "cv": np.sqrt(np.expm1(variance)),
        }
    )


def _median(centres: Floats, sds: Floats) -> float:
    """The point that has half of some normal distributions below it, on average."""

    def excess_below(point: float) -> float:
        return float(special.ndtr((point - centres) / sds).mean()) - 0.5

    return float(scipy.optimize.brentq(excess_below, centres.min() - 1, centres.max() + 1))


# Which estimators count


def _names(estimates: xr.Dataset, asked: Sequence[str] | Mapping[str, float] | None) -> list[str]:
    ids = estimates["estimator"].values
    names = list(dict.fromkeys(asked or ids[estimates["in_prior"]].tolist()))
    if not names:
        raise InputError(
            "None of the estimators that could run suits this taxon. Name some to use."
        )
    for name in names:
        choose("estimators", name, ids.tolist())
    if by_size := [name for name in names if lookup(name).varies]:
        warn(
            "estimator-out-of-range",
            f"This prior rests on {listing(by_size, 3)}, so it is M at the size or age given. It "
            "is not the M of adults, or of every age.",
            "estimators",
        )
    return names


def _in_any_case(flag: xr.DataArray) -> np.ndarray:
    """A flag for each estimator. Groups share their weights, so one group raises it for all."""
    return flag.any([dim for dim in flag.dims if dim != "estimator"]).values


def _in_range(extrapolated: np.ndarray, broken_down: np.ndarray) -> np.ndarray:
    """The estimators in range; failing any, those that have not broken down; failing any, all."""
    if not extrapolated.all():
        return ~extrapolated
    return np.full(broken_down.size, True) if broken_down.all() else ~broken_down


def _check_ranges(
    names: np.ndarray, used: np.ndarray, extrapolated: np.ndarray, is_users_choice: bool
) -> None:
    """Warn if the prior rests on estimators out of their range, or so has no use for an input."""
    outside = names[used & extrapolated]
    # t0, Linf and the taxon only adjust a formula, and nobody expects them to set M.
    unused = _required_inputs(names) - _required_inputs(names[used]) - {"t0", "Linf", "taxon"}
    if outside.size and is_users_choice:
        warn(
            "estimator-out-of-range",
            f"These inputs are outside the range of {listing(outside)}. Your choice of estimators "
            "stands, but M may be far out. Leave the choice to natmort to have it allow for their "
            "ranges.",
            "estimators",
        )
    elif outside.size:
        warn(
            "estimator-out-of-range",
            f"The prior rests on {listing(outside, 3)}, though these inputs are outside their "
            "range. It may be further out than its interval says. Check the inputs and their "
            "units.",
        )
    elif unused:
        warn(
            "estimator-out-of-range",
            f"The prior takes no notice of {listing(sorted(unused))}, which only estimators "
            f"outside their range can use: {listing(names[~used], 3)}. Check the inputs and their "
            "units, or choose the `estimators` yourself.",
        )


def _required_inputs(names: np.ndarray) -> set[str]:
    inputs = [lookup(name).inputs for name in names.tolist()]
    return {name for each in inputs for name, is_required in each.items() if is_required}


def _check_unedited(estimates: xr.Dataset) -> None:
    """M is M_trait times an error that centres on 1, unless one of them was changed."""
    if "M" not in estimates:
        return
    z = xr.ufuncs.log(estimates["M"] / estimates["M_trait"]) / estimates["method_sd"]
    if (abs(z.mean(SAMPLE)) > 5 / np.sqrt(z.sizes["chain"] * z.sizes["draw"])).any():
        warn(
            "edit-ignored",
            "These estimates were edited: M no longer goes with M_trait. The prior is made from "
            "M_trait and each estimator's error, and takes no notice of M.",
        )


def _mixture_weights(names: list[str], given: Mapping[str, float] | None) -> Floats:
    if given:
        weight = [number(f"The weight of {name}", given.get(name), positive=True) for name in names]
    else:
        bases = [lookup(name).basis for name in names]
        weight = [1 / bases.count(basis) for basis in bases]
    return np.array(weight) / sum(weight)


def _check_agreement(lines: Sequence[Evidence], covariance: Floats, sound: np.ndarray) -> None:
    """Compare the lowest-variance estimator of each family, such as longevity or growth."""
    best: dict[str, int] = {}
    for i in sorted(sound, key=lambda i: covariance[i, i] + lines[i].log_m.var(SAMPLE).mean()):
        best.setdefault("growth" if lines[i].kind in MOSTLY_K else lookup(lines[i].kind).basis, i)
    places = list(best.values())
    pairs = max(1, len(places) * (len(places) - 1) // 2)
    log_m = xr.Dataset({lines[i].kind: lines[i].log_m for i in places})
    for _, case in each_case(log_m, [str(dim) for dim in log_m.dims if dim not in SAMPLE]):
        of_case = [Evidence(case[lines[i].kind], lines[i].error_sd, lines[i].kind) for i in places]
        most_sds = -special.ndtri(0.025 / pairs)
        if apart := find_disagreement(of_case, covariance[np.ix_(places, places)], most_sds):
            warn(
                "evidence-disagrees",
                f"{apart} Check those inputs and their units. If both stand, treat them as rival "
                "hypotheses, with a mixture.",
                "combine",
            )
            return
