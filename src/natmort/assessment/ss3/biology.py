"""The length and M at age that Stock Synthesis 3.30 works out from a control file's values.

This follows get_growth2, get_growth3 and get_natmort in SS_biofxn.tpl. A "row" is one sex and
growth pattern, in the file's order. Ages count the model's time steps.
"""

import numpy as np

from natmort.assessment.model import FEMALE
from natmort.assessment.ss3.control import (
    CESSATION,
    K_BY_AGE,
    RICHARDS,
    Control,
    MType,
    Settlement,
)
from natmort.assessment.ss3.lines import CHAINED_OFFSETS, NO_OFFSETS, Line, column, copies_female
from natmort.core.maths import Floats

AMAX_FOR_LINF = 999  # with this Amax, L_at_Amax is Linf
_DECAY_OF_SS3_24 = -999  # a code for growth in the plus group

# Parameters


def m_parameters(control: Control) -> Floats:
    """The M that each line stands for, by row and line."""
    M = _initial_values(control.m_lines)
    for row, i in np.ndindex(M.shape):
        if control.offsets == CHAINED_OFFSETS and i > 0:
            M[row, i] = M[row, i - 1] * np.exp(M[row, i])
        elif control.offsets != NO_OFFSETS and row > 0:
            M[row, i] = M[0, i] * np.exp(M[row, i])
        elif (copied := row_copied(control, row, i)) is not None:
            M[row, i] = M[copied, i]
    return M


def row_copied(control: Control, row: int, i: int) -> int | None:
    """The row from which SS3 takes a row's line ``i`` of M, in a model with no offsets."""
    line = control.m_lines[row][i]
    sex, pattern = divmod(row, control.patterns)
    if sex != FEMALE and copies_female(line):
        return pattern
    return 0 if row > 0 and column(line, "INIT") < 0 else None


def curve_parameters(control: Control) -> Floats:
    """By row: L_at_Amin, L_at_Amax and K, and then any of the curve's own."""
    values = _initial_values(control.growth_lines)[:, :-2]  # without the CVs
    for row, i in np.ndindex(values.shape):
        sex, pattern = divmod(row, control.patterns)
        is_multiple_of_k = i > 2 and control.growth_code in K_BY_AGE
        if control.offsets != NO_OFFSETS and row > 0 and not is_multiple_of_k:
            values[row, i] = values[0, i] * np.exp(values[row, i])
        elif sex != FEMALE and copies_female(control.growth_lines[row][i]):
            values[row, i] = values[pattern, i]
    return values


def _initial_values(lines_by_row: list[list[Line]]) -> Floats:
    return np.array([[column(line, "INIT") for line in lines] for lines in lines_by_row])


def first_settlement(control: Control, row: int) -> Settlement:
    """The first settlement of a row's growth pattern."""
    own = [x for x in control.settlements if x.pattern == row % control.patterns]
    return min(own or control.settlements, key=lambda x: x.age + x.time)


# Length


def _k_by_age(control: Control, K: float, multiples: Floats) -> Floats:
    """K per time step in each age class. GrowthModels 3 to 5 multiply it at some ages."""
    factors = np.ones(control.data.oldest + 1)
    for age, multiple in zip(control.ages_with_k, multiples, strict=False):
        from_there_up, from_there_down, there_alone = (
            slice(age, None),
            slice(age + 1),
            slice(age, age + 1),
        )
        ages = {3: from_there_up, 4: from_there_down, 5: there_alone}[control.growth_code]
        factors[ages] *= multiple
    return K * control.data.months / 12 * factors


def _curve(control: Control, row: int, ages: Floats) -> tuple[Floats, float, float]:
    """A row's length at some calendar ages; its Linf; and the K per step of its oldest fish.

    Below Amin, length is a straight line from the first length bin.
    """
    L1, L2, K, *own = curve_parameters(control)[row]
    amin, amax = float(control.amin.text), float(control.amax.text)
    K_by_age = _k_by_age(control, K, np.array(own))
    settlement = first_settlement(control, row)
    settles = settlement.age + settlement.time
    since_settling = (ages - settles).clip(min=0)
    if control.growth_code == CESSATION:  # in which K is the greatest rate, and Amin is 0
        (steepness,), rate = own, K_by_age[-1]
        gain = (L2 - L1) * steepness / rate
        midpoint = gain + np.log(-np.expm1(-gain))
        slowing = np.logaddexp(0, -midpoint) - np.logaddexp(
            0, steepness * since_settling - midpoint
        )
        return L1 + rate * (since_settling + slowing / steepness), L2, rate

    power = own[0] if control.growth_code == RICHARDS else 1.0  # length to this power is VB's
    first, limit = L1**power, L2**power
    if amax != AMAX_FOR_LINF:
        limit = first + (limit - first) / -np.expm1(-K_by_age[-1] * (amax - amin))
    edges, summed_k = np.arange(K_by_age.size + 1), np.append(0, K_by_age.cumsum())
    since_amin = np.interp(ages, edges, summed_k) - np.interp(settles + amin, edges, summed_k)
    on_curve = (limit + (first - limit) * np.exp(-since_amin.clip(min=0))) ** (1 / power)
    line = np.interp(since_settling, [0, amin], [control.data.smallest_length or L1, L1])
    return np.where(since_settling < amin, line, on_curve), limit ** (1 / power), K_by_age[-1]


def _share_of_growth_left_in_plus_group(control: Control, K: float) -> float:
    """Linf less the plus group's mean length, as a share of that at its first age."""
    oldest, decay = control.data.oldest, control.plus_group_decay
    if decay == _DECAY_OF_SS3_24:  # in a straight line, to Linf at twice the age
        steps = np.arange(oldest + 1)
        return float(np.average(1 - steps / oldest, weights=np.exp(-0.2 * steps)))
    steps = np.arange(2 * oldest + 1 if decay > 0 else 1)
    return float(np.average(np.exp(-K * steps), weights=np.exp(-decay * steps)))


# Mortality


def m_by_season(control: Control) -> Floats | None:
    """M by row, season and age. It is None for M that is linked to maturity."""
    if control.m_type_code is MType.LINKED_TO_MATURITY:
        return None
    shape = control.data.seasons.size, control.data.oldest + 1
    with np.errstate(all="ignore"):  # a model may hold values that give no M
        rows = [_m_of_row(control, row) for row in range(len(control.m_lines))]
    return np.array([np.broadcast_to(M, shape) for M in rows])


def m_at_age(control: Control) -> Floats | None:
    """M by row and age, as its mean over the seasons. At age 0 those count from settlement."""
    if (M := m_by_season(control)) is None:
        return None
    data = control.data
    weights = np.broadcast_to(data.seasons[:, None], M.shape).copy()
    for row in range(len(M)):
        weights[row, _is_before_settling(control, row), 0] = 0
    return np.average(np.where(weights > 0, M, 0), axis=1, weights=weights)


def _is_before_settling(control: Control, row: int) -> np.ndarray:
    """Whether each season ends before a row's recruits settle."""
    return control.data.seasons.cumsum() <= first_settlement(control, row).time % 1 + 1e-9


def _m_of_row(control: Control, row: int) -> Floats:
    """M by season and age, as far as it changes with them."""
    data, inputs = control.data, control.m_input_values
    ages = np.arange(data.oldest + 1)
    since_birthday = data.season_starts[:, None] - first_settlement(control, row).time
    if control.has_m_table:
        M = np.reshape(inputs, (-1, ages.size))[row]
        if control.m_type_code is MType.AT_AGE:
            return M
        share = since_birthday + _is_before_settling(control, row)[:, None]
        return M + share * np.diff(M, append=M[-1])
    parameters = m_parameters(control)[row]
    if control.m_type_code is MType.CONSTANT:
        return parameters
    if control.m_type_code is MType.BREAKPOINTS:  # at the start of each season
        return np.interp(ages + since_birthday, inputs[1:], parameters)
    shape = _lorenzen_shape(control, row)
    if control.m_type_code is MType.LORENZEN:  # the parameter is M in season 1
        return parameters * shape / shape[0, min(int(inputs[0]), data.oldest)]
    return parameters * shape / _mean_over_ages(shape, *map(int, inputs))


def _lorenzen_shape(control: Control, row: int) -> Floats:
    """ln(1 + Linf (exp(K) - 1) / L), by season and age, for the length L in mid-season.

    For natM_type 6, SS3 3.30.25 has exp(-K) here, unlike earlier versions and its own type 2.
    """
    data = control.data
    mid_season = (data.season_starts + data.seasons / 2)[:, None]
    L, Linf, K = _curve(control, row, np.arange(data.oldest + 1) + mid_season)
    L[:, -1] = Linf - (Linf - L[:, -1]) * _share_of_growth_left_in_plus_group(control, K)
    return np.log1p(Linf * np.expm1(K) / L)


def _mean_over_ages(shape: Floats, first: int, last: int) -> Floats:
    """Each season's mean. Past the plus group, SS3 extends the shape from its last three ages."""
    third_last, second_last, oldest = shape[:, -3:].T[..., None]
    ratio, ratio_before = 2 - second_last / oldest, 2 - third_last / second_last
    further = np.arange(1, last - shape.shape[1] + 2)
    beyond = oldest * ratio * (2 - ratio_before / ratio) ** further
    return np.hstack([shape, beyond])[:, first : last + 1].mean(axis=1, keepdims=True)
