"""Numbers at age, carried forward a year at a time in every run at once."""

import numpy as np

from natmort.core.maths import Floats
from natmort.population import equations
from natmort.population.life_history import LifeHistory
from natmort.population.recruitment import Recruitment


def project(
    start: Floats, life: LifeHistory, recruitment: Recruitment, Z: Floats, noise: Floats
) -> Floats:
    """Numbers by run, year and age. ``noise`` multiplies recruits, by run and year after the first.

    Recruits were spawned as many years ago as they are old. Years before the first are taken to
    have been like it.
    """
    runs, later_years = noise.shape
    age_of_recruits = int(life.age[0])
    numbers = np.empty((runs, 1 + later_years, life.age.size))
    numbers[:, 0] = start
    for year in range(1, 1 + later_years):
        parents = numbers[:, max(year - age_of_recruits, 0)]
        output = equations.spawning_output(parents, life.maturity, life.fecundity)
        expected = equations.beverton_holt(output, recruitment.alpha, recruitment.beta)
        numbers[:, year, 0] = expected * noise[:, year - 1]
        numbers[:, year, 1:] = equations.survivors(numbers[:, year - 1], Z)
    return numbers
