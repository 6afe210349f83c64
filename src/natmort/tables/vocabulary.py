"""The words that headers are made of, in lower case and without accents.

No list is complete. An unknown word that could be the unit of the ages stops the reading.
"""

import re
import unicodedata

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


def unit_named(text: str, role: str) -> str | None:
    return UNITS[role].get("".join(words(text)))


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
