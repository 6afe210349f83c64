"""The command that gives the one M to use."""

from pathlib import Path
from typing import Annotated

from natmort.cli.common import AsJson, Settings, argument, command, finish, option, print_json
from natmort.cli.flags import as_flags, with_flags
from natmort.results.spec import Spec
from natmort.traits.common_values import CommonValues, with_values_gathered


@command
@with_flags(Spec, CommonValues, first=["Recommended M", "Typed values"])
def recommend(
    data: Annotated[
        Path | None,
        argument("[DATA|SPEC.toml]", "Ages, with or without lengths; or a saved analysis."),
    ] = None,
    out: Annotated[Path | None, option("DIR", "The folder for the results.")] = None,
    as_json: AsJson = False,
    *,
    settings: Settings,
) -> None:
    """Give the one M to use, with the evidence for it. Start here.

    It works from a file of fish, from typed values such as --tmax 20 and --k 0.2+-0.02, or from
    both. The result in --out can be exported like that of run.
    """
    from natmort.workflows import recommending

    result = recommending.recommend(data, out=out, **with_values_gathered(settings))
    if as_json:
        print_json(result.as_dict())
    else:
        print(result.printout(as_flags, with_tables=False))
    finish(result.converged, out)
