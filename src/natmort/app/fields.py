"""The fields of the form. Each comes from a declared option, so a new option gets one by itself."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, TypeAlias

from natmort.app import labels
from natmort.core.options import Declared, OneOf, Options, option
from natmort.estimators.catalogue import COMPOSITES, ESTIMATORS
from natmort.export.request import Request
from natmort.export.writer import TARGETS
from natmort.results.spec import CombiningOptions, DrawOptions, Spec, WeightsAtAgeOptions
from natmort.tables.options import ReadOptions
from natmort.traits.common_values import CommonValues
from natmort.traits.published import trait_name
from natmort.workflows.resolving import OF_THE_FIT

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
_OF_THE_ESTIMATOR = "The usual one is recommended, unless the inputs call for another."
_FITTED = ("K", "Linf", "t0", "L0")  # which cannot also be typed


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
    def fold(self) -> str | None:
        return None if self.id in _IN_VIEW else _FOLDS.get(self.heading, self.heading)

    @property
    def choices(self) -> dict[str, str]:
        """Each choice with its words. The first is the blank, which stands for any default."""
        choices = self.option.choices
        if self.setting == "estimator":
            choices = [*COMPOSITES, *ESTIMATORS]
        in_words = {str(x): labels.choice_in_words(self.option, x) for x in choices}
        return {"": self.blank} | {x: words for x, words in in_words.items() if words != self.blank}


class _Target(Options):
    to: Annotated[str, OneOf(TARGETS)] = option("ss3", "The program that is to read this M.")
    files: str | None = option(
        None,
        "For an edited copy of your model, add all of its input files. Without them, you get "
        "lines to paste in.",
        "FILE",
    )


def _field(declared: Declared, step: Step, source: Source | None = None, id: str = "") -> Field:
    kind = _kind_of(declared)
    blank = {"column": "none", "choice": "not stated"}.get(kind, "")
    if declared.default not in (None, False):
        blank = labels.choice_in_words(declared, declared.default)
    return Field(
        id=id or declared.name,
        option=declared,
        step=step,
        kind=kind,
        setting=declared.name,
        label=labels.label_of(declared),
        unit=labels.unit_of(declared),
        help=labels.help_of(declared),
        heading=declared.heading,
        blank=declared.metavar if kind == "lines" else blank,
        source=source,
    )


def _kind_of(declared: Declared) -> Kind:
    if declared.kinds == [bool]:
        return "switch"
    if declared.is_mapping or declared.repeats or declared.name == "where":
        return "lines"
    if declared.is_path:
        return "file"
    if declared.choices and len(declared.kinds) == 1:
        return "choice"
    by_metavar: dict[str, Kind] = {"COL": "column"}
    return by_metavar.get(declared.metavar, "text")


def _data_fields() -> Iterator[Field]:
    file = _field(Spec.declared()["data"], "data", "fish")
    yield replace(file, kind="file", help="A CSV, Excel or DATRAS file, or an age-length key.")
    for name, declared in ReadOptions.declared().items():
        field = _field(declared, "data", "fish")
        if name == "sheet":
            field = replace(field, kind="sheet")
        is_worked_out = field.kind in ("column", "sheet") or name.endswith("_unit")
        yield replace(field, blank="as natmort finds it") if is_worked_out else field


def _growth_fields() -> Iterator[Field]:
    for name, declared in Spec.declared().items():
        if name not in OF_THE_FIT or name in ReadOptions.declared() or not declared.flag:
            continue
        field = _field(declared, "growth", "fish")
        if name == "seed":
            yield replace(field, blank=str(SEED))
        elif name == "selectivity":
            yield replace(field, kind="text", help="The lengths at 50% and 95% selection: 30,38.")
            table = "Or a table of selectivity by length."
            yield replace(
                field, id="selectivity_file", label="Selectivity table", unit="", help=table
            )
        elif name in ("by", "cluster"):
            yield replace(field, help=re.sub(r", or (in )?several, as in [\w,]+", "", field.help))
            second = f"{field.label}, second column"
            yield replace(
                field, id=f"{name}_also", label=second, help="If one column is not enough."
            )
        else:
            yield field
    priors = _field(Spec.declared()["priors"], "growth", "fish")
    for name, unit, example in (
        ("Linf", "as in the plot", "50..70"),
        ("K", "per year", "0.1..0.3"),
    ):
        yield replace(
            priors,
            id=f"prior_{name}",
            kind="text",
            key=name,
            label=f"Prior on {name}",
            unit=unit,
            help=f"A plausible range, such as {example}.",
            blank="wide, to suit the fish",
        )


def _mortality_fields() -> Iterator[Field]:
    for declared in CommonValues.declared().values():
        trait = trait_name(declared.name)
        field = _field(declared, "mortality", "typed" if trait in _FITTED else None)
        yield replace(field, id=f"value_{trait}", setting="values", key=trait)
    of_typed_values = {*CombiningOptions.declared(), *WeightsAtAgeOptions.declared()}
    for name, declared in Spec.declared().items():
        if name in OF_THE_FIT:
            continue
        field = _field(declared, "mortality", "typed" if name in of_typed_values else None)
        if name == "estimator":
            field = replace(field, kind="choice", blank="the usual one", help=_OF_THE_ESTIMATOR)
        yield replace(field, source="fish") if name in DrawOptions.declared() else field
    # With fish, these belong to the fit.
    for name, heading, blank in (
        ("curve", "Typed values", "as the values imply"),
        ("equivalent_k", "Typed values", "as the values imply"),
        ("weight_unit", "Weights at age", "not stated"),
        ("seed", "Mortality", str(SEED)),
    ):
        field = _field(Spec.declared()[name], "mortality", "typed", f"typed_{name}")
        yield replace(field, heading=heading, blank=blank)


def _export_fields() -> Iterator[Field]:
    for name, declared in (_Target.declared() | Request.declared()).items():
        field = _field(declared, "export", id=f"export_{name}")
        if name == "files":
            field = replace(field, kind="files", label="Your model's files")
        elif field.kind == "file":
            field = replace(field, kind="model file", blank="not chosen")
        elif declared.metavar == "LABEL" and field.heading == "Groups":
            field = replace(field, kind="group", blank="not stated")
        elif name in ("ages", "years"):
            field = replace(field, blank="such as 0:15" if name == "ages" else "such as 1980:2025")
        yield field


def _place(field: Field) -> int:
    if field.id in _IN_VIEW:
        return _IN_VIEW.index(field.id)
    return len(_IN_VIEW) + (field.heading in _SELDOM_NEEDED)


_ALL = [*_data_fields(), *_growth_fields(), *_mortality_fields(), *_export_fields()]
FIELDS = {field.id: field for field in sorted(_ALL, key=_place)}
