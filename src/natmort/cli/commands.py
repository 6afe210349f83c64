"""The commands that fit models. Each imports what it needs, so that --help is quick."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from natmort.cli.common import Out, app, argument, finish, names, option
from natmort.cli.settings import CANDIDATE, MODEL, MORTALITY, READING, SEED, TRAITS, with_settings
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS


@app.command()
@with_settings(READING, CANDIDATE, MODEL, TRAITS, MORTALITY, SEED)
def run(
    data: Annotated[Path, argument("DATA|SPEC.toml", "Ages and lengths, or a saved analysis.")],
    out: Out,
    settings: dict[str, Any],
) -> None:
    """Fit growth, and give M at length and at age."""
    from natmort.workflows import pipeline

    result = pipeline.run(data, out=out, **settings)
    print(result)
    finish(result.converged, out)


@app.command()
@with_settings(READING)
def inspect(
    data: Annotated[Path, argument("DATA", "Ages and lengths.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Show what would be read from a file, in which units, and what would be dropped."""
    from natmort.tables.reader import read
    from natmort.tables.units import ASSUMED

    fish = read(data, **settings)
    if as_json:
        print(json.dumps(fish.overview(), indent=1))
        return
    print(fish, end="\n\n")
    for use in fish.columns:
        origin = "which was assumed" if use.unit_from == ASSUMED else f"from {use.unit_from}"
        unit = "" if use.role == "count" else f", in {use.unit}, {origin}"
        print(f"{use.role + ':':8}{use.header!r}{unit}")
    print("\nThe first rows, in years and cm:")
    print(fish.table.rename_axis("row").head().to_string(max_cols=8))


@app.command()
@with_settings(READING, CANDIDATE, MODEL, TRAITS, MORTALITY, SEED)
def batch(
    data: Annotated[Path, argument("DATA|SPEC.toml", "A survey's ages and lengths.")],
    each: Annotated[str, option("COL[,COL]", "The columns that tell the stocks apart.")],
    out: Out,
    workers: Annotated[int | None, option("N", "Local processes. Default: one a core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "A Dask scheduler to use instead.")] = None,
    *,
    settings: dict[str, Any],
) -> None:
    """Analyse every stock in a survey. Run it again to resume."""
    from natmort.results.summaries import show
    from natmort.workflows.batch import run_batch

    table = run_batch(data, names(each) or [], out, workers, scheduler, settings)
    print(show(table.drop(columns=["folder", "message"])))
    finish(not (table["status"] == "not converged").any(), out)


@app.command()
@with_settings(READING, MODEL, MORTALITY, SEED)
def compare(
    data: Annotated[Path, argument("DATA", "Ages and lengths.")],
    out: Out,
    curve: Annotated[str, option("NAMES", "The curves to try. Default: all.")] = ",".join(CURVES),
    errors: Annotated[str, option("NAMES", "The error laws. Default: all.")] = ",".join(ERROR_LAWS),
    *,
    settings: dict[str, Any],
) -> None:
    """Rank curves and error laws, and average M over them."""
    from natmort.workflows import comparison

    found = comparison.compare(
        data, curve=names(curve) or [], errors=names(errors) or [], out=out, **settings
    )
    print(found)
    finish(found.converged, out)


@app.command()
@with_settings(READING, SEED)
def reproduce(
    out: Out,
    data: Annotated[Path | None, option("FILE", "Real fish, in place of simulated ones.")] = None,
    m_data: Annotated[Path | None, option("FILE", "Stocks of known M, to refit Table 1.")] = None,
    *,
    settings: dict[str, Any],
) -> None:
    """Rerun López Quintero, Contreras-Reyes and Wiff (2017), with its tables and figures."""
    from natmort.workflows.reproduction import reproduce

    found = reproduce(out, data, m_data, **settings)
    print(found)
    finish(found.converged, out)


@app.command()
@with_settings(SEED)
def calibrate(
    table: Annotated[Path, argument("TABLE", "Stocks of known M, with K, Linf, and L or tmax.")],
    out: Out,
    settings: dict[str, Any],
) -> None:
    """Measure method error on a table of stocks whose M is known."""
    from natmort.calibration import fitting as calibration
    from natmort.core.files import check_folder, staged
    from natmort.results.summaries import show
    from natmort.workflows import calibration_files as files

    writing = files.calibration_files(table)
    check_folder(out, writing)
    fit = calibration.calibrate(table, **settings)
    with staged(out, writing) as scratch:
        files.write_calibration(fit, scratch)
    for name, found in files.calibration_tables(fit).items():
        if name != "correlations":
            print(f"{name}\n{show(found)}\n")
    finish(fit.posterior.attrs["converged"], out)
