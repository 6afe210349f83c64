"""The M that a model will use, beside the M that it had; and the check that it is as intended."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from natmort.core.maths import Floats
from natmort.errors import InputError

_TOLERANCE = 1e-4  # relative. Files have six or seven figures


class ModelM(NamedTuple):
    """M by fish and age class, in the model's unit of time. ``fish`` are sexes, groups or the like.

    ``ages`` is a name, such as "adult M", where there is one M. ``before`` is None if the model's
    own M is not known. ``named_ages`` are those that the user's options speak of.
    """

    fish: Sequence[str]
    ages: range | str
    after: Floats
    before: Floats | None
    unit: str
    named_ages: list[float]

    def table(self) -> pd.DataFrame:
        """A row for each fish and age."""
        ages = [np.nan] if isinstance(self.ages, str) else self.ages
        index = pd.MultiIndex.from_product([self.fish, ages], names=["fish", "age"])
        before = np.nan if self.before is None else self.before.ravel()
        return pd.DataFrame({"M_before": before, "M": self.after.ravel()}, index).reset_index()


def require_as_intended(name: str, what: str, read_back: Floats, intended: Floats) -> None:
    """Refuse an edited copy that does not give the program the values that were meant."""
    read_back, intended = np.broadcast_arrays(read_back, intended)
    differs = ~np.isclose(read_back, intended, rtol=_TOLERANCE, atol=0)
    if differs.any():
        raise InputError(
            f"The edited copy of {name} was read back, and would give {what} as "
            f"{read_back[differs][0]:.4g} where {intended[differs][0]:.4g} was meant. Nothing was "
            "written. Export fragments instead, by leaving out `into`."
        )
