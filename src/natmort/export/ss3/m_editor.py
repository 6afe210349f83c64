"""Putting natmort's M into a control file of Stock Synthesis 3.30."""

from dataclasses import dataclass

import numpy as np

from natmort.assessment.ss3.biology import m_parameters, row_copied
from natmort.assessment.ss3.control import Control, MType
from natmort.assessment.ss3.lines import (
    CHAINED_OFFSETS,
    COLUMNS,
    NO_OFFSETS,
    Line,
    column,
    is_estimated,
)
from natmort.assessment.text import detect_line_end, insertion, join_lines, removal
from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.changes import (
    Change,
    Difference,
    compare,
    format_range,
    replace_number,
    replace_table,
)
from natmort.export.sets import MEDIANS, Case
from natmort.export.source import Source
from natmort.export.ss3.lines import Parameter, estimated_phase, fixed_phase, line_changes
from natmort.export.ss3.mortality import (
    Mortality,
    m_parameter,
    measure,
    new_m_lines,
    ratio_parameter,
)

_WHY_THIS_TYPE = {
    MType.AT_AGE: "fixed M at age is a table",
    MType.CONSTANT: "one M serves all ages",
    MType.LORENZEN: "M follows Lorenzen's shape from a reference age",
}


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
            gone = compare("", " ".join(x.text for x in old), "", "the new natM_type has none such")
            changes.append(Change("the old inputs of M", [gone], removal(control.text, old)))
        if new:
            position, lines = control.m_type.line_stop, new
            if control.growth_model.shares_line_with(control.m_type):
                position, lines = control.m_type.stop, ["", *new]
            edit = insertion(position, join_lines(lines, detect_line_end(control.text)))
            values = " ".join(new).partition("#")[0].split()
            added = compare("", "", format_range(map(float, values)), "the new natM_type reads it")
            changes.append(Change(what, [added], [edit]))
        return changes

    def _remove_lines(self, keep: int) -> list[Change]:
        """Remove all but the first so many lines of each row."""
        lines = [line for lines in self.control.m_lines for line in lines[keep:]]
        if not lines:
            return []
        edits = removal(self.control.text, [token for line in lines for token in line])
        what = "1 line of M" if len(lines) == 1 else f"{len(lines)} lines of M"
        values = format_range(column(line, "INIT") for line in lines)
        kept = "one line for each sex" if keep else "no parameter lines"
        return [
            Change(
                what, [Difference("", values, "nothing", f"the new natM_type has {kept}")], edits
            )
        ]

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
            why = "the table had no parameter line"
            added = [
                compare(name, "", x, why)
                for name, x in zip(COLUMNS[:7], line.split(), strict=False)
            ]
            changes.append(Change(f"{control.row_prefix(row)}M", added, [edit]))
        return changes

    def _edit_lines(self) -> list[Change]:
        """Give the model's own lines their new values, priors and phases."""
        wants_prior = self.source.request.wants_prior
        targets = self._find_lines_to_edit()
        estimates_m = any(is_estimated(x.line) for x in targets if not x.is_ratio)
        changes = []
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
                self._warn_if_fixed(target, phase)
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
                copied_row = row_copied(control, row, i)
                copied = None if copied_row is None else control.m_lines[copied_row][i]
                if copied is None or not is_like_the_first:
                    parameter = m_parameter(source, self.case, draws(row, i))
                    targets.append(_LineToEdit(what, line, parameter, copied=copied))
            elif is_like_the_first and source.request.wants_prior:
                source.notes.add(f"{what} keeps its own ratio to the first line of M")
            else:
                ratio = ratio_parameter(source, self.case, draws(row, i), draws(0, i))
                targets.append(_LineToEdit(what, line, ratio, is_ratio=True))
        return targets

    def _multipliers(self) -> Floats:
        """The M of each line that may change, as a multiple of natmort's; by row and line."""
        control = self.control
        shape = np.ones((len(control.m_lines), 1))
        if self.mortality.m_type is MType.BREAKPOINTS:
            shape = self._breakpoint_shape()
        if control.offsets == CHAINED_OFFSETS:
            shape = shape[:, :1]  # later lines are ratios to the one before, and so hold the shape
        if control.offsets != NO_OFFSETS and self.source.request.wants_prior:
            # Growth patterns keep their ratios within each sex.
            logs = [0, *(column(lines[0], "INIT") for lines in control.m_lines[1:])]
            by_sex = np.reshape(logs, (control.data.sexes, control.patterns))
            shape = shape * np.exp(by_sex - by_sex[:, :1]).reshape(-1, 1)
        return shape

    def _breakpoint_shape(self) -> Floats:
        """The model's own M at each breakpoint, as a multiple of its adult or reference M."""
        M = m_parameters(self.control)
        if not (M > 0).all():
            raise InputError(
                "The model's M is not above 0 at every breakpoint, so it has no shape to keep. "
                "Mend that, or export `m` constant first."
            )
        level = self.mortality.meaning
        adult_ages = self.source.adult_ages(self.control.data.oldest * self.source.step.years)
        if adult_ages and self.source.reference_age is None:
            level += f" over ages {adult_ages[0].mean():.3g} to {adult_ages[1].mean():.3g}"
        self.source.notes.explain(
            f"M keeps the shape of the model's breakpoints, at natmort's {level}."
        )
        return M / measure(self.source, self.mortality, self.control)[:, None]

    def _explain(self, target: _LineToEdit) -> str:
        why = f"natmort's {'prior on ' * self.source.request.wants_prior}{self.mortality.meaning}"
        if self.case != MEDIANS:
            why += f", for the {self.case.name}"
        if target.is_ratio:
            why += ", as the log of its ratio to the first line's"
        if target.copied:
            why += "; it copied another line, but the sexes differ"
        return why

    def _warn_if_fixed(self, target: _LineToEdit, phase: float) -> None:
        if phase <= 0:
            what = target.what
            what = f"the ratio of {what} to the first line's" if target.is_ratio else what
            self.source.notes.warn(
                "prior-distorted",
                f"The model fixes {what}, which is now at the prior's median. To have it "
                "estimated, make its phase positive.",
            )
