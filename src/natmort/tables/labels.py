"""Group labels, and the many spellings of sex."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables.cells import is_missing
from natmort.tables.headers import joined_words, word_set, words

UNLABELLED = "unlabelled"  # the group of fish that have no label
SEX_HEADERS = word_set("sex sexo sexe geschlecht gender kjonn kon koen kyn sukupuoli")
_YEAR_HEADERS = {"year", "yr", "ano", "annee", "anno", "jahr", "ar", "aar", "vuosi"}
_QUARTER_HEADERS = word_set("quarter qtr q trimestre quartal kvartal")
_SEXES = {
    "F": "f female females fem hembra hembras femelle femelles weiblich w weibchen femea femeas "
    "hunn hun hona hrygna naaras",
    "M": "m male males macho machos mannlich maennlich mannchen hann han hane haengur koiras",
    "": "u unknown unsexed undetermined indeterminate indet ind i immature j juvenile juvenil "
    "indeterminado indetermine inconnu unbekannt desconocido ukjent okand nd x",
}
_SEX_OF = {word: sex for sex, spellings in _SEXES.items() for word in spellings.split()}
_FISH = "fish|specimen|individual|indiv|ind|animal|shark|otolith|oto|tag|sample|pez|poisson|fisk"
_NUMBER = "id|no|nr|num|number|code"
_IDENTIFIER = re.compile(rf"({_FISH})?({_NUMBER})?(?<=\w)|({_NUMBER})(de)?({_FISH})")
_HAULS = "haul|tow|trawl|set|station|stn|st|lance|trait|hol|stasjon"
_HAUL = re.compile(rf"({_NUMBER})?({_HAULS}|(?P<trip>trip|cruise))({_NUMBER}|join)?")


def is_sex(header: object) -> bool:
    return bool(SEX_HEADERS & set(words(header)))


def is_year(header: object) -> bool:
    said = words(header)
    return bool(said) and said[-1] in _YEAR_HEADERS


def is_quarter(header: object) -> bool:
    return bool(_QUARTER_HEADERS & set(words(header)))


def is_haul(header: object) -> bool:
    """Whether a header names hauls, trips or stations, as ``HaulNo`` and ``tow_id`` do."""
    return _HAUL.fullmatch(joined_words(header)) is not None


def is_trip(header: object) -> bool:
    match = _HAUL.fullmatch(joined_words(header))
    return match is not None and match["trip"] is not None


def is_identifier(header: object) -> bool:
    """Whether a header could name single fish, as ``fish_id`` and ``Specimen No.`` do."""
    return _IDENTIFIER.fullmatch(joined_words(header)) is not None


def label(cell: object, sex: bool = False) -> str:
    """One cell as a label, which is empty where the cell is missing."""
    if is_missing(cell):
        return ""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    text = unicodedata.normalize("NFC", " ".join(text.split()))  # what looks alike is alike
    if sex and text.isalpha():
        return _SEX_OF.get(joined_words(text), text)
    return {"♀": "F", "♂": "M", "?": ""}.get(text, text) if sex else text


def labels(column: pd.Series) -> pd.Series:
    """A column as labels. Sexes become F and M, but numeric codes and H are never guessed at.

    H is the exception when it stands beside M alone, where it can only be Spanish for female.
    """
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    names = pd.Index([label(cell, is_sex(column.name)) for cell in distinct], dtype=object)
    if words(column.name)[:1] == ["sexo"] and set(names.str.upper()) - {""} == {"H", "M"}:
        names = names.str.upper().str.replace("H", "F")
    return pd.Series(names[codes], index=column.index, name=column.name)


def is_marked_simulated(cells: pd.DataFrame) -> bool:
    """Whether a table says, in a column named simulated, that its fish are not real."""
    said = labels(cells.get("simulated", pd.Series(name="simulated"))).str.lower()
    return bool(said.isin(["true", "yes", "1"]).any())


def matching(name: str, column: Collection[str]) -> str | None:
    """The label of one column that a name stands for: itself, or another spelling of it.

    Only a column of sexes has other words for them, so the W of east and west is no female.
    """
    if name in column:
        return name
    sexes = {label(x, sex=len(x) > 1).upper() for x in column}
    is_of_sexes = sexes >= {"F", "M"} or set(column) <= {"F", "M", UNLABELLED}

    def plain(text: str) -> str:
        return re.sub(r"^(\d+)\.0*$", r"\1", label(text, is_of_sexes) or text).casefold()

    return next((x for x in column if plain(x) == plain(name)), None)


def parts_of(group: str) -> list[str]:
    """A group by several columns, such as "F, north", has a part from each."""
    return group.split(", ")


def named_by(name: str, groups: Collection[str]) -> list[str]:
    """The group of this name; or else all that have it as a part, as F is of "F, north"."""
    if whole := matching(name, groups):
        return [whole]
    parts = {group: dict(enumerate(parts_of(group))) for group in groups}
    columns = pd.DataFrame(parts.values(), index=list(parts))
    found = {i: x for i in columns if (x := matching(name, set(columns[i].dropna())))}
    found = {i: x for i, x in found.items() if x == name} or found
    if len(found) > 1:
        raise InputError(
            f"{name!r} is a label in more than one column of the groups {listing(groups, 4)}. "
            "Relabel one of those columns."
        )
    return [group for i, x in found.items() for group in columns.index[columns[i] == x]]


def in_order(cells: pd.Series | np.ndarray) -> list[str]:
    """The distinct labels, sorted as numbers if they all are, without the empty one."""
    distinct = sorted(set(pd.unique(cells)) - {""})
    numeric = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce").notna().all()
    return sorted(distinct, key=float) if numeric else distinct
