"""Estimators of one M for all adults, from the maximum age, tmax.

An entry whose ``error_source`` is "measured" takes its log-SD from the files in ``figures/``.
"""

from natmort.core.maths import NUMPY, Array
from natmort.estimators.definition import FISH, Estimator

exp = NUMPY.exp
ln = NUMPY.log

# The share of a cohort that reaches tmax: the value of Dureuil et al. (2021) for elasmobranchs.
DUREUIL_SURVIVAL = 0.0178


def hamel_cope_tmax(tmax: Array) -> Array:
    """M = 5.40 / tmax.

    Units: M per year; tmax in years.
    Source: Equation 7 of Hamel & Cope (2022), Fish. Res. 256:106477. It gives the median of M.
    """
    return 5.40 / tmax


def hamel2015_tmax(tmax: Array) -> Array:
    """M = 4.374 / tmax.

    Units: M per year; tmax in years.
    Source: Hamel (2015), ICES J. Mar. Sci. 72:62. hamel_cope_tmax supersedes it.
    """
    return 4.374 / tmax


def then_nls(tmax: Array) -> Array:
    """M = 4.899 tmax^-0.916.

    Units: M per year; tmax in years.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: least squares on the scale of M, for 226
    stocks.
    """
    return 4.899 * tmax**-0.916


def then_lm(tmax: Array) -> Array:
    """M = exp(1.717 - 1.01 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: least squares on the scale of ln M.
    """
    return exp(1.717 - 1.01 * ln(tmax))


def then_1p(tmax: Array) -> Array:
    """M = 5.109 / tmax.

    Units: M per year; tmax in years.
    Source: Then et al. (2015), ICES J. Mar. Sci. 72:82: the fit with one parameter.
    """
    return 5.109 / tmax


def hoenig_all(tmax: Array) -> Array:
    """M = exp(1.44 - 0.982 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for fish, molluscs and cetaceans together. Strictly,
    each of Hoenig's equations gives the total mortality Z of a lightly fished stock.
    """
    return exp(1.44 - 0.982 * ln(tmax))


def hoenig_fish(tmax: Array) -> Array:
    """M = exp(1.46 - 1.01 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for fish.
    """
    return exp(1.46 - 1.01 * ln(tmax))


def hoenig_mollusc(tmax: Array) -> Array:
    """M = exp(1.23 - 0.832 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for molluscs.
    """
    return exp(1.23 - 0.832 * ln(tmax))


def hoenig_cetacean(tmax: Array) -> Array:
    """M = exp(0.941 - 0.873 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Hoenig (1983), Fish. Bull. 82:898, for cetaceans.
    """
    return exp(0.941 - 0.873 * ln(tmax))


def hoenig_gm_all(tmax: Array) -> Array:
    """M = 5.52 tmax^-1.08.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for all three groups, as given by Kenchington
    (2014).
    """
    return 5.52 * tmax**-1.08


def hoenig_gm_fish(tmax: Array) -> Array:
    """M = 6.99 tmax^-1.22.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for fish, as given by Kenchington (2014).
    """
    return 6.99 * tmax**-1.22


def hoenig_gm_mollusc(tmax: Array) -> Array:
    """M = 4.49 tmax^-0.94.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for molluscs, as given by Kenchington (2014).
    """
    return 4.49 * tmax**-0.94


def hoenig_gm_cetacean(tmax: Array) -> Array:
    """M = 5.20 tmax^-1.04.

    Units: M per year; tmax in years.
    Source: Hoenig's (1983) geometric-mean regression for cetaceans, as given by Kenchington (2014).
    """
    return 5.20 * tmax**-1.04


def hewitt_hoenig(tmax: Array) -> Array:
    """M = 4.22 / tmax.

    Units: M per year; tmax in years.
    Source: Hewitt & Hoenig (2005), Fish. Bull. 103:433. Under it, 1.5% of a cohort reaches tmax.
    """
    return 4.22 / tmax


def survival_p(tmax: Array, survival: Array = 0.01) -> Array:
    """M = -ln(survival) / tmax.

    Units: M per year; tmax in years.
    Source: Quinn & Deriso (1999). survival is the share of a cohort that reaches tmax.
    """
    return -ln(survival) / tmax


def dureuil_tmax(tmax: Array) -> Array:
    """M = exp(1.551 - 1.066 ln(tmax)).

    Units: M per year; tmax in years.
    Source: Dureuil et al. (2021), doi:10.3354/meps13704, for teleosts and elasmobranchs.
    """
    return exp(1.551 - 1.066 * ln(tmax))


def dureuil_p(tmax: Array, survival: Array = DUREUIL_SURVIVAL) -> Array:
    """M = -ln(survival) / tmax.

    Units: M per year; tmax in years.
    Source: Dureuil et al. (2021), doi:10.3354/meps13704. survival is the share of a cohort that
    reaches tmax.
    """
    return -ln(survival) / tmax


def brey(tmax: Array, body_energy: Array, T: Array) -> Array:
    """M = 10^(1.672 - 300.447 / (T + 273.15)) tmax^-0.993 body_energy^-0.035.

    Units: M per year; tmax in years; body_energy in kJ; T in °C.
    Source: Brey (1999), Adv. Mar. Biol. 35:155, for benthic invertebrates. body_energy is the
    greatest body mass, as energy. The source is in log10, with temperature in kelvin.
    """
    return 10 ** (1.672 - 300.447 / (T + 273.15)) * tmax**-0.993 * body_energy**-0.035


FORMULAS = [
    Estimator(
        "hamel_cope_tmax",
        hamel_cope_tmax,
        formula="5.40 / tmax",
        citation="Hamel & Cope 2022",
        log_sd=0.31,
        error_source="published",
    ),
    Estimator(
        "hamel2015_tmax",
        hamel2015_tmax,
        formula="4.374 / tmax",
        citation="Hamel 2015",
        log_sd=0.51,
        error_source="published",
    ),
    Estimator(
        "then_nls",
        then_nls,
        formula="4.899 tmax^-0.916",
        citation="Then et al. 2015",
        error_source="measured",
    ),
    Estimator(
        "then_lm",
        then_lm,
        formula="exp(1.717 - 1.01 ln(tmax))",
        citation="Then et al. 2015",
        log_sd=0.43,
        error_source="published",
    ),
    Estimator(
        "then_1p",
        then_1p,
        formula="5.109 / tmax",
        citation="Then et al. 2015",
        error_source="measured",
    ),
    Estimator(
        "hoenig_all",
        hoenig_all,
        formula="exp(1.44 - 0.982 ln(tmax))",
        citation="Hoenig 1983",
        log_sd=0.5,
        error_source="published",
        taxa=(*FISH, "mollusc", "cetacean"),
    ),
    Estimator(
        "hoenig_fish",
        hoenig_fish,
        formula="exp(1.46 - 1.01 ln(tmax))",
        citation="Hoenig 1983",
        log_sd=0.5,
        error_source="published",
    ),
    Estimator(
        "hoenig_mollusc",
        hoenig_mollusc,
        formula="exp(1.23 - 0.832 ln(tmax))",
        citation="Hoenig 1983",
        taxa=("mollusc",),
        log_sd=0.5,
    ),
    Estimator(
        "hoenig_cetacean",
        hoenig_cetacean,
        formula="exp(0.941 - 0.873 ln(tmax))",
        citation="Hoenig 1983",
        taxa=("cetacean",),
        log_sd=0.5,
    ),
    Estimator(
        "hoenig_gm_all",
        hoenig_gm_all,
        formula="5.52 tmax^-1.08",
        citation="Hoenig 1983, geometric-mean fit",
        error_source="measured",
        taxa=(*FISH, "mollusc", "cetacean"),
    ),
    Estimator(
        "hoenig_gm_fish",
        hoenig_gm_fish,
        formula="6.99 tmax^-1.22",
        citation="Hoenig 1983, geometric-mean fit",
        error_source="measured",
    ),
    Estimator(
        "hoenig_gm_mollusc",
        hoenig_gm_mollusc,
        formula="4.49 tmax^-0.94",
        citation="Hoenig 1983, geometric-mean fit",
        taxa=("mollusc",),
        log_sd=0.5,
    ),
    Estimator(
        "hoenig_gm_cetacean",
        hoenig_gm_cetacean,
        formula="5.20 tmax^-1.04",
        citation="Hoenig 1983, geometric-mean fit",
        taxa=("cetacean",),
        log_sd=0.5,
    ),
    Estimator(
        "hewitt_hoenig",
        hewitt_hoenig,
        formula="4.22 / tmax",
        citation="Hewitt & Hoenig 2005",
        error_source="measured",
    ),
    Estimator(
        "survival_p",
        survival_p,
        formula="-ln(survival) / tmax; survival = 0.01",
        citation="Quinn & Deriso 1999",
        error_source="measured",
    ),
    Estimator(
        "dureuil_tmax",
        dureuil_tmax,
        formula="exp(1.551 - 1.066 ln(tmax))",
        citation="Dureuil et al. 2021",
        error_source="measured",
    ),
    Estimator(
        "dureuil_p",
        dureuil_p,
        formula="-ln(survival) / tmax; survival = 0.0178",
        citation="Dureuil et al. 2021",
        error_source="measured",
    ),
    Estimator(
        "brey",
        brey,
        formula="10^(1.672 - 300.447 / (T + 273.15)) tmax^-0.993 body_energy^-0.035",
        citation="Brey 1999",
        taxa=("mollusc", "invertebrate"),
        log_sd=0.6,
    ),
]
