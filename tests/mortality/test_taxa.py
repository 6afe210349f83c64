import pandas as pd
import pytest
from helpers import real

from natmort.errors import collect_warnings
from natmort.estimators.measured import shipped
from natmort.estimators.taxa import parse_taxon

NAMES = {
    "teleost": """dolphin fish; Dolphinfish; ray-finned fish; ray-finned fishes; shark catfish;
        mahi mahi; mahi-mahi; ray's bream; shrimp goby; crab-eater; whale catfish; moray; fish;
        bony fish; torpedo scad; oyster toadfish; bala shark; Coryphaena, dolphin; Gadus morhua;
        dolphin (Coryphaena hippurus); Sparidae, snapper; prawn gobies; squid fish; teleost""",
    "snapper or grouper": """snapper or grouper; red snapper; groupers; Lutjanus; fish, snapper;
        Perciformes, Serranidae; Perciformes, snapper; dog snapper""",
    "elasmobranch": """whale shark; Whale Sharks; salmon shark; spiny dogfish; dog fish; catshark;
        sharks and rays; cartilaginous fish; elasmobranch fish; fish, shark; stingray; sawfish;
        Lamna nasus; Perciformes, Lamnidae; Squalus acanthias; Raja clavata; skate spp.;
        blue shark North Atlantic; big skate of Alaska; blue shark Prionace glauca; elasmobranch""",
    "cetacean": "bottlenose dolphin; killer whale; Delphinidae, dolphin; cetacean",
    "mollusc": """cuttlefish; cuttle fish; abalone; squid; octopus; Haliotis rubra; mollusc;
        invertebrate, scallop; shellfish, oyster; ocean quahog""",
    "invertebrate": """crayfish; cray-fish; starfish; jellyfish; sea cucumber; snapper shrimp;
        oyster crab; sea urchin; invertebrate""",
}


def read(text):
    with collect_warnings(mute=True) as warnings:
        groups = parse_taxon(text, shipped()).groups
    return groups, [warning.code for warning in warnings]


@pytest.mark.parametrize("group", NAMES)
def test_the_head_noun_or_a_scientific_name_decides(group):
    wanted = {group, "teleost"} if group == "snapper or grouper" else {group}
    for name in NAMES[group].split(";"):
        assert read(name) == (wanted, []), name


@pytest.mark.parametrize(
    "name, group",
    [
        ("dolphin", "cetacean"),
        ("Gadidae, shark", "teleost"),
        ("Squalidae, cod", "elasmobranch"),
        ("shark darter", "teleost"),
        ("crab and cod", "invertebrate"),
    ],
)
def test_a_real_ambiguity_is_said_aloud(name, group):
    assert read(name) == ({group}, ["ambiguous-taxon"])


@pytest.mark.parametrize("name", ["Novus", "hagfish", "green turtle"])
def test_an_unknown_name_is_said_aloud(name):
    assert read(name) == ({"teleost"}, ["unknown-taxon"])


def test_thens_stocks_are_sharks_or_not_by_either_name():
    stocks = pd.read_csv(real("mortality/then2015.csv")).dropna(subset="CommonName")
    for stock in stocks.itertuples():
        by_family, warnings = read(f"{stock.Order}, {stock.Family}, {stock.CommonName}")
        by_name, _ = read(stock.CommonName)
        assert "ambiguous-taxon" not in warnings, stock.CommonName
        assert by_family & {"teleost", "elasmobranch"} == by_name - {"snapper or grouper"}
