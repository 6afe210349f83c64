"""Taxa: which estimators suit them, and an estimator that learns from relatives."""

import dataclasses
import re
from dataclasses import dataclass

import numpy as np

from natmort.errors import InputError, listing, warn
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import Measured

LEVELS = ("order", "family", "genus")
# The words that place a stock in each broad group. Later groups take precedence.
_WORDS = {
    "teleost": "teleost teleosts teleostei fish bony actinopterygii",
    "snapper or grouper": "snapper grouper lutjanidae serranidae epinephelidae",
    "invertebrate": "invertebrate crustacean crustacea decapoda crab lobster shrimp prawn urchin",
    "mollusc": "mollusc mollusk mollusca bivalve bivalvia gastropod gastropoda clam scallop oyster",
    "cetacean": "cetacean cetacea whale dolphin porpoise",
    "elasmobranch": "elasmobranch elasmobranchii chondrichthyes shark sharks ray skate dogfish "
    "carcharhiniformes lamniformes squaliformes orectolobiformes hexanchiformes squatiniformes "
    "heterodontiformes pristiophoriformes rajiformes myliobatiformes torpediniformes "
    "rhinopristiformes carcharhinidae squalidae lamnidae rajidae triakidae sphyrnidae",
}
GROUPS = tuple(_WORDS)

TAXON_GROWTH = Estimator(
    "taxon_growth",
    lambda K, Linf, taxon: np.nan,  # ``for_taxon`` gives it its function
    "ln M = a + b ln K + c ln Linf + effects of order, family and genus",
    "fitted here to Then et al. 2015",
    error_source="measured",
)


@dataclass(frozen=True)
class Taxon:
    """A stock's broad groups, and the nearest of its taxa that the table of stocks holds."""

    groups: frozenset[str] = frozenset({"teleost"})
    lineage: tuple[str, ...] = ()
    given: bool = False

    def suits(self, estimator: Estimator) -> bool:
        return bool(self.groups & set(estimator.taxa))


def parse_taxon(text: str | None, figures: Measured) -> Taxon:
    """From names such as "shark", "Sebastes", or "Scorpaeniformes, Sebastidae, Sebastes"."""
    if text is None:
        return Taxon()
    if not isinstance(text, str) or not re.search(r"[A-Za-z]", text):
        raise InputError(f"taxon must be names, such as 'shark' or 'Gadidae, Gadus', not {text!r}.")
    names = re.findall(r"[a-z]+", text.lower())
    known = [tuple(path.split("/")) for path in figures["taxa"]["effects"] if path]
    matches = [path for path in known if path[-1].lower() in names]
    lineage = max(matches, key=lambda p: (len(p), sum(n.lower() in names for n in p)), default=())
    names += [name.lower() for name in lineage]
    groups = [group for group, words in _WORDS.items() if set(names) & set(words.split())]
    if not groups and not lineage:
        warn(
            "unknown-taxon",
            f"The taxon {text!r} is not among the stocks of known M, so it was taken for a bony "
            f"fish with no known relatives. Add its family and order, or one of: "
            f"{listing(GROUPS)}.",
            "taxon",
        )
    group = groups[-1] if groups else "teleost"
    wider = {"teleost"} if group == "snapper or grouper" else set()
    return Taxon(frozenset({group} | wider), lineage, True)


def for_taxon(estimator: Estimator, taxon: Taxon, figures: Measured) -> Estimator:
    """The taxon-aware estimator for one stock. Each level that is unknown adds its variance."""
    if estimator.id != TAXON_GROWTH.id or not taxon.given:
        return estimator
    fitted = figures["taxa"]
    level, sd = fitted["effects"]["/".join(taxon.lineage)]
    unknown = [fitted["sd"][name] for name in (*LEVELS[len(taxon.lineage) :], "stock")]
    return dataclasses.replace(
        estimator,
        function=lambda K, Linf: np.exp(level) * K ** fitted["K"] * Linf ** fitted["Linf"],
        log_sd=float(np.sqrt(sd**2 + np.sum(np.square(unknown)))),
    )
