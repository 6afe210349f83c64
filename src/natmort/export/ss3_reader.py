"""Finding the biology section of a Stock Synthesis 3.30 model, by position as SS3 itself does."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from natmort.core.files import is_file
from natmort.errors import InputError, warn
from natmort.export.request import read_model_file
from natmort.export.text import Numbers, Token, lines_of

Line = list[Token]  # LO HI INIT PRIOR PR_SD PR_type PHASE env dev dev_min dev_max dev_ph Block Fxn


@dataclass(frozen=True)
class Control:
    """``m_lines`` and ``growth_lines`` have an entry for each sex and growth pattern."""

    text: str
    oldest: int
    sexes: int
    smallest_length: float | None
    patterns: int
    empirical_weights: bool
    settlements: set[float]
    m_type: Token
    m_inputs: list[Token]
    growth_model: Token
    amin: Token
    amax: Token
    sd_added: Token
    cv_pattern: Token
    offsets: int
    m_lines: list[list[Line]]
    growth_lines: list[list[Line]]
    other_files: list[Path]  # the model's files that were read beside it


def varies_in_time(line: Line) -> bool:
    return any(float(line[column].text) for column in (7, 8, 12))


def _data_file(control: Path, text: str) -> Path:
    starter, names = control.with_name("starter.ss"), []
    if starter.is_file():
        words = [line[0].text for line in lines_of(read_model_file(starter))]
        names = words[:1]
        if words[2:3] == ["1"]:
            warn(
                "starter.ss takes initial values from the par file, which would override this "
                "export. Set that line to 0."
            )
    names += re.findall(r"#_data_and_control_files:\s*(\S+)", text, re.ASCII)
    names += [name.encode("latin-1").decode(errors="replace") for name in names]  # if UTF-8
    found = [control.parent / name for name in names if is_file(control.parent / name)]
    guesses = [
        p for p in control.parent.iterdir() if re.search(r"data.*\.ss$|\.dat$", p.name, re.I)
    ]
    if not found and len(guesses) != 1:
        raise InputError(
            f"The ages and sexes are in the data file of {control.name}. Name it with --model-data."
        )
    return (found or guesses)[0]


def read_control(path: Path, data_path: Any) -> Control:
    text = read_model_file(path)
    old = re.match(r"\W*#V(3\.[012]\d)", text)
    if old:
        raise InputError(
            f"{path.name} is from SS3 {old[1]}, whose columns differ. Convert it to 3.30 first."
        )
    data_path = Path(data_path or _data_file(path, text))
    data_text = read_model_file(data_path)
    data = Numbers(data_text, data_path.name, "an SS3 3.30 data file")
    data.take(2, "the years")
    data.take(data.whole("the number of seasons", range(1, 13)), "the seasons")
    data.whole("the number of subseasons", range(2, 100, 2))
    data.take(1, "the spawning month")
    sexes = abs(data.whole("the number of sexes", (-1, 1, 2)))
    oldest, areas = (
        data.whole("the oldest age", range(1, 500)),
        data.whole("the number of areas", range(1, 100)),
    )
    smallest = re.search(r"(?mi)^\s*([\d.]+)\s*#[ _]*min(imum)?[ _]*size(?! *comp)", data_text)

    file = Numbers(text, path.name, f"an SS3 3.30 control file for {data_path.name}")
    empirical = bool(file.whole("the weight-at-age switch", (0, 1)))
    patterns = file.whole("the number of growth patterns", range(1, 50))
    settlements = _structure(file, areas)
    m_type = file.whole("natM_type", range(7))
    m_token, first = file.last, file.at
    m_count = 0 if m_type in (3, 4) else 1
    if m_type == 1:
        m_count = file.whole("the number of M breakpoints", range(1, 100))
    elif m_type == 5:
        m_count = 6 if file.whole("the M sub-option", (1, 2, 3)) == 3 else 4
    table = sexes * patterns * (oldest + 1)
    file.take({1: m_count, 2: 1, 3: table, 4: table, 6: 2}.get(m_type, 0), "the inputs of M")
    m_inputs = file.tokens[first : file.at]
    model = file.whole("GrowthModel", range(1, 9))
    if model > 2:
        raise InputError(
            f"natmort cannot edit GrowthModel {model}. Export fragments, without --into."
        )
    growth_token = file.last
    if growth_token.line_start == file.tokens[file.at - 2].line_start:
        raise file.refusal(
            "the inputs of M do not end at the end of a line, so the ages may not match"
        )
    amin, amax, _, _, sd_added = file.take(5, "the growth options")
    file.whole("the CV pattern", range(5))
    cv_pattern = file.last
    _reproduction(file, patterns, oldest)
    offsets = file.whole("the offset approach", (1, 2, 3))
    m_lines, growth_lines = [], []
    for morph in range(sexes * patterns):
        m_lines.append([_long_line(file) for _ in range(m_count)])
        growth_lines.append([_long_line(file) for _ in range(4 + model)])
        for _ in range(6 if morph < patterns else 2):  # weight; and for females, reproduction
            _long_line(file)
    return Control(
        text,
        oldest,
        sexes,
        float(smallest[1]) if smallest else None,
        patterns,
        empirical,
        settlements,
        m_token,
        m_inputs,
        growth_token,
        amin,
        amax,
        sd_added,
        cv_pattern,
        offsets,
        m_lines,
        growth_lines,
        [data_path, path.with_name("starter.ss")],
    )


def _structure(file: Numbers, areas: int) -> set[float]:
    """Pass over all that comes before M, and return the calendar ages at settlement."""
    platoons = file.whole("the number of platoons", (1, 3, 5))
    file.take(platoons + 1 if platoons > 1 else 0, "the platoons")
    file.whole("the recruitment distribution method", (2, 3, 4))
    file.take(1, "the recruitment areas")
    count = file.whole("the number of settlements")
    file.take(1, "an unused option")
    rows = [[float(x.text) for x in file.take(4, "a settlement")] for _ in range(count)]
    moves = file.whole("the number of movements") if areas > 1 else 0
    file.take(1 + 6 * moves if moves else 0, "the movements")
    blocks = [file.whole("a number of blocks") for _ in range(file.whole("the block patterns"))]
    file.take(2 * sum(blocks), "the blocks")
    file.whole("the bound check", (1, 2, 3))
    for _ in range(5):
        file.whole("an autogeneration switch", (0, 1, 2))
    return {(month - 1) / 12 + age for _, month, _, age in rows} or {0.0}


def _reproduction(file: Numbers, patterns: int, oldest: int) -> None:
    maturity = file.whole("the maturity option", range(1, 7))
    if maturity == 6:  # a row by length bin for each pattern, whose size only the line can tell
        for _ in range(patterns):
            line = file.take(1, "maturity at length")[0].line_start
            file.take(
                sum(t.line_start == line for t in file.tokens[file.at :]), "maturity at length"
            )
    file.take(patterns * (oldest + 1) if maturity in (3, 4) else 0, "maturity at age")
    file.whole("the first mature age")
    file.whole("the fecundity option", range(1, 6))
    file.take(2 if file.whole("the hermaphroditism option", (-1, 0, 1)) else 0, "hermaphroditism")


def _long_line(file: Numbers) -> Line:
    line = file.take(14, "a biology parameter line")
    if (
        sum(
            token.line_start == line[0].line_start
            for token in file.tokens[file.at - 15 : file.at + 1]
        )
        != 14
    ):
        raise file.refusal("a biology parameter does not have 14 numbers on a line of its own")
    return line
