"""Scaling a schedule, draw by draw, so that its level meets a target and its shape stays."""

import dataclasses
import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from natmort.core.draws import SAMPLE, share
from natmort.core.priors import Prior
from natmort.errors import InputError, number, warn
from natmort.estimators.catalogue import lookup
from natmort.estimators.definition import Estimator
from natmort.mortality.longevity import maturity_age
from natmort.mortality.schedule import Schedule
from natmort.traits.published import parse_value


@dataclass(frozen=True)
class Target:
    """A mean M, a share that survives, or an estimator; over no, one or two stated ages."""

    text: str
    ages: tuple[float, ...]
    estimator: str | None = None
    survival: bool = False
    value: float = 0.0
    law: Prior | None = None


def parse_target(scale_to: Any, scale_ages: Any) -> Target:
    listed = [] if scale_ages is None else np.atleast_1d(scale_ages).tolist()
    ages = tuple(number("scale_ages", age) for age in listed)
    if len(ages) > 2 or min(ages, default=0) < 0 or (len(ages) == 2 and ages[0] >= ages[1]):
        raise InputError(f"scale_ages is one reference age, or a first and a last, not {listed}.")
    text = str(scale_to).strip()
    if re.fullmatch(r"[A-Za-z]\w*", text):
        if text != "combined" and lookup(text).varies:
            raise InputError(f"{text} changes with size, so it is no target. Try hamel_cope_tmax.")
        return Target(text, ages, estimator=text)
    kind, value = text.split("=", 1) if re.match(r"\w+\s*=", text) else ("mean", text)
    survival = kind.strip() == "survival"
    if kind.strip() not in ("mean", "survival") or (survival and len(ages) == 1):
        raise InputError(
            f"scale_to cannot be {text!r}. Give an estimator's id, a mean M such as 0.2 or "
            "0.2±0.05, or survival=0.01 over a range of ages."
        )
    return Target(
        text, ages, None, survival, *parse_value("survival" if survival else "scale_to", value)
    )


def scaled(schedule: Schedule, target: Target, estimator: Estimator) -> Schedule:
    """A factor for each draw, which cancels a shared error and leaves the target's."""
    start, stop, origin = _ages(schedule, target)
    points = schedule.recipe["scale_by"] == "points"
    if points and (len(target.ages) != 2 or target.survival or any(a % 1 for a in target.ages)):
        raise InputError("scale_by 'points' needs a mean M, and a first and last whole age.")
    if schedule.recipe["method_error"] == "independent":
        raise InputError("Independent method errors cannot be scaled. Use 'shared' or 'smooth'.")

    def mean(trait: bool) -> Any:
        if points or len(target.ages) == 1:
            ages = xr.DataArray(np.arange(start, stop + 0.5), dims="point")
            return (schedule.trait if trait else schedule.mortality)(age=ages).mean("point")
        return schedule.hazard(start, stop, trait=trait) / (stop - start)

    level: Any = schedule.error["level"]
    if target.estimator:
        centre = estimator.evaluate(schedule.inputs())
        sd = schedule.draws["M_combined_sd"] if estimator.id == "combined" else estimator.log_sd
        drawn = centre * np.exp(level * sd)
    else:
        centre = drawn = xr.DataArray(target.value)
        if target.law is not None:
            centre = xr.DataArray(target.law.quantile(0.5))
            drawn = level.copy(data=target.law.quantile(special.ndtr(level.values)))
        else:
            warn(
                f"M was scaled to a fixed target ({target.text}), so its intervals hold only if "
                "that target is exactly right. Give it an SD, or scale to an estimator."
            )
        if target.survival:
            centre, drawn = (-np.log(x) / (stop - start) for x in (centre, drawn))
    error = schedule.error.assign(trait_factor=centre / mean(True))
    if schedule.recipe["method_error"] != "off":
        error["factor"] = drawn / mean(False)
    first, last = (float(np.median(age)) for age in (start, stop))
    note = {"target": target.text, "first_age": first, "last_age": last, "ages_are": origin}
    error = error.transpose(*SAMPLE, ...).assign_attrs(scaling=json.dumps(note))
    return dataclasses.replace(schedule, error=error)


def _ages(schedule: Schedule, target: Target) -> tuple[Any, Any, str]:
    if target.ages:
        return target.ages[0], target.ages[-1], "as given"
    mature, what = maturity_age(schedule.draws)
    if mature is None:
        raise InputError("Scaling needs a range of ages. Give scale_ages, or tmat.")
    start, stop = mature.median(SAMPLE), schedule.draws["tmax"]
    short, source = stop <= start, stop.attrs.get("source", "given")
    if short.mean(SAMPLE).max() > 0.05:
        raise InputError(
            f"tmax is not above {what} ({float(start.max()):.3g} years) in {share(short)} of the "
            "draws, so there are no adult ages to scale over. Check tmax, or give scale_ages."
        )
    if short.any():
        warn(
            f"In {share(short)} of the draws tmax is below {what}, so those are scaled at that age."
        )
        stop = stop.where(~short, start + 1e-6)
    return start, stop, f"from {what} to tmax ({source})"
