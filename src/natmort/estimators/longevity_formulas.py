"""Estimators of one M for all adults, from the maximum age, tmax."""

from natmort.core.maths import NUMPY, Array
from natmort.estimators.definition import FISH, estimator
from natmort.estimators.growth_formulas import NEAR_FREEZING, then_pauly_lm

exp = NUMPY.exp
ln = NUMPY.log

# The share of a cohort that reaches tmax: the value of Dureuil et al. (2021) for elasmobranchs.
DUREUIL_SURVIVAL = 0.0178


@estimator("longevity", "Hamel & Cope 2022", log_sd=0.31, error_source="published")
def hamel_cope_tmax(tmax: Array) -> Array:
    """M = 5.40 / tmax.

    Units: M per year; tmax in years.
    Source: Equation 7 of Hamel & Cope (2022), Fish. Res. 256:106477. It gives the median of M.
    """
    return 5.40 / tmax


@estimator("longevity", "Hamel 2015", log_sd=0.51, error_source="published")
def hamel2015_tmax(tmax: Array) -> Array:
    """M = 4.374 / tmax.

    Units: M per year; tmax in years.
    Source: Hamel (2015), ICES J. Mar. Sci. 72:62. hamel_cope_tmax supersedes it.
    """
    return 4.374 / tmax


@estimator("longevity", "Then et al. 2015", error_source="measured")
def then_nls(tmax: Array) -> Array:
    """M = 4.899 tmax^-0.916.

    Units: M per year; tmax in years.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: least squares on the scale of M, for 226
    stocks.
    """
    return 4.899 * tmax**-0.916


@estimator("longevity", "Then et al. 2015", log_sd=0.43, error_source="published")
def then_lm(tmax: Array) -> Array:
    """M = exp(1.717 - 1.01 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: least squares on the scale of ln M.
    """
    return exp(1.717 - 1.01 * ln(tmax))


@estimator("longevity", "Then et al. 2015", error_source="measured")
def then_1p(tmax: Array) -> Array:
    """M = 5.109 / tmax.

    Units: M per year; tmax in years.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: the fit with one parameter.
    """
    return 5.109 / tmax


@estimator(
    "longevity",
    "Hoenig 1983",
    log_sd=0.5,
    error_source="published",
    taxa=(*FISH, "mollusc", "cetacean"),
)
def hoenig_all(tmax: Array) -> Array:
    """M = exp(1.44 - 0.982 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for fish, molluscs and cetaceans together. Strictly,
    each of Hoenig's equations gives the total mortality Z of a lightly fished stock.
    """
    return exp(1.44 - 0.982 * ln(tmax))


@estimator("longevity", "Hoenig 1983", log_sd=0.5, error_source="published")
def hoenig_fish(tmax: Array) -> Array:
    """M = exp(1.46 - 1.01 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for fish.
    """
    return exp(1.46 - 1.01 * ln(tmax))


@estimator("longevity", "Hoenig 1983", log_sd=0.5, taxa=("mollusc",))
def hoenig_mollusc(tmax: Array) -> Array:
    """M = exp(1.23 - 0.832 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for molluscs.
    """
    return exp(1.23 - 0.832 * ln(tmax))


@estimator("longevity", "Hoenig 1983", log_sd=0.5, taxa=("cetacean",))
def hoenig_cetacean(tmax: Array) -> Array:
    """M = exp(0.941 - 0.873 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for cetaceans.
    """
    return exp(0.941 - 0.873 * ln(tmax))


@estimator(
    "longevity",
    "Hoenig 1983, geometric-mean fit",
    error_source="measured",
    taxa=(*FISH, "mollusc", "cetacean"),
)
def hoenig_gm_all(tmax: Array) -> Array:
    """M = 5.52 tmax^-1.08.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for all three groups, as given by Kenchington
    (2014).
    """
    return 5.52 * tmax**-1.08


@estimator("longevity", "Hoenig 1983, geometric-mean fit", error_source="measured")
def hoenig_gm_fish(tmax: Array) -> Array:
    """M = 6.99 tmax^-1.22.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for fish, as given by Kenchington (2014).
    """
    return 6.99 * tmax**-1.22


@estimator("longevity", "Hoenig 1983, geometric-mean fit", log_sd=0.5, taxa=("mollusc",))
def hoenig_gm_mollusc(tmax: Array) -> Array:
    """M = 4.49 tmax^-0.94.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for molluscs, as given by Kenchington (2014).
    """
    return 4.49 * tmax**-0.94


@estimator("longevity", "Hoenig 1983, geometric-mean fit", log_sd=0.5, taxa=("cetacean",))
def hoenig_gm_cetacean(tmax: Array) -> Array:
    """M = 5.20 tmax^-1.04.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for cetaceans, as given by Kenchington (2014).
    """
    return 5.20 * tmax**-1.04


@estimator("longevity", "Hewitt & Hoenig 2005", error_source="measured")
def hewitt_hoenig(tmax: Array) -> Array:
    """M = 4.22 / tmax.

    Units: M per year; tmax in years.
    Source: Hewitt & Hoenig (2005), Fish. Bull. 103:433. Under it, 1.5% of a cohort reaches tmax.
    """
    return 4.22 / tmax


@estimator("longevity", "Quinn & Deriso 1999", error_source="measured")
def survival_p(tmax: Array, survival: Array = 0.01) -> Array:
    """M = -ln(survival) / tmax.

    Units: M per year; tmax in years.
    Source: Quinn & Deriso (1999). survival is the share of a cohort that reaches tmax.
    """
    return -ln(survival) / tmax


@estimator("longevity", "Dureuil et al. 2021", error_source="measured")
def dureuil_tmax(tmax: Array) -> Array:
    """M = exp(1.551 - 1.066 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Dureuil et al. (2021), doi:10.3354/meps13704, for teleosts and elasmobranchs.
    """
    return exp(1.551 - 1.066 * ln(tmax))


@estimator("longevity", "Dureuil et al. 2021", error_source="measured")
def dureuil_p(tmax: Array, survival: Array = DUREUIL_SURVIVAL) -> Array:
    """M = -ln(survival) / tmax.

    Units: M per year; tmax in years.
    Source: Dureuil et al. (2021), doi:10.3354/meps13704. survival is the share of a cohort that
    reaches tmax.
    """
    return -ln(survival) / tmax


@estimator("longevity", "Brey 1999", log_sd=0.6, taxa=("mollusc", "invertebrate"))
def brey(tmax: Array, body_energy: Array, T: Array) -> Array:
    """M = 10^(1.672 - 300.447 / (T + 273.15)) tmax^-0.993 body_energy^-0.035.

    Units: M per year; tmax in years; body_energy in kJ; T in °C.
    Source: Brey (1999), Adv. Mar. Biol. 35:155, for benthic invertebrates. body_energy is the
    greatest body mass, as energy. The source is in log10, with temperature in kelvin.
    """
    return 10 ** (1.672 - 300.447 / (T + 273.15)) * tmax**-0.993 * body_energy**-0.035


# Two of our refits of the models of Then et al. (2015), which growth_formulas.py describes.


@estimator(
    "longevity",
    "Then et al. 2015, refitted here",
    log_sd=0.444,
    error_source="refitted",
    correlations={"then_lm": 0.98},
    restates_others=True,
)
def then_gm(tmax: Array) -> Array:
    """M = exp(1.952 - 1.099 ln(tmax)).

    Units: M per year; tmax in years.
    Source: our refit of Hoenig_gm, a geometric-mean regression of ln M, to 226 stocks.
    """
    return exp(1.952 - 1.099 * ln(tmax))


@estimator(
    "longevity",
    "Then et al. 2015, refitted here",
    log_sd=0.502,
    error_source="refitted",
    correlations={"then_nls": 0.938},
    restates_others=True,
    limits=[NEAR_FREEZING],
)
def then_weighted(tmax: Array, K: Array, Linf: Array, T: Array) -> Array:
    """M = 0.77 then_lm + 0.23 then_pauly_lm.

    Units: M and K per year; tmax in years; Linf in cm; T in °C, above 0.
    Source: the paper's "Weighted M". The weights and then_lm are as printed, and then_pauly_lm is
    our refit.
    """
    return 0.77 * then_lm(tmax) + 0.23 * then_pauly_lm(K, Linf, T)
