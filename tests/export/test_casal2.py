import numpy as np
import pytest
from edits import assert_only_listed_changes
from helpers import charnov, exported, quiet, real

import natmort as nm
from natmort.assessment.casal2.blocks import parse_blocks
from natmort.errors import InputError, NatmortWarning

POPULATION = """@model
min_age 2
max_age 5
@categories
names male.a female.a
age_lengths boys girls
/* @process Old
m 9 */
@process Deaths
type mortality_instantaneous
m 0.2 # a remark
{key} One
categories female.a male.a
table method
selectivities m
end_table
@age_length boys
type von_bertalanffy
k 1
@age_length girls
type von_bertalanffy"""


def blocks(text):
    return {block.label: block for block in parse_blocks(text)}


def m_by_category(found, process, key):
    ogives = [np.array(found[label].words("v"), float) for label in found[process].words(key)]
    return np.array(found[process].words("m"), float)[:, None] * ogives


@pytest.mark.parametrize("key", ["selectivities", "relative_m_by_age"])
def test_each_category_gets_its_own_sex(two, tmp_path, key):
    (tmp_path / "p.csl2").write_text(POPULATION.format(key=key))
    text = exported(
        two, tmp_path, "casal2", into=tmp_path / "p.csl2", caught_at=0.5, growth="fixed"
    )
    found, age = blocks(text), np.arange(2, 6)
    np.testing.assert_allclose(
        m_by_category(found, "Deaths", key), [charnov(age), charnov(age, 0.3)], rtol=2e-3
    )
    assert [found["boys"].number(x) for x in ("linf", "k", "t0")] == [50, 0.3, 0]
    assert found["girls"].number("linf") == 60
    assert "# a remark" in text and "m 9 */" in text and "selectivities m\n" in text


def test_the_lognormal_prior_in_this_dialect(prior, tmp_path):
    options = {
        "m": "prior",
        "ages": range(1, 4),
        "address": "parameter_transformation[x].average_parameter",
    }
    text = exported(prior, tmp_path, "casal2", keywords="2019", **options)
    estimate = next(b for b in parse_blocks(text) if b.kind == "estimate")
    assert (estimate.number("mu"), estimate.number("cv")) == pytest.approx(
        (0.209845, 0.317599), abs=1e-4
    )
    assert estimate.word("parameter") == options["address"] and "\nselectivities natmort_M" in text


def test_the_whiting_model_takes_an_ogive_and_a_prior_on_the_sex_average(two, tmp_path):
    folder, options = (
        real("assessments/casal2/SBW_2019"),
        {"m": "prior", "reference_age": 10, "caught_at": 0.5},
    )
    found = blocks(exported(two, tmp_path, "casal2", into=folder / "population.csl2", **options))
    male, female = charnov(np.arange(2, 16), 0.3), charnov(np.arange(2, 16))
    M = m_by_category(found, "Instantaneous_Mortality", "selectivities")
    np.testing.assert_allclose(M, [male, male, female, female], rtol=2e-3)
    m = float(found["Instantaneous_Mortality"].words("m")[0])

    before = blocks((folder / "Estimation.csl2").read_text())
    after = blocks(exported(two, tmp_path, "casal2", into=folder / "Estimation.csl2", **options))
    changed = [
        (label, key)
        for label, b in after.items()
        for key in b.lines
        if b.words(key) != before[label].words(key)
    ]
    assert changed == [("M_male_with_avg_prior", "mu"), ("M_male_with_avg_prior", "cv")]
    mu, cv = (after["M_male_with_avg_prior"].number(key) for key in ("mu", "cv"))
    assert (mu / np.hypot(1, cv), m) == pytest.approx([(male[8] + female[8]) / 2] * 2, rel=3e-3)


def test_current_models(one, tmp_path):
    path = real("assessments/casal2/r4Casal2_ComplexTag/population.csl2")
    found = blocks(exported(one, tmp_path, "casal2", into=path))
    M = m_by_category(found, "Mortality", "relative_m_by_age")
    np.testing.assert_allclose(M[0], charnov(np.arange(50) + 1.5), rtol=2e-3)
    with pytest.raises(InputError, match="growth curves for one sex"):
        exported(one, tmp_path, "casal2", into=path, growth="fixed")
    path = real("assessments/casal2/r4Casal2_Simple/population.csl2")  # its processes are elsewhere
    with pytest.raises(InputError, match="0 processes"):
        exported(one, tmp_path, "casal2", into=path)


def m_of_model(folder, name="p.csl2"):
    return blocks((folder / "export" / name).read_text("latin-1"))


@pytest.mark.parametrize(
    "names, categories, sexes",
    [
        ("male.a female.a", "sex=female sex=male", "FM"),
        ("male.a female.a", "*", "MF"),
        ("male,female.a,b", "format=*.b  stage = a", "MFMF"),
        ("male,female.1:2", "female.1:2 male.1,2", "FFMM"),
    ],
)
def test_categories_in_shorthand(two, tmp_path, names, categories, sexes):
    text = POPULATION.format(key="selectivities")
    text = text.replace("names male.a female.a", f"format sex.stage\nnames {names}")
    (tmp_path / "p.csl2").write_text(text.replace("ies female.a male.a", f"ies {categories}"))
    exported(two, tmp_path, "casal2", into=tmp_path / "p.csl2", caught_at=0.5)
    wanted = [charnov(np.arange(2, 6), {"F": 0.2, "M": 0.3}[sex]) for sex in sexes]
    M = m_by_category(m_of_model(tmp_path), "Deaths", "selectivities")
    np.testing.assert_allclose(M, wanted, rtol=2e-3)


def test_hoki_loses_the_estimates_of_its_old_ogives(two, tmp_path):
    folder = real("assessments/casal2/hoki_2019")
    exported(two, tmp_path, "casal2", into=folder / "Population.csl2", caught_at=0.5)
    M = m_by_category(m_of_model(tmp_path, "Population.csl2"), "Instant_mortality", "selectivities")
    ages = np.arange(1, 18)
    np.testing.assert_allclose(M, [charnov(ages, 0.3)] * 5 + [charnov(ages)] * 5, rtol=2e-3)
    before = blocks((folder / "Estimation.csl2").read_text("latin-1"))
    gone = set(before) - set(m_of_model(tmp_path, "Estimation.csl2"))
    estimates = {f"M_{sex}_{x}" for sex in ("male", "female") for x in ("x0", "y0", "y1", "y2")}
    assert gone == estimates | {"prior_on_Mmale", "prior_on_Mfemale"}


def test_a_constant_m_in_whiting_is_its_line_alone_and_is_fixed(two, tmp_path):
    folder = real("assessments/casal2/SBW_2019")
    exported(two, tmp_path, "casal2", into=folder / "population.csl2", m="constant")
    after = m_of_model(tmp_path, "population.csl2")
    female, male = two["M_adult"].median(["chain", "draw"]).values
    m = np.array(after["Instantaneous_Mortality"].words("m"), float)
    np.testing.assert_allclose(m, [male, male, female, female], rtol=1e-6)
    assert set(after) == set(blocks((folder / "population.csl2").read_text("latin-1")))
    gone = set(blocks((folder / "Estimation.csl2").read_text("latin-1")))
    gone -= set(m_of_model(tmp_path, "Estimation.csl2"))
    assert gone == {"M_male_with_avg_prior", "M_female_with_diff_prior", "avg_diff"}


ESTIMATE = """
@estimate {label}
parameter {address}
type uniform
lower_bound 0.01
upper_bound 1
"""


def with_blocks(folder, same_file="", other_file=""):
    text = POPULATION.format(key="selectivities") + "\n@selectivity One\ntype constant\nc 1\n"
    (folder / "p.csl2").write_text(text + same_file)
    (folder / "e.csl2").write_text(other_file)
    return folder / "p.csl2"


@pytest.mark.parametrize(
    "block, words",
    [
        ("@time_varying wobble\nparameter process[Deaths].m{male.a}", "@time_varying wobble"),
        ("@time_varying drift\nparameter selectivity[One].c", "@time_varying drift"),
        ("@estimate tied\nparameter process[Deaths].m\nsame process[Tags].m", "@estimate tied"),
    ],
)
@pytest.mark.parametrize("where", ["same_file", "other_file"])
def test_a_block_that_cannot_be_mended_is_named(one, tmp_path, block, words, where):
    with pytest.raises(InputError, match=words):
        exported(one, tmp_path, "casal2", into=with_blocks(tmp_path, **{where: block}))
    assert not (tmp_path / "export").exists()


def test_an_ogive_that_serves_something_else_is_still_estimated(one, tmp_path):
    estimate = ESTIMATE.format(label="c", address="selectivity[One].c")
    path = with_blocks(tmp_path, f"@derived_quantity SSB\nselectivities One*2\n{estimate}")
    assert "c" in blocks(exported(one, tmp_path, "casal2", into=path))
    assert "c" not in blocks(
        exported(one, tmp_path, "casal2", into=with_blocks(tmp_path, estimate))
    )


def test_fixed_values_are_not_left_free(two, tmp_path):
    estimates = [
        "@parameter_transformation t\ntype log\nparameters process[Deaths].m",
        ESTIMATE.format(label="log_m", address="parameter_transformation[t].log_parameter"),
        ESTIMATE.format(label="k", address="age_length[boys].k"),
        ESTIMATE.format(label="b0", address="process[Recruits].b0"),
    ]
    path = with_blocks(tmp_path, other_file="".join(estimates))
    exported(two, tmp_path, "casal2", into=path, caught_at=0)
    assert set(m_of_model(tmp_path, "e.csl2")) == {"k", "b0"}
    exported(two, tmp_path, "casal2", into=path, caught_at=0, growth="fixed")
    assert set(m_of_model(tmp_path, "e.csl2")) == {"b0"}


def test_only_the_files_of_the_configuration_count(one, tmp_path):
    path = with_blocks(tmp_path, other_file="@time_varying old\nparameter process[Deaths].m")
    (tmp_path / "parts").mkdir()
    estimate = ESTIMATE.format(label="m", address="process[Deaths].m")
    (tmp_path / "parts" / "est.txt").write_text(estimate)
    (tmp_path / "config.csl2").write_text('!include "p.csl2"\n!include "parts/est.txt"')
    exported(one, tmp_path, "casal2", into=path)
    assert m_of_model(tmp_path, "est.txt") == {}


def test_a_model_in_one_file_gets_its_prior_there(prior, tmp_path):
    path = with_blocks(tmp_path, ESTIMATE.format(label="m", address="process[Deaths].m"))
    estimate = blocks(exported(prior, tmp_path, "casal2", into=path, m="prior"))["m"]
    assert (estimate.word("type"), estimate.number("upper_bound")) == ("lognormal", 1)
    assert estimate.number("mu") == pytest.approx(0.209845, abs=1e-4)


def test_a_prior_goes_into_two_files_in_turn(prior, tmp_path):
    folder = real("assessments/casal2/SBW_2019")
    options = {"to": "casal2", "out": tmp_path, "m": "prior"}
    with pytest.warns(NatmortWarning, match="old prior. Export into Estimation.csl2"):
        nm.export.write(prior, into=folder / "population.csl2", **options)
    with pytest.warns(NatmortWarning, match="population file too"):
        written = nm.export.write(prior, into=folder / "Estimation.csl2", **options)
    assert "mu from 0.2 to 0.21" in written.changes["Estimation.csl2"][0]


def test_an_estimation_file_follows_the_population_beside_it(two, tmp_path):
    with_blocks(tmp_path, other_file=ESTIMATE.format(label="", address="process[Deaths].m"))
    options = {"into": tmp_path / "e.csl2", "m": "prior", "caught_at": 0}
    with pytest.raises(InputError, match="ages run from 2 to 5"):
        exported(two, tmp_path, "casal2", reference_age=9, **options)
    (tmp_path / "p.csl2").write_text("@model\nmin_age 1\nmax_age 9\n@categories\nnames stock")
    with pytest.raises(InputError, match="model of one sex"):
        exported(two, tmp_path, "casal2", **options)


def test_m_cannot_start_beyond_the_bounds_in_another_file(prior, tmp_path):
    estimate = ESTIMATE.format(label="m", address="process[Deaths].m").replace("d 1", "d 0.1")
    exported(prior, tmp_path, "casal2", into=with_blocks(tmp_path, "", estimate), m="prior")
    edited = m_of_model(tmp_path, "e.csl2")["m"]
    assert edited.number("lower_bound") == 0.01 and edited.number("upper_bound") > 0.6


def test_processes_are_edited_one_after_another_and_any_overlap_is_named(one, tmp_path):
    more = "@process More\ntype mortality_constant_rate\ncategories male.a\nm 0.1\n"
    options = {"to": "casal2", "into": with_blocks(tmp_path, more)}
    with pytest.warns(NatmortWarning) as caught:
        (first,) = nm.export.write(one, out=tmp_path / "first", process="Deaths", **options)
    assert any("also die by @process More" in str(warning.message) for warning in caught)
    both = blocks(exported(one, tmp_path, "casal2", into=first, process="More"))
    assert both["More"].words("relative_m_by_age") == ["natmort_M_More"] and "natmort_M" in both


@pytest.mark.parametrize("m", ["fixed", "constant", "prior"])
@pytest.mark.parametrize("name", ["hoki_2019/Population.csl2", "SBW_2019/population.csl2"])
def test_every_word_outside_the_listed_changes_is_as_it_was(two, tmp_path, name, m):
    path = real(f"assessments/casal2/{name}")
    with quiet():
        written = nm.export.write(two, to="casal2", into=path, out=tmp_path, m=m, caught_at=0)
    assert path.name in written.changes
    for file, changes in written.changes.items():
        new_text = (tmp_path / file).read_bytes().decode("latin-1")
        assert_only_listed_changes(path.with_name(file), new_text, changes)
