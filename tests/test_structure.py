"""The shape of the source: no circles, real types, and options that are declared once."""

import ast
import graphlib
import inspect
import re

import grimp
import pytest
import reference
import reference_pages
from helpers import ROOT, cli

import natmort as nm
from natmort.analysis.spec import Spec

SOURCES = [ast.parse(path.read_text("utf-8")) for path in (ROOT / "src").rglob("*.py")]
PUBLIC = {name: getattr(nm, name) for name in nm.__all__ if callable(getattr(nm, name))}
PUBLIC["export.write"] = nm.export.write


def nodes(*kinds):
    return [node for source in SOURCES for node in ast.walk(source) if isinstance(node, kinds)]


def test_no_modules_import_each_other_in_a_circle_even_inside_functions():
    graph = grimp.build_graph("natmort", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert set(graphlib.TopologicalSorter(imports).static_order()) == graph.modules


def test_under_five_percent_of_arguments_are_any():
    types = [ast.unparse(node.annotation) for node in nodes(ast.arg) if node.annotation]
    assert sum(bool(re.search(r"\bAny\b", kind)) for kind in types) < 0.05 * len(types)


@pytest.mark.parametrize("name", PUBLIC)
def test_no_public_function_hides_its_options(name):
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    assert all(p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in parameters)
    assert all(p.annotation is not p.empty for p in parameters)


STEPS = "read growth_model fit_growth fit_maturity fit_length_weight fit_copula m_at_age"


@pytest.mark.parametrize("step", [*STEPS.split(), "m_at_length"])
def test_whatever_a_single_step_takes_run_takes(step):
    _, *options = inspect.signature(PUBLIC[step]).parameters
    assert set(options) <= set(inspect.signature(nm.run).parameters)


def test_help_shows_every_option_with_its_choices(capsys):
    assert "curve : 'vb' | 'gompertz' | 'logistic'" in nm.fit_growth.__doc__
    text = cli(capsys, "run", "--help")[1]
    assert all(x.flag in text for x in Spec.declared().values() if x.flag)
    steps = [
        text.index(word) for word in ("Reading:", "--sheet", "Growth:", "--curve", "Mortality:")
    ]
    assert steps == sorted(steps)


def test_the_reference_and_the_stubs_follow_the_declarations():
    for path, text in reference.files().items():
        assert path.read_text("utf-8") == text, "run: make reference"


def test_the_manual_lists_every_code_of_a_warning():
    calls = [(ast.unparse(call.func).split(".")[-1], call) for call in nodes(ast.Call)]
    codes = {
        argument.value
        for name, call in calls
        if name in ("warn", "Caveat", "note", "Note")
        for argument in call.args[:-1][:1]
        if isinstance(argument, ast.Constant) and argument.value != "other"
    }
    first_cells = re.findall(
        r"^\| (`.*?) \|", (ROOT / "docs" / "warnings.md").read_text("utf-8"), re.M
    )
    assert codes == set(re.findall(r"`(.*?)`", "".join(first_cells)))


def test_every_public_function_is_in_the_reference_with_an_example():
    listed = {
        k: x for named in reference_pages.public_functions().values() for k, x in named.items()
    }
    assert {f"nm.{name}" for name in PUBLIC} <= set(listed)
    assert [name for name, x in listed.items() if ">>> " not in x.__doc__] == []
