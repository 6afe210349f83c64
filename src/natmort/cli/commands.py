"""The commands that read or fit. Each imports its work late, so that --help is quick."""

import dataclasses
from pathlib import Path
from typing import Annotated

from natmort.cli.common import AsJson, Out, Settings, argument, command, finish, option, print_json
from natmort.cli.flags import as_flags, with_flags
from natmort.core.option_text import names
from natmort.errors import collect_warnings, listing_notes, notes_among
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.options import GrowthOptions
from natmort.results.spec import CombiningOptions, OtherFitOptions, Spec, TypedOptions
from natmort.tables.options import ReadOptions
from natmort.traits.options import TraitFitOptions

_NOT_IN_A_COMPARISON = {
    *("curve", "errors", "anchor", "maturity", "prior_only", "per_fish"),
    *("parameters", "copula", "margins", "copula_draws"),
    *OtherFitOptions.declared(),
    *TypedOptions.declared(),
    *CombiningOptions.declared(),
}


@command
@with_flags(Spec)
def run(
    data: Annotated[Path, argument("DATA|SPEC.toml", "Ages and lengths, or a saved analysis.")],
    out: Out,
    as_json: AsJson = False,
    *,
    settings: Settings,
) -> None:
    """Fit growth, and give M at length and at age: the recommended M, or any --estimator's."""
    from natmort.workflows import running

    result = running.run(data, out=out, **settings)
    if as_json:
        print_json(result.as_dict())
    else:
        print(result.printout(as_flags, with_tables=True))
    finish(result.converged, out)


@command
def example(
    out: Annotated[Path, option("DIR", "The folder for them. Default: this one.")] = Path(),
) -> None:
    """Write simulated files with which to try natmort."""
    from natmort.workflows import examples

    examples.copy_examples(out)
    print(f"These simulated files are in {out.absolute()}:")
    for name, content in examples.CONTENTS.items():
        print(f"  {name:23}{content}")
    print("\nThere, try: natmort recommend fish.csv --by sex --out out")


@command
@with_flags(ReadOptions)
def inspect(
    data: Annotated[Path, argument("DATA", "Ages and lengths.")],
    as_json: AsJson = False,
    *,
    settings: Settings,
) -> None:
    """Show what would be read from a file, and what would be dropped."""
    from natmort.growth.recorded_ages import sample_ages
    from natmort.results.printouts import notes_lines
    from natmort.tables.reader import read
    from natmort.tables.units import ASSUMED, NOT_STATED

    with listing_notes(), collect_warnings() as said:
        fish = read(data, **settings)
        if fish.n_fish:
            sample_ages(fish, GrowthOptions())  # for what a fit would make of the ages
    fish = dataclasses.replace(fish, notes=tuple(said))
    if as_json:
        print_json(fish.overview())
        return
    print(fish, end="\n\n")
    for use in fish.columns:
        unstated = {ASSUMED: "which was assumed", NOT_STATED: "which it does not state"}
        origin = unstated.get(use.unit_from, f"from {use.unit_from}")
        unit = "" if use.role == "count" else f", in {use.unit}, {origin}"
        print(f"{use.role + ':':8}{use.header!r}{unit}")
    print(f"\nThe first rows, in years and {fish.length_unit}:")
    print(fish.table.rename_axis("row").head().to_string(max_cols=8))
    if notes := notes_lines(notes_among(said), as_flags):
        print("", *notes, sep="\n")


@command
@with_flags(Spec, but=CombiningOptions.declared())
def batch(
    data: Annotated[Path, argument("DATA|SPEC.toml", "A survey's ages and lengths.")],
    each: Annotated[str, option("COL[,COL]", "The columns that tell the stocks apart.")],
    out: Out,
    workers: Annotated[int | None, option("N", "Local processes. Default: one a core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "A Dask scheduler to use instead.")] = None,
    *,
    settings: Settings,
) -> None:
    """Analyse every stock in a survey. Run it again to resume."""
    from natmort.results.printouts import wrapped
    from natmort.results.sentences import ABOUT_A_BATCH
    from natmort.results.tables import show, summary_for_reading
    from natmort.workflows.batch import run_batch

    table = run_batch(data, names(each), out, workers, scheduler, Spec(**settings), as_flags)
    print(show(summary_for_reading(table).drop(columns=["folder", "message"])))
    print("", *wrapped(as_flags(ABOUT_A_BATCH)), sep="\n")
    finish(not (table["status"] == "not converged").any(), out)


@command
@with_flags(Spec, but=_NOT_IN_A_COMPARISON)
def compare(
    data: Annotated[Path, argument("DATA", "Ages and lengths.")],
    out: Out,
    curve: Annotated[str, option("NAMES", "The curves to try. Default: all.")] = ",".join(CURVES),
    errors: Annotated[str, option("NAMES", "The error laws. Default: all.")] = ",".join(ERROR_LAWS),
    *,
    settings: Settings,
) -> None:
    """Rank curves and error laws, and average M over them."""
    from natmort.workflows import comparison

    ranked = comparison.compare(data, curve=names(curve), errors=names(errors), out=out, **settings)
    print(ranked.printout(as_flags))
    finish(ranked.converged, out)


@command
@with_flags(ReadOptions, TraitFitOptions)
def reproduce(
    out: Out,
    data: Annotated[Path | None, option("FILE", "Real fish, in place of simulated ones.")] = None,
    m_data: Annotated[Path | None, option("FILE", "Stocks of known M, to refit Table 1.")] = None,
    *,
    settings: Settings,
) -> None:
    """Rerun the paper of López Quintero and others (2017)."""
    from natmort.results.printouts import joined, notes_lines
    from natmort.workflows import reproduction

    reproduced = reproduction.reproduce(out, data, m_data, Spec(**settings))
    print(joined([[str(reproduced)], notes_lines(reproduced.notes, as_flags)]))
    finish(reproduced.converged, out)


@command
@with_flags(TraitFitOptions)
def calibrate(
    table: Annotated[Path, argument("TABLE", "Stocks of known M, with K, Linf, and L or tmax.")],
    out: Out,
    settings: Settings,
) -> None:
    """Measure method error on a table of stocks whose M is known."""
    from natmort.calibration import fitting
    from natmort.core.files import check_folder, staged
    from natmort.core.provenance import Provenance
    from natmort.results.tables import show
    from natmort.workflows import calibration_files as files

    writing = files.calibration_files(table)
    check_folder(out, writing)
    fit = fitting.calibrate(table, **settings)
    with staged(out, writing) as scratch:
        files.write_calibration(fit, scratch)
    for name, summary in files.calibration_tables(fit).items():
        if name != "correlations":
            print(f"{name}\n{show(summary)}\n")
    finish(Provenance.of(fit.posterior).converged, out)
