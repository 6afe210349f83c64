"""The result of a whole analysis."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from natmort._version import __version__
from natmort.core.from_r import for_r
from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance
from natmort.core.types import Fit
from natmort.errors import Caveat, Note, spell_settings
from natmort.growth.residuals import chains_of
from natmort.mortality.record import MortalityRecord
from natmort.results import printouts, sentences
from natmort.results.adult_m import AdultM
from natmort.results.estimation import Estimation
from natmort.results.spec import Spec
from natmort.results.tables import as_records, mortality_table, parameter_table, show
from natmort.tables.fish import Fish


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What ``run`` returns and ``load`` reads back.

    ``draws`` are the traits behind ``at_length`` and ``at_age``, draw for draw. Any function
    that takes draws takes the result itself, so new lengths or ages need no refit. ``naive`` is
    the fit that ignores the sampling design, if that was asked for. Each of the ``warnings`` is
    text, with a ``code`` and a ``setting``. So are the ``notes``, which say what natmort did.
    """

    spec: Spec
    fit: Fit | None
    draws: xr.Dataset
    at_length: xr.Dataset
    at_age: xr.Dataset
    warnings: tuple[Caveat, ...] = ()
    naive: Fit | None = None
    fish: Fish | None = None  # a loaded result does not have them
    folder: Path | None = None  # where it is stored, and so where its spec's paths start
    estimation: Estimation | None = None  # of typed values; a loaded result does not have it
    notes: tuple[Note, ...] = ()

    @property
    def provenance(self) -> Provenance:
        """What the result rests on."""
        return Provenance.of(self.at_age)

    @property
    def adult_m(self) -> pd.DataFrame:
        """The recommended adult M, each line of evidence for it, and this run's own adult M."""
        return for_r(AdultM.of(self.at_age).table())

    @property
    def converged(self) -> bool | None:
        """Whether the sampler converged. It is True if none ran, and None if that is unknown."""
        provenance = self.provenance
        nothing_was_sampled = provenance.draws_from == TYPED or provenance.prior_only
        if provenance.converged is None and nothing_was_sampled:
            return True
        return provenance.converged

    def as_dict(self) -> dict[str, object]:
        """The result as plain values, as ``natmort run --json`` prints it."""
        provenance = self.provenance
        record = MortalityRecord.of(self.at_age)
        return {
            "natmort_version": __version__,
            "converged": self.converged,
            "seed": self.spec.seed,
            "source": provenance.source,
            "n_fish": provenance.n_fish,
            "simulated": provenance.simulated,
            "prior_only": bool(provenance.prior_only),
            "age_clock": provenance.age_clock,
            "draws_from": provenance.draws_from,
            **record.model_dump(include={"estimator", "method_error", "scaling", "adult_check"}),
            "adult_m": as_records(self.adult_m),
            "recommended": [level.as_dict() for _, level in AdultM.of(self.at_age).levels],
            "growth": as_records(parameter_table(chains_of(self))),
            "m_at_age": as_records(mortality_table(self.at_age)),
            "m_at_length": as_records(mortality_table(self.at_length)),
            "warnings": [caveat.as_dict() for caveat in self.warnings],
            "notes": [note.as_dict() for note in self.notes],
        }

    def printout(self, spell: printouts.Spelling, with_tables: bool) -> str:
        """The answer and the notes; and then, if wanted, the traits and M at age."""
        answer = printouts.adult_lines(self.at_age, self.notes, spell)
        if not with_tables:
            return answer
        traits = printouts.traits(chains_of(self), self.provenance, self.fit is not None)
        return "\n\n".join(filter(None, [answer, traits, printouts.m_at_age(self.at_age)]))

    def __repr__(self) -> str:
        return self.printout(spell_settings, not AdultM.of(self.at_age).is_recommended)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What ``compare`` returns.

    ``table`` ranks the candidates, and ``fits`` holds them by name. ``by_model`` is M at age
    under each. ``at_length`` and ``at_age`` are M averaged over them by stacking weight.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    by_model: xr.Dataset
    at_length: xr.Dataset
    at_age: xr.Dataset
    warnings: tuple[Caveat, ...] = ()
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", for_r(self.table))

    @property
    def converged(self) -> bool:
        """Whether the best candidate converged."""
        return bool(self.table["converged"][0])

    def __repr__(self) -> str:
        return self.printout(spell_settings)

    def printout(self, spell: printouts.Spelling) -> str:
        lines = [
            printouts.adult_lines(self.at_age, self.notes, spell),
            "",
            show(self.table.drop(columns=["curve", "errors"])),
            "",
            "elpd_diff is how far a model falls behind the best, and dse is its standard error. K "
            "is von Bertalanffy's.",
            "",
            "M per year at age, averaged by weight, with 95% intervals",
            show(mortality_table(self.at_age)),
            "",
            *sentences.about_the_level(self.at_age),
            sentences.about_the_uncertainty(self.at_age),
        ]
        return "\n".join(lines)
