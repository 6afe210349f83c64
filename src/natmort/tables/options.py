"""The options of reading. One set serves the fish and every table that goes with them."""

from typing import Annotated, ClassVar, Literal

from natmort.core.from_r import USE_A_LIST, in_r
from natmort.core.options import CheckedLater, Options, option
from natmort.errors import InputError

Cell = str | float | bool


class ReadOptions(Options):
    heading: ClassVar[str] = "Reading"

    age_col: str | None = option(None, "The column of ages, if its header is not plain.", "COL")
    length_col: str | None = option(None, "The column of lengths.", "COL")
    count_col: str | None = option(
        None, "The column that says how many fish each row stands for, or none.", "COL"
    )
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = option(
        None, "The unit of length, if the file gives none."
    )
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = option(
        None, "The unit of age, if the file gives none."
    )
    where: Annotated[dict[str, Cell | list[Cell]], CheckedLater()] | None = option(
        None, "Keep only the rows in which a column has this value, or one of these.", "COL=VALUE"
    )
    sheet: str | None = option(None, "The sheet of a workbook.", "NAME")
    plus_ages: Literal["drop", "keep"] = option(
        "drop", "Fish in a plus group, such as 10+: drop them, or keep them as aged 10."
    )
    several_species: bool = option(False, "Pool rows that a column says are of several species.")
    several_length_types: bool = option(
        False, "Pool lengths that a column says are of several types."
    )

    def check(self) -> None:
        self.wanted()

    def wanted(self) -> dict[str, list[Cell]]:
        """For each column in ``where``, the list of values to keep."""
        if self.where is None:
            return {}
        if not isinstance(self.where, dict):
            raise InputError(
                "`where` must map columns to values, such as {'sex': 'F'}." + in_r(USE_A_LIST)
            )
        return {column: _as_list(column, given) for column, given in self.where.items()}


def _as_list(column: str, given: Cell | list[Cell]) -> list[Cell]:
    values = given if isinstance(given, list) else [given]
    if not values or any(isinstance(value, list | dict) for value in values):
        raise InputError(f"`where` needs one value for {column!r}, or a flat list of values.")
    return values
