"""Stock Synthesis 3.30: fragments, or an edited copy of a control file."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from natmort.errors import InputError
from natmort.export.source import Case, Files, Source, lognormal, numbers
from natmort.export.ss3_reader import Control, Line, read_control, varies_in_time
from natmort.export.text import Edit, apply, block

_SEXES = ("Fem", "Mal")
_GROWTH = ("L_at_Amin", "L_at_Amax", "VonBert_K", "CV_young", "CV_old")
_M_TYPES = {"fixed": "3", "prior": "0", "lorenzen": "2"}
_CONSTANT_IN_TIME = " 0 0 0 0 0 0 0"


def export(source: Source) -> Files:
    request = source.request
    control = read_control(Path(request.into), request.model_data) if request.into else None
    sexes = source.use_sexes(control.sexes if control else None)
    M, priors, growth, amin = None, [], None, 1.0
    if control:
        source.files_read += control.other_files
        _check(control, source)
    if request.m == "fixed":
        ages = request.run_of("ages", range(control.oldest + 1) if control else None)
        if ages[0]:
            raise InputError(
                f"SS3 needs M from age 0, even with no such fish. Use --ages 0:{ages[-1]}."
            )
        M = source.m(ages)
    elif request.wants_prior:
        if control:
            request.run_of("ages", range(control.oldest + 1))
        priors = _m_priors(source, control.offsets if control else 1)
    if request.growth:
        amin, growth = _growth(source, control)

    def m_inputs(case: Case) -> list[str]:
        if M is None:
            return [f"{request.reference_age} #_reference age for Lorenzen M"] * (
                request.m == "lorenzen"
            )
        rows = np.repeat(case.of(M, True), control.patterns if control else 1, axis=0)
        return [f" {numbers(row)}" for row in rows]

    def m_line(sex: int) -> str:
        kind = "Lorenzen" if request.m == "lorenzen" else "uniform"
        return f" {priors[sex]}{_CONSTANT_IN_TIME} # NatM_{kind}_{_SEXES[sex]}_GP_1"

    def fragments(case: Case) -> str:
        lines = [*source.comment(case), "# Each part goes to its own place in the control file."]
        if request.m != "keep":
            lines += ["", "# In place of natM_type and its inputs. Remove every old NatM line."]
            lines += [f"{_M_TYPES[request.m]} #_natM_type", *m_inputs(case)]
        if growth:
            lines += [
                "",
                "# In place of the growth options.",
                "1 # GrowthModel",
                f"{amin:g} # Amin",
            ]
            lines += ["999 # Amax", "-998 # no growth in the plus group", "0 # placeholder"]
            lines += ["0 # SD_add_to_LAA", "0 # CV pattern"]
        for sex in range(sexes if growth or priors else 0):
            lines += [
                "",
                f"# The first biology parameters of sex {sex + 1}, for offset approach 1.",
            ]
            lines += [m_line(sex)] if priors else []
            for name, text in zip(_GROWTH, growth(case)[sex] if growth else [], strict=False):
                lines.append(f" {text}{_CONSTANT_IN_TIME} # {name}_{_SEXES[sex]}_GP_1")
        return block("", lines)

    if control is None:
        return source.files("ss3_fragments.txt", fragments, M)

    def edited(case: Case) -> str:
        text, after = control.text, control.m_type.line_stop
        added = source.comment(case) + (m_inputs(case) if request.m != "keep" else [])
        edits: list[Edit] = [(after, after, block(text, added))]
        if request.m != "keep":
            edits += _without_m(control, _M_TYPES[request.m])
        for sex in range(len(priors)):
            before = (control.m_lines[sex] or control.growth_lines[sex])[0][0].line_start
            edits.append((before, before, block(text, [m_line(sex)])))
        if growth:
            edits += [control.amin.becomes(f"{amin:g}"), control.amax.becomes("999")]
            edits += [
                control.sd_added.becomes("0"),
                control.cv_pattern.becomes("0"),
            ] * source.has_cv
            for lines, new in zip(control.growth_lines, growth(case), strict=True):
                edits += [
                    (old[0].start, old[6].stop, x) for old, x in zip(lines, new, strict=False)
                ]
        return apply(text, edits)

    return source.files(Path(request.into).name, edited, M)


def _check(control: Control, source: Source) -> None:
    request, name = source.request, Path(source.request.into).name

    def any_varies(lines: list[list[Line]]) -> bool:
        return any(varies_in_time(line) for morph in lines for line in morph)

    growth, m = bool(request.growth), request.m
    refusals = {
        "its M varies in time, and this edit would orphan those parameters": m != "keep"
        and any_varies(control.m_lines),
        "its growth varies in time, which would override the new values": growth
        and any_varies(control.growth_lines),
        "it has several growth patterns, which can take only fixed M": control.patterns > 1
        and (growth or request.wants_prior),
        "its curve is not von Bertalanffy's": growth and float(control.growth_model.text) != 1,
        "its fish settle at several times, so no one t0 suits them": growth
        and len(control.settlements) > 1,
        "it reads empirical weight at age, which rules out Lorenzen M": m == "lorenzen"
        and control.empirical_weights,
        f"its oldest age is {control.oldest}, below the reference age": (request.reference_age or 0)
        > control.oldest,
    }
    for reason, applies in refusals.items():
        if applies:
            raise InputError(f"{name} cannot be edited safely: {reason}. Export fragments instead.")
    if growth and control.empirical_weights:
        source.note(
            "This model reads weight at age from a file, so growth barely affects it.", aloud=True
        )


def _without_m(control: Control, new_type: str) -> list[Edit]:
    """Set natM_type, and remove the old type's inputs and parameter lines."""
    own_line = control.m_type.line_start
    gone = control.m_inputs + [line[0] for morph in control.m_lines for line in morph]
    lines = {
        (token.line_start, token.line_stop, "") for token in gone if token.line_start != own_line
    }
    beside = [token.becomes("") for token in gone if token.line_start == own_line]
    return [control.m_type.becomes(new_type), *lines, *beside]


def _columns(value: float, low: float, high: float, sd: float = 0.0, phase: int = 3) -> str:
    """LO HI INIT PRIOR PR_SD PR_type PHASE: a normal prior if there is an SD, or else fixed."""
    return numbers(
        [low, high, value, value, sd, 6, phase]
        if sd > 1e-9
        else [low, high, value, value, 0, 0, -3]
    )


def _m_priors(source: Source, offsets: int) -> list[str]:
    if source.request.m == "lorenzen":
        if source.request.reference_age is None:
            raise InputError(
                "Lorenzen M needs --reference-age, the age class whose M is estimated."
            )
        source.note("M at other ages follows the Lorenzen shape of SS3 itself")
    M, lines = source.m_for_prior(), []
    for sex in range(M.shape[1]):
        mean, sd = lognormal(M[:, sex])
        if sex and offsets > 1:
            ratio, spread = lognormal(M[:, 1] / M[:, 0])
            lines.append(_columns(ratio, ratio - 3, ratio + 3, spread))
        elif sex and source.columns[0] == source.columns[1]:
            lines.append(_columns(0, 0, 1))  # SS3 then copies the female's, and counts one prior
        else:
            lines.append(numbers([*np.exp([mean - 4 * sd, mean + 4 * sd, mean]), mean, sd, 3, 3]))
    return lines


def _growth(
    source: Source, control: Control | None
) -> tuple[float, Callable[[Case], list[list[str]]]]:
    """Amin, and a function that gives each sex's parameter lines."""
    p, settled = source.growth(), min(control.settlements) if control else 0.0
    floor, offsets = (control.smallest_length or 0.0, control.offsets) if control else (0.0, 1)
    amin = max(float(control.amin.text), 0.0) if control else 1.0

    def length(age: float) -> np.ndarray:
        return p["Linf"] * -np.expm1(-p["K"] * (age + settled - p["t0"]))

    if p["Linf"].min() <= 1.05 * floor:
        raise InputError(
            f"Linf is not above the model's first length bin, {floor:g} cm. Is it the same stock?"
        )
    while (length(amin) <= np.maximum(floor, 0.05 * p["Linf"])).any():  # or young fish would shrink
        amin += 0.5
    source.note(
        f"growth: on the curve from age {amin:g} after settlement; SS3 draws a line below that"
    )
    if control and control.smallest_length is None:
        source.note(
            f"Check that L_at_Amin, about {np.median(length(amin)):.3g} cm, is above the "
            "first length bin.",
            aloud=True,
        )
    columns = [length(amin), p["Linf"], p["K"]]
    if source.has_cv or control is None:
        columns += [source.cv(amin + settled), source.cv(None)]
    values = np.stack(columns, axis=-1)
    relative = np.zeros(values.shape[1:], bool)
    relative[1:] = offsets > 1
    base = np.broadcast_to(values[:, :1], values.shape).copy()
    if offsets == 3 and len(columns) == 5:  # CV_old is then a log ratio to the same sex's CV_young
        relative[:, 4], base[..., 4] = True, values[..., 3]
    sd = np.where(relative, np.log(values / base), values).std(0) * (
        source.request.growth == "prior"
    )
    sd[:, 3:] = 0
    twin = (
        source.request.growth == "prior"
        and offsets == 1
        and source.columns[1:] == source.columns[:1]
    )

    def lines(case: Case) -> list[list[str]]:
        own = case.of(values)
        own = np.where(relative, np.log(own / case.of(base)), own)
        low, high = np.where(relative, [own - 3, own + 3], [own / 3, own * 2])
        rows = [list(map(_columns, *parts)) for parts in zip(own, low, high, sd, strict=True)]
        return [rows[0], [_columns(0, 0, 1)] * 3 + rows[1][3:]] if twin else rows

    return amin, lines
