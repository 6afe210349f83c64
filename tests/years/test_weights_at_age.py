"""M by year from a table of weights."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli, real, warns_of

import natmort as nm
from natmort.errors import InputError

KG = np.array([[0.1, 0.5, 1.0], [0.2, 0.6, 1.5], [0.3, 0.4, 2.0]])
WIDE = pd.DataFrame(KG, [2000, 2001, 2002], [1, 2, 3])
ICES = "Weights\n1 4\n2000 2002\n1 3\n1\n0.1 0.5 1 # 2000\n0.2 0.6 1.5\n0.3 0.4 2\n"


def lorenzen(kg):
    return 3.0 * (1000 * kg) ** -0.288


def run(weights, **options):
    return nm.run(None, weights_at_age=weights, **{"weight_unit": "kg", "seed": 1} | options)


def trait(result):
    return result.at_age["M_trait"].isel(chain=0, draw=0).values


def written(tmp_path, text):
    (tmp_path / "sw.dat").write_text(text)
    return tmp_path / "sw.dat"


@pytest.mark.parametrize(
    "text",
    [
        ICES,
        ICES.replace("\n", "\r\n").replace(" ", "\t"),
        WIDE.to_csv(),
        WIDE.rename_axis("Year").to_csv(sep=";", decimal=","),
        WIDE.set_axis(["age_1", "age_2", "3+"], axis=1).rename_axis("year")[::-1].to_csv(sep="\t"),
        WIDE.rename_axis(index="year", columns="age").stack().rename("weight").to_csv(),
    ],
)
def test_every_form_of_the_table_gives_lorenzens_m(tmp_path, text):
    result = run(written(tmp_path, text))
    np.testing.assert_allclose(trait(result), lorenzen(KG))
    assert list(result.at_age["year"]) == [2000, 2001, 2002]


def test_one_method_error_serves_every_year_and_age():
    m = run(WIDE, estimator="lorenzen1996_ocean").at_age
    eta = np.log(m["M"] / m["M_trait"]).values[0]
    assert np.ptp(eta, axis=(1, 2)).max() < 1e-12 and eta.std() == pytest.approx(0.9, rel=0.01)
    np.testing.assert_allclose(m["M_trait"][0, 0], 3.69 * (1000 * KG) ** -0.305)


def test_smoothing_and_the_plus_group():
    result = run(WIDE, smooth_years=3, ages=[2.9, 7])
    smooth = np.array([KG[:2].mean(0), KG.mean(0), KG[1:].mean(0)])
    np.testing.assert_allclose(trait(result), lorenzen(smooth[:, 1:]))
    assert result.at_age["extrapolated"].values[0].tolist() == [False, True]


def test_the_years_are_scaled_together_over_whole_classes():
    with warns_of("fixed-target"):
        scaled = trait(run(WIDE, scale_to=0.2, scale_ages=[2, 3]))
    np.testing.assert_allclose(scaled, 0.2 * lorenzen(KG) / lorenzen(KG[:, 1:]).mean())


def test_survival_sums_the_classes():
    life = nm.survivorship(run(WIDE, method_error="off"), first_age=1, last_age=4)
    alive = life["survival"].sel(age=4).isel(chain=0, draw=0)
    np.testing.assert_allclose(alive, np.exp(-lorenzen(KG).sum(axis=1)))


@pytest.mark.parametrize(
    "text, options, words",
    [
        (ICES.replace("0.6", "0"), {}, "weight at age 2 in 2001 is 0, "),
        (ICES.replace("0.2", "0"), {}, "setting ages to 2:3"),
        (ICES.replace("0.6", "NA"), {}, "age 2 in 2001 is missing"),
        (ICES.replace("1 3\n", "1 2\n"), {}, "3 weights for 2000, but its header gives 2 ages"),
        (ICES.replace("2002", "2005"), {}, "3 rows, but its header gives 6 years"),
        (WIDE.rename({2001: "2001/02"}).rename_axis("year").to_csv(), {}, "not a year"),
        (WIDE.rename({2001: 2000}).rename_axis("year").to_csv(), {}, "an earlier row has too"),
        (WIDE.rename(columns={3: "total"}).rename_axis("year").to_csv(), {}, "'total' is no age"),
        ("year,age,weight_g\n2000,1,100\n2000,2,300\n", {}, "is in g, but weight_unit is kg"),
        (ICES, {"weight_unit": None}, "needs weight_unit"),
        (ICES, {"estimator": "charnov"}, "does not use weight"),
        (ICES, {"scale_to": 0.2}, "scale_ages"),
        (ICES, {"smooth_years": 2}, "must be odd"),
        (ICES, {"ages": [0, 1]}, "start at age 1"),
    ],
)
def test_weights_that_give_no_m(tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        run(written(tmp_path, text), **options)


def test_an_age_that_is_left_out_may_weigh_nothing_and_a_wrong_unit_is_doubted(tmp_path):
    path = written(tmp_path, ICES.replace("0.2", "0"))
    np.testing.assert_allclose(trait(run(path, ages=[2, 3])), lorenzen(KG[:, 1:]))
    with warns_of("unit-doubtful"):
        run(WIDE, weight_unit="g")


def test_a_table_from_memory_is_saved_so_that_its_spec_runs_again(tmp_path):
    first = run(WIDE, out=tmp_path)
    np.testing.assert_array_equal(nm.run(tmp_path / "run.toml").at_age["M"], first.at_age["M"])
    np.testing.assert_array_equal(trait(nm.load(tmp_path)), trait(first))


def test_north_sea_cod_from_the_command_line(capsys):
    flags = ["--weights-at-age", real("assessments/sam/nscod_sw.dat"), "--weight-unit", "kg"]
    first, *others = json.loads(cli(capsys, "estimate", *flags, "--json")[1])["m_at_age"]
    assert (first["year"], first["age"], len(others)) == (1963, 1, 53 * 6 - 1)
    assert first["median"] == pytest.approx(lorenzen(0.314), rel=2e-3)


def test_a_code_for_a_missing_weight_is_named():
    with warns_of("unit-doubtful") as texts:
        run(WIDE.replace(0.6, 999))
    assert "age 2 in 2001 is 999" in texts[0]


def test_kilograms_that_are_called_grams_are_doubted_and_shown():
    with warns_of("unit-doubtful"):
        result = run(WIDE.assign(**{"4": 12.0}), weight_unit="g")
    assert "from about 0.20 g at age 1 to 12 g at age 4" in str(result)


def test_weights_have_no_time_of_year(tmp_path):
    with warns_of("no-effect"):
        (path,) = nm.export.write(run(WIDE), to="sam", time_of_year=0, out=tmp_path / "nm.dat")
    assert "of the year" not in path.read_text()
