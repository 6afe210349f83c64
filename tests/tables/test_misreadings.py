"""Files that could pass for other fish are read right, or refused with the cause and the cure."""

import json

import numpy as np
import pandas as pd
import polars
import pytest
from helpers import FAULTS, cli, codes, notes_of, real

import natmort as nm
from natmort.errors import InputError, collect_warnings

AGES = [1, 2, 3, 4, 5, 6]
LENGTHS = [20, 30, 38, 44, 48, 51]


def read(data, **options):
    """The fish, whose ``notes`` hold the warnings."""
    with collect_warnings(mute=True):
        return nm.read(FAULTS / data if isinstance(data, str) else data, **options)


def from_text(tmp_path, text, **options):
    (tmp_path / "f.csv").write_text(text, encoding="utf-8")
    return read(tmp_path / "f.csv", **options)


def frame(age="age", length="length_cm", ages=AGES, lengths=LENGTHS, **others):
    return pd.DataFrame({age: ages, length: lengths, **others})


def raw(name):
    return pd.read_csv(FAULTS / name)


@pytest.mark.parametrize("name, per_year", [("age_dph.csv", 365.25), ("age_quarters.csv", 4)])
def test_ages_in_other_units_become_years(name, per_year):
    np.testing.assert_allclose(read(name).table["age"], raw(name).iloc[:, 0] / per_year)


@pytest.mark.parametrize(
    "header, per_year",
    [
        *((h, 12) for h in ["Age (mos)", "age.mon", "agemonths", "Ikä (kk)", "Età (mesi)", "月齢"]),
        *((h, 365.25) for h in ["daily age", "Age (d)", "AgeDays", "Возраст (дней)"]),
        *((h, 1) for h in ["agecapture", "otoage", "Age (otolith)", "Alter (J)", "Leeftijd"]),
        ("Edad en trimestres", 4),
        ("Age (years) on day of capture", 1),
        ("age_semesters", 2),
    ],
)
def test_headers_of_age(header, per_year):
    fish = read(frame(header))
    np.testing.assert_allclose(fish.table["age"], np.divide(AGES, per_year))
    assert ("units-read" in codes(fish.notes)) == (per_year != 1)


@pytest.mark.parametrize(
    "header, ages",
    [
        ("Age (moons)", AGES),
        ("age in lunations", AGES),
        ("Âge (j)", AGES),
        ("Age (m)", AGES),
        ("age_yr_mo", AGES),
        ("Age (half years)", AGES),
        ("age_xyz", np.multiply(AGES, 12)),
        ("age", np.add(AGES, 2010)),
    ],
)
def test_an_age_whose_unit_is_in_doubt_needs_age_unit(header, ages):
    with pytest.raises(InputError, match="age_unit"):
        read(frame(header, ages=ages))
    if "yr" not in header:
        stated = read(frame(header, ages=ages), age_unit="months")
        np.testing.assert_allclose(stated.table["age"], np.divide(ages, 12))


def test_years_are_assumed_aloud_unless_the_fish_are_too_small_for_them():
    assert [x.code for x in read(frame("Age_Smith")).notes] == ["years-assumed"]
    assert not read(frame("Age_Smith"), age_unit="years").notes
    larvae = frame(ages=[20, 31, 40, 52, 61, 80], lengths=[2, 4, 6, 7, 8, 9])
    with pytest.raises(InputError, match="age_unit"):
        read(larvae)
    assert read(larvae, age_unit="days").n_fish == 6
    with pytest.raises(InputError, match="months .*header.*days .*--age-unit"):
        read(frame("age_months"), age_unit="days")


def test_a_key_keeps_its_units(tmp_path):
    assert sorted(set(read("key_months.csv").table["age"])) == [0.25, 0.5, 0.75, 1, 1.5, 2]
    for header, options in (("3 mo,6 mo,12 mo", {}), ("3,6,12", {"age_unit": "months"})):
        fish = from_text(tmp_path, f"TL (mm),{header}\n60,2,0,0\n90,1,3,4\n", **options)
        assert fish.table.values.tolist() == [[0.25, 6, 2], [0.25, 9, 1], [0.5, 9, 3], [1, 9, 4]]


def test_three_readers_or_some_years_are_no_key(tmp_path):
    rows = "".join(f"{20 + i},{i},{i},{i + i % 2}\n" for i in range(1, 12))
    with pytest.raises(InputError, match="could be the age"):
        from_text(tmp_path, f"length_cm,age1,age2,age3\n{rows}")
    with pytest.raises(InputError, match="no length column"):
        from_text(tmp_path, f"age,1990,1991,1992\n{rows}")


def test_micrometres():
    assert read("micrometres.csv").table["length"].tolist() == [0.002, 0.003, 0.0038]


@pytest.mark.parametrize(
    "text, origin",
    [
        ("age,length\nmonths,mm\n12,200\n24,300\n", "its header"),
        ("Age,Total\n(months),length (mm)\n12,200\n24,300\n", "its header"),
        ("age,length\n12 mo,200 mm\n24 mo,300mm\n", "its cells"),
        ("age,length,AgeUnits,length_unit\n12,200,months,mm\n24,300,mo,MM\n", "the column"),
        ("Ages are in months; length (mm)\nage,length\n12,200\n24,300\n", "the title"),
    ],
)
def test_a_unit_is_found_wherever_it_is_stated(tmp_path, text, origin):
    fish = from_text(tmp_path, text)
    assert fish.table[["age", "length"]].values.tolist() == [[1, 20], [2, 30]]
    assert all(use.unit_from.startswith(origin) for use in fish.columns)


@pytest.mark.parametrize(
    "text", ["age,length\n1,200 mm\n2,30 cm\n", "age,length,unit\n1,200,mm\n2,30,cm\n"]
)
def test_a_column_in_several_units_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="cm .* mm"):
        from_text(tmp_path, text)


@pytest.mark.parametrize("name", ["thousands_mm.csv", "thousands_count.csv"])
def test_thousands_are_never_taken_for_decimals(name):
    with pytest.raises(InputError, match="Row 2 .* no thousands marks"):
        read(name)


def test_three_decimals_are_still_decimals(tmp_path):
    for text, length in (
        ("age;length_cm;count\n1;20,125;2,000\n2;30,250;3,000\n", 20.125),
        ("age,length_m\n1,1.125\n2,1.250\n", 112.5),
        ("age_days,length_mm\n10,4.125\n20,6.250\n", 0.4125),
    ):
        assert from_text(tmp_path, text).table["length"].iloc[0] == length


@pytest.mark.parametrize("header", ["No.", "Fish number", "N", "Nr"])
def test_numbers_given_to_fish_are_not_counts(header):
    fish = raw("aged_2020.csv")
    by_haul = fish.assign(haul=fish.index // 20, **{header: fish.index % 20 + 1})
    assert read(by_haul).n_fish == len(fish)
    with pytest.raises(InputError, match="count_col"):  # nothing now shows what they are
        read(by_haul.sort_values("length_cm"))


@pytest.mark.parametrize("header", ["No.", "numbers", "Frequency (n)", "n_measured", "Stück"])
def test_counts_under_any_header(header):
    fish = raw("aged_2020.csv")
    tally = fish.groupby(["age", "length_cm"]).size().reset_index(name=header)
    if header == "Stück":
        with pytest.raises(InputError, match="count_col"):
            read(tally)
    else:
        assert read(tally).n_fish == len(fish)


def test_row_names(tmp_path):
    wanted = frame().values.tolist()
    rows = list(zip(AGES, LENGTHS, strict=True))
    with pytest.raises(InputError, match="row.names"):  # its last column is blank
        read("row_names.tsv")
    for text in (
        '"age" "length_cm"\n' + "".join(f'"{9 + a}" {a} {x}\n' for a, x in rows),
        '"age","length_cm"\n' + "".join(f'"{9 + a}",{a},{x}\n' for a, x in rows),
        "age;length_cm\n" + "".join(f"{9 + a};{a};{x}\n" for a, x in rows),
    ):
        assert from_text(tmp_path, text).table[["age", "length"]].values.tolist() == wanted


def test_a_separator_at_the_end_of_each_row(tmp_path):
    rows = list(zip(AGES, LENGTHS, strict=True)) * 2
    for text in (
        "age,length_cm,weight_g\n" + "".join(f"{a},{x},{x**3 / 100},\n" for a, x in rows),
        "id\tage\tlength_cm\n" + "".join(f"{i}\t{a}\t{x}\t\n" for i, (a, x) in enumerate(rows)),
    ):
        assert list(from_text(tmp_path, text).table[["age", "length"]].itertuples(False)) == rows


def test_where_matches_text_before_numbers():
    assert read("where_rect.csv", where={"rect": "40E4"}).table["age"].tolist() == [2]
    assert read(frame(haul=["01", "1", "02", "2.0", "3", "3"]), where={"haul": 2}).n_fish == 2


@pytest.mark.parametrize("wanted", [np.array([1, 3]), pd.Series([1, 3]), {1, 3}, range(1, 4, 2)])
def test_where_takes_any_flat_list(wanted):
    assert read(frame(haul=AGES), where={"haul": wanted}).table["age"].tolist() == [1, 3]


@pytest.mark.parametrize("where", [{"haul": np.eye(2)}, {"haul": []}, np.arange(3), "haul=1"])
def test_a_where_that_makes_no_sense(where):
    with pytest.raises(InputError, match="where"):
        read(frame(haul=AGES), where=where)


def test_summer_and_south_dakota_are_not_totals(tmp_path):
    assert (read("season_sum.csv").n_fish, read("state_sd.csv").n_fish) == (18, 12)
    rows = "".join(f"ND,{a},{x}\n" for a, x in zip(AGES, LENGTHS, strict=True))
    for foot, fish in (
        ("SD,7,53\nND,8,54", 8),
        ("Sum,21,231", 6),
        ("Mean,3.5,38.5\nSD,2,12\nMax,6,51", 6),
        ("Total,,231", 6),
    ):
        assert from_text(tmp_path, f"state,age,length_cm\n{rows}{foot}\n").n_fish == fish
    for foot in ("SD,7,53", "SD,1.87,11.8"):
        with pytest.raises(InputError, match="may be a summary"):
            from_text(tmp_path, f"state,age,length_cm\n{rows}{foot}\n")


def test_types_of_length_are_never_pooled_unasked(capsys, tmp_path):
    table = raw("length_types.csv")
    for mixed in (table, table.iloc[:, ::-1], table.rename(columns={"length_type": "Measure"})):
        with pytest.raises(InputError, match="2 types of length .*with where .*with by"):
            read(mixed)
    total = int((table["length_type"] == "total").sum())
    assert read(table.iloc[:, ::-1], where={"length_type": "total"}).n_fish == total
    assert read("length_types.csv", several_length_types=True).n_fish == 400
    assert "group" in nm.growth_model(FAULTS / "length_types.csv", by="length_type").coords
    assert read(frame(kind=["TL", "tl"] * 3, state=["FL", "GA"] * 3)).n_fish == 6


@pytest.mark.parametrize("marks", [("+", ""), (1, 0), ("yes", "no"), (True, False), (8, 8)])
def test_a_column_that_marks_the_plus_group_is_as_a_plus_sign(marks):
    table = raw("plus_flag.csv")
    is_plus = table.pop("plus_group") == "+"
    is_plus |= (table["age"] == 8) & (marks == (8, 8))
    signed = read(table.assign(age=table["age"].astype(str) + np.where(is_plus, "+", "")))
    marked = read(table.assign(PlusGroup=np.where(is_plus, *marks)))
    assert marked.table.iloc[:, :3].equals(signed.table) and marked.dropped == signed.dropped
    assert read("plus_flag.csv").n_fish == 336
    assert read("plus_flag.csv", plus_ages="keep").n_fish == 400


def test_what_no_sample_should_hold_is_named_by_the_fit_that_it_would_spoil():
    with pytest.warns(nm.errors.NatmortWarning, match="12 weights .* kg for g"):
        nm.fit_length_weight(FAULTS / "weight_slips.csv", seed=1)
    with pytest.raises(InputError, match="shrink as they age"):
        nm.growth_model(FAULTS / "shrinking.csv")


def test_numbers_that_start_again_in_each_haul_are_not_repeated_fish():
    fish = raw("aged_2020.csv")
    for size in (10, 130):
        assert read(fish.assign(fish_id=fish.index % size)).n_fish == len(fish)


def test_wrapped_headers_and_titles(tmp_path):
    assert read("wrapped_header.csv").table["length"].tolist() == [8.5, 13.1, 17.2]
    assert read("title.txt").table["length"].tolist() == [8.5, 9.2, 13.1, 16]
    text = '"Survey of 2020\n"Fish\nno.";"Age\n(months)";"Total\nlength\n(mm)"\n7;12;200\n8;24;x\n'
    with pytest.raises(InputError, match=r"Row 4 of f.csv: Total length \(mm\) is 'x'"):
        from_text(tmp_path, text)
    assert from_text(tmp_path, "Hake, age, length, sex\nage,tl_mm\n1,200\n").n_fish == 1


@pytest.mark.parametrize(
    "options", [{}, {"age_col": "IndividualAge"}, {"length_col": "LengthClass"}]
)
def test_datras_under_its_newer_names(options):
    old, new = read("datras_old_names.csv"), read("datras_new_names.csv", **options)
    assert new.n_fish == 400 and new.table.iloc[:, :3].equals(old.table.iloc[:, :3])
    assert new.columns[0].unit_from == "the column LengthCode"


def test_datras_codes(tmp_path):
    text = (
        "RecordType,LngtCode,LngtClass,PlusGr,Age,NoAtALK,Valid_Aphia\n"
        "CA,1,40,-9,4,-9,1\nCA,9,90,-9,9,1,1\nCA,1,50,+,8,2,1\nCA,0,125,-9,1,3,2\n"
    )
    with pytest.raises(InputError, match="2 species in 'Valid_Aphia'"):
        from_text(tmp_path, text)
    fish = from_text(tmp_path, text, where={"Valid_Aphia": 1})
    assert fish.table.iloc[:, :3].values.tolist() == [[4, 40.5, 1]]
    assert fish.dropped["no length"] == 1


def test_a_polars_frame():
    table = polars.DataFrame({"age": [1, 2, None], "TL_mm": [200, 300, 350], "sex": list("FMF")})
    fish = read(table.with_columns(polars.col("sex").cast(polars.Categorical)), where={"sex": "F"})
    assert fish.n_fish == 1 and fish.table["length"].tolist() == [20, 35]


def test_twin_columns_are_one_unless_they_differ():
    fish = read(frame("Age", Age_years=AGES, Length=LENGTHS))
    assert fish.table["length"].tolist() == LENGTHS and not fish.notes
    for other in ({"Age_years": AGES[::-1]}, {"Age_months": AGES}, {"length_mm": LENGTHS}):
        with pytest.raises(InputError, match="More than one column"):
            read(frame("Age (yr)", **other))


def test_inspect_shows_each_unit_and_where_it_came_from(capsys):
    _, out, _ = cli(capsys, "inspect", FAULTS / "fish_mm.csv", "--length-unit", "mm")
    assert "'length', in mm, from --length-unit" in out
    assert "'age', in years, which was assumed" in out
    _, out, _ = cli(capsys, "inspect", FAULTS / "age_dph.csv", "--json")
    wanted = {"role": "age", "header": "age_dph", "unit": "days", "unit_from": "its header"}
    assert wanted in json.loads(out)["columns"]


@pytest.mark.slow
def test_real_samples_get_no_warning_but_for_odd_lengths():
    paths = [path for name in ("fish", "many", "known_m") for path in real(name).glob("*.csv")]
    notes = [
        note
        for path in paths
        if path.stem not in ("samples", "stocks")
        for note in read(path, age_unit="years").notes
    ]
    assert len(paths) > 80 and len(notes) == 3
    assert all(note.startswith("Some lengths") for note in notes)


@pytest.mark.parametrize("column, written", [("length_cm", "{} cm"), ("age", "{}+")])
def test_summer_fish_are_no_totals_however_their_numbers_are_written(column, written):
    table = pd.read_csv(FAULTS / "season_sum.csv")
    table[column] = table[column].map(written.format)
    assert nm.read(table).n_fish == 18


def test_full_width_digits():
    table = pd.DataFrame({"age": ["１", "2"], "length_cm": ["２０", "30"]})
    assert nm.read(table).table[["age", "length"]].values.tolist() == [[1, 20], [2, 30]]


def test_a_warning_has_a_code_and_names_its_setting():
    overview = json.loads(json.dumps(read(frame(length_of_tail=AGES)).overview()))
    (text,) = overview["warnings"]
    wanted = {"code": "check-table", "setting": "length_col", "text": text}
    assert overview["warning_details"] == [wanted]


def test_rows_that_repeat_a_fish_are_one_fish():
    with notes_of("repeated-fish"):
        assert nm.read(FAULTS / "repeated_fish.csv").n_fish == 25
