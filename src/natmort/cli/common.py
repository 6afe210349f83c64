"""The application, and what its commands share."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from natmort._version import __version__

_NOT_CONVERGED = 3  # the exit status


class _RecommendFirst(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(super().list_commands(ctx), key="recommend".__ne__)


app = typer.Typer(
    cls=_RecommendFirst,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


class ByStep(TyperCommand):
    """A command whose help lists its flags under the step that they belong to."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            is_argument = parameter.param_type_name == "argument"
            heading = "Arguments" if is_argument else getattr(parameter, "rich_help_panel", None)
            if (record := parameter.get_help_record(ctx)) is not None:
                sections[heading or "Options"].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


command = app.command(cls=ByStep)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"natmort {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Natural mortality of fish at length and age, with honest uncertainty."""


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


Out = Annotated[Path, option("DIR", "The folder for the results.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for other programs.")]
Settings = dict[str, Any]


def print_json(values: dict[str, object]) -> None:
    print(json.dumps(values, indent=1))


def finish(converged: bool | None, out: Path | None) -> None:
    if out is not None:
        typer.echo(f"Results are in {out}", err=True)
    if converged is False:
        raise typer.Exit(_NOT_CONVERGED)
