"""What a table holds, whether or not it can be read."""

import pandas as pd
import pytest
from helpers import quiet

import natmort as nm
from natmort.errors import InputError

FISH = pd.DataFrame(
    {
        "species": ["cod", "cod", "ling", "cod"],
        "age": [1, 2, 4, "?"],
        "length": [20, 31, 55, 40],
    }
)


def test_a_refused_table_gives_each_cause_and_what_to_choose_from():
    seen = nm.preview(FISH)
    assert seen.fish is None and len(seen.problems) == 2
    assert seen.species_col == "species" and seen.columns["species"] == {"cod": 3, "ling": 1}
    assert seen.found == {"age": "age", "length": "length"} and len(seen.first_rows) == 4
    with pytest.raises(InputError) as refusal:
        nm.read(FISH)
    assert all(str(problem) in str(refusal.value) for problem in seen.problems)


def test_a_settled_table_gives_the_fish_of_read_and_still_lists_every_species():
    options = {"where": {"species": "cod"}, "missing": "age=?"}
    seen = nm.preview(FISH, **options)
    with quiet():
        assert seen.fish.table.equals(nm.read(FISH, **options).table)
    assert list(seen.columns["species"]) == ["cod", "ling"] and not seen.problems
    assert sorted(seen.unstated_units) == ["age", "length"]
    assert nm.preview(FISH, **options, age_unit="years").unstated_units == ["length"]


def test_a_workbook_whose_sheet_is_in_doubt_lists_them(tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for name in ("north", "south"):
            FISH.to_excel(book, sheet_name=name, index=False)
    seen = nm.preview(tmp_path / "two.xlsx")
    assert seen.sheets == ["north", "south"] and "sheet" in str(seen.problems[0])
