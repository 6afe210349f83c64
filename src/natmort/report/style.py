"""The colours, labels and marks that plots share."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from natmort.core.provenance import Provenance
from natmort.core.traits import LENGTHS, TRAITS
from natmort.errors import name_of_group

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
BLACK = "#000000"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK)
GREY = "#777777"
LINES = ("-", "--", "-.", ":")
BAND_OPACITY = 0.13
MOST_BANDS = 4  # with more series than this, their bands would hide one another
LOW_MEDIAN_HIGH = (0.025, 0.5, 0.975)  # the quantiles of a median and its 95% interval

M_LABEL = "$M$ (per year)"
_SYMBOLS = {
    "Linf": r"$L_\infty$",
    "K": "$K$",
    "t0": "$t_0$",
    "sigma": r"$\sigma$",
    "rho": r"$\rho$",
    "skew": r"skew, $\lambda$",
    "nu": r"$\nu$",
    "age": "Age",
    "length": "Length",
}
_UNIT_WORDS = {"year": "years", "1/year": "per year"}

_LONGEST_LABEL = 40  # characters
_ENTRIES_FOR_NEW_COLUMN = 9  # of a legend


def colour(index: int) -> str:
    """The colour of a series."""
    return COLOURS[index % len(COLOURS)]


def dashes(index: int) -> str:
    """The dash pattern of a series, so that series differ in greyscale too."""
    return LINES[index % len(LINES)]


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def group_label(group: str, among: Collection[str]) -> str:
    """A group's own label; but the sexes in words, since M also means mortality."""
    return name_of_group(group, among).removeprefix("group ")


def shortened(text: str) -> str:
    """A label that would crowd out its plot, with its middle cut."""
    keep = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:keep]}…{text[1 - keep :]}"


def label(name: str, of: xr.Dataset | None = None) -> str:
    """A trait's symbol or name, with any unit. Lengths have that ``of`` some draws."""
    return _SYMBOLS.get(name, literal(name)) + unit_in_brackets(name, of)


def unit_in_brackets(name: str, of: xr.Dataset | None = None) -> str:
    """Such as " (per year)"; or nothing, for a trait that has no unit."""
    unit = TRAITS[name].unit if name in TRAITS else "1"
    if of is not None and name in LENGTHS:
        unit = Provenance.of(of).unit
    return "" if unit == "1" else f" ({_UNIT_WORDS.get(unit, unit)})"


def axis(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    """The given axis or a new one, labelled."""
    if ax is None:
        import matplotlib.pyplot as plt  # only here, since a report must not start a backend

        _, ax = plt.subplots(layout="constrained")
    ax.set(xlabel=x_label, ylabel=y_label)
    if x_label == label("age"):
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain_log(log_axis: Axis, steps: tuple[float, ...] = (1, 2, 5)) -> None:
    """Label a log axis 0.1, 0.2, 0.5 and so on."""
    log_axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
    log_axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    log_axis.set_minor_formatter(ticker.NullFormatter())


def legend(ax: Axes, **options: Any) -> Axes:
    """Add a legend, if anything has a label. The options are matplotlib's."""
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        columns = 1 + len(handles) // _ENTRIES_FOR_NEW_COLUMN
        ax.legend(frameon=False, fontsize="small", **({"ncols": columns} | options))
    return ax


def legend_beside(ax: Axes, **options: Any) -> Axes:
    """Add a legend to the right of the plot, where it hides nothing."""
    return legend(ax, loc="upper left", bbox_to_anchor=(1, 1), **options)


def draw_band(ax: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
    """Shade an interval."""
    ax.fill_between(x, low, high, color=colour, alpha=BAND_OPACITY, linewidth=0)


def journal() -> AbstractContextManager[None]:
    """Type sizes for a printed page, with fonts embedded as publishers ask."""
    return mpl.rc_context({"font.size": 9, "pdf.fonttype": 42, "savefig.dpi": 300})
