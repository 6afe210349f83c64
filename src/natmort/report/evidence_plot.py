"""The picture of the evidence for the recommended M."""

from typing import Literal, NamedTuple

import xarray as xr
from matplotlib.axes import Axes

from natmort.analysis.answer import Answer, Drawn
from natmort.core.options import checked
from natmort.core.types import HasDraws
from natmort.errors import InputError
from natmort.mortality.datasets import find_m_dataset
from natmort.mortality.record import Lognormal
from natmort.report import style

_COLOURS = {
    "evidence": style.BLUE,
    "check": style.GREY,
    "recommended": style.VERMILION,
    "own": style.BLACK,
    "old": style.BLACK,
}
_MARKERS = {"recommended": "D", "old": "s"}
_LEAST_HEIGHT = 1.9  # inches, in which the label of the rows fits
_WIDE_SPAN = 100  # from the lowest M to the highest, over which an axis needs fewer labels


class Row(NamedTuple):
    """A heading has no M."""

    label: str
    role: Literal["heading", "evidence", "check", "recommended", "own", "old"]
    M: Lognormal | Drawn | None = None


@checked
def evidence(m: xr.Dataset | HasDraws, *, ax: Axes | None = None) -> Axes:
    """Each line of evidence on adult M, with its 95% interval and weight, and the recommended M.

    Parameters
    ----------
    m : result or xarray.Dataset
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = nm.plots.evidence(nm.recommend(tmax=20, K=0.2, direct_m="tags=0.21±0.05"))
    """
    dataset = find_m_dataset(m)
    if dataset is None:
        raise InputError("This plot needs a result, or M from m_at_age or m_at_length.")
    answer = getattr(m, "answer", None) or Answer.read(dataset)
    if not answer.levels:
        raise InputError("This M has no evidence to show. Give it ages, K or `tmax`.")
    rows = rows_of(answer, len(answer.levels))
    drawn = draw(rows, ax=ax)
    if ax is None:
        drawn.figure.set(figheight=height_for(rows))
    return drawn


def rows_of(answer: Answer, most_groups: int) -> list[Row]:
    own = {group.name: group.own for group in answer.groups if not answer.is_recommended}
    rows = []
    for name, level in answer.levels[:most_groups]:
        if name is not None:
            rows.append(Row(name[0].upper() + name[1:], "heading"))
        for line in level.evidence:
            weight = "check" if line.is_check else f"{line.weight:.0%}"
            role: Literal["check", "evidence"] = "check" if line.is_check else "evidence"
            rows.append(Row(f"{line.source} ({weight})", role, line))
        rows.append(Row("recommended", "recommended", level))
        if own.get(name) is not None:
            scaled = ", scaled" if answer.record.scaling else ""
            rows.append(Row(f"this run: {answer.record.estimator}{scaled}", "own", own[name]))
        for source, M in answer.old_adult_m(level.group).items():
            rows.append(Row(source, "old", Lognormal(median=M, log_sd=0)))
    return rows


def height_for(rows: list[Row]) -> float:
    """In inches."""
    return max(0.8 + 0.26 * len(rows), _LEAST_HEIGHT)


def draw(rows: list[Row], *, ax: Axes | None = None) -> Axes:
    ax = style.axis(ax, f"Adult {style.M_LABEL}", "Evidence (weight)")
    first_of_group = 0
    for y, (_, role, M) in enumerate(rows):
        if M is None:
            first_of_group = y + 1
            continue
        colour = _COLOURS[role]
        is_answer = role == "recommended"
        face = "white" if role == "check" else colour
        ax.plot([M.low, M.high], [y, y], color=colour, linewidth=3 if is_answer else 1.2)
        ax.plot(M.median, y, _MARKERS.get(role, "o"), color=colour, markerfacecolor=face)
        if is_answer:
            span = [first_of_group - 0.5, y + 0.5]
            ax.fill_betweenx(span, M.low, M.high, color=colour, alpha=0.08, linewidth=0)

    labels = [style.literal(style.shortened(row.label)) for row in rows]
    ax.set(xscale="log", yticks=range(len(rows)), yticklabels=labels, ylim=(len(rows) - 0.4, -0.6))
    for row, label in zip(rows, ax.get_yticklabels(), strict=True):
        label.set_fontweight("bold" if row.role in ("heading", "recommended") else "normal")
    ax.tick_params(axis="y", length=0)
    lowest, highest = ax.get_xlim()
    style.plain_log(ax.xaxis, steps=(1, 3) if highest > _WIDE_SPAN * lowest else (1, 2, 5))
    return ax
