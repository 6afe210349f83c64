"""One population gives one M, however its ages were sampled or typed."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, adult_m, answer, cli, codes, exported, growth_of, quiet, real, warns_of
from hypothesis import given, settings
from hypothesis import strategies as st

import natmort as nm
from natmort.errors import InputError

CLEAN = pd.read_csv(FAULTS / "clean.csv")
AGES = CLEAN.groupby("age", as_index=False)["count"].sum()


def from_ages(result):
    return adult_m(result, "ages")


def t1000_of(ages, counts, **options):
    result = answer(pd.DataFrame({"age": ages, "count": counts}), **options)
    return 5.4 * np.exp(-0.25) / from_ages(result)


def test_one_mistyped_age_is_left_out_with_a_note(clean):
    result = answer(FAULTS / "one_age_99.csv")
    assert adult_m(result) == pytest.approx(adult_m(clean), rel=0.1)
    assert (codes(result.notes), result.warnings) == ({"ages-set-aside"}, ())
    assert result.notes[-1].setting == "trust_ages" and "row 247" in result.notes[-1]
    assert result.at_age["age"].max() <= clean.at_age["age"].max()


def test_trusted_ages_are_used_as_they_stand(tmp_path):
    slipped = pd.concat([AGES, pd.DataFrame({"age": [99], "count": [1]})])
    trusted = answer(slipped, trust_ages=True, out=tmp_path)
    assert from_ages(trusted) == pytest.approx(5.4 / 99 * np.exp(-0.25), rel=0.002)
    assert trusted.warnings == ()
    assert from_ages(answer(tmp_path / "run.toml")) == pytest.approx(from_ages(trusted))


def test_a_slip_among_one_sex_is_found_though_the_other_lives_as_long():
    females = AGES.assign(age=AGES["age"] * 3, sex="F")
    males = AGES.assign(sex="M")
    slip = pd.DataFrame({"age": [80], "count": [1], "sex": ["M"]})
    with_slip, without = (
        answer(pd.concat(parts), by="sex").adult_m
        for parts in ([females, males, slip], [females, males])
    )
    pd.testing.assert_frame_equal(with_slip, without)


def test_an_old_fish_in_a_small_sample_is_only_doubted():
    ages = [*np.repeat(range(1, 11), 4), 30]
    with warns_of("oldest-fish-stands-out"):
        result = answer(pd.DataFrame({"age": ages}))
    assert result.provenance.n_fish == 41


@pytest.mark.slow
@pytest.mark.parametrize("code", [99, 0])
def test_coded_ages_stop_the_run_until_they_are_named(clean, code, capsys):
    path = FAULTS / f"coded_{code}.csv"
    for command in ("recommend", "inspect"):
        status, _, said = cli(capsys, command, path)
        assert status == 2 and f"--missing age={code}" in said and "--trust-ages" in said
    result = answer(path, missing=f"age={code}")
    assert adult_m(result) == pytest.approx(adult_m(clean), rel=0.1)
    assert growth_of(result)["K"] == pytest.approx(0.25, rel=0.03)
    assert result.warnings == ()
    assert nm.read(path, trust_ages=True).n_fish == 1000


def test_99_is_a_code_only_when_a_gap_sets_it_apart():
    ages = np.arange(5, 121)
    long_lived = pd.DataFrame({"age": ages, "count": np.ceil(400 * np.exp(-0.05 * ages))})
    assert nm.read(long_lived, age_unit="years").n_fish == long_lived["count"].sum()
    coded = pd.concat([long_lived[ages < 70], pd.DataFrame({"age": [99], "count": [200]})])
    with pytest.raises(InputError, match="missing age=99"):
        nm.read(coded)


@pytest.mark.parametrize(
    "missing",
    ["age=?,-1,length=0", ["age=?", "age=-1", "length=0.0"], {"age": ["?", -1], "length": 0}],
)
def test_codes_can_be_given_in_any_form(missing):
    fish = nm.read(FAULTS / "unread_codes.csv", missing=missing).overview()
    assert (fish["n_fish"], round(fish["length_mean_cm"], 2)) == (36, 33.01)


def test_a_code_for_weight_blanks_its_column_and_a_bare_code_is_refused():
    table = pd.DataFrame({"age": [1, 2, 3], "length_cm": [9, 19, 29], "weight_g": [9, 999, 240]})
    assert nm.read(table, missing="weight=999").table["weight_g"].isna().tolist() == [0, 1, 0]
    for missing, cure in (("99", "age=99"), ("hight=0", "no column 'hight'")):
        with pytest.raises(InputError, match=cure):
            nm.read(table, missing=missing)


def test_a_plus_group_still_tells_the_longevity(clean):
    result = answer(FAULTS / "plus_group.csv")
    assert adult_m(result) == pytest.approx(adult_m(clean), rel=0.25)
    assert (codes(result.notes), result.warnings) == ({"plus-group"}, ())
    assert (result.provenance.n_fish, result.at_age["age"][-1]) == (930, 12)


@pytest.mark.parametrize("oldest", [6, "6+"])
def test_the_extended_tail_gives_the_worked_value(oldest):
    table = pd.DataFrame({"age": [1, 2, 3, 4, 5, oldest], "count": [400, 250, 150, 90, 50, 60]})
    assert t1000_of(table["age"], table["count"]) == pytest.approx(10.911, abs=5e-4)
    line = answer(table).adult_m.set_index("source").loc["ages"]
    assert line["log_sd"] == pytest.approx(np.hypot(0.45, 0.178))


def test_a_plus_group_is_not_suspected_of_fractions_few_classes_or_trusted_ages():
    counts = [400, 250, 150, 90, 50, 60]
    assert t1000_of(range(1, 7), counts, trust_ages=True) == pytest.approx(6)
    assert t1000_of(np.arange(1, 7) + 0.5, counts) == pytest.approx(6.5)
    assert t1000_of(range(1, 5), [600, 300, 100, 50]) == pytest.approx(4)


def test_a_plus_group_of_over_a_fifth_hides_the_longevity():
    table = pd.DataFrame({"age": range(1, 7), "count": [200, 150, 120, 100, 80, 350]})
    with pytest.raises(InputError, match="tmax"):
        answer(table)
    with warns_of("ages-not-used"):
        assert adult_m(answer(table, K=1.5, Linf=30)) == pytest.approx(5.4 / 6)
    with pytest.raises(InputError, match="in years"), quiet():
        answer(table, K=1.5, tmax="p99.9")
    with pytest.raises(InputError, match="in years"):
        nm.run(table, estimator="then_nls")


@pytest.mark.parametrize("rule", ["p99.9", "top5", "oldest"])
def test_a_rule_for_tmax_reads_past_a_plus_group(rule):
    censored = AGES.assign(age=AGES["age"].clip(upper=15))
    whole, extended = (from_ages(answer(x, tmax=rule)) for x in (AGES, censored))
    assert abs(np.log(extended / whole)) < np.log(5.4 / 15 * np.exp(-0.25) / whole) / 2


def test_ages_alone_give_the_level_and_typed_growth_the_shape(clean, tmp_path, capsys):
    AGES.to_csv(tmp_path / "ages.csv", index=False)
    status, printed, said = cli(capsys, "recommend", tmp_path / "ages.csv", "--json")
    flat = json.loads(printed)
    assert (status, said, flat["n_fish"], flat["warnings"]) == (0, "", 1000, [])
    assert flat["recommended"][0]["median"] == pytest.approx(from_ages(clean))
    assert np.ptp([row["median"] for row in flat["m_at_age"]]) < 1e-9

    shaped = answer(AGES, Linf=60.4, K=0.251, t0=-0.48, out=tmp_path / "out")
    by_age = [nm.summary(x.at_age)["median"] for x in (shaped, clean)]
    np.testing.assert_allclose(*by_age, rtol=0.03)
    for again in (nm.load(tmp_path / "out"), answer(tmp_path / "out" / "run.toml")):
        pd.testing.assert_frame_equal(again.adult_m, shaped.adult_m)
        assert again.fit is None and again.warnings == ()
    assert exported(tmp_path / "out", tmp_path, "ss3", m="prior")


def test_a_result_of_ages_alone_keeps_them_when_an_option_changes():
    heavy = nm.recommend(answer(AGES), exploitation="heavy")
    assert adult_m(heavy) == pytest.approx(adult_m(answer(AGES)) * np.exp(0.25 - 0.75))


@pytest.mark.slow
def test_ages_alone_are_taken_by_group_and_in_a_batch(tmp_path, capsys):
    table = pd.concat([AGES.assign(sex="female"), AGES.assign(sex="male", age=AGES["age"] / 2)])
    by_sex = answer(table, by="sex", out=tmp_path / "one").adult_m.query("source == 'recommended'")
    assert by_sex["group"].tolist() == ["F", "M"]
    assert by_sex["median"].iloc[1] == pytest.approx(2 * by_sex["median"].iloc[0])
    shaped = answer(table, by="sex", Linf=60, K=0.25, t0=-0.5, out=tmp_path / "two").at_age
    assert (shaped["M_trait"].median(("chain", "draw")).diff("age") < 0).all()
    table.to_csv(tmp_path / "ages.csv", index=False)
    flags = ["--each", "sex", "--workers", 1, "--out", tmp_path / "batch"]
    assert cli(capsys, "batch", tmp_path / "ages.csv", *flags)[0] == 0
    summary = pd.read_csv(tmp_path / "batch" / "summary.csv")
    np.testing.assert_allclose(summary["recommended_M"], by_sex["median"], rtol=1e-6)


@pytest.mark.parametrize(
    "table",
    [
        AGES.rename(columns={"count": "landed"}),
        CLEAN.rename(columns={"length_cm": "hossz"}),
        pd.DataFrame({"year": np.repeat(range(2000, 2020), 8), "age": np.tile(range(8), 20)}),
    ],
)
def test_a_table_that_may_not_be_ages_alone_is_not_taken_for_them(table):
    with pytest.raises(InputError, match="(?s)length_col.*count_col"):
        nm.read(table)
    with quiet():
        count_col = "count" if "count" in table else "none"
        fish = nm.read(table, length_col="none", count_col=count_col)
        assert fish.n_fish == np.sum(table.get("count", len(table)))


def test_growth_cannot_be_fitted_to_ages_alone():
    with pytest.raises(InputError, match="recommend"):
        nm.fit_growth(AGES)
    with warns_of("no-effect"):
        answer(AGES, ageing_cv=0.1)


def test_aged_fish_with_no_length_count_towards_longevity(clean, tmp_path):
    unmeasured = CLEAN.assign(length_cm=CLEAN["length_cm"].where(CLEAN["age"] < 16))
    result = answer(unmeasured, out=tmp_path)
    assert from_ages(result) == pytest.approx(from_ages(clean))
    saved = nm.read(tmp_path / "fish.csv", length_col="none")
    assert saved.n_fish == 1000


YEARS = {"age_unit": "years"}


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 2**16), st.sampled_from(["rows", "years", "slip", "code"]))
def test_however_the_ages_are_typed_they_give_one_m(seed, way):
    rng = np.random.default_rng(seed)
    ages = rng.geometric(rng.uniform(0.25, 0.5), 400)
    tally = pd.Series(ages, name="age").value_counts().reset_index()
    rows = pd.DataFrame({"age": rng.permutation(ages)})
    typed, options = {
        "rows": (rows, {}),
        "years": (rows.assign(year=rng.integers(2000, 2010, len(rows))), {}),
        "slip": (pd.concat([rows, pd.DataFrame({"age": [rng.integers(150, 999)]})]), YEARS),
        "code": (pd.concat([rows, pd.DataFrame({"age": [99] * 40})]), {"missing": "age=99"}),
    }[way]
    with quiet():
        assert adult_m(answer(typed, **options)) == pytest.approx(adult_m(answer(tally)))


@pytest.mark.slow
def test_adults_are_not_only_the_very_oldest_when_linf_is_far_off():
    with quiet():
        result = answer(real("many/elasmo_spiny_dogfish.csv"))
    first, last = result.as_dict()["recommended"][0]["adult_ages"]
    lengths = nm.predict_length(result.fit, [first, last])["curve"].median(("chain", "draw"))
    assert lengths[0] / lengths[1] == pytest.approx(2 / 3, rel=0.02)
    assert first == pytest.approx(35, rel=0.25)  # the age at which they mature


def test_fish_that_shrink_are_not_fitted():
    with pytest.raises(InputError, match="length_col to none"), quiet():
        nm.recommend(FAULTS / "shrinking.csv")


def test_a_pile_of_ages_beyond_a_gap_may_be_a_code():
    coded = pd.concat([AGES, pd.DataFrame({"age": [50], "count": [60]})])
    with pytest.raises(InputError, match="missing age=50"):
        answer(coded)
    assert adult_m(answer(coded, missing="age=50")) == pytest.approx(adult_m(answer(AGES)))


@pytest.mark.parametrize("age", [4, 8])
def test_one_fish_of_at_least_some_age_hides_none_that_are_older(age):
    exact, marked = (
        pd.concat([AGES, pd.DataFrame({"age": [x], "count": [1]})]) for x in (age, f"{age}+")
    )
    assert adult_m(answer(marked)) == pytest.approx(adult_m(answer(exact)))


def test_a_keys_plus_group_is_that_of_the_same_fish_in_rows(tmp_path):
    rows = CLEAN.assign(age=CLEAN["age"].map(lambda age: "12+" if age >= 12 else f"{age:02}"))
    key = rows.pivot_table("count", "length_cm", "age", "sum", fill_value=0)
    key.rename(columns=lambda age: age.lstrip("0")).to_csv(tmp_path / "key.csv")
    with quiet():
        from_key = answer(tmp_path / "key.csv", chains=2)
    assert from_ages(from_key) == pytest.approx(from_ages(answer(rows, length_col="none")))


@pytest.mark.slow
def test_a_batch_has_a_stock_that_lacks_lengths(tmp_path, capsys):
    table = pd.concat([CLEAN.assign(stock="measured"), AGES.assign(stock="not measured")])
    table.to_csv(tmp_path / "fish.csv", index=False)
    flags = ["--each", "stock", "--workers", 1, "--out", tmp_path / "out"]
    assert cli(capsys, "batch", tmp_path / "fish.csv", *flags)[0] == 0
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert summary["recommended_M"][1] == pytest.approx(adult_m(answer(AGES)), rel=1e-6)


@pytest.mark.slow
def test_a_stock_with_coded_ages_fails_alone_and_names_the_flag(tmp_path, capsys):
    coded = pd.read_csv(FAULTS / "coded_99.csv")
    table = pd.concat([CLEAN.assign(stock="clean"), coded.assign(stock="coded")])
    table.to_csv(tmp_path / "fish.csv", index=False)
    flags = ["--each", "stock", "--workers", 1, "--out", tmp_path / "out"]
    status, _, said = cli(capsys, "batch", tmp_path / "fish.csv", *flags)
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert status == 0 and list(summary["status"]) == ["ok", "failed"]
    assert "--missing" in said and "--missing" in summary["message"][1]


def test_a_rule_for_tmax_takes_a_group_of_one_fish():
    table = pd.concat([AGES.assign(area="a"), pd.DataFrame({"age": [9], "count": 1, "area": "b"})])
    with quiet():
        result = answer(table, by="area", tmax="p99")
    assert result.adult_m.query("source == 'recommended'")["median"].notna().sum() == 2
