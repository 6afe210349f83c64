"""The command that works from typed values."""

from pathlib import Path
from typing import Annotated

from natmort.cli import common
from natmort.cli.common import AsJson, Settings, command, finish, print_json
from natmort.cli.flags import as_flags, with_flags
from natmort.core.seeds import Seeded
from natmort.errors import InputError, collect_warnings
from natmort.growth.options import CurveOptions
from natmort.mortality.options import OF_THE_RECOMMENDED, EstimatorOptions
from natmort.results.spec import (
    CombiningOptions,
    GridOptions,
    Spec,
    TypedOptions,
    WeightsAtAgeOptions,
)
from natmort.traits.common_values import CommonValues, with_values_gathered
from natmort.traits.options import WeightColumns

# These change the prior. The other options of M shape only the schedule that --out holds.
_OF_THE_PRIOR = {"tmax", "taxon", "calibration"}
_NEED_OUT = ("estimator", "scale_to", "lengths", "ages")


@command
@with_flags(
    CommonValues,
    TypedOptions,
    WeightsAtAgeOptions,
    WeightColumns,
    CombiningOptions,
    CurveOptions,
    EstimatorOptions,
    GridOptions,
    Seeded,
    but={*CurveOptions.declared(), *WeightColumns.declared()}
    - {"curve", "equivalent_k", "weight_unit"},
)
def estimate(
    as_json: AsJson = False,
    out: Annotated[
        Path | None, common.option("DIR", "Write a result that can be exported.")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Combine every estimator that typed values allow into one prior.

    A value is a number, a mean and SD (0.2+-0.02), a 95% range (15..25), or several published
    values (0.18,0.2,0.25). The result in --out is the combined prior at every age, unless
    --estimator names a schedule. With --weights-at-age it is M by year and age.
    """
    from natmort.results import printouts
    from natmort.results.estimation import Estimation
    from natmort.workflows.resolving import resolve
    from natmort.workflows.running import carry_out

    settings = with_values_gathered(settings)
    if "weights_at_age" in settings:
        by_year = carry_out(resolve(None, Spec(**settings)), out)
        if as_json:
            print_json(by_year.as_dict())
        else:
            print(by_year)
        finish(True, out)
        return
    if not {"values", "tmax"} & set(settings):
        raise InputError("Give at least one input, such as --tmax 20 or --k 0.2.")
    if out is None and (unused := set(_NEED_OUT) & set(settings)):
        raise InputError(
            f"`{min(unused)}` shapes the result in --out. To narrow this table, use --estimators."
        )
    if "weights" in settings:
        settings.setdefault("combine", "mixture")
    of_the_schedule = {*EstimatorOptions.declared(), *GridOptions.declared()} - _OF_THE_PRIOR
    idle = dict.fromkeys(of_the_schedule, "without --out") if out is None else {}
    if out is None:
        idle |= dict.fromkeys(OF_THE_RECOMMENDED, "on the combined prior. Use recommend")
    with collect_warnings() as warnings:  # so that each is said once
        job = resolve(None, Spec(**settings), idle=idle)
        result = None if out is None else carry_out(job, out)
        estimation = (result and result.estimation) or Estimation.of(job.spec)
    if as_json:
        exported = {} if result is None else {"result": result.as_dict()}
        said = {"warnings": [caveat.as_dict() for caveat in warnings]}
        print_json(estimation.as_dict() | exported | said)
    elif result is None or (job.spec.estimator == "combined" and job.spec.scale_to is None):
        print(estimation)
    else:
        print(f"The result in {out}, which is what an export will hold:")
        print(printouts.adult_lines(result.at_age, as_flags), end="\n\n")
        print(printouts.m_at_age(result.at_age), end="\n\n")
        print(estimation)
    finish(True, out)
