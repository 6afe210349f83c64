"""Siegfried and Sansó's (2009) test of estimators, on any simulated population."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from numbers import Real
from typing import Literal, TypeVar

import numpy as np
import xarray as xr
from scipy import special

from natmort.core import limits
from natmort.core.options import warn_of_no_effect, with_options
from natmort.core.provenance import Provenance, stamp
from natmort.core.seeds import resolve_seed
from natmort.core.traits import SAMPLE
from natmort.errors import Caveat, InputError, choose, collect_warnings, listing, number, say, whole
from natmort.estimators.catalogue import COMPOSITES, ESTIMATORS, RECOMMENDED, lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import shipped
from natmort.estimators.taxa import TAXON_GROWTH, Taxon, for_taxon, parse_taxon
from natmort.mortality.building import build_schedule
from natmort.mortality.options import MortalityOptions
from natmort.mortality.schedule import Schedule
from natmort.population.options import SurveyDesign
from natmort.population.sampling import survey
from natmort.population.scores import KIND, ScoresRecord
from natmort.population.simulation import whole_population
from natmort.population.truth import Truth, truth_of, with_ages_of
from natmort.traits.life_history import GIVEN, Traits
from natmort.traits.longevity import add_tmax
from natmort.traits.typed_value import check_plausible, check_tmax, rule_in

T = TypeVar("T")

_SURVEYS = 30  # which fix a mean error to under a fifth of its SD
_DRAWS = 1000  # of the error of the recommended M, spread evenly, in each survey
_ENDS = xr.DataArray([0.025, 0.975], dims="end")


@with_options
def score_estimators(
    population: xr.Dataset,
    estimators: Sequence[str] | None = None,
    *,
    surveys: int | None = None,
    tmax: float | str | None = None,
    temperature: float | None = None,
    taxon: str | None = None,
    exploitation: Literal["none", "light", "moderate", "heavy"] | None = None,
    design: SurveyDesign,
) -> xr.Dataset:
    """Each estimator's M beside the true M of ``simulate_population``. ``summary`` scores them.

    Estimators get the stock's true growth, weight and age at maturity.

    Parameters
    ----------
    population : xarray.Dataset
        From ``simulate_population``.
    estimators : list of str, optional
        By default, the recommended M and every formula that suits the ``taxon``.
    surveys : int, optional
        How many of its runs are surveyed, once each: 30 by default.
    tmax : number or str, optional
        Years, or a rule such as "p99.9". Otherwise the formulas take the oldest fish, and the
        recommended M reads all the ages.
    temperature : float, optional
        In °C, for the estimators that need one.
    taxon, exploitation : str, optional
        What the analyst states, as for ``recommend``.

    Returns
    -------
    xarray.Dataset
        ``estimated_M`` with its 95% interval, ``low`` and ``high``, by estimator, run and age;
        ``true_M``; the same for adults; and each run's ``tmax``. Estimators that cannot run are
        in the attribute ``skipped``; it is an error if ``estimators`` names one.

    Examples
    --------
    >>> stock = nm.simulate_population(Linf=60, K=0.2, t0=-0.5, tmat=4, M=0.25, steepness=0.8)
    >>> scores = nm.score_estimators(stock, ["jensen_k"], seed=1)
    >>> nm.summary(scores)[["estimator", "adult_M", "true_adult_M"]].round(2)
      estimator  adult_M  true_adult_M
    0  jensen_k      0.3          0.25
    """
    population = whole_population(population)
    truth = truth_of(population)
    if temperature is not None:
        check_plausible("temperature", number("temperature", temperature))
        truth = dataclasses.replace(truth, traits=truth.traits | {"temperature": temperature})
    known_taxon = parse_taxon(MortalityOptions(taxon=taxon).taxon, shipped())
    names = _names(estimators, known_taxon)
    runs = _runs(population, surveys)
    limits.VALUES.check(len(names) * len(runs) * truth.age.size, "Scoring these `surveys`")
    seed = resolve_seed(design.seed)
    options = MortalityOptions(tmax=tmax, taxon=taxon, exploitation=exploitation, seed=seed)
    _check_one_tmax(options.tmax)

    known = truth.as_draws(_DRAWS)
    of_survey = design.given | {"seed": seed}
    by_run = {run: with_ages_of(survey(population, run=run, **of_survey), known) for run in runs}
    with collect_warnings() as warnings:
        _warn_of_idle(options, names)
        tmax_by_run = _tmax_by_run(by_run, options, seed)
        answers = {}
        others = [] if estimators is not None else [x for x in ESTIMATORS if x not in names]
        skipped = {name: f"is for {listing(lookup(name).taxa)}" for name in others}
        for name in names:
            try:
                if name in COMPOSITES:
                    answers[name] = _in_each_run(by_run, options.changed(estimator=name), truth)
                else:
                    estimator = for_taxon(lookup(name), known_taxon, shipped())
                    answers[name] = _from_formula(estimator, truth, tmax_by_run)
            except InputError as fault:
                if estimators is not None or name in COMPOSITES:
                    raise
                skipped[name] = str(fault).removeprefix(f"The estimator {name} ")

    scores = _join(list(answers.values()), "estimator", list(answers))
    scores = scores.assign_coords(age=truth.M["age"]).transpose("estimator", "run", "age")
    scores["true_M"] = truth.M
    scores["true_adult_M"] = truth.adult_m
    scores["tmax"] = tmax_by_run
    scores = ScoresRecord(skipped=skipped).onto(scores.assign_attrs(stamp(KIND)))
    return Provenance(simulated=True, seed=seed, warnings=tuple(warnings)).onto(scores)


def _names(estimators: Sequence[str] | None, known_taxon: Taxon) -> list[str]:
    if estimators is None:
        return [RECOMMENDED, *(name for name in ESTIMATORS if known_taxon.suits(lookup(name)))]
    names = [estimators] if isinstance(estimators, str) else estimators
    is_a_list_of_ids = isinstance(names, Collection) and all(isinstance(x, str) for x in names)
    if not is_a_list_of_ids or len(names) == 0:
        raise InputError(
            "`estimators` must be a list of one or more ids. To score a function of your own, "
            "give it an id and an error with estimators.register."
        )
    return [choose("estimator", name, [*ESTIMATORS, *COMPOSITES]) for name in dict.fromkeys(names)]


def _runs(population: xr.Dataset, surveys: int | None) -> list[int]:
    runs: list[int] = population["run"].to_numpy().ravel().tolist()
    if surveys is None:
        return runs[:_SURVEYS]
    if whole("surveys", surveys) > len(runs):
        raise InputError(
            f"`surveys` is {surveys:g}, but each takes one run, and the population has "
            f"{len(runs)}. Ask for fewer, or simulate more `runs`."
        )
    return runs[: int(surveys)]


def _check_one_tmax(tmax: object) -> None:
    if not (tmax is None or isinstance(tmax, Real) or rule_in(tmax)):
        raise InputError(
            f"`tmax` cannot be {tmax!r} here, where traits have no error and no groups. Give a "
            "number of years, or a rule: oldest, p99.9, top5 or curve."
        )
    check_tmax(tmax)


def _warn_of_idle(options: MortalityOptions, names: Sequence[str]) -> None:
    if options.exploitation and RECOMMENDED not in names:
        warn_of_no_effect("exploitation", "unless the recommended M is scored")
    if options.taxon and not {TAXON_GROWTH.id, *COMPOSITES} & set(names):
        warn_of_no_effect("taxon", "on these estimators")


def _tmax_by_run(
    by_run: dict[int, xr.Dataset], options: MortalityOptions, seed: int
) -> xr.DataArray:
    rule_or_years = "oldest" if options.tmax is None else options.tmax
    ages = _for_each_survey(
        by_run,
        lambda draws: float(
            add_tmax(Traits.read(draws), rule_or_years, seed).draws["tmax"].median()
        ),
    )
    return xr.DataArray(ages, {"run": list(by_run)}, "run", attrs={"units": "year"})


def _in_each_run(
    by_run: dict[int, xr.Dataset], options: MortalityOptions, truth: Truth
) -> xr.Dataset:
    answers = _for_each_survey(by_run, lambda draws: _from_schedule(draws, options, truth))
    return _join(answers, "run", list(by_run))


def _for_each_survey(by_run: dict[int, xr.Dataset], step: Callable[[xr.Dataset], T]) -> list[T]:
    """A step's result in each survey. Each kind of warning is given once, with its count."""
    results = []
    first_of_kind: dict[str, Caveat] = {}
    count: Counter[str] = Counter()
    for run, draws in by_run.items():
        with collect_warnings(mute=True) as caveats:
            try:
                results.append(step(draws))
            except InputError as fault:
                raise InputError(f"In the survey of run {run}: {fault.template}") from None
        count.update({caveat.code for caveat in caveats})
        for caveat in caveats:
            first_of_kind.setdefault(caveat.code, caveat)
    say(
        caveat.about(f"In {count[code]} of {len(by_run)} surveys, of which this is the first")
        for code, caveat in first_of_kind.items()
    )
    return results


# One estimator's answer


def _from_formula(estimator: Estimator, truth: Truth, tmax: xr.DataArray) -> xr.Dataset:
    """The formula in all runs at once, with the lognormal error that ``estimate`` gives it."""
    schedule = Schedule(Traits.read(truth.as_draws(1)).set_tmax(tmax, GIVEN), estimator)
    M, adult_M = (x.squeeze(SAMPLE, drop=True) for x in _at_age_and_adult(schedule, truth))
    error = np.exp((estimator.log_sd or 0.0) * special.ndtri(_ENDS))
    return _answer(M, M * error, adult_M, adult_M * error)


def _from_schedule(draws: xr.Dataset, options: MortalityOptions, truth: Truth) -> xr.Dataset:
    """The recommended or the combined M in one run, as ``m_at_age`` gives it."""
    M, adult_M = _at_age_and_adult(build_schedule(Traits.read(draws), options), truth)
    return _answer(M.median(SAMPLE), _ends_of(M), adult_M.median(SAMPLE), _ends_of(adult_M))


def _at_age_and_adult(schedule: Schedule, truth: Truth) -> tuple[xr.DataArray, xr.DataArray]:
    M = schedule.mortality(age=truth.age)
    if schedule.adult_m is None:
        raise InputError(f"The estimator {schedule.estimator.id} has no M at some adult ages.")
    return M, schedule.adult_m


def _join(answers: Sequence[xr.Dataset], dim: str, labels: Sequence[str | int]) -> xr.Dataset:
    return xr.concat(answers, dim, data_vars="all", join="exact").assign_coords({dim: list(labels)})


def _ends_of(drawn: xr.DataArray) -> xr.DataArray:
    return drawn.quantile(_ENDS.values, SAMPLE).drop_vars("quantile").rename(quantile="end")


def _answer(
    M: xr.DataArray, ends: xr.DataArray, adult_M: xr.DataArray, adult_ends: xr.DataArray
) -> xr.Dataset:
    variables = {
        "estimated_M": M,
        "low": ends.isel(end=0),
        "high": ends.isel(end=1),
        "estimated_adult_M": adult_M,
        "adult_low": adult_ends.isel(end=0),
        "adult_high": adult_ends.isel(end=1),
    }
    return xr.Dataset(
        {name: x.drop_attrs().assign_attrs(units="1/year") for name, x in variables.items()}
    )
