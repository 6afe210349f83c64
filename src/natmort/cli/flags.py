"""Each command's flags, which are made from the declared options."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from natmort.analysis.spec import AssessmentOptions, OtherFitOptions, Spec, TypedOptions
from natmort.core.options import Declared, Options, option, show_signature
from natmort.errors import listing, spell_settings
from natmort.export.request import Request
from natmort.growth.curves import CURVES
from natmort.tables.options import ReadOptions
from natmort.tags.options import ReturnsOptions, SamplingOptions, TelemetryOptions
from natmort.traits.options import CommonValues, TraitFitOptions


class Candidates(Options):
    curve: list[str] | None = option(
        None, f"Any of {listing(CURVES)}. Default: the first three.", "NAMES"
    )
    errors: list[str] | None = option(None, "The error laws. Default: all.", "NAMES")


def _flags(
    *steps: type[Options], but: Collection[str] = (), first: Collection[str] = ()
) -> dict[str, Declared]:
    """The options of some steps that have flags. The headings in ``first`` lead the rest."""
    options = [
        x for step in steps for x in step.declared().values() if x.flag and x.name not in but
    ]
    return {x.name: x for x in sorted(options, key=lambda x: x.heading not in first)}


_NOT_IN_A_COMPARISON = {
    *("curve", "errors", "anchor", "maturity", "prior_only", "per_fish", "increments"),
    *("parameters", "copula", "margins", "copula_draws"),
    *OtherFitOptions.declared(),
    *TypedOptions.declared(),
    *AssessmentOptions.declared(),
}
_BY_COMMAND = {
    "recommend": _flags(
        Spec, CommonValues, first=["Recommended M", "Your assessment", "Typed values"]
    ),
    "run": _flags(Spec, CommonValues),
    "estimate": _flags(Spec, CommonValues, first=["Typed values", "Combined prior"]),
    "tags": _flags(ReturnsOptions, SamplingOptions),
    "telemetry": _flags(TelemetryOptions, SamplingOptions),
    "export": _flags(Request),
    "inspect": _flags(ReadOptions),
    "batch": _flags(Spec),
    "compare": _flags(Candidates) | _flags(Spec, but=_NOT_IN_A_COMPARISON),
    "reproduce": _flags(ReadOptions, TraitFitOptions),
    "calibrate": _flags(TraitFitOptions),
}
FLAG_OF = {name: f"--{name}" for name in ("out", "overwrite", "to")} | {
    name: str(x.flag) for options in _BY_COMMAND.values() for name, x in options.items()
}


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command its flags. It receives those that were set as ``settings``."""
    if (options := _BY_COMMAND.get(command.__name__)) is None:
        return command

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
    show_signature(wrapper, own + [_typer_parameter(option) for option in options.values()])
    return wrapper


def _typer_parameter(option: Declared) -> inspect.Parameter:
    text = spell_settings(option.help, lambda name: FLAG_OF.get(name, name))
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
