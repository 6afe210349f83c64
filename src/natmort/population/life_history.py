"""A stock's life history at each age, a gear's selectivity, and the stock's recruitment."""

import math
from dataclasses import dataclass

import numpy as np

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.errors import InputError, listing
from natmort.growth.curves.classical import von_bertalanffy
from natmort.population import equations
from natmort.population.options import Stock

WIDEST_DEVIATE = 6.0  # in SDs of length at age. Two fish in a billion would lie beyond
_RAREST_ADULT = 1e-6  # the survival of adults at which ages end, if no last age is given
_LEAST_SELECTION = 0.01  # a gear that takes less than this of every age is taken to be a slip


@dataclass(frozen=True)
class LifeHistory:
    """Each is by age. All are taken at the mean length, and hold for the year from that age."""

    age: Floats
    length: Floats
    weight: Floats
    maturity: Floats
    fecundity: Floats
    M: Floats

    def output_per_recruit(self, Z: Floats) -> float:
        """phi = the sum over ages of l P Phi: a recruit's lifetime output under mortality Z."""
        alive = equations.survivorship(Z)
        return float(equations.spawning_output(alive, self.maturity, self.fecundity))


def life_history(stock: Stock) -> LifeHistory:
    """Length, weight, maturity, fecundity and M at each age, checked to be possible."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):  # checked below
        life = _life_up_to(stock.last_age or _last_age_reached(stock), stock)
    _check_finite(life)
    _check_lengths_positive(life, stock)
    if not life.fecundity.any():
        raise InputError(
            f"No fish has any young, at lengths up to {life.length[-1]:.3g} cm. Check "
            "`fecundity`, an intercept and a slope on length in cm, or `lw_a` and `lw_b`."
        )
    return life


def _life_up_to(last_age: int, stock: Stock) -> LifeHistory:
    assert stock.Linf and stock.K and stock.tmat and stock.t0 is not None  # by Stock.check
    age = np.arange(stock.first_age, last_age + 1, dtype=np.float64)
    length = np.asarray(von_bertalanffy(age, stock.Linf, stock.K, stock.t0))
    weight = equations.weight_at_length(length, stock.lw_a, stock.lw_b)
    return LifeHistory(
        age=age,
        length=length,
        weight=weight,
        maturity=equations.share_mature(age, stock.tmat, stock.tmat_width),
        fecundity=equations.litter_size(length, *stock.fecundity) if stock.fecundity else weight,
        M=_mortality(age, length, stock),
    )


def _mortality(age: Floats, length: Floats, stock: Stock) -> Floats:
    """M at each age: the constant, or else m1 + m2 / L + m3 U."""
    if stock.M is not None:
        return np.full_like(age, stock.M)
    U = np.zeros_like(age)
    if stock.m3 and stock.bathtub_ages and stock.bathtub_rates:
        U = equations.bathtub(age, *stock.bathtub_ages, *stock.bathtub_rates)
    return equations.natural_mortality(length, U, stock.m1, stock.m2, stock.m3)


def _last_age_reached(stock: Stock) -> int:
    """The last age that one in a million reaches, unfished, from the first age of maturity."""
    assert stock.tmat  # by Stock.check
    first_adult_age = max(stock.first_age, math.ceil(stock.tmat))
    life = _life_up_to(limits.AGE.most + 1, stock)
    is_adult = life.age >= first_adult_age
    is_reached = equations.survivorship(life.M[is_adult]) >= _RAREST_ADULT
    if is_reached.all():
        raise InputError(
            f"M is so low that some fish outlive natmort's limit of {limits.AGE.most:,} years. "
            "Check that M is per year, or give `last_age`."
        )
    if is_reached.sum() == 1:
        raise InputError(
            f"M is {life.M[is_adult][0]:.3g} at age {first_adult_age}, so no adult lives a year. "
            "Check that M is a rate per year, and not a percentage."
        )
    return int(life.age[is_adult][is_reached][-1])


def _check_finite(life: LifeHistory) -> None:
    causes = {
        "weight": "Linf, `lw_a` and `lw_b`",
        "fecundity": "`fecundity`",
        "M": "`m2`, `bathtub_ages`, `bathtub_rates` and `last_age`",
    }
    for name, settings in causes.items():
        is_too_large = ~np.isfinite(getattr(life, name))
        if is_too_large.any():
            raise InputError(
                f"At age {life.age[is_too_large][0]:g}, {name} is too large to compute. "
                f"Check {settings}."
            )


def _check_lengths_positive(life: LifeHistory, stock: Stock) -> None:
    if stock.length_sd is not None and life.length[0] <= WIDEST_DEVIATE * stock.length_sd:
        raise InputError(
            f"Recruits average {life.length[0]:.3g} cm, so a `length_sd` of {stock.length_sd:.3g} "
            f"cm could make some shorter than 0. Keep it below "
            f"{life.length[0] / WIDEST_DEVIATE:.3g} cm, or give `length_cv`."
        )


def selectivity_at(length: Floats, gear: list[float] | None) -> Floats:
    """S(L): 1 with no gear, a rising logistic, or that times a falling one. It is not rescaled."""
    match gear:
        case None:
            return np.ones_like(length)
        case [rise_50, rise_95] if 0 < rise_50 < rise_95:
            return equations.logistic(length, rise_50, rise_95)
        case [rise_50, rise_95, fall_95, fall_50] if 0 < rise_50 < rise_95 <= fall_95 < fall_50:
            rising = equations.logistic(length, rise_50, rise_95)
            return rising * equations.logistic(length, fall_50, fall_95)
    raise InputError(
        f"`selectivity` cannot be [{listing(gear)}]. Give rising lengths in cm: two, at 50% and "
        "95% selection; or four for a dome, at 50%, 95%, and then 95% and 50% on the way down."
    )


def check_gear_takes_fish(selectivity: Floats, length: Floats) -> None:
    """Refuse a gear that misses every age. Both arrays are by age."""
    if selectivity.max() < _LEAST_SELECTION:
        raise InputError(
            f"This `selectivity` is under {_LEAST_SELECTION:.0%} at every age, where mean lengths "
            f"run from {length.min():.3g} to {length.max():.3g} cm. Give it as lengths in cm, "
            "within that range."
        )


@dataclass(frozen=True)
class Recruitment:
    """The constants of R = E / (alpha + beta E)."""

    alpha: float
    beta: float


def recruitment_curve(stock: Stock, life: LifeHistory) -> Recruitment:
    """The stock's Beverton-Holt curve, if the stock can replace itself when it is not fished."""
    unfished = life.output_per_recruit(life.M)
    if unfished == 0:
        raise InputError(
            "This population cannot replace itself, since no recruit lives to spawn. Check that M "
            "is a rate per year, and that `tmat` is in years."
        )
    if stock.steepness is not None:
        limits.COHORT.check(stock.R0, "R0")
        alpha = equations.alpha_from_steepness(stock.steepness, unfished)
        beta = equations.beta_from_steepness(stock.steepness, stock.R0)
        return Recruitment(alpha, beta)
    assert stock.alpha is not None and stock.beta is not None  # by Stock.check
    limits.COHORT.check(1 / stock.beta, "1 / `beta`")
    if unfished <= stock.alpha:
        raise InputError(
            "This population cannot replace itself, even unfished: a recruit's lifetime output is "
            f"{unfished:.3g}, and `alpha` says that a new one takes {stock.alpha:.3g}. Lower "
            "`alpha` or M, or give `steepness`."
        )
    return Recruitment(stock.alpha, stock.beta)


def equilibrium_numbers(life: LifeHistory, recruitment: Recruitment, Z: Floats) -> Floats:
    """N(a) = R l(a): the numbers at age that stay the same from year to year, with no noise."""
    per_recruit = life.output_per_recruit(Z)
    if per_recruit <= recruitment.alpha:
        unfished = life.output_per_recruit(life.M)
        raise InputError(
            "This population cannot replace itself at this F. Fishing leaves a recruit "
            f"{100 * per_recruit / unfished:.3g}% of its unfished output, and it needs over "
            f"{100 * recruitment.alpha / unfished:.3g}%. Lower F, move `selectivity` to longer "
            "fish, or raise `steepness`."
        )
    recruits = equations.equilibrium_recruits(per_recruit, recruitment.alpha, recruitment.beta)
    return recruits * equations.survivorship(Z)
