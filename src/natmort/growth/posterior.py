"""From a model to a fit: sampling it, checking it, and recording what it rests on."""

import numpy as np
import pymc as pm
import xarray as xr

from natmort.core import limits
from natmort.core.containers import make_fit
from natmort.core.joining import join_onto
from natmort.core.options import OWN
from natmort.core.progress import report_progress
from natmort.core.provenance import Provenance, stamp, with_warnings
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE, with_units
from natmort.core.types import Fit
from natmort.errors import InputError, collect_warnings, note
from natmort.growth import per_fish
from natmort.growth.checks import check_coverage
from natmort.growth.clusters import Clusters, warn_of_ignored_clusters
from natmort.growth.conflicts import check_priors
from natmort.growth.derived import with_derived
from natmort.growth.design.stratification import CATCH_VARIANCE
from natmort.growth.drift import with_every_year
from natmort.growth.loo import UNWIDENED
from natmort.growth.model import GrowthModel
from natmort.growth.options import FitOptions
from natmort.growth.setup import Setup
from natmort.growth.year_axis import with_year_axis
from natmort.inference.blueprint import Blueprint
from natmort.inference.coordinates import Coordinates
from natmort.inference.sampler import sample
from natmort.inference.widening import Round, cluster_covariance, scores_from, t_factor

_DRAWS_FOR_EACH_VARIABLE = 5  # without which their covariance is too rough to widen


def fit_model(model: GrowthModel, options: FitOptions, seed: int) -> Fit:
    """Fit one of natmort's models, with whatever its user has added to it."""
    setup = model.setup
    is_per_fish = options.per_fish or setup.options.per_fish
    if is_per_fish:
        per_fish.check_size(model, options)
    with collect_warnings() as warnings:
        groups = _sampled(model.blueprint, model.provenance(), options, seed)
        if setup.clusters is not None and not options.prior_only:
            groups |= _with_clusters(groups["posterior"], model, setup.clusters, options)
        for name in [name for name in groups if name != "sample_stats"]:
            groups[name] = _by_year(groups[name], setup, seed)
        groups["observed_data"] = setup.observed()
        as_sampled = groups.get(UNWIDENED, groups["posterior"])
        posterior = setup.ages().onto(groups["posterior"])
        conflicts = set() if options.prior_only else check_priors(as_sampled, setup)
        if is_per_fish:
            groups |= per_fish.groups_per_fish(model, as_sampled, seed, options.backend)
        if setup.maturity is not None:
            posterior = join_onto(posterior, [setup.maturity])
        posterior = with_units(with_derived(posterior))
        if not options.prior_only:
            check_coverage(posterior, groups["prior"], setup, conflicts)
    posterior = with_warnings(posterior, [*setup.fish.notes, *setup.warnings, *warnings])
    return make_fit(groups | {"posterior": posterior})


def _by_year(draws: xr.Dataset, setup: Setup, seed: int) -> xr.Dataset:
    draws = with_year_axis(draws, setup.grouping)
    drifting = {part: setup.options.parameter_of(part) for part in setup.options.drifting}
    return with_every_year(draws, drifting, stream(seed, "years")) if drifting else draws


def _with_clusters(
    draws: xr.Dataset, model: GrowthModel, clusters: Clusters, options: FitOptions
) -> dict[str, xr.Dataset]:
    """The widened posterior, and the draws as sampled. Clusters that natmort chose can give way."""
    is_stated = model.setup.options.cluster != "auto"
    try:
        wider = _widened(draws, model, clusters, options)
    except InputError as fault:
        if is_stated:
            raise
        warn_of_ignored_clusters(fault.template)
        return {}
    if not is_stated:
        note(
            "clustered",
            f"The intervals of growth allow for {clusters.count:,} clusters in {clusters.name!r}, "
            f"which makes that of K {Provenance.of(wider).widening:.1f} times as wide. To take the "
            "fish as independent, set `cluster` to none.",
        )
    return {"posterior": wider, UNWIDENED: draws}


def _widened(
    draws: xr.Dataset, model: GrowthModel, clusters: Clusters, options: FitOptions
) -> xr.Dataset:
    """The draws, stretched in the sampler's coordinates, where every value is within its limits."""
    report_progress("Allowing for the clusters")
    if model.blueprint.model.discrete_value_vars:
        raise InputError("`cluster` needs a model with no discrete variables. Leave it out.")
    coordinates = Coordinates(model.blueprint, options.backend)
    by_chain = coordinates.points_of(draws)
    points = by_chain.reshape(-1, by_chain.shape[-1])
    if len(points) < _DRAWS_FOR_EACH_VARIABLE * points.shape[1]:
        raise InputError(
            f"`cluster` needs {_DRAWS_FOR_EACH_VARIABLE} draws in all for each of this model's "
            f"{points.shape[1]:,} variables. Raise `draws`, or fit fewer groups or effects."
        )
    limits.VALUES.check(2 * points.shape[1] * len(model.setup.rows), "`cluster`, with this model,")
    frame = Round.of(points).sharpened(coordinates.log_density().gradient_function())
    scores = scores_from(coordinates.evaluate(model.lengths.pointwise, frame.points_for_scores()))
    covariance = cluster_covariance(scores, clusters.members, clusters.fewest)
    covariance *= CATCH_VARIANCE if model.setup.design.is_weighted else 1
    wider = coordinates.expand(frame.stretched(points, covariance).reshape(by_chain.shape))

    rate = model.setup.options.parameter_of("K")
    if not all(np.isfinite(x).all() for x in wider.values()) or (wider[rate] <= 0).any():
        raise InputError(
            "Widened for `cluster`, some draws put L0 or Lmat above Linf. Give tighter priors on "
            "those, or leave them out."
        )
    ratio = xr.ufuncs.log(wider[rate]).std(SAMPLE) / xr.ufuncs.log(draws[rate]).std(SAMPLE)
    record = Provenance(
        cluster=clusters.name,
        clusters=clusters.count,
        widening=float(ratio.median()),
        t_factor=t_factor(clusters.fewest),
    )
    return record.onto(draws.copy(data={name: wider[name].values for name in draws}))


def fit_foreign_model(model: pm.Model, options: FitOptions, seed: int) -> Fit:
    """Fit a model of which natmort knows nothing, and so can check only the sampling."""
    provenance = Provenance(own_model=f"{model.name or 'a PyMC model'} {OWN})")
    with collect_warnings() as warnings:
        groups = _sampled(Blueprint(model=model), provenance, options, seed)
    return make_fit(groups | {"posterior": with_warnings(groups["posterior"], warnings)})


def _sampled(
    blueprint: Blueprint, provenance: Provenance, options: FitOptions, seed: int
) -> dict[str, xr.Dataset]:
    """The posterior, the prior and the sampler's statistics."""
    options.check_size(sum(start.size for start in blueprint.starts.values()), "growth fit")

    def recorded(draws: xr.Dataset) -> xr.Dataset:
        return with_units(provenance.onto(draws.assign_attrs(stamp("growth"))))

    rng = stream(seed, "prior")
    prior = recorded(blueprint.prior_draws(rng, options.chains, options.draws, options.backend))
    if not options.prior_only:
        posterior, statistics = sample(blueprint, options, seed, "growth fit")
        return {"posterior": recorded(posterior), "prior": prior, "sample_stats": statistics}
    if any(prior[variable.name].isnull().any() for variable in blueprint.model.free_RVs):
        raise InputError("A flat prior has no draws. Replace it to use `prior_only`.")
    return {"posterior": Provenance(prior_only=True, seed=seed).onto(prior), "prior": prior}
