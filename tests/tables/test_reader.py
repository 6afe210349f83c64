import pandas as pd
import pytest
from helpers import notes_of

import natmort as nm
from natmort.errors import InputError


def write(tmp_path, text):
    (tmp_path / "f.csv").write_text(text)
    return tmp_path / "f.csv"


@pytest.mark.parametrize(
    "header, option, cm",
    [("length_mm", None, 35.7), ("Length (m)", None, 35700), ("length", "in", 906.78)],
)
def test_the_unit_comes_from_the_header_or_the_option(header, option, cm):
    fish = nm.read(pd.DataFrame({"age": [1], header: [357]}), length_unit=option)
    assert fish.table["length"].tolist() == [cm]


def test_blanks_are_counted_aloud_and_unaged_fish_are_kept(tmp_path):
    with notes_of("rows-read"):
        fish = nm.read(write(tmp_path, "age,length_cm\n1,10\n,20\nNA,21\n3,\n"))
    assert (fish.n_fish, len(fish.table)) == (1, 3)
    assert fish.dropped == {"no length": 1, "no age": 2}


def test_where_selects_by_text_or_number():
    table = pd.DataFrame(
        {"age": 1, "length_cm": [1, 2, 3], "Sex": list("FfM"), "year": [1.0, 2, 2]}
    )
    assert nm.read(table, where={"sex": "F", "year": "2"}).table["length"].tolist() == [2]


@pytest.mark.parametrize(
    "text, options, words",
    [
        ("age,length_cm\n1,10\n2,big\n", {}, "Row 3 of f.csv: length_cm is 'big'"),
        ("age,length_cm\n1,10\n\n-2,20\n", {}, "Row 4 .* 0 or more"),
        ("age,length_cm\n1,0\n", {}, "Row 2 .* above 0"),
        ("age,length_cm\n1,inf\n", {}, "not a number"),
        ("age,length_cm,count\n1,10,1.5\n", {}, "whole number"),
        ("age,girth\n1,10\n", {}, "no length column"),
        ("sex,weight\nF,10\n", {}, "no column of lengths or ages"),
        ("age,length_cm\n", {}, "no fish"),
        ("age,length_cm\n1,10\n", {"age_col": "aeg"}, "Did you mean 'age'"),
        ("age,length_cm\n1,10\n", {"length_unit": "mm"}, "cm .* mm"),
        ("age,length_cm,sex\n1,10,F\n", {"where": {"sex": "X"}}, "No row"),
        ("age,length_cm\n1,10\n", {"lenght_col": "x"}, "Did you mean 'length_col'"),
    ],
)
def test_bad_input_names_the_row_or_the_cause(tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        nm.read(write(tmp_path, text), **options)
