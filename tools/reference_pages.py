"""The pages of the manual that are made from the code."""

import inspect
import re
from collections.abc import Callable
from operator import attrgetter

import typer

import natmort as nm
from natmort.analysis.result import Comparison, Result
from natmort.analysis.spec import Spec
from natmort.app import create_app
from natmort.cli import build_app
from natmort.copula.model import Copula
from natmort.core.options import Declared, group_by_heading
from natmort.export.request import Request
from natmort.population.options import Fishing, Runs, Stock, Survey
from natmort.report.methods_text import every_reference
from natmort.tables.fish import Fish

OPTIONS = """# Options

Each option has one name: a keyword in Python, a setting in a [spec](results.md#the-spec), and a
flag. `run` takes all but those of an export or a simulated population, and each single step takes
its own. `None` stands for the default. An option that would have no effect gets a warning."""

FUNCTIONS = """# Functions

`nm` is `import natmort as nm`. A function's `...` stands for its [options](options.md), which
`help()` lists in full. The examples use [simulated fish](../data/README.md)."""

COMMANDS = """# Commands

`natmort COMMAND --help` lists all of a command's flags. Those that several share are under
[Options](options.md)."""

BIBLIOGRAPHY = """# Bibliography

The sources of natmort's methods and estimators. [The source texts](texts.md) maps the five that it
is built on. `natmort export --to document` writes those that one analysis used, as BibTeX."""

BY_TASK = {
    "Whole analyses": "recommend run compare",
    "Fish": "example read preview simulate",
    "Growth and other traits": "fit_growth growth_model predict_length loo fit_maturity "
    "fit_length_weight fit_asymptote published fit_copula",
    "Mortality": "m_at_age m_at_length scale survivorship estimate combine calibrate "
    "estimators.table estimators.register",
    "M from tags": "fit_tags fit_telemetry tags_model telemetry_model",
    "A known truth": "simulate_population survey score_estimators",
    "Tables and files": "summary draws_table save load export.write",
    "Plots": " ".join(f"plots.{name}" for name in nm.plots.__all__),
}


def public_functions() -> dict[str, dict[str, Callable[..., object]]]:
    """By heading, and then by the name with which a user calls them."""
    by_heading = {
        heading: {f"nm.{name}": attrgetter(name)(nm) for name in names.split()}
        for heading, names in BY_TASK.items()
    }
    by_heading["Growth and other traits"]["copula.sample"] = Copula.sample
    return by_heading | {"The app": {"natmort.app.create_app": create_app}}


def functions() -> str:
    parts = [FUNCTIONS]
    for heading, named in public_functions().items():
        parts.append(f"## {heading}")
        for name, function in named.items():
            parts += [f"### {name}", f"`{name}({arguments(function)})`", described(function)]
    parts.append("## What they return")
    for kind in (Result, Comparison, Fish, Copula):
        parts += [f"### {kind.__name__}", described(kind)]
        members = [(name, x) for name, x in vars(kind).items() if isinstance(x, property)]
        listed = [f"- `{name}`: {described(x)}" for name, x in members if x.__doc__]
        parts += ["\n".join(listed)] if listed else []
    return "\n\n".join(parts) + "\n"


def arguments(function: Callable[..., object]) -> str:
    """Those that the function declares itself."""
    code = inspect.unwrap(function).__code__
    own = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    parameters = inspect.signature(function).parameters
    shown = [
        x.replace(annotation=x.empty)
        for name, x in parameters.items()
        if name in own and name != "self"
    ]
    text = str(inspect.Signature(shown))[1:-1]
    return ", ".join(filter(None, [text, "..." if set(parameters) - set(own) else ""]))


def described(thing: object) -> str:
    """A docstring as Markdown."""
    text = inspect.getdoc(inspect.unwrap(thing) if inspect.isfunction(thing) else thing) or ""
    prose, *sections = re.split(r"\n\n([A-Z][\w ]*)\n-{3,}\n", text)
    parts = [re.sub(r"(?m)^(\w[\w, ]*)\n    (?=\w)", r"- ``\1``: ", prose)]
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            parts.append(f"```pycon\n{body}\n```")
        elif heading in ("Notes", "References"):
            parts.append(body)
        else:
            parts += [f"**{heading}**", entries(body)]
    return re.sub(r"(?<!`)``(?!`)", "`", "\n\n".join(parts))


def entries(section: str) -> str:
    """A section such as Parameters as a list. Each entry is a name or a type, over its meaning."""
    lines = []
    for entry in re.split(r"\n+(?=\S)", section):
        name, _, meaning = entry.partition("\n")
        item = f"- ``{name.partition(' : ')[0]}``: {' '.join(meaning.split())}"
        lines.append(item if meaning else name)
    return "\n".join(lines)


def commands() -> str:
    parts = [COMMANDS]
    group = typer.main.get_command(build_app())
    for name in group.list_commands(None):
        command = group.commands[name]
        own = [x for x in command.params if not getattr(x, "rich_help_panel", None)]
        rows = [f"| `{usage(x)}` | {x.help} |" for x in own]
        table = "\n".join(["| Its own arguments | Meaning |", "|---|---|", *rows])
        parts += [f"## natmort {name}", inspect.cleandoc(command.help), table]
    return "\n\n".join(parts) + "\n"


def usage(parameter: typer.core.TyperOption | typer.core.TyperArgument) -> str:
    flag = parameter.opts[0] if parameter.param_type_name == "option" else ""
    return f"{flag} {parameter.metavar or ''}".strip().replace("|", r"\|")


def bibliography() -> str:
    works = sorted(map(str, every_reference()), key=str.casefold)
    return "\n".join([BIBLIOGRAPHY, "", *(f"- {work}" for work in works)]) + "\n"


def options() -> str:
    lines = [OPTIONS]
    population = [("###", step) for step in (Stock, Fishing, Runs, Survey)]
    for level, step in (("##", Spec), ("###", Request), *population):
        if step is Request:
            lines += ["", "## Options of an export"]
        if step is Stock:
            lines += ["", "## Options of a [simulated population](population.md)"]
        for heading, options in group_by_heading(step.declared().values()).items():
            lines += ["", f"{level} {heading}", "", "| Option | Flag | Meaning | Default |"]
            lines += ["|---|---|---|---|", *map(table_row, options)]
    return "\n".join(lines) + "\n"


def table_row(option: Declared) -> str:
    flag = (
        f"`{option.flag} {option.metavar}".strip().replace("|", r"\|") + "`" if option.flag else ""
    )
    default = "" if option.default in (None, False) else f"`{option.default}`"
    return f"| `{option.name}` | {flag} | {option.help} | {default} |"
