"""The commands. Each imports its work late, so that --help is quick.

A command's ``settings`` are those of its flags that were given. ``flags`` says which it has.
"""

import dataclasses
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from natmort.cli.application import (
    AsJson,
    Out,
    Settings,
    argument,
    as_flags,
    command,
    finish,
    option,
    print_json,
)
from natmort.core.option_text import names
from natmort.errors import InputError, collect_warnings, listing_notes, notes_among

if TYPE_CHECKING:
    from natmort.analysis.spec import Spec
    from natmort.core.types import Fit

_LAST_PORT = 65535

Data = Annotated[
    Path | None,
    argument("DATA", "Ages, with or without lengths; a spec; or a result, to use its fit again."),
]
MaybeOut = Annotated[
    Path | None, option("DIR", "The folder for the results, which can be exported.")
]
OutOfStudy = Annotated[
    Path | None, option("DIR", "The folder for the results, which --direct-m then takes.")
]


@command
def recommend(
    data: Data = None, out: MaybeOut = None, as_json: AsJson = False, *, settings: Settings
) -> None:
    """Give the one M to use, with the evidence for it. Start here.

    It works from a file of fish, from typed values such as --tmax 20 and --k 0.2+-0.02, or from
    both. A value is a number, a mean and SD, a 95% range (15..25), or several published values
    (0.18,0.2,0.25).
    """
    from natmort.workflows.presets import prepare_recommend, run_job

    result = run_job(prepare_recommend(data, *_split_typed_values(settings)), out)
    if as_json:
        print_json(result.as_dict())
    else:
        print(result.printout(as_flags, with_tables=False))
    finish(result.converged, out)


@command
def run(
    data: Data = None, out: MaybeOut = None, as_json: AsJson = False, *, settings: Settings
) -> None:
    """Give M by any --estimator or scaling, with growth and M at age.

    With neither, the answer is that of recommend.
    """
    from natmort.workflows.presets import prepare_run, run_job

    result = run_job(prepare_run(data, *_split_typed_values(settings)), out)
    if as_json:
        print_json(result.as_dict())
    else:
        print(result.printout(as_flags, with_tables=True))
    finish(result.converged, out)


@command
def estimate(
    data: Data = None, out: MaybeOut = None, as_json: AsJson = False, *, settings: Settings
) -> None:
    """Set every formula that the inputs allow beside the answer.

    The answer is the recommended M; or with --estimators or --combine, their combined prior; or
    that of any --estimator. With --weights-at-age it is M by year and age.
    """
    from natmort.workflows.presets import prepare_run, run_job

    result = run_job(prepare_run(data, *_split_typed_values(settings), lists_formulas=True), out)
    formulas = result.formulas
    if as_json:
        whole = result.as_dict()
        print_json(
            whole | (formulas.as_dict() if formulas else {}) | ({"result": whole} if out else {})
        )
    else:
        has_shape = result.schedule.estimator.varies and result.answer.method != "recommended"
        print(result.printout(as_flags, with_tables=has_shape))
        if formulas is not None:
            print(f"\n{formulas.printout(as_flags)}")
    finish(result.converged, out)


def _split_typed_values(settings: Settings) -> tuple["Spec", Settings]:
    from natmort.analysis.spec import Spec
    from natmort.traits.options import CommonValues

    typed = {name: x for name, x in settings.items() if name in CommonValues.declared()}
    return Spec(**{name: x for name, x in settings.items() if name not in typed}), typed


@command
def tags(
    data: Annotated[Path, argument("FILE", "A triangle, a long table, or one row for each tag.")],
    out: OutOfStudy = None,
    as_json: AsJson = False,
    *,
    settings: Settings,
) -> None:
    """Measure M, and F by year, from tag returns.

    The returns cannot show --reporting, --tag-survival or --shedding, so all three are needed.
    """
    from natmort.workflows.tag_studies import fit_tags

    with listing_notes():
        _print_study(fit_tags(data, out=out, **settings), out, as_json)


@command
def telemetry(
    data: Annotated[Path, argument("FILE", "Known fates, histories, or the fish of --detections.")],
    out: OutOfStudy = None,
    as_json: AsJson = False,
    *,
    settings: Settings,
) -> None:
    """Measure M from fish with transmitters.

    Unless their fates are known, M needs --corpses-found or --reporting. With neither, it gives Z.
    """
    from natmort.workflows.tag_studies import fit_telemetry

    with listing_notes():
        _print_study(fit_telemetry(data, out=out, **settings), out, as_json)


def _print_study(fit: "Fit", out: Path | None, as_json: bool) -> None:
    from natmort.analysis.study_answer import StudyAnswer

    answer = StudyAnswer(fit)
    if as_json:
        print_json(answer.as_dict())
    else:
        print(answer.printout(as_flags))
    finish(answer.provenance.converged, out)


@command
def export(
    result: Annotated[Path, argument("DIR", "A result of recommend, run or estimate.")],
    to: Annotated[
        str,
        option(
            "TARGET",
            "ss3, casal2, sam, asap, flr, openmse, lbspr, csv or json; or "
            "document, for the figures, tables and references.",
        ),
    ],
    out: Annotated[Path, option("PATH", "A file, or a folder if it has no extension.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier export.")
    ] = False,
    *,
    settings: Settings,
) -> None:
    """Write M and growth in the form that an assessment model reads."""
    from natmort.export.writer import write

    print(write(result, to=to, out=out, overwrite=overwrite, **settings).printout(as_flags))


@command
def app(
    port: Annotated[int | None, option("N", "The port. Default: 8765, or any free one.")] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print its address.")
    ] = False,
    host: Annotated[
        str, option("ADDRESS", "Where to listen. Default: 127.0.0.1, for this machine alone.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, option("NAME", "A name by which visitors reach it. May be repeated.")
    ] = None,
) -> None:
    """Open natmort in your browser."""
    if find_spec("shiny") is None:
        raise InputError('The app needs Shiny. In natmort\'s folder, run: pip install ".[app]"')
    if port is not None and not 0 <= port <= _LAST_PORT:
        raise InputError(f"--port is a number from 0 to {_LAST_PORT}, not {port}.")
    from natmort.app.serving import serve

    serve(host, port, allow_host or [], opens_browser=not no_browser)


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
def inspect(
    data: Annotated[Path, argument("DATA", "Ages and lengths.")],
    as_json: AsJson = False,
    *,
    settings: Settings,
) -> None:
    """Show what would be read from a file, and what would be dropped."""
    from natmort.analysis.printouts import notes_lines
    from natmort.growth.options import GrowthOptions
    from natmort.growth.recorded_ages import sample_ages
    from natmort.tables.measurements import ASSUMED, NOT_STATED
    from natmort.tables.reader import read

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
    from natmort.analysis.answer import ABOUT_A_BATCH
    from natmort.analysis.printouts import wrapped
    from natmort.analysis.spec import Spec
    from natmort.analysis.tables import show, summary_for_reading
    from natmort.workflows.batch import run_batch

    table = run_batch(data, names(each), out, workers, scheduler, Spec(**settings), as_flags)
    print(show(summary_for_reading(table).drop(columns=["folder", "message"])))
    print("", *wrapped(as_flags(ABOUT_A_BATCH)), sep="\n")
    finish(not (table["status"] == "not converged").any(), out)


@command
def compare(
    data: Annotated[Path, argument("DATA", "Ages and lengths.")],
    out: Out,
    *,
    settings: Settings,
) -> None:
    """Rank curves and error laws, and average M over them."""
    from natmort.workflows import comparison

    ranked = comparison.compare(data, out=out, **settings)
    print(ranked.printout(as_flags))
    finish(ranked.converged, out)


@command
def reproduce(
    out: Out,
    data: Annotated[Path | None, option("FILE", "Real fish, in place of simulated ones.")] = None,
    m_data: Annotated[Path | None, option("FILE", "Stocks of known M, to refit Table 1.")] = None,
    *,
    settings: Settings,
) -> None:
    """Rerun the paper of López Quintero and others (2017)."""
    from natmort.analysis.printouts import joined, notes_lines
    from natmort.analysis.spec import Spec
    from natmort.workflows import reproduction

    reproduced = reproduction.reproduce(out, data, m_data, Spec(**settings))
    print(joined([[str(reproduced)], notes_lines(reproduced.notes, as_flags)]))
    finish(reproduced.converged, out)


@command
def calibrate(
    table: Annotated[Path, argument("TABLE", "Stocks of known M, with K, Linf, and L or tmax.")],
    out: Out,
    settings: Settings,
) -> None:
    """Measure method error on a table of stocks whose M is known."""
    from natmort.analysis.tables import show
    from natmort.calibration import fitting
    from natmort.core.files import check_folder, staged
    from natmort.core.provenance import Provenance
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
