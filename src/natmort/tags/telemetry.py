"""M from fish with transmitters: from their known fates, or from histories of searches.

Between two searches a fish survives with the chance s = exp(-Z t), and its deaths divide as M to F
(Hightower et al. 2001). At a search, a living fish is found with the chance p. One that died
naturally is found with the chance p_dead, then or at any later search. A harvest is reported, in
its own interval, with the chance ``reporting``.

Fish that just vanish give Z. Corpses or reports tell M from F, and with neither there is only Z.
"""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.priors import Prior, choose_priors, lognormal
from natmort.core.provenance import Provenance
from natmort.errors import InputError, note, warn
from natmort.tables.telemetry import ALIVE, CORPSE, HARVEST, NOT_FOLLOWED, Histories, KnownFates
from natmort.tags.assumptions import ANY_RATE
from natmort.tags.model import StudyModel
from natmort.tags.options import TelemetryOptions
from natmort.tags.study import StudyRecord
from natmort.traits.typed_value import Value

_ANY_CHANCE = Prior("logitnormal", (0.5, 1.5), 0, 1)
_M_AND_F = {"M": ANY_RATE, "F": ANY_RATE}
_Z_ALONE = {"Z": lognormal(0.5, 1.25)}
_POINTS_OF_SURVIVAL = 40  # at which the fit is set beside known fates


class KnownFatesModel(StudyModel):
    """For each cause of death, ln L = deaths · ln(rate) - rate · fish-years."""

    def __init__(self, fates: KnownFates, options: TelemetryOptions) -> None:
        self.observed = fates.data
        deaths = fates.data["fate"].to_series().value_counts()
        has_causes = options.corpses_found or bool({"natural", "harvested"} & set(deaths.index))
        priors = choose_priors(_M_AND_F if has_causes else _Z_ALONE, options.priors)
        super().__init__(Provenance(source=fates.source, simulated=fates.simulated), priors)
        dead = deaths.get("dead", 0) + deaths.get("natural", 0)
        by_rate = {"M": dead, "F": deaths.get("harvested", 0), "Z": dead}
        rates = {name: self.variable(name) for name in priors}
        Z = self.builder.derived("Z", sum(rates.values()))
        of_deaths = sum(float(by_rate[name]) * pt.log(rate) for name, rate in rates.items())
        self.builder.add_log_density("fates", of_deaths - Z * float(fates.data["years"].sum()))
        self.builder.finish()
        self.record = StudyRecord(
            method="telemetry",
            n_tags=fates.data.sizes["fish"],
            identified_by=("known fates",) if has_causes else (),
            assumed={},
        )

    def expected(self, posterior: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
        """Kaplan and Meier's estimate of survival, and exp(-Z t)."""
        years = self.observed["years"].values
        times, deaths = np.unique(years[self.observed["fate"] != "alive"], return_counts=True)
        at_risk = years.size - np.sort(years).searchsorted(times)
        survival = np.r_[1, np.cumprod(1 - deaths / at_risk)]
        axis = np.linspace(0, years.max(), _POINTS_OF_SURVIVAL)
        observed = xr.DataArray(survival[times.searchsorted(axis, "right")], {"years": axis})
        return observed, xr.ufuncs.exp(-posterior["Z"] * observed["years"])


class HistoriesModel(StudyModel):
    """A history is the searches up to the last that found its fish alive, and then an ending."""

    def __init__(
        self, histories: Histories, reporting: Value | None, options: TelemetryOptions
    ) -> None:
        design = {"corpses": options.corpses_found, "reports": reporting is not None}
        defaults = (_M_AND_F if any(design.values()) else _Z_ALONE) | {"p": _ANY_CHANCE}
        defaults |= {"p_dead": _ANY_CHANCE} if options.corpses_found else {}
        provenance = Provenance(source=histories.source, simulated=histories.simulated)
        super().__init__(provenance, choose_priors(defaults, options.priors))
        self._interval = histories.years_between
        self._letters = _keep_followed(histories)
        fish = _summarise(self._letters, _endings_to_use(self._letters, design, histories.source))
        self.observed = xr.Dataset({"history": ("fish", list(map("".join, self._letters)))})

        if any(design.values()):
            M, F = self.variable("M"), self.variable("F")
            self.builder.derived("Z", M + F)
        else:  # any division of Z is then alike
            M, F = self.variable("Z"), 0.0
        log_likelihood = history_log_likelihood(
            fish,
            M * self._interval,
            F * self._interval,
            self.variable("p"),
            self.variable("p_dead") if options.corpses_found else 0.0,
            0.0 if reporting is None else self.assume("reporting", reporting),
        )
        self.builder.add_log_density("histories", log_likelihood)
        self.builder.finish()
        self.record = StudyRecord(
            method="telemetry",
            n_tags=len(fish),
            identified_by=tuple(name for name, is_used in design.items() if is_used),
            assumed=self.assumed,
        )

    def expected(self, posterior: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
        """The share of fish that were found alive, by the time since their first search."""
        fish, search = np.nonzero(self._letters != NOT_FOLLOWED)
        since = search - (self._letters == ALIVE).argmax(axis=1)[fish]
        is_alive = pd.Series(self._letters[fish, search] == ALIVE)
        share = is_alive.groupby(since * self._interval).mean().iloc[1:]
        observed = xr.DataArray(share.rename_axis("years"))
        return observed, posterior["p"] * xr.ufuncs.exp(-posterior["Z"] * observed["years"])


def history_log_likelihood(
    fish: pd.DataFrame, M: Tensor, F: Tensor, p: Tensor, p_dead: Tensor, reporting: Tensor
) -> Tensor:
    """The log-likelihood of some histories, with M and F per interval.

    This is the forward recursion over the states alive, dead in place and gone. Its rates are
    constant, so its sums over the time of death are geometric series.
    """
    Z = M + F
    found, missed = float(fish["found"].sum()), float(fish["missed"].sum())
    while_alive = -Z * (found + missed) + found * pt.log(p) + missed * pt.log1p(-p)

    endings = fish[fish["after"] > 0].value_counts(["ending", "after"]).reset_index()
    k = endings["after"].to_numpy(float)  # searches from the last alive to the ending
    log_unseen = pt.log1p(-p) - Z  # that a fish survives an interval, and is not found
    dies = -pt.expm1(-Z)
    # It died naturally in one of k intervals, and was missed at every search before the kth.
    lies_dead = (
        dies
        * M
        / Z
        * _geometric_sum(log_unseen, pt.log1p(-pt.as_tensor(p_dead, dtype="float64")), k)
    )
    is_harvested = dies * F / Z
    vanishes = (
        pt.exp(k * log_unseen)
        + lies_dead * (1 - p_dead)
        + is_harvested * (1 - reporting) * _geometric_sum(log_unseen, np.float64(0), k)
    )
    ending = endings["ending"].to_numpy(str)
    chance = (
        vanishes * (ending == "")
        + lies_dead * p_dead * (ending == CORPSE)
        + is_harvested * reporting * (ending == HARVEST)
    )
    log_chance = pt.log(chance) + (k - 1) * log_unseen * (ending == HARVEST)
    return while_alive + (endings["count"].to_numpy(float) * log_chance).sum()


def _geometric_sum(log_a: Tensor, log_b: Tensor, k: np.ndarray) -> Tensor:
    """The sum of a^j · b^(k - 1 - j), over j from 0 to k - 1."""
    gap = -pt.abs(log_a - log_b)
    log_greater = (log_a + log_b - gap) / 2
    return pt.exp((k - 1) * log_greater) * pt.expm1(k * gap) / pt.expm1(gap)


def _keep_followed(histories: Histories) -> np.ndarray:
    letters = histories.letters
    is_entered = (letters == ALIVE).any(axis=1)
    if not ((letters != NOT_FOLLOWED).sum(axis=1) > 1).any():
        raise InputError(
            f"No fish of {histories.source} was found alive and then followed to another search."
        )
    if not is_entered.all():
        note(
            "rows-read",
            f"{(~is_entered).sum():,} of the {is_entered.size:,} fish in {histories.source} were "
            "never found alive while they could be followed, and were left out.",
        )
    return letters[is_entered]


def _endings_to_use(letters: np.ndarray, design: dict[str, bool], source: str) -> list[str]:
    """Corpses and reports count only under a stated design. Otherwise they are just not alive."""
    endings = {
        CORPSE: (design["corpses"], "found dead", "`corpses_found`"),
        HARVEST: (design["reports"], "reported as harvested", "`reporting`"),
    }
    for letter, (is_used, what, option) in endings.items():
        count = int((letters == letter).sum())
        if count and not is_used:
            note("rows-read", f"{count:,} fish were {what}, which counts only with {option}.")
        if is_used and not count:
            warn(
                "m-poorly-known",
                f"No fish of {source} was {what} ({letter}), though you gave {option}. If some "
                "were, mark them, or M will be wrong.",
            )
    return [letter for letter, (is_used, _, _) in endings.items() if is_used]


def _summarise(letters: np.ndarray, endings: list[str]) -> pd.DataFrame:
    """For each fish: the searches that ``found`` and ``missed`` it between its first and last time
    alive, its ``ending`` if it has one, and the searches ``after`` that last time.
    """
    search = np.arange(letters.shape[1])
    is_alive, is_ending = letters == ALIVE, np.isin(letters, endings)
    first, last = is_alive.argmax(axis=1), (search * is_alive).max(axis=1)
    has_ending = is_ending.any(axis=1)
    stop = np.where(
        has_ending, is_ending.argmax(axis=1), (search * (letters != NOT_FOLLOWED)).max(axis=1)
    )
    found = is_alive.sum(axis=1) - 1
    return pd.DataFrame(
        {
            "found": found,
            "missed": last - first - found,
            "after": stop - last,
            "ending": np.where(has_ending, letters[np.arange(len(letters)), stop], ""),
        }
    )
