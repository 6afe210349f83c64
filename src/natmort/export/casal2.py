"""Casal2: fragments, or an edited copy of a population or an estimation file.

``casal2_parameters`` says how M is divided between m and an ogive.
"""

import re
from pathlib import Path

from natmort.errors import InputError
from natmort.export.casal2_estimates import prior_changes, the_m_estimate
from natmort.export.casal2_files import ModelFile, other_files, read_file
from natmort.export.casal2_parameters import (
    Growth,
    Mortality,
    check_reference_age,
    growth_prior_blocks,
    m_prior_block,
    ogive_key,
    sex_average_m,
)
from natmort.export.casal2_population import edited_population
from natmort.export.casal2_reader import ages_of, has_two_sexes, of_kind
from natmort.export.cases import Case
from natmort.export.request import Request
from natmort.export.sets import Files, files_of
from natmort.export.source import Source
from natmort.export.text import join_lines
from natmort.export.values import numbers


def export(source: Source) -> Files:
    request = source.request
    _check_options(request)
    if not request.into:
        return _fragments(source)

    file = read_file(Path(request.into))
    if of_kind(file.blocks, "model"):
        return edited_population(source, file)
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


def _edited_estimation(source: Source, file: ModelFile) -> Files:
    """Give the file's own @estimate of M a new mean and CV. Its bounds and ties stay."""
    others = other_files(file)
    source.files_read += [other.path for other in others]
    blocks = [block for other in others for block in other.blocks]
    categories = of_kind(blocks, "categories")
    source.use_sexes(1 + has_two_sexes(categories[0]) if len(categories) == 1 else None)
    if len(models := of_kind(blocks, "model")) == 1:
        check_reference_age(source.request, ages_of(models[0]))
    estimate = the_m_estimate(file, source.request.address)
    changes = prior_changes(source, file, estimate, sex_average_m(source))
    source.note(
        f"The prior is on {source.level_name}: export the ogive into the population file too.",
        "prior-needs-ogive",
    )
    return {file.name: file.edited(source, changes)}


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

    return files_of(source, "natmort.csl2", render, mortality.M if mortality else None)


def _mortality_fragment(
    source: Source, mortality: Mortality, categories: list[str], case: Case
) -> list[str]:
    m_by_category = [mortality.m(case)] * len(categories)
    lines = [
        "",
        f"# For the mortality process, with categories {' '.join(categories)}",
        f"m {numbers(m_by_category)}",
        f"{ogive_key(source.request)} {' '.join(mortality.ogive_labels)}",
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
