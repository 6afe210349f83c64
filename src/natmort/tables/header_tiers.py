"""A header of several rows: wrapped over lines, or with one name above several columns."""

from natmort.tables.cells import is_missing, is_number
from natmort.tables.header_row import Row, is_units_row
from natmort.tables.headers import rank
from natmort.tables.length_types import length_type
from natmort.tables.table import is_unnamed


def with_row_above(header: Row, above: Row) -> list[str]:
    """The header, joined with the row above it if only that tells its lengths or ages apart."""
    naming = [name.casefold() for name in header if _names_a_measurement(name)]
    filled = [cell for cell in above if cell.strip()]
    is_tier = len(above) == len(header) and len(filled) > 1 and not any(map(is_number, filled))
    if not is_tier or len(set(naming)) == len(naming):
        return list(header)
    joined = []
    top = ""
    for cell, name in zip(above, header, strict=True):
        top = cell.strip() or (top if name else "")
        joined.append(f"{top} {name}".strip())
    return joined


def with_row_below(header: Row, below: Row) -> tuple[list[str], dict[str, str]] | None:
    """The header joined with a lower tier, as with Total and Standard under Length; or None.

    With it comes the first column under each shared name, if the lengths begin with the total.
    That is the usual length, so those columns can serve until the user names others.
    """
    if any(map(is_number, below)) or is_units_row(below):
        return None
    joined: list[str] = []
    spans: dict[str, list[int]] = {}
    top = ""
    for position, (name, cell) in enumerate(zip(header, below, strict=True)):
        top = top if is_unnamed(name) else name
        if is_missing(cell):
            joined.append(name)
        else:
            joined.append(f"{top} {cell.strip()}".strip())
            spans.setdefault(top, []).append(position)
    first = {top: span[0] for top, span in spans.items() if len(span) > 1}
    if not any(map(_names_a_measurement, first)):
        return None
    begins_with_total = any(length_type(below[at]) == "total" for at in first.values())
    return joined, {top: joined[at] for top, at in first.items() if begins_with_total}


def _names_a_measurement(name: str) -> bool:
    return bool(rank(name, "length") or rank(name, "age"))
