"""The design comes from the file: clusters, stratified ageing, and several rows for one fish."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, adult_m, answer, codes, growth_of, notes_of, quiet, real, warns_of

import natmort as nm
from natmort.errors import InputError
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup

SURVEY = pd.read_csv(nm.example("survey.csv"))
STRATIFIED = pd.read_csv(FAULTS / "stratified.csv")
RINGS = FAULTS / "rings_with_capture_length.csv"
QUICK = {"errors": "lognormal", "chains": 2}


def set_up(table, **options):
    return Setup(table, GrowthOptions(**options))


def sd_of_k(fit):
    return float(fit.posterior["K"].std())


@pytest.mark.slow
def test_years_are_clusters_with_a_note():
    result = answer(real("fish/lingcod_nwfsc.csv"))
    assert sd_of_k(result.fit) == pytest.approx(0.0128, rel=0.2)
    assert float(result.fit.unwidened_posterior["K"].std()) == pytest.approx(0.0028, rel=0.2)
    (note,) = [note for note in result.notes if note.code == "clustered"]
    assert note.setting == "cluster"


def test_the_default_is_what_stating_it_gives_and_none_turns_it_off():
    auto, stated, none = (
        nm.fit_growth(SURVEY, cluster=x, seed=1, **QUICK) for x in (None, "year", "none")
    )
    assert sd_of_k(auto) == sd_of_k(stated) > sd_of_k(none)


FEW_YEARS = SURVEY[SURVEY["year"] < 2018]


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (SURVEY, {}, ("year", 10)),
        (SURVEY, {"by": "sex"}, ("year", 10)),
        (SURVEY, {"by": "year"}, ("year,haul", 60)),
        (SURVEY, {"random_effects": {"K": "year"}}, ("year,haul", 60)),
        (SURVEY.assign(year=SURVEY["year"].where(SURVEY.index % 9 > 0)), {}, ("year", 10)),
        (FEW_YEARS.assign(haul=FEW_YEARS["haul"] % 6), {}, ("year,haul", 18)),
        (SURVEY.drop(columns="year").rename(columns={"haul": "Trip No"}), {}, ("Trip No", 60)),
        (SURVEY.assign(year=SURVEY["year"].where(SURVEY.index % 9 == 0)), {}, ("haul", 60)),
        (SURVEY.assign(haul=SURVEY["year"]), {"random_effects": {"K": "year"}}, None),
        (SURVEY.drop(columns="haul"), {"by": "year"}, None),
        (SURVEY.drop(columns="haul").assign(year=2020), {}, None),
        (SURVEY.drop(columns="haul").rename(columns={"year": "birth_year"}), {}, None),
    ],
)
def test_which_clusters_are_chosen(table, options, expected):
    clusters = set_up(table, **options).clusters
    assert (clusters and (clusters.name, clusters.count)) == expected


def test_too_few_years_get_a_warning():
    with warns_of("clusters-ignored"):
        assert set_up(FEW_YEARS.drop(columns="haul")).clusters is None


def test_clusters_that_cannot_be_used_step_aside():
    """Twenty draws are too few to give the covariance of five variables."""
    with quiet():
        fit = nm.fit_growth(SURVEY.iloc[::3], **QUICK, draws=10, tune=50, seed=1)
    assert "clusters-ignored" in fit.posterior.attrs["warnings"]


def test_a_model_of_ones_own_gets_neither_default():
    with warns_of("clusters-ignored"):
        nm.growth_model(SURVEY)
    with warns_of("looks-stratified"):
        assert nm.growth_model(STRATIFIED).rows["age"].notna().all()


@pytest.fixture(scope="module")
def all_aged():
    return answer(FAULTS / "all_aged.csv", **QUICK)


@pytest.mark.slow
def test_a_stratified_sample_gives_what_ageing_every_fish_would(all_aged):
    result = answer(STRATIFIED, **QUICK)
    for name in ("Linf", "K"):
        assert growth_of(result)[name] == pytest.approx(growth_of(all_aged)[name], rel=0.05)
    assert adult_m(result) == pytest.approx(adult_m(all_aged), rel=0.05)
    assert (codes(result.notes), result.warnings) == ({"stratified"}, ())
    assert result.notes[-1].setting == "design"


def test_unaged_fish_show_that_a_sample_is_stratified():
    with notes_of("stratified"):
        setup = set_up(STRATIFIED)
    assert setup.options.is_stratified and setup.rows["age"].isna().any()


def test_design_random_turns_that_off(all_aged):
    result = answer(STRATIFIED, design="random", **QUICK)
    assert growth_of(result)["K"] == pytest.approx(0.207, rel=0.03)
    assert adult_m(result) < 0.92 * adult_m(all_aged) and result.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plus_age", "design", "error"), [(15, "auto", 0.17), (9, "length-stratified", 0.25)]
)
def test_a_stratified_sample_keeps_its_plus_group(all_aged, plus_age, design, error):
    marked = STRATIFIED["age"].map(lambda age: f"{plus_age}+" if age >= plus_age else age)
    with warns_of("k-poorly-known"):
        result = answer(STRATIFIED.assign(age=marked), design=design, **QUICK)
    for name in ("Linf", "K"):
        assert growth_of(result)[name] == pytest.approx(growth_of(all_aged)[name], rel=0.05)
    assert abs(np.log(adult_m(result) / adult_m(all_aged))) < error  # the SD of such a tail


@pytest.mark.parametrize("seed", range(5))
def test_fish_that_were_aged_at_random_are_not_stratified(seed):
    table = pd.read_csv(FAULTS / "all_aged.csv")
    aged = np.random.default_rng(seed).binomial(table["count"], 0.02 * (1 + 10 * seed))
    parts = [table.assign(count=aged), table.assign(count=table["count"] - aged, age=np.nan)]
    assert not set_up(pd.concat(parts)).options.is_stratified


@pytest.mark.parametrize(
    "table",
    [
        STRATIFIED.assign(age=STRATIFIED["age"] + 0.5),
        STRATIFIED.assign(age=STRATIFIED["age"].where(STRATIFIED["length_cm"] > 26)),
    ],
)
def test_where_it_cannot_be_fitted_so_the_default_steps_aside(table):
    with warns_of("looks-stratified"):
        assert not set_up(table).options.is_stratified


def test_a_row_for_each_ring_is_one_fish_at_its_last(tmp_path):
    with quiet():
        result = answer(RINGS, out=tmp_path)
    assert result.provenance.n_fish == 45 and "repeated-fish" in codes(result.notes)
    assert growth_of(result)["t0"] == pytest.approx(-0.59, abs=0.05)
    assert growth_of(result)["K"] == pytest.approx(0.225, rel=0.03)
    with quiet():
        assert nm.read(RINGS, id_col="none").n_fish == 229


def back_calculated(n=150):
    """Simulated fish, each with its own Linf, and a row for each year of its life."""
    rng = np.random.default_rng(1)
    age = rng.geometric(0.22, n)
    fish = np.repeat(np.arange(n), age)
    ring = np.concatenate([np.arange(1, x + 1) for x in age])
    length = rng.lognormal(np.log(60), 0.08, n)[fish] * (1 - np.exp(-0.25 * (ring + 0.5)))
    return pd.DataFrame({"fish_id": fish, "age": ring, "length_cm": length.round()})


def test_back_calculated_lengths_are_clustered_by_fish_whose_ages_count_once():
    rows = back_calculated()
    result = answer(rows, **QUICK)
    at_capture = answer(rows.groupby("fish_id")[["age"]].max())
    assert adult_m(result, "ages") == pytest.approx(adult_m(at_capture, "ages"))
    assert (result.provenance.n_fish, result.provenance.clusters) == (150, 150)
    assert result.fit.observed_data["count"].sum() == len(rows)


def test_ids_that_start_again_in_each_haul_or_have_any_name_serve():
    rows = back_calculated()
    by_haul = rows.assign(haul=rows["fish_id"] // 10, fish_id=rows["fish_id"] % 10)
    assert nm.read(by_haul).n_fish == 150
    assert nm.read(rows.rename(columns={"fish_id": "who"}), id_col="who").n_fish == 150
    other_fish = rows.assign(fish_id=np.random.default_rng(1).integers(20, size=len(rows)))
    assert nm.read(other_fish).n_fish == len(rows)


def test_with_no_id_only_the_measured_fish_are_used():
    path = FAULTS / "back_calculated_flag.csv"
    assert nm.read(path).n_fish == 60
    with pytest.raises(InputError, match="id_col"):
        nm.read(path, where={"back_calculated": "TRUE"})


def rings():
    rows = back_calculated()
    is_last = ~rows["fish_id"].duplicated(keep="last")
    return rows.assign(length_cm=rows.groupby("fish_id")["length_cm"].transform("max")), is_last


RINGS_AS_KEPT = {
    "some unread": lambda rows, is_last: rows[is_last | (rows.index % 11 > 0)],
    "read twice": lambda rows, _: pd.concat([rows, rows]),
    "length on the last": lambda rows, x: rows.assign(length_cm=rows["length_cm"].where(x)),
    "length on the first": lambda rows, _: rows.assign(
        length_cm=rows["length_cm"].where(rows["age"] == 1)
    ),
    "numbered in each lake": lambda rows, _: rows.assign(
        lake=np.where(rows["fish_id"] < 75, "Upper", "Lower"), fish_id=rows["fish_id"] % 75
    ),
}


@pytest.mark.parametrize("way", RINGS_AS_KEPT)
def test_however_rings_are_kept_they_are_the_same_fish(way):
    rows, is_last = rings()
    fish = nm.read(RINGS_AS_KEPT[way](rows, is_last)).every_fish()
    found, wanted = fish[["age", "length"]], rows[is_last][["age", "length_cm"]]
    assert sorted(found.to_numpy().tolist()) == sorted(wanted.to_numpy().tolist())


def test_the_rings_of_a_fish_with_no_length_count_once():
    rows, is_last = rings()
    fish = nm.read(rows.assign(length_cm=rows["length_cm"].where(rows["fish_id"] < 100)))
    assert sorted(fish.every_fish()["age"]) == sorted(rows["age"][is_last])


def two_readings():
    rows, is_last = rings()
    first = rows[is_last].assign(reader="A")
    return first, first.assign(age=first["age"] + (first["age"] > 4), reader="B")


@pytest.mark.parametrize("columns", [["age"], ["age", "length_cm"]])
def test_of_two_readings_the_first_serves(columns):
    first, second = two_readings()
    fish = nm.read(pd.concat([first, second])[["fish_id", *columns]])
    assert fish.aged["age"].tolist() == first["age"].tolist()


def test_a_blank_reading_gives_way_to_the_other():
    first, second = two_readings()
    fish = nm.read(pd.concat([first.assign(age=first["age"].where(first["age"] < 9)), second]))
    assert (fish.n_fish, fish.n_unaged, fish.aged["age"].max()) == (150, 0, second["age"].max())


def test_readers_that_are_kept_apart_keep_their_readings():
    with quiet():
        rows = answer(pd.concat(two_readings()), by="reader", length_col="none").adult_m
    M = rows.query("source == 'recommended'").set_index("group")["median"]
    assert M["A"] > M["B"]


def test_a_second_readers_code_is_no_reading():
    first, _ = two_readings()
    table = first.assign(again=first["age"].where(first["fish_id"] % 5 > 0, 99))
    with pytest.raises(InputError, match="missing again=99"):
        set_up(table, second_reader_col="again")


def test_a_fishs_weight_goes_with_its_last_length():
    rows = back_calculated()
    at_capture = rows.groupby("fish_id")["length_cm"].transform("max")
    grams = 0.01 * at_capture**3 * np.random.default_rng(1).lognormal(0, 0.05, 150)[rows["fish_id"]]
    fit = nm.fit_length_weight(rows.assign(weight_g=grams), seed=1)
    assert fit.posterior["lw_b"].median() == pytest.approx(3, abs=0.05)


def test_fish_that_are_a_random_effect_are_no_clusters():
    assert set_up(back_calculated(), random_effects={"Linf": "fish_id"}).clusters is None
