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

OPTIONS = """# Commands and options

`natmort COMMAND --help` lists all of a command's flags. These are the commands."""

ABOUT_OPTIONS = """Each option below has one name, as a keyword in Python and as a setting in a
[spec](results.md#the-spec). Its flag is that name with hyphens, so `length_unit` is
`--length-unit`, unless another is shown. `run` takes all but those of an export or a simulated
population, and each single step takes its own. An option that would have no effect gets a
warning. [Tags and telemetry](tags.md) have options of their own."""

FUNCTIONS = """# Functions

`nm` is `import natmort as nm`, and the examples use [simulated fish](../data/README.md). A
function's `...` stands for its [options](options.md). `help()` lists those in full, with what the
function returns. `out` is a folder for its files, `progress` is whether to show a bar or else
[a function](results.md#progress-and-cancelling), and the same `seed` gives the same draws."""

PLOTS = """Each takes an optional `ax`, returns the axis, and uses Okabe and Ito's colours, which
colour-blind readers can tell apart. Each group has its own, unless you give one `colour`."""

# Meanings that those two paragraphs give once, or that the name itself gives.
KNOWN = re.compile(r"ax|progress|out, progress|seed|colour|x, y|parameter|label")

BIBLIOGRAPHY = """## Bibliography

`natmort export --to document` writes the sources that one analysis used, as BibTeX."""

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
        parts += [f"## {heading}", *([PLOTS] if heading == "Plots" else [])]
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
        elif heading != "Returns":
            parts.append(entries(body))
    return re.sub(r"(?<!`)``(?!`)", "`", "\n\n".join(filter(None, parts)))


def entries(section: str) -> str:
    """The parameters that have a meaning, as a list, but for those that are known already."""
    lines = []
    for entry in re.split(r"\n+(?=\S)", section):
        name, _, meaning = entry.partition("\n")
        if meaning and not KNOWN.fullmatch(name := name.partition(" : ")[0]):
            lines.append(f"- ``{name}``: {' '.join(meaning.split())}")
    return "\n".join(lines)


def commands() -> list[str]:
    lines = []
    for name, command in typer.main.get_command(build_app()).commands.items():
        own = [usage(x) for x in command.params if not getattr(x, "rich_help_panel", None)]
        summary = " ".join(inspect.cleandoc(command.help).partition("\n\n")[0].split())
        lines.append(f"- `natmort {name} {' '.join(own)}`. {summary}")
    return lines


def usage(parameter: typer.core.TyperOption | typer.core.TyperArgument) -> str:
    flag = parameter.opts[0] if parameter.param_type_name == "option" else ""
    return f"{flag} {parameter.metavar or ''}".strip()


def bibliography() -> str:
    works = sorted(map(str, every_reference()), key=str.casefold)
    return "\n".join([BIBLIOGRAPHY, "", *(f"- {work}" for work in works)]) + "\n"


def options() -> str:
    lines = [OPTIONS, "", *commands(), "", ABOUT_OPTIONS]
    population = [("###", step) for step in (Stock, Fishing, Runs, Survey)]
    for level, step in (("##", Spec), ("###", Request), *population):
        if step is Request:
            lines += ["", "## Options of an export"]
        if step is Stock:
            lines += ["", "## Options of a [simulated population](population.md), in Python"]
        for heading, options in group_by_heading(step.declared().values()).items():
            has_flags = any(x.flag for x in options)
            lines += [
                "",
                f"{level} {heading}",
                "",
                *(describe_option(x, has_flags) for x in options),
            ]
    return "\n".join(lines) + "\n"


def describe_option(option: Declared, others_have_flags: bool) -> str:
    is_usual = option.flag in (None, "--" + option.name.replace("_", "-"))
    flag = "" if is_usual else f" (`{option.flag}`)"
    flag += " (no flag)" if option.flag is None and others_have_flags else ""
    value = f" `{option.metavar}`" if option.metavar else ""
    default = "" if option.default in (None, False) else f" Default: `{option.default}`."
    return f"- **{option.name}**{flag}{value}. {option.help}{default}"
