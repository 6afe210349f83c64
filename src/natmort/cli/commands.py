"""The commands that fit models. Each imports what it needs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

from natmort.cli.common import Out, app, argument, finish, option
from natmort.cli.settings import CANDIDATE, MODEL, MORTALITY, READING, SEED, with_settings


@app.command()
@with_settings(READING, CANDIDATE, MODEL, MORTALITY, SEED)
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
@with_settings(READING, SEED)
def reproduce(
    out: Out,
    data: Annotated[Path | None, option("FILE", "Real fish, in place of simulated ones.")] = None,
    m_data: Annotated[Path | None, option("FILE", "Stocks of known M, to refit Table 1.")] = None,
    *,
    settings: dict[str, Any],
) -> None:
    """Rerun López Quintero, Contreras-Reyes and Wiff (2017), with its tables and figures."""
    from natmort.analysis.reproduction import reproduce

    found = reproduce(out, data, m_data, **settings)
    print(found)
    finish(found.converged, out)


@app.command()
@with_settings(SEED)
def calibrate(
    table: Annotated[Path, argument("TABLE", "Stocks of known M, with L, Linf and K.")],
    out: Out,
    settings: dict[str, Any],
) -> None:
    """Measure method error on a table of stocks whose M is known."""
    from natmort.analysis.storage import write_calibration
    from natmort.analysis.summaries import show, summary
    from natmort.files import check_folder, staged
    from natmort.mortality import calibration

    check_folder(out)
    fit = calibration.calibrate(table, **settings)
    with staged(out) as scratch:
        write_calibration(fit, scratch)
    print(show(summary(fit)))
    finish(fit.posterior.attrs["converged"], out)
