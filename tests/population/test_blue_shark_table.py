"""Table 2 and Equation 1 of Siegfried and Sansó (2009), as far as they can be reproduced."""

import numpy as np
import pytest

import natmort as nm

KG = [1.90, 4.23, 7.47, 11.48, 16.04, 20.96, 26.07, 31.22]
KG += [36.28, 41.17, 45.83, 50.20, 54.27, 58.03, 61.48, 64.62]
# In hundredths, at ages 1 to 16.
PETERSON_WROBLEWSKI = [16, 13, 12, 10, 10, 9, 8, 8, 8, 8, 7, 7, 7, 7, 7, 7]
LORENZEN = [25, 20, 17, 15, 13, 12, 12, 11, 11, 10, 10, 10, 9, 9, 9, 9]
MCGURK = [41, 31, 25, 21, 19, 17, 16, 15, 14, 13, 13, 12, 12, 12, 11, 11]
CHEN_WATANABE = [43, 34, 28, 25, 22, 20, 19, 18, 17, 17, 18, 20, 22, 24, 25, 26]


def hundredths(M):
    return np.round(100 * np.asarray(M)).tolist()


@pytest.fixture(scope="module")
def shark():
    return nm.simulate_population(runs=1, seed=1)


@pytest.fixture(scope="module")
def kg(shark):
    return shark["weight"].values / 1000


@pytest.fixture(scope="module")
def M(shark):
    return nm.score_estimators(shark, tmax=16, seed=1)["estimated_M"].sel(run=0)


def test_the_weights(kg):
    assert kg.round(2).tolist() == KG


@pytest.mark.parametrize(
    ("name", "printed", "within"),
    [
        ("hoenig_all", 0.27725, 5e-5),  # it gives 0.27729, so the fifth figure differs
        ("jensen_k", 0.195, 1e-12),
        ("jensen_tmat", 0.33, 1e-12),
        ("rikhter_efanov", 0.32, 0.005),
    ],
)
def test_the_constant_columns(M, name, printed, within):
    np.testing.assert_allclose(M.sel(estimator=name), printed, rtol=0, atol=within)


def test_the_hoenig_column_is_neither_of_the_text_s_own_equations(M):
    assert abs(3 / 16 - 0.27725) > 0.01
    assert abs(M.sel(estimator="hewitt_hoenig")[0] - 0.27725) > 0.01


@pytest.mark.parametrize(
    ("name", "grams_per_kg", "printed"),
    [("peterson_wroblewski", 200, PETERSON_WROBLEWSKI), ("lorenzen1996", 1000, LORENZEN)],
)
def test_two_weight_columns_take_kg_for_grams_and_are_divided_by_ten(
    M, name, grams_per_kg, printed
):
    exponent = {"peterson_wroblewski": 0.25, "lorenzen1996": 0.288}[name]
    from_grams = M.sel(estimator=name)
    assert hundredths(from_grams * grams_per_kg**exponent / 10) == printed
    assert (from_grams > 1.25 * np.array(printed) / 100).all()


def test_the_mcgurk_column_needs_an_exponent_that_is_not_in_equation_14(M, kg):
    assert hundredths(100 * 0.00526 * kg**-0.37) == MCGURK  # the exponent is fitted to the column
    # No unit or factor can mend the equation, since those leave this ratio as it is.
    equation_14 = M.sel(estimator="mcgurk1986_pw").values
    assert equation_14[0] / equation_14[-1] < 2.5 < 3.5 < 0.405 / 0.115


def test_the_chen_watanabe_column_holds_until_senescence(M):
    original = hundredths(M.sel(estimator="cw_original"))
    assert original[:10] == CHEN_WATANABE[:10]
    assert original[10:] == [16, 16, 15, 15, 15, 15]  # where the table rises from 18 to 26


def test_yield_is_the_weight_of_the_deaths_that_fishing_causes():
    shark = nm.simulate_population(F=0.2, selectivity=(140, 180), runs=1)
    alive = shark["equilibrium"].values
    F = 0.2 * shark["selectivity"].values
    share_caught = F / (F + shark["true_M"].values)
    expected = -np.diff(alive) * (share_caught * shark["weight"].values)[:-1]
    np.testing.assert_allclose(shark["equilibrium_yield"][:-1], expected)


def test_there_is_no_yield_without_fishing(shark):
    assert not shark["equilibrium_yield"].any()
