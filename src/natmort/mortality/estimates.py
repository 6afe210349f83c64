"""M from every estimator that some traits allow, each with its own error."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.maths import Floats
from natmort.core.provenance import Record, stamp
from natmort.core.seeds import spread_evenly, stream
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, choose, warn
from natmort.estimators.catalogue import ESTIMATORS, lookup
from natmort.estimators.correlations import MOSTLY_K, loadings
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.measured import Measured
from natmort.estimators.taxa import Taxon, for_taxon, parse_taxon
from natmort.mortality.options import MortalityOptions
from natmort.traits.life_history import Traits
from natmort.traits.typed_curve import FROM_MATURITY


class EstimatesRecord(Record):
    """``correlations`` are of the errors of the estimators in ``order``."""

    order: list[str]
    correlations: list[list[float]]
    skipped: dict[str, str]  # each with the reason
    assumed: list[str]  # those whose correlations were not measured
    seed: int
    named: bool = False  # whether the user chose the estimators


class Estimates(NamedTuple):
    """M along the dim ``estimator``, and what is known of the estimators' errors."""

    dataset: xr.Dataset
    record: EstimatesRecord


def estimate_each(
    traits: Traits, options: MortalityOptions, measured: Measured, **at: xr.DataArray
) -> Estimates:
    """Evaluate the ``estimators`` that are named, or else all that can run. See ``estimate``."""
    names, seed = options.estimators, options.seed or 0
    known_taxon = parse_taxon(options.taxon, measured)
    chosen, rows, skipped = _run_each(traits, names, known_taxon, measured, at)
    ids = [estimator.id for estimator in chosen]
    estimates = xr.concat(rows, pd.Index(ids, name="estimator"))
    estimates["method_sd"] = ("estimator", [estimator.log_sd for estimator in chosen])
    estimates["prediction_sd"] = ("estimator", [_prediction_sd(x, measured) for x in chosen])
    estimates["in_prior"] = (
        "estimator",
        [True] * len(ids) if names else _in_prior(chosen, traits, known_taxon),
    )

    vectors = loadings(chosen, measured)
    z = _correlated_errors(vectors, estimates.sizes["chain"], estimates.sizes["draw"], seed)
    M = estimates["M_trait"] * np.exp(estimates["method_sd"] * z)
    estimates["M"] = M.assign_attrs(units="1/year")
    record = EstimatesRecord(
        order=ids,
        correlations=(vectors @ vectors.T).tolist(),
        skipped=skipped,
        assumed=[name for name in ids if name not in measured["errors"]],
        seed=seed,
        named=bool(names),
    )
    estimates = traits.provenance.onto(estimates.transpose(*SAMPLE, ..., "estimator"))
    return Estimates(record.onto(estimates.assign_attrs(stamp("estimates"))), record)


def _run_each(
    traits: Traits,
    names: Sequence[str] | None,
    known_taxon: Taxon,
    measured: Measured,
    at: Mapping[str, xr.DataArray],
) -> tuple[list[Estimator], list[xr.Dataset], dict[str, str]]:
    """The estimators that can run, with their values; and why the others cannot."""
    inputs = Inputs(traits, **at)
    as_typed = Inputs(_as_typed(traits), **at)
    everywhere = sum((xr.zeros_like(points, dtype=float) for points in at.values()), traits.zeros)
    chosen = []
    rows = []
    skipped = {}
    for name in dict.fromkeys(names or ESTIMATORS):
        estimator = for_taxon(
            lookup(choose("estimator", name, ESTIMATORS), measured), known_taxon, measured
        )
        try:
            rows.append(_evaluate(estimator, inputs, as_typed, everywhere))
            chosen.append(estimator)
        except InputError as fault:
            if names:
                raise
            skipped[name] = str(fault).removeprefix(f"The estimator {name} ")
    if not rows:
        raise InputError("No estimator can run on these inputs. Add `tmax`, K or tmat.")
    return chosen, rows, skipped


def _as_typed(traits: Traits) -> Traits:
    """One draw, with each trait at its value as typed, or else at its median."""
    typed = {name: x.point for name, x in traits.records.items() if x.point is not None}
    middle = traits.draws.median(SAMPLE).assign(typed)
    return dataclasses.replace(traits, draws=middle.expand_dims(chain=[0], draw=[0]))


def _evaluate(
    estimator: Estimator, inputs: Inputs, as_typed: Inputs, everywhere: xr.DataArray
) -> xr.Dataset:
    each_case = everywhere.isel(chain=0, draw=0, drop=True)
    value = everywhere + estimator.evaluate(inputs)
    point = estimator.evaluate(as_typed).isel(chain=0, draw=0, drop=True, missing_dims="ignore")
    broken_down = estimator.has_broken_down(inputs).broadcast_like(each_case)
    extrapolated = broken_down | estimator.extrapolated(inputs)
    return xr.Dataset(
        {
            "M_trait": value,
            "point": each_case + point,
            "extrapolated": extrapolated.drop_attrs(),
            "broken_down": broken_down.drop_attrs(),
        }
    )


def _in_prior(estimators: Sequence[Estimator], traits: Traits, known_taxon: Taxon) -> list[bool]:
    """Those that suit the taxon and give adult M; or, failing any, those that suit it.

    One that restates others, or whose input restates another trait, is never among them.
    """
    suited = [known_taxon.suits(x) and not x.restates_others for x in estimators]
    if "K" in traits.records and traits.records["K"].source == FROM_MATURITY:
        suited = [ok and not x.inputs.get("K") for x, ok in zip(estimators, suited, strict=True)]
    if traits.has_derived_tmax:
        warn(
            "tmax-from-curve",
            "A `tmax` derived from the curve only restates K, so no estimator that uses it joins "
            "the prior.",
        )
        suited = [ok and not x.inputs.get("tmax") for x, ok in zip(estimators, suited, strict=True)]
    for_adults = [ok and not x.varies for x, ok in zip(estimators, suited, strict=True)]
    return for_adults if any(for_adults) else suited


def _prediction_sd(estimator: Estimator, measured: Measured) -> float:
    """The error in predicting a recorded M, which some published priors are narrower than."""
    if estimator.error_source == "measured":
        return float(estimator.log_sd or 0)
    like = MOSTLY_K[estimator.id].estimator if estimator.id in MOSTLY_K else estimator.id
    return float(max(measured["errors"].get(like, 0), estimator.log_sd or 0))


def _correlated_errors(vectors: Floats, chains: int, draws: int, seed: int) -> xr.DataArray:
    """Standard normal errors with the estimators' correlations, each spread evenly."""
    rng = stream(seed, "estimator errors")
    correlated = rng.standard_normal((chains * draws, vectors.shape[1])) @ vectors.T
    even = spread_evenly(correlated, rng)
    return xr.DataArray(even.reshape(chains, draws, -1), dims=(*SAMPLE, "estimator"))
