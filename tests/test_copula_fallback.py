"""The fallback against copulae, wherever that is installed."""

import numpy as np
import pytest
from helpers import fake_posterior
from scipy import stats

import natmort as nm
from natmort.copula.model import InCopulae, InScipy

pytest.importorskip("copulae", reason="copulae has no wheel here")

MATRIX = np.array([[1, -0.9, -0.6], [-0.9, 1, 0.8], [-0.6, 0.8, 1]])


@pytest.mark.parametrize("df", [2.5, 30, np.inf])
def test_the_likelihood(df):
    ranks = InCopulae(MATRIX, 5).draw(500, seed=1)
    expected = InCopulae(MATRIX, df).log_likelihood(ranks)
    assert InScipy(MATRIX, df).log_likelihood(ranks) == pytest.approx(expected, rel=1e-7)


def test_student_draws_have_the_same_joint_tails():
    ours, theirs = (engine(MATRIX, 3).draw(50_000, seed=1) for engine in (InScipy, InCopulae))
    for measure in (np.min, np.max, np.ptp):
        assert stats.ks_2samp(measure(ours, axis=1), measure(theirs, axis=1)).statistic < 0.01


@pytest.mark.parametrize("family", ["gaussian", "student"])
@pytest.mark.parametrize("n", [25, 1000])
def test_the_stored_file(family, n, monkeypatch, tmp_path):
    nm.save(nm.fit_copula(fake_posterior(n), copula=family), tmp_path / "theirs.nc")
    theirs = nm.load(tmp_path / "theirs.nc")
    their_draws = theirs.sample(2000, seed=1)

    monkeypatch.setattr("natmort.copula.model.find_spec", lambda name: None)
    nm.save(nm.fit_copula(fake_posterior(n), copula=family), tmp_path / "ours.nc")
    ours = nm.load(tmp_path / "ours.nc")
    assert ours.margins.identical(theirs.margins)
    assert ours.to_tree().attrs.keys() == theirs.to_tree().attrs.keys()
    np.testing.assert_allclose(ours.correlation, theirs.correlation, atol=1e-4)
    assert ours.df == pytest.approx(theirs.df, rel=1e-4)
    if family == "gaussian":
        assert theirs.sample(2000, seed=1).identical(their_draws)
