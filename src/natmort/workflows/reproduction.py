"""Rerunning López Quintero, Contreras-Reyes and Wiff (2017), table by table."""

import dataclasses
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from natmort.analysis import pipeline
from natmort.analysis.job import gather, settle
from natmort.analysis.result import Result
from natmort.analysis.spec import Spec
from natmort.analysis.tables import parameter_table, show
from natmort.calibration import fitting
from natmort.calibration.regression import PAPER_PRIORS
from natmort.copula.fitting import CopulaOptions, build_copula
from natmort.core.draws import as_draws
from natmort.core.files import Writing, staged, write_csv
from natmort.core.maths import Floats
from natmort.core.paths import bundled
from natmort.core.provenance import Provenance, needs_length_unit
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource, FilePath
from natmort.errors import Caveat, Note, collect_warnings, notes_among, say, warnings_among
from natmort.growth.prediction import simulate
from natmort.growth.residuals import observed_fish
from natmort.mortality.building import build_schedule
from natmort.mortality.datasets import at_ages, at_lengths
from natmort.mortality.method_error import TABLE_1
from natmort.mortality.schedule import Schedule
from natmort.report import style
from natmort.report.page import Picture, Section, Table
from natmort.report.paper_figures import figures, save_figure
from natmort.traits.life_history import Traits
from natmort.workflows.calibration_files import calibration_files, write_calibration
from natmort.workflows.saving import plan_files, write_result

Tables = dict[str, tuple[pd.DataFrame, str]]  # each with a note on where its numbers come from
# Posterior means and SDs. The paper prints -t0, and calls skew lambda.
TABLE_2 = {
    "Linf": (59.573, 0.090),
    "K": (0.162, 0.001),
    "t0": (-2.454, 0.042),
    "rho": (-0.180, 0.009),
    "sigma2": (0.011, 0.001),
    "skew": (-1.096, 0.053),
    "nu": (14.322, 1.047),
}

_CHAINS = "Markov chains"
_COPULA = "Copula"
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
    """The paper's tables beside ours."""

    tables: Tables
    converged: bool
    notes: tuple[Note, ...]

    def __str__(self) -> str:
        parts = (f"{name}: {note}\n{show(table)}" for name, (table, note) in self.tables.items())
        return "\n\n".join(parts)


def reproduce(
    out: FilePath, data: FilePath | None, m_data: FilePath | None, asked: Spec
) -> Reproduction:
    """Run the paper's analysis, and write its tables and figures beside a run's usual files."""
    # The paper's copula joins Linf and K alone. Equation 11 needs only the median of t0.
    asked = asked.changed(data=data, parameters=["Linf", "K"], unjoined="median")
    job = settle(gather(bundled("models/southern_blue_whiting.toml"), asked))
    plan = plan_files(job, out, _paper_files(m_data))
    with collect_warnings(mute=True):
        if data is not None and (fish := pipeline.read_job_fish(job)).length_unit != "cm":
            raise needs_length_unit("The paper's prior on Linf", fish.source)
    calibration = None if m_data is None else fitting.refit_table_1(m_data, job.spec.seed)
    with collect_warnings(mute=True):
        calibrated = dataclasses.replace(job, stated=job.stated.changed(calibration=calibration))
        result = _with_the_papers_priors(pipeline.analyse(calibrated), data)
    say(result.warnings)
    is_calibrated = calibration is None or Provenance.of(calibration.posterior).converged
    converged = bool(result.converged and is_calibrated)
    note = _note(result, data, converged)

    with collect_warnings(mute=True):  # the run above has said all that these would
        draws, seconds = _draws_by_method(result)
        options = result.schedule.options
        schedules = {method: build_schedule(Traits.read(x), options) for method, x in draws.items()}
        by_equation = _by_equation(result, schedules)
        claims = _claims(schedules, result.at_age["age"].values, seconds)
    chains = draws[_CHAINS]
    tables = {
        "table1": (_beside(TABLE_1, calibration), _note_on_table_1(m_data)),
        "table2": (_beside(TABLE_2, chains.assign(sigma2=chains["sigma"] ** 2)), note),
        "claims": (claims, note),
    }

    with staged(out, plan.writing) as scratch, style.journal():
        if calibration is not None:
            write_calibration(calibration, scratch)
            result = dataclasses.replace(
                result, spec=result.spec.changed(calibration="calibration.nc")
            )
        for name, (table, text) in tables.items():
            write_csv(table.assign(note=text), scratch / f"{name}.csv")
        assert result.fit is not None
        for number, figure in enumerate(figures(result.fit, draws, by_equation), start=1):
            save_figure(figure, scratch / f"figure{number}", note)
        write_result(
            result, plan, scratch, [_section(tables, sorted(scratch.glob("figure?.png")), note)]
        )
    return Reproduction(tables, converged, result.notes)


def _with_the_papers_priors(result: Result, data: FilePath | None) -> Result:
    """The priors are not the user's to check, so one remark takes the place of their conflicts."""
    remark: Caveat = Note(
        "paper-priors",
        "The paper's own priors were used, though they are at odds with its estimates: they put "
        "Linf and nu well below those of Table 2. So many fish overrule them.",
    )
    if data is not None:
        remark = Caveat(
            "prior-conflicts-with-data",
            "The paper's priors suit southern blue whiting in cm, and pull on Linf and t0. For an "
            "answer about another stock, use natmort run.",
        )
    said = [remark, *(x for x in result.notes if data or x.code != "years-assumed")]
    said += [x for x in result.warnings if x.code != "prior-conflicts-with-data"]
    return dataclasses.replace(result, warnings=warnings_among(said), notes=notes_among(said))


def _note(result: Result, data: FilePath | None, converged: bool) -> str:
    note = SIMULATED if data is None else f"Fitted to {Path(data).name}, with the paper's priors."
    if data is not None and result.provenance.simulated:
        note = f"Simulated data. {note}"
    return note if converged else f"NOT CONVERGED. {note}"


def _note_on_table_1(m_data: FilePath | None) -> str:
    if m_data is None:
        return "Quoted from the paper, not refitted."
    return (
        f"Refitted to {Path(m_data).name}, with the paper's priors: {PAPER_PRIORS.coefficient} on "
        f"each beta, and {PAPER_PRIORS.error} on sigma_eta squared. The paper prints no values "
        "for them, so these are natmort's."
    )


def _draws_by_method(result: Result) -> tuple[dict[str, xr.Dataset], float]:
    """The chains, and the paper's copula of them; and the seconds that the copula took."""
    began = time.perf_counter()
    chains = as_draws(result.fit)  # type: ignore[arg-type]
    spec = result.spec.complete(result.chosen)
    copula = build_copula(chains, spec.part(CopulaOptions))
    copies = copula.sample(spec.copula_draws or pipeline.count_copula_draws(chains), seed=spec.seed)
    return {_CHAINS: chains, _COPULA: copies}, time.perf_counter() - began


def _section(tables: Tables, pictures: list[Path], note: str) -> Section:
    return Section(
        "Beside the paper",
        [note],
        [Picture(path.read_bytes(), f"Figure {path.stem[-1]}.", "full") for path in pictures],
        [Table(table, f"{name}. {text}") for name, (table, text) in tables.items()],
    )


def _paper_files(m_data: FilePath | None) -> Writing:
    """What ``reproduce`` is going to write and read, beyond a run's files."""
    calibration = Writing() if m_data is None else calibration_files(m_data)
    names = ["table1.csv", "table2.csv", "claims.csv"]
    names += [f"figure{number}.{kind}" for number in range(1, 6) for kind in ("png", "pdf")]
    return Writing({**calibration.files, **dict.fromkeys(names, "paper")}, calibration.inputs)


def _beside(published: Mapping[str, tuple[float, float]], fit: DrawsSource | None) -> pd.DataFrame:
    rows = [(name, mean, sd) for name, (mean, sd) in published.items()]
    table = pd.DataFrame(rows, columns=["parameter", "published", "published_sd"])
    if fit is not None:
        ours = parameter_table(as_draws(fit)).rename(columns={"mean": "estimate"})
        table = table.merge(ours, on="parameter")
    return table.reindex(columns=[*table.columns[:3], "estimate", "sd", "hdi_low", "hdi_high"])


def _by_equation(
    result: Result, schedules: Mapping[str, Schedule]
) -> dict[str, dict[str, xr.Dataset]]:
    fish = observed_fish(result)
    age = fish["age"].round().clip(lower=1)
    mean_length = (fish["length"] * fish["count"]).groupby(age).sum() / fish["count"].groupby(
        age
    ).sum()
    lengths = xr.DataArray(mean_length.to_numpy(), {"age": mean_length.index.to_numpy()}, "age")
    equation_10 = {
        method: at_lengths(schedule, np.unique(lengths)).sel(length=lengths)
        for method, schedule in schedules.items()
    }
    equation_11 = {method: at_ages(x, mean_length.index) for method, x in schedules.items()}
    return dict(zip(_EQUATIONS, (equation_10, equation_11), strict=True))


def _claims(schedules: Mapping[str, Schedule], ages: Floats, seconds: float) -> pd.DataFrame:
    ages = np.union1d(ages, [1, 6])
    quantiles = {
        method: at_ages(schedule, ages)["M_trait"].quantile([0.025, 0.5, 0.975], SAMPLE)
        for method, schedule in schedules.items()
    }
    rows = []
    for method, schedule in schedules.items():
        correlation = float(xr.corr(schedule.traits.draws["Linf"], schedule.traits.draws["K"]))
        rows.append((f"Linf-K correlation ({method})", -0.912, correlation))
    for method, (_, median, _) in quantiles.items():
        fall = 100 * float(1 - median.sel(age=6) / median.sel(age=1))
        rows.append((f"Fall in median trait-only M from age 1 to 6, % ({method})", 57, fall))
    gap = 100 * float(abs(quantiles[_COPULA] / quantiles[_CHAINS] - 1).max())
    sampling = schedules[_CHAINS].traits.provenance.sampling_time or np.nan
    rows += [
        ("Largest gap between chains and copula in trait-only M quantiles, %", np.nan, gap),
        ("Time for the Markov chains, seconds (published: at least)", 72_000, sampling),
        ("Time for the copula, seconds (published: for each length class)", 1, seconds),
    ]
    return pd.DataFrame(rows, columns=["claim", "published", "ours"])


def simulated_whiting(n: int = 24_942, round_to: float | None = 1.0) -> pd.DataFrame:
    """Simulate fish from Table 2, with counts. The defaults give the bundled sample."""
    truth = {name: mean for name, (mean, _) in TABLE_2.items()}
    truth["sigma"] = truth.pop("sigma2") ** 0.5
    ages = np.arange(1, 25)
    weights = ages**1.6 * np.exp(-0.3 * ages)
    fish = simulate(truth, ages, n=n, weights=weights, spread="age", round_to=round_to, seed=2017)
    pairs = fish.table.groupby(["age", "length"], as_index=False)["count"].sum()
    return pairs.rename(columns={"length": "length_cm"}).assign(simulated="yes")
