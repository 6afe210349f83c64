"""A DATRAS download: the quarter gives the time of capture, and HL the catch at length."""

import numpy as np
import pandas as pd
import pytest
from helpers import answer, codes, growth_of, quiet, real, run_r
from scipy.optimize import curve_fit

import natmort as nm
from natmort.errors import InputError

EXCHANGE = """RecordType,Quarter,Ship,StNo,HaulNo,Year,HaulDur,DataType
HH,1,A,7,1,2001,30,C
HH,1,B,7,1,2001,30,R
HH,3,A,7,1,2001,20,R
RecordType,Quarter,Ship,StNo,HaulNo,Year,Sex,SubFactor,LngtCode,LngtClass,HLNoAtLngt,ValidAphiaID
HL,1,A,7,1,2001,-9,1,1,20,41.5,11
HL,1,A,7,1,2001,-9,2,1,31,8,11
HL,1,B,7,1,2001,-9,3,.,207,5,11
HL,1,B,7,1,2001,-9,-9,-9,-9,-9,11
HL,3,A,7,1,2001,-9,-9,1,20,6,11
HL,1,A,7,1,2001,-9,1,1,20,900,22
RecordType,Quarter,Ship,StNo,HaulNo,Year,LngtCode,LngtClass,Sex,AgeRings,CANoAtLngt,ValidAphiaID
CA,1,A,7,1,2001,1,20,F,1,3,11
CA,1,B,7,1,2001,.,203,M,2,2,11
CA,1,A,7,1,2001,1,31,F,3,1,11
CA,1,A,7,1,2001,1,45,F,5,1,11
CA,3,A,7,1,2001,1,20,M,1,2,11
CA,3,A,7,1,2001,-9,33,M,4,1,11
CA,1,A,7,1,2001,1,20,F,1,1,22
"""
SPECIES = {"ValidAphiaID": 11}
HADDOCK = {"ValidAphiaID": 126437}
# At 20 cm in quarter 1, 41.5 an hour for half an hour, and 5 in a third of the catch.
AT_20 = 41.5 / 2 + 5 * 3
RAISED = [AT_20 * 3 / 5, AT_20 * 2 / 5, 8 * 2 / 2, 1, 6]


@pytest.fixture
def download(tmp_path):
    (tmp_path / "exchange.csv").write_text(EXCHANGE)
    return tmp_path / "exchange.csv"


def test_each_aged_fish_stands_for_its_share_of_the_catch(download):
    fish = nm.read(download, where=SPECIES)
    np.testing.assert_allclose(fish.table["raised_count"], RAISED)
    assert fish.dropped["no length"] == 1 and fish.table["haul"].nunique() == 3
    males = nm.read(download, where=SPECIES | {"sex": "M"})
    np.testing.assert_allclose(males.table["raised_count"], [RAISED[1], RAISED[4]])
    one_ship = nm.read(download, where=SPECIES | {"Ship": "B"})
    assert one_ship.table["raised_count"].tolist() == [15]
    ages_alone = nm.read(download, where=SPECIES, length_col="none")
    np.testing.assert_allclose(ages_alone.table["raised_count"][:5], RAISED)
    unaged = nm.read(download, where=SPECIES, missing="age=2")
    assert unaged.table["raised_count"].iloc[0] == AT_20


def test_a_catch_that_cannot_weight_these_fish_is_refused():
    tables = simulated_survey(np.random.default_rng(1))
    aged = tables["CA"].assign(Sex=np.resize(["F", "M"], len(tables["CA"])))
    for fish, catch, cure in (
        (aged, tables["HL"].assign(Quarter=2), "years and quarters"),
        (aged, tables["HL"].drop(columns="HLNoAtLngt"), "HLNoAtLngt"),
        (nm.read(aged, where={"sex": "F"}), tables["HL"], "whole download"),
        (aged.assign(raised_count=-1), None, "above 0"),
    ):
        with pytest.raises(InputError, match=cure):
            nm.growth_model(fish, length_frequency=catch)


@pytest.mark.slow
def test_the_list_that_the_r_package_keeps(download, tmp_path):
    code = """
    lines <- readLines("exchange.csv")
    part <- cumsum(startsWith(lines, "RecordType"))
    d <- lapply(split(lines, part), function(x) read.csv(text = x, na.strings = "-9", stringsAsFactors = TRUE))
    rename <- function(x) setNames(x, sub("LngtClass", "LngtClas", sub("CANoAtLngt", "NoAtALK", sub("AgeRings", "Age", names(x)))))
    d <- setNames(lapply(d, rename), c("HH", "HL", "CA"))[c(3, 1, 2)]
    saveRDS(structure(d, class = "DATRASraw"), "d.rds")
    """  # noqa: E501
    run_r(code, cwd=tmp_path)
    fish = nm.read(tmp_path / "d.rds", where=SPECIES)
    np.testing.assert_allclose(fish.table["raised_count"], RAISED)
    assert fish.table["length"].tolist() == [20.5, 20.35, 31.5, 45.5, 20.5]


def test_lengths_are_not_moved_to_their_middles_twice():
    with quiet(), pytest.raises(InputError, match="bin_label"):
        nm.growth_model(
            simulated_survey(np.random.default_rng(1))["CA"], bin_width=1, bin_label="lower"
        )


def test_a_quarter_is_no_month():
    fish = pd.DataFrame(
        {"age": [1, 2, 3, 3], "length_cm": [20, 30, 38, 41], "Quarter": [1, 2, 3, 4]}
    )
    with quiet():
        ages = nm.growth_model(fish, month_col="Quarter").rows["age"]
    assert ages.tolist() == [1.125, 2.375, 3.625, 3.875]
    with pytest.raises(InputError, match="1 to 4"):
        nm.growth_model(fish.assign(Quarter=7), month_col="Quarter")


def simulated_survey(rng):
    """Fish of Linf 50 and K 0.3 in two quarters, of which 25 in each cm are aged."""
    parts = {"HL": [], "CA": []}
    for quarter in (1, 3):
        age = rng.geometric(0.45, 60_000).clip(max=12)
        length = (
            50 * -np.expm1(-0.3 * (age + (quarter - 0.5) / 4)) * rng.lognormal(0, 0.12, age.size)
        )
        catch = pd.DataFrame({"Quarter": quarter, "LngtCode": 1, "LngtClass": length.astype(int)})
        parts["HL"].append(catch.value_counts().reset_index(name="HLNoAtLngt"))
        parts["CA"].append(catch.assign(Age=age, CANoAtLngt=1).groupby("LngtClass").head(25))
    return {
        kind: pd.concat(x).assign(RecordType=kind).iloc[:, ::-1].reset_index(drop=True)
        for kind, x in parts.items()
    }


@pytest.mark.slow
def test_the_catch_corrects_a_simulated_survey_however_it_is_given(tmp_path):
    tables = simulated_survey(np.random.default_rng(1))
    whole = tmp_path / "whole.csv"
    whole.write_text("".join(x.to_csv(index=False, lineterminator="\n") for x in tables.values()))
    options = {"errors": "lognormal", "spread": "constant", "trust_ages": True}
    with quiet():
        plain = growth_of(answer(whole, design="random", **options))
        raised = growth_of(answer(whole, **options))
        options |= {"draws": 100, "tune": 100, "chains": 2}  # the same fish give the same draws
        brief = growth_of(answer(whole, **options))
        apart = answer(tables["CA"], length_frequency=tables["HL"], out=tmp_path / "a", **options)
        held = answer(nm.read(whole), out=tmp_path / "b", **options)
        same = [apart, held, *(answer(tmp_path / x / "run.toml") for x in "ab")]
    assert raised["K"] == pytest.approx(0.3, rel=0.1) and plain["K"] < 0.8 * 0.3
    assert [growth_of(x)["K"] for x in same] == pytest.approx([brief["K"]] * 4, rel=0.01)


@pytest.fixture(scope="module")
def haddock():
    return nm.read(real("messy/datras_ns_ibts_2005.zip"), where=HADDOCK)


@pytest.mark.slow
@pytest.mark.parametrize("cluster", ["auto", "none"])
def test_north_sea_haddock_need_only_their_name(haddock, cluster):
    with quiet():
        raised, plain = (answer(haddock, design=x, cluster=cluster) for x in ("auto", "random"))
    assert haddock.n_fish == 6950 and raised.converged and plain.converged
    assert {"stratified", "caught-by-quarter"} <= codes(raised.notes)
    assert raised.draws["K"].std() > plain.draws["K"].std()
    assert growth_of(raised)["K"] == pytest.approx(
        least_squares_k(haddock, "raised_count"), rel=0.05
    )


def least_squares_k(fish, weight):
    def curve(t, Linf, K, t0):
        return Linf * -np.expm1(-K * (t - t0))

    fish = fish.aged
    age = fish["age"] + (fish["Quarter"].astype(int) - 0.5) / 4
    return curve_fit(curve, age, fish["length"], [40, 0.5, 0], fish[weight] ** -0.5)[0][1]


@pytest.mark.slow
def test_the_haddock_s_k_by_quarter_is_that_of_least_squares(haddock):
    with quiet():
        fit = nm.fit_growth(haddock, design="random", errors="normal", spread="constant", seed=1)
    assert fit.posterior["K"].median() == pytest.approx(least_squares_k(haddock, "count"), rel=0.01)
