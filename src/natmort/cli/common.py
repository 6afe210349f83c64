"""The application, and the options that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from natmort._version import __version__
from natmort.core import limits
from natmort.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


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


def option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


Out = Annotated[Path, option("DIR", "The folder for the results.")]


def pairs(flag: str, given: list[str] | None) -> dict[str, Any] | None:
    """Repeated NAME=VALUE options as a mapping. A repeated name gathers a list."""
    found: dict[str, list[str]] = {}
    for text in given or []:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        found.setdefault(name.strip(), []).append(value.strip())
    return {name: v[0] if len(v) == 1 else v for name, v in found.items()} or None


def names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",")]


def numbers(flag: str, text: str | None) -> list[float] | None:
    """'1,2,5' as a list, where an item may be a range such as '1:20' or '10:60:5'."""
    if text is None:
        return None
    try:
        return [number for item in text.split(",") for number in _range(flag, item)]
    except InputError:
        raise
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(
            f"{flag} takes numbers such as 1,2,5, or a range such as 1:20 or 10:60:5, not {text!r}."
        ) from None


def _range(flag: str, text: str) -> list[float]:
    """The numbers in 'FIRST:LAST' or 'FIRST:LAST:STEP', or one number."""
    parts = [float(part) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    first, last, step = parts if len(parts) > 2 else (*parts, 1.0)
    steps = math.floor((last - first) / step + 1e-9)
    if steps < 0:
        raise ValueError(text)
    limits.POINTS.check(steps + 1, f"{flag} {text}")
    return [round(first + i * step, 9) for i in range(steps + 1)]


def finish(converged: bool, out: Path | None) -> None:
    if out is not None:
        typer.echo(f"Results are in {out}", err=True)
    if not converged:
        raise typer.Exit(3)
