"""The sections of a report that describe a growth fit, as far as it is known."""

import pandas as pd

from natmort.core.containers import groups_of
from natmort.core.draws import as_draws
from natmort.core.priors import Prior
from natmort.core.provenance import Provenance
from natmort.core.types import Fit
from natmort.growth.curves import curve_of
from natmort.inference.diagnostics import MAX_R_HAT, MIN_ESS
from natmort.report import draw_plots, growth_plots
from natmort.report.page import Picture, Section, Table, picture
from natmort.results.sentences import about_the_model
from natmort.results.tables import difference_table, parameter_table


def fit_sections(fit: Fit, naive: Fit | None = None) -> list[Section]:
    provenance = Provenance.of(fit.posterior)
    sections = [
        _growth(fit, naive, provenance),
        _priors(fit, provenance),
        _convergence(provenance),
    ]
    return [section for section in sections if section is not None]


def _growth(fit: Fit, naive: Fit | None, provenance: Provenance) -> Section:
    draws = as_draws(fit)
    parameters = parameter_table(draws)
    caption = f"Parameters, in {provenance.unit} and years"
    tables = [Table(parameters, caption, folded=len(parameters) > 40)]
    if draws.sizes.get("group", 0) > 1:
        differences = difference_table(draws)
        tables.append(
            Table(differences, "Differences between groups", folded=len(differences) > 20)
        )
    has_fish = provenance.n_fish is not None and "observed_data" in groups_of(fit)
    pictures = _pictures_of_fish(fit, provenance) if has_fish else []
    if naive is not None:
        tables.insert(0, _beside_the_naive_fit(parameters, naive))
        pictures.append(
            picture(growth_plots.growth, "The naive fit, which ignores the design.", naive)
        )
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


def _priors(fit: Fit, provenance: Provenance) -> Section | None:
    prior = groups_of(fit).get("prior")
    if prior is None:
        return None
    names = [name for name in curve_of(as_draws(fit)).parameters if name in prior]
    pictures = [
        picture(draw_plots.prior_posterior, f"Prior and posterior of {x}.", fit, x, size="third")
        for x in names
    ]
    stated = [(name, str(Prior.from_dict(x))) for name, x in (provenance.priors or {}).items()]
    tables = [Table(pd.DataFrame(stated, columns=["parameter", "prior"]), "The priors")]
    text = "Where a posterior is nearly as wide as its prior, the prior decided it."
    return Section("Priors against posteriors", [text], pictures, tables if stated else [])


def _convergence(provenance: Provenance) -> Section | None:
    if provenance.prior_only:
        return None
    if provenance.converged is None or provenance.r_hat is None:
        return Section("Convergence", ["It is not known whether these draws converged."])
    verdict = "converged" if provenance.converged else "did not converge"
    on_which_try = {2: ", on its second try", 3: ", on its third try"}.get(
        provenance.attempts or 1, ""
    )
    divergences = "were not recorded"
    if provenance.divergences is not None:
        divergences = f"numbered {provenance.divergences} (none is allowed)"
    text = (
        f"The sampler {verdict}{on_which_try}. The largest R-hat is {provenance.r_hat:.3f} (at "
        f"most {MAX_R_HAT} is needed), the smallest effective sample size is "
        f"{provenance.ess_bulk:,.0f} (at least {MIN_ESS}), and divergences {divergences}."
    )
    return Section("Convergence", [text])


def data_sections(provenance: Provenance) -> list[Section]:
    if provenance.n_fish is None:
        return []
    lengths = "no lengths"
    if provenance.shortest is not None:
        lengths = f"lengths {provenance.shortest:.4g} to {provenance.longest:.4g} {provenance.unit}"
    text = (
        f"{provenance.n_fish:,} aged fish from {provenance.source}: ages "
        f"{provenance.youngest_age:.3g} to {provenance.oldest_age:.3g} years, and {lengths}."
    )
    if not provenance.dropped:
        return [Section("The data", [f"{text} No rows were left out."])]
    dropped = pd.DataFrame(provenance.dropped.items(), columns=["reason", "rows"])
    return [Section("The data", [text], tables=[Table(dropped, "Rows left out")])]
