"""What the values of a column show it to be: counts of fish, serial numbers, or something else."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from natmort.tables.cells import loose_numbers
from natmort.tables.table import is_unnamed

LEAST_ROWS = 6  # that show a pattern
_CONVINCING_ROWS = 15  # that show one firmly enough to overrule a header such as Count
_SERIAL_SPREAD = 1.2  # serial numbers span little more than the number of rows
_MOSTLY_RISING = 0.85  # the share of rows at which a serial number goes up by 1
_OFTEN_RISING = 0.6  # the same, if it starts again in each small haul
_MOSTLY_IN_ORDER = 0.7  # the share of a tally's lengths that follow on in one direction
_NEARLY_ALL = 0.95
_LEAST_AGES = 4  # different ages that show a column to follow the age
_MOST_SETTINGS = 4  # different values in a column of settings, such as frequencies
_LEAST_SETTING = 10  # counts of fish by age and length nearly always include smaller ones
_SOUNDER_KHZ = {12, 18, 38, 50, 70, 120, 200, 333, 420}
_SHARED_BY_CLASSES = 0.1  # the least share of counts that recur within an age


def is_serial(head: pd.DataFrame, header: str) -> bool:
    """Whether a column numbers the rows: 1, 2, 3, perhaps starting again in each haul."""
    values = loose_numbers(head[header])
    if len(values) < LEAST_ROWS:
        return bool((values.diff()[1:] == 1).all())
    if values.is_unique and values.max() - values.min() < _SERIAL_SPREAD * len(values):
        return True
    rising = (values.diff()[1:] == 1).mean()
    return rising > _MOSTLY_RISING or (
        rising > _OFTEN_RISING and _rest(head, [header]).duplicated().any()
    )


def is_tally(head: pd.DataFrame, header: str, names: Mapping[str, str]) -> bool:
    """Whether the table has one row for each class of fish, in order, and a whole number in it."""
    values = loose_numbers(head[header]).dropna()
    if values.nunique() < 2 or ((values % 1 != 0) | (values < 0)).any():
        return False
    steps = loose_numbers(head[names["length"]]).diff().dropna().round(6)
    in_order = max((steps >= 0).mean(), (steps <= 0).mean()) >= _MOSTLY_IN_ORDER
    if not in_order or _rest(head, [header]).duplicated().any():
        return False
    if "age" not in names and steps.ne(0).all() and steps.value_counts(True).max() >= 0.5:
        return True  # evenly spaced length classes
    # Counts come again within a sample, where the numbers given to its fish do not.
    return bool(_rest(head, list(names.values())).duplicated().any())


def _rest(head: pd.DataFrame, without: list[str]) -> pd.DataFrame:
    """The other columns as text, but for R's row names, which would make every row distinct."""
    kept = [h for h in head if h not in without and not is_unnamed(h)]
    return head[kept].astype(str) if kept else pd.DataFrame({"none": np.zeros(len(head))})


def other_meaning(head: pd.DataFrame, header: str, names: Mapping[str, str]) -> str | None:
    """What a column plainly does, if that is not to count fish."""
    values = loose_numbers(head[header])
    if values.count() < _CONVINCING_ROWS:
        return None
    if "age" in names:
        gap = (values - loose_numbers(head[names["age"]])).dropna()
        follows_age = len(gap) >= _CONVINCING_ROWS and (gap.abs() <= 1).mean() > _NEARLY_ALL
        if follows_age and values.nunique() >= _LEAST_AGES:
            return "follows the age, as a count of rings does"
    if is_serial(head, header) and not is_tally(head, header, names):
        return "numbers the rows"
    is_frequency = header.lower().startswith(("freq", "fréq", "frec"))
    if is_frequency and set(values.dropna()) <= _SOUNDER_KHZ:
        return "holds the frequencies of an echo sounder, in kHz"
    return None


def is_like_a_setting(head: pd.DataFrame, header: str) -> bool:
    """Whether a column holds a few large values, again and again."""
    values = loose_numbers(head[header]).dropna()
    is_few = 1 < values.nunique() <= _MOST_SETTINGS
    return len(values) >= _CONVINCING_ROWS and is_few and values.min() >= _LEAST_SETTING


def recurs_within_an_age(head: pd.DataFrame, names: Mapping[str, str]) -> bool:
    """Whether rows differ only in length. Counts allow that, but one fish has one length an age."""
    return bool(_rest(head, [names["length"]]).duplicated().mean() > _SHARED_BY_CLASSES)
