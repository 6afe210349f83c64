"""The fields of the form. Each comes from a declared option, so a new option gets one by itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import natmort as nm
from natmort.app import labels
from natmort.app.controls import (
    Box,
    ByGroup,
    Choice,
    Codes,
    Control,
    DirectEstimates,
    Estimate,
    Files,
    Numbers,
    Pairs,
    Question,
    Several,
    SeveralFiles,
    Span,
    Switch,
)
from natmort.core.options import Declared
from natmort.traits.options import CommonValues

SEED = 1  # unless another is typed, so that an answer changes only when its inputs do
STUDIES: dict[str, Any] = {"tags": nm.fit_tags, "telemetry": nm.fit_telemetry}
PROGRAMS = nm.export.TARGETS
# A stage is a piece of work: one of these, a study, or the export for a program.
FIT_STAGES = ("data", "growth")
ANSWER_STAGES = (*FIT_STAGES, "mortality")
# The files that an analysis can be of, the likeliest first.
OWN_FILES = ("data", "increments", "weights_at_age", "tags_data", "telemetry_data")
RATES = {"K": ("", "vb", "somers")} | {f"k_{x}": (x,) for x in ("gompertz", "logistic", "richards")}

_OF_GROWTH = ("Growth", "Groups and covariates", "Sampling design", "Time of capture", "Sampling")
_STAGE_BY_HEADING = {"Reading": "data"} | dict.fromkeys([*_OF_GROWTH, "Other traits"], "growth")
_RANGE = (Box("from"), Box("to", before="to"))
_BY_PARAMETER = Pairs((Box("parameter", "parameters"), Box("column", "columns")))
_ONE_GROUP = Choice((Box(choices="groups"),))
_MODEL_FILE = Choice((Box(choices="model files"),))
_ESTIMATOR = Box("estimator", "estimators")
# By option, where its declaration does not say enough.
_CONTROLS: dict[str, Control] = {
    "where": Pairs((Box("column", "columns"), Box("value", "labels", "="))),
    "missing": Codes((Box("what", "measurements"), Box("code", before="="))),
    "sheet": Choice((Box(choices="sheets"),)),
    "priors": Pairs((Box("parameter"), *_RANGE)),
    "vary": Several((Box(choices="parameters"),)),
    "covariates": _BY_PARAMETER,
    "random_effects": _BY_PARAMETER,
    "selectivity": Span((Box("L50"), Box("L95", before="and"))),
    "at": Pairs((Box("column", "columns"), Box("value", before="=")), number=True),
    "estimator": Choice((_ESTIMATOR,)),
    "estimators": Several((_ESTIMATOR,)),
    "weights": Pairs((_ESTIMATOR, Box("weight")), number=True),
    "tmax": ByGroup(),
    "scale_to": Choice((Box(choices="targets"),), only=r"[A-Za-z]\w*"),
    "direct_m": DirectEstimates(),
    "young": Choice((Box(choices="own"),)),
    "override": Pairs((Box("age"), Box("M", before="=")), number=True),
    **dict.fromkeys(["length_unit", "age_unit", "exploitation"], Question((Box(choices="own"),))),
    **dict.fromkeys(["by", "cluster"], Several((Box(choices="columns"),))),
    **dict.fromkeys(["assessment", "into", "model_data"], _MODEL_FILE),
    **dict.fromkeys(["group", "female", "male"], _ONE_GROUP),
    **dict.fromkeys(["reporting", "tag_survival", "shedding"], Estimate()),
}


@dataclass(frozen=True)
class Field:
    """One control. It gives the option ``setting``, or one ``key`` of an option that is a mapping.

    A field with no setting is read by the app itself. ``blank`` says what leaving it empty means.
    With ``curves``, it counts only while one of those is chosen.
    """

    id: str
    stage: str
    control: Control
    label: str
    option: Declared | None = None
    setting: str | None = None
    key: str | None = None
    unit: str = ""
    hint: str = ""
    help: str = ""
    heading: str = ""
    blank: str = ""
    curves: tuple[str, ...] = ()

    @property
    def is_upload(self) -> bool:
        return isinstance(self.control, Files)

    @property
    def model_files(self) -> str | None:
        """The id of the field whose files it chooses among, if it does."""
        return f"{self.stage}_files" if self.control is _MODEL_FILE else None


def _make_field(option: Declared, stage: str, id: str = "", **changes: Any) -> Field:
    """The field that an option implies, with any changes and its own words."""
    default = option.default not in (None, False) and labels.choice_label(option, option.default)
    field = Field(
        id=id or option.name,
        stage=stage,
        control=_CONTROLS.get(option.name) or _choose_control(option),
        label=labels.field_label(option),
        option=option,
        setting=option.name,
        unit=labels.field_unit(option),
        help=labels.field_help(option),
        heading=option.heading,
        blank=default or "",
    )
    words = labels.WORDS.get(field.id) or labels.WORDS.get(field.id.removeprefix(f"{stage}_"), {})
    return replace(field, **words | changes)


def _own_field(id: str, stage: str, control: Control, words: str = "", **changes: Any) -> Field:
    return Field(id, stage, control, **labels.WORDS[words or id] | changes)


def _choose_control(option: Declared) -> Control:
    if option.kinds == [bool]:
        return Switch()
    if option.is_mapping:
        return Pairs((Box("name"), Box("value", before="=")), number=option.holds_numbers)
    if option.holds_numbers or option.name == "scale_ages":
        return Numbers()
    if option.is_path:
        return Files()
    if option.choices and len(option.kinds) == 1:
        return Choice((Box(choices="own"),))
    return Choice((Box(choices="columns"),)) if option.metavar == "COL" else Control()


def _options(function: Any) -> dict[str, Declared]:
    return {name: x for name, x in function.declared_options.items() if x.flag or name == "data"}


def _analysis_fields() -> Iterator[Field]:
    """Of the fields that share an option, the first that can hold a spec's value takes it."""
    options = _options(nm.run)
    priors = options["priors"]
    yield _own_field("data", "data", Files(), setting="data")
    species = Pairs((Box(is_label=True), Box("species", "labels")))
    yield _make_field(options["where"], "data", "species", control=species)
    for key, curves in ({"Linf": ()} | RATES).items():
        words = labels.prior_words(key)
        yield _make_field(
            priors, "growth", f"prior_{key}", control=Span(_RANGE), key=key, curves=curves, **words
        )
    for name, trait in CommonValues.declared().items():
        yield _make_field(
            trait, "mortality", f"value_{name}", control=ByGroup(), setting="values", key=name
        )
    yield _own_field("mortality_files", "mortality", SeveralFiles())
    rules = Choice((Box(choices="rules"),), only="|".join(labels.TMAX_RULES))
    yield _make_field(options["tmax"], "mortality", "tmax_rule", control=rules)

    for name, option in options.items():
        stage = _STAGE_BY_HEADING.get(option.heading, "mortality")
        yield _make_field(option, "data" if name == "increments" else stage)
        if name == "priors":
            laws = Pairs((Box("parameter"), Box("distribution")))
            yield _make_field(option, stage, "prior_laws", control=laws)
        elif name == "selectivity":
            yield _make_field(option, stage, "selectivity_file", control=Files())
        elif name == "scale_to":
            yield _make_field(option, stage, "scale_to_value", control=Estimate())
            yield _make_field(option, stage, "scale_to_share", control=Estimate(prefix="survival="))


def _study_fields(study: str) -> Iterator[Field]:
    yield _own_field(f"{study}_data", study, Files(), setting="data")
    for name, option in _options(STUDIES[study]).items():
        yield _make_field(option, study, f"{study}_{name}")
    # These say how its M is used, and so need no new fit.
    uses = {"unused": Switch(), "of": Choice((Box(choices="named groups"),)), "year": Control()}
    for name, control in uses.items():
        yield _own_field(f"{study}_{name}", f"{study} use", control, f"study_{name}")


def _export_fields(program: str) -> Iterator[Field]:
    """Each program has fields of its own, so that no model's file or choice serves another."""
    if PROGRAMS[program].takes("into"):
        hint = labels.MODEL_FILES[program]
        yield _own_field(f"{program}_files", program, SeveralFiles(), "model_files", hint=hint)
    for name, option in _options(nm.export.write).items():
        if PROGRAMS[program].takes(name):
            field = _make_field(option, program, f"{program}_{name}")
            is_span = name in ("ages", "years")
            yield replace(field, control=Span(_RANGE, ":"), hint="") if is_span else field


_ALL = [
    *_analysis_fields(),
    *(field for study in STUDIES for field in _study_fields(study)),
    _own_field("program", "program", Choice((Box(choices="programs"),))),
    *(field for program in PROGRAMS for field in _export_fields(program)),
]
FIELDS = {field.id: field for field in _ALL}
