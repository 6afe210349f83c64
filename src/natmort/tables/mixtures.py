"""Columns which show that the rows are not all of one kind: species, and types of length."""

import re
from collections.abc import Sequence

import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables.cells import is_number
from natmort.tables.headers import segments
from natmort.tables.labels import in_order, label, labels
from natmort.tables.length_types import length_type
from natmort.tables.table import Table
from natmort.tables.vocabulary import NAMES, word_set, words

_SPECIES = word_set(
    """species spp sp especie especies espece art arten fischart tegund laji taxon validaphiaid
    validaphia aphiaid aphia speccode speciescode speciesid speciesname commonname scientificname
    spname spcode sppcode sciname latinname specie soort gatunek svspp faospecies speciesfao
    asfis asfiscode"""
)
_OF_SPECIES = word_set("species spp especie espece taxon itis tsn aphia worms")
# FAO's codes for some much-studied species. They show what a column holds, whatever its header.
_FAO_CODES = frozenset(
    """ALB ANE ANK BET BFT BLL BSS CAP COD DAB FLE GHL HAD HAL HER HKE HOM LEM LIN MAC MEG MON MUR
    MUT NOP PIL PLE POK POL REB REG SKJ SOL SPR SWO TUR WHB WHG YFT""".split()
)
_TYPE_WORDS = word_set("type types kind tipo typ art")
# Beside a name for length, these may mean its type, but also its precision or its source.
_METHOD_WORDS = word_set("measure measurement meas code cd method codigo methode metodo")
_MOST_TYPES = 6
_SAMPLE = 200  # rows that show whether a column could hold types of length


def is_species(header: object) -> bool:
    return "".join(word for word in words(header) if word not in ("of", "fish", "de")) in _SPECIES


def check_one_species(table: Table, apart: Sequence[str] = ()) -> None:
    """Refuse a mixture, unless a column of species is among those kept ``apart``.

    One species may have two codes, so all such columns must agree.
    """
    headers = [h for h in table.headers if is_species(h) or _is_fao_species(table.cells[h])]
    if set(headers) & set(apart) or any(map(is_species, apart)):
        return
    by_column = {header: in_order(labels(table.cells[header])) for header in headers}
    by_column = {header: species for header, species in by_column.items() if species}
    if by_column and min(map(len, by_column.values())) > 1:
        header = min(by_column, key=lambda h: (len(by_column[h]), is_number(by_column[h][0])))
        species = by_column[header]
        raise InputError(
            f"{table.source} holds {len(species)} species in {header!r}: {listing(species, 20)}. "
            f'Choose one with `where` "{header}={species[0]}", or use natmort batch.'
        )
    if not by_column:
        _doubt_one_species(table, apart)


def _is_fao_species(cells: pd.Series) -> bool:
    """FAO's codes for species are three letters, where those for areas are numbers."""
    said = set(words(cells.name))
    if "fao" not in said or not said <= {"fao", "code", "codigo", "3", "a", "alpha"}:
        return False
    return all(re.fullmatch(r"[A-Z]{3}", code) for code in in_order(labels(cells)))


def _doubt_one_species(table: Table, apart: Sequence[str]) -> None:
    """Say so if a column that is not known for one of species still looks like one."""
    for header in table.headers:
        cells = table.cells[header]
        is_named = any(word in _OF_SPECIES or word.endswith("spp") for word in words(header))
        has_codes = len(_FAO_CODES.intersection(map(str, cells.head(_SAMPLE).unique()))) > 1
        if header in apart or not (is_named or has_codes):
            continue
        species = in_order(labels(cells))
        if 1 < len(species) <= len(cells) / 2:
            table.warn(
                "species-pooled",
                f"{header!r} of {table.source} may name species, and holds {listing(species, 5)}. "
                "They were pooled. If they are different species, choose one with `where`.",
            )


def check_one_length_type(table: Table, used: pd.Series, apart: Sequence[str]) -> None:
    """Refuse lengths of several types among the ``used`` rows, unless they are kept ``apart``."""
    for header in table.headers:
        is_named = _names_length_with(header, _TYPE_WORDS)
        is_hinted = _names_length_with(header, _METHOD_WORDS)
        cells = table.cells[header]
        if header in apart or not (is_named or is_hinted or _holds_types(cells.head(_SAMPLE))):
            continue
        said = in_order(labels(cells)[used.to_numpy()])
        said = [text for text in said if text.lower() not in ("unknown", "u", "not recorded")]
        is_sure = is_named or all(map(length_type, said))
        if not is_sure:
            if is_hinted and 1 < len(said) <= min(_MOST_TYPES, used.sum() / 2):
                table.warn(
                    "length-types-pooled",
                    f"{header!r} of {table.source} may give the type of length, and holds "
                    f"{listing(said)}. They were pooled. If they differ as fork and total length "
                    "do, choose one with `where`.",
                )
            continue
        types = {length_type(text) or text.casefold() for text in said}
        if len(types) < 2:
            continue
        what = f"{table.source} holds {len(types)} types of length in {header!r}: {listing(said)}."
        if not any(length_type(text) or is_number(text) or len(text) <= 2 for text in said):
            table.warn(
                "length-types-pooled", f"{what} They were pooled, so check that they can be."
            )
            continue
        raise InputError(
            f'{what} Choose one with `where` "{header}={said[0]}", or fit each with `by`. If the '
            "lengths were all converted to one type, add `several_length_types`."
        )


def _names_length_with(header: str, wanted: frozenset[str]) -> bool:
    """Whether a header is a name for length and one of the ``wanted`` words, as in Längenart."""
    known = NAMES["length"] | _TYPE_WORDS | wanted | {"of", "de", "n", "measure", "measurement"}
    pieces = set(segments("".join(words(header)), known) or ())
    return bool(pieces & NAMES["length"] and pieces & wanted)


def _holds_types(cells: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(cells):
        return False
    said = {label(cell) for cell in cells.unique()} - {""}
    return any(map(length_type, said)) and not any(map(is_number, said))
