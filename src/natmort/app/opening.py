"""Opening a saved result or a spec.

The paths in a spec are never opened. Each stands for the uploaded file that has its name.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import natmort as nm
from natmort.analysis import migrate
from natmort.analysis.result import Result
from natmort.analysis.spec import Chosen, Spec
from natmort.analysis.storage import read_spec
from natmort.app.fields import ANSWER_STEPS, FIELDS, Source
from natmort.app.form import Form, form_for
from natmort.app.uploads import Upload, VisitFiles, plain_name
from natmort.errors import InputError, listing

_RESULT = "mortality.nc"
_WHAT_OPENS = (
    "Choose the zip file that you saved here, a spec such as run.toml, or all the files in the "
    "folder of one run. A comparison does not open here."
)


@dataclass(frozen=True)
class Opened:
    """``form`` is what is to be shown, and ``made_from`` is the one that gave the ``result``.

    They differ where a file at hand is not known to be the result's own. A spec has no result.
    """

    uploads: list[Upload]
    form: Form
    made_from: Form
    result: Result | None
    remarks: list[str]
    is_again: bool = False

    def awaits(self, id: str, form: Form) -> bool:
        """Whether a field still lacks the file that the spec names."""
        return any(upload.is_missing for upload in form.files(id) or self.form.files(id))


def open_saved(
    uploads: list[Upload],
    current: Form,
    files: VisitFiles,
    chosen: Mapping[str, Upload] | None = None,
) -> Opened:
    """``current`` is the form so far. A spec may name its files, unless others are ``chosen``."""
    if len(uploads) == 1 and uploads[0].name.lower().endswith(".zip"):
        uploads = files.unpack(uploads[0])
    result = _result_among(uploads, files)
    saved, record = _spec_among(uploads) if result is None else (result.spec, result.chosen)
    earlier = [upload for id in current.entries for upload in current.files(id)]
    at_hand = {
        name: (chosen or {}).get(name) or _upload_for(str(path), [*uploads, *earlier], files)
        for name, path in saved.paths.items()
    }
    originals = {
        name: upload if _is_original(name, upload, record, uploads) else files.missing(path.name)
        for (name, upload), path in zip(at_hand.items(), saved.paths.values(), strict=True)
    }
    has_fish = saved.data is not None or (result is not None and result.fit is not None)
    source: Source = "fish" if has_fish else "typed"
    spec, remarks = _as_its_user_left_it(_reading(saved, at_hand), record)
    form, unused = form_for(spec, at_hand, source)
    made_from, _ = form_for(spec, originals, source)

    for name, upload in at_hand.items():
        if not upload.is_missing and record.sha256.get(name, upload.sha256) != upload.sha256:
            remarks.append(f"{upload.name} is not the file that the saved analysis read.")
    if unused:
        remarks.append(f"These settings do not apply, and were left out: {', '.join(unused)}.")
    if result is not None:
        result = dataclasses.replace(result, spec=_reading(saved, originals))
    return Opened(uploads, current.with_steps_of(form, ANSWER_STEPS), made_from, result, remarks)


def open_again(opened: Opened, current: Form, files: VisitFiles) -> Opened:
    """With a file that was missing, and with whatever has been edited since the opening."""
    chosen = {
        FIELDS[id].setting: upload
        for id in current.used(ANSWER_STEPS)
        for upload in current.files(id)
    }
    again = open_saved(opened.uploads, current, files, chosen)
    form = again.form
    for id in (*opened.form.entries, *current.entries):
        if (entry := current.entries.get(id, "")) != opened.form.entries.get(id, ""):
            form = form.with_entry(id, entry)
    return dataclasses.replace(again, form=form, is_again=True)


def _reading(spec: Spec, named: Mapping[str, Upload]) -> Spec:
    return spec.changed(**{name: upload.path for name, upload in named.items()})


def _is_original(setting: str, upload: Upload, record: Chosen, came_along: list[Upload]) -> bool:
    """A file with no checksum must have come with the result."""
    if setting in record.sha256:
        return upload.sha256 == record.sha256[setting]
    return upload.path in [x.path for x in came_along]


def _as_its_user_left_it(saved: Spec, record: Chosen) -> tuple[Spec, list[str]]:
    """What was stated, with the seed that it ran with; and any remark on that."""
    spec = saved.changed(seed=saved.complete(record).seed)
    if not record.spec_holds_defaults:
        return spec, []
    try:
        return migrate.remove_saved_defaults(spec, record), []
    except InputError:  # without the old fish, a default prior cannot be told from a chosen one
        remark = "The priors, lengths and ages that suited the saved fish were cleared."
        return spec.changed(priors=None, lengths=None, ages=None), [remark]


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


def _spec_among(uploads: list[Upload]) -> tuple[Spec, Chosen]:
    specs = [upload for upload in uploads if upload.name.lower().endswith(".toml")]
    if len(specs) != 1:
        found = f"{len(specs)} specs" if specs else "no result and no spec"
        raise InputError(f"{listing((x.name for x in uploads), 3)}: that is {found}. {_WHAT_OPENS}")
    spec, record = read_spec(specs[0].path)
    if spec.model is not None:
        raise InputError(
            f"{specs[0].name} came from {spec.model}, and so cannot be run again. To open its "
            "result, choose all the files in its folder."
        )
    return spec, record


def _upload_for(stated: str, uploads: Iterable[Upload], files: VisitFiles) -> Upload:
    """The file with that name; or of several, the one whose folder is the same too."""
    name = plain_name(stated)
    alike = [x for x in uploads if x.path.name == name and not x.is_missing]
    if not alike:
        return files.missing(name)
    folder = Path(stated.replace("\\", "/")).parent.name
    best = max(alike, key=lambda upload: Path(upload.name).parent.name == folder)
    return dataclasses.replace(best, name=name)
