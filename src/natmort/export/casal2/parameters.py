"""The parameters of M and growth as Casal2 defines them, from draws; and fragments that hold them.

M is m times an ogive. Every category gets the same m, the mean over sexes of the reference M,
and the ogives carry the differences between ages and sexes. One prior on m, or on the sex
average of m, then means exactly what natmort's does.
"""

import numpy as np

from natmort.assessment.casal2.biology import OGIVE_KEYS
from natmort.assessment.text import format_numbers, join_lines
from natmort.errors import InputError
from natmort.export.casal2.priors import HIGHEST_M, fit_m_prior, m_prior_block
from natmort.export.request import Request
from natmort.export.sets import Case, Files, render_set
from natmort.export.source import Source

OGIVE = "natmort_M"  # how the label of each new ogive begins


def ogive_key(request: Request) -> str:
    """The subcommand that names ogives, unless the user's file has its own."""
    return OGIVE_KEYS[request.keywords or "current"]


def check_reference_age(request: Request, ages: range) -> None:
    if request.reference_age not in (None, *ages):
        raise InputError(
            f"`reference_age` is {request.reference_age}, but the model's ages run from {ages[0]} "
            f"to {ages[-1]}."
        )


class Mortality:
    """m, and the ogive of each sex. It has a ``prior`` if m is to be estimated."""

    def __init__(self, source: Source, ages: range, label: str = OGIVE) -> None:
        check_reference_age(source.request, ages)
        self.reference_age = ages[-1] if source.reference_age is None else source.reference_age
        self._reference_index = ages.index(self.reference_age)
        self.M = source.m(ages)
        self.prior = fit_m_prior(source) if source.request.m == "prior" else None
        if self.prior:
            starts = "Casal2 starts from these values, with m at the prior's median."
            source.notes.caption(starts)
        self.ogive_labels = [f"{label}_female", f"{label}_male"] if source.sexes_differ else [label]

    def m(self, case: Case) -> float:
        """The prior's median, or else the sexes' mean M at the reference age, but at most 1."""
        if self.prior:
            return self.prior.median
        return min(HIGHEST_M, float(case.m(self.M)[:, self._reference_index].mean()))

    def ogive_blocks(self, case: Case) -> list[str]:
        """Each ogive, M at age / m, as a @selectivity block."""
        ogives = case.m(self.M) / self.m(case)
        lines = []
        for sex, label in enumerate(self.ogive_labels):
            lines += [
                "",
                f"@selectivity {label}",
                "type all_values",
                f"v {format_numbers(ogives[sex])}",
            ]
        return lines


class Growth:
    """Von Bertalanffy's curve and the CVs of length, under the keys of @age_length."""

    def __init__(self, source: Source, ages: range) -> None:
        curve = source.growth()
        self._draws = {
            "linf": curve["Linf"],
            "k": curve["K"],
            "t0": curve["t0"],
            "cv_first": source.cv(max(ages[0], 1)),  # at age 0 the curve may be below zero
            "cv_last": source.cv(ages[-1]),
        }
        source.notes.add(
            "growth assumes that age plus time_step_proportions is the age from 1 January"
        )

    def subcommands(self, case: Case, sex: int) -> dict[str, str]:
        values = {
            key: format_numbers(case.growth(draws)[sex]) for key, draws in self._draws.items()
        }
        return values | {"by_length": "true"}


def growth_prior_blocks(source: Source, curve_labels: list[str]) -> list[str]:
    """A normal @estimate block for each of Linf, K and t0 that is uncertain, in each curve."""
    lines = []
    for name, draws_by_sex in source.growth().items():
        for sex, label in enumerate(curve_labels):
            draws = draws_by_sex[:, sex]
            if np.ptp(draws) == 0:
                continue
            lines += [
                "",
                f"@estimate natmort_{name}_{label}",
                f"parameter age_length[{label}].{name.lower()}",
                "type normal_by_stdev",
                f"mu {format_numbers(draws.mean())}",
                f"sigma {draws.std():.7g}",
                f"lower_bound {draws.min():.7g}",
                f"upper_bound {draws.max():.7g}",
            ]
    return lines


def render_fragments(source: Source) -> Files:
    """The subcommands and blocks of M and growth, for users to put in their own files."""
    request = source.request
    sexes = source.use_sexes(None)
    ages = source.model_ages()
    categories = ["female", "male"] if sexes == 2 else ["stock"]
    curve_labels = [f"{category}_AL" for category in categories]
    mortality = None if request.m == "keep" else Mortality(source, ages)
    growth = Growth(source, ages) if request.growth else None

    def render(case: Case) -> str:
        lines = []
        if mortality:
            source.show(ages, case.m(mortality.M))
            lines += _mortality_fragment(source, mortality, categories, case)
        if growth:
            lines += _growth_fragment(growth, curve_labels, case)
        if request.growth == "prior":
            lines += growth_prior_blocks(source, curve_labels)
        # The comment is made last, since making the priors can add to the record.
        return join_lines(source.notes.comment(case.name) + lines)

    return render_set(source, "natmort.csl2", render, mortality.M if mortality else None, ages)


def _mortality_fragment(
    source: Source, mortality: Mortality, categories: list[str], case: Case
) -> list[str]:
    m_by_category = [mortality.m(case)] * len(categories)
    lines = [
        "",
        f"# For the mortality process, with categories {' '.join(categories)}",
        f"m {format_numbers(m_by_category)}",
        f"{ogive_key(source.request)} {' '.join(mortality.ogive_labels)}",
        *mortality.ogive_blocks(case),
    ]
    if mortality.prior:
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
