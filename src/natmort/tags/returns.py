"""M and F from the returns of tags over several years.

This is the instantaneous-rates form of Brownie's model (Hoenig et al. 1998), with fish that are
caught and let go without their tags (Jiang et al. 2007). In year j, a tag is lost at the rate::

    Z = M + shedding + f + g

where f is F in that year, and g is F_let_go. In the year of release both are multiplied by
``mixing``. With S the share of tags that last to the start of the year, and t their time at liberty
in it, the chance that a tag is returned from a harvested fish is::

    reporting · tag_survival · S · (1 - exp(-Z t)) · f / Z

The returns fix Z, and F times the first two factors. M is what is left, so it rests on those.
"""

import itertools

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.priors import Prior, choose_priors, lognormal
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, warn
from natmort.inference.model import CubeRoot
from natmort.tables.tag_returns import Returns
from natmort.tags.assumptions import ANY_RATE, limits_of
from natmort.tags.model import StudyModel
from natmort.tags.options import ReturnsOptions
from natmort.tags.study import StudyRecord, name_periods
from natmort.traits.typed_value import Value

_FISHING = {"harvested": "F", "let_go": "F_let_go"}
_LEVEL_OF_F = lognormal(0.25, 1.5)
_SD_BETWEEN_YEARS = 0.5  # of ln F, about its level
_PRIORS = {
    "M": ANY_RATE,
    "mixing": lognormal(1, 0.5),
    "overdispersion": lognormal(0.5, 1.25, low=0.005),  # near 0, its density is lost in rounding
}
_MOST_OVERDISPERSION = 3  # at which the returns' variance is four times that of chance
_MOST_DRAWS_EXPECTED = 250  # of each chain, for the plot of the fit


class ReturnsModel(StudyModel):
    """``chance`` is that of each fate, by year of release and of recapture."""

    def __init__(
        self, returns: Returns, assumed: dict[str, Value], options: ReturnsOptions
    ) -> None:
        self.observed = data = returns.data
        _check_share_returned(returns, assumed)
        years = data["year"].values
        periods = _split_into_periods(years, options.m_changes or [])
        rates = [_FISHING[fate] for fate in data["fate"].values]
        priors = choose_priors(_PRIORS | {f"{x}_level": _LEVEL_OF_F for x in rates}, options.priors)
        coords = {"year": years} | ({"period": name_periods(periods)} if periods[1:] else {})
        super().__init__(
            Provenance(source=returns.source, simulated=returns.simulated), priors, coords
        )

        M = self.builder.variable(
            "M", priors["M"], "period" if periods[1:] else None, transform=CubeRoot()
        )
        if periods[1:]:
            M = M[np.searchsorted([last for _, last in periods], years)]
        reported = self.assume("reporting", assumed["reporting"])
        reported *= self.assume("tag_survival", assumed["tag_survival"])
        shedding = self.assume("shedding", assumed["shedding"])
        fishing = pt.stack([self._add_fishing(name, reported) for name in rates])
        self.chance = reported * chance_of_recapture(
            data, M + shedding, fishing, self.variable("mixing")
        )
        self._add_returns(self.variable("overdispersion"))
        self.builder.has_curved_ridge = True  # M and F trade off, as reporting moves
        self.builder.finish()
        self.record = StudyRecord(
            method="tag returns",
            n_tags=int(data["released"].sum()),
            identified_by=("reports",),
            periods=periods,
            assumed=self.assumed,
        )

    def _add_fishing(self, name: str, reported: Tensor) -> Tensor:
        """Add a rate for each year, whose log is normal about a level.

        The sampler moves in ln(reported · F), which the returns fix directly.
        """
        level = self.variable(f"{name}_level")
        z = self.builder.variable(f"{name}_z", Prior("normal", (0, 1)), "year")
        self.builder.move(level, shift=-pt.log(reported))
        self.builder.move(z, -pt.log(reported * level) / _SD_BETWEEN_YEARS, 1 / _SD_BETWEEN_YEARS)
        return self.builder.derived(name, level * pt.exp(_SD_BETWEEN_YEARS * z), "year")

    def _add_returns(self, overdispersion: Tensor) -> None:
        """Each release of N tags is Dirichlet-multinomial, with concentration N / overdispersion.

        That multiplies the variance of its returns by about 1 + overdispersion.
        """
        released = self.observed["released"].values.astype(float)
        returned = self.observed["returned"].values.astype(float)
        concentration = released / overdispersion

        def log_rising_factorial(x: Tensor, n: np.ndarray) -> Tensor:
            return (pt.gammaln(x + n) - pt.gammaln(x)).sum()

        fate, release, year = np.nonzero(returned)  # an empty cell adds nothing
        never = 1 - self.chance.sum(axis=(0, 2))
        self.builder.add_log_density(
            "returns",
            log_rising_factorial(
                concentration[release] * self.chance[fate, release, year],
                returned[fate, release, year],
            )
            + log_rising_factorial(concentration * never, released - returned.sum(axis=(0, 2)))
            - log_rising_factorial(concentration, released),
        )

    def expected(self, posterior: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
        some = posterior.thin(draw=-(-posterior.sizes["draw"] // _MOST_DRAWS_EXPECTED))
        returned = self.observed["returned"]
        (chance,) = self.builder.evaluate([self.chance], some)
        expected = xr.DataArray(chance, returned.coords, (*SAMPLE, *returned.dims))
        return returned, expected * self.observed["released"]

    def check(self, posterior: xr.Dataset) -> None:
        super().check(posterior)
        if (excess := float(posterior["overdispersion"].median())) > _MOST_OVERDISPERSION:
            warn(
                "returns-scatter",
                f"The returns have {1 + excess:.0f} times the variance that chance would give "
                "them. The interval allows for that, but the model may be missing something. "
                "Look at the plot of the fit, and if M has changed, give `m_changes`.",
            )


def chance_of_recapture(
    data: xr.Dataset, other_losses: Tensor, fishing: Tensor, mixing: Tensor
) -> Tensor:
    """The chance that a tagged fish is caught, by fate, year of release and year of recapture.

    ``fishing`` is the rate of each fate in each year. ``other_losses`` is M plus shedding.
    """
    years = data["year"].values
    first = data["release_year"].values - years[0]  # the place of each release among the years
    since_release = np.arange(years.size) - first[:, None]

    # The year of release, of which fish may have spent different parts at liberty.
    first_fishing = mixing * fishing[:, first]
    first_Z = (other_losses + mixing * fishing.sum(axis=0))[first]
    time = data["at_liberty"].values
    first_survival = (data["share"].values * pt.exp(-first_Z[:, None] * time)).sum(axis=1)
    in_first_year = (1 - first_survival) * first_fishing / first_Z

    # Later years.
    Z = other_losses + fishing.sum(axis=0)
    Z_before = (Z * np.tri(years.size, k=-1)).sum(axis=1)  # summed over the earlier years
    next_year = np.minimum(first + 1, years.size - 1)
    Z_between = (Z_before - Z_before[next_year][:, None]) * (since_release > 0)
    survival = first_survival[:, None] * pt.exp(-Z_between) * (since_release > 0)
    later = survival * (-pt.expm1(-Z) * fishing / Z)[:, None, :]
    return later + in_first_year[:, :, None] * (since_release == 0)


def _split_into_periods(years: np.ndarray, changes: list[float]) -> tuple[tuple[int, int], ...]:
    for year in changes:
        if year not in years[1:]:
            raise InputError(
                f"`m_changes` cannot be {year:g}. Give the first year of each new period, from "
                f"{years[1]} to {years[-1]}."
            )
    starts = sorted({years[0], *changes, years[-1] + 1})
    return tuple((int(first), int(after) - 1) for first, after in itertools.pairwise(starts))


def _check_share_returned(returns: Returns, assumed: dict[str, Value]) -> None:
    """Even if every fish were caught, no more could come back than are reported."""
    share = float(returns.data["returned"].sum() / returns.data["released"].sum())
    most = limits_of(assumed["reporting"])[1] * limits_of(assumed["tag_survival"])[1]
    if share > most:
        raise InputError(
            f"{share:.0%} of the tags in {returns.source} were returned, but `reporting` and "
            f"`tag_survival` allow at most {most:.0%}, even if every fish was caught. Check them, "
            "and the numbers released."
        )
