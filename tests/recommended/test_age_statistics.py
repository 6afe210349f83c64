import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import real
from hypothesis import given
from hypothesis import strategies as st

from natmort.ages import statistics
from natmort.ages.counts import AgeCounts, SampleAges
from natmort.ages.screening import screened


def sample(ages):
    return AgeCounts.of(ages, np.ones(len(ages), int))


some_ages = st.lists(st.integers(0, 30), min_size=5, max_size=11)


def test_the_expected_oldest_of_three_is_the_worked_value():
    assert statistics.expected_oldest(sample([1, 1, 1, 1, 2, 2, 2, 3, 3, 4]), 3) == pytest.approx(
        2.975
    )


@given(some_ages, st.integers(1, 5))
def test_the_expected_oldest_is_the_mean_over_every_subsample(ages, m):
    by_listing = np.mean([max(some) for some in itertools.combinations(ages, m)])
    assert statistics.expected_oldest(sample(ages), m) == pytest.approx(by_listing)


@given(some_ages, st.floats(50, 100))
def test_a_percentile_and_the_five_oldest_are_numpys(ages, percent):
    percent = round(percent, 1)
    assert statistics.percentile(sample(ages), percent) == np.percentile(
        ages, percent - 1e-9, method="inverted_cdf"
    )
    assert statistics.mean_of_oldest(sample(ages), 5) == pytest.approx(np.mean(sorted(ages)[-5:]))


def test_a_percentile_on_the_edge_of_a_fish_is_not_moved_by_rounding():
    assert statistics.percentile(sample(np.arange(1, 1001)), 99.9) == 999


@pytest.mark.parametrize(
    ("name", "sex", "expected"),
    [
        ("hake_chile", None, 13.248),
        ("pollock_bering", None, 22.068),
        ("black_drum", None, 72.64),
        ("lingcod_nwfsc", "F", 14.16),
        ("lingcod_nwfsc", "M", 10.69),
    ],
)
def test_t1000_of_real_samples_is_that_of_a_separate_implementation(name, sex, expected):
    fish = pd.read_csv(real(f"fish/{name}.csv")).dropna(subset="age")
    ages = fish["age"] if sex is None else fish["age"][fish["sex"] == sex]
    assert statistics.t1000(sample(ages)) == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("n", [100, 1000, 1_000_000])
def test_t1000_does_not_drift_with_the_size_of_the_sample(n):
    rng = np.random.default_rng(n)
    found = [statistics.t1000(sample(rng.exponential(4, n))) for _ in range(1 + 20_000 // n)]
    harmonic_number = np.log(1000) + np.euler_gamma
    assert np.mean(found) == pytest.approx(4 * harmonic_number, rel=0.04)


def test_very_many_distinct_ages_are_kept_to_three_figures():
    ages = np.random.default_rng(1).uniform(1, 30, 50_000)
    counted = sample(ages)
    assert len(counted.ages) < 1200 and counted.n == ages.size
    assert counted.oldest == pytest.approx(ages.max(), rel=0.005)


def test_the_catch_curve_finds_z_and_its_standard_error():
    rng = np.random.default_rng(1)
    curves = [
        statistics.catch_curve(sample(rng.geometric(1 - np.exp(-0.4), 600))) for _ in range(300)
    ]
    log_z = np.log([curve.Z for curve in curves])
    assert np.exp(log_z.mean()) == pytest.approx(0.4, rel=0.01)
    assert np.mean([curve.log_se for curve in curves]) == pytest.approx(log_z.std(), rel=0.2)


def test_the_catch_curve_starts_a_year_past_the_commonest_age():
    curve = statistics.catch_curve(AgeCounts.of([1, 2, 3, 4, 5, 6], [5, 90, 40, 20, 10, 5]))
    survival = 55 / (75 + 55 - 1)
    assert curve.first_age == 3
    assert pytest.approx(-np.log(survival) - 74 * 73 / (75 * 56 * 129)) == curve.Z


@pytest.mark.parametrize(
    ("ages", "counts", "plus_age"),
    [
        ([1, 2, 3, 4, 8], [5000, 490, 99, 50, 10], 8),
        ([1, 2, 3, 4, 8], [50, 40, 30, 20, 9], None),
        ([1, 2, 3, 8], [50, 40, 30, 20], None),
        ([1, 2, 3, 4.5, 8], [50, 40, 30, 20, 20], None),
    ],
)
def test_a_plus_group_is_ten_fish_at_the_oldest_of_five_whole_ages(ages, counts, plus_age):
    sample = SampleAges(by_group={"": AgeCounts.of(ages, counts)})
    assert screened(sample).plus_age == plus_age
