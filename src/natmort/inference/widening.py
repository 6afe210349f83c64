"""Widening a posterior for observations that come in clusters, with no refit.

A fit that takes them as independent is too sure. The sandwich estimator finds the true spread from
how far each whole cluster would move the estimate. Its plain form is too narrow with few clusters,
so each cluster's pull is that of leaving it out, as in a jackknife.

All is worked where the posterior is round, so that its covariance is the identity.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from natmort.core.maths import Floats
from natmort.core.priors import Z95

ALONE = -1  # the cluster of an observation that is independent of all others

_STEP = 1e-3  # in posterior SDs, for the scores by central differences
# The least share of the information in any direction that is put down to the prior. It bounds the
# pull of a cluster that is the only one to speak of something.
_LEAST_FROM_PRIOR = 0.01


class Round(NamedTuple):
    """Some points are centre + scores @ root', where the scores have a covariance of 1."""

    centre: Floats
    root: Floats

    @classmethod
    def of(cls, points: Floats) -> "Round":
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
        return cls(points.mean(axis=0), vectors * np.sqrt(np.maximum(values, 1e-12 * values[-1])))

    def points_for_scores(self) -> Floats:
        """A small step up, and one down, along each axis."""
        return self.centre + _STEP * np.array([self.root.T, -self.root.T])

    def stretched(self, points: Floats, covariance: Floats) -> Floats:
        """The points, moved about their mean to have this covariance, but nowhere narrowed."""
        values, vectors = np.linalg.eigh(covariance)
        stretch = (vectors * np.sqrt(np.maximum(values, 1))) @ vectors.T
        scores = np.linalg.solve(self.root, (points - self.centre).T)
        return self.centre + (self.root @ stretch @ scores).T


def scores_from(log_likelihoods: Floats) -> Floats:
    """Each row's gradient, from its log-likelihood at ``Round.points_for_scores``."""
    up, down = log_likelihoods
    return (up - down).T / (2 * _STEP)


def t_factor(clusters: int) -> float:
    """How much wider Student's 95% interval is than the normal's."""
    return float(stats.t.ppf(0.975, clusters - 1) / Z95)


def cluster_covariance(scores: Floats, members: pd.DataFrame, fewest: int) -> Floats:
    """V = U'U (G - 1) / G · t², where U has the centred pull of each of the G clusters.

    ``members`` has the ``count`` of each ``row`` of the scores in each ``cluster``.
    """

    def weighted(part: pd.DataFrame) -> tuple[Floats, Floats]:
        """X and w, such that X'X is the part's information and X'w is its summed score."""
        weight = np.sqrt(part["count"].to_numpy(float))
        return scores[part["row"]] * weight[:, None], weight

    everyone, _ = weighted(members.groupby("row", as_index=False)["count"].sum())
    from_data, axes = np.linalg.eigh(everyone.T @ everyone)
    from_prior = np.maximum(1 - from_data, _LEAST_FROM_PRIOR * from_data)
    clusters = members[members["cluster"] != ALONE].groupby("cluster")
    G = clusters.ngroups

    # The pull is B (B - B_g)⁻¹ u_g. B is all the information, and B_g is the cluster's own and
    # its share of the prior's. Scaled by the root of B less that share, B - B_g is I - X'X.
    whole = from_data + from_prior
    root = np.sqrt(whole - from_prior / G)
    pulls = np.empty((G, whole.size))
    for pull, (_, part) in zip(pulls, clusters, strict=True):
        X, weight = weighted(part)
        pull[:] = axes @ (whole / root * _left_out(X @ axes / root, weight))
    pulls -= pulls.mean(axis=0)
    alone, _ = weighted(members[members["cluster"] == ALONE])
    return pulls.T @ pulls * (G - 1) / G * t_factor(fewest) ** 2 + alone.T @ alone


def _left_out(X: Floats, weight: Floats) -> Floats:
    """(I - X'X)⁻¹ X'w, which is also X' (I - XX')⁻¹ w. The smaller of the two is solved."""
    rows, columns = X.shape
    if rows < columns:
        return X.T @ np.linalg.solve(np.eye(rows) - X @ X.T, weight)
    return np.linalg.solve(np.eye(columns) - X.T @ X, X.T @ weight)
