import numpy as np
import pytest
from helpers import charnov, exported, real

from natmort.errors import InputError
from natmort.export.casal2_reader import blocks_of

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
    return {block.label: block for block in blocks_of(text)}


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
    estimate = next(b for b in blocks_of(text) if b.kind == "estimate")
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
