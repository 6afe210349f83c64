"""Scaling a schedule, draw by draw, so that its level meets a target and its shape stays."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from natmort.core.options import OWN
from natmort.core.traits import SAMPLE, share
from natmort.errors import InputError, warn
from natmort.estimators.catalogue import RECOMMENDED, lookup
from natmort.estimators.definition import Estimator
from natmort.mortality.longevity import maturity_age, source_of_tmax, year_dims
from natmort.mortality.options import EstimatorOptions
from natmort.mortality.record import Scaling
from natmort.mortality.schedule import DrawnLevel, Schedule
from natmort.traits.typed_value import Value, parse_value

_MOST_WITH_NO_ADULTS = 0.05  # of the draws, whose tmax may fall below their age at maturity


@dataclass(frozen=True)
class Target:
    """An estimator, a mean M, or a share that survives; over no, one or two stated ages.

    With ``ends_at_tmax``, the one age is the first, and the last is each draw's tmax.
    """

    text: str
    ages: tuple[float, ...]
    ends_at_tmax: bool
    estimator: str | None = None
    value: Value | None = None
    is_survival: bool = False

    @property
    def is_at_one_age(self) -> bool:
        return len(self.ages) == 1 and not self.ends_at_tmax

    @property
    def needs_tmax(self) -> bool:
        return self.ends_at_tmax or not self.ages


class _Span(NamedTuple):
    start: xr.DataArray
    stop: xr.DataArray
    description: str


def target_of(options: EstimatorOptions) -> Target | None:
    if options.scale_to is None:
        return None
    ages, ends_at_tmax = _stated_ages(options.scale_ages)
    text = (
        lookup(options.scale_to).id if callable(options.scale_to) else str(options.scale_to).strip()
    )
    if OWN in text or re.fullmatch(r"[A-Za-z]\w*", text):
        name = text.split(OWN)[0].strip()
        if text != RECOMMENDED and lookup(text).varies:
            raise InputError(f"{name} changes with size, so it is no target. Try hamel_cope_tmax.")
        shown = f"your function {name}" if OWN in text else name
        return Target(shown, ages, ends_at_tmax, estimator=text)
    kind, value = text.split("=", 1) if re.match(r"\w+\s*=", text) else ("mean", text)
    is_survival = kind.strip() == "survival"
    if is_survival and len(ages) == 1 and not ends_at_tmax:
        raise InputError(
            f"Survival is over a range of ages, but `scale_ages` is the one age {ages[0]:g}. Give "
            "it a first and a last."
        )
    if kind.strip() not in ("mean", "survival"):
        raise InputError(
            f"`scale_to` cannot be {text!r}. Give an estimator's id, a mean M such as 0.2 or "
            "0.2±0.05, or survival=0.01 over a range of ages."
        )
    parsed = parse_value("survival" if is_survival else "scale_to", value)
    return Target(text, ages, ends_at_tmax, value=parsed, is_survival=is_survival)


def _stated_ages(given: float | Sequence[float | str] | None) -> tuple[tuple[float, ...], bool]:
    """The ages that are numbers, and whether the last is tmax."""
    stated = [] if given is None else given if isinstance(given, Sequence) else [given]
    ends_at_tmax = len(stated) == 2 and stated[1] == "tmax"
    ages = tuple(float(age) for age in stated if not isinstance(age, str))
    is_in_order = len(ages) < 2 or ages[0] < ages[1]
    if (
        len(ages) + ends_at_tmax != len(stated)
        or len(stated) > 2
        or not is_in_order
        or min(ages, default=0) < 0
    ):
        raise InputError(
            f"`scale_ages` is one reference age, or a first and a last, not {list(stated)}."
        )
    return ages, ends_at_tmax


def scaled(schedule: Schedule, target: Target, level: DrawnLevel) -> Schedule:
    """A factor for each draw, which cancels a shared error and leaves the target's."""
    options = schedule.options
    span = _span(schedule, target)
    has_whole_ends = len(target.ages) == 2 and not any(age % 1 for age in target.ages)
    if options.scale_by == "points" and (target.is_survival or not has_whole_ends):
        raise InputError("`scale_by` 'points' needs a mean M, and a first and last whole age.")
    if options.method_error == "independent":
        raise InputError("Independent method errors cannot be scaled. Use 'shared' or 'smooth'.")

    def mean_m(trait: bool) -> xr.DataArray:
        if options.scale_by == "hazard" and not target.is_at_one_age:
            return schedule.hazard(span.start, span.stop, trait=trait) / (span.stop - span.start)
        ages = xr.DataArray(np.arange(target.ages[0], target.ages[-1] + 0.5), dims="point")
        return (schedule.trait if trait else schedule.mortality)(age=ages).mean("point")

    # Years share one factor, so that M follows their sizes about one level. But groups that
    # happen to be years each meet any other target than the recommended M, as all groups do.
    shared = [x for x in year_dims(schedule.draws) if x != "group" or options.uses_recommended]
    if set(year_dims(schedule.draws)) - set(shared):
        warn(
            "each-year-scaled",
            "Each year was scaled to the target alone, which removes any difference in level "
            "between them. To keep that, fit with `pooling` 'random-walk'.",
            "scale_to",
        )

    def factor(wanted: xr.DataArray, trait: bool) -> xr.DataArray:
        if target.is_survival:
            wanted = -xr.ufuncs.log(wanted) / (span.stop - span.start)
        wanted, found = xr.broadcast(wanted, mean_m(trait))
        return wanted.mean(shared) / found.mean(shared)

    error = schedule.error.assign(trait_factor=factor(level.trait, trait=True))
    if options.method_error != "off":
        error["factor"] = factor(level.drawn, trait=False)
    scaling = Scaling(
        target=target.text,
        first_age=float(span.start.median()),
        last_age=float(span.stop.median()),
        ages_are=span.description,
        by_group=_ages_by_group(span),
    )
    record = schedule.record.model_copy(update={"scaling": scaling})
    return dataclasses.replace(schedule, error=error.transpose(*SAMPLE, ...), record=record)


def _ages_by_group(span: _Span) -> dict[str, tuple[float, float]] | None:
    ends = xr.Dataset({"first": span.start, "last": span.stop})
    if ends.sizes.get("group", 1) == 1:
        return None
    first, last = xr.broadcast(*ends.median(set(ends.dims) - {"group"}).values())
    return {
        str(group): (float(start), float(stop))
        for group, start, stop in zip(ends["group"].values, first, last, strict=True)
    }


def level_of_target(schedule: Schedule, target: Target, estimator: Estimator | None) -> DrawnLevel:
    z = schedule.error["level"]
    if estimator is not None:
        centre = estimator.evaluate(schedule.inputs())
        if not estimator.knows_its_error:
            warn(
                "fixed-target",
                f"M was scaled to {target.text}, whose error is unknown, so its intervals hold "
                "only if that is exactly right. To state its error, register it as an estimator.",
                "scale_to",
            )
        return DrawnLevel(centre, centre * np.exp(z * estimator.error_sd(schedule.draws)))
    assert target.value is not None
    if law := target.value.law:
        drawn = z.copy(data=law.quantile(special.ndtr(z.values)))
        return DrawnLevel(xr.DataArray(law.median), drawn)
    warn(
        "fixed-target",
        f"M was scaled to a fixed target ({target.text}), so its intervals hold only if that "
        "target is exactly right. Give it an SD, or scale to an estimator.",
        "scale_to",
    )
    return DrawnLevel(xr.DataArray(target.value.point), xr.DataArray(target.value.point))


def _span(schedule: Schedule, target: Target) -> _Span:
    """The ages that were stated, or else those from maturity to tmax."""
    if not target.needs_tmax:
        return _Span(xr.DataArray(target.ages[0]), xr.DataArray(target.ages[-1]), "as given")
    if target.ends_at_tmax:
        start = xr.DataArray(target.ages[0])
        what = "the first of the ages"
    else:
        mature, what = maturity_age(schedule.growth)
        if mature is None:
            raise InputError("Scaling needs a range of ages. Give `scale_ages`, or tmat.")
        start = mature.median(SAMPLE)
    stop = schedule.draws["tmax"]
    has_no_adults = stop <= start
    if has_no_adults.mean(SAMPLE).max() > _MOST_WITH_NO_ADULTS:
        raise InputError(
            f"tmax is not above {what} ({float(start.max()):.3g} years) in {share(has_no_adults)} "
            "of the draws, so there are no adult ages to scale over. Check `tmax`, or give "
            "`scale_ages`."
        )
    if has_no_adults.any():
        warn(
            "tmax-below-maturity",
            f"In {share(has_no_adults)} of the draws `tmax` is below {what}, so those are scaled "
            "at that age.",
        )
        stop = stop.where(~has_no_adults, start + 1e-6)
    return _Span(start, stop, f"from {what} to tmax ({source_of_tmax(schedule.draws)})")
