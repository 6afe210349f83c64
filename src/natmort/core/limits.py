"""The largest size of each thing. Each is far above real use, and is checked before the work."""

from dataclasses import dataclass

from natmort.errors import InputError


@dataclass(frozen=True)
class Limit:
    """At most so many of something, and what to do instead."""

    most: int
    what: str
    cure: str

    def check(self, amount: float, asker: str) -> None:
        """Refuse an amount past the limit. ``asker`` names the setting or file that gives it."""
        if amount > self.most:
            shown = f"{amount:,.0f}" if amount < 1e15 else "far too many"
            raise InputError(
                f"{asker} comes to {shown} {self.what}, and natmort's limit is {self.most:,}. "
                f"{self.cure}"
            )


_SMALLER_TABLE = (
    "Split it by species or year, keep only the columns that you need, or use one row for each age "
    "and length, with a count."
)
TABLE_ROWS = Limit(5_000_000, "rows", _SMALLER_TABLE)
TABLE_COLUMNS = Limit(2_000, "columns", _SMALLER_TABLE)
TABLE_CELLS = Limit(100_000_000, "cells", _SMALLER_TABLE)
CHAINS = Limit(64, "chains", "Four are enough to judge convergence.")
STEPS = Limit(100_000, "steps in each chain", "A few thousand are ample.")
DRAWS = Limit(1_000_000, "draws in all", "Ten thousand fix an interval well.")
STORED_STEPS = Limit(
    100_000_000, "numbers from the sampler", "Ask for fewer draws, chains or groups."
)
POINTS = Limit(100_000, "points", "Use a wider step, or a shorter range.")
AGE = Limit(1_000, "years of age", "No fish lives so long: check the number and its unit.")
VALUES = Limit(
    100_000_000, "values (draws × groups × points)", "Ask for fewer draws, lengths or ages."
)
PER_FISH = Limit(
    50_000_000, "values (draws × fish)", "Ask for fewer `draws`, or rank models with compare."
)
GROUPS = Limit(200, "groups", "Choose a column of categories, or use natmort batch.")
STUDY_YEARS = Limit(100, "years of tagging", "Check the years, and `last_year`.")
LEVELS = Limit(5_000, "levels of a random effect", "Choose a column with fewer labels.")
STOCKS = Limit(5_000, "stocks", "Choose columns of categories, or split the file.")
FISH = Limit(5_000_000, "fish, one to a row", "Use fewer.")
COHORT = Limit(10**15, "fish in a cohort", "Use fewer.")
POPULATION = Limit(50_000_000, "numbers (runs × years × ages)", "Ask for fewer `runs` or `years`.")
SIMULATED_YEARS = Limit(10_000, "years in each run", "A few lifetimes are ample.")
TERMS = Limit(
    3_000_000,
    "terms in the likelihood",
    "Round the lengths and ages to what was measured, or fit fewer groups at a time.",
)
MODEL_AGES = Limit(500, "age classes", "Check the first and the last age.")
MODEL_BYTES = Limit(50_000_000, "bytes", "Check that it is the model's input file.")
MODEL_YEARS = Limit(500, "years", "Check the first and the last year.")
COVARIANCE = Limit(1_000, "rows of covariance (groups × ages)", "Choose one `group`, or use csv.")
EXPORTED_FILES = Limit(10_000, "files", "Ask for fewer `draws`, or use csv.")
EXPORTED_ROWS = Limit(5_000_000, "rows", "Ask for fewer `draws`, ages or years.")
EXPORTED_BYTES = Limit(1_000_000_000, "bytes", "Ask for fewer `draws`.")
