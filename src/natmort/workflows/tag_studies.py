"""``fit_tags`` and ``fit_telemetry``: M measured on tagged fish, and the folder of such a study."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from natmort.analysis.storage import as_tree
from natmort.analysis.study_answer import StudyAnswer
from natmort.analysis.tables import marked, parameter_table
from natmort.core import netcdf
from natmort.core.draws import as_draws
from natmort.core.files import Writing, check_folder, staged, write_csv
from natmort.core.options import with_options
from natmort.core.progress import Watcher, report_progress, watched_by
from natmort.core.types import FilePath, Fit, Model, TableSource
from natmort.errors import InputError
from natmort.growth.fitting import is_model
from natmort.report.study_page import study_page
from natmort.tags import study
from natmort.tags.building import build_returns_model, build_telemetry_model
from natmort.tags.options import ReturnsOptions, SamplingOptions, StudyOptions, TelemetryOptions

if TYPE_CHECKING:
    from natmort.tags.model import StudyModel

Stated = TypeVar("Stated", bound=StudyOptions)
_FILES = ["report.html", "m.csv", "f.csv", "parameters.csv", study.FILE]


@with_options
def fit_tags(
    data: TableSource | Model,
    *,
    out: FilePath | None = None,
    progress: Watcher = None,
    options: ReturnsOptions,
    sampling: SamplingOptions,
) -> Fit:
    """Fit M, and F by year, to the returns of tags over several years.

    The returns cannot show ``reporting``, ``tag_survival`` or ``shedding``, so give all three.

    Parameters
    ----------
    data : path, DataFrame or pymc.Model
        A triangle of releases by years of recapture, a long table, or one row for each tag. A model
        is one from ``tags_model`` that you have extended.
    out, progress
        As for ``run``.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``M`` and ``F``. Give it to ``recommend`` as
        ``direct_m``.

    Examples
    --------
    >>> stated = {"reporting": "0.6±0.05", "tag_survival": "0.95±0.02", "shedding": "0.05±0.02"}
    >>> fit = nm.fit_tags(nm.example("tag_returns.csv"), **stated, seed=1)
    >>> print(f"{fit.posterior['M'].median():.1f}")
    0.2
    """
    with watched_by(progress):
        return _fit(data, build_returns_model, options, sampling, out)


@with_options
def fit_telemetry(
    data: TableSource | Model,
    *,
    out: FilePath | None = None,
    progress: Watcher = None,
    options: TelemetryOptions,
    sampling: SamplingOptions,
) -> Fit:
    """Fit M and F to fish with transmitters.

    Unless their fates are known, M needs ``corpses_found`` or ``reporting``. With neither, the fit
    has only total mortality, Z.

    Parameters
    ----------
    data : path, DataFrame or pymc.Model
        Each fish's entry, exit and fate; or its history; or, beside ``detections``, its release and
        the end of its battery. A model is one from ``telemetry_model`` that you have extended.
    out, progress
        As for ``run``.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``M``, ``F`` and ``Z``. Give it to ``recommend``
        as ``direct_m``.

    Examples
    --------
    >>> histories = nm.example("telemetry.csv")
    >>> fit = nm.fit_telemetry(histories, searches_per_year=4, corpses_found=True, seed=1)
    >>> print(f"{fit.posterior['M'].median():.1f}")
    0.2
    """
    with watched_by(progress):
        return _fit(data, build_telemetry_model, options, sampling, out)


def _fit(
    data: TableSource | Model,
    build: Callable[[TableSource, Stated], "StudyModel"],
    options: Stated,
    sampling: SamplingOptions,
    out: FilePath | None,
) -> Fit:
    sampling.checked()
    tables = [data, options.given.get("detections"), options.given.get("recaptures")]
    inputs = [Path(x) for x in tables if isinstance(x, str | Path)]
    writing = Writing(dict.fromkeys(_FILES, study.KIND), inputs, last=study.FILE)
    if out is not None:
        check_folder(out, writing)
    fit = (_built_already(data, options) if is_model(data) else build(data, options)).fit(sampling)
    if out is not None:
        report_progress("Writing the results")
        with staged(out, writing) as scratch:
            _write(StudyAnswer(fit), scratch)
    return fit


def _built_already(model: Model, options: StudyOptions) -> "StudyModel":
    from natmort.tags.model import StudyModel

    if (built := StudyModel.from_pymc(model)) is None:
        raise InputError("This model is not from tags_model or telemetry_model. Start from one.")
    if options.given:
        raise InputError(
            f"This model is built already, so it is too late for `{min(options.given)}`."
        )
    return built


def _write(answer: StudyAnswer, folder: Path) -> None:
    (folder / "report.html").write_text(study_page(answer), encoding="utf-8")
    tables = {"m": answer.m_table(), "f": answer.f_table()} if answer.m else {}
    for name, table in (tables | {"parameters": parameter_table(as_draws(answer.fit))}).items():
        write_csv(marked(table, answer.provenance), folder / f"{name}.csv")
    netcdf.write(as_tree(answer.fit), folder / study.FILE)
