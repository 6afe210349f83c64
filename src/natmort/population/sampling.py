"""A survey of a simulated population: which fish are caught, their lengths, and their ages."""

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from natmort.core import limits
from natmort.core.maths import Floats, Wholes
from natmort.core.options import with_options
from natmort.core.seeds import resolve_seed, stream
from natmort.errors import InputError, listing
from natmort.population.equations import lognormal_factor
from natmort.population.life_history import WIDEST_DEVIATE, check_gear_takes_fish, selectivity_at
from natmort.population.options import Survey
from natmort.population.simulation import PopulationRecord, checked_population
from natmort.tables.fish import Fish

# The standard normal deviates of length over which selection is integrated, 0.005 SD apart.
_DEVIATES = np.linspace(-WIDEST_DEVIATE, WIDEST_DEVIATE, 2401)
_DENSITY = np.exp(-(_DEVIATES**2) / 2) / np.sqrt(2 * np.pi)


@with_options
def survey(population: xr.Dataset, *, options: Survey) -> Fish:
    """Draw simulated fish, with ages and lengths, from one run of ``simulate_population``.

    Fish are caught at the start of the year, and do not deplete the population. The gear selects
    each by its own length, and so takes the faster growers of an age that is partly selected.

    Parameters
    ----------
    population : xarray.Dataset
        From ``simulate_population``, or a selection of its runs, years or ages.

    Returns
    -------
    Fish
        A row for each fish, with its age as read, its length in cm, and its year.

    Examples
    --------
    >>> sharks = nm.simulate_population(runs=1, seed=1)
    >>> nm.survey(sharks, n=300, last_years=5, seed=1).n_fish
    300
    """
    limits.FISH.check(options.n, "`n`")
    arrays = checked_population(population)
    numbers = _numbers_surveyed(arrays["numbers"], options)
    mean_length = arrays["length"].to_numpy()
    _check_values(numbers.to_numpy(), mean_length)

    # By age (down) and deviate (across): a length, and the share caught up to that length.
    lengths = length_at_deviate(mean_length[:, None], _DEVIATES, PopulationRecord.of(population))
    density = _DENSITY * selectivity_at(lengths, options.selectivity)
    caught_up_to = scipy.integrate.cumulative_trapezoid(density, _DEVIATES, initial=0)
    share_caught = caught_up_to[:, -1]
    check_gear_takes_fish(share_caught, mean_length)

    seed = resolve_seed(options.seed)
    run = numbers["run"].item()
    rng = stream(seed, f"survey of run {run}")
    year_index, age_index = _draw_cells(numbers.to_numpy() * share_caught, options.n, rng)
    length = _draw_lengths(age_index, lengths, caught_up_to, rng)
    true_age = numbers["age"].to_numpy()[age_index].astype(np.float64)
    columns = {
        "age": age_as_read(true_age, rng.standard_normal(options.n), options.ageing_cv),
        "length": length.round(9),  # as the reader does, so that saved fish read back the same
        "count": 1,
        "year": numbers["year"].to_numpy()[year_index],
    }
    table = pd.DataFrame(columns, index=range(1, options.n + 1))
    return Fish(table, f"a survey of simulated run {run} (seed {seed})", simulated=True)


def length_at_deviate(mean: Floats, z: Floats, scatter: PopulationRecord) -> Floats:
    """L + sd z, as in Equation 16; or L exp(s z - s^2 / 2), with s^2 = ln(1 + cv^2)."""
    if scatter.length_sd is not None:
        return mean + scatter.length_sd * z
    if scatter.length_cv is not None:
        return mean * lognormal_factor(z, np.sqrt(np.log1p(scatter.length_cv**2)))
    raise InputError("This population has lost its scatter of length. Simulate it again.")


def age_as_read(age: Floats, z: Floats, cv: float) -> Floats:
    """max(0, round(a (1 + cv z))), which is the error that a fit's ``ageing_cv`` allows for."""
    return np.maximum(0, np.round(age * (1 + cv * z)))


def _numbers_surveyed(numbers: xr.DataArray, options: Survey) -> xr.DataArray:
    """Numbers by year and age, in the last years of one run."""
    runs = numbers["run"].to_numpy().tolist()
    run = runs[0] if options.run is None else options.run
    if run not in runs:
        raise InputError(
            f"This population has no `run` {run}. Choose one of its runs: {listing(runs, 5)}."
        )
    if options.last_years > numbers.sizes["year"]:
        raise InputError(
            f"`last_years` is {options.last_years}, but the population has only "
            f"{numbers.sizes['year']}. Ask for fewer, or simulate more `years`."
        )
    return numbers.isel(run=runs.index(run), year=slice(-options.last_years, None))


def _check_values(numbers: Floats, length: Floats) -> None:
    is_finite = np.isfinite(numbers).all() and np.isfinite(length).all()
    if not is_finite or numbers.min() < 0 or length.min() <= 0:
        raise InputError(
            "This population has numbers or lengths that are missing or negative. Use it as it "
            "was made, or simulate it again."
        )


def _draw_cells(catchable: Floats, n: int, rng: np.random.Generator) -> tuple[Wholes, Wholes]:
    """The row and column of each of n fish, drawn in proportion to the numbers catchable."""
    if not catchable.any():
        raise InputError("No fish are alive to be caught in these years. Survey other years.")
    cell = rng.choice(catchable.size, n, p=(catchable / catchable.sum()).ravel())
    return np.divmod(cell, catchable.shape[1])


def _draw_lengths(
    age_index: Wholes, lengths: Floats, caught_up_to: Floats, rng: np.random.Generator
) -> Floats:
    """Each fish's length, by inverting the distribution of the lengths caught at its age."""
    quantile = rng.uniform(size=age_index.size)
    length = np.empty(age_index.size)
    for row in np.unique(age_index):
        is_this_age = age_index == row
        share = quantile[is_this_age] * caught_up_to[row, -1]
        length[is_this_age] = np.interp(share, caught_up_to[row], lengths[row])
    return length
