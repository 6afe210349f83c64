"""Taxa: which estimators suit them, and an estimator that learns from relatives."""

import dataclasses
import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from natmort.errors import InputError, listing
from natmort.estimators.definition import FISH, USUAL_RANGES, Estimator
from natmort.estimators.measured import Measured, shipped

LEVELS = ("order", "family", "genus")
GROUPS = ("teleost", "snapper or grouper", "invertebrate", "mollusc", "cetacean", "elasmobranch")
_PART_OF = {"snapper or grouper": "teleost", "mollusc": "invertebrate"}


def _index_by_word(words_by_group: Mapping[str, str]) -> dict[str, str]:
    return {word: group for group, words in words_by_group.items() for word in words.split()}


# These count as the last word of a name, so a whale shark is a shark.
_COMMON = _index_by_word(
    {
        "snapper or grouper": "snapper grouper",
        "invertebrate": "crab lobster shrimp",
        "mollusc": "clam oyster scallop squid",
        "cetacean": "whale",
        "elasmobranch": "shark ray skate dogfish",
    }
)
# These count wherever they stand. Most bony fish come from the table of stocks instead. Chimaeras
# go with their kin, the elasmobranchs. The lists are model-labelled, and not complete.
_SCIENTIFIC = _index_by_word(
    {
        "teleost": """teleost teleosts teleostei actinopterygii osteichthyes bony
            coryphaenidae coryphaena rachycentridae rachycentron pangasiidae pangasius""",
        "snapper or grouper": "lutjanidae serranidae epinephelidae etelis pristipomoides",
        "invertebrate": """invertebrate invertebrates crustacean crustaceans crustacea decapoda
            echinoderm echinoderms echinodermata echinoidea holothuroidea holothuria penaeidae
            penaeus pandalidae pandalus nephropidae nephrops homarus palinuridae panulirus jasus
            portunidae portunus callinectes scylla cancridae cancer chionoecetes paralithodes
            crangon euphausia strongylocentrotus""",
        "mollusc": """mollusc molluscs mollusk mollusks mollusca bivalve bivalves bivalvia gastropod
            gastropods gastropoda cephalopod cephalopods cephalopoda haliotidae haliotis pectinidae
            pecten placopecten mytilidae mytilus ostreidae ostrea crassostrea veneridae mercenaria
            arctica spisula panopea buccinum strombus sepiidae sepia loliginidae loligo doryteuthis
            ommastrephidae illex dosidicus todarodes octopodidae octopoda""",
        "cetacean": """cetacean cetaceans cetacea mysticeti odontoceti delphinidae delphinus
            tursiops stenella orcinus globicephala phocoenidae phocoena balaenidae balaenopteridae
            balaenoptera megaptera physeter delphinapterus""",
        "elasmobranch": """elasmobranch elasmobranchs elasmobranchii chondrichthyes chondrichthyan
            chondrichthyans selachii selachimorpha batoidea batoid batoids holocephali
            cartilaginous echinorhiniformes pristiformes rhiniformes rhinobatiformes
            carcharhiniformes lamniformes squaliformes orectolobiformes hexanchiformes
            squatiniformes heterodontiformes pristiophoriformes rajiformes myliobatiformes
            torpediniformes rhinopristiformes chimaeriformes carcharhinidae squalidae lamnidae
            rajidae triakidae sphyrnidae alopiidae scyliorhinidae squatinidae rhincodontidae
            cetorhinidae odontaspididae hexanchidae etmopteridae centrophoridae somniosidae
            ginglymostomatidae heterodontidae orectolobidae arhynchobatidae dasyatidae myliobatidae
            mobulidae urolophidae rhinobatidae pristidae torpedinidae chimaeridae callorhinchidae
            squalus prionace isurus carcharodon carcharias alopias mustelus triakis scyliorhinus
            galeus galeocerdo negaprion squatina rhincodon cetorhinus etmopterus centrophorus
            somniosus raja bathyraja beringraja amblyraja leucoraja dipturus dasyatis hypanus
            myliobatis rhinoptera mobula rhinobatos pristis callorhinchus hydrolagus""",
    }
)

TAXON_GROWTH = Estimator(
    "taxon_growth",
    lambda K, Linf, taxon: np.nan,  # ``for_taxon`` gives it its function
    "ln M = a + b ln K + c ln Linf + effects of order, family and genus",
    "fitted here to Then et al. 2015",
    error_source="measured",
    basis="growth",
    valid={name: USUAL_RANGES[name] for name in ("K", "Linf")},
)


@dataclass(frozen=True)
class Taxon:
    """A stock's broad groups, and the nearest of its taxa that the table of stocks holds."""

    groups: frozenset[str] = frozenset({"teleost"})
    lineage: tuple[str, ...] = ()
    given: bool = False

    @property
    def is_fish(self) -> bool:
        return bool(self.groups & set(FISH))

    def suits(self, estimator: Estimator) -> bool:
        return bool(self.groups & set(estimator.taxa))


def parse_taxon(text: str | None, figures: Measured) -> Taxon:
    """Read names such as "shark", "Sebastes", or "Scorpaeniformes, Sebastidae, Sebastes".

    One name that places the stock in a group is enough, and unknown ones beside it are passed over.
    """
    if text is None:
        return Taxon()
    if not isinstance(text, str):
        raise InputError(f"taxon must be names, such as 'shark' or 'Gadidae, Gadus', not {text!r}.")
    words = re.findall(r"[a-z]+", text.lower())
    lineage = _find_lineage(words, figures)
    in_table = [name.lower() for name in lineage]

    # The narrowest name decides, since the table files one family of sharks under Perciformes.
    listed = [_SCIENTIFIC[name] for name in in_table if name in _SCIENTIFIC]
    by_lineage = {listed[-1] if listed else "teleost"} if lineage else set()
    by_science = {_scientific_group(word) for word in words if word not in in_table}
    last_words = re.findall(r"([a-z]+?)s?\s*(?:[,;/()]|$)", text.lower())  # without a plural s
    by_common_name = {_COMMON.get(word) for word in last_words}
    groups = {group for group in (*by_lineage, *by_science, *by_common_name) if group is not None}

    broad = {_PART_OF.get(group, group) for group in groups}
    if not broad:
        names = [path.rpartition("/")[2] for path in figures["taxa"]["effects"] if path]
        near = difflib.get_close_matches(text, names, 1, 0.85)
        raise InputError(
            f"The `taxon` {text!r} is not one that natmort knows. "
            + (f"Did you mean {near[0]}? " if near else "")
            + "Add its order or its group, as in 'Lophius, Lophiiformes' or 'Lophius, teleost'. "
            f"The groups are {listing(GROUPS)}."
        )
    if len(broad) > 1:
        raise InputError(
            f"The `taxon` {text!r} names more than one group: {listing(sorted(broad))}. Keep one."
        )
    if len(lineage) > LEVELS.index("family"):
        groups = by_lineage  # no other name narrows a family: Australia's snapper is a sparid
    return Taxon(frozenset(groups | broad), lineage, given=True)


def _find_lineage(words: list[str], figures: Measured) -> tuple[str, ...]:
    """The order, family and genus, down to the narrowest that is both named and in the table."""
    known = [tuple(path.split("/")) for path in figures["taxa"]["effects"] if path]
    named = [lineage for lineage in known if lineage[-1].lower() in words]

    def depth_and_agreement(lineage: tuple[str, ...]) -> tuple[int, int]:
        return len(lineage), sum(name.lower() in words for name in lineage)

    return max(named, key=depth_and_agreement, default=())


def _scientific_group(word: str) -> str | None:
    """The group of a scientific name, if it is known.

    Orders of fish end in -iformes, and all those of elasmobranchs are listed. So any other is of
    bony fish, unless it looks like a listed one that is misspelt.
    """
    if word in _SCIENTIFIC:
        return _SCIENTIFIC[word]
    if word.endswith("iformes") and not difflib.get_close_matches(word, _SCIENTIFIC, cutoff=0.9):
        return "teleost"
    return None


def for_taxon(estimator: Estimator, taxon: Taxon, figures: Measured) -> Estimator:
    """The taxon-aware estimator for one stock."""
    if estimator.id != TAXON_GROWTH.id or not taxon.given:
        return estimator
    fitted = figures["taxa"]
    level, log_sd = _level_of_relatives(fitted, taxon)
    return dataclasses.replace(
        estimator,
        function=lambda K, Linf: np.exp(level) * K ** fitted["K"] * Linf ** fitted["Linf"],
        log_sd=log_sd,
    )


def from_size_and_family(taxon: Taxon) -> Estimator:
    """M from Linf alone, at the level of the stock's nearest relatives in the table."""
    fitted = shipped()["size"]
    level, log_sd = _level_of_relatives(fitted, taxon)
    return Estimator(
        "size",
        lambda Linf: np.exp(level) * Linf ** fitted["Linf"],
        f"{np.exp(level):.3g} Linf^{fitted['Linf']:.3g}",
        TAXON_GROWTH.citation,
        log_sd=log_sd,
    )


def _level_of_relatives(fitted: Measured, taxon: Taxon) -> tuple[float, float]:
    """The intercept of ln M, and the SD of a new stock. Each unknown level adds its variance."""
    known = [
        x for x in range(len(taxon.lineage) + 1) if "/".join(taxon.lineage[:x]) in fitted["effects"]
    ]
    level, sd = fitted["effects"]["/".join(taxon.lineage[: known[-1]])]
    unknown = [fitted["sd"][name] for name in (*LEVELS[known[-1] :], "stock")]
    return level, float(np.sqrt(sd**2 + np.sum(np.square(unknown))))
