"""The four figures of Then et al. (2015), for any table of stocks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from natmort.calibration.then_analysis import (
    MODELS,
    bootstrap_temperature,
    complete_stocks,
    has_temperature,
    usable,
)
from natmort.core.maths import Floats
from natmort.estimators.growth_formulas import pauly_length
from natmort.estimators.longevity_formulas import hoenig_fish
from natmort.report import style
from natmort.report.paper_figures import new_figure

# The panels of the paper's Figure 3.
_FORMS_SHOWN = (
    "one_parameter_tmax",
    "hoenig_nls",
    "one_parameter_k",
    "two_parameter_k",
    "pauly_nls_no_t",
    "alverson_carney",
)
_LOWESS_SPAN = 2 / 3  # as in the paper
_LOWESS_REFITS = 3  # as in R
_PAULY_TEMPERATURE_COEFFICIENT = 0.4634  # Equation 11 of Pauly (1980)


def figures(stocks: pd.DataFrame, seed: int) -> Iterator[tuple[int, Figure]]:
    """Each figure with its number. Those that need temperature are left out without it."""
    complete = complete_stocks(stocks)
    common = pd.DataFrame(complete)

    # Each form is fitted to all the stocks that it can use, and shown on those common to all.
    fitted = {}
    for name in _FORMS_SHOWN:
        model = MODELS[name]
        fitted[name] = model.predict(usable(stocks, model.inputs), complete)

    yield 1, _pairs_figure(np.log(common))
    yield 2, _differences_figure(common, fitted)
    yield 3, _residuals_figure(common, fitted)
    if has_temperature(stocks):
        yield 4, _temperature_figure(*bootstrap_temperature(complete, seed))


def lowess(x: Floats, y: Floats) -> Floats:
    """Cleveland's robust locally weighted regression of y on x, at each x.

    Each value is that of a straight line fitted to the nearest two thirds of the points, with
    tricube weights. Each refit also gives bisquare weights to the residuals of the one before.
    """
    robustness = np.ones(x.size)
    smooth = np.empty(x.size)
    for _ in range(1 + _LOWESS_REFITS):
        for i, offsets in enumerate(x - centre for centre in x):
            radius = np.sort(abs(offsets))[int(_LOWESS_SPAN * x.size) - 1]
            root_weights = np.sqrt(robustness * _taper(offsets, radius, power=3))
            design = np.column_stack([root_weights, root_weights * offsets])
            smooth[i] = np.linalg.lstsq(design, root_weights * y)[0][0]
        robustness = _taper(y - smooth, 6 * np.median(abs(y - smooth)), power=2)
    return smooth


def _taper(distance: Floats, limit: float, power: int) -> Floats:
    """Weights that fall from 1 to 0 at a limit: bisquare for a power of 2, and tricube for 3."""
    scaled = np.minimum(abs(distance) / max(limit, 1e-12), 1)
    return (1 - scaled**power) ** power


def _scatter_with_smooth(ax: Axes, x: Floats | pd.Series, y: Floats | pd.Series) -> None:
    ax.scatter(x, y, s=7, c=style.BLUE, alpha=0.5, linewidth=0)
    order = np.argsort(np.asarray(x))
    x, y = np.asarray(x)[order], np.asarray(y)[order]
    ax.plot(x, lowess(x, y), color=style.VERMILION)


def _pairs_figure(logs: pd.DataFrame) -> Figure:
    """Pairs of traits above the diagonal, densities on it, and correlations below it."""
    figure = new_figure(height=6.8)
    axes = figure.subplots(len(logs.columns), len(logs.columns))
    for (row, column), ax in np.ndenumerate(axes):
        x = logs.iloc[:, column]
        y = logs.iloc[:, row]
        if row < column:
            _scatter_with_smooth(ax, x, y)
        elif row == column:
            grid = np.linspace(x.min(), x.max(), 100)
            density = scipy.stats.gaussian_kde(x)
            ax.plot(grid, density(grid), color="black")
            ax.set(title=f"ln {x.name}", yticks=[])
        else:
            ax.text(0.5, 0.5, f"r = {x.corr(y):.2f}", ha="center", va="center")
            ax.axis("off")
    return figure


def _differences_figure(stocks: pd.DataFrame, fitted: dict[str, Floats]) -> Figure:
    """Hoenig's M minus Pauly's, against the recorded M."""
    differences = {}
    if "T" in stocks:
        hoenig = hoenig_fish(stocks["tmax"])
        pauly = pauly_length(stocks["K"], stocks["Linf"], stocks["T"])
        differences["Original: Hoenig minus Pauly"] = hoenig - pauly
    differences["Refitted: Hoenig minus Pauly"] = fitted["hoenig_nls"] - fitted["pauly_nls_no_t"]

    figure = new_figure(height=2.6 * len(differences))
    axes = figure.subplots(len(differences), 2, squeeze=False)
    for (whole, enlarged), (title, difference) in zip(axes, differences.items(), strict=True):
        for ax in (whole, enlarged):
            style.axis(ax, "Recorded $M$", "Difference in $M$")
            _scatter_with_smooth(ax, stocks["M"], difference)
            ax.axhline(0, color="black", linewidth=0.6)
        whole.set_title(title, loc="left")
        enlarged.set(xlim=(0, 1), ylim=(-1, 1), title="Enlarged")
    return figure


def _residuals_figure(stocks: pd.DataFrame, fitted: dict[str, Floats]) -> Figure:
    """Each form's residuals against the M that it predicts."""
    figure = new_figure(height=4.6)
    axes = figure.subplots(2, 3, sharey=True)
    for ax, (name, predicted) in zip(axes.flat, fitted.items(), strict=True):
        style.axis(ax, "Predicted $M$", "Recorded minus predicted")
        _scatter_with_smooth(ax, predicted, stocks["M"] - predicted)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_title(name, loc="left")
    return figure


def _temperature_figure(refitted: float, resampled: Floats) -> Figure:
    """The bootstrap of the coefficient of ln T in Pauly's equation."""
    coefficients = {
        "Refitted": refitted,
        "Pauly 1980": _PAULY_TEMPERATURE_COEFFICIENT,
    }
    figure = new_figure(height=3.2)
    ax = style.axis(figure.subplots(), "Coefficient of ln temperature", "Bootstrap samples")
    ax.hist(resampled, bins=50, color=style.SKY_BLUE)
    for i, (name, coefficient) in enumerate(coefficients.items()):
        ax.axvline(coefficient, color=style.colour(i), linestyle=style.dashes(i), label=name)
    style.legend(ax)
    return figure
