"""Ranking curves and error laws, and averaging M over them."""

import itertools
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from natmort.analysis.job import gather, settle
from natmort.analysis.pipeline import read_job_fish
from natmort.analysis.result import Comparison, Result
from natmort.analysis.spec import DrawOptions, OtherFitOptions, Spec
from natmort.core.draws import as_draws, groups_of
from natmort.core.files import check_folder, staged
from natmort.core.maths import Floats, Wholes
from natmort.core.options import with_options
from natmort.core.progress import Progress, Watcher, report_progress, watched_by
from natmort.core.provenance import Provenance
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE
from natmort.core.types import FilePath, Fit, TableSource
from natmort.errors import (
    InputError,
    collect_warnings,
    listing,
    listing_notes,
    notes_among,
    say,
    warn,
    warnings_among,
)
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.fitting import build_growth_model, fit_built
from natmort.growth.loo import HIGH_K, UNWIDENED, pointwise_loo, stacking_weights, total
from natmort.growth.options import CurveOptions, FitOptions, GrowthOptions
from natmort.growth.priors import prior_names
from natmort.growth.setup import Setup
from natmort.mortality.building import build_schedule
from natmort.mortality.datasets import at_ages, at_lengths, default_ages
from natmort.mortality.record import MortalityRecord
from natmort.tables.fish import Fish
from natmort.traits.life_history import Traits
from natmort.workflows.saving import comparison_files, write_comparison

_log = logging.getLogger("natmort")
_LEAST_WEIGHT_TO_WARN = 0.05
_IDLE = {
    **dict.fromkeys(DrawOptions.declared(), "in a comparison, which always uses the chains"),
    **dict.fromkeys(["yearly", "per_fish"], "in a comparison"),
}
_OF_RUN_ALONE = {
    *OtherFitOptions.declared(),
    "anchor",
    "maturity",
    "values",
    "prior_only",
    "increments",
} - {"weight_unit"}


@dataclass(frozen=True)
class _Candidate:
    fit: Fit
    loo: pd.DataFrame


@with_options
def compare(
    data: TableSource | Fish,
    *,
    curve: str | Iterable[str] = tuple(CURVES),
    errors: str | Iterable[str] = tuple(ERROR_LAWS),
    out: FilePath | None = None,
    progress: Watcher = None,
    options: Spec,
) -> Comparison:
    """Fit each curve with each error law, rank them by PSIS-LOO, and average M by stacking.

    Parameters
    ----------
    data : path, table or fish
        The fish, or a spec that names them.
    curve, errors : names
        The curves and the error laws to try. A prior goes to those that have its parameter.
    out, progress
        As for ``run``.

    Returns
    -------
    Comparison
        With ``table``, ``fits``, ``by_model``, and the averaged ``at_age`` and ``at_length``.

    Examples
    --------
    >>> ranked = nm.compare(nm.example(), curve=["vb", "logistic"], errors=["lognormal"], seed=1)
    >>> ranked.table["curve"].tolist()
    ['vb', 'logistic']
    """
    job = gather(data, options)
    if not job.has_fish or isinstance(job.source, Result):
        raise InputError("compare needs fish, not a result: a file, a spec, or a table.")
    with listing_notes():
        # Whether an option of the curve has an effect depends on the candidate.
        job = settle(job, _IDLE, used=CurveOptions.declared().keys() - _IDLE)
    writing = comparison_files([*filter(None, [job.spec_file]), *job.spec.input_files.values()])
    if out is not None:
        check_folder(out, writing)
    curves, laws = ([x] if isinstance(x, str) else list(dict.fromkeys(x)) for x in (curve, errors))
    with watched_by(progress), listing_notes():
        with collect_warnings() as warnings:
            fish = read_job_fish(job)
            setups = _setups(fish, job.spec, list(itertools.product(curves, laws)))
            candidates = _fit_each(setups, job.spec, progress)
            if any(setup.clusters for setup in setups.values()):
                warn(
                    "clusters-ignored",
                    "The ranking takes the fish as independent, and so is too sure of small "
                    "differences. `cluster` widens only each candidate's own intervals.",
                )
            table = _ranked(candidates, next(iter(setups.values())).rows["effective"].to_numpy())
            fits = {name: candidates[name].fit for name in table["model"]}
            _pass_on_warnings(table, fits)
            report_progress("Computing M")
            by_model, at_age, at_length, adult_m = _mortality(
                fits, table["weight"].to_numpy(), job.spec
            )
        of_the_best = Provenance.of(next(iter(fits.values())).posterior).fit_notes
        said = [*job.caveats, *fish.notes, *warnings, *of_the_best]
        comparison = Comparison(
            table.assign(adult_M=adult_m),
            fits,
            by_model,
            at_length,
            at_age,
            warnings_among(said),
            notes_among(said),
        )
        if out is not None:
            with staged(out, writing) as scratch:
                write_comparison(comparison, scratch)
    return comparison


def _setups(fish: Fish, spec: Spec, kinds: list[tuple[str, str]]) -> dict[str, Setup]:
    if len(kinds) < 2:
        raise InputError("A comparison needs at least two candidates. Name more curves or laws.")
    asks_for_more = any(getattr(spec, name) not in (None, False) for name in _OF_RUN_ALONE)
    if asks_for_more or spec.equivalent_k == "maturity":
        raise InputError("compare fits growth alone. Use run for maturity, weight and naive fits.")
    given = spec.priors or {}
    unused = set(given)
    setups = {}
    for curve, errors in kinds:
        options = spec.part(GrowthOptions).changed(curve=curve, errors=errors, per_fish=None)
        priors = {name: prior for name, prior in given.items() if name in prior_names(options)}
        setups[f"{curve}, {errors}"] = Setup(fish, options.changed(priors=priors))
        unused -= set(priors)
    if unused:
        raise InputError(f"No candidate takes a prior on {listing(unused)}.")
    return setups


def _fit_each(setups: Mapping[str, Setup], spec: Spec, progress: Watcher) -> dict[str, _Candidate]:
    candidates = {}
    for done, (name, setup) in enumerate(setups.items()):
        _log.info("Fitting %s (%d of %d)", name, done + 1, len(setups))

        def of_the_whole(step: Progress, name: str = name, done: int = done) -> None:
            if callable(progress):
                progress(Progress(f"Fitting {name}", done / len(setups)))

        with watched_by(of_the_whole):
            candidates[name] = _fit(setup, spec)
    return candidates


def _fit(setup: Setup, spec: Spec) -> _Candidate:
    model = build_growth_model(setup)
    with collect_warnings(mute=True):
        fit = fit_built(model, spec.part(FitOptions).changed(per_fish=None), spec.seed or 0)
    as_sampled = groups_of(fit).get(UNWIDENED, fit.posterior)
    return _Candidate(fit, pointwise_loo(model, as_sampled, spec.backend))


def _ranked(candidates: Mapping[str, _Candidate], count: Wholes) -> pd.DataFrame:
    records = [Provenance.of(candidate.fit.posterior) for candidate in candidates.values()]
    elpd = np.column_stack([candidate.loo["elpd"] for candidate in candidates.values()])
    converged = np.array([bool(record.converged) for record in records])
    usable = converged if converged.any() else ~converged
    weight = np.zeros(len(candidates))
    weight[usable] = stacking_weights(elpd[:, usable], count)
    best = elpd[:, np.argmax(count @ elpd)]
    rows = []
    for i, (name, candidate) in enumerate(candidates.items()):
        elpd_loo, se = total(elpd[:, i], count)
        elpd_diff, dse = total(best - elpd[:, i], count)
        rows.append(
            {
                "model": name,
                "curve": records[i].curve,
                "errors": records[i].errors,
                "elpd_loo": elpd_loo,
                "se": se,
                "elpd_diff": elpd_diff,
                "dse": dse,
                "p_loo": total(candidate.loo["p_loo"], count)[0],
                "weight": weight[i],
                "high_pareto_k": int(count[candidate.loo["k"] > HIGH_K].sum()),
                "converged": converged[i],
                "K": float(candidate.fit.posterior["K"].median()),
            }
        )
    table = pd.DataFrame(rows).sort_values("elpd_loo", ascending=False, ignore_index=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _pass_on_warnings(table: pd.DataFrame, fits: Mapping[str, Fit]) -> None:
    failed = table["model"][~table["converged"]]
    if len(failed):
        fate = "They get no weight in the averaged M." if table["converged"].any() else ""
        warn(
            "not-converged",
            f"These did not converge, so their rank is unreliable: {'; '.join(failed)}. {fate}",
        )
    shaky = table[table["high_pareto_k"] > 0]
    if len(shaky):
        counts = "; ".join(f"{row.high_pareto_k} in {row.model}" for row in shaky.itertuples())
        warn(
            "high-pareto-k",
            "Some fish sway a fit too much for its LOO score to be reliable (Pareto k above "
            f"{HIGH_K}): {counts}. Look for outliers, which the t laws tolerate best.",
            "errors",
        )
    said = set()
    for name in table["model"][table["weight"] >= _LEAST_WEIGHT_TO_WARN]:
        for caveat in Provenance.of(fits[name].posterior).warnings:
            wording = "".join(filter(str.isalpha, caveat))  # the same but for its numbers
            if wording not in said:
                said.add(wording)
                say([caveat.about(f"Under {name}")])


def _mortality(
    fits: Mapping[str, Fit], weight: Floats, spec: Spec
) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset, list[float]]:
    """M at age under each model; M at age and at length, averaged; and each model's adult M."""
    options = spec.mortality
    draws = [as_draws(fit) for fit in fits.values()]
    schedules = []
    possible_ages = []
    for i, traits in enumerate(draws):
        with collect_warnings(mute=i != weight.argmax()):  # the best one's speak for them all
            schedules.append(build_schedule(Traits.read(traits), options))
            possible_ages.append(set(spec.ages or default_ages(schedules[i])))
    ages = spec.ages or sorted(set.intersection(*possible_ages))
    at_age = []
    at_length = {}
    for i, schedule in enumerate(schedules):
        with collect_warnings(mute=i != weight.argmax()):
            at_age.append(at_ages(schedule, ages))
            if weight[i]:
                at_length[i] = at_lengths(schedule, spec.lengths)

    shape = [draws[0].sizes[dim] for dim in SAMPLE]
    rng = stream(spec.seed or 0, "stacking")
    model_of_draw = xr.DataArray(rng.choice(weight.size, shape, p=weight), dims=SAMPLE)
    record = MortalityRecord(recipe=None, weights=dict(zip(fits, weight.tolist(), strict=True)))
    averages = [
        record.onto(_averaged(parts, int(weight.argmax()), model_of_draw))
        for parts in ({i: at_age[i] for i in at_length}, at_length)
    ]
    each = [m[["M", "M_trait", "extrapolated"]] for m in at_age]
    by_model = xr.concat(each, pd.Index(list(fits), name="model"), combine_attrs="drop")
    adult_m = [np.nan if x.adult_m is None else float(x.adult_m.median()) for x in schedules]
    return by_model.transpose(*SAMPLE, ...), averages[0], averages[1], adult_m


def _averaged(
    parts: Mapping[int, xr.Dataset], best: int, model_of_draw: xr.DataArray
) -> xr.Dataset:
    """Each draw from one model."""
    rates = [name for name in ("M", "M_trait", "M_adult") if all(name in x for x in parts.values())]
    mixed = parts[best][[*rates, "trait_share", "extrapolated"]]
    for i, part in parts.items():
        mixed = mixed.assign(
            {name: mixed[name].where(model_of_draw != i, part[name]) for name in rates},
        ).assign(extrapolated=mixed["extrapolated"] | part["extrapolated"])
    variances = mixed[["M_trait", "M"]].map(np.log).var(SAMPLE)
    mixed = mixed.assign(trait_share=(variances["M_trait"] / variances["M"]).clip(max=1))
    return Provenance(curve=None, errors=None, priors=None).onto(mixed)
