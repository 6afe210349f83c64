"""The options of reading. One set serves the fish and every table that goes with them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from natmort.errors import InputError, choose

LENGTH_UNITS = ("cm", "mm", "m", "in", "um")
AGE_UNITS = ("years", "quarters", "months", "weeks", "days")


@dataclass(frozen=True)
class ReadOptions:
    """See ``read`` for what each option means."""

    age_col: str | None = None
    length_col: str | None = None
    count_col: str | None = None
    length_unit: str | None = None
    age_unit: str | None = None
    where: Mapping[str, Any] | None = None
    sheet: str | None = None
    plus_ages: str = "drop"
    several_species: bool = False
    several_length_types: bool = False

    def __post_init__(self) -> None:
        choose("plus_ages", self.plus_ages, ("drop", "keep"))
        if self.length_unit is not None:
            choose("length_unit", self.length_unit, LENGTH_UNITS)
        if self.age_unit is not None:
            choose("age_unit", self.age_unit, AGE_UNITS)
        self.wanted()

    def wanted(self) -> dict[str, list[Any]]:
        """For each column in ``where``, the list of values to keep."""
        if self.where is None:
            return {}
        if not isinstance(self.where, Mapping):
            raise InputError("where must map columns to values, such as {'sex': 'F'}.")
        return {name: _values(name, given) for name, given in self.where.items()}


def _values(name: str, given: Any) -> list[Any]:
    if hasattr(given, "tolist"):  # an array or a NumPy number
        given = given.tolist()
    is_many = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if isinstance(given, range) and len(given[:10_001]) > 10_000:
        given = []
    values = list(given) if is_many else [given]
    if not values or any(isinstance(x, Iterable) and not isinstance(x, str) for x in values):
        raise InputError(f"where needs one value for {name!r}, or a short, flat list of values.")
    return values
