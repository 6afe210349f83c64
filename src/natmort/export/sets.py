"""One input file, or a set of them with its manifest."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.files import csv_text
from natmort.core.maths import Floats
from natmort.export.age_classes import note_if_high
from natmort.export.cases import (
    MEDIANS,
    Case,
    Cases,
    draw_cases,
    interval_cases,
    profile_cases,
    quantile_cases,
)
from natmort.export.source import Source

Files = dict[str, str]
MANIFEST = "manifest.csv"


def files_of(source: Source, name: str, render: Callable[[Case], str], M: Floats | None) -> Files:
    """The files that were asked for. ``M`` is what they hold, by draw, sex and perhaps age."""
    cases = _cases(source, M)
    if not cases:
        return {name: render(MEDIANS)}
    if M is not None and source.request.moves_m:
        highest, case_name = max((x.of(M, mortality=True).max(), x.name) for x in cases.values())
        note_if_high(source, highest / source.step.rate_unit, f", for the {case_name}")
    stem, _, suffix = name.rpartition(".") if "." in name else (name, "", "txt")
    first = render(next(iter(cases.values())))
    limits.EXPORTED_BYTES.check(len(first) * len(cases), "This export")
    by_name = {f"{stem}_{key}.{suffix}": case for key, case in cases.items()}
    manifest = pd.DataFrame(
        {"file": file, "values": case.name} | _manifest_columns(source, case, M)
        for file, case in by_name.items()
    )
    return {file: render(case) for file, case in by_name.items()} | {MANIFEST: csv_text(manifest)}


def _cases(source: Source, M: Floats | None) -> Cases:
    request = source.request
    if request.quantiles:
        return interval_cases()
    count = request.draws or len(request.quantile_levels or request.profile or ())
    limits.EXPORTED_FILES.check(count, "This export")
    if request.draws:
        return draw_cases(source.rows(request.draws))
    if request.quantile_levels:
        return quantile_cases(request.quantile_levels)
    if not request.profile:
        return {}
    whose = "female " if source.sexes_differ else ""
    source.note(f"profile over {whose}{source.level_name}; every other M keeps its ratio to that")
    median = float(np.median(source.level()[:, 0])) / source.step.rate_unit
    by_hand = 0
    if M is not None and M.ndim > 2 and isinstance(request.young, float | int):
        is_set = np.equal(M, request.young * source.step.rate_unit)
        by_hand = int(is_set.reshape(-1, M.shape[-1]).all(axis=0).sum())
    return profile_cases(request.profile, median, whose + source.level_name, by_hand)


def _manifest_columns(source: Source, case: Case, M: Floats | None) -> dict[str, float]:
    """M of the first sex as the file has it; and then each sex's level of M, per year."""
    if M is None:
        return {}
    request = source.request
    written = np.atleast_2d(case.of(M, mortality=True)[0]).mean(axis=0)  # over any years
    columns = {"M_first_age": written[0], "M_last_age": written[-1]}
    if request.quantiles or request.quantile_levels:
        columns["percentile"] = 100 * case.level
    if request.reference_age is not None or source.adult_m is not None:
        levels = case.of(source.level(), mortality=True) / source.step.rate_unit
        columns |= {"M": levels[0]} | ({"M_male": levels[1]} if source.sexes_differ else {})
    return columns
