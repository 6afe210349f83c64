"""The work behind each stage of the form, by natmort's public functions."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import natmort as nm
from natmort.analysis.result import Result
from natmort.app.controls import labelled
from natmort.app.fields import ANSWER_STAGES, FIELDS, FIT_STAGES, SEED, STUDIES
from natmort.app.form import FieldError, Form
from natmort.errors import Caveat, InputError, collect_warnings

_OF_M = [x.setting for x in FIELDS.values() if x.stage == "mortality" and x.setting]


@dataclass(frozen=True, eq=False)
class Study:
    """The fit of tag returns or telemetry, and the folder of its files."""

    fit: Any
    folder: Path

    @property
    def gives_m(self) -> bool:
        return "M" in self.fit.posterior


@dataclass(frozen=True, eq=False)
class Fitted:
    """A result that is wanted for its fit. It ``is_answered`` if it has the form's own M too."""

    result: Result
    is_answered: bool

    @property
    def fit(self) -> Any:
        return self.result.fit


@dataclass(frozen=True, eq=False)
class Export:
    """``written`` is what ``export.write`` returned."""

    written: Any
    caveats: list[Caveat]


def entries_to_read(form: Form) -> Form:
    """Those that bear on the preview: of the file of fish, or with none, that of increments."""
    others = {"date_format", "increments"} if form.files("data") else {"date_format"}
    return form.only({*form.used(["data"]), "by"} - others)


def read(form: Form) -> Any:
    settings = entries_to_read(form).settings(FIT_STAGES)
    return nm.preview(settings.pop("data", None) or settings.pop("increments"), **settings)


def _run_afresh(settings: dict[str, Any]) -> Result:
    settings.setdefault("seed", SEED)
    return nm.run(settings.pop("data", None), **settings)


def fit(form: Form, studies: Mapping[str, Study] | None) -> Fitted:
    """Fit growth, and find M in the same run if ``studies`` shows that its inputs are ready."""
    if studies is not None:
        try:
            return Fitted(find_m(form, None, studies), is_answered=True)
        except InputError:  # a fault in those inputs must not cost the fit
            pass
    return Fitted(_run_afresh(form.settings(FIT_STAGES)), is_answered=False)


def find_m(form: Form, fitted: Result | None, studies: Mapping[str, Study]) -> Result:
    """M from a fit, with no refit; or with none, from whatever the form has."""
    settings = form.settings(["mortality"] if fitted else ANSWER_STAGES)
    if form.files("mortality_files") and "assessment" not in settings:
        raise FieldError("assessment", "Choose which of your assessment's files holds its M.")
    for name, study in studies.items():
        if study.gives_m:
            label = f"{form.text(f'{name}_of')} {form.text(f'{name}_year')}".strip()
            settings["direct_m"] = [*settings.get("direct_m", ()), labelled(label, study.folder)]
    if fitted is None:
        return _run_afresh(settings)
    # Given only ages or lengths, run would keep the result's M, whose inputs may have been cleared.
    settings.setdefault("draws_from", "copula")
    spec = fitted.spec.changed(**dict.fromkeys(_OF_M))
    return nm.run(dataclasses.replace(fitted, spec=spec, assessment=None), **settings)


def fit_study(form: Form, name: str, folder: Path) -> Study:
    settings = {"seed": SEED, **form.settings([name])}
    return Study(STUDIES[name](settings.pop("data"), out=folder, **settings), folder)


def export(form: Form, program: str, result: Result, folder: Path) -> Export:
    """Write M for a program, into a copy of the visitor's model if there is one."""
    settings = form.settings([program])
    if form.files(f"{program}_files") and "into" not in settings:
        raise FieldError(f"{program}_into", "Choose which of your model's files is to be edited.")
    with collect_warnings() as caveats:
        written = nm.export.write(result, to=program, out=folder, **settings)
    return Export(written, caveats)


def warm_up() -> None:
    """Load the sampler, compile it if this machine has not yet, and run each part of it once."""
    truth = {"Linf": 60, "K": 0.2, "t0": -0.5, "sigma": 0.1, "rho": -0.3, "skew": -1, "nu": 10}
    fish = nm.simulate(truth, range(1, 21), n=200, round_to=1, seed=SEED)
    nm.recommend(fish, seed=SEED, copula_draws=200)
