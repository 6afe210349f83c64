"""The tables that go with some fish: a length frequency, a selectivity, an ageing matrix.

Each is read as the fish were, under their options, wherever it has the column that one concerns.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from natmort.core.provenance import FILE_UNITS, needs_length_unit
from natmort.core.types import TableSource
from natmort.errors import InputError, listing, say
from natmort.tables import columns, datras
from natmort.tables.cells import Table, holds_row_names, is_number, numbers, refuse
from natmort.tables.fish import Fish, quantile
from natmort.tables.labels import in_order, labels
from natmort.tables.layouts import COMPLETE, Row, header_score, is_datras
from natmort.tables.measurements import CM_PER_UNIT, read_lengths
from natmort.tables.options import ReadOptions
from natmort.tables.reader import extract_fish
from natmort.tables.rows import remove_extras, select_rows
from natmort.tables.sources import load_table

_FURTHEST = 10**0.5  # times the fish's typical length: halfway, in ratio, between mm and cm
_MOST_ROUNDING = 0.03  # by which a row of chances may miss a sum of 1
_ROWS_PER_SAMPLE = 5  # at least, on average. Measurements and identifiers come less often.


def read_catch(data: Fish | TableSource, fish: Fish) -> pd.DataFrame | None:
    """The raised lengths, if a length frequency is DATRAS's."""
    table = None if isinstance(data, Fish) else _table_by_length(data, fish)
    if table is None or not is_datras(table.headers):
        return None
    _require_cm(fish, table.source)
    lengths = table.others.get("HL", table)
    wanted = fish.options.wanted()
    if others := set(wanted) - set(datras.catch_filters(lengths, wanted)):
        raise InputError(
            f"The catch in {table.source} cannot be split by {listing(others)}. Use `by` in place "
            "of `where`; or give the whole download as the data, with no `length_frequency`."
        )
    return datras.catch_at_length(lengths, table.others.get("HH"), wanted)


def read_length_frequency(data: Fish | TableSource, fish: Fish) -> tuple[pd.Series, str]:
    """The number measured at each length, in the fish's unit, and what to call the table."""
    measured = data if isinstance(data, Fish) else _measured_fish(data, fish)
    count = measured.table["count"]
    length = _match_fish_unit(
        fish, measured.table["length"], measured.length_unit, count, measured.source
    )
    return count.groupby(length).sum(), measured.source


def _measured_fish(data: TableSource, fish: Fish) -> Fish:
    table = _table_by_length(data, fish)
    _compare_samples(table, fish)
    measured = extract_fish(table, _options_for(table, fish))
    others = measured.table.iloc[:, 3:]
    unknown = [] if "count" in measured.read_from else columns.unexplained_columns(others)
    is_tally = not measured.table.drop(columns=unknown).duplicated().any()
    if not measured.has_lengths or (unknown and is_tally):
        raise InputError(
            f"{table.source} needs one column of lengths, and one headed 'count'. It has "
            f"{listing(table.headers)}. Sum any counts of males and females, and delete the rest."
        )
    # Its lengths take the fish's unit, and its ages are not used.
    say(x for x in measured.notes if x.setting != "length_unit" and x.code != "years-assumed")
    return measured


def read_selectivity(data: TableSource, fish: Fish) -> pd.Series:
    """The chance of being sampled, by length in the fish's unit, from the shortest up."""
    table = _table_by_length(data, fish)
    options = _options_for(table, fish)
    name = columns.find(table, "length", options.length_col)
    used = select_rows(table, options.wanted(), is_side=True)
    others = [h for h in table.headers if h not in (name, *used) and not holds_row_names(table, h)]
    if name is None and (age := columns.find(table, "age", None)):
        raise InputError(
            f"{table.source} gives selectivity by age, in {age!r}, but natmort corrects only "
            "for selection by length. Give it by length. If the gear selects by age alone, the "
            "lengths at each age are not biased, so leave `selectivity` out."
        )
    if name is None or len(others) != 1 or len(table.cells) < 2:
        raise InputError(
            f"{table.source} must have two columns, a length and its selectivity, and two rows or "
            f"more. Its columns are: {listing(table.headers)}."
        )
    remove_extras(table, [name, *others])
    chance = numbers(table.cells[others[0]], table.source)
    # The lengths that show the unit are those at which the selectivity changes.
    length = side_lengths(table, name, fish, chance.diff().abs().fillna(0) + 1e-9, least=0)
    refuse(table.cells[name], ~(length >= 0), table.source, "but must be a length of 0 or more.")
    problem = "but needs a selectivity from 0 to 1."
    if 1 < chance.max() <= 100:
        problem += " If the column is in percent, divide it by 100."
    refuse(table.cells[others[0]], ~chance.between(0, 1), table.source, problem)
    finish(table)
    return pd.Series(chance.to_numpy(), length.to_numpy()).sort_index(kind="stable")


def read_ageing_matrix(data: TableSource, fish: Fish) -> pd.DataFrame:
    """The chance of each reading (across) by true age (down). Each row sums to 1."""
    if isinstance(data, pd.DataFrame) and _age_labels(data.columns[:1]).notna().all():
        data = data.rename_axis("true age").reset_index()
    table = load_table(data, _matrix_score, fish.options.sheet, is_side=True)
    if table.source == "the table":
        table.source = "the ageing matrix"
    used = select_rows(table, fish.options.wanted(), is_side=True)
    headers = [header for header in table.headers if header not in used]
    if len(headers) > 2 and _age_labels(headers[1:2]).isna().all():
        headers = headers[1:] if holds_row_names(table, headers[0]) else headers
    remove_extras(table, headers[:1])
    true_ages = _age_labels(table.cells[headers[0]])
    readings = _age_labels(headers[1:])
    if not (_are_distinct_whole_ages(true_ages) and _are_distinct_whole_ages(readings)):
        raise InputError(
            f"In {table.source}, the header must be a word, such as true_age, and then whole "
            "readings. Below it, each row starts with a whole true age."
        )
    if headers[1].upper() == "V1":
        raise InputError(f"{table.source} has R's headers, V1 and on. Head each with its reading.")
    chances = np.column_stack([_chances(table.cells[h], table.source) for h in headers[1:]])
    matrix = pd.DataFrame(chances, true_ages.to_numpy(int), readings.to_numpy(int))
    for age, row in matrix.iterrows():
        _check_sum(row, age, table.source)
    finish(table)
    return matrix.div(matrix.sum(axis=1), axis=0).sort_index()


def side_lengths(
    table: Table, name: str, fish: Fish, weights: pd.Series, least: float = 1e-300
) -> pd.Series:
    """A column of lengths, in the fish's unit. ``weights`` say which rows are typical."""
    length, use = read_lengths(table, name, None, fish.table["age"].max() < 1, least)
    table.stop_at_faults()
    return _match_fish_unit(fish, length, use.unit, weights, table.source)


def _match_fish_unit(
    fish: Fish, length: pd.Series, unit: str, weights: pd.Series, source: str
) -> pd.Series:
    """Lengths with no stated unit are in that of the fish's file, and must then be like theirs."""
    if unit != FILE_UNITS:
        _require_cm(fish, source)
        return length
    length = (length * CM_PER_UNIT.get(fish.read_from.get("unit", "cm"), 1)).round(9)
    if (known := (length > 0) & (weights > 0)).any():
        of_fish = quantile(fish.table["length"], fish.table["count"], 0.5)
        ratio = quantile(length[known], weights[known], 0.5) / of_fish
        if not 1 / _FURTHEST < ratio < _FURTHEST:
            raise InputError(
                f"{source} states no unit of length, and in the fish's unit its lengths are "
                f"{ratio:.2g} times theirs. State it in the header, such as length_cm."
            )
    return length


def _require_cm(fish: Fish, table: str) -> None:
    if fish.length_unit != "cm":
        raise needs_length_unit(f"To use {table}, which has a unit, natmort", fish.source)


def _table_by_length(data: TableSource, fish: Fish) -> Table:
    def score(cells: Row) -> int:
        return max(header_score(options, cells) for options in (ReadOptions(), fish.options))

    return load_table(data, score, fish.options.sheet, is_side=True)


def _options_for(table: Table, fish: Fish) -> ReadOptions:
    """The fish's options, less any that names a column which this table lacks."""
    named = {x: getattr(fish.options, x) for x in ("age_col", "length_col", "count_col")}
    wanted = fish.options.wanted().items()
    return fish.options.changed(
        **{x: name and columns.lookup(table.headers, name) for x, name in named.items()},
        where={name: x for name, x in wanted if columns.label_column(table.headers, name)},
        **{"missing": None, "length_unit": None, "trust_ages": True, "plus_ages": "keep"},
    )


def _matrix_score(cells: Row) -> int:
    """A header of readings. R leaves its corner blank, so that it may begin with a number."""
    readings = _age_labels(cells[1:]).dropna()
    counts_up = len(readings) >= 2 and (readings.diff().dropna() == 1).all()
    return int(len(cells) > 2 and not is_number(cells[0])) + COMPLETE * counts_up


def _age_labels(cells: Iterable[object]) -> pd.Series:
    """The age in each label, such as ``3``, ``Age 3``, ``X3.`` or ``3+``."""
    text = pd.Series(list(cells), dtype=object).astype(str).str.strip()
    return pd.to_numeric(text.str.extract(r"(\d+\.?\d*)\s*\+?$")[0], errors="coerce")


def _are_distinct_whole_ages(ages: pd.Series) -> bool:
    return not ages.empty and (ages % 1 == 0).all() and ages.is_unique


def _chances(cells: pd.Series, source: str) -> np.ndarray:
    """Chances, which may be fractions such as 1/3. A blank is 0."""
    parts = cells.astype(str).str.extract(r"^\s*(\d+)\s*/\s*([1-9]\d*)\s*$").astype(float)
    plain = numbers(cells.mask(parts[0].notna()), source, small=True)
    return plain.fillna(parts[0] / parts[1]).fillna(0).to_numpy()


def _check_sum(row: pd.Series, age: object, source: str) -> None:
    """A row must sum to 1, but for the rounding of its chances to two decimals."""
    rounding = min(0.005 * max((row > 0).sum(), 1), _MOST_ROUNDING)
    if abs(row.sum() - 1) > rounding + 1e-4 or (row < 0).any():
        raise InputError(
            f"In {source}, the row for true age {age} sums to {row.sum():.4g}. Each row must "
            "hold chances that sum to 1. If the readings run down, transpose it."
        )


def _compare_samples(table: Table, fish: Fish) -> None:
    """Say so if the measured fish seem to come from other samples than the aged ones."""
    own = {x: columns.label_column(table.headers, x) for x in (*fish.table, *fish.options.wanted())}
    doubts = [f"has no {name!r}" for name in fish.options.wanted() if not own[name]]
    selected = [own[name] for name in fish.options.wanted()]
    for header in [x for x in fish.table.columns[3:] if own[x] and own[x] not in selected]:
        samples = labels(table.cells[own[header]])
        strangers = in_order(np.setdiff1d(samples, labels(fish.table[header])))
        if strangers and len(samples) >= _ROWS_PER_SAMPLE * samples.nunique():
            doubts.append(f"has {own[header]} {listing(strangers, 5)}, which the aged fish do not")
    if doubts:
        text = f"{table.source} {', and '.join(doubts)}. All its rows were used: see `where`."
        table.warn("check-table", text)


def finish(table: Table) -> None:
    """Refuse a table for its faults, or else say what was done to it."""
    table.stop_at_faults()
    for why in sorted({"totals", "remarks", "a repeated header"} & set(table.dropped)):
        text = f"In {table.source}, {table.dropped[why]:,} rows with {why} were left out."
        table.note("rows-read", text)
    say(table.caveats)
