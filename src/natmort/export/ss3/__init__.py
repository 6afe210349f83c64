"""Stock Synthesis 3.30: fragments, or an edited copy of a control file.

``natmort.assessment.ss3`` reads a model, and works out its M as SS3 does.
``mortality`` and ``growth`` say what that is to become. ``m_editor`` and ``lines`` make the edits.
"""

from pathlib import Path

import numpy as np

from natmort.assessment.model import FEMALE
from natmort.assessment.ss3.biology import AMAX_FOR_LINF, curve_parameters, m_at_age
from natmort.assessment.ss3.control import (
    VON_BERTALANFFY,
    Control,
    find_time_step,
    parse_control,
    read_control,
)
from natmort.assessment.ss3.lines import any_varies_in_time
from natmort.assessment.text import join_lines
from natmort.core.digits import rate
from natmort.errors import InputError
from natmort.export.request import Request
from natmort.export.sets import Case, Files, render_set
from natmort.export.source import Source
from natmort.export.ss3.growth import (
    CV_LINEAR_IN_LENGTH,
    Growth,
    check_growth,
    convert_growth,
    growth_changes,
    new_growth_lines,
)
from natmort.export.ss3.m_editor import MortalityEditor
from natmort.export.ss3.mortality import (
    Mortality,
    central_m,
    check_m,
    choose_mortality,
    describe_priors,
    new_m_lines,
    tell_of_independent_priors,
)

_K_LINE = 2  # among a sex's lines of growth
# A model whose own rate is below this share of natmort's may be counting quarters as years.
# M is the less well known of the two, so it has the lower threshold.
_SUSPECT_SHARE = {"K": 0.4, "M": 1 / 3}


def export(source: Source) -> Files:
    """The control file given as ``into``, with natmort's M and growth; or else fragments of one."""
    request = source.request
    path = Path(request.into or "ss3_fragments.txt")
    control = read_control(path, request.model_data) if request.into else None
    source.use_sexes(control.data.sexes if control else None)
    source.use_time_step(find_time_step(control, request.steps_per_year))
    if control:
        source.files_read += control.other_files
        if obstacle := _obstacle_to_editing(request, control):
            raise InputError(
                f"{path.name} cannot be edited safely: {obstacle}. Export fragments instead."
            )
        _refuse_par_file(request, control)
        _warn_of_other_settings(source, control)
    mortality = None if request.m == "keep" else choose_mortality(source, control)
    growth = convert_growth(source, control) if request.growth else None

    def render(case: Case) -> str:
        if control is None:
            return _render_fragments(source, mortality, growth, case)
        changes = MortalityEditor(source, mortality, control, case).changes() if mortality else []
        changes += growth_changes(source, growth, control, case) if growth else []
        comment_at = control.m_type.line_stop
        text = source.notes.apply_changes(path.name, control.text, changes, comment_at, case.name)

        edited = parse_control(text, path.name, control.data)
        if mortality:
            check_m(source, mortality, edited, case, path.name)
        if request.wants_prior:
            describe_priors(source, edited)
        if growth:
            check_growth(growth, edited, case, path.name)
        if source.notes.m is None:  # of a set, only the first is shown
            _show_m(source, control, edited)
        return text

    M, ages = (mortality.draws, mortality.ages) if mortality else (None, range(0))
    return render_set(source, path.name, render, M, ages)


def _show_m(source: Source, original: Control, edited: Control) -> None:
    """Record the M at age that SS3 works out from each file."""
    before, after = m_at_age(original), m_at_age(edited)
    if before is None:
        source.notes.caption("The model's own M is linked to maturity, and is not worked out here.")
    if after is None:
        return
    if edited.data.seasons.size > 1:
        source.notes.caption("The table has means over the seasons.")
    fish = [edited.row_prefix(row).strip() or "all fish" for row in range(len(after))]
    source.show(range(edited.data.oldest + 1), after, before, fish)


def _obstacle_to_editing(request: Request, control: Control) -> str | None:
    """Why a control file cannot safely take what was asked for, if it cannot."""
    if request.m != "keep" and any_varies_in_time(control.m_lines):
        return "its M varies in time, and this edit would orphan those parameters"
    if request.growth and control.growth_code != VON_BERTALANFFY:
        return "its curve is not von Bertalanffy's, so it can take M but not growth"
    if request.growth and control.growth_varies_in_time:
        return "its growth varies by year, season or cohort, which would override the new values"
    if request.growth and control.patterns > 1:
        return "it has several growth patterns, so it can take M but not growth"
    if request.growth and len(control.settlement_ages) > 1:
        return "its fish settle at several times, so no one t0 suits them"
    if request.m == "lorenzen" and control.empirical_weights:
        return "it reads empirical weight at age, which rules out Lorenzen M"
    if request.reference_age is not None and request.reference_age > control.data.oldest:
        return f"its oldest age is {control.data.oldest}, below the reference age"
    return None


def _refuse_par_file(request: Request, control: Control) -> None:
    """SS3 takes every parameter from a par file that it reads. A table of M is no parameter."""
    only_table_changes = request.m == "fixed" and control.has_m_table and not request.growth
    if control.reads_par_file and not only_table_changes:
        raise InputError(
            "starter.ss has SS3 take its parameters from the par file, so it would not use this "
            "edit. Set the starter's third value to 0. To keep the estimates of the last run, "
            "export `into` its control.ss_new."
        )


def _warn_of_other_settings(source: Source, control: Control) -> None:
    """Warn of whatever would make the model run with other values than those written."""
    request = source.request
    if request.growth and control.empirical_weights:
        source.notes.warn(
            "no-effect",
            "This model reads weight at age from a file, so growth barely affects it.",
        )
    if request.m != "keep" and control.data.has_predators:
        source.notes.warn(
            "counted-twice",
            "This model adds the deaths from its predator fleets to M. natmort's M already "
            "includes predation, which would then count twice.",
        )
    if control.data.months == 12 and request.steps_per_year is None:
        _warn_if_rates_are_per_step(source, control)


def _warn_if_rates_are_per_step(source: Source, control: Control) -> None:
    """Warn if the model's own K or M is so low that its years may be quarters."""
    rates = {}  # the model's, and natmort's
    has_k = control.growth_code == VON_BERTALANFFY and not control.empirical_weights
    if has_k and source.K is not None:
        rates["K"] = curve_parameters(control)[0, _K_LINE], source.K
    if source.adult_m is not None and (M := m_at_age(control)) is not None:
        rates["M"] = np.median(M[0]), source.adult_m
    for name, (own, by_sex) in rates.items():
        median = float(np.median(by_sex[:, FEMALE]))
        if own < _SUSPECT_SHARE[name] * median:
            source.notes.warn(
                "check-model-ages",
                f"The model's own {name} is {rate(own)}, far below this result's {rate(median)} a "
                "year. If its years are really quarters, set `steps_per_year` to 4. If they are "
                "years, set it to 1, and check that this is the same stock.",
            )
            return


def _render_fragments(
    source: Source, mortality: Mortality | None, growth: Growth | None, case: Case
) -> str:
    """The parts of a control file that hold one case's M and growth."""
    lines = ["# Each part goes to its own place in the control file."]
    if mortality:
        M = central_m(source, case, mortality.draws)
        source.show(mortality.ages or mortality.meaning, M.reshape(len(M), -1))
        if source.request.wants_prior and source.sexes_differ:
            tell_of_independent_priors(source, 2)
        lines += [
            "",
            "# In place of natM_type and its inputs. Remove every old NatM line.",
            f"{mortality.m_type} #_natM_type",
            *mortality.input_lines(case),
        ]
    if growth:
        lines += [
            "",
            "# In place of the growth options.",
            f"{VON_BERTALANFFY} # GrowthModel",
            f"{growth.amin:g} # Amin",
            f"{AMAX_FOR_LINF} # Amax",
            "-998 # no growth in the plus group",
            "0 # placeholder",
            "0 # SD_add_to_LAA",
            f"{CV_LINEAR_IN_LENGTH} # CV pattern",
        ]
    m_lines = new_m_lines(source, mortality, case) if mortality and not mortality.is_table else []
    for sex in range(len(source.groups) if m_lines or growth else 0):
        lines += ["", f"# The first biology parameters of sex {sex + 1}, for offset approach 1."]
        lines += m_lines[sex : sex + 1]
        lines += new_growth_lines(source, growth, case, sex) if growth else []
    return join_lines(source.notes.comment(case.name) + lines)
