"""A whole new result from the fit of an earlier one."""

import pytest
from helpers import RELEASED, quiet, some_fish

import natmort as nm
from natmort.errors import InputError


def assert_same(first, second):
    assert first.at_age.equals(second.at_age) and first.at_length.equals(second.at_length)
    assert first.adult_m.equals(second.adult_m) and first.warnings == second.warnings


def test_it_samples_nothing_and_its_spec_repeats_it_from_the_fish(result, tmp_path):
    stages = []
    again = nm.recommend(result, tmax="22+-2", out=tmp_path, progress=stages.append)
    assert not any("growth" in progress.stage for progress in stages)
    assert again.fit is result.fit and again.spec.copula_draws == 2000
    assert again.adult_m.set_index("source")["median"]["tmax"] == pytest.approx(5.4 / 22, rel=0.01)
    assert_same(again, nm.run(tmp_path / "run.toml"))


def test_fish_from_memory_are_saved_with_it(tmp_path):
    first = nm.run(some_fish(150), seed=1, draws_from="chains")
    again = nm.run(first, estimator="lorenzen2022_growth", out=tmp_path)
    assert again.at_age["M"].equals(nm.run(tmp_path / "run.toml").at_age["M"])


def test_typed_values_keep_what_is_not_changed():
    first = nm.recommend(tmax=20, K=0.2, seed=1)
    assert_same(
        nm.recommend(first, tmax=30), nm.recommend(tmax=30, K=0.2, seed=1, ages=first.spec.ages)
    )


def test_a_released_result_takes_a_new_tmax_without_its_fish(tmp_path):
    with quiet():
        again = nm.recommend(nm.load(RELEASED / "groups"), tmax="F=18,M=12", out=tmp_path)
    medians = again.adult_m.query("source == 'tmax'")["median"]
    assert medians.tolist() == pytest.approx([0.3, 0.45])
    assert (tmp_path / "differences.csv").exists()


@pytest.mark.parametrize("option", [{"curve": "gompertz"}, {"seed": 2}, {"length_unit": "mm"}])
def test_an_option_of_the_fit_comes_too_late(result, option):
    with pytest.raises(InputError, match=f"too late for {min(option)}"):
        nm.run(result, **option)


def test_a_comparison_needs_the_fish(result):
    with pytest.raises(InputError, match="not a result"):
        nm.compare(result)
