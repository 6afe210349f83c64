"""An assessment's M beside the new one: on real models, and on tables as people lay them out."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, adult_mean, assert_matches_csv, cli, codes, real

import natmort as nm
from natmort.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::natmort.errors.NatmortWarning")
VERMILION = [0.234, 0.342, 0.287, 0.257, 0.239, 0.228, 0.22, 0.215, 0.212, 0.209, 0.207, 0.206]


def model(name):
    return real(f"assessments/{name}")


def old_m(assessment, **options):
    table = nm.recommend(tmax=20, assessment=assessment, seed=1, **options).old_and_new
    keys = [name for name in ("fish", "year", "age") if name in table]
    return table.groupby(keys)["assessment"].first()


def edited(name, folder, old, new):
    """A copy of the example models, with one change."""
    for each in ("control.ss", "data.ss", "population.csl2"):
        shutil.copy(nm.example(each), folder)
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1))
    return folder / name


@pytest.mark.parametrize(
    "name, printed",
    [
        ("ss3/lingcod_2021_north/ling_control.ss", {"females": 0.413, "males": 0.409}),
        ("ss3/Simple/control.ss", {"all fish": 0.1}),
        ("ss3/two_morph_seas_areas/control.ss", {"all fish": 0.1}),
        ("ss3/BigSkate_2019/BSKT2019_control.ss", {"all fish": 0.449}),
        ("ss3/Hake_2018/2018hake_control.SS", {"all fish": 0.214}),
        ("ss3/vermillion_snapper/vermilion.ctl", {"all fish": VERMILION}),
        ("casal2/SBW_2019/population.csl2", {"females": 0.19, "males": 0.21}),
        ("casal2/r4Casal2_ComplexTag/population.csl2", {"all fish": 0.13}),
        ("sam/bluewhiting_nm.dat", {"all fish": 0.2}),
        ("sam/nscod_nm.dat", {"all fish": [1.215, 0.777, 0.221, 0.2]}),
        ("asap3/bluefish_23.dat", {"all fish": [0.85, 0.575, 0.453, 0.373]}),
        ("asap3/ex1_SNEMAYT.dat", {"all fish": [0.405, 0.336, 0.296, 0.275]}),
    ],
)
def test_the_m_of_a_real_model_is_that_in_its_file(name, printed):
    M = old_m(model(name))
    assert set(M.index.get_level_values("fish")) == set(printed)
    for fish, values in printed.items():
        found = M[fish].to_numpy()[: len(values)] if isinstance(values, list) else M[fish]
        np.testing.assert_allclose(found, values, atol=6e-4)


def test_an_m_that_follows_a_formula_passes_through_its_parameters():
    lorenzen = old_m(model("ss3/Simple_Lorenzen_tv_trend/control.ss"))["females"]
    assert lorenzen.is_monotonic_decreasing and lorenzen[5] == pytest.approx(0.1)
    hoki = model("casal2/hoki_2019/Population.csl2")
    block = hoki.read_text().split("@selectivity M_female")[1].split("@")[0]
    stated = dict(line.split()[:2] for line in block.splitlines() if len(line.split()) > 1)
    M = old_m(hoki)["females"]
    assert [M[1], M[17]] == pytest.approx([float(stated["y1"]), float(stated["y2"])])


def test_a_model_with_no_m_is_refused_by_name():
    with pytest.raises(InputError, match="population.csl2, no process"):
        old_m(model("casal2/r4Casal2_Simple/population.csl2"))


@pytest.mark.parametrize(
    "old, new, why",
    [
        ("@selectivity", "@time_varying x\nparameter process[Mortality].m\n@selectivity", "time"),
        ("@selectivity", "@time_varying x\nparameter selectivity[One].c\n@selectivity", "time"),
        ("time_step_proportions 1", "time_step_proportions 0.5", "sum to 1"),
        ("type constant\n", "type logistic\n", "logistic"),
    ],
)
def test_a_casal2_m_that_cannot_be_worked_out_is_refused(old, new, why, tmp_path):
    with pytest.raises(InputError, match=why):
        old_m(edited("population.csl2", tmp_path, old, new))


def test_an_ss3_m_with_blocks_is_refused(tmp_path):
    line = next(x for x in nm.example("control.ss").read_text().splitlines() if "NatM_" in x)
    numbers = line.split()
    numbers[12] = "1"
    with pytest.raises(InputError, match="varies in time.*table"):
        old_m(edited("control.ss", tmp_path, line, " ".join(numbers)))


def test_only_the_file_that_ss3_wrote_is_not_called_starting_values(tmp_path):
    shutil.copy(nm.example("data.ss"), tmp_path)
    for name, is_said in {"control.ss": True, "control.ss_new": False}.items():
        shutil.copy(nm.example("control.ss"), tmp_path / name)
        assert ("starting values" in repr(nm.recommend(assessment=tmp_path / name))) == is_said


def test_ss3_gives_its_own_growth_by_sex_and_its_weight_in_grams():
    path = model("ss3/lingcod_2021_north/ling_control.ss")
    rows = [x.split() for x in path.read_text().splitlines()]
    value = {x[-1].lstrip("#_"): float(x[2]) for x in rows if x and x[-1].endswith("_GP_1")}
    amin, amax = (float(x[0]) for x in rows if len(x) > 1 and "for_L" in x[1])
    draws = nm.recommend(assessment=path, seed=1).draws.isel(chain=0, draw=0)
    for sex, label in {"F": "Fem", "M": "Mal"}.items():
        own = draws.sel(group=sex)
        for age, name in {amin: "L_at_Amin", amax: "L_at_Amax"}.items():
            length = own["Linf"] * -np.expm1(-own["K"] * (age - own["t0"]))
            assert length == pytest.approx(value[f"{name}_{label}_GP_1"])
        assert 8000 < own["lw_a"] * 100 ** own["lw_b"] < 13_000  # a lingcod of one metre


@pytest.mark.parametrize("units, a", [("tonnes", 1e-8), ("kgs", 1e-5), ("grams", 0.01)])
def test_casal2_gives_schnutes_curve_and_its_weight_in_grams(units, a, tmp_path):
    text = nm.example("population.csl2").read_text().split("@age_length")[0]
    text = text.replace("male_growth female_growth", "both*2")
    text += "@age_length both\ntype schnute\ny1 24.5\ny2 104.8\ntau1 1\ntau2 20\na 0.131\nb 0.7\n"
    text += f"length_weight w\n@length_weight w\ntype basic\nunits {units}\na {a}\nb 3\n"
    (tmp_path / "p.csl2").write_text(text)
    options = {"estimator": "lorenzen1996", "method_error": "off", "ages": [1, 20]}
    M = nm.run(assessment=tmp_path / "p.csl2", **options).at_age["M"][0, 0]
    np.testing.assert_allclose(M, 3 * (0.01 * np.array([24.5, 104.8]) ** 3) ** -0.288)


def test_years_that_are_quarters_change_both_growth_and_m():
    yearly, quarterly = (
        nm.recommend(assessment=nm.example("control.ss"), steps_per_year=n) for n in (None, 4)
    )
    np.testing.assert_allclose(quarterly.draws["K"], 4 * yearly.draws["K"])
    np.testing.assert_allclose(quarterly.draws["t0"], yearly.draws["t0"] / 4)
    np.testing.assert_allclose(quarterly.assessment, 4 * yearly.assessment)


def test_growth_of_your_own_comes_before_the_models(result):
    control = nm.example("control.ss")
    assert nm.recommend(assessment=control, K=0.11, Linf=80).draws["K"].max() == 0.11
    again = nm.run(result, assessment=control, estimator="charnov")
    assert again.draws["K"].median() == pytest.approx(float(result.draws["K"].median()), rel=0.01)
    with pytest.raises(InputError, match="no growth.*tmax"):
        nm.recommend(assessment=nm.example("old_nm.dat"))


def test_the_old_adult_m_has_the_definition_of_the_new():
    M = [1.0, 0.6, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1]
    table = pd.DataFrame({"age": range(8), "M": M})
    result = nm.recommend(assessment=table, tmax=20, tmat=2, K=0.2, Linf=60, t0=-0.5)
    expected = adult_mean(lambda age: np.take(M, np.minimum(age, 7).astype(int)), 2, 20)
    found = result.adult_m.set_index("source")["median"]["assessment"]
    assert found == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize(
    "text",
    [
        "year,age,M\n2020,1,0.4\n2020,2,0.3\n2021,1,0.5\n2021,2+,0.2\n",
        "Year;Age 1;Age 2+\r\n2021;0,5;0,2\r\n2020;0,4;0,3\r\n",
        "age,year,M,note\n1,2020,0.4,a\n2,2020,0.3,\n1,2021,0.5,\n2,2021,0.2,b\n",
        ",1,2\n2020,0.4,0.3\n2021,0.5,0.2\n",
        "age\t2020\t2021\n1\t0.4\t0.5\n2\t0.3\t0.2\n",
        "M\n1 5\n2020 2021\n1 2\n1\n0.4 0.3\n0.5 0.2\n",
    ],
)
def test_a_table_reads_alike_however_it_is_laid_out(text, tmp_path):
    (tmp_path / "m.txt").write_text(text)
    expected = {(2020, 1): 0.4, (2020, 2): 0.3, (2021, 1): 0.5, (2021, 2): 0.2}
    assert old_m(tmp_path / "m.txt")["all fish"].to_dict() == expected


@pytest.mark.parametrize(
    "text, why",
    [
        ("age,M\n1,0.2\n1,0.3\n", "earlier row"),
        ("age,M\n1,0.2\n3,0.3\n", "skips"),
        ("age,M\n1,0.2\n2,\n", "no M at age 2"),
        ("age,M\n1,-0.2\n", "-0.2"),
        ("age,M,F\n1,0.2,0.3\n", "fishing"),
        ("age,low,high\n1,0.2,0.3\n", "does not read"),
        ("length,weight\n1,2\n", "does not read"),
    ],
)
def test_a_table_that_is_no_m_names_its_fault(text, why, tmp_path):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=why):
        old_m(tmp_path / "m.csv")


def test_a_table_in_memory_is_kept_with_the_result_and_each_sex_goes_with_its_own(tmp_path):
    table = pd.DataFrame({"age": [1, 2], "M male": [0.5, 0.4], "M female": [0.3, 0.2]})
    first = nm.recommend(assessment=table, tmax="F=18,M=13", seed=1, out=tmp_path)
    assert first.old_and_new.groupby("group")["assessment"].max().to_dict() == {"F": 0.3, "M": 0.5}
    for again in (nm.load(tmp_path), nm.run(tmp_path / "run.toml"), nm.run(tmp_path, ages=[3])):
        pd.testing.assert_frame_equal(again.old_and_new, first.old_and_new)


def test_a_result_keeps_its_old_m_when_the_model_is_gone(result, tmp_path):
    path = shutil.copy(nm.example("old_m.csv"), tmp_path)
    nm.run(result, assessment=path, out=tmp_path / "out")
    (tmp_path / "old_m.csv").unlink()
    assert (nm.run(tmp_path / "out", tmax=25).old_and_new["assessment"] == 0.25).all()


# The recipes, each to a document


def document(capsys, tmp_path, analysis, export):
    """The table of old and new M, once a model and its document are written."""
    out = tmp_path / "out"
    status, printed, _ = cli(capsys, *analysis, "--seed", 1, "--out", out, "--json")
    assert status == 0 and json.loads(printed)["old_and_new"]
    assert cli(capsys, "export", out, *export, "--out", tmp_path / "model")[0] == 0
    assert cli(capsys, "export", out, "--to", "document", "--out", tmp_path / "paper")[0] == 0
    assert list((tmp_path / "paper").glob("figure*old_and_new*.pdf"))
    return pd.read_csv(out / "old_and_new.csv")


@pytest.mark.slow
def test_a_casal2_benchmark_of_southern_blue_whiting(capsys, tmp_path):
    population = model("casal2/SBW_2019/population.csl2")
    analysis = ["recommend", nm.example(), "--by", "sex", "--caught-at", 0]
    export = ["--to", "casal2", "--into", population]
    table = document(capsys, tmp_path, [*analysis, "--assessment", population], export)
    assert table.groupby("group")["assessment"].mean().round(2).to_dict() == {"F": 0.19, "M": 0.21}
    assert set(table["age"]) == set(range(2, 16))


@pytest.mark.slow
def test_a_scaled_lorenzen_schedule_for_vermilion_snapper(capsys, tmp_path):
    control = model("ss3/vermillion_snapper/vermilion.ctl")
    analysis = "run --estimator lorenzen1996 --scale-to 0.25 --scale-ages 1,14".split()
    export = ["--to", "ss3", "--into", control]
    table = document(capsys, tmp_path, [*analysis, "--assessment", control], export)
    weight = (1 - np.exp(-0.3254 * (table["age"] + 0.5 + 0.7951))) ** 2.916
    shape = weight**-0.288
    np.testing.assert_allclose(table["median"], 0.25 * shape / shape[1:].mean(), rtol=1e-3)
    shutil.copy(control.with_suffix(".dat"), tmp_path / "model")
    np.testing.assert_allclose(old_m(tmp_path / "model" / control.name), table["median"], rtol=1e-5)


@pytest.mark.slow
def test_an_ices_m_by_year_for_blue_whiting(capsys, tmp_path):
    nm_dat, weights = model("sam/bluewhiting_nm.dat"), model("sam/bluewhiting_sw.dat")
    analysis = ["run", "--weights-at-age", weights, "--weight-unit", "kg", "--method-error", "off"]
    export = ["--to", "sam", "--into", nm_dat]
    table = document(capsys, tmp_path, [*analysis, "--assessment", nm_dat], export)
    grams = 1000 * np.loadtxt(weights, skiprows=5)
    np.testing.assert_allclose(table["median"], 3 * grams.ravel() ** -0.288, rtol=1e-6)
    assert (table["assessment"] == 0.2).all()


def test_growth_by_sex_steps_aside_for_ages_in_other_groups():
    ages = pd.read_csv(nm.example()).assign(area=["north", "south"] * 600)[["age", "area"]]
    result = nm.recommend(ages, by="area", assessment=nm.example("control.ss"))
    assert "K" not in result.draws and "growth-of-assessment" in codes(result.notes)
    assert "K" in nm.recommend(ages, assessment=nm.example("control.ss"), tmax="F=22,M=19").draws


def test_fish_of_one_sex_meet_only_that_sex_of_the_model():
    females = pd.read_csv(nm.example()).query("sex == 'F'")[["age", "sex"]]
    lingcod = model("ss3/lingcod_2021_north/ling_control.ss")
    result = nm.recommend(females, by="sex", assessment=lingcod)
    assert set(result.old_and_new["fish"]) == {"females"} and result.draws["Linf"].min() > 100


def test_half_a_typed_relation_is_never_completed_from_the_model():
    control = nm.example("control.ss")
    assert "lw_b" not in nm.recommend(assessment=control, lw_a=0.01).draws
    partly = nm.recommend(assessment=control, K=0.3)
    assert "Linf" not in partly.draws and "growth-of-assessment" in codes(partly.notes)
    assert "K" in nm.recommend(assessment=control, largest_fish=80).draws


def test_a_result_keeps_the_models_growth_when_it_is_run_again():
    first = nm.run(assessment=nm.example("control.ss"), seed=1)
    for again in (nm.run(first, ages=[2, 3]), nm.run(first, method_error="shared")):
        assert again.chosen.estimator == "recommended"
        pd.testing.assert_frame_equal(again.adult_m, first.adult_m)


def test_weights_are_not_taken_for_m():
    with pytest.raises(InputError, match="weights"):
        old_m(nm.example("simulated_weights.dat"))


def test_a_stored_result_opens_with_its_old_m():
    folder = ROOT / "tests" / "fixtures" / "format-2-assessment"
    assert_matches_csv(nm.load(folder).old_and_new, folder / "old_and_new.csv")


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"1": [0.5], "2": [0.3], "3": [0.2]}),
        pd.DataFrame({"year": [2001, 2002], "1": 0.5, "2": 0.3, "3": 0.2}),
        pd.DataFrame({"age": [1, 2, 3], "M": [0.5, 0.3, 0.2]}),
    ],
)
def test_rs_row_names_are_no_years(table, tmp_path):
    table.set_axis(table.index + 1).to_csv(tmp_path / "m.csv")
    pd.testing.assert_series_equal(old_m(tmp_path / "m.csv"), old_m(table))
