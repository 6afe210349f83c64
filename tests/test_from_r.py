"""What reticulate sends for R's values. The manual's page on R is run in R itself."""

import sys

import numpy as np
import pandas as pd
import pytest
from helpers import RELEASED, STANDARD, fake_posterior, fixed, notes_of, quiet, run_r, warns_of

import natmort as nm
from natmort.errors import InputError

INTEGER_NA = -2147483648
EVERY_NA = [True, np.nan, INTEGER_NA, "NA"]  # logical, double, integer, character


@pytest.fixture
def in_r(monkeypatch):
    monkeypatch.setitem(sys.modules, "rpycall", sys)


@pytest.fixture
def frame():
    return pd.read_csv(nm.example("survey.csv")).head(200).astype({"age": "int32", "haul": "int32"})


def test_an_integer_na_is_missing(frame):
    frame.loc[:4, ["age", "haul"]] = INTEGER_NA
    fish = nm.read(frame)
    assert fish.n_fish == 195 and fish.table["haul"].isna().sum() == 5


def test_a_factor_is_read_by_its_labels(frame):
    factors = frame.assign(age=frame["age"].astype(str), sex=frame["sex"].mask(frame.index < 5))
    fish = nm.read(factors.astype({"age": "category", "sex": "category"}))
    assert fish.table["age"].tolist() == frame["age"].tolist()


def test_nullable_columns_are_read_as_plain_ones(frame, in_r):
    frame.loc[:4, "length_cm"] = np.nan
    with quiet():
        plain = nm.read(frame).table
    with notes_of("rows-read"):
        nullable = nm.read(frame.astype({"mature": bool}).convert_dtypes()).table
    pd.testing.assert_frame_equal(nullable.iloc[:, :3], plain.iloc[:, :3])


def test_a_logical_column_may_have_lost_its_nas(frame, in_r):
    with warns_of("lost-from-r") as texts:
        nm.read(frame.astype({"mature": bool}).assign(simulated=True, notes=False))
    assert "NA in mature as FALSE" in texts[0]


@pytest.mark.parametrize("na", EVERY_NA)
def test_na_is_a_value_not_given(na, in_r):
    expected = nm.recommend(tmax=20, seed=1).adult_m
    given = nm.recommend(tmax=20.0, K=na, taxon=na, direct_m=na, seed=1.0)
    pd.testing.assert_frame_equal(given.adult_m, expected)
    assert list(nm.published(Linf=60.0, K=na, n=5.0)) == ["Linf"]
    assert nm.example(name=na) == nm.example()
    assert "tmax" not in nm.estimate(K=0.2, tmax=na)
    assert list(nm.run(None, values={"tmax": 20.0, "K": na}).spec.values) == ["tmax"]


def test_true_is_still_true_for_a_switch_and_a_slip_is_still_refused(in_r):
    assert "M_year" in nm.m_at_age(fixed(), [1.0], yearly=True)
    with pytest.raises(InputError, match="Did you mean 'tmax'"):
        nm.m_at_age(fixed(), [1.0], tmx=np.nan)


def test_in_python_a_nan_is_refused():
    with pytest.raises(InputError):
        nm.recommend(tmax=20, K=np.nan)


def test_a_vector_in_place_of_a_named_list(in_r):
    ages = [18.0, 13.0, 15.0]
    direct = ["0.2+-0.05", "0.3+-0.05"]
    for options in ({"tmax": ages}, {"values": {"tmax": ages}}, {"tmax": 20, "direct_m": direct}):
        with warns_of("lost-from-r"):
            nm.recommend(seed=1, **options)
    for call in (
        lambda: nm.read(nm.example(), where="F"),
        lambda: nm.simulate([60.0, 0.2], [1]),
        lambda: nm.combine(nm.estimate(tmax=20), method="mixture", weights=[0.9, 0.1]),
    ):
        with pytest.raises(InputError, match=r"give names with list\(\)"):
            call()


def test_an_na_in_place_of_the_ages_is_not_age_1(in_r):
    draws = nm.published(**STANDARD, tmax=20)
    assert nm.m_at_age(draws, True)["age"].equals(nm.m_at_age(draws)["age"])


def test_a_time_that_may_have_changed_its_day(frame, in_r):
    with warns_of("lost-from-r"):
        nm.read(frame.assign(date=pd.Timestamp("2019-12-31 23:00")))
    with warns_of():
        nm.read(frame.assign(date=pd.Timestamp("2020-01-01")))


def test_counts_as_rs_table_gives_them(frame):
    counts = pd.crosstab(frame["age"].astype(str), frame["length_cm"].astype(str)).stack()
    table = counts.reset_index(name="Freq").astype({"age": "category", "length_cm": "category"})
    with quiet():
        assert nm.read(table).overview()["age_mean"] == pytest.approx(frame["age"].mean())


@pytest.mark.slow
@pytest.mark.parametrize("nullable", ["TRUE", "FALSE"])
def test_in_r_itself(nullable, monkeypatch):
    monkeypatch.setenv("RETICULATE_PYTHON", sys.executable)
    code = f"""
    options(reticulate.pandas_use_nullable_dtypes = {nullable})
    nm <- reticulate::import("natmort")
    fish <- nm$read(data.frame(
      age = c(1L, NA, 3L), length_cm = factor(c(20, 30, 45)), sex = c("F", "M", NA)
    ))
    result <- nm$recommend(tmax = list(F = 18, M = 13), K = NA, ages = 5, seed = 1)
    adult <- subset(result$adult_m, source == "recommended")
    at_age <- nm$summary(result$at_age)
    draws <- posterior::as_draws_rvars(nm$draws_table(result$at_age))
    curve <- nm$published(Linf = 60, K = 0.2, n = 1)
    own <- reticulate::py_func(function(L, Linf, K) K * Linf / L)
    by_own <- nm$m_at_length(curve, 30, estimator = own, method_error = "off")
    cat(
      fish$n_fish, sum(fish$table$length), sum(is.na(fish$table$sex)),
      adult$median[adult$group == "F"], at_age$median[at_age$group == "M"],
      median(draws$M["M", "age_5"]), nm$summary(by_own)$median,
      is.character(nm$estimators$table()$id)  * 1
    )
    """
    expected = [2, 95, 1, 5.4 / 18, 5.4 / 13, 5.4 / 13, 0.4, 1]
    assert run_r(code, "reticulate") == pytest.approx(expected, rel=0.01)


def test_doubles_serve_for_whole_numbers():
    model = {"errors": "lognormal", "spread": "constant"}
    assert nm.simulate(STANDARD | {"sigma": 0.1}, [1.0, 2.0], n=9.0, seed=1.0, **model).n_fish == 9
    draws = nm.fit_copula(fake_posterior()).sample(50.0, seed=1.0)
    life = nm.survivorship(draws, first_age=1.0, last_age=5.0, cohort=100.0, seed=1.0)
    assert life["alive"].shape == (1, 50, 5)
    stock = nm.simulate_population(runs=2.0, years=5.0, last_age=16.0, like="blue_shark", seed=1.0)
    assert nm.survey(stock, n=30.0, run=1.0, last_years=2.0).n_fish == 30


def test_a_table_of_draws_keeps_each_draw_in_its_chain_and_place():
    draws = fake_posterior(5).expand_dims(group=["F, north", "M, north"], axis=-1)
    m = nm.m_at_age(draws.assign(K=draws["K"] * [1, 2]), [1, 2.5], seed=1)
    table = nm.draws_table(m).set_index([".chain", ".iteration"])
    assert table[".draw"].tolist() == list(range(1, 21))
    one = m.sel(chain=2, draw=3, group="M, north", age=2.5)
    assert table.loc[(3, 4), ["M[M_north,age_2.5]", "K[M_north]"]].tolist() == [one["M"], one["K"]]


def test_a_result_gives_the_chains_of_its_fit():
    result = nm.load(RELEASED.with_name("8641e62") / "by_sex")
    table = nm.draws_table(result)
    chains = result.fit.posterior["K"].sel(group="F")
    assert table["K[F]"].tolist() == chains.values.ravel().tolist()
