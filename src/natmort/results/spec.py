"""The spec: every setting of a whole analysis, as a TOML file or as keywords."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError

from natmort._version import __version__
from natmort.core import limits
from natmort.core.files import is_file
from natmort.errors import InputError, known_options, listing

SPEC_FORMAT = 1
_FILES = ("data", "calibration", "length_frequency", "ageing_matrix", "selectivity")


def paths_in(settings: Mapping[str, Any]) -> list[str]:
    """The settings that name a file or folder."""
    return [name for name in _FILES if isinstance(settings.get(name), str | Path)]


class Spec(BaseModel):
    """Settings are spelled as in the functions that take them. None means their default."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    format: int = SPEC_FORMAT
    seed: int | None = None

    data: str | None = None
    data_sha256: str | None = None
    age_col: str | None = None
    length_col: str | None = None
    count_col: str | None = None
    length_unit: str | None = None
    age_unit: str | None = None
    where: dict[str, Any] | None = None
    sheet: str | None = None
    plus_ages: str | None = None
    several_species: bool | None = None
    several_length_types: bool | None = None

    curve: str = "vb"
    errors: str = "log-skew-t"
    spread: str = "length"
    priors: dict[str, Any] | None = None
    reference_length: float | None = None
    bin_width: float | None = None
    bin_label: str | None = None
    anchor: str | None = None
    equivalent_k: str = "projection"
    by: str | None = None
    pooling: str | None = None
    vary: list[str] | None = None
    unlabelled: str | None = None
    design: str | None = None
    length_frequency: str | None = None
    frequency_counts: str | None = None
    ageing_cv: float | None = None
    ageing_matrix: str | None = None
    second_reader_col: str | None = None
    min_length: float | None = None
    max_length: float | None = None
    selectivity: str | list[float] | None = None
    caught_at: float | None = None
    month_col: str | None = None
    date_col: str | None = None
    date_format: str | None = None
    birthday: str | None = None
    naive: bool | None = None
    maturity_col: str | None = None
    weight_col: str | None = None
    weight_unit: str | None = None
    total_col: str | None = None
    chains: int = 4
    draws: int = 1000
    tune: int = 400

    draws_from: str = "copula"
    copula: str = "gaussian"
    margins: str = "empirical"
    copula_draws: int | None = None

    values: dict[str, Any] | None = None
    correlations: dict[str, float] | None = None
    estimators: list[str] | None = None
    combine: str | None = None
    weights: dict[str, float] | None = None

    estimator: str | None = None
    method_error: str = "shared"
    method_sd: float | None = None
    calibration: str | None = None
    length_at_age: str = "draws"
    taxon: str | None = None
    tmax: float | str | None = None
    scale_to: float | str | None = None
    scale_ages: float | list[float] | None = None
    scale_by: str | None = None
    yearly: bool = False
    lengths: list[float] | None = None
    ages: list[float] | None = None

    def pick(self, names: Iterable[str]) -> dict[str, Any]:
        """The named settings that have a value."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def to_toml(self) -> str:
        settings = tomli_w.dumps(self.model_dump(exclude_none=True))
        return f"# From natmort {__version__}. To repeat: natmort run FILE --out DIR\n{settings}"


def make_spec(settings: Mapping[str, Any], source: str = "run") -> Spec:
    """A spec, or an error that names the first wrong setting."""
    stated = settings.get("format", SPEC_FORMAT)
    if isinstance(stated, int) and stated > SPEC_FORMAT:
        raise InputError(f"{source} has format {stated}, from a newer natmort. Upgrade natmort.")
    known_options(source, settings, Spec.model_fields)
    for name, value in settings.items():
        if isinstance(value, range):  # before it is written out
            limits.POINTS.check(len(value[: 10**15]), name)
    try:
        return Spec(**{name: _plain(value) for name, value in settings.items()})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"In {source}, {fault['loc'][0]} cannot be {fault['input']!r}. {fault['msg']}."
        ) from None


def _plain(value: Any) -> Any:
    """Paths, ranges, tuples and NumPy values as the types that TOML has."""
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "tolist") and not hasattr(value, "owner"):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(map(_plain, value), key=str)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, range | tuple | list) else value


def read_settings(path: Path) -> dict[str, Any]:
    """A spec file's settings. Its paths are relative to its own folder."""
    if not is_file(path):
        raise InputError(f"There is no file {path}. Check its name and folder.")
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text needs quotes, and a Windows path "
            "needs single quotes."
        ) from None
    # In TOML, a setting written below a [table] silently belongs to that table.
    for table in ("priors", "values", "correlations", "weights"):
        inside = settings.get(table)
        strays = (
            [n for n in inside if n in Spec.model_fields and n != "tmax"]
            if isinstance(inside, dict)
            else []
        )
        if strays:
            raise InputError(f"In {path.name}, move {listing(strays)} above the [{table}] line.")
    make_spec(settings, path.name)
    for name in paths_in(settings):
        settings[name] = str(path.parent / Path(settings[name]).expanduser())
    return settings
