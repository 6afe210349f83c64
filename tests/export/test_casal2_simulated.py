"""Invented Casal2 models in two files: one estimates m for each sex, the other its ogives."""

import numpy as np
import pytest
from edits import assert_only_listed_changes
from helpers import charnov, exported, quiet

import natmort as nm
from natmort.assessment.casal2.blocks import parse_blocks
from natmort.errors import InputError, NatmortWarning

AGES = np.arange(2, 10)
MALE, FEMALE = charnov(AGES, 0.3), charnov(AGES)
POPULATION = """# An invented stock
@model
min_age 2
max_age 9

@categories
format sex.area
names male.east male.west female.east female.west
age_lengths {curves}

@process Deaths
type mortality_instantaneous
m {m}
time_step_ratio 0.6 0.4
selectivities {ogives}
categories sex=male sex=female\t
table catches
year\tTrawl
2001\t100
end_table

@age_length boys
type von_bertalanffy
@age_length girls
type von_bertalanffy

@selectivity One
type constant
c 1
@selectivity Boys
type double_exponential
x0 5
@selectivity Girls
type double_exponential
x0 6
"""
B0 = "@estimate B0\nparameter process[Recruits].b0\ntype uniform\nlower_bound 1\nupper_bound 9\n"
OF_M = """
@estimate average
type lognormal
parameter process[Deaths].m{male.east}
same process[Deaths].m{male.west}
mu 0.30
cv 0.15
#estimation_phase 2
lower_bound 0.01
upper_bound 0.9

@estimate difference
type normal_by_stdev
parameter process[Deaths].m{female.east}
same process[Deaths].m{female.west}
mu 0
sigma 0.1
lower_bound -0.1
upper_bound 0.1

@estimate_transformation both
type average_difference
theta1 average
theta2 difference
"""
OF_OGIVES = """
@estimate boys_x0
parameter selectivity[Boys].x0
type uniform
lower_bound 3
upper_bound 8

@additional_prior on_girls
type lognormal
parameter selectivity[Girls].values{4:6}
mu 0.25
cv 0.4
"""


def model(folder, estimates="m", curves="boys*2 girls*2"):
    m, ogives, text = {
        "m": ("0.32 0.32 0.28 0.28", "One", OF_M),
        "ogives": ("1", "Boys*2  Girls*2", OF_OGIVES),
    }[estimates]
    (folder / "population.csl2").write_text(POPULATION.format(m=m, ogives=ogives, curves=curves))
    (folder / "Estimation.csl2").write_text(B0 + text)
    return folder / "population.csl2"


def blocks(path):
    return {block.label: block for block in parse_blocks(path.read_text("latin-1"))}


def m_by_category(found):
    ogives = [found[label].words("v") for label in found["Deaths"].words("selectivities")]
    return np.array(found["Deaths"].words("m"), float)[:, None] * np.array(ogives, float)


@pytest.mark.parametrize("estimates", ["m", "ogives"])
def test_a_fixed_m_removes_whatever_estimated_the_old_one(two, tmp_path, estimates):
    exported(two, tmp_path, "casal2", into=model(tmp_path, estimates), caught_at=0.5)
    M = m_by_category(blocks(tmp_path / "export" / "population.csl2"))
    np.testing.assert_allclose(M, [MALE, MALE, FEMALE, FEMALE], rtol=2e-3)
    assert set(blocks(tmp_path / "export" / "Estimation.csl2")) == {"B0"}


def test_a_constant_m_is_its_line_alone_and_is_fixed(two, tmp_path):
    path = model(tmp_path)
    exported(two, tmp_path, "casal2", into=path, m="constant")
    after = blocks(tmp_path / "export" / path.name)
    female, male = two["M_adult"].median(["chain", "draw"]).values
    m = np.array(after["Deaths"].words("m"), float)
    np.testing.assert_allclose(m, [male, male, female, female], rtol=1e-6)
    assert set(after) == set(blocks(path)) and after["Deaths"].words("selectivities") == ["One"]
    assert set(blocks(tmp_path / "export" / "Estimation.csl2")) == {"B0"}


def test_a_prior_is_on_the_average_of_the_sexes_and_not_on_their_difference(two, tmp_path):
    options = {"m": "prior", "reference_age": 7, "caught_at": 0.5}
    exported(two, tmp_path, "casal2", into=model(tmp_path), **options)
    found = blocks(tmp_path / "export" / "population.csl2")
    np.testing.assert_allclose(m_by_category(found), [MALE, MALE, FEMALE, FEMALE], rtol=2e-3)

    exported(two, tmp_path, "casal2", into=tmp_path / "Estimation.csl2", **options)
    before, after = (blocks(x / "Estimation.csl2") for x in (tmp_path, tmp_path / "export"))
    changed = [
        (label, key)
        for label, block in before.items()
        for key in block.lines
        if block.words(key) != after[label].words(key)
    ]
    assert changed == [("average", "mu"), ("average", "cv")]
    median = after["average"].number("mu") / np.hypot(1, after["average"].number("cv"))
    m = float(found["Deaths"].words("m")[0])
    assert (median, m) == pytest.approx([(charnov(7, 0.3) + charnov(7)) / 2] * 2, rel=3e-3)


def test_a_prior_goes_into_two_files_in_turn(prior, tmp_path):
    options = {"to": "casal2", "out": tmp_path / "export", "m": "prior"}
    with pytest.warns(NatmortWarning, match="old prior. Export into Estimation.csl2"):
        nm.export.write(prior, into=model(tmp_path), **options)
    with pytest.warns(NatmortWarning, match="population file too"):
        written = nm.export.write(prior, into=tmp_path / "Estimation.csl2", **options)
    assert "mu from 0.3 to 0.21" in written.changes["Estimation.csl2"][0]


@pytest.mark.parametrize("m", ["fixed", "constant", "prior"])
@pytest.mark.parametrize("estimates", ["m", "ogives"])
def test_every_word_outside_the_listed_changes_is_as_it_was(two, tmp_path, estimates, m):
    path, out = model(tmp_path, estimates), tmp_path / "export"
    with quiet():
        written = nm.export.write(two, to="casal2", into=path, out=out, m=m, caught_at=0)
    assert path.name in written.changes
    for name, changes in written.changes.items():
        assert_only_listed_changes(tmp_path / name, (out / name).read_text("latin-1"), changes)


def test_several_curves_for_one_sex_or_no_process_are_refused(one, tmp_path):
    path = model(tmp_path, curves="boys girls girls girls")
    with pytest.raises(InputError, match="growth curves for one sex"):
        exported(one, tmp_path, "casal2", into=path, growth="fixed")
    path.write_text(path.read_text().partition("@process")[0])
    with pytest.raises(InputError, match="0 processes"):
        exported(one, tmp_path, "casal2", into=path)
