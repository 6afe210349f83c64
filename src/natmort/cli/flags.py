"""A command's flags, made from the declared options."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from natmort.core.option_text import parsed
from natmort.core.options import Declared, Options
from natmort.errors import spell_settings

Command = Callable[..., None]
_FLAG_OF = {"out": "--out", "overwrite": "--overwrite"}  # and every option that has a flag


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
                name: parsed(options[name], x, str(options[name].flag))
                for name, x in typed.items()
                if _is_set(x)
            }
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
    if option.is_mapping or option.repeats:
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


def _type_of(option: Declared) -> Any:
    """What typer is to read. Whatever is not a plain number or switch is read as text."""
    if option.is_mapping or option.repeats:
        return list[str]
    if option.kinds in ([bool], [int], [float]):
        return option.kinds[0]
    if option.choices and all(isinstance(choice, int) for choice in option.choices):
        return int
    return Path if option.is_path and option.name != "selectivity" else str
