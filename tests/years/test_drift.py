"""Groups by several columns, and growth that drifts by year."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import fixed, quiet, warns_of

import natmort as nm
from natmort.errors import InputError
from natmort.growth.drift import Patterns, fill_missing_years
from natmort.growth.layout import lay_out
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup

SAMPLE = ["chain", "draw"]


def setup_of(fish, **options):
    with quiet():
        return Setup(fish, GrowthOptions(trust_ages=True, **options))


def test_groups_by_several_columns(survey):
    fish = survey.assign(area=np.where(survey["haul"] < 3, "north", "east"))
    by_area = setup_of(fish, by="sex, area").grouping
    assert by_area.labels == ["F, east", "F, north", "M, east", "M, north"] and not by_area.years
    by_year = setup_of(fish, by="year,sex,area").grouping
    assert by_year.series == by_area.labels and by_year.years == [2000, 2001, 2002, 2004, 2005]
    renamed = fish.rename(columns={"area": "sex,year"})
    assert setup_of(renamed, by="sex,year").groups == ["east", "north"]


def test_an_unsexed_fish_informs_both_sexes_of_its_own_year(survey):
    setup = setup_of(survey, by="sex,year")
    layout = lay_out(setup)
    terms = pd.DataFrame({"row": layout.rows.owner, "group": layout.state_group[layout.row_state]})
    for row, groups in terms.groupby("row")["group"]:
        fish = setup.rows.iloc[row]
        wanted = [fish["label"]] if fish["label"] else [f"{x}, {fish['year']}" for x in "FM"]
        assert [setup.groups[group] for group in groups] == wanted
    assert setup.rows["count"].sum() == len(survey)


@pytest.mark.parametrize(
    "change, options, words",
    [
        ({2004: "2004/05"}, {}, "year is '2004/05', which is not a year"),
        ({2004: 2004.5}, {}, "not a year"),
        ({2004: 20004}, {}, "from 2000 to 20004"),
        ({2002: 2000, 2004: 2000, 2005: 2001}, {}, "at least 3 years"),
        ({}, {"by": "sex,haul"}, "one column of years"),
        ({}, {"vary": ["t0"]}, "cannot be 't0'"),
    ],
)
def test_years_that_cannot_drift(survey, change, options, words):
    fish = survey.assign(year=survey["year"].map(lambda year: change.get(year, year)))
    with pytest.raises(InputError, match=words):
        setup_of(fish, **{"by": "year", "pooling": "random-walk"} | options)


def test_the_patterns_give_the_covariance_of_a_centred_walk():
    years = np.array([1990, 1991, 1995, 1996, 2003])
    patterns = Patterns.from_years(list(years))
    centring = np.eye(5) - 1 / 5
    walk = centring @ np.minimum.outer(years, years) @ centring
    np.testing.assert_allclose(
        patterns.shapes * patterns.variances @ patterns.shapes.T, walk, atol=1e-9
    )


@pytest.mark.parametrize("year_sd", [0.0, 0.15])
def test_years_with_no_fish_follow_the_conditional_normal(year_sd):
    n, years, logs = 40_000, np.array([1, 2, 6]), np.array([0.1, 0.3, -0.5])
    draws = xr.Dataset(
        {"K": (("chain", "draw", "year"), np.broadcast_to(np.exp(logs), (1, n, 3)))},
        {"year": years},
    )
    ones = xr.ones_like(draws["K"].isel(year=0, drop=True))
    draws = draws.assign(K_walk_sd=0.1 * ones, K_year_sd=year_sd * ones)
    filled = np.log(fill_missing_years(draws, {"K": "K"}, np.random.default_rng(1))["K"].values[0])

    every = np.arange(1, 7)  # a very wide prior on the level stands for its being free
    covariance = 1e4 + 0.01 * np.minimum.outer(every, every) + year_sd**2 * np.eye(6)
    known = years - 1
    gain = covariance[:, known] @ np.linalg.inv(covariance[np.ix_(known, known)])
    np.testing.assert_allclose(filled.mean(0), gain @ logs, atol=0.004)
    variance = np.diag(covariance - gain @ covariance[known])
    np.testing.assert_allclose(filled.var(0), variance, rtol=0.04, atol=1e-5)


def test_a_drift_is_recovered_and_the_missing_year_is_less_sure(drifted):
    Linf = drifted.fit.posterior["Linf"]
    truth = np.outer([60, 50], np.exp(0.04 * np.arange(6)))
    assert drifted.converged and list(Linf["year"]) == list(range(2000, 2006))
    np.testing.assert_allclose(Linf.median(SAMPLE), truth, rtol=0.03)
    sd = np.log(Linf).std(SAMPLE)
    assert (sd.sel(year=2003) > 1.5 * sd.drop_sel(year=2003).max("year")).all()
    assert drifted.fit.posterior["t0"].dims == ("chain", "draw", "group")


def test_m_follows_size_at_age_about_one_m_at_length(drifted):
    draws = drifted.draws
    length = draws["Linf"] * (1 - np.exp(-draws["K"] * (3 - draws["t0"])))
    wanted = draws["K"].mean("year") * (draws["Linf"].mean("year") / length) ** 1.5
    np.testing.assert_allclose(drifted.at_age["M_trait"].sel(age=3), wanted)
    assert np.ptp(drifted.at_length["M"].values, axis=3).max() < 1e-12


@pytest.mark.parametrize("options", [{"estimator": "recommended"}, {"scale_to": "recommended"}])
def test_the_years_of_each_sex_share_its_level(drifted, options):
    with quiet():
        m = nm.m_at_age(drifted, [3], tmax="F=18,M=13", **options)
    by_year = m["M"].median(SAMPLE).squeeze("age")
    assert (by_year.diff("year") < 0).all()  # as the fish grow larger
    adult = m["M_adult"].mean("year").median(SAMPLE).values
    assert adult[1] / adult[0] == pytest.approx(18 / 13, rel=0.1)


def test_its_files_have_a_year_column_and_open_again(drifted, drifted_folder):
    growth = pd.read_csv(drifted_folder / "growth.csv").set_index(["group", "year", "parameter"])
    median = float(drifted.fit.posterior["K"].sel(group="M", year=2003).median())
    assert growth.loc[("M", 2003, "K"), "median"] == pytest.approx(median)
    assert list(pd.read_csv(drifted_folder / "m_at_age.csv"))[:3] == ["group", "year", "age"]
    xr.testing.assert_allclose(nm.load(drifted_folder).at_age["M"], drifted.at_age["M"])


def test_plots_against_year(drifted):
    line, *_ = nm.plots.by_year(drifted, "Linf").lines
    medians = drifted.fit.posterior["Linf"].sel(group="F").median(SAMPLE)
    np.testing.assert_allclose(line.get_xydata(), np.c_[range(2000, 2006), medians])
    with pytest.raises(InputError, match="same in every year"):
        nm.plots.by_year(drifted, "t0")


def test_m_keeps_its_form_when_the_copula_joins_only_some_traits(drifted):
    copies = nm.fit_copula(drifted.fit, parameters=["Linf", "K", "t0"]).sample(100, seed=1)
    with quiet():
        m = nm.m_at_length(copies, [40], tmax="curve", estimator="charnov")
    assert np.ptp(m["M"].values, axis=3).max() < 1e-12 and "year" not in m["tmax"].dims


def test_a_long_gap_is_warned_of(survey):
    fish = survey.assign(year=survey["year"].replace(2005, 2050), sex="F")
    with warns_of("long-gap-in-years"):
        Setup(fish, GrowthOptions(by="year", pooling="random-walk", cluster="year,haul"))


def test_a_tmax_for_one_sex_serves_all_its_groups():
    groups = ["F, east", "F, north", "M, east"]
    draws = fixed(5).expand_dims(group=groups, axis=-1)
    m = nm.m_at_age(draws, [1], estimator="hamel_cope_tmax", tmax="F=18,M=13")
    np.testing.assert_allclose(m["M_trait"][0, 0, :, 0], 5.4 / np.array([18, 18, 13]))
