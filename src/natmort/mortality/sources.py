"""What M can be asked of: draws, or an earlier M or result, which keeps its own options.

A change of options, or more traits in a list, gives what one direct call would have given.
"""

from collections.abc import Sequence

import xarray as xr

from natmort.core.draws import as_draws
from natmort.core.options import OWN
from natmort.core.types import DrawsSource, Fit, HasDraws
from natmort.errors import InputError, collect_warnings
from natmort.estimators.catalogue import lookup
from natmort.mortality.building import build_schedule
from natmort.mortality.options import MortalityOptions
from natmort.mortality.packing import Packed, m_dataset_in
from natmort.mortality.schedule import Schedule

_Single = Fit | HasDraws | xr.Dataset


def schedule_of(source: DrawsSource, asked: MortalityOptions) -> Schedule:
    earlier, others = split(source)
    if earlier is not None and not others and not _changes(asked, earlier):
        return earlier.schedule()
    options = asked if earlier is None else _laid_over(asked, earlier)
    with collect_warnings() as warnings:
        options.checked().warn_of_idle(among=asked.given)
        draws = traits_of(earlier, others)
    if earlier is not None and asked.tmax is None and options.tmax is not None and "tmax" in draws:
        raise InputError("This M has a tmax, and so do the draws beside it. Give `tmax` alone.")
    return build_schedule(draws, options).with_warnings(warnings)


def split(source: DrawsSource | None) -> tuple[Packed | None, list[_Single]]:
    """The earlier M among some sources, if there is one; and the rest."""
    parts = _flattened([] if source is None else [source])
    if source is not None and not parts:
        as_draws(source)  # which refuses an empty list by name
    datasets = [m_dataset_in(part) for part in parts]
    earlier = [dataset for dataset in datasets if dataset is not None]
    if len(earlier) > 1:
        raise InputError(
            "Only one M or result can be joined to other draws. Pass the others' draws."
        )
    others = [part for part, dataset in zip(parts, datasets, strict=True) if dataset is None]
    return Packed.of(earlier[0]) if earlier else None, others


def _flattened(sources: Sequence[DrawsSource]) -> list[_Single]:
    parts: list[_Single] = []
    for source in sources:
        parts += _flattened(source) if isinstance(source, list | tuple) else [source]  # type: ignore[list-item]
    return parts


def traits_of(
    earlier: Packed | None, others: Sequence[_Single], has_new_tmax: bool = False
) -> xr.Dataset:
    """All the traits, joined. A new tmax among the others replaces the earlier one."""
    if earlier is None:
        return as_draws(list(others))
    try:
        lookup(earlier.options.estimator)
    except InputError:  # it was the user's own, in another process, and so cannot be checked
        pass
    else:
        earlier.schedule()
    traits = earlier.traits.drop_vars("tmax", errors="ignore") if has_new_tmax else earlier.traits
    return as_draws([traits, *others])


def _changes(asked: MortalityOptions, earlier: Packed) -> set[str]:
    """The options that are asked for and differ. A calibration cannot be compared, so it does."""
    given = asked.as_changes
    for name in ("estimator", "scale_to"):
        if callable(given.get(name)):
            given[name] = lookup(given[name]).id
    return {
        name
        for name, value in given.items()
        if name == "calibration" or value != getattr(earlier.options, name)
    }


def _laid_over(asked: MortalityOptions, earlier: Packed) -> MortalityOptions:
    if earlier.is_calibrated and asked.calibration is None:
        raise InputError("This M used your own `calibration`. To change anything, pass it again.")
    kept = earlier.options
    if "estimator" in _changes(asked, earlier) and not _is_passed_again(asked, earlier):
        kept = kept.changed(method_sd=None)  # that was the error of the other estimator
    return kept.changed(**asked.as_changes)


def _is_passed_again(asked: MortalityOptions, earlier: Packed) -> bool:
    """Whether a function has the name of the one that a saved M came from."""
    name = getattr(asked.estimator, "__name__", "<lambda>")
    return name != "<lambda>" and str(earlier.options.estimator).startswith(f"{name} {OWN}")
