"""Every stock in a survey, with results that survive being killed."""

import dataclasses
import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import track

from natmort.analysis.job import Job, gather, settle
from natmort.analysis.pipeline import read_job_fish
from natmort.analysis.spec import Spec
from natmort.core.files import Writing, check_folder, staged, withdraw, write_csv
from natmort.core.seeds import stream
from natmort.errors import InputError, collect_warnings, spell_settings, warn, whole
from natmort.report import pages
from natmort.tables.options import ReadOptions
from natmort.workflows import stocks, workers
from natmort.workflows.saving import plan_files
from natmort.workflows.stocks import Rows, Stock

_log = logging.getLogger("natmort")
_SEED_FILE = "batch.json"
_COPULA_DRAWS = 4000  # fewer than one run has, to keep a survey's files small
_COLUMNS = [
    "status",
    "n_fish",
    "Linf",
    "K",
    "t0",
    "adult_M",
    "warnings",
    "folder",
    "message",
    "adult_low",
    "adult_high",
    "recommended_M",
    "recommended_low",
    "recommended_high",
]


def run_batch(
    data: Path,
    each: list[str],
    out: Path,
    processes: int | None,
    scheduler: str | None,
    asked: Spec,
    spell: Callable[[str], str] = spell_settings,
) -> pd.DataFrame:
    """Analyse each stock into its own folder, and return the summary table.

    ``spell`` writes the settings that a failed stock's message names as the user would type them.
    """
    if processes is not None and whole("workers", processes) > workers.MOST_WORKERS:
        warn(
            "no-effect",
            f"A batch uses at most {workers.MOST_WORKERS} local workers. For more, use a cluster.",
            "workers",
        )
    job = _prepare(Path(data), asked, out)
    inputs = [Path(data), *job.spec.input_files.values()]
    summary_files = Writing(dict.fromkeys(["summary.csv", "report.html"], "batch"), inputs)
    seed_file = Writing({_SEED_FILE: "batch seed"}, inputs)
    for writing in (summary_files, seed_file):
        check_folder(out, writing)
    with collect_warnings() as warnings:
        fish = read_job_fish(job, split_by=each)
        survey = list(stocks.stocks_in(fish, each))
        direct_m = stocks.direct_m_of_each(survey, job.spec)

    spec = _for_each_stock(job.stated.changed(seed=job.spec.seed))
    specs = {
        name: spec.changed(tmax=tmax, direct_m=direct_m[name])
        for name, tmax in stocks.tmax_of_each(survey, spec).items()
    }
    fingerprints = {x.folder: stocks.fingerprint(x.fish, specs[x.folder]) for x in survey}
    rows = {
        name: stocks.finished_rows(out / "stocks" / name, x) for name, x in fingerprints.items()
    }
    to_do = [stock for stock in survey if rows[stock.folder] is None]
    writings = {x.folder: _plan_stock(x, specs[x.folder], out, inputs) for x in to_do}
    if to_do:  # or a batch that is cut short would leave a summary of other settings
        withdraw(out, "batch")
    with staged(out, seed_file) as scratch:
        (scratch / _SEED_FILE).write_text(json.dumps({"format": 1, "seed": spec.seed}), "utf-8")
    _log.info(
        "%d stocks: %d finished earlier, %d to do.",
        len(survey),
        len(survey) - len(to_do),
        len(to_do),
    )
    for name, outcome in _outcomes(to_do, specs, processes, scheduler):
        rows[name] = stocks.keep(out / "stocks" / name, outcome, fingerprints[name], writings[name])

    names = [f"{name}_label" if name in (*_COLUMNS, "group") else name for name in each]
    table = _summary(survey, names, rows)
    table["message"] = table["message"].map(spell, na_action="ignore")
    for _, row in table[table["status"] == "failed"].iterrows():
        warn("stock-failed", f"{', '.join(row[names])} failed: {row['message']}")
    with staged(out, summary_files) as scratch:
        write_csv(table, scratch / "summary.csv")
        page = pages.batch_page(table, names, fish, [*job.caveats, *warnings])
        (scratch / "report.html").write_text(page, encoding="utf-8")
    if (table["status"] == "failed").all():
        raise InputError(
            f"Every stock failed. The reasons are above, and in {out / 'summary.csv'}."
        )
    return table


def _prepare(data: Path, asked: Spec, out: Path) -> Job:
    """With no seed given, a resumed batch keeps its own."""
    job = gather(data, asked)
    if not job.has_fish or job.source is not None:
        raise InputError(
            f'{data.name} names no fish. Give their file, or add a line: data = "fish.csv"'
        )
    if of_one := {"increments", "assessment"} & job.stated.given.keys():
        raise InputError(f"`{min(of_one)}` is for one stock. Give it to recommend, with `where`.")
    seed = (
        stocks.read_json(out / _SEED_FILE).get("seed")
        if job.chosen.seed is None
        else job.chosen.seed
    )
    return settle(dataclasses.replace(job, chosen=job.chosen.changed(seed=seed)))


def _for_each_stock(spec: Spec) -> Spec:
    """The spec without its file, since each stock's fish are read already."""
    reading = dict.fromkeys([*ReadOptions.declared(), "data", "data_sha256"])
    reading["trust_ages"] = spec.trust_ages
    reading["plus_ages"] = spec.plus_ages  # which also applies to a plus group that is not marked
    usual = None if spec.draws_from == "chains" else _COPULA_DRAWS
    return spec.changed(**reading, copula_draws=spec.copula_draws or usual)


def _plan_stock(stock: Stock, spec: Spec, out: Path, inputs: list[Path]) -> Writing:
    """What goes in a stock's folder: a run's files, its fish, and the marker that it is done."""
    folder = out / "stocks" / stock.folder
    for path in folder.glob("*.nc"):
        if path.stat().st_size == 0:  # as a disk can leave it when the power fails
            path.unlink()
    marker = Writing({stocks.MARKER: "result", "fish.csv": "fish"}, inputs)
    writing = plan_files(Job(spec, source=stock.fish), folder, marker).writing
    return dataclasses.replace(writing, last=stocks.MARKER)


def _outcomes(
    to_do: Sequence[Stock], specs: Mapping[str, Spec], processes: int | None, scheduler: str | None
) -> Iterator[tuple[str, Any]]:
    """Each stock's folder and outcome, as it ends. Its seed does not depend on the workers."""
    jobs = {}
    for stock in to_do:
        spec = specs[stock.folder]
        seed = stream(spec.seed or 0, json.dumps(stock.labels)).integers(2**31)
        jobs[stock.folder] = (stock.fish, spec.changed(seed=seed))
    if not jobs:
        return
    if scheduler:
        ended = workers.on_cluster(stocks.analyse_stock, jobs, scheduler)
    else:
        ended = workers.locally(stocks.analyse_stock, jobs, processes)
    console = Console(stderr=True)
    yield from track(ended, "Stocks", len(jobs), console=console, disable=not console.is_terminal)


def _summary(
    survey: Sequence[Stock], names: list[str], rows: Mapping[str, Rows | None]
) -> pd.DataFrame:
    table = pd.DataFrame(
        dict(zip(names, stock.labels, strict=True)) | {"n_fish": stock.fish.n_fish} | row
        for stock in survey
        for row in rows[stock.folder] or []
    )
    group = ["group"] if "group" in table else []
    return table.reindex(columns=[*names, *group, *_COLUMNS])
