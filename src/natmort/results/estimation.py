"""M from typed values alone: every estimator, their combination, and how to print them."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from natmort.core.draws import each_group
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.errors import collect_warnings, listing, name_of_group
from natmort.estimators.catalogue import COMBINED, lookup
from natmort.estimators.measured import figures
from natmort.estimators.taxa import parse_taxon
from natmort.mortality.combined_prior import check_calibration_counts, with_prior
from natmort.mortality.combining import PriorRecord, combine
from natmort.mortality.consistency import check_traits
from natmort.mortality.longevity import with_tmax
from natmort.mortality.side_by_side import EstimatesRecord, side_by_side
from natmort.results import printouts
from natmort.results.adult_m import Drawn
from natmort.results.answer import Headline
from natmort.results.sentences import about_the_model
from natmort.results.spec import Spec
from natmort.results.tables import mortality_table, show
from natmort.traits.published import no_traits, typed_draws
from natmort.traits.tmax import rule_in
from natmort.traits.weights_at_age import with_weights_at_age

_DRAWS_BY_YEAR = 2000  # which keep the files small
_LOGNORMAL = ("median", "mean", "log_median", "log_sd", "cv")


def typed_traits(spec: Spec) -> xr.Dataset:
    """Draws of a spec's typed values, with its tmax among them."""
    seed = spec.seed or 0
    values = dict(spec.values or {})
    is_a_rule = rule_in(spec.tmax) is not None
    if spec.tmax is not None and not is_a_rule:
        values["tmax"] = spec.tmax
    draws = no_traits() if spec.weights_at_age is None else no_traits(_DRAWS_BY_YEAR)
    if values:
        growth = {name: spec.given.get(name) for name in ("curve", "equivalent_k")}
        draws = typed_draws(values, spec.correlations, seed, draws.sizes["draw"], **growth)
    if spec.weights_at_age is not None:
        unit = str(spec.weight_unit)
        draws = with_weights_at_age(draws, spec.weights_at_age, unit, spec.ages, spec.smooth_years)
    return with_tmax(draws, spec.tmax if is_a_rule else None, seed, spec.point_curve)


@dataclass(frozen=True)
class Estimation:
    """``draws`` are the typed values, tmax among them, with the combined prior.

    ``for_other_taxa`` are the estimators that are not shown, since they were made for other
    animals. ``calibrated_on`` names the table of the user's own calibration.
    """

    draws: xr.Dataset
    estimates: xr.Dataset
    prior: xr.Dataset
    for_other_taxa: frozenset[str]
    calibrated_on: str | None

    @classmethod
    def of(cls, spec: Spec) -> "Estimation":
        draws = typed_traits(spec)
        check_traits(draws)
        measured = figures(spec.calibration)
        is_the_answer = COMBINED in (spec.estimator, spec.scale_to)
        with collect_warnings(mute=not is_the_answer):  # its doubts say nothing of another M
            estimates = side_by_side(draws, spec.estimators, spec.taxon, measured, spec.seed or 0)
            prior = combine(estimates, method=spec.combine or "correlated", weights=spec.weights)
            if spec.estimator not in measured.get("adjustments", ()):
                check_calibration_counts(prior, measured)
        is_chosen = bool(spec.estimators) or spec.combine == "mixture"
        draws = with_prior(draws, prior, spec.taxon, measured, is_chosen)

        with collect_warnings(mute=True):
            taxon = parse_taxon(spec.taxon, measured)
        tried = [*estimates["estimator"].values, *EstimatesRecord.of(estimates).skipped]
        wanted = [*(spec.estimators or ()), *PriorRecord.of(prior).weights]
        unsuited = {name for name in tried if name not in wanted and not taxon.suits(lookup(name))}
        return cls(draws, estimates, prior, frozenset(unsuited), measured.get("calibrated_on"))

    @property
    def shown(self) -> xr.Dataset:
        """The estimates that suit the taxon."""
        return self.estimates.drop_sel(estimator=list(self.for_other_taxa), errors="ignore")

    def table(self, estimates: xr.Dataset | None = None) -> pd.DataFrame:
        table = mortality_table(self.estimates if estimates is None else estimates)
        table = table.rename(columns={"estimator": "id"})
        return table.assign(weight=table["id"].map(PriorRecord.of(self.prior).weights).round(3))

    def lognormals(self) -> pd.DataFrame:
        """The combined prior, in a row for each group."""
        rows = []
        for group, prior in each_group(self.prior):
            low, high = prior["M"].quantile([0.025, 0.975], SAMPLE).values.tolist()
            row = {name: float(prior[name]) for name in _LOGNORMAL} | {"low": low, "high": high}
            rows.append(row if group is None else {"group": group, **row})
        return pd.DataFrame(rows)

    def headlines(self) -> list[Headline]:
        table = self.lognormals()
        groups = list(table.get("group", ()))
        return [
            Headline.of(
                name_of_group(row["group"], groups) if groups else None,
                Drawn(row["median"], row["low"], row["high"], row["log_sd"]),
                row["log_median"],
            )
            for row in table.to_dict("records")
        ]

    def as_dict(self) -> dict[str, object]:
        """``combined`` is one object, or a list of them if tmax was given by group."""
        skipped = EstimatesRecord.of(self.estimates).skipped
        method = PriorRecord.of(self.prior).method
        combined = self.lognormals().assign(method=method).to_dict("records")
        return {
            "estimates": self.table().fillna({"weight": 0.0}).to_dict("records"),
            "skipped": [{"id": name, "why": why} for name, why in skipped.items()],
            "combined": combined if "group" in self.prior.dims else combined[0],
        }

    def answer(self) -> str:
        """The combined prior, as the lead of a printout."""
        method = PriorRecord.of(self.prior).method
        return "\n".join(printouts.headlines(f"Combined M ({method})", self.headlines(), True))

    def formulas(self, spell: printouts.Spelling) -> str:
        """The table of every estimator, which goes below any answer."""
        title = (
            "Each estimator, per year, with 95% intervals. The weights are those of their combined "
            "prior, which `combine` makes the answer."
        )
        if assumed := PriorRecord.of(self.prior).assumed:
            title += f" Correlations are assumed, not measured, for {listing(assumed)}."
        if self.calibrated_on:
            title += f" They use the calibration on {self.calibrated_on}."
        title = " ".join([title, *about_the_model(Provenance.of(self.draws))])
        table = show(self.table(self.shown).drop(columns="mean"))
        return printouts.joined([[*printouts.wrapped(spell(title)), table], self._not_run()])

    def _not_run(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for name, why in EstimatesRecord.of(self.estimates).skipped.items():
            if name not in self.for_other_taxa:
                by_reason.setdefault(why, []).append(name)
        lines = [f"  {listing(names, 40)}: {why}" for why, names in by_reason.items()]
        return ["Not run:", *lines] if lines else []
