"""From a model to a fit: sampling it, checking it, and recording what it rests on."""

import pymc as pm
import xarray as xr

from natmort.core.containers import make_fit
from natmort.core.joining import join_onto
from natmort.core.options import OWN
from natmort.core.provenance import Provenance, stamp, with_warnings
from natmort.core.seeds import stream
from natmort.core.traits import with_units
from natmort.core.types import Fit
from natmort.errors import InputError, collect_warnings
from natmort.growth import per_fish
from natmort.growth.checks import check_coverage
from natmort.growth.conflicts import check_priors
from natmort.growth.derived import with_derived
from natmort.growth.model import GrowthModel
from natmort.growth.options import FitOptions
from natmort.inference.blueprint import Blueprint
from natmort.inference.sampler import sample


def fit_model(model: GrowthModel, options: FitOptions, seed: int) -> Fit:
    """Fit one of natmort's models, with whatever its user has added to it."""
    setup = model.setup
    is_per_fish = options.per_fish or setup.options.per_fish
    if is_per_fish:
        per_fish.check_size(model, options)
    with collect_warnings() as warnings:
        groups = _sampled(model.blueprint, model.provenance(), options, seed)
        groups["observed_data"] = setup.observed()
        posterior = setup.ages().onto(groups["posterior"])
        conflicts = set() if options.prior_only else check_priors(posterior, setup)
        if is_per_fish:
            groups |= per_fish.groups_per_fish(model, posterior, seed, options.backend)
        if setup.maturity is not None:
            posterior = join_onto(posterior, [setup.maturity])
        posterior = with_units(with_derived(posterior))
        if not options.prior_only:
            check_coverage(posterior, groups["prior"], setup, conflicts)
    posterior = with_warnings(posterior, [*setup.fish.notes, *setup.warnings, *warnings])
    return make_fit(groups | {"posterior": posterior})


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
