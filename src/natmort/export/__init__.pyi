# Written by tools/reference.py. Edit the declarations, and run `make reference`.
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Literal

from xarray import Dataset

from natmort.analysis.result import Result
from natmort.export.writer import TARGETS as TARGETS
from natmort.export.written import Written

def write(
    result: Dataset | PathLike[str] | Result | str,
    *,
    to: str,
    out: PathLike[str] | str,
    overwrite: bool = False,
    into: PathLike[str] | str | None = None,
    model_data: PathLike[str] | str | None = None,
    m: Literal["fixed", "constant", "prior", "lorenzen", "keep"] = "fixed",
    reference_age: int | None = None,
    growth: Literal["fixed", "prior"] | None = None,
    cv: float | None = None,
    not_for_assessment: bool = False,
    ages: Iterable[float] | float | None = None,
    years: Iterable[float] | float | None = None,
    other_years: Literal["nearest", "mean"] = "nearest",
    mean_of_years: bool = False,
    steps_per_year: int | None = None,
    time_of_year: Literal["mean"] | float = 0.5,
    plus_group: Literal["age", "mean"] = "age",
    caught_at: float | None = None,
    young: Literal["hold", "keep"] | float | None = None,
    override: Mapping[float | int | str, float] | None = None,
    group: float | int | str | None = None,
    female: float | int | str | None = None,
    male: float | int | str | None = None,
    sexes: Literal[1, 2] | None = None,
    draws: int | None = None,
    quantiles: bool = False,
    quantile_levels: Iterable[float] | float | None = None,
    profile: Iterable[float] | float | None = None,
    address: str | None = None,
    process: str | None = None,
    keywords: Literal["current", "2019"] | None = None,
) -> Written:
    """Write M and growth in the form that an assessment model reads.

    Parameters
    ----------
    result
        A result of ``recommend`` or ``run``; a folder of results; or M from ``m_at_age``.
    to
        The target: ss3, casal2, sam, asap, flr, openmse, lbspr, csv, json or document.
    out
        A file if it has an extension, and otherwise a folder.
    overwrite
        Whether to replace an earlier export. An input is never replaced, and in a folder only
        natmort's own files are.

    Returns
    -------
    Written
        The list of the paths written. Its ``m`` is the M that the model will use, and its
        ``changes`` has what the copy of each of your files changes. Print it to see both.

    Examples
    --------
    >>> result = nm.recommend(tmax=20, seed=1)
    >>> paths = nm.export.write(result, to="ss3", into=nm.example("control.ss"), out="new")
    >>> paths[0].name
    'control.ss'"""
