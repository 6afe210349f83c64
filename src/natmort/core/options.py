"""How options are declared.

Each step has one class, whose fields give each option's type, choices, default and help. The
Python signatures, the spec, the flags and the reference page all follow from those classes.
"""

import functools
import inspect
import operator
import os
import types
import typing
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import annotated_types
from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import CoreSchema, core_schema

from natmort.core import limits
from natmort.core.from_r import USE_A_LIST, in_r
from natmort.errors import InputError, known_options, suggest, warn

OWN = "(yours"  # marks the name of something that only the user's own code can supply

Step = TypeVar("Step", bound="Options")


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
    """One option, as the flags, the signatures and the reference page need it."""

    name: str
    field: FieldInfo
    heading: str

    @property
    def default(self) -> object:
        return self.field.default

    @property
    def help(self) -> str:
        return self.field.description or ""

    @property
    def flag(self) -> str | None:
        named = _extra(self.field)["flag"]
        return f"--{self.name if named is True else named}".replace("_", "-") if named else None

    @property
    def metavar(self) -> str:
        return _extra(self.field)["metavar"] or "|".join(map(str, self.choices))

    @property
    def repeats(self) -> bool:
        return _extra(self.field)["repeats"]

    @property
    def choices(self) -> list[object]:
        for mark in self.field.metadata:
            if isinstance(mark, OneOf):
                return list(mark.table)
        literals = [kind for kind in self.kinds if typing.get_origin(kind) is Literal]
        return [choice for kind in literals for choice in typing.get_args(kind)]

    @property
    def kinds(self) -> list[object]:
        """The types that its value can have, but for None."""
        return [kind for kind in _alternatives(self.field.annotation) if kind is not type(None)]

    @property
    def annotation(self) -> object:
        """Its type as a signature shows it, with any table's choices written out."""
        if any(isinstance(mark, OneOf) for mark in self.field.metadata):
            return Literal[*self.choices]
        accepted = _as_accepted(self.field.annotation)
        if self.is_list:  # one item can stand for a list
            accepted = typing.get_args(self.kinds[0])[0] | accepted
        return accepted | os.PathLike[str] if self.is_path else accepted

    @property
    def is_path(self) -> bool:
        return self.metavar.endswith(("FILE", "DIR"))

    @property
    def is_number(self) -> bool:
        """Whether digits that are typed for it are a number, and not a name or a typed value."""
        are_numbers = [kind in (int, float) for kind in (*self.kinds, *map(type, self.choices))]
        return any(are_numbers) and str not in self.kinds

    @property
    def is_mapping(self) -> bool:
        return typing.get_origin(self.kinds[0]) is dict

    @property
    def is_list(self) -> bool:
        """Whether its value is always a list, so that one item alone can stand for a list."""
        return all(typing.get_origin(kind) is list for kind in self.kinds)


def _extra(field: FieldInfo) -> dict[str, Any]:
    return typing.cast(dict[str, Any], field.json_schema_extra)


def _as_accepted(kind: Any) -> Any:
    """A declared type without its marks, and with any iterable or mapping for a list or a dict."""
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if origin is Annotated:
        return _as_accepted(parts[0])
    if origin in (typing.Union, types.UnionType):
        return functools.reduce(operator.or_, map(_as_accepted, parts))
    wider: Any = {dict: Mapping, list: Iterable}.get(origin)
    return kind if wider is None else wider[*map(_as_accepted, parts)]


def _alternatives(kind: object) -> list[object]:
    origin = typing.get_origin(kind)
    if origin is Annotated:
        return _alternatives(typing.get_args(kind)[0])
    if origin in (typing.Union, types.UnionType):
        return [each for part in typing.get_args(kind) for each in _alternatives(part)]
    return [kind]


class Options(BaseModel):
    """The options of one step. None stands for an option's default."""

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
        values = {
            name: _as_declared(declared[name], value) if name in declared else value
            for name, value in given.items()
            if value is not None
        }
        known_options(self.heading, values, declared)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explanation(error, declared, values)) from None

    def check(self) -> None:
        """Refuse those of this class's own options that cannot go together."""

    def idle(self) -> Iterator[tuple[str, str]]:
        """Those of this class's own options that would have no effect, each with the reason."""
        return iter(())

    def checked(self) -> Self:
        """The options, if they pass every step's ``check``.

        This is apart from making them, since some may be laid over a spec or an earlier result.
        """
        for step in self._steps():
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
        for step in self._steps():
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
        options = {}
        for step in cls._steps():
            for name in inspect.get_annotations(step):
                if name in cls.model_fields and name not in options:
                    field = cls.model_fields[name]
                    options[name] = Declared(name, field, _extra(field)["heading"] or step.heading)
        return options

    @classmethod
    def _steps(cls) -> list[type["Options"]]:
        parents = [base for base in cls.__bases__ if issubclass(base, Options)]
        inherited = [step for parent in parents for step in parent._steps()]
        return list(dict.fromkeys([*inherited, cls]))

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


def _as_declared(declared: Declared, value: object) -> object:
    """A value in the type that is declared, if it is that in all but name."""
    value = plain(value, f"`{declared.name}`")
    wants_whole = declared.kinds == [int] or any(type(x) is int for x in declared.choices)
    if wants_whole and isinstance(value, float) and value.is_integer():
        return int(value)  # R has no other kind of number
    if declared.is_list and not isinstance(value, list):
        return [value]
    return value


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


def _explanation(
    error: ValidationError, declared: Mapping[str, Declared], values: Mapping[str, object]
) -> str:
    """Pydantic's first complaint, in words that name the cause and the cure."""
    fault = error.errors()[0]
    name = str(fault["loc"][0])
    option = declared[name]
    shown = _short(values[name])
    if option.choices and len(option.kinds) == 1:
        return f"`{name}` cannot be {shown}. {suggest(values[name], option.choices)}"
    limit = _bounds_in_words(option.field)
    if option.kinds in ([int], [float]):
        kind = "a whole number" if option.kinds == [int] else "a finite number"
        if isinstance(values[name], str):
            return f"`{name}` cannot be {shown}. It must be {kind}."
        if option.kinds == [float] and limit and fault["type"].startswith(("greater", "less")):
            return f"`{name}` must be {limit}, not {shown}. {option.help}"
        return f"`{name}` must be {kind}{', ' + limit if limit else ''}, not {shown}."
    hint = in_r(USE_A_LIST) if option.is_mapping else ""
    return f"`{name}` cannot be {shown}. {fault['msg']}. {option.help}{hint}"


def _short(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 and "\n" not in text else f"this {type(value).__name__}"


def _bounds_in_words(field: FieldInfo) -> str:
    words = []
    for bound in field.metadata:
        match bound:
            case annotated_types.Gt(limit):
                words.append(f"above {limit}")
            case annotated_types.Ge(limit):
                words.append(f"{limit} or more")
            case annotated_types.Lt(limit):
                words.append(f"below {limit}")
            case annotated_types.Le(limit):
                words.append(f"at most {limit}")
    return " and ".join(words)
