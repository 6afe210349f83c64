"""The one way from a job to a result: read, fit growth, draw the traits, and compute M."""

import math
from collections.abc import Iterable
from typing import Any

import xarray as xr

from natmort.analysis.fits import Fitted, check_given_fit, fit_fish
from natmort.analysis.job import Job
from natmort.analysis.result import Result
from natmort.analysis.spec import Chosen, OtherFitOptions, Spec
from natmort.analysis.unfitted import add_fish, find_largest_fish, list_groups
from natmort.assessment.model import SEXES, AssessmentRecord
from natmort.copula.fitting import CopulaOptions, build_copula
from natmort.core.draws import as_draws, case_dims, groups_of, make_fit, zeros_for
from natmort.core.options import warn_of_no_effect
from natmort.core.progress import report_progress
from natmort.core.provenance import Provenance, with_warnings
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
from natmort.growth.options import FitOptions
from natmort.mortality.building import build_schedule
from natmort.mortality.datasets import absurd_m, at_ages, at_lengths
from natmort.mortality.options import MortalityOptions
from natmort.mortality.schedule import Schedule
from natmort.mortality.steps import read_unedited
from natmort.tables.fish import Fish
from natmort.tables.labels import named_by
from natmort.tables.options import ReadOptions
from natmort.tables.reader import read_fish
from natmort.traits.life_history import Traits
from natmort.traits.published import no_traits, trait_name, typed_beside, typed_draws
from natmort.traits.typed_value import refuse_values_by_group, rule_in
from natmort.traits.weights_at_age import with_weights_at_age

_COPULA_DRAWS = 10_000
_FEWER_COPULA_DRAWS = 2000  # which keep the files small, when the groups are many
_MANY_GROUPS = 4
_MOST_JOINED = 20  # values of one variable that is not a trait, such as a random effect's levels
_DRAWS_BY_YEAR = 2000  # for weights at age, which keep the files small
_APPLY_WITH_NO_FIT = {"by", "unlabelled", "curve", "equivalent_k", "trust_ages", "seed"}


def analyse(job: Job) -> Result:
    """Run every step that the job needs. Nothing is written."""
    spec = job.spec
    with collect_warnings() as caveats:
        if (earlier := job.earlier) is None:
            fitted = fit_growth(job)
            draws = draw_traits(fitted, job)
            report_progress("Computing M")
            schedule = build_schedule(Traits.read(draws), mortality_options(spec, fitted.is_empty))
        else:
            fitted = Fitted(earlier.fish, earlier.fit, earlier.naive)
            draws, schedule = earlier.draws, read_unedited(earlier.at_age)
            say(schedule.record.m_warnings)
        at_age, at_length = _tabulate(schedule, spec)
    said = [*job.caveats, *schedule.traits.provenance.warnings_and_notes, *caveats]
    return Result(
        spec=job.stated,
        chosen=_record_defaults(job, fitted.fit, schedule, at_age, at_length),
        fit=fitted.fit,
        draws=draws,
        schedule=schedule,
        at_length=at_length,
        at_age=at_age,
        warnings=warnings_among(said),
        notes=notes_among(said),
        naive=fitted.naive,
        fish=fitted.fish,
        lists_formulas=job.lists_formulas,
        assessment=job.assessment,
    )


# Growth


def fit_growth(job: Job) -> Fitted:
    """Fit the fish, or take the fit that the job has. Typed values and ages alone have none."""
    spec = job.spec
    source: Any = job.source
    if isinstance(source, Result):
        if job.has_fish:
            _refuse_typed_growth(spec, source.provenance.is_from_tags_alone)
        return Fitted(source.fish, source.fit, source.naive)
    if job.starts_from_fit:
        return Fitted(fit=check_given_fit(source))
    if job.starts_from_model:
        return Fitted(fit=fitting.fit(source, spec.part(FitOptions)))
    if job.is_typed:
        return Fitted()
    if spec.by is None and not spec.values and job.assessment is None:  # so nothing makes groups
        refuse_values_by_group({"tmax": spec.tmax})
    fish = None if job.has_no_source else read_job_fish(job)
    has_lengths_at_age = fish is not None and fish.has_lengths and not fish.aged.empty
    if spec.by is None and (has_lengths_at_age or spec.increments is not None):
        refuse_values_by_group(_typed_values(spec, is_alone=True))  # before the wait for a fit
    if fish is not None and has_lengths_at_age:
        _refuse_typed_growth(spec)
        return fit_fish(fish, spec)
    return Fitted(fish) if spec.increments is None else _fit_tags_alone(fish, spec)


def _fit_tags_alone(fish: Fish | None, spec: Spec) -> Fitted:
    """Fit growth to increments. Any ages or lengths of other fish go with the fit's draws."""
    _refuse_typed_growth(spec, is_from_tags_alone=True)
    for name in spec.part(OtherFitOptions).given:
        warn_of_no_effect(name, "on growth from tags alone")
    fit = fitting.fit_increments(spec.part(FitOptions), spec.part(ReadOptions))
    if fish is None:
        return Fitted(fit=fit)
    groups = groups_of(fit)
    posterior = add_fish(groups["posterior"], fish, spec, list_groups(fish, spec))
    return Fitted(fish, make_fit(groups | {"posterior": posterior}))


def read_job_fish(job: Job, split_by: Iterable[str] = ()) -> Fish:
    """Read the fish of a job. A mixture is allowed when its parts are to be kept apart."""
    if isinstance(job.source, Fish):
        return job.source
    report_progress("Reading the fish")
    spec = job.spec
    apart = [name for name in (spec.by, *split_by) if name]
    return read_fish(spec.data or job.source, spec.part(ReadOptions), apart)  # type: ignore[arg-type]


def _refuse_typed_growth(spec: Spec, is_from_tags_alone: bool = False) -> None:
    typed = spec.typed_growth - ({"t0", "L0"} if is_from_tags_alone else set())
    if typed:
        raise InputError(
            f"{min(typed)} is fitted to the fish, so it cannot be typed too. Give what "
            "you know of it as one of the `priors`; or to use only their ages, set `length_col` to "
            "none."
        )


# The traits


def draw_traits(fitted: Fitted, job: Job) -> xr.Dataset:
    """Draw the life history from the fit, from any typed values, or from both."""
    spec = job.spec
    if fitted.fit is not None:
        return _join_typed_values(_draw_from_fit(fitted.fit, spec), spec)
    groups = [] if fitted.fish is None else list_groups(fitted.fish, spec)
    with collect_warnings() as said:
        of_model = _take_growth_of_assessment(job, groups)
        values = of_model | _typed_values(spec, fitted.is_empty)
        if fitted.fish is not None:
            values = _values_beside_fish(values, fitted.fish, spec, groups)
    draws = no_traits() if spec.weights_at_age is None else no_traits(_DRAWS_BY_YEAR)
    if values:
        growth: Any = {name: spec.given.get(name) for name in ("curve", "equivalent_k")}
        if of_model and "K" not in of_model:
            growth["equivalent_k"] = spec.equivalent_k
        growth["other_groups"] = SEXES if of_model and groups else ()  # the fish may be of one
        draws = typed_draws(
            values, spec.correlations, spec.seed, draws.sizes["draw"], groups=groups, **growth
        )
    if of_model and job.assessment is not None:
        draws = Provenance(growth_from=AssessmentRecord.of(job.assessment).source).onto(draws)
    if spec.weights_at_age is not None:
        unit = str(spec.weight_unit)
        draws = with_weights_at_age(draws, spec.weights_at_age, unit, spec.ages, spec.smooth_years)
    if fitted.fish is not None:
        draws = add_fish(draws, fitted.fish, spec, groups)
    return with_warnings(draws, said)


def _take_growth_of_assessment(job: Job, groups: list[str]) -> dict[str, object]:
    """The growth of any assessment, if it is wanted and suits the fish's groups."""
    if job.assessment is None or job.spec.weights_at_age is not None:
        return {}
    record = AssessmentRecord.of(job.assessment)
    source, why_not, values = record.source, record.lack_of_growth, job.values_of_assessment
    if typed := job.spec.typed_growth:
        why_not = f"you typed {listing(sorted(typed))}"
    if typed and not record.growth:
        return {}
    is_by_sex = any(isinstance(x, dict) for x in values.values())
    if is_by_sex and groups and {x for sex in SEXES for x in named_by(sex, groups)} != set(groups):
        values, why_not = {}, "it is by sex, and the groups of these fish are not"
    text = f"No growth was taken from {source}, since {why_not}."
    if values:
        what = "Growth and weight at length are" if "lw_a" in values else "Growth is"
        text = f"{what} from the base values in {source}, taken as exact."
    note("growth-of-assessment", text, "assessment")
    return values


def _values_beside_fish(
    values: dict[str, object], fish: Fish, spec: Spec, groups: list[str]
) -> dict[str, object]:
    """The typed values, with any that fish which lack either ages or lengths can add."""
    lacking = "ages" if fish.aged.empty else "lengths"
    for name, option in (FitOptions.declared() | OtherFitOptions.declared()).items():
        if name not in _APPLY_WITH_NO_FIT and getattr(spec, name) != option.default:
            warn_of_no_effect(name, f"with no {lacking}")
    if fish.aged.empty and spec.taxon and not {"Linf", "largest_fish"} & set(values):
        values = values | {"largest_fish": find_largest_fish(fish, spec, groups)}
    if fish.aged.empty and not (values or spec.tmax or spec.direct_m):
        raise InputError(
            f"Ages are missing from {fish.source}. If a column holds them, name it with `age_col`. "
            "Lengths alone give an M only with a `taxon`, or with typed values such as K or `tmax`."
        )
    return values


def _join_typed_values(draws: xr.Dataset, spec: Spec) -> xr.Dataset:
    """Join any typed values to the draws of a fit, as independent of them."""
    draws = as_draws([draws])
    values = _typed_values(spec, is_alone=False)
    if "Linf" in draws and values.pop("largest_fish", None) is not None:
        warn("no-effect", "The largest_fish has no effect beside a fitted Linf.", "values")
    if not values:
        return draws
    growth: Any = {
        name: spec.given.get(name) for name in ("curve", "equivalent_k") if spec.typed_growth
    }
    return as_draws([draws, typed_beside(draws, values, spec.correlations, spec.seed, **growth)])


def _is_tmax_typed(spec: Spec, is_alone: bool) -> bool:
    """Whether tmax is drawn with the typed values, and not later, to suit the groups of fish."""
    is_correlated = any("tmax" in str(pair).lower() for pair in spec.correlations or ())
    return spec.tmax is not None and not rule_in(spec.tmax) and (is_alone or is_correlated)


def _typed_values(spec: Spec, is_alone: bool) -> dict[str, object]:
    return {
        **{trait_name(key): value for key, value in (spec.values or {}).items()},
        **({"tmax": spec.tmax} if _is_tmax_typed(spec, is_alone) else {}),
    }


def mortality_options(spec: Spec, is_alone: bool) -> MortalityOptions:
    """The options for M, less a tmax that is among the draws already."""
    return spec.mortality.changed(tmax=None) if _is_tmax_typed(spec, is_alone) else spec.mortality


def _draw_from_fit(fit: Fit, spec: Spec) -> xr.Dataset:
    """Draws from the copula if it preserves the chains, and from the chains otherwise."""
    chains = _drop_long_variables(as_draws(fit))
    draws_from = Provenance.of(chains).draws_from
    if draws_from is not None:  # they are a copula's or typed already
        return chains
    if spec.draws_from == "copula":
        report_progress("Fitting the copula")
        with collect_warnings(mute=True) as remarks:
            copula = build_copula(chains, spec.part(CopulaOptions))
        if copula.preserves_chains:
            say(remarks)
            return copula.sample(spec.copula_draws or count_copula_draws(chains), seed=spec.seed)
        note(
            "copula-gave-way",
            f"The copula did not preserve the chains ({copula.problems[0]}), so M comes from the "
            "chains themselves. Nothing is lost by this.",
            "draws_from",
        )
    return Provenance(draws_from="chains").onto(chains)


def _drop_long_variables(draws: xr.Dataset) -> xr.Dataset:
    """Leave to the fit itself any variable with a value for each fish or haul."""
    shared = {*SAMPLE, *case_dims(draws)}
    for dim in set(map(str, draws.dims)) - shared:
        if draws.sizes[dim] > _MOST_JOINED:
            draws = draws.drop_dims(dim)
    return draws


def count_copula_draws(chains: xr.Dataset) -> int:
    is_many = math.prod(zeros_for(chains).shape[2:]) > _MANY_GROUPS
    return _FEWER_COPULA_DRAWS if is_many else _COPULA_DRAWS


# M


def _tabulate(schedule: Schedule, spec: Spec) -> tuple[xr.Dataset, xr.Dataset]:
    """Give M at the spec's ages and at its lengths. Weights at age have no lengths."""
    at_age = at_ages(schedule, spec.ages, spec.yearly)
    absurd = absurd_m(at_age["M_trait"], at_age["extrapolated"]).dropna("age")
    if absurd.size:
        warn(
            "absurd-m",
            f"M at age {listing(absurd['age'].values)} is as high as {float(absurd.max()):.3g} a "
            "year, for fish far smaller than the estimator was tested on. Do not use it.",
            "ages",
        )
    if spec.weights_at_age is None or spec.lengths is not None:
        return at_age, at_lengths(schedule, spec.lengths)
    empty = at_age.drop_vars("M_year", errors="ignore").isel(age=slice(0)).rename(age="length")
    return at_age, empty.assign_coords(length=empty["length"].assign_attrs(units="cm"))


def _record_defaults(
    job: Job, fit: Fit | None, schedule: Schedule, at_age: xr.Dataset, at_length: xr.Dataset
) -> Chosen:
    """Add the defaults that followed from the fish to the record of natmort's choices."""
    provenance = schedule.traits.provenance
    priors = (provenance.priors or {}) if fit is not None else {}
    defaults = {
        "ages": at_age["age"].values.tolist(),
        "lengths": at_length["length"].values.tolist() or None,
        "copula_draws": at_age.sizes["draw"] if provenance.draws_from == "copula" else None,
    }
    return job.chosen.changed(
        priors={name: x for name, x in priors.items() if name not in (job.stated.priors or {})},
        **{name: x for name, x in defaults.items() if name not in job.stated.given},
    )
