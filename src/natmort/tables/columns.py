"""Which column holds what, and in which unit, from its header."""

import re
import unicodedata
from collections.abc import Iterable

from natmort.errors import InputError, choose, listing, suggest

CM_PER_UNIT = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54}
_UNIT_WORDS = {**{unit: unit for unit in CM_PER_UNIT}, "inch": "in", "inches": "in"}
WORDS = {
    "age": {"age"},
    "length": {"length", "len", "tl", "fl", "sl"},
    "maturity": {"mature", "maturity", "mat"},
    "weight": {"weight", "wt", "mass"},
    "count": {"count", "freq", "frequency", "n", "number"},
}


def words(header: object) -> list[str]:
    """A header's words, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header))
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    return re.findall(r"[a-z]+|\d+", plain)


def named(headers: Iterable[str], name: str, source: str) -> str:
    """The column that the user named, in any case."""
    headers = list(headers)
    matches = [h for h in headers if h == name] or [
        h for h in headers if h.casefold() == name.strip().casefold()
    ]
    if len(matches) != 1:
        raise InputError(f"There is no column {name!r} in {source}. {suggest(name, headers)}")
    return matches[0]


def find(headers: Iterable[str], role: str, name: str | None, source: str) -> str | None:
    """The one column with a role, such as age."""
    if name is not None:
        return named(headers, name, source)
    if role == "count":
        matches = [h for h in headers if "".join(words(h)) in WORDS[role]]
    else:
        matches = [h for h in headers if WORDS[role] & set(words(h))]
    if len(matches) > 1:
        raise InputError(
            f"More than one column of {source} could be the {role}: {listing(matches)}. "
            f"Choose one with --{role}-col ({role}_col in Python)."
        )
    return matches[0] if matches else None


def length_unit(header: str, option: str | None) -> str | None:
    """The unit of a length column, from its header or the option. None if neither gives one."""
    stated = next((_UNIT_WORDS[w] for w in reversed(words(header)) if w in _UNIT_WORDS), None)
    if option is None:
        return stated
    choose("length_unit", option, CM_PER_UNIT)
    if stated not in (None, option):
        raise InputError(
            f"The column {header!r} says {stated}, but the length unit was given as {option}. "
            "Leave out the option, or correct the header."
        )
    return option
