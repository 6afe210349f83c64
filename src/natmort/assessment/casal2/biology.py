"""The M at age that Casal2 works out from a process: its m, times an ogive."""

import numpy as np

from natmort.assessment.casal2.blocks import Block, find_blocks
from natmort.core.maths import Floats
from natmort.errors import InputError

# The subcommand that names a process's ogives, for each value of the option ``keywords``.
OGIVE_KEYS = {"current": "relative_m_by_age", "2019": "selectivities"}


def mortality_processes(blocks: list[Block]) -> list[Block]:
    processes = find_blocks(blocks, "process")
    return [x for x in processes if "m" in x.lines and x.word("type").startswith("mortality")]


def m_at_age(process: Block, blocks: list[Block], ages: range) -> Floats:
    """M per year by category and age. One row stands for all the categories."""
    ogives = {block.label: block for block in find_blocks(blocks, "selectivity")}
    labels = [label for key in OGIVE_KEYS.values() for label in process.words(key)]
    if missing := [label for label in labels if label not in ogives]:
        raise InputError(f"{process} names the ogive {missing[0]}, which was not found.")
    m = np.array(process.numbers("m"))
    shapes = [_ogive(ogives[label], np.array(ages)) for label in labels] or [np.ones(len(ages))]
    if len({m.size, len(shapes)} - {1}) > 1:
        raise InputError(f"{process} has {m.size} values of m, but {len(shapes)} ogives.")
    return m[:, None] * shapes


def _ogive(block: Block, ages: np.ndarray) -> Floats:
    kind = block.word("type")
    if kind == "constant":
        return np.full(ages.size, block.number("c"))
    if kind == "all_values" and len(block.words("v")) == ages.size:
        return np.array(block.numbers("v"))
    if kind == "double_exponential":  # through (x1, y1), (x0, y0) and (x2, y2)
        x0, x1, x2, y0, y1, y2 = (block.number(x) for x in ("x0", "x1", "x2", "y0", "y1", "y2"))
        x, y = np.where(ages <= x0, x1, x2), np.where(ages <= x0, y1, y2)
        alpha = block.number("alpha") if "alpha" in block.lines else 1.0
        return alpha * y0 * (y / y0) ** ((ages - x0) / (x - x0))
    raise InputError(f"natmort does not work out {block}, of type {kind}.")
