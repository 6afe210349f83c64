"""What reticulate sends for R's values. The manual's page on R is run in R itself."""

import sys

import numpy as np
import pandas as pd
import pytest
from helpers import STANDARD, fake_posterior, fixed, quiet, warns_of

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
    with warns_of("rows-left-out"):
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
    with warns_of("rows-left-out"):
        nullable = nm.read(frame.astype({"mature": bool}).convert_dtypes()).table
    pd.testing.assert_frame_equal(nullable.iloc[:, :3], plain.iloc[:, :3])


def test_a_logical_column_may_have_lost_its_nas(frame, in_r):
    with warns_of("r-logical-column") as texts:
        nm.read(frame.astype({"mature": bool}).assign(simulated=True, notes=False))
    assert "NA in mature as FALSE" in texts[0]


@pytest.mark.parametrize("na", EVERY_NA)
def test_na_is_a_value_not_given(na, in_r):
    expected = nm.recommend(tmax=20, seed=1).adult_m
    given = nm.recommend(tmax=20.0, K=na, taxon=na, direct_m=na, seed=1.0)
    pd.testing.assert_frame_equal(given.adult_m, expected)
    assert list(nm.published(Linf=60.0, K=na, n=5.0)) == ["Linf"]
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
    with warns_of("r-vector-has-no-names") as texts:
        nm.recommend(tmax=[18.0, 13.0, 15.0], seed=1)
    assert '"18;13;15"' in texts[0]
    with pytest.raises(InputError, match=r"use list\(\)"):
        nm.read(nm.example(), where="F")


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


def test_a_result_gives_the_chains_of_its_fit(result):
    table = nm.draws_table(result)
    assert table["K"].tolist() == result.fit.posterior["K"].values.ravel().tolist()
