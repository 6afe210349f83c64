"""Ranking curves and error laws, and averaging M over them."""

import itertools
import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.analysis.job import Job, gather, settle
from natmort.analysis.pipeline import read_job_fish
from natmort.analysis.result import Comparison, Result
from natmort.analysis.spec import DrawOptions, OtherFitOptions, Spec
from natmort.core.draws import as_draws, case_dims, groups_of
from natmort.core.files import check_folder, staged
from natmort.core.maths import Floats
from natmort.core.options import with_options
from natmort.core.progress import Progress, Watcher, report_progress, watched_by
from natmort.core.provenance import Provenance
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE
from natmort.core.types import FilePath, Fit, TableSource
from natmort.errors import (
    InputError,
    choose,
    collect_warnings,
    listing,
    listing_notes,
    note,
    notes_among,
    say,
    warn,
    warnings_among,
)
from natmort.growth.curves import COMPARED
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.fitting import build_growth_model, fit_built
from natmort.growth.loo import (
    score_each_row,
    stacking_weights,
    summarise_scores,
    total,
    warn_of_high_k,
)
from natmort.growth.options import CurveOptions, FitOptions, GrowthOptions
from natmort.growth.priors import prior_names
from natmort.growth.setup import Setup
from natmort.mortality.building import build_schedule
from natmort.mortality.datasets import at_ages, at_lengths, default_ages
from natmort.mortality.options import EstimatorOptions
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
    "assessment",
} - {"weight_unit"}


_Fits = Sequence[Fit | Result] | Mapping[str, Fit | Result]


@with_options
def compare(
    data: TableSource | Fish | _Fits,
    *,
    curve: str | Iterable[str] = COMPARED,
    errors: str | Iterable[str] = tuple(ERROR_LAWS),
    out: FilePath | None = None,
    progress: Watcher = None,
    options: Spec,
) -> Comparison:
    """Fit each curve with each error law, rank them by PSIS-LOO, and average M by stacking.

    Parameters
    ----------
    data : path, table or fish; or a list or dict of fits
        The fish, or a spec that names them. Or fits of the same fish that you have made, with any
        groups, covariates or priors. A dict gives them their names.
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
    given = _name_fits(data)
    if given and (curve, errors) != (COMPARED, tuple(ERROR_LAWS)):
        raise InputError("These fits are made already, so it is too late for `curve` or `errors`.")
    source: Any = next(iter(given.values()), data)
    job = gather(source, _settings_of_results(data).merge(options) if given else options)
    if not given and (not job.has_fish or isinstance(job.source, Result)):
        raise InputError(
            "compare needs fish, not a result: a file, a spec or a table; or a list of fits."
        )
    with listing_notes():
        # Whether an option of the curve has an effect depends on the candidate.
        job = settle(job, _IDLE, used=CurveOptions.declared().keys() - _IDLE)
    stated = {name for name, value in job.spec.given.items() if value is not False}
    if stated & _OF_RUN_ALONE or job.spec.equivalent_k == "maturity":
        raise InputError("compare fits growth alone. Use run for maturity, weight and the rest.")
    writing = comparison_files([*filter(None, [job.spec_file]), *job.spec.input_files.values()])
    if out is not None:
        check_folder(out, writing)
    curves, laws = ([x] if isinstance(x, str) else list(dict.fromkeys(x)) for x in (curve, errors))
    with watched_by(progress), listing_notes():
        with collect_warnings() as warnings:
            fits = given or _fit_each(job, list(itertools.product(curves, laws)), progress)
            table = _ranked(fits)
            fits = {name: fits[name] for name in table["model"]}
            _pass_on_warnings(table, fits)
            report_progress("Computing M")
            by_model, at_age, at_length, adult_m = _mortality(
                fits, table["weight"].to_numpy(), job.spec
            )
        of_the_best = Provenance.of(next(iter(fits.values())).posterior).fit_notes
        said = [*job.caveats, *warnings, *of_the_best]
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


def _fit_each(job: Job, kinds: list[tuple[str, str]], progress: Watcher) -> dict[str, Fit]:
    setups = _setups(read_job_fish(job), job.spec, kinds)
    options = job.spec.part(FitOptions).changed(per_fish=None)
    fits = {}
    for done, (name, setup) in enumerate(setups.items()):
        _log.info("Fitting %s (%d of %d)", name, done + 1, len(setups))

        def of_the_whole(step: Progress, name: str = name, done: int = done) -> None:
            if callable(progress):
                progress(Progress(f"Fitting {name}", done / len(setups)))

        with watched_by(of_the_whole), collect_warnings(mute=True):
            fits[name] = fit_built(build_growth_model(setup), options, job.spec.seed or 0)
    return fits


def _name_fits(data: object) -> dict[str, Fit]:
    """The fits in a list or a dict, by name. Anything else holds none."""
    is_named = isinstance(data, Mapping) and not groups_of(data)
    items = list(data.values() if is_named else data if isinstance(data, list | tuple) else ())  # type: ignore[attr-defined]
    fits: list[Any] = [x.fit if isinstance(x, Result) else x for x in items]
    if not any(map(groups_of, fits)):
        return {}
    if len(fits) < 2 or not all("K" in groups_of(x).get("posterior", ()) for x in fits):
        raise InputError("compare needs two or more fits of growth. To score any one fit, use loo.")
    if is_named:
        return dict(zip(map(str, data), fits, strict=True))  # type: ignore[call-overload]
    names = [_describe(as_draws(fit)) for fit in fits]
    if len(set(names)) < len(names):
        names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
    return dict(zip(names, fits, strict=True))


def _describe(draws: xr.Dataset) -> str:
    fitted = Provenance.of(draws)
    words = [fitted.curve or "your own", fitted.errors, *(f"by {dim}" for dim in case_dims(draws))]
    words += [f"{x.parameter} with {x.column}" for x in fitted.slopes or ()]
    return ", ".join(filter(None, words))


def _settings_of_results(data: Any) -> Spec:
    """What any results among some fits stated of their M. One M is made for all the fits."""
    items = data.values() if isinstance(data, Mapping) else data
    names = {*EstimatorOptions.declared(), "values"}
    first, *others = [
        {name: value for name, value in x.spec.given.items() if name in names}
        for x in items
        if isinstance(x, Result)
    ] or [{}]
    for other in others:
        if differ := [name for name in sorted(names) if first.get(name) != other.get(name)]:
            raise InputError(
                f"These results differ in `{differ[0]}`, and compare ranks only their growth. Give "
                "it the fit of each, with the options for M that they are all to have."
            )
    return Spec(**first)


def _ranked(fits: Mapping[str, Fit]) -> pd.DataFrame:
    scores = {name: score_each_row(fit) for name, fit in fits.items()}
    records = {name: Provenance.of(fit.posterior) for name, fit in fits.items()}
    _require_same_data(scores, records)
    count = next(iter(scores.values()))["weight"].to_numpy()
    elpd = np.column_stack([x["elpd"] for x in scores.values()])
    converged = np.array([record.converged is not False for record in records.values()])
    usable = converged if converged.any() else ~converged
    weight = np.zeros(len(fits))
    weight[usable] = stacking_weights(elpd[:, usable], count)
    best = elpd[:, np.argmax(count @ elpd)]
    rows = []
    for i, (name, fit) in enumerate(fits.items()):
        score = summarise_scores(scores[name])
        elpd_diff, dse = total(best - elpd[:, i], count)
        rows.append(
            {
                "model": name,
                "curve": records[name].curve,
                "errors": records[name].errors,
                "elpd_loo": score["elpd_loo"],
                "se": score["se"],
                "elpd_diff": elpd_diff,
                "dse": dse,
                "p_loo": score["p_loo"],
                "weight": weight[i],
                "high_pareto_k": score["high_pareto_k"],
                "converged": converged[i],
                "K": float(fit.posterior["K"].median()),
            }
        )
    table = pd.DataFrame(rows).sort_values("elpd_loo", ascending=False, ignore_index=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _require_same_data(
    scores: Mapping[str, pd.DataFrame], records: Mapping[str, Provenance]
) -> None:
    """Scores can be compared only if they are densities of the same observations."""
    first, *others = scores
    ours = scores[first].filter(["length", "count"])
    for name in others:
        theirs = scores[name].filter(["length", "count"])
        if ours.shape != theirs.shape or not np.allclose(ours, theirs):
            raise InputError(
                f"{first!r} and {name!r} were not fitted to the same {ours['count'].sum():,} fish, "
                "in one unit and order, so their scores cannot be compared."
            )
        if records[first].scored != records[name].scored:
            raise InputError(
                f"{first!r} and {name!r} differ in their sampling design, ageing error or "
                "`bin_width`, so their scores are of different things. Give both the same."
            )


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
        warn_of_high_k(counts)
    if any(Provenance.of(fit.posterior).cluster for fit in fits.values()):
        warn(
            "clusters-ignored",
            "The ranking takes the fish as independent, and so is too sure of small "
            "differences. `cluster` widens only each candidate's own intervals.",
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
    """M at age under each model; M at age and at length, averaged; and each model's adult M.

    Only models with the groups of the one that has most weight can be averaged.
    """
    draws = [as_draws(fit) for fit in fits.values()]
    shared = {dim: slice(min(x.sizes[dim] for x in draws)) for dim in SAMPLE}
    best = int(weight.argmax())
    covariates = [[slope.column for slope in Provenance.of(x).slopes or ()] for x in draws]
    for name in spec.at or ():
        choose("A covariate in `at`", name, sorted({x for own in covariates for x in own}))
    schedules = []
    possible_ages = []
    for i, traits in enumerate(draws):
        with collect_warnings(mute=i != best):  # the best one's speak for them all
            at = {x: value for x, value in (spec.at or {}).items() if x in covariates[i]}
            options = spec.mortality.changed(at=at or None)
            schedules.append(build_schedule(Traits.read(traits.isel(shared)), options))
            possible_ages.append(set(spec.ages or default_ages(schedules[i])))
    ages = spec.ages or sorted(set.intersection(*possible_ages))
    cases = [{dim: x[dim].values.tolist() for dim in case_dims(x)} for x in draws]
    names = {i: name for i, name in enumerate(fits) if cases[i] == cases[best]}
    if others := [name for name in fits if name not in names.values()]:
        note(
            "not-averaged",
            f"M leaves out {'; '.join(others)}, whose groups are not those of {names[best]}.",
        )
    weight = np.where([i in names for i in range(weight.size)], weight, 0)
    at_age = {}
    at_length = {}
    for i in names:
        with collect_warnings(mute=i != best):
            at_age[i] = at_ages(schedules[i], ages)
            if weight[i]:
                at_length[i] = at_lengths(schedules[i], spec.lengths)

    rng = stream(spec.seed or 0, "stacking")
    weight /= weight.sum()
    chosen = rng.choice(weight.size, [shared[dim].stop for dim in SAMPLE], p=weight)
    record = MortalityRecord(recipe=None, weights=dict(zip(fits, weight.tolist(), strict=True)))
    averages = [
        record.onto(_averaged(parts, best, xr.DataArray(chosen, dims=SAMPLE)))
        for parts in ({i: at_age[i] for i in at_length}, at_length)
    ]
    each = [m[["M", "M_trait", "extrapolated"]] for m in at_age.values()]
    by_model = xr.concat(each, pd.Index(list(names.values()), name="model"), combine_attrs="drop")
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
