"""From a spec to the form that gives it."""

from collections.abc import Mapping
from typing import Any

from natmort.app.fields import ANSWER_STEPS, FIELDS, SEED, Field, Source
from natmort.app.form import ON, Entry, Form, Stated
from natmort.app.uploads import Upload
from natmort.estimators.catalogue import RECOMMENDED
from natmort.results.spec import Spec
from natmort.traits.published import trait_name

_UNSEEN = ("data_sha256", "effects")


def form_for(spec: Spec, named: Mapping[str, Upload], source: Source) -> tuple[Form, list[str]]:
    """The form that gives a spec, and the names of those settings for which it has no field."""
    settings = _chosen_in(spec, source)
    unseen = {name: settings.pop(name) for name in _UNSEEN if name in settings}
    if "values" in settings:
        settings["values"] = {trait_name(key): x for key, x in settings["values"].items()}
    shown = [x for x in FIELDS.values() if x.step in ANSWER_STEPS and Form(source).shows(x)]
    entries: dict[str, Entry] = {}
    for field in sorted(shown, key=lambda field: field.key is None):  # parts before their whole
        value = settings.get(field.setting)
        if value is None or (field.kind == "file") != (field.setting in named):
            continue
        if field.key is None:
            settings.pop(field.setting)
        else:
            rest = dict(value) if isinstance(value, dict) else {}
            value = rest.pop(field.key, None)
            settings[field.setting] = rest if value is not None else settings[field.setting]
        if field.kind == "file":
            entries[field.id] = (named[field.setting],)
        elif value is not None and value != {}:
            entries[field.id] = Stated(_as_text(field, value), value)
    return Form(source, entries, unseen), [name for name, x in settings.items() if x != {}]


def _chosen_in(spec: Spec, source: Source) -> dict[str, Any]:
    """A spec's settings, but for those that a blank field gives."""
    blanks = {name: declared.default for name, declared in Spec.declared().items()}
    blanks |= {"seed": SEED, "estimator": RECOMMENDED, "model": spec.model}
    if source == "typed":
        blanks |= {"curve": None, "equivalent_k": None, "copula_draws": spec.copula_draws}
    return {name: value for name, value in spec.given.items() if value != blanks[name]}


def _as_text(field: Field, value: object) -> str:
    if field.kind == "switch":
        return ON
    if field.kind != "lines":
        return _one_value(value)
    if not isinstance(value, dict):
        return "\n".join(map(_one_value, value if isinstance(value, list) else [value]))
    repeats = field.setting not in ("priors", "values")  # where a list is one value
    return "\n".join(
        f"{key}={_one_value(item, '..' if field.setting == 'priors' else ';')}"
        for key, items in value.items()
        for item in (items if repeats and isinstance(items, list) else [items])
    )


def _one_value(value: object, between: str = ",") -> str:
    """A value as it would be typed."""
    if isinstance(value, list):
        return between.join(map(_one_value, value))
    if isinstance(value, dict):
        stated = {key: x for key, x in value.items() if key != "dist"}
        parts = ", ".join(f"{key}={_one_value(x)}" for key, x in stated.items())
        return f"{value['dist']}({parts})" if "dist" in value else parts
    return f"{value:.12g}" if isinstance(value, float) else str(value)
