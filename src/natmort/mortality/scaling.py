"""What ``scale_to`` and ``scale_ages`` ask for, as a level and a span of ages for a schedule."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from natmort.core.options import OWN
from natmort.core.traits import SAMPLE, share
from natmort.errors import InputError, choose, collect_warnings, warn
from natmort.estimators.catalogue import COMPOSITES, ESTIMATORS, RECOMMENDED, lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.mortality.level import Level
from natmort.mortality.options import EstimatorOptions
from natmort.mortality.record import Scaling
from natmort.mortality.schedule import Schedule, Span
from natmort.traits.life_history import Traits
from natmort.traits.typed_value import Value, parse_value

_MOST_WITH_NO_ADULTS = 0.05  # of the draws, whose tmax may fall below their age at maturity


@dataclass(frozen=True)
class Target:
    """What M is scaled to: an estimator, a value of M, or a share that survives.

    ``ages`` is empty for adult M, or has a reference age, or a first and a last. With
    ``ends_at_tmax`` it has the first, and the last is each draw's tmax.
    """

    text: str
    ages: tuple[float, ...] = ()
    ends_at_tmax: bool = False
    estimator: str | None = None
    value: Value | None = None
    is_survival: bool = False

    @property
    def is_adult_m(self) -> bool:
        return not self.ages and not self.is_survival

    @property
    def needs_tmax(self) -> bool:
        return self.ends_at_tmax or (self.is_survival and not self.ages)


def parse_target(options: EstimatorOptions) -> Target | None:
    """Read the target. The recommended shape has the recommended level, unless it has another."""
    if options.scale_to is None:
        return Target(RECOMMENDED, estimator=RECOMMENDED) if options.uses_recommended else None
    ages, ends_at_tmax = _parse_ages(options.scale_ages)
    text = (
        lookup(options.scale_to).id if callable(options.scale_to) else str(options.scale_to).strip()
    )
    if OWN in text or re.fullmatch(r"[A-Za-z]\w*", text):
        name = text.split(OWN)[0].strip()
        if OWN not in text:
            choose("`scale_to`", text, [*COMPOSITES, *ESTIMATORS])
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
            f"`scale_to` cannot be {text!r}. Give an estimator's id, an M such as 0.2 or "
            "0.2±0.05, or survival=0.01 over a range of ages."
        )
    parsed = parse_value("survival" if is_survival else "scale_to", value)
    return Target(text, ages, ends_at_tmax, value=parsed, is_survival=is_survival)


def _parse_ages(given: float | Sequence[float | str] | None) -> tuple[tuple[float, ...], bool]:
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


def level_from_formula(estimator: Estimator, schedule: Schedule) -> Level:
    """An estimator's M, with its own error if that is known."""
    log_m = xr.ufuncs.log(estimator.evaluate(Inputs(schedule.traits)))
    return Level(log_m, estimator.log_sd or 0.0).draw_errors(schedule.error.z)


def level_from_value(value: Value, schedule: Schedule) -> Level:
    """A typed M or share, with the error of its own distribution."""
    log_m = xr.ufuncs.log(xr.DataArray(value.median))
    if value.law is None:
        return Level(log_m, 0.0)
    z = schedule.error.z
    log_error = xr.ufuncs.log(z.copy(data=value.law.quantile(special.ndtr(z.values)))) - log_m
    return Level(log_m, float(log_error.std()), log_error=log_error)


def meet_target(schedule: Schedule, target: Target, level: Level) -> tuple[Schedule, Scaling]:
    """Scale a schedule so that its level is the target's, and describe how that was done."""
    traits = schedule.traits
    is_fixed = not xr.DataArray(level.error_sd).any()
    span, ages_are = _find_span(target, traits, schedule.options.scale_by == "points")
    scaling = Scaling(target=target.text, is_fixed=is_fixed and not level.log_m.std() > 1e-9)
    if span is not None:
        scaling = scaling.model_copy(update=_describe_span(span) | {"ages_are": ages_are})
    if span is not None and target.is_survival:  # as a mean M, which is -ln(survival) / years
        trait_m, m = (
            -xr.ufuncs.log(x) / (span.stop - span.start) for x in (level.trait_m, level.m)
        )
        log_error = xr.ufuncs.log(m / trait_m)
        level = dataclasses.replace(level, log_m=xr.ufuncs.log(trait_m), log_error=log_error)
    shared = _dims_of_one_factor(target, traits)
    if shared != traits.year_dims:
        warn(
            "each-year-own-level",
            "Each year was scaled to the target alone, which removes any difference in level "
            "between them. To keep that, fit with `pooling` 'random-walk'.",
            "scale_to",
        )
    scaled = schedule.scale_to(level, span, shared)
    if is_fixed:
        warn(
            "fixed-target",
            f"M was scaled to {target.text}, which has no error, so M's intervals hold only if "
            "that is exactly right. Give it an SD, or scale to an estimator whose error is known.",
            "scale_to",
        )
    return scaled, scaling


def _dims_of_one_factor(target: Target, traits: Traits) -> list[str]:
    """Years share a factor. Those that are groups each meet any target but the recommended M."""
    return [x for x in traits.year_dims if x != "group" or target.estimator == RECOMMENDED]


def factor_for_age_classes(
    schedule: Schedule, M_of_classes: Callable[[xr.DataArray], xr.DataArray], step: float
) -> xr.DataArray | None:
    """Each draw's factor that makes a target at whole ages hold for those age classes.

    A schedule meets its target at exact ages. A model has classes of ``step`` years, and
    ``M_of_classes`` gives M in those that begin at some ages. A mean over ages 2 to 14 is then
    over the classes 2 to 14. Survival from 2 to 14 is through the classes 2 to 13.
    """
    ages, ends_at_tmax = _parse_ages(schedule.options.scale_ages)
    if schedule.record.scaling is None or not ages or any(age % 1 for age in ages):
        return None
    text = schedule.record.scaling.target  # not parsed again, as it may be a function that is gone
    target = Target(
        text, ages, ends_at_tmax, text, is_survival=bool(re.match(r"survival *=", text))
    )
    with collect_warnings(mute=True):  # the result has them already
        span, _ = _find_span(target, schedule.traits, schedule.options.scale_by == "points")
    assert span is not None
    start, stop = target.ages[0], span.stop + (0 if target.is_survival else 1)
    begins = xr.DataArray(step * np.arange(start // step, float(stop.max()) / step), dims="age")
    years_within = (xr.ufuncs.minimum(stop, begins + step) - begins.clip(min=start)).clip(min=0)
    in_classes = xr.dot(M_of_classes(begins), years_within, dim="age") / (stop - start)
    shared = _dims_of_one_factor(target, schedule.traits)
    return schedule.mean_over(span).mean(shared) / in_classes.mean(shared)


def _find_span(target: Target, traits: Traits, by_points: bool) -> tuple[Span | None, str]:
    """The ages that were stated; or for survival, those from maturity to tmax; or else none."""
    has_whole_ends = len(target.ages) == 2 and not any(age % 1 for age in target.ages)
    if by_points and (target.is_survival or not has_whole_ends):
        raise InputError("`scale_by` 'points' needs a mean M, and two whole `scale_ages`.")
    if target.is_adult_m:
        return None, ""
    if target.estimator == RECOMMENDED:
        _check_ages_are_adult(target.ages[0], traits)
    if not target.needs_tmax:
        first, last = xr.DataArray(target.ages[0]), xr.DataArray(target.ages[-1])
        return Span(first, last, by_points or len(target.ages) == 1), "as given"
    if target.ends_at_tmax:
        start, what = xr.DataArray(target.ages[0]), "the first of the ages"
    elif traits.maturity is not None:
        start, what = traits.maturity.age.median(SAMPLE), traits.maturity.description
    else:
        raise InputError("Survival is over a range of ages. Give `scale_ages`, or tmat.")
    stop = traits.draws["tmax"]
    has_no_adults = stop <= start
    if has_no_adults.mean(SAMPLE).max() > _MOST_WITH_NO_ADULTS:
        raise InputError(
            f"tmax is not above {what} ({float(start.max()):.3g} years) in {share(has_no_adults)} "
            "of the draws, so there are no ages to scale over. Check `tmax`, or give `scale_ages`."
        )
    if has_no_adults.any():
        warn(
            "inputs-disagree",
            f"In {share(has_no_adults)} of the draws `tmax` is below {what}, so those are scaled "
            "at that age.",
        )
        stop = stop.where(~has_no_adults, start + 1e-6)
    return Span(start, stop), f"from {what} to tmax ({traits.tmax_source})"


def _check_ages_are_adult(first: float, traits: Traits) -> None:
    if traits.maturity is not None and first < (mature := float(traits.maturity.age.median())) / 2:
        warn(
            "estimator-out-of-range",
            f"The recommended M is that of adults, but `scale_ages` starts at {first:g}, long "
            f"before {traits.maturity.description} ({mature:.2g}). So adults get less than it. "
            "Leave out `scale_ages`.",
        )


def _describe_span(span: Span) -> dict[str, object]:
    """The typical first and last age, and each group's if they differ."""
    ends = xr.Dataset({"first_age": span.start, "last_age": span.stop})
    described: dict[str, object] = {str(name): float(x.median()) for name, x in ends.items()}
    if ends.sizes.get("group", 1) > 1:
        first, last = xr.broadcast(*ends.median(set(ends.dims) - {"group"}).values())
        pairs = zip(first.values.tolist(), last.values.tolist(), strict=True)
        described["by_group"] = dict(zip(map(str, ends["group"].values), pairs, strict=True))
    return described
