"""Casal2: fragments, or an edited copy of a population or an estimation file.

``reader`` reads a model's blocks, and ``biology`` works out its M as Casal2 does. ``parameters``
divides natmort's M between m and an ogive, ``priors`` writes its prior, and ``estimates`` keeps the
model's estimates in step. This module edits the population file.
"""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from natmort.assessment.casal2.biology import OGIVE_KEYS, m_at_age, mortality_processes
from natmort.assessment.casal2.blocks import (
    USE_FRAGMENTS,
    Block,
    Model,
    ModelFile,
    category_names,
    count_sexes,
    expand_categories,
    find_blocks,
    other_files,
    parse_blocks,
    parse_sex,
    read_ages,
    read_file,
)
from natmort.assessment.model import FEMALE, MALE
from natmort.assessment.text import format_numbers, join_lines
from natmort.core.maths import Floats
from natmort.errors import InputError, listing
from natmort.export.casal2.edits import append_lines, apply_changes, set_subcommands
from natmort.export.casal2.estimates import (
    Replaced,
    edit_estimation,
    find_estimating_blocks,
    update_estimates,
)
from natmort.export.casal2.parameters import (
    OGIVE,
    Growth,
    Mortality,
    growth_prior_blocks,
    ogive_key,
    render_fragments,
)
from natmort.export.casal2.priors import HIGHEST_M, m_prior_block
from natmort.export.changes import Change
from natmort.export.model_m import require_as_intended
from natmort.export.request import Request
from natmort.export.sets import Case, Files, render_set
from natmort.export.source import Source

_GROWTH_KEYS = ("linf", "k", "t0", "cv_first", "cv_last")


def export(source: Source) -> Files:
    """The file given as ``into``, with natmort's M and growth; or else fragments of one."""
    request = source.request
    _check_options(request)
    if not request.into:
        return render_fragments(source)

    file = read_file(Path(request.into))
    is_population = find_blocks(file.blocks, "model")
    takes_prior = (
        request.m == "prior" and not request.growth and find_blocks(file.blocks, "estimate")
    )
    if not is_population and not takes_prior:
        raise InputError(
            f"{file.name} has no @model block. Give the population file; or, for m 'prior' alone, "
            "the file that holds the @estimate blocks."
        )
    model = Model([file, *other_files(file)])
    source.files_read += [each.path for each in model.files]
    return _edit_population(source, model) if is_population else edit_estimation(source, model)


def _check_options(request: Request) -> None:
    """Refuse any text that is not safe to write into a model."""
    if request.address and not re.fullmatch(r"[\w.\[\]{}:,+-]+", request.address, re.ASCII):
        raise InputError(
            f"{request.address!r} is not an address, such as process[Mortality].m{{male}}."
        )
    if request.process and not re.fullmatch(r"[\w.-]+", request.process, re.ASCII):
        raise InputError(f"{request.process!r} is not the label of a process.")


def _edit_population(source: Source, model: Model) -> Files:
    """The edited file; a file for each new prior; and a copy of any other that has to change."""
    request = source.request
    file, *others = model.files
    header = file.only(find_blocks(file.blocks, "model"), "@model blocks")
    categories = file.only(find_blocks(file.blocks, "categories"), "@categories blocks")
    ages = source.model_ages(read_ages(header))
    source.use_sexes(count_sexes(categories))

    process = None if request.m == "keep" else _Process(source, model, categories, ages)
    growth = Growth(source, ages) if request.growth else None
    if growth:
        bins = re.findall(r"\d+\.?\d*", header.word("length_bins"))
        source.check_linf(max(map(float, bins), default=None))
    curves = _find_curves(file, categories, by_sex=source.sexes_differ) if growth else []
    to_estimates = _changes_to_estimates(source, model, process, curves)
    priors = _prior_files(source, process, curves)

    def render(case: Case) -> str:
        changes = to_estimates[file] + (process.changes(case) if process else [])
        for sex, curve in enumerate(curves):
            subcommands = growth.subcommands(case, sex) if growth else {}
            changes += set_subcommands(file, curve, subcommands, "natmort's growth")
        text = apply_changes(file, source.notes, changes, case.name)
        if process:
            process.check_and_show(parse_blocks(text), case)
        return text

    files = render_set(source, file.name, render, process.mortality.M if process else None, ages)
    copies = [
        (x.name, apply_changes(x, source.notes, to_estimates[x])) for x in others if to_estimates[x]
    ]
    for name, text in [*priors.items(), *copies]:
        if name.lower() in map(str.lower, files):
            raise InputError(f"Two of the files to write would be named {name}. Rename yours.")
        files[name] = text
    return files


class _Process:
    """The model's process of natural mortality, and the M that is to be written in it."""

    def __init__(self, source: Source, model: Model, all_categories: Block, ages: range) -> None:
        request = source.request
        self.source = source
        self.model = model
        self.file = model.files[0]
        self.ages = ages
        self.block = block = _find_process(self.file, request.process)
        self.categories = ["all fish"]
        try:
            self.categories = expand_categories(block, all_categories)
        except InputError:
            if source.sexes_differ or request.m == "prior":  # which need their names
                raise
        self.sexes = [FEMALE]  # of each category, or one for them all
        if source.sexes_differ:
            self.sexes = [_require_sex(block, name) for name in self.categories]
        _warn_of_other_processes(source, model, block, all_categories)

        keys_in_use = [key for key in OGIVE_KEYS.values() if key in block.lines]
        self.ogive_key = keys_in_use[0] if keys_in_use else ogive_key(request)
        old_labels = block.words(self.ogive_key)
        self.old_ogives = [
            x for x in find_blocks(model.blocks, "selectivity") if x.label in old_labels
        ]

        # Another process may have an ogive from natmort already.
        ogives = find_blocks(self.file.blocks, "selectivity")
        ours = {ogive.label for ogive in ogives if ogive.label.startswith(OGIVE)}
        self.mortality = Mortality(source, ages, f"{OGIVE}_{block.label}" if ours else OGIVE)
        if ours & {*old_labels, *self.mortality.ogive_labels}:
            raise InputError(
                f"{block} already holds an ogive from natmort. Export into the original file."
            )

    def changes(self, case: Case) -> list[Change]:
        """A new m, and new ogives unless m alone can hold a constant M."""
        source, mortality = self.source, self.mortality
        count = len(self.block.words("m"))
        M = case.m(mortality.M)
        is_constant = source.request.m == "constant" and not source.typed
        if is_constant and M.max() <= HIGHEST_M and self._has_flat_ogives():
            m = format_numbers(M[self.sexes, 0] if source.sexes_differ else M[:, 0].repeat(count))
            return set_subcommands(
                self.file, self.block, {"m": m}, f"natmort's {source.reference_name}"
            )
        subcommands = {
            "m": format_numbers([mortality.m(case)] * count),
            self.ogive_key: " ".join(mortality.ogive_labels[sex] for sex in self.sexes),
        }
        meaning = source.reference_name
        if source.request.m == "fixed":
            meaning = f"M at age {mortality.reference_age}, or {HIGHEST_M:g} if that is less"
        why = f"M is m times an ogive, and m is {meaning}"
        added = f"@selectivity {listing(mortality.ogive_labels)}"
        return [
            *set_subcommands(self.file, self.block, subcommands, why),
            append_lines(
                self.file, added, mortality.ogive_blocks(case), "M at each age, divided by m"
            ),
        ]

    def check_and_show(self, edited: list[Block], case: Case) -> None:
        """Refuse a copy in which Casal2 would not find the M that was meant, and record that M."""
        block = edited[self.file.blocks.index(self.block)]
        after = m_at_age(block, edited + Model(self.model.files[1:]).blocks, self.ages)
        require_as_intended(self.file.name, "M", after, case.m(self.mortality.M)[self.sexes])
        before = None
        try:
            before = self._by_category(m_at_age(self.block, self.model.blocks, self.ages))
        except InputError as error:
            self.source.notes.caption(f"The model's own M is not shown. {error}")
        self.source.show(self.ages, self._by_category(after), before, self.categories)

    def _by_category(self, M: Floats) -> Floats:
        return np.resize(M, (len(self.categories), len(self.ages)))

    def _has_flat_ogives(self) -> bool:
        """Whether every ogive that the process names is 1 at every age."""
        flat = [x for x in self.old_ogives if x.word("type") == "constant" and x.number("c") == 1]
        return set(self.block.words(self.ogive_key)) == {ogive.label for ogive in flat}

    def unshared_ogives(self) -> list[Block]:
        """The old ogives that are named nowhere but as the shape of M, and in reports."""
        as_shape = self.block.lines.get(self.ogive_key)
        named_elsewhere = {
            re.sub(r"\*\d+$", "", token.text)  # without a repeat, as in One*2
            for block in self.model.blocks
            if block.kind != "report" and not block.kind.endswith("_transformation")
            for line in block.every_line[1:]
            if line is not as_shape
            for token in line
        }
        return [ogive for ogive in self.old_ogives if ogive.label not in named_elsewhere]


def _changes_to_estimates(
    source: Source, model: Model, process: _Process | None, curves: list[Block]
) -> dict[ModelFile, list[Change]]:
    """The changes, in each file, to whatever estimates the old m, ogives or growth."""
    on_m, on_ogives = [], []
    if process:
        on_m = find_estimating_blocks([Replaced(process.block, ("m",))], model.blocks)
        ogives = [Replaced(ogive) for ogive in process.unshared_ogives()]
        on_ogives = find_estimating_blocks(ogives, model.blocks)
    on_growth = find_estimating_blocks([Replaced(x, _GROWTH_KEYS) for x in curves], model.blocks)
    obsolete = dict.fromkeys(on_ogives, "it is about the old shape of M")
    obsolete |= dict.fromkeys(on_growth, "growth is now natmort's")
    prior = process.mortality.prior if process else None
    return update_estimates(source, model, obsolete, on_m, prior)


def _prior_files(source: Source, process: _Process | None, curves: list[Block]) -> Files:
    """A file for each new prior, since priors do not belong in the population file."""
    blocks = {}
    if process and (prior := process.mortality.prior):
        blocks["estimate.csl2"] = [
            "# Use this in place of any @estimate of m, or export into that file.",
            *m_prior_block(source, prior, process.block.label, process.categories),
        ]
    if source.request.growth == "prior":
        blocks["growth_priors.csl2"] = growth_prior_blocks(source, [x.label for x in curves])
        text = "Growth is estimated only if the model includes growth_priors.csl2."
        source.notes.warn("check-other-file", text)
    return {name: join_lines(source.notes.comment() + lines) for name, lines in blocks.items()}


# Finding the blocks


def _find_process(file: ModelFile, label: str | None) -> Block:
    candidates = mortality_processes(file.blocks)
    if label is not None:
        candidates = [block for block in candidates if block.label == label]
    cure = "Name it with `process`, or export fragments."
    return file.only(candidates, "processes of natural mortality", cure)


def _warn_of_other_processes(
    source: Source, model: Model, process: Block, categories: Block
) -> None:
    """Warn if the fish of a process also die by another that has an m."""
    others = [block for block in mortality_processes(model.blocks) if block is not process]
    with suppress(InputError):  # if their categories cannot be told, all of them are named
        ours = set(expand_categories(process, categories))
        others = [block for block in others if ours & set(expand_categories(block, categories))]
    if others:
        source.notes.warn(
            "counted-twice",
            f"{process} now holds the whole of natmort's M, but the same fish also die by "
            f"{listing(others)}. Check that no deaths count twice.",
        )


def _require_sex(process: Block, category: str) -> int:
    sex = parse_sex(category)
    if sex is None:
        raise InputError(f"The sex of {category}, in {process}, is not clear. {USE_FRAGMENTS}")
    return sex


def _find_curves(file: ModelFile, categories: Block, by_sex: bool) -> list[Block]:
    """The @age_length block of each sex, or the one that all the categories share."""
    label_of = dict(zip(category_names(categories), categories.words("age_lengths"), strict=False))
    label_sets = [set(label_of.values())]
    if by_sex:
        label_sets = [
            {label for category, label in label_of.items() if parse_sex(category) == sex}
            for sex in (FEMALE, MALE)
        ]
    curves = []
    for labels in label_sets:
        in_use = [
            block for block in find_blocks(file.blocks, "age_length") if block.label in labels
        ]
        curves.append(file.only(in_use, "growth curves for one sex"))

    is_shared = by_sex and curves[FEMALE] == curves[MALE]
    if is_shared or any(curve.word("type") != "von_bertalanffy" for curve in curves):
        raise InputError(
            f"{file.name} has no von Bertalanffy curve of its own for each sex. {USE_FRAGMENTS}"
        )
    return curves
