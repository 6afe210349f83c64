"""The blocks of a Casal2 model that estimate or vary the values that an export writes.

Those that would move a fixed value are turned into comments, and those on m get natmort's prior.
"""

import re
from dataclasses import dataclass

from natmort.errors import InputError, listing
from natmort.export.casal2.parameters import check_reference_age, fit_m_prior, lognormal_subcommands
from natmort.export.casal2.reader import (
    Block,
    Model,
    ModelFile,
    count_sexes,
    find_blocks,
    read_ages,
)
from natmort.export.notes import Change
from natmort.export.sets import Files, Lognormal
from natmort.export.source import Source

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

# Finding the blocks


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


def find_estimating_blocks(replaced: list[Replaced], blocks: list[Block]) -> list[Block]:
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
    """Whether a block names a replaced parameter, or one of some estimates."""
    is_addressed = any(_is_replaced(address, replaced) for address in _addresses(block))
    return is_addressed or bool(_estimates_named(block) & estimates)


def _check_removable(block: Block, replaced: list[Replaced], estimates: set[str]) -> None:
    """Refuse a block that cannot become a comment without changing something else."""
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


def _estimates_of_m(blocks: list[Block]) -> list[Block]:
    """Those of the blocks that estimate m, or its mean over the sexes, and not their difference."""
    differences = {
        block.word("theta2") for block in blocks if block.word("type") == "average_difference"
    }
    return [
        block
        for block in find_blocks(blocks, "estimate")
        if block.label.lower() not in differences
        and not block.word("parameter").endswith(".difference_parameter")
    ]


# Changing them


def edit_estimation(source: Source, model: Model) -> Files:
    """An estimation file, with a new mean and CV for its own @estimate of M."""
    file = model.files[0]
    others = Model(model.files[1:]).blocks
    categories = find_blocks(others, "categories")
    source.use_sexes(count_sexes(categories[0]) if len(categories) == 1 else None)
    if len(headers := find_blocks(others, "model")) == 1:
        check_reference_age(source.request, read_ages(headers[0]))
    estimate = _find_m_estimate(file, source.request.address)
    changes = _set_prior(source, file, estimate, fit_m_prior(source))
    source.notes.warn(
        "check-other-file",
        f"The prior is on {source.reference_name}: export the ogive into the population file too.",
    )
    return {file.name: file.apply_changes(source.notes, changes)}


def _find_m_estimate(file: ModelFile, address: str | None) -> Block:
    """The one @estimate of m in a file, or the one of the parameter at an address."""
    candidates = [
        block
        for block in _estimates_of_m(file.blocks)
        if (address and block.word("parameter") == address.lower())
        or (not address and _M_ADDRESS.match(block.word("parameter")))
    ]
    if len(candidates) != 1:
        raise InputError(
            f"{file.name} has {len(candidates)} @estimate blocks that could be the prior on M, or "
            "on its sex average. Name the parameter of one with `address`."
        )
    return candidates[0]


def update_estimates(
    source: Source,
    model: Model,
    obsolete: dict[Block, str],
    on_m: list[Block],
    prior: Lognormal | None,
) -> dict[ModelFile, list[Change]]:
    """The changes to each file that keep a model's estimates in step with its population file.

    ``obsolete`` has the blocks to turn into comments, each with the reason. The blocks ``on_m``
    go the same way, unless there is a ``prior`` for them.
    """
    if prior is None:
        obsolete = dict.fromkeys(on_m, "M is now fixed") | obsolete
    changes: dict[ModelFile, list[Change]] = {file: [] for file in model.files}
    for block, why in obsolete.items():
        edits = [line[0].becomes(f"# {line[0].text}") for line in block.every_line]
        change = Change(str(block), "turned into comments", why, edits)
        changes[model.find_file(block)].append(change)
    if prior:
        _add_prior(source, model, prior, _estimates_of_m(on_m), changes)

    if changed := [file.name for file in model.files[1:] if changes[file]]:
        source.notes.warn(
            "check-other-file",
            f"{listing(changed)} estimated values that were replaced. Use the edited copy of it "
            "too.",
        )
    elif not find_blocks(model.blocks, "estimate"):
        source.notes.warn(
            "check-other-file",
            f"No @estimate was found in or beside {model.files[0].name}. If the model has any on "
            "the values that were replaced, remove them; or export with its files in one folder.",
        )
    return changes


def _add_prior(
    source: Source,
    model: Model,
    prior: Lognormal,
    estimates: list[Block],
    changes: dict[ModelFile, list[Change]],
) -> None:
    """Give the prior to the model's own estimates of m, in files that are being copied anyway."""
    if not estimates:
        text = "M is estimated only if the model includes estimate.csl2."
        source.notes.warn("check-other-file", text)
    if len(estimates) > 1:
        source.notes.warn(
            "prior-distorted",
            f"Casal2 takes the {len(estimates)} priors on m as independent, though most of their "
            "error is shared. estimate.csl2 has one prior for them all.",
        )
    for estimate in estimates:
        file = model.find_file(estimate)
        _check_bounds(estimate, prior)
        if file is model.files[0] or changes[file]:
            changes[file] += _set_prior(source, file, estimate, prior)
        else:
            source.notes.warn(
                "check-other-file",
                f"{estimate} still has its old prior. Export into {file.name} too.",
            )


def _set_prior(source: Source, file: ModelFile, estimate: Block, prior: Lognormal) -> list[Change]:
    """Give an @estimate a new prior. Its bounds, ties and phase stay."""
    address = estimate.word("parameter")
    is_m = _M_ADDRESS.match(address) or address.endswith(".average_parameter")
    if not is_m and not source.request.address:
        raise InputError(
            f"{estimate} is on {address}, which is not M itself, so it cannot take this prior. "
            "Export fragments instead."
        )
    prior.warn_if_cut(source.notes, *_check_bounds(estimate, prior), f"The bounds of {estimate}")
    subcommands = lognormal_subcommands(prior) | {"sigma": ""}
    return file.set_subcommands(
        estimate, subcommands, f"natmort's prior on {source.reference_name}"
    )


def _check_bounds(estimate: Block, prior: Lognormal) -> tuple[float, float]:
    """The bounds of an @estimate. Casal2 stops if it starts beyond them, at the prior's median."""
    low = estimate.number("lower_bound")
    high = estimate.number("upper_bound")
    if prior.share_outside(low, high) > 0.5:
        raise InputError(
            f"Most of this prior is outside the bounds of {estimate}, {low:g} and {high:g}. Widen "
            "them."
        )
    return low, high
