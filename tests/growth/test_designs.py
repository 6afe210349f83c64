"""Each design's likelihood against the same one written plainly, then a few real fits."""

import numpy as np
import pandas as pd
import pytest
from helpers import exported, fixed, numbers_in, pointwise, quiet, real
from scipy import integrate, special, stats

import natmort as nm
from natmort.errors import InputError, NatmortWarning
from natmort.growth.curves import CURVES
from natmort.growth.model import GrowthModel
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup

MODEL = {"errors": "lognormal", "spread": "constant"}
AGES = np.arange(1, 5)
SMALL = pd.DataFrame(
    {"age": [1, 2, 2, 3, 4, np.nan, np.nan], "length_cm": [20, 22, 25, 31, 36, 22, 30]}
)
SHARE = np.exp(-0.3 * AGES) / np.exp(-0.3 * AGES).sum()


def law(age):
    return stats.lognorm(0.1, scale=60 * (1 - np.exp(-0.2 * (np.asarray(age) + 0.5))))


def likelihood(fish=SMALL, **options):
    """Each row, and its likelihood for the standard fish under Z = 0.3."""
    with quiet():
        setup = Setup(fish, GrowthOptions(priors={"t0": (-1, 0)}, **MODEL, **options))
    draws = fixed(scatter=0.1, age_slope=-0.3).assign(
        age_steps=(("chain", "draw", "i"), np.zeros((1, 1, 3)))
    )
    model = GrowthModel(setup)
    return setup.rows, np.exp(pointwise(model, draws)[0, 0])


def survey(n=20_000, seed=1):
    rng, ages = np.random.default_rng(seed), np.arange(1, 16)
    age = rng.choice(ages, n, p=np.exp(-0.3 * ages) / np.exp(-0.3 * ages).sum())
    return pd.DataFrame({"age": age, "length_cm": law(age).rvs(random_state=rng).round()})


def stratified(fish):
    return fish.assign(age=fish["age"].where(fish.groupby("length_cm").cumcount() < 20))


def test_stratified_with_and_without_the_unaged():
    rows, found = likelihood(design="length-stratified")
    joint = SHARE * law(AGES).pdf(rows["length"].values[:, None])
    own = (joint * (rows["age"].values[:, None] == AGES)).sum(1)
    np.testing.assert_allclose(found, np.where(rows["age"].isna(), joint.sum(1), own))
    _, given_length = likelihood(SMALL.dropna(), design="length-stratified")
    np.testing.assert_allclose(given_length, (own / joint.sum(1))[:5])


@pytest.mark.parametrize("counts, extra", [("unaged", []), ("all", [20, 22, 25, 31, 36])])
def test_a_separate_length_frequency_is_the_same_as_blank_ages(counts, extra):
    measured = pd.DataFrame({"length_cm": [22, 30, *extra]})
    options = {
        "design": "length-stratified",
        "length_frequency": measured,
        "frequency_counts": counts,
    }
    np.testing.assert_allclose(
        likelihood(SMALL.dropna(), **options)[1], likelihood(design="length-stratified")[1]
    )


def test_ageing_error_a_limit_and_a_time_of_capture_combine():
    rows, found = likelihood(ageing_cv=0.2, min_length=19.5, max_length=40.5, caught_at=0.25)
    read, y = (rows[name].values[:, None] for name in ("age", "length"))
    reading = stats.norm(AGES, 0.2 * AGES)
    chance, size = reading.cdf(read + 0.25) - reading.cdf(read - 0.75), law(AGES + 0.25)
    wanted = SHARE * chance * size.pdf(y) / (size.cdf(40.5) - size.cdf(19.5))
    np.testing.assert_allclose(found, wanted.sum(1), rtol=1e-3)


def test_a_class_that_a_limit_cuts_through_is_left_out_aloud():
    with pytest.warns(NatmortWarning, match="1 fish were left out.* 1 wide"):
        setup = Setup(SMALL.dropna(), GrowthOptions(min_length=20))
    assert (setup.design.selection.low, setup.rows["length"].min()) == (20.5, 22)


def test_selectivity():
    rows, found = likelihood(selectivity=(25, 32))

    def selected(y, age):
        return special.expit(np.log(19) * (y - 25) / 7) * law(age).pdf(y)

    wanted = [
        selected(r.length, r.age) / integrate.quad(selected, 5, 80, r.age)[0]
        for r in rows.itertuples()
    ]
    np.testing.assert_allclose(found, wanted, rtol=1e-4)


def test_with_no_error_and_no_limit_each_is_the_plain_fit(tmp_path):
    rows, plain = likelihood()
    for options in ({"min_length": 0.01, "max_length": 1e4}, {"ageing_cv": 0}, {"caught_at": 0}):
        np.testing.assert_allclose(likelihood(**options)[1], plain, rtol=1e-4)
    pd.DataFrame(np.eye(4), AGES, AGES).rename_axis("true_age").to_csv(tmp_path / "m.csv")
    np.testing.assert_allclose(
        likelihood(ageing_matrix=tmp_path / "m.csv")[1], plain * SHARE[rows["age"].astype(int) - 1]
    )


def test_the_work_does_not_grow_with_finely_measured_fish():
    fish = survey(50_000)
    fish["length_cm"] += np.random.default_rng(0).uniform(-0.5, 0.5, len(fish))
    assert len(Setup(fish, GrowthOptions(ageing_cv=0.1)).rows) < 700


def test_two_readers_give_the_cv():
    fish, rng = survey(3000), np.random.default_rng(0)
    first, second = (fish["age"].values * rng.normal(1, 0.12, (2, 3000))).round()
    with quiet():
        setup = Setup(
            fish.assign(age=first, other=second), GrowthOptions(second_reader_col="other")
        )
    assert float(setup.design.description[0].split("CV of ")[1].split(",")[0]) == pytest.approx(
        0.12, abs=0.006
    )


def test_a_file_that_looks_stratified_and_lacks_the_unaged_fish_is_flagged():
    fish = nm.read(stratified(survey()).dropna(), trust_ages=True)
    with pytest.warns(NatmortWarning, match="looks length-stratified"):
        Setup(fish, GrowthOptions())
    assert not Setup(fish, GrowthOptions(design="random")).warnings


@pytest.mark.slow
def test_a_corrected_run_with_groups_finds_the_truth_that_a_naive_one_misses(tmp_path):
    fish = stratified(survey())
    fish["sex"] = np.where(
        fish["age"].isna(), "U", np.random.default_rng(0).choice(["F", "M"], len(fish))
    )
    with quiet():
        options = {"design": "length-stratified", "naive": True, "by": "sex", "vary": ["Linf"]}
        nm.run(fish, out=tmp_path, seed=1, copula_draws=500, draws=500, **options, **MODEL)
    result = nm.load(tmp_path)
    assert result.converged and result.draws["K"].median() == pytest.approx(0.2, rel=0.06)
    assert result.naive.posterior["K"].median() < 0.18
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "stratified by length" in page and "beside the naive one" in page
    assert "No rows were left out" in page


@pytest.mark.slow
def test_the_month_of_capture_moves_t0_and_the_exports_keep_its_clock(tmp_path):
    with quiet():
        fish = nm.read(real("fish/blue_whiting_celtic.csv"))
        plain, dated = (nm.fit_growth(fish, seed=1, **x) for x in ({}, {"month_col": "month"}))
        M = [nm.m_at_age(fit, [1], seed=1) for fit in (plain, dated)]
    assert dated.posterior["t0"].mean() - plain.posterior["t0"].mean() == pytest.approx(
        0.9, abs=0.06
    )
    assert dated.posterior["Linf"].mean() / plain.posterior["Linf"].mean() == pytest.approx(
        1, abs=0.01
    )
    rows = [
        numbers_in(exported(m, tmp_path, "asap", ages=range(4), years=[2020], caught_at=when))
        for m, when in zip(M, (0.88, None), strict=True)
    ]
    np.testing.assert_allclose(*rows, rtol=0.03)
    with pytest.raises(InputError, match="twice"):
        exported(M[1], tmp_path, "asap", ages=range(4), years=[2020], caught_at=0.88)


@pytest.mark.parametrize(
    "date", ["2020-10-20", "20/10/2020", "10/20/2020", "20-Oct-20", "2020-10-20 08:30:00"]
)
def test_dates_count_from_the_birthday(date):
    rows, _ = likelihood(SMALL.dropna().assign(day=date), date_col="day", birthday="07-01")
    assert rows["age"][0] == pytest.approx(1 + 3.5 / 12)


@pytest.mark.parametrize(
    "columns, options, words",
    [
        ({}, {"min_length": 21}, "Row 1 .* below min_length"),
        (
            {},
            {"ageing_matrix": pd.DataFrame(np.diag([1, 0.9, 1, 1]), AGES, AGES)},
            "true age 2 sums to 0.9",
        ),
        ({}, {"ageing_matrix": pd.DataFrame(np.eye(3), AGES[:3], AGES[:3])}, "Row 5 .* rules out"),
        ({"day": ["2020-01-31"] * 2 + ["soon"] * 5}, {"date_col": "day"}, "Row 3 .* not a date"),
        ({"day": "03/04/2020"}, {"date_col": "day"}, "day or the month first"),
        ({"month": 13}, {"month_col": "month"}, "not a month"),
        ({"age": SMALL["age"] + 0.5}, {"caught_at": 0.5}, "count twice"),
        (
            {"age": SMALL["age"] + 0.5},
            {"ageing_cv": 0.1},
            "cannot be combined with fractional ages",
        ),
        ({}, {"ageing_cv": 15}, "a fraction"),
        ({}, {"ageing_cv": 0.1, "second_reader_col": "x"}, "only one"),
    ],
)
def test_bad_designs(columns, options, words):
    with pytest.raises(InputError, match=words):
        likelihood(SMALL.assign(**columns), **options)


def test_a_true_age_that_has_no_length_yet_drops_out_of_the_sum():
    matrix = pd.DataFrame(np.eye(5), range(5), range(5))
    matrix.loc[0] = [0.5, 0.5, 0, 0, 0]
    options = GrowthOptions(curve="richards", ageing_matrix=matrix, priors={"t_inflection": (0, 1)})
    with quiet():
        model = GrowthModel(Setup(SMALL.dropna(), options))
    draws = model.builder.prior_draws(np.random.default_rng(0), 1, 300)
    at_0, at_1 = (CURVES["richards"].length(draws, age).values[0] for age in (0.0, 1.0))
    is_unborn = (at_0 == 0) & (at_1 > 0)
    assert is_unborn.any() and np.isfinite(pointwise(model, draws)[0, is_unborn]).all()
