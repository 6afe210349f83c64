"""Profiles and the states of a decision table."""

import numpy as np
import pandas as pd
import pytest
from helpers import charnov, cli, exported, fixed, numbers_in, warns_of
from scipy import stats
from ss3_models import OLDEST, write_model

import natmort as nm
from natmort.assessment.ss3.biology import m_parameters
from natmort.assessment.ss3.control import read_control
from natmort.errors import InputError


def controls(folder):
    manifest = pd.read_csv(folder / "export" / "manifest.csv")
    return manifest, [
        read_control(folder / "export" / x, folder / "data.ss") for x in manifest.file
    ]


def test_a_profile_keeps_the_shape_and_the_ratio_of_the_sexes(two, tmp_path):
    exported(two, tmp_path, "ss3", into=write_model(tmp_path), profile=[0.1, 0.25], caught_at=0.5)
    manifest, files = controls(tmp_path)
    female, male = two["M_adult"].median(["chain", "draw"]).values
    ages = np.arange(OLDEST + 1)
    shape = np.concatenate([charnov(ages), charnov(ages, K=0.3)]) / female
    for M, control in zip([0.1, 0.25], files, strict=True):
        np.testing.assert_allclose([float(x.text) for x in control.m_inputs], M * shape, rtol=2e-3)
    assert list(manifest.file) == ["control_M0.1.ss", "control_M0.25.ss"]
    np.testing.assert_allclose(
        manifest[["M", "M_male"]].T, np.outer([1, male / female], [0.1, 0.25])
    )


@pytest.mark.parametrize("offsets", [1, 2])
@pytest.mark.parametrize("steps", [1, 4])
def test_a_profile_of_one_m_is_per_year(by_tmax, tmp_path, offsets, steps):
    options = {"m": "constant", "profile": [0.2, 3], "steps_per_year": steps}
    exported(by_tmax, tmp_path, "ss3", into=write_model(tmp_path, offsets=offsets), **options)
    manifest, files = controls(tmp_path)
    M = [m_parameters(control)[:, 0] * steps for control in files]
    np.testing.assert_allclose(M, np.outer([0.2, 3], [1, 18 / 13]), rtol=1e-6)
    assert list(manifest["M"]) == [0.2, 3]


def test_a_profile_over_m_at_one_age(one, tmp_path):
    options = {"ages": [1, 2, 3], "years": [2000], "reference_age": 2, "profile": [0.5]}
    (row,) = numbers_in(exported(one, tmp_path, "asap", **options))
    np.testing.assert_allclose(row, 0.5 * charnov(np.arange(1, 4) + 0.5) / charnov(2.5), rtol=1e-6)


def test_the_states_of_a_decision_table(prior, tmp_path):
    levels = [12.5, 50, 87.5]
    exported(
        prior, tmp_path, "ss3", into=write_model(tmp_path), m="constant", quantile_levels=levels
    )
    manifest, files = controls(tmp_path)
    wanted = stats.lognorm(0.31, scale=0.2).ppf(np.divide(levels, 100))
    np.testing.assert_allclose(
        [m_parameters(control)[0, 0] for control in files], wanted, rtol=1e-3
    )
    np.testing.assert_allclose(manifest[["percentile", "M"]].T, [levels, wanted], rtol=1e-3)


def test_the_grid_as_it_is_typed(capsys, run_folder, tmp_path):
    options = ["--ages", "1:5", "--years", "2000:2001", "--caught-at", 0, "--out", tmp_path]
    cli(capsys, "export", run_folder, "--to", "sam", "--profile", "0.1:0.4:0.05", *options)
    grid = pd.read_csv(tmp_path / "manifest.csv")["M"]
    assert list(grid) == [0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4]


@pytest.mark.parametrize(
    "options, words",
    [
        ({"profile": [0, 0.1]}, "above 0"),
        ({"profile": []}, "one value or more"),
        ({"profile": [0.1, 0.1]}, "none repeated"),
        ({"profile": [0.1], "draws": 2}, "either draws or profile"),
        ({"profile": [0.1], "m": "prior"}, "fixed, constant or lorenzen"),
        ({"profile": [0.1], "m": "keep", "growth": "fixed"}, "nothing to vary"),
        ({"quantile_levels": [0.125, 0.875]}, "are percentages"),
        ({"quantile_levels": [50, 100]}, "are percentages"),
    ],
)
def test_sets_that_make_no_sense(one, tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        exported(one, tmp_path, "ss3", ages=range(3), **options)


def test_an_m_set_by_hand_stays_through_a_profile(tmp_path):
    one = nm.m_at_age(fixed(t0=0.6), [1], seed=1)
    options = {"ages": [0, 1], "years": [2000], "young": 0.8}
    rows = [
        numbers_in(exported(one, tmp_path, "asap", profile=[M], **options))[0] for M in (0.1, 0.4)
    ]
    assert np.divide(*rows[::-1]) == pytest.approx([1, 4], rel=1e-6) and rows[0][0] == 0.8


def test_a_high_m_is_judged_as_it_is_written(one, tmp_path):
    options = {"to": "asap", "ages": [2, 3], "years": [2000], "reference_age": 3}
    with warns_of("extrapolated") as texts:
        nm.export.write(one, out=tmp_path / "set", profile=[0.2, 4], **options)
    assert f"as high as {4 * charnov(2.5) / charnov(3.5):.3g} a year" in texts[0]


def test_a_profile_of_lorenzens_m_runs_over_the_models_own_parameter(by_tmax, tmp_path):
    first = exported(
        by_tmax, tmp_path, "ss3", into=write_model(tmp_path), m="lorenzen", reference_age=6
    )
    (tmp_path / "control.ss").write_bytes(first.encode("latin-1"))
    exported(
        by_tmax, tmp_path, "ss3", into=tmp_path / "control.ss", m="lorenzen", profile=[0.2, 0.3]
    )
    manifest, files = controls(tmp_path)
    for M, control in zip([0.2, 0.3], files, strict=True):
        assert (control.m_type.text, control.m_inputs[0].text) == ("2", "6")
        assert m_parameters(control)[0, 0] == pytest.approx(M)
        assert float(control.m_lines[0][0][6].text) < 0
    assert list(manifest["values"]) == [f"female M at age 6 of {M} a year" for M in (0.2, 0.3)]


def test_the_list_of_changes_says_which_copy_it_is_of(tmp_path, capsys):
    nm.recommend(tmax=20, seed=1, out=tmp_path / "result")
    options = ["--into", write_model(tmp_path), "--m", "constant", "--quantile-levels", "10,90"]
    _, printed, _ = cli(
        capsys, "export", tmp_path / "result", "--to", "ss3", "--out", tmp_path / "set", *options
    )
    assert "for the 10.0% point" in printed and "in control_q10.ss" in printed


def test_one_sex_for_a_model_of_two_is_warned_of(by_tmax, tmp_path):
    with warns_of("m-of-other-fish"):
        into = write_model(tmp_path)
        nm.export.write(by_tmax, to="ss3", into=into, m="constant", group="F", out=tmp_path / "a")
