"""Ranking curves and error laws, and averaging M over them."""

import itertools
import json
import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import SAMPLE, as_draws, recorded
from natmort.core.files import check_folder, staged
from natmort.core.seeds import stream
from natmort.errors import InputError, collect_warnings, listing, warn
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.fitting import MODEL_OPTIONS, Setup
from natmort.growth.loo import HIGH_K, pointwise_loo, stacking_weights, total
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import prior_names
from natmort.inference.sampler import Effort
from natmort.mortality.datasets import default_ages, m_at_age, m_at_length
from natmort.results.result import Comparison
from natmort.results.spec import Spec
from natmort.results.storage import comparison_files, input_files, write_comparison
from natmort.tables.fish import Fish
from natmort.workflows.pipeline import MORTALITY, SAMPLING, fish_of, resolve

_log = logging.getLogger("natmort")


@dataclass(frozen=True)
class _Candidate:
    fit: Any
    loo: pd.DataFrame


def compare(
    data: Any,
    *,
    curve: str | Iterable[str] = tuple(CURVES),
    errors: str | Iterable[str] = tuple(ERROR_LAWS),
    out: Any = None,
    **options: Any,
) -> Comparison:
    """Fit each curve with each error law, rank them by PSIS-LOO, and average M by stacking.

    ``data`` and the other options are as for ``run``. A prior goes to the candidates that have
    its parameter. The result has ``table``, ``fits``, ``by_model``, and the averaged ``at_age``
    and ``at_length``.
    """
    spec = resolve(data, options)
    spec_file = [Path(data)] if isinstance(data, str | os.PathLike) else []
    writing = comparison_files([*spec_file, *input_files(spec)])
    if out is not None:
        check_folder(out, writing)
    kinds = [dict.fromkeys([x] if isinstance(x, str) else x) for x in (curve, errors)]
    with collect_warnings() as warnings:
        fish = fish_of(spec, data)
        setups = _setups(fish, spec, list(itertools.product(*kinds)))
        candidates = {}
        for i, (name, setup) in enumerate(setups.items(), start=1):
            _log.info("Fitting %s (%d of %d)", name, i, len(setups))
            candidates[name] = _fit(setup, spec)
        count = next(iter(setups.values())).rows["count"].to_numpy()
        table = _rank(candidates, count)
        fits = {name: candidates[name].fit for name in table["model"]}
        _pass_on_warnings(table, fits)
        by_model, at_age, at_length = _mortality(fits, table, spec)
    table["adult_M"] = [float(x) for x in by_model.attrs.pop("adult_M")]
    notes = tuple(dict.fromkeys([*fish.notes, *warnings]))
    found = Comparison(table, fits, by_model, at_length, at_age, notes)
    if out is not None:
        with staged(out, writing) as scratch:
            write_comparison(found, scratch)
    return found


def _setups(fish: Fish, spec: Spec, kinds: list[Any]) -> dict[str, Setup]:
    if len(kinds) < 2:
        raise InputError("A comparison needs at least two candidates. Name more curves or laws.")
    unsupported = spec.pick(
        ["anchor", "maturity_col", "weight_col", "total_col", "values", "naive"]
    )
    if unsupported or spec.equivalent_k == "maturity":
        raise InputError("compare fits growth alone. Use run for maturity, weight and naive fits.")
    setups, given, used = {}, spec.priors or {}, set()
    for curve, errors in kinds:
        settings: dict[str, Any] = spec.pick(MODEL_OPTIONS) | {"curve": curve, "errors": errors}
        names = prior_names(GrowthOptions(**settings))
        settings["priors"] = {name: prior for name, prior in given.items() if name in names}
        setups[f"{curve}, {errors}"] = Setup(fish, GrowthOptions(**settings))
        used |= set(settings["priors"])
    if set(given) - used:
        raise InputError(f"No candidate takes a prior on {listing(set(given) - used)}.")
    return setups


def _fit(setup: Setup, spec: Spec) -> _Candidate:
    settings = spec.pick(SAMPLING)
    seed = settings.pop("seed")
    with collect_warnings(mute=True):
        fit = setup.fit(Effort(**settings, progress=False), seed)
    plan, log_likelihood = setup.built
    return _Candidate(fit, pointwise_loo(plan, log_likelihood, fit.posterior, len(setup.rows)))


def _rank(candidates: dict[str, _Candidate], count: np.ndarray) -> pd.DataFrame:
    elpd = np.column_stack([candidate.loo["elpd"] for candidate in candidates.values()])
    converged = np.array([bool(c.fit.posterior.attrs["converged"]) for c in candidates.values()])
    usable = converged if converged.any() else ~converged
    weight = np.zeros(len(candidates))
    weight[usable] = stacking_weights(elpd[:, usable], count)
    best = elpd[:, np.argmax(count @ elpd)]
    rows = []
    for i, (name, candidate) in enumerate(candidates.items()):
        attrs, loo = candidate.fit.posterior.attrs, candidate.loo
        rows.append(
            {"model": name, "curve": attrs["curve"], "errors": attrs["errors"]}
            | dict(zip(("elpd_loo", "se"), total(elpd[:, i], count), strict=True))
            | dict(zip(("elpd_diff", "dse"), total(best - elpd[:, i], count), strict=True))
            | {"p_loo": total(loo["p_loo"], count)[0], "weight": weight[i]}
            | {"high_pareto_k": int(count[loo["k"] > HIGH_K].sum()), "converged": converged[i]}
            | {"K": float(candidate.fit.posterior["K"].median())}
        )
    table = pd.DataFrame(rows).sort_values("elpd_loo", ascending=False, ignore_index=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _pass_on_warnings(table: pd.DataFrame, fits: dict[str, Any]) -> None:
    failed = table["model"][~table["converged"]]
    if len(failed):
        fate = "They get no weight in the averaged M." if table["converged"].any() else ""
        warn(f"These did not converge, so their rank is unreliable: {'; '.join(failed)}. {fate}")
    shaky = table[table["high_pareto_k"] > 0]
    if len(shaky):
        counts = "; ".join(f"{row.high_pareto_k} in {row.model}" for row in shaky.itertuples())
        warn(
            f"Some fish sway a fit too much for its LOO score to be reliable (Pareto k above "
            f"{HIGH_K}): {counts}. Look for outliers, which the t laws tolerate best."
        )
    said = set()
    for name in table["model"][table["weight"] >= 0.05]:
        for message in recorded(fits[name].posterior, "warnings"):
            kind = "".join(filter(str.isalpha, message))
            if kind not in said:
                said.add(kind)
                warn(f"Under {name}: {message}")


def _mortality(
    fits: dict[str, Any], table: pd.DataFrame, spec: Spec
) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """M at age under each model, then M at age and at length with each draw from one model."""
    draws, settings = [as_draws(fit) for fit in fits.values()], spec.pick(MORTALITY)
    ages = spec.ages or sorted(set.intersection(*(set(default_ages(x)) for x in draws)))
    weight = table["weight"].to_numpy()
    shape = (draws[0].sizes["chain"], draws[0].sizes["draw"])
    chosen = xr.DataArray(
        stream(settings["seed"], "stacking").choice(weight.size, shape, p=weight), dims=SAMPLE
    )

    def averaged(parts: list[xr.Dataset]) -> xr.Dataset:
        found = parts[int(weight.argmax())][["M", "M_trait", "trait_share", "extrapolated"]]
        for i in np.flatnonzero(weight):
            mixed = {n: found[n].where(chosen != i, parts[i][n]) for n in ("M", "M_trait")}
            outside = found["extrapolated"] | parts[i]["extrapolated"]
            found = found.assign(mixed).assign(extrapolated=outside)
        own, whole = found[["M_trait", "M"]].map(np.log).var(SAMPLE).values()
        found.attrs = {
            n: x for n, x in found.attrs.items() if n not in ("curve", "errors", "priors", "recipe")
        }
        weights = json.dumps(dict(zip(fits, weight.tolist(), strict=True)))
        found = found.assign(trait_share=(own / whole).clip(max=1))
        return found.assign_attrs(weights=weights)

    m_at_age(draws[weight.argmax()], ages, **settings)  # its warnings speak for them all
    with collect_warnings(mute=True):
        at_age = [m_at_age(x, ages, **settings) for x in draws]
        at_length = [
            m_at_length(x, spec.lengths, **settings) if w else x
            for x, w in zip(draws, weight, strict=True)
        ]
    by_model = xr.concat(
        [m[["M", "M_trait", "extrapolated"]] for m in at_age],
        pd.Index(list(fits), name="model"),
        combine_attrs="drop",
    )
    by_model.attrs["adult_M"] = [
        np.median([row["adult_M"] for row in recorded(m, "adult_check")]) for m in at_age
    ]
    return by_model.transpose(*SAMPLE, ...), averaged(at_age), averaged(at_length)
