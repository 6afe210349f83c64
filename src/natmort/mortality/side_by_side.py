"""M from every estimator that some traits allow, each with its own error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import as_draws, zeros_for
from natmort.core.maths import Floats
from natmort.core.provenance import Provenance, Record, TraitRecord, stamp
from natmort.core.seeds import even_normal, stream
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, choose, listing, warn
from natmort.estimators.catalogue import ESTIMATORS, lookup
from natmort.estimators.correlations import MOSTLY_K, loadings
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.measured import Measured
from natmort.estimators.ranges import standing
from natmort.estimators.taxa import Taxon, for_taxon, parse_taxon
from natmort.mortality.longevity import has_derived_tmax
from natmort.traits.typed_curve import FROM_MATURITY


class EstimatesRecord(Record):
    """``correlations`` are of the errors of the estimators in ``order``."""

    order: list[str]
    correlations: list[list[float]]
    skipped: dict[str, str]  # each with the reason
    assumed: list[str]  # those whose correlations were not measured
    seed: int
    named: bool = False  # whether the user chose the estimators


def side_by_side(
    traits: xr.Dataset,
    names: Sequence[str] | None,
    taxon: str | None,
    measured: Measured,
    seed: int,
) -> xr.Dataset:
    """See ``estimate``. With no ``names``, every estimator is tried."""
    kin = parse_taxon(taxon, measured)
    chosen, rows, skipped = _run_each(traits, names, kin, measured)
    ids = [estimator.id for estimator in chosen]
    estimates = xr.concat(rows, pd.Index(ids, name="estimator"))
    estimates["method_sd"] = ("estimator", [estimator.log_sd for estimator in chosen])
    estimates["prediction_sd"] = ("estimator", [_prediction_sd(x, measured) for x in chosen])
    estimates["in_prior"] = (
        "estimator",
        [True] * len(ids) if names else _in_prior(chosen, traits, kin),
    )

    vectors = loadings(chosen, measured)
    z = _correlated_errors(vectors, traits.sizes["chain"], traits.sizes["draw"], seed)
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
    estimates = Provenance.of(traits).onto(estimates.transpose(*SAMPLE, ..., "estimator"))
    return record.onto(estimates.assign_attrs(stamp("estimates")))


def _run_each(
    traits: xr.Dataset, names: Sequence[str] | None, kin: Taxon, measured: Measured
) -> tuple[list[Estimator], list[xr.Dataset], dict[str, str]]:
    """The estimators that can run, with their values; and why the others cannot."""
    inputs = Inputs(traits)
    as_typed = Inputs(_as_typed(traits))
    chosen = []
    rows = []
    skipped = {}
    for name in dict.fromkeys(names or ESTIMATORS):
        name = name if callable(name) else choose("estimator", name, ESTIMATORS)
        estimator = for_taxon(lookup(name, measured), kin, measured)
        try:
            rows.append(_one(estimator, inputs, as_typed))
            chosen.append(estimator)
        except InputError as fault:
            if names:
                raise
            skipped[name] = str(fault).removeprefix(f"The estimator {name} ")
    if not rows:
        raise InputError(f"No estimator can run on {listing(traits)} alone. Add tmax, k or tmat.")
    return chosen, rows, skipped


def _as_typed(traits: xr.Dataset) -> xr.Dataset:
    """One draw, with each trait at its value as typed, or else at its median."""
    middle = traits.median(SAMPLE, keep_attrs=True)
    for name, variable in traits.items():
        if (point := TraitRecord.of(variable).point) is not None:
            middle[name] = point
    return as_draws(middle.expand_dims(draw=[0]))


def _one(estimator: Estimator, inputs: Inputs, as_typed: Inputs) -> xr.Dataset:
    everywhere = zeros_for(inputs.draws)
    each_case = everywhere.isel(chain=0, draw=0, drop=True)
    value = everywhere + estimator.evaluate(inputs)
    point = estimator.evaluate(as_typed).isel(chain=0, draw=0, drop=True, missing_dims="ignore")
    in_range = standing(estimator, inputs)
    return xr.Dataset({"M_trait": value, "point": each_case + point, **in_range.data_vars})


def _in_prior(estimators: Sequence[Estimator], traits: xr.Dataset, kin: Taxon) -> list[bool]:
    """Those that suit the taxon and give adult M; or, failing any, those that suit it.

    One that restates others, or whose input restates another trait, is never among them.
    """
    suited = [kin.suits(x) and not x.restates_others for x in estimators]
    if "K" in traits and TraitRecord.of(traits["K"]).source == FROM_MATURITY:
        suited = [ok and not x.inputs.get("K") for x, ok in zip(estimators, suited, strict=True)]
    if has_derived_tmax(traits):
        warn(
            "derived-tmax-left-out",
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
    ranks = correlated.argsort(0).argsort(0)
    even = np.sort(even_normal(chains * draws, rng))[ranks]
    return xr.DataArray(even.reshape(chains, draws, -1), dims=(*SAMPLE, "estimator"))
