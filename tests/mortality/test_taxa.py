import pandas as pd
import pytest
from helpers import real

import natmort as nm
from natmort.errors import InputError
from natmort.estimators.measured import shipped
from natmort.estimators.taxa import parse_taxon

NAMES = {
    ("teleost",): """teleost; bony fish; Gadus morhua; Coryphaena, dolphin; Sparidae, snapper;
        dolphin (Coryphaena hippurus); Lophius, Lophiiformes; Lophius, teleost; Lampriformes""",
    ("teleost", "snapper or grouper"): """snapper or grouper; red snapper; groupers; Lutjanus;
        fish, snapper; Perciformes, Serranidae; Perciformes, snapper""",
    ("elasmobranch",): """shark; Whale Sharks; spiny dogfish; sharks and rays; cartilaginous fish;
        elasmobranch; Lamna nasus; Perciformes, Lamnidae; Squalus acanthias; Raja clavata;
        blue shark Prionace glauca; Dalatias, Squaliformes; Dalatias, shark; Pristiformes""",
    ("cetacean",): "killer whale; Delphinidae, dolphin; cetacean",
    ("invertebrate", "mollusc"): "mollusc; squid; Haliotis rubra; invertebrate, scallop",
    ("invertebrate",): "snapper shrimp; oyster crab; invertebrate",
}


def groups_of(text):
    return parse_taxon(text, shipped()).groups


@pytest.mark.parametrize("groups", NAMES, ids=lambda groups: groups[-1])
def test_a_scientific_name_or_a_groups_name_decides(groups):
    for name in NAMES[groups].split(";"):
        assert groups_of(name) == set(groups), name


@pytest.mark.parametrize(
    "name", ["Novus", "dolphin", "shrimp goby", "ray-finned fish", "Carchariniformes", "", "7"]
)
def test_an_unknown_name_is_refused_with_the_choices(name):
    with pytest.raises(InputError, match="order or its group.*teleost.*elasmobranch"):
        groups_of(name)


@pytest.mark.parametrize("name", ["Gadidae, shark", "Squalidae, Gadiformes", "crab, teleost"])
def test_names_from_two_groups_are_refused(name):
    with pytest.raises(InputError, match="more than one group"):
        groups_of(name)


def test_thens_stocks_are_sharks_or_not_by_either_name():
    stocks = pd.read_csv(real("mortality/then2015.csv")).dropna(subset="CommonName")
    for stock in stocks.itertuples():
        groups = groups_of(f"{stock.Order}, {stock.Family}, {stock.CommonName}")
        is_shark = stock.Order in ("Carcharhiniformes", "Myliobatiformes")
        assert ("elasmobranch" in groups) == (is_shark or stock.Family == "Lamnidae")


def test_a_misspelt_family_is_offered_its_spelling():
    with pytest.raises(InputError, match="Lutjanidae"):
        nm.recommend(largest_fish=80, taxon="Lutjanidea")
