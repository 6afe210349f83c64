"""A whole analysis: read, fit growth, draw, and compute M."""

import dataclasses
import hashlib
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from natmort.copula.fitting import FAMILIES, MARGINS, fit_copula
from natmort.core import limits
from natmort.core.containers import groups_of, make_fit
from natmort.core.draws import SAMPLE, as_draws, extended, grid, recorded
from natmort.core.files import Writing, check_folder, is_among, staged, write_csv
from natmort.core.ownership import was_edited
from natmort.core.seeds import resolve_seed
from natmort.errors import InputError, choose, collect_warnings, listing, warn, whole
from natmort.growth.fitting import MODEL_OPTIONS, fit_growth
from natmort.growth.options import CORRECTIONS, GrowthOptions
from natmort.growth.priors import overridden
from natmort.inference.sampler import Effort
from natmort.mortality.datasets import m_at_age, m_at_length
from natmort.mortality.recipe import DEFAULTS, check_options
from natmort.results.result import Result
from natmort.results.spec import Spec, make_spec, paths_in, read_settings
from natmort.results.storage import SPEC_FILE, result_files, write_result
from natmort.results.typed_values import Estimation
from natmort.tables.fish import Fish
from natmort.tables.labels import label
from natmort.tables.options import ReadOptions
from natmort.tables.reader import read_fish
from natmort.tables.subsets import label_column
from natmort.traits.length_weight import fit_length_weight
from natmort.traits.maturity import fit_maturity
from natmort.traits.published import parse_value, published, trait_name

_log = logging.getLogger("natmort")
RESOLVED_SPEC_FILE = "resolved.toml"
READING = tuple(ReadOptions.model_fields)
SAMPLING = ("seed", "chains", "draws", "tune")
MORTALITY = tuple(DEFAULTS)
TYPED = ("values", "correlations", "estimators", "combine", "weights")


def run(data: Any, *, out: Any = None, progress: bool | None = None, **options: Any) -> Result:
    """Run a whole analysis, and write its files into the folder ``out`` if one is given.

    ``data`` is a file of fish, a TOML spec, a DataFrame, or fish from ``read``; or None, to
    work from typed ``values`` alone. The options are the settings of a spec, and override those
    in a spec file.
    """
    spec = resolve(data, options)
    in_memory = None if isinstance(data, str | os.PathLike) else data
    if out is None:
        return analyse(spec, in_memory, progress=progress)[0]
    writing = run_files(spec, data, out)
    check_folder(out, writing)
    result, fish = analyse(spec, in_memory, progress=progress)
    with staged(out, writing) as scratch:
        extra = {}
        if fish is None:
            with collect_warnings(mute=True):
                extra["estimation"] = estimation = Estimation.of(spec)
            write_csv(estimation.table(), scratch / "estimates.csv")
            write_csv(pd.DataFrame([estimation.lognormal()]), scratch / "prior.csv")
        elif spec.data is None:  # the saved spec must be able to find these fish again
            result = dataclasses.replace(result, spec=_save_fish(fish, result.spec, scratch))
        spec_file = SPEC_FILE if SPEC_FILE in writing.files else RESOLVED_SPEC_FILE
        write_result(result, scratch, extra, spec_file)
    return result


def run_files(spec: Spec, data: Any, out: Any) -> Writing:
    """What ``run`` is going to write, and what it reads."""
    is_path = isinstance(data, str | os.PathLike)
    from_memory = data is not None and not is_path
    spec_file, inputs = SPEC_FILE, [Path(data)] if is_path else []
    if isinstance(out, str | os.PathLike) and is_among(Path(out, SPEC_FILE), inputs):
        # An earlier result is being run again in place. Its own spec is replaced with the rest,
        # unless the user has edited it.
        if was_edited(Path(out, SPEC_FILE)):
            spec_file = RESOLVED_SPEC_FILE
            _log.info("Your %s is kept. The full settings go in %s.", SPEC_FILE, spec_file)
        else:
            inputs = []
    writing = result_files(spec, from_memory or spec.data is not None, spec_file)
    files = dict(writing.files)
    if spec.data is None and from_memory:
        files["fish.csv"] = "fish"  # a later run leaves it, since it may be the only copy
    elif spec.data is None:
        files |= dict.fromkeys(["estimates.csv", "prior.csv"], "result")
    return dataclasses.replace(writing, files=files, inputs=[*writing.inputs, *inputs])


def _save_fish(fish: Fish, spec: Spec, folder: Path) -> Spec:
    """Write fish that came from memory, and return the spec that reads them back."""
    write_csv(fish.as_saved(), folder / "fish.csv", digits=17)
    reading = dict.fromkeys(READING) | {"data": "fish.csv", "several_species": True}
    if fish.table.shape[1] > 3:  # no other column may be taken for these, or change their meaning
        reading |= {"age_col": "age", "length_col": "length_cm", "count_col": "count"}
        reading |= {"plus_ages": "keep", "several_length_types": True}
    if set(paths_in(spec.model_dump())) - {"calibration"}:  # where still selects from side tables
        wanted = fish.options.wanted().items()
        saved = {n: list(map(label, x)) for n, x in wanted if label_column(list(fish.table)[3:], n)}
        reading["where"] = saved or None
    return spec.model_copy(update=reading)


def analyse(
    spec: Spec, data: Any = None, *, calibration: Any = None, progress: bool | None = None
) -> tuple[Result, Fish | None]:
    """Carry out a resolved spec. ``data`` and ``calibration`` stand in for its files."""
    settings = spec.pick(MORTALITY) | ({} if calibration is None else {"calibration": calibration})
    fish, fit, naive, resolved = None, None, None, {}
    with collect_warnings() as warnings:
        if spec.data is None and data is None:
            draws = Estimation.of(spec).draws
            settings.pop("tmax", None)  # it is among the draws already
        else:
            fish = fish_of(spec, data)
            spec = _fingerprint(spec)
            fit = _fit(fish, spec, progress)
            if spec.naive:
                plain = dict.fromkeys(CORRECTIONS) | {"design": "random", "priors": None}
                with collect_warnings(mute=True):
                    naive = _fit(fish, spec.model_copy(update=plain), progress)
            many = fit.posterior.sizes.get("group", 1) > 4  # then fewer draws keep the files small
            resolved = {"copula_draws": spec.copula_draws or (2000 if many else 10_000)}
            draws = _draws(fit, spec.model_copy(update=resolved))
            resolved["priors"] = recorded(draws, "priors")
            if spec.values:
                typed = published(correlations=spec.correlations, seed=spec.seed, **spec.values)
                draws = as_draws([draws, typed])
        at_age = m_at_age(draws, spec.ages, yearly=spec.yearly, **settings)
        at_length = m_at_length(at_age, spec.lengths)
        _warn_if_absurd(at_age)
    grids = {"lengths": at_length["length"].values.tolist(), "ages": at_age["age"].values.tolist()}
    notes = tuple(dict.fromkeys([*(fish.notes if fish is not None else ()), *warnings]))
    return Result(
        spec.model_copy(update=resolved | grids), fit, draws, at_length, at_age, notes, naive
    ), fish


def _warn_if_absurd(at_age: xr.Dataset) -> None:
    median = at_age["M_trait"].median(SAMPLE).where(at_age["extrapolated"], 0)
    worst = median.max([dim for dim in median.dims if dim != "age"])
    if (worst > 5).any():
        warn(
            f"M at age {listing(worst['age'].values[worst > 5])} is as high as "
            f"{float(worst.max()):.3g} "
            "a year, for fish far smaller than the estimator was tested on. Do not use it."
        )


def fish_of(spec: Spec, data: Any = None, split_by: Iterable[str] = ()) -> Fish:
    """The fish of a spec. A mixture is allowed when its parts are to be kept apart."""
    if isinstance(data, Fish):
        return data
    apart = [name for name in (spec.by, *split_by) if name]
    return read_fish(spec.data or data, ReadOptions(**spec.pick(READING)), apart)


def resolve(data: Any, options: dict[str, Any]) -> Spec:
    """The spec for a run, with a seed and full paths, checked as far as it can be unfitted."""
    settings = {name: value for name, value in options.items() if value is not None}
    make_spec(settings)
    if isinstance(data, str | os.PathLike):
        is_spec = Path(data).suffix.lower() == ".toml"
        saved: dict[str, Any] = read_settings(Path(data)) if is_spec else {"data": data}
        if "priors" in saved and "priors" in settings:
            settings["priors"] = overridden(saved["priors"], settings["priors"])
        settings = saved | settings
        if not {"data", "values"} & set(settings):
            raise InputError(f'{Path(data).name} names no data. Add a line: data = "fish.csv"')
    elif isinstance(data, Fish) and set(settings) & set(READING):
        raise InputError("These fish are read already. Give the reading options to read instead.")
    typed_only = "data" not in settings and (data is None or isinstance(data, str | os.PathLike))
    if typed_only:
        settings = {"values": {}, "estimator": "combined"} | settings
    elif misplaced := set(settings) & set(TYPED[2:]):
        raise InputError(f"{min(misplaced)} applies only to typed values with no data. Remove it.")
    settings = {"estimator": "charnov"} | settings
    settings |= {name: Path(settings[name]).resolve() for name in paths_in(settings)}
    spec = make_spec(settings | {"seed": resolve_seed(settings.get("seed"))})
    _check(spec)
    return spec


def _check(spec: Spec) -> None:
    """Refuse now what would otherwise fail only after the fit."""
    choose("draws_from", spec.draws_from, ("copula", "chains"))
    choose("copula", spec.copula, FAMILIES)
    choose("margins", spec.margins, MARGINS)
    check_options(spec.pick(MORTALITY))
    GrowthOptions(**spec.pick(MODEL_OPTIONS))
    ReadOptions(**spec.pick(READING))
    Effort(spec.chains, spec.draws, spec.tune)
    if spec.naive and not spec.pick(CORRECTIONS):
        raise InputError("naive needs a design, ageing error or size limit to set the fit against.")
    if spec.copula_draws is not None:
        limits.DRAWS.check(whole("copula_draws", spec.copula_draws, 100), "copula_draws")
    for name, value in (spec.values or {}).items():
        parse_value(trait_name(name), value)
    for name, values in spec.pick(["ages", "lengths"]).items():
        grid(name[:-1], values, zero=name == "ages")
        from_chains = spec.draws_from == "chains"
        draws = spec.chains * spec.draws if from_chains else spec.copula_draws or 1
        limits.VALUES.check(draws * len(values), f"M at these {name}")


def _fingerprint(spec: Spec) -> Spec:
    if spec.data is None:
        return spec
    with Path(spec.data).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if spec.data_sha256 not in (None, digest):
        warn(
            f"{Path(spec.data).name} has changed since this spec was saved, so the results will "
            "differ. The spec's priors, lengths and ages still suit the old file; delete them "
            "from it to have them set afresh."
        )
    return spec.model_copy(update={"data_sha256": digest})


def _fit(fish: Fish, spec: Spec, progress: bool | None) -> Any:
    """The growth fit, joined by any other traits that the spec asks for."""
    model = spec.pick(MODEL_OPTIONS)
    common: dict[str, Any] = spec.pick(["by", "seed"]) | {"progress": progress}
    maturity = weight = None
    if spec.maturity_col or spec.equivalent_k == "maturity" or spec.anchor:
        has_priors = spec.anchor and {"Lmat", "tmat"} <= set(spec.priors or {})
        maturity = (
            None if has_priors else fit_maturity(fish, maturity_col=spec.maturity_col, **common)
        )
    if spec.weight_col or spec.total_col:
        weight = fit_length_weight(
            fish, **spec.pick(["weight_col", "weight_unit", "total_col"]), **common
        )
    fit = fit_growth(fish, maturity=maturity, progress=progress, **model, **spec.pick(SAMPLING))
    if weight is None:
        return fit
    groups = groups_of(fit)
    return make_fit(groups | {"posterior": extended(groups["posterior"], weight)})


def _draws(fit: Any, spec: Spec) -> xr.Dataset:
    """Draws from the copula if it preserves the chains, and from the chains otherwise."""
    if spec.draws_from == "copula":
        with collect_warnings(mute=True) as remarks:
            copula = fit_copula(fit, copula=spec.copula, margins=spec.margins)
        if copula.preserves_chains:
            for remark in remarks:
                warn(remark)
            return copula.sample(spec.copula_draws or 10_000, seed=spec.seed)
        warn(
            f"The copula did not preserve the chains ({copula.problems[0]}), so M comes from the "
            "chains themselves. Nothing is lost by this."
        )
    return as_draws(fit).assign_attrs(draws_from="chains")
