"""What is true of a simulated population, and what an analyst of it is told."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgeCounts, AgesRecord, SampleAges
from natmort.core.draws import as_draws
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.population.equations import survivorship
from natmort.population.simulation import PopulationRecord
from natmort.tables.fish import Fish

_TRAITS = ("Linf", "K", "t0", "tmat", "lw_a", "lw_b")
# Ours. A stock's ages may run on until one adult in a million is left, and ages at which hardly
# any fish is alive would then decide the score.
_RAREST_ADULT_SCORED = 1e-3


@dataclass(frozen=True)
class Truth:
    """A stock's traits, its M at the ages to be scored, and its adult M."""

    traits: dict[str, float]
    M: xr.DataArray
    adult_m: float

    @property
    def age(self) -> xr.DataArray:
        return self.M["age"].astype(float)

    def as_draws(self, n: int) -> xr.Dataset:
        """The true traits, as n draws that are all the same."""
        same = {name: (SAMPLE, np.full((1, n), value)) for name, value in self.traits.items()}
        draws = as_draws(xr.Dataset(same, {"chain": [0], "draw": np.arange(n)}))
        return Provenance(simulated=True, curve="vb", age_clock="true").onto(draws)


def truth_of(population: xr.Dataset) -> Truth:
    settings = PopulationRecord.of(population).settings
    traits = {name: np.asarray(settings[name], float).item() for name in _TRAITS}
    M = population["true_M"].reset_coords(drop=True)
    alive = M.copy(data=survivorship(M.to_numpy()))
    alive_at_maturity = alive.where(alive["age"] >= traits["tmat"]).max()
    is_scored = (alive >= _RAREST_ADULT_SCORED * alive_at_maturity).to_numpy()
    return Truth(traits, M[is_scored], float(population["true_adult_M"]))


def with_ages_of(fish: Fish, draws: xr.Dataset) -> xr.Dataset:
    """The draws, with the record of a survey's ages that a growth fit would carry."""
    ages = AgeCounts.of(fish.table["age"], fish.table["count"])
    draws = Provenance(oldest_age=ages.oldest).onto(draws)
    return AgesRecord(sample_ages=SampleAges(by_group={ALL_FISH: ages})).onto(draws)
