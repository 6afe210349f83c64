"""One prior for M from several estimators."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from scipy import stats

from natmort.core.from_r import USE_A_LIST, in_r, takes_na
from natmort.core.maths import Floats, Wholes
from natmort.core.provenance import Provenance, Record, stamp
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, checked, choose, listing, number, warn
from natmort.estimators.catalogue import lookup
from natmort.estimators.correlations import MOSTLY_K, best_weights
from natmort.mortality.prior_draws import mixture, weighted_mean
from natmort.mortality.side_by_side import EstimatesRecord
from natmort.mortality.standing import IN_DOUBT, LEAST_WEIGHT, Standing, faded

_LEAST_VARIANCE = 0.05  # of the gap between two estimators, however alike their errors


class PriorRecord(Record):
    method: str
    weights: dict[str, float]
    assumed: list[str]  # estimators with weight, whose correlations were not measured
    faded: dict[str, float] | None = None  # those not in full range: how much each still counts


@takes_na
@checked
def combine(
    estimates: xr.Dataset,
    *,
    estimators: Sequence[str] | None = None,
    method: str = "correlated",
    weights: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """One prior for M from several estimators: draws, and the lognormal that describes them.

    "correlated" takes the weighted mean of ln M with the least variance, allowing for the
    correlations of their errors. "mixture" treats them as rival hypotheses, with ``weights`` or
    else an equal share for each basis. One estimator alone keeps its own error.

    An estimator loses its weight gradually towards the edge of its range, unless you named the
    estimators, here or in ``estimate``.

    ``median`` describes the draws. ``mean``, ``log_median``, ``log_sd`` and ``cv`` describe the
    lognormal with the same mean and variance of ln M. So for a mixture, exp(``log_median``) is not
    ``median``.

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
    if weights and method != "mixture":
        raise InputError("weights belong to method 'mixture'. The other method finds its own.")
    record = EstimatesRecord.of(estimates)
    names = _names(
        estimates, [estimators] if isinstance(estimators, str) else estimators or weights
    )
    chosen = estimates.sel(estimator=names)
    standing = Standing(chosen)
    is_users_choice = bool(estimators or weights or record.named)
    counts = np.ones(len(names)) if is_users_choice else standing.relative()

    _check_unedited(chosen)
    sd = chosen["prediction_sd" if len(names) > 1 else "method_sd"].values
    rows = [record.order.index(name) for name in names]
    of_errors = np.array(record.correlations)[np.ix_(rows, rows)] * np.outer(sd, sd)
    log_m = xr.DataArray(np.log(chosen["M_trait"]))
    centred = (log_m - log_m.mean(SAMPLE)).values.reshape(-1, len(names))
    covariance = of_errors + centred.T @ centred / len(centred)
    sound = np.flatnonzero(np.maximum(counts, standing.sound) >= IN_DOUBT)
    _check_agreement(log_m.mean(SAMPLE).isel(estimator=sound), covariance[np.ix_(sound, sound)])

    rng = stream(record.seed, "combined")
    if method == "correlated":
        weight = faded(lambda places: best_weights(covariance[np.ix_(places, places)]), counts)
        prior = weighted_mean(log_m, weight, np.sqrt(weight @ of_errors @ weight), rng)
    else:
        weight = faded(lambda places: _mixture_weights(names, places, weights), counts)
        prior = mixture(log_m, weight, sd, rng)

    if is_users_choice:
        standing.check_chosen()
    else:
        standing.check_default(weight)
    prior["extrapolated"] = (
        chosen["extrapolated"].isel(estimator=weight > LEAST_WEIGHT).any("estimator")
    )
    shares = dict(zip(names, weight.tolist(), strict=True))
    assumed = [name for name in record.assumed if shares.get(name, 0) > 0 and len(names) > 1]
    prior = Provenance.of(estimates).onto(prior.assign_attrs(stamp("prior")))
    lessened = {name: x for name, x in zip(names, counts.round(3).tolist(), strict=True) if x < 1}
    return PriorRecord(method=method, weights=shares, assumed=assumed, faded=lessened).onto(prior)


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
            "prior-at-one-size",
            f"This prior rests on {listing(by_size, 3)}, so it is M at the size or age given. It "
            "is not the M of adults, or of every age.",
            "estimators",
        )
    return names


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


def _mixture_weights(
    all_names: list[str], places: Wholes, given: Mapping[str, float] | None
) -> Floats:
    names = [all_names[place] for place in places]
    if given:
        weight = [number(f"The weight of {name}", given.get(name), positive=True) for name in names]
    else:
        bases = [lookup(name).basis for name in names]
        weight = [1 / bases.count(basis) for basis in bases]
    return np.array(weight) / sum(weight)


def _check_agreement(log_m: xr.DataArray, covariance: Floats) -> None:
    """Warn when estimators from different inputs lie further apart than their errors allow."""
    names = log_m["estimator"].values.tolist()
    bases = np.array(["growth" if name in MOSTLY_K else lookup(name).basis for name in names])
    variances = np.diag(covariance)
    # Each basis speaks through its most precise estimator.
    speakers = [
        min(np.flatnonzero(bases == x), key=variances.__getitem__) for x in np.unique(bases)
    ]
    pairs = max(1, len(speakers) * (len(speakers) - 1) // 2)
    sd_of_gap = np.sqrt((np.add.outer(variances, variances) - 2 * covariance).clip(_LEAST_VARIANCE))
    for values in log_m.values.reshape(-1, len(names)):
        z, high, low = max(
            ((values[i] - values[j]) / sd_of_gap[i, j], i, j) for i in speakers for j in speakers
        )
        if z > stats.norm.isf(0.025 / pairs):
            warn(
                "estimators-disagree",
                f"The estimators disagree beyond their errors: {names[high]} gives "
                f"{np.exp(values[high]):.3g} and {names[low]} gives {np.exp(values[low]):.3g}. "
                "Check those inputs and their units. If both stand, treat them as rival "
                "hypotheses, with a mixture.",
                "combine",
            )
            return
