"""Invented SS3 models with the parts and the file names that assessments have."""

import numpy as np
import pytest
from edits import assert_only_listed_changes
from helpers import charnov, cli
from ss3_models import OLDEST, Edited, write_model

import natmort as nm
from natmort.assessment.ss3.control import read_control, read_dimensions
from natmort.errors import Note

INIT, PRIOR, PHASE = 2, 3, 6


def replace(path, old, new):
    assert path.read_bytes().count(old.encode()) == 1
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


def elaborate_model(folder, **structure):
    """Two seasons, two areas with movement, platoons, blocks, discards and mean weights."""
    control, data = write_model(folder, bins="2\n2\n8\n90", **structure), folder / "data.ss"
    replace(data, "2010\n1\n12\n", "2010\n2 # seasons\n6 6\n")
    replace(data, f"\n{OLDEST}\n1\n2\n", f"\n{OLDEST}\n2 # areas\n2\n")
    discards = "1\n1 2 -1\n2000 7 1 0.1 0.2\n-9999 0 0 0 0\n"
    weights = "1\n30\n2000 7 1 0 2 1.5 0.3\n-9999 0 0 0 0 0 0\n"
    replace(data, "-9999 1 1 1 1\n0\n0\n", f"-9999 1 1 1 1\n{discards}{weights}")
    platoons = "3\n0.7\n0.2 0.6 0.2\n"
    settlements = "2\n1\n2\n0\n1 1 1 0\n1 1 2 0\n"
    movements = "2\n1.0\n1 1 1 2 2 6\n1 1 2 1 2 6\n"
    blocks = "2\n1 2\n2001 2003\n2002 2004 2005 2010\n"
    replace(control, "1\n3\n1\n1\n0\n1 1 1 0\n0\n", platoons + settlements + movements + blocks)
    return control


@pytest.mark.parametrize("patterns", [1, 2])
def test_m_is_found_past_areas_platoons_and_blocks(one, prior, tmp_path, patterns):
    path = elaborate_model(tmp_path, patterns=patterns)
    assert read_dimensions(tmp_path / "data.ss").smallest_length == 8
    at_age = Edited(one, path)
    wanted = np.tile(charnov(np.arange(OLDEST + 1) + 0.5), 2 * patterns)
    np.testing.assert_allclose(at_age.inputs, wanted, rtol=2e-3)
    as_prior = Edited(prior, path, m="prior")
    assert as_prior.m[0, 0, INIT:PHASE] == pytest.approx([0.2, -1.6094, 0.31, 3], abs=1e-3)
    for edited in (at_age, as_prior):
        assert_only_listed_changes(path, edited.control.text, edited.changes)


def test_a_prior_for_each_sex_changes_two_lines(by_tmax, tmp_path):
    edited = Edited(by_tmax, write_model(tmp_path), m="prior")
    assert edited.m[:, 0, PRIOR] == pytest.approx(np.log([5.4 / 18, 5.4 / 13]), abs=5e-4)
    assert len(edited.changes) == 2
    assert [(type(x), x.code) for x in edited.warnings] == [(Note, "priors-independent")]


@pytest.mark.parametrize(
    "control, data, head",
    [
        ("2001fish_control.SS", "2001fish_data.SS", ""),
        ("fish.ctl", "fish.dat", ""),
        ("fish.ctl", "Catches.txt", "#_data_and_control_files: catches.txt // fish.ctl\n"),
    ],
)
def test_the_command_finds_the_data_file_and_writes_m_and_growth(
    capsys, run_folder, result, tmp_path, control, data, head
):
    path = elaborate_model(tmp_path).rename(tmp_path / control)
    path.write_bytes(head.encode() + path.read_bytes())
    (tmp_path / "data.ss").rename(tmp_path / data)
    options = ["--into", path, "--growth", "fixed", "--caught-at", 0, "--young", "hold"]
    out = tmp_path / "export"
    assert cli(capsys, "export", run_folder, "--to", "ss3", "--out", out, *options)[0] == 0
    new = read_control(out / control, tmp_path / data)
    M, Linf = (float(x.text) for x in (new.m_inputs[3], new.growth_lines[0][1][INIT]))
    assert pytest.approx(float(nm.m_at_age(result, [3.5])["M"].median()), rel=1e-6) == M
    assert Linf == pytest.approx(float(result.draws["Linf"].median()), rel=1e-6)
