"""The picture of the ages, on which most of the recommended M rests."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from natmort.ages import statistics
from natmort.ages.counts import ALL_FISH, AgeCounts
from natmort.ages.screening import screened
from natmort.core.draws import as_draws
from natmort.core.maths import Floats
from natmort.core.options import checked
from natmort.core.types import DrawsSource
from natmort.errors import InputError, choose
from natmort.mortality.recommended.evidence import LEAST_FISH
from natmort.report import style
from natmort.traits.life_history import Traits

_FEWEST_SHOWN = 0.3  # fish at an age
_HEADROOM = 6  # times the commonest age, which leaves room for the legend


@checked
def ages(source: DrawsSource, group: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The numbers at age, with the catch curve, any extended tail, and the oldest in 1,000.

    Parameters
    ----------
    source : result, fit or xarray.Dataset
        Anything that was made from aged fish.
    group : str, optional
        The one group to draw. By default it is all the fish.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = nm.plots.ages(nm.recommend(nm.example(), length_col="none", by="sex"), "F")
    """
    sample = Traits.read(as_draws(source)).sample_ages
    if sample is None:
        raise InputError("This plot needs a result or a fit that was made from aged fish.")
    groups = [label for label in sample.by_group if label != ALL_FISH]
    label = ALL_FISH if group is None else choose("group", group, groups)
    return draw(screened(sample, label), None, ax=ax)


def draw(sample: AgeCounts, tmax: float | None, *, ax: Axes | None = None) -> Axes:
    """``tmax`` is any age that was used in place of the oldest in 1,000."""
    ax = style.axis(ax, style.label("age"), "Fish, weighted" if sample.weighted else "Fish")
    numbers = _by_whole_age(np.array(sample.ages), sample.numbers)
    is_plus = np.arange(numbers.size) >= (sample.plus_age or np.inf)
    _draw_bars(ax, numbers * ~is_plus, color=style.SKY_BLUE)
    if sample.plus_age is not None:
        plus_group = np.append(np.zeros(int(sample.plus_age)), numbers[is_plus].sum())
        look = {"color": "white", "edgecolor": style.GREY, "linewidth": 0.6}
        _draw_bars(ax, plus_group, label=f"Plus group, {sample.plus_age:g}+", **look)
        _draw_tail(ax, sample)
    elif (curve := statistics.catch_curve(sample)) is not None:
        years = np.arange(numbers.size - curve.first_age)
        expected = numbers[curve.first_age :].sum() * -np.expm1(-curve.Z) * np.exp(-curve.Z * years)
        name = f"Catch curve, Z = {curve.Z:.2f}"
        ax.plot(curve.first_age + years, expected, color=style.BLACK, linewidth=1.2, label=name)

    marks = {"Oldest in 1,000": None, "tmax used": tmax}
    if sample.n >= LEAST_FISH and statistics.shows_longevity(sample):
        marks["Oldest in 1,000"] = statistics.t1000(sample)
    for (name, age), dashes in zip(marks.items(), ("--", ":"), strict=True):
        if age is not None:
            ax.axvline(age, ymax=0.72, color=style.VERMILION, ls=dashes, label=f"{name}: {age:.3g}")
    least = min(_FEWEST_SHOWN, numbers[numbers > 0].min() / 2)
    ax.set(yscale="log", ylim=(least, _HEADROOM * numbers.max()))
    style.plain_log(ax.yaxis, steps=(1,))
    return style.legend(ax, loc="upper right")


def _by_whole_age(age: Floats, numbers: Floats) -> Floats:
    return np.bincount(np.floor(age).astype(int), numbers).astype(float)


def _draw_bars(ax: Axes, numbers: Floats, **look: Any) -> None:
    ax.bar(np.flatnonzero(numbers), numbers[numbers > 0], 0.8, **look)


def _draw_tail(ax: Axes, sample: AgeCounts) -> None:
    """The ages over which a plus group is taken to be spread, if it can be."""
    if not statistics.shows_longevity(sample):
        return
    numbers = _by_whole_age(*statistics.with_tail(sample, sample.numbers))
    age = np.arange(numbers.size)
    is_shown = (age >= (sample.plus_age or 0)) & (numbers >= _FEWEST_SHOWN)
    look = {"color": style.BLUE, "markersize": 3, "linewidth": 0.8, "label": "Extended tail"}
    ax.plot(age[is_shown], numbers[is_shown], "o-", **look)  # type: ignore[arg-type]
