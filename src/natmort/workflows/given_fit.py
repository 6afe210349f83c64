"""A fit that the user made elsewhere, with what can be found out about it."""

import xarray as xr

from natmort.core.containers import groups_of, make_fit
from natmort.core.draws import as_draws
from natmort.core.provenance import Provenance, with_warnings
from natmort.core.types import Fit
from natmort.errors import InputError, collect_warnings, warn
from natmort.growth.derived import derived_names
from natmort.inference.diagnostics import Convergence
from natmort.mortality.packing import m_dataset_in

_KEPT = (
    "posterior",
    "prior",
    "sample_stats",
    "observed_data",
    "log_likelihood",
    "posterior_predictive",
)


def as_checked_fit(source: Fit | xr.Dataset) -> Fit:
    """The fit, with natmort's checks of convergence."""
    if m_dataset_in(source) is not None:
        raise InputError("This is M already. Give run the fit or the draws that it came from.")
    groups = {name: _storable(x) for name, x in groups_of(source).items() if name in _KEPT}
    groups.setdefault("posterior", as_draws(source))
    provenance = Provenance.of(groups["posterior"])
    if provenance.converged is False or provenance.prior_only or provenance.draws_from:
        return make_fit(groups)  # there is no verdict to lose, or no chains to judge
    with collect_warnings() as warnings:
        posterior = _with_convergence(groups["posterior"], groups.get("sample_stats"))
    return make_fit(groups | {"posterior": with_warnings(posterior, warnings)})


def _with_convergence(posterior: xr.Dataset, statistics: xr.Dataset | None) -> xr.Dataset:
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
