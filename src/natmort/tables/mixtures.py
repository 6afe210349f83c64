"""Columns which show that the rows are not all of one kind: species, and types of length."""

from collections.abc import Sequence

import pandas as pd

from natmort.errors import listing
from natmort.tables.cells import is_number
from natmort.tables.headers import segments
from natmort.tables.labels import in_order, labels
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
_LENGTH_TYPES = word_set(
    """total totale tl lt gesamt stretched stl fork fl lf lh furcal horquilla fourche gabel gaffel
    standard sl ls estandar padrao precaudal pcl preanal anal pal pafl afl ljfl jaw efl mef meye eye
    dw disc cfl carapace mantle head"""
)
_TYPE_WORDS = word_set("type types kind tipo typ art measure measurement meas code cd method")
_SAMPLE = 200  # rows that show what a column holds


def check_one_species(table: Table, apart: Sequence[str] = ()) -> None:
    """Refuse a mixture, unless a column of species is among those kept ``apart``.

    One species may have two codes, so all such columns must agree.
    """
    headers = [x for x in table.headers if _is_species(x)]
    headers = headers or [header for header in table.headers if _may_be_species(table, header)]
    by_column = {header: _kinds(table.cells[header]) for header in headers}
    by_column = {header: species for header, species in by_column.items() if species}
    if by_column and not set(headers) & set(apart) and min(map(len, by_column.values())) > 1:
        header = min(by_column, key=lambda x: (len(by_column[x]), is_number(by_column[x][0])))
        species = by_column[header]
        table.faults.append(
            f"{table.source} holds {len(species)} species in {header!r}: {listing(species, 20)}. "
            f'Choose one with `where` "{header}={species[0]}", or use natmort batch. If they are '
            "one stock, add `several_species`."
        )


def _kinds(cells: pd.Series) -> list[str]:
    return list({label.casefold(): label for label in in_order(labels(cells))}.values())


def _is_species(header: str) -> bool:
    return "".join(word for word in words(header) if word not in ("of", "fish", "de")) in _SPECIES


def _may_be_species(table: Table, header: str) -> bool:
    head = table.cells[header].head(_SAMPLE).astype(str)
    is_named = _OF_SPECIES & set(words(header)) and head.nunique() <= len(head) / 2
    return bool(is_named) or len(_FAO_CODES & set(head)) > 1


def check_one_length_type(table: Table, used: pd.Series, apart: Sequence[str]) -> None:
    """Refuse lengths of several types among the ``used`` rows, unless they are kept ``apart``."""
    for header in [header for header in table.headers if header not in apart]:
        cells = table.cells[header]
        is_named = _pieces(header) & NAMES["length"] and _pieces(header) & _TYPE_WORDS
        if not is_named and not any(map(_is_a_type, cells.head(_SAMPLE).unique())):
            continue
        said = in_order(labels(cells)[used.to_numpy()])
        types = {x.casefold() for x in said} - {"unknown", "u", "not recorded"}
        if len(types) > 1 and (is_named or all(map(_is_a_type, types))):
            table.faults.append(
                f"{table.source} holds {len(types)} types of length in {header!r}: "
                f'{listing(said)}. Choose one with `where` "{header}={said[0]}", or fit each with '
                "`by`. If they can be pooled, add `several_length_types`."
            )


def _is_a_type(cell: object) -> bool:
    return isinstance(cell, str) and bool(_pieces(cell) & _LENGTH_TYPES)


def _pieces(text: str) -> set[str]:
    """The words of some text such as Längenart or "fork length", if they are all about length."""
    known = NAMES["length"] | _LENGTH_TYPES | _TYPE_WORDS | {"of", "de", "n", "pre", "fin", "width"}
    return set(segments("".join(words(text)), known) or ())
