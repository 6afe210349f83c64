"""Stock Synthesis 3.30: fragments, or an edited copy of a control file."""

import math
from pathlib import Path

import numpy as np

from natmort.core.digits import rate
from natmort.errors import InputError
from natmort.export.age_classes import TimeStep
from natmort.export.cases import Case
from natmort.export.request import Request
from natmort.export.sets import Files, files_of
from natmort.export.source import Source
from natmort.export.ss3_growth import (
    AMAX_FOR_LINF,
    CV_LINEAR_IN_LENGTH,
    Growth,
    growth_changes,
    growth_of,
    new_growth_lines,
)
from natmort.export.ss3_lines import FEMALE, Line, column, varies_in_time
from natmort.export.ss3_mortality import Mortality, mortality_of, own_adult_m
from natmort.export.ss3_mortality_edits import m_changes, m_inputs, new_m_lines
from natmort.export.ss3_reader import VON_BERTALANFFY, Control, read_control
from natmort.export.text import join_lines

_K_LINE = 2  # among a sex's lines of growth
# A model whose own rate is below this share of natmort's may be counting quarters as years.
# M is the less well known of the two, so it has the lower threshold.
_SUSPECT_SHARE = {"K": 0.4, "M": 1 / 3}


def export(source: Source) -> Files:
    request = source.request
    path = Path(request.into or "ss3_fragments.txt")
    control = read_control(path, request.model_data) if request.into else None
    source.use_sexes(control.sexes if control else None)
    source.use_time_step(_time_step(request, control))
    if control:
        source.files_read += control.other_files
        _check_editable(request, control, path.name)
        _note_what_else_bears(source, control)
    mortality = None if request.m == "keep" else mortality_of(source, control)
    growth = growth_of(source, control) if request.growth else None

    def render(case: Case) -> str:
        if control is None:
            return _fragments(source, mortality, growth, case)
        changes = m_changes(source, mortality, control, case) if mortality else []
        changes += growth_changes(source, growth, control, case) if growth else []
        return source.edited(path.name, control.text, changes, control.m_type.line_stop, case)

    return files_of(source, path.name, render, mortality.draws if mortality else None)


def _time_step(request: Request, control: Control | None) -> TimeStep:
    """SS3 has two ways to take steps of less than a year, and in both its ages count steps.

    If its one season is shorter than a year, rates stay per year. If a step is only called a year,
    they are per step, and the file does not show it.
    """
    steps = request.steps_per_year
    if control is None or control.months == 12:
        return TimeStep(years=1 / (steps or 1), rate_unit=1 / (steps or 1))
    if steps and not math.isclose(steps * control.months, 12, rel_tol=0.01):
        raise InputError(
            f"The model's time step is {control.months:g} months, not 1/{steps} of a year. Leave "
            "out `steps_per_year`."
        )
    return TimeStep(years=control.months / 12)


def _check_editable(request: Request, control: Control, name: str) -> None:
    obstacle = _obstacle_to_editing(request, control)
    if obstacle:
        raise InputError(f"{name} cannot be edited safely: {obstacle}. Export fragments instead.")


def _obstacle_to_editing(request: Request, control: Control) -> str | None:
    if request.m != "keep" and _any_varies_in_time(control.m_lines):
        return "its M varies in time, and this edit would orphan those parameters"
    if request.growth and float(control.growth_model.text) != VON_BERTALANFFY:
        return "its curve is not von Bertalanffy's, so it can take M but not growth"
    if request.growth and (_any_varies_in_time(control.growth_lines) or control.rescales_growth):
        return "its growth varies by year, season or cohort, which would override the new values"
    if request.growth and control.patterns > 1:
        return "it has several growth patterns, so it can take M but not growth"
    if request.growth and len(control.settlements) > 1:
        return "its fish settle at several times, so no one t0 suits them"
    if request.m == "lorenzen" and control.empirical_weights:
        return "it reads empirical weight at age, which rules out Lorenzen M"
    if request.reference_age is not None and request.reference_age > control.oldest:
        return f"its oldest age is {control.oldest}, below the reference age"
    return None


def _any_varies_in_time(lines_by_sex_and_pattern: list[list[Line]]) -> bool:
    return any(varies_in_time(line) for lines in lines_by_sex_and_pattern for line in lines)


def _note_what_else_bears(source: Source, control: Control) -> None:
    """Warn of whatever would make the model run with other values than those written."""
    request = source.request
    if control.reads_par_file:
        source.note(
            "starter.ss takes initial values from the par file, which would override this "
            "export. Set that line to 0.",
            "par-file-overrides",
        )
    if request.growth and control.empirical_weights:
        source.note(
            "This model reads weight at age from a file, so growth barely affects it.",
            "growth-has-little-effect",
        )
    if request.m != "keep" and control.has_predators:
        source.note(
            "This model adds the deaths from its predator fleets to M. natmort's M already "
            "includes predation, which would then count twice.",
            "predators-add-to-m",
        )
    if control.months == 12 and request.steps_per_year is None:
        _note_if_rates_are_per_step(source, control)


def _note_if_rates_are_per_step(source: Source, control: Control) -> None:
    draws = source.schedule.draws
    rates = {}  # the model's, and natmort's
    has_k = float(control.growth_model.text) == VON_BERTALANFFY and not control.empirical_weights
    if has_k and "K" in draws:
        rates["K"] = column(control.growth_lines[0][_K_LINE], "INIT"), source.array(draws["K"])
    if source.adult_m is not None:
        rates["M"] = own_adult_m(control), source.adult_m
    for name, (own, by_sex) in rates.items():
        median = float(np.median(by_sex[:, FEMALE]))
        if own < _SUSPECT_SHARE[name] * median:
            source.note(
                f"The model's own {name} is {rate(own)}, far below this result's {rate(median)} a "
                "year. If its years are really quarters, set `steps_per_year` to 4. If they are "
                "years, set it to 1, and check that this is the same stock.",
                "time-step-doubtful",
            )
            return


def _fragments(
    source: Source, mortality: Mortality | None, growth: Growth | None, case: Case
) -> str:
    lines = ["# Each part goes to its own place in the control file."]
    if mortality:
        lines += [
            "",
            "# In place of natM_type and its inputs. Remove every old NatM line.",
            f"{mortality.m_type} #_natM_type",
            *m_inputs(mortality, case, patterns=1),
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
    for sex in range(len(source.columns) if m_lines or growth else 0):
        lines += ["", f"# The first biology parameters of sex {sex + 1}, for offset approach 1."]
        lines += m_lines[sex : sex + 1]
        lines += new_growth_lines(source, growth, case, sex) if growth else []
    return join_lines(source.comment(case) + lines)
