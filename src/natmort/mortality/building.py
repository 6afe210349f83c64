"""From draws and options to a schedule of M. Every schedule is made here, in this order."""

from collections.abc import Callable

import xarray as xr

from natmort.core.options import plain
from natmort.core.seeds import resolve_seed
from natmort.errors import InputError, collect_warnings
from natmort.estimators.catalogue import COMPOSITES, lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import CalibrationRecord, Measured, as_calibration, figures
from natmort.estimators.taxa import TAXON_GROWTH, for_taxon, parse_taxon
from natmort.mortality.combined_prior import with_current_prior
from natmort.mortality.longevity import check_tmax, with_some_tmax, with_tmax
from natmort.mortality.method_error import calibration_by_length, draw_error
from natmort.mortality.options import MortalityOptions
from natmort.mortality.record import MortalityRecord
from natmort.mortality.scaling import scaled, target_of
from natmort.mortality.schedule import Schedule
from natmort.traits.typed_value import storable

OWN_CALIBRATION = "own"  # what a recipe holds in place of the user's calibration


def check_options(options: MortalityOptions) -> None:
    """Refuse what can be refused before there are any draws."""
    options.checked()
    estimator = lookup(options.estimator, figures(options.calibration))
    check_tmax(options.tmax)
    target_of(options)
    if not (estimator.knows_its_error or options.method_sd or options.method_error == "off"):
        raise InputError(
            "Nothing is known of the error of your estimator. Give `method_sd`, the SD of its "
            "error in ln M (Charnov's is 0.749), or set method_error='off'."
        )


def build_schedule(draws: xr.Dataset, options: MortalityOptions) -> Schedule:
    if options.calibration is not None:  # several steps need it, so its file is read only once
        options = options.changed(calibration=as_calibration(options.calibration))
    check_options(options)
    seed = resolve_seed(options.seed)
    measured = figures(options.calibration)
    with collect_warnings() as warnings:
        estimator = estimator_for(options.estimator, options.taxon, measured)
        target = target_of(options)
        of_target = None
        if target is not None and target.estimator is not None:
            of_target = estimator_for(target.estimator, options.taxon, measured)
        used = [x for x in (estimator, of_target) if x is not None]

        draws = with_tmax(draws, options.tmax, seed)
        needs_prior = any(x.id in COMPOSITES for x in used)
        draws = with_current_prior(draws, options, measured, seed, needs_prior)
        # The oldest fish stands in for tmax only now, so that it never moves the combined prior.
        if any(x.inputs.get("tmax") for x in used) or (target is not None and not target.ages):
            draws = with_some_tmax(draws)

        error = draw_error(draws, estimator, options, measured, seed)
        record = _record(estimator, options, measured, seed)
        schedule = Schedule(draws, estimator, error, options, seed, record)
        if target is not None:
            schedule = scaled(schedule, target, of_target)
    return schedule.with_warnings(warnings)


def estimator_for(
    name: str | Callable[..., object], taxon: str | None, measured: Measured
) -> Estimator:
    estimator = lookup(name, measured)
    if estimator.id != TAXON_GROWTH.id:
        return estimator
    return for_taxon(estimator, parse_taxon(taxon, measured), measured)


def _record(
    estimator: Estimator, options: MortalityOptions, measured: Measured, seed: int
) -> MortalityRecord:
    recipe = {name: getattr(options, name) for name in MortalityOptions.declared()} | {
        "estimator": estimator.id,
        "calibration": None if options.calibration is None else OWN_CALIBRATION,
        "tmax": storable("tmax", options.tmax),
        "seed": seed,
    }
    by_length = calibration_by_length(options)
    return MortalityRecord(
        recipe=plain(recipe),
        estimator=estimator.id,
        method_error=options.method_error,
        valid=None if by_length is None else CalibrationRecord.of(by_length).valid,
        taxa=measured["taxa"] if estimator.id == TAXON_GROWTH.id else None,
    )
