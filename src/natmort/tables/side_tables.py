"""The tables that go with some fish: a length frequency, a selectivity, an ageing matrix.

Each is read as the fish were, under their options, wherever it has the column that one concerns.
"""

import functools
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from natmort.core.types import TableSource
from natmort.errors import InputError, listing, say, warn
from natmort.tables import columns, counts, datras, keys, mixtures, subsets
from natmort.tables.cells import has_numbers, is_number, loose_numbers, numbers, refuse
from natmort.tables.extras import remove_extras
from natmort.tables.fish import Fish, quantile
from natmort.tables.header_row import COMPLETE, Row
from natmort.tables.labels import in_order, labels
from natmort.tables.options import ReadOptions
from natmort.tables.reader import find_columns, header_score
from natmort.tables.sources import is_table, load_table
from natmort.tables.table import Table
from natmort.tables.unit_sizes import CM_PER_UNIT
from natmort.tables.units import ASSUMED, lengths_in_cm

_FURTHEST = 10**0.5  # times the fish's typical length: halfway, in ratio, between mm and cm
_ROW_NAMES = re.compile(r"unnamed.*|x|\.\.\.1|row ?names?", re.I)
_MOST_ROUNDING = 0.03  # by which a row of chances may miss a sum of 1
_ROWS_PER_NUMBER = 5  # at least, on average, where numbers label samples
_ROWS_PER_NAME = 2  # the same, where names do


def read_length_frequency(data: Fish | TableSource, fish: Fish) -> tuple[pd.Series, str]:
    """The number measured at each length in cm, and what to call the table."""
    if isinstance(data, Fish):
        return data.table.groupby("length")["count"].sum(), data.source
    table = load_table(data, functools.partial(_length_score, fish), fish.options.sheet, True)
    options = _options_for(table, fish)
    if datras.is_datras(table.headers):
        options, _ = datras.standardise(table, options)
    elif keys.unfold(table):
        options = options.changed(count_col="count")
    names = find_columns(table, options)
    used = subsets.select(table, options.wanted(), is_side=True)
    if not options.several_species:
        mixtures.check_one_species(table)
    if "count" not in names and (shares := counts.split_counts(table, names)):
        raise InputError(
            f"{table.source} seems to count its fish in several columns: {listing(shares)}. Sum "
            "those that go with the aged fish into one column, and head it 'count'."
        )
    if "count" not in names and (tallies := counts.unexplained_tallies(table, names)):
        raise InputError(
            f"{table.source} has one row for each length, but no column is headed as a count. If "
            f"{tallies[0]!r} counts the fish, head it 'count'. If not, delete it."
        )

    has_length = loose_numbers(table.cells[names["length"]]).notna()
    count = pd.Series(1.0, table.cells.index)
    if "count" in names:
        count = counts.read_counts(table, names["count"], has_length)
    length = side_lengths(table, names["length"], fish, count)
    refuse(table.cells[names["length"]], length <= 0, table.source, "but must be above 0.")
    if not options.several_length_types:
        mixtures.check_one_length_type(table, length.notna(), [])
    _compare_samples(table, fish, used)
    _issue_warnings(table)
    measured = count.groupby(length.rename("length")).sum().rename("count")
    if not measured.sum():
        raise InputError(f"{table.source} holds no fish with a length.")
    return measured[measured > 0], table.source


def read_selectivity(data: TableSource, fish: Fish) -> pd.Series:
    """The chance of being sampled, by length in cm from the shortest up."""
    table = load_table(data, functools.partial(_length_score, fish), fish.options.sheet, True)
    options = _options_for(table, fish)
    name = columns.find(table, "length", options.length_col)
    used = subsets.select(table, options.wanted(), is_side=True)
    others = [h for h in table.headers if h not in (name, *used) and not _holds_row_names(table, h)]
    if name is None and (ages := columns.candidates(table, "age")):
        raise InputError(
            f"{table.source} gives selectivity by age, in {ages[0]!r}, but natmort corrects only "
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
    length = side_lengths(table, name, fish, weights=chance.diff().abs().fillna(0) + 1e-9)
    refuse(table.cells[name], ~(length >= 0), table.source, "but must be a length of 0 or more.")
    problem = "but needs a selectivity from 0 to 1."
    if 1 < chance.max() <= 100:
        problem += " If the column is in percent, divide it by 100."
    refuse(table.cells[others[0]], ~chance.between(0, 1), table.source, problem)
    _issue_warnings(table)
    return pd.Series(chance.to_numpy(), length.to_numpy()).sort_index(kind="stable")


def read_ageing_matrix(data: TableSource, fish: Fish) -> pd.DataFrame:
    """The chance of each reading (across) by true age (down). Each row sums to 1."""
    if not is_table(data):
        raise InputError(
            "ageing_matrix is a file or a DataFrame, with true ages down and readings across."
        )
    if isinstance(data, pd.DataFrame) and _age_labels(data.columns[:1]).notna().all():
        data = data.rename_axis("true age").reset_index()
    table = load_table(data, _matrix_score, fish.options.sheet, is_side=True)
    if table.source == "the table":
        table.source = "the ageing matrix"
    used = subsets.select(table, fish.options.wanted(), is_side=True)
    headers = [header for header in table.headers if header not in used]
    if len(headers) > 2 and _age_labels(headers[1:2]).isna().all():
        headers = headers[1:] if _holds_row_names(table, headers[0]) else headers
    remove_extras(table, headers[:1])
    true_ages = _age_labels(table.cells[headers[0]])
    readings = _age_labels(headers[1:])
    if not (_are_distinct_whole_ages(true_ages) and _are_distinct_whole_ages(readings)):
        raise InputError(
            f"In {table.source}, the header must be a word, such as true_age, and then whole "
            "readings. Below it, each row starts with a whole true age."
        )
    if headers[1].upper() == "V1":
        table.warn(
            "matrix-column-v1", f"The column V1 of {table.source} was taken as a reading of age 1."
        )
    chances = np.column_stack([_chances(table.cells[h], table.source) for h in headers[1:]])
    matrix = pd.DataFrame(chances, true_ages.to_numpy(int), readings.to_numpy(int))
    for age, row in matrix.iterrows():
        _check_sum(row, age, table.source)
    _issue_warnings(table)
    return matrix.div(matrix.sum(axis=1), axis=0).sort_index()


def side_lengths(table: Table, name: str, fish: Fish, weights: pd.Series) -> pd.Series:
    """Lengths in cm. With no unit stated, they take the one that best suits the fish.

    That is ``length_unit`` if it suits them at all. ``weights`` say which rows are typical.
    """
    length, use = lengths_in_cm(table, name, None, are_larvae=fish.table["age"].max() < 1)
    known = (length > 0) & (weights > 0)
    if use.unit_from != ASSUMED or not known.any():
        return length
    typical = quantile(length[known], weights[known], 0.5)
    of_fish = quantile(fish.table["length"], fish.table["count"], 0.5)
    units = [column.unit for column in fish.columns if column.role == "length"]
    fish_unit = units[0] if units and units[0] in CM_PER_UNIT else "cm"
    distance = {
        unit: abs(np.log(typical * CM_PER_UNIT[unit] / of_fish)) for unit in (fish_unit, "cm", "mm")
    }
    unit = min(distance, key=lambda candidate: distance[candidate])
    if fish_unit in ("cm", fish.options.length_unit) and distance[fish_unit] < np.log(_FURTHEST):
        unit = fish_unit
    else:
        table.warn(
            "side-unit-guessed",
            f"{table.source} gives no unit for {name!r}, so it was read in {unit}, which best "
            f"suits the fish: its typical length is then {typical * CM_PER_UNIT[unit]:.3g} cm, and "
            f"theirs is {of_fish:.3g} cm. State it in the header, such as length_{unit}.",
        )
    return (length * CM_PER_UNIT[unit]).round(9)


def _options_for(table: Table, fish: Fish) -> ReadOptions:
    """The fish's options, less any that names a column which this table lacks."""
    present = {
        option: name if name and columns.lookup(table.headers, name) else None
        for option in ("age_col", "length_col", "count_col")
        for name in [getattr(fish.options, option)]
    }
    return fish.options.changed(**present)


def _length_score(fish: Fish, cells: Row) -> int:
    return max(header_score(options, cells) for options in (ReadOptions(), fish.options))


def _matrix_score(cells: Row) -> int:
    """A header of readings. R leaves its corner blank, so that it may begin with a number."""
    readings = _age_labels(cells[1:]).dropna()
    counts_up = len(readings) >= 2 and (readings.diff().dropna() == 1).all()
    return int(len(cells) > 2 and not is_number(cells[0])) + COMPLETE * counts_up


def _holds_row_names(table: Table, header: str) -> bool:
    is_first = header == table.headers[0] and table.cells[header].is_unique
    return is_first and bool(_ROW_NAMES.fullmatch(header)) and len(table.headers) > 2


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


def _compare_samples(table: Table, fish: Fish, selected_by: list[str]) -> None:
    """Say so if the measured fish seem to come from other samples than the aged ones."""
    for name in fish.options.wanted():
        if subsets.label_column(table.headers, name) is None:
            table.warn(
                "side-table-not-selected",
                f"{table.source} has no column {name!r}, so all of its rows were used. It should "
                "hold only the samples that the aged fish came from.",
            )
    for header in fish.table.columns[3:]:
        side_header = subsets.label_column(table.headers, header)
        if (
            side_header is None
            or side_header in selected_by
            or not _holds_samples(table.cells[side_header])
        ):
            continue
        strangers = in_order(
            np.setdiff1d(labels(table.cells[side_header]), labels(fish.table[header]))
        )
        if strangers:
            table.warn(
                "side-table-other-samples",
                f"{table.source} has {side_header} {listing(strangers, 5)}, which the aged fish do "
                "not. Those rows were used too. To leave them out, use `where`.",
            )


def _holds_samples(cells: pd.Series) -> bool:
    """Labels of samples come many times each, where measurements and identifiers do not."""
    least_rows = _ROWS_PER_NUMBER if has_numbers(cells) else _ROWS_PER_NAME
    return len(cells) >= cells.nunique() * least_rows


def _issue_warnings(table: Table) -> None:
    for why in ("totals", "remarks", "a repeated header"):
        if why in table.dropped:
            warn(
                "rows-left-out",
                f"In {table.source}, {table.dropped[why]:,} rows with {why} were left out.",
            )
    say(table.caveats)
