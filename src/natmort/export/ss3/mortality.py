"""Natural mortality as Stock Synthesis 3.30 defines it, and its place in a control file.

M is a table by age, or parameters. A model's own form of M is kept wherever one of its parameters
can hold what was asked for. A "row" is one sex and growth pattern, in the file's order.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.notes import Change, format_change, format_range, replace_number, replace_table
from natmort.export.sets import MEDIANS, Case, Lognormal
from natmort.export.source import FEMALE, Source
from natmort.export.ss3.lines import (
    CHAINED_OFFSETS,
    LOGNORMAL,
    NO_OFFSETS,
    SAME_AS_FEMALE,
    Line,
    Parameter,
    Prior,
    bounds_after,
    column,
    copies_female,
    estimated_phase,
    fixed_phase,
    is_estimated,
    line_changes,
    log_ratio,
    new_line,
)
from natmort.export.ss3.reader import Control, MType
from natmort.export.text import detect_line_end, format_numbers, insertion, join_lines, removal

_FIXED_BOUND_RATIO = 3  # between a fixed M and a bound that is made for it
_ADULT_AGES = 25  # at which M between breakpoints is averaged
_MATURE_M = 3  # the line of adult M, when M is linked to maturity

_WHY_THIS_TYPE = {
    MType.AT_AGE: "fixed M at age is a table",
    MType.CONSTANT: "one M serves all ages",
    MType.LORENZEN: "M follows Lorenzen's shape from a reference age",
}


# What is to be written


@dataclass(frozen=True)
class Mortality:
    """The form of M that is to be written, and its draws, in the model's own unit of time.

    ``draws`` are by draw and sex; and for a table, by age too. ``meaning`` says what they are.
    """

    m_type: MType
    draws: Floats
    meaning: str
    reference_age: int | None = None

    @property
    def is_table(self) -> bool:
        return self.m_type is MType.AT_AGE

    def input_lines(self, case: Case, patterns: int = 1) -> list[str]:
        """What follows natM_type: M at age for each row, a reference age, or nothing."""
        if self.is_table:
            return [
                f" {format_numbers(row)}" for row in np.repeat(case.m(self.draws), patterns, axis=0)
            ]
        if self.m_type is MType.LORENZEN:
            return [f"{self.reference_age} #_reference age for Lorenzen M"]
        return []


def choose_mortality(source: Source, control: Control | None) -> Mortality:
    """The form and the draws of M, from the option ``m`` and the model's own form."""
    request = source.request
    model_ages = range(control.data.oldest + 1) if control else None
    if request.m == "fixed":
        ages = request.checked_range("ages", model_ages)
        if ages[0] != 0:
            raise InputError(
                f"SS3 needs M from age 0, even with no such fish. Use `ages` 0:{ages[-1]}."
            )
        return Mortality(MType.AT_AGE, source.m(ages), "M at age")
    if control:
        request.checked_range("ages", model_ages)  # refuses ages other than the model's
    mortality = _choose_parameters(source, control)
    if request.wants_prior:
        source.check_prior(mortality.draws)
    return mortality


def _choose_parameters(source: Source, control: Control | None) -> Mortality:
    """M as parameters: at breakpoints, by Lorenzen's shape, or constant."""
    asked = source.request.m
    age = source.reference_age
    own_type = control.m_type_code if control and asked != "constant" else None
    own_ages = [int(float(token.text)) for token in control.m_inputs] if control else []

    if asked == "prior" and own_type is MType.BREAKPOINTS:
        if age is not None:
            _warn_if_immature(source, age)
        return Mortality(own_type, source.reference_m(), source.reference_name)
    if asked == "prior" and own_type is MType.LORENZEN_AVERAGE and age is None:
        first, last = own_ages
        _warn_if_immature(source, first)
        M = source.m(range(first, last + 1), has_plus_group=False).mean(axis=-1)
        return Mortality(own_type, M, f"mean M over the model's ages {first} to {last}")
    if asked == "lorenzen" or own_type in (MType.LORENZEN, MType.LORENZEN_AVERAGE):
        if age is None and own_type is not MType.LORENZEN:
            raise InputError(
                "Lorenzen M needs `reference_age`, the age class whose M is estimated."
            )
        age = own_ages[0] if age is None else age
        source.reference_age = age  # which a profile then runs over
        source.notes.add("M at other ages follows the Lorenzen shape of SS3 itself")
        _warn_if_immature(source, age)
        return Mortality(MType.LORENZEN, source.reference_m(), source.reference_name, age)
    return Mortality(MType.CONSTANT, source.constant_m(), source.reference_name)


def _warn_if_immature(source: Source, age: int) -> None:
    """Warn if an estimator's one M, which is that of adults, is put at an age before maturity."""
    adult_ages = source.adult_ages
    if adult_ages and not source.m_varies_with_age and age + 1 <= adult_ages[0]:
        source.notes.warn(
            "m-of-other-fish",
            f"This M is that of adults, but the model's parameter refers to age {age}, before "
            f"maturity. Its adults will get another M. Set `reference_age` to "
            f"{math.ceil(adult_ages[0])} or more.",
        )


def _m_parameter(source: Source, case: Case, M: Floats) -> Parameter:
    """A line that holds M itself."""
    if not source.request.wants_prior:
        value = float(case.m(M))
        return Parameter(value, value / _FIXED_BOUND_RATIO, value * _FIXED_BOUND_RATIO)
    lognormal = Lognormal.fit(M)
    low, high = map(_round, lognormal.wide_bounds)
    prior = Prior(_round(lognormal.log_median), _round(lognormal.log_sd), LOGNORMAL)
    why_floor = "SS3 ignores a lognormal prior unless LO is above 0"
    return Parameter(_round(lognormal.median), low, high, prior, sys.float_info.min, why_floor)


def _round(value: float) -> float:
    return float(f"{value:.6g}")


def _ratio_parameter(source: Source, case: Case, M: Floats, reference: Floats) -> Parameter:
    """A line that holds ln(M / reference). The error that the two share cancels in its prior."""
    if source.request.wants_prior:
        return log_ratio(*Lognormal.fit(M / reference))
    return log_ratio(math.log(case.m(M) / case.m(reference)))


def new_m_lines(
    source: Source, mortality: Mortality, case: Case, patterns: int = 1, offsets: int = NO_OFFSETS
) -> list[str]:
    """A line for each sex and pattern, where a model has none."""
    name = "NatM_Lorenzen" if mortality.m_type is MType.LORENZEN else "NatM_uniform"
    M = mortality.draws
    lines = []
    own_priors = 0
    for row in range(len(source.groups) * patterns):
        sex, pattern = divmod(row, patterns)
        if row > 0 and offsets != NO_OFFSETS:
            parameter = _ratio_parameter(source, case, M[:, sex], M[:, FEMALE])
        elif sex != FEMALE and not source.sexes_differ and source.request.wants_prior:
            parameter = SAME_AS_FEMALE
        else:
            parameter = _m_parameter(source, case, M[:, sex])
            own_priors += parameter.prior is not None
        lines.append(new_line(parameter, name, sex, pattern))
    _warn_of_independent_priors(source, own_priors)
    return lines


def _warn_of_independent_priors(source: Source, count: int) -> None:
    if count > 1:
        source.notes.warn(
            "prior-distorted",
            f"SS3 takes the {count} priors on M as independent, though most of their error is "
            "shared. So together they hold the level of M too tightly, and its ratios too "
            "loosely. With parameter_offset_approach 2, one prior is on M and the rest on ratios.",
        )


# The model's own M


def read_own_m(control: Control) -> Floats:
    """The M that each of a model's lines stands for, by sex and pattern, and then by line."""
    M = np.array([[column(line, "INIT") for line in lines] for lines in control.m_lines])
    for row, lines in enumerate(control.m_lines):
        for i in range(len(lines)):
            if control.offsets == CHAINED_OFFSETS and i > 0:
                M[row, i] = M[row, i - 1] * np.exp(M[row, i])
            elif control.offsets != NO_OFFSETS and row > 0:
                M[row, i] = M[0, i] * np.exp(M[row, i])
            elif (copied := _row_copied(control, row, i)) is not None:
                M[row, i] = M[copied, i]
    return M


def _row_copied(control: Control, row: int, i: int) -> int | None:
    """The row from which SS3 takes the value of a row's line ``i``, in a model with no offsets."""
    line = control.m_lines[row][i]
    sex, pattern = divmod(row, control.patterns)
    if sex != FEMALE and copies_female(line):
        return pattern
    return 0 if row > 0 and column(line, "INIT") < 0 else None


def read_own_adult_m(control: Control) -> float:
    """Roughly the M of a model's adult females."""
    if control.has_m_table:
        first_row = control.m_inputs[: control.data.oldest + 1]
        return float(np.median([float(token.text) for token in first_row]))
    return read_own_m(control)[
        0, _MATURE_M if control.m_type_code is MType.LINKED_TO_MATURITY else -1
    ]


def _breakpoint_shape(source: Source, control: Control) -> Floats:
    """A model's own M at each breakpoint, as a multiple of its M for adults or a reference age."""
    breakpoints = [float(token.text) for token in control.m_inputs[1:]]
    ages = np.array(breakpoints[-1:])
    if source.reference_age is not None:
        ages = np.array([source.reference_age])
    elif source.adult_ages:
        ages = np.linspace(*source.adult_ages, _ADULT_AGES)
    M = read_own_m(control)
    if not (M > 0).all():
        raise InputError(
            "The model's M is not above 0 at every breakpoint, so it has no shape to keep. Mend "
            "that, or export `m` constant first."
        )
    return np.array([row / np.interp(ages, breakpoints, row).mean() for row in M])


# Editing a control file


@dataclass(frozen=True)
class _LineToEdit:
    """One of the model's lines, and what it is to say. ``copied`` is any line that it followed."""

    what: str
    line: Line
    parameter: Parameter
    is_ratio: bool = False
    copied: Line | None = None


@dataclass(frozen=True)
class MortalityEditor:
    """Puts one case's M into a control file, with no more change than that needs."""

    source: Source
    mortality: Mortality
    control: Control
    case: Case

    def changes(self) -> list[Change]:
        """The changes to natM_type, to the inputs that follow it, and to the parameter lines."""
        m_type = self.mortality.m_type
        why = _WHY_THIS_TYPE.get(m_type, "")
        changes = (
            replace_number("natM_type", self.control.m_type, m_type, why) + self._edit_inputs()
        )
        if self.mortality.is_table:
            return changes + self._remove_lines(keep=0)
        if self.control.has_m_table:
            return changes + self._add_lines()
        if m_type is not MType.BREAKPOINTS:
            changes += self._remove_lines(keep=1)
        return changes + self._edit_lines()

    def _edit_inputs(self) -> list[Change]:
        """Replace what follows natM_type: in place if the form of M stays."""
        mortality, control = self.mortality, self.control
        old = control.m_inputs
        new = mortality.input_lines(self.case, control.patterns)
        what = "the table of M at age" if mortality.is_table else "the reference age"
        if mortality.is_table and control.has_m_table:
            return [replace_table(what, old, new)]
        if mortality.m_type is control.m_type_code:
            age = mortality.reference_age
            if age is None or age == int(float(old[0].text)):
                return []
            return replace_number(what, old[0], age, "as asked")

        changes = []
        if old:
            how = format_change(" ".join(token.text for token in old), "nothing")
            why = "the new natM_type has none such"
            changes.append(Change("the old inputs of M", how, why, removal(control.text, old)))
        if new:
            position, lines = control.m_type.line_stop, new
            if control.growth_model.shares_line_with(control.m_type):
                position, lines = control.m_type.stop, ["", *new]
            edit = insertion(position, join_lines(lines, detect_line_end(control.text)))
            values = " ".join(new).partition("#")[0].split()
            how = f"added: {format_range(map(float, values))}"
            changes.append(Change(what, how, "the new natM_type reads it", [edit]))
        return changes

    def _remove_lines(self, keep: int) -> list[Change]:
        """Remove all but the first so many lines of each row."""
        lines = [line for lines in self.control.m_lines for line in lines[keep:]]
        if not lines:
            return []
        edits = removal(self.control.text, [token for line in lines for token in line])
        what = f"{len(lines)} of the parameter lines of M"
        how = f"removed, with INIT {format_range(column(line, 'INIT') for line in lines)}"
        kept = "one for each sex" if keep else "none; `m` constant keeps one"
        return [Change(what, how, f"the new natM_type has {kept}", edits)]

    def _add_lines(self) -> list[Change]:
        """Add a line to each row, before its growth, in a model that had a table of M."""
        control = self.control
        lines = new_m_lines(
            self.source, self.mortality, self.case, control.patterns, control.offsets
        )
        changes = []
        for row, line in enumerate(lines):
            first_of_growth = control.growth_lines[row][0][0]
            edit = insertion(first_of_growth.line_start, line + detect_line_end(control.text))
            how = f"added: {' '.join(line.split()[:7])}"
            why = "the table had no parameter"
            changes.append(Change(f"{control.row_prefix(row)}M", how, why, [edit]))
        return changes

    def _edit_lines(self) -> list[Change]:
        """Give the model's own lines their new values, priors and phases."""
        wants_prior = self.source.request.wants_prior
        targets = self._find_lines_to_edit()
        estimates_m = any(is_estimated(x.line) for x in targets if not x.is_ratio)
        changes = []
        own_priors = 0
        for target in targets:
            # Under a prior, a model that estimates M keeps its phases. Any other is made to.
            if not wants_prior:
                phase = fixed_phase(target.line)
            elif estimates_m or target.parameter.prior is None:
                phase = column(target.copied or target.line, "PHASE")
            else:
                phase = estimated_phase(target.copied or target.line)
            why = self._explain(target)
            changes += line_changes(target.line, target.parameter, phase, target.what, why)
            if wants_prior:
                self._warn_if_prior_limited(target, phase)
                own_priors += phase > 0 and not target.is_ratio
        _warn_of_independent_priors(self.source, own_priors)
        return changes

    def _find_lines_to_edit(self) -> list[_LineToEdit]:
        """The lines to change. One that follows another is left alone if it can go on doing so."""
        source, control = self.source, self.control
        shape = self._multipliers()

        def draws(row: int, i: int) -> Floats:
            return self.mortality.draws[:, row // control.patterns] * shape[row, i]

        targets = []
        for row, i in np.ndindex(shape.shape):
            line = control.m_lines[row][i]
            is_like_the_first = row < control.patterns or not source.sexes_differ
            what = f"{control.row_prefix(row)}M"
            what += f" at breakpoint {i + 1}" if shape.shape[1] > 1 else ""
            if row == 0 or control.offsets == NO_OFFSETS:
                copied_row = _row_copied(control, row, i)
                copied = None if copied_row is None else control.m_lines[copied_row][i]
                if copied is None or not is_like_the_first:
                    parameter = _m_parameter(source, self.case, draws(row, i))
                    targets.append(_LineToEdit(what, line, parameter, copied=copied))
            elif is_like_the_first and source.request.wants_prior:
                source.notes.add(f"{what} keeps its own ratio to the first line of M")
            else:
                ratio = _ratio_parameter(source, self.case, draws(row, i), draws(0, i))
                targets.append(_LineToEdit(what, line, ratio, is_ratio=True))
        return targets

    def _multipliers(self) -> Floats:
        """The M of each line that may change, as a multiple of natmort's; by row and line."""
        control = self.control
        shape = np.ones((len(control.m_lines), 1))
        if self.mortality.m_type is MType.BREAKPOINTS:
            shape = _breakpoint_shape(self.source, control)
            self.source.notes.add("M keeps the shape that the model's breakpoints gave it")
        if control.offsets == CHAINED_OFFSETS:
            shape = shape[:, :1]  # later lines are ratios to the one before, and so hold the shape
        if control.offsets != NO_OFFSETS and self.source.request.wants_prior:
            # Growth patterns keep their ratios within each sex.
            logs = [0, *(column(lines[0], "INIT") for lines in control.m_lines[1:])]
            by_sex = np.reshape(logs, (control.data.sexes, control.patterns))
            shape = shape * np.exp(by_sex - by_sex[:, :1]).reshape(-1, 1)
        return shape

    def _explain(self, target: _LineToEdit) -> str:
        why = f"natmort's {'prior on ' * self.source.request.wants_prior}{self.mortality.meaning}"
        if self.case != MEDIANS:
            why += f", for the {self.case.name}"
        if target.is_ratio:
            why += ", as the log of its ratio to the first line's"
        if target.copied:
            why += "; it copied another line, but the sexes differ"
        return why

    def _warn_if_prior_limited(self, target: _LineToEdit, phase: float) -> None:
        """Warn if a line with a new prior stays fixed, or if its bounds cut off much of it."""
        notes, what, prior = self.source.notes, target.what, target.parameter.prior
        if phase <= 0:
            what = f"the ratio of {what} to the first line's" if target.is_ratio else what
            notes.warn(
                "prior-distorted",
                f"The model fixes {what}, which is now at the prior's median. To have it "
                "estimated, make its phase positive.",
            )
        elif prior and not target.is_ratio:
            low, high = bounds_after(target.line, target.parameter, phase)
            Lognormal(prior.centre, prior.sd).warn_if_cut(notes, low, high, f"The bounds of {what}")
