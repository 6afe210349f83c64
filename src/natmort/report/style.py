"""Colours and labels shared by every plot."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np

from natmort.core.draws import TRAITS

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINES = ("-", "--", "-.", ":")
GREY = "#777777"
_SYMBOLS = {
    "Linf": r"$L_\infty$",
    "K": "$K$",
    "t0": "$t_0$",
    "sigma": r"$\sigma$",
    "rho": r"$\rho$",
    "skew": r"skew, $\lambda$",
    "nu": r"$\nu$",
}
M_LABEL = "$M$ (per year)"


def series(index: int) -> dict[str, Any]:
    """A colour and a dash pattern, so that series differ in greyscale too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": LINES[index % len(LINES)]}


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def label(name: str) -> str:
    unit = {"age": "year", "length": "cm"}.get(name) or TRAITS.get(name, ("1",))[0]
    words = {"1": "", "year": " (years)", "1/year": " (per year)"}.get(unit, f" ({unit})")
    plain = name.title() if name in ("age", "length") else literal(name)
    return _SYMBOLS.get(name, plain) + words


def axis(ax: Any, x: str, y: str) -> Any:
    """The given axis or a new one, labelled."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Any, **options: Any) -> Any:
    count = len(ax.get_legend_handles_labels()[0])
    if count:
        ax.legend(frameon=False, fontsize="small", ncols=1 + count // 9, **options)
    return ax


def marker_sizes(count: Any) -> Any:
    """Marker areas that grow with the number of fish."""
    return 6 + 45 * np.sqrt(count / max(count.max(), 25))


@contextmanager
def journal() -> Iterator[None]:
    """Type sizes for a printed page, with fonts embedded as publishers ask."""
    with mpl.rc_context({"font.size": 9, "pdf.fonttype": 42, "savefig.dpi": 300}):
        yield
