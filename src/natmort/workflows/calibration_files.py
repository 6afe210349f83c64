"""The files that a calibration writes."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from natmort.calibration.stock_tables import read_stocks
from natmort.core.draws import recorded
from natmort.core.files import Writing, write_csv
from natmort.errors import collect_warnings
from natmort.results.storage import as_tree, marked, write_tree
from natmort.results.summaries import summary

_BY_LONGEVITY = (
    "historical",
    "refits",
    "cross_validation",
    "temperature",
    "errors",
    "correlations",
    "leave_one_out",
)


def calibration_files(table: Any) -> Writing:
    """What ``write_calibration`` may write for a table of stocks."""
    with collect_warnings(mute=True):  # the calibration itself gives them
        stocks, _ = read_stocks(table)
    names = ["calibration.nc", "calibration.csv", "measured.json"]
    if "L" not in stocks:
        names += [f"{name}.csv" for name in _BY_LONGEVITY if name != "temperature" or "T" in stocks]
        names += [f"then{number}.{kind}" for number in range(1, 5) for kind in ("png", "pdf")]
    inputs = [Path(table)] if isinstance(table, str | os.PathLike) else []
    return Writing(dict.fromkeys(names, "calibration"), inputs, last="calibration.nc")


def calibration_tables(fit: Any) -> dict[str, pd.DataFrame]:
    extra = {name: pd.DataFrame(x) for name, x in recorded(fit.posterior, "tables", {}).items()}
    return {"calibration": marked(summary(fit), fit.posterior.attrs), **extra}


def write_calibration(fit: Any, folder: Path) -> None:
    write_tree(as_tree(fit), folder / "calibration.nc")
    tables = calibration_tables(fit)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    figures = recorded(fit.posterior, "measured")
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in figures.items()]
    (folder / "measured.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    if "refits" in tables:
        from natmort.report import paper_figures, style, then_figures

        stocks = pd.DataFrame({name: x.values for name, x in fit.observed_data.items()})
        with style.journal():
            for number, figure in then_figures.figures(stocks, int(fit.posterior.attrs["seed"])):
                note = f"After Figure {number} of Then et al. (2015)."
                paper_figures.save_figure(figure, folder / f"then{number}", note)
