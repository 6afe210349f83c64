"""Direct estimates of M, as from tags, and how they are typed.

A study from ``fit_tags`` or ``fit_telemetry`` becomes text as soon as it is given, such as
"lognormal(0.21, 0.18) [tag returns; 5,000 tags; returns.csv]". So a spec holds what it took.
"""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from natmort.core import netcdf
from natmort.core.draws import groups_of
from natmort.core.paths import is_file, is_folder
from natmort.core.provenance import Provenance
from natmort.errors import InputError, listing, warn
from natmort.tables.headers import word_set, words
from natmort.tables.labels import matching, named_by
from natmort.tags.study import (
    FILE,
    Estimate,
    StudyRecord,
    count_tags,
    describe_tags,
    is_study,
    m_by_period,
    name_periods,
)
from natmort.traits.typed_value import parse_value

_HIGHEST_USUAL_M = 5.0  # a year
# A label of these words, and any numbers, says how M was measured. Others may be of other fish.
_METHODS = word_set(
    """tag tags tagging tagged telemetry acoustic satellite archival mark marking recapture
    recaptures returns brownie kin ckmr genetic catch curve catchcurve survey surveys unfished
    reserve depletion cohort assessment model multispecies predation diet direct estimate study
    literature published close and of analysis"""
)


class DirectEstimate(NamedTuple):
    """``sd`` is a typed estimate's CV, or the log-SD of a ``study``: its method, tags and file."""

    label: str
    M: float
    sd: float
    study: tuple[str, ...] = ()


def parse_direct_m(given: object) -> list[DirectEstimate]:
    """From "0.21+-0.05" or "tagging=0.21+-0.05", a list of those, or a mapping of labels."""
    return [_parse_estimate(label, text) for label, text in split_labels(given)]


def match_groups(
    estimates: Sequence[DirectEstimate], groups: Collection[str], years: Collection[str] = ()
) -> list[tuple[DirectEstimate, list[str]]]:
    """Each estimate, with the groups that its label names. With none, it serves them all."""
    sexes = {matching(x.label, ("F", "M")) for x in estimates}
    has_sexes = "F" in sexes or not named_by("males", groups)
    if not has_sexes and any(x.label.upper() == "M" for x in estimates):
        raise InputError(
            "In `direct_m`, M= could mean the males or natural mortality. For the males alone, "
            "write males=. For all the fish, leave out the label."
        )
    return [(x, _groups_named(x.label, groups, years)) for x in estimates]


def _groups_named(label: str, groups: Collection[str], years: Collection[str]) -> list[str]:
    if not label:
        return []
    if named := named_by(label, groups):
        return named
    if matching(label, years):
        warn(
            "no-effect",
            f"`direct_m` is labelled {label!r}, but the years share one recommended M, so that "
            "estimate serves them all.",
        )
        return []
    said = {word for word in words(label) if not word.isdigit()}
    if said and said <= _METHODS and not any(named_by(word, groups) for word in words(label)):
        return []
    has = f"The groups are {listing(groups)}" if groups else "These fish are not in groups"
    raise InputError(
        f"`direct_m` is labelled {label!r}, which must be just a group, or else a method such as "
        f"tagging, telemetry or survey. {has}. If the estimate is of all these fish, leave out "
        "its label."
    )


def split_labels(given: object) -> list[tuple[str, object]]:
    """Each estimate's label, and its value as it was typed."""
    if isinstance(given, Mapping) and not groups_of(given):
        return [(str(label), text) for label, text in given.items()]
    texts = [] if given is None else given if isinstance(given, list) else [given]
    return [_label_and_value(text) for text in texts]


def _label_and_value(text: object) -> tuple[str, object]:
    if isinstance(text, str) and re.match(r"[^(\[]*=", text):
        label, _, value = text.partition("=")
        return label.strip(), value
    return "", text


def _parse_estimate(label: str, text: object) -> DirectEstimate:
    if not isinstance(text, str | int | float):
        raise InputError(f"`direct_m` takes text such as '0.21+-0.05', not {text!r}.")
    study: tuple[str, ...] = ()
    if isinstance(text, str) and (described := re.fullmatch(r"(.*?)\[(.*)\]\s*", text, re.S)):
        text, study = described[1], tuple(described[2].split("; ", 2))
    if isinstance(text, str) and re.search(r"[,;][^(),;]*=[^)]*$", text):
        raise InputError(
            "`direct_m` takes one estimate at a time. Repeat the flag, or in Python give a list."
        )
    if isinstance(text, str) and re.fullmatch(r"[^(]*[^\W\de][^(]*", text):
        raise InputError(
            f"`direct_m` cannot be {text!r}. Give a mean and SD, such as 0.21+-0.05, or the folder "
            "that natmort tags or natmort telemetry wrote. There is none of that name."
        )
    value = parse_value("`direct_m`", text)
    if value.law is None:
        raise InputError(
            f"The direct estimate {value.point:g} has no SD, and so cannot be weighed against "
            f"other evidence. Give `direct_m` as a mean and SD, such as {value.point:g}+-"
            f"{value.point / 4:.2g}, or as a 95% range."
        )
    log_sd = value.log_sd
    if value.point > _HIGHEST_USUAL_M:
        warn(
            "unit-doubtful",
            f"The direct estimate of {value.point:g} would leave under 1% of adults alive after a "
            "year. `direct_m` is an instantaneous rate per year, not a percentage.",
        )
    return DirectEstimate(
        label, value.point, log_sd if study else math.sqrt(math.expm1(log_sd**2)), study
    )


# Studies


def read_studies(given: object, folder: Path = Path()) -> object:
    """The estimates, with text in place of any study. Its path may start from a ``folder``."""
    labelled = split_labels(given)
    studies = [_find_study(value, folder) for _, value in labelled]
    if all(study is None for study in studies):
        return given
    texts = [
        (label, value) if study is None else _as_text(label, study)
        for (label, value), study in zip(labelled, studies, strict=True)
    ]
    once = dict.fromkeys(f"{label}={value}" if label else str(value) for label, value in texts)
    return list(once)  # a study that is named twice is still one study


def _find_study(value: object, folder: Path) -> xr.Dataset | None:
    """The posterior of a fit, or of the file or folder that a value names."""
    if isinstance(value, str) and value.strip() and not re.fullmatch(r"[\d.]+", value):
        path = folder / os.path.expanduser(value)  # noqa: PTH111
        if is_folder(path) and not is_file(path / FILE):
            raise InputError(
                f"{path} holds no result of natmort tags or natmort telemetry. Give `direct_m` the "
                "folder that was the `out` of either."
            )
        if is_folder(path) or (path.suffix == ".nc" and is_file(path)):
            value = netcdf.opened(path, FILE)
    if groups_of(value) and not is_study(value):
        raise InputError("`direct_m` takes a fit from fit_tags or fit_telemetry, and no other.")
    return groups_of(value).get("posterior")


def _as_text(label: str, posterior: xr.Dataset) -> tuple[str, str]:
    """The label less any year that chose a period, and that period's median and log-SD."""
    record, provenance = StudyRecord.of(posterior), Provenance.of(posterior)
    tags = describe_tags(posterior)
    if provenance.converged is False:
        raise InputError(f"The fit of {tags} did not converge. Fit it again, with more `draws`.")
    by_period = m_by_period(posterior)
    if not by_period:
        raise InputError(
            f"The study of {tags} gives only Z, which includes fishing, so it cannot be "
            "`direct_m`. To tell M from F, fit it with `corpses_found` or `reporting`."
        )
    period = next(iter(by_period))
    rest, _, year = label.rpartition(" ")
    years = dict(zip(name_periods(record.periods), record.periods, strict=True))
    named = [
        x for x in by_period if x and year.isdecimal() and years[x][0] <= int(year) <= years[x][1]
    ]
    if named:
        label, period = rest.rstrip(", "), named[0]
    elif len(by_period) > 1 or (period and re.fullmatch(r"\d{4}", year)):
        raise InputError(
            f"The M of {tags} is for {listing(by_period)}. Choose a period by a year in it, as "
            f"in `direct_m` {record.periods[-1][0]}=FOLDER, or in Python "
            f"{{{record.periods[-1][0]}: fit}}."
        )
    M = Estimate.of(by_period[period])
    about = [count_tags(posterior), period, "with a warning" * bool(provenance.warnings)]
    study = f"{record.method}; {', '.join(filter(None, about))}; {provenance.source}"
    return label, f"lognormal({M.median:.4g}, {M.log_sd:.4g}) [{study}]"
