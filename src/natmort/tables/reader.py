"""From a table to fish."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from natmort.core.from_r import for_r
from natmort.core.signatures import with_options
from natmort.core.types import TableSource
from natmort.errors import InputError, listing, say
from natmort.tables import (
    columns,
    counts,
    datras,
    keys,
    missing,
    mixtures,
    plus_groups,
    slips,
    subsets,
)
from natmort.tables.cells import refuse
from natmort.tables.extras import remove_extras
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.tables.header_row import COMPLETE, Row
from natmort.tables.headers import Rank, rank
from natmort.tables.labels import labels
from natmort.tables.length_classes import use_middles
from natmort.tables.options import ReadOptions
from natmort.tables.repeats import with_each_fish_once
from natmort.tables.sources import load_table
from natmort.tables.table import Table
from natmort.tables.units import ASSUMED, ColumnUse, ages_in_years, lengths_in_cm
from natmort.tables.vocabulary import words

_CURE = "Correct it; or if it means not recorded, give it as `missing`."


@with_options
def read(data: TableSource, *, options: ReadOptions) -> Fish:
    """Read ages and lengths from a file or a data frame. They become years and cm.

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
    table_options = options
    formats: list[ColumnUse] = []
    if datras.is_datras(table.headers):
        table_options, formats = datras.standardise(table, options)
    elif options.age_col is None and keys.unfold(table):
        table_options = options.changed(count_col=options.count_col or "count")
    names = find_columns(table, table_options)
    not_data = dict(table.dropped)
    rows = len(table.cells) + sum(not_data.values())
    subsets.select(table, table_options.wanted())
    missing.blank_the_codes(table, options.missing_codes(), names)
    one_by_one = [name.strip() for names in apart for name in (names, *names.split(","))]
    kept_apart = [subsets.label_column(table.headers, name) or name for name in one_by_one]
    if not options.several_species:
        mixtures.check_one_species(table, kept_apart)

    values, uses, is_plus = _values(table, names, table_options)
    if not options.several_length_types:
        used = values[["length", "age"] if "age" in names else ["length"]].notna().all(axis=1)
        mixtures.check_one_length_type(table, used, kept_apart)
    keep, left_out = _rows_to_keep(table, values, is_plus, options.plus_ages)
    if "age" in names and (reasons := not_data | left_out):
        counted = listing(f"{count:,} with {why}" for why, count in reasons.items())
        table.note(
            "rows-left-out",
            f"Of the {rows:,} rows in {table.source}, a plain growth fit leaves out {counted}.",
        )
    if unaged := int((values["age"].isna() & keep).sum()):
        left_out["no age"] = unaged  # they stay in the table, for the fits that can use them

    if formats:  # the format's own columns were used, unless an option named others
        standard = {use.role: use for use in formats}
        plain = ("age", "length_cm", "count")
        uses = [standard.get(use.role, use) if use.header in plain else use for use in uses]
    fish = with_each_fish_once(
        _assemble(table, values, keep, is_plus, names, uses, left_out, options), kept_apart
    )
    caveats = (*fish.notes, *slips.doubts(fish))
    if not apart and not options.trust_ages:  # a mixture's parts are checked as each is fitted
        missing.refuse_coded_ages(fish)
    say(caveats)
    return dataclasses.replace(fish, table=for_r(fish.table), notes=caveats)


def header_score(options: ReadOptions, cells: Row) -> int:
    """How much a row of a file looks like the header of a table of fish."""
    if datras.is_datras(cells):
        return 4 * COMPLETE
    if keys.classes_of(cells):
        return 2 * COMPLETE
    lengths = [_rank(cell, "length", options.length_col) for cell in cells]
    ages = [_rank(cell, "age", options.age_col) for cell in cells]
    naming = sum(bool(length or age) for length, age in zip(lengths, ages, strict=True))
    if naming < 2 or not max(ages) or not max(lengths):
        may_be_ages_alone = max(ages) == Rank.PLAIN and options.length_col in (None, "none")
        return max(lengths) or int(may_be_ages_alone)
    both = max(lengths) + max(ages)
    # A row of fish such as "TL, 3, 40, 12" can pass for a key's header, so plain names beat that.
    return both + (3 * COMPLETE if both == 2 * Rank.PLAIN else COMPLETE)


def _rank(cell: str, role: str, name: str | None) -> int:
    if name is None:
        return rank(cell, role)
    said = words(cell)
    if said == words(name):
        return Rank.PLAIN
    is_top_tier = said == words(name)[: len(said)] and rank(cell, role)
    return Rank.FAINT if is_top_tier else Rank.NONE


def find_columns(table: Table, options: ReadOptions) -> dict[str, str]:
    """The headers of the length, the age and the count. Rows that are not data are removed."""
    names: dict[str, str] = {}
    for role, named in (("length", options.length_col), ("age", options.age_col)):
        if named != "none" and (header := columns.find(table, role, named, names.values())):
            names[role] = header
    if not names:
        raise InputError(
            f"Found no column of lengths or ages in {table.source}. Its columns are: "
            f"{listing(table.headers, 30)}. Name them with `length_col` and `age_col`."
        )
    remove_extras(table, list(names.values()))
    if "length" in names:
        use_middles(table, names["length"])
    # A tally runs through its classes in order. With no lengths, those are the ages.
    classes = names if "length" in names else {"length": names["age"]}
    if (count := counts.find_counts(table, options.count_col, classes)) is not None:
        names["count"] = count
    if "length" not in names and options.length_col is None:
        _refuse_unknown_numbers(table, names)
    return names


def _refuse_unknown_numbers(table: Table, names: Mapping[str, str]) -> None:
    """Ages are taken to stand alone only if nothing beside them could be a length or a count."""
    unknown = counts.unexplained_columns(table, names)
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
) -> tuple[pd.DataFrame, list[ColumnUse], pd.Series]:
    """Age, length and count as checked numbers; their columns; and who is in a plus group."""
    age = length = pd.Series(np.nan, table.cells.index)
    is_plus = pd.Series(False, table.cells.index)
    uses = []
    if "age" in names:
        name = names["age"]
        bare, signed = plus_groups.without_signs(table.cells[name])
        age, use = ages_in_years(table, name, bare, options.age_unit, options.age_col is not None)
        refuse(table.cells[name], age < 0, table.source, f"but an age cannot be negative. {_CURE}")
        is_plus = plus_groups.in_plus_group(table, name, age, signed)
        uses.append(use)

    if "length" in names:
        name = names["length"]
        length, use = lengths_in_cm(table, name, options.length_unit, are_larvae=age.max() < 1)
        problem = f"but a length must be above 0. {_CURE}"
        refuse(table.cells[name], length <= 0, table.source, problem)
        uses.insert(0, use)

    count: pd.Series | float = 1.0
    if "count" in names:
        count = counts.read_counts(table, names["count"], length if length.count() else age)
        uses.append(ColumnUse("count", names["count"], "fish", "its header"))
    return pd.DataFrame({"age": age, "length": length, "count": count}), uses, is_plus


def _rows_to_keep(
    table: Table, values: pd.DataFrame, is_plus: pd.Series, plus_ages: str
) -> tuple[np.ndarray, dict[str, int]]:
    """Which rows stay in the table, and how many others there are for each reason."""
    needed = "length" if values["length"].count() else "age"
    is_dropped = is_plus & (plus_ages == "drop" and needed == "length")
    if is_plus.any() and needed == "length":
        in_it = values[is_plus]
        table.caveats.append(
            plus_groups.plus_group_note(in_it["age"], in_it["count"], is_dropped.any())
        )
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
        raise InputError(f"{table.source} holds no fish with a length or an age.")
    return keep, {why: count for why, count in left_out.items() if count}


def _rows(
    table: Table, values: pd.DataFrame, keep: np.ndarray, names: Mapping[str, str]
) -> pd.DataFrame:
    others = table.cells.drop(columns=list(names.values()))
    others = others.rename(columns={name: f"{name}_other" for name in values})
    return pd.concat([values[keep].astype({"count": "int64"}), others[keep]], axis=1)


def _assemble(
    table: Table,
    values: pd.DataFrame,
    keep: np.ndarray,
    is_plus: pd.Series,
    names: Mapping[str, str],
    uses: list[ColumnUse],
    left_out: dict[str, int],
    options: ReadOptions,
) -> Fish:
    def aged_among(rows: np.ndarray) -> pd.DataFrame | None:
        rows = rows & (values["age"].notna() & (values["count"] > 0)).to_numpy()
        return _rows(table, values, rows, names) if rows.any() else None

    fish = _rows(table, values, keep, names)
    says_simulated = labels(fish["simulated"]).str.lower() if "simulated" in fish else pd.Series()
    read_from = dict(names)
    if "length" in names:
        unit = uses[0].unit if uses[0].unit_from != ASSUMED else "cm (assumed)"
        read_from["unit"] = unit if unit != datras.LENGTH_UNIT else "cm"
    return Fish(
        table=fish,
        source=table.source,
        dropped=table.dropped | left_out,
        simulated=bool(says_simulated.isin(["true", "yes", "1"]).any()),
        read_from=read_from,
        columns=tuple(uses),
        options=options,
        notes=tuple(table.caveats),
        plus_group=aged_among(is_plus.to_numpy()),
        set_aside=aged_among(~keep),
    )
