"""Invented fish, laid out as the downloads of survey databases are."""

import pytest
from helpers import quiet, warns_of

import natmort as nm
from natmort.errors import InputError

WITH_A_PREAMBLE = """==========
Parameter Value(s)
----------
"Survey: North"
"Year: 2003,2002,2001"
"Common Name: grey fish,red fish"
==========
"Survey","Year","Haul Number","Bottom Depth","Species Code","Common Name","Scientific Name",\
"Length (mm)","Weight (gm)","Sex","Age (years)",
North,2001,1,90,11,grey fish,Piscis canus,210,80,Male,1,
North,2001,1,90,22,red fish,Piscis ruber,150,40,Male,7,
North,2002,2,120,11,grey fish,Piscis canus,340,300,Female,3,
North,2003,3,140,11,grey fish,Piscis canus,420,610,Female,,
North,2003,3,140,11,grey fish,Piscis canus,450,700,Male,6,
"""
WITH_TWO_READINGS = """code,Year,Month,Batch,Specimen,Sex,Length,Measure,Age,Age2,Edge,Reader
123,2001,9,1,1,2,16,FL,4,-99,-99,A
123,2001,9,1,4,1,19,FL,6,7,-99,A
123,2001,9,1,9,2,24,FL,-99,-99,-99,B
123,2002,3,2,2,2,27,FL,15,-99,-99,B
"""
EXCHANGE = """RecordType,Survey,Quarter,SweepLngt,HaulNo,Year,Month,Depth
HH,X,1,-9,1,2001,3,50
HH,X,1,-9,2,2001,3,70
RecordType,Survey,SweepLngt,HaulNo,Year,Sex,TotalNo,LngtCode,LngtClass,HLNoAtLngt,ValidAphiaID
HL,X,-9,1,2001,-9,12,1,20,5,11
HL,X,-9,1,2001,-9,12,1,31,7,11
RecordType,Survey,SweepLngt,HaulNo,Year,LngtCode,LngtClass,Sex,Maturity,PlusGr,AgeRings,\
CANoAtLngt,IndWgt,ValidAphiaID
CA,X,-9,1,2001,1,20,F,61,-9,1,2,70.0,11
CA,X,-9,1,2001,0,125,M,61,-9,2,1,15.0,22
CA,X,-9,2,2001,1,31,M,62,-9,-9,1,-9,11
CA,X,-9,2,2001,.,443,F,62,-9,4,3,800.0,11
"""


def written(tmp_path, text):
    (tmp_path / "fish.csv").write_text(text)
    return tmp_path / "fish.csv"


def aged(fish):
    return fish.aged[["age", "length", "count"]].round(6).values.tolist()


def test_a_download_of_several_species_below_its_query(tmp_path):
    path = written(tmp_path, WITH_A_PREAMBLE)
    fish = nm.read(path, where={"Common Name": "grey fish"})
    assert fish.dropped["no age"] == fish.n_unaged > 0
    assert aged(fish) == [[1, 21, 1], [3, 34, 1], [6, 45, 1]]
    assert list(fish.aged.index) == [9, 11, 13]
    with pytest.raises(InputError, match="2 species"):
        nm.read(path)


def test_a_second_reading_that_is_mostly_missing(tmp_path):
    with quiet():
        fish = nm.read(written(tmp_path, WITH_TWO_READINGS))
    assert aged(fish) == [[4, 16, 1], [6, 19, 1], [15, 27, 1]]


def test_a_datras_exchange_file_of_three_tables(tmp_path):
    path = written(tmp_path, EXCHANGE)
    with warns_of():
        fish = nm.read(path, where={"ValidAphiaID": 11})
    assert aged(fish) == [[1, 20.5, 2], [4, 44.35, 3]] and fish.n_fish == 5
    with pytest.raises(InputError, match="2 species"):
        nm.read(path)
