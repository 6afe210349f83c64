"""Which rows count as fish.

Left out are totals, remarks and repeated headers; the rows that ``where`` does not ask for; and
those that only repeat a fish, as when each growth ring has one.
"""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from natmort.errors import InputError, Note, suggest
from natmort.tables import columns
from natmort.tables.cells import Table, distinct_text, is_number, loose_numbers
from natmort.tables.fish import Fish, fish_numbers
from natmort.tables.headers import NO, YES, joined_words, words
from natmort.tables.labels import is_haul, is_identifier, is_sex, is_year, label, labels
from natmort.tables.options import Cell

# Rows that are not data.
TOTALS = (
    r"(grand |sub-?)?(totals?|totales|totaux|totalt|sum|suma|soma|somme|summe|summa|i alt|samtals"
    r"|gesamt(ergebnis)?|yhteensä|mean|average|promedio|moyenne|mittelwert)\W*(\(.*)?"
)
_SUMMARY = rf"{TOTALS}|sd|std\.? ?dev\.?|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|median"
_LONGEST_CODE = 3  # letters, as in SUM for summer, or SD for South Dakota
_STATISTICS = 8  # the last rows, in which summaries stand together
_FOOT = 50  # the last rows, which may be remarks or show what is usual above a summary

Wanted = Mapping[str, list[Cell]]
_MOST_SUGGESTED = 2000  # labels that are searched for a near spelling

# Several rows for one fish.
_NEARLY_ALL = 0.95
_MOST_RINGS = 0.8  # the share of a fish's ages that follow by one year, since some go unread
_LEAST_GROWTH_STEPS = 10  # from one row of a fish to its next, that rule out chance
_LEAST_COPIES = 3
_SPANNED_BY_RINGS = 1 / 3  # of a life, at least
_SPANNED_BY_READINGS = 0.2  # at most
_SAMPLE = 100_000  # rows that are enough to judge a column by
_OFF = "To take each row as a fish, set `id_col` to none."


def remove_extras(table: Table, key: Sequence[str]) -> None:
    """Leave out the rows that are not data. ``key`` names the columns that data must fill."""
    for name in key:
        table.leave_out(_repeated_headers(table, name, key), "a repeated header")
    if len(table.cells) > 1:
        remarks = _remarks(table.cells, key)
        said = table.cells[remarks].head(_FOOT).to_numpy()
        table.title += "".join("\n" + " ".join(map(str, row)) for row in said)
        table.leave_out(remarks, "remarks")
    if len(table.cells) > 1:
        last_row = table.cells.iloc[-1]
        label_column = (last_row.notna() & (last_row != "")).idxmax()
        for name in dict.fromkeys([table.headers[0], str(label_column), *key]):
            table.leave_out(_totals(table.cells, name, key), "totals")
        _refuse_possible_summary(table, key)


def _cells_matching(cells: pd.Series, pattern: str) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(cells):
        return np.zeros(len(cells), bool)
    codes, text = distinct_text(cells)
    return text.str.fullmatch(pattern, case=False).to_numpy(bool)[codes]


def _repeated_headers(table: Table, name: str, key: Sequence[str]) -> np.ndarray:
    """As where two files were joined. One that differs may have other units, and is refused."""
    repeats = _cells_matching(table.cells[name], re.escape(name))
    for row, cells in table.cells.loc[repeats, list(key)].drop_duplicates().iterrows():
        if differing := [header for header in key if words(cells[header]) != words(header)]:
            raise InputError(
                f"Row {row} of {table.source} is a second header, with {cells[differing[0]]!r} "
                f"for {differing[0]!r}. Make the rows below it match those above, and delete it."
            )
    return repeats


def _remarks(cells: pd.DataFrame, key: Sequence[str]) -> np.ndarray:
    """Rows with no number in the key, which start with # or are prose at the foot."""
    remarks = _cells_matching(cells.iloc[:, 0], r"#\s*[^\d\s].*")
    remarks[remarks] = [not any(map(is_number, row)) for row in cells[remarks][list(key)].values]
    for at in range(len(cells) - 1, max(len(cells) - _FOOT, 0), -1):
        filled = [str(cell).strip() for cell in cells.iloc[at].dropna() if str(cell).strip()]
        is_prose = filled and re.search(r"\w[ :]+\w|```", filled[0])
        has_data = any(re.match(r"[\d<>≥+]", str(cell)) for cell in cells.iloc[at][list(key)])
        if not remarks[at] and (has_data or not is_prose or any(map(is_number, filled))):
            break
        remarks[at] = True
    return remarks


def _totals(cells: pd.DataFrame, name: str, key: Sequence[str]) -> np.ndarray:
    """The rows that a column labels as summaries, but for any label that is a category of fish.

    A short label could be either. It is a summary if it ends the table with others, or if its
    numbers are far beyond those of every fish.
    """
    labelled = _cells_matching(cells[name], _SUMMARY)
    if name in key or not labelled.any():
        return labelled
    values = cells[list(key)].apply(loose_numbers)
    is_fish = (values <= 2 * values[~labelled].max()).any(axis=1).to_numpy()
    totals = labelled.copy()
    for text in cells[name][labelled].unique():
        rows = (cells[name] == text).to_numpy(bool, na_value=False)
        is_category = rows.sum() > 2 and (rows.mean() > 1 / 3 or (rows[1:] & rows[:-1]).sum() > 1)
        is_last_of_several = rows[-_STATISTICS:].sum() == rows.sum() < labelled[-_STATISTICS:].sum()
        is_code = len(text.strip()) <= _LONGEST_CODE and not is_last_of_several
        totals &= ~(rows & (is_category | (is_code & is_fish)))
    return totals


def _refuse_possible_summary(table: Table, key: Sequence[str]) -> None:
    """Stop at a label of its own among the last rows, if that may be a summary's."""
    foot = table.cells.tail(_FOOT)
    first = labels(foot.iloc[:, 0])
    is_own = first.str.fullmatch(r"\D{2,}") & ~first.duplicated(keep=False)
    is_own &= foot.index > max(foot.index[~is_own], default=np.inf)
    if table.headers[0] in key or not is_own.any() or (~is_own).sum() < 5:
        return
    is_whole = foot[list(key)].apply(loose_numbers).fillna(0) % 1 == 0
    has_fractions = (is_whole[~is_own].all() & ~is_whole[is_own].all()).any()
    if has_fractions or "totals" in table.dropped or _cells_matching(first, _SUMMARY)[-1]:
        table.faults.append(
            f"Row {is_own.idxmax()} of {table.source}, labelled {first[is_own].iloc[0]!r}, may be "
            "a summary of the rows above. If it is, delete it. If it is data, move it up."
        )


def select_rows(table: Table, wanted: Wanted, is_side: bool = False) -> list[str]:
    """Keep the rows that have the wanted values, and return the columns that were used.

    A table that goes beside the fish need not have every column.
    """
    used = []
    for name, values in wanted.items():
        columns.refuse_comparison("where", name)
        header = columns.label_column(table.headers, name)
        if header is None and is_side:
            continue
        header = header or columns.named(table.headers, name, table.source)
        asked = [label(value, is_sex(header)) for value in values]
        text = labels(table.cells[header])
        distinct = pd.Series(text.unique(), dtype=object)
        kept = [cell for value in asked for cell in _find_value(table, header, distinct, value)]
        table.leave_out(~text.isin(kept).to_numpy(), f"{header} is not {' or '.join(asked)}")
        used.append(header)
    return used


def _find_value(table: Table, header: str, cells: pd.Series, value: str) -> list[str]:
    """The cells that are a value as text. Only failing those, the ones equal as numbers."""
    matches = cells[cells.str.casefold() == value.casefold()].tolist()
    if not matches and "e" not in value.lower():  # 40E4 is a rectangle, and no number
        plain = pd.to_numeric(cells.mask(cells.str.contains("[eE]")), errors="coerce")
        matches = cells[plain == pd.to_numeric(value, errors="coerce")].tolist()
    if not matches:
        hint = suggest(value, cells[:_MOST_SUGGESTED])
        raise InputError(f"No row of {table.source} has {header} = {value!r}. {hint}")
    return matches


def count_each_fish_once(fish: Fish, apart: Sequence[str]) -> Fish:
    """The fish without the rows that only repeat one. Rows that follow its growth are kept.

    So is a fish's reading in each of the groups that are kept ``apart``, such as two readers.
    """
    named = fish.options.id_col
    if named == "none":
        return fish
    rows = fish.every_row()
    first = rows.index[rows["age"].notna()].sort_values()[:_SAMPLE]
    aged = rows[rows.index.isin(first)].dropna(subset="age").sort_index(kind="stable")
    keys = list(_possible_ids(rows, named, fish.source))
    for key in keys:
        steps = _growth_steps(aged, key)
        if len(steps) >= (1 if named else _LEAST_COPIES) and _is_copied(steps):
            are_rings = _share_of_life(steps) > _SPANNED_BY_RINGS
            groups = [] if are_rings else [x for x in apart if x in rows and x not in key]
            return _drop_copies(fish, [*groups, *key], are_rings)
        if _is_growth(steps):
            return _keep_earlier_lengths(fish, key)
    if named and keys and len(_growth_steps(aged, keys[0])):
        return _keep_earlier_lengths(fish, keys[0])
    return _drop_back_calculated(fish)


def _possible_ids(rows: pd.DataFrame, named: str | None, source: str) -> Iterator[list[str]]:
    """Each column that could name the fish: alone, or numbered afresh in each haul or place."""
    others = list(rows.columns[3:])
    if named is not None:
        headers = [columns.named(others, named, source)]
    else:
        are_single = (rows["count"] == 1).all()
        headers = [x for x in others if are_single and is_identifier(x) and not rows[x].is_unique]
    within = [x for x in others if x not in headers and (is_year(x) or is_haul(x))]
    places = [
        x for x in rows.head()[others].select_dtypes(exclude="number") if x not in within + headers
    ]
    for header in headers:
        if rows["length"].isna().all() and not rows.duplicated([*within, header]).any():
            continue  # numbered afresh in each sample, with no lengths to show otherwise
        yield [header]
        for outer in (within, *([x] for x in places), *([*within, x] for x in places if within)):
            yield [*outer, header]


def _growth_steps(aged: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The gain in age and length from each row of a fish to its next, and the age so reached."""
    rows = aged[["age", "length"]].assign(fish=fish_numbers(aged, key))
    rows = rows.reset_index(drop=True).sort_values(["fish", "age"])
    steps = rows[["age", "length"]].diff().assign(fish=rows["fish"], reached=rows["age"])
    return steps[rows["fish"].duplicated()]


def _is_copied(steps: pd.DataFrame) -> bool:
    """Whether a fish's rows have one length; or with none to compare, rings or readings."""
    if steps["length"].count():
        return bool((steps["length"].dropna() == 0).mean() > _NEARLY_ALL)
    return (steps["age"] == 1).mean() > _MOST_RINGS or _share_of_life(steps) < _SPANNED_BY_READINGS


def _share_of_life(steps: pd.DataFrame) -> float:
    """How much of their lives the fish's rows span: most for rings, and little for readings."""
    return float(steps["age"].sum() / max(steps.groupby("fish")["reached"].max().sum(), 1))


def _is_growth(steps: pd.DataFrame) -> bool:
    """Numbers that start again in each sample repeat too, but not always older and longer."""
    steps = steps.dropna(subset="length")
    grows = (steps["age"] > 0) & (steps["length"] >= 0)
    return len(steps) >= _LEAST_GROWTH_STEPS and grows.mean() > _NEARLY_ALL


def _drop_copies(fish: Fish, key: list[str], are_rings: bool) -> Fish:
    """A fish's last ring is its age. Of other rows, such as readings, the first aged one serves.

    Its length may stand on any one of its rows.
    """
    every = fish.every_row()
    rows = every[["age", "length"]].reset_index(drop=True).assign(fish=fish_numbers(every, key))
    is_measured_aside = rows["length"].notna() & (rows.index >= len(fish.table))  # a plus group
    rows["length"] = rows["length"].fillna(rows.groupby("fish")["length"].transform("first"))
    rank = -rows["age"] if are_rings else rows["age"].isna()
    in_order = rows.loc[rank.sort_values(kind="stable").index]
    is_first = ~in_order.duplicated(["fish", "length"]).sort_index()
    if is_first.all():
        return fish
    is_aside = is_measured_aside | (rows["length"].isna() & fish.has_lengths)
    every = every.assign(length=rows["length"].to_numpy())
    once = dataclasses.replace(
        fish,
        table=every[(is_first & ~is_aside).to_numpy()],
        set_aside=every[(is_first & is_aside).to_numpy()] if is_aside.any() else None,
        dropped=fish.dropped | {"the same fish as another row": int((~is_first).sum())},
    )
    text = (
        f"By {key[-1]!r}, the {len(every):,} rows of {fish.source} are {is_first.sum():,} fish. "
        f"Each was counted once, at its {'last ring' if are_rings else 'first row'}. {_OFF}"
    )
    return _add_note(once, text)


def _keep_earlier_lengths(fish: Fish, key: list[str]) -> Fish:
    known = dataclasses.replace(fish, id_columns=tuple(key))
    text = (
        f"By {key[-1]!r}, the {fish.n_fish:,} rows of {fish.source} follow the growth of "
        f"{known.n_fish:,} fish. Every row informs the curve, but each fish's age counts once, "
        f"at its oldest. {_OFF}"
    )
    return _add_note(known, text)


def _drop_back_calculated(fish: Fish) -> Fish:
    """With nothing to say whose they are, only the lengths at capture can be used."""
    for header in fish.table.columns[3:]:
        is_marked = _marks_of_back_calculation(fish.table[header])
        if is_marked is None or not is_marked.any():
            continue
        if is_marked.all():
            raise InputError(
                f"By {header!r}, every length in {fish.source} is back-calculated, so its rows are "
                f"rings and not fish. Name the column of each fish's ID with `id_col`. {_OFF}"
            )
        dropped = fish.dropped | {"a back-calculated length": int(is_marked.sum())}
        measured = dataclasses.replace(fish, table=fish.table[~is_marked], dropped=dropped)
        text = (
            f"{is_marked.sum():,} rows that {header!r} marks as back-calculated were left out, "
            f"which leaves {measured.n_fish:,} measured fish. To use them, name the column of "
            f"each fish's ID with `id_col`. {_OFF}"
        )
        return _add_note(measured, text)
    return fish


def _marks_of_back_calculation(cells: pd.Series) -> pd.Series | None:
    """From a column of yes and no under such a header, or one whose cells say so."""

    def says_so(text: object) -> bool:
        return "backcalc" in joined_words(text)

    if says_so(cells.name):
        text = labels(cells).str.lower()
        return text.isin(YES) if text.isin(YES | NO).all() else None
    kinds = cells.head(_SAMPLE).unique()
    if len(kinds) > 2 or not any(map(says_so, kinds)):
        return None
    return cells.isin(list(filter(says_so, kinds)))


def _add_note(fish: Fish, text: str) -> Fish:
    return dataclasses.replace(fish, notes=(*fish.notes, Note("repeated-fish", text)))
