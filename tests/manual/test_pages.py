"""Every snippet of the README and the manual, run as a user would paste it."""

import doctest
import os
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, program, quiet, real
from reference_pages import public_functions
from snippets import END_OF_BLOCK, blocks_in, lines_missing, script

import natmort as nm

# A page's R is a script of its own.
PAGES = {
    path.name + " in R" * is_r: blocks
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for is_r in (False, True)
    if (blocks := [x for x in blocks_in(path.read_text("utf-8")) if (x.language == "r") == is_r])
}
FOR_DEVELOPERS = ("validation.md", "performance.md")
FUNCTIONS = {name: x for named in public_functions().values() for name, x in named.items()}


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_and_prints_what_it_says(page, clone, installed, environment):
    programs = Path(sys.executable).parent if page in FOR_DEVELOPERS else installed
    environment["PATH"] = f"{programs}{os.pathsep}{environment['PATH']}"
    environment["RETICULATE_VIRTUALENV_STARTER"] = os.path.realpath(sys.executable)
    if page in FOR_DEVELOPERS:
        environment["NATMORT_DATA"] = str(real(".").absolute())
    if page != "README.md":
        copying = ["natmort", "example"]
        subprocess.run(copying, cwd=clone, env=environment, check=True, capture_output=True)

    runner, code = script(PAGES[page])
    (clone / "snippets").write_text(code, "utf-8")
    command = [program(runner), "snippets"] if runner == "Rscript" else [runner, "-u", "snippets"]
    done = subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    print(done.stdout, done.stderr)
    for block, printed in zip(PAGES[page], done.stdout.split(END_OF_BLOCK)[:-1], strict=True):
        assert lines_missing(block.prints, printed) == []


@pytest.mark.manual
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstrings_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = FUNCTIONS[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {"nm": nm}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    with quiet():
        outcome = runner.run(example)
    plt.close("all")
    assert outcome.attempted and not outcome.failed


def test_a_figure_that_has_moved_is_noticed():
    assert lines_missing("M is 0.21 (9%)", "warning\n  M is  0.22 (10%)") == []
    assert lines_missing("M is 0.21\nF is 0.21", "M is 0.24\nZ is 0.21") == [
        "M is 0.21",
        "F is 0.21",
    ]
