"""From a model to a fit: sampling it, checking it, and recording what it rests on."""

import functools

import numpy as np
import pymc as pm
import xarray as xr

from natmort.core import limits
from natmort.core.draws import make_fit
from natmort.core.joining import join_onto
from natmort.core.maths import Floats, Wholes
from natmort.core.options import OWN
from natmort.core.progress import report_progress
from natmort.core.provenance import Provenance, stamp, with_warnings
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE, with_units
from natmort.core.types import Fit
from natmort.errors import InputError, collect_warnings, note, warn
from natmort.growth.agreement import check_tags_agree
from natmort.growth.checks import check_coverage, check_priors
from natmort.growth.clusters import Clusters, warn_of_ignored_clusters
from natmort.growth.drift import fill_missing_years
from natmort.growth.equivalent import add_derived_traits
from natmort.growth.grouping import split_year_axis
from natmort.growth.layout import Layout
from natmort.growth.loo import UNWIDENED, remember_model
from natmort.growth.model import GrowthModel
from natmort.growth.options import FitOptions
from natmort.growth.setup import Setup
from natmort.growth.stratification import CATCH_VARIANCE
from natmort.growth.tagged import GROUP
from natmort.inference.model import Coordinates, ModelBuilder
from natmort.inference.nuts import Whitening
from natmort.inference.options import BackendName
from natmort.inference.sampler import sample
from natmort.inference.widening import cluster_covariance, score_matrix, sharpen, stretch, t_factor

_DRAWS_FOR_EACH_VARIABLE = 5  # without which their covariance is too rough to widen


def fit_model(model: GrowthModel, options: FitOptions, seed: int) -> Fit:
    """Fit one of natmort's models, with whatever its user has added to it."""
    setup = model.setup
    is_per_fish = options.per_fish or setup.options.per_fish
    if is_per_fish:
        values = options.chains * options.draws * int(setup.rows["count"].sum())
        limits.PER_FISH.check(values, "`per_fish`")
    with collect_warnings() as warnings:
        groups = _sample_prior_and_posterior(model.builder, model.provenance(), options, seed)
        if setup.clusters is not None and not options.prior_only:
            groups |= _allow_for_clusters(groups["posterior"], model, setup.clusters, options)
        for name in groups.keys() - {"sample_stats"}:
            groups[name] = _arrange_by_year(groups[name], setup, seed)
        groups["observed_data"] = setup.observed()
        if columns := setup.profiles.by_name():
            rows = setup.row_of_each_fish() if is_per_fish else setup.rows.index
            of_rows = setup.rows["profile"][rows]
            by_row = {name: ("pair", x[of_rows]) for name, x in columns.items()}
            groups["constant_data"] = xr.Dataset(by_row, {"pair": np.arange(len(rows))})
        as_sampled = groups.get(UNWIDENED, groups["posterior"])
        posterior = setup.ages().onto(groups["posterior"])
        conflicts = set() if options.prior_only else check_priors(as_sampled, setup)
        if setup.tags is not None:
            groups[GROUP] = setup.tags.observed()
            if not options.prior_only:
                widening = Provenance.of(posterior).widening or 1.0
                check_tags_agree(setup, setup.tags, widening)
        if is_per_fish:
            groups |= _groups_per_fish(model, as_sampled, seed, options.backend)
        if setup.maturity is not None:
            posterior = join_onto(posterior, [setup.maturity])
        posterior = with_units(add_derived_traits(posterior))
        if not options.prior_only:
            check_coverage(posterior, groups["prior"], setup, conflicts)
    posterior = with_warnings(posterior, [*setup.fish.notes, *setup.warnings, *warnings])
    return remember_model(make_fit(groups | {"posterior": posterior}), model.to_pymc)


def fit_foreign_model(model: pm.Model, options: FitOptions, seed: int) -> Fit:
    """Fit a model of which natmort knows nothing, and so can check only the sampling."""
    provenance = Provenance(own_model=f"{model.name or 'a PyMC model'} {OWN})")
    with collect_warnings() as warnings:
        groups = _sample_prior_and_posterior(ModelBuilder(model=model), provenance, options, seed)
    fit = make_fit(groups | {"posterior": with_warnings(groups["posterior"], warnings)})
    return remember_model(fit, lambda: model)


def _sample_prior_and_posterior(
    builder: ModelBuilder, provenance: Provenance, options: FitOptions, seed: int
) -> dict[str, xr.Dataset]:
    """Return the groups of a fit: the posterior, the prior and the sampler's statistics."""
    options.check_size(sum(start.size for start in builder.starts.values()), "growth fit")

    def recorded(draws: xr.Dataset) -> xr.Dataset:
        return with_units(provenance.onto(draws.assign_attrs(stamp("growth"))))

    rng = stream(seed, "prior")
    prior = recorded(builder.prior_draws(rng, options.chains, options.draws, options.backend))
    if not options.prior_only:
        posterior, statistics = sample(builder, options, seed, "growth fit")
        return {"posterior": recorded(posterior), "prior": prior, "sample_stats": statistics}
    if any(prior[variable.name].isnull().any() for variable in builder.model.free_RVs):
        raise InputError("A flat prior has no draws. Replace it to use `prior_only`.")
    return {"posterior": Provenance(prior_only=True, seed=seed).onto(prior), "prior": prior}


def _arrange_by_year(draws: xr.Dataset, setup: Setup, seed: int) -> xr.Dataset:
    """Give the draws their dim of years, if they have one, and fill the gaps in a random walk."""
    draws = split_year_axis(draws, setup.grouping)
    drifting = {part: setup.options.parameter_name(part) for part in setup.options.drifting}
    return fill_missing_years(draws, drifting, stream(seed, "years")) if drifting else draws


def _allow_for_clusters(
    draws: xr.Dataset, model: GrowthModel, clusters: Clusters, options: FitOptions
) -> dict[str, xr.Dataset]:
    """Return the widened posterior, and the draws as they were sampled.

    If clusters that natmort chose cannot be used, return nothing, with a warning.
    """
    is_stated = model.setup.options.cluster != "auto"
    try:
        wider = _widen(draws, model, clusters, options)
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


def _widen(
    draws: xr.Dataset, model: GrowthModel, clusters: Clusters, options: FitOptions
) -> xr.Dataset:
    """Stretch the draws to the covariance that the clusters imply.

    This is done in the sampler's coordinates, where every value is within its limits.
    """
    report_progress("Allowing for the clusters")
    if model.builder.model.discrete_value_vars:
        raise InputError("`cluster` needs a model with no discrete variables. Leave it out.")
    coordinates = Coordinates(model.builder, options.backend)
    by_chain = coordinates.to_points(draws)
    points = by_chain.reshape(-1, by_chain.shape[-1])
    if len(points) < _DRAWS_FOR_EACH_VARIABLE * points.shape[1]:
        raise InputError(
            f"`cluster` needs {_DRAWS_FOR_EACH_VARIABLE} draws in all for each of this model's "
            f"{points.shape[1]:,} variables. Raise `draws`, or fit fewer groups or effects."
        )
    limits.VALUES.check(2 * points.shape[1] * len(model.setup.rows), "`cluster`, with this model,")
    gradient = coordinates.log_density().gradient_function()
    whitening = sharpen(Whitening.from_points(points), gradient)
    scores = score_matrix(whitening, functools.partial(coordinates.evaluate, model.pointwise))
    covariance = cluster_covariance(scores, clusters.members, clusters.fewest)
    covariance *= CATCH_VARIANCE if model.setup.design.is_weighted else 1
    wider = coordinates.expand(stretch(points, whitening, covariance).reshape(by_chain.shape))

    rate = model.setup.options.parameter_name("K")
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


def _groups_per_fish(
    model: GrowthModel, posterior: xr.Dataset, seed: int, backend: BackendName
) -> dict[str, xr.Dataset]:
    """The groups that ArviZ's LOO and predictive plots need, with one entry for each fish.

    They are the fish, the log-likelihood of each, and a simulated length for each.
    """
    rows = model.setup.row_of_each_fish()
    row_of_fish = rows.to_numpy()
    in_the_table = rows.index.to_numpy(str if rows.index.dtype == object else int)
    observed = model.setup.observed().isel(pair=row_of_fish)
    observed = observed.assign_coords(pair=np.arange(rows.size), row=("pair", in_the_table))
    observed["count"] = xr.ones_like(observed["count"])
    observed = observed.set_coords([name for name in observed if name != "length"])  # for ArviZ
    coords = {**posterior[list(SAMPLE)].coords, "pair": observed["pair"].values}

    def as_group(values: Floats) -> xr.Dataset:
        return xr.Dataset({"length": ((*SAMPLE, "pair"), values)}, coords)

    wanted = [model.pointwise, *model.by_state]
    pointwise, *by_state = model.builder.evaluate(wanted, posterior, backend)
    groups = {"observed_data": observed, "log_likelihood": as_group(pointwise[..., row_of_fish])}
    if model.setup.design.corrects:
        warn(
            "no-effect",
            "With a sampling design, `per_fish` gives the log-likelihood but no simulated lengths. "
            "For those of the whole stock, use predict_length.",
        )
        return groups
    rng = stream(seed, "predictive")
    state = _draw_states(model.layout, row_of_fish, pointwise.shape[:2], rng)
    location, scale, *shape = (
        np.take_along_axis(x, state, axis=-1) if x.ndim > 2 else x[..., None] for x in by_state
    )
    law = model.setup.scatter.law
    z = law.standard_draws(dict(zip(law.shape, shape, strict=True)), rng, state.shape)
    y = location + scale * z
    return groups | {"posterior_predictive": as_group(np.exp(y) if law.log else y)}


def _draw_states(
    layout: Layout, row_of_fish: Wholes, draws: tuple[int, ...], rng: np.random.Generator
) -> Wholes:
    """Each fish's state in each draw. An unsexed fish takes each sex by its chance."""
    # Each row's weights sum to 1, so row r owns the stretch from r to r + 1 of their running sum.
    running_sum = np.exp(layout.rows.log_weight).cumsum()
    place = row_of_fish + rng.uniform(1e-6, 1 - 1e-6, (*draws, row_of_fish.size))
    return layout.row_state[np.searchsorted(running_sum, place)]
