"""Which column holds what: the one that the user named, or the one whose header says so.

A header such as N or No. may count the fish, or only number them. If its values do not show
which, the reading stops.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from natmort.errors import InputError, listing, suggest
from natmort.tables.cells import Table, has_numbers, is_unnamed, loose_numbers, numbers, refuse
from natmort.tables.headers import Rank, joined_words, rank, read_header, segments, word_set, words
from natmort.tables.labels import is_identifier, is_sex

_COUNT = word_set(
    """count counts freq frequency frequencies frecuencia cantidad effectif effectifs anzahl
    frequencia antall antal fjoldi frequence frequenza häufigkeit aantal tally"""
)
_NUMBER = word_set(
    """n number num numero nombre numbers nums quantity qty quantidade no nos nr nb nro nbr
    abundance individuals individuos indiv ind"""
)
_FILLERS = word_set("fish fishes peces peixes poissons fisk fische of de")
_OF_A_SAMPLE = word_set("total measured meas sampled sample caught aged observed obs")
_AT_LENGTH = re.compile(r"(hl|ca)?(n|no|nr|num|numbers?|count|freq)at(lngt|len|length|alk|age)")
_COVARIATES = word_set(
    "year yr month day date quarter season haul station site area depth cohort stage reader code"
)
_SAMPLE = 2000  # rows that are enough to judge a column by
_LEAST_ROWS = 6  # that show a pattern
_MOSTLY = 0.7  # of the rows
_MOST_FISH = 1e12  # in one row
_MOST_UNEXPLAINED = 2  # columns. A table with more is one of measurements, and no tally.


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


def refuse_comparison(option: str, name: str) -> None:
    """A header is matched without its punctuation, so year>=2010 would be read as year=2010."""
    if name.rstrip().endswith(tuple("<>!~^")):
        raise InputError(
            f"`{option}` takes exact values, and no comparison such as {name}=. Repeat it for each "
            "value that you mean, or edit the table first."
        )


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
        table.warn("check-table", text)
    return chosen


def _is_copy(table: Table, role: str, header: str, original: str) -> bool:
    """Whether a column has the same numbers as another, and no other unit."""
    if header == original:
        return True
    units, its_units = (read_header(x, role).units for x in (original, header))
    values, its_values = (loose_numbers(table.cells[x]) for x in (original, header))
    return its_units in ((), units) and values.notna().any() and values.equals(its_values)


def label_column(headers: Sequence[str], name: str) -> str | None:
    """The column with a name, if there is one. The column of sexes is found under any name."""
    sexes = [header for header in headers if is_sex(header)]
    return lookup(headers, name) or (sexes[0] if is_sex(name) and len(sexes) == 1 else None)


def find_counts(table: Table, given: str | None, names: Mapping[str, str]) -> str | None:
    """The column of counts, if there is one. ``names`` has the columns of length and age."""
    if given is not None:
        return None if given == "none" else named(table.headers, given, table.source)
    if "count" in table.defined:
        return table.defined["count"].header
    head = table.cells.head(_SAMPLE)
    filled = [x for x in table.headers if x not in names.values() and has_numbers(head[x])]
    if headers := [x for x in filled if _says(x, _COUNT)]:
        is_sure = not _numbers_the_rows(head, headers[0]) and not _is_odd(head, headers[0], names)
    elif headers := [x for x in filled if _says(x, _NUMBER) and not _numbers_the_rows(head, x)]:
        is_sure = _is_tally(head, headers[0], names) or loose_numbers(head[headers[0]]).max() == 1
    else:
        headers, is_sure = _unnamed_tallies(table, names), False
    if len(headers) > 1 or (headers and not is_sure):
        raise InputError(
            f"{listing(map(repr, headers))} of {table.source} may count the fish in each row. If "
            "so, name one column, or their sum, with `count_col`. For a fish a row, set it to none."
        )
    return headers[0] if headers else None


def read_counts(table: Table, name: str, measurement: pd.Series) -> pd.Series:
    """A row that lacks its ``measurement`` needs no count."""
    cells = table.cells[name]
    count = numbers(cells, table.source, are_counts=True)
    bad = measurement.notna() & ~(count.between(0, _MOST_FISH) & (count % 1 == 0))
    refuse(cells, bad, table.source, "but a count must be a whole number of fish.")
    return count


def unexplained_columns(cells: pd.DataFrame) -> list[str]:
    """Columns of numbers whose headers say nothing known."""
    return [x for x in cells if not _is_explained(x) and has_numbers(cells[x].head(_SAMPLE))]


def _says(header: str, wanted: frozenset[str]) -> bool:
    """Whether a header has one of some words, and otherwise only words that go with counts."""
    known = _COUNT | _NUMBER | _OF_A_SAMPLE | {"fish", "fishes"}
    pieces = {piece for word in words(header) for piece in segments(word, known) or [word]}
    if _AT_LENGTH.fullmatch(joined_words(header)):
        return True
    if wanted is _COUNT and pieces & _OF_A_SAMPLE:  # it may be a haul's total, beside each fish
        return False
    return bool(pieces & (wanted | _COUNT)) and pieces <= known | _FILLERS


def _numbers_the_rows(head: pd.DataFrame, header: str) -> bool:
    """Whether a column is 1, 2, 3 in any order, or mostly so, as if it starts again each haul."""
    values = loose_numbers(head[header])
    is_a_run = values.is_unique and values.max() - values.min() < 1.2 * len(values)
    is_rising = (values.diff() == 1).mean() > _MOSTLY
    is_rising |= values.is_monotonic_increasing and joined_words(header) in _FILLERS
    return values.nunique() >= _LEAST_ROWS and (is_a_run or is_rising)


def _is_odd(head: pd.DataFrame, header: str, names: Mapping[str, str]) -> bool:
    """Whether counts are of named fish; follow the age, as rings do; or are a few large values."""
    values = loose_numbers(head[header])
    if values.max() > 1 and any(is_identifier(x) and head[x].is_unique for x in head):
        return True
    if values.nunique() < _LEAST_ROWS:
        return len(values) > 3 * _LEAST_ROWS and values.min() >= 10 and values.nunique() > 1
    return "age" in names and (values - loose_numbers(head[names["age"]])).abs().max() <= 1


def _is_tally(head: pd.DataFrame, header: str, names: Mapping[str, str]) -> bool:
    """Whether each kind of fish has one row, as in a tally, and a column cannot be their names.

    Within a sample, counts recur and vary. The numbers of its fish never recur, and its total never
    varies.
    """
    cells = head[[x for x in head if not is_unnamed(x)]].astype(str)
    if cells.drop(columns=header).duplicated().any():
        return False
    steps = loose_numbers(head[next(iter(names.values()))]).diff().dropna().round(6)
    is_by_classes = len(names) == 1 and steps.ne(0).all() and steps.value_counts(True).max() >= 0.5
    samples = cells.drop(columns=list(names.values()))
    recurs = samples.duplicated()
    varies = recurs.sum() < samples.assign(**{header: ""}).duplicated().sum()
    return is_by_classes or bool(recurs.any() and varies)


def _unnamed_tallies(table: Table, names: Mapping[str, str]) -> list[str]:
    """Columns of whole numbers under unknown headers, in a table that is in order."""
    head = table.cells.head(_SAMPLE)
    unknown = unexplained_columns(head.drop(columns=list(names.values())))
    steps = loose_numbers(head[next(iter(names.values()))]).diff().dropna()
    is_in_order = max((steps >= 0).mean(), (steps <= 0).mean()) >= _MOSTLY
    has_ids = any(is_identifier(x) for x in table.headers if x not in unknown)
    if len(head) < _LEAST_ROWS or len(unknown) > _MOST_UNEXPLAINED or has_ids or not is_in_order:
        return []
    values = {header: loose_numbers(head[header]).dropna() for header in unknown}
    whole = [x for x, n in values.items() if n.nunique() > 1 and (n % 1 == 0).all()]
    return [x for x in whole if not _numbers_the_rows(head, x) and _is_tally(head, x, names)]


def _is_explained(header: str) -> bool:
    has_role = any(rank(header, role) for role in ("age", "length", "weight", "maturity"))
    is_id = is_identifier(header) and joined_words(header) not in _FILLERS  # Fish may be a count
    is_label = is_sex(header) or is_id or bool(set(words(header)) & _COVARIATES)
    return has_role or is_label or _says(header, _NUMBER) or is_unnamed(header)


def refuse_unknown_numbers(table: Table, names: Mapping[str, str]) -> None:
    """Ages are taken to stand alone only if nothing beside them could be a length or a count."""
    unknown = unexplained_columns(table.cells.drop(columns=list(names.values())))
    rows_at_age = table.cells[names["age"]].value_counts()
    if "count" not in names and len(rows_at_age) > 1 and rows_at_age.nunique() == 1:
        unknown = [header for header in table.headers if header not in names.values()]
    if unknown:
        raise InputError(
            f"Found no length column in {table.source}. If {listing(map(repr, unknown), 8)} holds "
            "lengths, name it with `length_col`; or if it counts the fish, with `count_col`. To "
            "use the ages alone, set `length_col` to none."
        )
