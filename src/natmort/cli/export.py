"""The command that writes inputs for assessment models."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from natmort.cli.common import app, argument, option
from natmort.cli.settings import Flags, with_settings
from natmort.errors import listing

EXPORT: Flags = {
    "into": (Path, "USER_FILE", "Write an edited copy of your own model file."),
    "model_data": (Path, "FILE", "SS3's data file, if it is not found beside the control file."),
    "m": (str, "fixed|prior|lorenzen|keep", "How to write M. Default: fixed at age."),
    "reference_age": (int, "AGE", "The age class that a prior refers to."),
    "growth": (str, "fixed|prior", "Write growth too."),
    "cv": (float, "FRACTION", "A CV of length at age, in place of the fit's."),
    "ages": (str, "FIRST:LAST", "The model's ages. The last is the plus group."),
    "years": (str, "FIRST:LAST", "The model's years."),
    "time_of_year": (str, "FRACTION|mean", "When in the year M is taken. Default: 0.5."),
    "plus_group": (str, "age|mean", "M of its first age (default), or the mean of its ages."),
    "caught_at": (float, "FRACTION", "For a fit to whole ages: when in the year fish were caught."),
    "young": (str, "hold|keep|M", "What to write where M is undefined or absurd."),
    "group": (str, "LABEL", "Use this one group."),
    "female": (str, "LABEL", "The group for females, if it is not F."),
    "male": (str, "LABEL", "The group for males, if it is not M."),
    "sexes": (int, "1|2", "The number of sexes, for fragments."),
    "draws": (int, "N", "One complete input for each of N draws."),
    "address": (str, "PARAMETER", "Casal2: what the prior is on."),
    "process": (str, "LABEL", "Casal2: the process of natural mortality."),
    "keywords": (str, "current|2019", "Casal2: which keywords fragments use."),
}


@app.command()
@with_settings(EXPORT)
def export(
    result: Annotated[Path, argument("DIR", "A result of run or estimate.")],
    to: Annotated[
        str, option("TARGET", "ss3, casal2, sam, asap, flr, openmse, lbspr, csv or json.")
    ],
    out: Annotated[Path, option("PATH", "A file, or a folder if it has no extension.")],
    quantiles: Annotated[bool, typer.Option("--quantiles", help="Low, middle and high M.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier export.")
    ] = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Write M, and growth, in the form that an assessment model reads."""
    from natmort.export import write

    for name in {"time_of_year", "young"} & set(settings):
        with suppress(ValueError):
            settings[name] = float(settings[name])
    paths = write(result, to=to, out=out, overwrite=overwrite, quantiles=quantiles, **settings)
    print(f"Wrote {listing(paths, 5)}")
