"""One stock of a batch: its fish, its analysis, and the marker that says it is done."""

import dataclasses
import hashlib
import json
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from natmort._version import __version__
from natmort.analysis.job import Job
from natmort.analysis.spec import SIDE_TABLES, Chosen, Spec
from natmort.core import limits
from natmort.core.draws import each_group, mean_over_years
from natmort.core.files import MANIFEST, Writing, checksum, staged, withdraw
from natmort.core.progress import watched_by
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, collect_warnings, listing, suggest, warn
from natmort.growth.grouping import (
    find_label_column,
    joined_labels,
    split_columns,
)
from natmort.mortality.direct import match_groups, parse_direct_m, split_labels
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.tables.labels import UNLABELLED, named_by
from natmort.tables.labels import labels as labels_in
from natmort.traits.typed_value import values_by_group
from natmort.workflows.presets import run_job

MARKER = "stock.json"
Rows = list[dict[str, Any]]  # of the batch's summary: one, or one for each group
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, and plotting is not safe in them


@dataclass(frozen=True)
class Stock:
    """The name of its ``folder`` is safe whatever its ``labels`` are."""

    folder: str
    labels: list[str]
    fish: Fish

    @property
    def name(self) -> str:
        return ", ".join(self.labels)


def stocks_in(fish: Fish, each: list[str]) -> Iterator[Stock]:
    every = fish.every_row()
    labels = pd.DataFrame(
        {
            i: labels_in(every[find_label_column(fish, name)]).to_numpy()
            for i, name in enumerate(each)
        }
    )
    is_labelled = (labels != "").all(axis=1).to_numpy()
    if not is_labelled.all():
        warn(
            "fish-lack-trait",
            f"{int(every['count'][~is_labelled].sum()):,} fish have no {' or '.join(each)}, "
            "and belong to no stock. To let unsexed fish inform both sexes, use --by sex in place "
            "of --each sex.",
        )
    by_stock = labels[is_labelled].groupby(list(labels))
    limits.STOCKS.check(by_stock.ngroups, f"Splitting by {' and '.join(each)}")
    for key, rows in by_stock:
        slug = re.sub(r"[^a-z0-9]+", "-", " ".join(key).lower()).strip("-")[:50] or "stock"
        folder = f"{slug}-{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:8]}"
        yield Stock(
            folder, list(key), _fish_of_stock(fish, rows.index, dict(zip(each, key, strict=True)))
        )


def _fish_of_stock(fish: Fish, positions: pd.Index, labels: dict[str, str]) -> Fish:
    table = fish.table.iloc[positions[positions < len(fish.table)]]
    set_aside = _rows_of_stock(fish, fish.set_aside, labels)
    if table.empty and set_aside is not None:  # its ages stand alone
        table, set_aside = set_aside.assign(length=float("nan")), None
    dropped = {"no age": unaged} if (unaged := int(table["age"].isna().sum())) else {}
    plus_group = _rows_of_stock(fish, fish.plus_group, labels)
    if plus_group is not None and PLUS_GROUP in fish.dropped:
        dropped[PLUS_GROUP] = len(plus_group)
    return dataclasses.replace(
        fish,
        table=table,
        source=f"{fish.source} ({', '.join(labels.values())})",
        dropped=dropped,
        plus_group=plus_group,
        set_aside=set_aside,
        options=fish.options.changed(where={**fish.options.wanted(), **labels}),  # for side tables
    )


def _rows_of_stock(
    fish: Fish, rows: pd.DataFrame | None, wanted: dict[str, str]
) -> pd.DataFrame | None:
    if rows is None:
        return None
    for name, label in wanted.items():
        rows = rows[labels_in(rows[find_label_column(fish, name)]) == label]
    return rows if len(rows) else None


def tmax_of_each(survey: Sequence[Stock], spec: Spec) -> dict[str, object]:
    """Each stock's tmax, by its folder. One by group serves the groups, or else the stocks."""
    by_group = values_by_group("tmax", spec.tmax)
    if by_group is None:
        return {stock.folder: spec.tmax for stock in survey}
    groups = {stock.folder: _groups_of(stock, spec) for stock in survey}
    labels = {x.folder: groups[x.folder] or [x.name] for x in survey}
    known = sorted({label for of_stock in labels.values() for label in of_stock})
    values: dict[str, object] = {}
    for name, value in by_group.items():
        named = named_by(_with_commas(name, survey), known)
        if not named:
            raise InputError(
                f"`tmax` names {name!r}, which is no group or stock. {suggest(name, known)}"
            )
        if twice := [label for label in named if label in values]:
            raise InputError(f"`tmax` names {twice[0]!r} twice. Give it once.")
        values |= dict.fromkeys(named, value)
    if any(groups.values()):  # a stock that lacks the value of a group fails, and says so
        return {
            folder: {label: x for label, x in values.items() if label in of_stock} or by_group
            for folder, of_stock in labels.items()
        }
    if lacking := [label for label in known if label not in values]:
        raise InputError(f"`tmax` has no age for {listing(lacking)}. Give one for every stock.")
    return {folder: values[label] for folder, (label,) in labels.items()}


def direct_m_of_each(survey: Sequence[Stock], spec: Spec) -> dict[str, list[str] | None]:
    """Each stock's direct estimates, by its folder. One that names a stock serves it alone."""
    groups = {x.folder: _groups_of(x, spec) for x in survey}
    known = sorted({name for x in survey for name in (x.name, *groups[x.folder])})
    of_each: dict[str, list[str]] = {stock.folder: [] for stock in survey}
    estimates = [
        x._replace(label=_with_commas(x.label, survey)) for x in parse_direct_m(spec.direct_m)
    ]
    served = match_groups(estimates, known)
    for (_, named), (label, value) in zip(served, split_labels(spec.direct_m), strict=True):
        label = "males" if label == "M" and named == named_by("males", known) else label
        for stock in survey:  # which may have no females, to show what M= means
            if not named or set(named) & set(groups[stock.folder]):
                of_each[stock.folder].append(f"{label}={value}" if label else str(value))
            elif stock.name in named:
                of_each[stock.folder].append(str(value))
    return {folder: estimates or None for folder, estimates in of_each.items()}


def _with_commas(name: str, survey: Sequence[Stock]) -> str:
    """The stock "F, 2009" is typed as "F 2009", since commas part the values of an option."""
    return next((stock.name for stock in survey if name == " ".join(stock.labels)), name)


def _groups_of(stock: Stock, spec: Spec) -> list[str]:
    """The groups that a stock is fitted in, but for any axis of years."""
    names, _ = split_columns(stock.fish, spec)
    if not names:
        return []
    aged = stock.fish.aged
    cells = pd.DataFrame({name: labels_in(aged[name]).to_numpy() for name in names})
    return [*joined_labels(cells).unique(), UNLABELLED]


def fingerprint(fish: Fish, spec: Spec) -> str:
    """All that a stock's result depends on. Its rows' places in the file are no part of that."""
    digest = hashlib.sha256(f"{__version__}{spec.to_toml(Chosen())}".encode())
    digest.update(fish.as_saved().to_csv(index=False).encode())
    if set(spec.paths) & set(SIDE_TABLES):
        digest.update(repr(fish.options).encode())  # they decide how its side tables are read
    for path in spec.input_files.values():
        digest.update(path.read_bytes())
    return digest.hexdigest()


def analyse_stock(fish: Fish, spec: Spec) -> tuple[dict[str, bytes], Rows]:
    """A stock's files and its rows of the summary. A worker needs no shared disk for them."""
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory() as scratch:
        with collect_warnings(mute=True), watched_by(False):
            result = run_job(Job(spec, source=fish), scratch)
        # The folder that keeps the files has a record of its own.
        files = {x.name: x.read_bytes() for x in Path(scratch).iterdir() if x.name != MANIFEST}
    answer = result.answer
    groups = {group.label: group for group in answer.groups}
    rows = []
    for group, draws in each_group(mean_over_years(result.draws)):
        row: dict[str, Any] = {"group": group} if group else {}
        row["status"] = "ok" if result.converged else "not converged"
        row |= {
            name: float(draws[name].median(SAMPLE)) for name in ("Linf", "K", "t0") if name in draws
        }
        recommended = groups[group].recommended
        own = recommended if answer.is_recommended else groups[group].own
        for whose, M in (("adult", own), ("recommended", recommended)):
            if M is not None:
                row |= {f"{whose}_M": M.median, f"{whose}_low": M.low, f"{whose}_high": M.high}
        if answer.record.scaling is not None and answer.record.scaling.is_fixed:
            row |= {"adult_low": None, "adult_high": None}
        rows.append(row | {"warnings": len(result.warnings)})
    return files, rows


def finished_rows(folder: Path, current_fingerprint: str) -> Rows | None:
    """A stock's rows, if it was finished earlier and nothing that it rests on has changed."""
    marker = read_json(folder / MARKER)
    if marker.get("fingerprint") != current_fingerprint:
        return None
    files = {folder / name: digest for name, digest in marker["files"].items()}
    is_whole = all(x.exists() and (x.suffix != ".nc" or checksum(x) == files[x]) for x in files)
    return marker["rows"] if is_whole else None


def keep(
    folder: Path,
    outcome: tuple[dict[str, bytes], Rows] | BaseException,
    its_fingerprint: str,
    writing: Writing,
) -> Rows:
    """Store a finished stock, or withdraw the old result of one that failed.

    Its marker goes last, so one that is cut short is done again.
    """
    if isinstance(outcome, BaseException):
        withdraw(folder, "result")
        fault = f"{type(outcome).__name__}: {outcome}"
        why = outcome.template if isinstance(outcome, InputError) else fault
        return [{"status": "failed", "message": why}]
    files, rows = outcome
    rows = [row | {"folder": f"stocks/{folder.name}"} for row in rows]
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    marker = {"format": 2, "fingerprint": its_fingerprint, "files": checksums, "rows": rows}
    with staged(folder, writing) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)
        (scratch / MARKER).write_text(json.dumps(marker), encoding="utf-8")
    return rows


def read_json(path: Path) -> dict[str, Any]:
    """A file of natmort's own, or nothing if it is missing or garbled."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_text(encoding="utf-8")))
    return {}
