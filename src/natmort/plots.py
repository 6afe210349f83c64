"""Plots. Each takes an optional matplotlib axis as ``ax``, and returns the axis that it drew on."""

from natmort.report.age_plot import ages
from natmort.report.assessment_plots import old_and_new
from natmort.report.evidence_plot import evidence
from natmort.report.growth_plots import (
    growth,
    joint,
    marginal,
    prior_posterior,
    pseudo_observations,
    qq,
    residuals,
)
from natmort.report.mortality_plots import by_year, estimates, mortality, survivorship
from natmort.report.population_plots import population, scores
from natmort.report.tag_plots import increments, tag_study

__all__ = [
    "ages",
    "by_year",
    "estimates",
    "evidence",
    "growth",
    "increments",
    "joint",
    "marginal",
    "mortality",
    "old_and_new",
    "population",
    "prior_posterior",
    "pseudo_observations",
    "qq",
    "residuals",
    "scores",
    "survivorship",
    "tag_study",
]
