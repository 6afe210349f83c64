"""From a study's tables to its model. PyMC is loaded only once they have been checked."""

from typing import TYPE_CHECKING

from natmort.core.draws import import_arviz
from natmort.core.options import warn_of_no_effect, with_options
from natmort.core.progress import report_progress
from natmort.core.types import Model, TableSource
from natmort.errors import InputError, collect_warnings
from natmort.tables.detections import build_histories
from natmort.tables.tag_returns import read_returns
from natmort.tables.telemetry import (
    Histories,
    KnownFates,
    load_fish,
    read_histories,
    read_known_fates,
)
from natmort.tags.assumptions import parse_share, parse_shedding
from natmort.tags.options import ReturnsOptions, TelemetryOptions

if TYPE_CHECKING:
    from natmort.tags.model import StudyModel

_QUARTERS = 4


@with_options
def tags_model(data: TableSource, *, options: ReturnsOptions) -> Model:
    """Build the model of tag returns in PyMC, to inspect or extend, and then give to ``fit_tags``.

    Its named nodes include ``M``, ``F`` by year, and ``mixing``. ``model.priors`` can be printed.

    Parameters
    ----------
    data : path or DataFrame
        As for ``fit_tags``.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import pymc as pm
    >>> stated = {"reporting": "0.6±0.15", "tag_survival": 0.95, "shedding": 0.05}
    >>> with nm.tags_model(nm.example("tag_returns.csv"), **stated) as model:
    ...     last_f = pm.LogNormal("last_f", pm.math.log(model["F"][-1]), 0.2, observed=0.1)
    >>> fit = nm.fit_tags(model, seed=1)
    """
    return build_returns_model(data, options).to_pymc()


@with_options
def telemetry_model(data: TableSource, *, options: TelemetryOptions) -> Model:
    """Build the model of telemetry in PyMC, to inspect or extend, and give to ``fit_telemetry``.

    Parameters
    ----------
    data : path or DataFrame
        As for ``fit_telemetry``.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> histories = nm.example("telemetry.csv")
    >>> model = nm.telemetry_model(histories, searches_per_year=4, corpses_found=True)
    >>> list(model.priors)
    ['M', 'F', 'p', 'p_dead']
    """
    return build_telemetry_model(data, options).to_pymc()


def build_returns_model(data: TableSource, options: ReturnsOptions) -> "StudyModel":
    options.checked().demand_assumptions()
    assumed = {
        name: parse_share(name, getattr(options, name)) for name in ("reporting", "tag_survival")
    }
    assumed["shedding"] = parse_shedding(options.shedding)
    with collect_warnings() as said:
        report_progress("Reading the tags")
        returns = read_returns(data, options, options.last_year, options.first_year_share)
        import_arviz()
        from natmort.tags.returns import ReturnsModel

        model = ReturnsModel(returns, assumed, options)
    model.said = said
    return model


def build_telemetry_model(data: TableSource, options: TelemetryOptions) -> "StudyModel":
    reporting = None if options.reporting is None else parse_share("reporting", options.reporting)
    with collect_warnings() as said:
        options.checked().warn_of_idle()
        report_progress("Reading the fish")
        fish = _read_telemetry(data, options)
        import_arviz()
        from natmort.tags.telemetry import HistoriesModel, KnownFatesModel

        model: StudyModel
        if isinstance(fish, Histories):
            model = HistoriesModel(fish, reporting, options)
        else:
            model = KnownFatesModel(fish, options)
    model.said = said
    return model


def _read_telemetry(data: TableSource, options: TelemetryOptions) -> Histories | KnownFates:
    fish = load_fish(data, options)
    per_year = options.searches_per_year
    if options.detections is not None:
        periods = int(per_year or _QUARTERS)
        return build_histories(
            fish, options.detections, options.recaptures, periods, options.last_year
        )
    if fish.has("history"):
        if per_year is None:
            raise InputError(
                f"The histories in {fish.source} need `searches_per_year`, such as 12 if the "
                "searches were monthly."
            )
        return read_histories(fish, per_year)
    if not fish.has("entry", "exit", "fate"):
        raise fish.lacks(
            "the column history; or entry, exit and fate; or, beside `detections`, fish, "
            "date_release and date_battery_end"
        )
    if options.reporting is not None:
        warn_of_no_effect("reporting", "when every fate is known")
    return read_known_fates(fish, per_year)
