"""The application, and what its commands share. It imports nothing slow."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from natmort._version import __version__
from natmort.errors import spell_settings

Command = Callable[..., None]
COMMANDS: dict[str, Command] = {}
_NOT_CONVERGED = 3  # the exit status


def command(function: Command) -> Command:
    """Make a function one of the commands."""
    COMMANDS[function.__name__] = function
    return function


def build_app(wanted: Collection[str] = COMMANDS) -> typer.Typer:
    """The application. The commands that are not ``wanted`` are only listed, and cannot run.

    Flags are made from the options of the whole library, which take a second to import.
    """
    app = typer.Typer(
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name, function in COMMANDS.items():
        if name in wanted:
            from natmort.cli.flags import with_flags

            in_any_case = {"token_normalize_func": str.lower}  # so --Linf is --linf
            app.command(name, cls=ByStep, context_settings=in_any_case)(with_flags(function))
        else:
            app.command(name, help=function.__doc__)(lambda: None)
    return app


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


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"natmort {__version__}")
        raise typer.Exit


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


def as_flags(template: str) -> str:
    """A message, with its settings spelled as they are on the command line."""
    from natmort.cli.flags import FLAG_OF

    return spell_settings(template, lambda name: FLAG_OF.get(name, name))
