"""The command that works from typed values."""

from pathlib import Path
from typing import Annotated, ClassVar

from natmort.cli import common
from natmort.cli.common import AsJson, Settings, command, finish, print_json
from natmort.cli.flags import with_flags
from natmort.core.options import Options, option
from natmort.core.seeds import Seeded
from natmort.errors import InputError, collect_warnings
from natmort.mortality.options import EstimatorOptions
from natmort.results.spec import CombiningOptions, GridOptions, Spec, TypedOptions

# These change the prior. The other options of M shape only the schedule that --out holds.
_OF_THE_PRIOR = {"tmax", "taxon", "calibration"}
_NEED_OUT = ("estimator", "scale_to", "lengths", "ages")


class _CommonValues(Options):
    """The usual ``values``, each with a flag of its own."""

    heading: ClassVar[str] = "Typed values"

    k: str | None = option(None, "Von Bertalanffy's K.", "PER_YEAR")
    linf: str | None = option(None, "Asymptotic length.", "CM")
    t0: str | None = option(None, "The age at length zero.", "YEARS")
    l0: str | None = option(None, "Length at birth, in place of t0.", "CM")
    tmat: str | None = option(None, "Age at 50% maturity.", "YEARS")
    lmat: str | None = option(None, "Length at 50% maturity.", "CM")
    gsi: str | None = option(None, "Ovary weight over somatic weight.", "FRACTION")
    temperature: str | None = option(None, "Mean water temperature.", "CELSIUS")
    length: str | None = option(None, "A length at which to estimate M.", "CM")
    age: str | None = option(None, "An age at which to estimate M.", "YEARS")
    weight: str | None = option(None, "A wet weight at which to estimate M.", "GRAMS")
    dry_weight: str | None = option(None, "Its dry weight, if not a fifth of the wet.", "GRAMS")
    lw_a: str | None = option(None, "a in W = a L^b, for grams and cm.", "A")
    lw_b: str | None = option(None, "b in W = a L^b.", "B")


@command
@with_flags(_CommonValues, TypedOptions, CombiningOptions, EstimatorOptions, GridOptions, Seeded)
def estimate(
    as_json: AsJson = False,
    out: Annotated[
        Path | None, common.option("DIR", "Write a result that can be exported.")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Run every estimator that typed values allow, and combine them into one prior.

    A value is a number, a mean and SD (0.2+-0.02), a 95% range (15..25), or several published
    values (0.18,0.2,0.25). The result in --out is the combined prior at every age, unless
    --estimator names a schedule.
    """
    from natmort.results.estimation import Estimation
    from natmort.workflows.resolving import resolve
    from natmort.workflows.running import carry_out

    values = {name: settings.pop(name) for name in _CommonValues.declared() if name in settings}
    settings["values"] = values | settings.get("values", {})
    if not settings["values"] and "tmax" not in settings:
        raise InputError("Give at least one input, such as --tmax 20 or --k 0.2.")
    if out is None and (unused := set(_NEED_OUT) & set(settings)):
        raise InputError(
            f"`{min(unused)}` shapes the result in --out. To narrow this table, use --estimators."
        )
    if "weights" in settings:
        settings.setdefault("combine", "mixture")
    of_the_schedule = {*EstimatorOptions.declared(), *GridOptions.declared()} - _OF_THE_PRIOR
    idle = dict.fromkeys(of_the_schedule, "without --out") if out is None else {}
    with collect_warnings() as warnings:  # so that each is said once
        job = resolve(None, Spec(**settings), idle=idle)
        if out is not None:
            carry_out(job, out)
        estimation = Estimation.of(job.spec)
    if as_json:
        print_json(estimation.as_dict() | {"warnings": [caveat.as_dict() for caveat in warnings]})
    else:
        print(estimation)
    finish(True, out)
