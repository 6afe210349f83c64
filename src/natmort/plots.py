"""Plots. Each takes an optional matplotlib axis as ``ax``, and returns the axis that it drew on."""

from natmort.report.draw_plots import joint, marginal, prior_posterior, pseudo_observations
from natmort.report.evidence_plot import evidence
from natmort.report.growth_plots import growth, qq, residuals
from natmort.report.mortality_plots import estimates, mortality, survivorship
from natmort.report.population_plots import population, scores
from natmort.report.year_plots import by_year

__all__ = [
    "by_year",
    "estimates",
    "evidence",
    "growth",
    "joint",
    "marginal",
    "mortality",
    "population",
    "prior_posterior",
    "pseudo_observations",
    "qq",
    "residuals",
    "scores",
    "survivorship",
]
