"""The command that works from typed values."""

from pathlib import Path
from typing import Annotated

from natmort.cli import common
from natmort.cli.common import AsJson, Settings, command, finish, print_json
from natmort.cli.flags import as_flags, with_flags
from natmort.core.seeds import Seeded
from natmort.errors import InputError
from natmort.estimators.catalogue import COMBINED, RECOMMENDED
from natmort.growth.options import CurveOptions
from natmort.mortality.options import EstimatorOptions
from natmort.results import printouts
from natmort.results.result import Result
from natmort.results.spec import (
    CombiningOptions,
    GridOptions,
    TypedOptions,
    WeightsAtAgeOptions,
)
from natmort.traits.common_values import CommonValues, with_values_gathered
from natmort.traits.options import WeightColumns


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
    """Give M from typed values, with every estimator that they allow beside it.

    A value is a number, a mean and SD (0.2+-0.02), a 95% range (15..25), or several published
    values (0.18,0.2,0.25). The answer is the recommended M; or with --estimators or --combine,
    their combined prior; or that of any --estimator. With --weights-at-age it is M by year and age.
    """
    from natmort.workflows import running

    settings = with_values_gathered(settings)
    if not {"values", "tmax", "direct_m", "weights_at_age"} & set(settings):
        raise InputError("Give at least one input, such as --tmax 20 or --k 0.2.")
    if "weights" in settings:
        settings.setdefault("combine", "mixture")
    result = running.run(None, out=out, **settings)
    if as_json:
        print_json(_as_dict(result))
    else:
        print(_printout(result))
    finish(True, out)


def _as_dict(result: Result) -> dict[str, object]:
    """That of any result, with the estimators. It is under ``result`` too, if that was written."""
    whole = result.as_dict()
    if result.estimation is None:
        return whole
    return whole | result.estimation.as_dict() | ({"result": whole} if result.folder else {})


def _printout(result: Result) -> str:
    estimation = result.estimation
    if estimation is None:
        return result.printout(as_flags, with_tables=result.spec.estimator != RECOMMENDED)
    if result.spec.estimator == COMBINED and result.spec.scale_to is None:
        answer = [[estimation.answer()], printouts.notes_lines(result.notes, as_flags)]
    else:
        answer = [[result.printout(as_flags, with_tables=False)]]
        if result.spec.estimator != RECOMMENDED or result.spec.scale_to is not None:
            answer.append([printouts.m_at_age(result.at_age)])
    return printouts.joined([*answer, [estimation.formulas(as_flags)]])
