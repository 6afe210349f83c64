"""``run``, ``recommend`` and ``estimate``: three presets of the one pipeline."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import xarray as xr

from natmort.analysis import pipeline
from natmort.analysis.fits import Fitted
from natmort.analysis.job import (
    Data,
    Job,
    choose_default_estimator,
    gather,
    open_if_stored,
    settle,
)
from natmort.analysis.result import Result
from natmort.analysis.spec import Spec
from natmort.core.draws import grid
from natmort.core.options import warn_of_no_effect, with_options
from natmort.core.progress import Watcher, watched_by
from natmort.core.provenance import with_warnings
from natmort.core.types import FilePath, TypedValue
from natmort.errors import InputError, collect_warnings, listing_notes
from natmort.estimators.catalogue import COMBINED, RECOMMENDED
from natmort.estimators.measured import measured_errors
from natmort.mortality.building import complete_traits
from natmort.mortality.datasets import find_m_dataset
from natmort.mortality.estimates import estimate_each
from natmort.traits.life_history import Traits
from natmort.traits.published import takes_traits

_OF_SCALING = ("scale_to", "scale_ages", "scale_by")


@with_options
@takes_traits
def run(
    data: Data = None,
    *,
    out: FilePath | None = None,
    progress: Watcher = None,
    options: Spec,
    **traits: TypedValue | None,
) -> Result:
    """Run a whole analysis. M is the recommended one, unless you choose an estimator or a scaling.

    Parameters
    ----------
    data : path, table, fish, model, fit or result, optional
        A file of fish, a DataFrame, or fish from ``read``; a TOML spec; a PyMC model, or a fit; or
        an earlier result or its folder, for new M with no refit. Options override those of a spec
        or a result. With none, give typed values or ``weights_at_age``.
    out : path, optional
        The folder for its files.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage, and can raise
        ``natmort.errors.Cancelled`` to stop the run. Nothing is written then.
    **traits
        Typed values, as for ``published``, such as ``K="0.2±0.02"``.

    Returns
    -------
    Result
        With ``adult_m``, ``at_age``, ``at_length``, ``fit``, ``warnings`` and ``notes``.

    Examples
    --------
    >>> result = nm.run(nm.example(), by="sex", ages=range(1, 16), seed=1, out="out")
    >>> result.converged, result.at_age["M"].dims
    (True, ('chain', 'draw', 'group', 'age'))
    """
    with watched_by(progress):
        return run_job(prepare_run(data, options, traits), out)


@with_options
@takes_traits
def recommend(
    data: Data = None,
    *,
    out: FilePath | None = None,
    progress: Watcher = None,
    options: Spec,
    **traits: TypedValue | None,
) -> Result:
    """The one M to use: adult M with its interval, and M at length and age with that level.

    The level comes from the ages of the fish, or a typed ``tmax``; from growth; and from any
    ``direct_m``. State ``exploitation`` if you can, since that narrows the interval.

    Parameters
    ----------
    data, out, progress, **traits
        As for ``run``. With no data, give typed values, as in ``recommend(tmax=20, K="0.2±0.02")``.

    Returns
    -------
    Result
        Its ``adult_m`` is the table of the evidence, and its ``notes`` say what natmort did.

    Examples
    --------
    >>> result = nm.recommend(nm.example(), exploitation="light", seed=1)
    >>> result.adult_m.set_index("source").loc[["recommended"], ["median", "log_sd"]].round(2)
                 median  log_sd
    source
    recommended    0.22    0.35
    """
    with watched_by(progress):
        return run_job(prepare_recommend(data, options, traits), out)


def prepare_run(
    data: Data, asked: Spec, typed: Mapping[str, Any], lists_formulas: bool = False
) -> Job:
    """Make the job of ``run``; or with ``lists_formulas``, of the command ``estimate``."""
    job = gather(data, asked, typed)
    lists_formulas |= job.lists_formulas or job.is_typed
    has_traits = not job.is_typed or job.stated.values or job.stated.tmax is not None
    has_traits = has_traits or (job.stated.assessment is not None and not job.stated.direct_m)
    lists_formulas &= bool(has_traits and job.stated.weights_at_age is None)
    return dataclasses.replace(job, lists_formulas=lists_formulas)


def prepare_recommend(data: Data, asked: Spec, typed: Mapping[str, Any]) -> Job:
    """Make the job of ``recommend``, which takes no estimator or scaling, even from a spec."""
    if asked.estimator != RECOMMENDED or set(asked.given) & set(_OF_SCALING):
        raise InputError(
            "recommend sets both the level and the shape of M. To choose either, use run with the "
            "same options. For another shape at this level, add `scale_to` recommended."
        )
    job = gather(data, asked, typed)
    inherited = job.stated.given.keys() - asked.given.keys()
    dropped = sorted(inherited & {*_OF_SCALING, "calibration"})
    with collect_warnings() as warnings:
        for name in dropped:
            warn_of_no_effect(name, "here, and was not taken from the spec")
    stated = job.stated.merge(Spec(estimator=RECOMMENDED)).changed(**dict.fromkeys(dropped))
    unstated = stated.changed(estimator=None)
    if choose_default_estimator(dataclasses.replace(job, stated=unstated))[0] == {
        "estimator": RECOMMENDED
    }:
        stated = unstated
    keeps_m = job.earlier is not None and job.earlier.answer.method == RECOMMENDED
    return dataclasses.replace(
        job,
        stated=stated,
        caveats=(*job.caveats, *warnings),
        lists_formulas=False,
        earlier=job.earlier if keeps_m else None,
    )


def run_job(job: Job, out: FilePath | None) -> Result:
    """Run an analysis, and write its files in any folder, which is checked before the work."""
    with listing_notes():
        job = settle(job)
        if out is None:
            return pipeline.analyse(job)
        from natmort.workflows.saving import plan_files, save_result  # which loads matplotlib

        plan = plan_files(job, out)
        result = pipeline.analyse(job)
        save_result(result, plan)
        return result


@with_options
@takes_traits
def estimate(draws: Data = None, *, options: Spec, **traits: TypedValue | None) -> xr.Dataset:
    """M from each estimator that the inputs allow, with its own error.

    For the one M that the command ``estimate`` prints above this table, see ``recommend``.

    Parameters
    ----------
    draws : fit, draws or result; or any data that ``run`` takes, optional
        A result, an M dataset or a spec brings its own tmax and taxon.
    **traits
        Typed values, as for ``published``.

    Returns
    -------
    xarray.Dataset
        ``M`` along ``estimator``, and along ``age`` for weights at age. ``point`` is the formula at
        the inputs as typed, and ``taxon`` decides which estimators are ``in_prior``, the default
        for ``combine``. Those that cannot run are in the attribute ``skipped``; it is an error if
        ``estimators`` names one.

    Examples
    --------
    >>> estimates = nm.estimate(tmax=20, K=0.2, Linf=60, seed=1)
    >>> print(f"{estimates['point'].sel(estimator='then_nls'):.3f}")
    0.315
    """
    source: Any = open_if_stored(draws)
    with collect_warnings() as warnings:
        job = gather(source if find_m_dataset(source) is None else [source], options, traits)
        # The table is the same whichever estimator would give the answer.
        stated = job.stated.changed(
            estimator=COMBINED if job.stated.weights_at_age is None else "lorenzen1996",
            estimators=options.estimators,
            draws_from="chains" if job.starts_from_fit else job.stated.draws_from,
        )
        job = settle(
            dataclasses.replace(job, stated=stated),
            used=stated.given.keys() - options.given.keys() | {"estimators", "taxon"},
        )
        fitted = Fitted(fit=job.source) if job.starts_from_fit else pipeline.fit_growth(job)  # type: ignore[arg-type]
        joined = pipeline.draw_traits(fitted, job)
        of_m = pipeline.mortality_options(job.spec, fitted.is_empty)
        life_history = complete_traits(Traits.read(joined), of_m)
        at = {}
        if life_history.has_weights_at_age:
            at["age"] = grid("age", joined["age_class"].values, zero=True)
        estimates = estimate_each(life_history, of_m, measured_errors(of_m.calibration), **at)
    return with_warnings(estimates.dataset, warnings)
