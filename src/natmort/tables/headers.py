"""What a header says: whether it names a role such as age, its unit, and what is left over.

The lists of words are in lower case and without accents. No list is complete, so an unknown word
that could be the unit of the ages stops the reading.
"""

import enum
import functools
import re
import unicodedata
from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise

_LETTERS = str.maketrans(
    {"ø": "o", "æ": "ae", "ð": "d", "þ": "th", "ł": "l", "ı": "i", "μ": "u", "∞": "inf"}
)


def words(text: object) -> list[str]:
    """The words and numbers in some text. ``ForkLength2`` has three."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(text)).casefold()
    parts = unicodedata.normalize("NFKD", spaced.translate(_LETTERS))
    plain = "".join(part for part in parts if not unicodedata.combining(part))
    return re.findall(r"[a-z]+|\d+|[^\W\d_a-z]+", plain)


def word_set(text: str) -> frozenset[str]:
    return frozenset(words(text))


def spellings(meanings: dict[str, str]) -> dict[str, str]:
    """The meaning of each word, from the words for each meaning."""
    return {word: meaning for meaning, text in meanings.items() for word in words(text)}


def joined_words(text: object) -> str:
    """The words of some text run together, so that Haul No. and haul_no are alike."""
    return "".join(words(text))


# The words that name what a column holds.
NAMES = {
    "age": word_set("age ages edad edades alter idade alder aalder aldur ika"),
    "length": word_set(
        """length lengths len lngt tl fl sl lt lf lh ls ct pcl talla longitud largo longueur taille
        lange laenge comprimento lengde lengd langd laengd laengde pituus"""
    ),
    "maturity": word_set("mature maturity mat madurez maturite reife maturidade modning"),
    "weight": word_set("weight wt wgt mass peso poids gewicht vekt vikt vaegt thyngd paino"),
}
# Rarer names, and names that can mean other things. They serve when no column has one above.
OTHER_NAMES = {
    "age": word_set(
        """età leeftijd wiek yaş umur usia varsta starost vanus amzius vecums возраст вік ηλικία
        年齢 年龄 年齡 연령 月齢 月龄 日齢 日龄"""
    ),
    "length": word_set(
        """lgth lnth leng lenght lgt lng ltot stl size tallas tamanho taglia lunghezza lengte
        długość boy uzunluk panjang lungime duzina pikkus ilgis garums длина довжина μήκος
        体長 体长 全長 全长 尾叉長 叉长 체장 전장"""
    ),
    "maturity": frozenset[str](),
    "weight": frozenset[str](),
}
ALL_NAMES = {role: NAMES[role] | OTHER_NAMES[role] for role in NAMES}

UNITS = {
    "length": spellings(
        {
            "cm": "cm cms centimeter centimetre centimeters centimetres centimetros centimetri "
            "zentimeter см",
            "mm": "mm millimeter millimetre millimeters millimetres milimetros millimetri мм",
            "m": "m meter metre meters metres metros metri м",
            "in": "in inch inches ins pulgadas pouces zoll",
            "um": "um micron microns micrometer micrometre micrometers micrometres micras мкм",
            "dm": "dm decimeters decimetres",
            "ft": "ft feet foot",
        }
    ),
    "age": spellings(
        {
            "years": "year years yr yrs y a an ans annee annees ano anos anni jahr jahre jahren "
            "jaar jaren ar aar ara v vuosi vuotta lat lata yıl tahun лет год годы года 年 歳 岁 "
            "annual yearly annuli annulus winters wr winterringe vinterringe vinterringer "
            "jahresringe årringer anuales annuels",
            "half-years": "halfyear halfyears semester semesters semestre semestres halbjahre",
            "quarters": "quarter quarters quarterly qtr qtrs qrt qrts trimester trimesters "
            "trimestre trimestres trimestri quartal quartale kvartal kvartaler kwartalen",
            "months": "month months monthly mo mos mon mons mth mths mnth mnths mes meses mese "
            "mesi mois monat monate monaten mnd mdr maned maneder maaneder manad manader manudir "
            "kk kuukausi kuukautta maand maanden miesiące bulan мес месяцы месяцев "
            "月 ヶ月 月齢 月龄",
            "weeks": "week weeks weekly wk wks wph semana semanas semaine semaines settimane "
            "woche wochen uker uger veckor weken",
            "days": "day days daily d dph dah dpf daf dia dias diaria diarios jour jours giorni "
            "tag tage tagesringe journaliers "
            "tagen dag dage dager dagar dagen dni vrk päivää gün hari сут сутки дни дней "
            "日 日齢 日龄",
            "hours": "hour hours hr hrs hph hpf horas heures stunden",
        }
    ),
    "weight": spellings(
        {
            "g": "g gm gr gram grams grammes gramos gramas gramm",
            "kg": "kg kgs kilo kilos kilogram kilograms",
            "lb": "lb lbs pounds",
        }
    ),
    "maturity": {},
}
# A name with only these beside it is a plain one, and is preferred to any other.
PLAIN = word_set(
    """cm cms centimeters centimetres centimetros mm millimeters millimetres milimetros m meters
    metres metros in inch inches months month mo meses mois monate days day d dias jours tage weeks
    week wk wks semanas semaines wochen year years yr yrs y a an ans annees ano anos jahr jahre
    jahren j ar aar ara v final read agreed estimated consensus fish peixe pez poisson total totale
    fork standard estandar padrao furcal horquilla fourche precaudal body class bin group of at en
    em i de du do la g gm gr kg lb lbs grams wet"""
)
# So is a name that is run together with only these, such as ``Gesamtlänge`` or ``tlmm``.
COMPOUNDING = word_set(
    "total gesamt gabel gaffel standard fork korper kropp kropps fisk fiske fisch fish cm mm years"
)
# These say which age or length it is, and nothing about its unit.
QUALIFIERS = word_set(
    """the to by on from per and or for with since post after capture captured cap catch caught
    sampling sample sampled death harvest hatch hatching birth observed obs measured recorded raw
    est estimate best agree accepted assigned resolved corrected corr adj adjusted true real actual
    biological bio calendar cal decimal dec fractional frac integer int whole rounded nearest exact
    first second third primary reader readers reading readings r no nr num number count counts
    otolith otoliths oto otol scale scales spine spines fin ray rays vertebra vertebrae vertebral
    vert operculum cleithrum cleithra section sectioned sections surface break burn bb ring rings
    band bands pairs zones growth back calculated bc backcalc fresh frozen thawed preserved
    natural stretched individual specimen animal female females f male males value data new old
    orig original used use revised validated known predicted pred mode modal median mean
    avg average bins classes interval mid midpoint lower tot jan january july preanal anal
    estimada estimado lectura leida lida lu estime gelesen captura del des der het van med
    winter anillo anillos aneis anneau anneaux ringe ringer groupe grupo classe clase lecture
    lecteur lector leitor leser ager"""
)
# A column with one of these in its header holds something about a measurement, and not the thing.
OTHER_THINGS = word_set(
    """id code method type unit units error err sd se cv gonad table quality flag date readability
    confidence"""
)
# A measurement with one of these in its header has been transformed.
TRANSFORMS = word_set("log ln sqrt")
# And one with these has been multiplied or divided.
MULTIPLIERS = word_set("half halves tenth tenths hundredths")
# What a column of marks holds.
YES = set("+ 1 yes y true t x plus s si sí sim verdadero o oui vrai j ja wahr".split())
NO = {"", *"0 no n false f falso non faux nein falsch nei nej".split()}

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


def unit_named(text: str, role: str) -> str | None:
    return UNITS[role].get(joined_words(text))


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
    """Work out what a header says about age, length, weight or maturity."""
    header = _ELIDED.sub("de ", header)
    split = [_split(word, role) for word in _unlabelled_words(header)]
    step = _STEP.search(header)
    step_unit = unit_named(step["unit"], role) if step else None
    if step and step_unit:
        header = header.replace(step[0], " ")
    pieces = [piece for word in _unlabelled_words(header) for piece in _split(word, role)]
    bracketed = words(" ".join(_BRACKETED.findall(header)))
    factor = _FACTOR.search(header.replace("_", " "))
    scale = factor[0] if factor else next((x for x in pieces if x in MULTIPLIERS), None)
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
        transform=next((x for x in pieces if x in TRANSFORMS), None),
        scale=scale,
        is_unit_a_letter=all(len(x) == 1 and x.isascii() and x not in bracketed for x in units),
    )


def rank(header: object, role: str) -> Rank:
    """How surely a header names a role."""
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
def _pieces_of_words(role: str) -> frozenset[str]:
    """What a word can be split into. Very short words would split too many by chance."""
    beside = PLAIN | QUALIFIERS | COMPOUNDING
    beside |= OTHER_THINGS | TRANSFORMS | set(UNITS[role])
    short = {"at", "cm", "mm", "um", "yr", "mo", "wk", "bc", "id", "kg"}
    return ALL_NAMES[role] | {word for word in beside if len(word) > 2 or word in short}


def _split(word: str, role: str) -> list[str]:
    """A word's pieces, if it is a name or a unit run together with something else."""
    pieces = segments(word, _pieces_of_words(role))
    by_chance = pieces and "at" in pieces and len(word) < 5  # flat, Lhat
    if pieces and set(pieces) & (ALL_NAMES[role] | set(UNITS[role])) and not by_chance:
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
    lists = (ALL_NAMES[role], PLAIN, QUALIFIERS, COMPOUNDING)
    return any(word in known for known in lists) or (role, word) == ("length", "l")


def _rank(split: list[list[str]], role: str) -> Rank:
    pieces = [piece for word in split for piece in word]
    if role == "length" and pieces[:1] == ["l"] and set(pieces[1:]) <= set(UNITS[role]):
        return Rank.PLAIN
    rest = set(pieces) - ALL_NAMES[role]
    is_other = rest & (OTHER_THINGS | TRANSFORMS)
    is_otolith = "otolith" in rest  # an age can come from one, but its length is not the fish's
    if rest == set(pieces) or is_other or (is_otolith and role != "age"):
        return Rank.NONE
    if len(split) > 2 * _MOST_WORDS:
        return Rank.NONE
    usual = NAMES[role]
    naming = [w for w in split if set(w) & usual and set(w) <= usual | COMPOUNDING]
    if not naming or is_otolith or len(split) > _MOST_WORDS:
        return Rank.FAINT
    beside = {"".join(word) for word in split if word not in naming}
    return Rank.PLAIN if beside <= PLAIN else Rank.MENTIONED


def _unlabelled_words(header: str) -> list[str]:
    """A header's words, less any letter that only tells one reader from another."""
    return words(_LABEL.sub(r"\1", header))


def _units_in(pieces: list[str], bracketed: list[str], role: str) -> dict[str, str]:
    """The words that state a unit, each with the unit. Of several, those in brackets win."""
    known = UNITS[role]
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
