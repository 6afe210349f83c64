"""What a header says: whether it names a role such as age, its unit, and what is left over."""

import enum
import functools
import re
from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise

from natmort.tables import vocabulary
from natmort.tables.vocabulary import words

_MOST_WORDS = 7  # in an ordinary header. One with twice as many is a sentence, and names nothing.
_LONGEST_WORD = 60  # letters that are searched for words run together
_BRACKETED = re.compile(r"[(\[{（]([^)\]}）]*)")
_BEFORE_A_UNIT = ("in", "en", "em", "i")
# French "de" before a vowel: Groupe d'âge, or Groupe.d.âge as R writes it.
_ELIDED = re.compile(r"(?<![^\W_])d['’´`] ?(?=[^\W\d])|(?<=[^\W\d_][ ._])d[ ._](?=[aâ]ge)", re.I)
_LABEL = re.compile(r"(reader|lecteur|lector|leitor|leser)[ ._-]?[a-z](?![^\W_])", re.I)
# A precision is no unit, since lengths to the nearest mm may be written in cm. And a bare
# "0.1 cm" may be the precision of lengths in cm, or the unit of lengths that count tenths.
_STEP = re.compile(
    r"""(?: (?P<precision>nearest|precision|accuracy|resolution|±|\+/-) [\s:=_]* (?:of\s+)?
            (?:[\d.,/½]+|half|tenth|whole)?
          | (?<=[(\[]) \d[\d.,]* | (?<!\d) 0?[.,]\d+ ) [\s_-]* (?P<unit>[^\W\d_]+)""",
    re.IGNORECASE | re.VERBOSE,
)
_NOT_AGES = re.compile(r"age(nc|nt|nd|r$|rs$|d$|d?by|ing)")  # agency, agent, ager, aged by
_FACTOR = re.compile(r"(?<![a-z])[x×*/]\s*10+(?!\d)|(?<![\d.])10+\s*[x×*](?![a-z])|1/2|½", re.I)


class Rank(enum.IntEnum):
    """How surely a header names a role."""

    NONE = 0
    FAINT = 1  # agecapture, Leeftijd, size
    MENTIONED = 2  # Age at capture
    PLAIN = 3  # Age (years)


@dataclass(frozen=True)
class Header:
    """A header, read for one role.

    ``unknown`` has the words that were not understood, and ``unknown_unit`` says whether one
    stands where a unit would. ``transform`` is a word such as "log". ``scale`` is any part that
    leaves the unit in doubt, such as "x10" or "0.1 cm", and there are then no ``units``.
    ``is_unit_a_letter`` says that the unit could be something else, as M could be males.
    """

    rank: Rank
    units: tuple[str, ...]
    unknown: tuple[str, ...]
    unknown_unit: bool
    transform: str | None
    scale: str | None
    is_unit_a_letter: bool


@functools.lru_cache(maxsize=2**16)
def read_header(header: str, role: str) -> Header:
    header = _ELIDED.sub("de ", header)
    split = [_split(word, role) for word in _unlabelled_words(header)]
    step = _STEP.search(header)
    step_unit = vocabulary.unit_named(step["unit"], role) if step else None
    if step and step_unit:
        header = header.replace(step[0], " ")
    pieces = [piece for word in _unlabelled_words(header) for piece in _split(word, role)]
    bracketed = words(" ".join(_BRACKETED.findall(header)))
    factor = _FACTOR.search(header.replace("_", " "))
    scale = factor[0] if factor else next((x for x in pieces if x in vocabulary.MULTIPLIERS), None)
    units = {} if scale else _units_in(pieces, bracketed, role)
    if step and step_unit and not units and not (step["precision"] and step_unit == "years"):
        scale = step[0]
    unknown = [p for p in pieces if not (p.isdigit() or p in units or _is_known(p, role))]
    if role == "age" and "alter" in pieces and "j" in unknown:  # Jahre; but in French, jours
        unknown.remove("j")
    unit_places = bracketed + [x for before, x in pairwise(pieces) if before in _BEFORE_A_UNIT]
    return Header(
        rank=_rank(split, role),
        units=tuple(dict.fromkeys(units.values())),
        unknown=tuple(unknown),
        unknown_unit=any(word in unit_places for word in unknown),
        transform=next((x for x in pieces if x in vocabulary.TRANSFORMS), None),
        scale=scale,
        is_unit_a_letter=all(len(x) == 1 and x.isascii() and x not in bracketed for x in units),
    )


def rank(header: object, role: str) -> Rank:
    return read_header(str(header), role).rank


def segments(word: str, known: Container[str]) -> list[str] | None:
    """A word as the fewest known words run together, or None if it is not made of them."""
    best: dict[int, list[str]] = {0: []}  # the pieces that reach each letter
    for stop in range(1, min(len(word), _LONGEST_WORD) + 1):
        ways = [[*best[at], word[at:stop]] for at in best if word[at:stop] in known]
        if ways:
            best[stop] = min(ways, key=len)
    return best.get(len(word))


@functools.cache
def _names(role: str) -> frozenset[str]:
    return vocabulary.NAMES[role] | vocabulary.OTHER_NAMES[role]


@functools.cache
def _pieces_of_words(role: str) -> frozenset[str]:
    """What a word can be split into. Very short words would split too many by chance."""
    beside = vocabulary.PLAIN | vocabulary.QUALIFIERS | vocabulary.COMPOUNDING
    beside |= vocabulary.OTHER_THINGS | vocabulary.TRANSFORMS | set(vocabulary.UNITS[role])
    short = {"at", "cm", "mm", "um", "yr", "mo", "wk", "bc", "id", "kg"}
    return _names(role) | {word for word in beside if len(word) > 2 or word in short}


def _split(word: str, role: str) -> list[str]:
    """A word's pieces, if it is a name or a unit run together with something else."""
    pieces = segments(word, _pieces_of_words(role))
    by_chance = pieces and "at" in pieces and len(word) < 5  # flat, Lhat
    if pieces and set(pieces) & (_names(role) | set(vocabulary.UNITS[role])) and not by_chance:
        return pieces
    if role == "age" and re.match(r"age\w\w", word) and not _NOT_AGES.match(word):
        return ["age", word[3:]]
    if role == "length" and len(word) > 3 and word.endswith(("cm", "mm")):
        return [*_split(word[:-2], role), word[-2:]]
    if role == "length" and "length" in word:
        return [part for part in word.partition("length") if part]
    return [word]


def _is_known(word: str, role: str) -> bool:
    if role == "age" and word in ("m", "j"):  # months or males; years or days
        return False
    lists = (_names(role), vocabulary.PLAIN, vocabulary.QUALIFIERS, vocabulary.COMPOUNDING)
    return any(word in known for known in lists) or (role, word) == ("length", "l")


def _rank(split: list[list[str]], role: str) -> Rank:
    pieces = [piece for word in split for piece in word]
    if role == "length" and pieces[:1] == ["l"] and set(pieces[1:]) <= set(vocabulary.UNITS[role]):
        return Rank.PLAIN
    rest = set(pieces) - _names(role)
    is_other = rest & (vocabulary.OTHER_THINGS | vocabulary.TRANSFORMS)
    is_otolith = "otolith" in rest  # an age can come from one, but its length is not the fish's
    if rest == set(pieces) or is_other or (is_otolith and role != "age"):
        return Rank.NONE
    if len(split) > 2 * _MOST_WORDS:
        return Rank.NONE
    usual = vocabulary.NAMES[role]
    naming = [w for w in split if set(w) & usual and set(w) <= usual | vocabulary.COMPOUNDING]
    if not naming or is_otolith or len(split) > _MOST_WORDS:
        return Rank.FAINT
    beside = {"".join(word) for word in split if word not in naming}
    return Rank.PLAIN if beside <= vocabulary.PLAIN else Rank.MENTIONED


def _unlabelled_words(header: str) -> list[str]:
    """A header's words, less any letter that only tells one reader from another."""
    return words(_LABEL.sub(r"\1", header))


def _units_in(pieces: list[str], bracketed: list[str], role: str) -> dict[str, str]:
    """The words that state a unit, each with the unit. Of several, those in brackets win."""
    known = vocabulary.UNITS[role]
    units = {}
    for word, after in pairwise([*pieces, ""]):
        is_season = known.get(word) == "quarters" and after.isdigit()  # the age in quarter 1
        is_preposition = word == "in" and after and word not in bracketed
        if word in known and not is_season and not is_preposition:
            units[word] = known[word]
    # These are units only when nothing else is, as in "daily age at a station" or "TL_mm_M".
    firm = {word: x for word, x in units.items() if word not in ("a", "an", "y", "v", "m", "in")}
    units = firm or units
    return {word: unit for word, unit in units.items() if word in bracketed} or units
