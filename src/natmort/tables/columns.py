"""Which column holds what."""

from collections.abc import Iterable

from natmort.errors import InputError, listing, suggest
from natmort.tables.cells import has_numbers, loose_numbers
from natmort.tables.headers import Rank, rank, read_header
from natmort.tables.table import Table
from natmort.tables.vocabulary import words


def lookup(headers: Iterable[str], name: str) -> str | None:
    """The column with a name, in any case, if there is just one."""
    headers = list(headers)
    if name in headers:
        return name
    matches = [header for header in headers if words(header) == words(name) != []]
    return matches[0] if len(matches) == 1 else None


def named(headers: Iterable[str], name: str, source: str) -> str:
    """The column that the user named."""
    headers = list(headers)
    header = lookup(headers, name)
    if header is None:
        raise InputError(f"There is no column {name!r} in {source}. {suggest(name, headers)}")
    return header


def find(table: Table, role: str, name: str | None, taken: Iterable[str] = ()) -> str | None:
    """The column whose header names a role, such as age, most surely."""
    free = [header for header in table.headers if header not in taken]
    if name is not None:
        return named(free, name, table.source)
    if role in table.defined:
        return table.defined[role].header
    rivals = [x for x in free if rank(x, role) and has_numbers(table.cells[x])]
    ranks = {x: rank(x, role) for x in free if x in rivals or rank(x, role) > Rank.FAINT}
    best = [header for header in ranks if ranks[header] == max(ranks.values())]
    best = [header for header in best if header in rivals] or best
    if not best:
        return None
    chosen = max(best, key=lambda header: len(read_header(header, role).units))
    if not all(_is_copy(table, role, header, chosen) for header in best):
        raise InputError(
            f"More than one column of {table.source} could be the {role}: {listing(best)}. "
            f"Choose one with `{role}_col`."
        )
    unused = [x for x in rivals if x not in best]
    header = read_header(chosen, role)
    if unused or (role != "age" and header.unknown and not header.scale):
        others = f", and not {listing(map(repr, unused), 3)}" if unused else ""
        text = f"The {role} was read from {chosen!r}{others}. To change that, use `{role}_col`."
        table.warn("column-chosen", text)
    return chosen


def _is_copy(table: Table, role: str, header: str, original: str) -> bool:
    """Whether a column has the same numbers as another, and no other unit."""
    if header == original:
        return True
    units, its_units = (read_header(x, role).units for x in (original, header))
    values, its_values = (loose_numbers(table.cells[x]) for x in (original, header))
    return its_units in ((), units) and values.notna().any() and values.equals(its_values)
