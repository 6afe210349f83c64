"""R's row names: a first column that has no header, so that every other header is one too early.

A separator at the end of each row looks the same when R's last column is blank. The reading in
which the columns suit their headers is then the right one.
"""

from collections.abc import Sequence

from natmort.errors import Caveat
from natmort.tables.cells import is_missing, is_number
from natmort.tables.header_row import Row
from natmort.tables.headers import Rank, rank
from natmort.tables.labels import is_identifier
from natmort.tables.vocabulary import word_set, words

_TEXT = word_set("note notes comment comments remark remarks observations observaciones")
_MOST_DISTINCT_AGES = 25  # no sample of more fish than this has every whole age just once


def has_row_names(
    header: Row,
    rows: Sequence[Row],
    lines: Sequence[str],
    separator: str,
    source: str,
    notes: list[Caveat],
) -> bool:
    """Whether the first cell of each row is its name. ``lines`` are the rows as written."""
    rows = [row for row in rows if any(map(is_number, row))]
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    first = [row[0].strip() for row in rows]
    if len(set(first)) < len(first) or not all(first):
        return False
    quoted = all(line.startswith('"') for line in lines if line.strip())
    if any(row[-1].strip() for row in rows):
        if not quoted and separator == ",":
            return False  # the extra cell could be the end of a number with a decimal comma
        named = True
    else:
        as_names = _misfits(header, [row[1:] for row in rows])
        as_trailing = _misfits(header, [row[:-1] for row in rows])
        named = as_names < as_trailing
    if named and not quoted:
        text = (
            f"Each row of {source} has one cell more than its header, so the first was taken for "
            "the row's name, as R writes it."
        )
        notes.append(Caveat("row-names", text))
    return named


def _misfits(header: Row, rows: Sequence[Row]) -> int:
    """How many columns do not hold what their headers promise."""
    return sum(
        not _suits(name, [cell.strip() for cell in column if not is_missing(cell)])
        for name, column in zip(header, zip(*rows, strict=True), strict=True)
    )


def _suits(header: str, cells: list[str]) -> bool:
    are_numbers = bool(cells) and all(map(is_number, cells))
    each_once = len(set(cells)) == len(cells) > _MOST_DISTINCT_AGES and all(map(str.isdigit, cells))
    if rank(header, "age") >= Rank.MENTIONED:
        return are_numbers and not each_once
    if rank(header, "length") >= Rank.MENTIONED:
        return are_numbers
    if set(words(header)) & _TEXT:
        return not are_numbers
    if words(header) == ["year"]:
        return all(len(cell) == 4 for cell in cells)
    counts_up = cells == [str(number) for number in range(1, len(cells) + 1)]
    return is_identifier(header) or not (each_once and counts_up)
