"""A table as it is being read; and its cells as numbers, with errors that name the row."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.errors import Caveat, InputError, Note, listing

_ROW_NAMES = r"unnamed.*|x|\.\.\.1|row ?names?"
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "–", "—", "\\n"}
_CODE = r"[-−]9{1,4}([.,]0*)?"
_NUMBER = re.compile(r"\s*[-+−]?(\d[\d.,]*([\s'’]\d{3}[\d.,]*)*|[.,]\d+)([eE][-+]?\d+)?\+?\s*")
_THOUSANDS = r"[1-9]\d{0,2}(?:[.,]\d{3})+"
_TWO_MARKS = r"^[1-9]\d{0,2}([.,])\d{3}[.,]\d"
_CELLS_JUDGED = 200  # distinct cells that show whether a column holds numbers
_LONGEST_QUOTED = 40  # characters of a cell in a message
_KINDS_NAMED = 6  # of faulty cells in one column
_NEAR_THOUSANDS = 100  # beside numbers this large, 1.234 is as likely to be 1,234


@dataclass(frozen=True)
class ColumnUse:
    """A column that was read: what it holds, its unit, and where that unit came from."""

    role: str
    header: str
    unit: str
    unit_from: str


@dataclass
class Table:
    """``cells`` is indexed by the row numbers that the user sees.

    ``source`` is what to call the table in messages, and ``title`` is its text that is not data.
    ``dropped`` counts the rows left out, by reason, and ``caveats`` are warnings and notes.
    ``faults`` are kept until all are known, so that a file can be mended in one round.
    ``defined`` has the columns that a format such as DATRAS defines, by role, in years and cm.
    ``others`` are the file's other tables, by name, where its format has several.
    ``found`` has the headers of the age, the length and any count, once they are known.
    """

    cells: pd.DataFrame
    source: str
    title: str = ""
    dropped: dict[str, int] = field(default_factory=dict)
    caveats: list[Caveat] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    defined: dict[str, ColumnUse] = field(default_factory=dict)
    others: dict[str, "Table"] = field(default_factory=dict)
    found: dict[str, str] = field(default_factory=dict)

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    def warn(self, code: str, template: str) -> None:
        self.caveats.append(Caveat(code, template))

    def note(self, code: str, template: str, setting: str | None = None) -> None:
        self.caveats.append(Note(code, template, setting))

    def define(self, role: str, header: str, unit: str, unit_from: str) -> None:
        """Record a column whose meaning and unit are fixed by the file's format."""
        self.defined[role] = ColumnUse(role, header, unit, unit_from)

    def leave_out(self, rows: np.ndarray, why: str) -> None:
        if rows.any():
            self.dropped[why] = self.dropped.get(why, 0) + int(rows.sum())
            self.cells = self.cells[~rows]

    @contextmanager
    def noting_faults(self) -> Iterator[None]:
        """A refusal ends this block, but not the reading."""
        try:
            yield
        except InputError as fault:
            self.faults.append(fault.template)

    def stop_at_faults(self) -> None:
        """Raise one error for all the faults so far, if there are any."""
        if len(self.faults) > 1:
            listed = "".join(f"\n{n}. {fault}" for n, fault in enumerate(self.faults, start=1))
            raise InputError(f"{self.source} has {len(self.faults)} things to settle.{listed}")
        if self.faults:
            raise InputError(self.faults[0])


def holds_row_names(table: "Table", header: str) -> bool:
    """Whether a column is the first, and is the one that R and pandas write unasked."""
    is_first = header == table.headers[0] and table.cells[header].is_unique
    return is_first and bool(re.fullmatch(_ROW_NAMES, header, re.I)) and len(table.headers) > 2


def is_unnamed(header: str) -> bool:
    """Whether a header stands for a blank one, as natmort or pandas writes that."""
    return header.lower().startswith("unnamed")


def distinct_headers(headers: Iterable[str]) -> list[str]:
    """Repeated headers get a mark that leaves their words alone, so that neither is preferred."""
    seen: dict[str, int] = {}
    names = []
    for position, header in enumerate(headers, start=1):
        seen[header] = seen.get(header, -1) + 1
        names.append(header + "'" * seen[header] if header else f"unnamed {position}")
    return names


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits of size."""
    limits.TABLE_ROWS.check(rows, name)
    limits.TABLE_COLUMNS.check(columns, name)
    limits.TABLE_CELLS.check(rows * columns, name)


def is_missing(cell: object) -> bool:
    text = "" if pd.isna(cell) else str(cell).strip().lower()
    return text in _BLANKS or bool(re.fullmatch(_CODE, text))


def is_number(cell: object) -> bool:
    return bool(_NUMBER.fullmatch(str(cell)))


def refuse(column: pd.Series, bad: pd.Series | np.ndarray, source: str, problem: str) -> None:
    """Stop at the flagged cells of a column, and name the first row of each kind."""
    flagged = column[np.asarray(bad)]
    if flagged.empty:
        return
    kinds = flagged.drop_duplicates().head(_KINDS_NAMED).astype(str).str.strip()
    (row, cell), *others = kinds.str[:_LONGEST_QUOTED].items()
    also = f" (and {listing(f'{x!r} in row {at}' for at, x in others)})" if others else ""
    in_all = f" It concerns {len(flagged):,} rows." if len(flagged) > len(kinds) else ""
    raise InputError(f"Row {row} of {source}: {column.name} is {cell!r}{also}, {problem}{in_all}")


def distinct_text(column: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Each cell's code, and the text for each code. Work on those grows with the distinct cells."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    cells = pd.Series(np.asarray(distinct, object), dtype=object)
    return codes, cells.where(cells.notna(), "").astype(str).str.strip()


def has_numbers(column: pd.Series) -> bool:
    """Whether most of the cells that are not missing are numbers, and some are."""
    cells = [cell for cell in column.unique()[:_CELLS_JUDGED] if not is_missing(cell)]
    return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2


def numbers(
    column: pd.Series, source: str, small: bool = False, are_counts: bool = False
) -> pd.Series:
    """A column as floats, with NaN where it is missing. Any other text is an error."""
    values, is_unread = parse_numbers(column, source, small, are_counts)
    refuse(column, is_unread, source, "which is not a number. Correct it or leave it blank.")
    return values


def parse_numbers(
    column: pd.Series, source: str, small: bool, are_counts: bool = False, doubtful_marks: str = ""
) -> tuple[pd.Series, np.ndarray]:
    """A column as floats; and which of its cells are neither missing nor numbers.

    A ``small`` column has no thousands. In any other, 1,234 or 1.234 is refused if it could be
    either. With ``doubtful_marks`` that is so even when every cell has such a mark.
    """
    codes, text = distinct_text(column)
    blank = _is_blank(text)
    text = text.mask(blank, "nan")
    if not small and not pd.api.types.is_numeric_dtype(column):
        for mark in text.str.extract(_TWO_MARKS)[0].dropna().head(1):  # the first is for thousands
            text = text.str.replace(rf"(?<=\d)[{mark}](?=\d{{3}}(?!\d))", "", regex=True)
        problem = "whose mark could be decimal or for thousands. Save it with no thousands marks."
        is_ambiguous = _could_be_thousands(text, are_counts, doubtful_marks)
        refuse(column, is_ambiguous[codes], source, problem)
    text = _plain_digits(text)
    is_read = np.isfinite(pd.to_numeric(text, errors="coerce").to_numpy(float))
    values = text.where(is_read, "nan").to_numpy().astype(float)  # which is exact to the last digit
    return pd.Series(values[codes], column.index, name=column.name), (~blank & ~is_read)[codes]


def loose_numbers(column: pd.Series) -> pd.Series:
    """A column as floats, with NaN for all that is not a number. It serves only to judge by.

    A unit or a plus sign after a number is passed over.
    """
    codes, text = distinct_text(column)
    text = text.str.replace(r"(?<=\d)\s*\+?\s*[^\W\d]*$", "", regex=True)
    values, _ = parse_numbers(text, "", small=True)
    return spread(values, codes, column)


def spread(by_code: pd.Series, codes: np.ndarray, column: pd.Series) -> pd.Series:
    """What was worked out for each distinct cell of a column, for each of its rows."""
    return pd.Series(by_code.to_numpy()[codes], column.index, name=column.name)


def _is_blank(text: pd.Series) -> np.ndarray:
    return (text.str.lower().isin(_BLANKS) | text.str.fullmatch(_CODE)).to_numpy(bool)


def _plain_digits(text: pd.Series) -> pd.Series:
    """Numbers with a plain minus sign, a decimal point, and no spaces between their thousands."""
    if not text.str.contains(r"[^0-9A-Za-z.+-]").any():
        return text
    text = text.str.normalize("NFKC").str.replace("−", "-").str.replace(",", ".")
    return text.str.replace(r"(?<=\d)[\s'’](?=\d{3}(?!\d))|^'", "", regex=True)


def _could_be_thousands(text: pd.Series, are_counts: bool, doubtful_marks: str) -> np.ndarray:
    """The cells such as 1,234 or 1.234, if nothing in the column shows that mark to be decimal."""
    marked = text.str.contains("[.,]").to_numpy(bool)
    if not marked.any() or not text[marked].str.fullmatch(_THOUSANDS).all():
        return np.zeros(len(text), bool)
    plain = pd.to_numeric(text[~marked], errors="coerce").dropna()
    mark = "," if text.str.contains(",").any() else "."
    if plain.empty:
        in_doubt = mark in doubtful_marks and text[marked].str.match(r"\d[.,]").all()
        return marked & (in_doubt or (are_counts and not text[marked].str.endswith("000").all()))
    return marked & (are_counts or mark == "," or plain.median() >= _NEAR_THOUSANDS)
