"""A result's files, to take away."""

import dataclasses
import zipfile
from collections.abc import Mapping
from pathlib import Path

from htmltools import Tag, TagChild, TagList, tags

import natmort as nm
from natmort.app.uploads import VisitFiles
from natmort.app.views.parts import Downloads, Shown
from natmort.core.confinement import is_file
from natmort.errors import listing
from natmort.results.result import Result
from natmort.results.spec import Spec
from natmort.workflows.saving import SPEC_FILE

_INPUTS = "inputs"  # the folder in the zip file, since a result's file may have an input's name


def saved(result: Result, files: VisitFiles, downloads: Downloads) -> Shown:
    """No path of the server's goes into any file: the spec names its inputs as the visitor did."""
    inputs = _inputs_of(result.spec)
    spec_in_zip = result.spec.changed(**{x: f"{_INPUTS}/{name}" for x, (name, _) in inputs.items()})
    folder = files.new_folder()
    nm.save(dataclasses.replace(result, spec=spec_in_zip, folder=None), folder)

    at_hand = {name: path for name, path in inputs.values() if is_file(path)}
    contents = {path.name: path for path in sorted(folder.iterdir())}
    extras = files.new_folder()
    whole = zipped(
        contents | {f"{_INPUTS}/{name}": path for name, path in at_hand.items()},
        extras / "natmort_result.zip",
    )
    spec = result.spec.changed(**{setting: name for setting, (name, _) in inputs.items()})
    (extras / SPEC_FILE).write_text(spec.to_toml(), encoding="utf-8")

    lacking = [name for name, _ in inputs.values() if name not in at_hand]
    beside = f"Keep it beside {listing(name for name, _ in inputs.values())}, and run:"
    tables = [downloads.link(x, name) for name, x in contents.items() if name.endswith(".csv")]
    content = TagList(
        tags.h2("Take it away"),
        _offer(
            downloads.link(whole, "Everything, as a zip file", "btn btn-primary"),
            "The report, tables, draws and spec, with your input files",
            f" but for {listing(lacking)}" if lacking else "",
            ". To carry on later, open this file under Data.",
        ),
        _offer(
            downloads.link(folder / "report.html", "The report", "btn btn-outline-primary"),
            "One page that works offline and prints, with a methods paragraph.",
        ),
        _offer(
            downloads.link(extras / SPEC_FILE, "The spec", "btn btn-outline-primary"),
            "It repeats this analysis from the command line. ",
            beside if inputs else "Run:",
            tags.pre(f"natmort run {SPEC_FILE} --out out"),
        )
        if spec.model is None
        else None,
        tags.h3("The tables"),
        tags.ul(*map(tags.li, tables)),
    )
    return Shown(content, downloads.files)


def _inputs_of(spec: Spec) -> dict[str, tuple[str, Path]]:
    """For each setting that is a file: a name that no other has, and where the file is."""
    inputs: dict[str, tuple[str, Path]] = {}
    for setting, path in spec.paths.items():
        is_taken = any(name == path.name for name, _ in inputs.values())
        inputs[setting] = (f"{setting}_{path.name}" if is_taken else path.name, path)
    return inputs


def _offer(link: Tag, *about: TagChild) -> Tag:
    return tags.div(link, tags.div(*about), class_="offer")


def zipped(contents: Mapping[str, Path], path: Path) -> Path:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, file in contents.items():
            is_dense = file.suffix in (".nc", ".png")
            archive.write(file, name, zipfile.ZIP_STORED if is_dense else None)
    return path
