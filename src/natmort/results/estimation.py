"""M from typed values alone: every estimator, their combination, and how to print them."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from natmort.errors import listing
from natmort.estimators.measured import figures
from natmort.mortality.combined_prior import with_prior
from natmort.mortality.combining import PriorRecord, combine
from natmort.mortality.longevity import with_tmax
from natmort.mortality.side_by_side import EstimatesRecord, side_by_side
from natmort.results.spec import Spec
from natmort.results.tables import mortality_table, show
from natmort.traits.published import typed_draws

_LOGNORMAL = ("median", "mean", "log_median", "log_sd", "cv")


@dataclass(frozen=True)
class Estimation:
    """``draws`` are the typed values, tmax among them, with the combined prior."""

    draws: xr.Dataset
    estimates: xr.Dataset
    prior: xr.Dataset

    @classmethod
    def of(cls, spec: Spec) -> "Estimation":
        seed = spec.seed or 0
        values = dict(spec.values or {})
        is_a_rule = spec.tmax in ("curve", "oldest")
        if spec.tmax is not None and not is_a_rule:
            values["tmax"] = spec.tmax
        draws = typed_draws(values, spec.correlations, seed)
        draws = with_tmax(draws, spec.tmax if is_a_rule else None, seed)
        measured = figures(spec.calibration)
        estimates = side_by_side(draws, spec.estimators, spec.taxon, measured, seed)
        prior = combine(estimates, method=spec.combine or "correlated", weights=spec.weights)
        is_chosen = bool(spec.estimators) or spec.combine == "mixture"
        return cls(with_prior(draws, prior, spec.taxon, measured, is_chosen), estimates, prior)

    def table(self) -> pd.DataFrame:
        table = mortality_table(self.estimates).rename(columns={"estimator": "id"})
        return table.assign(weight=table["id"].map(PriorRecord.of(self.prior).weights).round(3))

    def lognormal(self) -> dict[str, float]:
        low, high = self.prior["M"].quantile([0.025, 0.975]).values.tolist()
        return {name: float(self.prior[name]) for name in _LOGNORMAL} | {"low": low, "high": high}

    def as_dict(self) -> dict[str, object]:
        skipped = EstimatesRecord.of(self.estimates).skipped
        return {
            "estimates": self.table().fillna({"weight": 0.0}).to_dict("records"),
            "skipped": [{"id": name, "why": why} for name, why in skipped.items()],
            "combined": {**self.lognormal(), "method": PriorRecord.of(self.prior).method},
        }

    def __str__(self) -> str:
        record = PriorRecord.of(self.prior)
        by_reason: dict[str, list[str]] = {}
        for name, why in EstimatesRecord.of(self.estimates).skipped.items():
            by_reason.setdefault(why, []).append(name)
        lines = [
            "M per year, with 95% intervals. A blank weight is no part of the prior.",
            show(self.table().drop(columns="mean")),
            "",
            "Not run:" if by_reason else "",
            *(f"  {listing(names, 40)}: {why}" for why, names in by_reason.items()),
            "",
            "Combined prior ({method}): median {median:.4g}, 95% from {low:.4g} to {high:.4g}.\n"
            "As a lognormal: mean {mean:.4g}, log-median {log_median:.5g}, log-SD {log_sd:.3g}, "
            "CV {cv:.3g}.".format(method=record.method, **self.lognormal()),
        ]
        if record.assumed:
            lines.append(f"Correlations are assumed, not measured, for {listing(record.assumed)}.")
        return "\n".join(lines)
