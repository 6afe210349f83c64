"""The command that writes inputs for assessment models."""

from pathlib import Path
from typing import Annotated

import typer

from natmort.cli.common import Settings, argument, command, option
from natmort.cli.flags import with_flags
from natmort.errors import listing
from natmort.export.request import Request


@command
@with_flags(Request)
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
    from natmort.export.sets import MANIFEST
    from natmort.export.writer import write

    paths = write(result, to=to, out=out, overwrite=overwrite, **settings)
    for name, changes in paths.changes.items():
        print(f"Changes to {name}, by its own line numbers:")
        print("\n".join(f"  {change}" for change in changes or ["none"]))
    if paths.changes and any(path.name == MANIFEST for path in paths):
        print(f"Those are the changes in {paths[0].name}. Each copy lists its own, in a comment.")
    print(f"Wrote {listing(paths, 5)}")
