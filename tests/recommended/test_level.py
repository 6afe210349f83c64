"""The level of the recommended M, against the recipe worked by hand."""

import re

import numpy as np
import pytest
from helpers import adult_mean, charnov, evidence, fixed, quiet, warns_of, with_ages
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import natmort as nm
from natmort.errors import InputError
from natmort.mortality.record import MortalityRecord

AGES = np.arange(1, 21)


def recommended(draws, **options):
    return nm.m_at_age(draws, [5], estimator="recommended", seed=1, **options)


def table(draws, **options):
    return evidence(recommended(draws, **options))


def t1000(ages):
    x = np.sort(ages)
    i = np.arange(1000, x.size + 1)
    log_ways = special.gammaln(i) - special.gammaln(i - 999) - special.gammaln(1000)
    log_all = special.gammaln(x.size + 1) - special.gammaln(x.size - 999) - special.gammaln(1001)
    return x[999:] @ np.exp(log_ways - log_all)


def adult_charnov(last):
    return adult_mean(charnov, -0.5 + np.log(3) / 0.2, last)


def joined(first, second, sd1, sd2, r):
    """The median and log-SD of two estimates, under the weights with a ridge of 0.01."""
    shared = r * sd1 * sd2
    w = (sd1**2 + 0.01 - shared) / (sd1**2 + sd2**2 + 0.02 - 2 * shared)
    variance = ((1 - w) * sd1) ** 2 + (w * sd2) ** 2 + 2 * w * (1 - w) * shared
    return pytest.approx([first ** (1 - w) * second**w, variance**0.5], rel=1e-3)


def level(rows):
    return rows.loc["recommended", ["median", "log_sd"]].tolist()


@pytest.mark.parametrize(
    ("exploitation", "d"),
    [(None, 0.25), ("none", -0.2), ("light", 0.15), ("moderate", 0.35), ("heavy", 0.75)],
)
def test_ages_and_growth_are_joined_as_the_recipe_says(draws, counts, exploitation, d):
    rows = table(draws, exploitation=exploitation)
    from_ages = 5.4 / t1000(np.repeat(AGES, counts)) * np.exp(-d)
    assert rows.loc["ages", "median"] == pytest.approx(from_ages)
    sd = 0.35 if exploitation else 0.45
    assert level(rows) == joined(from_ages, adult_charnov(20), sd, 0.75, 0.5)
    assert rows.loc["catch curve", "weight"] == 0
    assert rows.loc["catch curve", "median"] == pytest.approx(0.3, rel=0.06)


def test_m_under_heavy_fishing_is_given_when_fishing_is_not_stated(draws):
    (unstated,) = MortalityRecord.of(recommended(draws)).recommended
    (heavy,) = MortalityRecord.of(recommended(draws, exploitation="heavy")).recommended
    assert unstated.by_exploitation["heavy"] == pytest.approx(heavy.median)
    assert not heavy.by_exploitation


@pytest.mark.parametrize(("borrowed", "sd"), [(False, 0.5), (True, 0.75)])
def test_a_typed_tmax_takes_the_place_of_the_ages(draws, borrowed, sd):
    rows = table(draws, tmax=30, tmax_from_other_stock=borrowed)
    assert level(rows) == joined(5.4 / 30, adult_charnov(30), sd, 0.75, 0.5)
    assert rows.loc["ages", "weight"] == 0


def test_an_uncertain_tmax_widens_its_line():
    rows = table(nm.published(tmax="lognormal(20, 0.3)", seed=1))
    assert level(rows) == pytest.approx([0.27, np.hypot(0.5, 0.3)], rel=0.005)


@pytest.mark.parametrize("rule", ["p99", "top5", "oldest"])
def test_a_rule_takes_the_place_of_t1000(draws, counts, rule):
    ages = np.repeat(AGES, counts)
    by_numpy = {"p99": np.quantile(ages, 0.99, method="inverted_cdf"), "top5": ages[-5:].mean()}
    age = by_numpy.get(rule, 20)
    rows = table(draws, tmax=rule)
    assert rows.loc["ages", ["median", "log_sd"]].tolist() == pytest.approx(
        [5.4 / age * np.exp(-0.25), 0.45]
    )
    assert "tmax" not in rows.index


def test_under_a_hundred_fish_count_for_less():
    assert table(with_ages(fixed(), AGES, 4)).loc["ages", "log_sd"] == 0.55
    assert table(with_ages(fixed(), AGES, 5)).loc["ages", "log_sd"] == 0.45


def test_direct_estimates_share_an_error_and_are_independent_of_the_rest():
    sd = np.hypot(0.25, 0.3)
    beside_tmax = table(nm.published(tmax=20), direct_m="0.2+-0.05")
    assert level(beside_tmax) == joined(0.27, 0.2, 0.5, sd, 0)
    many = nm.recommend(direct_m=["0.2+-0.05"] * 50).adult_m.set_index("source")
    assert level(many) == pytest.approx([0.2, np.hypot(0.25 / 50**0.5, 0.3)])


def test_a_direct_estimate_that_is_labelled_with_a_group_serves_it_alone():
    rows = nm.recommend(tmax="F=20,M=20", direct_m={"females": "0.15+-0.03"}).adult_m
    assert rows["source"][rows["group"] == "F"].tolist() == [
        "tmax",
        "direct: females",
        "recommended",
    ]
    assert rows["source"][rows["group"] == "M"].tolist() == ["tmax", "recommended"]


def test_sharks_take_dureuils_formula_and_a_taxon_takes_its_relatives_growth(draws):
    rows = table(draws, tmax=20, taxon="shark")
    assert rows.loc["tmax", "median"] == pytest.approx(0.19351, rel=1e-4)
    by_relatives = nm.estimate(draws, taxon="Sebastes", estimators=["taxon_growth"])
    growth = table(draws, taxon="Sebastes").loc["growth", "median"]
    assert growth == pytest.approx(by_relatives["point"].item())


def test_maturity_counts_only_when_there_is_nothing_else():
    assert table(nm.published(tmat=4, K=0.2)).loc["maturity", "weight"] == 0
    with warns_of("estimator-out-of-range"):
        assert level(table(nm.published(tmat=4)))[0] == pytest.approx(1.65 / 4)


@pytest.mark.parametrize(
    ("sample", "said"),
    [
        ({"ages": [20, 30, 40, 50, 60], "counts": [90, 60, 40, 30, 70]}, r"plus group, 60\+"),
        ({"ages": [30, 45, 60], "counts": [300, 9, 99], "plus_age": 60}, r"plus group, 60\+"),
        ({"ages": [10, 50, 60], "counts": 6}, "need 20 fish"),
    ],
)
def test_without_usable_ages_growth_is_capped_by_the_oldest_age(sample, said):
    with warns_of("ages-not-used") as texts:
        rows = table(with_ages(fixed(), **sample))
    assert level(rows) == pytest.approx([5.4 / 60, 0.75])
    assert "ages" not in rows.index and "capped" in texts[0] and "tmax" in texts[0]
    assert re.search(said, texts[0])


def test_a_tmax_cures_a_plus_group():
    rows = table(with_ages(fixed(), [3, 6, 9], [300, 100, 200], plus_age=9), tmax=25)
    assert level(rows) == joined(5.4 / 25, adult_charnov(25), 0.5, 0.75, 0.5)


@pytest.mark.parametrize(("K", "has_upper_limit"), [(0.06, False), (0.2, True)])
def test_a_sample_that_misses_old_fish_keeps_its_weights_and_widens(counts, K, has_upper_limit):
    draws = with_ages(fixed(K=K), AGES, counts, has_upper_limit=has_upper_limit)
    with warns_of("old-fish-missed"):
        rows = table(draws)
    assert level(rows)[1] == pytest.approx(0.75)
    assert rows.loc["ages", "weight"] == pytest.approx(0.902, abs=0.001)
    assert level(table(draws, tmax=30))[1] < 0.5


def test_a_doubtful_age_is_named_with_the_m_without_it(draws, counts):
    with warns_of("oldest-fish-stands-out") as texts:
        recommended(with_ages(fixed(), [*AGES, 35], [*counts, 1]))
    assert f"{level(table(draws))[0]:.2f}" in texts[0]


def test_evidence_that_disagrees_is_said_to(draws):
    with warns_of("evidence-disagrees") as texts:
        recommended(draws, direct_m="tags=0.02+-0.002")
    assert "0.020 from direct: tags" in texts[0]


def test_what_would_narrow_it_is_what_would():
    draws = nm.published(K=0.2, Linf=60)
    (record,) = MortalityRecord.of(recommended(draws)).recommended
    with_each = [table(draws, direct_m="0.3+-0.06"), table(draws, tmax=20)]
    assert list(record.would_narrow.values()) == pytest.approx([level(x)[1] for x in with_each])


@pytest.mark.slow
@given(st.lists(st.integers(0, 40), min_size=3, max_size=150), st.floats(0.03, 1.5))
def test_any_ages_give_weights_that_sum_to_one_and_an_m_within_the_evidence(ages, K):
    with quiet():
        rows = table(with_ages(fixed(K=K), [*ages, 1]))
    lines = rows.drop("recommended").query("weight > 0")
    assert lines["weight"].sum() == pytest.approx(1)
    cap = np.inf if "ages" in rows.index else 5.4 / max(*ages, 1)
    assert min(lines["median"].min(), cap) * 0.999 < level(rows)[0] < lines["median"].max() * 1.001


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({}, "at least one typed value"),
        ({"Linf": 60}, "too little to go on"),
        ({"direct_m": 0.21}, r"no SD.*0.21\+-0.05"),
        ({"direct_m": "tagging=0.21"}, "no SD"),
        ({"direct_m": (0.21, 0.05)}, "no SD"),
        ({"direct_m": "-0.2+-0.1"}, "above 0"),
        ({"direct_m": "lots"}, "cannot be"),
        ({"tmax": 20, "exploitation": "hevy"}, "heavy"),
        ({"tmax": 20, "estimator": "charnov"}, "scale_to recommended"),
        ({"tmax": 20, "scale_to": 0.2}, "use run"),
        ({"tmax": 20, "method_error": "independent"}, "shared"),
        ({"tmax": "p99.9"}, "needs the ages"),
    ],
)
def test_bad_input_names_its_cure(options, cure):
    with pytest.raises(InputError, match=cure):
        nm.recommend(**options)


def test_options_that_change_nothing_are_said_to(draws):
    for options in ({"tmax": 25, "exploitation": "heavy"}, {"tmax_from_other_stock": True}):
        with warns_of("no-effect"):
            recommended(draws, **options)
    with warns_of("no-effect") as texts:
        beside = nm.m_at_age(draws, [5], exploitation="light")
    assert "only on the recommended M" in texts[0]
    assert level(evidence(beside)) == level(table(draws, exploitation="light"))


@pytest.mark.parametrize("slips", [[60, 61], [99, 99, 99], [55, 99]])
def test_several_mistyped_ages_do_not_hide_one_another(draws, counts, slips):
    with warns_of():
        rows = table(with_ages(fixed(), [*AGES, *slips], [*counts, *[1] * len(slips)]))
    assert rows.loc["ages", "median"] == table(draws).loc["ages", "median"]


@pytest.mark.parametrize("slips", [[40, 41], [45, 99]])
def test_several_doubtful_ages_do_not_hide_one_another(draws, counts, slips):
    with warns_of("oldest-fish-stands-out", *["evidence-disagrees"] * (99 in slips)) as texts:
        recommended(with_ages(fixed(), [*AGES, *slips], [*counts, *[1] * len(slips)]))
    assert f"{level(table(draws))[0]:.2f}" in texts[0]


def test_the_last_year_class_of_a_short_life_is_no_slip():
    with warns_of():
        recommended(with_ages(fixed(K=1.5), [0, 1, 2], [900, 200, 3]))


@pytest.mark.parametrize("estimator", ["recommended", "hamel_cope_tmax"])
def test_a_tmax_far_above_the_ages_is_doubted(draws, estimator):
    with warns_of("inputs-disagree"):
        nm.m_at_age(draws, [5], estimator=estimator, tmax=65, seed=1)
    with warns_of():
        nm.m_at_age(draws, [5], estimator=estimator, tmax=55, seed=1)


def test_years_say_that_they_share_what_was_given_for_one(counts):
    ages = np.repeat(AGES, counts)
    by_year = with_ages(fixed(), {"2009": ages, "2013": ages}, groups_are_years=True)
    with warns_of("one-tmax-for-all-groups") as texts:
        recommended(by_year, tmax="2009=22,2013=30")
    assert "22 to 30" in texts[0]
    with warns_of("no-effect"):
        recommended(by_year, direct_m="2009=0.25+-0.05")


def test_years_that_were_fitted_apart_are_not_said_to_share_a_level(counts):
    ages = np.repeat(AGES, counts)
    by_year = with_ages(fixed(), {"2009": ages, "2013": ages}, groups_are_years=True)
    by_year["K"] = by_year["K"] * [0.7, 1.4]
    with warns_of("each-year-own-level"):
        result = nm.run(by_year, estimator="charnov", ages=[5], draws_from="chains", seed=1)
    assert "Years share" not in repr(result)


@pytest.mark.parametrize(
    ("labels", "name", "served"),
    [
        (["F, north", "F, south", "M, north"], "female", [True, True, False]),
        (["F, north", "F, south", "M, north"], "north", [True, False, True]),
        (["1.0", "2.0"], "2", [False, True]),
    ],
)
def test_a_direct_estimate_names_groups_as_a_tmax_does(counts, labels, name, served):
    in_groups = with_ages(fixed(), dict.fromkeys(labels, np.repeat(AGES, counts)))
    rows = table(in_groups, direct_m=f"{name}=0.25+-0.05")
    assert [(label, f"direct: {name}") in rows.index for label in labels] == served
