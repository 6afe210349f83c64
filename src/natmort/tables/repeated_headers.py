"""A header that comes again part way down, as where two files were joined."""

from collections.abc import Sequence

import numpy as np

from natmort.errors import InputError
from natmort.tables.headers import rank, read_header
from natmort.tables.labels import label
from natmort.tables.length_types import type_in_header
from natmort.tables.table import Table, is_unnamed
from natmort.tables.vocabulary import words


def check_repeats(table: Table, repeats: np.ndarray, key: Sequence[str]) -> None:
    """Refuse a second header that gives a ``key`` column another meaning. Note any other change."""
    for row, cells in table.cells[repeats].drop_duplicates().iterrows():
        for header in table.headers:
            again = label(cells[header])
            if not again or is_unnamed(header) or words(again) == words(header):
                continue
            change = (
                f"Row {row} of {table.source} is a second header, with {again!r} for {header!r}."
            )
            if header in key and _contradicts(header, again):
                raise InputError(
                    f"{change} The rows below it cannot be read as those above. Convert them to "
                    "match, or split the file there."
                )
            table.warn(
                "second-header-differs",
                f"{change} The rows below it were read as those above, so check that they match.",
            )


def _contradicts(header: str, again: str) -> bool:
    for role in ("length", "age"):
        if rank(header, role) and not rank(again, role):
            return True
        units = [read_header(text, role).units for text in (header, again)]
        if all(units) and units[0] != units[1]:
            return True
    types = [type_in_header(text) for text in (header, again)]
    return all(types) and types[0] != types[1]
