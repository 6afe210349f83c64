"""Invented files that were once misread. Each gives its fish, or one refusal with the cure."""

import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, cli, real, run_r

import natmort as nm
from natmort.errors import InputError


def refusal(data, **options):
    with pytest.raises(InputError) as fault:
        nm.read(FAULTS / data if isinstance(data, str) else data, **options)
    return str(fault.value)


def count_and_mean(fish):
    return fish.n_fish, round(fish.overview()["length_mean_cm"], 2)


def test_ages_that_could_well_be_months_need_their_unit():
    assert "age_unit" in refusal("months_mm.csv")
    assert nm.read(FAULTS / "months_mm.csv", age_unit="months").aged["age"].max() == 140 / 12
    young = pd.read_csv(FAULTS / "small_fish_mm.csv")
    for months in (3, 12):
        assert "age_unit" in refusal(young.assign(age=young["age"] * months))
    assert "years-assumed" in [note.code for note in nm.read(young).notes]


def test_the_hake_in_months():
    hake = pd.read_csv(real("fish/hake_chile.csv"))
    assert "age_unit" in refusal(hake.assign(age=hake["age"] * 12))


def test_a_column_that_may_be_a_count_is_never_a_guess():
    assert "count_col" in refusal("individuals.csv")
    assert nm.read(FAULTS / "individuals.csv", count_col="Individuals").n_fish == 25


def test_means_are_not_fish():
    means = pd.read_csv(FAULTS / "mean_length_at_age.csv")
    plain = means.rename(columns={"mean_length_cm": "length_cm"})
    by_sex = pd.concat([plain.assign(sex="F"), plain.assign(sex="M")]).drop(columns="sd_cm")
    with_no_counts = pd.read_csv(FAULTS / "clean.csv").groupby("age", as_index=False).mean()
    assert "mean lengths" in refusal(with_no_counts[["age", "length_cm"]])
    for table in (means, means[["age", "mean_length_cm"]], plain, plain.drop(columns="n"), by_sex):
        assert "mean lengths" in refusal(table)
    assert "mean lengths" in refusal(plain, count_col="n")
    assert nm.read(means, length_col="none", count_col="n").n_fish == 434


def test_every_unread_code_is_in_one_message():
    message = refusal("unread_codes.csv")
    assert all(code in message for code in ("'?'", "'-1'", "'0.0'", "missing"))
    fish = nm.read(FAULTS / "unread_codes.csv", missing="age=-1,?,length=0")
    assert count_and_mean(fish) == (36, 33.01)


def test_faults_of_every_kind_are_in_one_message():
    table = pd.read_csv(FAULTS / "months_mm.csv")
    table = table.assign(species=["cod", "hake"] * 200, length_type=["FL", "TL"] * 200, N=7)
    table.loc[5, "length"] = 0
    message = refusal(pd.concat([table, table]))
    assert all(
        x in message for x in ("count_col", "species", "length_types", "missing", "age_unit")
    )
    cures = {"count_col": "none", "missing": "length=0", "age_unit": "months"}
    assert nm.read(table, where={"species": "cod"}, **cures).n_fish == 200


@pytest.mark.parametrize("site", ["Outer bank", "Río Sur", "Ri\u0301o\xa0Sur"])
def test_labels_that_look_alike_are_alike(site):
    assert nm.read(FAULTS / "where_lookalikes.csv", where={"site": site}).n_fish == 15


def test_a_key_with_the_number_measured():
    fish = nm.read(FAULTS / "key_with_measured_column.csv")
    assert count_and_mean(fish) == (83, 32.67)
    assert fish.n_unaged == 249 - 83


def test_only_ages_are_offered_as_ages():
    assert ": age_1, age_2, best_age. " in refusal("readings_and_best_age.csv")


def test_a_nul_has_its_row_named():
    assert "Row 2 " in refusal("one_nul.csv")


SS3 = pd.read_csv(FAULTS / "ss3_conditional_ages.csv")
FEMALES, MALES = ["f1", "f2", "f3", "f4"], ["m1", "m2", "m3", "m4"]


def test_ss3_conditional_ages_are_at_the_middles_of_their_bins():
    fish = nm.read(FAULTS / "ss3_conditional_ages.csv")
    assert count_and_mean(fish) == (83, 32.67 + 4 / 2)
    assert fish.aged.groupby("age")["count"].sum().tolist() == SS3[FEMALES].sum().tolist()


@pytest.mark.parametrize("total", [1, 100])
def test_ss3_rows_of_shares_are_scaled_to_their_sample_size(total):
    shares = SS3[FEMALES].div(SS3["input_n"], axis=0) * total
    assert count_and_mean(nm.read(SS3.assign(**shares.round(4)))) == (83, 34.67)


def test_ss3_uses_the_half_of_a_row_that_is_of_its_sex_and_no_row_that_the_model_ignores():
    copied = SS3.assign(**dict(zip(MALES, SS3[FEMALES].T.values, strict=True)))
    ignored = [SS3.assign(fleet=-3), SS3.assign(year=-2019), SS3.assign(Lbin_lo=-1, Lbin_hi=-1)]
    table = pd.concat([*(copied.assign(sex=code) for code in (0, 1, 2, 3)), *ignored])
    by_sex = nm.read(table).table.groupby("sex")["count"].sum()
    assert by_sex.to_dict() == {"": 83, "F": 2 * 83, "M": 2 * 83}


def test_ss3_bins_that_may_be_numbered_need_a_unit():
    numbered = SS3.assign(Lbin_lo=range(5, 13), Lbin_hi=range(5, 13))
    assert "length_unit" in refusal(numbered)
    assert nm.read(numbered, length_unit="cm").aged["length"].min() == 5.5


def test_an_rds_file():
    assert count_and_mean(nm.read(FAULTS / "fish.rds")) == (30, 32.70)


@pytest.mark.slow
def test_what_r_itself_saves(tmp_path):
    code = """
    fish <- data.frame(age = c(1L, NA, 3L), TL_mm = c(200, 300, 380), sex = factor(c("F", NA, "M")),
                       site = c("R\\u00edo", "b", NA), ripe = c(TRUE, NA, FALSE),
                       day = as.Date(c("2020-03-01", NA, "2021-10-15")))
    class(fish) <- c("tbl_df", "tbl", "data.frame")
    hauls <- data.frame(haul = 1:2, depth = c(50, 60))
    fish$scaled <- scale(cbind(1:3, 4:6))
    others <- fish
    saveRDS(list(cod = list(fish = fish), hake = list(fish = fish[1, ])), "nested.rds")
    saveRDS(fish, "f.rds", compress = "xz")
    saveRDS(fish, "old.rds", version = 2, compress = FALSE)
    save(fish, hauls, file = "f.rda", compress = "bzip2")
    save(fish, others, file = "two.RData")
    saveRDS(1:3, "vector.rds")
    """
    run_r(code, cwd=tmp_path)
    for name, sheet in (("f.rds", None), ("old.rds", None), ("f.rda", None), ("two.RData", "fish")):
        fish = nm.read(tmp_path / name, sheet=sheet)
        np.testing.assert_equal(
            fish.table[["age", "length"]].values, [[1, 20], [np.nan, 30], [3, 38]]
        )
        assert fish.table["day"].dt.month.tolist()[::2] == [3, 10]
        assert fish.table["ripe"].isna().tolist() == [False, True, False]
        assert nm.read(tmp_path / name, sheet=sheet, where={"site": "Río", "sex": "F"}).n_fish == 1
    assert "sheet" in refusal(tmp_path / "two.RData")
    assert "cod$fish, hake$fish" in refusal(tmp_path / "nested.rds")
    assert "no table" in refusal(tmp_path / "vector.rds")
    (tmp_path / "cut.rds").write_bytes((tmp_path / "old.rds").read_bytes()[:150])
    assert "damaged" in refusal(tmp_path / "cut.rds")


def test_the_limit_on_columns(tmp_path, capsys):
    header = ",".join(["age", "length_cm", *(f"c{i}" for i in range(20_000))])
    (tmp_path / "wide.csv").write_text(header + ("\n3,30" + ",1" * 20_000) * 30)
    status, _, error = cli(capsys, "inspect", tmp_path / "wide.csv")
    assert status == 2 and "columns, and natmort's limit is 2,000" in error


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_a_far_cell_and_a_packed_giant_are_refused_under_a_cap_on_memory(tmp_path):
    (tmp_path / "giant.gz").write_bytes(gzip.compress(b"1,10\n" * 2_000_000) * 60)
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2_500_000_000,) * 2)"
    for path in (FAULTS / "far_cell_under_limit.xlsx", tmp_path / "giant.gz"):
        code = f"{cap}; from natmort.cli import main; main(['inspect', {str(path)!r}])"
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        assert done.returncode == 2 and "limit" in done.stderr


KEY = "\n10,9,1,0,0\n20,0,8,2,0\n30,0,1,6,3\n40,0,0,1,4\n"
TALLY = "\n1,15,12\n1,20,7\n2,20,5\n2,25,14\n3,30,9\n3,35,5\n4,40,3\n"
ROW = "2010,7,1,0,0,1,"
CAAL = f"year,month,fleet,sex,part,ageerr,Lbin_lo,Lbin_hi,Nsamp,a1,a2,a3\n{ROW}"


@pytest.mark.parametrize(
    "text, cure",
    [
        ("age,length_cm\n6 months,9\n1,18\n2,27\n5,44\n", "more than one unit"),
        ("length_cm,YOY,1,2,3" + KEY, "'YOY'"),
        ("length_cm,1,2,3,4 and older" + KEY, "'4 and older'"),
        ("length_cm,age1,age2,age3\n30,5,5,6\n41,12,14,12\n45,20,23,21\n47,31,28,30\n", "age_col"),
        ("age,length_cm,n_otoliths" + TALLY, "count_col"),
        ("haul,age,length_cm,N\na,1,10,3\na,2,21,3\na,2,22,3\nb,1,12,2\nb,4,33,2\n", "count_col"),
        ("fish_id,count,age,length_cm\n1,40,1,10\n2,40,2,21\n3,75,4,30\n", "count_col"),
        ("RecordType,LngtCode,LngtClass,Age,NoAtALK\n", "no fish"),
    ],
)
def test_what_could_pass_for_other_fish_is_refused(tmp_path, text, cure):
    (tmp_path / "f.csv").write_text(text)
    assert cure in refusal(tmp_path / "f.csv")


@pytest.mark.parametrize(
    "text, fish, longest",
    [
        ("length_cm,1,10,2,3" + KEY, 35, 40),
        ("age,length_cm,n\n1,15,1\n4,40,1\n3,35,2\n2,20,3\n1,20,5\n3,30,9\n2,25,14\n", 35, 40),
        ('age,length_mm\n1,850.5\n4,"1,250.5"\n5,"1,400"\n', 3, 140),
        ("species,age,length_cm\nCod,1,10\ncod,2,21\nCOD,4,30\n", 3, 30),
        ("age,length,depth,unit\n1,18,30,ft\n2,27,30,ft\n4,35,40,ft\n", 3, 35),
        (f"{CAAL}20,20,1,100,0,0\n{ROW}22,22,3,33,33,33\n{ROW}24,24,2,0,50,50\n", 6, 25),
        (
            f"{CAAL}20,20,1,1,0,0\n{ROW}22,22,3,1,1,1\n{ROW}2,70,60,30,20,10\n{ROW}24,-1,2,0,1,1",
            4,
            23,
        ),
        (
            "id,age,length_cm\n"
            + "".join(f"T{i},{i},{9 * i}\n" for i in range(1, 9))
            + "no tag,3,30",
            9,
            72,
        ),
    ],
)
def test_forms_that_are_read(tmp_path, text, fish, longest):
    (tmp_path / "f.csv").write_text(text)
    read = nm.read(tmp_path / "f.csv")
    assert (read.n_fish, read.aged["length"].max()) == (fish, longest)


def test_ages_alone_whose_fish_are_numbered_afresh_each_year():
    ages = np.random.default_rng(0).integers(23, 28, 200)
    table = pd.DataFrame({"year": np.repeat([2019, 2020], 100), "fish_no": [*range(100)] * 2})
    assert nm.read(table.assign(age=ages)).n_fish == 200


def test_a_column_of_lists_is_passed_over():
    table = pd.DataFrame({"age": [1, 2], "length_cm": [10, 20], "rings": [[3.0], [3.1, 5.2]]})
    assert nm.read(table).n_fish == 2
