"""One table, written in many ordinary ways, gives the same fish or a named refusal."""

import csv
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest

import natmort as nm
from natmort.errors import InputError, collect_warnings

RNG = np.random.default_rng(0)
AGE = RNG.integers(1, 9, 90)
LENGTH = (160 * (1 - np.exp(-0.3 * AGE)) * RNG.lognormal(0, 0.05, 90) / 5).round() * 5 + 0.5
FISH = pd.DataFrame({"age": AGE, "length": LENGTH})

# Each header, with the number of its units in a year or a cm.
AGE_HEADERS = {
    "age": 1, "Age (yrs)": 1, "Final age": 1, "AgeAtCapture": 1, "Edad (años)": 1, "Âge": 1,
    "Alter [Jahre]": 1, "Age\n(years)": 1, "Age (mos)": 12, "age_months": 12, "Ålder (månader)": 12,
    "Age in weeks": 365.25 / 7, "daily age": 365.25, "age.dph": 365.25, "age_qtr": 4,
    "Age (moons)": 12.37, "Age (fortnights)": 26.09,
}  # fmt: skip
LENGTH_HEADERS = {
    "length_cm": 1, "TL (mm)": 10, "Fork\nlength\nmm": 10, "Longitud total (cm)": 1, "tlmm": 10,
    "Länge [m]": 0.01, "Length (inches)": 1 / 2.54, "Lunghezza (mm)": 10, "Length (µm)": 1e4,
    "length": 10, "Talla": 1, "FL (nearest mm)": 1,
}  # fmt: skip
COUNT_HEADERS = [None, None, "count", "N", "Frequency (n)", "numbers", "No.", "Number of fish"]
TITLES = ["Trawl survey: age and length of each fish", "Hake 2020, length at age", "# exported"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"]
CURES = (
    "age_unit",
    "age_col",
    "length_col",
    "count_col",
    "thousands",
    "cells of",
    "row.names",
    "not a number",
)


def written(choose):
    """The fish as the bytes of a file; and the number of its units of length in a cm."""
    age, length = choose(list(AGE_HEADERS)), choose(list(LENGTH_HEADERS))
    table = FISH
    if count := choose(COUNT_HEADERS):
        table = FISH.groupby(["age", "length"]).size().reset_index(name=count)
    table = table.assign(
        age=table["age"] * AGE_HEADERS[age], length=table["length"] * LENGTH_HEADERS[length]
    ).rename(columns={"age": age, "length": length})
    if not count and (serial := choose([None, "No.", "fish_id", "N"])):
        table.insert(0, serial, range(1, len(table) + 1))
    if extra := choose([None, "season", "note"]):
        cells = [choose(["SPR", "SUM"]) if extra == "season" else "" for _ in table.index]
        table.insert(choose([0, table.shape[1]]), extra, cells)

    marks = choose([("", "."), ("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")])
    rows = [list(table), *([as_text(x, *marks) for x in row] for row in table.itertuples(False))]
    if row_names := choose([None, None, "with a blank header", "with no header"]):
        rows = [[str(number), *row] for number, row in enumerate(rows)]
        rows[0] = ["", *rows[0][1:]] if row_names == "with a blank header" else rows[0][1:]
    text = io.StringIO(newline="")
    end = choose(["\n", "\r\n"])
    text.write(choose(["", "", choose(TITLES) + end]))
    separator = choose(",;\t| ")
    quoting = csv.QUOTE_ALL if separator == " " else choose([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows(rows)
    content = text.getvalue().encode(choose(ENCODINGS))
    return choose([bytes, bytes, gzip.compress])(content), LENGTH_HEADERS[length]


def as_text(cell, thousands, decimal):
    if isinstance(cell, str):
        return cell
    text = f"{cell:,.6f}".rstrip("0").rstrip(".")
    return text.translate(str.maketrans({",": thousands, ".": decimal}))


@pytest.mark.parametrize("seeds", [range(30), pytest.param(range(30, 230), marks=pytest.mark.slow)])
def test_the_same_fish_or_a_named_refusal_and_never_other_fish(tmp_path, seeds):
    wanted, refused = FISH.sort_values(["age", "length"]).to_numpy(), 0
    for seed in seeds:
        content, per_cm = written(random.Random(seed).choice)
        (tmp_path / "f.txt").write_bytes(content)
        try:
            with collect_warnings(mute=True):
                read = nm.read(tmp_path / "f.txt")
                if not read.n_fish:  # lengths alone can be read, and the fit then asks for ages
                    nm.fit_growth(read)
        except InputError as error:
            assert any(x in str(error) for x in CURES), seed
            refused += 1
            continue
        table = read.table.reset_index(drop=True)
        table["length"] /= 1 if read.length_unit == "cm" else per_cm
        assert table["count"].sum() == len(wanted), seed
        fish = table.loc[table.index.repeat(table["count"]), ["age", "length"]]
        found = fish.round(4).sort_values(["age", "length"]).to_numpy()
        np.testing.assert_allclose(found, wanted, rtol=1e-5, err_msg=f"seed {seed}")
    assert refused < 0.35 * len(seeds)
