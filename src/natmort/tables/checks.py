"""Tables that would give a confident, wrong M.

Reading stops at a mixture of species or of types of length, at ages that may be months or codes,
and at mean lengths. Lengths that are far from those of similar fish are named, and kept.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from natmort.ages.counts import AgeCounts
from natmort.ages.screening import possible_code
from natmort.errors import Caveat, InputError, listing
from natmort.tables.cells import Table, is_number
from natmort.tables.fish import Fish, quantile
from natmort.tables.headers import NAMES, joined_words, segments, word_set, words
from natmort.tables.labels import in_order, is_sex, is_year, labels
from natmort.tables.measurements import ASSUMED, UNITS_PER_YEAR, ask_for_age_unit

# Mixtures.
_SPECIES = word_set(
    """species spp sp especie especies espece art arten fischart tegund laji taxon validaphiaid
    validaphia aphiaid aphia speccode speciescode speciesid speciesname commonname scientificname
    spname spcode sppcode sciname latinname specie soort gatunek svspp faospecies speciesfao
    asfis asfiscode"""
)
_OF_SPECIES = word_set("species spp especie espece taxon itis tsn aphia worms")
# FAO's codes for some much-studied species. They show what a column holds, whatever its header.
_FAO_CODES = frozenset(
    """ALB ANE ANK BET BFT BLL BSS CAP COD DAB FLE GHL HAD HAL HER HKE HOM LEM LIN MAC MEG MON MUR
    MUT NOP PIL PLE POK POL REB REG SKJ SOL SPR SWO TUR WHB WHG YFT""".split()
)
_LENGTH_TYPES = word_set(
    """total totale tl lt gesamt stretched stl fork fl lf lh furcal horquilla fourche gabel gaffel
    standard sl ls estandar padrao precaudal pcl preanal anal pal pafl afl ljfl jaw efl mef meye eye
    dw disc cfl carapace mantle head"""
)
_TYPE_WORDS = word_set("type types kind tipo typ art measure measurement meas code cd method")
_FIRST_ROWS = 200  # rows that show what a column holds

# Ages that may not be years, and means.
_OLDEST_UNASKED = 100  # years. Few stocks pass it, but most samples in months do.
_TOO_OLD_FOR_SIZE = {20: 12, 60: 25}  # above each age, fish under the length in cm are improbable
_SAMPLE = 100_000  # rows that are enough to judge by
_LEAST_AGES = 4  # different ages that show a pattern
_MANY_AGES = 12
_MEAN = word_set("mean average avg median media moyenne mittlere promedio")
_SPREAD = word_set("sd se cv std stdev sem")

# An age of 0 that may mean not aged.
_GROWN_AGE = 2  # years
_MOST_LARGE_YOUNG = 0.2  # the share of fish aged 0 that may be as long as a typical grown one
_LEAST_LARGE_YOUNG = 3  # fish. Fewer are slips, which the error law allows for.

# Odd lengths.
_LENGTH_SLIP = 5  # times too long or too short: half of the step from cm to mm
_LEAST_OF_AN_AGE = 3  # fish that show the usual length at an age


def find_species(table: Table) -> dict[str, list[str]]:
    """Each column of species, with those that it holds. The one to choose from is first.

    One species may have two codes, so that is the column with the fewest, and names before numbers.
    """
    headers = [x for x in table.headers if _is_species(x)]
    headers = headers or [header for header in table.headers if _may_be_species(table, header)]
    held = [(header, kinds) for header in headers if (kinds := _kinds(table.cells[header]))]
    return dict(sorted(held, key=lambda item: (len(item[1]), is_number(item[1][0]))))


def check_one_species(table: Table, apart: Sequence[str] = ()) -> None:
    """Refuse a mixture, unless a column of species is among those kept ``apart``."""
    by_column = find_species(table)
    header, species = next(iter(by_column.items()), ("", []))
    if len(species) > 1 and not set(by_column) & set(apart):
        table.faults.append(
            f"{table.source} holds {len(species)} species in {header!r}: {listing(species, 20)}. "
            f'Choose one with `where` "{header}={species[0]}", or use natmort batch. If they are '
            "one stock, add `several_species`."
        )


def _kinds(cells: pd.Series) -> list[str]:
    return list({label.casefold(): label for label in in_order(labels(cells))}.values())


def _is_species(header: str) -> bool:
    return "".join(word for word in words(header) if word not in ("of", "fish", "de")) in _SPECIES


def _may_be_species(table: Table, header: str) -> bool:
    head = table.cells[header].head(_FIRST_ROWS).astype(str)
    is_named = _OF_SPECIES & set(words(header)) and head.nunique() <= len(head) / 2
    return bool(is_named) or len(_FAO_CODES & set(head)) > 1


def check_one_length_type(table: Table, used: pd.Series, apart: Sequence[str]) -> None:
    """Refuse lengths of several types among the ``used`` rows, unless they are kept ``apart``."""
    for header in [header for header in table.headers if header not in apart]:
        cells = table.cells[header]
        is_named = _pieces(header) & NAMES["length"] and _pieces(header) & _TYPE_WORDS
        if not is_named and not any(map(_is_a_type, cells.head(_FIRST_ROWS).unique())):
            continue
        said = in_order(labels(cells)[used.to_numpy()])
        types = {x.casefold() for x in said} - {"unknown", "u", "not recorded"}
        if len(types) > 1 and (is_named or all(map(_is_a_type, types))):
            table.faults.append(
                f"{table.source} holds {len(types)} types of length in {header!r}: "
                f'{listing(said)}. Choose one with `where` "{header}={said[0]}", or fit each with '
                "`by`. If they can be pooled, add `several_length_types`."
            )


def _is_a_type(cell: object) -> bool:
    return isinstance(cell, str) and bool(_pieces(cell) & _LENGTH_TYPES)


def _pieces(text: str) -> set[str]:
    """The words of some text such as Längenart or "fork length", if they are all about length."""
    known = NAMES["length"] | _LENGTH_TYPES | _TYPE_WORDS | {"of", "de", "n", "pre", "fin", "width"}
    return set(segments(joined_words(text), known) or ())


def check_ages_are_years(fish: Fish) -> None:
    """Stop if ages with no stated unit could well be months or days."""
    use = next(use for use in fish.columns if use.role == "age")
    rows = fish.every_row()
    ages = rows["age"].drop_duplicates().dropna()
    if use.unit_from != ASSUMED or ages.empty:
        return
    if ages.max() > _OLDEST_UNASKED:
        why = f"the oldest is {ages.max():g}, in row {ages.idxmax()}, which suits months"
        raise ask_for_age_unit(use.header, fish.source, why)
    if np.count_nonzero(ages) > 1 and (ages % 3 == 0).all():
        raise ask_for_age_unit(use.header, fish.source, "all are multiples of 3, as months may be")
    if fish.length_unit == "cm" and len(
        aged := rows.iloc[:: 1 + len(rows) // _SAMPLE, :3].dropna()
    ):
        old = quantile(aged["age"], aged["count"], 0.9)
        large = quantile(aged["length"], aged["count"], 0.98)
        if any(old > age and large < length for age, length in _TOO_OLD_FOR_SIZE.items()):
            why = f"fish of only {large:.3g} cm are as old as {old:g}"
            raise ask_for_age_unit(use.header, fish.source, why)


def refuse_means(fish: Fish) -> None:
    """A mean length at each age has none of the scatter of single fish."""
    aged = fish.table.head(_SAMPLE).dropna(subset="age")
    others = list(aged.columns[3:])
    says_mean = _MEAN & set(words(fish.read_from["length"])) and fish.options.length_col is None
    has_spread = any(_SPREAD & set(words(x)) and "age" not in words(x) for x in others)
    groups = [x for x in others if is_sex(x) or is_year(x) or "area" in words(x)]
    # Single fish could have one age each by chance, but not at many whole ages.
    is_of_many = has_spread or aged["count"].median() > 1
    is_by_age = aged["age"].nunique() >= (_LEAST_AGES if is_of_many else _MANY_AGES)
    is_by_age &= is_of_many or (aged["age"].drop_duplicates().diff() == 1).mean() > 0.8
    if fish.has_lengths and (
        says_mean or (is_by_age and not aged.duplicated(["age", *groups]).any())
    ):
        raise InputError(
            f"{fish.source} holds mean lengths at age, and growth needs single fish. Give those, "
            "or an age-length key. Or use its ages alone, with `length_col` none, and type the "
            "curve's Linf and K."
        )


def refuse_coded_ages(fish: Fish) -> None:
    """Stop at an age that could be real or a code, since the two give different answers."""
    aged = fish.every_row()[["age", "length", "count"]].dropna(subset="age")
    if aged.empty:
        return
    code = possible_code(AgeCounts.of(aged["age"], aged["count"], fish.plus_age_of(aged)))
    why = "far above the rest"
    if code is None and _has_grown_fish_aged_0(aged):
        code, why = 0, "though many are as long as grown fish"
    if code is None:
        return
    coded = aged[aged["age"] == code]
    unit = next((use.unit for use in fish.columns if use.role == "age"), "years")
    as_typed = f"{code * UNITS_PER_YEAR.get(unit, 1):g}"
    raise InputError(
        f"The age of {coded['count'].sum():,} fish in {fish.source} is {as_typed}, {why}; the "
        f"first is in row {coded.index[0]}. If that means not aged, add `missing` age={as_typed}. "
        "If it is real, add `trust_ages`."
    )


def _has_grown_fish_aged_0(aged: pd.DataFrame) -> bool:
    zeros = aged[aged["age"] == 0].dropna()
    if zeros.empty or (grown := aged[aged["age"] >= _GROWN_AGE].dropna()).empty:
        return False
    typical = quantile(grown["length"], grown["count"], 0.5)
    large = zeros["count"][zeros["length"] >= typical].sum()
    return large >= _LEAST_LARGE_YOUNG and large > _MOST_LARGE_YOUNG * zeros["count"].sum()


def find_odd_lengths(table: pd.DataFrame, source: str) -> Iterator[Caveat]:
    """Warn of lengths that are five times those of similar fish, or a fifth."""
    length = table["length"]
    age = table["age"].round()
    by_age = length.groupby(age)
    usual = by_age.median().where(by_age.size() >= _LEAST_OF_AN_AGE).ffill()
    ratio = length / age.map(usual)
    long = length.quantile(0.9, interpolation="lower")
    odd = (ratio > _LENGTH_SLIP) | (ratio < 1 / _LENGTH_SLIP) | (length > _LENGTH_SLIP * long)
    if odd.any():
        yield Caveat(
            "check-table",
            f"Some lengths in {source} are far from those of similar fish, as if in another unit: "
            f"{rows_and_values(length[odd])}. They were kept, so check them.",
        )


def rows_and_values(values: pd.Series) -> str:
    return listing((f"row {row} ({value:g})" for row, value in values.items()), 5)
