"""The four figures of Then et al. (2015), for any table of stocks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.nonparametric.smoothers_lowess import lowess

from natmort.calibration.least_squares import predict, solve
from natmort.calibration.then_analysis import (
    FORMS,
    LEAST_WITH_TEMPERATURE,
    TEMPERATURE_COEFFICIENT,
    bootstrap,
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
_PAULY_TEMPERATURE_COEFFICIENT = 0.4634  # Equation 11 of Pauly (1980)


def figures(stocks: pd.DataFrame, seed: int) -> Iterator[tuple[int, Figure]]:
    """Each figure with its number. Those that need temperature are left out without it."""
    traits = ["M", "tmax", "K", "Linf"]
    has_temperature = len(usable(stocks, [*traits, "T"])) >= LEAST_WITH_TEMPERATURE
    if has_temperature:
        traits.append("T")
    common = usable(stocks, traits)

    # Each form is fitted to all the stocks that it can use, and shown on those common to all.
    fitted = {}
    for name in _FORMS_SHOWN:
        form = FORMS[name]
        coefficients = solve(form, usable(stocks, form.inputs))
        fitted[name] = predict(form, coefficients, common)[0]

    yield 1, _pairs_figure(np.log(common[traits]))
    yield 2, _differences_figure(common, fitted, has_temperature)
    yield 3, _residuals_figure(common, fitted)
    if has_temperature:
        yield 4, _temperature_figure(common, seed)


def _scatter_with_smooth(ax: Axes, x: ArrayLike, y: ArrayLike) -> None:
    ax.scatter(x, y, s=7, c=style.BLUE, alpha=0.5, linewidth=0)
    smooth_x, smooth_y = lowess(y, x, frac=_LOWESS_SPAN).T
    ax.plot(smooth_x, smooth_y, color=style.VERMILION)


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
            density = stats.gaussian_kde(x)
            ax.plot(grid, density(grid), color="black")
            ax.set(title=f"ln {x.name}", yticks=[])
        else:
            ax.text(0.5, 0.5, f"r = {x.corr(y):.2f}", ha="center", va="center")
            ax.axis("off")
    return figure


def _differences_figure(
    stocks: pd.DataFrame, fitted: dict[str, Floats], has_temperature: bool
) -> Figure:
    """Hoenig's M minus Pauly's, against the recorded M."""
    differences = {}
    if has_temperature:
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
    figure = new_figure(height=4.6)
    axes = figure.subplots(2, 3, sharey=True)
    for ax, (name, predicted) in zip(axes.flat, fitted.items(), strict=True):
        style.axis(ax, "Predicted $M$", "Recorded minus predicted")
        _scatter_with_smooth(ax, predicted, stocks["M"] - predicted)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_title(name, loc="left")
    return figure


def _temperature_figure(stocks: pd.DataFrame, seed: int) -> Figure:
    """The bootstrap of the coefficient of ln T in Pauly's equation."""
    form = FORMS["pauly_lm"]
    resampled = bootstrap(form, stocks, seed)[:, TEMPERATURE_COEFFICIENT]
    coefficients = {
        "Refitted": solve(form, stocks)[0, TEMPERATURE_COEFFICIENT],
        "Pauly 1980": _PAULY_TEMPERATURE_COEFFICIENT,
    }
    figure = new_figure(height=3.2)
    ax = style.axis(figure.subplots(), "Coefficient of ln temperature", "Bootstrap samples")
    ax.hist(resampled, bins=50, color=style.SKY_BLUE)
    for i, (name, coefficient) in enumerate(coefficients.items()):
        ax.axvline(coefficient, color=style.colour(i), linestyle=style.dashes(i), label=name)
    style.legend(ax)
    return figure
