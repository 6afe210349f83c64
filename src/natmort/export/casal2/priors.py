"""natmort's prior on m as an @estimate of Casal2, on the scale on which the model estimates it."""

import math
import re
from typing import NamedTuple

import numpy as np

from natmort.assessment.casal2.blocks import USE_FRAGMENTS, Block, ModelFile, find_blocks
from natmort.assessment.text import format_numbers
from natmort.errors import InputError
from natmort.export.casal2.edits import set_subcommands
from natmort.export.changes import Change
from natmort.export.sets import WHY_BOUND_MOVES, Lognormal
from natmort.export.source import Source

HIGHEST_M = 1.0  # Casal2's own limit, in a model by age

_M_ADDRESS = re.compile(r"process\[.*\]\.m(\{.*\})?")
_TRANSFORMED = re.compile(r"parameter_transformation\[(.*)\]\.(\w+)_parameter(\{.*\})?")
_KEYS_OF_PRIORS = ("mu", "cv", "sigma", "a", "b", "df", "lognormal_transformation")
_TRUE = ("true", "t", "yes", "y", "1")


class Scale(NamedTuple):
    """Whether the prior of an @estimate, and its bounds, are on ln m and not on m."""

    prior_on_log: bool = False
    bounds_on_log: bool = False

    def bound(self, m: float) -> float:
        return math.log(m) if self.bounds_on_log else m

    def m(self, bound: float) -> float:
        return min(math.exp(bound) if self.bounds_on_log else bound, HIGHEST_M)


def fit_m_prior(source: Source) -> Lognormal:
    """The prior on m: that of adult M, or of M at the reference age, averaged over the sexes."""
    M = source.reference_m()
    source.check_prior(M)
    source.notes.add(f"the prior is on {source.reference_name}")
    prior = Lognormal.fit(M.mean(axis=1))
    if prior.median >= HIGHEST_M:
        raise InputError("Casal2 rejects an m above 1. Choose an older `reference_age`.")
    if prior.core[1] > HIGHEST_M:
        text = "Casal2 allows no m above 1, which cuts off much of the prior."
        source.notes.warn("prior-distorted", text)
    return prior


# The scale of an estimate


def is_on_m(estimate: Block, blocks: list[Block]) -> bool:
    """Whether an @estimate is of m, or of a transformation of m alone."""
    address = estimate.word("parameter")
    transformation = _find_transformation(address, blocks)
    addresses = transformation.word("parameters").split() if transformation else [address]
    return bool(addresses) and all(map(_M_ADDRESS.fullmatch, addresses))


def _find_transformation(address: str, blocks: list[Block]) -> Block | None:
    parts = _TRANSFORMED.fullmatch(address)
    transformations = find_blocks(blocks, "parameter_transformation")
    return next((x for x in transformations if parts and x.label.lower() == parts[1]), None)


def _scale_of_address(address: str, blocks: list[Block]) -> Scale:
    """The scale that a @parameter_transformation gives, if the address is of one."""
    parts = _TRANSFORMED.fullmatch(address.lower())
    if parts is None or parts[2] == "average":
        return Scale()
    if parts[2] != "log":
        raise InputError(
            f"{address} is neither m nor ln m, so it cannot take this prior. {USE_FRAGMENTS}"
        )
    block = _find_transformation(address.lower(), blocks)
    is_restored = block is not None and block.word("prior_applies_to_restored_parameters") in _TRUE
    return Scale(prior_on_log=not is_restored, bounds_on_log=True)


def _scale_of_estimate(estimate: Block, blocks: list[Block]) -> Scale:
    """Versions up to 2021 transform the estimate, and its prior only if they say so."""
    transformations = find_blocks(blocks, "estimate_transformation")
    older = [x for x in transformations if x.word("estimate_label") == estimate.label.lower()]
    kinds = {estimate.word("transformation"), *(x.word("type") for x in older)} - {""}
    if not kinds or not any(
        x.word("prior_applies_to_transform") in _TRUE for x in (estimate, *older)
    ):
        return _scale_of_address(estimate.as_written("parameter"), blocks)
    if kinds != {"log"}:
        raise InputError(
            f"{estimate} is on neither m nor ln m, so it cannot take this prior. {USE_FRAGMENTS}"
        )
    return Scale(prior_on_log=True, bounds_on_log=True)


# Writing and reading a prior


def _subcommands(prior: Lognormal, scale: Scale, count: int = 1) -> dict[str, str]:
    """The prior of so many values. Casal2's lognormal takes the mean and the CV of m itself."""
    kind = "normal_by_stdev" if scale.prior_on_log else "lognormal"
    values = {"mu": prior.log_median, "sigma": prior.log_sd}
    if not scale.prior_on_log:
        variance = prior.log_sd**2
        values = {
            "mu": prior.median * math.exp(variance / 2),
            "cv": math.sqrt(math.expm1(variance)),
        }
    return {"type": kind} | {key: format_numbers([x] * count) for key, x in values.items()}


def read_median(estimate: Block, blocks: list[Block]) -> float | None:
    """The median m of an @estimate's prior, or of its first, if that is lognormal."""
    kind, on_log = estimate.word("type"), _scale_of_estimate(estimate, blocks).prior_on_log
    if on_log and kind == "normal_by_stdev":
        return math.exp(estimate.numbers("mu")[0])
    if not on_log and kind == "lognormal":
        return estimate.numbers("mu")[0] / math.hypot(1, estimate.numbers("cv")[0])
    return None


def _wide_bounds(prior: Lognormal, scale: Scale) -> list[float]:
    return [float(f"{scale.bound(min(x, HIGHEST_M)):.4g}") for x in prior.wide_bounds]


def m_prior_block(
    source: Source, prior: Lognormal, process: str, categories: list[str]
) -> list[str]:
    """An @estimate block with one prior on the m of all the categories."""
    addresses = [f"process[{process}].m{{{category}}}" for category in categories]
    first, *same = [source.request.address] if source.request.address else addresses
    lines = ["", "@estimate natmort_M", f"parameter {first}"]
    if same:
        lines.append(f"same {' '.join(same)}")
    scale = _scale_of_address(first, [])
    lines += [f"{key} {value}" for key, value in _subcommands(prior, scale).items()]
    low, high = _wide_bounds(prior, scale)
    prior.explain_cut(source.notes, scale.m(low), scale.m(high), "m")
    return [*lines, f"lower_bound {low:g}", f"upper_bound {high:g}"]


def can_start_at_median(estimate: Block, blocks: list[Block], prior: Lognormal) -> bool:
    """Casal2 stops if m starts beyond the bounds of its @estimate."""
    start = _scale_of_estimate(estimate, blocks).bound(prior.median)
    return max(estimate.numbers("lower_bound")) < start < min(estimate.numbers("upper_bound"))


def set_prior(
    source: Source, file: ModelFile, estimate: Block, blocks: list[Block], prior: Lognormal
) -> list[Change]:
    """Give an @estimate a new prior, and bounds that hold it. Its ties and its phase stay."""
    scale = _scale_of_estimate(estimate, blocks)
    lows, highs = (np.array(estimate.numbers(key)) for key in ("lower_bound", "upper_bound"))
    subcommands = _subcommands(prior, scale, lows.size)
    subcommands |= {key: "" for key in _KEYS_OF_PRIORS if key not in subcommands}

    least, most = (scale.bound(min(x, HIGHEST_M)) for x in prior.core)
    low, high = _wide_bounds(prior, scale)
    old = {"lower_bound": lows, "upper_bound": highs}
    new = [np.where(lows > least, low, lows), np.where(highs < most, high, highs)]
    bounds = {
        key: format_numbers(x) for key, x in zip(old, new, strict=True) if (x != old[key]).any()
    }
    prior.explain_cut(source.notes, scale.m(new[0].max()), scale.m(new[1].min()), str(estimate))
    why = f"natmort's prior on {source.reference_name}{', as ln M' * scale.prior_on_log}"
    return [
        *set_subcommands(file, estimate, subcommands, why),
        *set_subcommands(file, estimate, bounds, WHY_BOUND_MOVES),
    ]


def tell_of_independent_priors(source: Source, estimates: list[Block]) -> None:
    if (count := sum(len(x.numbers("lower_bound")) for x in estimates)) > 1:
        source.notes.note(
            "priors-independent",
            f"Casal2 takes the {count} priors on m as independent, though most of their error is "
            "shared. To have one prior for them all, tie the categories with same.",
        )
