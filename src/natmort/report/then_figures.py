"""The four figures of Then et al. (2015), for any table of stocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.nonparametric.smoothers_lowess import lowess

from natmort.calibration.then_analysis import FORMS, bootstrap, predict, solve, usable
from natmort.estimators.catalogue import ESTIMATORS
from natmort.report import style
from natmort.report.paper_figures import new_figure

_RESIDUALS = (
    *("one_parameter_tmax", "hoenig_nls", "one_parameter_k"),
    *("two_parameter_k", "pauly_nls_no_t", "alverson_carney"),
)


def _smoothed(ax: Any, x: Any, y: Any) -> None:
    ax.scatter(x, y, 7, style.COLOURS[0], alpha=0.5, lw=0)
    ax.plot(*lowess(y, x, frac=2 / 3).T, color=style.COLOURS[1])


def figures(stocks: pd.DataFrame, seed: int) -> Iterator[tuple[int, Any]]:
    """Each figure with its number. Those that need temperature are left out without it."""
    names = ["M", "tmax", "K", "Linf", "T"]
    names = names if len(usable(stocks, names)) >= 30 else names[:-1]
    common = usable(stocks, names)
    fitted = {
        name: predict(FORMS[name], solve(FORMS[name], usable(stocks, FORMS[name].inputs)), common)[
            0
        ]
        for name in _RESIDUALS
    }
    yield 1, _pairs(np.log(common[names]))

    differences = {"Refitted: Hoenig minus Pauly": fitted["hoenig_nls"] - fitted["pauly_nls_no_t"]}
    if "T" in names:
        hoenig = ESTIMATORS["hoenig_fish"].function(common["tmax"])
        pauly = ESTIMATORS["pauly_length"].function(common["K"], common["Linf"], common["T"])
        differences = {"Original: Hoenig minus Pauly": hoenig - pauly} | differences
    figure, axes = new_figure(2.6 * len(differences), len(differences), 2, squeeze=False)
    for row, (title, gap) in zip(axes, differences.items(), strict=True):
        for ax in row:
            _smoothed(style.axis(ax, "Recorded $M$", "Difference in $M$"), common["M"], gap)
            ax.axhline(0, color="black", linewidth=0.6)
        row[0].set_title(title, loc="left")
        row[1].set(xlim=(0, 1), ylim=(-1, 1), title="Enlarged")
    yield 2, figure

    figure, axes = new_figure(4.6, 2, 3, sharey=True)
    for ax, (name, M) in zip(axes.flat, fitted.items(), strict=True):
        _smoothed(style.axis(ax, "Predicted $M$", "Recorded minus predicted"), M, common["M"] - M)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_title(name, loc="left")
    yield 3, figure

    if "T" in names:
        figure, ax = new_figure(3.2)
        style.axis(ax, "Coefficient of ln temperature", "Bootstrap samples")
        ax.hist(bootstrap(FORMS["pauly_lm"], common, seed)[:, 3], 50, color=style.COLOURS[5])
        ax.axvline(solve(FORMS["pauly_lm"], common)[0, 3], label="Refitted", **style.series(0))
        ax.axvline(0.4634, label="Pauly 1980", **style.series(1))
        style.legend(ax)
        yield 4, figure


def _pairs(logs: pd.DataFrame) -> Any:
    figure, axes = new_figure(6.8, logs.shape[1], logs.shape[1])
    for (i, j), ax in np.ndenumerate(axes):
        x, y = logs.iloc[:, j], logs.iloc[:, i]
        if i < j:
            _smoothed(ax, x, y)
        elif i == j:
            at = np.linspace(x.min(), x.max(), 100)
            ax.plot(at, stats.gaussian_kde(x)(at), color="black")
            ax.set(title=f"ln {x.name}", yticks=[])
        else:
            ax.text(0.5, 0.5, f"r = {x.corr(y):.2f}", ha="center", va="center")
            ax.axis("off")
    return figure
