"""The recommended M from a file to an export."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import RELEASED, cli, codes, evidence, exported, quiet, real, some_fish, warns_of

import natmort as nm
from natmort.ages.counts import AgesRecord
from natmort.analysis.spec import Spec
from natmort.analysis.tables import readable
from natmort.core.draws import groups_of
from natmort.errors import InputError
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup
from natmort.workflows.stocks import direct_m_of_each, stocks_in, tmax_of_each

QUICK = {"seed": 1, "draws_from": "chains", "progress": False}
COLUMNS = ["source", "median", "low", "high", "log_sd", "weight"]


def surveyed(seed, M):
    stock = {"Linf": 60, "K": 0.25, "t0": -0.5, "tmat": 4, "steepness": 0.8}
    population = nm.simulate_population(**stock, M=M, runs=1, seed=seed)
    table = nm.survey(population, n=400, last_years=10, seed=seed).table
    return table[["age", "count"]].assign(length_cm=table["length"].round())


@pytest.fixture(scope="module")
def table():
    return pd.concat([surveyed(1, 0.25).assign(sex="F"), surveyed(2, 0.4).assign(sex="M")])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("recommended")


@pytest.fixture(scope="module")
def by_sex(table, folder):
    return nm.recommend(table, by="sex", exploitation="none", out=folder, **QUICK)


def test_its_interval_holds_the_m_of_a_simulated_stock(by_sex):
    rows = by_sex.adult_m.query("source == 'recommended'")
    assert (rows["low"] < [0.25, 0.4]).all() and (rows["high"] > [0.25, 0.4]).all()
    assert rows["median"].is_monotonic_increasing
    assert by_sex.warnings == ()


def test_run_and_m_at_age_give_the_same_numbers(by_sex):
    options = {"exploitation": "none", "seed": 1}
    again = nm.run(by_sex.fit, estimator="recommended", draws_from="chains", **options)
    pd.testing.assert_frame_equal(again.adult_m, by_sex.adult_m)
    direct = nm.m_at_age(by_sex.fit, by_sex.chosen.ages, estimator="recommended", **options)
    np.testing.assert_allclose(direct["M"], by_sex.at_age["M"])


def test_its_files_open_and_its_spec_repeats_it(by_sex, folder, tmp_path, capsys):
    saved = pd.read_csv(folder / "adult_m.csv")
    assert list(saved) == ["group", *COLUMNS]
    pd.testing.assert_frame_equal(nm.load(folder).adult_m, by_sex.adult_m)
    status, printed, _ = cli(capsys, "recommend", folder / "run.toml", "--json")
    assert status == 0
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(printed)["adult_m"]), saved, rtol=1e-6)


def test_the_printout_is_one_screen_with_the_answer_first(by_sex, capsys):
    lines = repr(by_sex).splitlines()
    assert lines[0].startswith("Recommended adult M") and lines[1].startswith("  females  0.")
    assert len(lines) <= 30 and max(map(len, lines)) <= 80
    typed = cli(
        capsys, "recommend", "--tmax", 20, "--direct-m", "tags=0.2+-0.1", "--direct-m", ".3+-.1"
    )
    assert typed[1].startswith("Recommended adult M: 0.2") and "direct: tags" in typed[1]
    assert "--direct-m" in typed[1] and len(typed[1].splitlines()) <= 24


def test_the_report_opens_with_each_sexs_answer(by_sex, folder):
    page = (folder / "report.html").read_text("utf-8")
    answer = page[page.index("<h2>The answer") : page.index("<h2>M at age and")]
    for row in by_sex.adult_m.query("source == 'recommended'").itertuples():
        assert f"<strong>{row.median:.2f}</strong>" in answer
    assert "females" in answer and "<img" in answer and "oldest fish" in answer
    assert "group M" not in page and "M at age for males." in page


@pytest.mark.parametrize("to", ["ss3", "casal2", "sam", "asap", "flr", "openmse", "lbspr", "csv"])
def test_every_export_takes_it(by_sex, tmp_path, to):
    needs = {"caught_at": 0.0, "group": "F"} | ({} if to == "lbspr" else {"ages": range(1, 13)})
    needs |= {"years": range(2000, 2003)} if to in ("sam", "asap", "flr") else {}
    needs |= {"ages": range(13), "young": "hold"} if to in ("ss3", "openmse") else {}
    assert len(exported(by_sex, tmp_path, to, **needs)) > 50


def test_an_exported_prior_is_the_recommended_one(by_sex, tmp_path):
    text = exported(by_sex, tmp_path, "ss3", m="prior")
    lines = [line.split() for line in text.splitlines() if "NatM" in line and line[0] != "#"]
    rows = by_sex.adult_m.query("source == 'recommended'")
    np.testing.assert_allclose([float(x[3]) for x in lines], np.log(rows["median"]), atol=0.002)
    np.testing.assert_allclose([float(x[4]) for x in lines], rows["log_sd"], atol=0.002)


def test_plots_and_survivorship_take_it(by_sex):
    labels = [x.get_text() for x in nm.plots.evidence(by_sex).get_yticklabels()]
    assert labels[0] == "Females" and labels.count("recommended") == 2
    life = nm.survivorship(by_sex, last_age=15)
    assert (life["survival"].isel(age=-1).median(("chain", "draw")).diff("group") < 0).all()


def test_another_estimator_sets_the_recommended_m_beside_its_own(result, run_folder):
    rows = pd.read_csv(run_folder / "adult_m.csv").set_index("source")
    assert rows.loc["this run: charnov", "log_sd"] == pytest.approx(
        np.log(result.at_age["M_adult"]).std()
    )
    first, *rest = repr(result).splitlines()
    assert first.startswith("Adult M by charnov: ") and "95% interval" in first
    assert f"recommended M is {rows.loc['recommended', 'median']:.2f}" in " ".join(rest)


@pytest.mark.slow
@pytest.mark.parametrize("plus_ages", ["drop", "keep"])
def test_a_plus_group_of_one_sex_is_known_and_survives_being_saved(table, tmp_path, plus_ages):
    table = table.reset_index(drop=True)
    oldest_two = table["age"].nlargest(2).index
    marked = table.assign(age=table["age"].astype(str))
    marked.loc[oldest_two, "age"] = "30+"
    with quiet():
        first = nm.recommend(marked, by="sex", plus_ages=plus_ages, out=tmp_path, **QUICK)
        again = nm.recommend(tmp_path / "run.toml", progress=False)
    log_sds = first.adult_m.query("source == 'ages'").set_index("group")["log_sd"]
    assert log_sds["F"] > log_sds["M"] == 0.45 and "plus-group" in codes(first.notes)
    pd.testing.assert_frame_equal(again.adult_m, first.adult_m)


def test_the_recorded_ages_are_as_read_and_know_the_design():
    def recorded(fish, **options):
        with quiet():
            return Setup(fish, GrowthOptions(**options)).ages().sample_ages

    fish = some_fish().table.rename(columns={"length": "length_cm"})
    fish["Jahr"] = np.arange(len(fish)) % 2
    assert recorded(fish, caught_at=0.6).by_group[""].ages == list(range(1, 21))
    assert recorded(fish, by="Jahr").groups_are_years
    assert recorded(fish, design="length-stratified").is_stratified
    assert not recorded(fish, selectivity=[10, 20]).has_upper_limit
    assert recorded(fish, selectivity=[50, 30]).has_upper_limit
    assert recorded(fish, max_length=200).has_upper_limit


@pytest.mark.slow
def test_a_batch_gives_each_stock_its_own_tmax(table, tmp_path, capsys):
    table.to_csv(tmp_path / "fish.csv", index=False)
    flags = ["--each", "sex", "--estimator", "recommended", "--tmax", "F=40,M=25", "--workers", 1]
    assert cli(capsys, "batch", tmp_path / "fish.csv", *flags, "--out", tmp_path / "out")[0] == 0
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert (summary["recommended_M"] / [5.4 / 40, 5.4 / 25]).between(1, 1.25).all()


def test_a_spec_of_another_estimator_loses_its_scaling_aloud(tmp_path):
    nm.run(None, values={"K": 0.2}, tmax=20, scale_to="then_nls", scale_ages=5, out=tmp_path)
    with warns_of("no-effect"):
        result = nm.recommend(tmp_path / "run.toml")
    pd.testing.assert_frame_equal(result.adult_m, nm.recommend(K=0.2, tmax=20).adult_m)


def test_a_fitted_trait_cannot_be_typed_too(fish_file):
    with pytest.raises(InputError, match="K is fitted to the fish.*priors"):
        nm.recommend(fish_file, k=0.2)


@pytest.mark.slow
def test_typed_values_load_no_pymc(tmp_path):
    code = (
        "import sys, natmort as nm;"
        f"nm.recommend(tmax='F=18,M=13', k=0.2, linf=60, t0=0, out={str(tmp_path)!r});"
        "assert not {'pymc', 'pytensor'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", code], check=True)
    assert (tmp_path / "differences.csv").exists()


def test_direct_estimates_alone_make_a_whole_result(tmp_path):
    nm.recommend(direct_m={"=tags": "0.21+-0.05"}, out=tmp_path, seed=1)
    again = nm.recommend(tmp_path / "run.toml")
    assert float(nm.load(tmp_path).at_age["M"].median()) == pytest.approx(0.21, rel=1e-3)
    assert again.adult_m["source"].tolist() == ["direct: =tags", "recommended"]


def test_a_released_result_gets_its_ages_from_its_fish(tmp_path):
    for folder in [path.parent for path in RELEASED.rglob("growth.nc")]:
        result = nm.load(folder)
        observed = groups_of(result.fit)["observed_data"].to_dataframe().dropna(subset="age")
        assert AgesRecord.of(result.draws).sample_ages.by_group[""].n == observed["count"].sum()
        as_stored = {"tmax": result.spec.tmax, "seed": result.spec.seed}
        with quiet():
            now = evidence(nm.m_at_age(result.draws, [5], estimator="recommended", **as_stored))
        stored = result.adult_m.query("source == 'recommended'")["median"]
        np.testing.assert_allclose(stored, now.query("source == 'recommended'")["median"], 0.01)


def test_gulf_of_alaska_perch_come_near_their_assessment():
    with quiet():
        result = nm.recommend(real("known_m/pacific_ocean_perch_gulf.csv"), **QUICK)
    rows = result.adult_m.set_index("source")["median"]
    assert rows["ages"] == pytest.approx(5.4 / 76.16 * np.exp(-0.25), rel=1e-3)
    assert rows["growth"] == pytest.approx(0.26, abs=0.01)
    assert rows["recommended"] == pytest.approx(rows["ages"] ** 0.902 * 0.26**0.098, rel=0.01)
    assert abs(np.log(rows["recommended"] / 0.0753)) < 0.45 / 2  # half of its own log-SD


def test_estimate_puts_its_answer_first_and_shows_no_molluscs_for_a_fish(capsys):
    printed = cli(capsys, "estimate", "--tmax", 20, "--k", 0.2)[1]
    assert printed.startswith("Recommended adult M: 0.2") and "mollusc" not in printed
    assert "hoenig_mollusc" in cli(capsys, "estimate", "--tmax", 20, "--taxon", "clam")[1]
    assert "hoenig_mollusc" in cli(capsys, "estimate", "--tmax", 20, "--json")[1]


def test_estimate_prints_what_it_will_export(capsys, tmp_path):
    typed = ["--tmax", 57, "--k", 0.1, "--linf", 60, "--t0", -1, "--lw-a", 0.01, "--lw-b", 3]
    schedule = ["--estimator", "lorenzen1996", "--scale-to", "then_nls", "--out", tmp_path]
    lines = cli(capsys, "estimate", *typed, *schedule)[1].splitlines()
    assert lines[0].startswith("Adult M by lorenzen1996, scaled to then_nls: 0.12 a year")


def test_estimate_takes_a_tmax_for_each_sex(capsys, tmp_path):
    status, printed, _ = cli(capsys, "estimate", "--tmax", "F=18,M=13", "--out", tmp_path)
    assert status == 0 and "females  0.30" in printed
    assert pd.read_csv(tmp_path / "prior.csv")["group"].tolist() == ["F", "M"]


def test_a_batch_gives_a_direct_estimate_to_the_stock_that_it_names(table):
    fish = nm.read(table)
    survey = list(stocks_in(fish, ["sex"]))
    spec = Spec(direct_m=["female=0.1+-0.02", "tags=0.3+-0.1"])
    assert list(direct_m_of_each(survey, spec).values()) == [
        ["0.1+-0.02", "tags=0.3+-0.1"],
        ["tags=0.3+-0.1"],
    ]


def test_a_batch_by_two_columns_takes_a_tmax_for_each_sex(table):
    fish = nm.read(table.assign(area=np.resize(["north", "south"], len(table))))
    survey = list(stocks_in(fish, ["sex", "area"]))
    assert list(tmax_of_each(survey, Spec(tmax="F=18,M=13")).values()) == ["18", "18", "13", "13"]
    one_by_one = Spec(tmax="F north=18,F south=17,M=13")
    assert list(tmax_of_each(survey, one_by_one).values()) == ["18", "17", "13", "13"]


def test_survivorship_runs_to_each_sexs_own_tmax():
    life = nm.survivorship(nm.recommend(tmax="F=18,M=13", seed=1))
    rows = nm.summary(life).set_index(["group", "age"])
    assert rows.loc[("F", 18), "median"] == pytest.approx(np.exp(-5.4 / 18 * 17), rel=0.02)
    legend = [text.get_text() for text in nm.plots.survivorship(life).get_legend().get_texts()]
    assert legend[2:] == ["Oldest age, 18 (females)", "Oldest age, 13 (males)"]


def test_the_label_of_a_direct_estimate_is_never_misread_silently():
    with pytest.raises(InputError, match="not in groups"):
        nm.recommend(tmax=20, direct_m="F=0.1+-0.02")
    with pytest.raises(InputError, match="one estimate at a time"):
        nm.recommend(tmax="F=18,M=13", direct_m="F=0.3+-0.02,M=0.4+-0.05")
    by_sex = "F=18,M=13"
    for tmax, label in [("north=18,south=13", "nort"), (by_sex, "F tagging"), (by_sex, "femal")]:
        with pytest.raises(InputError, match=label):
            nm.recommend(tmax=tmax, direct_m=f"{label}=0.3+-0.05")
    with warns_of():
        nm.recommend(tmax="F=18,M=13", direct_m="tagging=0.3+-0.05")


def test_the_recommended_m_is_used_where_it_may_not_belong(draws):
    with warns_of("estimator-out-of-range"):
        nm.recommend(tmax=30, taxon="oyster")
    with warns_of("estimator-out-of-range", "tmax-from-oldest-fish"):
        nm.m_at_age(draws, [1], scale_to="recommended", scale_ages=[0, "tmax"])
    with warns_of("inputs-disagree"):
        nm.m_at_age(draws, [1], estimator="recommended", tmax="p95")
    with warns_of():
        nm.m_at_age(draws, [1], estimator="recommended", tmax="p99.9")


def test_a_recommended_result_has_one_adult_m(by_sex):
    printed = by_sex.as_dict()
    checks = by_sex.at_age["M_adult"].median(("chain", "draw")).values
    assert checks == pytest.approx([level["median"] for level in printed["recommended"]], rel=2e-3)


def test_a_constant_has_an_sd_of_zero():
    table = pd.DataFrame([{"parameter": "K", "mean": 0.2, "sd": 2.8e-17}])
    assert readable(table).loc[0, "sd"] == "0"
