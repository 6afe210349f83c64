"""Rerunning López Quintero, Contreras-Reyes and Wiff (2017), table by table."""

import dataclasses
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.calibration.fitting import calibrate
from natmort.copula.fitting import fit_copula
from natmort.core.draws import SAMPLE, as_draws
from natmort.core.files import Writing, check_folder, staged, write_csv
from natmort.errors import InputError, collect_warnings, warn
from natmort.growth.residuals import observed_fish
from natmort.mortality.datasets import m_at_age, m_at_length
from natmort.mortality.method_error import TABLE_1
from natmort.report import style
from natmort.report.paper_figures import figures, save_figure
from natmort.results.result import Result
from natmort.results.spec import Spec
from natmort.results.storage import result_files, write_result
from natmort.results.summaries import show, summary
from natmort.workflows.calibration_files import calibration_files, write_calibration
from natmort.workflows.pipeline import MORTALITY, analyse, resolve
from natmort.workflows.whiting import TABLE_2, bundled

SIMULATED = (
    "Simulated data, drawn from the paper's Table 2. Recovering that table checks the software, "
    "and is no new evidence about the fish."
)
_EQUATIONS = (
    "Equation 10, at the mean length of the fish of each age",
    "Equation 11, at the length of the median curve",
)


@dataclass(frozen=True)
class Reproduction:
    """The paper's tables beside ours, each with a note on where its numbers come from."""

    tables: dict[str, tuple[pd.DataFrame, str]]
    converged: bool

    def __str__(self) -> str:
        return "\n\n".join(f"{name}: {note}\n{show(t)}" for name, (t, note) in self.tables.items())


def reproduce(out: Any, data: Any = None, m_data: Any = None, **options: Any) -> Reproduction:
    """Run the paper's analysis, and write its tables and figures beside a run's usual files."""
    if data is not None:
        options["data"] = data
    spec = resolve(bundled("models/southern_blue_whiting.toml"), options)
    writing = _paper_files(spec, m_data)
    check_folder(out, writing)
    calibration = None if m_data is None else calibrate(m_data, seed=spec.seed)
    if calibration is not None and "beta0" not in calibration.posterior:
        raise InputError("Table 1 needs stocks with M at length: columns M, L, Linf and K.")
    with collect_warnings() as warnings:
        if data is not None:
            warn(
                "The paper's priors suit southern blue whiting in cm, and pull on Linf and t0. "
                "For an answer about another stock, use natmort run."
            )
        result, _ = analyse(spec, calibration=calibration)
    result = dataclasses.replace(result, warnings=tuple(warnings))
    chains = as_draws(result.fit)
    note = SIMULATED if data is None else f"Fitted to {Path(data).name}, with the paper's priors."
    if data is not None and chains.attrs["simulated"]:
        note = f"Simulated data. {note}"
    converged = result.converged and (calibration is None or calibration.posterior.converged == 1)
    note = note if converged else f"NOT CONVERGED. {note}"

    with collect_warnings(mute=True):  # the run above has said all that these would
        began = time.perf_counter()
        # The paper joins Linf and K alone, and Equation 11 needs only the median of t0.
        joined = chains[["Linf", "K"]].assign(t0=xr.full_like(chains["t0"], chains["t0"].median()))
        copula = fit_copula(joined, margins=spec.margins).sample(10_000, seed=spec.seed)
        seconds = time.perf_counter() - began
        draws = {"Markov chains": chains, "Copula": copula}
        settings = spec.pick(MORTALITY) | {"calibration": calibration}
        by_equation = _by_equation(result, draws, settings)
        claims = _claims(draws, settings, result.at_age["age"].values, seconds)

    squared = chains.assign(sigma2=chains["sigma"] ** 2)
    origin = (
        f"Refitted to {Path(m_data).name}." if m_data else "Quoted from the paper, not refitted."
    )
    tables = {
        "table1": (_beside(TABLE_1, calibration), origin),
        "table2": (_beside(TABLE_2, squared), note),
        "claims": (claims, note),
    }
    with staged(out, writing) as scratch, style.journal():
        if calibration is not None:
            write_calibration(calibration, scratch)
            refitted = result.spec.model_copy(update={"calibration": "calibration.nc"})
            result = dataclasses.replace(result, spec=refitted)
        for name, (table, text) in tables.items():
            write_csv(table.assign(note=text), scratch / f"{name}.csv")
        for number, figure in enumerate(figures(result.fit, draws, by_equation), start=1):
            save_figure(figure, scratch / f"figure{number}", note)
        paper = {"tables": tables, "figures": sorted(scratch.glob("figure?.png")), "note": note}
        write_result(result, scratch, {"paper": paper})
    return Reproduction(tables, converged)


def _paper_files(spec: Spec, m_data: Any) -> Writing:
    """What ``reproduce`` is going to write, and what it reads."""
    run = result_files(spec, has_fit=True)
    calibration = Writing() if m_data is None else calibration_files(m_data)
    names = ["table1.csv", "table2.csv", "claims.csv"]
    names += [f"figure{number}.{kind}" for number in range(1, 6) for kind in ("png", "pdf")]
    files = {**run.files, **calibration.files, **dict.fromkeys(names, "paper")}
    return dataclasses.replace(run, files=files, inputs=[*run.inputs, *calibration.inputs])


def _beside(published: Mapping[str, tuple[float, float]], fit: Any) -> pd.DataFrame:
    rows = [(name, *values) for name, values in published.items()]
    table = pd.DataFrame(rows, columns=["parameter", "published", "published_sd"])
    if fit is not None:
        table = table.merge(summary(fit).rename(columns={"mean": "estimate"}), on="parameter")
    return table.reindex(columns=[*table.columns[:3], "estimate", "sd", "hdi_low", "hdi_high"])


def _by_equation(
    result: Result, draws: Mapping[str, xr.Dataset], settings: dict[str, Any]
) -> dict[str, dict[str, xr.Dataset]]:
    fish = observed_fish(result.fit)
    whole = fish["age"].round().clip(lower=1)
    mean = (fish["length"] * fish["count"]).groupby(whole).sum() / fish["count"].groupby(
        whole
    ).sum()
    lengths = xr.DataArray(mean.to_numpy(), {"age": mean.index.to_numpy()}, "age")
    ten = {
        method: m_at_length(x, np.unique(lengths), **settings).sel(length=lengths)
        for method, x in draws.items()
    }
    eleven = {method: m_at_age(x, mean.index, **settings) for method, x in draws.items()}
    return dict(zip(_EQUATIONS, (ten, eleven), strict=True))


def _claims(
    draws: Mapping[str, xr.Dataset], settings: dict[str, Any], ages: Any, seconds: float
) -> pd.DataFrame:
    ages = np.union1d(ages, [1, 6])
    points = {
        method: m_at_age(x, ages, **settings)["M_trait"].quantile([0.025, 0.5, 0.975], SAMPLE)
        for method, x in draws.items()
    }
    rows: list[tuple[str, float, Any]] = []
    for method, x in draws.items():
        rows.append((f"Linf-K correlation ({method})", -0.912, xr.corr(x["Linf"], x["K"])))
    for method, q in points.items():
        fall = 100 * (1 - q[1].sel(age=6) / q[1].sel(age=1))
        rows.append((f"Fall in median trait-only M from age 1 to 6, % ({method})", 57, fall))
    gap = 100 * abs(points["Copula"] / points["Markov chains"] - 1).max()
    sampling = draws["Markov chains"].attrs["sampling_time"]
    rows += [
        ("Largest gap between chains and copula in trait-only M quantiles, %", np.nan, gap),
        ("Time for the Markov chains, seconds (published: at least)", 72_000, sampling),
        ("Time for the copula, seconds (published: for each length class)", 1, seconds),
    ]
    return pd.DataFrame(
        [(c, p, float(x)) for c, p, x in rows], columns=["claim", "published", "ours"]
    )
