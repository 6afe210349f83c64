"""The fields of the form. Each comes from a declared option, so a new option gets one by itself."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypeAlias

from natmort.analysis.job import OF_THE_FIT
from natmort.analysis.spec import DrawOptions, Spec, WeightsAtAgeOptions
from natmort.app import labels
from natmort.core.options import Declared, OneOf, Options, option
from natmort.estimators.catalogue import COMPOSITES, ESTIMATORS
from natmort.export.request import Request
from natmort.export.writer import TARGETS
from natmort.mortality.options import CombiningOptions
from natmort.tables.options import ReadOptions
from natmort.traits.options import CommonValues
from natmort.traits.published import trait_name

Step: TypeAlias = Literal["data", "growth", "mortality", "export"]
Source: TypeAlias = Literal["fish", "typed"]
# The last four are lists to choose from, whose choices come from the visitor's files or result.
Kind: TypeAlias = Literal[
    "text", "lines", "switch", "file", "files", "choice", "column", "sheet", "group", "model file"
]
FIT_STEPS: tuple[Step, ...] = ("data", "growth")
ANSWER_STEPS: tuple[Step, ...] = (*FIT_STEPS, "mortality")
EVERY_STEP: tuple[Step, ...] = (*ANSWER_STEPS, "export")
SEED = 1  # unless another is typed, so that an answer changes only when its inputs do
OPEN = "open"  # the id of the one control that is no field: it opens a saved result

# The fields that are always in view, in their order. The rest are folded under their headings.
_IN_VIEW = """
    data length_col length_unit age_col age_unit sheet
    curve by design prior_Linf prior_K
    tmax tmax_from_other_stock value_K value_Linf value_t0 exploitation direct_m taxon
    export_to export_files export_into export_m export_ages export_years export_caught_at
""".split()
_FOLDS = {
    "Reading": "More about reading",
    "Growth": "More about the curve",
    "Mortality": "Another estimator, or scaling",
    "Typed values": "More published values",
    "Export": "More about the export",
}
_SELDOM_NEEDED = ("Sampling", "Copula")  # the headings that come last
_FITTED = ("K", "Linf", "t0", "L0")  # which cannot also be typed
# By id, where a field departs from what its option implies.
_EXCEPTIONS: dict[str, dict[str, Any]] = {
    "data": {"kind": "file", "help": "A CSV, Excel or DATRAS file, or an age-length key."},
    "sheet": {"kind": "sheet"},
    "seed": {"blank": str(SEED)},
    "selectivity": {"kind": "text", "help": "The lengths at 50% and 95% selection: 30,38."},
    "selectivity_file": {
        "label": "Selectivity table",
        "unit": "",
        "help": "Or a table of selectivity by length.",
    },
    "direct_m": {
        "blank": "M+-SD",
        "help": "Each with its SD, such as 0.21+-0.05. A label is its method, or the one group "
        "that it serves, as in males=0.21+-0.05.",
    },
    "prior_Linf": {"unit": "as in the plot", "help": "A plausible range, such as 50..70."},
    "prior_K": {"unit": "per year", "help": "A plausible range, such as 0.1..0.3."},
    "estimator": {
        "kind": "choice",
        "blank": "the usual one",
        "help": "The usual one is recommended, unless the inputs call for another.",
    },
    "typed_curve": {"heading": "Typed values", "blank": "as the values imply"},
    "typed_equivalent_k": {"heading": "Typed values", "blank": "as the values imply"},
    "typed_weight_unit": {"heading": "Weights at age", "blank": "not stated"},
    "typed_seed": {"heading": "Mortality", "blank": str(SEED)},
    "export_files": {"kind": "files"},
    "export_into": {"kind": "model file", "blank": "not chosen"},
    "export_model_data": {"kind": "model file", "blank": "not chosen"},
    "export_ages": {"blank": "such as 0:15"},
    "export_years": {"blank": "such as 1980:2025"},
}


@dataclass(frozen=True)
class Field:
    """One control. It gives the spec's ``setting``, or one ``key`` of a setting that is a mapping.

    ``blank`` says what leaving it empty means. With a ``source``, it is shown for that alone.
    """

    id: str
    option: Declared
    step: Step
    kind: Kind
    setting: str
    label: str
    unit: str
    help: str
    heading: str
    blank: str = ""
    key: str | None = None
    source: Source | None = None

    @property
    def is_typed(self) -> bool:
        return self.kind in ("text", "lines")

    @property
    def is_upload(self) -> bool:
        return self.kind in ("file", "files")

    @property
    def fold(self) -> str | None:
        """The title of the folded section that holds it, or None if it is always in view."""
        return None if self.id in _IN_VIEW else _FOLDS.get(self.heading, self.heading)

    @property
    def choices(self) -> dict[str, str]:
        """Each choice with its words. The first is the blank, which stands for any default."""
        choices = self.option.choices
        if self.setting == "estimator":
            choices = [*COMPOSITES, *ESTIMATORS]
        in_words = {str(x): labels.choice_label(self.option, x) for x in choices}
        return {"": self.blank} | {x: words for x, words in in_words.items() if words != self.blank}


class _Target(Options):
    """The two fields of an export that are not among its options."""

    to: Annotated[str, OneOf(TARGETS)] = option("ss3", "The program that is to read this M.")
    files: str | None = option(
        None,
        "For an edited copy of your model, add all of its input files. Without them, you get "
        "lines to paste in.",
        "FILE",
    )


def _make_field(declared: Declared, step: Step, source: Source | None, id: str = "") -> Field:
    """The field that an option implies, with any exceptions."""
    kind = _choose_kind(declared)
    blank = {"column": "none", "choice": "not stated", "group": "not stated"}.get(kind, "")
    if declared.default not in (None, False):
        blank = labels.choice_label(declared, declared.default)
    field = Field(
        id=id or declared.name,
        option=declared,
        step=step,
        kind=kind,
        setting=declared.name,
        label=labels.field_label(declared),
        unit=labels.field_unit(declared),
        help=labels.field_help(declared),
        heading=declared.heading,
        blank=declared.metavar if kind == "lines" else blank,
        source=source,
    )
    return replace(field, **_EXCEPTIONS.get(field.id, {}))


def _choose_kind(declared: Declared) -> Kind:
    if declared.kinds == [bool]:
        return "switch"
    if declared.is_mapping or declared.repeats or declared.name == "where":
        return "lines"
    if declared.is_path:
        return "file"
    if declared.choices and len(declared.kinds) == 1:
        return "choice"
    if declared.metavar == "LABEL" and declared.heading == "Groups":
        return "group"
    return "column" if declared.metavar == "COL" else "text"


def _data_fields() -> Iterator[Field]:
    for declared in (Spec.declared()["data"], *ReadOptions.declared().values()):
        field = _make_field(declared, "data", "fish")
        is_detected = field.kind in ("column", "sheet") or field.id.endswith("_unit")
        yield replace(field, blank="as natmort finds it") if is_detected else field


def _growth_fields() -> Iterator[Field]:
    for name, declared in Spec.declared().items():
        if name not in OF_THE_FIT or name in ReadOptions.declared() or not declared.flag:
            continue
        field = _make_field(declared, "growth", "fish")
        if name in ("by", "cluster"):  # each takes several columns, and a list gives only one
            yield replace(field, help=re.sub(r", or (in )?several, as in [\w,]+", "", field.help))
            label = f"{field.label}, second column"
            yield replace(
                field, id=f"{name}_also", label=label, help="If one column is not enough."
            )
        else:
            yield field
        if name == "selectivity":
            yield _make_field(declared, "growth", "fish", "selectivity_file")
    for key in ("Linf", "K"):
        field = _make_field(Spec.declared()["priors"], "growth", "fish", f"prior_{key}")
        label = f"Prior on {key}"
        yield replace(field, kind="text", key=key, label=label, blank="wide, to suit the fish")


def _mortality_fields() -> Iterator[Field]:
    for declared in CommonValues.declared().values():
        trait = trait_name(declared.name)
        field = _make_field(declared, "mortality", "typed" if trait in _FITTED else None)
        yield replace(field, id=f"value_{trait}", setting="values", key=trait)
    sources: dict[str, Source] = dict.fromkeys(DrawOptions.declared(), "fish")
    sources |= dict.fromkeys(CombiningOptions.declared() | WeightsAtAgeOptions.declared(), "typed")
    for name, declared in Spec.declared().items():
        if name not in OF_THE_FIT:
            yield _make_field(declared, "mortality", sources.get(name))
    for name in ("curve", "equivalent_k", "weight_unit", "seed"):  # with fish, these are the fit's
        yield _make_field(Spec.declared()[name], "mortality", "typed", f"typed_{name}")


def _export_fields() -> Iterator[Field]:
    for name, declared in (_Target.declared() | Request.declared()).items():
        yield _make_field(declared, "export", None, f"export_{name}")


def _position(field: Field) -> int:
    if field.id in _IN_VIEW:
        return _IN_VIEW.index(field.id)
    return len(_IN_VIEW) + (field.heading in _SELDOM_NEEDED)


_ALL = [*_data_fields(), *_growth_fields(), *_mortality_fields(), *_export_fields()]
FIELDS = {field.id: field for field in sorted(_ALL, key=_position)}
