"""Whether tagged fish and aged fish follow one growth curve.

The joint fit cannot show it, since the tags' own parameters bend to fit the ages' curve. So the
tags are given a Linf and a K of their own, and the gain in log density is tested as chi-squared.
"""

import copy

import numpy as np
import pytensor.tensor as pt
import scipy

from natmort.core.maths import Floats, ValueAndGradient
from natmort.core.priors import Prior
from natmort.errors import name_of_group, warn
from natmort.growth.increments import add_conditional
from natmort.growth.model import GrowthModel
from natmort.growth.setup import Setup
from natmort.growth.tagged import TaggedFish
from natmort.inference.model import Coordinates
from natmort.inference.nuts import whiten_at_mode

_FALSE_ALARMS = 0.01
_DEPARTURE = Prior("normal", (0, 1))  # of the tags' ln Linf or ln K from that of the ages


def check_tags_agree(setup: Setup, tags: TaggedFish, widening: float) -> None:
    """Warn if they do not. ``widening`` is the factor by which clusters widen the ages' fit."""
    ages_alone = copy.copy(setup)
    ages_alone.tags = None
    model = GrowthModel(ages_alone)
    builder, dim = model.builder, "group" if setup.groups else None
    of_ages = [model.parameters.values[name] for name in ("Linf", "K")]
    departures = [builder.variable(f"tag_{name}", _DEPARTURE, dim) for name in ("Linf", "K")]
    of_tags = [x * pt.exp(departure) for x, departure in zip(of_ages, departures, strict=True)]
    add_conditional(builder, tags, *of_tags)
    builder.finish()
    if builder.model.discrete_value_vars:
        return

    coordinates = Coordinates(builder, "auto")
    density = coordinates.log_density().gradient_function()
    sizes = [x.size for x in builder.starting_values("auto")]
    is_departure = np.repeat([x in departures for x in builder.model.free_RVs], sizes)
    together = _find_mode(density, coordinates.start(), ~is_departure)
    apart = _find_mode(density, together, np.ones_like(is_departure))
    gain = 2 * (density(apart)[0] - density(together)[0]) / widening**2
    if scipy.stats.chi2.sf(gain, is_departure.sum()) >= _FALSE_ALARMS:
        return

    both = pt.stack(pt.broadcast_arrays(*of_ages, *of_tags))
    by_group = coordinates.evaluate(both, apart).reshape(4, -1)
    worst = np.abs(np.log(by_group[2:] / by_group[:2])).sum(axis=0).argmax()
    Linf, K, tags_Linf, tags_K = by_group[:, worst]
    whose = f", most of all for {name_of_group(setup.groups[worst], setup.groups)}" if dim else ""
    warn(
        "evidence-disagrees",
        f"The tags and the ages disagree about growth{whose}. The ages give Linf {Linf:.3g} and K "
        f"{K:.2g}, and the tags {tags_Linf:.3g} and {tags_K:.2g}. The fit is a compromise, and too "
        "sure. Check the ageing, and whether the gear misses large recaptures. Then fit the better "
        "source alone.",
        "increments",
    )


def _find_mode(density: ValueAndGradient, start: Floats, is_free: np.ndarray) -> Floats:
    """The highest point, with some coordinates held where they start."""
    point = start.copy()

    def of_the_free(free: Floats) -> tuple[float, Floats]:
        point[is_free] = free
        value, gradient = density(point)
        return value, gradient[is_free]

    point[is_free] = whiten_at_mode(of_the_free, start[is_free]).centre
    return point
