"""Simulate the bundled examples, from a stock whose M is known: python tools/example.py"""

from pathlib import Path

import numpy as np
import pandas as pd
import tagged_fish
from scipy import special

import natmort as nm

FOLDER = Path(__file__).parents[1] / "data" / "examples"
SEXES = {
    "F": {"Linf": 62, "K": 0.20, "M": 0.22, "seed": 1},
    "M": {"Linf": 52, "K": 0.26, "M": 0.27, "seed": 3},
}
STOCK = {"t0": -0.5, "tmat": 4, "steepness": 0.8, "F": 0.1, "selectivity": (30, 38), "runs": 1}
LENGTH_CV = 0.1
YEARS = np.arange(2015, 2025)


def surveyed(n: int, last_years: int) -> pd.DataFrame:
    """n fish of each sex, caught on their birthday by gear that takes all sizes alike."""
    samples = []
    for sex, own in SEXES.items():
        population = nm.simulate_population(**STOCK, **own)
        fish = nm.survey(population, n=n, last_years=last_years, seed=own["seed"])
        measured = fish.table[["age", "length"]].round().astype(int)
        samples.append(measured.rename(columns={"length": "length_cm"}).assign(sex=sex))
    return pd.concat(samples).sample(frac=1, random_state=1).reset_index(drop=True)


def mean_length(sex: pd.Series, age: pd.Series) -> pd.Series:
    Linf = sex.map(lambda name: SEXES[name]["Linf"])
    K = sex.map(lambda name: SEXES[name]["K"])
    return Linf * (1 - np.exp(-K * (age - STOCK["t0"])))


def grams(length: pd.Series) -> pd.Series:
    return 0.01 * length**3


def hauls(rng: np.random.Generator) -> pd.DataFrame:
    """Six hauls a year. Linf drifts over the years, and is lower in warm water."""
    fish = surveyed(n=900, last_years=len(YEARS))[["sex", "age"]]
    haul = rng.integers(6 * len(YEARS), size=len(fish))
    year = haul // 6
    temperature = rng.normal(12, 1.5, haul.max() + 1).round(1)[haul]
    drift = rng.normal(0, 0.02, len(YEARS)).cumsum()
    in_log_linf = (drift - drift.mean())[year] - 0.02 * (temperature - 12)
    length = mean_length(fish["sex"], fish["age"]) * rng.lognormal(in_log_linf, LENGTH_CV)
    share_mature = special.expit(np.log(19) * (fish["age"] - STOCK["tmat"]))
    columns = {
        "year": YEARS[year],
        "haul": haul + 1,
        "area": np.where(haul % 2, "north", "south"),
        "temperature": temperature,
        **fish,
        "length_cm": length.round().astype(int),
        "weight_g": (grams(length) * rng.lognormal(0, 0.08, len(fish))).round().astype(int),
        "mature": rng.binomial(1, share_mature),
    }
    return pd.DataFrame(columns).sort_values("haul", kind="stable")


def stratified(rng: np.random.Generator) -> pd.DataFrame:
    """10,000 fish measured from May to July, of which 8 are aged for each sex and cm."""
    fish = surveyed(n=5000, last_years=5)[["sex", "age"]]
    fish["month"] = rng.integers(5, 8, len(fish))
    true_age = fish["age"] + (fish["month"] - 0.5) / 12
    length = mean_length(fish["sex"], true_age) * rng.lognormal(0, LENGTH_CV, len(fish))
    fish["length_cm"] = length.round().astype(int)
    is_aged = fish.groupby(["sex", "length_cm"]).cumcount() < 8
    fish["age"] = fish["age"].where(is_aged).astype("Int64")
    return fish.groupby(list(fish), dropna=False).size().reset_index(name="count")


def weights_in_ices_format(survey: pd.DataFrame) -> str:
    """The mean weights of the survey at ages 1 to 8, of which the last is a plus group."""
    kg = survey["weight_g"].groupby([survey["year"], survey["age"].clip(upper=8)]).mean() / 1000
    head = f"Simulated stock weights, kg\n1 4\n{YEARS[0]} {YEARS[-1]}\n1 8\n1\n"
    rows = kg.unstack().to_csv(sep=" ", header=False, index=False, float_format="%.3f")
    return head + rows


def tagged(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Three studies of the same stock. Returns and telemetry pool the sexes."""
    rates = {"M": np.mean([own["M"] for own in SEXES.values()]), "F": STOCK["F"]}
    tags = tagged_fish.single_tags(rng, **rates, reported=0.6 * 0.95, shedding=0.05)
    growth = {
        x: tagged_fish.Growth("Linf", y["Linf"], y["K"], STOCK["t0"]) for x, y in SEXES.items()
    }
    return {
        "tag_returns.csv": tagged_fish.triangle(tagged_fish.long_table(tags)),
        "telemetry.csv": tagged_fish.histories(rng, **rates, p_dead=0.5, fish=150),
        "increments.csv": pd.concat(
            x.increments(rng, 125).assign(sex=sex) for sex, x in growth.items()
        ),
    }


def files() -> dict[str, str]:
    rng = np.random.default_rng(1)
    tables = {
        "fish.csv": surveyed(n=600, last_years=5),
        "survey.csv": hauls(rng),
        "stratified.csv": stratified(rng),
        **tagged(rng),
    }
    texts = {name: x.assign(simulated="yes").to_csv(index=False) for name, x in tables.items()}
    return texts | {"simulated_weights.dat": weights_in_ices_format(tables["survey.csv"])}


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text("\n".join(text.splitlines()) + "\n", newline="\n")
