"""Putting M and growth into a Casal2 population file, and keeping the rest of the model in step."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from natmort.core.maths import Floats
from natmort.errors import InputError, listing
from natmort.export.casal2_estimates import (
    Replaced,
    blocks_that_estimate,
    checked_bounds,
    estimates_of_level,
    prior_changes,
)
from natmort.export.casal2_files import USE_FRAGMENTS, ModelFile, other_files, switching_off
from natmort.export.casal2_parameters import (
    HIGHEST_M,
    OGIVE,
    OGIVE_KEYS,
    Growth,
    Mortality,
    growth_prior_blocks,
    m_prior_block,
    ogive_key,
)
from natmort.export.casal2_reader import (
    FEMALE,
    MALE,
    Block,
    ages_of,
    categories_of,
    category_names,
    has_two_sexes,
    of_kind,
    sex_of,
)
from natmort.export.cases import Case
from natmort.export.changes import Change
from natmort.export.sets import Files, files_of
from natmort.export.source import Source
from natmort.export.text import join_lines
from natmort.export.values import numbers

_GROWTH_KEYS = ("linf", "k", "t0", "cv_first", "cv_last")


@dataclass(frozen=True)
class _Model:
    """A model's files. The first is the population file."""

    files: list[ModelFile]

    @property
    def blocks(self) -> list[Block]:
        return [block for file in self.files for block in file.blocks]

    def file_of(self, block: Block) -> ModelFile:
        return next(file for file in self.files if block in file.blocks)


@dataclass(frozen=True)
class _Process:
    """The model's process of natural mortality, and what is to be written in it."""

    block: Block
    categories: list[str]
    sexes: list[int]  # of each category, or one for them all
    mortality: Mortality
    ogive_key: str
    old_ogives: list[Block]

    def changes(self, source: Source, file: ModelFile, case: Case) -> list[Change]:
        mortality = self.mortality
        count = len(self.block.words("m"))
        by_sex = mortality.by_sex(case) if source.request.m == "constant" else None
        if by_sex is not None and self.has_flat_ogives:
            m = numbers(by_sex[self.sexes] if source.sexes_differ else by_sex.repeat(count))
            return file.setting(self.block, {"m": m}, f"natmort's {source.level_name}")
        subcommands = {
            "m": numbers([mortality.m(case)] * count),
            self.ogive_key: " ".join(mortality.ogive_labels[sex] for sex in self.sexes),
        }
        meaning = f"M at age {mortality.reference_age}, or {HIGHEST_M:g} if that is less"
        if source.request.m != "fixed":
            meaning = source.level_name
        added = f"@selectivity {listing(mortality.ogive_labels)}"
        return [
            *file.setting(self.block, subcommands, f"M is m times an ogive, and m is {meaning}"),
            file.addition(added, mortality.ogive_blocks(case), "M at each age, divided by m"),
        ]

    @property
    def has_flat_ogives(self) -> bool:
        named = set(self.block.words(self.ogive_key))
        return named == {
            ogive.label
            for ogive in self.old_ogives
            if ogive.word("type") == "constant" and ogive.number("c") == 1
        }


def edited_population(source: Source, file: ModelFile) -> Files:
    """The edited file; a file for each new prior; and a copy of any other that has to change."""
    request = source.request
    header = file.only(of_kind(file.blocks, "model"), "@model blocks")
    categories = file.only(of_kind(file.blocks, "categories"), "@categories blocks")
    ages = request.run_of("ages", ages_of(header))
    source.use_sexes(2 if has_two_sexes(categories) else 1)
    model = _Model([file, *other_files(file)])
    source.files_read += [other.path for other in model.files]

    process = None if request.m == "keep" else _process(source, model, categories, ages)
    growth = Growth(source, ages) if request.growth else None
    curves = _find_curves(file, categories, by_sex=source.sexes_differ) if growth else []
    in_step = _changes_to_estimates(source, model, process, curves)
    priors = _prior_files(source, process, curves)

    def render(case: Case) -> str:
        changes = in_step[file] + (process.changes(source, file, case) if process else [])
        for sex, curve in enumerate(curves):
            subcommands = growth.subcommands(case, sex) if growth else {}
            changes += file.setting(curve, subcommands, "natmort's growth")
        return file.edited(source, changes, case)

    files = files_of(source, file.name, render, process.mortality.M if process else None)
    copies = [(x.name, x.edited(source, in_step[x])) for x in model.files[1:] if in_step[x]]
    for name, text in [*priors.items(), *copies]:
        if name.lower() in map(str.lower, files):
            raise InputError(f"Two of the files to write would be named {name}. Rename yours.")
        files[name] = text
    return files


def _prior_files(source: Source, process: _Process | None, curves: list[Block]) -> Files:
    """Priors belong in another of the model's files, so each gets its own."""
    blocks = {}
    if process and process.mortality.prior is not None:
        blocks["estimate.csl2"] = [
            "# Use this in place of any @estimate of m, or export into that file.",
            *m_prior_block(
                source, process.mortality.prior, process.block.label, process.categories
            ),
        ]
    if source.request.growth == "prior":
        blocks["growth_priors.csl2"] = growth_prior_blocks(source, [x.label for x in curves])
        source.note(
            "Growth is estimated only if the model includes growth_priors.csl2.",
            "prior-not-included",
        )
    return {name: join_lines(source.comment() + lines) for name, lines in blocks.items()}


# Estimates of what is replaced


def _changes_to_estimates(
    source: Source, model: _Model, process: _Process | None, curves: list[Block]
) -> dict[ModelFile, list[Change]]:
    """Switch off whatever would move a fixed value, or estimate an ogive that has gone."""
    reasons: dict[Block, str] = {}
    on_m = []
    if process:
        on_m = blocks_that_estimate([Replaced(process.block, ("m",))], model.blocks)
        if process.mortality.prior is None:
            reasons |= dict.fromkeys(on_m, "M is now fixed")
        ogives = [Replaced(x) for x in process.old_ogives if not _serves_others(x, process, model)]
        on_ogives = blocks_that_estimate(ogives, model.blocks)
        reasons |= dict.fromkeys(on_ogives, "it is about the old shape of M")
    on_growth = blocks_that_estimate([Replaced(x, _GROWTH_KEYS) for x in curves], model.blocks)
    reasons |= dict.fromkeys(on_growth, "growth is now natmort's")

    changes = defaultdict(list)
    for block, why in reasons.items():
        changes[model.file_of(block)].append(switching_off(block, why))
    if process and process.mortality.prior is not None:
        _add_prior(source, model, process.mortality.prior, estimates_of_level(on_m), changes)
    _note_other_files(source, model, [file for file in model.files[1:] if changes[file]])
    return changes


def _add_prior(
    source: Source,
    model: _Model,
    prior: Floats,
    estimates: list[Block],
    changes: dict[ModelFile, list[Change]],
) -> None:
    """Give the prior to the model's own estimates of m, in files that are being copied anyway."""
    if not estimates:
        text = "M is estimated only if the model includes estimate.csl2."
        source.note(text, "prior-not-included")
    if len(estimates) > 1:
        source.note(
            f"Casal2 takes the {len(estimates)} priors on m as independent, though most of their "
            "error is shared. estimate.csl2 has one prior for them all.",
            "independent-priors",
        )
    for estimate in estimates:
        file = model.file_of(estimate)
        checked_bounds(estimate, prior)
        if file is model.files[0] or changes[file]:
            changes[file] += prior_changes(source, file, estimate, prior)
        else:
            source.note(
                f"{estimate} still has its old prior. Export into {file.name} too.",
                "prior-not-included",
            )


def _note_other_files(source: Source, model: _Model, changed: list[ModelFile]) -> None:
    if changed:
        source.note(
            f"{listing(file.name for file in changed)} estimated values that were replaced. Use "
            "the edited copy of it too.",
            "other-file-edited",
        )
    elif not of_kind(model.blocks, "estimate"):
        source.note(
            f"No @estimate was found in or beside {model.files[0].name}. If the model has any on "
            "the values that were replaced, remove them; or export with its files in one folder.",
            "estimates-unchecked",
        )


def _serves_others(ogive: Block, process: _Process, model: _Model) -> bool:
    """Whether an ogive is named anywhere but as the shape of M, and in reports."""
    as_shape = process.block.lines.get(process.ogive_key)
    named = re.compile(rf"{re.escape(ogive.label)}(\*\d+)?")
    return any(
        named.fullmatch(token.text)
        for block in model.blocks
        if block.kind != "report" and not block.kind.endswith("_transformation")
        for line in block.every_line[1:]
        if line is not as_shape
        for token in line
    )


# Finding the blocks


def _process(source: Source, model: _Model, all_categories: Block, ages: range) -> _Process:
    file = model.files[0]
    block = _find_process(file, source.request.process)
    needs_names = source.sexes_differ or source.request.m == "prior"
    categories = categories_of(block, all_categories) if needs_names else []
    sexes = [_sex_in(block, name) for name in categories] if source.sexes_differ else [FEMALE]

    _note_other_processes(source, model, block, all_categories)

    key = next((x for x in OGIVE_KEYS.values() if x in block.lines), ogive_key(source.request))
    ours = {x.label for x in of_kind(file.blocks, "selectivity") if x.label.startswith(OGIVE)}
    label = f"{OGIVE}_{block.label}" if ours else OGIVE  # another process may have one already
    mortality = Mortality(source, ages, label)
    if ours & {*block.words(key), *mortality.ogive_labels}:
        raise InputError(
            f"{block} already holds an ogive from natmort. Export into the original file."
        )
    old_ogives = [x for x in of_kind(model.blocks, "selectivity") if x.label in block.words(key)]
    return _Process(block, categories, sexes, mortality, key, old_ogives)


def _of_mortality(blocks: list[Block]) -> list[Block]:
    processes = of_kind(blocks, "process")
    return [x for x in processes if "m" in x.lines and x.word("type").startswith("mortality")]


def _note_other_processes(source: Source, model: _Model, process: Block, categories: Block) -> None:
    others = [block for block in _of_mortality(model.blocks) if block is not process]
    with suppress(InputError):  # if their categories cannot be told, all of them are named
        ours = set(categories_of(process, categories))
        others = [block for block in others if ours & set(categories_of(block, categories))]
    if others:
        source.note(
            f"{process} now holds the whole of natmort's M, but the same fish also die by "
            f"{listing(others)}. Check that no deaths count twice.",
            "other-processes-add-to-m",
        )


def _sex_in(process: Block, category: str) -> int:
    sex = sex_of(category)
    if sex is None:
        raise InputError(f"The sex of {category}, in {process}, is not clear. {USE_FRAGMENTS}")
    return sex


def _find_process(file: ModelFile, label: str | None) -> Block:
    candidates = _of_mortality(file.blocks)
    if label is not None:
        candidates = [block for block in candidates if block.label == label]
    cure = "Name it with `process`, or export fragments."
    return file.only(candidates, "processes of natural mortality", cure)


def _find_curves(file: ModelFile, categories: Block, by_sex: bool) -> list[Block]:
    """The @age_length block of each sex, or the one that all the categories share."""
    label_of = dict(zip(category_names(categories), categories.words("age_lengths"), strict=False))
    label_sets = [set(label_of.values())]
    if by_sex:
        label_sets = [
            {label for category, label in label_of.items() if sex_of(category) == sex}
            for sex in (FEMALE, MALE)
        ]
    curves = []
    for labels in label_sets:
        in_use = [block for block in of_kind(file.blocks, "age_length") if block.label in labels]
        curves.append(file.only(in_use, "growth curves for one sex"))

    is_shared = by_sex and curves[FEMALE] == curves[MALE]
    if is_shared or any(curve.word("type") != "von_bertalanffy" for curve in curves):
        raise InputError(
            f"{file.name} has no von Bertalanffy curve of its own for each sex. {USE_FRAGMENTS}"
        )
    return curves
