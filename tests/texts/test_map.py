"""The manual's map of the source texts: it leaves nothing out, and what it names exists."""

import ast
import inspect
import operator
import pkgutil
import re

import pytest
import typer
from helpers import ROOT
from snippets import section

import natmort as nm
from natmort.cli import build_app

PAGE = section("methods.md", "The source texts")
SECTIONS = dict(re.findall(r"^### (.+?)\n(.*?)(?=^### |\Z)", PAGE, re.DOTALL | re.MULTILINE))
VIGNETTE = "The vitalBayes vignette"
# How many of each the text numbers.
NUMBERED = {
    "López Quintero et al. (2017)": {"Equation": 11, "Table": 2, "Figure": 5},
    VIGNETTE: {"Equation": 0, "Table": 0, "Figure": 0},
    "Then et al. (2015)": {"Equation": 0, "Table": 3, "Figure": 4},
    "Siegfried and Sansó (2009)": {"Equation": 27, "Table": 3, "Figure": 7},
    "Andrews and Mangel (2012)": {"Equation": 9, "Table": 1, "Figure": 2},
}
R_FUNCTIONS = (
    "get_stochastic_mortality fit_bayesian_growth fit_bayesian_maturity M_chen_watanabe_L0 "
    "M_peterson_wroblewski M_lorenzen scale_mortality simulate_survivorship vital_palette"
)

# A table's first column is in the text's own terms, and the rest of the page is in natmort's.
OURS = re.sub(r"^\|[^|]*", "", PAGE, flags=re.MULTILINE)
CODE = sorted(set(re.findall(r"`([^`]+)`", OURS)))
COMMANDS = typer.main.get_command(build_app()).commands


def rows(text):
    """The cells of a text's table, with its header first."""
    lines = re.findall(r"^\| (.*) \|$", SECTIONS[text], re.MULTILINE)
    return [line.split(" | ") for line in lines]


def flags(*commands):
    return {flag for name in commands for option in COMMANDS[name].params for flag in option.opts}


def test_each_text_has_a_full_table():
    assert list(SECTIONS) == list(NUMBERED)
    for text in SECTIONS:
        header, *body = rows(text)
        assert header == ["In the text", "What it is", "In natmort"]
        assert body and all(len(row) == 3 and all(row) for row in body)


@pytest.mark.parametrize("text", NUMBERED)
def test_every_equation_table_and_figure_has_a_row(text):
    for kind, count in NUMBERED[text].items():
        found = set()
        for label, *_ in rows(text):
            if match := re.fullmatch(rf"{kind}s? (\d+)(?: (?:to|and) (\d+))?", label):
                found |= set(range(int(match[1]), int(match[2] or match[1]) + 1))
        assert found == set(range(1, count + 1)), kind


def test_every_function_of_the_vignette_has_a_row():
    labels = " ".join(label for label, *_ in rows(VIGNETTE))
    assert set(re.findall(r"`(\w+)\(\)`", labels)) == set(R_FUNCTIONS.split())


@pytest.mark.parametrize("code", [code for code in CODE if code.startswith("nm.")])
def test_each_function_exists_and_takes_the_arguments_shown(code):
    function = operator.attrgetter(code.removeprefix("nm.").partition("(")[0])(nm)
    assert callable(function)
    if isinstance(call := ast.parse(code, mode="eval").body, ast.Call):
        inspect.signature(function).bind(*call.args, **{x.arg: x.value for x in call.keywords})


def test_each_name_on_its_own_is_an_estimator():
    without_variables = re.sub(r"variables? `\w+`( and `\w+`)?", "", OURS)
    names = set(re.findall(r"`(\w+)`", without_variables)) - {"nm"}
    assert len(names) > 30 and names - set(nm.estimators.table()["id"]) == set()


def test_each_equation_is_cited_in_its_home():
    homes = re.findall(r"\| (\d+)[ and\d]* \| `([\w/]+)\.py:([\w.]+)`", PAGE)
    assert len(homes) == 9
    for number, module, name in homes:
        home = pkgutil.resolve_name(f"natmort.{module.replace('/', '.')}:{name}")
        assert f"Equation {number} of López Quintero" in " ".join(home.__doc__.split())


def test_each_command_exists_and_takes_the_flags_shown():
    lines = [code.split() for code in CODE if code.startswith("natmort ")]
    assert lines
    for _, command, *words in lines:
        assert command in COMMANDS
        assert {word for word in words if word.startswith("--")} <= flags(command)
    alone = {code.split()[0] for code in CODE if code.startswith("--")}
    assert alone - flags(*COMMANDS) == set()


def test_each_link_leads_to_a_file_and_its_heading():
    for name, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", PAGE):
        target = (ROOT / "docs" / name).read_text("utf-8")
        headings = re.findall(r"^#+ (.*)", target, re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]
        assert anchor in ["", *anchors], name
