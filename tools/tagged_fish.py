"""Simulated studies of tagged fish, for the examples, the tests and the benchmarks.

Each fish is followed in continuous time, with none of natmort's code.
"""

import numpy as np
import pandas as pd

FIRST_YEAR = 2015


def single_tags(
    rng: np.random.Generator,
    M: float = 0.2,
    F: float | np.ndarray = 0.3,
    reported: float = 0.6,
    released: int = 1000,
    releases: int = 5,
    years: int = 6,
    shedding: float = 0.0,
    let_go: float = 0.0,
    mixing: float = 1.0,
    release_at: float | tuple[float, float] = 0.0,
) -> pd.DataFrame:
    """A row for each tag: the times of its release and any return, and whether it was let go.

    ``F`` may differ by year. ``let_go`` is the rate at which fish are let go without their tags.
    ``release_at`` is the time of year of the releases, or its range.
    """
    season = np.broadcast_to(release_at, 2)
    release = np.arange(releases).repeat(released) + rng.uniform(*season, releases * released)
    recapture = np.full(release.size, np.nan)
    was_let_go = np.zeros(release.size, bool)
    is_out = np.ones(release.size, bool)
    for year, harvest in enumerate(np.broadcast_to(F, years)):
        caught = (harvest + let_go) * np.where(release // 1 == year, mixing, 1)
        Z = M + shedding + caught
        time = np.maximum(release, year) + rng.exponential(1 / Z)
        ends = is_out & (release < year + 1) & (time < year + 1)
        is_returned = ends & (rng.random(Z.size) < reported * caught / Z)
        recapture[is_returned] = time[is_returned]
        was_let_go |= is_returned & (rng.random(Z.size) < let_go / (harvest + let_go))
        is_out &= ~ends
    times = {"release": FIRST_YEAR + release, "recapture": FIRST_YEAR + recapture}
    return pd.DataFrame(times | {"let_go": was_let_go})


def long_table(tags: pd.DataFrame, years: int = 6) -> pd.DataFrame:
    """Those tags, counted by their years of release and recapture."""
    rows = []
    for release_year, release in tags.groupby(tags["release"].astype(int)):
        for year in range(release_year, FIRST_YEAR + years):
            let_go = release["let_go"][release["recapture"] // 1 == year]
            rows.append((release_year, len(release), year, (~let_go).sum(), let_go.sum()))
    columns = ["release_year", "released", "recapture_year", "harvested", "let_go"]
    return pd.DataFrame(rows, columns=columns)


def triangle(long: pd.DataFrame) -> pd.DataFrame:
    wide = long.pivot_table("harvested", ["release_year", "released"], "recapture_year")
    return wide.astype("Int64").rename_axis(columns=None).reset_index()


def histories(
    rng: np.random.Generator,
    M: float = 0.2,
    F: float = 0.3,
    p: float = 0.8,
    p_dead: float = 0.0,
    reported: float = 0.0,
    fish: int = 100,
    quarters: int = 12,
) -> pd.DataFrame:
    """Fish that are all alive at a first search, and are then searched for each quarter."""
    rows = []
    for _ in range(fish):
        after_death = int(4 * rng.exponential(1 / (M + F))) + 1  # the first search that follows it
        letters = ["1", *np.where(rng.random(after_death - 1) < p, "1", "0")]
        if rng.random() < M / (M + F):
            letters += ["0"] * (rng.geometric(p_dead) - 1) + ["D"] if p_dead else []
        elif rng.random() < reported:
            letters.append("H")
        rows.append("".join(letters)[: quarters + 1].ljust(quarters + 1, "0"))
    return pd.DataFrame({"fish": np.arange(fish) + 1, "history": rows})


class Growth:
    """Fish that differ in their ``Linf`` for life, in their ``K``, or only in ``passing``."""

    def __init__(self, differences: str, Linf: float = 100, K: float = 0.2, t0: float = 0) -> None:
        self.differences, self.Linf, self.K, self.t0 = differences, Linf, K, t0

    def lengths(self, rng: np.random.Generator, age: np.ndarray, years: np.ndarray) -> np.ndarray:
        """Each fish's measured length at an age, and so many years later."""
        ages = np.array([age, age + years]) - self.t0
        first, fresh = rng.standard_normal((2, age.size))
        K = self.K * np.exp(0.2 * first) if self.differences == "K" else self.K
        kept = np.exp(-self.K * years) if self.differences == "passing" else 1.0
        score = np.array([first, kept * first + np.sqrt(1 - kept**2) * fresh])
        size = 1 + 0.1 * score * (self.differences != "K")
        return self.Linf * (size * -np.expm1(-K * ages) + rng.normal(0, 0.01, ages.shape))

    def increments(
        self, rng: np.random.Generator, n: int = 250, gear: str = "none"
    ) -> pd.DataFrame:
        """Ages at release are lognormal; or the ``gear`` takes "releases" of middling length from a
        population that declines with age; or it "also recaptures" no fish over about 3/4 of Linf.
        """
        pool = 40 * n
        if gear == "none":
            age = self.t0 + rng.lognormal(np.log(0.9 / self.K), 0.5, pool)
        else:
            age = self.t0 + 0.1 / self.K + rng.exponential(1 / (1.5 * self.K), pool)
        years = np.minimum(0.1 + rng.exponential(0.3 / self.K, pool), 1.2 / self.K)
        release, recapture = self.lengths(rng, age, years)
        chance = np.ones(pool)
        if gear != "none":
            chance *= np.exp(-0.5 * ((release / self.Linf - 0.55) / 0.15) ** 2)
        if gear == "also recaptures":
            chance /= 1 + np.exp((recapture / self.Linf - 0.75) / 0.03)
        columns = {"length_release_cm": release, "length_recapture_cm": recapture}
        table = pd.DataFrame(columns).round().astype(int).assign(years_at_liberty=years.round(3))
        return table[rng.random(pool) < chance].head(n).reset_index(drop=True)

    def aged_fish(self, rng: np.random.Generator, n: int = 100) -> pd.DataFrame:
        age = self.t0 + rng.uniform(0.15, 3, n) / self.K
        length = self.lengths(rng, age, np.zeros(n))[0]
        return pd.DataFrame({"age_years": age.round(2), "length_cm": length.round(1)})
