"""Plots of a growth fit against its fish."""

from typing import Any

import numpy as np
from scipy import special

from natmort.core.draws import SAMPLE, each_group
from natmort.errors import checked
from natmort.growth import residuals as diagnostics
from natmort.growth.prediction import predict_length
from natmort.inference.diagnostics import array_stats
from natmort.report import style


@checked
def growth(fit: Any, *, ax: Any = None, n: int = 10_000, seed: int = 1) -> Any:
    """The fish, the curve, and the 95% HPD band of ``n`` simulated fish at each age."""
    ax = style.axis(ax, style.label("age"), style.label("length"))
    draws = diagnostics.chains_of(fit)
    many = draws.sizes.get("group", 1) > 4
    for i, (group, own) in enumerate(each_group(draws)):
        fish, look = diagnostics.observed_fish(fit, group), style.series(i)
        ax.scatter(
            fish["age"],
            fish["length"],
            style.marker_sizes(fish["count"]),
            facecolors="none",
            edgecolors=style.GREY if group is None else look["color"],
            linewidths=0.4,
            alpha=0.6,
            rasterized=len(fish) > 2000,
        )
        ages = np.linspace(fish["age"].min(), fish["age"].max(), 30)
        repeats = np.arange(-(-n // own.sizes["chain"])) % own.sizes["draw"]
        found = predict_length(own.isel(draw=repeats).drop_vars("draw"), ages, seed=seed)
        name = "Median curve" if group is None else style.literal(group)
        ax.plot(ages, found["curve"].median(SAMPLE), color=look["color"], label=name)
        if not many:
            band = array_stats().hdi(found["length"].values.reshape(-1, ages.size).T, 0.95)
            names = ["95% of fish" if group is None else None, None]
            ax.plot(ages, band, color=look["color"], linestyle="--", linewidth=1, label=names)
    ax.set_ylim(bottom=0)
    return style.legend(ax, loc="lower right")


@checked
def residuals(fit: Any, *, ax: Any = None) -> Any:
    """Quantile residuals against age. They should centre on 0, with 95% between the dashes."""
    ax = style.axis(ax, style.label("age"), "Quantile residual")
    fish = diagnostics.residuals(fit)
    sizes = style.marker_sizes(fish["count"])
    ax.scatter(fish["age"], fish["residual"], sizes, style.GREY, alpha=0.3, lw=0, rasterized=True)
    weighted = fish.assign(total=fish["residual"] * fish["count"], at=fish["age"] * fish["count"])
    sums = weighted.groupby(fish["age"].round())[["total", "at", "count"]].sum()
    mean = sums["total"] / sums["count"]
    ax.plot(sums["at"] / sums["count"], mean, "o-", ms=3, color=style.COLOURS[1], label="Mean")
    for level, line in ((0, "-"), (-1.96, "--"), (1.96, "--")):
        ax.axhline(level, color="black", linestyle=line, linewidth=0.6)
    return style.legend(ax)


@checked
def qq(fit: Any, *, ax: Any = None) -> Any:
    """Quantile residuals against the normal. If the error law fits, they follow the line."""
    ax = style.axis(ax, "Expected residual", "Quantile residual")
    fish = diagnostics.residuals(fit).sort_values("residual")
    count = fish["count"].to_numpy()
    expected = special.ndtri((count.cumsum() - count / 2) / count.sum())
    ax.axline((0, 0), slope=1, color="black", linewidth=0.6)
    ax.scatter(expected, fish["residual"], 8, style.COLOURS[0], lw=0, rasterized=True)
    return ax
