"""Every stock in a survey, with results that survive being killed."""

import dataclasses
import hashlib
import json
import logging
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import track

from natmort._version import __version__
from natmort.core import limits
from natmort.core.draws import SAMPLE, each_group, recorded
from natmort.core.files import Writing, check_folder, staged, write_csv
from natmort.core.ownership import RECORD
from natmort.core.seeds import stream
from natmort.errors import InputError, collect_warnings, warn, whole
from natmort.growth.grouping import column_labels
from natmort.report.pages import batch_page
from natmort.results.spec import Spec, paths_in, read_settings
from natmort.results.storage import input_files, result_files
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.workflows import workers
from natmort.workflows.pipeline import READING, fish_of, resolve, run

_log = logging.getLogger("natmort")
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, and plotting is not safe in them
_COLUMNS = [
    "status",
    "n_fish",
    "Linf",
    "K",
    "t0",
    "adult_M",
    "M_from_tmax",
    "warnings",
    "folder",
    "message",
]


def run_batch(
    data: Any,
    each: list[str],
    out: Path,
    processes: int | None,
    scheduler: str | None,
    options: dict[str, Any],
) -> pd.DataFrame:
    """Analyse each stock into its own folder, and return the summary table."""
    if processes is not None and whole("workers", processes) > workers.MOST_WORKERS:
        warn(f"A batch uses at most {workers.MOST_WORKERS} local workers. For more, use a cluster.")
    stated = read_settings(Path(data)) if Path(data).suffix.lower() == ".toml" else {}
    earlier = {} if "seed" in stated else {"seed": _read(out / "batch.json").get("seed")}
    spec = resolve(data, earlier | options)  # with no seed given, a resumed batch keeps its own
    inputs = [Path(data), *input_files(spec)]
    summary_files = Writing(dict.fromkeys(["summary.csv", "report.html"], "batch"), inputs)
    seed_file = Writing({"batch.json": "batch seed"}, inputs)
    for writing in (summary_files, seed_file):
        check_folder(out, writing)
    stock_files = _stock_files(spec, inputs)
    settings = spec.model_dump(exclude_none=True, exclude={*READING, "data", "data_sha256"})
    settings.setdefault("copula_draws", 4000)  # fewer than one run, to keep a survey's files small
    with collect_warnings() as warnings:
        fish = fish_of(spec, split_by=each)
        stocks = dict(_stocks(fish, each))

    jobs, marks, rows = {}, {}, {}
    for folder, (labels, own) in stocks.items():
        seed = int(stream(settings["seed"], json.dumps(labels)).integers(2**31))
        marks[folder] = _fingerprint(own, settings)
        done = _read(out / "stocks" / folder / "stock.json")
        if done.get("fingerprint") == marks[folder] and all(
            (out / "stocks" / folder / n).exists() for n in done["files"]
        ):
            rows[folder] = done["rows"]
        else:
            check_folder(out / "stocks" / folder, stock_files)
            jobs[folder] = (own, settings | {"seed": seed})
    with staged(out, seed_file) as scratch:
        _write_json(scratch / "batch.json", {"format": 1, "seed": spec.seed})
    _log.info("%d stocks: %d finished earlier, %d to do.", len(stocks), len(rows), len(jobs))
    if jobs:
        ended = (
            workers.on_cluster(analyse_stock, jobs, scheduler)
            if scheduler
            else workers.locally(analyse_stock, jobs, processes)
        )
        console = Console(stderr=True)
        for folder, outcome in track(
            ended, "Stocks", len(jobs), console=console, disable=not console.is_terminal
        ):
            rows[folder] = _keep(out / "stocks" / folder, outcome, marks[folder], stock_files)

    names = [f"{name}_label" if name in (*_COLUMNS, "group") else name for name in each]
    table = pd.DataFrame(
        [
            dict(zip(names, labels, strict=True)) | {"n_fish": own.n_fish} | row
            for folder, (labels, own) in stocks.items()
            for row in rows[folder]
        ]
    )
    table = table.reindex(columns=names + ["group"] * ("group" in table) + _COLUMNS)
    for _, row in table[table["status"] == "failed"].iterrows():
        warn(f"{', '.join(row[names])} failed: {row['message']}")
    with staged(out, summary_files) as scratch:
        write_csv(table, scratch / "summary.csv")
        (scratch / "report.html").write_text(
            batch_page(table, names, fish, warnings), encoding="utf-8"
        )
    if (table["status"] == "failed").all():
        raise InputError(
            f"Every stock failed. The reasons are above, and in {out / 'summary.csv'}."
        )
    return table


def _stock_files(spec: Spec, inputs: list[Path]) -> Writing:
    """What goes in each stock's folder: a run's files, its fish, and the marker that it is done."""
    files = {**result_files(spec, has_fit=True).files, "fish.csv": "fish", "stock.json": "result"}
    return Writing(files, inputs, last="stock.json")


def _stocks(fish: Fish, each: list[str]) -> Iterator[tuple[str, tuple[list[str], Fish]]]:
    """Each stock's folder, labels and fish. A folder's name is safe whatever the labels are."""
    labels = pd.DataFrame({i: column_labels(fish, name).to_numpy() for i, name in enumerate(each)})
    known = (labels != "").all(axis=1).to_numpy()
    if not known.all():
        warn(
            f"{int(fish.table['count'][~known].sum()):,} fish have no "
            f"{' or '.join(each)}, and belong to "
            "no stock. To let unsexed fish inform both sexes, use --by sex in place of --each sex."
        )
    by_stock = labels[known].groupby(list(labels))
    limits.STOCKS.check(by_stock.ngroups, f"Splitting by {' and '.join(each)}")
    for key, rows in by_stock:
        slug = re.sub(r"[^a-z0-9]+", "-", " ".join(key).lower()).strip("-")[:50] or "stock"
        folder = f"{slug}-{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:8]}"
        table = fish.table.iloc[rows.index]
        unaged = {"no age": count} if (count := int(table["age"].isna().sum())) else {}
        unaged |= {why: n for why, n in fish.dropped.items() if why == PLUS_GROUP}  # of the file
        where = fish.options.wanted() | dict(zip(each, key, strict=True))  # for any side table
        own = dataclasses.replace(
            fish,
            table=table,
            source=f"{fish.source} ({', '.join(key)})",
            dropped=unaged,
            options=fish.options.changed(where=where),
        )
        yield folder, (list(key), own)


def _fingerprint(fish: Fish, settings: dict[str, Any]) -> str:
    """All that a stock's result depends on. Its rows' places in the file are no part of that."""
    digest = hashlib.sha256(json.dumps([__version__, settings], sort_keys=True).encode())
    digest.update(fish.table.to_csv(index=False).encode())
    if set(paths_in(settings)) - {"calibration"}:
        digest.update(repr(fish.options).encode())  # they decide how its side tables are read
    for name in paths_in(settings):
        path = Path(settings[name])
        digest.update((path / "calibration.nc" if path.is_dir() else path).read_bytes())
    return digest.hexdigest()


def analyse_stock(
    fish: Fish, settings: dict[str, Any]
) -> tuple[dict[str, bytes], list[dict[str, Any]]]:
    """A stock's files and its rows of the summary. A worker needs no shared disk for them."""
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory() as scratch, collect_warnings(mute=True):
        result = run(fish, out=scratch, progress=False, **settings)
        files = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
    del files[RECORD]  # the folder that keeps them has a record of its own
    adult = {row["group"]: row for row in recorded(result.at_age, "adult_check")}
    rows = []
    for group, own in each_group(result.draws):
        row: dict[str, Any] = {"group": group} if group else {}
        row |= {"status": "ok" if result.converged else "not converged"}
        rows.append(
            row
            | {name: float(own[name].median(SAMPLE)) for name in ("Linf", "K", "t0") if name in own}
            | {name: adult[group][name] for name in ("adult_M", "M_from_tmax") if group in adult}
            | {"warnings": len(result.warnings)}
        )
    return files, rows


def _keep(folder: Path, outcome: Any, fingerprint: str, writing: Writing) -> list[dict[str, Any]]:
    """Store a finished stock. Its marker goes last, so one that is cut short is done again."""
    if isinstance(outcome, BaseException):
        kind = "" if isinstance(outcome, InputError) else f"{type(outcome).__name__}: "
        return [{"status": "failed", "message": f"{kind}{outcome}"}]
    files, rows = outcome
    rows = [row | {"folder": f"stocks/{folder.name}"} for row in rows]
    marker = {"format": 1, "fingerprint": fingerprint, "files": list(files), "rows": rows}
    with staged(folder, writing) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)
        _write_json(scratch / "stock.json", marker)
    return rows


def _write_json(path: Path, values: dict[str, Any]) -> None:
    path.write_text(json.dumps(values), encoding="utf-8")


def _read(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_text(encoding="utf-8")))
    return {}
