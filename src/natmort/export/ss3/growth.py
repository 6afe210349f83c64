"""Von Bertalanffy's growth as Stock Synthesis 3.30 defines it, from draws."""

from dataclasses import dataclass

import numpy as np

from natmort.assessment.model import FEMALE, MALE
from natmort.assessment.ss3.biology import AMAX_FOR_LINF, curve_parameters
from natmort.assessment.ss3.control import Control
from natmort.assessment.ss3.lines import CHAINED_OFFSETS, NO_OFFSETS, copies_female
from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.changes import Change, replace_number
from natmort.export.model_m import require_as_intended
from natmort.export.sets import Case
from natmort.export.source import Source
from natmort.export.ss3.lines import (
    SAME_AS_FEMALE,
    Parameter,
    estimated_phase,
    fixed_phase,
    line_changes,
    log_ratio,
    new_line,
    normal_prior,
)

CV_LINEAR_IN_LENGTH = 0  # a code of the CV pattern

_NAMES = ("L_at_Amin", "L_at_Amax", "VonBert_K", "CV_young", "CV_old")
_L_AT_AMIN = _NAMES.index("L_at_Amin")
_CV_YOUNG = _NAMES.index("CV_young")
_CV_OLD = _NAMES.index("CV_old")

# natmort's own choices.
_DEFAULT_AMIN = 1.0
_AMIN_STEP = 0.5
_LEAST_SHARE_OF_LINF = 0.05  # for the length at Amin
_LINF_MARGIN = 1.05  # the least ratio of Linf to the first length bin
_ABOVE_FIRST_BIN = 0.01  # the share of the way from that bin to L_at_Amin at which LO is put


@dataclass(frozen=True)
class Growth:
    """Growth as SS3 has it. The parameters are those of ``_NAMES``, perhaps without the CVs."""

    amin: float
    first_bin: float | None
    values: Floats  # by draw, sex and parameter
    is_offset: np.ndarray  # by sex and parameter: whether it is written as ln(value / reference)
    references: Floats  # by draw, sex and parameter
    prior_sd: Floats  # by sex and parameter, and 0 for one that is fixed

    def parameters(self, case: Case, sex: int) -> list[Parameter]:
        """What each line of one sex is to say."""
        values = case.growth(self.values)[sex]
        references = case.growth(self.references)[sex]
        parameters = []
        for i, (value, sd) in enumerate(zip(values, self.prior_sd[sex], strict=True)):
            prior = normal_prior(value, sd)
            if self.is_offset[sex, i]:
                parameters.append(log_ratio(np.log(value / references[i]), sd))
            elif i == _L_AT_AMIN and self.first_bin is not None:
                low = max(value / 3, self.first_bin + _ABOVE_FIRST_BIN * (value - self.first_bin))
                why = f"fish would shrink below the first length bin, {self.first_bin:g} cm"
                parameters.append(Parameter(value, low, value * 2, prior, self.first_bin, why))
            else:
                parameters.append(Parameter(value, value / 3, value * 2, prior))
        return parameters


def convert_growth(source: Source, control: Control | None) -> Growth:
    """The curve as the length at Amin, Linf and K; and the CVs of length."""
    curve = source.growth()
    source.check_linf(control.data.largest_length if control else None)
    step = source.step
    settlement_age = min(control.settlement_ages) if control else 0.0
    amin = _choose_amin(curve, settlement_age, step.years, control)
    years_at_amin = (amin + settlement_age) * step.years
    length_at_amin = _length(curve, years_at_amin)
    source.notes.add(
        f"growth: on the curve from age {amin:g} after settlement; SS3 draws a line below that"
    )
    first_bin = control.data.smallest_length if control else None
    if control and first_bin is None:
        source.notes.warn(
            "check-other-file",
            f"Check that L_at_Amin, about {np.median(length_at_amin):.3g} cm, is above the "
            "first length bin.",
        )

    parameters = [length_at_amin, curve["Linf"], curve["K"] * step.rate_unit]
    if source.has_cv or control is None:  # otherwise the model keeps its own CVs
        parameters.append(source.cv(years_at_amin))
        parameters.append(source.cv(None))
    values = np.stack(parameters, axis=-1)
    is_offset, references = _offset_references(values, control.offsets if control else NO_OFFSETS)

    prior_sd = np.zeros(is_offset.shape)
    if source.request.growth == "prior":
        prior_sd = np.where(is_offset, np.log(values / references), values).std(axis=0)
        prior_sd[:, _CV_YOUNG:] = 0  # the CVs stay fixed
    return Growth(amin, first_bin, values, is_offset, references, prior_sd)


def _length(curve: dict[str, Floats], age: float) -> Floats:
    """L = Linf (1 - exp(-K (age - t0))), in cm at a calendar age in years, by draw and sex."""
    return curve["Linf"] * -np.expm1(-curve["K"] * (age - curve["t0"]))


def _choose_amin(
    curve: dict[str, Floats], settlement_age: float, step: float, control: Control | None
) -> float:
    """The model's Amin, raised until the fish of every draw are past the first length bin.

    Amin counts time steps, of ``step`` years each, from settlement. Below it SS3 draws a line up
    from the first length bin, so a shorter length at Amin would make young fish shrink.
    """
    amin = _DEFAULT_AMIN
    first_bin = 0.0
    if control:
        amin = max(float(control.amin.text), 0.0)
        first_bin = control.data.smallest_length or 0.0
    if curve["Linf"].min() <= _LINF_MARGIN * first_bin:
        raise InputError(
            f"Linf is not above the model's first length bin, {first_bin:g} cm. "
            "Is it the same stock?"
        )
    least_length = np.maximum(first_bin, _LEAST_SHARE_OF_LINF * curve["Linf"])
    while (_length(curve, (amin + settlement_age) * step) <= least_length).any():
        amin += _AMIN_STEP
    return amin


def _offset_references(values: Floats, offsets: int) -> tuple[np.ndarray, Floats]:
    """Which parameters are log ratios, and the values that they are ratios to."""
    _, sexes, parameters = values.shape
    is_offset = np.zeros((sexes, parameters), bool)
    references = values.copy()
    if offsets != NO_OFFSETS and sexes == 2:
        is_offset[MALE] = True
        references[:, MALE] = values[:, FEMALE]
    has_cvs = parameters == len(_NAMES)
    if offsets == CHAINED_OFFSETS and has_cvs:
        is_offset[:, _CV_OLD] = True
        references[..., _CV_OLD] = values[..., _CV_YOUNG]
    return is_offset, references


def new_growth_lines(source: Source, growth: Growth, case: Case, sex: int) -> list[str]:
    """The parameter lines of one sex, for fragments."""
    parameters = growth.parameters(case, sex)
    if sex == MALE and source.request.growth == "prior" and not source.sexes_differ:
        parameters[:_CV_YOUNG] = [SAME_AS_FEMALE] * _CV_YOUNG
    return [new_line(x, name, sex) for x, name in zip(parameters, _NAMES, strict=True)]


def growth_changes(source: Source, growth: Growth, control: Control, case: Case) -> list[Change]:
    """The changes to a control file's growth options and parameter lines."""
    why_amin = "fish must be past the first length bin by then"
    changes = replace_number("Amin", control.amin, growth.amin, why_amin)
    changes += replace_number("Amax", control.amax, AMAX_FOR_LINF, "so that L_at_Amax is Linf")
    if source.has_cv:
        why_cv = "the scatter in length is given as CVs"
        changes += replace_number("SD_add_to_LAA", control.sd_added, 0, why_cv)
        changes += replace_number("the CV pattern", control.cv_pattern, CV_LINEAR_IN_LENGTH, why_cv)

    may_copy = control.offsets == NO_OFFSETS and not source.sexes_differ
    for sex, lines in enumerate(control.growth_lines):
        # With no CVs to write, the parameters run out before the last two lines.
        for name, line, parameter in zip(_NAMES, lines, growth.parameters(case, sex), strict=False):
            if sex == MALE and may_copy and copies_female(line):
                continue
            if sex == MALE and may_copy and parameter.prior:
                source.notes.note(
                    "priors-independent",
                    "Each sex has its own growth parameters, and both get the same prior. SS3 "
                    "takes them as independent.",
                )
            phase = estimated_phase(line) if parameter.prior else fixed_phase(line)
            is_ratio = sex == MALE and control.offsets != NO_OFFSETS
            why = "natmort's growth" + (", as a log ratio" if is_ratio else "")
            changes += line_changes(line, parameter, phase, control.row_prefix(sex) + name, why)
    return changes


def check_growth(growth: Growth, edited: Control, case: Case, name: str) -> None:
    """Refuse an edited copy in which SS3 would not find the curve that was meant."""
    found, intended = curve_parameters(edited), case.growth(growth.values)
    for i, parameter in enumerate(_NAMES[:_CV_YOUNG]):
        require_as_intended(name, parameter, found[:, i], intended[:, i])
