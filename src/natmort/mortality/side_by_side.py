"""Every estimator that the inputs allow, and one prior from them all."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from natmort.core.draws import SAMPLE, as_draws, recorded, stamp
from natmort.core.seeds import even_normal, resolve_seed, stream
from natmort.errors import InputError, checked, choose, listing, number, warn
from natmort.estimators import measured
from natmort.estimators.catalogue import ESTIMATORS, lookup
from natmort.estimators.correlations import best_weights, loadings
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.taxa import for_taxon, parse_taxon
from natmort.traits.published import published


def estimate(
    draws: Any = None,
    *,
    estimators: Sequence[str] | None = None,
    taxon: str | None = None,
    calibration: Any = None,
    correlations: Mapping[Any, float] | None = None,
    seed: int | None = None,
    **values: Any,
) -> xr.Dataset:
    """M from each estimator that the inputs allow, with its own error, along ``estimator``.

    The inputs are a fit or draws, typed values as for ``published``, or both. Estimators that
    cannot run are listed in the attribute ``skipped``; it is an error if ``estimators`` names
    one. ``point`` is the formula at the inputs as typed, and ``taxon`` decides which estimators
    are ``in_prior``, the default for ``combine``.
    """
    seed, figures = resolve_seed(seed), measured.figures(calibration)
    typed = [published(correlations=correlations, seed=seed, **values)] if values else []
    if draws is None and not typed:
        raise InputError("Nothing to estimate from. Give at least one input, such as tmax or k.")
    traits = as_draws(([] if draws is None else [draws]) + typed)
    kin, rows, skipped = parse_taxon(taxon, figures), [], {}
    middle = traits.median(SAMPLE, keep_attrs=True)
    middle = middle.assign({n: x.attrs["point"] for n, x in traits.items() if "point" in x.attrs})
    inputs, point = Inputs(traits), Inputs(as_draws(middle.expand_dims(draw=[0])))
    names = [estimators] if isinstance(estimators, str) else estimators
    for name in dict.fromkeys(names or ESTIMATORS):
        estimator = for_taxon(lookup(name, figures), kin, figures)
        try:
            rows.append((estimator, _one(estimator, inputs, point)))
        except InputError as fault:
            if names:
                raise
            skipped[name] = str(fault).removeprefix(f"The estimator {name} ")
    if not rows:
        raise InputError(f"No estimator can run on {listing(traits)} alone. Add tmax, k or tmat.")

    chosen = [estimator for estimator, _ in rows]
    found = xr.concat([row for _, row in rows], pd.Index([e.id for e in chosen], name="estimator"))
    vectors = loadings(chosen, figures)
    suited = [bool(names) or kin.suits(e) for e in chosen]
    if (
        "tmax" in traits
        and traits["tmax"].attrs.get("source", "").startswith("derived")
        and not names
    ):
        warn(
            "A tmax derived from the curve only restates K, so no estimator that uses it "
            "joins the prior."
        )
        suited = [
            suits and not e.inputs.get("tmax") for e, suits in zip(chosen, suited, strict=True)
        ]
    adult = [suits and not e.varies for e, suits in zip(chosen, suited, strict=True)]
    columns = {
        "method_sd": [e.log_sd for e in chosen],
        "prediction_sd": [_prediction_sd(e, figures) for e in chosen],
        "in_prior": adult if any(adult) and not names else suited,
    }
    found = found.assign({name: ("estimator", x) for name, x in columns.items()})
    shape, rng = (traits.sizes["chain"], traits.sizes["draw"]), stream(seed, "estimator errors")
    z = rng.standard_normal((shape[0] * shape[1], vectors.shape[1])) @ vectors.T
    z = np.sort(even_normal(len(z), rng))[z.argsort(0).argsort(0)].reshape(*shape, -1)
    error = found["method_sd"] * xr.DataArray(z, dims=(*SAMPLE, "estimator"))
    found["M"] = (found["M_trait"] * np.exp(error)).assign_attrs(units="1/year")
    unmeasured = [e.id for e in chosen if e.id not in figures["errors"]]
    attrs = {
        "skipped": skipped,
        "correlations": (vectors @ vectors.T).tolist(),
        "assumed": unmeasured,
    }
    return found.transpose(*SAMPLE, ..., "estimator").assign_attrs(
        stamp("estimates"),
        seed=seed,
        order=json.dumps([e.id for e in chosen]),
        **{name: json.dumps(value) for name, value in attrs.items()},
    )


def _one(estimator: Estimator, inputs: Inputs, point: Inputs) -> xr.Dataset:
    frame = xr.Dataset(
        coords={d: inputs.draws[d] for d in (*SAMPLE, "group") if d in inputs.draws.dims}
    )
    value = xr.broadcast(estimator.evaluate(inputs), frame)[0]
    plain = xr.zeros_like(value.isel(chain=0, draw=0, drop=True))
    typed = estimator.evaluate(point).isel(chain=0, draw=0, drop=True, missing_dims="ignore")
    outside = estimator.extrapolated(inputs) | (plain > 0)
    return xr.Dataset({"M_trait": value, "point": plain + typed, "extrapolated": outside})


def _prediction_sd(estimator: Estimator, figures: Mapping[str, Any]) -> float:
    """The error in predicting a recorded M, which some published priors are narrower than."""
    if estimator.error_source == "measured":
        return float(estimator.log_sd or 0)
    return float(max(figures["errors"].get(estimator.id, 0), estimator.log_sd or 0))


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
    """
    if not isinstance(estimates, xr.Dataset) or "estimator" not in estimates.dims:
        raise InputError("combine takes the result of estimate.")
    choose("method", method, ("correlated", "mixture"))
    if weights and method != "mixture":
        raise InputError("weights belong to method 'mixture'. The other method finds its own.")
    ids = estimates["estimator"].values.tolist()
    asked = [estimators] if isinstance(estimators, str) else estimators or weights
    names = list(
        dict.fromkeys(asked or estimates["estimator"].values[estimates["in_prior"]].tolist())
    )
    if not names:
        raise InputError(
            "None of the estimators that could run suits this taxon. Name some to use."
        )
    own = estimates.sel(estimator=[choose("estimators", name, ids) for name in names])
    if sized := [name for name in names if lookup(name).varies]:
        warn(
            f"This prior rests on {listing(sized, 3)}, so it is M at the size or age given. It is "
            "not the M of adults, or of every age."
        )
    rows = [recorded(estimates, "order").index(name) for name in names]
    sd = own["prediction_sd" if len(names) > 1 else "method_sd"].values
    errors = np.array(recorded(estimates, "correlations"))[np.ix_(rows, rows)] * np.outer(sd, sd)
    log_trait: Any = np.log(own["M_trait"])
    centred = (log_trait - log_trait.mean(SAMPLE)).values.reshape(-1, len(names))
    covariance = errors + centred.T @ centred / len(centred)
    _check_agreement(log_trait.mean(SAMPLE), covariance)

    rng, shape = stream(int(estimates.attrs["seed"]), "combined"), log_trait.shape[:2]
    if method == "correlated":
        weight = best_weights(covariance)
        centre = xr.dot(log_trait, xr.DataArray(weight, dims="estimator"))
        spread = xr.DataArray(np.full(shape, np.sqrt(weight @ errors @ weight)), dims=SAMPLE)
    else:
        weight = _mixture_weights(names, weights)
        pick = xr.DataArray(rng.choice(len(names), shape, p=weight), dims=SAMPLE)
        centre, spread = log_trait.isel(estimator=pick, drop=True), pick.copy(data=sd[pick.values])
        centre = centre.drop_vars("estimator", errors="ignore").transpose(*SAMPLE, ...)
    z = spread.copy(data=even_normal(spread.size, rng).reshape(shape))
    log_median, variance = centre.mean(SAMPLE), centre.var(SAMPLE) + (spread**2).mean()
    found = {
        "M": np.exp(centre + spread * z),
        "M_trait": np.exp(centre),
        "method_sd": spread,
        "extrapolated": own["extrapolated"].isel(estimator=weight > 0.01).any("estimator"),
        "median": np.exp(log_median),
        "mean": np.exp(log_median + variance / 2),
        "log_median": log_median,
        "log_sd": np.sqrt(variance),
        "cv": np.sqrt(np.expm1(variance)),
    }
    shares = {name: float(w) for name, w in zip(names, weight, strict=True)}
    assumed = [n for n in recorded(estimates, "assumed") if shares.get(n, 0) > 0 and len(names) > 1]
    return xr.Dataset(found, attrs=stamp("prior")).assign_attrs(
        method=method, weights=json.dumps(shares), assumed=json.dumps(assumed)
    )


def _mixture_weights(names: list[str], given: Mapping[str, float] | None) -> np.ndarray:
    if given:
        weight = np.array(
            [number(f"The weight of {n}", given.get(n), positive=True) for n in names]
        )
    else:
        bases = [lookup(name).basis for name in names]
        weight = np.array([1 / bases.count(basis) for basis in bases])
    return weight / weight.sum()


def _check_agreement(log_m: xr.DataArray, covariance: np.ndarray) -> None:
    """Warn when estimators from different inputs lie further apart than their errors allow."""
    names = log_m["estimator"].values.tolist()
    bases = np.array([lookup(name).basis for name in names])
    variance = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
    pairs = max(1, len(set(bases)) * (len(set(bases)) - 1) // 2)
    for values in np.atleast_2d(log_m.values):
        # Each basis speaks through its most precise estimator.
        best = [
            min(np.flatnonzero(bases == b), key=lambda i: covariance[i, i])
            for b in sorted(set(bases))
        ]
        gaps = [
            ((values[i] - values[j]) / np.sqrt(max(variance[i, j], 0.05)), i, j)
            for i in best
            for j in best
        ]
        z, high, low = max(gaps)
        if z > stats.norm.isf(0.025 / pairs):
            warn(
                f"The estimators disagree beyond their errors: {names[high]} gives "
                f"{np.exp(values[high]):.3g} and {names[low]} gives {np.exp(values[low]):.3g}. "
                "Check those inputs and their units. If both stand, treat them as rival "
                "hypotheses, with a mixture."
            )
            return
