"""Fish simulated from known growth."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.from_r import USE_A_LIST, in_r, takes_na
from natmort.core.maths import Floats
from natmort.core.seeds import resolve_seed, stream
from natmort.core.traits import TRAITS
from natmort.errors import InputError, checked, known_options, number, whole
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import ERROR_LAWS, Scatter
from natmort.growth.options import CurveOptions
from natmort.tables.fish import Fish
from natmort.tables.options import ReadOptions


@takes_na
@checked
def simulate(
    truth: Mapping[str, float],
    ages: Iterable[float],
    *,
    n: int | None = None,
    weights: Sequence[float] | Floats | None = None,
    curve: str = "vb",
    errors: str = "log-skew-t",
    spread: str = "length",
    reference_length: float | None = None,
    round_to: float | None = None,
    seed: int | None = None,
) -> Fish:
    """Simulate fish from known parameters, named as in a fit.

    There is one fish for each entry of ``ages``; or, with ``n``, that many fish whose ages are
    drawn from ``ages`` in proportion to ``weights``. ``round_to`` rounds lengths, in cm.
    ``reference_length`` is where s equals sigma under spread "length". By default it is the
    geometric mean of the curve over the fish.

    Examples
    --------
    >>> truth = {"Linf": 60, "K": 0.2, "t0": -0.5, "sigma": 0.1}
    >>> fish = nm.simulate(truth, range(1, 16), n=500, errors="lognormal", spread="constant")
    >>> fish.n_fish, fish.simulated
    (500, True)
    """
    model = CurveOptions(
        curve=curve, errors=errors, spread=spread, reference_length=reference_length
    )
    values = _checked_truth(truth, model)
    rng = stream(resolve_seed(seed), "simulated fish")
    age = _ages_of_fish(ages, n, weights, rng)
    expected = CURVES[model.curve].length(values, age)
    is_defined = (expected > 0) & (age > 0 if model.spread == "age" else age >= 0)
    if not age.size or not is_defined.all():
        raise InputError("Ages must lie above t0, and be 0 or more (above 0 for spread 'age').")

    law = ERROR_LAWS[model.errors]
    scatter = Scatter(law, model.spread, reference_length or np.exp(np.log(expected).mean()))
    length = scatter.length(values, expected, age, law.standard_draws(values, rng, age.shape))
    if round_to is not None:
        length = np.round(length / number("round_to", round_to, positive=True)) * round_to
    length = length.round(9)  # as the reader does, so that saved fish read back the same
    if (length <= 0).any():
        raise InputError(
            f"{int((length <= 0).sum())} simulated lengths are 0 or less. Use a smaller sigma, "
            "finer rounding or older fish."
        )
    table = pd.DataFrame({"age": age, "length": length, "count": 1}, index=range(1, age.size + 1))
    return Fish(table, "a simulation", simulated=True, options=ReadOptions(trust_ages=True))


def _checked_truth(truth: Mapping[str, float], model: CurveOptions) -> dict[str, float]:
    if not hasattr(truth, "keys"):
        raise InputError(f"truth must map each parameter to its value.{in_r(USE_A_LIST)}")
    names = [model.parameter_of(part) for part in model.parts]
    known_options("The truth of this model", truth, names)
    values = {name: number(name, truth.get(name)) for name in names}
    for name, value in values.items():
        if name in TRAITS and value <= TRAITS[name].above:
            raise InputError(f"{name} must be above {TRAITS[name].above:g}, not {value:g}.")
    return values


def _ages_of_fish(
    ages: Iterable[float],
    n: int | None,
    weights: Sequence[float] | Floats | None,
    rng: np.random.Generator,
) -> Floats:
    if isinstance(ages, range):  # before it is written out
        limits.FISH.check(len(ages[: 10**15]), "ages")
    age = np.asarray(list(ages), float)
    if n is None:
        if weights is not None:
            raise InputError("weights need n, the number of fish to draw.")
        return age
    n = whole("n", n)
    limits.FISH.check(n, "n")
    chance = np.ones_like(age) if weights is None else np.asarray(weights, float)
    if chance.shape != age.shape or not (chance >= 0).all() or not chance.sum() > 0:
        raise InputError("weights must hold one number of 0 or more for each age.")
    return rng.choice(age, n, p=chance / chance.sum())
