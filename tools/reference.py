"""Write what follows from the declared options: the reference page, and stubs for editors.

python tools/reference.py
"""

import collections.abc
import importlib
import inspect
import subprocess
import sys
import types
import typing
from collections.abc import Callable, Iterator
from pathlib import Path

from natmort.core.options import Declared, Options
from natmort.export.request import Request
from natmort.population.options import Fishing, Runs, Stock, Survey
from natmort.results.spec import Spec

ROOT = Path(__file__).parents[1]
NOTICE = "Written by tools/reference.py. Edit the declarations, and run `make reference`."
INTRODUCTION = """# Options

Each option has one name: a keyword in Python, a setting in a [spec](results.md#the-spec), and a
flag. `run` takes all but those of an export or a simulated population, and each single step takes
its own. `None` stands for the default. An option that would have no effect gets a warning.
"""


def files() -> dict[Path, str]:
    written = {ROOT / "docs" / "options.md": reference_page()}
    for package in ("natmort", "natmort.export", "natmort.estimators"):
        written[ROOT.joinpath("src", *package.split("."), "__init__.pyi")] = stub(package)
    return written


def reference_page() -> str:
    lines = [f"<!-- {NOTICE} -->", "", INTRODUCTION.rstrip()]
    population = [("###", step) for step in (Stock, Fishing, Runs, Survey)]
    for level, step in (("##", Spec), ("###", Request), *population):
        if step is Request:
            lines += ["", "## Options of an export"]
        if step is Stock:
            lines += ["", "## Options of a [simulated population](population.md)"]
        for heading, options in by_heading(step).items():
            lines += ["", f"{level} {heading}", "", "| Option | Flag | Meaning | Default |"]
            lines += ["|---|---|---|---|", *map(table_row, options)]
    return "\n".join(lines) + "\n"


def by_heading(step: type[Options]) -> dict[str, list[Declared]]:
    grouped: dict[str, list[Declared]] = {}
    for option in step.declared().values():
        grouped.setdefault(option.heading, []).append(option)
    return grouped


def table_row(option: Declared) -> str:
    flag = (
        f"`{option.flag} {option.metavar}".strip().replace("|", r"\|") + "`" if option.flag else ""
    )
    default = "" if option.default in (None, False) else f"`{option.default}`"
    return f"| `{option.name}` | {flag} | {option.help} | {default} |"


def stub(package: str) -> str:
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
    return formatted("\n".join([f"# {NOTICE}", *sorted(imports), *definitions]))


def definition(function: Callable[..., object], imports: set[str]) -> Iterator[str]:
    signature = inspect.signature(function)
    yield f"def {function.__name__}("
    has_star = False
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not has_star:
            has_star = True
            yield "    *,"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"    {parameter.name}: {written(parameter.annotation, imports)}{default},"
    yield f") -> {written(signature.return_annotation, imports)}:"
    summary = inspect.getdoc(inspect.unwrap(function)) or ""
    yield '    """' + summary.replace("\n", "\n    ") + '"""'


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


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
