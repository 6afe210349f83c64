"""The files that a calibration writes."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from natmort.analysis.storage import as_tree, marked, write_tree
from natmort.analysis.summaries import summary
from natmort.draws import recorded
from natmort.files import write_csv

_TABLES = ("historical", "refits", "cross_validation", "temperature", "errors", "correlations")
CALIBRATION_FILES = (
    *("calibration.nc", "calibration.csv", "measured.json", "leave_one_out.csv"),
    *(f"{name}.csv" for name in _TABLES),
    *(f"then{number}.{kind}" for number in range(1, 5) for kind in ("png", "pdf")),
)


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
