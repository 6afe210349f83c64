"""Fitting growth: the public functions."""

import dataclasses
import functools
import json
from typing import Any

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.containers import import_arviz, make_fit
from natmort.core.draws import as_draws, extended, stamp, with_units
from natmort.core.seeds import resolve_seed, stream
from natmort.errors import InputError, collect_warnings, known_options
from natmort.growth.checks import check_coverage
from natmort.growth.derived import with_derived
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import resolve_priors
from natmort.growth.sample import Landmarks, distinct_rows
from natmort.inference.sampler import Effort, sample
from natmort.tables.reader import as_fish

MODEL_OPTIONS = [field.name for field in dataclasses.fields(GrowthOptions)]


class Setup:
    """Fish and options, checked and made ready for a model. Nothing here loads PyMC."""

    def __init__(self, data: Any, options: GrowthOptions, maturity: Any = None) -> None:
        self.maturity = None if maturity is None else as_draws(maturity, ["Lmat", "tmat"])
        if options.anchor is not None and self.maturity is not None:
            priors = {name: _as_prior(self.maturity[name]) for name in ("Lmat", "tmat")}
            options = dataclasses.replace(options, priors=priors | dict(options.priors or {}))
            self.maturity = None
        elif options.equivalent_k == "maturity" and options.anchor is None and maturity is None:
            raise InputError("equivalent_k 'maturity' needs a maturity fit, or anchor='maturity'.")
        with collect_warnings() as self.warnings:
            self.fish, self.options = as_fish(data, options.by), options
            self.rows, self.groups, self.design = distinct_rows(self.fish, options)
            self.marks = Landmarks.of(self.rows.dropna(subset="age"), options.reference_length)
            if self.design.readings is not None:  # t0 must lie below every age that is possible
                first = self.design.readings.index[0] + self.rows["offset"].min()
                if first == 0 and options.spread == "age":
                    raise InputError(
                        "spread 'age' is undefined at age 0, which the ageing matrix allows."
                    )
                self.marks = dataclasses.replace(self.marks, youngest_age=float(first))
            self.priors = resolve_priors(self.marks, options)

    @functools.cached_property
    def built(self) -> tuple[Any, Any]:
        """The model's blueprint, and the log-likelihood of one fish in each row."""
        import_arviz()
        from natmort.growth.model import build

        return build(self.rows, self.groups, self.marks, self.priors, self.options, self.design)

    def fit(self, effort: Effort, seed: int, prior_only: bool = False) -> Any:
        plan = self.built[0]
        effort.check_size(plan.size, "growth fit")
        prior = plan.prior_draws(stream(seed, "prior"), effort.chains, effort.draws)
        prior = with_units(prior.assign_attrs(self.attrs()))
        groups = {"prior": prior, "observed_data": self.observed()}
        with collect_warnings() as warnings:
            if prior_only:
                if any(p.family == "flat" for p in self.priors.values()):
                    raise InputError("A flat prior has no draws. Replace it to use prior_only.")
                posterior = prior.assign_attrs(prior_only=1, seed=seed)
            else:
                posterior, groups["sample_stats"] = sample(plan, effort, seed, "growth fit")
                posterior = posterior.assign_attrs(self.attrs())
                check_coverage(posterior, prior, self.rows)
            if self.maturity is not None:
                posterior = extended(posterior, self.maturity)
            posterior = with_units(with_derived(posterior))
        said = dict.fromkeys([*self.fish.notes, *self.warnings, *warnings])
        return make_fit(
            {"posterior": posterior.assign_attrs(warnings=json.dumps(list(said))), **groups}
        )

    def attrs(self) -> dict[str, Any]:
        """What later steps need to know about the fit. These survive the copula."""
        whole_ages = not (self.rows["age"] % 1 > 0).any() and not self.options.has_capture_time
        n_fish, dropped = (
            int(self.rows["count"][self.rows["age"].notna()].sum()),
            dict(self.fish.dropped),
        )
        if self.options.is_stratified:
            dropped.pop("no age", None)  # this design uses them
        if n_fish < self.fish.n_fish:
            dropped["no group label, or a length class cut by a limit (fish)"] = (
                self.fish.n_fish - n_fish
            )
        return stamp("growth") | {
            "curve": self.options.curve,
            "errors": self.options.errors,
            "spread": self.options.spread,
            "reference_length": self.marks.reference_length,
            "age_clock": "whole" if whole_ages else "true",
            "birthday": self.options.birthday or "01-01",
            "design": json.dumps(self.design.description),
            "corrected": int(self.design.corrects),
            "youngest_age": self.marks.youngest_age,
            "oldest_age": self.marks.oldest_age,
            "shortest": float(self.rows["length"].min()),
            "longest": float(self.rows["length"].max()),
            "equivalent_k": "none" if self.options.curve == "vb" else self.options.equivalent_k,
            "oldest_by_group": json.dumps(self.rows.groupby("label")["age"].max().to_dict()),
            "n_fish": n_fish,
            "source": self.fish.source,
            "dropped": json.dumps(dropped),
            "simulated": int(self.fish.simulated),
            "priors": json.dumps(self.priors.as_dict()),
        }

    def observed(self) -> xr.Dataset:
        rows = self.rows.drop(columns=["offset"] + ["label"] * (not self.groups))
        columns = {name: ("pair", np.asarray(values)) for name, values in rows.items()}
        return xr.Dataset(columns, coords={"pair": np.arange(len(self.rows))})


def _as_prior(draws: xr.DataArray) -> dict[str, Any]:
    if "group" in draws.dims:
        raise InputError("An anchor needs a maturity fit without groups. Fit each group alone.")
    logs = np.log(draws.values)
    return {"dist": "lognormal", "median": float(np.exp(logs.mean())), "log_sd": float(logs.std())}


def growth_model(fish: Any, *, maturity: Any = None, per_fish: bool = False, **options: Any) -> Any:
    """The growth model as a ``pm.Model``, to inspect or extend. Its ``priors`` can be printed.

    It takes the model options of ``fit_growth``. The observed variable, ``length``, has one
    entry for each distinct pair of age and length, whose log density is multiplied by its count.
    That is exact for sampling, but wrong for PyMC's pointwise log-likelihood and so for
    ``az.loo``. For those, ``per_fish=True`` gives one entry a fish.
    """
    known_options("growth_model", options, ["maturity", "per_fish", *MODEL_OPTIONS])
    setup = Setup(fish, GrowthOptions(**options), maturity)
    if per_fish:
        limits.TERMS.check(setup.rows["count"].sum(), "per_fish")
        setup.rows = setup.rows.loc[setup.rows.index.repeat(setup.rows["count"])].assign(count=1)
    model = setup.built[0].model
    model.priors = setup.priors
    return model


def fit_growth(
    fish: Any,
    *,
    seed: int | None = None,
    maturity: Any = None,
    prior_only: bool = False,
    chains: int = Effort.chains,
    draws: int = Effort.draws,
    tune: int = Effort.tune,
    progress: bool | None = None,
    **options: Any,
) -> Any:
    """Fit a growth curve to ages and lengths, and return ArviZ's container of draws.

    ``fish`` comes from ``read``, or is a path or a DataFrame. With ``prior_only`` the draws come
    from the priors alone, to see what those imply. A ``maturity`` fit joins the draws, or
    anchors the curve. The model options are:

    curve
        "vb" (von Bertalanffy, the default), "gompertz" or "logistic".
    errors
        "log-skew-t" (default), "log-t", "lognormal" or "normal".
    spread
        How scatter changes as fish grow: "length" (default), "age" or "constant".
    priors
        Replacements for default priors, such as ``{"Linf": (50, 70), "t0": "normal(0, 1)"}``.
        Lengths are in cm, and a pair is a plausible range.
    reference_length
        The length at which the scale of the errors is sigma. Default: the geometric mean.
    bin_width, bin_label
        Treat each length as the "middle" (default) or "lower" edge of a bin this wide, in cm.
    anchor
        "maturity" fits the curve through Lmat at tmat, whose priors then replace that of K.
    equivalent_k
        How another curve gives von Bertalanffy's K: "projection" (default), "maturity", "birth".
    by, pooling, vary, unlabelled
        A column of groups; "separate" (default) or "partial"; which of Linf, K, t0, sigma, rho,
        skew and nu differ; and whether fish with no label "share", "drop" or form a "group".
    design, length_frequency, frequency_counts
        "length-stratified" uses the unaged fish, from the same table or a separate one.
    ageing_cv, ageing_matrix, second_reader_col
        Ageing error, from one of these.
    min_length, max_length, selectivity
        Size limits in cm; and the lengths at 50% and 95% selection, or a table.
    caught_at, month_col, date_col, date_format, birthday
        The time of capture, which turns whole ages into true ones.
    """
    own = ["seed", "maturity", "prior_only", "chains", "draws", "tune", "progress"]
    known_options("fit_growth", options, own + MODEL_OPTIONS)
    effort, seed = Effort(chains, draws, tune, progress), resolve_seed(seed)
    return Setup(fish, GrowthOptions(**options), maturity).fit(effort, seed, prior_only)
