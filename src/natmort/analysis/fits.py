"""The fits of an analysis: those of its fish, or one that the user made elsewhere."""

from typing import NamedTuple

import xarray as xr

from natmort.analysis.spec import Spec
from natmort.core.draws import as_draws, groups_of, make_fit
from natmort.core.joining import join_onto
from natmort.core.provenance import Provenance, with_warnings
from natmort.core.traits import OF_INCREMENTS
from natmort.core.types import Fit, Model
from natmort.errors import InputError, collect_warnings, warn
from natmort.growth import fitting, tagged
from natmort.growth.equivalent import derived_names
from natmort.growth.grouping import split_columns
from natmort.growth.loo import UNWIDENED
from natmort.growth.options import CORRECTIONS, FitOptions, GrowthOptions
from natmort.growth.setup import Setup
from natmort.inference.diagnostics import Convergence
from natmort.mortality.datasets import find_m_dataset
from natmort.tables.fish import Fish
from natmort.tables.options import ReadOptions
from natmort.tables.reader import read_fish
from natmort.traits.length_weight import length_weight_fit
from natmort.traits.maturity import MATURITY_PRIORS, maturity_fit
from natmort.traits.options import MaturityOptions, WeightOptions

_KEPT = (
    "posterior",
    "prior",
    "sample_stats",
    "observed_data",
    "constant_data",
    UNWIDENED,
    "log_likelihood",
    "posterior_predictive",
    tagged.GROUP,
)


class Fitted(NamedTuple):
    """``naive`` is the fit that ignores the sampling design, if that was asked for."""

    fish: Fish | None = None
    fit: Fit | None = None
    naive: Fit | None = None

    @property
    def is_empty(self) -> bool:
        return self.fish is None and self.fit is None


def fit_fish(fish: Fish, spec: Spec) -> Fitted:
    fit = _fit(fish, spec)
    return Fitted(fish, fit, _naive_fit(fish, spec, fit) if spec.naive else None)


def _fit(fish: Fish, spec: Spec) -> Fit:
    """The growth fit, joined by any other traits that the spec asks for."""
    of_maturity = _priors_of_maturity(spec)
    of_growth = {name: x for name, x in (spec.priors or {}).items() if name not in of_maturity}
    options = spec.part(FitOptions).changed(priors=of_growth or None)
    of_series, of_years = split_columns(fish, options)
    by = spec.by if of_years is None else ",".join(of_series) or None  # only growth is by year
    if _fits_maturity(spec):
        maturity = maturity_fit(fish, spec.part(MaturityOptions).changed(priors=of_maturity, by=by))
        options = options.changed(maturity=maturity)
    has_weight = spec.weight_col is not None or spec.other_lengths
    weight = (
        length_weight_fit(fish, spec.part(WeightOptions).changed(by=by)) if has_weight else None
    )
    fit = fitting.fit(fish, options, is_checked=True)
    if weight is None:
        return fit
    groups = groups_of(fit)
    return make_fit(groups | {"posterior": join_onto(groups["posterior"], [as_draws(weight)])})


def _fits_maturity(spec: Spec) -> bool:
    is_typed = spec.anchor is not None and {"Lmat", "tmat"} <= set(spec.priors or {})
    is_wanted = spec.maturity_col or spec.anchor or spec.equivalent_k == "maturity"
    return bool(is_wanted) and spec.maturity is None and not is_typed


def _priors_of_maturity(spec: Spec) -> dict[str, object]:
    """The priors that belong to the ogives. With an anchor, Lmat and tmat are the curve's."""
    if not _fits_maturity(spec):
        return {}
    names = [name for name in MATURITY_PRIORS if not spec.anchor or name.endswith("_width")]
    return {name: prior for name, prior in (spec.priors or {}).items() if name in names}


def _naive_fit(fish: Fish, spec: Spec, fit: Fit) -> Fit:
    if not Provenance.of(fit.posterior).corrected:
        raise InputError(
            "`naive` needs a design, ageing error or size limit to set the fit against."
        )
    priors = {name: x for name, x in (spec.priors or {}).items() if name in MATURITY_PRIORS}
    plain = spec.changed(**dict.fromkeys(CORRECTIONS) | {"design": "random", "priors": priors})
    with collect_warnings(mute=True):
        return _fit(fish, plain.changed(per_fish=None))


def rebuild_model(spec: Spec, fit: Fit) -> Model:
    """Build again the model of a stored result's fit, from the fish that its spec names."""
    fitted = Provenance.of(fit.posterior)
    priors = {name: x for name, x in (fitted.priors or {}).items() if name not in OF_INCREMENTS}
    not_needed = dict.fromkeys(["maturity", "equivalent_k", "increments"]) | {"cluster": "none"}
    options = spec.part(GrowthOptions).changed(priors=priors, **not_needed)
    with collect_warnings(mute=True):
        fish = read_fish(spec.data or "", spec.part(ReadOptions), [spec.by] if spec.by else [])
        return fitting.build_growth_model(Setup(fish, options)).to_pymc()


def check_given_fit(source: Fit | xr.Dataset) -> Fit:
    """Return a fit that the user made, with natmort's checks of convergence."""
    if find_m_dataset(source) is not None:
        raise InputError("This is M already. Give run the fit or the draws that it came from.")
    groups = {name: _storable(x) for name, x in groups_of(source).items() if name in _KEPT}
    groups.setdefault("posterior", as_draws(source))
    provenance = Provenance.of(groups["posterior"])
    if provenance.converged is False or provenance.prior_only or provenance.draws_from:
        return make_fit(groups)  # there is no verdict to lose, or no chains to judge
    with collect_warnings() as warnings:
        posterior = _check_convergence(groups["posterior"], groups.get("sample_stats"))
    return make_fit(groups | {"posterior": with_warnings(posterior, warnings)})


def _check_convergence(posterior: xr.Dataset, statistics: xr.Dataset | None) -> xr.Dataset:
    """A fit that passed once is checked again, since its draws may have been cut or changed."""
    has_passed = Provenance.of(posterior).converged
    if posterior.sizes.get("chain", 1) < 2:
        if not has_passed:
            warn(
                "convergence-unknown",
                "These draws are one chain, so natmort cannot tell whether they converged.",
            )
        return posterior
    draws = as_draws(posterior)
    names = [
        name for name, x in draws.items() if "draw" in x.dims and name not in derived_names(draws)
    ]
    diverging = None if statistics is None else statistics.get("diverging")
    check = Convergence.of(draws[names], 0 if diverging is None else int(diverging.sum()), free=())
    if check.problems:
        warn(
            "not-converged",
            f"This fit did not converge: {'; '.join(check.problems)}. Do not rely on these "
            "numbers. Sample for longer, or give the model itself to fit_growth.",
        )
    elif has_passed:
        return posterior
    record = check.record()
    if diverging is None:
        record = record.model_copy(update={"divergences": None})
    return record.onto(posterior)


def _storable(group: xr.Dataset) -> xr.Dataset:
    """A group without the objects that a sampler may have left in it, which NetCDF cannot hold."""
    objects = [
        n for n, x in group.items() if x.dtype == object and not isinstance(x.values.flat[0], str)
    ]
    group = group.drop_vars(objects)
    kept = {
        n: x
        for n, x in group.attrs.items()
        if isinstance(x, str | int | float) or hasattr(x, "dtype")
    }
    group.attrs = {name: int(x) if isinstance(x, bool) else x for name, x in kept.items()}
    return group
