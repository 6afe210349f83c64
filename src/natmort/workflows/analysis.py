"""A whole analysis: read, fit growth, draw, and compute M."""

import hashlib
import math
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from natmort.copula.fitting import copula_of
from natmort.copula.options import CopulaOptions
from natmort.core.containers import groups_of, make_fit
from natmort.core.draws import as_draws, case_dims, zeros_for
from natmort.core.joining import join_onto
from natmort.core.progress import report_progress
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.core.types import Fit
from natmort.errors import (
    InputError,
    collect_warnings,
    listing,
    note,
    notes_among,
    say,
    warn,
    warnings_among,
)
from natmort.growth import fitting
from natmort.growth.design.options import CORRECTIONS
from natmort.growth.grouping import split_columns
from natmort.growth.options import FitOptions
from natmort.mortality.building import build_schedule
from natmort.mortality.datasets import at_ages, at_lengths
from natmort.mortality.default_grids import absurd_m
from natmort.mortality.longevity import no_groups_for
from natmort.mortality.options import MortalityOptions
from natmort.mortality.record import MortalityRecord
from natmort.mortality.sources import schedule_of
from natmort.results.estimation import Estimation, typed_traits
from natmort.results.result import Result
from natmort.results.spec import Spec
from natmort.tables.fish import Fish
from natmort.tables.options import ReadOptions
from natmort.tables.reader import read_fish
from natmort.traits.length_weight import length_weight_fit
from natmort.traits.maturity import MATURITY_PRIORS, maturity_fit
from natmort.traits.options import MaturityOptions, WeightOptions
from natmort.traits.published import typed_draws
from natmort.traits.typed_value import storable
from natmort.workflows.ages_alone import draws_with_ages
from natmort.workflows.given_fit import as_checked_fit
from natmort.workflows.resolving import Job, is_fitted

_COPULA_DRAWS = 10_000
_FEWER_COPULA_DRAWS = 2000  # which keep the files small, when the groups are many
_MANY_GROUPS = 4
_MOST_JOINED = 20  # values of one variable that is not a trait, such as a random effect's levels


def analyse(job: Job) -> Result:
    spec = job.spec
    options = spec.part(MortalityOptions)
    fish = fit = naive = estimation = None
    with collect_warnings() as caveats:
        if isinstance(result := job.in_memory, Result):
            fish, fit, naive = result.fish, result.fit, result.naive
            say(caveat for caveat in result.warnings if caveat.code == "data-changed")
            _refuse_typed_growth(spec, job.has_fish)
        elif job.has_fish:
            fish = fish_of(job)
            spec = _with_fingerprint(spec)
            _refuse_typed_growth(spec, fish.has_lengths)
            if fish.has_lengths:
                fit = _fit(fish, spec)
                naive = _naive_fit(fish, spec, fit) if spec.naive else None
                spec = spec.changed(priors=_resolved_priors(spec, fit))
        elif is_fitted(job.in_memory):
            fit = as_checked_fit(job.in_memory)  # type: ignore[arg-type]
        elif not job.is_typed:
            fit = fitting.fit(job.in_memory, spec.part(FitOptions))  # type: ignore[arg-type]

        if fit is not None:
            spec = spec.changed(copula_draws=spec.copula_draws or default_copula_draws(fit))
            draws = _with_typed_values(draws_for(fit, spec), spec)
        elif fish is not None:
            draws = draws_with_ages(fish, spec)
        else:
            estimation = _estimation(spec) if job.lists_formulas else None
            draws = typed_traits(spec) if estimation is None else estimation.draws
            options = options.changed(tmax=None)  # it is among the draws already

        report_progress("Computing M")
        if job.extends is None:
            schedule = build_schedule(draws, options)
        else:
            draws, schedule = job.extends.draws, schedule_of(job.extends, MortalityOptions())
        at_age = at_ages(schedule, spec.ages, spec.yearly)
        has_lengths = spec.weights_at_age is None or spec.lengths is not None
        at_length = at_lengths(schedule, spec.lengths) if has_lengths else _at_no_lengths(at_age)
        say(MortalityRecord.of(at_age).m_warnings)  # of a schedule that was built earlier
        _warn_if_absurd(at_age)

    spec = spec.changed(
        lengths=at_length["length"].values.tolist() or None, ages=at_age["age"].values
    )
    said = [*job.caveats, *Provenance.of(draws).warnings_and_notes, *caveats]
    return Result(
        spec,
        fit,
        draws,
        at_length,
        at_age,
        warnings_among(said),
        naive,
        fish,
        estimation=estimation,
        notes=notes_among(said),
    )


def _estimation(spec: Spec) -> Estimation | None:
    """None if no formula suits these values. If M needs one, the next step says so."""
    try:
        return Estimation.of(spec)
    except InputError:
        if spec.estimators or spec.combine or spec.weights:
            raise
        return None


def _refuse_typed_growth(spec: Spec, is_growth_fitted: bool) -> None:
    if is_growth_fitted and spec.typed_growth:
        raise InputError(
            f"{min(spec.typed_growth)} is fitted to the fish, so it cannot be typed too. Give what "
            "you know of it as one of the `priors`; or to use only their ages, set `length_col` to "
            "none."
        )


def default_copula_draws(fit: Fit | xr.Dataset) -> int:
    is_many = math.prod(zeros_for(as_draws(fit)).shape[2:]) > _MANY_GROUPS
    return _FEWER_COPULA_DRAWS if is_many else _COPULA_DRAWS


def _at_no_lengths(at_age: xr.Dataset) -> xr.Dataset:
    empty = at_age.drop_vars("M_year", errors="ignore").isel(age=slice(0)).rename(age="length")
    return empty.assign_coords(length=empty["length"].assign_attrs(units="cm"))


def fish_of(job: Job, split_by: Iterable[str] = ()) -> Fish:
    """The fish of a job. A mixture is allowed when its parts are to be kept apart."""
    if isinstance(job.in_memory, Fish):
        return job.in_memory
    report_progress("Reading the fish")
    spec = job.spec
    apart = [name for name in (spec.by, *split_by) if name]
    return read_fish(spec.data or job.in_memory, spec.part(ReadOptions), apart)  # type: ignore[arg-type]


def _with_fingerprint(spec: Spec) -> Spec:
    if spec.data is None:
        return spec
    with Path(spec.data).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if spec.data_sha256 not in (None, digest):
        warn(
            "data-changed",
            f"{Path(spec.data).name} has changed since this spec was saved, so the results will "
            "differ. The spec's priors, lengths and ages still suit the old file; delete them "
            "from it to have them set afresh.",
            "data",
        )
    return spec.changed(data_sha256=digest)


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


def _resolved_priors(spec: Spec, fit: Fit) -> dict[str, object]:
    """Every prior of the growth model, but for any that a maturity fit will give again."""
    given = spec.priors or {}
    used = Provenance.of(fit.posterior).priors or {}
    kept = {name: x for name, x in used.items() if name in given or name not in MATURITY_PRIORS}
    of_maturity = {name: storable("Lmat", x) for name, x in _priors_of_maturity(spec).items()}
    return kept | of_maturity


def _naive_fit(fish: Fish, spec: Spec, fit: Fit) -> Fit:
    if not Provenance.of(fit.posterior).corrected:
        raise InputError(
            "`naive` needs a design, ageing error or size limit to set the fit against."
        )
    priors = {name: x for name, x in (spec.priors or {}).items() if name in MATURITY_PRIORS}
    plain = spec.changed(**dict.fromkeys(CORRECTIONS) | {"design": "random", "priors": priors})
    with collect_warnings(mute=True):
        return _fit(fish, plain.changed(per_fish=None))


def draws_for(fit: Fit, spec: Spec) -> xr.Dataset:
    """Draws from the copula if it preserves the chains, and from the chains otherwise."""
    chains = _without_long_variables(as_draws(fit))
    draws_from = Provenance.of(chains).draws_from
    if draws_from is not None:  # they are a copula's or typed already
        return chains
    if spec.draws_from == "copula":
        report_progress("Fitting the copula")
        with collect_warnings(mute=True) as remarks:
            copula = copula_of(chains, spec.part(CopulaOptions))
        if copula.preserves_chains:
            say(remarks)
            return copula.sample(spec.copula_draws or _COPULA_DRAWS, seed=spec.seed)
        note(
            "copula-gave-way",
            f"The copula did not preserve the chains ({copula.problems[0]}), so M comes from the "
            "chains themselves. Nothing is lost by this.",
            "draws_from",
        )
    return Provenance(draws_from="chains").onto(chains)


def _without_long_variables(draws: xr.Dataset) -> xr.Dataset:
    """Leave to the fit itself any variable with a value for each fish or haul."""
    shared = {*SAMPLE, *case_dims(draws)}
    for dim in set(map(str, draws.dims)) - shared:
        if draws.sizes[dim] > _MOST_JOINED:
            draws = draws.drop_dims(dim)
    return draws


def _with_typed_values(draws: xr.Dataset, spec: Spec) -> xr.Dataset:
    if not spec.values:
        return draws
    typed = typed_draws(spec.values, spec.correlations, spec.seed)
    if "group" in typed.dims and "group" not in draws.coords:
        raise InputError(no_groups_for(typed["group"].values))
    return as_draws([draws, typed])


def _warn_if_absurd(at_age: xr.Dataset) -> None:
    absurd = absurd_m(at_age["M_trait"], at_age["extrapolated"]).dropna("age")
    if absurd.size:
        warn(
            "absurd-m",
            f"M at age {listing(absurd['age'].values)} is as high as {float(absurd.max()):.3g} a "
            "year, for fish far smaller than the estimator was tested on. Do not use it.",
            "ages",
        )
