"""A study of tags as a line of evidence for the recommended M."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
import tagged_fish
from helpers import ROOT, adult_m, cli, quiet, warns_of

import natmort as nm
from natmort.errors import InputError


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    fish = tagged_fish.histories(np.random.default_rng(1), p_dead=0.8, fish=300)
    nm.fit_telemetry(fish, searches_per_year=4, corpses_found=True, seed=1, out=out)
    return out


@pytest.fixture(scope="module")
def by_period():
    tags = tagged_fish.single_tags(np.random.default_rng(1), released=5000)
    stated = {"reporting": 0.6, "tag_survival": 1, "shedding": 0, "m_changes": 2018}
    return nm.fit_tags(tagged_fish.long_table(tags), **stated, seed=1)


def direct(result):
    table = result.adult_m
    return table[table["source"].str.startswith("direct")]


def test_a_folder_a_file_and_a_fit_give_their_median_and_log_sd(study):
    M = nm.load(study).posterior["M"].values
    expected = [np.median(M), math.hypot(np.log(M).std(), 0.3)]
    for given in (
        study,
        str(study / "tags.nc"),
        nm.load(study),
        [study, study],
        {"telemetry": study},
    ):
        line = direct(nm.recommend(tmax=20, direct_m=given, seed=1))
        assert line[["median", "log_sd"]].values.ravel() == pytest.approx(expected, rel=1e-3)
    at_age = nm.m_at_age(nm.published(K=0.2), [5], estimator="recommended", direct_m=nm.load(study))
    assert nm.load(study).posterior["M"].median() < at_age["M"].median() < 0.3


def test_the_result_holds_what_it_took(study, tmp_path, capsys):
    shutil.copytree(study, tmp_path / "tags")
    (tmp_path / "spec.toml").write_text("tmax = 20\nseed = 1\ndirect_m = 'tags'")
    assert cli(capsys, "recommend", tmp_path / "spec.toml", "--out", tmp_path / "out")[0] == 0
    shutil.rmtree(tmp_path / "tags")
    first = nm.load(tmp_path / "out")
    assert len(direct(first)) == 1 and "300 fish" in (tmp_path / "out" / "report.html").read_text(
        "utf-8"
    )
    assert nm.recommend(tmp_path / "out" / "run.toml").adult_m.equals(first.adult_m)
    assert nm.recommend(tmp_path / "out").adult_m.equals(first.adult_m)
    with pytest.raises(InputError, match="none of that name"):
        nm.recommend(tmp_path / "spec.toml")


def test_the_user_names_the_period_and_any_group(by_period):
    with pytest.raises(InputError, match="2015 to 2017, 2018 to 2020"):
        nm.recommend(direct_m=by_period)
    medians = by_period.posterior["M"].median(["chain", "draw"]).values
    found = [adult_m(nm.recommend(direct_m={year: by_period})) for year in (2016, 2018)]
    assert found == pytest.approx(medians, rel=1e-3)
    by_sex = direct(nm.recommend(tmax="F=20,M=15", direct_m={"F 2020": by_period}))
    assert by_sex["group"].tolist() == ["F"]
    with pytest.raises(InputError, match="2015 to 2017"):
        nm.recommend(direct_m={1990: by_period})


def test_a_conflict_with_the_ages_is_warned_of(study):
    ages = np.random.default_rng(1).geometric(1 - np.exp(-0.03), 1000)
    with warns_of("evidence-disagrees"):
        nm.recommend(pd.DataFrame({"age_years": ages}), exploitation="none", direct_m=study)


def test_what_is_no_study_or_did_not_converge_is_refused(study, run_folder, fit, tmp_path):
    with quiet():
        short = nm.fit_telemetry(
            nm.example("telemetry.csv"), searches_per_year=4, corpses_found=True, draws=20, seed=1
        )
    for given, named in ((run_folder, "holds no"), (fit, "no other"), (short, "not converge")):
        with pytest.raises(InputError, match=named):
            nm.recommend(tmax=20, direct_m=given)
    with pytest.raises(InputError, match="direct_m"):
        nm.recommend(study)
    with pytest.raises(InputError, match="direct_m"):
        nm.export.write(study, to="ss3", out=tmp_path)


def test_a_result_does_not_replace_the_study(study):
    with pytest.raises(InputError, match="tag study"):
        nm.recommend(direct_m=study, out=study)


def test_a_stored_study_opens():
    folder = ROOT / "tests" / "fixtures" / "format-2-tags"
    stored = nm.load(folder).posterior["M"]
    assert adult_m(nm.recommend(direct_m=folder)) == pytest.approx(np.median(stored), rel=1e-3)
