"""The sections of a report that describe a growth fit, as far as it is known."""

import pandas as pd

from natmort.analysis.answer import about_the_model
from natmort.analysis.tables import difference_table, parameter_table
from natmort.core.draws import as_draws, groups_of
from natmort.core.priors import Prior
from natmort.core.provenance import Provenance
from natmort.core.types import Fit
from natmort.growth.curves import identify_curve
from natmort.growth.tagged import GROUP
from natmort.inference.diagnostics import MAX_R_HAT, MIN_ESS
from natmort.report import growth_plots, tag_plots
from natmort.report.page import Picture, Section, Table, picture


def fit_sections(fit: Fit, naive: Fit | None = None) -> list[Section]:
    """The fit with its residuals, its priors and its convergence. ``naive`` ignores the design."""
    provenance = Provenance.of(fit.posterior)
    sections = [_growth_section(fit, naive, provenance)]
    if "prior" in groups_of(fit):
        sections.append(_prior_section(fit, provenance))
    if not provenance.prior_only:
        sections.append(Section("Convergence", [describe_convergence(provenance)]))
    return sections


def has_fish(fit: Fit) -> bool:
    """Whether a fit holds the fish that it was fitted to, so that they can be drawn."""
    return "observed_data" in groups_of(fit) and Provenance.of(fit.posterior).n_fish is not None


def _growth_section(fit: Fit, naive: Fit | None, provenance: Provenance) -> Section:
    draws = as_draws(fit)
    parameters = parameter_table(draws)
    caption = f"Parameters, in {provenance.unit} and years"
    tables = [Table(parameters, caption, folded=len(parameters) > 40)]
    if draws.sizes.get("group", 0) > 1:
        differences = difference_table(draws)
        is_long = len(differences) > 20
        tables.append(Table(differences, "Differences between groups", folded=is_long))
    pictures = _pictures_of_fish(fit, provenance) if has_fish(fit) else []
    if GROUP in groups_of(fit):
        caption = "The growth of each tagged fish. Larger points were at liberty for longer."
        pictures.append(picture(tag_plots.increments, caption, fit))
    if naive is not None:
        tables.insert(0, _beside_the_naive_fit(parameters, naive))
        caption = "The naive fit, which ignores the design."
        pictures.append(picture(growth_plots.growth, caption, naive))
    return Section("The growth fit", about_the_model(provenance), pictures, tables)


def _pictures_of_fish(fit: Fit, provenance: Provenance) -> list[Picture]:
    caveat = ""
    if provenance.corrected:
        caveat += " They are not corrected for how the fish were sampled."
    if provenance.effects:
        caveat += " They leave out the effects of covariates."
    curve = "the mean curve over the years" if provenance.years_with_fish else "the curve"
    return [
        picture(growth_plots.growth, f"The fish, {curve}, and the range of 95% of fish.", fit),
        picture(growth_plots.residuals, f"Residuals should centre on 0 at every age.{caveat}", fit),
        picture(growth_plots.qq, f"Residuals follow the line if the error law fits.{caveat}", fit),
    ]


def _beside_the_naive_fit(parameters: pd.DataFrame, naive: Fit) -> Table:
    naive_parameters = parameter_table(as_draws(naive))
    both = pd.concat([parameters.assign(fit="corrected"), naive_parameters.assign(fit="naive")])
    both = both[both["parameter"].isin(["Linf", "K", "t0"])].sort_values("parameter", kind="stable")
    return Table(both.drop(columns=["ess_bulk", "r_hat"]), "The corrected fit beside the naive one")


def _prior_section(fit: Fit, provenance: Provenance) -> Section:
    prior = groups_of(fit)["prior"]
    names = [name for name in identify_curve(as_draws(fit)).parameters if name in prior]
    pictures = [
        picture(growth_plots.prior_posterior, f"Prior and posterior of {x}.", fit, x, size="third")
        for x in names
    ]
    text = "Where a posterior is nearly as wide as its prior, the prior decided it."
    return Section("Priors against posteriors", [text], pictures, tables_of_priors(provenance))


def tables_of_priors(provenance: Provenance) -> list[Table]:
    stated = [(name, str(Prior.from_dict(x))) for name, x in (provenance.priors or {}).items()]
    return (
        [Table(pd.DataFrame(stated, columns=["parameter", "prior"]), "The priors")]
        if stated
        else []
    )


def describe_convergence(provenance: Provenance) -> str:
    if provenance.converged is None or provenance.r_hat is None:
        return "It is not known whether these draws converged."
    verdict = "converged" if provenance.converged else "did not converge"
    retries = {2: ", on its second try", 3: ", on its third try"}
    verdict += retries.get(provenance.attempts or 1, "")
    divergences = "were not recorded"
    if provenance.divergences is not None:
        divergences = f"numbered {provenance.divergences} (none is allowed)"
    return (
        f"The sampler {verdict}. The largest R-hat is {provenance.r_hat:.3f} (at "
        f"most {MAX_R_HAT} is needed), the smallest effective sample size is "
        f"{provenance.ess_bulk:,.0f} (at least {MIN_ESS}), and divergences {divergences}."
    )


def data_sections(provenance: Provenance) -> list[Section]:
    """How many fish were read and how many rows were left out, if there were fish."""
    if provenance.n_fish is None:
        return []
    lengths = "no lengths"
    if provenance.shortest is not None and not provenance.is_from_tags_alone:
        lengths = f"lengths {provenance.shortest:.4g} to {provenance.longest:.4g} {provenance.unit}"
    text = (
        f"{provenance.n_fish:,} aged fish from {provenance.source}: ages "
        f"{provenance.youngest_age:.3g} to {provenance.oldest_age:.3g} years, and {lengths}."
    )
    if not provenance.dropped:
        return [Section("The data", [f"{text} No rows were left out."])]
    dropped = pd.DataFrame(provenance.dropped.items(), columns=["reason", "rows"])
    return [Section("The data", [text], tables=[Table(dropped, "Rows left out")])]
