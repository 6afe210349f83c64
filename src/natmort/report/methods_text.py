"""A methods paragraph for an assessment document, true to the choices of one analysis."""

from typing import Any

import xarray as xr

from natmort._version import __version__
from natmort.core.draws import recorded
from natmort.estimators.catalogue import ESTIMATORS
from natmort.growth.curves import CURVES
from natmort.results.summaries import equivalence

_SPREADS = {"length": "a power of length", "age": "a power of age", "constant": "constant"}
_ERRORS = {
    "shared": "The estimator's own error was drawn once for each draw, and shared by all ages.",
    "smooth": "The estimator's own error was drawn as a level and a smooth function of size.",
    "independent": "The estimator's own error was drawn afresh for each age and length.",
    "off": "The estimator's own error was left out.",
}
_REFERENCES = {
    "López Quintero": "López Quintero, F. O., Contreras-Reyes, J. E. and Wiff, R. "
    "(2017). Incorporating "
    "uncertainty into a length-based estimator of natural mortality in fish populations. Fishery "
    "Bulletin 115:355–364. doi:10.7755/FB.115.3.6",
    "Charnov, Gislason": "Charnov, E. L., Gislason, H. and Pope, J. G. (2013). "
    "Evolutionary assembly "
    "rules for fish life histories. Fish and Fisheries 14:213–224.",
    "Hamel & Cope": "Hamel and Cope (2022). Fisheries Research 256:106477.",
    "Then et al.": "Then, Hoenig, Hall and Hewitt (2015). ICES Journal of Marine Science 72:82.",
}


def methods(m: xr.Dataset, fit: Any) -> list[str]:
    """The paragraph, then its references."""
    attrs, text = m.attrs, []
    if fit is not None:
        own = fit.posterior.attrs
        fish = "simulated fish" if own["simulated"] else "fish"
        text += [
            f"A {CURVES[own['curve']].title} growth curve was fitted to {own['n_fish']:,} "
            f"aged {fish}, "
            f"with {own['errors']} errors whose scale was {_SPREADS[own['spread']]}, "
            "following López "
            "Quintero et al. (2017).",
            *recorded(fit.posterior, "design", []),
            f"The posterior was sampled in PyMC by NUTS ({fit.posterior.sizes['chain']} chains of "
            f"{fit.posterior.sizes['draw']:,} draws; largest R-hat {own['r_hat']:.3f}, smallest "
            f"effective sample size {own['ess_bulk']:,.0f}).",
            *equivalence(own),
        ]
    source = {"copula": "a copula fitted to that posterior", "chains": "the posterior"}
    estimator = ESTIMATORS.get(attrs["estimator"])
    how = (
        f"{estimator.formula} ({estimator.citation})"
        if estimator
        else f"the estimator {attrs['estimator']!r}"
    )
    if attrs["estimator"] == "combined":
        how = (
            "a combination of estimators, whose errors were measured on the stocks of "
            "Then et al. (2015)"
        )
    text += [
        "Natural mortality was computed for each of "
        f"{m.sizes['chain'] * m.sizes['draw']:,} draws from "
        f"{source.get(attrs['draws_from'], 'the stated values')}, as {how}.",
        _ERRORS[attrs["method_error"]],
    ]
    if scaling := recorded(m, "scaling"):
        scaled = "Each draw was scaled to {target} over ages {first_age:.3g} to {last_age:.3g}."
        text.append(scaled.format(**scaling))
    if recorded(m, "adult_check"):
        text.append("Adult M was checked against 5.40 / tmax (Hamel & Cope 2022).")
    text.append(
        f"Intervals for M are 95% equal-tailed. The analysis used natmort {__version__}, "
        f"with seed {attrs['seed']}."
    )
    paragraph = " ".join(text)
    return [paragraph, *(reference for key, reference in _REFERENCES.items() if key in paragraph)]
