"""From draws and options to a schedule of M. Every schedule is made here, in this order."""

import dataclasses
from collections.abc import Callable

import xarray as xr

from natmort.ages.statistics import MOST_IN_A_PLUS_GROUP
from natmort.core.options import plain, warn_of_no_effect
from natmort.core.seeds import resolve_seed
from natmort.errors import InputError, collect_warnings, warn
from natmort.estimators.catalogue import COMBINED, RECOMMENDED, lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.length_formulas import SHAPES, recommended_shape_without_ages
from natmort.estimators.measured import CalibrationRecord, Measured, as_calibration, figures
from natmort.estimators.taxa import TAXON_GROWTH, for_taxon, parse_taxon
from natmort.growth.curves import curve_of
from natmort.growth.derived import with_means_of_years
from natmort.mortality.combined_prior import with_current_prior
from natmort.mortality.consistency import check_one_tmax_for_all, check_range, check_traits
from natmort.mortality.longevity import (
    maturity_age,
    with_some_tmax,
    with_tmax,
    with_tmax_for_a_formula,
)
from natmort.mortality.method_error import (
    calibration_by_length,
    draw_error,
    is_calibrated_by_longevity,
)
from natmort.mortality.options import MortalityOptions
from natmort.mortality.point_curve import check_point_curve
from natmort.mortality.recommended.advice import Advice, advice_for, warn_of_doubts
from natmort.mortality.recommended.direct import direct_estimates
from natmort.mortality.recommended.evidence import LEAST_FISH
from natmort.mortality.recommended.shape import (
    at_the_recommended_level,
    draw_level,
    with_drawn_exponent,
)
from natmort.mortality.record import MortalityRecord
from natmort.mortality.scaling import Target, level_of_target, scaled, target_of
from natmort.mortality.schedule import Schedule
from natmort.traits.tmax import check_tmax, storable_tmax

OWN_CALIBRATION = "own"  # what a recipe holds in place of the user's calibration


def check_options(options: MortalityOptions) -> None:
    """Refuse what can be refused before there are any draws."""
    options.checked()
    estimator = lookup(options.estimator, figures(options.calibration))
    check_tmax(options.tmax)
    direct_estimates(options.direct_m)
    target_of(options)
    if not (estimator.knows_its_error or options.method_sd or options.method_error == "off"):
        raise InputError(
            "Nothing is known of the error of your estimator. Give `method_sd`, the SD of its "
            "error in ln M (Charnov's is 0.749), or set method_error='off'."
        )
    if estimator.id == RECOMMENDED and options.method_error == "independent":
        raise InputError(
            "The recommended M has one error for its level, so `method_error` cannot be "
            "'independent'. Use 'shared'."
        )
    if options.uses_recommended and is_calibrated_by_longevity(options):
        raise InputError(
            "The recommended M has errors of its own, so it cannot take a `calibration` by "
            "longevity. Leave that out, or use it with the `estimator` combined."
        )


def build_schedule(draws: xr.Dataset, options: MortalityOptions) -> Schedule:
    if options.calibration is not None:  # several steps need it, so its file is read only once
        options = options.changed(calibration=as_calibration(options.calibration))
    check_options(options)
    seed = resolve_seed(options.seed)
    measured = figures(options.calibration)
    with collect_warnings() as warnings:
        estimator = estimator_for(draws, options, measured)
        target = target_of(options)
        of_target = None
        if target is not None and target.estimator is not None:
            of_target = _with_taxon(target.estimator, options.taxon, measured)
        used = [x for x in (estimator, of_target) if x is not None]

        draws = with_tmax(with_means_of_years(draws), options.tmax, seed, options.point_curve)
        check_traits(draws)
        check_point_curve(draws, options.point_curve)
        needs_prior = any(x.id == COMBINED for x in used)
        draws = with_current_prior(draws, options, measured, seed, needs_prior)
        advice = advice_for(draws, options, measured)
        # The oldest fish stands in for tmax only now, so that it never counts as a typed one.
        if any(x.inputs.get("tmax") for x in used):
            draws = with_tmax_for_a_formula(draws)
        elif target is not None and target.needs_tmax:
            with collect_warnings(mute=options.uses_recommended):  # then it only ends the range
                draws = with_some_tmax(draws)
        if used[-1].inputs.get("tmax") or used[-1].id in (COMBINED, RECOMMENDED):
            check_one_tmax_for_all(draws)
        check_range(used[-1], draws)

        error = draw_error(draws, estimator, options, measured, seed)
        record = _record(estimator, options, measured, seed, advice)
        if is_calibrated_by_longevity(options) and not any(map(_follows_a_calibration, used)):
            warn_of_no_effect("calibration", f"on {used[-1].id}, whose error it does not measure")
            record = record.model_copy(update={"calibrated_on": None})
        schedule = Schedule(draws, estimator, error, options, seed, record)
        if estimator.id == RECOMMENDED:
            schedule = with_drawn_exponent(schedule)
        if options.uses_recommended:
            schedule = _at_the_recommended_level(schedule, target, advice)
        elif target is not None:
            schedule = scaled(schedule, target, level_of_target(schedule, target, of_target))
    return schedule.with_warnings(warnings)


def _follows_a_calibration(estimator: Estimator) -> bool:
    """Whether one by longevity gives it its error."""
    return estimator.error_source == "measured" or estimator.id in (COMBINED, TAXON_GROWTH.id)


def _at_the_recommended_level(
    schedule: Schedule, target: Target | None, advice: Advice | None
) -> Schedule:
    if advice is None:
        raise InputError(
            "There is too little to go on for a recommended M. Give `tmax`, von Bertalanffy's K, "
            f"or a direct estimate as `direct_m`; or the ages of {LEAST_FISH} fish of each group, "
            f"with at most {MOST_IN_A_PLUS_GROUP:.0%} in a plus group."
        )
    warn_of_doubts(advice)
    options = schedule.options
    if options.exploitation and not any(x.rests_on_ages for x in advice.records):
        warn_of_no_effect("exploitation", "unless the ages of a sample set the level")
    if options.tmax_from_other_stock and not any(x.rests_on("tmax") for x in advice.levels):
        warn_of_no_effect("tmax_from_other_stock", "without a `tmax` in years")
    if target is None:
        return at_the_recommended_level(schedule, advice)
    _warn_if_scaled_over_the_young(schedule.growth, target)
    return scaled(schedule, target, draw_level(schedule.draws, advice, schedule.seed))


def _warn_if_scaled_over_the_young(draws: xr.Dataset, target: Target) -> None:
    mature, what = maturity_age(draws)
    if target.ages and mature is not None and target.ages[0] < (age := float(mature.median())) / 2:
        warn(
            "adult-level-for-young",
            f"The recommended M is that of adults, but `scale_ages` starts at {target.ages[0]:g}, "
            f"long before {what} ({age:.2g}). So adults get less than it. Leave out `scale_ages`.",
        )


def estimator_for(draws: xr.Dataset, options: MortalityOptions, measured: Measured) -> Estimator:
    """The estimator that some options name, in the form that suits the draws."""
    estimator = _with_taxon(options.estimator, options.taxon, measured)
    has_a_curve = options.point_curve is not None or curve_of(draws).is_in(draws)
    if estimator.id == RECOMMENDED and not has_a_curve:
        return dataclasses.replace(estimator, function=recommended_shape_without_ages)
    lacks_a_level = any(name not in draws for name in estimator.inputs if name != "L")
    if estimator.id in SHAPES and options.scale_to is not None and lacks_a_level:
        return dataclasses.replace(estimator, function=SHAPES[estimator.id], is_shape=True)
    return estimator


def _with_taxon(
    name: str | Callable[..., object], taxon: str | None, measured: Measured
) -> Estimator:
    estimator = lookup(name, measured)
    if estimator.id != TAXON_GROWTH.id:
        return estimator
    return for_taxon(estimator, parse_taxon(taxon, measured), measured)


def _by_name(target: object) -> object:
    return lookup(target).id if callable(target) else target


def _record(
    estimator: Estimator,
    options: MortalityOptions,
    measured: Measured,
    seed: int,
    advice: Advice | None,
) -> MortalityRecord:
    recipe = {name: getattr(options, name) for name in MortalityOptions.declared()} | {
        "estimator": estimator.id,
        "calibration": None if options.calibration is None else OWN_CALIBRATION,
        "scale_to": _by_name(options.scale_to),
        "tmax": storable_tmax(options.tmax),
        "seed": seed,
    }
    by_length = calibration_by_length(options)
    return MortalityRecord(
        recipe=plain(recipe),
        estimator=estimator.id,
        method_error=options.method_error,
        recommended=[] if advice is None else advice.records,
        calibrated_on=measured.get("calibrated_on"),
        adjustment=measured.get("adjustments", {}).get(estimator.id),
        valid=None if by_length is None else CalibrationRecord.of(by_length).valid,
        taxa=measured["taxa"] if estimator.id == TAXON_GROWTH.id else None,
    )
