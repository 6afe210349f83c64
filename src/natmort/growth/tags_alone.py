"""Growth from tags alone: two fits, whose draws are pooled.

The two likelihoods of ``increments`` read a long fish in different ways, and tags cannot tell which
is right. Either alone is too sure of K.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import make_fit
from natmort.core.options import plain
from natmort.core.provenance import Provenance, Sampling, stamp, with_warnings
from natmort.core.seeds import stream
from natmort.core.traits import with_units
from natmort.core.types import Fit
from natmort.errors import Caveat, collect_warnings, note
from natmort.growth.checks import check_growth_of_tags
from natmort.growth.increments import add_conditional, add_grotag
from natmort.growth.options import FitOptions
from natmort.growth.tagged import GROUP, TaggedFish
from natmort.inference.model import ModelBuilder
from natmort.inference.sampler import sample

_LIKELIHOODS = {"conditional": add_conditional, "grotag": add_grotag}
_SHARED = ["Linf", "K"]


def fit_tags_alone(tags: TaggedFish, options: FitOptions, seed: int, said: Sequence[Caveat]) -> Fit:
    """Fit and check each likelihood apart. The fit keeps both, beside their pool."""
    builders = {name: _build(tags, add) for name, add in _LIKELIHOODS.items()}
    lengths = tags.table[["release", "recapture"]].to_numpy()
    provenance = Provenance(
        source=tags.increments.source,
        simulated=tags.increments.simulated,
        length_unit=tags.increments.length_unit,
        shortest=lengths.min(),
        longest=lengths.max(),
        curve="vb",
        age_clock="true",
        priors=tags.priors.as_dict(),
        seed=seed,
    )

    def recorded(draws: xr.Dataset) -> xr.Dataset:
        stamped = draws.assign_attrs(stamp("growth"))
        return with_units(tags.provenance().onto(provenance.onto(stamped)))

    rng = stream(seed, "prior")
    prior = builders["grotag"].prior_draws(rng, options.chains, options.draws, options.backend)
    groups = {"prior": recorded(prior[_SHARED]), GROUP: tags.observed()}
    if options.prior_only:
        posterior = Provenance(prior_only=True).onto(groups["prior"])
        return make_fit({"posterior": with_warnings(posterior, said), **groups})
    with collect_warnings() as caveats:
        runs = {
            name: sample(builder, options, seed, f"{name} fit of growth")
            for name, builder in builders.items()
        }
        (conditional, of_conditional), (grotag, of_grotag) = runs.values()
        is_conditional = _half_of_each_chain(conditional, seed)
        pool = conditional[_SHARED].where(is_conditional, grotag[_SHARED])
        posterior = recorded(_worst_of([conditional, grotag]).onto(pool))
        note(
            "tags-alone",
            "Growth is from tags alone, as the pool of two models. If the gear misses large "
            "recaptures, its K is too high. Aged fish would correct much of that.",
        )
        check_growth_of_tags(posterior, tags.large_length)
    return make_fit(
        {
            "posterior": with_warnings(posterior, [*said, *caveats]),
            "sample_stats": of_conditional.where(is_conditional, of_grotag),
            **{name: draws for name, (draws, _) in runs.items()},
            **groups,
        }
    )


def _build(tags: TaggedFish, add_likelihood: Callable[..., None]) -> ModelBuilder:
    builder = ModelBuilder({"group": tags.groups} if tags.groups else {})
    dim = "group" if tags.groups else None
    add_likelihood(builder, tags, *(builder.variable(x, tags.priors[x], dim) for x in _SHARED))
    builder.finish()
    return builder


def _half_of_each_chain(draws: xr.Dataset, seed: int) -> xr.DataArray:
    """A random half. Every chain then holds both models, so a check of the pool stays fair."""
    halves = np.arange(draws.sizes["draw"]) % 2 == 0
    return xr.DataArray(stream(seed, "pool").permutation(halves), dims="draw")


def _worst_of(posteriors: list[xr.Dataset]) -> Sampling:
    runs = pd.DataFrame([Sampling.of(posterior).model_dump() for posterior in posteriors])
    worst = {"converged": "min", "ess_bulk": "min", "r_hat": "max", "attempts": "max"}
    summed = {"divergences": "sum", "sampling_time": "sum"}
    values = {name: plain(runs[name].agg(how)) for name, how in (worst | summed).items()}
    return Sampling(**values, backend=runs["backend"][0])
