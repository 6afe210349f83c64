"""The type of a length, such as total or fork, as a cell or a header names it."""

from natmort.tables.headers import segments
from natmort.tables.vocabulary import COMPOUNDING, NAMES, UNITS, spellings, words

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
_BESIDE_A_TYPE = (NAMES["length"] - set(_LENGTH_TYPES)) | {"pre", "fin", "width", "lower"}
_PIECES = _BESIDE_A_TYPE | COMPOUNDING | {word for word in _LENGTH_TYPES if len(word) > 3}


def length_type(text: str) -> str | None:
    """The type of length that a cell names, if that is all that it says."""
    said = [piece for piece in _pieces(text) if piece not in _BESIDE_A_TYPE]
    if not said or not all(piece in _LENGTH_TYPES for piece in said):
        return None
    return _LENGTH_TYPES[said[0]]


def type_in_header(header: str) -> str | None:
    """The first type of length that a header names, among any other words."""
    return next((_LENGTH_TYPES[piece] for piece in _pieces(header) if piece in _LENGTH_TYPES), None)


def _pieces(text: str) -> list[str]:
    """The words of some text, with those such as ``Totallänge`` and ``tlmm`` taken apart."""
    pieces = []
    for word in words(text):
        is_type_and_unit = word[:-2] in _LENGTH_TYPES and word[-2:] in UNITS["length"]
        pieces += [word[:-2], word[-2:]] if is_type_and_unit else segments(word, _PIECES) or [word]
    return pieces
