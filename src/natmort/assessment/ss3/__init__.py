"""The M and the growth of a Stock Synthesis 3.30 model.

``control`` and ``data_file`` read its files, and ``biology`` works out M from them as SS3 does.
"""

import math
from pathlib import Path

import xarray as xr

from natmort.assessment.model import (
    FEMALE,
    SEXES,
    AssessmentRecord,
    Row,
    TimeStep,
    curve_through,
    tabulate_m,
)
from natmort.assessment.ss3.biology import (
    AMAX_FOR_LINF,
    curve_parameters,
    first_settlement,
    m_at_age,
)
from natmort.assessment.ss3.control import (
    RICHARDS,
    VON_BERTALANFFY,
    Control,
    MType,
    find_time_step,
    read_control,
)
from natmort.assessment.ss3.lines import any_varies_in_time, column, copies_female
from natmort.errors import InputError, note
from natmort.tables.measurements import GRAMS_PER_UNIT


def read_ss3(path: Path, data_path: str | None, steps_per_year: int | None) -> xr.DataArray:
    control = read_control(path, data_path)
    step = find_time_step(control, steps_per_year)
    M = m_at_age(control)
    if M is None or (obstacle := _obstacle_to_m(control)):
        raise InputError(
            f"natmort cannot work out the M of {path.name}, since "
            f"{'it is linked to maturity' if M is None else obstacle}. Give `assessment` a table "
            "of the M in its Report.sso, by age and any years."
        )
    sexes = SEXES if control.data.sexes == 2 else ("",)
    rows = [
        Row(sexes[row // control.patterns], control.row_prefix(row).strip(), x / step.rate_unit)
        for row, x in enumerate(M)
    ]
    is_from_a_run = path.suffix.lower() == ".ss_new"
    if not is_from_a_run:
        note(
            "from-assessment",
            f"{path.name} holds starting values. If the model estimates M or growth, give "
            "`assessment` the control.ss_new that SS3 wrote.",
        )
    record = AssessmentRecord(
        source=path.name, step=step.years, has_starting_values=not is_from_a_run
    )
    if lack := _obstacle_to_growth(control):
        record = record.model_copy(update={"lack_of_growth": lack})
    else:
        growth = {sex: _growth(control, row, step) for row, sex in enumerate(sexes)}
        record = record.model_copy(update={"growth": growth})
    return tabulate_m(rows, range(control.data.oldest + 1), None, record)


def _obstacle_to_m(control: Control) -> str | None:
    follows_growth = control.m_type_code in (MType.LORENZEN, MType.LORENZEN_AVERAGE)
    if any_varies_in_time(control.m_lines):
        return "its M varies in time"
    if follows_growth and control.growth_varies_in_time:
        return "its Lorenzen M follows a growth that varies in time"
    return "its predator fleets add to M" if control.data.has_predators else None


def _obstacle_to_growth(control: Control) -> str | None:
    if control.empirical_weights:
        return "it reads weight at age from a file, and does not use its curve"
    if control.patterns > 1:
        return "it has several growth patterns"
    is_known = control.growth_code in (VON_BERTALANFFY, RICHARDS)
    return None if is_known else "its curve is neither von Bertalanffy's nor Richards's"


def _growth(control: Control, sex: int, step: TimeStep) -> dict[str, float]:
    """Amin and Amax count time steps from settlement. Weight is in kg, from cm."""
    L1, L2, K, *shape = curve_parameters(control)[sex]
    settlement = first_settlement(control, sex)
    amin, amax = (float(x.text) for x in (control.amin, control.amax))
    first, second = (
        (age + settlement.age + settlement.time) * step.years
        for age in (amin, math.inf if amax == AMAX_FOR_LINF else amax)
    )
    curve = curve_through((first, L1), (second, L2), K / step.rate_unit, *shape or [1])
    lw_a, lw_b = (
        column(females if copies_female(own) else own, "INIT")
        for own, females in zip(
            control.weight_lines[sex], control.weight_lines[FEMALE], strict=True
        )
    )
    return curve | {"lw_a": lw_a * GRAMS_PER_UNIT["kg"], "lw_b": lw_b}
