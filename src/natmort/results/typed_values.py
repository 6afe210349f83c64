"""M from typed values alone: every estimator, their combination, and how to print them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from natmort.core.draws import recorded
from natmort.errors import listing
from natmort.mortality.longevity import with_tmax
from natmort.mortality.recipe import with_prior
from natmort.mortality.side_by_side import combine, estimate
from natmort.results.spec import Spec
from natmort.results.summaries import show, summary
from natmort.traits.published import published

LOGNORMAL = ("median", "mean", "log_median", "log_sd", "cv")


@dataclass(frozen=True)
class Estimation:
    draws: xr.Dataset
    estimates: xr.Dataset
    prior: xr.Dataset

    @classmethod
    def of(cls, spec: Spec) -> "Estimation":
        values = (spec.values or {}) | spec.pick(["tmax"]) if spec.tmax != "curve" else spec.values
        draws = published(correlations=spec.correlations, seed=spec.seed, **(values or {}))
        draws = with_tmax(draws, "curve" if spec.tmax == "curve" else None, False, 0)
        estimates = estimate(draws, **spec.pick(["estimators", "taxon", "calibration", "seed"]))
        prior = combine(estimates, method=spec.combine or "correlated", weights=spec.weights)
        chosen = bool(spec.estimators) or spec.combine == "mixture"
        return cls(with_prior(draws, prior, chosen), estimates, prior)

    def table(self) -> pd.DataFrame:
        table = summary(self.estimates).rename(columns={"estimator": "id"})
        return table.assign(weight=table["id"].map(recorded(self.prior, "weights")).round(3))

    def lognormal(self) -> dict[str, float]:
        low, high = self.prior["M"].quantile([0.025, 0.975]).values.tolist()
        return {name: float(self.prior[name]) for name in LOGNORMAL} | {"low": low, "high": high}

    def as_dict(self) -> dict[str, Any]:
        skipped = recorded(self.estimates, "skipped")
        return {
            "estimates": self.table().fillna({"weight": 0.0}).to_dict("records"),
            "skipped": [{"id": name, "why": why} for name, why in skipped.items()],
            "combined": self.lognormal() | {"method": self.prior.attrs["method"]},
        }

    def __str__(self) -> str:
        reasons: dict[str, list[str]] = {}
        for name, why in recorded(self.estimates, "skipped").items():
            reasons.setdefault(why, []).append(name)
        lines = ["M per year, with 95% intervals. A blank weight is no part of the prior."]
        lines += [show(self.table().drop(columns="mean")), "", "Not run:" if reasons else ""]
        lines += [f"  {listing(names, 40)}: {why}" for why, names in reasons.items()]
        lines += [
            "\nCombined prior ({method}): median {median:.4g}, 95% from {low:.4g} to {high:.4g}.\n"
            "As a lognormal: mean {mean:.4g}, log-median {log_median:.5g}, log-SD {log_sd:.3g}, "
            "CV {cv:.3g}.".format(**self.as_dict()["combined"])
        ]
        if assumed := recorded(self.prior, "assumed"):
            lines.append(f"Correlations are assumed, not measured, for {listing(assumed)}.")
        return "\n".join(lines)
