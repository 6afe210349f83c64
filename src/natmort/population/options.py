"""The options that describe a stock, how it is fished and simulated, and a survey of it."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar, Literal

from natmort.core import limits, options
from natmort.core.options import Options
from natmort.errors import InputError

option = partial(options.option, flag=False)  # since no command simulates a population

# Each pair holds two ways to describe one thing.
ALTERNATIVES = (
    (("length_cv",), ("length_sd",)),
    (("M",), ("m1", "m2", "m3", "bathtub_ages", "bathtub_rates")),
    (("steepness", "R0"), ("alpha", "beta")),
)
_PAIRS = ("fecundity", "bathtub_ages", "bathtub_rates")


class Stock(Options):
    heading: ClassVar[str] = "The stock"

    like: Literal["blue_shark"] | None = option(
        None, "Take whatever is not given from the blue shark."
    )
    Linf: float | None = option(None, "Asymptotic length, in cm.", gt=0)
    K: float | None = option(None, "The growth coefficient, per year.", gt=0)
    t0: float | None = option(None, "The age at a length of 0, in years.")
    length_cv: float = option(
        0.1, "The CV of lognormal lengths at one age, as a fraction.", ge=0, lt=1
    )
    length_sd: float | None = option(
        None, "The SD in cm of normal lengths at one age, in place of a CV.", ge=0
    )
    lw_a: float = option(0.01, "The a of W = a L^b, for g and cm.", gt=0)
    lw_b: float = option(3.0, "The b of W = a L^b.", gt=0)
    tmat: float | None = option(None, "The age at 50% mature, in years.", gt=0)
    tmat_width: float = option(1.0, "The years from 50% to 95% mature.", ge=0.001)
    fecundity: list[float] | None = option(
        None,
        "The intercept and slope of young per female on length in cm. Without them, a mature "
        "fish's output is its weight in g.",
    )
    M: float | None = option(None, "Natural mortality per year, at every age.", gt=0)
    m1: float = option(0.0, "The constant in M = m1 + m2 / L + m3 U, per year.", ge=0)
    m2: float = option(0.0, "The size of M's term in length, in cm per year.", ge=0)
    m3: float = option(0.0, "The size of M's bathtub U, per year.", ge=0)
    bathtub_ages: list[float] | None = option(
        None, "The ages d and g at which the bathtub's floor begins and ends."
    )
    bathtub_rates: list[float] | None = option(
        None, "The rates per year at which the bathtub falls, and rises again."
    )
    steepness: float | None = option(
        None, "The share of R0 that a fifth of the unfished output gives.", gt=0.2, le=1
    )
    R0: float = option(1e6, "Recruits a year with no fishing, given steepness.", ge=1)
    alpha: float | None = option(
        None, "In R = E / (alpha + beta E): output per recruit, uncrowded.", ge=0
    )
    beta: float | None = option(None, "One over the most recruits in a year.", gt=0)
    first_age: int = option(1, "The age of recruits.", ge=1)
    last_age: int | None = option(
        None,
        "No fish outlives this age. By default, it is the last that one adult in a million "
        "reaches with no fishing.",
        ge=2,
    )

    def check(self) -> None:
        self._check_rivals()
        self._check_complete()
        self._check_pairs()
        self._check_ages()
        self._check_mortality()
        self._check_reproduction()

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.m3 == 0:
            yield "bathtub_ages", "unless `m3` is above 0"
            yield "bathtub_rates", "unless `m3` is above 0"

    def _has_any(self, *names: str) -> bool:
        return any(name in self.given for name in names)

    def _check_rivals(self) -> None:
        for one_way, other_way in ALTERNATIVES:
            ones = [name for name in one_way if name in self.given]
            others = [name for name in other_way if name in self.given]
            if ones and others:
                raise InputError(
                    f"{ones[0]} and {others[0]} cannot go together. Give either "
                    f"{', '.join(one_way)}; or {', '.join(other_way)}."
                )

    def _check_complete(self) -> None:
        if self._has_any("R0") and self.steepness is None:
            raise InputError("R0 needs `steepness`. Give that too, or set the scale with `beta`.")
        missing = [name for name in ("Linf", "K", "t0", "tmat") if name not in self.given]
        if not self._has_any("M", "m1", "m2", "m3"):
            missing.append("M (or m1, m2, m3)")
        if not self._has_any("steepness", "alpha", "beta"):
            missing.append("steepness (or alpha and beta)")
        if missing:
            raise InputError(
                f"A stock of your own also needs {', '.join(missing)}. To change only some things "
                "about the blue shark, add like='blue_shark'."
            )

    def _check_pairs(self) -> None:
        for one, other in (("alpha", "beta"), ("lw_a", "lw_b")):
            if self._has_any(one) != self._has_any(other):
                raise InputError(f"`{one}` and `{other}` go together. Give both.")
        for name in _PAIRS:
            numbers = getattr(self, name)
            if numbers is not None and len(numbers) != 2:
                meaning = self.declared()[name].help
                raise InputError(f"`{name}` must be two numbers, not {len(numbers)}. {meaning}")

    def _check_ages(self) -> None:
        for name in ("first_age", "last_age", "tmat"):
            limits.AGE.check(getattr(self, name) or 0, f"`{name}`")
        if self.t0 is not None and self.t0 >= self.first_age:
            raise InputError(
                f"With t0 at {self.t0:g}, recruits of age {self.first_age} have no length. Give a "
                "`first_age` above t0."
            )
        if self.last_age is not None and self.last_age <= max(self.first_age, self.tmat or 0):
            raise InputError(
                f"`last_age`, {self.last_age}, must be above both `first_age` and `tmat`. Raise it."
            )

    def _check_mortality(self) -> None:
        if not (self.M or self.m1 or self.m2 or self.m3):
            raise InputError("M is 0 at every age. Make `m1`, `m2` or `m3` above 0.")
        if self.m3 and (self.bathtub_ages is None or self.bathtub_rates is None):
            raise InputError("`m3` needs the shape of U. Give `bathtub_ages` and `bathtub_rates`.")
        if self.bathtub_ages and not 0 <= self.bathtub_ages[0] <= self.bathtub_ages[1]:
            raise InputError("`bathtub_ages` must be 0 or more, with the younger age first.")
        if self.bathtub_rates and min(self.bathtub_rates) < 0:
            raise InputError("`bathtub_rates` must both be 0 or more: U supplies their signs.")

    def _check_reproduction(self) -> None:
        if self.alpha is not None and not self._has_any("fecundity", "lw_a"):
            raise InputError(
                "`alpha` depends on the unit of spawning output. Give `fecundity`, or `lw_a` and "
                "`lw_b`; or use `steepness`, which has no unit."
            )


class Fishing(Options):
    heading: ClassVar[str] = "The fishery"

    F: float = option(0.0, "Fishing mortality per year, at a selectivity of 1.", ge=0)
    selectivity: list[float] | None = option(
        None,
        "The lengths in cm at 50% and 95% selection. For a dome, add those at which it has fallen "
        "to 95% and 50%. Without them, all lengths are fished alike.",
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if "F" not in self.given:
            yield "selectivity", "without F"


class Runs(Options):
    heading: ClassVar[str] = "The runs"

    runs: int = option(1000, "How many times the population is simulated.", ge=1)
    years: int = option(100, "The years in each run, with the start.", ge=1)
    recruitment_sd: float = option(
        0.3, "The SD of ln recruitment about its curve. 0 is no noise.", ge=0, le=3
    )
    start: Literal["equilibrium", "unfished"] | list[float] = option(
        "equilibrium",
        "The first year: 'equilibrium' under F, 'unfished', or the numbers at each age.",
    )
    seed: int | None = option(None, "The same seed gives the same runs.", ge=0)


class SurveyDesign(Options):
    heading: ClassVar[str] = "The survey"

    n: int = option(1000, "How many fish are aged and measured, in all.", ge=1)
    last_years: int = option(1, "How many of its last years are pooled.", ge=1)
    selectivity: list[float] | None = option(
        None,
        "The survey gear's own: two lengths in cm, or four for a dome, as for the fishery. "
        "Without them, all lengths are caught alike.",
    )
    ageing_cv: float = option(0.0, "The CV of a reading of age, as a fraction.", ge=0, lt=1)
    seed: int | None = option(None, "The same seed gives the same fish.", ge=0)


class Survey(SurveyDesign):
    heading: ClassVar[str] = "The survey"

    run: int | None = option(None, "The run to sample, if not the first.", ge=0)


# The blue shark of Siegfried and Sansó (2009).
BLUE_SHARK: dict[str, float | list[float]] = {
    # Stated in the text.
    "length_sd": 5**0.5,  # a variance of 5
    "lw_a": 8.04e-4,  # 8.04e-7 for kg
    "tmat": 5.0,
    "bathtub_ages": [3.0, 15.0],
    # Recovered from the weights at ages 1 to 16 in its Table 2. The growth curve is also that of
    # Skomal and Natanson (2003) for females, in fork length.
    "Linf": 310.0,
    "K": 0.13,
    "t0": -1.77,
    "lw_b": 3.2319,
    # Ours. The text has the intercept, but the rest of Equation 18 is garbled.
    "fecundity": [-91.97, 0.6052],
    # Ours: the ages of Table 2.
    "first_age": 1,
    "last_age": 16,
    # Ours. Over those ages m1 + m2 / L averages the text's 0.2, and each term is about half of it.
    "m1": 0.1,
    "m2": 20.0,
    # Ours. The text says that Chen and Watanabe's M fits well throughout, so these bring M near
    # that column of Table 2: 0.43 at age 1, 0.17 at age 10, and 0.26 at age 16.
    "m3": 0.03,
    "bathtub_rates": [0.7, 1.0],
    # Ours. Half of the pups are female, and half of those reach age 1 when uncrowded.
    "alpha": 4.0,
    # Ours. It sets only the scale: at most a million recruits.
    "beta": 1e-6,
    # Ours: 5% are mature at age 4, and 95% at age 6.
    "tmat_width": 1.0,
}


def complete_stock(stated: Stock) -> Stock:
    """The stock to simulate. It borrows from the shark only if ``like`` asks, or nothing is stated.

    A thing that is stated in one way, such as a constant M, displaces the shark's other way.
    """
    if stated.given and stated.like is None:
        return stated.checked()
    displaced: set[str] = set()
    for one_way, other_way in ALTERNATIVES:
        if stated.given.keys() & one_way:
            displaced.update(other_way)
        if stated.given.keys() & other_way:
            displaced.update(one_way)
    borrowed = {name: value for name, value in BLUE_SHARK.items() if name not in displaced}
    return stated.changed(**borrowed | stated.given | {"like": "blue_shark"}).checked()
