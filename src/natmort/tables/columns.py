"""Which column holds what, and in which unit, from its header."""

import functools
import re
import unicodedata
from collections.abc import Iterable

from natmort.errors import InputError, choose, listing, suggest

CM_PER_UNIT = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54}
_UNIT_WORDS = {
    word: unit
    for unit, text in {
        "cm": "cm cms centimeters centimetres centimetros",
        "mm": "mm millimeters millimetres milimetros",
        "m": "m meters metres metros",
        "in": "in inch inches",
    }.items()
    for word in text.split()
}
_PER_YEAR = dict.fromkeys("months month mo meses mois monate".split(), 12.0)
_PER_YEAR |= dict.fromkeys("days day d dias jours tage".split(), 365.25)
_PER_YEAR |= dict.fromkeys("weeks week wk wks semanas semaines wochen".split(), 365.25 / 7)

WORDS = {
    role: set(text.split())
    for role, text in {
        "age": "age ages edad edades alter idade alder aalder aldur ika",
        "length": "length lengths len lngt tl fl sl lt lf lh ls ct pcl talla longitud "
        "largo longueur "
        "taille lange laenge comprimento lengde lengd langd laengd laengde pituus",
        "maturity": "mature maturity mat madurez maturite reife maturidade modning",
        "weight": "weight wt wgt mass peso poids gewicht vekt vikt vaegt thyngd paino",
        "count": "count counts freq frequency n number num nfish frecuencia cantidad numero nombre "
        "effectif anzahl frequencia antall antal fjoldi noatlngt noatalk noatlength",
        "species": "species spp sp especie especies espece art arten fischart tegund laji taxon "
        "validaphiaid aphiaid speccode speciescode speciesid speciesname commonname scientificname",
    }.items()
}
# Words that can stand beside a role's own without changing what the column is.
_NEUTRAL = {
    *_UNIT_WORDS,
    *_PER_YEAR,
    *"""year years yr yrs y a an ans annees ano anos jahr jahre jahren j ar aar ara v final read
    agreed estimated consensus fish peixe pez poisson total totale fork standard estandar padrao
    furcal horquilla fourche precaudal body class bin group of at en em i de du do la g gm gr kg lb
    lbs grams wet""".split(),
}
_COMPOUND = re.compile(
    r"(total|gesamt|gabel|gaffel|standard|fork|korper|kropps?|fiske?|fisch|fish)?(\w+?)(cm|mm|years)?"
)
_OTHER_THINGS = set(
    "id code method type unit units error sd se cv otolith gonad table quality flag".split()
)


@functools.lru_cache(maxsize=4096)
def _words(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).casefold()
    spelled = spaced.translate(str.maketrans({"ø": "o", "æ": "ae", "ð": "d", "þ": "th"}))
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spelled) if not unicodedata.combining(c)
    )
    return tuple(re.findall(r"[a-z]+|\d+", plain))


def words(header: object) -> list[str]:
    """A header's words, in lower case and without accents."""
    return list(_words(str(header)))


def match(header: object, role: str) -> int:
    """2 if a header plainly names a role, 1 if it mentions it, and otherwise 0."""
    found = words(header)
    if role in ("count", "species"):
        return 2 * ("".join(w for w in found if w not in ("of", "fish", "de")) in WORDS[role])
    if role == "length" and found[:1] == ["l"] and set(found[1:]) <= set(_UNIT_WORDS):
        return 2
    stems = [_COMPOUND.fullmatch(w) for w in found]
    rest = {
        w for w, stem in zip(found, stems, strict=True) if not (stem and {w, stem[2]} & WORDS[role])
    }
    if rest == set(found) or rest & _OTHER_THINGS or len(found) > 7:
        return 0
    return 2 if rest <= _NEUTRAL else 1


def named(headers: Iterable[str], name: str, source: str) -> str:
    """The column that the user named, in any case."""
    headers = list(headers)
    matches = [h for h in headers if h == name] or [
        h for h in headers if words(h) == words(name) != []
    ]
    if len(matches) != 1:
        raise InputError(f"There is no column {name!r} in {source}. {suggest(name, headers)}")
    return matches[0]


def candidates(headers: Iterable[str], role: str) -> list[str]:
    """The columns that name a role plainly; or, failing any, those that mention it."""
    merit = {header: match(header, role) for header in headers}
    return [header for header, value in merit.items() if value == max(1, *merit.values())]


def find(headers: Iterable[str], role: str, name: str | None, source: str) -> str | None:
    """The one column with a role, such as age."""
    if name is not None:
        return named(headers, name, source)
    matches = candidates(headers, role)
    if len(matches) > 1:
        raise InputError(
            f"More than one column of {source} could be the {role}: {listing(matches)}. "
            f"Choose one with --{role}-col ({role}_col in Python)."
        )
    return matches[0] if matches else None


def ages_per_year(header: str) -> float:
    found = [word.removeprefix("age") for word in words(header)]
    return next((_PER_YEAR[word] for word in found if word in _PER_YEAR), 1.0)


def length_unit(header: str, option: str | None) -> str | None:
    """The unit of a length column, from its header or the option. None if neither gives one."""
    found = words(header)
    found += [w[-2:] for w in found if len(w) > 3 and w[-2:] in ("cm", "mm")]
    units = [_UNIT_WORDS[w] for w in found if w in _UNIT_WORDS]
    stated = min(units, key=lambda unit: unit in ("m", "in"), default=None)  # M may mean males
    if stated == "in" and "inch" not in "".join(found) and found[-1] != "in":
        stated = None  # the preposition
    if option is None:
        return stated
    choose("length_unit", option, CM_PER_UNIT)
    if stated not in (None, option):
        raise InputError(
            f"The column {header!r} says {stated}, but the length unit was given as {option}. "
            "Leave out the option, or correct the header."
        )
    return option
