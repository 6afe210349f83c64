"""The blocks of a Casal2 model that estimate or vary the values that an export writes.

Those that would move a fixed value are turned into comments, and those on m get natmort's prior.
"""

import re
from dataclasses import dataclass

import numpy as np

from natmort.assessment.casal2.blocks import (
    Block,
    Model,
    ModelFile,
    count_sexes,
    find_blocks,
    parse_blocks,
    read_ages,
)
from natmort.errors import InputError, listing
from natmort.export.casal2 import priors
from natmort.export.casal2.edits import apply_changes
from natmort.export.casal2.parameters import check_reference_age
from natmort.export.changes import Change, Difference
from natmort.export.model_m import require_as_intended
from natmort.export.sets import Files, Lognormal
from natmort.export.source import Source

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
    """An estimation file, with natmort's prior for its own @estimate of M."""
    file = model.files[0]
    others = Model(model.files[1:]).blocks
    categories = find_blocks(others, "categories")
    source.use_sexes(count_sexes(categories[0]) if len(categories) == 1 else None)
    if len(headers := find_blocks(others, "model")) == 1:
        check_reference_age(source.request, read_ages(headers[0]))
    estimate = _find_m_estimate(model, source.request.address)
    prior = priors.fit_m_prior(source)
    changes = priors.set_prior(source, file, estimate, model.blocks, prior)
    priors.tell_of_independent_priors(source, [estimate])
    source.notes.warn(
        "check-other-file",
        f"The prior is on {source.reference_name}: export the ogive into the population file too.",
    )
    text = apply_changes(file, source.notes, changes)

    edited = parse_blocks(text)
    before = priors.read_median(estimate, model.blocks)
    after = np.array(
        [[priors.read_median(edited[file.blocks.index(estimate)], edited + others)]], float
    )
    require_as_intended(file.name, "the prior's median", after, np.array(prior.median))
    name = f"{source.reference_name}, at the prior's median"
    source.show(name, after, None if before is None else np.array([[before]]), [str(estimate)])
    return {file.name: text}


def _find_m_estimate(model: Model, address: str | None) -> Block:
    """The one @estimate of m in the file that was given, or the one at an address."""
    file = model.files[0]
    candidates = [
        block
        for block in _estimates_of_m(file.blocks)
        if (
            block.word("parameter") == address.lower()
            if address
            else priors.is_on_m(block, model.blocks)
        )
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
        change = Change(str(block), [Difference("", "in use", "comments", why)], edits)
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
    """Give the prior to the model's own estimates of m, in files that have to be copied."""
    if not estimates:
        text = "M is estimated only if the model includes estimate.csl2."
        source.notes.warn("check-other-file", text)
    priors.tell_of_independent_priors(source, estimates)
    for estimate in estimates:
        file = model.find_file(estimate)
        is_copied = file is model.files[0] or changes[file]
        if is_copied or not priors.can_start_at_median(estimate, model.blocks, prior):
            changes[file] += priors.set_prior(source, file, estimate, model.blocks, prior)
        else:
            source.notes.warn(
                "check-other-file",
                f"{estimate} still has its old prior. Export into {file.name} too.",
            )
