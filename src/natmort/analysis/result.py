"""The result of an analysis, and of a comparison."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from natmort._version import __version__
from natmort.analysis import printouts
from natmort.analysis.answer import Answer
from natmort.analysis.formulas import Formulas
from natmort.analysis.old_and_new import OldAndNew
from natmort.analysis.spec import Chosen, Spec
from natmort.analysis.tables import as_records, mortality_table, parameter_table, show
from natmort.core.from_r import for_r
from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance
from natmort.core.types import Fit
from natmort.errors import Caveat, InputError, Note, spell_settings
from natmort.growth.residuals import chains_of
from natmort.mortality.schedule import Schedule
from natmort.tables.fish import Fish
from natmort.traits.life_history import Traits


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What ``run`` and ``recommend`` return, and ``load`` reads back.

    Any function that takes draws takes the result itself, so new lengths or ages need no refit.

    Attributes
    ----------
    spec, chosen
        What the user stated, and what natmort chose for the rest.
    fit, naive
        The fit of growth, if there was one; and that which ignores the design, if it was asked for.
    draws
        The traits behind M, draw for draw.
    schedule
        M as a function of age or length.
    at_length, at_age
        Its values, as datasets.
    warnings, notes
        What needs care, and what natmort did. Each is text, with a ``code`` and a ``setting``.
    fish
        The fish as they were read. A loaded result does not have them.
    assessment
        The M of the user's assessment, by its fish, any years and age class.
    """

    spec: Spec
    chosen: Chosen
    fit: Fit | None
    draws: xr.Dataset
    schedule: Schedule
    at_length: xr.Dataset
    at_age: xr.Dataset
    warnings: tuple[Caveat, ...] = ()
    notes: tuple[Note, ...] = ()
    naive: Fit | None = None
    fish: Fish | None = None
    lists_formulas: bool = False  # whether its files and printout set every formula beside its M
    assessment: xr.DataArray | None = None

    @property
    def provenance(self) -> Provenance:
        """What the result rests on."""
        traits = self.schedule.traits
        known = {"seed": self.schedule.error.seed, "draws_from": traits.provenance.draws_from}
        return traits.provenance.model_copy(update=known)

    @cached_property
    def answer(self) -> Answer:
        schedule = self.schedule
        old = None if self.assessment is None else OldAndNew(self.assessment, schedule)
        ages = schedule.traits.sample_ages
        return Answer(self.at_age, schedule.record, self.provenance, ages, old)

    @property
    def old_and_new(self) -> pd.DataFrame | None:
        """The assessment's M beside the new one, for each of its age classes and any years."""
        if (both := self.answer.old_and_new) is None:
            return None
        return for_r(both.by_age if both.by_year is None else both.by_year)

    @property
    def adult_m(self) -> pd.DataFrame:
        """The recommended adult M, each line of evidence for it, and this run's own adult M."""
        return for_r(self.answer.table())

    @cached_property
    def formulas(self) -> Formulas | None:
        """Every formula, if they were asked for and any can run."""
        if not self.lists_formulas:
            return None
        options = self.schedule.options.changed(calibration=self.spec.calibration)
        try:
            return Formulas.evaluate(Traits.read(self.draws), options)
        except InputError:
            return None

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
        return {
            "natmort_version": __version__,
            "converged": self.converged,
            "seed": provenance.seed,
            "source": provenance.source,
            "n_fish": provenance.n_fish,
            "simulated": provenance.simulated,
            "prior_only": bool(provenance.prior_only),
            "age_clock": provenance.age_clock,
            "draws_from": provenance.draws_from,
            **self.schedule.record.model_dump(include={"estimator", "method_error", "scaling"}),
            "adult_m": as_records(self.adult_m),
            "recommended": [level.as_dict() for _, level in self.answer.levels],
            "growth": as_records(parameter_table(chains_of(self))),
            "m_at_age": as_records(mortality_table(self.at_age)),
            "m_at_length": as_records(mortality_table(self.at_length)),
            **({} if self.assessment is None else {"old_and_new": as_records(self.old_and_new)}),
            "warnings": [caveat.as_dict() for caveat in self.warnings],
            "notes": [note.as_dict() for note in self.notes],
        }

    def printout(self, spell: printouts.Spelling, with_tables: bool) -> str:
        """The answer and the notes; and then, if wanted, the traits and M at age."""
        answer = printouts.adult_m(self.answer, self.notes, spell)
        if not with_tables and self.answer.headlines:
            return answer
        chains = chains_of(self)
        fitted = self.provenance.model_copy(update={"effects": Provenance.of(chains).effects})
        traits = printouts.traits(chains, fitted, self.fit is not None)
        return "\n\n".join(filter(None, [answer, traits, printouts.m_at_age(self.answer)]))

    def __repr__(self) -> str:
        return self.printout(spell_settings, with_tables=not self.answer.is_recommended)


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

    @cached_property
    def answer(self) -> Answer:
        return Answer.read(self.at_age)

    @property
    def converged(self) -> bool:
        """Whether the best candidate converged, and so did the one with the most weight."""
        return bool(self.table["converged"][0]) and self.answer.provenance.converged is not False

    @property
    def provenance(self) -> Provenance:
        return self.answer.provenance.model_copy(update={"converged": self.converged})

    def __repr__(self) -> str:
        return self.printout(spell_settings)

    def printout(self, spell: printouts.Spelling) -> str:
        lines = [
            printouts.adult_m(self.answer, self.notes, spell),
            "",
            show(self.table.drop(columns=["curve", "errors"])),
            "",
            "elpd_diff is how far a model falls behind the best, and dse is its standard error. K "
            "is von Bertalanffy's.",
            "",
            "M per year at exact ages, averaged by weight, with 95% intervals",
            show(mortality_table(self.at_age)),
            "",
            *self.answer.about_the_level(),
            self.answer.about_the_uncertainty(),
        ]
        return "\n".join(lines)
