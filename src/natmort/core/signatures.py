"""Public functions take their options as keywords, and the code behind them as typed values."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter
from typing import TypeVar

from natmort.core.from_r import takes_na
from natmort.core.options import Declared, Options
from natmort.errors import known_options, spell_settings

Result = TypeVar("Result")


def with_options(function: Callable[..., Result]) -> Callable[..., Result]:
    """Put the declared options in place of each parameter whose type is a class of options.

    They appear in the signature and the docstring, so ``help()`` shows them. A parameter of the
    function's own comes before an option of the same name.
    """
    signature = inspect.signature(function)
    steps = {n: p.annotation for n, p in signature.parameters.items() if _is_options(p.annotation)}
    own = {name: p for name, p in signature.parameters.items() if name not in steps}
    declared = {
        name: option
        for step in steps.values()
        for name, option in step.declared().items()
        if name not in own
    }

    @takes_na
    @functools.wraps(function)
    def wrapper(*args: object, **keywords: object) -> Result:
        known_options(function.__name__, keywords, [*own, *declared])
        given = {name: keywords.pop(name) for name in declared if name in keywords}
        for parameter, step in steps.items():
            keywords[parameter] = step(**{n: x for n, x in given.items() if n in step.model_fields})
        return function(*args, **keywords)

    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=x.default, annotation=x.annotation)
        for name, x in declared.items()
    ]
    show_signature(wrapper, [*own.values(), *keywords])
    wrapper.__doc__ = f"{inspect.getdoc(function)}\n{_describe(declared)}"
    return wrapper


def show_signature(function: Callable[..., object], parameters: Iterable[Parameter]) -> None:
    """Make ``help()`` and ``inspect`` show these parameters for a function."""
    signature = inspect.signature(function).replace(parameters=list(parameters))
    function.__signature__ = signature  # type: ignore[attr-defined]
    function.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    function.__annotations__["return"] = signature.return_annotation


def _is_options(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Options)


def _describe(declared: Mapping[str, Declared]) -> str:
    """The options under their headings, for a docstring."""
    lines = []
    for heading in dict.fromkeys(option.heading for option in declared.values()):
        lines += ["", heading, "-" * len(heading)]
        for option in (x for x in declared.values() if x.heading == heading):
            choices = " | ".join(map(repr, option.choices))
            lines.append(f"{option.name} : {choices}" if choices else option.name)
            text = spell_settings(option.help)
            lines += textwrap.wrap(text, 96, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)
