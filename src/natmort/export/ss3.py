"""Stock Synthesis 3.30: fragments, or an edited copy of a control file."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.request import Request
from natmort.export.source import Case, Files, Source, numbers
from natmort.export.ss3_parameters import GROWTH_NAMES, Growth, growth_of, m_priors
from natmort.export.ss3_reader import (
    VON_BERTALANFFY,
    Control,
    Line,
    MType,
    column,
    read_control,
    varies_in_time,
)
from natmort.export.text import Edit, apply, insertion, join_lines, line_end_of

_SEXES = ("Fem", "Mal")  # as SS3 labels its parameters
_M_TYPES = {"fixed": MType.AT_AGE, "prior": MType.CONSTANT, "lorenzen": MType.LORENZEN}
_CONSTANT_IN_TIME = "0 0 0 0 0 0 0"  # the last seven columns of a long parameter line
_AMAX_FOR_LINF = "999"  # with this Amax, L_at_Amax is Linf
_CV_LINEAR_IN_LENGTH = "0"  # a code of the CV pattern


@dataclass(frozen=True)
class _Biology:
    """What is to be written. A part that was not asked for is None or empty."""

    m_at_age: Floats | None  # by draw, sex and age
    m_priors: list[str]  # by sex
    growth: Growth | None


def export(source: Source) -> Files:
    request = source.request
    if not request.into:
        source.use_sexes(None)
        biology = _biology(source, control=None)
        render = partial(_fragments, source, biology)
        return source.files("ss3_fragments.txt", render, biology.m_at_age)

    path = Path(request.into)
    control = read_control(path, request.model_data)
    source.use_sexes(control.sexes)
    source.files_read += control.other_files
    _check_editable(source, control, path.name)
    biology = _biology(source, control)
    render = partial(_edited_control, source, biology, control)
    return source.files(path.name, render, biology.m_at_age)


def _biology(source: Source, control: Control | None) -> _Biology:
    request = source.request
    model_ages = range(control.oldest + 1) if control else None
    m_at_age = None
    priors = []
    if request.m == "fixed":
        ages = request.run_of("ages", model_ages)
        if ages[0] != 0:
            raise InputError(
                f"SS3 needs M from age 0, even with no such fish. Use --ages 0:{ages[-1]}."
            )
        m_at_age = source.m(ages)
    elif request.wants_prior:
        if control:
            request.run_of("ages", model_ages)  # refuses ages other than the model's
        priors = m_priors(source, control)
    growth = growth_of(source, control) if request.growth else None
    return _Biology(m_at_age, priors, growth)


def _check_editable(source: Source, control: Control, name: str) -> None:
    obstacle = _obstacle_to_editing(source.request, control)
    if obstacle:
        raise InputError(f"{name} cannot be edited safely: {obstacle}. Export fragments instead.")
    if source.request.growth and control.empirical_weights:
        source.note(
            "This model reads weight at age from a file, so growth barely affects it.",
            "growth-has-little-effect",
        )


def _obstacle_to_editing(request: Request, control: Control) -> str | None:
    if request.m != "keep" and _any_varies_in_time(control.m_lines):
        return "its M varies in time, and this edit would orphan those parameters"
    if request.growth and _any_varies_in_time(control.growth_lines):
        return "its growth varies in time, which would override the new values"
    if control.patterns > 1 and (request.growth or request.wants_prior):
        return "it has several growth patterns, which can take only fixed M"
    if request.growth and float(control.growth_model.text) != VON_BERTALANFFY:
        return "its curve is not von Bertalanffy's"
    if request.growth and len(control.settlements) > 1:
        return "its fish settle at several times, so no one t0 suits them"
    if request.m == "lorenzen" and control.empirical_weights:
        return "it reads empirical weight at age, which rules out Lorenzen M"
    if request.reference_age is not None and request.reference_age > control.oldest:
        return f"its oldest age is {control.oldest}, below the reference age"
    return None


def _any_varies_in_time(lines_by_sex_and_pattern: list[list[Line]]) -> bool:
    return any(varies_in_time(line) for lines in lines_by_sex_and_pattern for line in lines)


def _m_inputs(request: Request, biology: _Biology, case: Case, patterns: int) -> list[str]:
    """The lines that follow natM_type: a row of M for each sex and pattern, or a reference age."""
    if biology.m_at_age is not None:
        rows = np.repeat(case.of(biology.m_at_age, mortality=True), patterns, axis=0)
        return [f" {numbers(row)}" for row in rows]
    if request.m == "lorenzen":
        return [f"{request.reference_age} #_reference age for Lorenzen M"]
    return []


def _long_line(parameter: str, name: str, sex: int) -> str:
    return f" {parameter} {_CONSTANT_IN_TIME} # {name}_{_SEXES[sex]}_GP_1"


def _m_line(request: Request, prior: str, sex: int) -> str:
    name = "NatM_Lorenzen" if request.m == "lorenzen" else "NatM_uniform"
    return _long_line(prior, name, sex)


def _fragments(source: Source, biology: _Biology, case: Case) -> str:
    request = source.request
    lines = source.comment(case)
    lines.append("# Each part goes to its own place in the control file.")
    if request.m != "keep":
        lines += [
            "",
            "# In place of natM_type and its inputs. Remove every old NatM line.",
            f"{_M_TYPES[request.m]} #_natM_type",
            *_m_inputs(request, biology, case, patterns=1),
        ]
    if biology.growth:
        lines += [
            "",
            "# In place of the growth options.",
            f"{VON_BERTALANFFY} # GrowthModel",
            f"{biology.growth.amin:g} # Amin",
            f"{_AMAX_FOR_LINF} # Amax",
            "-998 # no growth in the plus group",
            "0 # placeholder",
            "0 # SD_add_to_LAA",
            f"{_CV_LINEAR_IN_LENGTH} # CV pattern",
        ]
    if biology.growth or biology.m_priors:
        for sex in range(len(source.columns)):
            lines += _parameter_fragment(request, biology, case, sex)
    return join_lines(lines)


def _parameter_fragment(request: Request, biology: _Biology, case: Case, sex: int) -> list[str]:
    lines = ["", f"# The first biology parameters of sex {sex + 1}, for offset approach 1."]
    if biology.m_priors:
        lines.append(_m_line(request, biology.m_priors[sex], sex))
    if biology.growth:
        parameters = biology.growth.parameters(case)[sex]
        for name, parameter in zip(GROWTH_NAMES, parameters, strict=True):
            lines.append(_long_line(parameter, name, sex))
    return lines


def _edited_control(source: Source, biology: _Biology, control: Control, case: Case) -> str:
    request = source.request
    line_end = line_end_of(control.text)
    after_m_type = source.comment(case) + _m_inputs(request, biology, case, control.patterns)
    edits = [insertion(control.m_type.line_stop, join_lines(after_m_type, line_end))]
    if request.m != "keep":
        edits.append(control.m_type.becomes(str(_M_TYPES[request.m])))
        edits += _remove_old_m(control)
    for sex, prior in enumerate(biology.m_priors):
        # M comes first among a sex's parameters, and growth is next.
        first_line = (control.m_lines[sex] + control.growth_lines[sex])[0]
        new_line = _m_line(request, prior, sex) + line_end
        edits.append(insertion(first_line[0].line_start, new_line))
    if biology.growth:
        edits += _growth_edits(control, biology.growth, case, with_cv=source.has_cv)
    return apply(control.text, edits)


def _remove_old_m(control: Control) -> list[Edit]:
    """Remove the old type's inputs and parameters: whole lines, but for that of natM_type."""
    tokens = list(control.m_inputs)
    for lines in control.m_lines:
        tokens += [line[0] for line in lines]
    removals = set()
    for token in tokens:
        if token.shares_line_with(control.m_type):
            removals.add(token.becomes(""))
        else:
            removals.add(Edit(token.line_start, token.line_stop, ""))
    return list(removals)


def _growth_edits(control: Control, growth: Growth, case: Case, with_cv: bool) -> list[Edit]:
    edits = [control.amin.becomes(f"{growth.amin:g}"), control.amax.becomes(_AMAX_FOR_LINF)]
    if with_cv:
        edits.append(control.sd_added.becomes("0"))
        edits.append(control.cv_pattern.becomes(_CV_LINEAR_IN_LENGTH))
    for lines, parameters in zip(control.growth_lines, growth.parameters(case), strict=True):
        # With no CVs to write, the parameters run out before the last two lines.
        for line, parameter in zip(lines, parameters, strict=False):
            edits.append(Edit(column(line, "LO").start, column(line, "PHASE").stop, parameter))
    return edits
