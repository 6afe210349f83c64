"""What the form calls each option, its unit and its choices. The long help is the option's own."""

import functools
import re
from typing import Any

import natmort as nm
from natmort.core.options import Declared

# An option that is not here is called by its own name.
_LABELS = {
    "where": "Keep only these rows",
    "several_species": "These species are one stock",
    "several_length_types": "Pool the types of length",
    "plus_ages": "Plus group",
    "id_col": "Fish ID column",
    "missing": "Codes for not recorded",
    "trust_ages": "The ages are real as they stand",
    "curve": "Growth curve",
    "errors": "Scatter about the curve",
    "spread": "Scatter changes with",
    "priors": "Other priors, as ranges",
    "equivalent_k": "Equivalent K",
    "maturity": "Maturity fit",
    "increments": "Increments of tagged fish",
    "by": "Groups",
    "vary": "Parameters that differ",
    "cluster": "Hauls or years",
    "unlabelled": "Fish with no label",
    "design": "How aged fish were chosen",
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
    "at": "At this value of a covariate",
    "tmax": "Maximum age",
    "tmax_from_other_stock": "That age is from another stock",
    "exploitation": "Fishing history",
    "direct_m": "Direct estimates of M",
    "assessment": "The file that holds its M",
    "scale_ages": "Scale over these ages",
    "k": "K",
    "t0": "t0",
    "l0": "L0",
    "tmat": "Age at maturity",
    "lmat": "Length at maturity",
    "lw_a": "Length-weight a",
    "lw_b": "Length-weight b",
    "reporting": "Reporting rate",
    "tag_survival": "Survival of tagging",
    "shedding": "Tag shedding",
    "m_changes": "Years in which M changes",
    "corpses_found": "The searches find corpses",
    "into": "The file to edit",
    "model_data": "SS3's data file",
    "m": "Form of M",
    "cv": "CV of length",
    "young": "M of the youngest ages",
    "override": "Set M by hand",
    "not_for_assessment": "Write it as a trial",
}
# What a field says of itself, by its id or its option. A hint fits on one line.
_ANY_FORM = "The first box also takes a 95% range, as 15..25, or several values, as 18;20;25."
WORDS: dict[str, dict[str, Any]] = {
    "data": {
        "label": "Ages and lengths",
        "hint": "CSV, Excel, R, DATRAS or a key",
        "help": "Ages alone, or lengths alone, will do. Another file starts a new analysis.",
    },
    "species": {
        "label": "Species",
        "blank": "Choose one",
        "help": "Each has an analysis of its own.",
    },
    "increments": {"hint": "Lengths at release and recapture"},
    "where": {"help": "A column may be chosen twice, to keep either of two values."},
    "missing": {"help": "Such as an age of 99, or a length of 0."},
    "age_col": {"help": "Check that it is the age you mean."},
    "length_col": {"help": "Choose none for the ages alone."},
    "age_unit": {"help": "A wrong unit gives a wrong M."},
    "length_unit": {"hint": "Formulas of real size need it"},
    "exploitation": {"hint": "Stating it narrows the interval"},
    "curve": {"hint": "The shape of length at age"},
    "by": {"blank": "all fish together", "help": "A column to split by, such as sex."},
    "cluster": {
        "blank": "years, or else trips or hauls",
        "help": "The column whose fish are alike. Growth's intervals are widened to allow for it.",
    },
    "design": {"hint": "Choosing by length biases K"},
    "seed": {"blank": "1"},
    "priors": {"help": "A parameter, such as t0, and the range that holds 95% of its prior."},
    "prior_laws": {
        "label": "Other priors, as distributions",
        "help": "A parameter, such as t0, and its prior, such as normal(0, 1).",
    },
    "selectivity": {"help": "The lengths at 50% and 95% selection."},
    "selectivity_file": {"label": "Selectivity table", "unit": "", "help": "Or a table by length."},
    "tmax": {"hint": "Of the stock, if it is known", "help": _ANY_FORM},
    "tmax_rule": {
        "label": "Maximum age, by a rule",
        "unit": "",
        "blank": "none",
        "help": "In place of a maximum age that you type.",
    },
    "tmax_from_other_stock": {"help": "A borrowed age counts for less."},
    "direct_m": {"unit": "per year", "help": "As from tags, with its SD."},
    "taxon": {"blank": "such as Gadidae", "hint": "A family or genus, or shark"},
    "value_largest_fish": {"hint": "The greatest total length seen"},
    "values": {"help": "Any other trait by its name, such as Winf."},
    "correlations": {"help": "Two traits, as Linf,K, and their correlation."},
    "estimator": {"blank": "The recommended M", "help": "Another formula takes its place."},
    "scale_to": {
        "label": "Scale to an estimator",
        "blank": "none",
        "help": "M keeps its shape by age, and takes this level.",
    },
    "scale_to_value": {
        "label": "Scale to a value",
        "unit": "per year",
        "help": "With no SD, it is taken as exact.",
    },
    "scale_to_share": {
        "label": "Scale to a survival",
        "unit": "fraction",
        "help": "The share of fish that live through the ages below.",
    },
    "scale_ages": {"blank": "such as 2 to 10", "help": "Or one age. Blank is adult M."},
    "model_data": {"blank": "the one beside it"},
    "mortality_files": {
        "label": "Your assessment's files",
        "hint": "SS3, Casal2, SAM, ASAP or a table",
        "help": "Its M is set beside the new one. For SS3, choose the control and data files.",
        "heading": "Your assessment",
    },
    "tags_data": {
        "label": "Tag returns",
        "hint": "Releases by year, and their returns",
        "help": "A triangle of releases by years of return, a long table, or a row for each tag.",
    },
    "telemetry_data": {
        "label": "Fish with transmitters",
        "hint": "Each fish's fate, or its history",
        "help": "Or, beside a file of detections, each fish's release and the end of its battery.",
    },
    "reporting": {"unit": "fraction", "help": "The share of recaptured tags that are reported."},
    "tag_survival": {"unit": "fraction", "help": "The share that survive it, and keep the tag."},
    "shedding": {"help": "The rate at which tags are lost later."},
    "study_unused": {"label": "Leave it out of the answer", "help": "Its fit is kept."},
    "study_of": {"label": "The tagged fish were", "blank": "all fish", "help": "Or one group."},
    "study_year": {"label": "Use the period with the year", "help": "If M changes by period."},
    "program": {"label": "Export for", "blank": "Choose your program"},
    "model_files": {
        "label": "Your model's files",
        "help": "With them you get an edited copy. Without them you get lines to paste in.",
    },
    "young": {"help": "For ages at which M is undefined or absurd. Or set it by hand."},
    "m": {"hint": "What the model does with it"},
    "caught_at": {"hint": "0 is 1 January; 0.5 is mid-year"},
}
MODEL_FILES = {
    "ss3": "Optional: control and data files",
    "casal2": "Optional: all of its .csl2 files",
    "sam": "Optional: its nm.dat",
    "asap": "Optional: its .dat file",
}
_SHORT_WORDS = {"col": "column", "cv": "CV", "sd": "SD", "gsi": "GSI"}
LENGTH = "{length}"  # stands for the unit of the fish
_UNITS_BY_METAVAR = {
    "LENGTH": LENGTH,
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
    "values": f"{LENGTH}, g and years",
    "point_curve": f"{LENGTH} and years",
    "m_changes": "",
    "years": "",
    "selectivity": LENGTH,
    "lengths": LENGTH,
    "ages": "years",
    "scale_ages": "years",
    "smooth_years": "years",
    "method_sd": "in ln M",
    "lw_a": "g and cm",
    "caught_at": "fraction of the year",
    "time_of_year": "fraction of the year",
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
        "none": "not fished",
        "light": "light (F about M / 2)",
        "moderate": "moderate (F about M)",
        "heavy": "heavy (F of 2 M or more)",
    },
    "young": {"hold": "hold the first good age's M", "keep": "keep the estimator's M"},
    "length_unit": {"in": "inches", "um": "µm"},
    "design": {
        "auto": "as the unaged fish show",
        "random": "at random",
        "length-stratified": "so many of each length",
    },
    "m": {
        "fixed": "fixed, at age",
        "constant": "fixed, one for all ages",
        "prior": "a prior",
        "lorenzen": "a prior, with Lorenzen's shape",
        "keep": "keep the model's own",
    },
}
PROGRAMS = {
    "ss3": "Stock Synthesis (SS3)",
    "casal2": "Casal2",
    "sam": "SAM",
    "asap": "ASAP or WHAM",
    "flr": "FLR",
    "openmse": "openMSE",
    "lbspr": "LBSPR",
    "csv": "A CSV file of draws",
    "json": "JSON: the mean and covariance",
    "document": "The assessment document",
}
TMAX_RULES = {
    "p99.9": "the oldest in 1,000",
    "top5": "the mean of the five oldest",
    "oldest": "the oldest fish",
    "curve": "the age at 99% of Linf",
}
_NEEDS = {"tmax": "a maximum age", "tmat": "age at maturity", "Lmat": "length at maturity"}
_NEEDS |= {"L": "length", "W": "weight", "W_dry": "weight", "T": "temperature"}
_LONGEST_FORMULA = 45  # characters, in a list


def field_label(option: Declared) -> str:
    words = " ".join(_SHORT_WORDS.get(word, word) for word in option.name.split("_"))
    return _LABELS.get(option.name, words[0].upper() + words[1:])


def field_unit(option: Declared) -> str:
    return _UNITS.get(option.name, _UNITS_BY_METAVAR.get(option.metavar, ""))


def choice_label(option: Declared, choice: object) -> str:
    if option.name in ("estimator", "scale_to"):
        return next((x.citation for x in _list_estimators() if x.id == choice), "") or str(choice)
    return _CHOICES.get(option.name, {}).get(str(choice), str(choice))


def field_help(option: Declared) -> str:
    """The option's help, without what it says of Python, or of a name that the form spells out."""
    sentences = re.split(r"(?<=\.) (?=[A-Za-z])", option.help)
    return " ".join(x for x in sentences if not x.startswith(("In Python", "vb is")))


def prior_words(parameter: str) -> dict[str, Any]:
    rate, _, curve = parameter.partition("_")
    return {
        "label": f"Prior on {curve.title()} {rate}".replace("  ", " "),
        "unit": LENGTH if parameter == "Linf" else "per year",
        "hint": "Optional: a plausible range",
        "help": "It holds 95% of the prior. The default is wide, and suits the fish.",
    }


@functools.cache
def _list_estimators() -> list[Any]:
    return list(nm.estimators.table().itertuples())


def estimators_by_need(for_adults: bool = False) -> dict[str, dict[str, str]]:
    """The name of each estimator by its id, under a heading that says what it needs.

    ``for_adults`` leaves out those that change with size or age.
    """
    groups: dict[str, dict[str, str]] = {}
    for row in _list_estimators():
        inputs = [x.partition(" ")[0] for x in row.inputs.split(", ") if not x.startswith("[")]
        needs = sorted((_NEEDS.get(x, x) for x in inputs), key=str.lower)
        formula = row.formula if len(row.formula) <= _LONGEST_FORMULA else row.id
        source = row.citation or row.id
        name = f"{source[0].upper()}{source[1:]}: {formula}"
        if not (for_adults and {"length", "weight", "age"} & set(needs)):
            groups.setdefault(f"Needs {', '.join(needs)}", {})[row.id] = name
    return groups
