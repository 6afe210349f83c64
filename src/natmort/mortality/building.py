"""From traits and options to a schedule of M. Every schedule is made by ``build_schedule``."""

import dataclasses
from collections.abc import Callable

import xarray as xr

from natmort.ages.statistics import MOST_IN_A_PLUS_GROUP
from natmort.core.digits import interval, rate
from natmort.core.draws import case_dims, each_place, label_of
from natmort.core.options import plain, warn_of_no_effect
from natmort.core.seeds import resolve_seed
from natmort.core.traits import SAMPLE
from natmort.errors import (
    Caveat,
    InputError,
    collect_warnings,
    say,
    warn,
    warn_by_group,
    warnings_among,
)
from natmort.estimators.catalogue import COMBINED, COMPOSITES, RECOMMENDED, lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.measured import CalibrationRecord, Measured, as_calibration, measured_errors
from natmort.estimators.size_formulas import SHAPES, recommended_shape_without_ages
from natmort.estimators.taxa import TAXON_GROWTH, for_taxon, parse_taxon
from natmort.growth.covariates import at_covariates
from natmort.mortality.combined import combine_formulas
from natmort.mortality.direct import parse_direct_m
from natmort.mortality.level import Level
from natmort.mortality.method_error import draw_method_error
from natmort.mortality.options import MortalityOptions
from natmort.mortality.recommended import Recommended, gather_doubts, recommend_level
from natmort.mortality.recommended.evidence import LEAST_FISH
from natmort.mortality.record import MortalityRecord, Recommendation, recommendation_at
from natmort.mortality.scaling import (
    level_from_formula,
    level_from_value,
    meet_target,
    parse_target,
)
from natmort.mortality.schedule import Schedule
from natmort.traits.life_history import Traits
from natmort.traits.longevity import (
    add_tmax,
    check_shared_tmax,
    check_tmax_by_year,
    check_traits,
    ensure_tmax,
    ensure_tmax_for_formula,
)
from natmort.traits.typed_value import check_tmax, storable

OWN_CALIBRATION = "own"  # what a recipe holds in place of the user's calibration
_MOST_RATIO_OF_YEARS = 1.5  # from the lowest adult M to the highest


def build_schedule(traits: Traits, options: MortalityOptions) -> Schedule:
    """Give an estimator's shape its method error, and then any level that it is to have."""
    calibration = None if options.calibration is None else as_calibration(options.calibration)
    options = options.changed(calibration=calibration, seed=resolve_seed(options.seed))
    measured = measured_errors(calibration)
    with collect_warnings() as warnings:
        check_options(options)
        traits = complete_traits(traits, options)
        own_sd = options.method_sd if options.estimator == RECOMMENDED else None
        recommended = recommend_level(traits, options, measured, own_sd)
        combined = combine_formulas(traits, options, measured) if options.uses_combined else None
        schedule = _shape_schedule(traits, options, measured, combined)
        schedule = _scale_schedule(schedule, measured, recommended, combined)
        if recommended is not None and not options.uses_recommended:
            _compare_with_recommended(schedule, recommended.summaries)
        _check_years_apart(schedule)
    record = schedule.record.model_copy(
        update={
            "recommended": recommended.summaries if recommended else [],
            "m_warnings": warnings_among(warnings),
        }
    )
    return dataclasses.replace(schedule, record=record, known_adult_m=schedule.adult_m)


def complete_traits(traits: Traits, options: MortalityOptions) -> Traits:
    """Add what the options say of the life history, and check the whole."""
    if options.at:
        traits = Traits.read(at_covariates(traits.draws, options.at))
    traits = traits.use_fixed_curve(options.point_curve, options.length_at_age == "point")
    traits = add_tmax(traits, options.tmax, options.seed or 0)
    check_traits(traits)
    return traits


def _shape_schedule(
    traits: Traits, options: MortalityOptions, measured: Measured, combined: Level | None
) -> Schedule:
    """Make the estimator's own schedule, with its method error."""
    estimator = choose_estimator(traits, options, measured)
    target = parse_target(options)
    used = [estimator, *([lookup(target.estimator)] if target and target.estimator else [])]
    # The oldest fish stands in for tmax only now, so that it is never counted as evidence.
    if any(x.inputs.get("tmax") for x in used):
        traits = ensure_tmax_for_formula(traits)
    elif target is not None and target.needs_tmax:
        traits = ensure_tmax(traits)
    if used[-1].inputs.get("tmax") or used[-1].id in COMPOSITES:
        check_shared_tmax(traits)
    _check_range(used[-1], traits)
    factor: xr.DataArray | float = 1.0
    log_sd: xr.DataArray | float = estimator.log_sd or 0.0
    if combined is not None and estimator.id == COMBINED:  # which is the same at every size
        factor, log_sd = combined.trait_m, combined.error_sd
    error = draw_method_error(traits.draws, estimator, log_sd, options, measured)
    record = _describe(used, options, measured)
    return Schedule(traits, estimator, error, factor, factor, options=options, record=record)


def _scale_schedule(
    schedule: Schedule, measured: Measured, recommended: Recommended | None, combined: Level | None
) -> Schedule:
    """Scale to the target, if there is one. That of the recommended shape is its own level."""
    options = schedule.options
    target = parse_target(options)
    if target is None:
        return schedule
    if target.value is not None:
        level = level_from_value(target.value, schedule)
    elif target.estimator == RECOMMENDED:
        level = _require_recommended(recommended, schedule.traits, options)
    elif target.estimator == COMBINED and combined is not None:
        level = combined.draw_errors(schedule.error.z)
    else:
        level = level_from_formula(_look_up(target.estimator or "", options, measured), schedule)
    scaled, scaling = meet_target(schedule, target, level)
    if target.is_adult_m and options.estimator == target.estimator == RECOMMENDED:
        return scaled
    return dataclasses.replace(scaled, record=scaled.record.model_copy(update={"scaling": scaling}))


def _require_recommended(
    recommended: Recommended | None, traits: Traits, options: MortalityOptions
) -> Level:
    if recommended is None:
        raise InputError(
            "There is too little to go on for a recommended M. Give `tmax`, von Bertalanffy's K, "
            "or a direct estimate as `direct_m`; or the length of the largest fish, with a fish's "
            f"`taxon`; or the ages of {LEAST_FISH} fish of each group, "
            f"with at most {MOST_IN_A_PLUS_GROUP:.0%} in a plus group."
        )
    say(gather_doubts(recommended.summaries))
    check_tmax_by_year(traits)
    if options.exploitation and not recommended.level.rests_on("ages"):
        warn_of_no_effect("exploitation", "unless the ages of a sample set the level")
    if options.tmax_from_other_stock and not recommended.level.rests_on("tmax"):
        warn_of_no_effect("tmax_from_other_stock", "without a `tmax` in years")
    return recommended.level


def choose_estimator(traits: Traits, options: MortalityOptions, measured: Measured) -> Estimator:
    """Look up the estimator that some options name, in the form that suits the traits."""
    estimator = _look_up(options.estimator, options, measured)
    if estimator.id == RECOMMENDED and not traits.has_length_at_age:
        return dataclasses.replace(estimator, function=recommended_shape_without_ages)
    lacks_a_level = any(name not in traits.draws for name in estimator.inputs if name != "L")
    if estimator.id in SHAPES and options.scale_to is not None and lacks_a_level:
        return dataclasses.replace(estimator, function=SHAPES[estimator.id], is_shape=True)
    return estimator


def _look_up(
    name: str | Callable[..., object], options: MortalityOptions, measured: Measured
) -> Estimator:
    estimator = lookup(name, measured)
    if estimator.id != TAXON_GROWTH.id:
        return estimator
    return for_taxon(estimator, parse_taxon(options.taxon, measured), measured)


def _describe(
    used: list[Estimator], options: MortalityOptions, measured: Measured
) -> MortalityRecord:
    """Record how M is made. ``used`` is its estimator, and then that of any target."""
    estimator = used[0]
    recipe = {name: getattr(options, name) for name in MortalityOptions.declared()} | {
        "estimator": estimator.id,
        "calibration": None if options.calibration is None else OWN_CALIBRATION,
        "scale_to": used[-1].id if callable(options.scale_to) else options.scale_to,
        "tmax": storable("tmax", options.tmax),
    }
    calibrated_on = measured.get("calibrated_on")
    is_measured = [
        x.error_source == "measured" or x.id in (COMBINED, TAXON_GROWTH.id) for x in used
    ]
    if options.is_calibrated_by_longevity and not any(is_measured):
        warn_of_no_effect("calibration", f"on {used[-1].id}, whose error it does not measure")
        calibrated_on = None
    by_length = options.calibration_by_length
    return MortalityRecord(
        recipe=plain(recipe),
        estimator=estimator.id,
        method_error=options.method_error,
        calibrated_on=calibrated_on,
        adjustment=measured.get("adjustments", {}).get(estimator.id),
        valid=None if by_length is None else CalibrationRecord.of(by_length).valid,
        taxa=measured["taxa"] if estimator.id == TAXON_GROWTH.id else None,
    )


# Checks


def check_options(options: MortalityOptions) -> None:
    """Refuse what can be refused before there are any draws."""
    options.checked()
    estimator = lookup(options.estimator, measured_errors(options.calibration))
    check_tmax(options.tmax)
    parse_direct_m(options.direct_m)
    parse_target(options)
    knows_its_error = estimator.log_sd is not None or estimator.id == COMBINED
    if not (knows_its_error or options.method_sd or options.method_error == "off"):
        raise InputError(
            "Nothing is known of the error of your estimator. Give `method_sd`, the SD of its "
            "error in ln M (Charnov's is 0.749), or set method_error='off'."
        )
    if estimator.id == RECOMMENDED and options.method_error == "independent":
        raise InputError(
            "The recommended M has one error for its level, so `method_error` cannot be "
            "'independent'. Use 'shared'."
        )
    if options.uses_recommended and options.is_calibrated_by_longevity:
        raise InputError(
            "The recommended M has errors of its own, so it cannot take a `calibration` by "
            "longevity. Leave that out, or use it with the `estimator` combined."
        )


def _check_range(estimator: Estimator, traits: Traits) -> None:
    """Warn when the level of M comes from a formula near its pole, or collapsing towards zero."""
    if estimator.varies or estimator.id in COMPOSITES:
        return
    inputs = Inputs(traits)
    estimator.evaluate(inputs)  # which names any input that is missing
    if estimator.has_broken_down(inputs).any():
        warn(
            "estimator-out-of-range",
            f"These inputs are outside the range of {estimator.id}, so its M may be far out. "
            "Choose another, such as recommended.",
            "estimator",
        )


def _compare_with_recommended(schedule: Schedule, recommendations: list[Recommendation]) -> None:
    """Warn if adult M lies outside the recommended interval, where longevity is known."""
    if schedule.traits.last_adult_age is None or (adult_m := schedule.trait_adult_m) is None:
        return
    medians = adult_m.median(SAMPLE)
    dims = [dim for dim in case_dims(schedule.traits.draws) if dim != "year"]
    places = list(each_place(schedule.traits.draws, dims))
    doubts = {}
    for at, place in places:
        M = float(medians.isel(place).mean())
        level = recommendation_at(recommendations, at)
        if level is not None and not level.low <= M <= level.high:
            doubts[label_of(at)] = Caveat(
                "adult-m-disagrees",
                f"Adult M ({rate(M)} a year) lies {'above' if level.high < M else 'below'} the 95% "
                f"interval of the recommended M, {rate(level.median)} "
                f"({interval(level.low, level.high)}). To use that, set `estimator` to "
                "recommended; or to keep this shape, set `scale_to` to recommended.",
                "scale_to",
            )
    warn_by_group(doubts, among=[label_of(at) for at, _ in places])


def _check_years_apart(schedule: Schedule) -> None:
    """Years that were fitted apart each take their level from their own growth, errors and all."""
    traits = schedule.traits
    has_one_level = (
        parse_target(schedule.options) is not None
        or traits.provenance.drifting
        or traits.has_weights_at_age
        or schedule.estimator.inputs.get("tmax")
    )
    if not traits.year_dims or has_one_level or schedule.adult_m is None:
        return
    M = schedule.adult_m.median(SAMPLE)
    if (M.max(traits.year_dims) > _MOST_RATIO_OF_YEARS * M.min(traits.year_dims)).any():
        warn(
            "each-year-own-level",
            f"Adult M runs from {rate(float(M.min()))} to {rate(float(M.max()))} over the years, "
            "since each year has its own K. That is mostly error in K, and no change in M. For M "
            "by year about one level, fit with `pooling` 'random-walk'.",
        )
