"""What each list offers and each blank means, given what is known of the visitor's files."""

from collections.abc import Mapping
from typing import Any

from natmort.app import labels
from natmort.app.analysis import Analysis
from natmort.app.controls import UNKNOWN, Box, Row
from natmort.app.fields import PROGRAMS, STUDIES, Field
from natmort.errors import SEX_NAMES

# Each value with its words, under a heading or under "".
Choices = Mapping[str, Mapping[str, str]]
_CAN_BE_NONE = ("length_col", "count_col", "id_col", "cluster")
_NOT_KNOWN = {"exploitation": "I do not know", "length_unit": "I do not know: keep it as it is"}
_PARAMETERS = ("Linf", "K", "t0", "sigma", "rho", "skew", "nu")
_COMPOSITES = {"combined": "All that the inputs allow, combined"}


def list_choices(field: Field, box: Box, row: Row, analysis: Analysis) -> Choices | None:
    """It is None where nothing is known to choose from, and the box is then typed in."""
    if not box.choices:
        return None
    if box.choices == "estimators":
        others = _COMPOSITES if field.id == "estimator" else {}
        return {"": others, **labels.estimators_by_need()}
    if box.choices == "targets":
        others = {"recommended": "The recommended M", **_COMPOSITES}
        return {"": others, **labels.estimators_by_need(for_adults=True)}
    plain = _plain_choices(field, box.choices, row, analysis)
    return None if plain is None else {"": plain}


def _plain_choices(field: Field, name: str, row: Row, analysis: Analysis) -> dict[str, str] | None:
    preview = None if field.stage in STUDIES else analysis.preview
    columns: dict[str, Any] = dict(preview.columns) if preview else {}
    if analysis.fish is not None and preview:
        columns |= {x: columns.get(x) for x in analysis.fish.table.columns[3:]}
    match name:
        case "own" if field.option is not None:
            option = field.option
            values = PROGRAMS[field.stage].forms_of_m if field.setting == "m" else option.choices
            own = {str(x): labels.choice_label(option, x) for x in values if x != option.default}
            return own | ({UNKNOWN: _NOT_KNOWN[field.id]} if field.id in _NOT_KNOWN else {})
        case "columns" if columns:
            return {x: x for x in [*columns, *["none"] * (field.id in _CAN_BE_NONE)]}
        case "labels" if columns.get(row[0]):
            counts = list(columns[row[0]].items())
            if field.id == "species":  # since a survey has many that are rare
                counts.sort(key=lambda item: -item[1])
            return {x: f"{x} ({n:,} row{'s' * (n > 1)})" for x, n in counts}
        case "measurements":
            return {x: x for x in ("age", "length", "weight", *columns)}
        case "sheets" if preview:
            return {x: x for x in preview.sheets}
        case "parameters":
            return {x: x for x in _PARAMETERS}
        case "groups":
            result = analysis.answering.done and analysis.answering.done.value
            return {x.label: str(x.name) for x in result.answer.groups if x.label} if result else {}
        case "named groups":  # since M would be taken for the rate
            return {SEX_NAMES.get(label, label): name for label, name in groups(analysis).items()}
        case "model files":
            return {x.name: x.name for x in analysis.form.files(field.model_files or "")}
        case "rules":
            return labels.TMAX_RULES
        case "programs":
            return labels.PROGRAMS
    return None


def groups(analysis: Analysis) -> dict[str, str]:
    """The groups that can have values of their own, with their names."""
    fit, answered = analysis.fitting.done, analysis.answering.done
    result = fit.value.result if fit else answered.value if answered else None
    if result is None:
        return {}
    found = {level.group: name for name, level in result.answer.levels}
    found = found or {group.label: group.name for group in result.answer.groups}
    return {label: str(name).removeprefix("group ") for label, name in found.items() if label}


def describe_blank(field: Field, analysis: Analysis) -> str:
    """For a column or unit of the fish, it is what was found."""
    preview, role = analysis.preview, field.id.partition("_")[0]
    if field.id in ("age_col", "length_col", "count_col") and field.id not in analysis.form.entries:
        if preview and role in preview.found:
            return f"{preview.found[role]} (found)"
        return "none was found" if analysis.fish is not None else "Choose one"
    if field.id in ("age_unit", "length_unit") and analysis.fish is not None:
        for use in analysis.fish.columns:
            if (
                use.role == role
                and role not in preview.unstated_units
                and "--" not in use.unit_from
            ):
                return f"{use.unit}, from {use.unit_from}"
    if field.id in ("age_unit", "length_unit") and preview and analysis.fish is None:
        return "as the file says"
    is_asked = field.model_files or (field.control.kind == "question" and preview)
    return field.blank or (
        "Choose one" if is_asked else field.control.boxes[0].name or "not stated"
    )
