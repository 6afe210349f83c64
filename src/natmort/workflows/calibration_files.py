"""The files that a calibration writes."""

import json
import os
from pathlib import Path

import pandas as pd

from natmort.analysis.storage import as_tree
from natmort.analysis.tables import marked, parameter_table
from natmort.calibration.stock_tables import read_stocks
from natmort.core import netcdf
from natmort.core.draws import as_draws
from natmort.core.files import Writing, write_csv
from natmort.core.provenance import Provenance
from natmort.core.types import Fit, TableSource
from natmort.errors import collect_warnings
from natmort.estimators.measured import CalibrationRecord
from natmort.report import paper_figures, style, then_figures

_BY_LONGEVITY = (
    "historical",
    "refits",
    "cross_validation",
    "temperature",
    "errors",
    "correlations",
    "leave_one_out",
)


def calibration_files(table: TableSource) -> Writing:
    """What ``write_calibration`` may write for a table of stocks."""
    with collect_warnings(mute=True):  # the calibration itself gives them
        stocks, _ = read_stocks(table)
    names = ["calibration.nc", "calibration.csv", "measured.json"]
    if "L" not in stocks:
        names += [f"{name}.csv" for name in _BY_LONGEVITY if name != "temperature" or "T" in stocks]
        names += [f"then{number}.{kind}" for number in range(1, 5) for kind in ("png", "pdf")]
    inputs = [Path(table)] if isinstance(table, str | os.PathLike) else []
    return Writing(dict.fromkeys(names, "calibration"), inputs, last="calibration.nc")


def calibration_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    parameters = marked(parameter_table(as_draws(fit)), Provenance.of(fit.posterior))
    stored = CalibrationRecord.of(fit.posterior).tables or {}
    return {"calibration": parameters} | {name: pd.DataFrame(x) for name, x in stored.items()}


def write_calibration(fit: Fit, folder: Path) -> None:
    netcdf.write(as_tree(fit), folder / "calibration.nc")
    tables = calibration_tables(fit)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    measured = CalibrationRecord.of(fit.posterior).measured or {}
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in measured.items()]
    (folder / "measured.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    if "refits" in tables:
        _write_figures(fit, folder)


def _write_figures(fit: Fit, folder: Path) -> None:
    stocks = pd.DataFrame({name: column.values for name, column in fit.observed_data.items()})
    with style.journal():
        for number, figure in then_figures.figures(stocks, Provenance.of(fit.posterior).seed or 0):
            note = f"After Figure {number} of Then et al. (2015)."
            paper_figures.save_figure(figure, folder / f"then{number}", note)
