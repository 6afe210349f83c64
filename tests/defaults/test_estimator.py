"""Every whole analysis gives the recommended M, and says what it did and what it lacks."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, RELEASED, adult_m, answer, cli, codes, quiet, real, warns_of

import natmort as nm
from natmort.errors import InputError

CURVE = {"Linf": 60, "K": 0.2, "t0": -0.5}


def printed_json(capsys, *arguments):
    status, printed, _ = cli(capsys, *arguments, "--json")
    assert status == 0
    return json.loads(printed)


@pytest.mark.slow
def test_run_batch_and_compare_give_the_recommended_m(tmp_path, capsys):
    perch = pd.read_csv(real("known_m/pacific_ocean_perch_gulf.csv")).assign(stock="gulf")
    perch.to_csv(tmp_path / "perch.csv", index=False)
    recommended = adult_m(answer(perch))
    assert recommended == pytest.approx(0.075, rel=0.25)  # its assessment's

    flags = ["--each", "stock", "--workers", 1, "--out", tmp_path / "batch"]
    assert cli(capsys, "batch", tmp_path / "perch.csv", *flags)[0] == 0
    with quiet():
        compared = nm.compare(perch, curve=["vb", "gompertz"], errors=["log-t"], seed=1)
    found = [
        float(nm.run(perch, seed=1).at_age["M_adult"].median()),
        pd.read_csv(tmp_path / "batch" / "summary.csv")["adult_M"][0],
        float(compared.at_age["M_adult"].median()),
    ]
    np.testing.assert_allclose(found, recommended, rtol=0.03)


def test_the_single_steps_keep_charnovs_m(clean):
    for step in (nm.m_at_age, nm.m_at_length):
        with quiet():
            assert step(clean.fit, [20], seed=1).attrs["estimator"] == "charnov"
        assert "Charnov" in step.__doc__.splitlines()[0]


def test_estimate_and_recommend_give_one_answer(capsys):
    typed = ["--tmax", 81, "--k", 0.0437, "--linf", 114.94, "--tmat", 35.5, "--taxon", "shark"]
    first, second = (cli(capsys, x, *typed)[1].splitlines()[0] for x in ("estimate", "recommend"))
    assert first == second and "0.051" in first
    whole = printed_json(capsys, "estimate", *typed)
    assert whole["estimator"] == "recommended" and whole["combined"] and whole["estimates"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"weights_at_age": nm.example("simulated_weights.dat"), "weight_unit": "kg"},
            "lorenzen1996",
        ),
        ({"values": CURVE, "method_error": "independent"}, "charnov"),
        ({"values": CURVE, "length_at_age": "point"}, "charnov"),
        ({"values": {"Linf": 60, "K": 0.2}, "point_curve": CURVE}, "charnov"),
        ({"values": CURVE, "calibration": RELEASED / "calibration"}, "charnov"),
        ({"tmax": 20, "method_error": "independent"}, "combined"),
        ({"tmax": 20, "estimators": ["then_nls"]}, "combined"),
        ({"tmax": 20, "combine": "mixture"}, "combined"),
        ({"tmax": 20, "taxon": "clam"}, "combined"),
        ({"values": {"GSI": 0.1}}, "combined"),
    ],
)
def test_other_inputs_call_for_another_default_with_a_note(options, expected):
    with quiet():
        result = nm.run(None, **options, seed=1)
    assert result.as_dict()["estimator"] == expected
    assert "estimator-chosen" in codes(result.notes)


def test_an_option_of_the_paper_changes_the_default_of_an_earlier_result(clean):
    with quiet():
        assert nm.run(clean, method_error="independent").as_dict()["estimator"] == "charnov"


def test_m_under_each_level_of_fishing_is_shown_and_is_no_warning(clean, tmp_path):
    (level,) = clean.as_dict()["recommended"]
    assert list(level["by_exploitation"]) == ["none", "light", "moderate", "heavy"]
    nm.save(clean, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    for fishing, M in level["by_exploitation"].items():
        stated = nm.recommend(clean, exploitation=fishing)
        assert adult_m(stated) == pytest.approx(M)
        assert f"{M:#.2g}" in repr(clean) and f">{M:#.2g}<" in page
        assert stated.as_dict()["recommended"][0]["by_exploitation"] == {}
    assert clean.warnings == () and "exploitation" in "".join(repr(clean).splitlines()[:6])


def test_a_note_is_in_the_printout_the_report_the_json_and_the_stored_result(tmp_path, capsys):
    command = ["recommend", FAULTS / "one_age_99.csv"]
    _, printed, said = cli(capsys, *command, "--out", tmp_path)
    assert "row 247" in printed and "--trust-ages" in printed and "247" not in said
    assert "row 247" in (tmp_path / "report.html").read_text("utf-8")
    stored = nm.load(tmp_path)
    assert stored.notes == nm.recommend(stored, tmax=30).notes and stored.warnings == ()
    assert printed_json(capsys, *command)["notes"] == [x.as_dict() for x in stored.notes]
    assert "row 247" in cli(capsys, "inspect", FAULTS / "one_age_99.csv")[1]


def test_a_single_step_logs_its_notes(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("natmort"), "propagate", True)
    nm.growth_model(FAULTS / "one_age_99.csv")
    assert "row 247" in caplog.text


def test_with_no_t0_m_still_falls_with_length():
    result = nm.recommend(Linf=60, K=0.2, lengths=[15, 30, 49.2], seed=1)
    M = result.at_length["M_trait"].median(("chain", "draw")).values
    assert M[0] / M[1] == pytest.approx(2**1.25)
    assert M[2] == pytest.approx(adult_m(result), rel=0.01)
    with_t0 = nm.recommend(**CURVE, lengths=[15, 30, 49.2], seed=1).at_length["M_trait"]
    np.testing.assert_allclose(M, with_t0.median(("chain", "draw")), rtol=0.1)


def test_the_default_ages_hold_no_absurd_m():
    tiny_at_birth = CURVE | {"t0": -0.02}
    result = nm.recommend(**tiny_at_birth, tmax=20)
    assert result.at_age["age"][0] == 1 and codes(result.notes) == {"ages-left-out"}
    with warns_of("absurd-m"):
        nm.recommend(**tiny_at_birth, tmax=20, ages=[0, 1])


def test_a_label_is_matched_within_its_own_column():
    options = {"by": "sex,area", "length_col": "none", "tmax": "F=40,M=30"}
    rows = answer(FAULTS / "east_west.csv", direct_m="F=0.08+-0.01", **options).adult_m
    assert rows["group"][rows["source"] == "direct: F"].tolist() == ["F, E", "F, W"]
    np.testing.assert_allclose(
        rows.query("source == 'tmax'")["median"], 5.4 / np.repeat([40, 30], 2)
    )
    rows = answer(FAULTS / "east_west.csv", direct_m="W=0.08+-0.01", **options).adult_m
    assert rows["group"][rows["source"] == "direct: W"].tolist() == ["F, W", "M, W"]


def test_areas_w_and_m_are_no_sexes():
    table = pd.read_csv(FAULTS / "east_west.csv").replace({"area": {"E": "M"}})
    options = {"by": "area", "length_col": "none"}
    rows = answer(table, tmax="W=40,M=30", **options).adult_m.query("source == 'tmax'")
    assert dict(zip(rows["group"], 5.4 / rows["median"], strict=True)) == pytest.approx(
        {"W": 40, "M": 30}
    )
    with pytest.raises(InputError, match="'F'"):
        answer(table, direct_m="F=0.3+-0.05", **options)


@pytest.mark.parametrize("label", ["south", "south_survey"])
def test_the_label_of_a_group_that_was_left_out_is_refused(label):
    with pytest.raises(InputError, match=f"'{label}'.*method"), quiet():
        answer(
            FAULTS / "north_south.csv",
            by="area",
            direct_m=f"{label}=0.08+-0.01",
            where={"area": "north"},
        )


def test_m_is_no_label_for_the_males_unless_the_females_have_one():
    def served(*direct_m):
        rows = nm.recommend(tmax="F=18,M=13", direct_m=list(direct_m)).adult_m
        return rows["group"][rows["source"].str.startswith("direct")].tolist()

    with pytest.raises(InputError, match="males="):
        served("M=0.3+-0.05")
    assert served("males=0.3+-0.05") == ["M"]
    assert served("M=0.3+-0.05", "F=0.3+-0.05") == served("tagging 2019=0.3+-0.05") == ["F", "M"]


def test_a_value_that_changes_nothing_is_said_to(capsys):
    typed = ["--tmax", 20, "--k", 0.2, "--linf", 60, "--temperature", 24]
    (warning,) = printed_json(capsys, "recommend", *typed)["warnings"]
    assert warning["code"] == "no-effect" and "temperature" in warning["text"]
    assert printed_json(capsys, "estimate", *typed)["warnings"] == []
