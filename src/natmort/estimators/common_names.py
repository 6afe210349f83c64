"""The group of a common name, by its head noun: a whale shark is a shark."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from natmort.estimators.taxon_words import (
    AMBIGUOUS,
    COMMON,
    ENDINGS,
    IN_NO_GROUP,
    JOINING,
    TRAILING,
)


class Reading(NamedTuple):
    """The group that a name means, and another if it could mean that instead.

    A weak reading gives way to any other, as "fish" does in "fish, shark".
    """

    group: str
    rival: str | None = None
    is_weak: bool = False


def read_common_names(text: str, passed_over: Collection[str]) -> list[Reading]:
    """A reading for each name in a text that has one. Scientific names are to be passed over."""
    readings = (_read(words) for words in _names_in(text, passed_over))
    return [reading for reading in readings if reading is not None]


def _names_in(text: str, passed_over: Collection[str]) -> Iterator[list[str]]:
    """The words of each name, up to its head."""
    without_possessives = re.sub(r"['\u2019]s\b", "", text.lower())
    words: list[str] = []
    for token in [*re.findall(r"[a-z]+|[,;:/|()&]", without_possessives), ","]:
        if token.isalpha() and token not in JOINING and token not in passed_over:
            words.append(token)
            continue
        while words and _forms(words[-1]) & TRAILING:
            words.pop()
        if words:
            yield words
        words = []


def _read(words: list[str]) -> Reading | None:
    if words in (["fish"], ["fishes"]):
        return Reading("teleost", is_weak=True)
    if len(words) == 1 and (ambiguous := _forms(words[0]) & AMBIGUOUS.keys()):
        return Reading(*AMBIGUOUS[ambiguous.pop()], is_weak=True)
    if of_two_words := _forms("".join(words[-2:])) & COMMON.keys():  # as in "cuttle fish"
        return Reading(COMMON[max(of_two_words, key=len)])
    if (of_head := _group_of(words[-1])) is not None:
        return Reading(of_head)

    # The last word is unknown. It may be the head, as in "shark darter", or a place.
    earlier = [group for word in words[:-1] if (group := _group_of(word)) is not None]
    if not earlier:
        return None
    return Reading("teleost", earlier[-1], is_weak=True)


def _group_of(word: str) -> str | None:
    forms = _forms(word)
    if forms & IN_NO_GROUP:
        return None
    if known := forms & COMMON.keys():
        return COMMON[max(known, key=len)]
    return next((COMMON[end] for end in ENDINGS if any(x.endswith(end) for x in forms)), None)


def _forms(word: str) -> set[str]:
    """A word, and what it could be the plural of."""
    return {word, word.removesuffix("s"), word.removesuffix("es"), re.sub("ies$", "y", word)}
