"""Stubs, from which editors learn the options that a function gets only as it loads."""

import collections.abc
import functools
import importlib
import inspect
import operator
import os
import subprocess
import sys
import types
import typing
from collections.abc import Callable, Iterator
from pathlib import Path

from natmort.core.options import Declared

ROOT = Path(__file__).parents[1]


def stub(package: str, notice: str) -> str:
    """Functions whose options are filled in as they load are written out. The rest are imported."""
    module = importlib.import_module(package)
    imports = {f"from {package} import {x} as {x}" for x in getattr(module, "MODULES", ())}
    if package == "natmort":
        imports |= {"from natmort import errors as errors"}
        imports |= {"from natmort._version import __version__ as __version__"}
    definitions = []
    for home, names in module.PUBLIC.items():
        for name in names:
            public = getattr(module, name)
            if "__signature__" in getattr(public, "__dict__", ()):
                definitions.append("\n".join(definition(public, imports)))
            else:
                imports.add(f"from {package}.{home} import {name} as {name}")
    return formatted("\n".join([f"# {notice}", *sorted(imports), *definitions]))


def definition(function: Callable[..., object], imports: set[str]) -> Iterator[str]:
    signature = inspect.signature(function)
    yield f"def {function.__name__}("
    has_star = False
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not has_star:
            has_star = True
            yield "    *,"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        option = getattr(function, "declared_options", {}).get(parameter.name)
        kind = parameter.annotation if option is None else accepted_type(option)
        yield f"    {parameter.name}: {written(kind, imports)}{default},"
    yield f") -> {written(signature.return_annotation, imports)}:"
    summary = inspect.getdoc(inspect.unwrap(function)) or ""
    yield '    """' + summary.replace("\n", "\n    ") + '"""'


def accepted_type(option: Declared) -> object:
    """An option's declared type, with all that is converted to it."""
    kind = widened(option.annotation)
    if option.is_list:  # one item can stand for a list
        kind = typing.get_args(option.kinds[0])[0] | kind
    return kind | os.PathLike[str] if option.is_path else kind


def widened(kind: typing.Any) -> typing.Any:
    """A type with any iterable in place of a list, and any mapping in place of a dict."""
    origin = typing.get_origin(kind)
    parts = map(widened, typing.get_args(kind))
    if origin in (typing.Union, types.UnionType):
        return functools.reduce(operator.or_, parts)
    wider = {dict: collections.abc.Mapping, list: collections.abc.Iterable}.get(origin)
    return kind if wider is None else wider[*parts]


def written(kind: object, imports: set[str]) -> str:
    """A type as source code. What it needs is added to ``imports``."""
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if kind in (None, type(None), ...):
        return "..." if kind is ... else "None"
    if isinstance(kind, list):
        return f"[{', '.join(written(part, imports) for part in kind)}]"
    if origin in (typing.Union, types.UnionType):
        names = sorted(written(part, imports) for part in parts)  # Python keeps no one order
        return " | ".join(sorted(names, key="None".__eq__))
    if origin is typing.Literal:
        imports.add("from typing import Literal")
        return f"Literal[{', '.join(map(repr, parts))}]"
    if origin is not None:
        return f"{written(origin, imports)}[{', '.join(written(x, imports) for x in parts)}]"
    assert isinstance(kind, type)
    home = (
        kind.__module__ if kind.__module__.startswith("natmort") else kind.__module__.split(".")[0]
    )
    if kind.__module__ == collections.abc.__name__:
        home = kind.__module__
    if home != "builtins":
        imports.add(f"from {home} import {kind.__name__}")
    return kind.__name__


def formatted(source: str) -> str:
    for action in (["check", "--select", "I", "--fix"], ["format"]):
        command = [
            sys.executable,
            "-m",
            "ruff",
            *action,
            "--quiet",
            "--stdin-filename",
            "src/x.pyi",
        ]
        done = subprocess.run(
            command, input=source, capture_output=True, encoding="utf-8", cwd=ROOT
        )
        done.check_returncode()
        source = done.stdout
    return source
