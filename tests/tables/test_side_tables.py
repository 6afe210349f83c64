"""Every table that goes with the fish is read as they are, under the same options."""

import datetime

import numpy as np
import pandas as pd
import polars
import pytest
from helpers import FAULTS, exported, fixed, numbers_in, quiet, resolve

import natmort as nm
from natmort.analysis.pipeline import read_job_fish
from natmort.analysis.spec import Spec
from natmort.calibration.stock_tables import read_stocks
from natmort.errors import InputError, NatmortWarning
from natmort.growth.capture import time_since_birthday
from natmort.growth.options import GrowthOptions
from natmort.tables.side_tables import read_ageing_matrix, read_length_frequency, read_selectivity
from natmort.workflows.stocks import stocks_in

AGED = FAULTS / "aged_2020.csv"
TWO_YEARS = FAULTS / "lf_two_years.csv"


def measured(table, fish):
    with quiet():
        return read_length_frequency(table, fish)[0].sum()


@pytest.mark.parametrize("header", ["numbers", "No.", "Frequency (n)", "HLNoAtLngt", "N", "Stück"])
def test_a_length_frequency_is_never_one_fish_a_row(header):
    table = pd.read_csv(FAULTS / "lf_numbers.csv").rename(columns={"numbers": header})
    if header == "Stück":
        with pytest.raises(InputError, match="Stück"):
            measured(table, nm.read(AGED))
    else:
        assert measured(table, nm.read(AGED)) == 3742


def test_where_reaches_the_length_frequency_and_its_absence_is_noticed():
    by_year = pd.read_csv(TWO_YEARS).groupby("year")["count"].sum()
    assert measured(TWO_YEARS, nm.read(AGED, where={"year": 2020})) == by_year[2020]
    with pytest.warns(NatmortWarning, match="has year 2021, which the aged fish do not"):
        read_length_frequency(TWO_YEARS, nm.read(AGED))
    (stock,) = (stock.fish for stock in stocks_in(nm.read(AGED), ["year"]))
    assert measured(TWO_YEARS, stock) == by_year[2020]


@pytest.mark.slow
def test_a_run_with_both_tables_finds_the_truth_and_its_saved_spec_repeats_it(tmp_path):
    options = {"design": "length-stratified", "length_frequency": TWO_YEARS, "errors": "lognormal"}
    with quiet():
        fish = nm.read(AGED, where={"year": 2020})
        result = nm.run(fish, out=tmp_path, seed=1, draws=300, copula_draws=200, **options)
        job = resolve(tmp_path / "run.toml", Spec())
        assert measured(TWO_YEARS, read_job_fish(job)) == measured(TWO_YEARS, fish)
    assert result.draws["Linf"].median() == pytest.approx(60, abs=3)


@pytest.mark.parametrize("header, option", [("length", "mm"), ("length_mm", None)])
def test_a_selectivity_with_no_unit_is_in_that_of_the_fish_s_file(header, option):
    table = pd.read_csv(FAULTS / "fish_mm.csv").rename(columns={"length": header})
    fish, in_mm = nm.read(table, length_unit=option), FAULTS / "selectivity_no_unit.csv"
    in_cm = pd.read_csv(in_mm).assign(length=lambda x: x["length"] / 10)
    for given in (in_mm, in_cm.rename(columns={"length": "length_cm"})):
        assert read_selectivity(given, fish)[35] == 0.5
    with pytest.raises(InputError, match="length_cm"):
        read_selectivity(in_cm, fish)


def test_a_selectivity_from_r_or_polars_or_by_year():
    fish, wanted = nm.read(AGED, where={"year": 2020}), {10: 0.1, 20: 0.5, 30: 1}
    table = pd.DataFrame({"TL_mm": [100, 200, 300], "sel": [0.1, 0.5, 1]})
    by_year = pd.concat([table.assign(Year=2020), table.assign(Year=2021, sel=1)])
    for given in (FAULTS / "selectivity_from_r.csv", polars.from_pandas(table), by_year):
        assert read_selectivity(given, fish).to_dict() == wanted


@pytest.mark.parametrize(
    "text",
    [
        "true_age,1,2,3+\n1,1,0,0\n2,0.33,0.33,0.33\n3+,0,0,1\n",
        "Reader A\nage;1;2;3\n1;1;;\n2;1/3;1/3;1/3\n3;;;1\n",
        '"","1","2","3"\n"1",1,0,0\n"2",0.333,0.333,0.333\n"3",0,0,1\n',
        '"","true","X1","X2","X3."\n"7",1,1,0,0\n"8",2,0.33,0.33,0.33\n"9",3,0,0,1\n',
    ],
)
def test_an_ageing_matrix_with_a_plus_group_or_thirds(tmp_path, text):
    (tmp_path / "m.csv").write_text(text)
    matrix = read_ageing_matrix(tmp_path / "m.csv", nm.read(AGED))
    np.testing.assert_allclose(matrix, [[1, 0, 0], [1 / 3] * 3, [0, 0, 1]])
    assert list(matrix) == list(matrix.index) == [1, 2, 3]


@pytest.mark.parametrize(
    "headers, wanted",
    [
        ("L∞ (cm),K (1/yr),L (cm),M (yr⁻¹)", {"Linf": 60, "K": 0.2, "L": 30, "M": 0.3}),
        ("Linf_mm,k per month,tmax (months),M", {"Linf": 6, "K": 2.4, "tmax": 2.5, "M": 0.3}),
    ],
)
def test_a_table_of_stocks_with_units_in_its_headers(tmp_path, headers, wanted):
    text = (
        f"Our stocks, with sources, to be checked, and updated, by 2020\n{headers}\n60,.2,30,.3\n"
    )
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    assert read_stocks(tmp_path / "s.csv")[0].iloc[0].to_dict() == pytest.approx(wanted)


def test_a_model_file_whose_title_has_an_accent(tmp_path):
    m = nm.m_at_age(fixed().assign_attrs(age_clock="true"), [1], seed=1)
    text = exported(m, tmp_path, "sam", into=FAULTS / "nm_aland.dat")
    assert numbers_in(text.split("\n", 1)[1])[1:3] == [[2000, 2001], [1, 2]]


@pytest.mark.parametrize("day", ["10-01", "03-01", "01-01", "12-31", "06-15"])
@pytest.mark.parametrize("year", [2019, 2020])
def test_a_fish_caught_on_its_birthday_has_just_turned_that_age(day, year):
    birthday = pd.Timestamp(f"{year}-{day}")
    dates = [
        birthday,
        birthday - datetime.timedelta(days=1),
        birthday + datetime.timedelta(days=200),
    ]
    fish = nm.read(pd.DataFrame({"age": 1, "length_cm": 20, "caught": dates}))
    added = time_since_birthday(fish, GrowthOptions(date_col="caught", birthday=day))
    np.testing.assert_allclose(added * 12, [0.5, 11.5, 6.5])
    typed = round((birthday.replace(year=2019).day_of_year - 1) / 365 - 0.003, 3)
    if typed > 0:
        assert time_since_birthday(fish, GrowthOptions(caught_at=typed, birthday=day)) == 0
