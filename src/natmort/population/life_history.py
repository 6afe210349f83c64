"""A stock's length, weight, maturity, fecundity and M at each age."""

import math
from dataclasses import dataclass

import numpy as np

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.growth.curves.von_bertalanffy import von_bertalanffy
from natmort.population import equations
from natmort.population.options import Stock

WIDEST_DEVIATE = 6.0  # in SDs of length at age. Two fish in a billion would lie beyond
_RAREST_ADULT = 1e-6  # the survival of adults at which ages end, if no last age is given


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
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):  # checked below
        life = _up_to(stock.last_age or _last_age_reached(stock), stock)
    _check_finite(life)
    _check_lengths_positive(life, stock)
    if not life.fecundity.any():
        raise InputError(
            f"No fish has any young, at lengths up to {life.length[-1]:.3g} cm. Check "
            "`fecundity`, an intercept and a slope on length in cm, or `lw_a` and `lw_b`."
        )
    return life


def _up_to(last_age: int, stock: Stock) -> LifeHistory:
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
    life = _up_to(limits.AGE.most + 1, stock)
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
