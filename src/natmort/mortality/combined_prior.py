"""The combined prior as two more variables among the draws, which know what they rest on."""

import json
import zlib

import xarray as xr

from natmort.core.options import warn_of_no_effect
from natmort.core.provenance import Record
from natmort.core.traits import COMBINED_PRIOR
from natmort.errors import InputError, listing
from natmort.estimators.measured import Measured, shipped
from natmort.mortality.combining import PriorRecord, combine
from natmort.mortality.options import EstimatorOptions
from natmort.mortality.side_by_side import side_by_side

_CENTRE, _ERROR_SD = COMBINED_PRIOR


class RestsOn(Record):
    """``chosen`` marks a prior whose estimators or method the user picked.

    ``taxon`` is empty if none was given, and ``errors`` is a checksum of the measured errors.
    Release 0.1.0 recorded neither.
    """

    chosen: bool = False
    taxon: str | None = None
    errors: int | None = None


def with_prior(
    draws: xr.Dataset, prior: xr.Dataset, taxon: str | None, measured: Measured, chosen: bool
) -> xr.Dataset:
    """The draws with a prior among them, where the estimator "combined" finds it."""
    rests_on = RestsOn(chosen=chosen, taxon=taxon or "", errors=_checksum(measured))
    return draws.assign({_CENTRE: rests_on.onto(prior["M_trait"]), _ERROR_SD: prior["method_sd"]})


def with_current_prior(
    draws: xr.Dataset, options: EstimatorOptions, measured: Measured, seed: int, is_needed: bool
) -> xr.Dataset:
    """The draws with a combined prior that suits the options, or with none if it is not needed.

    A default prior is always made afresh. One that defaults cannot remake is kept, for as long as
    the options leave it true.
    """
    taxon = options.taxon
    if _CENTRE in draws:
        rests_on = RestsOn.of(draws[_CENTRE])
        has_default_errors = rests_on.errors == _checksum(shipped())
        can_be_remade = not rests_on.chosen and (
            has_default_errors or options.calibration is not None
        )
        if not _is_outdated(rests_on, options, measured) and not (can_be_remade and is_needed):
            return draws
        if is_needed and rests_on.chosen:
            raise InputError(
                "This combined prior rests on your own choice of estimators or method. To change "
                "its tmax, taxon or calibration, run the estimate again with the new value."
            )
        if is_needed and not can_be_remade and rests_on.errors is not None:
            raise InputError("This combined prior used your own `calibration`. Pass it again.")
        taxon = taxon or rests_on.taxon or None
        draws = draws.drop_vars(COMBINED_PRIOR)
    if not is_needed:
        return draws
    prior = combine(side_by_side(draws, None, taxon, measured, seed))
    if options.estimator not in measured.get("adjustments", ()):
        check_calibration_counts(prior, measured)
    return with_prior(draws, prior, taxon, measured, chosen=False)


def check_calibration_counts(prior: xr.Dataset, measured: Measured) -> None:
    """Say so if a calibration by length moves none of the estimators in a prior."""
    adjusted = measured.get("adjustments", ())
    weights = PriorRecord.of(prior).weights
    if adjusted and not any(weights.get(name) for name in adjusted):
        reason = f"on the combined prior: one by length moves only {listing(adjusted)}"
        warn_of_no_effect("calibration", reason)


def _is_outdated(rests_on: RestsOn, options: EstimatorOptions, measured: Measured) -> bool:
    has_new_taxon = options.taxon is not None and options.taxon != rests_on.taxon
    has_new_errors = options.calibration is not None and _checksum(measured) != rests_on.errors
    return options.tmax is not None or has_new_taxon or has_new_errors


def with_known_taxon(draws: xr.Dataset, taxon: str | None) -> xr.Dataset:
    """Fill in the taxon of a prior from release 0.1.0, from the options of the M that holds it."""
    if _CENTRE not in draws or RestsOn.of(draws[_CENTRE]).taxon is not None:
        return draws
    return draws.assign({_CENTRE: RestsOn(taxon=taxon or "").onto(draws[_CENTRE])})


def _checksum(measured: Measured) -> int:
    return zlib.crc32(json.dumps([measured["errors"], measured["taxa"]], sort_keys=True).encode())
