"""Taxa: which estimators suit them, and an estimator that learns from relatives."""

import dataclasses
import re
from dataclasses import dataclass

import numpy as np

from natmort.errors import InputError, listing, warn
from natmort.estimators.common_names import Reading, read_common_names
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import Measured
from natmort.estimators.taxon_words import GROUPS as GROUPS
from natmort.estimators.taxon_words import SCIENTIFIC, WIDER

LEVELS = ("order", "family", "genus")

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
    group = _group_of(text, names, tuple(name.lower() for name in lineage))
    wider = {"teleost"} if group == "snapper or grouper" else set()
    return Taxon(frozenset({group} | wider), lineage, True)


def _group_of(text: str, names: list[str], lineage: tuple[str, ...]) -> str:
    """A scientific name decides, and failing that a common one."""
    scientific = [Reading(SCIENTIFIC[name]) for name in names if name in SCIENTIFIC]
    if lineage:
        of_lineage = [SCIENTIFIC[name] for name in lineage if name in SCIENTIFIC]
        scientific.insert(0, Reading(of_lineage[-1] if of_lineage else "teleost"))
    common = read_common_names(text, passed_over={*SCIENTIFIC, *lineage})
    firm = scientific + [reading for reading in common if not reading.is_weak]
    readings = firm or common
    if not readings:
        warn(
            "unknown-taxon",
            f"The taxon {text!r} is not among the stocks of known M, so it was taken for a bony "
            f"fish with no known relatives. Add its family and order, or one of: "
            f"{listing(GROUPS)}.",
            "taxon",
        )
        return "teleost"

    # A later name may narrow the group, but a common one cannot overrule a family: Australia's
    # snapper is a sparid.
    has_family = len(lineage) > LEVELS.index("family")
    group = readings[0].group
    for reading in scientific if has_family else readings:
        if WIDER.get(reading.group) == group:
            group = reading.group

    possible = {x for reading in readings for x in (reading.group, reading.rival) if x is not None}
    rivals = [x for x in sorted(possible) if WIDER.get(x, x) != WIDER.get(group, group)]
    if rivals:
        warn(
            "ambiguous-taxon",
            f"The taxon {text!r} was taken as {group}, but it could be {' or '.join(rivals)}. "
            f"Give its family, or just one of: {listing(GROUPS)}.",
            "taxon",
        )
    return group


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
