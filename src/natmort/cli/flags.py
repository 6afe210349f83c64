"""A command's flags, made from the declared options."""

import functools
import inspect
import re
import typing
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from natmort.cli.parsing import names, numbers, pairs, pairs_of_numbers
from natmort.core.options import Declared, Options
from natmort.errors import spell_settings

Command = Callable[..., None]
_FLAG_OF: dict[str, str] = {}  # every option that some command has a flag for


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
            settings = {name: _parsed(options[name], x) for name, x in typed.items() if _is_set(x)}
            command(settings=settings, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        in_order = sorted(options.values(), key=lambda option: option.heading not in first)
        parameters = own + [_parameter(option) for option in in_order]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _is_set(value: object) -> bool:
    return value is not None and value != [] and value != ()


def _parameter(option: Declared) -> inspect.Parameter:
    text = as_flags(option.help)
    if option.default not in (None, False):
        text += f" Default: {option.default}."
    if _is_mapping(option) or option.repeats:
        text += " May be repeated."
    flag = typer.Option(
        option.flag,
        metavar=option.metavar,
        help=text,
        show_default=False,
        rich_help_panel=option.heading,
    )
    annotation = Annotated[_type_of(option) | None, flag]  # type: ignore[valid-type,misc]
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=None, annotation=annotation)


def _is_mapping(option: Declared) -> bool:
    return typing.get_origin(option.kinds[0]) is dict


def _type_of(option: Declared) -> Any:
    """What typer is to read. Whatever is not a plain number or switch is read as text."""
    if _is_mapping(option) or option.repeats:
        return list[str]
    if option.kinds in ([bool], [int], [float]):
        return option.kinds[0]
    if option.choices and all(isinstance(choice, int) for choice in option.choices):
        return int
    return Path if option.is_path and option.name != "selectivity" else str


def _parsed(option: Declared, given: str | float | Path | Sequence[str]) -> object:
    flag = str(option.flag)
    if option.repeats:
        return given
    if isinstance(given, list | tuple):
        of_numbers = typing.get_args(option.kinds[0])[1] is float
        return pairs_of_numbers(flag, given) if of_numbers else pairs(flag, given)
    if not isinstance(given, str):
        return given
    if option.kinds == [list[str]]:
        return names(given)
    if option.kinds == [list[float]]:
        return numbers(flag, given)
    if option.name == "scale_ages":
        first, to_tmax, _ = given.replace(":", ",").replace(" ", "").partition(",tmax")
        return [*numbers(flag, first), *(["tmax"] if to_tmax else [])]
    if option.name == "selectivity" and re.fullmatch(r"[\d.]+,[\d.]+", given):
        return numbers(flag, given)
    if float in option.kinds and str not in option.kinds:  # a number, or one of a few words
        with suppress(ValueError):
            return float(given)
    return given
