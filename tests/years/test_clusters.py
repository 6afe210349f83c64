"""Widening growth for fish that come in hauls or years."""

import numpy as np
import pandas as pd
import pytest
from helpers import exported, quiet, real, warns_of
from scipy import stats

import natmort as nm
from natmort.errors import InputError
from natmort.growth.clusters import NO_CLUSTER
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup
from natmort.inference.nuts import Whitening
from natmort.inference.widening import cluster_covariance, stretch, t_factor

QUICK = {"chains": 2, "seed": 1, "progress": False, "trust_ages": True}


def setup_of(fish, **options):
    return Setup(fish, GrowthOptions(**options))


def test_for_a_regression_it_is_the_jackknife():
    """Errors of ±1 make each score's outer product its information."""
    rng = np.random.default_rng(1)
    G, size = 12, 300
    X = rng.standard_normal((G * size, 3))
    X = X @ np.linalg.inv(np.linalg.cholesky(X.T @ X)).T  # so that the posterior is round
    errors = rng.choice([-1.0, 1.0], len(X))
    cluster = np.arange(G).repeat(size)
    without = [
        -np.linalg.solve(X[rest].T @ X[rest], X[~rest].T @ errors[~rest])
        for rest in (cluster != g for g in range(G))
    ]
    jackknife = np.cov(np.transpose(without), ddof=0) * (G - 1)
    members = pd.DataFrame({"cluster": cluster, "row": range(len(X)), "count": 1})
    ours = cluster_covariance(X * errors[:, None], members, G)
    np.testing.assert_allclose(ours / t_factor(G) ** 2, jackknife, atol=0.02 * jackknife.max())
    assert t_factor(G) == pytest.approx(stats.t.ppf(0.975, 11) / 1.959964)


def test_counts_stand_for_repeated_fish_and_lone_fish_add_their_own_variance():
    rng = np.random.default_rng(1)
    scores = rng.standard_normal((20, 6)) / 8
    members = pd.DataFrame({"cluster": np.arange(20) % 5, "row": range(20), "count": 3})
    one_by_one = members.loc[members.index.repeat(3)].assign(count=1)
    np.testing.assert_allclose(*(cluster_covariance(scores, x, 5) for x in (members, one_by_one)))
    scores[:10] = 0
    members.loc[10:, "cluster"] = NO_CLUSTER
    np.testing.assert_allclose(cluster_covariance(scores, members, 5), 3 * scores.T @ scores)


def test_one_odd_fish_does_not_blow_up_its_clusters_pull():
    rng = np.random.default_rng(1)
    scores = rng.standard_normal((600, 2)) / np.sqrt(600) * [1, 0.01]
    scores[0, 1] = 1  # it alone speaks of the second variable
    members = pd.DataFrame({"cluster": np.arange(600) % 12, "row": range(600), "count": 1})
    assert cluster_covariance(scores, members, 12)[1, 1] < (2 * t_factor(12)) ** 2


def test_draws_are_stretched_and_never_narrowed():
    points = np.random.default_rng(1).standard_normal((500, 2)) @ [[2, 1], [0, 0.5]]
    frame = Whitening.from_points(points)
    wider = stretch(points, frame, np.diag([9, 0.1]))
    np.testing.assert_allclose(np.cov(wider.T), frame.root @ np.diag([9, 1]) @ frame.root.T)
    np.testing.assert_allclose(wider.mean(0), points.mean(0))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, bootstrap",
    [("lingcod_nwfsc", 0.057), ("blue_whiting_celtic", 0.130), ("pollock_bering", 0.027)],
)
def test_it_agrees_with_a_bootstrap_of_whole_years(name, bootstrap):
    with quiet():
        draws = nm.fit_growth(real(f"fish/{name}.csv"), cluster="year", **QUICK).posterior
    assert np.log(draws["K"]).std() / draws.attrs["t_factor"] == pytest.approx(bootstrap, rel=0.3)
    assert draws["t0"].max() < draws.attrs["youngest_age"]


def test_the_copula_the_differences_and_an_exported_prior_follow(survey, tmp_path):
    with quiet():
        result = nm.run(survey, by="sex", cluster="year", errors="normal", per_fish=True, **QUICK)
    plain, wide = result.fit.unwidened_posterior["Linf"], result.draws["Linf"]
    assert wide.std(["chain", "draw"])[0] > 4 * plain.std(["chain", "draw"])[0]
    text = exported(result, tmp_path, "casal2", ages=[1, 2], caught_at=0, m="keep", growth="prior")
    assert f"sigma {float(wide[..., 0].std()):.7g}" in text
    gap = nm.summary(result, differences=True).set_index("parameter").loc["Linf"]
    assert gap["high"] - gap["low"] > np.ptp(np.quantile(plain.diff("group"), [0.025, 0.975]))


@pytest.mark.parametrize(
    "options, words",
    [
        ({"cluster": "sex"}, "Row 1 .* every fish needs its cluster"),
        ({"cluster": "year", "by": "year"}, "cannot also be the cluster"),
        ({"cluster": "year", "by": "sex,year", "pooling": "random-walk"}, "cannot also be"),
        ({"cluster": "few"}, "only 4 clusters in 'few', and 5 are needed"),
        ({"cluster": "haul", "by": "few"}, "group '2' come from only 1 clusters"),
        ({"cluster": "year,hull"}, "Did you mean 'haul'"),
    ],
)
def test_clusters_that_cannot_serve(survey, options, words):
    with pytest.raises(InputError, match=words), quiet():
        setup_of(survey.assign(few=survey["haul"] % 4), **options)


def test_few_clusters_are_warned_of(survey):
    with warns_of("clusters-ignored"):
        assert setup_of(survey, cluster="haul").clusters.count == 6
    assert setup_of(survey, cluster="year,haul").clusters.count == 30


@pytest.mark.slow
def test_hauls_within_years_that_drift_are_clusters(drifted, tmp_path):
    assert "cluster" in [note.setting for note in drifted.notes]
    with quiet():
        nm.export.write(drifted, to="document", out=tmp_path)
    assert "haul" in (tmp_path / "methods.txt").read_text(encoding="utf-8")
