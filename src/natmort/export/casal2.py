"""Casal2: fragments, or an edited copy of a population or an estimation file.

``casal2_parameters`` says how M is divided between m and an ogive.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from natmort.errors import InputError, listing
from natmort.export.casal2_parameters import (
    NOTABLE_CUT,
    Growth,
    Mortality,
    growth_prior_blocks,
    lognormal_subcommands,
    m_prior_block,
    sex_average_m,
    sexes_differ,
)
from natmort.export.casal2_reader import FEMALE, MALE, Block, blocks_of, of_kind, sex_of
from natmort.export.request import Request, read_model_file
from natmort.export.source import Case, Files, Source, numbers
from natmort.export.text import Edit, apply, join_lines, line_end_of

# The subcommand that names a process's ogives, for each value of the option ``keywords``.
_OGIVE_KEYS = {"current": "relative_m_by_age", "2019": "selectivities"}
_M_ADDRESS = re.compile(r"process\[.*\]\.m(\{.*\})?$")
_USE_FRAGMENTS = "Export fragments instead."


def export(source: Source) -> Files:
    request = source.request
    _check_options(request)
    if not request.into:
        return _fragments(source)

    text = read_model_file(request.into)
    file = _ModelFile(Path(request.into).name, text, blocks_of(text))
    if of_kind(file.blocks, "model"):
        return _edited_population(source, file)
    if request.m == "prior" and not request.growth and of_kind(file.blocks, "estimate"):
        return _edited_estimation(source, file)
    raise InputError(
        f"{file.name} has no @model block. Give the population file; or, for m 'prior' alone, the "
        "file that holds the @estimate blocks."
    )


def _check_options(request: Request) -> None:
    if request.m == "lorenzen":
        raise InputError("Casal2 takes any ogive, so m 'prior' already keeps natmort's own shape.")
    if request.address and not re.fullmatch(r"[\w.\[\]{}:,+-]+", request.address, re.ASCII):
        raise InputError(
            f"{request.address!r} is not an address, such as process[Mortality].m{{male}}."
        )
    if request.process and not re.fullmatch(r"[\w.-]+", request.process, re.ASCII):
        raise InputError(f"{request.process!r} is not the label of a process.")


def _default_ogive_key(request: Request) -> str:
    return _OGIVE_KEYS[request.keywords or "current"]


# Fragments


def _fragments(source: Source) -> Files:
    request = source.request
    sexes = source.use_sexes(None)
    ages = request.run_of("ages")
    categories = ["female", "male"] if sexes == 2 else ["stock"]
    curve_labels = [f"{category}_AL" for category in categories]
    mortality = None if request.m == "keep" else Mortality(source, ages)
    growth = Growth(source, ages) if request.growth else None

    def render(case: Case) -> str:
        lines = []
        if mortality:
            lines += _mortality_fragment(source, mortality, categories, case)
        if growth:
            lines += _growth_fragment(growth, curve_labels, case)
        if request.growth == "prior":
            lines += growth_prior_blocks(source, curve_labels)
        # The comment is made last, since making the priors can add to the record.
        return join_lines(source.comment(case) + lines)

    return source.files("natmort.csl2", render, mortality.M if mortality else None)


def _mortality_fragment(
    source: Source, mortality: Mortality, categories: list[str], case: Case
) -> list[str]:
    m_by_category = [mortality.m(case)] * len(categories)
    lines = [
        "",
        f"# For the mortality process, with categories {' '.join(categories)}",
        f"m {numbers(m_by_category)}",
        f"{_default_ogive_key(source.request)} {' '.join(mortality.ogive_labels)}",
        *mortality.ogive_blocks(case),
    ]
    if mortality.prior is not None:
        process = source.request.process or "Mortality"
        lines += m_prior_block(source, mortality.prior, process, categories)
    return lines


def _growth_fragment(growth: Growth, curve_labels: list[str], case: Case) -> list[str]:
    lines = []
    for sex, label in enumerate(curve_labels):
        lines += ["", f"@age_length {label}", "type von_bertalanffy", "distribution normal"]
        lines += [f"{key} {value}" for key, value in growth.subcommands(case, sex).items()]
        lines.append("# Add your own length_weight and time_step_proportions here.")
    return lines


# Either kind of file


@dataclass(frozen=True)
class _ModelFile:
    name: str
    text: str
    blocks: list[Block]

    def only(self, candidates: list[Block], what: str, cure: str = _USE_FRAGMENTS) -> Block:
        """The one candidate. It is an error for there to be none, or several."""
        if len(candidates) == 1:
            return candidates[0]
        labels = f" ({listing(block.label for block in candidates)})" if candidates else ""
        raise InputError(
            f"{self.name} has {len(candidates)} {what}{labels}, where one is needed. {cure}"
        )

    def setting(self, block: Block, subcommands: dict[str, str]) -> list[Edit]:
        """The edits that give a block these subcommands."""
        line_end = line_end_of(self.text)
        return [block.set(key, value, line_end) for key, value in subcommands.items()]

    def edited(self, edits: list[Edit], added_lines: list[str]) -> str:
        return apply(self.text, edits) + join_lines(["", *added_lines], line_end_of(self.text))


# An estimation file


def _edited_estimation(source: Source, file: _ModelFile) -> Files:
    """Give the file's own @estimate of M a new mean and CV. Its bounds and ties stay."""
    source.use_sexes(None)
    estimate = _find_m_estimate(file, source.request.address)
    M = sex_average_m(source)

    low = estimate.number("lower_bound")
    high = estimate.number("upper_bound")
    share_outside = float(((low > M) | (high < M)).mean())
    if share_outside > 0.5:
        raise InputError(
            f"Most of this prior is outside the bounds of {estimate.label}. Widen them."
        )
    if share_outside > NOTABLE_CUT:
        source.note(
            f"The bounds of {estimate.label} cut off {share_outside:.0%} of this prior.",
            "prior-cut-by-bounds",
        )
    source.note(
        "The prior is on M at that age: export the ogive into the population file too.",
        "prior-needs-ogive",
    )
    edits = file.setting(estimate, lognormal_subcommands(M)) + estimate.drop("sigma")
    return {file.name: file.edited(edits, source.comment())}


def _find_m_estimate(file: _ModelFile, address: str | None) -> Block:
    estimates = of_kind(file.blocks, "estimate")
    if address:
        on_m = [block for block in estimates if block.word("parameter") == address.lower()]
    else:
        on_m = [block for block in estimates if _M_ADDRESS.match(block.word("parameter"))]

    # Under an average_difference transformation, theta2 stands for the difference between sexes.
    differences = {
        block.word("theta2") for block in file.blocks if block.word("type") == "average_difference"
    }
    candidates = [block for block in on_m if block.label.lower() not in differences]
    if len(candidates) != 1:
        raise InputError(
            f"{file.name} has {len(candidates)} @estimate blocks that could be the prior on M, or "
            "on its sex average. Name the parameter of one with --address."
        )
    return candidates[0]


# A population file


@dataclass(frozen=True)
class _MortalityProcess:
    """The model's process of natural mortality, and what is to be written in it."""

    block: Block
    categories: list[str]
    mortality: Mortality
    ogive_key: str
    ogive_labels: list[str]  # one for each category, or one for them all

    def subcommands(self, case: Case) -> dict[str, str]:
        m_count = max(len(self.block.words("m")), len(self.ogive_labels))
        return {
            "m": numbers([self.mortality.m(case)] * m_count),
            self.ogive_key: " ".join(self.ogive_labels),
        }


def _edited_population(source: Source, file: _ModelFile) -> Files:
    """The edited file. Priors belong in another of the model's files, so each gets its own."""
    request = source.request
    model = file.only(of_kind(file.blocks, "model"), "@model blocks")
    categories = file.only(of_kind(file.blocks, "categories"), "@categories blocks")
    model_ages = range(int(model.number("min_age")), int(model.number("max_age")) + 1)
    ages = request.run_of("ages", model_ages)
    has_two_sexes = {sex_of(name) for name in categories.words("names")} == {FEMALE, MALE}
    source.use_sexes(2 if has_two_sexes else 1)

    prior_files = {}
    process = None
    if request.m != "keep":
        process = _mortality_process(source, file, categories.words("names"), ages)
        if process.mortality.prior is not None:
            prior = m_prior_block(
                source, process.mortality.prior, process.block.label, process.categories
            )
            advice = "# Use this in place of any @estimate of m, or export into that file."
            prior_files["estimate.csl2"] = join_lines([*source.comment(), advice, *prior])

    growth = None
    curves = []
    if request.growth:
        growth = Growth(source, ages)
        curves = _find_curves(file, categories, by_sex=sexes_differ(source))
        if request.growth == "prior":
            priors = growth_prior_blocks(source, [curve.label for curve in curves])
            prior_files["growth_priors.csl2"] = join_lines(priors)

    def render(case: Case) -> str:
        edits = []
        added_lines = source.comment(case)
        if process:
            edits += file.setting(process.block, process.subcommands(case))
            added_lines += process.mortality.ogive_blocks(case)
        if growth:
            for sex, curve in enumerate(curves):
                edits += file.setting(curve, growth.subcommands(case, sex))
        return file.edited(edits, added_lines)

    return source.files(file.name, render, process.mortality.M if process else None) | prior_files


def _mortality_process(
    source: Source, file: _ModelFile, all_categories: list[str], ages: range
) -> _MortalityProcess:
    request = source.request
    block = _find_process(file, request.process)
    categories = block.words("categories")
    if categories == ["*"]:
        categories = all_categories
    _check_written_out(source, categories, block.label)

    mortality = Mortality(source, ages)
    if any(other.label in mortality.ogive_labels for other in file.blocks):
        raise InputError(
            f"{file.name} already holds an ogive from natmort. Export into the original file."
        )
    keys_in_use = [key for key in _OGIVE_KEYS.values() if key in block.lines]
    ogive_key = keys_in_use[0] if keys_in_use else _default_ogive_key(request)
    ogive_labels = mortality.ogive_labels
    if sexes_differ(source):
        female, male = mortality.ogive_labels
        ogive_labels = [male if sex_of(name) == MALE else female for name in categories]
    source.note(
        f"Any prior on m of {block.label} now refers to age {mortality.reference_age}.",
        "prior-age-changed" if request.m == "fixed" else None,
    )
    return _MortalityProcess(block, categories, mortality, ogive_key, ogive_labels)


def _find_process(file: _ModelFile, label: str | None) -> Block:
    candidates = [
        block
        for block in of_kind(file.blocks, "process")
        if "m" in block.lines and block.word("type").startswith("mortality")
    ]
    if label is not None:
        candidates = [block for block in candidates if block.label == label]
    cure = "Name it with --process, or export fragments."
    return file.only(candidates, "processes of natural mortality", cure)


def _check_written_out(source: Source, categories: list[str], process: str) -> None:
    """A prior needs each category's name, and an ogive for each sex needs its sex too."""
    have_names = all(re.fullmatch(r"[\w.-]+", category) for category in categories)
    have_sexes = all(sex_of(category) is not None for category in categories)
    if sexes_differ(source):
        are_usable = have_names and have_sexes
    else:
        are_usable = have_names or source.request.m != "prior"
    if not are_usable:
        raise InputError(
            f"The categories of {process} are in shorthand. Write them out, one by one."
        )


def _find_curves(file: _ModelFile, categories: Block, by_sex: bool) -> list[Block]:
    """The @age_length block of each sex, or the one that all the categories share."""
    label_of = dict(zip(categories.words("names"), categories.words("age_lengths"), strict=False))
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
            f"{file.name} has no von Bertalanffy curve of its own for each sex. {_USE_FRAGMENTS}"
        )
    return curves
