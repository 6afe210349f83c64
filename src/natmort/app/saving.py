"""Everything that an analysis has made or read, as files to download.

No path of the server's goes into any of them: the spec names its inputs as the visitor did.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import natmort as nm
from natmort.analysis.result import Result
from natmort.app import steps
from natmort.app.form import Form
from natmort.app.uploads import pack
from natmort.errors import InputError

SPEC_FILE = "run.toml"
EVERYTHING = "_result.zip"  # the end of its name
_FOLDERS = {"data": "", "mortality_files": "assessment/"}  # any other is named for its field


@dataclass(frozen=True, eq=False)
class Saved:
    """``inputs`` are the spec's files. The zip has no ``lacking`` input or ``refused`` export."""

    everything: Path
    report: Path
    spec: Path | None
    tables: list[Path]
    inputs: list[str]
    lacking: list[str]
    exported: list[str]
    refused: list[str]


def save(
    form: Form,
    result: Result,
    studies: Mapping[str, steps.Study],
    programs: Iterable[str],
    folder: Path,
) -> Saved:
    """Each program's export is made afresh, so that none can be of an earlier answer."""
    places = {
        upload.path: f"inputs/{_FOLDERS.get(id, f'{id}/')}{upload.name}"
        for id in form.entries
        for upload in form.files(id)
    }
    paths = result.spec.paths
    in_zip = {setting: places.get(x, f"inputs/{setting}/{x.name}") for setting, x in paths.items()}
    nm.save(dataclasses.replace(result, spec=result.spec.changed(**in_zip)), folder / "result")
    outputs = {path.name: path for path in sorted((folder / "result").iterdir())}
    contents = outputs | {place: path for path, place in places.items() if path.is_file()}
    for name, study in studies.items():
        contents |= {f"{name}/{path.name}": path for path in study.folder.iterdir()}
    exported, refused = [], []
    for program in programs:
        try:
            written = steps.export(form, program, result, folder / program).written
        except InputError:
            refused.append(program)
        else:
            exported.append(program)
            contents |= {f"exports/{program}/{path.name}": path for path in written}

    names = {setting: path.name for setting, path in paths.items()}
    spec = folder / SPEC_FILE
    spec.write_text(result.spec.changed(**names).to_toml(result.chosen), encoding="utf-8")
    stem = Path(names.get("data", "natmort")).stem
    can_rerun = result.spec.model is None and len(set(names.values())) == len(names)
    return Saved(
        everything=pack(folder / f"{stem}{EVERYTHING}", contents),
        report=outputs["report.html"],
        spec=spec if can_rerun else None,
        tables=[path for path in outputs.values() if path.suffix == ".csv"],
        inputs=list(names.values()),
        lacking=[path.name for path in paths.values() if not path.is_file()],
        exported=exported,
        refused=refused,
    )
