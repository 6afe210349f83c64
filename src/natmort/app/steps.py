"""The work behind each step of the form, by natmort's public functions."""

import dataclasses
import functools
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import natmort as nm
from natmort.analysis.job import OF_THE_FIT
from natmort.analysis.result import Result
from natmort.analysis.spec import Spec
from natmort.app.fields import FIT_STEPS, SEED
from natmort.app.form import FieldError, Form, parse_settings
from natmort.app.uploads import VisitFiles
from natmort.errors import Caveat, InputError, collect_warnings
from natmort.export.writer import Written
from natmort.tables.fish import Fish
from natmort.tables.layouts import header_score
from natmort.tables.options import ReadOptions
from natmort.tables.reader import as_fish, read_fish
from natmort.tables.sources import load_table, sheet_names

_OF_M = Spec.declared().keys() - OF_THE_FIT


@dataclass(frozen=True)
class Reading:
    """The fish in a file, or why it is refused. Either way, what there is in it to choose from."""

    fish: Fish | None
    refusal: InputError | None
    columns: list[str]
    sheets: list[str]


def read(form: Form) -> Reading:
    """Read the file of fish. A refusal is returned, since its cure may be one of the columns."""
    settings = parse_settings(form, ["data"])
    path = Path(settings.pop("data"))
    options = ReadOptions(**settings)
    groups = [column for id in ("by", "by_also") if (column := form.text(id))]
    fish = refusal = None
    try:
        fish = as_fish(read_fish(path, options.checked(), apart=groups))
    except InputError as error:
        refusal = error

    columns: list[str] = []
    sheets: list[str] = []
    with suppress(InputError):  # the refusal says why
        sheets = sheet_names(path)
        columns = load_table(path, functools.partial(header_score, options), options.sheet).headers
    others = [] if fish is None else list(fish.table.columns[3:])
    return Reading(fish, refusal, list(dict.fromkeys([*columns, *others])), sheets)


def fit(form: Form) -> Result:
    """A result that is wanted only for its fit, and so is spared a copula."""
    if not form.files("data"):
        raise FieldError("data", "A fit needs fish. Choose their file.")
    settings = {"seed": SEED, **parse_settings(form, FIT_STEPS), **form.unseen}
    return nm.recommend(settings.pop("data"), draws_from="chains", **settings)


def find_m(form: Form, fitted: Result | None) -> Result:
    """M from a fit, with no refit; or with none, from typed values."""
    settings = parse_settings(form, ["mortality"])
    if fitted is None:
        settings.setdefault("seed", SEED)
        return nm.run(None, **settings)
    spec_of_the_fit = fitted.spec.changed(**dict.fromkeys(_OF_M))
    return nm.run(dataclasses.replace(fitted, spec=spec_of_the_fit), **settings)


@dataclass(frozen=True)
class Export:
    """The files of an export. ``originals`` is the folder of the visitor's own model files."""

    choices: str
    written: Written
    warnings: list[Caveat]
    originals: Path


def export(form: Form, result: Result, files: VisitFiles) -> Export:
    """Write M for the chosen program, into a copy of the visitor's model if there is one."""
    settings = parse_settings(form, ["export"])
    settings["to"] = form.target
    model_files = form.files("export_files") if "export_files" in form.used(["export"]) else ()
    if model_files and "into" not in settings:
        raise FieldError("export_into", "Choose which of your model's files is to be edited.")
    originals = files.side_by_side(model_files)
    for name in {"into", "model_data"} & set(settings):
        if settings[name] not in [upload.name for upload in model_files]:
            raise FieldError(f"export_{name}", "That is not among your model's files. Choose one.")
        settings[name] = originals / settings[name]
    with collect_warnings() as warnings:
        written = nm.export.write(result, out=files.new_folder(), **settings)
    choices = dict.fromkeys(["export_to", *form.used(["export"])])
    return Export(" · ".join(map(form.in_words, choices)), written, warnings, originals)


def warm_up() -> None:
    """Load the sampler, compile it if this machine has not yet, and run each part of it once."""
    truth = {"Linf": 60, "K": 0.2, "t0": -0.5, "sigma": 0.1, "rho": -0.3, "skew": -1, "nu": 10}
    fish = nm.simulate(truth, range(1, 21), n=200, round_to=1, seed=SEED)
    nm.recommend(fish, seed=SEED, copula_draws=200)
