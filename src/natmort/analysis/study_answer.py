"""What a study of tags or telemetry found, in words and tables for the printout and the report."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from natmort._version import __version__
from natmort.analysis import printouts
from natmort.analysis.answer import BE_CAREFUL, Drawn, Headline, alerts
from natmort.analysis.tables import as_records, show
from natmort.core.digits import rate
from natmort.core.draws import groups_of
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.core.types import Fit
from natmort.tags.study import Estimate, StudyRecord, describe_tags, m_by_period, name_periods

FATES = {"harvested": "harvested fish", "let_go": "fish that were let go"}
_FISHING = ("F", "F_let_go")
_OFF_BY = 1.25  # the factor by which an exact reporting rate is varied, to show what rests on it
_ONLY_Z = (
    "Nothing here tells natural deaths from harvests, so there is no M. Z includes both, and "
    "emigration. If the searches find corpses, add `corpses_found`. If the fish carry reward tags, "
    "give `reporting`. If fates are known, call each death natural or harvested."
)
_CAUTIONS = {
    "tag returns": "M includes any emigration. It is too high if `reporting` or `tag_survival` is "
    "stated too high, or `shedding` too low, and the fit cannot show that.",
    "reports": "M is too high if `reporting` is stated too high, and the fit cannot show that. "
    "Fish that leave, or whose transmitters fail, count towards M.",
    "corpses": "M is too low if corpses pass as alive, or if predators carry tags away. Fish that "
    "leave, or whose transmitters fail, count towards F.",
    "known fates": "M is too high if it counts fish that died of the surgery. Enter each fish only "
    "once it has recovered.",
}


@dataclass(frozen=True, eq=False)
class StudyAnswer:
    """The fit of a study. Its sentences name settings in backticks."""

    fit: Fit

    @cached_property
    def posterior(self) -> xr.Dataset:
        return groups_of(self.fit)["posterior"]

    @cached_property
    def record(self) -> StudyRecord:
        return StudyRecord.of(self.posterior)

    @cached_property
    def provenance(self) -> Provenance:
        return Provenance.of(self.posterior)

    @cached_property
    def m(self) -> dict[str | None, xr.DataArray]:
        return m_by_period(self.posterior)

    @property
    def title(self) -> str:
        return f"{'M' if self.m else 'Total mortality, Z,'} from {self.record.method}"

    @property
    def headlines(self) -> list[Headline]:
        rates = {x: Estimate.of(y) for x, y in (self.m or {None: self.posterior["Z"]}).items()}
        return [
            Headline.write(
                period if len(rates) > 1 else None,
                Drawn(x.median, x.low, x.high, math.log(x.median), x.log_sd),
            )
            for period, x in rates.items()
        ]

    @property
    def basis(self) -> str:
        periods = self.record.periods
        years = name_periods([(periods[0][0], periods[-1][1])]) if periods else []
        text = f"It rests on {', '.join([describe_tags(self.posterior), *years])}."
        if not periods:
            return text
        returned = self.fit.observed_data["returned"].sum(["release_year", "year"]).to_series()
        counts = (f"{n:,} from {FATES[fate]}" for fate, n in returned.items())
        return f"{text} The returns were {' and '.join(counts)}."

    @property
    def cautions(self) -> list[str]:
        design = self.record.identified_by if self.record.method == "telemetry" else ["tag returns"]
        return [_CAUTIONS[name] for name in design] or [_ONLY_Z]

    def m_table(self) -> pd.DataFrame:
        rows = [(period, *Estimate.of(M)) for period, M in self.m.items()]
        return pd.DataFrame(rows, columns=["period", *Estimate._fields])

    def f_table(self) -> pd.DataFrame:
        """F by year, or for the whole of a study by telemetry."""
        draws = self.posterior[[name for name in _FISHING if name in self.posterior]]
        if not draws:
            return pd.DataFrame(columns=["rate", "median", "low", "high"])
        quantiles = draws.to_dataarray("rate").quantile([0.5, 0.025, 0.975], SAMPLE)
        table = quantiles.assign_coords(quantile=["median", "low", "high"]).to_dataset("quantile")
        return table.to_dataframe(["rate", *draws["F"].dims[2:]]).reset_index()

    # How M moves with the reporting rate

    @property
    def reporting_rates(self) -> list[float]:
        """The reporting rate that was fitted, and the limits that were stated, if M rests on it."""
        if "reporting" not in self.record.assumed or "corpses" in self.record.identified_by:
            return []
        low, stated, high = self.record.assumed["reporting"]
        if low == high:
            low, high = stated / _OFF_BY, min(stated * _OFF_BY, 1)
        fitted = float(np.median(self.posterior.get("reporting", stated)))
        return sorted({low, fitted, high})

    def m_at_reporting(self, reporting: list[float]) -> dict[str | None, xr.DataArray]:
        """Each period's draws of M, had the reporting rate been each of some values.

        The data fix Z, and F times that rate. So whatever F loses, M gains.
        """
        draws = self.posterior
        fishing = sum(draws[name] for name in _FISHING if name in draws)
        fitted = draws.get("reporting", self.record.assumed["reporting"][1])
        gain = fishing * (1 - fitted / xr.DataArray(reporting, {"rate": reporting}))
        if "year" not in gain.dims:
            return {period: (M + gain).clip(0) for period, M in self.m.items()}
        returned = self.fit.observed_data["returned"].sum(["fate", "release_year"]) + 0.5
        return {
            period: (M + gain.sel(year=slice(*years)).weighted(returned).mean("year")).clip(0)
            for (period, M), years in zip(self.m.items(), self.record.periods, strict=True)
        }

    def reporting_table(self) -> pd.DataFrame:
        rates = self.reporting_rates
        rows = [
            [f"M, {period}" if len(self.m) > 1 else "M would be"]
            + [rate(x) if x else "near 0" for x in np.median(M.transpose(..., "rate"), axis=(0, 1))]
            for period, M in self.m_at_reporting(rates).items()
        ]
        return pd.DataFrame(
            rows, columns=["With a reporting rate of", *(f"{x:.3g}" for x in rates)]
        )

    # The whole

    def printout(self, spell: printouts.Spelling) -> str:
        blocks = [
            [*alerts(self.provenance), *printouts.headlines(self.title, self.headlines)],
            printouts.wrapped(self.basis),
        ]
        if self.reporting_rates:
            table = self.reporting_table()
            blocks.append(printouts.aligned([list(table), *table.to_numpy().tolist()]))
        if self.m:
            fishing = self.f_table().query("rate == 'F'").drop(columns="rate")
            blocks.append(["F per year, with its 95% interval", show(fishing)])
        blocks.append(printouts.notes_lines(self.provenance.fit_notes, spell))
        blocks.append(printouts.listed(BE_CAREFUL, map(spell, self.cautions)))
        return printouts.joined(blocks)

    def as_dict(self) -> dict[str, object]:
        """The study as plain values, as ``--json`` prints it."""
        provenance = self.provenance
        Z = self.posterior.get("Z")
        return {
            "natmort_version": __version__,
            **provenance.model_dump(include={"converged", "seed", "source", "simulated"}),
            **self.record.model_dump(include={"method", "n_tags", "identified_by"}),
            "m": as_records(self.m_table()),
            "f": as_records(self.f_table()),
            "z": [] if Z is None else [Estimate.of(Z)._asdict()],
            "warnings": [caveat.as_dict() for caveat in provenance.warnings],
            "notes": [note.as_dict() for note in provenance.fit_notes],
        }
