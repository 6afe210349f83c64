"""Fitting growth: the public functions."""

import dataclasses
import json
from typing import Any

import numpy as np
import xarray as xr

from natmort.draws import stamp, with_units
from natmort.errors import InputError, collect_warnings, known_options
from natmort.growth.checks import check_coverage
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import resolve_priors
from natmort.growth.sample import Landmarks, distinct_pairs
from natmort.inference.containers import import_arviz, make_fit
from natmort.inference.sampler import Effort, sample
from natmort.seeds import resolve_seed, stream
from natmort.tables.reader import as_fish

MODEL_OPTIONS = [field.name for field in dataclasses.fields(GrowthOptions)]


class Setup:
    """Fish and options, checked and made ready for a model. Nothing here loads PyMC."""

    def __init__(self, data: Any, options: GrowthOptions) -> None:
        self.fish, self.options = as_fish(data), options
        self.pairs = distinct_pairs(self.fish, options)
        self.marks = Landmarks.of(self.pairs, options.reference_length)
        self.priors = resolve_priors(self.marks, options)

    def blueprint(self) -> Any:
        import_arviz()
        from natmort.growth.model import build

        return build(self.pairs, self.marks, self.priors, self.options)

    def attrs(self) -> dict[str, Any]:
        """What later steps need to know about the fit. These survive the copula."""
        whole_ages = bool((self.pairs["age"] % 1 == 0).all())
        return stamp("growth") | {
            "curve": self.options.curve,
            "errors": self.options.errors,
            "spread": self.options.spread,
            "reference_length": self.marks.reference_length,
            "age_clock": "whole" if whole_ages else "true",
            "youngest_age": self.marks.youngest_age,
            "oldest_age": self.marks.oldest_age,
            "shortest": float(self.pairs["length"].min()),
            "longest": float(self.pairs["length"].max()),
            "n_fish": self.fish.n_fish,
            "source": self.fish.source,
            "dropped": json.dumps(self.fish.dropped),
            "simulated": int(self.fish.simulated),
            "priors": json.dumps(self.priors.as_dict()),
        }

    def observed(self) -> xr.Dataset:
        columns = {name: ("pair", np.asarray(values)) for name, values in self.pairs.items()}
        return xr.Dataset(columns, coords={"pair": np.arange(len(self.pairs))})


def growth_model(fish: Any, *, per_fish: bool = False, **options: Any) -> Any:
    """The growth model as a ``pm.Model``, to inspect or extend. Its ``priors`` can be printed.

    It takes the model options of ``fit_growth``. The observed variable, ``length``, has one
    entry for each distinct pair of age and length, whose log density is multiplied by its count.
    That is exact for sampling, but wrong for PyMC's pointwise log-likelihood and so for
    ``az.loo``. For those, ``per_fish=True`` gives one entry a fish.
    """
    known_options("growth_model", options, ["per_fish", *MODEL_OPTIONS])
    setup = Setup(fish, GrowthOptions(**options))
    if per_fish:
        pairs = setup.pairs
        setup.pairs = pairs.loc[pairs.index.repeat(pairs["count"])].assign(count=1)
    model = setup.blueprint().model
    model.priors = setup.priors
    return model


def fit_growth(
    fish: Any,
    *,
    seed: int | None = None,
    prior_only: bool = False,
    chains: int = Effort.chains,
    draws: int = Effort.draws,
    tune: int = Effort.tune,
    progress: bool | None = None,
    **options: Any,
) -> Any:
    """Fit a growth curve to ages and lengths, and return ArviZ's container of draws.

    ``fish`` comes from ``read``, or is a path or a DataFrame. With ``prior_only`` the draws come
    from the priors alone, to see what those imply. The model options are:

    spread
        How scatter changes as fish grow: "length" (default), "age" or "constant".
    priors
        Replacements for default priors, such as ``{"Linf": (50, 70), "t0": "normal(0, 1)"}``.
        Lengths are in cm, and a pair is a plausible range.
    reference_length
        The length at which the scale of the errors is sigma. Default: the geometric mean.
    """
    own = ["seed", "prior_only", "chains", "draws", "tune", "progress"]
    known_options("fit_growth", options, own + MODEL_OPTIONS)
    effort, seed = Effort(chains, draws, tune, progress), resolve_seed(seed)
    with collect_warnings() as warnings:
        setup = Setup(fish, GrowthOptions(**options))
        plan = setup.blueprint()
        prior = with_units(plan.prior_draws(stream(seed, "prior"), chains, draws))
        prior.attrs.update(setup.attrs())
        groups = {"prior": prior, "observed_data": setup.observed()}
        if prior_only:
            if any(p.family == "flat" for p in setup.priors.values()):
                raise InputError("A flat prior has no draws. Replace it to use prior_only.")
            posterior = prior.assign_attrs(prior_only=1, seed=seed)
        else:
            posterior, groups["sample_stats"] = sample(plan, effort, seed, "growth fit")
            posterior = with_units(posterior).assign_attrs(setup.attrs())
            check_coverage(posterior, prior, setup.pairs)
    posterior.attrs["warnings"] = json.dumps(list(dict.fromkeys([*setup.fish.notes, *warnings])))
    return make_fit({"posterior": posterior, **groups})
