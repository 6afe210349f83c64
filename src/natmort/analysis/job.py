"""From what the user gave to one job: a whole spec, checked as far as it can be before any fit."""

import dataclasses
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from natmort.analysis import migrate
from natmort.analysis.result import Comparison, Result
from natmort.analysis.spec import (
    SIDE_TABLES,
    SPEC_FORMAT,
    AssessmentOptions,
    Chosen,
    DrawOptions,
    OtherFitOptions,
    SourceOptions,
    Spec,
)
from natmort.analysis.storage import load, read_spec
from natmort.assessment.model import AssessmentRecord
from natmort.assessment.reading import read_assessment
from natmort.core import limits
from natmort.core.draws import grid, groups_of
from natmort.core.files import checksum
from natmort.core.joining import TYPED
from natmort.core.options import OWN
from natmort.core.paths import is_file, is_folder
from natmort.core.priors import parse_prior
from natmort.core.provenance import Provenance
from natmort.core.seeds import resolve_seed
from natmort.core.traits import LENGTHS
from natmort.core.types import Fit, Model, TableSource
from natmort.errors import Caveat, InputError, choose, collect_warnings, listing, note, warn
from natmort.estimators.catalogue import COMBINED, RECOMMENDED, lookup
from natmort.estimators.measured import shipped
from natmort.estimators.taxa import parse_taxon
from natmort.growth.covariates import columns_by_part
from natmort.growth.curves import CURVES
from natmort.growth.options import FitOptions, GrowthOptions
from natmort.mortality.building import check_options
from natmort.mortality.options import CombiningOptions
from natmort.mortality.steps import gather_draws, split_sources
from natmort.tables.fish import Fish
from natmort.tables.options import ReadOptions
from natmort.tags.study import is_study
from natmort.traits.published import trait_name
from natmort.traits.typed_value import check_value, storable

Data: TypeAlias = (
    TableSource | Fish | Result | Fit | xr.Dataset | list[Fit | xr.Dataset] | Model | None
)

_FISH_OPTIONS = {*ReadOptions.declared(), *GrowthOptions.declared()}
_FIT_OPTIONS = {*_FISH_OPTIONS, *FitOptions.declared(), *OtherFitOptions.declared()} - {"seed"}
# Once there is a fit, these cannot change. The seed is that of its sampler.
OF_THE_FIT = {*_FIT_OPTIONS, *SourceOptions.declared(), "seed"}
# Typed values have none of these steps.
_OPTIONS_THAT_NEED_A_FIT = {*_FIT_OPTIONS, *DrawOptions.declared()} - {"curve", "equivalent_k"}
# Beside growth, these are the traits that the recommended M, its exports or survivorship can use.
_OF_A_LIFE_HISTORY = {"tmax", "tmat", "Lmat", "tmat_width", "Lmat_width", "lw_a", "lw_b"}
_OF_A_LIFE_HISTORY |= {"total_ratio", "sigma", "rho", "skew", "nu", "Linf_vb", "t0_vb"}
_OF_A_LIFE_HISTORY |= {"largest_fish"}
_EVIDENCE = {"tmax", "tmat", *(curve.rate for curve in CURVES.values())}
_ORIGINS = {"L0", *(curve.origin for curve in CURVES.values())}


@dataclass(frozen=True, eq=False)
class Job:
    """An analysis that is ready to run.

    Attributes
    ----------
    stated, chosen
        What the user stated, and what natmort has chosen so far.
    source
        Whatever is in memory in place of a file of fish: fish, a model, a fit or a result.
    spec_file
        The file that the spec came from.
    caveats
        The notes and warnings so far.
    lists_formulas
        Whether every estimator is to be set beside the answer.
    earlier
        A result that is only wanted at other ages or lengths, and so keeps its M.
    assessment
        The M of the user's assessment, with its record. A result keeps the one that it has.
    """

    stated: Spec
    chosen: Chosen = field(default_factory=Chosen)
    source: Data = None
    spec_file: Path | None = None
    caveats: tuple[Caveat, ...] = ()
    lists_formulas: bool = False
    earlier: Result | None = None
    assessment: xr.DataArray | None = None

    @cached_property
    def spec(self) -> Spec:
        """The settings to run with."""
        return self.stated.complete(self.chosen)

    @property
    def is_typed(self) -> bool:
        """Whether it has only typed values, or weights at age."""
        return self.has_no_source and self.stated.increments is None

    @property
    def values_of_assessment(self) -> dict[str, object]:
        """Its growth and its weight at length, unless any part of either is typed."""
        spec = self.stated
        if self.assessment is None or spec.typed_growth or spec.weights_at_age is not None:
            return {}
        weight = {"lw_a", "lw_b"}
        unwanted = weight if weight & spec.typed_traits else set()
        values = AssessmentRecord.of(self.assessment).typed_values
        return {name: x for name, x in values.items() if name not in unwanted}

    @property
    def has_no_source(self) -> bool:
        """Whether it has no fish, model, fit or result."""
        return self.stated.data is None and self.source is None

    @property
    def starts_from_fit(self) -> bool:
        source = self.source
        return source is not None and (
            isinstance(source, xr.Dataset) or "posterior" in groups_of(source)
        )

    @property
    def starts_from_model(self) -> bool:
        return hasattr(self.source, "free_RVs")

    @property
    def has_fish(self) -> bool:
        if isinstance(self.source, Result):
            return self.stated.model is None
        return not (self.has_no_source or self.starts_from_fit or self.starts_from_model)


# Gathering what was stated


def gather(data: Data, asked: Spec, typed: Mapping[str, Any] | None = None) -> Job:
    """Lay the options and typed values that were asked for over those of any spec or result."""
    if asked.format > SPEC_FORMAT:
        raise InputError(f"`format` {asked.format} is from a newer natmort. Upgrade natmort.")
    typed = {name: value for name, value in (typed or {}).items() if value is not None}
    traits = set(map(trait_name, typed))
    if len(asked.typed_traits) < len(asked.values or ()):
        raise InputError("One trait is given twice in `values`. Give each only once.")
    if twice := traits & asked.typed_traits:
        raise InputError(f"{min(twice)} is given twice, alone and in `values`. Give it once.")
    job = _start_from(data, asked, traits)
    if not typed:
        return job
    others = {
        key: x for key, x in (job.stated.values or {}).items() if trait_name(key) not in traits
    }
    stated = job.stated.changed(values=typed | others)
    return dataclasses.replace(job, stated=stated, earlier=None)


def _start_from(data: Data, asked: Spec, retyped: set[str]) -> Job:
    data = open_if_stored(data)
    if is_study(data):
        raise InputError(
            "This is a study of M from tags. Give it as `direct_m`, and not as the data."
        )
    if isinstance(data, Comparison):
        raise InputError(
            "A comparison has many fits. Give its fish, with the `curve` that you chose."
        )
    if isinstance(data, list | tuple):  # which keeps the options of any result or M in it
        data, options = gather_draws(*split_sources(data), asked.mortality)
        declared = options.declared()
        stated = {
            n: x for n, x in options.given.items() if n == "estimator" or x != declared[n].default
        }
        asked = asked.changed(**stated)
    if isinstance(data, str | os.PathLike):
        if Path(data).suffix.lower() == ".toml":
            return _continue_from(_open_spec(Path(data)), asked, retyped)
        return Job(asked.changed(data=asked.data or data))
    if isinstance(data, Result):
        return _continue_from(_open_result(data, asked), asked, retyped)
    job = Job(asked, source=data)
    _refuse_late_options(job, set(asked.given))
    return job


def open_if_stored(data: Data) -> Data:
    """Load a result's folder or a NetCDF file. Anything else is returned as it is."""
    if not isinstance(data, str | os.PathLike):
        return data
    return load(data) if Path(data).suffix.lower() == ".nc" or is_folder(Path(data)) else data


def _open_spec(file: Path) -> Job:
    saved, chosen = read_spec(file)
    if saved.model is not None:
        raise InputError(
            f"{file.name} came from {saved.model}, which is saved by name only, so it cannot be "
            "run again. For new M from the same fit, give its folder in place of the spec."
        )
    if chosen.spec_holds_defaults:
        saved = migrate.remove_saved_defaults(saved, chosen)
    return Job(saved, Chosen(seed=chosen.seed, sha256=chosen.sha256), spec_file=file)


def _open_result(result: Result, asked: Spec) -> Job:
    """A result's fit is used again. One with no fit is quick to make afresh."""
    if result.fit is not None and (too_late := set(asked.given) & OF_THE_FIT):
        raise InputError(
            f"This result's fit is made already, so it is too late for `{min(too_late)}`. To fit "
            "again, give its spec file, or the fish."
        )
    kept = result.chosen.model_dump(include={"seed", "priors", "sha256", "spec_holds_defaults"})
    fish = result.fish if result.spec.data is None else None
    old_m = None if asked.part(AssessmentOptions).given else result.assessment
    return Job(
        result.spec,
        Chosen(**kept),
        source=fish if result.fit is None else result,
        caveats=(
            *(x for x in result.warnings if x.code == "data-changed" and result.fit),
            *(x for x in result.notes if x.code == "from-assessment" and old_m is not None),
        ),
        lists_formulas=result.lists_formulas,
        earlier=result if asked.given and asked.given.keys() <= {"ages", "lengths"} else None,
        assessment=old_m,
    )


def _continue_from(job: Job, asked: Spec, retyped: set[str]) -> Job:
    """Lay new options over those that were saved. ``retyped`` traits are given by keyword."""
    _check_new_length_unit(job.stated, asked, retyped)
    stated = job.stated.merge(asked)
    with collect_warnings() as warnings:
        if dropped := sorted(job.stated.typed_traits - stated.typed_traits):
            warn(
                "no-effect",
                f"`values` takes the place of all those in the spec, so its {listing(dropped)} "
                "went unused. To keep them, type them again, or add the new ones to the spec.",
            )
    sha256 = {name: x for name, x in job.chosen.sha256.items() if name not in asked.given}
    chosen = job.chosen.changed(sha256=sha256)
    job = dataclasses.replace(job, stated=stated, chosen=chosen, caveats=(*job.caveats, *warnings))
    _refuse_late_options(job, set(asked.given))
    return job


def _check_new_length_unit(saved: Spec, asked: Spec, retyped: set[str]) -> None:
    """Lengths that were typed in the file's unit would become as many cm."""
    if saved.length_unit is not None or asked.length_unit in (None, "cm"):
        return
    typed = ["bin_width", "min_length", "max_length", "lengths", "point_curve"]
    typed += ["selectivity"] if isinstance(saved.selectivity, list) else []
    typed += ["values"] if (saved.typed_traits - retyped) & LENGTHS else []
    stale = [x for x in typed if getattr(saved, x) is not None and x not in asked.given]
    stale += ["priors"] if LENGTHS & set(saved.priors or {}) - set(asked.priors or {}) else []
    if stale:
        raise InputError(
            f"The spec has {listing(f'`{name}`' for name in stale)} in the file's unit, and with "
            "`length_unit` all lengths are in cm. Give those again, in cm."
        )


def _refuse_late_options(job: Job, given: set[str]) -> None:
    """Refuse options of a step that has been taken already."""
    if isinstance(job.source, Fish) and given & set(ReadOptions.declared()) - {"trust_ages"}:
        raise InputError("These fish are read already. Give the reading options to read instead.")
    if job.starts_from_fit and (too_late := given & _FIT_OPTIONS):
        raise InputError(f"This fit is made already, so it is too late for `{min(too_late)}`.")
    of_the_fish = _FISH_OPTIONS - {"per_fish"} | set(OtherFitOptions.declared())
    if job.starts_from_model and (too_late := given & of_the_fish):
        raise InputError(f"This model is built already, so it is too late for `{min(too_late)}`.")


# Choosing the rest


def settle(job: Job, idle: Mapping[str, str] | None = None, used: Collection[str] = ()) -> Job:
    """Choose what the spec leaves open, and refuse now what would otherwise fail after the fit.

    ``idle`` gives options that mean nothing to the caller, each with the reason. ``used`` are
    options that it will find a use for, though this spec has none.
    """
    job = dataclasses.replace(job, stated=_make_storable(job))
    with collect_warnings() as caveats:
        sha256 = _fingerprint_inputs(job)
        job = _read_assessment(job)
        _check_source(job)
        defaults, why = choose_default_estimator(job)
        if why:
            note(
                "estimator-chosen",
                f"M is by {defaults['estimator']}, since {why}. For another, use run with "
                "`estimator`.",
                "estimator",
            )
        chosen = job.chosen.changed(
            seed=resolve_seed(job.chosen.seed) if job.stated.seed is None else None,
            scale_by="points" if _scales_over_classes(job.stated) else None,
            sha256=sha256,
            **defaults,
        )
        job = dataclasses.replace(job, chosen=chosen)
        _check_spec(job.spec.checked())
        _warn_of_idle(job, idle or {}, used)
    return dataclasses.replace(job, caveats=(*job.caveats, *caveats))


def _read_assessment(job: Job) -> Job:
    spec = job.stated
    if spec.assessment is None or job.assessment is not None:
        return job
    _refuse_names_only(spec, ["assessment"])
    M = read_assessment(spec.assessment, spec.model_data, spec.steps_per_year)
    return dataclasses.replace(job, assessment=M)


def _make_storable(job: Job) -> Spec:
    """Return the spec with full paths, and with a name for whatever a file cannot hold."""
    spec = job.stated
    changes: dict[str, object] = {name: path.resolve() for name, path in spec.paths.items()}
    changes["tmax"] = storable("tmax", spec.tmax)
    if spec.values:
        changes["values"] = {key: storable(trait_name(key), x) for key, x in spec.values.items()}
    if spec.priors:  # of which some may be a library's distributions
        changes["priors"] = {
            name: x if isinstance(x, str | list | dict) else parse_prior(name, x).as_dict()
            for name, x in spec.priors.items()
        }
    if job.starts_from_model:
        changes["model"] = f"a PyMC model {OWN})"
    elif job.starts_from_fit:
        posterior: Any = groups_of(job.source).get("posterior", job.source)
        changes["model"] = Provenance.of(posterior).own_model or f"a fit {OWN})"
    return spec.changed(**changes)


def choose_default_estimator(job: Job) -> tuple[dict[str, str], str]:
    """Return the settings for a spec that names no estimator; and why, if that is not the usual."""
    spec, is_typed = job.stated, job.is_typed
    typed = spec.typed_traits | ({"tmax"} if spec.tmax is not None else set())
    typed |= job.values_of_assessment.keys()
    if isinstance(job.source, xr.Dataset) and Provenance.of(job.source).draws_from == TYPED:
        is_typed = Provenance.of(job.source).n_fish is None
        typed |= set(map(str, job.source))
    has_size = "largest_fish" in typed or ("Linf" in typed and spec.taxon)
    has_evidence = bool(not is_typed or typed & _EVIDENCE or spec.direct_m or has_size)
    has_length_at_age = not is_typed or ("Linf" in typed and (spec.point_curve or typed & _ORIGINS))
    named = spec.given.get("estimator")
    if spec.weights_at_age is not None and named in (None, RECOMMENDED):
        level = {"scale_to": RECOMMENDED} if named and has_evidence and not spec.scale_to else {}
        return {"estimator": "lorenzen1996", **level}, "it comes from `weights_at_age`"
    if named is not None:
        return {}, ""
    if spec.estimators or spec.combine or spec.weights:
        estimator, why = COMBINED, "you chose the estimators, or how to combine them"
    elif option := _option_of_the_paper(spec):
        estimator = "charnov" if has_length_at_age else COMBINED
        why = f"that `{option}` belongs to the method of López Quintero et al. (2017)"
    elif spec.calibration is not None:
        estimator, why = COMBINED, "that is what a `calibration` by longevity changes"
    elif "tmax" in typed and not spec.direct_m and not parse_taxon(spec.taxon, shipped()).is_fish:
        estimator, why = COMBINED, "the recommended M is for fish"
    elif not has_evidence:
        estimator, why = (
            COMBINED,
            "the recommended M needs tmax, K, tmat, a direct estimate, or size and taxon",
        )
    else:
        estimator, why = RECOMMENDED, ""
    return {"estimator": estimator}, why


def _option_of_the_paper(spec: Spec) -> str | None:
    is_the_papers = {
        "method_error": spec.method_error == "independent",
        "point_curve": spec.point_curve is not None,
        "length_at_age": spec.length_at_age == "point",
        "calibration": spec.calibration_by_length is not None,
    }
    return next(filter(is_the_papers.get, is_the_papers), None)


def _scales_over_classes(spec: Spec) -> bool:
    """In a table of age classes, a mean over ages 3 to 6 includes the class of 6."""
    ages = spec.scale_ages if isinstance(spec.scale_ages, list) else []
    are_whole = len(ages) == 2 and all(x != "tmax" and x % 1 == 0 for x in ages)
    is_a_mean = "survival" not in str(spec.scale_to) and "scale_by" not in spec.given
    return spec.weights_at_age is not None and are_whole and is_a_mean


def _fingerprint_inputs(job: Job) -> dict[str, str]:
    """Take the checksum of each file that is to be read, and warn of one that has changed."""
    spec = job.stated
    expected = job.chosen.sha256 | ({"data": spec.data_sha256} if spec.data_sha256 else {})
    found: dict[str, str] = {}
    for name, path in spec.input_files.items():
        was_fitted = isinstance(job.source, Result) and name in OF_THE_FIT
        was_read = job.assessment is not None and name in AssessmentOptions.declared()
        if was_fitted or was_read or job.earlier is not None:  # and so it is not read again
            found |= {name: expected[name]} if name in expected else {}
        elif is_file(path):
            found[name] = checksum(path)
            if expected.get(name, found[name]) != found[name]:
                text = f"{path.name} has changed since this spec was saved, so M may differ."
                warn("data-changed", text, name)
    return found


# Checks


def _check_source(job: Job) -> None:
    spec = job.stated
    inputs = (spec.values, spec.tmax, spec.direct_m, spec.weights_at_age)
    has_inputs = any(x is not None for x in inputs) or job.values_of_assessment
    if job.is_typed and not has_inputs:
        if job.assessment is not None:
            why = AssessmentRecord.of(job.assessment).lack_of_growth
            raise InputError(
                f"The `assessment` gives no growth, since {why}. For a new M, add a file of fish, "
                "`tmax`, `weights_at_age` or typed growth."
            )
        if job.spec_file is not None:
            raise InputError(f'{job.spec_file.name} names no data. Add a line: data = "fish.csv"')
        raise InputError("Give a file of fish, or at least one typed value, such as `tmax` or `k`.")
    if spec.weights_at_age is not None and not job.is_typed:
        raise InputError("`weights_at_age` takes the place of fish or a fit. Give only one.")
    if not isinstance(job.source, Result):
        _refuse_names_only(spec, ["effects", *SIDE_TABLES, "weights_at_age"])


def _refuse_names_only(spec: Spec, names: list[str]) -> None:
    for name in names:
        value = getattr(spec, name)
        for each in value.values() if isinstance(value, dict) else [value]:
            if isinstance(each, str) and OWN in each:
                raise InputError(
                    f"This spec rests on {each}, which is saved by name only. Pass it again as "
                    f"`{name}`, in Python."
                )


def _check_spec(spec: Spec) -> None:
    check_options(spec.mortality)
    if spec.at and spec.covariates:
        for name in spec.at:
            choose("A covariate in `at`", name, [x for _, x in columns_by_part(spec.covariates)])
    if spec.weights_at_age is not None:
        _check_weights_at_age(spec)
    for key, value in (spec.values or {}).items():
        check_value(trait_name(key), value)
    draws = spec.chains * spec.draws if spec.draws_from == "chains" else spec.copula_draws or 2000
    for name, points in (("age", spec.ages), ("length", spec.lengths)):
        if points is not None:
            grid(name, points, zero=name == "age")
            limits.VALUES.check(draws * len(points), f"M at these {name}s")


def _check_weights_at_age(spec: Spec) -> None:
    if spec.weight_unit is None:
        raise InputError("`weights_at_age` needs `weight_unit`: g, kg or lb. ICES files are in kg.")
    estimator = lookup(spec.estimator)
    if not {"W", "weight", "W_dry", "dry_weight"} & set(estimator.inputs):
        raise InputError(
            f"The estimator {estimator.id} does not use weight, so it cannot take "
            "`weights_at_age`. Choose one such as lorenzen1996, and for another level, `scale_to`."
        )


def _warn_of_idle(job: Job, idle: Mapping[str, str], used: Collection[str]) -> None:
    spec = job.spec
    reasons = dict.fromkeys(_OPTIONS_THAT_NEED_A_FIT, "with no fish") if job.is_typed else {}
    used = {*used}
    if job.is_typed:
        used |= {"equivalent_k"}  # which can give von Bertalanffy's own K too
    if spec.weights_at_age is not None:
        used |= {"weight_unit"}
    if job.lists_formulas:
        used |= (
            {"taxon"} if spec.estimator == RECOMMENDED else {"taxon", *CombiningOptions.declared()}
        )
    elif spec.estimator == RECOMMENDED and spec.scale_to is None:
        for trait in sorted(spec.typed_traits - spec.typed_growth - _OF_A_LIFE_HISTORY):
            warn("no-effect", f"The {trait} has no effect on the recommended M.", "values")
    spec.warn_of_idle(among=sorted(set(job.stated.given) - used), also=reasons | dict(idle))
