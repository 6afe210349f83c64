"""Opening a saved result or a spec, and filling the form from it.

The paths in a spec are never opened. Each stands for the uploaded file that has its name.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import natmort as nm
from natmort.app.fields import ANSWER_STEPS, FIELDS, SEED, Field, Source
from natmort.app.form import ON, Entry, Form, Stated
from natmort.app.uploads import Upload, VisitFiles, plain_name
from natmort.errors import InputError, listing
from natmort.estimators.catalogue import RECOMMENDED
from natmort.results.result import Result
from natmort.results.spec import Spec, read_spec
from natmort.traits.published import trait_name
from natmort.workflows.saved_defaults import without_default_curve, without_saved_defaults

_RESULT = "mortality.nc"
_UNSEEN = ("data_sha256", "effects")
_WHAT_OPENS = (
    "Choose the zip file that you saved here, a spec such as run.toml, or all the files in a "
    "result's folder."
)


@dataclass(frozen=True)
class Opened:
    """A spec alone has no ``result``. ``unused`` are its settings that have no effect."""

    form: Form
    result: Result | None
    unused: list[str]


def open_saved(uploads: list[Upload], current: Form, files: VisitFiles) -> Opened:
    """``current`` is the form so far, whose files a spec may name."""
    archives = [upload for upload in uploads if upload.name.lower().endswith(".zip")]
    if len(uploads) == 1 and archives:
        uploads = files.unpack(archives[0])
    result = _result_among(uploads, files)
    spec = without_default_curve(_spec_among(uploads) if result is None else result.spec)
    earlier = [upload for id in current.entries for upload in current.files(id)]
    named = {
        name: _upload_for(getattr(spec, name), [*uploads, *earlier], files) for name in spec.paths
    }
    if "data" in named and named["data"].is_missing:
        named["data"] = dataclasses.replace(named["data"], sha256=spec.data_sha256)
    spec = spec.changed(**{name: upload.path for name, upload in named.items()})
    has_fish = spec.data is not None or (result is not None and result.fit is not None)
    form, unused = _form_for(without_saved_defaults(spec), named, "fish" if has_fish else "typed")
    if result is not None:
        result = dataclasses.replace(result, spec=spec, folder=None)
    return Opened(current.with_steps_of(form, ANSWER_STEPS), result, unused)


def _result_among(uploads: list[Upload], files: VisitFiles) -> Result | None:
    main = [upload for upload in uploads if upload.path.name == _RESULT]
    if not main:
        return None
    if len(main) > 1:
        raise InputError(f"This holds {len(main)} results. Open one at a time.")
    beside = [x for x in uploads if Path(x.name).parent == Path(main[0].name).parent]
    folder = files.side_by_side([x for x in beside if x.name.endswith(".nc")])
    try:
        result = nm.load(folder / _RESULT)
    except InputError as error:
        if error.template.startswith("There is no file"):
            raise InputError(f"Part of this result is missing. {_WHAT_OPENS}") from None
        raise
    if not isinstance(result, Result):
        raise InputError(f"This {_RESULT} is not a whole result. {_WHAT_OPENS}")
    return result


def _spec_among(uploads: list[Upload]) -> Spec:
    specs = [upload for upload in uploads if upload.name.lower().endswith(".toml")]
    if len(specs) != 1:
        found = f"{len(specs)} specs" if specs else "no result and no spec"
        raise InputError(f"{listing((x.name for x in uploads), 3)}: that is {found}. {_WHAT_OPENS}")
    spec = read_spec(specs[0].path)
    if spec.model is not None:
        raise InputError(
            f"{specs[0].name} came from {spec.model}, and so cannot be run again. To open its "
            "result, choose all the files in its folder."
        )
    return spec


def _upload_for(stated: str, uploads: Iterable[Upload], files: VisitFiles) -> Upload:
    """The file with that name; or of several, the one whose folder is the same too."""
    name = plain_name(stated)
    alike = [x for x in uploads if x.path.name == name and not x.is_missing]
    if not alike:
        return files.missing(name)
    folder = Path(stated.replace("\\", "/")).parent.name
    best = max(alike, key=lambda upload: Path(upload.name).parent.name == folder)
    return dataclasses.replace(best, name=name)


def _form_for(spec: Spec, named: Mapping[str, Upload], source: Source) -> tuple[Form, list[str]]:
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
