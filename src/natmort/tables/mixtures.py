"""Columns which show that the rows are not all of one kind: species, and types of length."""

from collections.abc import Sequence

import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables.cells import is_number
from natmort.tables.headers import segments
from natmort.tables.labels import in_order, labels
from natmort.tables.table import Table
from natmort.tables.vocabulary import NAMES, spellings, word_set, words

_SPECIES = word_set(
    """species spp sp especie especies espece art arten fischart tegund laji taxon validaphiaid
    validaphia aphiaid aphia speccode speciescode speciesid speciesname commonname scientificname
    spname spcode sppcode sciname latinname specie soort gatunek"""
)
_TYPE_WORDS = word_set("type types kind tipo typ measure measurement")
_LENGTH_TYPES = spellings(
    {
        "total": "total totale tl lt gesamt",
        "stretched total": "stretched stl",
        "fork": "fork fl lf lh furcal horquilla fourche gabel gaffel",
        "curved fork": "cfl",
        "standard": "standard sl ls estandar padrao",
        "precaudal": "precaudal pcl",
        "preanal": "preanal anal pal pafl afl",
        "lower jaw": "ljfl jaw",
        "eye to fork": "efl mef meye eye orbit",
        "disc width": "dw disc disk",
        "carapace": "carapace",
        "mantle": "mantle",
        "head": "head",
    }
)
_SAMPLE = 200  # rows that show whether a column could hold types of length


def is_species(header: object) -> bool:
    return "".join(word for word in words(header) if word not in ("of", "fish", "de")) in _SPECIES


def check_one_species(table: Table) -> None:
    """Refuse a mixture. One species may have two codes, so all such columns must agree."""
    by_column = {h: in_order(labels(table.cells[h])) for h in table.headers if is_species(h)}
    by_column = {header: species for header, species in by_column.items() if species}
    if by_column and min(map(len, by_column.values())) > 1:
        header = min(by_column, key=lambda h: (len(by_column[h]), is_number(by_column[h][0])))
        species = by_column[header]
        raise InputError(
            f"{table.source} holds {len(species)} species in {header!r}: {listing(species, 20)}. "
            f'Choose one with --where "{header}={species[0]}", or use natmort batch.'
        )


def check_one_length_type(table: Table, used: pd.Series, apart: Sequence[str]) -> None:
    """Refuse lengths of several types among the ``used`` rows, unless they are kept ``apart``."""
    for header in table.headers:
        named = _names_the_type(header)
        if header in apart or not (named or _holds_types(table.cells[header].head(_SAMPLE))):
            continue
        said = in_order(labels(table.cells[header])[used.to_numpy()])
        said = [text for text in said if text.lower() not in ("unknown", "u", "not recorded")]
        if not named and not all(map(_length_type, said)):
            continue
        types = {_length_type(text) or text.casefold() for text in said}
        if len(types) < 2:
            continue
        what = f"{table.source} holds {len(types)} types of length in {header!r}: {listing(said)}."
        if not any(_length_type(text) or is_number(text) or len(text) <= 2 for text in said):
            table.note(
                "length-types-pooled", f"{what} They were pooled, so check that they can be."
            )
            continue
        raise InputError(
            f'{what} Choose one with --where "{header}={said[0]}", or fit each with --by. If the '
            "lengths were all converted to one type, add --several-length-types."
        )


def _names_the_type(header: str) -> bool:
    known = NAMES["length"] | _TYPE_WORDS | {"of", "de"}
    pieces = set(segments("".join(words(header)), known) or ())
    return bool(pieces & NAMES["length"] and pieces & (_TYPE_WORDS - {"measure", "measurement"}))


def _holds_types(cells: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(cells):
        return False
    said = set(labels(cells)) - {""}
    return any(map(_length_type, said)) and not any(map(is_number, said))


def _length_type(text: str) -> str | None:
    """The type of length that a cell names, if that is all that it says."""
    said = [word for word in words(text) if word not in ("length", "pre", "fin", "width", "lower")]
    if not said or not all(word in _LENGTH_TYPES for word in said):
        return None
    return _LENGTH_TYPES[said[0]]
