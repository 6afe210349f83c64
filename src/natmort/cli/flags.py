"""The application, and each command's flags, which are made from the declared options."""

import functools
import inspect
import json
from collections import defaultdict
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from natmort._version import __version__
from natmort.core.options import Declared, Options, show_signature
from natmort.errors import spell_settings

Command = Callable[..., None]
_FLAG_OF = {"out": "--out", "overwrite": "--overwrite"}  # and every option that has a flag
_NOT_CONVERGED = 3  # the exit status


app = typer.Typer(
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


def as_flags(template: str) -> str:
    """A message, with its settings spelled as they are on the command line."""
    return spell_settings(template, lambda name: _FLAG_OF.get(name, name))


def with_flags(
    *steps: type[Options], but: Collection[str] = (), first: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command the flags of some steps. It receives those that were set as ``settings``.

    Its help lists the headings in ``first`` before the others.
    """
    options = {
        name: option
        for step in steps
        for name, option in step.declared().items()
        if option.flag and name not in but
    }
    _FLAG_OF.update({name: str(option.flag) for name, option in options.items()})

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            typed = {name: given.pop(name) for name in options}
            settings = {
                name: options[name].parse(_as_one(x, options[name]), str(options[name].flag))
                for name, x in typed.items()
                if x not in (None, [], ())
            }
            command(settings=settings, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        in_order = sorted(options.values(), key=lambda option: option.heading not in first)
        show_signature(wrapper, own + [_typer_parameter(option) for option in in_order])
        return wrapper

    return decorate


def _typer_parameter(option: Declared) -> inspect.Parameter:
    text = as_flags(option.help)
    if option.default not in (None, False):
        text += f" Default: {option.default}."
    if option.is_mapping or option.repeats:
        text += " May be repeated."
    flag = typer.Option(
        option.flag,
        metavar=option.metavar,
        help=text,
        show_default=False,
        rich_help_panel=option.heading,
    )
    annotation = Annotated[_typer_type(option) | None, flag]  # type: ignore[valid-type,misc]
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=None, annotation=annotation)


def _typer_type(option: Declared) -> Any:
    """What typer is to read. Whatever is not a plain number or switch is read as text."""
    if option.is_mapping or option.repeats:
        return list[str]
    if option.kinds in ([bool], [int], [float]):
        return option.kinds[0]
    if option.choices and all(isinstance(choice, int) for choice in option.choices):
        return int
    return Path if option.is_path and option.name != "selectivity" else list[str]


def _as_one(typed: Any, option: Declared) -> Any:
    """A flag that is repeated takes its last value; but values by group, as in F=18, are joined."""
    if option.is_mapping or option.repeats or not isinstance(typed, list | tuple):
        return typed
    return ",".join(typed) if all("=" in text for text in typed) else typed[-1]
