"""The options of reading. One set serves the fish and every table that goes with them."""

from typing import Annotated, ClassVar, Literal, Self

from natmort.core.from_r import USE_A_LIST, in_r
from natmort.core.options import CheckedLater, Options, option
from natmort.errors import InputError

Cell = str | float | bool


class TrustOption(Options):
    heading: ClassVar[str] = "Reading"

    trust_ages: bool = option(
        False,
        "The ages are real as they stand. None is then taken for a slip, a code or an unmarked "
        "plus group.",
    )


class RowOptions(Options):
    heading: ClassVar[str] = "Reading"

    where: Annotated[dict[str, Cell | list[Cell]], CheckedLater()] | None = option(
        None, "Keep only the rows in which a column has this value, or one of these.", "COL=VALUE"
    )
    sheet: str | None = option(None, "The sheet of a workbook, or frame of an R file.", "NAME")
    several_species: bool = option(False, "Pool rows that a column says are of several species.")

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


class DateOption(Options):
    heading: ClassVar[str] = "Reading"

    date_format: str | None = option(
        None, "Such as %d/%m/%Y, if the dates are ambiguous.", "FORMAT"
    )


class TagTableOptions(RowOptions, DateOption):
    def for_side_tables(self) -> Self:
        """The options for tables that name their fish, and so need no choosing among them."""
        return self.changed(where=None, several_species=True)


class ReadOptions(TrustOption, RowOptions):
    heading: ClassVar[str] = "Reading"

    age_col: str | None = option(None, "The column of ages, if its header is not plain.", "COL")
    length_col: str | None = option(None, "The column of lengths, or none for ages alone.", "COL")
    count_col: str | None = option(
        None, "The column that says how many fish each row stands for, or none.", "COL"
    )
    id_col: str | None = option(
        None, "The column that names each fish, if some have several rows; or none.", "COL"
    )
    missing: Annotated[str | list[str] | dict[str, Cell | list[Cell]], CheckedLater()] | None = (
        option(
            None,
            "Codes that mean not recorded, for age, length, weight or any named column, as in "
            "age=99,length=0.",
            "NAME=CODE",
            repeats=True,
        )
    )
    length_unit: Literal["cm", "mm", "m", "in", "um"] | None = option(
        None, "The unit of length, if the file gives none. Only what needs a real size asks for it."
    )
    age_unit: Literal["years", "quarters", "months", "weeks", "days"] | None = option(
        None, "The unit of age, if the file gives none."
    )
    plus_ages: Literal["drop", "keep"] = option(
        "drop",
        "Whether the growth fit drops fish in a plus group, such as 10+, or keeps them as aged 10.",
    )
    several_length_types: bool = option(
        False, "Pool lengths that a column says are of several types."
    )

    def check(self) -> None:
        self.missing_codes()

    def missing_codes(self) -> dict[str, list[str]]:
        """For each name in ``missing``, its codes as text."""
        if isinstance(self.missing, dict):
            listed = {n: x if isinstance(x, list) else [x] for n, x in self.missing.items()}
            return {name: list(map(str, codes)) for name, codes in listed.items()}
        texts = self.missing if isinstance(self.missing, list) else [self.missing]
        codes: dict[str, list[str]] = {}
        name = ""
        for item in () if self.missing is None else ",".join(map(str, texts)).split(","):
            named, _, code = item.rpartition("=")
            name = named.strip() or name
            if not name or not code.strip():
                raise InputError(
                    f"`missing` cannot be {item!r}. Say what each code is for, as in "
                    "age=99,length=0."
                )
            codes.setdefault(name, []).append(code.strip())
        return codes


def _as_list(column: str, given: Cell | list[Cell]) -> list[Cell]:
    values = given if isinstance(given, list) else [given]
    if not values or any(isinstance(value, list | dict) for value in values):
        raise InputError(f"`where` needs one value for {column!r}, or a flat list of values.")
    return values
