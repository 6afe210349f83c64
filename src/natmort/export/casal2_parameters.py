"""The parameters of M and growth as Casal2 defines them, from draws.

M is m times an ogive. Every category gets the same m, the mean over sexes of the level of M,
and the ogives carry the differences between ages and sexes. One prior on m, or on the sex
average of m, then means exactly what natmort's does.
"""

import numpy as np

from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.export.cases import Case
from natmort.export.request import Request
from natmort.export.source import Source
from natmort.export.values import lognormal, numbers

# The subcommand that names a process's ogives, for each value of the option ``keywords``.
OGIVE_KEYS = {"current": "relative_m_by_age", "2019": "selectivities"}
OGIVE = "natmort_M"  # how the label of each new ogive begins
HIGHEST_M = 1.0  # Casal2's own limit, in a model by age
_M_BOUND_IN_SDS = 4  # natmort's choice, meant to be too wide to matter


def ogive_key(request: Request) -> str:
    return OGIVE_KEYS[request.keywords or "current"]


def check_reference_age(request: Request, ages: range) -> None:
    if request.reference_age not in (None, *ages):
        raise InputError(
            f"`reference_age` is {request.reference_age}, but the model's ages run from {ages[0]} "
            f"to {ages[-1]}."
        )


def sex_average_m(source: Source) -> Floats:
    """Draws of adult M, or of M at the reference age, averaged over the sexes."""
    M = source.level()
    source.check_prior(M)
    source.note(f"the prior is on {source.level_name}")
    return M.mean(axis=1)


class Mortality:
    """m, and the ogive of each sex. ``prior`` has the draws of m, if it is to be estimated."""

    def __init__(self, source: Source, ages: range, label: str = OGIVE) -> None:
        request = source.request
        check_reference_age(request, ages)
        asked_age = ages[-1] if request.reference_age is None else request.reference_age
        self._reference_index = ages.index(asked_age)
        self.reference_age = ages[self._reference_index]
        self.M = source.m(ages)
        self.prior = sex_average_m(source) if request.m == "prior" else None
        if self.prior is not None and np.median(self.prior) >= HIGHEST_M:
            raise InputError("Casal2 rejects an m above 1. Choose an older `reference_age`.")
        self.ogive_labels = [label]
        if source.sexes_differ:
            self.ogive_labels = [f"{label}_female", f"{label}_male"]

    def m(self, case: Case) -> float:
        if self.prior is not None:
            log_median, _ = lognormal(self.prior)
            return float(np.exp(log_median))
        by_sex = case.of(self.M, mortality=True)[:, self._reference_index]
        return min(HIGHEST_M, float(by_sex.mean()))

    def by_sex(self, case: Case) -> Floats | None:
        """Each sex's M, if it is the same at every age and m alone can hold it."""
        M = case.of(self.M, mortality=True)
        return M[:, 0] if np.ptp(M, axis=1).max() == 0 and M.max() <= HIGHEST_M else None

    def ogive_blocks(self, case: Case) -> list[str]:
        """Each ogive, M at age / m, as a @selectivity block."""
        ogives = case.of(self.M, mortality=True) / self.m(case)
        lines = []
        for sex, label in enumerate(self.ogive_labels):
            lines += [
                "",
                f"@selectivity {label}",
                "type all_values",
                f"v {numbers(ogives[sex])}",
            ]
        return lines


def lognormal_subcommands(M: Floats) -> dict[str, str]:
    """Casal2 wants the mean and the CV, both on the natural scale."""
    log_median, log_sd = lognormal(M)
    return {
        "type": "lognormal",
        "mu": numbers(np.exp(log_median + log_sd**2 / 2)),
        "cv": numbers(np.sqrt(np.expm1(log_sd**2))),
    }


def m_prior_block(source: Source, M: Floats, process: str, categories: list[str]) -> list[str]:
    """An @estimate block with one prior on the m of all the categories."""
    lines = ["", "@estimate natmort_M"]
    if source.request.address:
        lines.append(f"parameter {source.request.address}")
    else:
        addresses = [f"process[{process}].m{{{category}}}" for category in categories]
        lines.append(f"parameter {addresses[0]}")
        if len(addresses) > 1:
            lines.append(f"same {' '.join(addresses[1:])}")
    lines += [f"{key} {value}" for key, value in lognormal_subcommands(M).items()]

    log_median, log_sd = lognormal(M)
    low = np.exp(log_median - _M_BOUND_IN_SDS * log_sd)
    high = min(HIGHEST_M, np.exp(log_median + _M_BOUND_IN_SDS * log_sd))
    source.note_cut(log_median, log_sd, low, high, "Casal2 allows no m above 1. The bounds of m")
    lines.append(f"lower_bound {low:.4g}")
    lines.append(f"upper_bound {high:.4g}")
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
        source.note("growth assumes that age plus time_step_proportions is the age from 1 January")

    def subcommands(self, case: Case, sex: int) -> dict[str, str]:
        values = {key: numbers(case.of(draws)[sex]) for key, draws in self._draws.items()}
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
                f"mu {draws.mean():.7g}",
                f"sigma {draws.std():.7g}",
                f"lower_bound {draws.min():.7g}",
                f"upper_bound {draws.max():.7g}",
            ]
    return lines
