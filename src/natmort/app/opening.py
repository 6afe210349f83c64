"""Opening a saved result or a spec.

The paths in a spec are never opened. Each stands for an uploaded file.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import natmort as nm
from natmort.analysis import migrate
from natmort.analysis.result import Result
from natmort.analysis.storage import read_spec
from natmort.app.controls import UNKNOWN
from natmort.app.fields import SEED
from natmort.app.form import Form, form_for
from natmort.app.uploads import Upload, VisitFiles, plain_name
from natmort.errors import InputError, listing

_RESULT = "mortality.nc"
_WHAT_OPENS = (
    "Choose the zip file that you saved here, a spec such as run.toml, or all the files in the "
    "folder of one run. A comparison does not open here."
)


@dataclass(frozen=True, eq=False)
class Opened:
    """A spec has no result."""

    name: str
    form: Form
    result: Result | None
    remarks: list[str]


def open_saved(chosen: Sequence[Upload], files: VisitFiles) -> Opened:
    """A result comes before any spec that was chosen with it, since it holds its own."""
    unpacked = [x for zip in chosen if zip.name.lower().endswith(".zip") for x in files.unpack(zip)]
    uploads = [*chosen, *unpacked]
    result = _result_among(uploads, files)
    saved, record = _spec_among(uploads) if result is None else (result.spec, result.chosen)
    remarks = []
    named = {}
    for name, path in saved.paths.items():
        sha256 = record.sha256.get(name)
        upload = _upload_for(str(path), sha256, uploads)
        if upload is not None and sha256 not in (None, upload.sha256):
            remarks.append(f"{upload.path.name} is not the file that the saved analysis read.")
            upload = upload if result is None else None  # a result is never paired with another
        named[name] = upload or files.missing(str(path), sha256)
    model_files = _gather_model(named, uploads, files)
    named = {name: dataclasses.replace(x, name=x.path.name) for name, x in named.items()}

    spec = saved.changed(**{name: upload.path for name, upload in named.items()})
    result = result and dataclasses.replace(result, spec=spec)
    if record.spec_holds_defaults:
        try:
            spec = migrate.remove_saved_defaults(spec, record)
        except InputError:  # without the old fish, a default prior cannot be told from a chosen one
            remarks.append("The priors, lengths and ages that suited the saved fish were cleared.")
            spec = spec.changed(priors=None, lengths=None, ages=None)
    form, unused = form_for(_settings_to_show(spec, record) | named)
    if unused:
        remarks.append(f"These settings do not apply, and were left out: {listing(unused)}.")
    if "data" in form.entries and "exploitation" not in form.entries:
        form = form.with_entry("exploitation", (UNKNOWN,))
    return Opened(chosen[0].name, form.with_entry("mortality_files", model_files), result, remarks)


def _settings_to_show(spec: Any, record: Any) -> dict[str, Any]:
    """What was stated, with the seed that it ran with, but for what a blank field gives."""
    settings = spec.given | {"seed": spec.complete(record).seed}
    settings |= {"where": spec.wanted(), "missing": spec.missing_codes()}
    blanks = {name: option.default for name, option in spec.declared().items()} | {"seed": SEED}
    if spec.data is None:  # where the default depends on the values
        blanks |= {"curve": None, "equivalent_k": None}
    unseen = ("model", "data_sha256", "effects")
    return {n: x for n, x in settings.items() if n not in unseen and x not in (blanks[n], None)}


def _gather_model(
    named: dict[str, Upload], uploads: Sequence[Upload], files: VisitFiles
) -> tuple[Upload, ...]:
    """Put any assessment's file beside those that came with it, which it may name."""
    own = [named[name] for name in ("assessment", "model_data") if name in named]
    if not own or any(upload.is_missing for upload in own):
        return tuple(own)
    beside = [x for x in uploads if Path(x.name).parent == Path(own[0].name).parent]
    model = files.side_by_side([*beside, *own])
    for name in named.keys() & {"assessment", "model_data"}:
        named[name] = next(x for x in model if x.name == named[name].path.name)
    return model


def _result_among(uploads: Sequence[Upload], files: VisitFiles) -> Result | None:
    main = {upload.sha256: upload for upload in uploads if upload.path.name == _RESULT}
    if not main:
        return None
    if len(main) > 1:
        raise InputError(f"This holds {len(main)} results. Open one at a time.")
    (folder,) = (Path(upload.name).parent for upload in main.values())
    beside = [x for x in uploads if Path(x.name).parent == folder and x.name.endswith(".nc")]
    try:
        result = nm.load(files.side_by_side(beside)[0].path.with_name(_RESULT))
    except InputError as error:
        if error.template.startswith("There is no file"):
            raise InputError(f"Part of this result is missing. {_WHAT_OPENS}") from None
        raise
    if not isinstance(result, Result):
        raise InputError(f"This {_RESULT} is not a whole result. {_WHAT_OPENS}")
    return result


def _spec_among(uploads: Sequence[Upload]) -> tuple[Any, Any]:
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


def _upload_for(stated: str, sha256: str | None, uploads: Sequence[Upload]) -> Upload | None:
    """The file with that content or name; or of several, the one whose folder is the same too."""
    folder = Path(stated.replace("\\", "/")).parent.name
    alike = [x for x in uploads if x.path.name == plain_name(stated) or x.sha256 == sha256]
    return max(
        alike, key=lambda x: (x.sha256 == sha256, Path(x.name).parent.name == folder), default=None
    )
