"""M from size and family, typed values by group, and the tables and text of the evidence."""

import numpy as np
import pandas as pd
import pytest
from helpers import adult_m, cli, codes

import natmort as nm
from natmort.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::natmort.errors.NatmortWarning")


@pytest.fixture(scope="module")
def lengths():
    return pd.read_csv(nm.example())[["length_cm", "sex"]]


def sources(result):
    return set(result.adult_m["source"]) - {"recommended"}


def test_linf_follows_froese_and_binohlan():
    log_linf = np.log10(nm.published(largest_fish="880 mm", seed=1)["Linf"])
    assert log_linf.median() == pytest.approx(0.044 + 0.9841 * np.log10(88), abs=1e-4)
    assert log_linf.std() == pytest.approx(0.074, rel=0.01)


def test_size_counts_only_with_a_taxon_and_no_k():
    assert sources(nm.recommend(largest_fish=88, taxon="Lutjanidae")) == {"size"}
    assert sources(nm.run(linf=88, taxon="Lutjanidae", tmax=30)) == {"size", "tmax"}
    assert sources(nm.recommend(largest_fish=88, taxon="Lutjanidae", k=0.2)) == {"growth"}
    for taxon in (None, "crab"):
        with pytest.raises(InputError, match="taxon"):
            nm.recommend(largest_fish=88, taxon=taxon)


def test_long_lived_families_have_a_lower_m_and_unknown_ones_a_wider_interval():
    def answer(taxon, largest=50):
        return nm.recommend(largest_fish=largest, taxon=taxon, seed=1).adult_m.iloc[-1]

    assert answer("Sebastes")["median"] < answer("Clupeidae")["median"] / 2
    assert answer("Gadidae", 150)["median"] < answer("Gadidae")["median"]
    assert 0.7 < answer("Gadidae")["log_sd"] < answer("teleost")["log_sd"] < 1


def test_a_file_of_lengths_gives_its_largest_fish(lengths):
    from_file = nm.recommend(lengths, by="sex", taxon="Gadus", seed=1)
    largest = lengths.groupby("sex")["length_cm"].max().to_dict()
    typed = nm.recommend(largest_fish=largest, taxon="Gadus", seed=1)
    pd.testing.assert_frame_equal(from_file.adult_m, typed.adult_m)
    assert "lengths-alone" in codes(from_file.notes)


def test_a_file_of_lengths_takes_typed_growth(lengths, tmp_path):
    growth = {"Linf": 60, "K": 0.2, "t0": -0.5, "seed": 1}
    result = nm.recommend(lengths, out=tmp_path, **growth)
    assert adult_m(result) == adult_m(nm.recommend(**growth))
    assert result.at_length["length"].max() == lengths["length_cm"].max()
    assert adult_m(nm.run(tmp_path / "run.toml")) == adult_m(result)


def test_lengths_that_would_mislead_are_refused(lengths):
    slipped = pd.concat([lengths, pd.DataFrame({"length_cm": [480, 999]})])
    with pytest.raises(InputError, match="480.*largest_fish"):
        nm.recommend(slipped, taxon="Gadus")
    with pytest.raises(InputError, match="length_unit"):
        nm.recommend(lengths.rename(columns={"length_cm": "length"}), taxon="Gadus")
    with pytest.raises(InputError, match="one unit"):
        nm.recommend(lengths, Linf=600, K=0.2)
    with pytest.raises(InputError, match="taxon"):
        nm.recommend(lengths)


def test_each_groups_m_is_that_of_its_own_values():
    both = nm.recommend(linf="F=51.5,M=47.6", k={"male": 0.35, "female": 0.32}, t0=-0.4, tmax=20)
    medians = both.adult_m.query("source == 'recommended'").set_index("group")["median"]
    assert medians["F"] == pytest.approx(adult_m(nm.recommend(linf=51.5, k=0.32, t0=-0.4, tmax=20)))
    assert medians["M"] == pytest.approx(adult_m(nm.recommend(linf=47.6, k=0.35, t0=-0.4, tmax=20)))


@pytest.mark.parametrize("K, between_groups", [("F=0.2±0.02,M=0.3±0.02", 0), ("0.2±0.02", 0.81)])
def test_a_correlation_holds_within_each_group(K, between_groups):
    draws = nm.published(Linf="F=60±3,M=50±2", K=K, correlations={"Linf,K": -0.9}, seed=1)
    logs = np.log(draws[["Linf", "K"]]).to_dataframe()
    for _, own in logs.groupby("group"):
        assert own["Linf"].corr(own["K"]) == pytest.approx(-0.9, abs=0.02)
    by_group = logs["Linf"].unstack("group")
    assert by_group["F"].corr(by_group["M"]) == pytest.approx(between_groups, abs=0.04)


def test_values_by_group_join_the_fish_under_any_spelling(tmp_path):
    ages = pd.read_csv(nm.example())[["age", "sex"]]
    ages["kind"] = ages["sex"].map({"F": "female", "M": "male"})
    nm.recommend(ages, by="kind", k="M=0.3,F=0.2", out=tmp_path)
    K = nm.run(tmp_path / "run.toml").draws["K"].mean(("chain", "draw"))
    assert K.to_series().round(6).to_dict() == {"female": 0.2, "male": 0.3}


@pytest.mark.parametrize(
    "values, why",
    [
        ({"linf": "F=60,M=50", "k": "north=0.2,south=0.3"}, "no group"),
        ({"linf": "F=60,M=50", "k": "F=0.2"}, "no value for males"),
        ({"linf": "F=600,M=500 mm", "k": 0.2}, "unit"),
        ({"data": nm.example(), "tmat": "F=4,M=3"}, "not in groups"),
    ],
)
def test_groups_that_do_not_match_are_refused(values, why):
    with pytest.raises(InputError, match=why):
        nm.recommend(**values)


def test_the_document_shows_what_each_other_choice_would_give(tmp_path):
    ages = pd.read_csv(nm.example())[["age"]]
    result = nm.recommend(ages, k=0.2, exploitation="light", seed=1)
    nm.export.write(result, to="document", out=tmp_path)
    table = pd.read_csv(next(tmp_path.glob("table*definition*.csv")))
    for row, rule in enumerate([None, "oldest", "top5", "p99.9", "p99"]):
        for fishing in ("none", "heavy"):
            expected = adult_m(nm.recommend(ages, k=0.2, tmax=rule, exploitation=fishing, seed=1))
            assert table[fishing][row] == pytest.approx(expected, abs=0.005)
    assert table["years"][1] == ages["age"].max() and table["used"].tolist().index(True) == 0

    methods = (tmp_path / "methods.txt").read_text("utf-8")
    assert (
        f"{table['years'][0]:g} years" in methods and f"{adult_m(result):.2f} per year" in methods
    )
    assert "not Hamel and Cope's" in methods and list(tmp_path.glob("figure*numbers_at_age*.png"))


def test_the_picture_of_the_ages_has_every_fish_and_the_extended_tail():
    age = pd.read_csv(nm.example())["age"]
    marked = pd.DataFrame({"age": age.astype(str).where(age < 12, "12+")})
    ax = nm.plots.ages(nm.recommend(marked))
    heights = [bar.get_height() for bar in ax.patches]
    assert heights == age.clip(upper=12).value_counts().sort_index().tolist()
    tail, _ = ax.lines
    assert tail.get_xdata()[0] == 12 and tail.get_ydata().sum() == pytest.approx(heights[-1], 0.05)


def test_years_of_lengths_share_the_largest_fish(lengths):
    by_year = lengths.assign(year=2000 + np.arange(len(lengths)) % 20)
    options = {"taxon": "Gadus", "seed": 1}
    assert adult_m(nm.recommend(by_year, by="year", **options)) == adult_m(
        nm.recommend(lengths, **options)
    )
    assert "inputs-disagree" in codes(nm.recommend(lengths, largest_fish=40, **options).warnings)


def test_a_flag_that_is_repeated_for_each_sex_keeps_both(capsys):
    flags = ["recommend", "--seed", 1, "--tmax"]
    assert cli(capsys, *flags, "F=18", "--tmax", "M=13") == cli(capsys, *flags, "F=18,M=13")


def test_groups_with_the_same_m_are_told_why_it_has_no_shape():
    alike, unlike = (nm.recommend(tmax={"F": 20, "M": x}, seed=1).answer for x in (20, 15))
    assert alike.about_the_shape() == unlike.about_the_shape() != ""
