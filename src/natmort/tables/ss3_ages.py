"""Stock Synthesis's conditional age-at-length, as r4ss and nwfscSurvey write it.

Each row has nine columns, from the year to the sample size, and then the ages of the fish in the
length bins from Lbin_lo to Lbin_hi. A model of two sexes has the females' ages and then the males'.
"""

import re

import numpy as np
import pandas as pd

from natmort.errors import InputError
from natmort.tables.cells import Table, numbers, refuse
from natmort.tables.headers import joined_words
from natmort.tables.keys import stack_counts
from natmort.tables.rows import remove_extras

FORMAT = "SS3's format"
_FIELDS = ["year", "month", "fleet", "sex", "partition", "ageerr", "low", "high", "sample_size"]
_UNSEXED, _FEMALES, _MALES, _BOTH = range(4)


def unfold(table: Table, length_unit: str | None) -> None:
    """Turn the table into ages, lengths and counts. Each length is the middle of its bins."""
    start = [joined_words(x) for x in table.headers].index("lbinlo") - _FIELDS.index("low")
    fields, after = (
        table.headers[start : start + len(_FIELDS)],
        table.headers[start + len(_FIELDS) :],
    )
    ages = {x: age[1] for x in after if (age := re.match(r"[A-Za-z_]*(\d+)", x))}
    if start < 0 or not ages:
        raise InputError(
            f"{table.source} looks like SS3's conditional ages. It must have all nine columns "
            "from the year to the sample size, and then one for each age, such as f1 or a1."
        )
    remove_extras(table, fields[:1])
    rows = table.cells[fields].apply(numbers, source=table.source).set_axis(_FIELDS, axis=1)
    is_marginal = ~(rows["high"] - rows["low"]).between(
        0, (rows["low"].max() - rows["low"].min()) / 2
    )
    is_used = (rows[["year", "fleet", "low"]] > 0).all(axis=1) & ~is_marginal
    table.leave_out(~is_used.to_numpy(), "no one class of length, or a negative year or fleet")
    rows = rows[is_used]
    counts = table.cells[list(ages)].apply(numbers, source=table.source).fillna(0)
    counts.columns = pd.Index(ages.values())
    refuse(rows["sex"], ~rows["sex"].isin(range(4)), table.source, "but SS3's code is 0 to 3.")

    # SS3 ignores the half of a row that is not of its sex, which is often a copy of the other.
    is_male = counts.columns.duplicated()
    code = rows[["sex"]].to_numpy()
    is_of_its_sex = np.where(is_male, code >= _MALES, (code != _MALES) | ~is_male.any())
    counts = _as_numbers_of_fish(counts * is_of_its_sex, rows["sample_size"])
    rest = rows[["year", "month", "fleet"]].assign(Lbin_lo=_middles(rows, table, length_unit))
    first = rows["sex"].map({_UNSEXED: "", _FEMALES: "F", _MALES: "M", _BOTH: "F"})
    table.cells = pd.concat(
        stack_counts(rest.assign(sex=sex), counts.loc[:, half], "age")
        for sex, half in ((first, ~is_male), ("M", is_male))
    )
    for role, header, unit in (("age", "age", "years"), ("count", "count", "fish")):
        table.define(role, header, unit, FORMAT)
    table.define("length", "Lbin_lo", length_unit or "cm", FORMAT)
    table.note(
        "length-classes",
        f"{table.source} was read as SS3's conditional ages, with each length at its bin's middle.",
    )


def _as_numbers_of_fish(counts: pd.DataFrame, sample_size: pd.Series) -> pd.DataFrame:
    """SS3 takes only the proportions in a row, so they may be shares or percentages."""
    total = counts.sum(axis=1)
    are_percentages = (total.between(95, 105) & (total != sample_size)).mean() > 0.5
    if (counts % 1 == 0).all(axis=None) and not are_percentages:
        return counts
    scaled = counts.mul(sample_size / total, axis=0).fillna(0)
    return scaled.round().where((scaled - scaled.round()).abs() < 0.1, scaled)


def _middles(rows: pd.DataFrame, table: Table, length_unit: str | None) -> pd.Series:
    """Lbin_hi is the lower edge of the last bin, whose width only the other rows show."""
    edges = np.unique(rows[["low", "high"]])
    width = np.diff(edges).min(initial=np.inf)
    if not 1 < width < np.inf and (length_unit is None or width == np.inf):
        raise InputError(
            f"Lbin_lo in {table.source} may number the bins, and not give their lengths. If so, "
            "put the lengths in its place. If it holds lengths, state `length_unit`."
        )
    return (rows["low"] + rows["high"] + width) / 2
