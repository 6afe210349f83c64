"""The M and the growth of a Casal2 model. ``blocks`` reads its files."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import xarray as xr

from natmort.assessment.casal2.biology import m_at_age, mortality_processes
from natmort.assessment.casal2.blocks import (
    Block,
    Model,
    category_names,
    count_sexes,
    expand_categories,
    find_blocks,
    other_files,
    parse_sex,
    read_ages,
    read_file,
)
from natmort.assessment.model import (
    SEXES,
    AssessmentRecord,
    Row,
    curve_through,
    tabulate_m,
)
from natmort.core.maths import Floats
from natmort.errors import InputError, listing, note

_GRAMS = {"tonnes": 1e6, "kgs": 1e3, "kilograms": 1e3, "grams": 1.0}
_USE_A_TABLE = "Give `assessment` a table of its M, by age and any years."


def read_casal2(path: Path) -> xr.DataArray:
    file = read_file(path)
    blocks = Model([file, *other_files(file)]).blocks
    cure = "Give the population file."
    ages = read_ages(file.only(find_blocks(file.blocks, "model"), "@model blocks", cure))
    categories = file.only(find_blocks(blocks, "categories"), "@categories blocks", cure)
    try:
        by_category = _m_by_category(blocks, categories, ages)
    except InputError as fault:
        raise InputError(f"In {path.name}, {fault.template} {_USE_A_TABLE}") from None
    rows = [Row(_sex_of(name, categories), name, M) for name, M in by_category.items()]
    note(
        "from-assessment",
        f"{path.name} holds starting values. If the model estimates M, give `assessment` a table "
        "of the estimates.",
    )
    record = AssessmentRecord(source=path.name, has_starting_values=True)
    try:
        record = record.model_copy(update={"growth": _growth_by_sex(blocks, categories)})
    except InputError as fault:
        record = record.model_copy(update={"lack_of_growth": fault.template.rstrip(".")})
    return tabulate_m(rows, ages, None, record)


def _sex_of(category: str, categories: Block) -> str:
    sex = parse_sex(category) if count_sexes(categories) == 2 else None
    return "" if sex is None else SEXES[sex]


def _m_by_category(blocks: list[Block], categories: Block, ages: range) -> dict[str, Floats]:
    """The sum of the processes of natural mortality that act on each category within a year."""
    steps = [x for step in find_blocks(blocks, "time_step") for x in step.words("processes")]
    total: dict[str, Floats] = defaultdict(lambda: np.zeros(len(ages)))
    for process in mortality_processes(blocks):
        if steps and process.label not in steps:
            continue
        _require_one_m_a_year(process, blocks, steps.count(process.label))
        names = expand_categories(process, categories)
        M = m_at_age(process, blocks, ages)
        if len(M) not in (1, len(names)):
            raise InputError(f"{process} has {len(M)} values of m for {len(names)} categories.")
        for name, of_category in zip(names, np.resize(M, (len(names), len(ages))), strict=True):
            total[name] += of_category
    if not total:
        raise InputError("no process of the annual cycle has an m.")
    return total


def _require_one_m_a_year(process: Block, blocks: list[Block], times: int) -> None:
    keys = [key for key in process.lines if re.fullmatch("time_step_(proportions|ratios?)", key)]
    if not np.isclose(sum(process.numbers(keys[0])) if keys else times or 1, 1, atol=0.01):
        raise InputError(f"the time steps' shares of {process} are not stated to sum to 1.")
    ogives = [word for line in process.lines.values() for word in line[1:]]
    of_m = {
        f"process[{process.label}].m",
        *(f"selectivity[{x.text.split('*')[0]}]." for x in ogives),
    }
    for varying in find_blocks(blocks, "time_varying"):
        if varying.word("parameter").startswith(tuple(x.lower() for x in of_m)):
            raise InputError(f"{varying} makes M vary in time.")


def _growth_by_sex(blocks: list[Block], categories: Block) -> dict[str, dict[str, float]]:
    labels: dict[str, set[str]] = defaultdict(set)
    for name, label in zip(
        category_names(categories), categories.words("age_lengths"), strict=False
    ):
        labels[_sex_of(name, categories)].add(label)
    if not labels or ("" in labels and len(labels) > 1):
        raise InputError("its categories do not give each sex an @age_length")
    growth = {}
    for sex, (label, *others) in labels.items():
        if others:
            raise InputError(f"it has several curves for one sex: {listing(sorted(labels[sex]))}")
        curve = _find_labelled(blocks, "age_length", label)
        growth[sex] = _curve(curve) | _weight_at_length(curve, blocks)
    if len({tuple(traits) for traits in growth.values()}) > 1:
        raise InputError("its sexes have different kinds of curve")
    return growth


def _find_labelled(blocks: list[Block], kind: str, label: str) -> Block:
    for block in find_blocks(blocks, kind):
        if block.label == label:
            return block
    raise InputError(f"its @{kind} {label} was not found")


def _curve(block: Block) -> dict[str, float]:
    number = block.number
    if block.word("type") == "von_bertalanffy":
        return {"Linf": number("linf"), "K": number("k"), "t0": number("t0")}
    if block.word("type") == "schnute":
        points = (number("tau1"), number("y1")), (number("tau2"), number("y2"))
        return curve_through(*points, number("a"), number("b"))
    raise InputError(f"its {block} is of type {block.word('type')}, and so is no curve")


def _weight_at_length(curve: Block, blocks: list[Block]) -> dict[str, float]:
    if "length_weight" not in curve.lines:
        return {}
    block = _find_labelled(blocks, "length_weight", curve.as_written("length_weight"))
    if block.word("type") != "basic" or block.word("units") not in _GRAMS:
        return {}
    return {"lw_a": block.number("a") * _GRAMS[block.word("units")], "lw_b": block.number("b")}
