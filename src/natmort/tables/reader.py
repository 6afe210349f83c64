"""From a table to fish."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from natmort.core.from_r import for_r
from natmort.core.length_unit import FILE_UNITS
from natmort.core.signatures import with_options
from natmort.core.types import TableSource
from natmort.errors import InputError, listing, say
from natmort.tables import columns, counts, datras, keys, missing, mixtures, ss3_ages, subsets
from natmort.tables.cells import loose_numbers
from natmort.tables.extras import remove_extras
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.tables.header_row import COMPLETE, Row
from natmort.tables.headers import Rank, rank
from natmort.tables.labels import labels
from natmort.tables.length_classes import use_middles
from natmort.tables.options import ReadOptions
from natmort.tables.plausibility import check_ages_are_years, refuse_means
from natmort.tables.plus_groups import marked_by_a_column, plus_group_note, without_signs
from natmort.tables.repeats import with_each_fish_once
from natmort.tables.slips import odd_lengths
from natmort.tables.sources import load_table
from natmort.tables.table import ColumnUse, Table
from natmort.tables.units import ASSUMED, NOT_STATED, read_ages, read_lengths
from natmort.tables.vocabulary import words


@with_options
def read(data: TableSource, *, options: ReadOptions) -> Fish:
    """Read ages and lengths from a file or a data frame.

    Ages become years. Lengths become cm if their unit is stated, and otherwise stay as they are.
    Columns are found by their headers unless they are named. The options stay with the fish, and
    apply to any length frequency, selectivity or ageing matrix that is used with them.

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
    """``apart`` names the columns whose groups will be kept apart, and so may be a mixture."""
    table = load_table(data, functools.partial(header_score, options), options.sheet)
    fish = fish_in(table, options, apart)
    say(fish.notes)
    return fish


def fish_in(table: Table, options: ReadOptions, apart: Sequence[str] = ()) -> Fish:
    """The fish of a table; or one refusal, for all that is wrong with it."""
    if table.cells.empty:
        raise InputError(f"{table.source} has a header, but no fish.")
    _unfold(table, options)
    names = _find_columns(table, options)
    not_data = dict(table.dropped)
    rows = len(table.cells) + sum(not_data.values())
    with table.noting_faults():
        missing.blank_the_codes(table, options.missing_codes(), names)
    with table.noting_faults():
        if "HL" in table.others and {"age", "length", "count"} <= set(table.defined):
            _raise_to_the_catch(table, options.wanted())
        subsets.select(table, options.wanted())
    one_by_one = [name.strip() for names in apart for name in (names, *names.split(","))]
    kept_apart = [subsets.label_column(table.headers, name) or name for name in one_by_one]
    if not options.several_species:
        mixtures.check_one_species(table, kept_apart)

    values, uses = _values(table, names, options)
    if not options.several_length_types:
        used = values[["length", "age"] if "age" in names else ["length"]].notna().all(axis=1)
        mixtures.check_one_length_type(table, used, kept_apart)
    keep, left_out = _rows_to_keep(table, values, options.plus_ages)
    if "age" in names and (reasons := not_data | left_out):
        counted = listing(f"{count:,} with {why}" for why, count in reasons.items())
        text = f"Of the {rows:,} rows in {table.source}, a plain growth fit leaves out {counted}."
        table.note("rows-left-out", text)
    if unaged := int((values["age"].isna() & keep).sum()):
        left_out["no age"] = unaged  # they stay in the table, for the fits that can use them
    _note_unstated_units(table, uses)

    fish = with_each_fish_once(_assemble(table, values, keep, uses, left_out, options), kept_apart)
    checks = [check_ages_are_years] if "age" in uses else []
    checks += [refuse_means] if {"age", "length"} <= set(uses) and not table.defined else []
    if not apart and not options.trust_ages:  # a mixture's parts are checked as each is fitted
        checks.append(missing.refuse_coded_ages)
    for check in checks:
        with table.noting_faults():
            check(fish)
    table.stop_at_faults()
    caveats = (*fish.notes, *odd_lengths(fish.table, fish.source))
    return dataclasses.replace(fish, table=for_r(fish.table), notes=caveats)


def header_score(options: ReadOptions, cells: Row) -> int:
    """How much a row of a file looks like the header of a table of fish.

    From the surest: a format's own header; plain names for age and length; a key's header; other
    names for both; a name for one.
    """
    if datras.is_datras(cells) or ss3_ages.is_ss3(cells):
        return 4 * COMPLETE + ("age" in datras.fields(cells))
    if keys.layout_of(cells):
        return 2 * COMPLETE
    lengths = [_rank(cell, "length", options.length_col) for cell in cells] or [0]
    ages = [_rank(cell, "age", options.age_col) for cell in cells] or [0]
    naming = sum(bool(length or age) for length, age in zip(lengths, ages, strict=True))
    if naming < 2 or not max(ages) or not max(lengths):
        may_be_ages_alone = max(ages) == Rank.PLAIN and options.length_col in (None, "none")
        return max(lengths) or int(may_be_ages_alone)
    both = max(lengths) + max(ages)
    # A row of fish such as "TL, 3, 12, 40" can pass for a key's header, so plain names beat that.
    return both + (3 * COMPLETE if both == 2 * Rank.PLAIN else COMPLETE)


def _rank(cell: str, role: str, name: str | None) -> int:
    return rank(cell, role) if name is None else Rank.PLAIN * (words(cell) == words(name))


def _unfold(table: Table, options: ReadOptions) -> None:
    """Give a table in one of the fisheries' formats a plain row for each age and length."""
    if datras.is_datras(table.headers):
        datras.standardise(table)
    elif ss3_ages.is_ss3(table.headers):
        ss3_ages.unfold(table, options.length_unit)
    elif options.age_col is None:
        keys.unfold(table, is_of_numbers=options.count_col == "count")


def _raise_to_the_catch(table: Table, wanted: subsets.Wanted) -> None:
    """This comes before any selection that HL cannot follow, such as of one sex."""
    subsets.select(table, datras.selecting_the_catch(table.others["HL"], wanted))
    values = {role: loose_numbers(table.cells[use.header]) for role, use in table.defined.items()}
    fish = table.cells.assign(**values)
    catch = datras.caught(table.others["HL"], table.others.get("HH"), wanted)
    if (raised := datras.raised_counts(fish, catch)) is not None:
        table.cells = table.cells.assign(**{datras.RAISED: raised})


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
        use_middles(table, names["length"])
    with table.noting_faults():
        if count := counts.find_counts(table, options.count_col, names):
            names["count"] = count
    with table.noting_faults():
        if "length" not in names and options.length_col is None and is_settled:
            _refuse_unknown_numbers(table, names)
    return names


def _refuse_unknown_numbers(table: Table, names: Mapping[str, str]) -> None:
    """Ages are taken to stand alone only if nothing beside them could be a length or a count."""
    unknown = counts.unexplained_columns(table.cells.drop(columns=list(names.values())))
    rows_at_age = table.cells[names["age"]].value_counts()
    if "count" not in names and len(rows_at_age) > 1 and rows_at_age.nunique() == 1:
        unknown = [header for header in table.headers if header not in names.values()]
    if unknown:
        raise InputError(
            f"Found no length column in {table.source}. If {listing(map(repr, unknown), 8)} holds "
            "lengths, name it with `length_col`; or if it counts the fish, with `count_col`. To "
            "use the ages alone, set `length_col` to none."
        )


def _values(
    table: Table, names: Mapping[str, str], options: ReadOptions
) -> tuple[pd.DataFrame, dict[str, ColumnUse]]:
    """Age, length and count as checked numbers, with who is in a plus group; and their columns."""
    age = length = pd.Series(np.nan, table.cells.index)
    is_plus: pd.Series | bool = False
    count: pd.Series | float = 1.0
    uses = {}
    with table.noting_faults():
        if name := names.get("age"):
            bare, signed = without_signs(table.cells[name])
            age, uses["age"] = read_ages(table, name, bare, options.age_unit, bool(options.age_col))
            is_plus = signed | marked_by_a_column(table, name, age)
    with table.noting_faults():
        if name := names.get("length"):
            length, use = read_lengths(table, name, options.length_unit, are_larvae=age.max() < 1)
            uses = {"length": use, **uses}
    with table.noting_faults():
        if name := names.get("count"):
            count = counts.read_counts(table, name, length if length.count() else age)
            uses["count"] = ColumnUse("count", name, "fish", "its header")
    return pd.DataFrame({"age": age, "length": length, "count": count, "is_plus": is_plus}), uses


def _note_unstated_units(table: Table, uses: Mapping[str, ColumnUse]) -> None:
    for use in uses.values():
        start = f"{table.source} states no unit for {use.header!r}"
        if use.unit_from == ASSUMED:
            table.note("years-assumed", f"{start}, so years were assumed. See `age_unit`.")
        elif use.unit_from == NOT_STATED:
            table.note(
                "length-unit-unknown",
                f"{start}, so lengths stay in the file's unit, as do any that you type. Only "
                "formulas of absolute size, which are left out, need `length_unit`.",
            )


def _rows_to_keep(
    table: Table, values: pd.DataFrame, plus_ages: str
) -> tuple[np.ndarray, dict[str, int]]:
    """Which rows stay in the table, and how many others there are for each reason."""
    needed = "length" if values["length"].count() else "age"
    is_dropped = values["is_plus"] & (plus_ages == "drop" and needed == "length")
    if len(in_it := values[values["is_plus"]]) and needed == "length":
        table.caveats.append(plus_group_note(in_it["age"], in_it["count"], is_dropped.any()))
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
    says_simulated = labels(others.get("simulated", pd.Series(name="simulated"))).str.lower()
    return Fish(
        table=rows(keep),
        source=table.source,
        dropped=table.dropped | left_out,
        simulated=bool(says_simulated.isin(["true", "yes", "1"]).any()),
        read_from=read_from,
        columns=tuple(uses.values()),
        options=options,
        notes=tuple(table.caveats),
        plus_group=rows(is_plus & is_aged) if (is_plus & is_aged).any() else None,
        set_aside=rows(~keep & is_aged) if (~keep & is_aged).any() else None,
        length_unit=FILE_UNITS if read_from.get("unit") == FILE_UNITS else "cm",
    )
