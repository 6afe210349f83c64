"""An edit keeps what the user built, lists all that it changes, and suits any model."""

import re
from contextlib import nullcontext

import numpy as np
import pytest
import xarray as xr
from edits import assert_only_listed_changes
from helpers import charnov, cli, fixed, real
from ss3_models import ESTIMATED, FIXED, OLDEST, ZERO, Edited, write_model

import natmort as nm
from natmort.assessment.ss3.control import read_dimensions
from natmort.errors import InputError

LO, HI, INIT, PRIOR, PR_SD, PR_TYPE, PHASE = range(7)
FEMALE_M, MALE_M = 5.4 / 18, 5.4 / 13


def adult_m(m):
    return m["M_adult"].median(["chain", "draw"]).values.tolist()


def test_lingcod_gets_its_standard_prior_in_two_lines(by_tmax, tmp_path):
    path = real("assessments/ss3/lingcod_2021_north/ling_control.ss")
    edited = Edited(by_tmax, path, tmp_path, "ling_data.ss", m="prior")
    old, new = (
        [line for line in text.splitlines() if not line.startswith("#")]
        for text in (path.read_bytes().decode("latin-1"), edited.control.text)
    )
    differing = [(a, b) for a, b in zip(old, new, strict=True) if a != b]
    assert len(differing) == len(edited.changes) == 2
    assert all(
        a.split()[:2] == b.split()[:2] and a.split()[5:] == b.split()[5:] for a, b in differing
    )
    assert edited.m[:, 0, PRIOR] == pytest.approx([-1.204, -0.879], abs=5e-4)
    assert list(edited.m[:, 0, PHASE]) == [7, 7]
    assert [x.code for x in edited.warnings] == ["priors-independent"]
    assert edited.written.m["M_before"].unique() == pytest.approx([0.413, 0.409], abs=5e-4)


def test_a_result_with_no_sexes_neither_ties_nor_unties_them(prior, tmp_path):
    apart = Edited(prior, write_model(tmp_path), m="prior")
    np.testing.assert_allclose(apart.m[:, 0], [[0.01, 2, 0.2, -1.6094, 0.31, 3, 7]] * 2, atol=1e-3)
    tied = Edited(prior, write_model(tmp_path, m_lines=[ESTIMATED, ZERO]), m="prior")
    assert list(tied.m[1, 0]) == [-3, 3, 0, 0, 99, 0, -2]
    assert apart.codes == {"priors-independent"} and not tied.codes
    ratio = "-1 1 0.25 0 0.2 6 5"
    offset = Edited(prior, write_model(tmp_path, offsets=2, m_lines=[ESTIMATED, ratio]), m="prior")
    assert list(offset.m[1, 0]) == [float(x) for x in ratio.split()]


def test_sexes_that_differ_are_untied(by_tmax, tmp_path):
    edited = Edited(by_tmax, write_model(tmp_path, m_lines=[ESTIMATED, ZERO]), m="prior")
    male = edited.m[1, 0]
    assert male[[INIT, PR_TYPE, PHASE]] == pytest.approx([MALE_M, 3, 7], rel=1e-3) and male[LO] > 0


def test_under_offsets_the_ratio_has_its_own_sd(tmp_path):
    tmax = 13 * np.exp(0.1 * np.random.default_rng(1).standard_normal((1, 4001)))
    sexes = [fixed(4001, tmax=18), fixed(4001).assign(tmax=(("chain", "draw"), tmax))]
    draws = xr.concat(sexes, "group").assign_coords(group=["F", "M"])
    m = nm.m_at_age(draws, [1], estimator="hamel_cope_tmax", seed=1)
    edited = Edited(m, write_model(tmp_path, offsets=2), m="prior")
    assert edited.m[1, 0, PRIOR:PHASE] == pytest.approx([np.log(18 / 13), 0.1, 6], abs=5e-3)
    assert "priors-independent" not in edited.codes


def test_a_prior_on_a_fixed_ratio_is_warned_of(by_tmax, tmp_path):
    path = write_model(tmp_path, offsets=2, m_lines=[ESTIMATED, ZERO])
    assert Edited(by_tmax, path, m="prior").warns("prior-distorted", "The model fixes")


def test_phases_and_bounds_change_only_when_they_must(prior, tmp_path):
    narrow = "0.05 0.15 0.1 0.1 0.8 0 -4"
    edited = Edited(prior, write_model(tmp_path, sexes=1, m_lines=[narrow]), m="prior")
    assert edited.m[0, 0, [LO, PHASE]].tolist() == [0.05, 4] and edited.m[0, 0, HI] > 0.6
    said = " ".join(edited.changes)
    assert "PHASE from -4 to 4, HI from 0.15 to" in said and "for the prior to act" in said
    mixed = Edited(prior, write_model(tmp_path, m_lines=[ESTIMATED, FIXED]), m="prior")
    assert list(mixed.m[:, 0, PHASE]) == [7, -4] and mixed.warns(
        "prior-distorted", "The model fixes"
    )


def test_one_m_is_that_of_adults_unless_an_age_is_named(one, tmp_path):
    path = write_model(tmp_path, sexes=1)
    constant = Edited(one, path, m="constant")
    assert constant.m[0, 0] == pytest.approx([0.01, 2, adult_m(one), -1.6, 0.4, 3, -7], rel=1e-6)
    assert "my M 0 0" in constant.control.text and not constant.codes
    median_of_prior = float(np.exp(np.log(one["M_adult"]).mean()))
    assert Edited(one, path, m="prior").m[0, 0, INIT] == pytest.approx(median_of_prior, rel=1e-3)
    at_two = Edited(one, path, m="prior", reference_age=2)
    assert at_two.m[0, 0, INIT] == pytest.approx(charnov(2.5), rel=2e-3)
    assert at_two.warns("m-of-other-fish", "M of every age")


def test_a_lorenzen_model_keeps_its_form(one, prior, tmp_path):
    at_age = Edited(one, write_model(tmp_path, m_type=2), m="prior")
    assert (at_age.m_type, at_age.inputs) == (2, [5])
    assert at_age.m[0, 0, INIT] == pytest.approx(charnov(5.5), rel=2e-3)
    young = Edited(prior, tmp_path / "control.ss", m="prior", reference_age=1)
    assert (young.m_type, young.inputs) == (2, [1]) and young.warns(
        "m-of-other-fish", "before maturity"
    )
    mean = Edited(one, write_model(tmp_path, m_type=6), m="prior")
    assert (mean.m_type, mean.inputs) == (6, [3, 6])
    assert mean.m[0, 0, INIT] == pytest.approx(charnov(np.arange(3, 7) + 0.5).mean(), rel=2e-3)


def test_breakpoints_keep_their_shape(prior, tmp_path):
    lines = ["0.01 2 0.9 0 0 0 -2", "0.01 2 0.3 0 0 0 5"]  # adults are all past the last
    edited = Edited(prior, write_model(tmp_path, sexes=1, m_type=1, m_lines=lines), m="prior")
    assert edited.m[0, :, INIT] == pytest.approx([0.6, 0.2], rel=1e-3)
    assert list(edited.m[0, :, PHASE]) == [-2, 5] and edited.inputs == [2, 1, 4]
    lines[1] = f"-3 3 {np.log(1 / 3)} 0 0 0 -2"
    path = write_model(tmp_path, sexes=1, m_type=1, m_lines=lines, offsets=3)
    chained = Edited(prior, path, m="prior")
    assert chained.m[0, :, INIT] == pytest.approx([0.6, np.log(1 / 3)], rel=1e-3)


@pytest.mark.parametrize("months, steps, per_year", [(3, None, 1), (3, 4, 1), (12, 4, 4)])
def test_quarterly_models(one, tmp_path, months, steps, per_year):
    path = write_model(tmp_path, sexes=1, months=months)
    edited = Edited(one, path, steps_per_year=steps, growth="fixed", young="keep")
    years = (np.arange(OLDEST + 1) + 0.5) / 4
    np.testing.assert_allclose(edited.inputs, charnov(years) / per_year, rtol=2e-3)
    length = 60 * (1 - np.exp(-0.2 * (float(edited.control.amin.text) / 4 + 0.5)))
    assert edited.growth[0, :3, INIT] == pytest.approx([length, 60, 0.2 / per_year])


def test_the_mean_over_a_quarter(one, tmp_path):
    early = nm.m_at_age(one, [1], estimator="cw_early", method_error="off")
    edited = Edited(
        early, write_model(tmp_path, sexes=1, months=3), time_of_year="mean", young="keep"
    )
    hazard = np.log(np.expm1(0.2 * (np.arange(OLDEST + 2) / 4 + 0.5)))
    np.testing.assert_allclose(edited.inputs, 4 * np.diff(hazard), rtol=1e-6)


def test_rates_that_look_quarterly_are_warned_of(one, tmp_path):
    for quarterly in ({"K": 0.05}, {"m_lines": ["0.01 2 0.07 0 0 0 -1"], "growth_model": 3}):
        path = write_model(tmp_path, sexes=1, **quarterly)
        assert Edited(one, path).warns("check-model-ages", "really quarters")
        assert not Edited(one, path, steps_per_year=1).codes
    with pytest.raises(InputError, match="3 months, not 1/2"):
        Edited(one, write_model(tmp_path, months=3), steps_per_year=2)


def test_deaths_that_the_model_adds_to_m_are_warned_of(one, tmp_path):
    assert Edited(one, write_model(tmp_path, sexes=1, second_fleet=4)).codes == {"counted-twice"}


@pytest.mark.parametrize(
    "bins", ["2\n2\n12\n90", "3\n3\n12 20 60", "1\n1\n" + "0 0.1 0 0 0 0 1\n" * 2 + "3\n12 20 60"]
)
def test_the_bound_of_l_at_amin_is_above_the_first_bin(one, tmp_path, bins):
    low, _, value = Edited(one, write_model(tmp_path, bins=bins), growth="prior").growth[0, 0, :3]
    assert 12 < low < value


def test_the_first_bin_of_real_models():
    names = [
        "Simple/data.ss",
        "lingcod_2021_north/ling_data.ss",
        "vermillion_snapper/vermilion.dat",
    ]
    firsts = [read_dimensions(real(f"assessments/ss3/{name}")).smallest_length for name in names]
    assert firsts == [10, 10, 1]


@pytest.mark.parametrize(
    "name, data",
    [
        ("BigSkate_2019/BSKT2019_control.ss", "BSKT2019_data.ss"),
        ("two_morph_seas_areas/control.ss", "data.ss"),
        ("vermillion_snapper/vermilion.ctl", "vermilion.dat"),
    ],
)
def test_real_models_of_other_forms(prior, tmp_path, name, data):
    path = real(f"assessments/ss3/{name}")
    assert Edited(prior, path, tmp_path, data).inputs[-1] == pytest.approx(0.2, rel=1e-3)
    first = Edited(prior, path, tmp_path, data, m="prior").m[0, 0]
    assert first[INIT:PHASE] == pytest.approx([0.2, -1.6094, 0.31, 3], abs=1e-3)
    assert first[LO] < 0.2 < first[HI] and first[PHASE] > 0


def test_the_command_prints_the_changes(capsys, run_folder, tmp_path):
    options = ["--into", write_model(tmp_path), "--m", "constant", "--out", tmp_path / "new"]
    status, printed, _ = cli(capsys, "export", run_folder, "--to", "ss3", *options)
    assert status == 0 and re.search(r"line 26 +female M: INIT +0.2 +0.\d{1,3} ", printed)


def random_edit(rng):
    def any_of(*choices):
        return choices[rng.integers(len(choices))]

    structure = {
        "sexes": any_of(1, 2, 2),
        "patterns": any_of(1, 1, 3),
        "offsets": any_of(1, 2, 3),
        "m_type": any_of(0, 1, 2, 3, 4, 5, 6),
        "growth_model": any_of(1, 1, 2, 3, 5, 8),
        "months": any_of(12, 12, 6),
        "line_end": any_of("\n", "\r\n", "\r"),
        "m_lines": [any_of(ESTIMATED, FIXED, "0 0.1 0.05 0 0 0 -99")],
    }
    options = {"m": any_of("fixed", "constant", "prior", "lorenzen"), "young": "hold"}
    if options["m"] == "lorenzen":
        options["reference_age"] = 4
    if structure["patterns"] == structure["growth_model"] == 1:
        options["growth"] = any_of(None, "fixed", "prior")
    return structure, options


@pytest.mark.parametrize("seed", range(60))
def test_every_token_outside_the_listed_changes_is_as_it_was(one, two, tmp_path, seed):
    rng = np.random.default_rng(seed)
    structure, options = random_edit(rng)
    path = write_model(tmp_path, **structure)
    by_sex = structure["sexes"] == 2 and seed % 2
    edited = Edited(two if by_sex else one, path, caught_at=0, **options)
    assert_only_listed_changes(path, edited.control.text, edited.changes)

    lines = edited.m.reshape(-1, 7)
    assert ((lines[:, LO] <= lines[:, INIT]) & (lines[:, INIT] <= lines[:, HI])).all()
    assert (lines[lines[:, PR_TYPE] == 3, LO] > 0).all()
    if options["m"] == "constant":
        M = edited.m[:, 0, INIT]
        M = M if structure["offsets"] == 1 else M[0] * np.exp([0, *M[1:]])
        wanted = np.resize(adult_m(two if by_sex else one), structure["sexes"])
        np.testing.assert_allclose(M, wanted.repeat(structure["patterns"]), rtol=1e-5)
        assert edited.m_type == 0 and (lines[:, PHASE] < 0).all()


def test_growth_patterns_keep_their_ratio_in_both_sexes(by_tmax, tmp_path):
    twice = f"-3 3 {np.log(2)} 0 0 0 -2"
    path = write_model(tmp_path, patterns=2, offsets=2, m_lines=[ESTIMATED, twice, ZERO, twice])
    first, *ratios = Edited(by_tmax, path, m="prior").m[:, 0, INIT]
    assert first * np.exp(ratios) == pytest.approx([2 * FEMALE_M, MALE_M, 2 * MALE_M], rel=1e-4)


@pytest.mark.parametrize(
    "block, seasons, is_refused", [(0, "0 0", False), (1, "0 0", True), (0, "0 1", True)]
)
def test_growth_that_the_model_would_rescale_is_refused(one, tmp_path, block, seasons, is_refused):
    path = write_model(tmp_path)
    recruits = f"{ZERO} 0 0 0 0 0 1 2"  # which may vary without harm
    rest = f"{recruits}\n0 2 1 1 1 0 -1 0 0 0 0 0 {block} 2\n{ZERO}\n{'0 ' * 8}{seasons}\n3 #"
    path.write_bytes(path.read_bytes().replace(b"3 # the rest", rest.encode()))
    assert Edited(one, path).m_type == 3
    with pytest.raises(InputError, match="season or cohort") if is_refused else nullcontext():
        Edited(one, path, growth="fixed")


@pytest.mark.parametrize(
    "old, new",
    [
        (b"0 # natM_type\n1 # growth", b"0 1 # both"),
        (b"1 1 1 1 1\n", b"1, 1, -1, 1, 1,\n"),
        (b"0\n0\n1\n1\n1\n0\n", b"0\n0\n6\n" + b"0.5 " * 40 + b"\n1 1 1\n1.5\n1\n0\n"),
    ],
)
def test_odd_layouts_that_ss3_reads(one, tmp_path, old, new):
    path = write_model(tmp_path, sexes=1)
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    np.testing.assert_allclose(Edited(one, path).inputs, charnov(np.arange(9) + 0.5), rtol=2e-3)


def test_adult_m_at_a_young_age_is_warned_of_with_no_growth_curve(tmp_path):
    for m_type in (1, 2):
        path = write_model(tmp_path, m_type=m_type)
        edited = Edited(nm.recommend(tmax=20), path, m="prior", reference_age=1)
        assert edited.warns("m-of-other-fish", "before maturity")
