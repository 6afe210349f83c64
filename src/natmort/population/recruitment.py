"""A stock's Beverton-Holt curve, and the equilibrium that it gives."""

from dataclasses import dataclass

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.errors import InputError
from natmort.population import equations
from natmort.population.life_history import LifeHistory
from natmort.population.options import Stock


@dataclass(frozen=True)
class Recruitment:
    """The constants of R = E / (alpha + beta E)."""

    alpha: float
    beta: float


def recruitment_of(stock: Stock, life: LifeHistory) -> Recruitment:
    """The stock's curve, if the stock can replace itself when it is not fished."""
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
