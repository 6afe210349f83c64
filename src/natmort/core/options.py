"""How options are declared, and how public functions take them as keywords.

Each step has one class, whose fields give each option's type, choices, default and help. pydantic
checks the values. The Python signatures, the spec, the flags, the app's form and the reference
page all follow from those classes.
"""

import functools
import inspect
import os
import re
import sys
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from inspect import Parameter
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    Literal,
    ParamSpec,
    Self,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from natmort.core import limits
from natmort.core.from_r import RETICULATE, USE_A_LIST, drop_na_arguments, in_r
from natmort.core.option_text import names, numbers, pairs, pairs_of_numbers
from natmort.errors import InputError, known_options, listing, spell_settings, warn

OWN = "(yours"  # marks the name of something that only the user's own code can supply
_BOUNDS_IN_WORDS = {"gt": "above {}", "ge": "{} or more", "lt": "below {}", "le": "at most {}"}

Step = TypeVar("Step", bound="Options")
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def option(
    default: object,
    help: str,
    metavar: str = "",
    *,
    flag: str | bool = True,
    heading: str | None = None,
    repeats: bool = False,
    **bounds: float,
) -> Any:
    """Declare an option.

    ``metavar`` says how its value is written on the command line. ``flag`` is another name for its
    flag, or False for an option that only Python can give. ``heading`` lists it apart from the
    rest of its step. With ``repeats``, its flag can be given several times, to make a list.
    ``bounds`` are pydantic's ``gt``, ``ge``, ``lt`` and ``le``.
    """
    extra: Any = {"metavar": metavar, "flag": flag, "heading": heading, "repeats": repeats}
    extra["bounds"] = " and ".join(_BOUNDS_IN_WORDS[x].format(bounds[x]) for x in bounds)
    return Field(default, description=help, json_schema_extra=extra, **bounds)  # type: ignore


@dataclass(frozen=True, eq=False)
class OneOf:
    """Marks text whose choices are the keys of a table, such as the table of curves."""

    table: Collection[str]

    def __get_pydantic_core_schema__(self, kind: type, build: GetCoreSchemaHandler) -> CoreSchema:
        def check(name: str) -> str:
            if name not in self.table:
                raise ValueError("not in the table")
            return name

        return core_schema.no_info_after_validator_function(check, build(kind))


@dataclass(frozen=True)
class CheckedLater:
    """Marks a value of many forms, such as a prior, which the code that reads it checks better."""

    def __get_pydantic_core_schema__(self, kind: type, build: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.any_schema()


@dataclass(frozen=True)
class Declared:
    """One option, as the flags, the signatures, the app and the reference page need it.

    ``kinds`` are the types that its value can have, but for None. ``bounds`` are in words.
    """

    name: str
    annotation: object
    kinds: list[object]
    choices: list[object]
    default: object
    bounds: str
    help: str
    heading: str
    flag: str | None
    metavar: str
    repeats: bool

    @property
    def is_path(self) -> bool:
        return self.metavar.endswith(("FILE", "DIR"))

    @property
    def is_mapping(self) -> bool:
        return get_origin(self.kinds[0]) is dict

    @property
    def holds_numbers(self) -> bool:
        """Whether its value is always a list or a mapping of numbers."""
        return len(self.kinds) == 1 and get_args(self.kinds[0])[-1:] == (float,)

    @property
    def is_list(self) -> bool:
        """Whether its value is always a list, so that one item alone can stand for a list."""
        return all(get_origin(kind) is list for kind in self.kinds)

    def parse(self, given: object, flag: str) -> object:
        """Its value, from its text or lines of text. ``flag`` names it in any error."""
        if self.repeats:
            return given
        if isinstance(given, list | tuple):
            return pairs_of_numbers(flag, given) if self.holds_numbers else pairs(flag, given)
        if not isinstance(given, str):
            return given
        if self.kinds == [list[str]]:
            return names(given)
        if self.kinds == [list[float]]:
            return numbers(flag, given)
        if self.name == "scale_ages":
            first, to_tmax, _ = given.replace(":", ",").replace(" ", "").partition(",tmax")
            return [*numbers(flag, first), *(["tmax"] if to_tmax else [])]
        if self.name == "selectivity" and re.fullmatch(r"[\d.]+, *[\d.]+", given):
            return numbers(flag, given)
        types = {*self.kinds, *map(type, self.choices)}
        if types & {int, float} and str not in self.kinds:  # a number, or one of a few words
            with suppress(ValueError):
                return float(given)
        return given


def _declare(name: str, field: FieldInfo, annotation: object, heading: str) -> Declared:
    """Describe a field that ``option`` made. ``heading`` is that of its step."""
    for mark in field.metadata:
        if isinstance(mark, OneOf):
            annotation = Literal[*mark.table]
    is_union = get_origin(annotation) in (Union, UnionType)
    kinds = [x for x in get_args(annotation) if x is not NoneType] if is_union else [annotation]
    choices = [x for kind in kinds if get_origin(kind) is Literal for x in get_args(kind)]
    extra: Any = field.json_schema_extra
    flag = name if extra["flag"] is True else extra["flag"]
    return Declared(
        name=name,
        annotation=annotation,
        kinds=kinds,
        choices=choices,
        default=field.default,
        bounds=extra["bounds"],
        help=field.description or "",
        heading=extra["heading"] or heading,
        flag=f"--{flag}".replace("_", "-") if flag else None,
        metavar=extra["metavar"] or "|".join(map(str, choices)),
        repeats=extra["repeats"],
    )


class Options(BaseModel):
    """The options of one step. None stands for an option's default.

    A class that inherits from several steps has the options, checks and warnings of them all.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        protected_namespaces=(),
        defer_build=True,
    )
    heading: ClassVar[str] = "Options"

    def __init__(self, **given: object) -> None:
        declared = self.declared()
        given = {name: value for name, value in given.items() if value is not None}
        known_options(self.heading, given, declared)
        values = {name: _coerce(declared[name], value) for name, value in given.items()}
        try:
            super().__init__(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            name = str(fault["loc"][0])
            raise InputError(_explain(fault, declared[name], values[name])) from None

    def check(self) -> None:
        """Refuse those of this class's own options that cannot go together."""

    def idle(self) -> Iterator[tuple[str, str]]:
        """Those of this class's own options that would have no effect, each with the reason."""
        return iter(())

    def checked(self) -> Self:
        """The options, if they pass the ``check`` of every step for which any was given.

        This is apart from making them, since some may be laid over a spec or an earlier result.
        """
        for step in self._given_steps():
            if "check" in vars(step):
                step.check(self)
        return self

    def warn_of_idle(
        self, among: Iterable[str] | None = None, also: Mapping[str, str] | None = None
    ) -> None:
        """Say which of the options that were given have no effect.

        ``also`` has more such options, each with a reason that only the caller knows.
        """
        reasons: dict[str, str] = {}
        for step in self._given_steps():
            if "idle" in vars(step):
                reasons |= dict(step.idle(self))
        reasons |= also or {}
        for name in self.given if among is None else among:
            if name in reasons and getattr(self, name) is not False:
                warn_of_no_effect(name, reasons[name])

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, Declared]:
        """Every option by name, in the order of the steps."""
        types = get_type_hints(cls)  # without marks such as CheckedLater
        options = {}
        for step in cls._steps():
            for name in [name for name in step.model_fields if name not in options]:
                options[name] = _declare(name, cls.model_fields[name], types[name], step.heading)
        return options

    @classmethod
    def _steps(cls) -> list[type["Options"]]:
        """The classes that this one inherits from, each after its own parents; and then itself."""
        parents = [base for base in cls.__bases__ if issubclass(base, Options)]
        inherited = [step for parent in parents for step in parent._steps()]
        return list(dict.fromkeys([*inherited, cls]))

    def _given_steps(self) -> list[type["Options"]]:
        return [step for step in self._steps() if self.model_fields_set & step.model_fields.keys()]

    @property
    def given(self) -> dict[str, Any]:
        """The options that were stated, and not left to their defaults."""
        return {n: getattr(self, n) for n in self.declared() if n in self.model_fields_set}

    def part(self, step: type[Step]) -> Step:
        """The options that belong to one step."""
        return step(**{n: value for n, value in self.given.items() if n in step.model_fields})

    def changed(self, **changes: object) -> Self:
        """A copy with some options changed. None puts one back to its default."""
        return type(self)(**self.given | changes)


def warn_of_no_effect(name: str, reason: str) -> None:
    warn("no-effect", f"`{name}` has no effect {reason}.", name)


def name_of_own(thing: object) -> str:
    """What a user's function, model or fit is saved as. Nothing can be run from that."""
    name = getattr(thing, "__name__", None) or f"a {type(thing).__name__}"
    return f"{name} {OWN})"


def plain(value: Any, name: str = "A list") -> Any:
    """Paths, ranges, tuples and arrays as the types that TOML has. The rest stay as they are."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if any(hasattr(value, mark) for mark in ("columns", "data_vars", "posterior", "owner")):
        return value  # a frame, draws, a fit or a PyMC distribution
    if isinstance(value, range):  # before it is written out
        limits.POINTS.check(len(value[: 10**15]), name)
    if hasattr(value, "__array__"):
        return plain(value.__array__().tolist(), name)
    if isinstance(value, set | frozenset):
        return sorted((plain(item, name) for item in value), key=str)
    if isinstance(value, Mapping):
        return {key: plain(item, name) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain(item, name) for item in value]
    return value


def _coerce(option: Declared, value: object) -> object:
    """Convert a value that has the declared type in all but name, such as 3.0 for 3.

    Several numbers may be text, as their flag takes them: "1:8".
    """
    name = f"`{option.name}`"
    value = plain(value, name)
    if isinstance(value, str) and option.holds_numbers:
        return option.parse([value] if option.is_mapping else value, name)
    wants_whole = option.kinds == [int] or any(type(x) is int for x in option.choices)
    if wants_whole and isinstance(value, float) and value.is_integer():
        return int(value)  # R has no other kind of number
    if option.is_list and not isinstance(value, list):
        return [value]
    return value


def _explain(fault: ErrorDetails, option: Declared, value: object) -> str:
    """Put pydantic's complaint in words that name the cause and the cure."""
    name = f"`{option.name}`"
    shown = repr(value)
    if len(shown) > 60 or "\n" in shown:
        shown = f"this {type(value).__name__}"
    if option.choices and len(option.kinds) == 1:
        return f"{name} cannot be {shown}. The choices are: {listing(option.choices)}."
    if option.kinds not in ([int], [float]):
        hint = in_r(USE_A_LIST) if option.is_mapping else ""
        return f"{name} cannot be {shown}. {fault['msg']}. {option.help}{hint}"
    kind = "a whole number" if option.kinds == [int] else "a finite number"
    if isinstance(value, str):
        return f"{name} cannot be {shown}. It must be {kind}."
    if option.kinds == [float] and fault["type"].startswith(("greater", "less")):
        return f"{name} must be {option.bounds}, not {shown}. {option.help}"
    return f"{name} must be {kind}{', ' if option.bounds else ''}{option.bounds}, not {shown}."


def checked(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a function answer a misspelled keyword with the right one, and take R's NA for none."""

    @functools.wraps(function)
    def wrapper(*args: Any, **keywords: Any) -> Returned:
        parameters = inspect.signature(wrapper).parameters
        if all(x.kind is not x.VAR_KEYWORD for x in parameters.values()):
            known_options(function.__name__, keywords, parameters)
        if RETICULATE in sys.modules:
            args, keywords = drop_na_arguments(wrapper, args, keywords)
        return function(*args, **keywords)

    return wrapper


def with_options(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Put the declared options in place of each parameter whose type is a class of options.

    They appear in the signature and the docstring, so ``help()`` shows them. A parameter of the
    function's own comes before an option of the same name.
    """
    parameters = inspect.signature(function).parameters
    steps = {name: p.annotation for name, p in parameters.items() if _is_step(p.annotation)}
    own = {name: p for name, p in parameters.items() if name not in steps}
    declared = {
        name: option
        for step in steps.values()
        for name, option in step.declared().items()
        if name not in own
    }

    @checked
    @functools.wraps(function)
    def wrapper(*args: object, **keywords: object) -> Returned:
        given = {name: keywords.pop(name) for name in declared if name in keywords}
        for parameter, step in steps.items():
            keywords[parameter] = step(**{n: x for n, x in given.items() if n in step.model_fields})
        return function(*args, **keywords)

    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=x.default, annotation=x.annotation)
        for name, x in declared.items()
    ]
    show_signature(wrapper, [*own.values(), *keywords])
    text, *examples = (inspect.getdoc(function) or "").partition("\n\nExamples\n--------\n")
    wrapper.__doc__ = "\n".join([text, *_docstring_lines(declared.values())]) + "".join(examples)
    wrapper.declared_options = declared  # type: ignore[attr-defined]
    return wrapper


def show_signature(function: Callable[..., object], parameters: Iterable[Parameter]) -> None:
    """Make ``help()`` and ``inspect`` show these parameters for a function."""
    signature = inspect.signature(function).replace(parameters=list(parameters))
    function.__signature__ = signature  # type: ignore[attr-defined]
    function.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    function.__annotations__["return"] = signature.return_annotation


def group_by_heading(options: Iterable[Declared]) -> dict[str, list[Declared]]:
    grouped: dict[str, list[Declared]] = {}
    for option in options:
        grouped.setdefault(option.heading, []).append(option)
    return grouped


def _is_step(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Options)


def _docstring_lines(options: Iterable[Declared]) -> Iterator[str]:
    """The options in NumPy's style, with a section for each heading."""
    for heading, under_it in group_by_heading(options).items():
        yield from ["", heading, "-" * len(heading)]
        for option in under_it:
            choices = " | ".join(map(repr, option.choices))
            yield f"{option.name} : {choices}" if choices else option.name
            yield textwrap.indent(textwrap.fill(spell_settings(option.help), 92), "    ")
