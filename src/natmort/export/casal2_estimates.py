"""The blocks of a Casal2 model that estimate or vary the values that an export writes."""

import re
from dataclasses import dataclass

from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.casal2_files import ModelFile
from natmort.export.casal2_parameters import lognormal_subcommands
from natmort.export.casal2_reader import Block, of_kind
from natmort.export.changes import Change
from natmort.export.source import Source
from natmort.export.values import lognormal, share_outside

_M_ADDRESS = re.compile(r"process\[.*\]\.m(\{.*\})?$")
_VARYING = ("time_varying", "project")
_ESTIMATING = (
    "estimate",
    "additional_prior",
    "profile",
    "estimate_transformation",
    "parameter_transformation",
)
_ADDRESS_KEYS = ("parameter", "parameters", "same", "second_parameter")
_ESTIMATE_KEYS = ("theta1", "theta2", "estimate", "estimate_label", "estimate_labels")


@dataclass(frozen=True)
class Replaced:
    """Some parameters whose values an export replaces, such as process[Deaths].m."""

    block: Block
    keys: tuple[str, ...] | None = None  # None stands for all of them

    def includes(self, address: str) -> bool:
        parts = re.fullmatch(r"(\w+)\[(.*)\]\.(\w+)(\{.*\})?", address.lower())
        return (
            parts is not None
            and (parts[1], parts[2]) == (self.block.kind, self.block.label.lower())
            and (self.keys is None or parts[3] in self.keys)
        )


def blocks_that_estimate(replaced: list[Replaced], blocks: list[Block]) -> list[Block]:
    """The estimates, priors and transformations of some parameters, and those that rest on them.

    It is an error for the parameters to vary in time, or to share a block with others.
    """
    replaced = list(replaced)
    estimating: list[Block] = []
    while True:
        estimates = {block.label for block in estimating if block.kind == "estimate"}
        reached = [
            block
            for block in blocks
            if block.kind in _VARYING + _ESTIMATING
            and block not in estimating
            and _is_about(block, replaced, estimates)
        ]
        if not reached:
            break
        estimating += reached
        replaced += [Replaced(x) for x in reached if x.kind == "parameter_transformation"]
    for block in estimating:
        _check_removable(block, replaced, estimates)
    return [block for block in blocks if block in estimating]


def _addresses(block: Block) -> list[str]:
    return [word for key in _ADDRESS_KEYS for word in block.words(key)]


def _estimates_named(block: Block) -> set[str]:
    return {word for key in _ESTIMATE_KEYS for word in block.words(key)}


def _is_replaced(address: str, replaced: list[Replaced]) -> bool:
    return any(parameters.includes(address) for parameters in replaced)


def _is_about(block: Block, replaced: list[Replaced], estimates: set[str]) -> bool:
    is_addressed = any(_is_replaced(address, replaced) for address in _addresses(block))
    return is_addressed or bool(_estimates_named(block) & estimates)


def _check_removable(block: Block, replaced: list[Replaced], estimates: set[str]) -> None:
    if block.kind in _VARYING:
        raise InputError(
            f"{block} changes {block.as_written('parameter')} from year to year, and would "
            "override or rescale the new values. Remove that block, or export fragments."
        )
    others = [address for address in _addresses(block) if not _is_replaced(address, replaced)]
    others += sorted(_estimates_named(block) - estimates)
    if others:
        raise InputError(
            f"{block} ties a value that this export replaces to {others[0]}, which it does not. "
            "Separate the two, or export fragments."
        )


def estimates_of_level(blocks: list[Block]) -> list[Block]:
    """Those of the blocks that estimate m, or its mean over the sexes, and not their difference."""
    differences = {
        block.word("theta2") for block in blocks if block.word("type") == "average_difference"
    }
    return [
        block
        for block in of_kind(blocks, "estimate")
        if block.label.lower() not in differences
        and not block.word("parameter").endswith(".difference_parameter")
    ]


def the_m_estimate(file: ModelFile, address: str | None) -> Block:
    candidates = [
        block
        for block in estimates_of_level(file.blocks)
        if (address and block.word("parameter") == address.lower())
        or (not address and _M_ADDRESS.match(block.word("parameter")))
    ]
    if len(candidates) != 1:
        raise InputError(
            f"{file.name} has {len(candidates)} @estimate blocks that could be the prior on M, or "
            "on its sex average. Name the parameter of one with `address`."
        )
    return candidates[0]


def prior_changes(source: Source, file: ModelFile, estimate: Block, M: Floats) -> list[Change]:
    """Give an @estimate a new prior. Its bounds, ties and phase stay."""
    address = estimate.word("parameter")
    is_m = _M_ADDRESS.match(address) or address.endswith(".average_parameter")
    if not is_m and not source.request.address:
        raise InputError(
            f"{estimate} is on {address}, which is not M itself, so it cannot take this prior. "
            "Export fragments instead."
        )
    source.note_cut(*lognormal(M), *checked_bounds(estimate, M), f"The bounds of {estimate}")
    subcommands = lognormal_subcommands(M) | {"sigma": ""}
    return file.setting(estimate, subcommands, f"natmort's prior on {source.level_name}")


def checked_bounds(estimate: Block, M: Floats) -> tuple[float, float]:
    """Casal2 stops if the value that it starts from, here the prior's median, is beyond them."""
    low = estimate.number("lower_bound")
    high = estimate.number("upper_bound")
    if share_outside(*lognormal(M), low, high) > 0.5:
        raise InputError(
            f"Most of this prior is outside the bounds of {estimate}, {low:g} and {high:g}. Widen "
            "them."
        )
    return low, high
