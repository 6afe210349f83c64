"""Opening what earlier releases stored. No other module knows format 1.

Format 1 kept each warning twice, and the combined prior among the traits. Its specs held every
default as if the user had chosen it. Release 0.1.0, which also wrote it, recorded less.
"""

import json
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgeCounts, AgesRecord, SampleAges, are_years
from natmort.analysis.spec import Chosen, Spec
from natmort.core import netcdf
from natmort.core.files import checksum
from natmort.core.options import OWN
from natmort.core.paths import is_file
from natmort.core.priors import Prior
from natmort.core.provenance import FORMAT, Provenance
from natmort.errors import InputError, collect_warnings
from natmort.estimators.catalogue import COMBINED, RECOMMENDED
from natmort.estimators.measured import shipped
from natmort.growth.curves import OTHER_RATES
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import default_priors
from natmort.growth.setup import Setup
from natmort.mortality.datasets import read_schedule, round_ages, round_lengths
from natmort.mortality.recommended import recommend_level
from natmort.mortality.record import MortalityRecord
from natmort.tables.fish import PLUS_GROUP
from natmort.tables.options import ReadOptions
from natmort.tables.reader import read_fish

CHECKED = "format 1"  # in place of the checksum of a fit, which was matched by its statistics
_COMBINED_PRIOR = ["M_combined", "M_combined_sd"]
_IN_EVERY_SAVED_SPEC = {"errors", "chains", "method_error", "yearly"}


def of_another_run(path: Path) -> InputError:
    return InputError(
        f"{path} is not the fit that the mortality.nc beside it came from. Put back the right "
        "one, or run the analysis again."
    )


# NetCDF files


def upgrade_tree(tree: xr.DataTree, path: Path) -> xr.DataTree:
    """Return a stored file in today's format, with the numbers that it had."""
    if tree.attrs.get("natmort_format", 1) >= FORMAT:
        return tree
    groups = {node.path: _upgrade_attrs(node.to_dataset(inherit=False)) for node in tree.subtree}
    for name, posterior in groups.items():
        if (observed := groups.get(name.replace("/posterior", "/observed_data"))) is not posterior:
            groups[name] = _add_sample_ages(posterior, observed)
    if tree.attrs.get("natmort_kind") == "result":
        groups = _upgrade_result(groups, path)
    spec = tomllib.loads(tree.attrs.get("spec", ""))
    return xr.DataTree.from_dict(
        {name: _upgrade_m(x, spec) if "error_level" in x else x for name, x in groups.items()}
    )


def _upgrade_attrs(dataset: xr.Dataset) -> xr.Dataset:
    attrs = dataset.attrs
    for name in ("warnings", "m_warnings"):
        if f"{name}_coded" in attrs:
            attrs[name] = attrs.pop(f"{name}_coded")
    if "recommended" in attrs:
        levels = json.loads(attrs["recommended"])
        for level in levels:
            if heavy := level.pop("if_heavily_fished", None):
                level.setdefault("by_exploitation", {"heavy": heavy})
        attrs["recommended"] = json.dumps(levels)
    if "natmort_format" in attrs:
        attrs["natmort_format"] = FORMAT
    attrs.pop("adult_check", None)
    if "in_prior" in dataset and "broken_down" not in dataset:
        return dataset.assign(broken_down=dataset["extrapolated"])
    return dataset


def _add_sample_ages(posterior: xr.Dataset, observed: xr.Dataset | None) -> xr.Dataset:
    """Give a growth fit that has no record of its ages one from the fish that it holds."""
    fitted = Provenance.of(posterior)
    has_fish = observed is not None and {"age", "count"} <= set(observed)
    if (
        observed is None
        or not (has_fish and fitted.oldest_by_group)
        or "sample_ages" in posterior.attrs
    ):
        return posterior
    aged = observed.to_dataframe().dropna(subset="age")
    if fitted.age_offset is not None:
        aged["age"] = np.floor(aged["age"])
    plus_age = None
    if any("in a plus group (" in warning for warning in fitted.warnings):
        plus_age = float(aged["age"].max()) + (PLUS_GROUP in (fitted.dropped or {}))
    parts = dict(list(aged.groupby("label"))) if "label" in aged else {}
    groups = [label for label in parts if label != ALL_FISH]
    design = " ".join(fitted.design)
    sample = SampleAges(
        by_group={
            label: AgeCounts.of(part["age"], part["count"], plus_age)
            for label, part in (parts | {ALL_FISH: aged}).items()
        },
        groups_are_years=bool(groups) and are_years(groups),
        is_stratified="stratified by length" in design,
        has_upper_limit=" up to " in design,
    )
    return AgesRecord(sample_ages=sample).onto(posterior)


def _upgrade_result(groups: dict[str, xr.Dataset], path: Path) -> dict[str, xr.Dataset]:
    root, draws = groups.pop("/"), groups["/draws"]
    spec = tomllib.loads(root.attrs["spec"])
    fits = []
    if root.attrs.pop("has_fit", "n_fish" in draws.attrs):
        fits = ["growth.nc", *(["naive.nc"] if spec.get("naive") else [])]
        file = path.with_name("growth.nc")
        posterior = upgrade_tree(netcdf.read(file), file)["posterior"].to_dataset()
        if any(
            posterior.attrs.get(x) != draws.attrs.get(x) for x in ("r_hat", "ess_bulk", "n_fish")
        ):
            raise of_another_run(file)
        groups = {name: AgesRecord.of(posterior).onto(x) for name, x in groups.items()}
    root.attrs["fits"] = json.dumps(dict.fromkeys(fits, CHECKED))
    root.attrs["lists_formulas"] = int("M_combined" in draws and spec["estimator"] != COMBINED)
    draws = groups["/draws"].drop_vars(_COMBINED_PRIOR, errors="ignore")
    return groups | {"/": root, "/draws": draws}


def _upgrade_m(m: xr.Dataset, spec: dict[str, Any]) -> xr.Dataset:
    """Put in the schedule whatever M was once computed from, so that it gives the same."""
    recipe = json.loads(m.attrs["recipe"])
    if "M_combined" in m:
        recipe |= {
            name: spec[name] for name in ("estimators", "combine", "weights") if name in spec
        }
        if m["M_combined"].attrs.get("chosen") and not spec:
            recipe["estimators"] = [f"a choice of estimators {OWN})"]
        recipe["taxon"] = recipe.get("taxon") or m["M_combined"].attrs.get("taxon") or None
        for name in (
            ("error_factor", "error_trait_factor") if recipe["estimator"] == COMBINED else ()
        ):
            m = m.assign({name: (m.get(name, 1.0) * m["M_combined"]).drop_attrs()})
        m = m.drop_vars(_COMBINED_PRIOR).assign_attrs(recipe=json.dumps(recipe))
    if "M_adult" in m:  # which was the plain mean over adult ages, but for the recommended M
        m = m.assign(error_adult_m=m["M_adult"].drop_attrs())
    schedule = read_schedule(m)
    is_flat = recipe["estimator"] == RECOMMENDED and not schedule.traits.has_length_at_age
    if is_flat and "error_adult_share" not in m:
        m = m.assign(error_length_exponent=xr.zeros_like(m["error_level"]).assign_attrs(mean=0.0))
    m = m.drop_vars("error_adult_share", errors="ignore")
    if "recommended" in m.attrs:
        return m
    with collect_warnings(mute=True):
        recommended = recommend_level(schedule.traits, schedule.options, shipped())
    if schedule.adult_m is not None:
        m = m.assign(M_adult=schedule.adult_m)
    return MortalityRecord(recommended=recommended.summaries if recommended else []).onto(m)


# Specs


def upgrade_spec(settings: dict[str, Any]) -> dict[str, Any]:
    """Take from a saved spec the settings that are only defaults. A written one is as it was."""
    if not settings.keys() >= _IN_EVERY_SAVED_SPEC:
        return settings
    declared = Spec.declared()
    kept = {"estimator", *(["scale_by"] if "scale_to" in settings else [])}
    if any(x.rate in settings.get("values", ()) for x in OTHER_RATES.values()):
        kept.add("equivalent_k")  # whose default differs for a typed curve
    stated = {
        name: value
        for name, value in settings.items()
        if name in kept or name not in declared or value not in (declared[name].default, {})
    }
    chosen: dict[str, Any] = {
        "spec_holds_defaults": {"data", "priors", "ages", "lengths"} <= set(stated)
    }
    if "data_sha256" in stated:
        chosen["sha256"] = {"data": stated.pop("data_sha256")}
    return stated | {"chosen": chosen}


def remove_saved_defaults(spec: Spec, chosen: Chosen) -> Spec:
    """Take from a saved spec the priors, lengths and ages that are the defaults for its fish."""
    path = Path(spec.data or "")
    if not is_file(path):
        return spec
    if chosen.sha256.get("data") not in (None, checksum(path)):
        raise InputError(
            f"{path.name} has changed, and this spec from an earlier natmort does not say which of "
            "its priors, lengths and ages were defaults for the old fish. Delete those that you "
            "did not choose. To keep them all, delete its checksum."
        )
    options = spec.part(GrowthOptions).changed(effects=None)
    try:
        with collect_warnings(mute=True):
            fish = read_fish(path, spec.part(ReadOptions), [spec.by] if spec.by else [])
            setup = Setup(fish, options)
    except InputError:  # which the run itself will say
        return spec
    length = setup.rows["length"]
    lengths = round_lengths(length.min(), length.max(), bool(setup.grouping.years)).tolist()
    ages = round_ages(setup.summary.youngest_age, setup.summary.oldest_age).tolist()
    defaults = default_priors(setup.summary, options)
    priors = {
        name: x for name, x in (spec.priors or {}).items() if not _is_same(x, defaults.get(name))
    }
    return spec.changed(
        priors=priors or None,
        ages=None if spec.ages in (ages, [age for age in ages if age]) else spec.ages,
        lengths=None if spec.lengths == lengths else spec.lengths,
    )


def _is_same(stated: object, default: Prior | None) -> bool:
    if default is None or not isinstance(stated, dict) or stated.keys() != default.as_dict().keys():
        return False
    prior = Prior.from_dict(stated)
    return prior.family == default.family and np.allclose(prior.values, default.values, 1e-9, 0)
