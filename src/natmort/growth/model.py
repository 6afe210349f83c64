"""The growth model in PyMC: shared parameters, and a likelihood term for each kind of data."""

from collections.abc import Sized
from dataclasses import dataclass

import pymc as pm

from natmort.core.options import OWN
from natmort.core.provenance import Provenance
from natmort.errors import listing
from natmort.growth.coordinates import choose_coordinates
from natmort.growth.effects import add_effects, describe_effects
from natmort.growth.parameters import add_growth_parameters
from natmort.growth.setup import Setup
from natmort.growth.terms import TERMS
from natmort.growth.terms.lengths import LengthsAtAge
from natmort.growth.terms.term import Growth
from natmort.growth.year_axis import SERIES
from natmort.inference.blueprint import Blueprint


def build_model(setup: Setup) -> "GrowthModel":
    coords: dict[str, Sized] = {"pair": range(len(setup.rows)), "group": setup.groups}
    coords[SERIES] = setup.grouping.series if setup.options.drifts else []
    blueprint = Blueprint({dim: labels for dim, labels in coords.items() if len(labels)})
    terms = {name: make_term(setup) for name, make_term in TERMS.items()}

    with blueprint.model:
        parameters = add_growth_parameters(blueprint, setup)
        effects = add_effects(blueprint, setup.profiles, setup.options)
        growth = Growth(blueprint, setup, parameters.values, effects)
        for term in terms.values():
            term.add_likelihood(growth)

    choose_coordinates(blueprint, parameters, setup)
    lengths = terms["lengths"]
    assert isinstance(lengths, LengthsAtAge)
    return GrowthModel(growth, lengths, frozenset(blueprint.model.named_vars))


@dataclass(frozen=True)
class GrowthModel:
    """A model as natmort built it. ``names`` are its variables, before any were added to it."""

    growth: Growth
    lengths: LengthsAtAge
    names: frozenset[str]

    @property
    def setup(self) -> Setup:
        return self.growth.setup

    @property
    def additions(self) -> list[str]:
        """The variables that the user has added since."""
        return [name for name in self.growth.blueprint.model.named_vars if name not in self.names]

    @property
    def blueprint(self) -> Blueprint:
        blueprint = self.growth.blueprint
        model = blueprint.model
        has_starts = any(start is not None for start in model.rvs_to_initial_values.values())
        if self.additions or has_starts or len(model.free_RVs) > len(blueprint.priors):
            blueprint.is_extended = True
        return blueprint

    def provenance(self) -> Provenance:
        setup = self.setup
        changes: dict[str, object] = {}
        if effects := describe_effects(setup.profiles, setup.options):
            changes["effects"] = effects
        if self.additions:
            changes["own_model"] = f"natmort's model with {listing(self.additions, 5)} {OWN})"
        return setup.provenance().model_copy(update=changes)

    def for_the_user(self) -> pm.Model:
        """The PyMC model, with what its user needs to extend it, and a way back to this."""
        model = self.blueprint.model
        model.priors = self.setup.priors
        model.rows = self.setup.observed().to_dataframe()
        model.length_at = self.growth.length_at
        model._natmort = self
        return model

    @staticmethod
    def behind(model: pm.Model) -> "GrowthModel | None":
        """What ``for_the_user`` was called on, if this model came from there."""
        return vars(model).get("_natmort")
