"""Widening a posterior for observations that come in clusters, with no refit.

A fit that takes them as independent is too sure. The sandwich estimator finds the true spread from
how far each whole cluster would move the estimate. Its plain form is too narrow with few clusters,
so each cluster's pull is that of leaving it out, as in a jackknife.

All is worked in whitened coordinates, where the posterior's covariance is the identity.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy

from natmort.core.maths import Floats, ValueAndGradient
from natmort.core.priors import Z95
from natmort.inference.nuts import Whitening

_STEP = 1e-3  # in posterior SDs, for the scores by central differences
# The most of the information, in any direction, that one cluster is taken to hold. Scores overstate
# what an outlier holds, and its pull would then far exceed that of a refit without it. Fay and
# Graubard (2001) bound the same quantity.
_MOST_LEVERAGE = 0.5


def sharpen(whitening: Whitening, log_density: ValueAndGradient) -> Whitening:
    """Take the chance error out of a whitening from draws, by the curvature of the density.

    The sandwich holds that covariance twice, and would magnify its error. Where the posterior is
    far from normal, the curvature is not trusted beyond a factor of two.
    """
    up, down = (
        np.array([log_density(point)[1] for point in side]) @ whitening.root
        for side in _small_steps(whitening)
    )
    curvature = np.nan_to_num(down - up) / (2 * _STEP)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    return Whitening(whitening.centre, whitening.root @ vectors / np.sqrt(values.clip(0.5, 2)))


def score_matrix(whitening: Whitening, log_likelihoods: Callable[[Floats], Floats]) -> Floats:
    """The gradient of each row's log-likelihood at the centre, by central differences."""
    up, down = log_likelihoods(_small_steps(whitening))
    return (up - down).T / (2 * _STEP)


def _small_steps(whitening: Whitening) -> Floats:
    """The points a small step up, and one down, along each whitened axis."""
    return whitening.centre + _STEP * np.array([whitening.root.T, -whitening.root.T])


def stretch(points: Floats, whitening: Whitening, covariance: Floats) -> Floats:
    """Move points about their mean to have a covariance, in whitened terms. None is narrowed."""
    own = Whitening.from_points(points).root
    change = np.linalg.solve(own, whitening.root)  # to the points' own whitened coordinates
    values, vectors = np.linalg.eigh(change @ covariance @ change.T)
    factor = (vectors * np.sqrt(np.maximum(values, 1))) @ vectors.T
    departures = np.linalg.solve(own, (points - whitening.centre).T)
    return whitening.centre + (own @ factor @ departures).T


def t_factor(clusters: int) -> float:
    """How much wider Student's 95% interval is than the normal's."""
    return float(scipy.stats.t.ppf(0.975, clusters - 1) / Z95)


def cluster_covariance(scores: Floats, members: pd.DataFrame, fewest: int) -> Floats:
    """V = U'U (G - 1) / G · t², where U has the centred pull of each of the G clusters.

    ``members`` has the ``count`` of each ``row`` of the scores in each ``cluster``. A negative
    cluster holds independent observations. t is the ``t_factor`` for the ``fewest`` clusters.
    """

    def information(part: pd.DataFrame) -> Floats:
        X = scores[part["row"]]
        return X.T * part["count"].to_numpy() @ X

    from_data, axes = np.linalg.eigh(information(members.groupby("row", as_index=False).sum()))
    from_prior = np.maximum(1 - from_data, 0)
    clusters = members[members["cluster"] >= 0].groupby("cluster")
    G = clusters.ngroups

    # A cluster's pull is B (B - B_g)⁻¹ u_g, where u_g is its summed score. B is all the
    # information, and B_g is the cluster's own with its share of the prior's. A shift that its
    # members share is no information, so their scores are centred for B_g. Scaled by the root of B
    # less the prior's share, B - B_g is I - X'X.
    whole = from_data + from_prior
    root = np.sqrt(whole - from_prior / G)
    pulls = np.empty((G, whole.size))
    for pull, (_, part) in zip(pulls, clusters, strict=True):
        count = part["count"].to_numpy(float)
        own = scores[part["row"]] @ axes / root
        summed = count @ own
        X = (own - summed / count.sum()) * np.sqrt(count)[:, None]
        pull[:] = axes @ (whole / root * _solve_bounded(X, summed))
    pulls -= pulls.mean(axis=0)
    of_clusters = pulls.T @ pulls * (G - 1) / G * t_factor(fewest) ** 2
    return of_clusters + information(members[members["cluster"] < 0])


def _solve_bounded(X: Floats, u: Floats) -> Floats:
    """(I - X'X)⁻¹ u, with a bound on the eigenvalues of X'X, which are the leverages."""
    _, singular_values, directions = np.linalg.svd(X, full_matrices=False)
    leverage = np.minimum(singular_values**2, _MOST_LEVERAGE)
    return u + directions.T @ (leverage / (1 - leverage) * (directions @ u))
