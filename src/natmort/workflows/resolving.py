"""From what the user gave to one whole spec, checked as far as it can be before any fit."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import xarray as xr

from natmort.core import limits
from natmort.core.containers import groups_of
from natmort.core.draws import as_draws
from natmort.core.grids import grid
from natmort.core.options import OWN, warn_of_no_effect
from natmort.core.provenance import Provenance
from natmort.core.seeds import resolve_seed
from natmort.core.traits import LENGTHS
from natmort.core.types import Fit, Model, TableSource
from natmort.errors import Caveat, InputError, collect_warnings, listing, warn
from natmort.estimators.catalogue import RECOMMENDED, lookup
from natmort.growth.fitting import is_model
from natmort.growth.options import CurveOptions, FitOptions, GrowthOptions
from natmort.growth.priors import overridden
from natmort.mortality.building import check_options
from natmort.mortality.longevity import no_groups_for
from natmort.mortality.options import MortalityOptions
from natmort.results.estimation import typed_traits
from natmort.results.result import Result
from natmort.results.spec import (
    SPEC_FORMAT,
    CombiningOptions,
    DrawOptions,
    OtherFitOptions,
    SourceOptions,
    Spec,
    make_spec,
    read_spec,
)
from natmort.tables.fish import Fish
from natmort.tables.options import ReadOptions
from natmort.traits.published import trait_name
from natmort.traits.tmax import check_tmax, storable_tmax, values_by_group
from natmort.traits.typed_curve import TypedCurve
from natmort.traits.typed_value import parse_value, storable
from natmort.workflows.default_estimator import default_estimator
from natmort.workflows.saved_defaults import without_default_curve, without_saved_defaults

Data: TypeAlias = (
    TableSource | Fish | Result | Fit | xr.Dataset | list[Fit | xr.Dataset] | Model | None
)

_OF_THE_FISH = {*ReadOptions.declared(), *GrowthOptions.declared()}
_OF_A_FIT = {*_OF_THE_FISH, *FitOptions.declared(), *OtherFitOptions.declared()} - {"seed"}
# Once there is a fit, these cannot change. The seed is that of its sampler.
OF_THE_FIT = {*_OF_A_FIT, *SourceOptions.declared(), "seed"}
# Typed values have none of these steps.
_OF_NO_TYPED_VALUES = {*_OF_A_FIT, *DrawOptions.declared()} - {"curve", "equivalent_k"}
# A saved run has these, which natmort chose, whether or not they had any effect.
_RESOLVED = {"copula_draws"}
# Beside growth, these are the traits that the recommended M, its exports or survivorship can use.
_OF_A_LIFE_HISTORY = {"tmax", "tmat", "Lmat", "tmat_width", "Lmat_width", "lw_a", "lw_b"}
_OF_A_LIFE_HISTORY |= {"total_ratio", "sigma", "rho", "skew", "nu", "Linf_vb", "t0_vb"}


@dataclass(frozen=True)
class Job:
    """A whole spec, and whatever is in memory that stands in for its file of fish.

    That can be an earlier result, whose fit is then used again. ``lists_formulas`` says that every
    estimator is to be set beside the answer. ``extends`` is a result that is only wanted at other
    ages or lengths, and so keeps its M.
    """

    spec: Spec
    in_memory: Data = None
    spec_file: Path | None = None
    caveats: tuple[Caveat, ...] = ()
    lists_formulas: bool = False
    extends: Result | None = None

    @property
    def is_typed(self) -> bool:
        return self.spec.data is None and self.in_memory is None

    @property
    def has_fish(self) -> bool:
        if isinstance(self.in_memory, Result):
            return self.spec.model is None
        return not self.is_typed and not is_fitted(self.in_memory) and not is_model(self.in_memory)


def is_fitted(data: object) -> bool:
    return isinstance(data, xr.Dataset) or "posterior" in groups_of(data)


def resolve(
    data: Data,
    asked: Spec,
    *,
    changes_model: bool = False,
    changes_fish: bool = False,
    idle: Mapping[str, str] | None = None,
    set_aside: Collection[str] = (),
    lists_formulas: bool = False,
) -> Job:
    """Lay the options that were asked for over those of any spec file or earlier result.

    ``changes_model`` says that the caller will fit other models than the spec's, and
    ``changes_fish`` that it will fit parts of the fish. ``idle`` gives options that mean nothing to
    it, each with the reason. ``set_aside`` are options that it does not take from a spec file.
    ``lists_formulas`` holds only for typed values.
    """
    if asked.format > SPEC_FORMAT:
        make_spec(asked.given, "This call")
    if isinstance(data, list | tuple):
        data = as_draws(data)
    is_path = isinstance(data, str | os.PathLike)
    spec_file = Path(data) if is_path and Path(data).suffix.lower() == ".toml" else None  # type: ignore[arg-type]
    stated = set(asked.given)
    unused = []
    dropped = []
    earlier = data if isinstance(data, Result) else None
    if earlier is not None and (changes_model or changes_fish):
        raise InputError("This fits the fish afresh. Give it their file, and not a result.")
    with collect_warnings() as of_the_spec:
        saved = _spec_in(spec_file) if spec_file else _spec_of(earlier, asked) if earlier else None
    if saved is not None:
        unused = [n for n in set_aside if getattr(saved, n) != Spec.declared()[n].default]
        saved = saved.changed(**dict.fromkeys(set_aside))
        stated |= {n for n, x in saved.given.items() if x != Spec.declared()[n].default} - _RESOLVED
        if changes_model or changes_fish or set(asked.given) & _OF_THE_FISH - {"priors"}:
            saved = without_saved_defaults(saved)
        _check_new_length_unit(saved, asked)
        spec = _laid_over(saved, asked)
        dropped = sorted(saved.typed_traits - spec.typed_traits)
    else:
        spec = asked.changed(data=asked.data or data) if is_path else asked
    if earlier is not None and earlier.fit is None:  # it is quick to make again
        data = earlier.fish if spec.data is None else None
    job = Job(spec, None if is_path else data, spec_file)
    _check_source(job, asked)
    with collect_warnings() as of_the_defaults:
        spec = _completed(job).checked()
    has_traits = spec.typed_traits or spec.tmax is not None
    lists_formulas &= bool(job.is_typed and has_traits and spec.weights_at_age is None)
    _check_the_rest(spec)
    if spec.weights_at_age is not None:
        _check_weights_at_age(job, spec)
    by_group = values_by_group(spec.tmax)
    if job.has_fish and by_group and spec.by is None and not changes_fish:
        raise InputError(no_groups_for(by_group))
    with collect_warnings() as warnings:
        for name in unused:
            warn_of_no_effect(name, "here, and was not taken from the spec")
        if dropped:
            warn(
                "values-replaced",
                f"`values` takes the place of all those in the spec, so its {listing(dropped)} "
                "went unused. To keep them, type them again, or add the new ones to the spec.",
            )
        _warn_of_idle(spec, stated, job.is_typed, idle or {}, changes_model)
        if spec.estimator == RECOMMENDED and spec.scale_to is None and not lists_formulas:
            for trait in sorted(spec.typed_traits - spec.typed_growth - _OF_A_LIFE_HISTORY):
                warn("no-effect", f"The {trait} has no effect on the recommended M.", "values")
    caveats = (*of_the_spec, *of_the_defaults, *warnings)
    extends = earlier if asked.given and asked.given.keys() <= {"ages", "lengths"} else None
    return Job(spec, job.in_memory, spec_file, caveats, lists_formulas, extends)


def _spec_in(file: Path) -> Spec:
    saved = read_spec(file)
    if saved.model is not None:
        raise InputError(
            f"{file.name} came from {saved.model}, which is saved by name only, so it cannot be "
            "run again. In Python, give the model to run; or for new M from the same fit, use "
            "run(load(DIR))."
        )
    return without_default_curve(saved)


def _spec_of(earlier: Result, asked: Spec) -> Spec:
    if earlier.fit is not None and (too_late := set(asked.given) & OF_THE_FIT):
        raise InputError(
            f"This result's fit is made already, so it is too late for `{min(too_late)}`. To fit "
            "again, give its spec file, or the fish."
        )
    spec = earlier.spec
    if earlier.folder is not None:
        spec = spec.changed(**{name: earlier.folder / path for name, path in spec.paths.items()})
    return without_default_curve(spec) if earlier.fit is None else spec


def _check_new_length_unit(saved: Spec, asked: Spec) -> None:
    """Lengths that were typed in the file's unit would become as many cm."""
    if saved.length_unit is not None or asked.length_unit in (None, "cm"):
        return
    typed = ["bin_width", "min_length", "max_length", "lengths", "point_curve"]
    typed += ["selectivity"] if isinstance(saved.selectivity, list) else []
    typed += ["values"] if saved.typed_traits & LENGTHS else []
    stale = [x for x in typed if getattr(saved, x) is not None and x not in asked.given]
    stale += ["priors"] if LENGTHS & set(saved.priors or {}) - set(asked.priors or {}) else []
    if stale:
        raise InputError(
            f"The spec has {listing(f'`{name}`' for name in stale)} in the file's unit, and with "
            "`length_unit` all lengths are in cm. Give those again, in cm."
        )


def _laid_over(saved: Spec, asked: Spec) -> Spec:
    changes = asked.as_changes
    is_usual = saved.given.get("estimator") == RECOMMENDED and "estimator" not in changes
    if is_usual and changes.keys() & {"method_error", "calibration", *CombiningOptions.declared()}:
        saved = saved.changed(estimator=None)  # it may not take those, so the default is found anew
    if saved.priors and asked.priors:
        changes["priors"] = overridden(saved.priors, asked.priors)
    is_passed_again = callable(asked.estimator) and OWN in str(saved.estimator)
    if changes.get("estimator", saved.estimator) != saved.estimator and not is_passed_again:
        changes.setdefault("method_sd", None)  # that was the error of the other estimator
    return saved.changed(**changes)


def _completed(job: Job) -> Spec:
    """The spec with a seed, full paths, and the defaults that depend on what it starts from."""
    spec = job.spec
    changes: dict[str, object] = {name: path.resolve() for name, path in spec.paths.items()}
    changes["seed"] = resolve_seed(spec.seed)
    changes["tmax"] = storable_tmax(spec.tmax)
    if spec.values is not None or job.is_typed:
        values = spec.values or {}
        changes["values"] = {key: _storable(trait_name(key), x) for key, x in values.items()}
    if "estimator" not in spec.given:
        changes["estimator"] = default_estimator(spec, job.is_typed)
    if spec.weights_at_age is not None and _scales_over_classes(spec):
        changes["scale_by"] = "points"
    if job.is_typed or (job.has_fish and spec.typed_growth):
        changes |= _typed_curve(spec)
    if is_model(job.in_memory):
        changes["model"] = f"a PyMC model {OWN})"
    elif is_fitted(job.in_memory):
        posterior = groups_of(job.in_memory).get("posterior", job.in_memory)
        changes["model"] = Provenance.of(posterior).own_model or f"a fit {OWN})"  # type: ignore[arg-type]
    return spec.changed(**changes)


def _scales_over_classes(spec: Spec) -> bool:
    """In a table of age classes, a mean over ages 3 to 6 includes the class of 6."""
    ages = spec.scale_ages
    are_whole = isinstance(ages, list) and [x for x in ages if x != "tmax" and x % 1 == 0] == ages
    is_a_mean = "survival" not in str(spec.scale_to)
    return are_whole and is_a_mean and len(ages) == 2 and "scale_by" not in spec.given  # type: ignore[arg-type]


def _check_weights_at_age(job: Job, spec: Spec) -> None:
    if not job.is_typed:
        raise InputError("`weights_at_age` takes the place of fish or a fit. Give only one.")
    if spec.weight_unit is None:
        raise InputError("`weights_at_age` needs `weight_unit`: g, kg or lb. ICES files are in kg.")
    estimator = lookup(spec.estimator)
    if not {"W", "weight", "W_dry", "dry_weight"} & set(estimator.inputs):
        raise InputError(
            f"The estimator {estimator.id} does not use weight, so it cannot take "
            "`weights_at_age`. Choose one such as lorenzen1996, and for another level, `scale_to`."
        )
    if spec.scale_to is not None and spec.scale_ages is None and spec.tmax is None:
        raise InputError("`scale_to` needs `scale_ages`, the ages to have that level, such as 3,6.")


def _typed_curve(spec: Spec) -> dict[str, str]:
    """The curve that typed values imply, and how it gives K, so that a saved spec says both."""
    with collect_warnings(mute=True):  # the analysis will warn
        curve = TypedCurve.of(
            spec.typed_traits, spec.given.get("curve"), spec.given.get("equivalent_k")
        )
        if curve.name == "vb" or curve.equivalent_k is None:
            return {}
        typed_traits(spec)  # which refuses a default that does not suit these values
    return {"curve": curve.name, "equivalent_k": curve.equivalent_k}


def _storable(trait: str, value: object) -> object:
    return storable_tmax(value) if trait == "tmax" else storable(trait, value)


def _check_source(job: Job, asked: Spec) -> None:
    """Refuse options of a step that has been taken already, or never will be."""
    spec = job.spec
    given = set(asked.given)
    sources = (spec.data, spec.values, spec.tmax, spec.direct_m, spec.weights_at_age)
    if job.spec_file is not None and all(source is None for source in sources):
        raise InputError(f'{job.spec_file.name} names no data. Add a line: data = "fish.csv"')
    if isinstance(job.in_memory, Fish) and given & set(ReadOptions.declared()) - {"trust_ages"}:
        raise InputError("These fish are read already. Give the reading options to read instead.")
    if is_fitted(job.in_memory) and (too_late := given & _OF_A_FIT):
        raise InputError(f"This fit is made already, so it is too late for `{min(too_late)}`.")
    of_the_fish = _OF_THE_FISH - {"per_fish"} | set(OtherFitOptions.declared())
    if is_model(job.in_memory) and (too_late := given & of_the_fish):
        raise InputError(f"This model is built already, so it is too late for `{min(too_late)}`.")
    if not job.is_typed and (misplaced := set(spec.given) & set(CombiningOptions.declared())):
        raise InputError(
            f"`{min(misplaced)}` applies only to typed values with no data. Remove it."
        )
    if not isinstance(job.in_memory, Result):
        _check_nothing_is_by_name_only(spec)


def _check_nothing_is_by_name_only(spec: Spec) -> None:
    for name in ("effects", "ageing_matrix", "length_frequency", "selectivity", "weights_at_age"):
        value = getattr(spec, name)
        for each in value.values() if isinstance(value, dict) else [value]:
            if isinstance(each, str) and OWN in each:
                raise InputError(
                    f"This spec rests on {each}, which is saved by name only. Pass it again as "
                    f"`{name}`, in Python."
                )


def _check_the_rest(spec: Spec) -> None:
    """Refuse now what would otherwise fail only after the fit."""
    check_options(spec.part(MortalityOptions))
    for key, value in (spec.values or {}).items():
        if trait_name(key) == "tmax":
            check_tmax(value)
        else:
            parse_value(trait_name(key), value)
    draws = spec.chains * spec.draws if spec.draws_from == "chains" else spec.copula_draws or 2000
    for name, points in (("age", spec.ages), ("length", spec.lengths)):
        if points is not None:
            grid(name, points, zero=name == "age")
            limits.VALUES.check(draws * len(points), f"M at these {name}s")


def _warn_of_idle(
    spec: Spec, stated: set[str], is_typed: bool, idle: Mapping[str, str], changes_model: bool
) -> None:
    reasons = dict.fromkeys(_OF_NO_TYPED_VALUES, "with no fish") if is_typed else {}
    if spec.estimator == RECOMMENDED:
        reasons |= dict.fromkeys(CombiningOptions.declared(), "on the recommended M")
    if spec.weights_at_age is not None:
        reasons |= dict.fromkeys(CombiningOptions.declared(), "on `weights_at_age`")
        stated.discard("weight_unit")
    reasons |= idle
    stated &= set(spec.given)
    if is_typed:
        stated.discard("taxon")  # it also decides which estimators join the prior
        stated.discard("equivalent_k")  # which can give von Bertalanffy's own K too
    if changes_model:  # whether these have an effect depends on the model
        stated -= set(CurveOptions.declared()) - set(reasons)
    spec.warn_of_idle(among=sorted(stated), also=reasons)
