"""One self-contained HTML page, from sections of text, tables and figures."""

import base64
import functools
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from natmort._version import __version__
from natmort.analysis.answer import Answer
from natmort.analysis.study_answer import StudyAnswer
from natmort.analysis.tables import readable
from natmort.report import style

MOST_ROWS_OPEN = 30  # of a table that is not folded
_HALF_WIDTH = 4.6  # inches
# By size: the width and height in inches, and the left and bottom margins as shares of those.
_FIXED_FRAMES = {
    "wide": ((7.5, 3.6), 0.125, 0.14),
    "half": ((_HALF_WIDTH, 3.2), 0.16, 0.15),
    "third": ((3.1, 2.2), 0.1, 0.22),
}
_LONG_CELL = 30  # characters
_HEADINGS = {
    "hdi_low": "95% low",
    "hdi_high": "95% high",
    "low": "95% low",
    "high": "95% high",
    "ess_bulk": "ESS",
    "r_hat": "R-hat",
    "sd": "SD",
    "log_sd": "log-SD",
    "log_median": "log-median",
    "p_above_0": "chance above 0",
    "n_fish": "fish",
    "adult_M": "adult M",
}


@dataclass(frozen=True)
class Picture:
    """``source`` is a PNG, or a function that draws the figure."""

    source: bytes | Callable[[], Figure]
    caption: str
    size: str = "half"

    def figure(self) -> Figure:
        assert callable(self.source)
        return self.source()

    def narrowed(self) -> "Picture":
        """The same picture at half the width, so that its words can be read on a phone."""

        def draw() -> Figure:
            figure = self.figure()
            figure.set_figwidth(min(figure.get_figwidth(), _HALF_WIDTH))
            return figure

        return Picture(draw, self.caption, self.size)

    @property
    def png(self) -> bytes:
        if isinstance(self.source, bytes):
            return self.source
        png = io.BytesIO()
        self.figure().savefig(png, dpi=150, pil_kwargs={"compress_level": 3})
        return png.getvalue()

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Table:
    """A ``folded`` table is closed until it is clicked. ``links`` go on the first column."""

    frame: pd.DataFrame
    caption: str = ""
    folded: bool = False
    links: Sequence[str | None] = ()

    @property
    def headings(self) -> list[str]:
        return [_HEADINGS.get(name, name) for name in self.frame]

    @property
    def rows(self) -> list[list[str]]:
        rows = _with_sexes_in_words(readable(self.frame)).itertuples(index=False)
        return [[_cell(value) for value in row] for row in rows]

    @property
    def long_columns(self) -> set[int]:
        """The places of the columns that hold phrases, and so are set flush left."""
        return {i for row in self.rows for i, cell in enumerate(row) if len(cell) > _LONG_CELL}


@dataclass(frozen=True)
class Section:
    """The headline of an ``answer`` stands first, in large type.

    ``cautions`` are lists, under their headings. A ``question`` has its text as its caption.
    ``notes`` say what natmort did.
    """

    title: str
    text: Iterable[str] = ()
    pictures: list[Picture] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    answer: Answer | StudyAnswer | None = None
    cautions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    question: Table | None = None
    notes: Sequence[str] = ()


def _with_sexes_in_words(frame: pd.DataFrame) -> pd.DataFrame:
    columns = [name for name in ("group", "minus") if name in frame]
    groups = set(frame[columns].to_numpy(str).ravel())
    return frame.assign(
        **{name: [style.group_label(x, groups) for x in frame[name]] for name in columns}
    )


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None or value is pd.NA else str(value)
    if np.isnan(value):
        return ""
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def picture(
    plot: Callable[..., Axes],
    caption: str,
    *arguments: object,
    size: str = "half",
    height: float = 3.2,
) -> Picture:
    """A plot of ``natmort.plots``, to be drawn without touching pyplot.

    ``size`` is the share of the page's width: "full" or "wide", "half" or "third". Only a full
    picture takes a ``height``, in inches, and has margins that fit its labels.
    """

    def draw() -> Figure:
        figure = _blank_figure(size, height)
        plot(*arguments, ax=figure.subplots())
        return figure

    return Picture(draw, caption, size)


def _blank_figure(size: str, height: float) -> Figure:
    if size == "full":
        return Figure(figsize=(7.5, height), layout="constrained")
    # Fixed margins take half the time of a computed layout.
    inches, left, bottom = _FIXED_FRAMES[size]
    figure = Figure(figsize=inches)
    figure.subplots_adjust(left=left, bottom=bottom, right=0.96, top=0.97)
    return figure


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def render_sections(sections: Sequence[Section]) -> str:
    """Part of a page, which needs the styles in sections.css."""
    return _templates().get_template("sections.html").render(sections=sections)


def render(title: str, alerts: Iterable[str], sections: list[Section]) -> str:
    page = _templates().get_template("page.html")
    return page.render(title=title, alerts=alerts, sections=sections, version=__version__)
