"""Recognising natmort's files where no record lists them, as in folders from release 0.1.0.

A file counts only if a stamped result beside it would have written it, and it begins as that
file would. An export needs no result, since it carries a stamp of its own.
"""

import json
import re
import tomllib
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from natmort.core import netcdf
from natmort.errors import InputError

_M_COLUMNS = "median,mean,low,high,extrapolated"
_PARAMETERS = r"(group,)?parameter,mean,sd,median,hdi_low,hdi_high,ess_bulk,r_hat"
_BESIDE_THE_PAPER = "parameter,published,published_sd,estimate"
# How each file begins, as a regular expression.
_OPENINGS = {
    **dict.fromkeys(["growth.csv", "naive.csv", "calibration.csv"], _PARAMETERS),
    **dict.fromkeys(["m_at_age.csv", "m_by_year_of_age.csv"], rf"(group,)?age,{_M_COLUMNS}"),
    **dict.fromkeys(["table1.csv", "table2.csv"], _BESIDE_THE_PAPER),
    "m_at_length.csv": rf"(group,)?length,{_M_COLUMNS}",
    "m_by_model.csv": rf"model,(group,)?age,{_M_COLUMNS}",
    "differences.csv": "group,minus,parameter,median,low,high,p_above_0",
    "comparison.csv": "rank,model,curve,errors,elpd_loo",
    "estimates.csv": "id,point,median,mean,low,high,log_sd",
    "prior.csv": "median,mean,log_median,log_sd,cv,low,high",
    "claims.csv": "claim,published,ours,note",
    "fish.csv": "age,length_cm,count",
    "measured.json": r'\{\s*"command": "natmort calibrate ',
    "summary.csv": r".*,status,n_fish,Linf,K,t0,adult_M,M_from_tmax,warnings,folder,message",
    "batch.json": r'\{"format": 1, "seed": \d+\}$',
    "stock.json": r'\{"format": 1, "fingerprint": "',
    "manifest.csv": r"file,values(,M_first_age,M_last_age)?\n",
}
# An exported table cannot hold a comment, so the file that goes with it vouches for it.
_EXPORTED_TABLES = {
    "flquant.csv": ("age,year,unit,season,area,iter,data", "load.R"),
    "cpars.csv": (r"(Linf,K,t0,(LenCV,)?)?M_0,", "load.R"),
    "lbspr.csv": ("Linf,M,MK,Mpow", "load.R"),
    "m_draws.csv": (r"draw,(group,)?age,M\b", "notes.txt"),
}
_EXPORT_STAMP = r"natmort [\w.+]+; estimator |@estimate natmort_"
_PAGE_STAMP = "<footer>Made by natmort "
_MOST_BYTES_READ = 20_000_000  # in search of a stamp: more than any model file or report has


def recognise(folder: Path, names: Iterable[str], skip: Container[str]) -> dict[str, str]:
    """The kind of each file that is natmort's. Exports are sought only among ``names``."""
    kinds: dict[str, str] = {}
    for search in (_result_files, _comparison_files, _calibration_files, _batch_files):
        with suppress(InputError, ValueError, KeyError):  # a damaged result vouches for nothing
            kinds |= dict(search(folder, skip))
    kinds = {name: kind for name, kind in kinds.items() if _looks_like_ours(folder / name)}
    kinds |= _export_files(
        folder, [name for name in names if name not in skip and name not in kinds]
    )
    return {
        name: kind
        for name, kind in kinds.items()
        if name not in skip and not (folder / name).is_symlink()
    }


def is_edited_spec(path: Path) -> bool:
    """Whether this is the run.toml of the result beside it, changed since."""
    spec = _attrs(path.with_name("mortality.nc"), ()).get("spec")
    return path.name == "run.toml" and spec is not None and _start_of(path) != spec


def _attrs(path: Path, skip: Container[str], group: str = "/") -> dict[str, str]:
    if path.name in skip or not path.is_file():
        return {}
    try:
        return netcdf.text_attrs(path, group)
    except InputError:
        return {}


def _result_files(folder: Path, skip: Container[str]) -> Iterator[tuple[str, str]]:
    attrs = _attrs(folder / "mortality.nc", skip)
    if attrs.get("natmort_kind") != "result":
        return
    spec = tomllib.loads(attrs["spec"])
    names = ["mortality.nc", "report.html", "m_at_length.csv", "m_at_age.csv"]
    has_fit = "source" in _attrs(folder / "mortality.nc", skip, "draws")
    names += ["growth.csv", "growth.nc"] if has_fit else ["estimates.csv", "prior.csv"]
    if _start_of(folder / "run.toml") == attrs["spec"]:
        names.append("run.toml")
    if spec.get("naive"):
        names += ["naive.csv", "naive.nc"]
    if spec.get("by"):
        names.append("differences.csv")
    if spec.get("yearly"):
        names.append("m_by_year_of_age.csv")
    yield from ((name, "result") for name in names)
    if spec.get("data") == "fish.csv":
        yield "fish.csv", "fish"
    if _looks_like_ours(folder / "claims.csv"):
        tables = ["claims.csv", "table1.csv", "table2.csv"]
        yield from ((name, "paper") for name in tables + _figure_files("figure", 5))


def _comparison_files(folder: Path, skip: Container[str]) -> Iterator[tuple[str, str]]:
    if _attrs(folder / "comparison.nc", skip).get("natmort_kind") == "comparison":
        tables = ["comparison.csv", "m_by_model.csv", "m_at_length.csv", "m_at_age.csv"]
        yield from ((name, "result") for name in ["comparison.nc", "report.html", *tables])


def _calibration_files(folder: Path, skip: Container[str]) -> Iterator[tuple[str, str]]:
    attrs = _attrs(folder / "calibration.nc", skip, "posterior")
    if attrs.get("natmort_kind") != "calibration":
        return
    names = ["calibration.nc", "calibration.csv", "measured.json"]
    tables = json.loads(attrs.get("tables", "{}"))
    for table, columns in tables.items():
        if _start_of(folder / f"{table}.csv").startswith(",".join(columns) + "\n"):
            names.append(f"{table}.csv")
    if "refits" in tables:
        names += _figure_files("then", 4)
    yield from ((name, "calibration") for name in names)


def _batch_files(folder: Path, skip: Container[str]) -> Iterator[tuple[str, str]]:
    yield "stock.json", "result"
    if "batch.json" not in skip and _looks_like_ours(folder / "batch.json"):
        yield "batch.json", "batch seed"
        yield "summary.csv", "batch"
        yield "report.html", "batch"


def _export_files(folder: Path, names: list[str]) -> dict[str, str]:
    def is_stamped(name: str) -> bool:
        return re.search(_EXPORT_STAMP, _start_of(folder / name)) is not None

    kinds = {}
    for name in names:
        opening, voucher = _EXPORTED_TABLES.get(name, ("", name))
        if re.match(opening, _start_of(folder / name)) and is_stamped(voucher):
            kinds[name] = "export"
    if "manifest.csv" in names and _looks_like_ours(folder / "manifest.csv"):
        listed = [line.split(",")[0] for line in _start_of(folder / "manifest.csv").split("\n")[1:]]
        stamped = [name for name in listed if name == Path(name).name and is_stamped(name)]
        if stamped:
            kinds |= dict.fromkeys([*stamped, "manifest.csv"], "export set")
    return kinds


def _figure_files(stem: str, count: int) -> list[str]:
    return [f"{stem}{i}.{suffix}" for i in range(1, count + 1) for suffix in ("png", "pdf")]


def _looks_like_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix == ".nc":
        return "natmort_kind" in _attrs(path, ())
    if path.suffix == ".html":
        return _PAGE_STAMP in _start_of(path)
    if path.suffix in (".png", ".pdf"):
        return "Matplotlib" in _start_of(path)
    return re.match(_OPENINGS.get(path.name, ""), _start_of(path)) is not None


def _start_of(path: Path) -> str:
    """The start of a file, or nothing if it cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as file:
                return file.read(_MOST_BYTES_READ)
    return ""
