"""The table that ``estimate`` sets under its answer: every formula, and their combined prior."""

from dataclasses import dataclass
from typing import Self

import pandas as pd
import xarray as xr

from natmort.analysis import printouts
from natmort.analysis.tables import mortality_table, show
from natmort.core.draws import each_group
from natmort.core.traits import SAMPLE
from natmort.errors import collect_warnings, listing
from natmort.estimators.catalogue import lookup
from natmort.estimators.measured import measured_errors
from natmort.estimators.taxa import parse_taxon
from natmort.mortality.building import complete_traits
from natmort.mortality.combined import CombinedPrior, pool_estimates
from natmort.mortality.estimates import Estimates, estimate_each
from natmort.mortality.options import MortalityOptions
from natmort.traits.life_history import Traits

_LOGNORMAL = ("median", "mean", "log_median", "log_sd", "cv")


@dataclass(frozen=True, eq=False)
class Formulas:
    """``for_other_taxa`` are the estimators that are not shown, as they are for other animals."""

    estimates: Estimates
    prior: CombinedPrior
    for_other_taxa: frozenset[str]
    calibrated_on: str | None

    @classmethod
    def evaluate(cls, traits: Traits, options: MortalityOptions) -> Self:
        """Any doubt about the prior is said where it is the answer, and not here."""
        measured = measured_errors(options.calibration)
        with collect_warnings(mute=True):
            estimates = estimate_each(complete_traits(traits, options), options, measured)
            prior = pool_estimates(estimates, None, options.combining_method, options.weights)
        taxon = parse_taxon(options.taxon, measured)
        tried = [*estimates.record.order, *estimates.record.skipped]
        unsuited = {
            x for x in tried if x not in prior.record.weights and not taxon.suits(lookup(x))
        }
        return cls(estimates, prior, frozenset(unsuited), measured.get("calibrated_on"))

    @property
    def shown(self) -> xr.Dataset:
        """The estimates that suit the taxon."""
        return self.estimates.dataset.drop_sel(estimator=list(self.for_other_taxa), errors="ignore")

    def table(self, estimates: xr.Dataset | None = None) -> pd.DataFrame:
        table = mortality_table(self.estimates.dataset if estimates is None else estimates)
        table = table.rename(columns={"estimator": "id"})
        return table.assign(weight=table["id"].map(self.prior.record.weights).round(3))

    def lognormals(self) -> pd.DataFrame:
        """The combined prior, in a row for each group."""
        rows = []
        for group, prior in each_group(self.prior.dataset):
            low, high = prior["M"].quantile([0.025, 0.975], SAMPLE).values.tolist()
            row = {name: float(prior[name]) for name in _LOGNORMAL} | {"low": low, "high": high}
            rows.append(row if group is None else {"group": group, **row})
        return pd.DataFrame(rows)

    def as_dict(self) -> dict[str, object]:
        """``combined`` is one object, or a list of them if there are groups."""
        combined = self.lognormals().assign(method=self.prior.record.method).to_dict("records")
        return {
            "estimates": self.table().fillna({"weight": 0.0}).to_dict("records"),
            "skipped": [{"id": x, "why": why} for x, why in self.estimates.record.skipped.items()],
            "combined": combined if "group" in combined[0] else combined[0],
        }

    def printout(self, spell: printouts.Spelling) -> str:
        title = (
            "Each estimator, per year, with 95% intervals. The weights are those of their combined "
            "prior, which is the answer when `combine` or `estimators` is given."
        )
        if assumed := self.prior.record.assumed:
            title += f" Correlations are assumed, not measured, for {listing(assumed)}."
        if self.calibrated_on:
            title += f" They use the calibration on {self.calibrated_on}."
        table = show(self.table(self.shown).drop(columns="mean"))
        return printouts.joined([[*printouts.wrapped(spell(title)), table], self._not_run()])

    def _not_run(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for name, why in self.estimates.record.skipped.items():
            if name not in self.for_other_taxa:
                by_reason.setdefault(why, []).append(name)
        lines = [f"  {listing(names, 40)}: {why}" for why, names in by_reason.items()]
        return ["Not run:", *lines] if lines else []
