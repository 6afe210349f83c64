"""Headers, columns and rows that mean something other than they first seem to."""

import numpy as np
import pandas as pd
import pytest

import natmort as nm
from natmort.errors import InputError, collect_warnings
from natmort.tables.reader import as_fish
from natmort.tables.side_tables import read_length_frequency, read_selectivity

RNG = np.random.default_rng(1)
AGES = RNG.integers(1, 13, 120)
LENGTHS = (60 * (1 - np.exp(-0.25 * (AGES + 0.5))) * RNG.lognormal(0, 0.06, 120)).round(1)
MM = (LENGTHS * 10).round()
UNKNOWN = "units-read"


def frame(age="age", length="length_cm", ages=AGES, lengths=LENGTHS, **others):
    return pd.DataFrame({age: ages, length: lengths, **others})


def read(data, **options):
    with collect_warnings(mute=True):
        return nm.read(data, **options)


@pytest.fixture
def read_text(tmp_path):
    def from_text(text, **options):
        (tmp_path / "f.csv").write_text(text, encoding="utf-8")
        return read(tmp_path / "f.csv", **options)

    return from_text


def rows(table):
    return table.to_csv(index=False, header=False, lineterminator="\n")


def codes(fish):
    return {note.code for note in fish.notes} - {"years-assumed"}


def assert_true_fish(fish, *warnings):
    np.testing.assert_allclose(fish.table[["age", "length"]], frame())
    assert fish.n_fish == len(AGES)
    assert codes(fish) == set(warnings)


@pytest.mark.parametrize(
    "header",
    [
        *["Groupe d'âge", "Classe d'âge", "Lecture d’âge", "Groupe.d.âge", "Age (reader D)"],
        *["age_reader_d", "Age (winter rings)", "Alter (Winterringe)", "Edad (anillos)"],
        "Age (nearest year)",
    ],
)
def test_headers_of_ages_in_years(header):
    assert_true_fish(read(frame(header)))


@pytest.mark.parametrize("header", ["Age reader 1 (d)", "Jours d'âge", "Edad (anillos diarios)"])
def test_headers_of_ages_in_days(header):
    assert_true_fish(read(frame(header, ages=AGES * 365.25)), "units-read")


def test_a_unit_of_one_letter_is_checked_and_yields_to_the_option():
    with pytest.raises(InputError, match="age_unit"):
        read(frame("Age D"))
    assert_true_fish(read(frame("Age D"), age_unit="years"))
    assert_true_fish(read(frame(length="TL_M")), UNKNOWN)
    assert_true_fish(read(frame(length="TL_M"), length_unit="cm"))


@pytest.mark.parametrize(
    "header, lengths, warnings",
    [
        ("Length cm (nearest mm)", LENGTHS, []),
        ("Length (cm, ±1 mm)", LENGTHS, []),
        ("length_mm_nearest_cm", MM, []),
        ("length_m_nearest_cm", LENGTHS / 100, []),
        ("Length M (0.1 cm)", LENGTHS, [UNKNOWN]),
        ("Length (0.1 cm)", LENGTHS, [UNKNOWN]),
        ("Length (nearest mm)", LENGTHS, [UNKNOWN]),
        ("Length (to nearest 5 mm)", LENGTHS, [UNKNOWN]),
        ("Length (cm x10)", LENGTHS, [UNKNOWN]),
        ("length_halfcm", LENGTHS, [UNKNOWN]),
    ],
)
def test_a_precision_is_not_the_unit(header, lengths, warnings):
    assert_true_fish(read(frame(length=header, lengths=lengths)), *warnings)


def test_a_step_yields_to_the_option_and_is_doubted_where_it_could_be_a_scale():
    assert_true_fish(read(frame(length="Length (to nearest 5 mm)"), length_unit="cm"))
    in_tenths = frame(length="Length (0.1 cm)", lengths=MM)
    assert_true_fish(read(in_tenths, length_unit="mm"))
    for header in ("Age (0.1 yr)", "Age (nearest month)"):
        with pytest.raises(InputError, match="age_unit"):
            read(frame(header))
        assert_true_fish(read(frame(header), age_unit="years"))


def test_a_column_of_units_may_be_that_of_depth():
    table = frame(length="length", depth=AGES + 70, unit="m")
    assert_true_fish(read(table), UNKNOWN)
    assert_true_fish(read(table, length_unit="cm"))
    assert_true_fish(read(table.rename(columns={"length": "length_cm"})))
    assert_true_fish(read(table.assign(length=MM, unit="mm")))


def test_a_title_in_the_plural(read_text):
    text = "Edades en meses; tallas en mm\nedad,talla\n" + rows(frame(ages=AGES * 12, lengths=MM))
    assert_true_fish(read_text(text), "units-read")


def test_an_age_of_0_for_fish_that_were_not_aged():
    is_zero = np.arange(len(AGES)) < 20
    ages = np.where(is_zero, 0, AGES)
    with pytest.raises(InputError, match="missing age=0"):
        read(frame(ages=ages))
    assert read(frame(ages=ages), missing="age=0").n_fish == len(AGES) - 20
    assert not codes(read(frame(ages=ages, lengths=np.where(is_zero, 8, LENGTHS))))


def assert_plus_group_of_8(table):
    fish = read(table)
    assert fish.table["age"].tolist() == AGES[AGES < 8].tolist()
    assert "plus-group" in codes(fish)
    assert read(table, plus_ages="keep").table["age"].tolist() == AGES.clip(max=8).tolist()


@pytest.mark.parametrize("plus", ["+8", ">=8", "≥ 8", ">7", "8＋", "8plus", "8 y más", ">7 yr"])
def test_ways_to_write_a_plus_group(plus):
    assert_plus_group_of_8(frame(ages=np.where(AGES < 8, AGES.astype(str), plus)))


@pytest.mark.parametrize(
    "header, yes, no",
    [
        ("age_qualifier", ">=", "="),
        ("qualifier", "≥", ""),
        ("is_min_age", True, False),
        ("AgeCensored", 1, 0),
        ("Grupo plus", "s", "n"),
    ],
)
def test_columns_that_flag_a_plus_group(header, yes, no):
    assert_plus_group_of_8(frame(ages=AGES.clip(max=8), **{header: np.where(AGES < 8, no, yes)}))


def test_signs_that_mark_no_plus_group():
    assert_true_fish(read(frame(ages=[f"+{age}" for age in AGES])))
    assert_true_fish(read(frame(mercury_flag=np.where(LENGTHS > 50, ">", "="))))


def halves(first, second):
    return np.resize([first, second], len(AGES))


@pytest.mark.parametrize(
    "header, kinds, words",
    [
        ("FAO code", ("HKE", "COD"), "2 species"),
        ("SVSPP", (73, 74), "2 species"),
        ("Längenart", ("Totallänge", "Standardlänge"), "2 types of length"),
        ("Messung", ("Totallänge", "Gabellänge"), "2 types of length"),
    ],
)
def test_a_sure_mixture_is_refused(header, kinds, words):
    table = frame(**{header: halves(*kinds)})
    with pytest.raises(InputError, match=words):
        read(table)
    assert read(table, where={header: kinds[0]}).table["age"].tolist() == AGES[::2].tolist()
    assert_true_fish(as_fish(table, by=header))


@pytest.mark.parametrize(
    "header, kinds, option",
    [
        ("LEN_CODE", (1, 2), "several_length_types"),
        ("lengthmeasurement", ("E", "A"), "several_length_types"),
        ("ITIS TSN", (164712, 164744), "several_species"),
        ("Code", ("HKE", "COD"), "several_species"),
    ],
)
def test_a_possible_mixture_needs_the_option_that_pools_it(header, kinds, option):
    table = frame(**{header: halves(*kinds)})
    with pytest.raises(InputError, match=option):
        read(table)
    assert_true_fish(read(table, **{option: True}))


def test_fao_areas_are_no_species():
    assert_true_fish(read(frame(**{"FAO code": halves(27, 37)})))


@pytest.mark.parametrize(
    "header, values",
    [
        ("Count", np.arange(len(AGES)) + 1),
        ("Count", AGES),
        ("N", AGES + 1),
        ("Frequency", halves(38, 120)),
        ("Count", halves(25, 40)),
    ],
)
def test_a_header_for_counts_over_odd_values_is_never_a_guess(header, values):
    table = frame(**{header: values})
    with pytest.raises(InputError, match="count_col"):
        read(table)
    assert_true_fish(read(table, count_col="none"))
    assert read(table, count_col=header).n_fish == values.sum()


def test_a_column_headed_fish_may_count_them_or_name_them():
    tally = frame(lengths=LENGTHS.round()).groupby(["age", "length_cm"]).size()
    with pytest.raises(InputError, match="count_col"):
        read(tally.reset_index(name="Fish"))
    assert read(tally.reset_index(name="Fish"), count_col="Fish").n_fish == len(AGES)
    age = np.tile(np.arange(1, 7), 20)
    name = np.repeat(np.arange(1, 21), 6)
    back_calculated = read(frame(ages=age, lengths=8 * age + name / 10, Fish=name))
    assert back_calculated.n_fish == 20
    assert codes(back_calculated) == {"repeated-fish"}


@pytest.mark.parametrize(
    "first, second",
    [
        ("age,length_cm", "age,length_in"),
        ("age_years,length_cm", "age_months,length_cm"),
        ("age,FL_cm", "age,TL_cm"),
        ("Alter,Totallänge (cm)", "Alter,Standardlänge (cm)"),
        ("age,length_cm", "age,weight_g"),
        ("age,length_cm", "age,length"),
    ],
)
def test_a_second_header_that_means_something_else(read_text, first, second):
    with pytest.raises(InputError, match="Row 62 of f.csv is a second header"):
        read_text(f"{first}\n{rows(frame()[:60])}{second}\n{rows(frame()[60:])}")


def test_a_second_header_that_means_the_same(read_text):
    fish = read_text(f"age,length_cm\n{rows(frame()[:60])}Age,Length (cm)\n{rows(frame()[60:])}")
    assert_true_fish(fish, "rows-read")


def summary_row(label, statistic):
    age, length = frame().agg(statistic)
    return f"{label},{age:.1f},{length:.1f}\n"


def with_foot(foot, ids=None):
    ids = ids or [f"F{number}" for number in range(len(AGES))]
    body = rows(frame(id=ids).iloc[:, [2, 0, 1]])
    return f"id,age,length_cm\n{body}" + "".join(summary_row(*item) for item in foot.items())


@pytest.mark.parametrize(
    "foot",
    [
        {"Mean": "mean", "SD": "std", "Max": "max"},
        {"Moyenne": "mean"},
        {"Sum": "sum"},
        {"TOTAL": "sum", "Average": "mean"},
        {"Mínimo": "min"},
    ],
)
def test_summaries_are_known_by_their_labels(read_text, foot):
    fish = read_text(with_foot(foot))
    assert_true_fish(fish, "rows-read")
    assert fish.dropped == {"totals": len(foot)}


@pytest.mark.parametrize(
    "foot",
    [
        {"Media": "mean", "Desv. est.": "std", "Máximo": "max"},
        {"Moyenne": "mean", "Écart-type": "std"},
        {"Stabw": "std", "Mittelwert": "mean"},
        {"Keskiarvo": "mean"},
        {"Mittelwert": "mean", "VK (%)": "max"},
    ],
)
def test_a_summary_under_an_unknown_label_is_never_a_fish(read_text, foot):
    with pytest.raises(InputError, match="may be a summary"):
        read_text(with_foot(foot))


def test_a_last_fish_from_a_place_of_its_own(read_text):
    assert read_text(with_foot({}, "Bergen") + "Bodø,3,33.3\n").n_fish == len(AGES) + 1
    with pytest.raises(InputError, match="may be a summary"):
        read_text(with_foot({"Keskiarvo": "mean"}, "Bergen"))


def test_a_header_of_two_tiers_never_gives_another_length(read_text):
    body = rows(pd.DataFrame({"total": MM, "standard": MM - 20, "first": AGES, "second": AGES + 1}))
    text = f"Length (mm),,Age,\nTotal,Standard,Reader 1,Reader 2\n{body}"
    assert_true_fish(read_text(text), "rows-read")
    with pytest.raises(InputError, match="Row 2"):
        read_text(text.replace("Total,Standard", "Standard,Total"))
    body = rows(pd.DataFrame({"no": range(120), "otolith": MM / 40, "total": LENGTHS, "age": AGES}))
    with pytest.raises(InputError, match="length_col"):
        read_text(f"Fish,Otolith,Total,Age\nno.,length,length,\n,(mm),(cm),(yr)\n{body}")


KEY = "Talla (cm),1,2,3\n15-17,4,0,0\n17-19,2,3,0\n19-21,0,1,5\n"


def test_a_key_of_length_classes(read_text):
    wanted = [[1, 16, 4], [1, 18, 2], [2, 18, 3], [2, 20, 1], [3, 20, 5]]
    for text in (KEY, "Age/Length (cm),15-17,17-19,19-21\n1,4,2,0\n2,0,3,1\n3,0,0,5\n"):
        fish = read_text(text)
        assert sorted(fish.table.values.tolist()) == wanted
        assert codes(fish) == {"rows-read", "length-classes"}


def test_a_key_that_may_be_in_percentages(read_text):
    text = "Length (cm),1,2,3\n16,100,0,0\n18,33,33,33\n20,0,17,83\n"
    with pytest.raises(InputError, match="percentages"):
        read_text(text)
    assert read_text(text, count_col="count").n_fish == 299


def test_a_key_keeps_its_other_columns(read_text):
    text = "Year,Sex,LngtClass,Age_1,Age_2,Age_3\n"
    text += "2020,F,160,4,0,0\n2020,M,180,2,3,0\n2021,F,180,0,3,1\n"
    assert read_text(text).n_fish == 13
    females = read_text(text, where={"sex": "F"}, length_unit="mm").table
    assert females.values.tolist() == [
        [1, 16, 4, "2020", "F"],
        [2, 18, 3, "2021", "F"],
        [3, 18, 1, "2021", "F"],
    ]


@pytest.mark.parametrize(
    "headers", [["Males", "Females"], ["M", "F", "Unsexed"], ["North", "Centre", "South"]]
)
def test_a_length_frequency_in_several_columns_is_to_be_summed(headers):
    counts = dict.fromkeys(headers, (5, 35, 20, 20, 9, 4, 1))
    table = pd.DataFrame({"length_cm": range(20, 55, 5), **counts})
    with pytest.raises(InputError, match=f"(?i){headers[0]}.*{headers[-1]}.* sum"):
        read_length_frequency(table, read(frame()))


@pytest.mark.parametrize(
    "table, words",
    [
        ({"length_cm": [20, 40], "Retention (%)": [5, 95]}, r"\(%\) is '5'.* divide it by 100"),
        ({"age": [1, 2], "selectivity": [0.1, 0.9]}, "by age, in 'age'.* Give it by length"),
    ],
)
def test_a_selectivity_of_another_kind_gets_its_own_cure(table, words):
    with pytest.raises(InputError, match=words):
        read_selectivity(pd.DataFrame(table), read(frame()))


def test_a_header_of_any_length(read_text):
    others = [f"{'remark' * 100}{number}" for number in range(100)]
    table = frame(**dict.fromkeys(others, "")).iloc[:, ::-1]
    assert_true_fish(read_text(table.to_csv(index=False)))
