"""From a table to fish. ``extract_from_rows`` has the steps in order.

``sources`` loads the cells below the header that ``layouts`` finds. ``columns`` says which holds
what, ``rows`` which are fish, and ``measurements`` reads them. ``checks`` stops at what misleads.
"""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from natmort.core.from_r import for_r
from natmort.core.options import with_options
from natmort.core.provenance import FILE_UNITS
from natmort.core.types import TableSource
from natmort.errors import InputError, listing, say
from natmort.tables import checks, columns, datras, keys, measurements, ss3_ages
from natmort.tables.cells import ColumnUse, Table
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.tables.labels import is_marked_simulated
from natmort.tables.layouts import find_key_layout, header_score, is_datras, is_ss3
from natmort.tables.options import ReadOptions
from natmort.tables.rows import count_each_fish_once, remove_extras, select_rows
from natmort.tables.sources import load_table


@with_options
def read(data: TableSource, *, options: ReadOptions) -> Fish:
    """Read ages and lengths from a file or a data frame.

    Ages become years. Lengths become cm if their unit is stated, and otherwise stay as they are.
    Columns are found by their headers unless they are named. The options stay with the fish, and
    apply to any length frequency, selectivity or ageing matrix that is used with them.

    Parameters
    ----------
    data
        A data frame; or the path of a text file, a workbook or an R file. It can have a fish a
        row, or counts, or be an age-length key, SS3's conditional ages or a DATRAS download.

    Returns
    -------
    Fish
        The ages and lengths, with an account of how they were read and what was left out.

    Examples
    --------
    >>> fish = nm.read(nm.example(), where={"sex": "F"})
    >>> fish.n_fish
    600
    """
    return read_fish(data, options)


def as_fish(data: Fish | TableSource, by: str | None = None, trust_ages: bool = False) -> Fish:
    """Fish with lengths: as they are, or read with default options to be fitted ``by`` a column."""
    if not isinstance(data, Fish):
        data = read_fish(data, ReadOptions(trust_ages=trust_ages), [by] if by else [])
    if not data.has_lengths:
        raise InputError(
            f"This needs lengths, and {data.source} has none. If a column holds them, name it "
            "with `length_col`. For M from the ages alone, use recommend."
        )
    return data


def read_fish(data: TableSource, options: ReadOptions, apart: Sequence[str] = ()) -> Fish:
    """Read the fish of a file or a frame, and give the notes and warnings of the reading.

    ``apart`` names the columns whose groups will be kept apart, and so may be a mixture.
    """
    table = load_table(data, functools.partial(header_score, options), options.sheet)
    fish = extract_fish(table, options, apart)
    say(fish.notes)
    return fish


def extract_fish(table: Table, options: ReadOptions, apart: Sequence[str] = ()) -> Fish:
    """The fish of a table; or one refusal, for all that is wrong with it."""
    unfold(table, options)
    return extract_from_rows(table, options, apart)


def extract_from_rows(table: Table, options: ReadOptions, apart: Sequence[str]) -> Fish:
    """The same, of a table that has been unfolded."""
    names = table.found = _find_columns(table, options)
    not_data = dict(table.dropped)
    n_rows = len(table.cells) + sum(not_data.values())
    with table.noting_faults():
        measurements.blank_missing_codes(table, options.missing_codes(), names)
    with table.noting_faults():
        if "HL" in table.others and {"age", "length", "count"} <= set(table.defined):
            datras.raise_to_the_catch(table, options.wanted())
        select_rows(table, options.wanted())

    one_by_one = [name.strip() for joined in apart for name in (joined, *joined.split(","))]
    kept_apart = [columns.label_column(table.headers, name) or name for name in one_by_one]
    if not options.several_species:
        checks.check_one_species(table, kept_apart)
    values, uses = measurements.read_measurements(table, names, options)
    if not options.several_length_types:
        used = values[["length", "age"] if "age" in names else ["length"]].notna().all(axis=1)
        checks.check_one_length_type(table, used, kept_apart)

    keep, left_out = _rows_to_keep(table, values, options.plus_ages)
    if "age" in names and (reasons := not_data | left_out):
        counted = listing(f"{count:,} with {why}" for why, count in reasons.items())
        text = f"Of the {n_rows:,} rows in {table.source}, a plain growth fit leaves out {counted}."
        table.note("rows-read", text)
    fish = count_each_fish_once(_assemble(table, values, keep, uses, left_out, options), kept_apart)

    if "age" in uses:
        with table.noting_faults():
            checks.check_ages_are_years(fish)
        with table.noting_faults():
            if "length" in uses and not table.defined:
                checks.refuse_means(fish)
        with table.noting_faults():
            if not apart and not options.trust_ages:  # groups are checked as each is fitted
                checks.refuse_coded_ages(fish)
    table.stop_at_faults()
    caveats = (*fish.notes, *checks.find_odd_lengths(fish.table, fish.source))
    return dataclasses.replace(fish, table=for_r(fish.table), notes=caveats)


def unfold(table: Table, options: ReadOptions) -> None:
    """Give a table in one of the fisheries' formats a plain row for each age and length."""
    if table.cells.empty:
        raise InputError(f"{table.source} has a header, but no fish.")
    if is_datras(table.headers):
        datras.standardise(table)
    elif is_ss3(table.headers):
        ss3_ages.unfold(table, options.length_unit)
    elif options.age_col is None and (layout := find_key_layout(table.headers)):
        keys.unfold(table, layout, is_of_numbers=options.count_col == "count")


def _find_columns(table: Table, options: ReadOptions) -> dict[str, str]:
    """The headers of the length, the age and the count. Rows that are not data are removed."""
    names: dict[str, str] = {}
    for role, named in (("length", options.length_col), ("age", options.age_col)):
        with table.noting_faults():
            if named != "none" and (header := columns.find(table, role, named, names.values())):
                names[role] = header
    if not names:
        table.stop_at_faults()
        raise InputError(
            f"Found no column of lengths or ages in {table.source}. Its columns are: "
            f"{listing(table.headers, 30)}. Name them with `length_col` and `age_col`; or in an "
            "age-length key, head the first column with its name, such as length_cm."
        )
    is_settled = not table.faults
    remove_extras(table, list(names.values()))
    if "length" in names:
        measurements.use_class_middles(table, names["length"])
    with table.noting_faults():
        if count := columns.find_counts(table, options.count_col, names):
            names["count"] = count
    with table.noting_faults():
        if "length" not in names and options.length_col is None and is_settled:
            columns.refuse_unknown_numbers(table, names)
    return names


def _rows_to_keep(
    table: Table, values: pd.DataFrame, plus_ages: str
) -> tuple[np.ndarray, dict[str, int]]:
    """Which rows stay in the table, and how many others there are for each reason."""
    needed = "length" if values["length"].count() else "age"
    is_dropped = values["is_plus"] & (plus_ages == "drop" and needed == "length")
    if len(in_it := values[values["is_plus"]]) and needed == "length":
        note = measurements.plus_group_note(in_it["age"], in_it["count"], is_dropped.any())
        table.caveats.append(note)
    reasons = {
        f"no {needed}": values[needed].isna(),
        "a count of 0": values["count"] == 0,
        PLUS_GROUP: is_dropped,
    }
    keep = np.ones(len(values), bool)
    left_out = {}
    for why, rows in reasons.items():
        left_out[why] = int((rows & keep).sum())
        keep &= ~rows.to_numpy()
    if not keep.any():
        table.stop_at_faults()
        raise InputError(f"{table.source} holds no fish with a length or an age.")
    return keep, {why: count for why, count in left_out.items() if count}


def _assemble(
    table: Table,
    values: pd.DataFrame,
    keep: np.ndarray,
    uses: Mapping[str, ColumnUse],
    left_out: dict[str, int],
    options: ReadOptions,
) -> Fish:
    """Join the measurements of the rows to ``keep`` with the table's other columns."""
    if unaged := int((values["age"].isna() & keep).sum()):
        left_out = left_out | {"no age": unaged}  # they stay, for the fits that can use them
    read_from = {role: use.header for role, use in uses.items()}
    is_plus = values.pop("is_plus").to_numpy()
    is_aged = (values["age"].notna() & (values["count"] > 0)).to_numpy()
    others = table.cells = table.cells.drop(columns=list(read_from.values()))  # which frees them
    others.columns = pd.Index([f"{x}_other" if x in values else x for x in others])
    values["count"] = values["count"].where(keep | is_aged, 0).astype("int64")

    def rows(wanted: np.ndarray) -> pd.DataFrame:
        parts = [values, others] if wanted.all() else [values[wanted], others[wanted]]
        return pd.concat(parts, axis=1)

    if "length" in uses:
        read_from["unit"] = uses["length"].unit
    return Fish(
        table=rows(keep),
        source=table.source,
        dropped=table.dropped | left_out,
        simulated=is_marked_simulated(others),
        read_from=read_from,
        columns=tuple(uses.values()),
        options=options,
        notes=tuple(table.caveats),
        plus_group=rows(is_plus & is_aged) if (is_plus & is_aged).any() else None,
        set_aside=rows(~keep & is_aged) if (~keep & is_aged).any() else None,
        length_unit=FILE_UNITS if read_from.get("unit") == FILE_UNITS else "cm",
    )
