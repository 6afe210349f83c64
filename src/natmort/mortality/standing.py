"""How much each estimator counts in a prior, given where the inputs lie in its range."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from natmort.core.maths import Floats, Wholes
from natmort.errors import listing, warn
from natmort.estimators.catalogue import lookup

IN_DOUBT = 0.5  # a standing below this is worth a warning
LEAST_WEIGHT = 0.01  # at which an estimator's being out of its range counts


class Standing:
    """Each estimator's figures from ``estimators.ranges``, in the case where they are worst.

    Cases, such as groups, share their weights, so that their priors differ only by their traits.
    """

    def __init__(self, estimates: xr.Dataset) -> None:
        cases = [dim for dim in estimates["extrapolated"].dims if dim != "estimator"]
        self.names = estimates["estimator"].values
        self.extrapolated = estimates["extrapolated"].any(cases).values
        if "tested" in estimates:
            self.tested = estimates["tested"].min(cases).values
            self.sound = estimates["sound"].min(cases).values
        else:  # release 0.1.0 recorded only whether it was inside
            self.tested = np.ones(self.names.size)
            self.sound = np.where(self.extrapolated, 0.0, 1.0)
        self.overall = np.minimum(self.tested, self.sound)

    def relative(self) -> Floats:
        """From 0 to 1, with 1 for the best.

        As even the best leaves its range, those that are untested but sound come back in its place.
        """
        shortfall = 1 - self.overall.max()
        counts = np.minimum(self.tested + shortfall, self.sound)
        return counts / counts.max() if counts.any() else np.ones(counts.size)

    def check_chosen(self) -> None:
        """The user's own choice stands, but not in silence."""
        doubtful = self.extrapolated | (self.overall < IN_DOUBT)
        if doubtful.any():
            warn(
                "estimator-out-of-range",
                "These inputs are outside the range, or near its edge, of "
                f"{listing(self.names[doubtful])}. Your choice of estimators stands, but M may be "
                "far out. Leave the choice to natmort to have it allow for their ranges.",
                "estimators",
            )

    def check_default(self, weight: Floats) -> None:
        """Warn when the prior has to extrapolate, or has next to no use for one of the inputs."""
        is_used = weight > LEAST_WEIGHT
        doubtful = is_used & (self.extrapolated | (self.overall.max() < IN_DOUBT))
        if doubtful.any():
            warn(
                "prior-out-of-range",
                f"The prior rests on {listing(self.names[doubtful], 3)}, though these inputs are "
                "outside their range, or near its edge. It may be further out than its interval "
                "says. Check the inputs and their units.",
            )
        counts = self.relative() >= IN_DOUBT
        # These only adjust a formula, and nobody expects them to set M.
        unused = self._inputs_of(~counts) - self._inputs_of(counts) - {"t0", "Linf", "taxon"}
        if unused:
            warn(
                "input-out-of-range",
                f"The prior takes little or no notice of {listing(sorted(unused))}, which only "
                f"estimators outside their range, or near its edge, can use: "
                f"{listing(self.names[~counts], 3)}. Check the inputs and their units, or choose "
                "the `estimators` yourself.",
            )

    def _inputs_of(self, which: np.ndarray) -> set[str]:
        """What some of the estimators require."""
        inputs = [lookup(name).inputs for name in self.names[which].tolist()]
        return {name for each in inputs for name, is_required in each.items() if is_required}


def faded(weights_of: Callable[[Wholes], Floats], standing: Floats) -> Floats:
    """Weights that move smoothly as estimators leave their ranges.

    ``weights_of`` weighs those at some places in the list. The result is its average over every
    threshold from 0 to 1, leaving out the estimators whose standing is below the threshold. So one
    with a standing of 0.3 gives the weights with it, times 0.3, plus those without it, times 0.7.
    """
    weight = np.zeros(standing.size)
    below = 0.0
    for threshold in np.unique(standing[standing > 0]):
        places = np.flatnonzero(standing >= threshold)
        weight[places] += (threshold - below) * weights_of(places)
        below = threshold
    return weight
