"""Putting M into a Stock Synthesis 3.30 control file, with no more change than that needs."""

from dataclasses import dataclass

import numpy as np

from natmort.core.maths import Floats
from natmort.export.cases import MEDIANS, Case
from natmort.export.changes import Change, from_to, replacement, span
from natmort.export.source import Source
from natmort.export.ss3_lines import (
    CHAINED_OFFSETS,
    FEMALE,
    NO_OFFSETS,
    SAME_AS_FEMALE,
    Line,
    Parameter,
    bounds_after,
    column,
    copies_female,
    estimated_phase,
    fixed_phase,
    is_estimated,
    line_changes,
    new_line,
)
from natmort.export.ss3_mortality import (
    Mortality,
    breakpoint_shape,
    m_parameter,
    ratio_parameter,
)
from natmort.export.ss3_reader import Control, MType
from natmort.export.text import insertion, join_lines, line_end_of, removal
from natmort.export.values import numbers

_WHY_THIS_TYPE = {
    MType.AT_AGE: "fixed M at age is a table",
    MType.CONSTANT: "one M serves all ages",
    MType.LORENZEN: "M follows Lorenzen's shape from a reference age",
}


def m_changes(source: Source, mortality: Mortality, control: Control, case: Case) -> list[Change]:
    changes = replacement(
        "natM_type", control.m_type, mortality.m_type, _WHY_THIS_TYPE.get(mortality.m_type, "")
    )
    changes += _input_changes(mortality, control, case)
    if mortality.is_table:
        return changes + _removed(control, keep=0)
    if not control.m_lines[0]:
        return changes + _added_lines(source, mortality, control, case)
    if mortality.m_type is not MType.BREAKPOINTS:
        changes += _removed(control, keep=1)
    return changes + _edited_lines(source, mortality, control, case)


# What follows natM_type


def m_inputs(mortality: Mortality, case: Case, patterns: int) -> list[str]:
    """A row of M for each sex and pattern, or a reference age, or nothing."""
    if mortality.is_table:
        rows = np.repeat(case.of(mortality.draws, mortality=True), patterns, axis=0)
        return [f" {numbers(row)}" for row in rows]
    if mortality.m_type is MType.LORENZEN:
        return [f"{mortality.reference_age} #_reference age for Lorenzen M"]
    return []


def _input_changes(mortality: Mortality, control: Control, case: Case) -> list[Change]:
    old = control.m_inputs
    new = m_inputs(mortality, case, control.patterns)
    values = " ".join(new).partition("#")[0].split()
    if mortality.is_table and not control.m_lines[0]:
        how = from_to(span(float(x.text) for x in old), span(map(float, values)))
        edits = [token.becomes(value) for token, value in zip(old, values, strict=True)]
        return [Change("the table of M at age", how, "as asked", edits)]
    if mortality.m_type is control.m_type_code:
        age = mortality.reference_age
        if mortality.m_type is MType.LORENZEN and age not in (None, int(float(old[0].text))):
            return replacement("the reference age", old[0], float(values[0]), "as asked")
        return []

    changes = []
    if old:
        how = from_to(" ".join(token.text for token in old), "nothing")
        edits = removal(control.text, old)
        changes.append(Change("the old inputs of M", how, "the new natM_type has none such", edits))
    if new:
        what = "the table of M at age" if mortality.is_table else "the reference age"
        at, lines = control.m_type.line_stop, new
        if control.growth_model.shares_line_with(control.m_type):
            at, lines = control.m_type.stop, ["", *new]
        edit = insertion(at, join_lines(lines, line_end_of(control.text)))
        how = f"added: {span(map(float, values))}"
        changes.append(Change(what, how, "the new natM_type reads it", [edit]))
    return changes


# The parameter lines


def _removed(control: Control, keep: int) -> list[Change]:
    """Remove all but the first so many lines of each sex and pattern."""
    lines = [line for lines in control.m_lines for line in lines[keep:]]
    if not lines:
        return []
    edits = removal(control.text, [token for line in lines for token in line])
    how = f"removed, with INIT {span(column(line, 'INIT') for line in lines)}"
    why = "the new natM_type has " + (
        "one for each sex" if keep else "none; `m` constant keeps one"
    )
    return [Change(f"{len(lines)} of the parameter lines of M", how, why, edits)]


def _added_lines(
    source: Source, mortality: Mortality, control: Control, case: Case
) -> list[Change]:
    changes = []
    lines = new_m_lines(source, mortality, case, control.patterns, control.offsets)
    for row, line in enumerate(lines):
        first_of_growth = control.growth_lines[row][0][0]
        edit = insertion(first_of_growth.line_start, line + line_end_of(control.text))
        how = f"added: {' '.join(line.split()[:7])}"
        changes.append(Change(f"{control.whose(row)}M", how, "the table had no parameter", [edit]))
    return changes


def new_m_lines(
    source: Source, mortality: Mortality, case: Case, patterns: int = 1, offsets: int = NO_OFFSETS
) -> list[str]:
    """A line for each sex and pattern, where a model has none."""
    name = "NatM_Lorenzen" if mortality.m_type is MType.LORENZEN else "NatM_uniform"
    M = mortality.draws
    lines = []
    own_priors = 0
    for row in range(len(source.columns) * patterns):
        sex, pattern = divmod(row, patterns)
        if row > 0 and offsets != NO_OFFSETS:
            parameter = ratio_parameter(M[:, sex], M[:, FEMALE], source, case)
        elif sex != FEMALE and not source.sexes_differ and source.request.wants_prior:
            parameter = SAME_AS_FEMALE
        else:
            parameter = m_parameter(M[:, sex], source, case)
            own_priors += parameter.prior is not None
        lines.append(new_line(parameter, name, sex, pattern))
    _note_independent_priors(source, own_priors)
    return lines


@dataclass(frozen=True)
class _Target:
    """One of the model's lines, and what it is to say."""

    what: str
    line: Line
    parameter: Parameter
    is_ratio: bool = False
    was_tied_to: Line | None = None


def _edited_lines(
    source: Source, mortality: Mortality, control: Control, case: Case
) -> list[Change]:
    targets = _targets(source, mortality, control, case)
    wants_prior = source.request.wants_prior
    estimates_m = any(is_estimated(x.line) for x in targets if not x.is_ratio)
    changes = []
    own_priors = 0
    for target in targets:
        phase = _phase(target, wants_prior, estimates_m)
        why = f"natmort's {'prior on ' * wants_prior}{mortality.meaning}"
        if case != MEDIANS:
            why += f", for the {case.name}"
        if target.is_ratio:
            why += ", as the log of its ratio to the first line's"
        if target.was_tied_to:
            why += "; it copied another line, but the sexes differ"
        changes += line_changes(target.line, target.parameter, phase, target.what, why)
        if wants_prior and target.is_ratio and phase <= 0:
            _note_fixed(source, f"the ratio of {target.what} to the first line's")
        elif wants_prior and not target.is_ratio:
            _note_limits_of_prior(source, target, phase)
            own_priors += phase > 0
    _note_independent_priors(source, own_priors)
    return changes


def _targets(source: Source, mortality: Mortality, control: Control, case: Case) -> list[_Target]:
    """The lines to change. One that follows another is left alone if it can go on doing so."""
    shape = np.ones((len(control.m_lines), 1))
    if mortality.m_type is MType.BREAKPOINTS:
        shape = breakpoint_shape(source, control)
        source.note("M keeps the shape that the model's breakpoints gave it")
    if control.offsets == CHAINED_OFFSETS:
        shape = shape[:, :1]  # later lines are ratios to the one before, and so hold the shape
    if control.offsets != NO_OFFSETS and source.request.wants_prior:  # patterns keep their ratios
        logs = [0, *(column(lines[0], "INIT") for lines in control.m_lines[1:])]
        by_sex = np.reshape(logs, (control.sexes, control.patterns))
        shape = shape * np.exp(by_sex - by_sex[:, :1]).reshape(-1, 1)

    def draws(row: int, i: int) -> Floats:
        return mortality.draws[:, row // control.patterns] * shape[row, i]

    targets = []
    for row, i in np.ndindex(shape.shape):
        line = control.m_lines[row][i]
        is_like_the_first = row < control.patterns or not source.sexes_differ
        what = f"{control.whose(row)}M" + (f" at breakpoint {i + 1}" if shape.shape[1] > 1 else "")
        if row > 0 and control.offsets != NO_OFFSETS:
            if is_like_the_first and source.request.wants_prior:
                source.note(f"{what} keeps its own ratio to the first line of M")
                continue
            ratio = ratio_parameter(draws(row, i), draws(0, i), source, case)
            targets.append(_Target(what, line, ratio, is_ratio=True))
            continue
        tied_to = _line_copied(control, row, i)
        if tied_to is None or not is_like_the_first:
            parameter = m_parameter(draws(row, i), source, case)
            targets.append(_Target(what, line, parameter, was_tied_to=tied_to))
    return targets


def _line_copied(control: Control, row: int, i: int) -> Line | None:
    """The line whose value SS3 gives to this one, in a model with no offsets."""
    line = control.m_lines[row][i]
    sex, pattern = divmod(row, control.patterns)
    if sex != FEMALE and copies_female(line):
        return control.m_lines[pattern][i]
    return control.m_lines[0][i] if row > 0 and column(line, "INIT") < 0 else None


def _phase(target: _Target, wants_prior: bool, estimates_m: bool) -> float:
    """Under a prior, a model that estimates M keeps its phases. One that does not is made to."""
    if not wants_prior:
        return fixed_phase(target.line)
    line = target.was_tied_to or target.line
    if estimates_m or target.parameter.prior is None:
        return column(line, "PHASE")
    return estimated_phase(line)


def _note_limits_of_prior(source: Source, target: _Target, phase: float) -> None:
    if phase <= 0:
        _note_fixed(source, target.what)
    elif prior := target.parameter.prior:
        low, high = bounds_after(target.line, target.parameter, phase)
        source.note_cut(prior.centre, prior.sd, low, high, f"The bounds of {target.what}")


def _note_fixed(source: Source, what: str) -> None:
    source.note(
        f"The model fixes {what}, which is now at the prior's median. To have it estimated, make "
        "its phase positive.",
        "prior-on-fixed-line",
    )


def _note_independent_priors(source: Source, count: int) -> None:
    if count > 1:
        source.note(
            f"SS3 takes the {count} priors on M as independent, though most of their error is "
            "shared. So together they hold the level of M too tightly, and its ratios too "
            "loosely. With parameter_offset_approach 2, one prior is on M and the rest on ratios.",
            "independent-priors",
        )
