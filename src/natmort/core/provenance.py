"""What a dataset rests on, as typed records.

Records are stored as a dataset's attributes, and this module alone reads and writes those. A field
that is None is unknown, and is never stored or given a default.
"""

import json
import typing
from collections.abc import Iterable
from typing import Any, Literal, Self

import xarray as xr
from pydantic import BaseModel, ConfigDict, ValidationError

from natmort._version import __version__
from natmort.core.options import plain
from natmort.errors import Caveat, InputError, Note, notes_among, warnings_among

FORMAT = 2
# Lengths are in cm, unless they come from a file that states no unit. They then stay as the file
# has them. Growth, and M at age, are the same in any unit.
FILE_UNITS = "file units"
Labelled = typing.TypeVar("Labelled", xr.Dataset, xr.DataArray)
_CAVEATS: dict[object, type[Caveat]] = {tuple[Caveat, ...]: Caveat, tuple[Note, ...]: Note}


def stamp(kind: str) -> dict[str, str | int]:
    """The attributes that say what a dataset is, and what wrote it."""
    return {"natmort_kind": kind, "natmort_format": FORMAT, "natmort_version": __version__}


def kind_of(dataset: xr.Dataset | xr.DataTree) -> str | None:
    return dataset.attrs.get("natmort_kind")


class Record(BaseModel):
    """Fields that are attributes of the same names. NetCDF holds a list or a mapping as JSON."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @classmethod
    def of(cls, source: xr.Dataset | xr.DataArray | xr.DataTree) -> Self:
        """The record of a dataset."""
        stored = {name: source.attrs[name] for name in cls.model_fields if name in source.attrs}
        try:
            values = {name: cls._read(name, x) for name, x in stored.items()}
            return cls(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["type"] == "missing":
                raise InputError(
                    f"This dataset is damaged: it has lost its attribute {fault['loc'][0]!r}. "
                    "Use it as it was made, or make it again."
                ) from None
            raise InputError(
                f"The attribute {fault['loc'][0]!r} of these draws cannot be {fault['input']!r}. "
                f"{fault['msg']}."
            ) from None

    @classmethod
    def _read(cls, name: str, stored: object) -> object:
        annotation = cls.model_fields[name].annotation
        if kind := _CAVEATS.get(annotation):
            said = json.loads(str(stored))  # which may be bare text, with no code
            return tuple(kind("other", x) if isinstance(x, str) else kind(*x) for x in said)
        if isinstance(stored, str) and _is_json(annotation):
            try:
                return json.loads(stored)
            except ValueError:
                return stored  # and is refused by name
        return plain(stored)

    def as_attrs(self) -> dict[str, Any]:
        """The fields that were set, in the types that NetCDF can hold."""
        attrs: dict[str, Any] = {}
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if name not in self.model_fields_set or value is None:
                continue
            if field.annotation in _CAVEATS:
                attrs[name] = json.dumps([[x.code, x.template, x.setting] for x in value])
            elif _is_json(field.annotation):
                attrs[name] = json.dumps(self.model_dump(include={name})[name])
            else:
                attrs[name] = int(value) if isinstance(value, bool) else value
        return attrs

    def onto(self, dataset: Labelled) -> Labelled:
        """The dataset with the fields that were set. One that was set to None is removed."""
        unknown = [name for name in self.model_fields_set if getattr(self, name) is None]
        return without_attrs(dataset, unknown).assign_attrs(self.as_attrs())

    @classmethod
    def removed_from(cls, dataset: Labelled) -> Labelled:
        return without_attrs(dataset, cls.model_fields)


def without_attrs(dataset: Labelled, names: Iterable[str]) -> Labelled:
    unwanted = set(names)
    copy = dataset.copy(deep=False)
    copy.attrs = {name: value for name, value in dataset.attrs.items() if name not in unwanted}
    return copy


def _is_json(annotation: object) -> bool:
    """Whether a field is more than one number or word."""
    if typing.get_origin(annotation) in (list, tuple, dict):
        return True
    if isinstance(annotation, type):
        return issubclass(annotation, BaseModel)
    return any(map(_is_json, typing.get_args(annotation)))


class AgeScale(Record):
    """What the ages in some draws count.

    A "whole" age is as read from rings, and hides the time since the birthday. ``age_offset`` is
    the mean of that time, in years, where it was added to make "true" ages.
    """

    age_clock: Literal["whole", "true"] | None = None
    age_offset: float | None = None
    birthday: str | None = None


class Sampling(Record):
    """How a posterior was sampled, and whether that can be trusted."""

    converged: bool | None = None
    r_hat: float | None = None
    ess_bulk: float | None = None
    divergences: int | None = None
    attempts: int | None = None
    sampling_time: float | None = None
    backend: str | None = None
    prior_only: bool | None = None


class Slope(BaseModel):
    """A parameter that changes with a column of the fish. Its draws are for the value ``at``."""

    parameter: str
    column: str
    floor: float | None  # the excess over this is multiplied. With none, the effect is added.
    sampled: tuple[float, float]
    mean: float
    at: float

    def __str__(self) -> str:
        where = "its mean, " if self.at == self.mean else ""
        return f"{self.parameter} changes with {self.column}, and is given at {where}{self.at:.4g}."


class Provenance(AgeScale, Sampling):
    """What draws of life-history traits rest on. It stays with them through a copula and into M."""

    # The fish.
    source: str | None = None
    simulated: bool | None = None
    length_unit: str | None = None  # cm, or "file units". With none, lengths are in cm.
    n_fish: int | None = None
    dropped: dict[str, int] | None = None
    youngest_age: float | None = None
    oldest_age: float | None = None
    oldest_by_group: dict[str, float] | None = None
    last_age_by_group: dict[str, float] | None = None  # the same, but past any plus group
    shortest: float | None = None
    longest: float | None = None
    n_increments: int | None = None  # of tagged fish
    increments_from: str | None = None
    growth_from: str | None = None  # the assessment whose curve these draws have

    # The model. ``own_model`` names what the user added to it, or says that it is all theirs.
    curve: str | None = None
    errors: str | None = None
    spread: str | None = None
    reference_length: float | None = None
    equivalent_k: str | None = None
    projected_to: float | None = None  # the last age of a projection, where there are no fish
    priors: dict[str, dict[str, str | float]] | None = None
    design: tuple[str, ...] = ()
    corrected: bool | None = None
    scored: str | None = None  # what the likelihood is of, if not a fish's length at its age
    effects: tuple[str, ...] = ()
    slopes: list[Slope] | None = None
    own_model: str | None = None
    years_with_fish: tuple[int, ...] | None = None  # if the draws have an axis of years
    drifting: tuple[str, ...] | None = None  # the parts that follow a random walk

    weights_smoothed_over: int | None = None  # years, if M comes from weights at age

    # Clusters. ``widening`` is the factor on the SD of ln K, of which ``t_factor`` is a part.
    cluster: str | None = None
    clusters: int | None = None
    widening: float | None = None
    t_factor: float | None = None

    # The draws.
    draws_from: str | None = None
    seed: int | None = None
    warnings: tuple[Caveat, ...] = ()
    fit_notes: tuple[Note, ...] = ()

    @property
    def unit(self) -> str:
        """What to call the unit of the lengths."""
        return self.length_unit or "cm"

    @property
    def is_from_tags_alone(self) -> bool:
        """Whether growth was fitted to increments, with no lengths at age."""
        return self.n_increments is not None and self.errors is None

    @property
    def warnings_and_notes(self) -> tuple[Caveat, ...]:
        return (*self.warnings, *self.fit_notes)


def with_warnings(draws: xr.Dataset, caveats: Iterable[Caveat]) -> xr.Dataset:
    """The draws, with more warnings and notes among those that they carry."""
    carried = [*Provenance.of(draws).warnings_and_notes, *caveats]
    return Provenance(warnings=warnings_among(carried), fit_notes=notes_among(carried)).onto(draws)


class TraitRecord(Record):
    """What one trait's draws rest on: the ``point`` as typed, and the ``source`` of a tmax."""

    units: str | None = None
    point: float | None = None
    source: str | None = None


def needs_length_unit(what: str, source: str | None) -> InputError:
    """The refusal of something that needs a real size."""
    return InputError(
        f"{what} needs the unit of length, and {source or 'the file of fish'} states none. Run "
        "the analysis with `length_unit`, such as cm or mm."
    )
