"""The commands that fit models. Each imports what it needs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

from natmort.cli.common import Out, Seed, app, argument, finish
from natmort.cli.settings import CANDIDATE, MODEL, MORTALITY, READING, with_settings


@app.command()
@with_settings(READING, CANDIDATE, MODEL, MORTALITY)
def run(
    data: Annotated[Path, argument("DATA|SPEC.toml", "Ages and lengths, or a saved analysis.")],
    out: Out,
    settings: dict[str, Any],
) -> None:
    """Fit growth, and give M at length and at age."""
    from natmort.analysis import pipeline

    result = pipeline.run(data, out=out, **settings)
    print(result)
    finish(result.converged, out)


@app.command()
def calibrate(
    table: Annotated[Path, argument("TABLE", "Stocks of known M, with L, Linf and K.")],
    out: Out,
    seed: Seed = None,
) -> None:
    """Measure method error on a table of stocks whose M is known."""
    from natmort.analysis.storage import write_calibration
    from natmort.analysis.summaries import show, summary
    from natmort.files import check_folder, staged
    from natmort.mortality import calibration

    check_folder(out)
    fit = calibration.calibrate(table, seed=seed)
    with staged(out) as scratch:
        write_calibration(fit, scratch)
    print(show(summary(fit)))
    finish(fit.posterior.attrs["converged"], out)
