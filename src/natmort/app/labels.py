"""What the form calls each option, its unit and its choices. The help is the option's own."""

import re

from natmort.core.options import Declared

# An option that is not here is called by its own name.
_LABELS = {
    "data": "Ages and lengths",
    "where": "Keep only these rows",
    "plus_ages": "Plus group",
    "id_col": "Fish ID column",
    "missing": "Codes for not recorded",
    "trust_ages": "The ages are real as they stand",
    "curve": "Growth curve",
    "errors": "Scatter about the curve",
    "spread": "Scatter changes with",
    "priors": "Other priors",
    "equivalent_k": "Equivalent K",
    "maturity": "Maturity fit",
    "increments": "Increments of tagged fish",
    "by": "Groups",
    "vary": "Parameters that differ",
    "cluster": "Hauls or years",
    "unlabelled": "Fish with no label",
    "design": "How fish were chosen for ageing",
    "min_length": "Shortest length sampled",
    "max_length": "Longest length sampled",
    "naive": "Also fit without the design",
    "caught_at": "Time of capture",
    "tune": "Warm-up steps",
    "per_fish": "One entry for each fish",
    "yearly": "M over each year of age",
    "prior_only": "Priors only",
    "total_col": "Total length column",
    "fork_col": "Fork length column",
    "standard_col": "Standard length column",
    "values": "Other values",
    "weights": "Weights in a mixture",
    "tmax": "Maximum age",
    "tmax_from_other_stock": "tmax is from another stock",
    "exploitation": "Fishing history",
    "direct_m": "Direct estimates of M",
    "k": "K",
    "t0": "t0",
    "l0": "L0",
    "tmat": "Age at maturity",
    "lmat": "Length at maturity",
    "lw_a": "Length-weight a",
    "lw_b": "Length-weight b",
    "to": "Export for",
    "files": "Your model's files",
    "into": "The file to edit",
    "model_data": "SS3's data file",
    "m": "Form of M",
    "cv": "CV of length",
}
_WORDS = {"col": "column", "cv": "CV", "sd": "SD", "gsi": "GSI"}
_LENGTH = "cm, or the file's own unit if unstated"
_UNITS_BY_METAVAR = {
    "LENGTH": _LENGTH,
    "YEARS": "years",
    "AGE": "years",
    "PER_YEAR": "per year",
    "M+-SD": "per year",
    "FRACTION": "fraction",
    "CELSIUS": "°C",
    "GRAMS": "g",
    "MM-DD": "month-day",
}
_UNITS = {
    "tmax": "tmax, in years",
    "priors": f"years; {_LENGTH}",
    "values": f"g and years; {_LENGTH}",
    "point_curve": f"years; {_LENGTH}",
    "selectivity": _LENGTH,
    "lengths": _LENGTH,
    "ages": "years",
    "scale_ages": "years",
    "smooth_years": "years",
    "method_sd": "in ln M",
    "lw_a": "g and cm",
    "caught_at": "fraction of the year",
    "time_of_year": "fraction of the year",
    "young": "per year",
    "profile": "per year",
    "quantile_levels": "%",
}
_CHOICES = {
    "curve": {
        "vb": "von Bertalanffy",
        "gompertz": "Gompertz",
        "richards": "Richards",
        "somers": "Somers, with seasons",
    },
    "exploitation": {
        "none": "none",
        "light": "light: F about M / 2",
        "moderate": "moderate: F about M",
        "heavy": "heavy: F of 2 M or more",
    },
    "m": {
        "fixed": "fixed, at age",
        "constant": "fixed, one for all ages",
        "prior": "a prior",
        "lorenzen": "a prior, with Lorenzen's shape",
        "keep": "keep the model's own",
    },
    "to": {
        "ss3": "Stock Synthesis (SS3)",
        "casal2": "Casal2",
        "sam": "SAM",
        "asap": "ASAP or WHAM",
        "flr": "FLR",
        "openmse": "openMSE",
        "lbspr": "LBSPR",
        "csv": "a CSV file of draws",
        "json": "JSON: the mean and covariance",
        "document": "the assessment document",
    },
}


def field_label(option: Declared) -> str:
    words = " ".join(_WORDS.get(word, word) for word in option.name.split("_"))
    return _LABELS.get(option.name, words[0].upper() + words[1:])


def field_unit(option: Declared) -> str:
    return _UNITS.get(option.name) or _UNITS_BY_METAVAR.get(option.metavar, "")


def choice_label(option: Declared, choice: object) -> str:
    return _CHOICES.get(option.name, {}).get(str(choice), str(choice))


def field_help(option: Declared) -> str:
    """The option's help, without what it says of Python, or of a name that the form spells out."""
    sentences = re.split(r"(?<=\.) (?=[A-Za-z])", option.help)
    return " ".join(x for x in sentences if not x.startswith(("In Python", "vb is")))
